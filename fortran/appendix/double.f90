!> Both appendix programs in IEEE double precision.
!> The algorithms are included, not called, so that the four operations compile to single instructions.
module appendix_double
   use kinds, only: wp, ip, status_done, status_running, status_paused, status_overflow, status_singular
   use appendix_deck, only: deck_type
   implicit none(type, external)
   private
   public :: starting_value, improvement_step, approximate

contains

   elemental function add(a, b) result(c)
      real(wp), intent(in) :: a, b
      real(wp) :: c
      c = a + b
   end function add

   elemental function subtract(a, b) result(c)
      real(wp), intent(in) :: a, b
      real(wp) :: c
      c = a - b
   end function subtract

   elemental function multiply(a, b) result(c)
      real(wp), intent(in) :: a, b
      real(wp) :: c
      c = a*b
   end function multiply

   elemental function divide(a, b) result(c)
      real(wp), intent(in) :: a, b
      real(wp) :: c
      c = a/b
   end function divide

   include "equations.inc"
   include "policy_improvement.inc"
   include "successive_approximation.inc"
end module appendix_double
