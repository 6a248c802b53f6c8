!> Both appendix algorithms in the 1982 machine's arithmetic: a 27-bit fraction, cut toward zero,
!> with no guard digit. Such a number is held exactly in a double.
!>
!> Overflow gives minus infinity, and so does any operation on it. It therefore wins every
!> minimum and every pivot search and reaches the result, where the algorithms look for it.
module appendix_univac
   use, intrinsic :: iso_fortran_env, only: int64
   use kinds, only: wp, ip, long, status_done, status_running, status_paused, status_overflow, status_singular
   use appendix_number, only: number, zero
   use appendix_deck, only: deck_type
   use appendix_runs, only: improvement_run, history_type, approximation_run
   implicit none(type, external)
   private
   public :: cut, too_large, operator(+), operator(-), operator(*), operator(/)
   public :: improve_policies, approximate_values

   integer, parameter :: fraction_bits = 27
   integer, parameter :: spare_bits = digits(1.0_wp) - fraction_bits
   real(wp), parameter :: too_large = 2.0_wp**127
   real(wp), parameter :: smallest = 2.0_wp**(-129)
   real(wp), parameter :: overflowed = transfer(shiftl(-1_int64, 52), 1.0_wp)

   include "operators.inc"

contains

   !> A double, cut toward zero to 27 bits and brought into range.
   elemental function cut(a) result(c)
      real(wp), intent(in) :: a
      real(wp) :: c

      c = without_low_bits(a, spare_bits)
      if (abs(a) < smallest) c = 0
      if (.not. abs(a) < too_large) c = overflowed
   end function cut

   elemental function add(a, b) result(c)
      type(number), intent(in) :: a, b
      type(number) :: c
      real(wp) :: larger, smaller
      integer :: lost

      larger = merge(a%raw, b%raw, abs(a%raw) >= abs(b%raw))
      smaller = merge(b%raw, a%raw, abs(a%raw) >= abs(b%raw))
      lost = exponent_field(larger) - exponent_field(smaller)
      if (lost < fraction_bits) then
         c%raw = cut(larger + without_low_bits(smaller, spare_bits + lost))
      else
         c%raw = cut(larger)
      end if
   end function add

   elemental function subtract(a, b) result(c)
      type(number), intent(in) :: a, b
      type(number) :: c

      c = a + (-b)
   end function subtract

   elemental function multiply(a, b) result(c)
      type(number), intent(in) :: a, b
      type(number) :: c
      real(wp) :: rounded, head

      rounded = a%raw*b%raw
      ! The product has up to 54 bits, so the double may have been rounded up onto a 27-bit number.
      ! With a's last bit split off, both partial products are exact and show whether it was.
      if (fits(rounded)) then
         head = without_low_bits(a%raw, spare_bits + 1)
         if (abs((a%raw - head)*b%raw) < abs(rounded - head*b%raw)) rounded = next_toward_zero(rounded)
      end if
      c%raw = cut(rounded)
   end function multiply

   elemental function divide(a, b) result(c)
      type(number), intent(in) :: a, b
      type(number) :: c
      real(wp) :: rounded, head

      rounded = a%raw/b%raw
      ! As in multiply: the quotient was rounded up if its exact product with b exceeds a.
      if (fits(rounded)) then
         head = without_low_bits(rounded, spare_bits + 1)
         if (abs((rounded - head)*b%raw) > abs(a%raw - head*b%raw)) rounded = next_toward_zero(rounded)
      end if
      c%raw = merge(cut(rounded), overflowed, abs(b%raw) < too_large)
   end function divide

   !> Whether a nonzero double has no more than 27 significant bits.
   elemental function fits(a) result(short)
      real(wp), intent(in) :: a
      logical :: short

      short = abs(a) > 0 .and. ibits(transfer(a, 0_int64), 0, spare_bits) == 0
   end function fits

   elemental function without_low_bits(a, bits) result(c)
      real(wp), intent(in) :: a
      integer, intent(in) :: bits
      real(wp) :: c

      c = transfer(iand(transfer(a, 0_int64), shiftl(-1_int64, bits)), a)
   end function without_low_bits

   elemental function next_toward_zero(a) result(c)
      real(wp), intent(in) :: a
      real(wp) :: c

      c = transfer(transfer(a, 0_int64) - 1, a)
   end function next_toward_zero

   elemental function exponent_field(a) result(field)
      real(wp), intent(in) :: a
      integer :: field

      field = int(ibits(transfer(a, 0_int64), 52, 11))
   end function exponent_field

   include "equations.inc"
   include "policy_improvement.inc"
   include "successive_approximation.inc"
end module appendix_univac
