!> Customers of one priority class who are waiting, followed by their place in the queue.
!>
!> Place m has m others waiting ahead. It is left for place m - 1, or for service if m = 0, at rate c + m theta, where c is
!> the crew's capacity and theta the rate at which each customer gives up. It is left for place m + 1 when a more urgent
!> customer arrives. The customer also gives up, at rate theta. A cohort is a column of shares by place.
module priorities_cohorts
   use forecast_queue, only: departures, find_support, queue_rates
   use kinds, only: ip, wp
   use transient_birth_death, only: carry_forward
   use transient_poisson, only: poisson_reach, poisson_weights
   implicit none(type, external)
   private
   public :: move_up, follow_cohort

   real(wp), parameter :: first_piece = 100  !! the mean number of steps before a cohort is first trimmed again

contains

   !> Move everyone up by some places, or back if that is negative. `started` is the share that passes place 0.
   pure subroutine move_up(places, shares, moved, started)
      integer(ip), intent(in) :: places
      real(wp), intent(in) :: shares(0:)
      real(wp), intent(out) :: moved(0:)  !! has room for all who move back
      real(wp), intent(out) :: started
      integer(ip) :: staying

      staying = min(max(places, 0), size(shares))  ! the first place that still waits
      started = sum(shares(:staying - 1))
      moved = 0
      moved(max(-places, 0):ubound(shares, 1) - places) = shares(staying:)
   end subroutine move_up

   !> Follow a cohort for a time, in ever longer pieces, until that is over or no one is left.
   !>
   !> Those who are pushed back past the last place are lost. That is no likelier than that the class's queue reaches it.
   pure subroutine follow_cohort(shares, urgent, rates, duration, until_deadline, tolerance, started, waited, dropped)
      real(wp), contiguous, intent(inout) :: shares(0:)
      real(wp), intent(in) :: urgent          !! the arrival rate of the more urgent classes
      type(queue_rates), intent(in) :: rates
      real(wp), intent(in) :: duration, tolerance
      logical, intent(in) :: until_deadline   !! if so only `started` is wanted, and places too far back are left out
      real(wp), intent(out) :: started        !! the share whose service starts
      real(wp), intent(out) :: waited         !! the integral of the share that waits
      real(wp), intent(inout) :: dropped      !! gains a bound on the error of `started`
      real(wp), allocatable :: work(:, :), weights(:, :)
      real(wp) :: rate, left, piece, trimmed
      integer(ip) :: first, past, low, high, last, m, n

      started = 0
      waited = 0
      left = duration
      piece = 0
      do while (left > 0)
         call find_support(shares, tolerance, first, past, trimmed)
         dropped = dropped + trimmed
         shares(past:) = 0
         shares(:first - 1) = 0
         if (past == 0) return
         high = merge(ubound(shares, 1), past - 1, urgent > 0)
         rate = max(urgent + departures(rates, rates%servers + high + 1), 1/duration)
         if (until_deadline) then
            past = min(past, poisson_reach((rate - urgent)*left, tolerance))
            dropped = dropped + tolerance
            shares(past:) = 0
            if (past <= first) return
         end if
         piece = max(2*piece, first_piece/rate)
         if (left < 2*piece) piece = left
         left = left - piece

         last = poisson_reach(rate*piece, tolerance) + 1  ! one more, for the time integral
         low = max(first - last, 0)
         high = min(high, past + poisson_reach(urgent*piece, tolerance))
         n = high - low + 1
         allocate (work(0:n + 1, 8), weights(0:last, 2))
         associate (up => work(1:n, 5), stay => work(1:n, 6), down => work(1:n, 7), visits => work(1:n, 8))
            do m = 1, n
               down(m) = departures(rates, rates%servers + low + m - 1)*(1/rate)
            end do
            up = urgent/rate
            stay = 1 - (urgent + rates%abandon)/rate - down
            call poisson_weights(rate*piece, weights(:, 1), weights(:, 2))
            call carry_forward(n, up, stay, down, weights(:, 1), weights(:, 2), shares(low:high), visits, work(:, 1:4))
            if (low == 0) started = started + down(1)*visits(1)
            waited = waited + sum(visits)/rate
         end associate
         deallocate (work, weights)
         dropped = dropped + 2*tolerance
      end do
   end subroutine follow_cohort
end module priorities_cohorts
