!> One step of policy improvement. A first pass over the layers finds every best switch one way. A pass back
!> then decides each layer, and weighs a switch the other way at the values of the layers just decided, so
!> that a change is felt all the way along at once. An action is kept unless another beats it by more than rounding.
module crew_improvement
   use kinds, only: wp, ip
   use crew_model, only: model_type, fastest
   use crew_hull, only: hull_type, lower_to, best_call
   use crew_options, only: offers_type, new_offers, pass_layer, price_holding, rounding_of, margin, no_offer
   use crew_stopping, only: choices_type, new_choices, staying_saves, choose
   implicit none(type, external)
   private
   public :: improve, settle_ties

   type, public :: options_type
      real(wp), allocatable :: hold(:, :)      !! the value of holding the crew until the next event
      integer(ip), allocatable :: admit(:, :)  !! and whether to admit meanwhile
      real(wp), allocatable :: ahead(:, :)     !! the value of the best switch to a layer that is decided later
      integer(ip), allocatable :: crew(:, :)   !! the crew of that switch; with a delay, the best to call in
   end type options_type

contains

   !> `value` is net of `gain` per unit time, as everywhere in these kernels.
   pure subroutine improve(options, model, discount, gain, step, plain, value, policy, admit, any_saves, changed)
      type(options_type), intent(inout) :: options
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      integer(ip), intent(in) :: step  !! 1 to decide the layers upwards, as a delay needs; -1 for downwards
      logical, intent(in) :: plain     !! whether each state chooses alone, as in Howard's method
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:), admit(0:, 0:)
      logical, intent(out) :: any_saves  !! whether any state would gain by a change of its own
      logical, intent(out) :: changed
      type(offers_type) :: offers
      type(choices_type) :: layer
      real(wp), allocatable :: behind(:), held(:)
      integer(ip), allocatable :: behind_crew(:)
      real(wp) :: floor
      integer(ip) :: s, first, last
      logical :: saves

      last = model%last
      allocate (behind(0:last), held(0:last), source=no_offer)
      allocate (behind_crew(0:last))
      layer = new_choices(last, discount, gain)
      call look_ahead(options, model, discount, gain, step, value, layer%v)
      offers = new_offers(model)
      floor = abs(gain)/(discount + fastest(model))
      any_saves = .false.
      changed = .false.
      first = merge(0, model%most, step > 0)
      do s = first, model%most - first, step
         layer%s = s
         layer%v(0:last) = value(:, s)
         call rounding_of(layer%v, floor, layer%doubt)
         call offer_holding(layer, model, options)
         if (model%startup > 0 .and. s < model%top) call offer_calls(layer, model, options%crew(:, s), value(:, s + 1))
         if (model%startup > 0 .or. model%chooses) call favour_old(layer, model, s, policy(:, s), admit(:, s))
         call weigh(model, s, value(:, s), options%ahead(:, s), behind, policy(:, s), layer%doubt, layer%stay, layer%jump, &
                    layer%stays, layer%saving(0:last), saves)
         held(:) = options%hold(:, s)
         if (saves .and. plain) then
            layer%stays(:) = layer%stays .and. .not. layer%jump > layer%stay + layer%doubt
         else if (saves) then
            layer%noise = largest(layer%doubt)
            call choose(layer, model)
            call lower_holding(layer, held, options%admit(:, s))
         end if
         if (saves) call adopt(layer, options, behind, behind_crew, policy(:, s), admit(:, s), changed)
         any_saves = any_saves .or. saves
         call pass_layer(model, s, merge(model%stop, model%start, step > 0), held, offers%crew, offers%hold, behind, behind_crew)
      end do
   end subroutine improve

   !> `maxval`, in a form that vectorises.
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

   !> The first pass, which runs against `step`.
   pure subroutine look_ahead(options, model, discount, gain, step, value, v)
      type(options_type), intent(inout) :: options
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      integer(ip), intent(in) :: step
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      real(wp), contiguous, intent(inout) :: v(-1:)
      type(offers_type) :: offers
      type(hull_type) :: hull
      integer(ip) :: x, s, first

      if (.not. allocated(options%hold)) then
         allocate (options%hold(0:model%last, 0:model%most), options%ahead(0:model%last, 0:model%most))
         allocate (options%admit(0:model%last, 0:model%most), options%crew(0:model%last, 0:model%most))
         if (model%startup > 0) options%ahead = no_offer
      end if
      offers = new_offers(model)
      first = merge(model%most, 0, step > 0)
      options%ahead(:, first) = no_offer
      do s = first, model%most - first, -step
         v(0:model%last) = value(:, s)
         call price_holding(model, discount, gain, s, v, options%hold(:, s), options%admit(:, s))
         if (model%startup > 0) then
            if (s >= model%top) cycle
            call lower_to(hull, model, s)
            do x = 0, model%last
               options%crew(x, s) = best_call(hull, model%startup*(v(x) - (model%start + value(x, s + 1))))
            end do
         else if (s /= model%most - first) then
            call pass_layer(model, s, merge(model%start, model%stop, step > 0), options%hold(:, s), offers%crew, offers%hold, &
                            options%ahead(:, s - step), options%crew(:, s - step))
         end if
      end do
   end subroutine look_ahead

   pure subroutine offer_holding(layer, model, options)
      type(choices_type), intent(inout) :: layer
      type(model_type), intent(in) :: model
      type(options_type), intent(in) :: options

      associate (s => layer%s)
         if (s >= model%least .and. s <= model%top) then
            layer%stay(:) = layer%v(0:model%last) - options%hold(:, s)
         else
            layer%stay(:) = -no_offer
         end if
         layer%wanted(:) = s
         layer%admit(:) = options%admit(:, s)
      end associate
   end subroutine offer_holding

   !> Calling servers in is a way to stay in the layer.
   pure subroutine offer_calls(layer, model, wanted, above)
      type(choices_type), intent(inout) :: layer
      type(model_type), intent(in) :: model
      integer(ip), contiguous, intent(in) :: wanted(0:)
      real(wp), contiguous, intent(in) :: above(0:)
      real(wp) :: saving
      integer(ip) :: x, admits

      layer%above(:) = above + margin*abs(model%start)
      do x = 0, model%last
         admits = admits_while_calling(model, layer%v(0:), x)
         saving = staying_saves(layer, model, x, wanted(x), admits)
         if (.not. saving > layer%stay(x) + layer%doubt(x)) cycle
         layer%stay(x) = saving
         layer%wanted(x) = wanted(x)
         layer%admit(x) = admits
      end do
   end subroutine offer_calls

   pure integer(ip) function admits_while_calling(model, v, x) result(admits)
      type(model_type), intent(in) :: model
      real(wp), contiguous, intent(in) :: v(0:)
      integer(ip), intent(in) :: x

      admits = merge(1, 0, x < model%last)
      if (admits == 0 .or. .not. model%chooses) return
      if (model%arrival(x)*(v(x + 1) - v(x) - margin*abs(v(x))) > model%refusal(x)) admits = 0
   end function admits_while_calling

   !> A state that stays keeps its way of staying unless another saves more than rounding.
   pure subroutine favour_old(layer, model, s, policy, admit)
      type(choices_type), intent(inout) :: layer
      type(model_type), intent(in) :: model
      integer(ip), intent(in) :: s
      integer(ip), contiguous, intent(in) :: policy(0:), admit(0:)
      integer(ip) :: x

      do x = 0, model%last
         if (ready(model, s, policy(x)) /= s) cycle
         if (layer%stay(x) > layer%doubt(x) .and. (layer%wanted(x) /= policy(x) .or. layer%admit(x) /= admit(x))) cycle
         layer%stay(x) = 0
         layer%wanted(x) = policy(x)
         layer%admit(x) = admit(x)
      end do
   end subroutine favour_old

   !> What each state would save alone. A `jump` of 0 stands for the old one, if the state had one.
   pure subroutine weigh(model, s, v, ahead, behind, policy, doubt, stay, jump, stays, saving, saves)
      type(model_type), intent(in) :: model
      integer(ip), value :: s
      real(wp), dimension(0:model%last), intent(in) :: v, ahead, behind, doubt
      integer(ip), intent(in) :: policy(0:model%last)
      real(wp), intent(inout) :: stay(0:model%last)
      real(wp), dimension(0:model%last), intent(out) :: jump, saving
      logical, intent(out) :: stays(0:model%last), saves
      real(wp) :: staying, jumping, bias, one_way
      integer(ip) :: x, highest

      highest = merge(model%most, s, model%startup > 0)
      one_way = merge(1, 0, model%startup > 0 .or. model%chooses)  ! else a state that stays has nothing to change
      do x = 0, model%last
         jumping = v(x) - min(ahead(x), behind(x))
         if (.not. jumping > doubt(x)) jumping = 0
         bias = merge(-1.0_wp, 1.0_wp, max(s - policy(x), policy(x) - highest) <= 0)
         staying = stay(x)*max(one_way, bias)
         stays(x) = staying >= bias*doubt(x) + (bias + 1)*tiny(bias)
         stay(x) = staying
         jump(x) = jumping
         saving(x) = max(merge(staying, 0.0_wp, stays(x)), jumping)
      end do
      saves = count(saving > 0) > 0
   end subroutine weigh

   !> Holding a crew is worth more once its layer is improved.
   pure subroutine lower_holding(layer, hold, admit)
      type(choices_type), intent(in) :: layer
      real(wp), contiguous, intent(inout) :: hold(0:)
      integer(ip), contiguous, intent(inout) :: admit(0:)
      real(wp) :: improved
      integer(ip) :: x

      do x = layer%first, layer%final
         improved = layer%v(x) - (layer%saving(x) - layer%noise)
         if (.not. (layer%stays(x) .and. layer%wanted(x) == layer%s .and. improved < hold(x))) cycle
         hold(x) = improved
         admit(x) = layer%admit(x)
      end do
   end subroutine lower_holding

   pure subroutine adopt(layer, options, behind, behind_crew, policy, admit, changed)
      type(choices_type), intent(in) :: layer
      type(options_type), intent(in) :: options
      real(wp), contiguous, intent(in) :: behind(0:)
      integer(ip), contiguous, intent(in) :: behind_crew(0:)
      integer(ip), contiguous, intent(inout) :: policy(0:), admit(0:)
      logical, intent(inout) :: changed
      integer(ip) :: x, s, wanted, admits, differences

      s = layer%s
      differences = 0
      do x = 0, ubound(policy, 1)
         if (layer%stays(x)) then
            wanted = layer%wanted(x)
            admits = layer%admit(x)
         else if (layer%jump(x) > 0) then
            wanted = merge(behind_crew(x), options%crew(x, s), behind(x) < options%ahead(x, s))
            admits = options%admit(x, wanted)
         else
            cycle
         end if
         differences = ior(differences, ior(wanted - policy(x), admits - admit(x)))
         policy(x) = wanted
         admit(x) = admits
      end do
      if (differences /= 0) changed = .true.
   end subroutine adopt

   !> Keeps the crew, and admits, wherever that is as good to within rounding.
   pure subroutine settle_ties(options, model, floor, value, policy, admit, changed)
      type(options_type), intent(in) :: options  !! fresh from `improve`, which changed nothing
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: floor
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:), admit(0:, 0:)
      logical, intent(out) :: changed
      integer(ip) :: x, s, admits

      changed = .false.
      do s = model%least, model%top
         do x = 0, model%last
            if (options%hold(x, s) - value(x, s) > margin*(floor + 2*abs(value(x, s))) .or. policy(x, s) == s) cycle
            policy(x, s) = s
            changed = .true.
         end do
      end do
      do s = 0, merge(model%most, -1, model%chooses)
         do x = 0, model%last
            admits = options%admit(x, ready(model, s, policy(x, s)))
            if (ready(model, s, policy(x, s)) < policy(x, s)) admits = admits_while_calling(model, value(:, s), x)
            if (admits /= admit(x, s)) changed = .true.
            admit(x, s) = admits
         end do
      end do
   end subroutine settle_ties

   include "rates.inc"
end module crew_improvement
