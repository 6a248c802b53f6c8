!> Uniformised relative value iteration.
!>
!> An idle tick of the uniformised clock is no event, so it must not bring a new decision. The iteration therefore
!> runs on the values after the decision: that of keeping a crew, and that of calling servers in.
module crew_value_iteration
   use kinds, only: wp, ip
   use common_hull, only: hull_type, new_hull, add_point, best_vertex
   use crew_model, only: model_type, max_total_rate
   use crew_switching, only: pass_type, new_pass, pass_layer, forbidden
   use crew_improvement, only: options_type
   use crew_ties, only: prefer_keeping_by
   implicit none(type, external)
   private
   public :: iterate_values

contains

   !> Makes so many sweeps, and gives the best policy for the resulting values. All three tables start as zeros,
   !> and are kept relative to the value of (0, 0).
   pure subroutine iterate_values(model, discount, sweeps, keep, calling, value, gain, policy, admit)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount
      integer(ip), intent(in) :: sweeps
      real(wp), contiguous, intent(inout) :: keep(0:, 0:), calling(0:, 0:)  !! the values after each kind of decision
      real(wp), contiguous, intent(inout) :: value(0:, 0:)                  !! the values before it
      real(wp), intent(out) :: gain
      integer(ip), contiguous, intent(out) :: policy(0:, 0:), admit(0:, 0:)
      type(options_type) :: options
      real(wp), allocatable :: best(:, :)  ! the least value of the actions tried so far
      real(wp) :: tick, shift
      integer :: sweep

      tick = 1/(discount + 1.01_wp*max_total_rate(model) + tiny(tick))
      allocate (options%keep(0:model%max_x, 0:model%max_s), source=keep)
      allocate (options%admit(0:model%max_x, 0:model%max_s), source=0)
      allocate (best, mold=options%keep)
      gain = 0
      policy = model%min_crew
      do sweep = 1, sweeps
         best = forbidden
         call update_keeping(model, discount, tick, value, options)
         if (model%delayed) call update_calling(model, discount, tick, value, calling, best, policy, admit)
         call try_switches(model, options, 0, model%max_s, model%stop_cost, best, policy, admit)
         if (.not. model%delayed) call try_switches(model, options, model%max_s, 0, model%start_cost, best, policy, admit)
         shift = best(0, 0)
         gain = shift/tick
         value = best - shift
         options%keep = options%keep - shift
         if (model%delayed) calling = calling - shift
      end do
      keep = options%keep
      call prefer_keeping_by(model, keep, options%admit, value, policy, admit)
   end subroutine iterate_values

   !> Lets each state switch to any crew from `first` to its own, where that beats `best`.
   pure subroutine try_switches(model, options, first, last, unit_cost, best, policy, admit)
      type(model_type), intent(in) :: model
      type(options_type), intent(in) :: options
      integer(ip), intent(in) :: first, last  !! the layers at which the pass begins and ends
      real(wp), intent(in) :: unit_cost       !! of each server switched
      real(wp), contiguous, intent(inout) :: best(0:, 0:)
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:), admit(0:, 0:)
      type(pass_type) :: pass
      real(wp), allocatable :: unused(:)
      integer(ip), allocatable :: crew(:)
      real(wp) :: cost
      integer(ip) :: x, s

      pass = new_pass(model)
      allocate (unused(0:model%max_x), crew(0:model%max_x))
      do s = first, last, sign(1, last - first)
         call pass_layer(model, s, unit_cost, options%keep(:, s), pass%crew, pass%keep, unused, crew)
         do x = 0, model%max_x
            cost = pass%keep(x) + unit_cost*abs(s - crew(x))
            if (.not. cost < min(best(x, s), forbidden/2)) cycle
            best(x, s) = cost
            policy(x, s) = crew(x)
            admit(x, s) = options%admit(x, crew(x))
         end do
      end do
   end subroutine try_switches

   !> Advances the value of keeping each crew by one tick.
   pure subroutine update_keeping(model, discount, tick, value, options)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, tick
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      type(options_type), intent(inout) :: options
      real(wp) :: rate
      integer(ip) :: x, s

      do s = model%min_crew, model%max_crew
         do x = 0, model%max_x
            call growth_rate(model, discount, value(:, s), options%keep(x, s), x, s, s, rate, options%admit(x, s))
            options%keep(x, s) = options%keep(x, s) + tick*rate
         end do
      end do
   end subroutine update_keeping

   !> Advances the value of calling in the best number of servers by one tick, and makes that each state's action.
   pure subroutine update_calling(model, discount, tick, value, calling, best, policy, admit)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, tick
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      real(wp), contiguous, intent(inout) :: calling(0:, 0:), best(0:, 0:)
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:), admit(0:, 0:)
      type(hull_type) :: hull
      real(wp) :: worth, rate
      integer(ip) :: x, s

      hull = new_hull(model%max_crew)
      do s = model%max_crew - 1, 0, -1
         call extend_to_layer(hull, model, s)
         do x = 0, model%max_x
            worth = model%startup_rate*(calling(x, s) - model%start_cost - value(x, s + 1))
            policy(x, s) = best_call(hull, worth)
            call growth_rate(model, discount, value(:, s), calling(x, s), x, s, policy(x, s), rate, admit(x, s))
            calling(x, s) = calling(x, s) + tick*(rate - worth*(policy(x, s) - s))
            best(x, s) = calling(x, s)
         end do
      end do
   end subroutine update_calling

   !> The rate at which the value w after a decision grows, start-ups apart, under the better admission:
   !> cost rate + arrival rate (v(x + 1) - w) + departure rate (v(x - 1) - w) - discount w.
   pure subroutine growth_rate(model, discount, v, w, x, s, wanted, rate, admit)
      type(model_type), intent(in) :: model
      real(wp), value :: discount, w
      real(wp), intent(in) :: v(0:model%max_x)
      integer(ip), value :: x, s, wanted
      real(wp), intent(out) :: rate
      integer(ip), intent(out) :: admit
      real(wp) :: arrivals

      arrivals = model%arrival_rate(x)*(v(min(x + 1, model%max_x)) - w)
      admit = merge(0, 1, x == model%max_x .or. (model%admission_control .and. model%rejection_cost(x) < arrivals))
      if (admit == 0) arrivals = model%rejection_cost(x)
      rate = cost_rate(model, x, s, wanted) + arrivals + departure_rate(model, x, s)*(v(max(x - 1, 0)) - w) - discount*w
   end subroutine growth_rate

   include "calling.inc"
   include "rates.inc"
end module crew_value_iteration
