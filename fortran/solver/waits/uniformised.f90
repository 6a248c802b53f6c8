!> Steps of the tagged customer's uniformised chain. No term is negative, so no digits cancel.
module waits_uniformised
   use kinds, only: ip, wp
   use waits_sums, only: block_size, total
   implicit none(type, external)
   private
   public :: advance

contains

   pure subroutine advance(n, destination, move, stay, start, dropped, finished, share, started, waiting, taken)
      integer(ip), intent(in) :: n, destination(4, 0:n - 1)
      real(wp), intent(in) :: move(4, 0:n - 1), stay(0:n - 1), start(0:n - 1)  !! chances in one step
      real(wp), intent(in) :: dropped   !! a state with a smaller share is passed over
      real(wp), intent(in) :: finished  !! the steps end when no greater share still waits
      real(wp), intent(inout) :: share(0:n - 1)
      real(wp), intent(out) :: started(:), waiting(:)  !! in each step, and after it
      integer(ip), intent(out) :: taken
      real(wp), allocatable :: other(:)

      allocate (other(0:n - 1), source=0.0_wp)
      taken = 0
      do while (taken < size(started))
         taken = taken + 1
         if (mod(taken, 2) == 1) then
            call step(share, other, started(taken), waiting(taken))
         else
            call step(other, share, started(taken), waiting(taken))
         end if
         if (waiting(taken) <= finished) exit
      end do
      if (mod(taken, 2) == 1) share = other

   contains

      !> `new` comes in as zeros, and `old` goes out as zeros.
      pure subroutine step(old, new, served, left)
         real(wp), intent(inout) :: old(0:n - 1), new(0:n - 1)
         real(wp), intent(out) :: served, left
         real(wp) :: part, here
         integer :: first, i, m

         served = 0
         do first = 0, n - 1, block_size
            part = 0
            do i = first, min(first + block_size, n) - 1
               here = old(i)
               old(i) = 0
               if (here < dropped) cycle
               part = part + here*start(i)
               new(i) = new(i) + here*stay(i)
               do m = 1, 4
                  new(destination(m, i)) = new(destination(m, i)) + here*move(m, i)
               end do
            end do
            served = served + part
         end do
         left = total(new)
      end subroutine step
   end subroutine advance
end module waits_uniformised
