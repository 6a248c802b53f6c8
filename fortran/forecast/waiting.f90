!> Customers who are waiting, by their place in the queue, while the crew is constant.
!>
!> Place m has m others waiting ahead. It is left for place m - 1, or for service if m = 0, at rate c + m theta, where c is
!> the crew's capacity and theta the rate at which each customer gives up. The customer also gives up, at rate theta.
!> Each column of `shares` holds some customers' shares of the places from `first` on.
module forecast_waiting
   use forecast_queue, only: find_support
   use kinds, only: ip, wp
   use transient_birth_death, only: carry_forward
   use transient_poisson, only: poisson_reach, poisson_weights
   implicit none(type, external)
   private
   public :: follow_waiting, served_in_time

contains

   !> The shares still waiting, at the places from `lowest` on, when each column's duration has passed.
   pure subroutine follow_waiting(first, shares, capacity, abandon_rate, lowest, durations, tolerance, after)
      integer(ip), intent(in) :: first, lowest
      real(wp), contiguous, intent(in) :: shares(:, :)
      real(wp), intent(in) :: capacity, abandon_rate, durations(:), tolerance
      real(wp), intent(out) :: after(first + size(shares, 1) - lowest, size(durations))
      real(wp), allocatable :: up(:), stay(:), down(:), visits(:), work(:, :), at(:), beyond(:)
      real(wp) :: rate
      integer(ip) :: n, column, i, last

      n = size(after, 1)
      rate = capacity + abandon_rate*(lowest + n)
      allocate (up(n), stay(n), down(n), visits(n), work(0:n + 1, 4), source=0.0_wp)
      if (abandon_rate > 0) then
         do i = 1, n
            down(i) = (capacity + abandon_rate*(lowest + i - 1))/rate
            stay(i) = abandon_rate*(n - i)/rate
         end do
      end if
      after = 0
      do column = 1, size(durations)
         last = poisson_reach(rate*durations(column), tolerance/2)
         allocate (at(0:last), beyond(0:last))
         call poisson_weights(rate*durations(column), at, beyond)
         after(first - lowest + 1:, column) = shares(:, column)
         if (abandon_rate > 0) then
            call carry_forward(n, up, stay, down, at, beyond, after(:, column), visits, work)
         else
            call move_up(n, at, tolerance/4, after(:, column))
         end if
         deallocate (at, beyond)
      end do
   end subroutine follow_waiting

   !> Where no one gives up, everyone moves up by k places with probability at(k). This is a convolution.
   pure subroutine move_up(n, at, tolerance, shares)
      integer(ip), intent(in) :: n
      real(wp), intent(in) :: at(0:)
      real(wp), intent(in) :: tolerance  !! the weights at each end are left out while they sum to no more
      real(wp), intent(inout) :: shares(n)
      real(wp), allocatable :: weight(:), old(:)
      integer(ip) :: fewest, past, lowest, k, i
      real(wp) :: dropped

      call find_support(at, tolerance, fewest, past, dropped)
      lowest = 1
      do while (lowest < n .and. abs(shares(lowest)) <= 0)
         lowest = lowest + 1
      end do
      allocate (weight(fewest:past + 2), old(n + 3), source=0.0_wp)
      weight(fewest:past - 1) = at(fewest:past - 1)
      old(1:n) = shares
      shares = 0
      do k = fewest, past - 1, 4  ! four weights in each pass, to spare loads and stores
         do i = max(lowest - k - 3, 1), n - k
            shares(i) = shares(i) + ((weight(k)*old(i + k) + weight(k + 1)*old(i + k + 1)) &
                                     + (weight(k + 2)*old(i + k + 2) + weight(k + 3)*old(i + k + 3)))
         end do
      end do
   end subroutine move_up

   !> The probability that service starts within each of the times, from each of some places in rising order.
   !>
   !> From place m, service ever starts with probability c / (c + (m + 1) theta). The wait is then a sum of exponential
   !> stages with rates c + theta, ..., c + (m + 1) theta. The number J of such stages that end within a time t is negative
   !> binomial: P(J = 0) = exp(-(c + theta) t), and P(J = j + 1) / P(J = j) = (c + (j + 1) theta) u / (j + 1), where
   !> u = (1 - exp(-theta t)) / theta. The customer is in time if J > m.
   pure subroutine served_in_time(places, capacity, abandon_rate, times, served)
      real(wp), intent(in) :: places(:), capacity, abandon_rate, times(:)
      real(wp), intent(out) :: served(size(places), size(times))
      real(wp), parameter :: large = 1.0e100_wp, negligible = 1.0e-25_wp
      real(wp) :: u, term, log_scale, factor, at_most, ratio, j
      integer(ip) :: column, i

      served = 0
      if (capacity <= 0) return
      do column = 1, size(times)
         u = times(column)
         if (abandon_rate > 0) u = 2/(abandon_rate*(1 + 1/max(tanh(abandon_rate*u/2), tiny(u))))
         ! P(J = j) is term * exp(log_scale), because the first terms may be too small to represent.
         term = 1
         log_scale = -(capacity + abandon_rate)*times(column)
         factor = exp(log_scale)
         at_most = 0
         j = 0
         i = 1
         do while (i <= size(places))
            at_most = at_most + term*factor
            if (j >= places(i)) then
               served(i, column) = (1 - at_most)*(capacity/(capacity + abandon_rate*(j + 1)))
               i = i + 1
            end if
            j = j + 1
            ratio = (capacity + abandon_rate*j)/j*u
            term = term*ratio
            if (ratio < 1 .and. term*factor < negligible) exit
            if (term > large) then
               term = term/large
               log_scale = log_scale + log(large)
               factor = exp(log_scale)
            end if
         end do
      end do
   end subroutine served_in_time
end module forecast_waiting
