!> How far a value vector can be from the optimum. The listings have no such figure.
module appendix_bound
   use kinds, only: wp
   use appendix_deck, only: deck_type
   implicit none(type, external)
   private
   public :: distance_bound

contains

   !> The largest residual of equation III.1.4, widened by its own rounding, over the discount rate.
   pure function distance_bound(deck, value) result(bound)
      type(deck_type), intent(in) :: deck
      real(wp), intent(in) :: value(0:)
      real(wp) :: bound
      real(wp), parameter :: rounding = 8*epsilon(1.0_wp)
      real(wp) :: inflow, saving, fixed, fixed_size, residual, slack, low, high
      integer :: x, servers

      bound = 0
      do x = 0, deck%capacity
         if (x < deck%capacity) then
            inflow = deck%arrival_rate(x)*(value(x + 1) - value(x))
         else
            inflow = deck%turned_away_rate*deck%lost_customer_cost
         end if
         saving = deck%service_rate*(value(x) - value(max(x - 1, 0)))
         fixed = deck%holding_cost(x) + inflow - deck%discount_rate*value(x)
         fixed_size = abs(deck%holding_cost(x)) + abs(inflow) + abs(deck%discount_rate*value(x))
         low = huge(low)
         high = huge(high)
         do servers = 0, min(x, deck%max_servers)
            residual = fixed + deck%server_cost(servers) - servers*saving
            slack = rounding*(fixed_size + abs(deck%server_cost(servers)) + abs(servers*saving))
            low = min(low, residual - slack)
            high = min(high, residual + slack)
         end do
         bound = max(bound, -low, high)
      end do
      bound = bound/deck%discount_rate
   end function distance_bound
end module appendix_bound
