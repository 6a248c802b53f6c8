!> One step of policy improvement. Holding n servers until the next event has a value of its own, and
!> the cost of getting to n is linear, so one pass up the layers finds every best drop and one pass
!> down every best rise. An action is kept unless another beats it by more than rounding.
module crew_improvement
   use kinds, only: wp, ip
   use crew_model, only: model_type, ready, departure, cost_rate
   use crew_hull, only: hull_type, lower_to, best_call
   implicit none(type, external)
   private
   public :: price_holding, improve, offer_switches, settle_ties

   real(wp), parameter, public :: margin = 32*epsilon(1.0_wp)

   type, public :: options_type
      real(wp), allocatable :: hold(:, :)          !! the value of holding s servers until the next event
      integer(ip), allocatable :: admit(:, :)    !! and whether to admit meanwhile
      real(wp), allocatable :: bar(:, :)           !! what a new action must get below
   end type options_type

contains

   !> `value` is net of `gain` per unit time, as everywhere in these kernels.
   pure subroutine price_holding(options, model, discount, gain, value)
      type(options_type), intent(inout) :: options
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      real(wp), allocatable :: v(:)
      real(wp) :: down, rest, refused
      integer(ip) :: x, s, last

      last = model%last
      if (.not. allocated(options%hold)) then
         allocate (options%hold, options%bar, mold=value)
         allocate (options%admit(0:last, 0:model%most), source=1)
         options%admit(last, :) = 0
      end if
      allocate (v(-1:last), source=0.0_wp)
      do s = 0, model%most
         v(0:) = value(:, s)
         do x = 0, last - 1
            down = departure(model, x, s)
            rest = (cost_rate(model, x, s, s) - gain) + down*v(x - 1)
            options%hold(x, s) = (rest + model%arrival(x)*v(x + 1))/(discount + down + model%arrival(x))
            options%bar(x, s) = v(x) - margin*(abs(v(x - 1)) + abs(v(x)) + abs(v(x + 1)))
         end do
         options%bar(last, s) = v(last) - margin*(abs(v(last - 1)) + 2*abs(v(last)))
         do x = merge(0, last, model%chooses), last
            down = departure(model, x, s)
            refused = (((cost_rate(model, x, s, s) + model%refusal(x)) - gain) + down*v(x - 1))/(discount + down)
            if (x < last) then
               options%admit(x, s) = 1
               if (.not. refused < options%hold(x, s) - (v(x) - options%bar(x, s))) cycle
            end if
            options%admit(x, s) = 0
            options%hold(x, s) = refused
         end do
      end do
   end subroutine price_holding

   pure subroutine improve(options, model, discount, gain, value, policy, admit)
      type(options_type), intent(inout) :: options
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:)
      integer(ip), contiguous, intent(inout) :: admit(0:, 0:)

      call price_holding(options, model, discount, gain, value)
      call offer_switches(options, model, policy, admit)
      if (model%startup > 0) call offer_calls(options, model, discount, gain, value, policy, admit)
   end subroutine improve

   !> Takes the best of keeping, dropping and (with no delay) raising the crew, wherever it is below the bar.
   pure subroutine offer_switches(options, model, policy, admit)
      type(options_type), intent(inout) :: options
      type(model_type), intent(in) :: model
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:)
      integer(ip), contiguous, intent(inout) :: admit(0:, 0:)

      call pass(model, options%hold, options%admit, model%least, model%most, 1, model%stop, options%bar, policy, admit)
      if (model%startup > 0) return
      call pass(model, options%hold, options%admit, model%top, 0, -1, model%start, options%bar, policy, admit)
   end subroutine offer_switches

   pure subroutine pass(model, hold, hold_admit, first, last, step, price, bar, policy, admit)
      type(model_type), intent(in) :: model
      real(wp), contiguous, intent(in) :: hold(0:, 0:)
      integer(ip), contiguous, intent(in) :: hold_admit(0:, 0:)
      integer(ip), intent(in) :: first, last, step
      real(wp), intent(in) :: price  !! of each server between the layer and the crew chosen
      real(wp), contiguous, intent(inout) :: bar(0:, 0:)
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:)
      integer(ip), contiguous, intent(inout) :: admit(0:, 0:)
      real(wp), allocatable :: best(:), crew(:), offer(:)
      real(wp) :: here, through
      integer(ip) :: x, s

      allocate (best(0:model%last), source=hold(:, first))
      allocate (crew(0:model%last), source=real(first, wp))
      allocate (offer(0:model%last))
      do s = first, last, step
         here = s
         if (s >= model%least .and. s <= model%top) then
            do x = 0, model%last
               through = best(x) + price*abs(here - crew(x))
               crew(x) = merge(here, crew(x), hold(x, s) <= through)
               best(x) = merge(hold(x, s), best(x), hold(x, s) <= through)
               offer(x) = min(hold(x, s), through)
            end do
         else
            offer = best + price*abs(here - crew)
         end if
         do x = 0, model%last
            if (.not. offer(x) < bar(x, s)) cycle
            bar(x, s) = offer(x)
            policy(x, s) = int(crew(x), ip)
            admit(x, s) = hold_admit(x, policy(x, s))
         end do
      end do
   end subroutine pass

   pure subroutine offer_calls(options, model, discount, gain, value, policy, admit)
      type(options_type), intent(in) :: options
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:)
      integer(ip), contiguous, intent(inout) :: admit(0:, 0:)
      type(hull_type) :: hull
      real(wp) :: after, up, down, called, rate
      integer(ip) :: x, s, wanted
      logical :: admits

      do s = model%top - 1, 0, -1
         call lower_to(hull, model, s)
         do x = 0, model%last
            after = model%start + value(x, s + 1)
            wanted = best_call(hull, model%startup*(value(x, s) - after))
            admits = admits_while_calling(model, value(:, s), x)
            up = merge(model%arrival(x), 0.0_wp, admits)
            down = departure(model, x, s)
            called = model%startup*(wanted - s)
            rate = (cost_rate(model, x, s, wanted) + merge(0.0_wp, model%refusal(x), admits)) - gain
            rate = rate + called*after + down*value(max(x - 1, 0), s) + up*value(min(x + 1, model%last), s)
            if (.not. rate < (options%bar(x, s) - margin*abs(model%start))*(discount + called + down + up)) cycle
            policy(x, s) = wanted
            admit(x, s) = merge(1, 0, admits)
         end do
      end do
   end subroutine offer_calls

   pure logical function admits_while_calling(model, v, x) result(admits)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: v(0:)
      integer(ip), intent(in) :: x

      admits = x < model%last
      if (admits .and. model%chooses) admits = model%arrival(x)*(v(x + 1) - v(x) - margin*abs(v(x))) <= model%refusal(x)
   end function admits_while_calling

   !> Keeps the crew, and admits, wherever that is as good to within rounding. `options` must be fresh from
   !> `improve`, which changed nothing.
   pure subroutine settle_ties(options, model, value, policy, admit)
      type(options_type), intent(in) :: options
      type(model_type), intent(in) :: model
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:)
      integer(ip), contiguous, intent(inout) :: admit(0:, 0:)
      integer(ip) :: x, s

      do s = model%least, model%top
         do x = 0, model%last
            if (options%hold(x, s) - value(x, s) <= value(x, s) - options%bar(x, s)) policy(x, s) = s
         end do
      end do
      if (.not. model%chooses) return
      do s = 0, model%most
         do x = 0, model%last
            if (ready(model, s, policy(x, s)) == policy(x, s)) then
               admit(x, s) = options%admit(x, policy(x, s))
            else
               admit(x, s) = merge(1, 0, admits_while_calling(model, value(:, s), x))
            end if
         end do
      end do
   end subroutine settle_ties
end module crew_improvement
