!> The two algorithms in either arithmetic, as the main programs and the f2py gateway both call them.
!> The arguments are described in policy_improvement.inc and successive_approximation.inc.
module appendix_algorithms
   use kinds, only: wp, ip, long, status_overflow
   use appendix_number, only: number
   use appendix_deck, only: deck_type
   use appendix_runs, only: improvement_run, history_type, approximation_run
   use appendix_double, only: improve_in_double => improve_policies, approximate_in_double => approximate_values
   use appendix_univac, only: improve_in_univac => improve_policies, approximate_in_univac => approximate_values, &
                              cut, too_large
   implicit none(type, external)
   private
   public :: policy_improvement, successive_approximation

   integer(long), parameter, public :: no_pause = huge(1_long)  !! a budget that never runs out

contains

   pure subroutine policy_improvement(deck, univac, cap, budget, run, matrix, status, history)
      type(deck_type), intent(in) :: deck
      logical, intent(in) :: univac
      integer(long), intent(in) :: cap, budget
      type(improvement_run), intent(inout) :: run
      type(number), contiguous, intent(inout) :: matrix(0:, 0:)
      integer(ip), intent(out) :: status
      type(history_type), intent(inout), optional :: history

      if (.not. in_range(deck, univac, 0.0_wp)) then
         status = status_overflow
      else if (univac) then
         call improve_in_univac(cut_deck(deck), cap, budget, run, matrix, status, history)
      else
         call improve_in_double(deck, cap, budget, run, matrix, status, history)
      end if
   end subroutine policy_improvement

   pure subroutine successive_approximation(deck, univac, epsilon, cap, budget, run, status)
      type(deck_type), intent(in) :: deck
      logical, intent(in) :: univac
      real(wp), intent(in) :: epsilon
      integer(long), intent(in) :: cap, budget
      type(approximation_run), intent(inout) :: run
      integer(ip), intent(out) :: status
      real(wp) :: largest_start

      largest_start = 0
      if (run%sweeps == 0 .and. allocated(run%value)) largest_start = maxval(abs(run%value%raw))
      if (.not. in_range(deck, univac, largest_start)) then
         status = status_overflow
      else if (univac) then
         if (allocated(run%value)) run%value%raw = cut(run%value%raw)
         ! An EPS past the arithmetic's range stops the run just as its largest number does.
         call approximate_in_univac(cut_deck(deck), cut(min(epsilon, 1.7e38_wp)), cap, budget, run, status)
      else
         call approximate_in_double(deck, epsilon, cap, budget, run, status)
      end if
   end subroutine successive_approximation

   !> Whether the arithmetic holds the input, and doubles hold all that can come of it.
   !> A double that overflows can lose a minimum and leave no sign, so that is ruled out beforehand.
   pure function in_range(deck, univac, largest_start) result(safe)
      type(deck_type), intent(in) :: deck
      logical, intent(in) :: univac
      real(wp), intent(in) :: largest_start
      logical :: safe
      real(wp) :: holding, serving, arrivals, lost, cost, rate

      holding = maxval(abs(deck%holding_cost%raw))
      serving = maxval(abs(deck%server_cost%raw))
      arrivals = max(maxval(deck%arrival_rate%raw), deck%turned_away_rate%raw)
      lost = abs(deck%lost_customer_cost%raw)
      cost = holding + serving + arrivals*lost
      rate = 1 + deck%discount_rate%raw + arrivals + deck%max_servers*deck%service_rate%raw
      safe = rate*max(cost/deck%discount_rate%raw, largest_start, 1.0_wp) < 1e305_wp
      if (univac) safe = safe .and. &
         max(holding, serving, arrivals, lost, deck%discount_rate%raw, deck%service_rate%raw, largest_start) < too_large
   end function in_range

   !> The deck as the 1982 machine held it.
   pure function cut_deck(deck) result(held)
      type(deck_type), intent(in) :: deck
      type(deck_type) :: held

      held = deck
      held%discount_rate%raw = cut(deck%discount_rate%raw)
      held%lost_customer_cost%raw = cut(deck%lost_customer_cost%raw)
      held%service_rate%raw = cut(deck%service_rate%raw)
      held%turned_away_rate%raw = cut(deck%turned_away_rate%raw)
      held%server_cost%raw = cut(deck%server_cost%raw)
      held%holding_cost%raw = cut(deck%holding_cost%raw)
      held%arrival_rate%raw = cut(deck%arrival_rate%raw)
   end function cut_deck
end module appendix_algorithms
