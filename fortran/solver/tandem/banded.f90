!> Banded elimination of leak - A without subtraction, after Grassmann, Taksar and Heyman:
!> each pivot is formed as the leak plus the rates that remain, so it is accurate however small.
module tandem_banded
   use kinds, only: wp
   use tandem_chain, only: chain_type
   implicit none(type, external)
   private
   public :: factorise, substitute

contains

   pure subroutine factorise(chain, band)
      type(chain_type), intent(in) :: chain
      !> band(j, x) is the rate from x to x+j; below 0 it becomes a multiplier, and at 0 the pivot.
      real(wp), allocatable, intent(out) :: band(:, :)
      real(wp), parameter :: negligible = 1.0e-290_wp
      real(wp), allocatable :: leak(:), upper(:)
      real(wp) :: share
      integer :: reach, x, i, move

      reach = chain%reach
      allocate (band(-reach:reach, 0:chain%states - 1), source=0.0_wp)
      allocate (leak, source=chain%leak)
      do move = 1, size(chain%offset)
         band(chain%offset(move), :) = band(chain%offset(move), :) + chain%rate(:, move)
      end do
      do x = 0, chain%states - 1
         upper = band(1:, x)
         band(0, x) = leak(x) + sum(upper)
         do i = 1, min(reach, chain%states - 1 - x)
            share = band(-i, x + i)/band(0, x)
            band(-i, x + i) = share
            if (share < negligible) cycle
            band(1 - i:reach - i, x + i) = band(1 - i:reach - i, x + i) + share*upper
            leak(x + i) = leak(x + i) + share*leak(x)
         end do
      end do
   end subroutine factorise

   pure subroutine substitute(reach, band, transposed, x)
      integer, intent(in) :: reach
      real(wp), contiguous, intent(in) :: band(-reach:, 0:)
      logical, intent(in) :: transposed
      real(wp), contiguous, intent(inout) :: x(-reach:)  !! the right-hand side, then the solution
      real(wp) :: known
      integer :: i

      if (transposed) then
         do i = 0, ubound(band, 2)
            known = x(i)/band(0, i)
            x(i) = known
            x(i + 1:i + reach) = x(i + 1:i + reach) + known*band(1:, i)
         end do
         do i = ubound(band, 2), 1, -1
            known = x(i)
            x(i - reach:i - 1) = x(i - reach:i - 1) + known*band(:-1, i)
         end do
      else
         do i = 1, ubound(band, 2)
            x(i) = x(i) + dot_product(band(:-1, i), x(i - reach:i - 1))
         end do
         do i = ubound(band, 2), 0, -1
            x(i) = (x(i) + dot_product(band(reach:1:-1, i), x(i + reach:i + 1:-1)))/band(0, i)
         end do
      end if
   end subroutine substitute
end module tandem_banded
