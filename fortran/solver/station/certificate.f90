!> Sums the differences into values, and encloses the residual of the optimality equation.
module station_certificate
   use kinds, only: wp, ip
   use station_menu, only: menu_type, fastest, cheapest
   implicit none(type, external)
   private
   public :: certify

   real(wp), parameter :: rounding = 8*epsilon(1.0_wp)

contains

   !> Over states `first` to `last`, the policy's residual is at most `high`, and at least `low`.
   !> If `optimal`, `low` instead holds for every action in all states up to `last`.
   !> The residual is that of the exact sums of `difference`, so it does not feel the size of V.
   pure subroutine certify(menu, arrival_rate, holding_cost, discount_rate, policy, difference, optimal, first, last, &
                           value, low, high, largest)
      type(menu_type), intent(in) :: menu
      real(wp), contiguous, intent(in) :: arrival_rate(0:), holding_cost(0:), difference(:)
      real(wp), intent(in) :: discount_rate  !! 0 gives relative costs, and residuals that enclose the average cost
      integer(ip), contiguous, intent(in) :: policy(0:)
      logical, intent(in) :: optimal
      integer(ip), intent(in) :: first, last
      real(wp), contiguous, intent(out) :: value(0:)
      real(wp), intent(out) :: low, high
      real(wp), intent(out) :: largest  !! max |V|, or not finite after an overflow
      integer(ip), allocatable :: best(:)
      real(wp) :: inflow, fixed, magnitude, start, top_rate, customers, each_wait, least, chosen
      integer :: x

      inflow = arrival_rate(0)*difference(1)
      start = 0
      if (discount_rate > 0) start = (holding_cost(0) + menu%idle_cost + inflow)/discount_rate
      call accumulate(start, difference, value, largest)

      if (optimal) then
         allocate (best(size(difference)))
         call cheapest(menu, difference, best)
      else
         best = policy(1:)
      end if
      fixed = holding_cost(0) + menu%idle_cost + inflow - discount_rate*start
      magnitude = abs(holding_cost(0)) + abs(menu%idle_cost) + abs(inflow) + abs(discount_rate*start)
      low = merge(fixed - rounding*magnitude, huge(low), optimal .or. first == 0)
      high = merge(fixed + rounding*magnitude, -huge(high), first == 0)
      top_rate = menu%rate(ubound(menu%rate, 1))
      do x = merge(1, max(first, 1), optimal), last
         inflow = menu%shortage_cost
         if (x < size(difference)) inflow = arrival_rate(x)*difference(x + 1)
         fixed = holding_cost(x) + inflow - discount_rate*value(x)
         magnitude = abs(holding_cost(x)) + abs(inflow) + abs(discount_rate*value(x))
         ! The hull's slopes are rounded too, which may hide a saving of this order.
         magnitude = magnitude + abs(difference(x))*rate_in_doubt(x)
         least = menu%cost(best(x))
         chosen = menu%cost(policy(x))
         if (menu%waits_matter) then
            customers = real(x, wp)*menu%per_state
            each_wait = menu%waiting_cost - menu%abandon_rate*difference(x)
            least = least + (customers - best(x))*each_wait
            chosen = chosen + (customers - policy(x))*each_wait
            magnitude = magnitude + customers*(abs(menu%waiting_cost) + menu%abandon_rate*abs(difference(x)))
         end if
         if (.not. magnitude <= huge(magnitude)) largest = magnitude
         low = min(low, fixed + least - menu%rate(best(x))*difference(x) - rounding*(magnitude + abs(least)))
         if (x < first) cycle
         high = max(high, fixed + chosen - menu%rate(policy(x))*difference(x) + rounding*(magnitude + abs(chosen)))
      end do

   contains

      pure function rate_in_doubt(state) result(rate)
         integer, intent(in) :: state
         real(wp) :: rate

         if (.not. optimal) then
            rate = menu%rate(policy(state))
         else if (state < size(menu%rate)) then
            rate = menu%rate(fastest(menu, state))
         else
            rate = top_rate
         end if
      end function rate_in_doubt
   end subroutine certify

   !> Running sums that carry their own rounding error along (Knuth's two-sum).
   pure subroutine accumulate(start, difference, value, largest)
      real(wp), intent(in) :: start
      real(wp), contiguous, intent(in) :: difference(:)
      real(wp), contiguous, intent(out) :: value(0:)
      real(wp), intent(out) :: largest
      real(wp) :: total, lost, next, taken
      integer :: x

      total = start
      lost = 0
      value(0) = start
      largest = abs(start)
      do x = 1, size(difference)
         next = total + difference(x)
         taken = next - total
         lost = lost + ((total - (next - taken)) + (difference(x) - taken))
         total = next
         value(x) = total + lost
         largest = max(largest, abs(value(x)))
      end do
      if (.not. abs(total) <= huge(total)) largest = abs(total)
   end subroutine accumulate
end module station_certificate
