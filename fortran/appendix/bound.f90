!> How far a value vector can be from the optimum, and how many sweeps close the gap. The listings have neither figure.
module appendix_bound
   use kinds, only: wp
   use appendix_deck, only: deck_type
   implicit none(type, external)
   private
   public :: distance_bound, contraction_modulus, sweep_bound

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
            inflow = deck%arrival_rate(x)%raw*(value(x + 1) - value(x))
         else
            inflow = deck%turned_away_rate%raw*deck%lost_customer_cost%raw
         end if
         saving = deck%service_rate%raw*(value(x) - value(max(x - 1, 0)))
         fixed = deck%holding_cost(x)%raw + inflow - deck%discount_rate%raw*value(x)
         fixed_size = abs(deck%holding_cost(x)%raw) + abs(inflow) + abs(deck%discount_rate%raw*value(x))
         low = huge(low)
         high = huge(high)
         do servers = 0, min(x, deck%max_servers)
            residual = fixed + deck%server_cost(servers)%raw - servers*saving
            slack = rounding*(fixed_size + abs(deck%server_cost(servers)%raw) + abs(servers*saving))
            low = min(low, residual - slack)
            high = min(high, residual + slack)
         end do
         bound = max(bound, -low, high)
      end do
      bound = bound/deck%discount_rate%raw
   end function distance_bound

   !> k of equation III.1.8.
   pure function contraction_modulus(deck) result(modulus)
      type(deck_type), intent(in) :: deck
      real(wp) :: modulus

      modulus = fastest_rate(deck)/(deck%discount_rate%raw + fastest_rate(deck))
   end function contraction_modulus

   !> n(epsilon) of Lemma III.2.11: this many sweeps bring every value within `epsilon` of the optimum.
   !> The lemma's C stands for the first sweep's move, which negative costs or another start can make larger.
   pure function sweep_bound(deck, epsilon, first_move) result(sweeps)
      type(deck_type), intent(in) :: deck
      real(wp), intent(in) :: epsilon, first_move
      real(wp) :: sweeps  !! a whole number, or `huge` or more if no count is enough
      real(wp) :: alpha, rate, reach, needed

      alpha = deck%discount_rate%raw
      rate = fastest_rate(deck)
      reach = maxval(deck%holding_cost%raw) + deck%server_cost(0)%raw + deck%turned_away_rate%raw*deck%lost_customer_cost%raw
      reach = max(reach/alpha, first_move)
      if (reach*(alpha + rate) <= epsilon*alpha) then
         sweeps = 0
      else if (rate <= 0) then
         sweeps = 1
      else if (epsilon <= 0) then
         sweeps = huge(sweeps)
      else
         needed = (log(reach) + log(alpha + rate) - log(alpha) - log(epsilon))/log_one_plus(alpha/rate)
         sweeps = max(1.0_wp, aint(needed) + merge(1, 0, aint(needed) < needed))
      end if
   end function sweep_bound

   !> The largest arrival rate plus MBAR*SR. The thesis has no arrivals at K, and no sweep reads ALND(K).
   pure function fastest_rate(deck) result(rate)
      type(deck_type), intent(in) :: deck
      real(wp) :: rate

      rate = maxval(deck%arrival_rate(:deck%capacity - 1)%raw) + deck%max_servers*deck%service_rate%raw
   end function fastest_rate

   !> log(1 + x), which keeps its digits for a small x.
   pure function log_one_plus(x) result(y)
      real(wp), intent(in) :: x
      real(wp) :: y

      if (x < 1) then
         y = 2*atanh(x/(2 + x))
      else
         y = log(1 + x)
      end if
   end function log_one_plus
end module appendix_bound
