!> The place in the queue that an arrival of each priority class would get, through one period.
!>
!> Class 1 is the most urgent. An arrival of class k waits behind those who were handed over and those of classes 1 to k.
!> Let ahead(m, k) be the probability that all servers are busy and m such customers wait. With c the crew's capacity
!> and theta the rate at which each gives up, m rises at the arrival rate of classes 1 to k, and falls at rate c + m theta.
!> The last idle server is taken, and the first falls idle, only while no one waits. So `ahead` moves as a birth-death
!> process with a source at m = 0, and that source is the net flow of the number present from servers - 1 to servers.
!> The joint distribution of m and the number present is never needed.
module priorities_ahead
   use forecast_queue, only: choose_window, departures, queue_rates, release_servers
   use kinds, only: ip, wp
   use transient_poisson, only: poisson_reach, poisson_weights
   implicit none(type, external)
   private
   public :: change_crew, choose_places, carry_ahead

   !> The kinds of cohort that a period makes of its arrivals. Each is a column of shares of those arrivals, by place.
   integer(ip), parameter, public :: arriving_at = 1    !! those of one moment, at their first places
   integer(ip), parameter, public :: arriving_until = 2 !! all until some moment, at their first places
   integer(ip), parameter, public :: left_waiting = 3   !! all of the period who still wait at its end

   !> One step of the uniformised chains, laid end to end: the number present, whose states from `servers` on are the last
   !> class's places; the places of the other classes, in falling order; and, if wanted, as many for `left_waiting`.
   type :: chains_type
      real(wp), allocatable :: from_below(:), stay(:), from_above(:)
      integer(ip), allocatable :: head(:)  !! the index of each class's place 0
      integer(ip) :: present               !! the number of states of the number present
      integer(ip) :: shift                 !! from a class's place to the same place of its `left_waiting`, or 0
      real(wp) :: rate                     !! of the steps
   end type chains_type

   real(wp), parameter :: trace = 1.0e-200_wp  !! is added at each step, to keep clear of slow subnormal numbers

