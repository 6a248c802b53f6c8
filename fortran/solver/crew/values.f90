!> Uniformised relative value iteration. The clock's idle ticks are no events, so they must not bring a
!> new decision: it therefore runs on the values after the decision, of holding a crew and of calling one in.
module crew_values
   use kinds, only: wp, ip
   use crew_model, only: model_type, fastest
   use crew_hull, only: hull_type, lower_to, best_call
   use crew_options, only: offers_type, new_offers, pass_layer, no_offer
   use crew_improvement, only: options_type, settle_ties
   implicit none(type, external)
   private
   public :: iterate_values

contains

   pure subroutine iterate_values(model, discount, sweeps, hold, calling, value, gain, policy, admit)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount
      integer(ip), intent(in) :: sweeps
      real(wp), contiguous, intent(inout) :: hold(0:, 0:), calling(0:, 0:), value(0:, 0:)
      real(wp), intent(out) :: gain
      integer(ip), contiguous, intent(out) :: policy(0:, 0:)
      integer(ip), contiguous, intent(out) :: admit(0:, 0:)
      type(options_type) :: options
      real(wp), allocatable :: least(:, :)
      real(wp) :: step, shift
      integer :: sweep
      logical :: changed

      step = 1/(discount + 1.01_wp*fastest(model) + tiny(step))
      allocate (options%hold(0:model%last, 0:model%most), source=hold)
      allocate (options%admit(0:model%last, 0:model%most), source=0)
      allocate (least, mold=options%hold)
      gain = 0
      policy = model%least
      do sweep = 1, sweeps
         least = no_offer
         call advance_holding(model, discount, step, value, options)
         if (model%startup > 0) call advance_calling(model, discount, step, value, calling, least, policy, admit)
         call take_switches(model, options, 0, model%most, model%stop, least, policy, admit)
         if (.not. model%startup > 0) call take_switches(model, options, model%most, 0, model%start, least, policy, admit)
         shift = least(0, 0)
         gain = shift/step
         value = least - shift
         options%hold = options%hold - shift
         if (model%startup > 0) calling = calling - shift
      end do
      hold = options%hold
      call settle_ties(options, model, 0.0_wp, value, policy, admit, changed)
   end subroutine iterate_values

   !> Lowers `least` to the value of holding any crew from layer `first` to the state's own.
   pure subroutine take_switches(model, options, first, final, price, least, policy, admit)
      type(model_type), intent(in) :: model
      type(options_type), intent(in) :: options
      integer(ip), intent(in) :: first, final
      real(wp), intent(in) :: price
      real(wp), contiguous, intent(inout) :: least(0:, 0:)
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:), admit(0:, 0:)
      type(offers_type) :: offers
      real(wp), allocatable :: offer(:)
      integer(ip), allocatable :: target(:)
      real(wp) :: cost
      integer(ip) :: x, s

      offers = new_offers(model)
      allocate (offer(0:model%last), target(0:model%last))
      do s = first, final, sign(1, final - first)
         call pass_layer(model, s, price, options%hold(:, s), offers%crew, offers%hold, offer, target)
         do x = 0, model%last
            cost = offers%hold(x) + price*abs(s - target(x))
            if (.not. cost < min(least(x, s), no_offer/2)) cycle
            least(x, s) = cost
            policy(x, s) = target(x)
            admit(x, s) = options%admit(x, target(x))
         end do
      end do
   end subroutine take_switches

   pure subroutine advance_holding(model, discount, step, value, options)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, step
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      type(options_type), intent(inout) :: options
      real(wp) :: rate
      integer(ip) :: x, s

      do s = model%least, model%top
         do x = 0, model%last
            call queue_rate(model, discount, value(:, s), options%hold(x, s), x, s, s, rate, options%admit(x, s))
            options%hold(x, s) = options%hold(x, s) + step*rate
         end do
      end do
   end subroutine advance_holding

   pure subroutine advance_calling(model, discount, step, value, calling, least, policy, admit)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, step
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      real(wp), contiguous, intent(inout) :: calling(0:, 0:), least(0:, 0:)
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:)
      integer(ip), contiguous, intent(inout) :: admit(0:, 0:)
      type(hull_type) :: hull
      real(wp) :: worth, rate
      integer(ip) :: x, s

      do s = model%top - 1, 0, -1
         call lower_to(hull, model, s)
         do x = 0, model%last
            worth = model%startup*(calling(x, s) - model%start - value(x, s + 1))
            policy(x, s) = best_call(hull, worth)
            call queue_rate(model, discount, value(:, s), calling(x, s), x, s, policy(x, s), rate, admit(x, s))
            calling(x, s) = calling(x, s) + step*(rate - worth*(policy(x, s) - s))
            least(x, s) = calling(x, s)
         end do
      end do
   end subroutine advance_calling

   !> The rate at which the value `own` of a decision grows, apart from start-ups.
   pure subroutine queue_rate(model, discount, v, own, x, s, wanted, rate, admit)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, v(0:), own
      integer(ip), intent(in) :: x, s, wanted
      real(wp), intent(out) :: rate
      integer(ip), intent(out) :: admit
      real(wp) :: inflow

      inflow = model%arrival(x)*(v(min(x + 1, model%last)) - own)
      admit = merge(0, 1, x == model%last .or. (model%chooses .and. model%refusal(x) < inflow))
      if (admit == 0) inflow = model%refusal(x)
      rate = cost_rate(model, x, s, wanted) + inflow + departure(model, x, s)*(v(max(x - 1, 0)) - own) - discount*own
   end subroutine queue_rate

   include "rates.inc"
end module crew_values
