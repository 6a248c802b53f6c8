!> Encloses the residual of the optimality equation, net of `gain`, at the exact sum of `value` and
!> `correction`. It is formed from differences, so its rounding does not feel the size of the values,
!> nor that of the switching costs.
module crew_certificate
   use kinds, only: wp, ip
   use crew_model, only: model_type
   use crew_hull, only: hull_type, lower_to, best_call
   implicit none(type, external)
   private
   public :: policy_residual, least_residual

   real(wp), parameter :: rounding = 8*epsilon(1.0_wp)

contains

   !> The residual of each state's own action lies within `doubt` of `residual`.
   pure subroutine policy_residual(model, discount, gain, value, correction, policy, admit, residual, doubt)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      real(wp), contiguous, intent(in) :: value(0:, 0:), correction(0:, 0:)
      integer(ip), contiguous, intent(in) :: policy(0:, 0:)
      integer(ip), contiguous, intent(in) :: admit(0:, 0:)
      real(wp), contiguous, intent(out) :: residual(0:, 0:), doubt(0:, 0:)
      real(wp), allocatable :: rate(:)
      real(wp) :: paid, waiting, refusal, price
      integer(ip) :: x, s, j, wanted, a, b

      allocate (rate(0:model%last))
      do s = 0, model%most
         b = -1
         do while (b < model%last)  ! over the runs a to b that want the same crew
            a = b + 1
            wanted = policy(a, s)
            do b = a, model%last - 1
               if (policy(b + 1, s) /= wanted) exit
            end do
            j = ready(model, s, wanted)
            price = merge(model%start, model%stop, wanted > s)
            paid = price*abs(j - s)
            do x = a, b
               waiting = model%waiting*max(x - j, 0)
               refusal = model%refusal(x)*(1 - admit(x, s))
               residual(x, s) = (model%holding(x) - gain) + model%wage(wanted) + waiting + refusal &
                                + discount*(paid - value(x, s) - correction(x, s))
               doubt(x, s) = abs(model%holding(x)) + abs(gain) + abs(model%wage(wanted)) + abs(waiting) + abs(refusal) &
                             + discount*(abs(paid) + abs(value(x, s)) + abs(correction(x, s)))
               rate(x) = departure(model, x, j)
            end do
            call add_moves(max(a, 1), b, -1, j, residual(:, s), doubt(:, s))
            rate(a:b) = model%arrival(a:b)*admit(a:b, s)
            call add_moves(a, min(b, model%last - 1), 1, j, residual(:, s), doubt(:, s))
            if (wanted == j) cycle
            rate(a:b) = model%startup*(wanted - j)
            call add_moves(a, b, 0, s + 1, residual(:, s), doubt(:, s))
         end do
         doubt(:, s) = rounding*doubt(:, s)
      end do

   contains

      !> Adds the moves at `rate` from (x, s) to (x + shift, layer).
      pure subroutine add_moves(first, final, shift, layer, total, size)
         integer(ip), value :: first, final, shift, layer
         real(wp), contiguous, intent(inout) :: total(0:), size(0:)
         real(wp) :: high, low, step, step_size
         integer(ip) :: y

         call split(price, abs(layer - s), high, low)
         do y = first, final
            call gap(value(y, s), correction(y, s), value(y + shift, layer), correction(y + shift, layer), high, low, &
                     step, step_size)
            total(y) = total(y) + rate(y)*step
            size(y) = size(y) + rate(y)*step_size
         end do
      end subroutine add_moves
   end subroutine policy_residual

   !> A number, at most 0, that no action's residual is below in rows 0 to `last`.
   !> A switch to n has the residual r of holding n, plus the rate q of leaving times the gap. That is at
   !> least min(r, 0) + q (max(r, 0) / q + gap), and the least bracket comes from a pass each way.
   pure function least_residual(model, discount, gain, value, correction, last) result(low)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      real(wp), contiguous, intent(in) :: value(0:, 0:), correction(0:, 0:)
      integer(ip), intent(in) :: last
      real(wp) :: low
      real(wp), allocatable :: slack(:, :), held(:), worst(:), rest(:), inflow(:)
      type(hull_type) :: hull
      real(wp) :: r, leaving, step, step_size, worth
      integer(ip) :: x, s, wanted

      allocate (slack(0:last, model%least:model%top), source=huge(low)/4)
      allocate (held(0:last), worst(0:last), rest(0:last), inflow(0:last), source=0.0_wp)
      low = 0
      do s = model%top, 0, -1
         call least_terms(model, discount, gain, s, value(:, s), correction(:, s), rest, inflow)
         if (s >= model%least) then
            rest = rest + (model%wage(s) - rounding*abs(model%wage(s)))
            do x = 0, min(last, model%last - 1)
               r = rest(x) + inflow(x)
               leaving = discount + departure(model, x, s) + model%arrival(x)
               held(x) = min(held(x), r)
               slack(x, s) = quotient(r, leaving)
            end do
            do x = merge(0, model%last, model%chooses), last
               r = rest(x) + (model%refusal(x) - rounding*abs(model%refusal(x)))
               leaving = discount + departure(model, x, s)
               held(x) = min(held(x), r)
               slack(x, s) = min(slack(x, s), quotient(r, leaving))
            end do
            rest = rest - (model%wage(s) + rounding*abs(model%wage(s)))
         end if
         if (s == model%top .or. .not. model%startup > 0) cycle
         call lower_to(hull, model, s)
         do x = 0, last
            r = model%refusal(x) - rounding*abs(model%refusal(x))
            if (x < model%last) r = merge(min(r, inflow(x)), inflow(x), model%chooses)
            call gap(value(x, s), correction(x, s), value(x, s + 1), correction(x, s + 1), model%start, 0.0_wp, step, step_size)
            worth = -model%startup*(step - rounding*step_size)
            wanted = best_call(hull, worth)
            ! The hull's slopes are rounded too, which may hide a saving of the last order.
            low = min(low, rest(x) + r + model%wage(wanted) - worth*(wanted - s) &
                      - rounding*(abs(model%wage(wanted)) + abs(worth)*(model%top - s)))
         end do
      end do
      call pass(model%least, model%most, 1, model%stop, worst)
      if (.not. model%startup > 0) call pass(model%top, 0, -1, model%start, worst)
      do x = 0, last
         leaving = discount + model%arrival(x) + max(departure(model, x, model%least), departure(model, x, model%top))
         low = min(low, held(x) + leaving*worst(x))
      end do
      low = low*(1 + rounding)

   contains

      pure subroutine pass(first, final, direction, price, least)
         integer(ip), intent(in) :: first, final, direction
         real(wp), intent(in) :: price
         real(wp), intent(inout) :: least(0:last)
         real(wp), allocatable :: bracket(:)
         real(wp) :: move, move_size
         integer(ip) :: y, n

         allocate (bracket(0:last), source=slack(:, first))
         do n = first + direction, final, direction
            do y = 0, last
               call gap(value(y, n), correction(y, n), value(y, n - direction), correction(y, n - direction), &
                        price, 0.0_wp, move, move_size)
               bracket(y) = bracket(y) + move - rounding*(abs(bracket(y)) + move_size)
               least(y) = min(least(y), bracket(y))
            end do
            if (n >= model%least .and. n <= model%top) bracket = min(bracket, slack(:, n))
         end do
      end subroutine pass
   end function least_residual

   !> max(r, 0) / q, kept finite. Where q is 0 the gap does not count, so the quotient is huge.
   elemental real(wp) function quotient(r, q)
      real(wp), intent(in) :: r, q

      quotient = min(max(r, merge(0.0_wp, 1.0_wp, q > 0))/max(q, tiny(q)), huge(q)/4)
   end function quotient

   !> The terms of the residuals of staying in layer s, rounded down.
   pure subroutine least_terms(model, discount, gain, s, value, correction, rest, inflow)
      type(model_type), intent(in) :: model
      real(wp), value :: discount, gain
      integer(ip), value :: s
      real(wp), contiguous, intent(in) :: value(0:), correction(0:)
      real(wp), contiguous, intent(out) :: rest(0:)    !! all but wages, arrivals and start-ups
      real(wp), contiguous, intent(out) :: inflow(0:)  !! of arrivals, if they are let in
      real(wp) :: large, small, waiting, size
      integer(ip) :: x

      do x = 0, ubound(rest, 1)
         waiting = model%waiting*max(x - s, 0)
         size = abs(model%holding(x)) + abs(gain) + abs(waiting) + discount*(abs(value(x)) + abs(correction(x)))
         rest(x) = (model%holding(x) - gain) + waiting - discount*(value(x) + correction(x)) - rounding*size
      end do
      do x = 1, ubound(rest, 1)
         large = value(x - 1) - value(x)
         small = correction(x - 1) - correction(x)
         rest(x) = rest(x) + departure(model, x, s)*((large + small) - rounding*(abs(large) + abs(small)))
      end do
      inflow(ubound(rest, 1)) = 0
      do x = 0, min(ubound(rest, 1), model%last - 1)
         large = value(x + 1) - value(x)
         small = correction(x + 1) - correction(x)
         inflow(x) = model%arrival(x)*((large + small) - rounding*(abs(large) + abs(small)))
      end do
   end subroutine least_terms

   !> price * servers, as the sum of two exact products (Dekker).
   pure subroutine split(price, servers, high, low)
      real(wp), intent(in) :: price
      integer(ip), intent(in) :: servers
      real(wp), intent(out) :: high, low
      real(wp), parameter :: splitter = 2.0_wp**27 + 1

      high = splitter*price - (splitter*price - price)
      low = (price - high)*servers
      high = high*servers
   end subroutine split

   !> The cost high + low of a switch, plus the value switched to, less the value switched from. The large
   !> terms cancel, so the rounding error of their difference is kept (Knuth).
   pure subroutine gap(from, from_correction, to, to_correction, high, low, total, size)
      real(wp), value :: from, from_correction, to, to_correction, high, low
      real(wp), intent(out) :: total, size
      real(wp) :: difference, taken, lost, large, small

      difference = to - from
      taken = difference - to
      lost = (to - (difference - taken)) - (from + taken)
      large = (difference + high) + low
      small = to_correction - from_correction
      total = large + (lost + small)
      size = abs(large) + abs(lost) + abs(small) + abs(low)
   end subroutine gap

   include "rates.inc"
end module crew_certificate
