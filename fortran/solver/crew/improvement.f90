!> One step of policy improvement. A pass up the layers finds every best drop. A pass down then decides each
!> layer. A rise with no delay is weighed at the values of the layers above as they have just been improved,
!> so that a change is felt all the way down at once. An action is kept unless another beats it by more than rounding.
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
      real(wp), allocatable :: hold(:, :), drop(:, :)          !! the values of holding, and of the best drop
      integer(ip), allocatable :: admit(:, :), drop_to(:, :)   !! whether to admit while holding; that drop's crew
   end type options_type

contains

   !> `value` is net of `gain` per unit time, as everywhere in these kernels.
   pure subroutine improve(options, model, discount, gain, plain, value, policy, admit, any_saves, changed)
      type(options_type), intent(inout) :: options
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      logical, intent(in) :: plain  !! whether each state chooses alone, as in Howard's method
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:), admit(0:, 0:)
      logical, intent(out) :: any_saves  !! whether any state would gain by a change of its own
      logical, intent(out) :: changed
      type(offers_type) :: offers
      type(choices_type) :: layer
      type(hull_type) :: hull
      real(wp), allocatable :: rise(:), held(:)
      integer(ip), allocatable :: rise_to(:)
      real(wp) :: floor
      integer(ip) :: s, last
      logical :: saves

      last = model%last
      allocate (rise(0:last), held(0:last), source=no_offer)
      allocate (rise_to(0:last), source=model%top)
      layer = new_choices(last, discount, gain)
      call find_drops(options, model, discount, gain, value, layer%v)
      offers = new_offers(model)
      floor = abs(gain)/(discount + fastest(model))
      any_saves = .false.
      changed = .false.
      do s = model%most, 0, -1
         layer%s = s
         layer%v(0:last) = value(:, s)
         call rounding_of(layer%v, floor, layer%doubt)
         call offer_holding(layer, model, options)
         if (model%startup > 0 .and. s < model%top) call offer_calls(layer, model, hull, value(:, s + 1))
         if (model%startup > 0 .or. model%chooses) call favour_old(layer, model, s, policy(:, s), admit(:, s))
         call weigh(model, s, value(:, s), options%drop(:, s), rise, policy(:, s), layer%doubt, layer%stay, layer%jump, &
                    layer%stays, layer%saving(0:last), saves)
         any_saves = any_saves .or. saves
         layer%noise = no_offer
         if (saves .and. plain) then
            layer%stays(:) = layer%stays .and. .not. layer%jump > layer%stay + layer%doubt
         else if (saves) then
            layer%noise = largest(layer%doubt)
            call choose(layer, model)
         end if
         if (saves) call adopt(layer, options, s, rise, rise_to, policy, admit, changed)
         if (model%startup > 0) cycle
         held(:) = value(:, s) - max(layer%saving(0:last) - layer%noise, 0.0_wp)
         where (.not. layer%stays) held = no_offer
         call pass_layer(model, s, model%start, held, offers%crew, offers%hold, rise, rise_to)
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

   pure subroutine find_drops(options, model, discount, gain, value, v)
      type(options_type), intent(inout) :: options
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      real(wp), contiguous, intent(inout) :: v(-1:)
      type(offers_type) :: offers
      integer(ip) :: s

      if (.not. allocated(options%hold)) then
         allocate (options%hold(0:model%last, 0:model%most), options%drop(0:model%last, 0:model%most + 1))
         allocate (options%admit(0:model%last, 0:model%most), options%drop_to(0:model%last, 0:model%most + 1))
         options%drop(:, 0) = no_offer
      end if
      offers = new_offers(model)
      do s = 0, model%most
         v(0:model%last) = value(:, s)
         call price_holding(model, discount, gain, s, v, options%hold(:, s), options%admit(:, s))
         call pass_layer(model, s, model%stop, options%hold(:, s), offers%crew, offers%hold, options%drop(:, s + 1), &
                         options%drop_to(:, s + 1))
      end do
   end subroutine find_drops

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
   pure subroutine offer_calls(layer, model, hull, above)
      type(choices_type), intent(inout) :: layer
      type(model_type), intent(in) :: model
      type(hull_type), intent(inout) :: hull
      real(wp), contiguous, intent(in) :: above(0:)
      real(wp) :: saving
      integer(ip) :: x, wanted, admits

      call lower_to(hull, model, layer%s)
      layer%above(:) = above + margin*abs(model%start)
      do x = 0, model%last
         wanted = best_call(hull, model%startup*(layer%v(x) - (model%start + above(x))))
         admits = admits_while_calling(model, layer%v(0:), x)
         saving = staying_saves(layer, model, x, wanted, admits)
         if (.not. saving > layer%stay(x) + layer%doubt(x)) cycle
         layer%stay(x) = saving
         layer%wanted(x) = wanted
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

   !> What each state would choose alone. A `jump` of 0 stands for the old one, if the state had one.
   pure subroutine weigh(model, s, v, drop, rise, policy, doubt, stay, jump, stays, saving, saves)
      type(model_type), intent(in) :: model
      integer(ip), value :: s
      real(wp), dimension(0:model%last), intent(in) :: v, drop, rise, doubt
      integer(ip), intent(in) :: policy(0:model%last)
      real(wp), intent(inout) :: stay(0:model%last)
      real(wp), dimension(0:model%last), intent(out) :: jump, saving
      logical, intent(out) :: stays(0:model%last), saves
      real(wp) :: staying, jumping, bias, one_way
      integer(ip) :: x, highest

      highest = merge(model%most, s, model%startup > 0)
      one_way = merge(1, 0, model%startup > 0 .or. model%chooses)  ! else a state that stays has nothing to change
      do x = 0, model%last
         jumping = v(x) - min(drop(x), rise(x))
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

   pure subroutine adopt(layer, options, s, rise, rise_to, policy, admit, changed)
      type(choices_type), intent(in) :: layer
      type(options_type), intent(in) :: options
      integer(ip), intent(in) :: s
      real(wp), contiguous, intent(in) :: rise(0:)
      integer(ip), contiguous, intent(in) :: rise_to(0:)
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:), admit(0:, 0:)
      logical, intent(inout) :: changed
      integer(ip) :: x, wanted, admits, differences

      differences = 0
      do x = 0, ubound(rise, 1)
         if (layer%stays(x)) then
            wanted = layer%wanted(x)
            admits = layer%admit(x)
         else if (.not. layer%jump(x) > 0) then
            cycle
         else if (rise(x) < options%drop(x, s)) then
            wanted = rise_to(x)
            admits = admit(x, wanted)
         else
            wanted = options%drop_to(x, s)
            admits = options%admit(x, wanted)
         end if
         differences = ior(differences, ior(wanted - policy(x, s), admits - admit(x, s)))
         policy(x, s) = wanted
         admit(x, s) = admits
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
