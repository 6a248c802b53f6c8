!> One step of policy improvement. An action is kept unless another beats it by more than rounding.
!>
!> The layers are decided in turn, upwards or downwards. A first pass, in the other direction, finds each state's best
!> switch to a layer ahead, one not yet decided. Switches to the layers behind are weighed at the improved values of
!> those layers, as in a Gauss-Seidel sweep, so that one step carries a change through all the layers.
module crew_improvement
   use kinds, only: wp, ip
   use common_hull, only: hull_type, new_hull, add_point, best_vertex
   use crew_model, only: model_type, max_total_rate
   use crew_switching, only: pass_type, new_pass, pass_layer, value_of_keeping, forbidden
   use crew_savings, only: layer_type, new_layer, try_keeping, try_calling, prefer_present_stay, choose_alone
   use crew_stopping, only: equation_type, choose_jointly
   implicit none(type, external)
   private
   public :: improve_policy

   !> What the first pass finds for each state (x, s).
   type, public :: options_type
      real(wp), allocatable :: keep(:, :)      !! the value of keeping s servers until the next event
      integer(ip), allocatable :: admit(:, :)  !! whether to admit meanwhile
      real(wp), allocatable :: ahead(:, :)     !! the value of the best switch to a layer ahead
      integer(ip), allocatable :: crew(:, :)   !! the crew of that switch; with a delay, the best crew to call in
   end type options_type

