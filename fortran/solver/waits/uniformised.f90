!> Steps of the tagged customer's uniformised chain. No term is negative, so no digits cancel.
!>
!> The places k of one state of the station make a run, and a move takes a run to a run at a rate linear
!> in k. So nothing is stored by place but the shares, and only the part of a run that has any is visited.
module waits_uniformised
   use kinds, only: ip, wp
   use waits_sums, only: total
   implicit none(type, external)
   private
   public :: advance

   ! The rows of `run`: its places, the index of place 0 among the shares, and the number in service.
   integer, parameter :: lowest = 1, highest = 2, base = 3, busy = 4
   ! The rows of `link`: the run that a move leads to or -1, its lowest place, and where its slope adds nothing.
   integer, parameter :: to = 1, first = 2, origin = 3

contains

   pure subroutine advance(runs, run, link, chance, slope, stay, dropped, finished, share, started, waiting, taken)
      integer(ip), intent(in) :: runs, run(4, 0:runs - 1), link(3, 4, 0:runs - 1)
      real(wp), intent(in) :: chance(4, 0:runs - 1), slope(4)  !! a move's is chance + slope (k - origin)
      real(wp), intent(in) :: stay(2, 0:runs - 1)  !! the chance of no move: at the lowest place, and at the others
      real(wp), intent(in) :: dropped   !! a smaller share at either end of a run is set to 0
      real(wp), intent(in) :: finished  !! the steps end when no greater share still waits
      real(wp), contiguous, intent(inout) :: share(0:)
      real(wp), intent(out) :: started(:), waiting(:)  !! in each step, and after it
      integer(ip), intent(out) :: taken
      real(wp), allocatable :: other(:), by_run(:)
      integer(ip), allocatable :: held(:, :), reached(:, :)  ! the first and last place with any share

      allocate (other(0:size(share) - 1), by_run(0:runs - 1), source=0.0_wp)
      allocate (held(2, 0:runs - 1), reached(2, 0:runs - 1))
      reached = run(lowest:highest, :)
      call trim_runs(share, reached, held, by_run)
      taken = 0
      do while (taken < size(started))
         taken = taken + 1
         if (mod(taken, 2) == 1) then
            call step(share, other, held, reached, by_run, started(taken), waiting(taken))
         else
            call step(other, share, held, reached, by_run, started(taken), waiting(taken))
         end if
         if (waiting(taken) <= finished) exit
      end do
      if (mod(taken, 2) == 1) share = other

   contains

      !> `new` comes in as zeros, and `old` goes out as zeros.
      pure subroutine step(old, new, held, reached, by_run, served, left)
         real(wp), intent(inout) :: old(0:size(share) - 1), new(0:size(share) - 1)
         integer(ip), intent(inout) :: held(2, 0:runs - 1), reached(2, 0:runs - 1)
         real(wp), intent(out) :: by_run(0:runs - 1), served, left
         integer :: p, q, m, k, low, high, from, till, here, there, gain

         by_run = 0
         reached = held
         do p = 0, runs - 1
            low = held(1, p)
            high = held(2, p)
            if (low > high) cycle
            here = run(base, p)
            do m = 1, 4
               q = link(to, m, p)
               if (q < 0) cycle
               gain = merge(1, 0, m == 1)  ! a departure ahead moves the customer up
               from = max(low, link(first, m, p))
               do k = from, min(high, run(busy, q) + gain)
                  by_run(p) = by_run(p) + old(here + k)*(chance(m, p) + slope(m)*(k - link(origin, m, p)))
               end do
               from = max(from, run(busy, q) + gain + 1)
               till = min(high, run(highest, q) + gain)  ! the last in the queue has no one behind to leave
               if (from > till) cycle
               there = run(base, q) - gain
               call add(till - from + 1, chance(m, p), slope(m), from - link(origin, m, p), old(here + from), new(there + from))
               reached(1, q) = min(reached(1, q), from - gain)
               reached(2, q) = max(reached(2, q), till - gain)
            end do
            new(here + low) = new(here + low) + old(here + low)*stay(merge(1, 2, low == run(lowest, p)), p)
            new(here + low + 1:here + high) = new(here + low + 1:here + high) + old(here + low + 1:here + high)*stay(2, p)
            old(here + low:here + high) = 0
         end do
         served = total(by_run)
         call trim_runs(new, reached, held, by_run)
         left = total(by_run)
      end subroutine step

      !> Narrow each run to the places that matter, and add up their shares.
      pure subroutine trim_runs(shares, reached, held, by_run)
         real(wp), intent(inout) :: shares(0:size(share) - 1)
         integer(ip), intent(in) :: reached(2, 0:runs - 1)
         integer(ip), intent(out) :: held(2, 0:runs - 1)
         real(wp), intent(out) :: by_run(0:runs - 1)
         integer :: p, low, high, here

         do p = 0, runs - 1
            held(:, p) = [huge(low), 0]
            by_run(p) = 0
            if (reached(1, p) > reached(2, p)) cycle
            here = run(base, p)
            do low = reached(1, p), reached(2, p)
               if (shares(here + low) >= dropped) exit
               shares(here + low) = 0
            end do
            if (low > reached(2, p)) cycle
            do high = reached(2, p), low, -1
               if (shares(here + high) >= dropped) exit
               shares(here + high) = 0
            end do
            held(:, p) = [low, high]
            by_run(p) = total(shares(here + low:here + high))
         end do
      end subroutine trim_runs
   end subroutine advance

   pure subroutine add(n, chance, slope, distance, old, new)
      integer, intent(in) :: n, distance
      real(wp), intent(in) :: chance, slope, old(0:n - 1)
      real(wp), intent(inout) :: new(0:n - 1)
      integer :: i

      if (abs(slope) > 0) then
         do i = 0, n - 1
            new(i) = new(i) + old(i)*(chance + slope*(distance + i))
         end do
      else
         new = new + old*chance
      end if
   end subroutine add
end module waits_uniformised
