!> The queue on a graded grid, carried through a period by Pade steps.
!>
!> With s servers, cell i stands for i customers up to s, and for s + places(i - s) from there on. The places are 0, 1, 2,
!> and so on at first, and then lie further and further apart. The rates between cells give the number present its true
!> drift and variance. They are the true rates where cells are one apart, and may be negative elsewhere.
module forecast_grid
   use forecast_pade, only: lanes, pade_steps
   use kinds, only: ip, wp
   implicit none(type, external)
   private
   public :: advance_queues, carry_back, release_each, scatter_each

   ! What `advance_queues` gives of each group of queues. The samples at the given times follow.
   integer(ip), parameter :: at_start = 1, at_end = 2, over_time = 3, over_arrivals = 4

contains

   !> Carry each column of p through a period, and add it into the mixtures of its group.
   !>
   !> Rates are per period. A column may be a difference of distributions. Neighbouring columns are solved together, on
   !> one window of cells and with the most steps that any of them asks for, so they should have similar arrival rates.
   pure subroutine advance_queues(places, p, arrivals, service, abandon, servers, times, steps, tolerances, groups, &
                                  weights, after, mixed, used)
      real(wp), intent(in) :: places(0:), p(0:, :), arrivals(:), service, abandon
      integer(ip), intent(in) :: servers
      real(wp), intent(in) :: times(:)       !! at which to sample, as shares of the period; the last is 1
      real(wp), intent(in) :: steps(:)       !! for each column
      real(wp), intent(in) :: tolerances(:)  !! for each column, the probability of a cell that may be left out
      integer(ip), intent(in) :: groups(:)   !! of each column, from 0
      real(wp), intent(in) :: weights(:, :)  !! of each column in its group: over time, and over arrivals
      real(wp), intent(out) :: after(0:, :), mixed(0:, :, 0:)
      integer(ip), intent(out) :: used       !! the number of cells; later ones hold 0
      real(wp), allocatable :: number(:), leaving(:), envelope(:)
      real(wp), allocatable :: below(:, :), diagonal(:, :), above(:, :), y(:, :), mean(:, :), work(:, :)
      real(wp) :: arrival(lanes), rise(lanes), fall(lanes), time
      integer(ip) :: top, first, last, low, high, i, k, l

      top = ubound(after, 1)
      allocate (number(-1:top + 1), leaving(0:top), envelope(0:top), work(8*lanes, -1:top))
      allocate (below(lanes, 0:top + 1), diagonal(lanes, 0:top), above(lanes, -1:top), y(lanes, 0:top), mean(lanes, 0:top))
      do i = -1, top + 1
         number(i) = min(i, servers) + places(max(i - servers, 0))
      end do
      do i = 0, top
         leaving(i) = service*min(i, servers) + abandon*places(max(i - servers, 0))
      end do
      after = 0
      mixed = 0
      used = 1
      do first = 1, size(p, 2), lanes
         last = min(first + lanes - 1, size(p, 2))
         envelope = 0
         do k = first, last
            envelope(:ubound(p, 1)) = max(envelope(:ubound(p, 1)), abs(p(:, k))*(1/tolerances(k)))
         end do
         call choose_cells(number, leaving, envelope, minval(arrivals(first:last)), maxval(arrivals(first:last)), low, high)
         used = max(used, high + 1)

         y(:, low:high) = 0
         mean(:, low:high) = 0
         arrival = arrivals(last)
         arrival(:last - first + 1) = arrivals(first:last)
         below(:, low) = 0
         above(:, high) = 0
         do i = low, high
            call cell_rates(arrival, leaving(i), number(i) - number(i - 1), number(i + 1) - number(i), rise, fall)
            if (i == low) fall = 0
            if (i == high) rise = 0
            below(:, i + 1) = rise
            diagonal(:, i) = -(rise + fall)
            above(:, i - 1) = fall
         end do
         do k = first, last  ! What lies outside the window is put on its edges.
            l = k - first + 1
            i = min(high, ubound(p, 1))
            y(l, low:i) = p(low:i, k)
            y(l, low) = y(l, low) + sum(p(:low - 1, k))
            y(l, high) = y(l, high) + sum(p(i + 1:, k))
         end do

         call mix(y, weights(:, 1), mixed(:, at_start, :))
         time = 0
         do k = 1, size(times)
            call pade_steps(high - low + 1, below(1, low), diagonal(1, low), above(1, low), time, times(k), &
                            maxval(steps(first:last)), y(1, low), mean(1, low), work)
            if (k < size(times)) call mix(y, weights(:, 2), mixed(:, over_arrivals + k, :))
            time = times(k)
         end do
         call mix(y, weights(:, 1), mixed(:, at_end, :))
         call mix(mean, weights(:, 1), mixed(:, over_time, :))
         call mix(mean, weights(:, 2), mixed(:, over_arrivals, :))
         do k = first, last
            after(low:high, k) = y(k - first + 1, low:high)
         end do
      end do

   contains

      pure subroutine mix(queues, weight, mixture)
         real(wp), intent(in) :: queues(lanes, 0:top), weight(:)
         real(wp), intent(inout) :: mixture(0:, 0:)
         integer(ip) :: column

         do column = first, last
            associate (total => mixture(low:high, groups(column)))
               total = total + weight(column)*queues(column - first + 1, low:high)
            end associate
         end do
      end subroutine mix
   end subroutine advance_queues

   !> The rates up and down from a cell whose neighbours are this far behind and ahead.
   elemental subroutine cell_rates(arrival, leaving, behind, ahead, rise, fall)
      real(wp), intent(in) :: arrival, leaving, behind, ahead
      real(wp), intent(out) :: rise, fall

      rise = (arrival*(1 + behind) + leaving*(1 - behind))*(1/(ahead*(ahead + behind)))
      fall = (arrival*(1 - ahead) + leaving*(1 + ahead))*(1/(behind*(ahead + behind)))
   end subroutine cell_rates

   !> Predict the cells that queues with arrival rates from `least` to `most` will reach within the period.
   !>
   !> As in `choose_window`, probabilities fall away at least as fast as in the steady state, unless they are already
   !> greater, and the queue does not outrun a random walk. Its drift counts twice, since a long step smears it ahead.
   pure subroutine choose_cells(number, leaving, envelope, least, most, low, high)
      real(wp), intent(in) :: number(-1:), leaving(0:)
      real(wp), intent(in) :: envelope(0:)  !! the greatest probability of each cell, in units of the tolerance
      real(wp), intent(in) :: least, most
      integer(ip), intent(out) :: low, high
      real(wp) :: total, surety, bound, limit
      integer(ip) :: first, last

      do last = ubound(envelope, 1), 1, -1
         if (envelope(last) > 1) exit
      end do
      do first = 0, last - 1
         if (envelope(first) > 1) exit
      end do
      total = max(sum(envelope), 1.0_wp)
      surety = log(total)

      limit = number(last) + furthest(most, leaving(last))
      bound = total
      do high = first, ubound(envelope, 1) - 1
         if (leaving(high) > most) bound = bound*most/(most + (number(high) - number(high - 1))*(leaving(high) - most))
         bound = max(bound, envelope(high))
         if (high >= last .and. (bound <= 1 .or. number(high) >= limit)) exit
      end do

      limit = number(first) - furthest(leaving(first), least)
      bound = total
      do low = last, 1, -1
         bound = max(bound, envelope(low))
         if (low <= first .and. (bound <= 1 .or. number(low) <= limit)) exit
         if (leaving(low) < least) then
            bound = bound*leaving(low)/(leaving(low) + (number(low) - number(low - 1))*(least - leaving(low)))
         end if
      end do

   contains

      pure real(wp) function furthest(onward, back)
         real(wp), intent(in) :: onward, back

         furthest = 2*max(onward - back, 0.0_wp) + sqrt(2*surety*(onward + back)) + surety
      end function furthest
   end subroutine choose_cells

   !> The mean of each column of `values` at the place that a waiting customer has after that column's duration.
   !>
   !> The customer moves up from place x at rate capacity + x abandon. The value of moving up from place 0 is 0.
   pure subroutine carry_back(places, capacity, abandon, durations, steps, values)
      real(wp), intent(in) :: places(0:), capacity, abandon, durations(:), steps
      real(wp), intent(inout) :: values(0:, :)
      real(wp), allocatable :: rise(:), fall(:), below(:, :), diagonal(:, :), above(:, :), y(:, :), unused(:, :), work(:, :)
      real(wp) :: duration(lanes)
      integer(ip) :: top, first, last, i, k

      top = ubound(values, 1)
      allocate (rise(0:top), fall(0:top), below(lanes, 0:top), diagonal(lanes, 0:top), above(lanes, 0:top), work(8*lanes, -1:top))
      allocate (y(lanes, 0:top), unused(lanes, 0:top), source=0.0_wp)
      rise = 0
      fall(0) = capacity
      do i = 1, top - 1
         call cell_rates(0.0_wp, capacity + abandon*places(i), places(i) - places(i - 1), places(i + 1) - places(i), &
                         rise(i), fall(i))
      end do
      if (top > 0) fall(top) = (capacity + abandon*places(top))/(places(top) - places(top - 1))
      do first = 1, size(values, 2), lanes
         last = min(first + lanes - 1, size(values, 2))
         duration = 0
         duration(:last - first + 1) = durations(first:last)
         do i = 0, top
            below(:, i) = duration*fall(i)
            diagonal(:, i) = -duration*(rise(i) + fall(i))
            above(:, i) = duration*rise(i)
         end do
         do k = first, last
            y(k - first + 1, :) = values(:, k)
         end do
         call pade_steps(top + 1, below, diagonal, above, 0.0_wp, 1.0_wp, steps, y, unused, work)
         do k = first, last
            values(:, k) = y(k - first + 1, :)
         end do
      end do
   end subroutine carry_back

   !> Each column once `leavers` of the servers have gone and taken their customers along. No one's place changes.
   !>
   !> With n of the servers busy, the number j of busy leavers is hypergeometric. Its terms are built outwards from the mode.
   pure subroutine release_each(p, servers, leavers, after)
      real(wp), intent(in) :: p(0:, :)
      integer(ip), intent(in) :: servers, leavers
      real(wp), intent(out) :: after(0:, :)  !! as large as p
      real(wp), parameter :: negligible = 1.0e-16_wp
      real(wp), allocatable :: chance(:)
      integer(ip) :: n, k, fewest, most, top

      top = ubound(p, 1)
      allocate (chance(0:leavers))
      after = 0
      if (top >= servers) after(servers - leavers:top - leavers, :) = p(servers:, :)
      do n = 0, min(servers - 1, top)
         if (all(abs(p(n, :)) <= 0)) cycle
         most = int((n + 1.0_wp)*(leavers + 1)/(servers + 2), ip)
         fewest = most
         chance(most) = 1
         do while (most < min(n, leavers) .and. chance(most) > negligible)
            chance(most + 1) = chance(most)*ratio(most)
            most = most + 1
         end do
         do while (fewest > max(n + leavers - servers, 0) .and. chance(fewest) > negligible)
            chance(fewest - 1) = chance(fewest)/ratio(fewest - 1)
            fewest = fewest - 1
         end do
         chance(fewest:most) = chance(fewest:most)*(1/sum(chance(fewest:most)))
         do k = 1, size(p, 2)
            after(n - most:n - fewest, k) = after(n - most:n - fewest, k) + p(n, k)*chance(most:fewest:-1)
         end do
      end do

   contains

      !> P(j + 1 busy leavers) / P(j).
      pure real(wp) function ratio(j)
         integer(ip), intent(in) :: j

         ratio = real(n - j, wp)*(leavers - j)/(real(j + 1, wp)*(servers - n - leavers + j + 1))
      end function ratio
   end subroutine release_each

   !> Share out each cell i of each column among the four cells from `targets(i)` on.
   pure subroutine scatter_each(p, targets, shares, after)
      real(wp), intent(in) :: p(:, :), shares(:, :)
      integer(ip), intent(in) :: targets(:)
      real(wp), intent(out) :: after(0:, :)
      integer(ip) :: i, k

      after = 0
      do k = 1, size(p, 2)
         do i = 1, size(p, 1)
            if (abs(p(i, k)) > 0) after(targets(i):targets(i) + 3, k) = after(targets(i):targets(i) + 3, k) + p(i, k)*shares(:, i)
         end do
      end do
   end subroutine scatter_each
end module forecast_grid