contains

   !> Improves the policy whose values, net of `gain`, are `value`.
   pure subroutine improve_policy(options, model, discount, gain, direction, howard, value, policy, admit, any_saves, changed)
      type(options_type), intent(inout) :: options  !! its memory is reused
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      integer(ip), intent(in) :: direction  !! 1 to decide the layers upwards, as a delay needs; -1 for downwards
      logical, intent(in) :: howard         !! whether each state chooses alone, without crew_stopping
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:), admit(0:, 0:)
      logical, intent(out) :: any_saves     !! whether any state would save by a change of its own
      logical, intent(out) :: changed
      type(pass_type) :: pass
      type(layer_type) :: layer
      type(equation_type), allocatable :: equations(:)
      real(wp), allocatable :: keep(:)            ! the value of keeping this layer's crew, once the layer is improved
      real(wp), allocatable :: behind(:)          ! the value of the best switch to a layer behind
      integer(ip), allocatable :: crew_behind(:)  ! and its crew
      real(wp) :: least_size
      integer(ip) :: s, first
      logical :: saves

      allocate (behind(0:model%max_x), keep(0:model%max_x), source=forbidden)
      allocate (crew_behind(0:model%max_x), equations(0:model%max_x))
      layer = new_layer(model%max_x, discount, gain)
      call look_ahead(options, model, discount, gain, direction, value, layer%v)
      pass = new_pass(model)
      least_size = abs(gain)/(discount + max_total_rate(model))
      any_saves = .false.
      changed = .false.
      first = merge(0, model%max_s, direction > 0)
      do s = first, model%max_s - first, direction
         call try_keeping(layer, model, s, value(:, s), least_size, options%keep(:, s), options%admit(:, s))
         if (model%delayed .and. s < model%max_crew) call try_calling(layer, model, options%crew(:, s), value(:, s + 1))
         if (model%delayed .or. model%admission_control) call prefer_present_stay(layer, model, policy(:, s), admit(:, s))
         call choose_alone(layer, model, options%ahead(:, s), behind, policy(:, s), saves)
         keep(:) = options%keep(:, s)
         if (saves) then
            any_saves = .true.
            if (howard) then
               layer%stays(:) = layer%stays .and. .not. layer%by_jumping > layer%by_staying + layer%rounding
            else
               call improve_layer(layer, model, equations, keep, options%admit(:, s))
            end if
            call adopt_choices(layer, options, behind, crew_behind, policy(:, s), admit(:, s), changed)
         end if
         call pass_layer(model, s, merge(model%stop_cost, model%start_cost, direction > 0), keep, pass%crew, pass%keep, &
                         behind, crew_behind)
      end do
   end subroutine improve_policy

   !> Fills `options` in the first pass, which runs against `direction`.
   pure subroutine look_ahead(options, model, discount, gain, direction, value, v)
      type(options_type), intent(inout) :: options
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      integer(ip), intent(in) :: direction
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      real(wp), contiguous, intent(inout) :: v(-1:)  !! work space for one layer's values, with a zero at each end
      type(pass_type) :: pass
      type(hull_type) :: hull
      integer(ip) :: x, s, first

      if (.not. allocated(options%keep)) then
         allocate (options%keep(0:model%max_x, 0:model%max_s), options%ahead(0:model%max_x, 0:model%max_s))
         allocate (options%admit(0:model%max_x, 0:model%max_s), options%crew(0:model%max_x, 0:model%max_s))
         if (model%delayed) options%ahead = forbidden  ! no state can jump upwards
      end if
      pass = new_pass(model)
      hull = new_hull(model%max_crew)
      first = merge(model%max_s, 0, direction > 0)
      options%ahead(:, first) = forbidden
      do s = first, model%max_s - first, -direction
         v(0:model%max_x) = value(:, s)
         call value_of_keeping(model, discount, gain, s, v, options%keep(:, s), options%admit(:, s))
         if (model%delayed) then
            if (s >= model%max_crew) cycle
            call extend_to_layer(hull, model, s)
            do x = 0, model%max_x
               options%crew(x, s) = best_call(hull, model%startup_rate*(v(x) - (model%start_cost + value(x, s + 1))))
            end do
         else if (s /= model%max_s - first) then
            call pass_layer(model, s, merge(model%start_cost, model%stop_cost, direction > 0), options%keep(:, s), &
                            pass%crew, pass%keep, options%ahead(:, s - direction), options%crew(:, s - direction))
         end if
      end do
   end subroutine look_ahead

   !> Lets the layer's states choose jointly, and lowers the value of keeping its crew by what that is sure to save.
   pure subroutine improve_layer(layer, model, equations, keep, admit)
      type(layer_type), intent(inout) :: layer
      type(model_type), intent(in) :: model
      type(equation_type), contiguous, intent(out) :: equations(0:)  !! work space
      real(wp), contiguous, intent(inout) :: keep(0:)
      integer(ip), contiguous, intent(inout) :: admit(0:)  !! the admission rule that goes with `keep`
      real(wp) :: tolerance, improved
      integer(ip) :: x, first, last

      tolerance = largest(layer%rounding)
      call choose_jointly(layer, model, tolerance, equations, first, last)
      do x = first, last
         improved = layer%v(x) - (layer%saving(x) - tolerance)
         if (.not. (layer%stays(x) .and. layer%wanted(x) == layer%s .and. improved < keep(x))) cycle
         keep(x) = improved
         admit(x) = layer%admit(x)
      end do
   end subroutine improve_layer

   !> The largest of some numbers that are at least 0. `maxval` does not vectorise, and took 3% of a solve.
   pure real(wp) function largest(values)
      real(wp), contiguous, intent(in) :: values(:)
      real(wp) :: lanes(8)
      integer :: i

      lanes = 0
      do i = 1, size(values) - 7, 8
         lanes = max(lanes, values(i:i + 7))
      end do
      largest = max(maxval(lanes), maxval(values(i:)))
   end function largest

   !> Writes the layer's choices into its part of the policy. A state that neither stays nor saves keeps its jump.
   pure subroutine adopt_choices(layer, options, behind, crew_behind, policy, admit, changed)
      type(layer_type), intent(in) :: layer
      type(options_type), intent(in) :: options
      real(wp), contiguous, intent(in) :: behind(0:)
      integer(ip), contiguous, intent(in) :: crew_behind(0:)
      integer(ip), contiguous, intent(inout) :: policy(0:), admit(0:)
      logical, intent(inout) :: changed  !! set if any action is new
      integer(ip) :: x, s, wanted, admits, differences

      s = layer%s
      differences = 0
      do x = 0, ubound(policy, 1)
         if (layer%stays(x)) then
            wanted = layer%wanted(x)
            admits = layer%admit(x)
         else if (layer%by_jumping(x) > 0) then
            wanted = merge(crew_behind(x), options%crew(x, s), behind(x) < options%ahead(x, s))
            admits = options%admit(x, wanted)
         else
            cycle
         end if
         differences = ior(differences, ior(wanted - policy(x), admits - admit(x)))
         policy(x) = wanted
         admit(x) = admits
      end do
      if (differences /= 0) changed = .true.
   end subroutine adopt_choices

   include "calling.inc"
end module crew_improvement
