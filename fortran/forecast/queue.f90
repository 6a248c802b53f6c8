!> The distribution of the number of customers present, while the rates and the crew are constant.
!>
!> A distribution is held on a window of states: p(first), ..., p(last). All others have probability 0.
module forecast_queue
   use kinds, only: ip, wp
   use transient_birth_death, only: carry_forward
   use transient_poisson, only: poisson_reach, poisson_weights
   implicit none(type, external)
   private
   public :: departures, choose_window, carry_queue, release_servers, find_support

   type, public :: queue_rates
      real(wp) :: arrival
      real(wp) :: service  !! of each busy server
      real(wp) :: abandon  !! of each waiting customer
      integer(ip) :: servers
   end type queue_rates

   real(wp), parameter :: negligible = 1.0e-100_wp  !! a smaller probability is taken as 0, before it underflows

contains

   !> The rate at which customers leave when n are present.
   elemental real(wp) function departures(rates, n)
      type(queue_rates), intent(in) :: rates
      integer(ip), intent(in) :: n

      departures = rates%service*min(n, rates%servers) + rates%abandon*max(n - rates%servers, 0)
   end function departures

   !> Predict the states that the queue will reach within `duration`, but for a probability of about `tolerance`.
   !>
   !> Away from the likeliest state, probabilities fall at least as fast as in the steady state, unless they are
   !> already greater. Nor does the queue outrun a random walk that has the rates of the window's present edge.
   pure subroutine choose_window(first, p, rates, duration, tolerance, lowest, highest)
      integer(ip), intent(in) :: first
      real(wp), intent(in) :: p(first:)
      type(queue_rates), intent(in) :: rates
      real(wp), intent(in) :: duration, tolerance
      integer(ip), intent(out) :: lowest, highest
      real(wp) :: envelope, limit, leaving
      integer(ip) :: last, mode

      last = ubound(p, 1)
      mode = first - 1 + maxloc(p, 1)

      limit = last + furthest(rates%arrival, departures(rates, last))
      envelope = 1
      highest = mode
      do while (highest < last .or. (envelope*rates%arrival*duration > tolerance .and. highest < limit))
         highest = highest + 1
         leaving = departures(rates, highest)
         if (leaving > rates%arrival) envelope = envelope*(rates%arrival/leaving)
         if (highest <= last) envelope = max(envelope, p(highest))
      end do

      limit = first - furthest(departures(rates, first), rates%arrival)
      envelope = 1
      lowest = mode
      do
         leaving = departures(rates, lowest)
         if (lowest <= first .and. (envelope*leaving*duration <= tolerance .or. lowest <= limit)) exit
         lowest = lowest - 1
         if (leaving < rates%arrival) envelope = envelope*(leaving/rates%arrival)
         if (lowest >= first) envelope = max(envelope, p(lowest))
      end do

   contains

      !> How far a random walk with these rates may get, by Bernstein's inequality.
      pure real(wp) function furthest(onward, back)
         real(wp), intent(in) :: onward, back

         furthest = max(onward - back, 0.0_wp)*duration + sqrt(-2*log(tolerance)*(onward + back)*duration) - log(tolerance)
      end function furthest
   end subroutine choose_window

   !> Carry the distribution through each of the durations in turn, on the window from `lowest` to `highest`.
   pure subroutine carry_queue(first, p, rates, lowest, highest, durations, tolerance, after, time_in, lost, steps)
      integer(ip), intent(in) :: first, lowest, highest
      real(wp), intent(in) :: p(:), durations(:)
      type(queue_rates), intent(in) :: rates
      real(wp), intent(in) :: tolerance  !! for the Poisson weights of all the durations together
      real(wp), intent(out) :: after(lowest:highest, size(durations))  !! the distribution at the end of each
      real(wp), intent(out) :: time_in(lowest:highest)                 !! the mean time spent in each state
      real(wp), intent(out) :: lost      !! the probability of leaving the window
      integer(ip), intent(out) :: steps
      real(wp), allocatable :: up(:), stay(:), down(:), now(:), visits(:), work(:, :), at(:), beyond(:)
      real(wp) :: rate
      integer(ip) :: n, k, last

      n = highest - lowest + 1
      allocate (up(lowest:highest), stay(lowest:highest), down(lowest:highest), now(lowest:highest), visits(n), work(0:n + 1, 4))
      rate = max(rates%arrival + departures(rates, highest), 1/sum(durations))
      up = rates%arrival/rate
      do k = lowest, highest
         down(k) = departures(rates, k)/rate
         stay(k) = (rate - (rates%arrival + departures(rates, k)))/rate
      end do
      now = 0
      now(first:first + size(p) - 1) = p
      time_in = 0
      steps = 0
      do k = 1, size(durations)
         ! One more step makes the time integral as accurate as the distribution.
         last = poisson_reach(rate*durations(k), tolerance/size(durations)) + 1
         allocate (at(0:last), beyond(0:last))
         call poisson_weights(rate*durations(k), at, beyond)
         call carry_forward(n, up, stay, down, at, beyond, now, visits, work)
         deallocate (at, beyond)
         after(:, k) = now
         time_in = time_in + visits/rate
         steps = steps + last
      end do
      lost = rates%arrival*time_in(highest) + departures(rates, lowest)*time_in(lowest)
   end subroutine carry_queue

   !> The distribution once `leavers` of the servers, chosen at random, have gone and taken their customers along.
   !>
   !> They leave one by one. With n customers present and s servers left, the next is busy with probability min(n, s) / s.
   pure subroutine release_servers(first, p, servers, leavers, lowest, after)
      integer(ip), intent(in) :: first, servers, leavers
      real(wp), intent(in) :: p(:)
      integer(ip), intent(in) :: lowest  !! max(first - leavers, 0)
      real(wp), intent(out) :: after(lowest:first + size(p) - 1)
      real(wp) :: each
      integer(ip) :: s, n, low, high

      after = 0
      after(first:) = p
      low = first
      high = ubound(after, 1)
      do s = servers, servers - leavers + 1, -1
         each = 1.0_wp/s
         low = max(low - 1, 0)
         do n = low, high - 1
            after(n) = (after(n)*max(s - n, 0) + after(n + 1)*min(n + 1, s))*each
         end do
         after(high) = after(high)*max(s - high, 0)*each
         do while (after(high) < negligible .and. high > low)
            after(high) = 0
            high = high - 1
         end do
         do while (after(low) < negligible .and. low < high)
            after(low) = 0
            low = low + 1
         end do
      end do
   end subroutine release_servers

   !> The shortest slice p[start:past], as Python counts, that leaves out at most `tolerance` at each end.
   pure subroutine find_support(p, tolerance, start, past, dropped)
      real(wp), intent(in) :: p(0:), tolerance
      integer(ip), intent(out) :: start, past
      real(wp), intent(out) :: dropped
      real(wp) :: below, above

      above = 0
      do past = size(p), 1, -1
         if (above + abs(p(past - 1)) > tolerance) exit
         above = above + abs(p(past - 1))
      end do
      below = 0
      do start = 0, past - 2
         if (below + abs(p(start)) > tolerance) exit
         below = below + abs(p(start))
      end do
      dropped = below + above
   end subroutine find_support
end module forecast_queue
