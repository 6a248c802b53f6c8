!> Both appendix algorithms in IEEE double precision.
!> The algorithms are included, not called, so that the four operations compile to single instructions.
module appendix_double
   use kinds, only: wp, ip, long, status_done, status_running, status_paused, status_overflow, status_singular
   use appendix_number, only: number, zero
   use appendix_deck, only: deck_type
   use appendix_runs, only: improvement_run, history_type, approximation_run
   implicit none(type, external)
   private
   public :: improve_policies, approximate_values

   include "operators.inc"

contains

   elemental function add(a, b) result(c)
      type(number), intent(in) :: a, b
      type(number) :: c
      c%raw = a%raw + b%raw
   end function add

   elemental function subtract(a, b) result(c)
      type(number), intent(in) :: a, b
      type(number) :: c
      c%raw = a%raw - b%raw
   end function subtract

   elemental function multiply(a, b) result(c)
      type(number), intent(in) :: a, b
      type(number) :: c
      c%raw = a%raw*b%raw
   end function multiply

   elemental function divide(a, b) result(c)
      type(number), intent(in) :: a, b
      type(number) :: c
      c%raw = a%raw/b%raw
   end function divide

   include "equations.inc"
   include "policy_improvement.inc"
   include "successive_approximation.inc"
end module appendix_double