contains

   !> The number present and the places of each class, just after the crew has changed from `before` to `servers`.
   !>
   !> New servers take customers from the head of the queue, and those who hand over put theirs back there. The caller
   !> has moved `ahead` by that many places. This adds the handed-over customers of a crew that was not all busy, and
   !> then sets place 0 so that each column sums to the probability that all are busy.
   pure subroutine change_crew(first, p, before, servers, hand_over, lowest, after, ahead)
      integer(ip), intent(in) :: first, before, servers
      integer(ip), intent(in) :: lowest  !! `first`, less the servers who leave with their customers, but at least 0
      real(wp), intent(in) :: p(first:)
      logical, intent(in) :: hand_over
      real(wp), intent(out) :: after(lowest:ubound(p, 1))
      real(wp), intent(inout) :: ahead(0:, :)
      real(wp) :: all_busy
      integer(ip) :: n, k

      if (servers < before .and. .not. hand_over) then
         call release_servers(first, p, before, before - servers, lowest, after)
      else
         after = p
         do n = max(servers, first), min(before - 1, ubound(p, 1))
            ahead(n - servers, :) = p(n)
         end do
      end if
      all_busy = sum(after(max(servers, lowest):))
      do k = 1, size(ahead, 2)
         ahead(0, k) = all_busy - sum(ahead(1:, k))
      end do
   end subroutine change_crew

   !> Predict the least number present, and each class's furthest place, but for a probability of about `tolerance`.
   pure subroutine choose_places(first, p, ahead, arrivals, rates, duration, tolerance, lowest, top)
      integer(ip), intent(in) :: first
      real(wp), intent(in) :: p(first:), ahead(0:, :), duration, tolerance
      real(wp), intent(in) :: arrivals(0:)  !! entry k is the rate of classes 1 to k
      type(queue_rates), intent(in) :: rates
      integer(ip), intent(out) :: lowest, top(:)
      integer(ip) :: highest, unused, k

      call choose_window(first, p, rates, duration, tolerance, lowest, highest)
      lowest = min(lowest, rates%servers)
      top = max(highest - rates%servers, 0)
      do k = 1, size(top) - 1  ! place m is left as fast as state m + 1 of a queue with one server, or faster
         call choose_window(1, ahead(:last_place(ahead(:, k)), k), &
                            queue_rates(arrivals(k), rates%service*rates%servers, rates%abandon, 1), &
                            duration, tolerance, unused, highest)
         top(k) = min(top(k), highest - 1)
      end do
   end subroutine choose_places

   !> The last place with a positive share, or 0.
   pure integer(ip) function last_place(shares)
      real(wp), intent(in) :: shares(0:)

      do last_place = ubound(shares, 1), 1, -1
         if (shares(last_place) > 0) exit
      end do
   end function last_place

   !> Carry the number present and the classes' places through a period, and make cohorts of its arrivals.
   !>
   !> The chains reflect at the ends of their windows, and `lost` bounds the probability that this makes a difference.
   pure subroutine carry_ahead(lowest, p, ahead, top, arrivals, rates, moments, tolerance, &
                               kind_of, class_of, moment_of, weight_of, cohorts, waited, average, lost, steps)
      integer(ip), intent(in) :: lowest, top(:)
      real(wp), intent(inout) :: p(lowest:), ahead(0:, :)  !! at the period's start, and then at its end
      real(wp), intent(in) :: arrivals(0:)                 !! entry k is the rate of classes 1 to k
      type(queue_rates), intent(in) :: rates
      real(wp), intent(in) :: moments(0:)                  !! rising times, from 0 to the period's length
      real(wp), intent(in) :: tolerance                    !! for the Poisson weights
      integer(ip), intent(in) :: kind_of(:), class_of(:), moment_of(:)  !! of each cohort, in the order of their moments
      real(wp), intent(in) :: weight_of(:)                 !! for `arriving_at`, the cohort's share of the arrivals
      real(wp), intent(inout) :: cohorts(0:, :)            !! 0 on entry
      real(wp), intent(out) :: waited(:)                   !! for `left_waiting`, the arrivals' mean wait so far
      real(wp), intent(out) :: average(lowest:)            !! the distribution of the number present, over the period
      real(wp), intent(out) :: lost
      integer(ip), intent(out) :: steps
      type(chains_type) :: chains
      real(wp), allocatable :: now(:), visits(:), work(:, :), at(:), beyond(:)
      real(wp) :: length
      integer(ip) :: n, k, c, moment, last, classes

      classes = size(top)
      length = moments(ubound(moments, 1))
      call lay_out(lowest, top, arrivals, rates, length, any(kind_of == left_waiting), chains)
      n = size(chains%stay)
      last = poisson_reach(chains%rate*length, tolerance/size(moments)) + 1
      allocate (now(n), visits(n), work(0:n + 1, 2), at(0:last), beyond(0:last), source=0.0_wp)
      now(:chains%present) = p
      do k = 1, classes - 1
         now(chains%head(k):chains%head(k) + top(k)) = ahead(:top(k), k)
      end do

      waited = 0
      steps = 0
      moment = 0
      do c = 1, size(kind_of) + 1
         do while (moment < ubound(moments, 1))
            if (c <= size(kind_of)) then
               if (moment_of(c) == moment) exit
            end if
            moment = moment + 1
            associate (mean => chains%rate*(moments(moment) - moments(moment - 1)))
               last = poisson_reach(mean, tolerance/size(moments)) + 1  ! one more, for the time integral
               call poisson_weights(mean, at(:last), beyond(:last))
            end associate
            call carry_chains(n, chains, at(:last), beyond(:last), now, visits, work)
            steps = steps + last
         end do
         if (c > size(kind_of)) exit
         associate (i => chains%head(class_of(c)), m => top(class_of(c)), shift => chains%shift, total => chains%rate*length)
            select case (kind_of(c))
            case (arriving_at)
               cohorts(:m, c) = now(i:i + m)*weight_of(c)
            case (arriving_until)
               cohorts(:m, c) = visits(i:i + m)/total
            case default
               cohorts(:m, c) = now(i + shift:i + shift + m)/total
               waited(c) = sum(visits(i + shift:i + shift + m))/(total*chains%rate)
            end select
         end associate
      end do

      p = now(:chains%present)
      average = visits(:chains%present)/sum(visits(:chains%present))
      lost = departures(rates, lowest)*visits(1)
      ahead = 0
      do k = 1, classes
         ahead(:top(k), k) = now(chains%head(k):chains%head(k) + top(k))
         lost = lost + arrivals(k)*abs(visits(chains%head(k) + top(k)))
      end do
      lost = lost/chains%rate
   end subroutine carry_ahead

   !> The probabilities of one step, for all the chains.
   pure subroutine lay_out(lowest, top, arrivals, rates, length, with_waits, chains)
      integer(ip), intent(in) :: lowest, top(:)
      real(wp), intent(in) :: arrivals(0:), length
      type(queue_rates), intent(in) :: rates
      logical, intent(in) :: with_waits
      type(chains_type), intent(out) :: chains
      real(wp), allocatable :: up(:), down(:), out(:)  ! the rates to the next state, to the one before, and of leaving
      integer(ip) :: n, k, m, i

      allocate (chains%head(size(top)))
      n = rates%servers - lowest
      do k = size(top), 1, -1
         chains%head(k) = n + 1
         n = n + top(k) + 1
      end do
      chains%present = chains%head(size(top)) + top(size(top))
      chains%shift = merge(sum(top + 1), 0, with_waits)
      n = n + chains%shift
      allocate (up(0:n), down(n + 1), out(n), source=0.0_wp)

      up(1:chains%present - 1) = rates%arrival
      do i = 2, chains%present
         down(i) = departures(rates, lowest + i - 1)
      end do
      do k = 1, size(top)
         i = chains%head(k)
         up(i:i + top(k) - 1) = arrivals(k)
         do m = 1, top(k)
            down(i + m) = departures(rates, rates%servers + m)
         end do
         if (.not. with_waits) cycle
         i = i + chains%shift  ! one who waits is pushed back only by more urgent classes, and leaves
         up(i:i + top(k) - 1) = arrivals(k - 1)
         down(i + 1:i + top(k)) = down(chains%head(k) + 1:chains%head(k) + top(k))
         out(i:i + top(k)) = rates%abandon
         out(i) = out(i) + departures(rates, rates%servers)
      end do
      out = out + up(1:n) + down(1:n)
      chains%rate = max(maxval(out), 1/length)
      chains%from_below = up(0:n - 1)/chains%rate
      chains%from_above = down(2:n + 1)/chains%rate
      chains%stay = (chains%rate - out)/chains%rate
   end subroutine lay_out

   !> Replace `now` by its sum over the steps with the weights `at`, and add its sum with the weights `beyond` to `visits`.
   !>
   !> `left_waiting` gains the places of an arrival at each step, so it is scaled by the period's mean number of steps.
   pure subroutine carry_chains(n, chains, at, beyond, now, visits, work)
      integer(ip), intent(in) :: n
      type(chains_type), intent(in) :: chains
      real(wp), intent(in) :: at(0:), beyond(0:)
      real(wp), intent(inout) :: now(n), visits(n), work(0:n + 1, 2)
      real(wp) :: flow
      integer(ip) :: step, old, new, full, k, i

      full = chains%head(size(chains%head))  ! the state in which the last server has just been taken
      work(1:n, 1) = now
      now = 0
      do step = 0, ubound(at, 1)
         old = 1 + mod(step, 2)
         new = 3 - old
         call step_forward(n, chains%from_below, chains%stay, chains%from_above, at(step), beyond(step), &
                           work(0, old), work(1, new), now, visits)
         if (full > 1) then
            flow = chains%from_below(full)*work(full - 1, old) - chains%from_above(full - 1)*work(full, old)
            do k = 1, size(chains%head) - 1
               work(chains%head(k), new) = work(chains%head(k), new) + flow
            end do
         end if
         if (chains%shift > 0) call add(chains%shift, work(full, old), work(full + chains%shift, new))
      end do
   end subroutine carry_chains

   !> Add `old` to the two weighted sums, and take one step from it.
   pure subroutine step_forward(n, from_below, stay, from_above, at, beyond, old, new, now, visits)
      integer(ip), intent(in) :: n
      real(wp), intent(in) :: from_below(n), stay(n), from_above(n), at, beyond, old(0:n + 1)
      real(wp), intent(out) :: new(n)
      real(wp), intent(inout) :: now(n), visits(n)

      new = (from_below*old(0:n - 1) + trace) + (stay*old(1:n) + from_above*old(2:n + 1))
      visits = visits + beyond*old(1:n)
      if (at > 1.0e-22_wp) now = now + at*old(1:n)
   end subroutine step_forward

   pure subroutine add(n, addition, total)
      integer(ip), intent(in) :: n
      real(wp), intent(in) :: addition(n)
      real(wp), intent(inout) :: total(n)

      total = total + addition
   end subroutine add
end module priorities_ahead
