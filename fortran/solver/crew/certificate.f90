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
      real(wp) :: total, size, paid, price, rate(3), step, step_size
      integer(ip) :: x, s, j, k, wanted, row(3)

      do s = 0, model%most
         do x = 0, model%last
            wanted = policy(x, s)
            j = ready(model, s, wanted)
            price = merge(model%start, model%stop, wanted > s)
            paid = model%waiting*max(x - j, 0)
            total = (model%holding(x) - gain) + model%wage(wanted) + paid + model%refusal(x)*(1 - admit(x, s))
            size = abs(model%holding(x)) + abs(gain) + abs(model%wage(wanted)) + abs(paid) + abs(model%refusal(x))*(1 - admit(x, s))
            total = total + discount*(price*abs(j - s) - value(x, s) - correction(x, s))
            size = size + discount*(abs(price*(j - s)) + abs(value(x, s)) + abs(correction(x, s)))
            rate = [departure(model, x, j), model%arrival(x)*admit(x, s), model%startup*(wanted - j)]
            row = [x - 1, x + 1, x]
            do k = 1, 3
               if (.not. rate(k) > 0) cycle
               if (k == 3) j = s + 1
               call gap(value(x, s), correction(x, s), value(row(k), j), correction(row(k), j), price, abs(j - s), step, step_size)
               total = total + rate(k)*step
               size = size + rate(k)*step_size
            end do
            residual(x, s) = total
            doubt(x, s) = rounding*size
         end do
      end do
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
      real(wp), allocatable :: slack(:, :), held(:), worst(:), rest(:), size(:), inflow(:), inflow_size(:)
      type(hull_type) :: hull
      real(wp) :: r, leaving, step, step_size, worth
      integer(ip) :: x, s, wanted

      allocate (slack(0:last, model%least:model%top), source=huge(low)/4)
      allocate (held(0:last), worst(0:last), rest(0:last), size(0:last), inflow(0:last), inflow_size(0:last), source=0.0_wp)
      low = 0
      do s = model%top, 0, -1
         do x = 0, last
            call state_terms(model, discount, gain, value, correction, x, s, rest(x), size(x), inflow(x), inflow_size(x))
         end do
         rest = rest - rounding*size
         inflow = inflow - rounding*inflow_size
         if (s >= model%least) then
            rest = rest + (model%wage(s) - rounding*abs(model%wage(s)))
            do x = 0, min(last, model%last - 1)
               r = rest(x) + inflow(x)
               leaving = discount + departure(model, x, s) + model%arrival(x)
               held(x) = min(held(x), r)
               if (leaving > 0) slack(x, s) = max(r, 0.0_wp)/leaving
            end do
            do x = merge(0, model%last, model%chooses), last
               r = rest(x) + (model%refusal(x) - rounding*abs(model%refusal(x)))
               leaving = discount + departure(model, x, s)
               held(x) = min(held(x), r)
               if (leaving > 0) slack(x, s) = min(slack(x, s), max(r, 0.0_wp)/leaving)
            end do
            rest = rest - (model%wage(s) + rounding*abs(model%wage(s)))
         end if
         if (s == model%top .or. .not. model%startup > 0) cycle
         call lower_to(hull, model, s)
         do x = 0, last
            r = model%refusal(x) - rounding*abs(model%refusal(x))
            if (x < model%last) r = merge(min(r, inflow(x)), inflow(x), model%chooses)
            call gap(value(x, s), correction(x, s), value(x, s + 1), correction(x, s + 1), model%start, 1, step, step_size)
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
                        price, 1, move, move_size)
               bracket(y) = bracket(y) + move - rounding*(abs(bracket(y)) + move_size)
               least(y) = min(least(y), bracket(y))
            end do
            if (n >= model%least .and. n <= model%top) bracket = min(bracket, slack(:, n))
         end do
      end subroutine pass
   end function least_residual

   !> The terms of the residual of staying in (x, s), each with the size by which its rounding goes.
   pure subroutine state_terms(model, discount, gain, value, correction, x, s, rest, size, inflow, inflow_size)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      real(wp), contiguous, intent(in) :: value(0:, 0:), correction(0:, 0:)
      integer(ip), intent(in) :: x, s
      real(wp), intent(out) :: rest, size  !! all but wages, arrivals and start-ups
      real(wp), intent(out) :: inflow, inflow_size  !! of arrivals, if they are let in
      real(wp) :: large, small, waiting, down

      large = value(min(x + 1, model%last), s) - value(x, s)
      small = correction(min(x + 1, model%last), s) - correction(x, s)
      inflow = model%arrival(x)*(large + small)
      inflow_size = model%arrival(x)*(abs(large) + abs(small))
      large = value(max(x - 1, 0), s) - value(x, s)
      small = correction(max(x - 1, 0), s) - correction(x, s)
      waiting = model%waiting*max(x - s, 0)
      down = departure(model, x, s)
      rest = (model%holding(x) - gain) + waiting + down*(large + small) - discount*(value(x, s) + correction(x, s))
      size = abs(model%holding(x)) + abs(gain) + abs(waiting) + down*(abs(large) + abs(small)) &
             + discount*(abs(value(x, s)) + abs(correction(x, s)))
   end subroutine state_terms

   !> price * servers + the value switched to - the value switched from. The large terms cancel, so their
   !> difference keeps its rounding error (Knuth), and the product is made exact by a split (Dekker).
   pure subroutine gap(from, from_correction, to, to_correction, price, servers, total, size)
      real(wp), intent(in) :: from, from_correction, to, to_correction, price
      integer(ip), intent(in) :: servers
      real(wp), intent(out) :: total, size
      real(wp), parameter :: splitter = 2.0_wp**27 + 1
      real(wp) :: difference, taken, lost, high, first, second, small

      difference = to - from
      taken = difference - to
      lost = (to - (difference - taken)) - (from + taken)
      high = price
      if (servers > 1) high = splitter*price - (splitter*price - price)
      first = difference + high*servers
      second = first + (price - high)*servers
      small = to_correction - from_correction
      total = second + (lost + small)
      size = abs(second) + abs(lost) + abs(small)
      if (abs(first) > abs(high*servers)/4) size = size + abs(first)  ! else it is exact (Sterbenz)
   end subroutine gap

   include "rates.inc"
end module crew_certificate
