!> What f2py wraps of the 1982 port. `cards` is ALF, L, SR, GR, C, H and ALND in one array;
!> `univac` selects the arithmetic. The other arguments are described where they are used.
module appendix
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   implicit none(type, external)
   private
   public :: start, improve, approximate, error_bound, univac_operations

contains

   subroutine start(numbers, states, cards, univac, rate_at_capacity, value)
      use appendix_deck, only: new_deck
      use appendix_double, only: in_double => starting_value
      use appendix_univac, only: in_univac => starting_value, cut
      !f2py threadsafe
      !f2py intent(hide) numbers
      integer(c_int), intent(in) :: numbers, states
      real(c_double), intent(in) :: cards(numbers), rate_at_capacity
      logical, intent(in) :: univac
      real(c_double), intent(out) :: value(states)

      if (univac) then
         call in_univac(new_deck(cut(cards), states - 1), cut(rate_at_capacity), value)
      else
         call in_double(new_deck(cards, states - 1), rate_at_capacity, value)
      end if
   end subroutine start

   subroutine improve(numbers, states, cards, univac, previous, budget, column, matrix, policy, value, status)
      use appendix_deck, only: new_deck
      use appendix_double, only: in_double => improvement_step
      use appendix_univac, only: in_univac => improvement_step, cut
      !f2py threadsafe
      !f2py intent(hide) numbers, states
      !f2py intent(in, out) column
      integer(c_int), intent(in) :: numbers, states, budget
      real(c_double), intent(in) :: cards(numbers), previous(states)
      logical, intent(in) :: univac
      integer(c_int), intent(inout) :: column, policy(states)
      real(c_double), intent(inout) :: matrix(states + 1, states), value(states)
      integer(c_int), intent(out) :: status

      if (univac) then
         call in_univac(new_deck(cut(cards), states - 1), previous, budget, column, matrix, policy, value, status)
      else
         call in_double(new_deck(cards, states - 1), previous, budget, column, matrix, policy, value, status)
      end if
   end subroutine improve

   subroutine approximate(numbers, states, cards, univac, first, epsilon, budget, value, previous, policy, sweeps, status)
      use appendix_deck, only: new_deck
      use appendix_double, only: in_double => approximate
      use appendix_univac, only: in_univac => approximate, cut
      !f2py threadsafe
      !f2py intent(hide) numbers, states
      integer(c_int), intent(in) :: numbers, states, budget
      real(c_double), intent(in) :: cards(numbers), first(states), epsilon
      logical, intent(in) :: univac
      real(c_double), intent(out) :: value(states), previous(states)
      integer(c_int), intent(out) :: policy(states), sweeps, status

      if (univac) then
         value = cut(first)
         call in_univac(new_deck(cut(cards), states - 1), cut(epsilon), budget, value, previous, policy, sweeps, status)
      else
         value = first
         call in_double(new_deck(cards, states - 1), epsilon, budget, value, previous, policy, sweeps, status)
      end if
   end subroutine approximate

   subroutine error_bound(numbers, states, cards, value, bound)
      use appendix_deck, only: new_deck
      use appendix_bound, only: distance_bound
      !f2py threadsafe
      !f2py intent(hide) numbers, states
      integer(c_int), intent(in) :: numbers, states
      real(c_double), intent(in) :: cards(numbers), value(states)
      real(c_double), intent(out) :: bound

      bound = distance_bound(new_deck(cards, states - 1), value)
   end subroutine error_bound

   !> The four operations on their own, so that they can be tested against exact rationals.
   subroutine univac_operations(a, b, results)
      use appendix_univac, only: add, subtract, multiply, divide
      real(c_double), intent(in) :: a, b
      real(c_double), intent(out) :: results(4)

      results = [add(a, b), subtract(a, b), multiply(a, b), divide(a, b)]
   end subroutine univac_operations
end module appendix
