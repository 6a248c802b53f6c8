!> What f2py wraps of forecasts. pyqueue/_forecast/transient/pure.py has the same routines in numpy.
module forecast
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   implicit none(type, external)
   private
   public :: window, carry, release, support, follow, served, advance, back, release_all, scatter

contains

   subroutine window(n, first, p, arrival, service, abandon, servers, duration, tolerance, lowest, highest)
      use forecast_queue, only: choose_window, queue_rates
      !f2py threadsafe
      !f2py intent(hide) n
      integer(c_int), intent(in) :: n, first, servers
      real(c_double), intent(in) :: p(n), arrival, service, abandon, duration, tolerance
      integer(c_int), intent(out) :: lowest, highest

      call choose_window(first, p, queue_rates(arrival, service, abandon, servers), duration, tolerance, lowest, highest)
   end subroutine window

   subroutine carry(n, k, first, p, arrival, service, abandon, servers, lowest, width, durations, tolerance, &
                    after, time_in, lost, steps)
      use forecast_queue, only: carry_queue, queue_rates
      !f2py threadsafe
      !f2py intent(hide) n, k
      integer(c_int), intent(in) :: n, k, first, servers, lowest, width
      real(c_double), intent(in) :: p(n), arrival, service, abandon, durations(k), tolerance
      real(c_double), intent(out) :: after(width, k), time_in(width), lost
      integer(c_int), intent(out) :: steps

      call carry_queue(first, p, queue_rates(arrival, service, abandon, servers), lowest, lowest + width - 1, &
                       durations, tolerance, after, time_in, lost, steps)
   end subroutine carry

   subroutine release(n, first, p, servers, leavers, width, after)
      use forecast_queue, only: release_servers
      !f2py threadsafe
      !f2py intent(hide) n
      integer(c_int), intent(in) :: n, first, servers, leavers, width
      real(c_double), intent(in) :: p(n)
      real(c_double), intent(out) :: after(width)

      call release_servers(first, p, servers, leavers, first + n - width, after)
   end subroutine release

   subroutine support(n, p, tolerance, start, past, dropped)
      use forecast_queue, only: find_support
      !f2py threadsafe
      !f2py intent(hide) n
      integer(c_int), intent(in) :: n
      real(c_double), intent(in) :: p(n), tolerance
      integer(c_int), intent(out) :: start, past
      real(c_double), intent(out) :: dropped

      call find_support(p, tolerance, start, past, dropped)
   end subroutine support

   subroutine follow(n, k, first, shares, capacity, abandon_rate, width, durations, tolerance, after)
      use forecast_waiting, only: follow_waiting
      !f2py threadsafe
      !f2py intent(hide) n, k
      integer(c_int), intent(in) :: n, k, first, width
      real(c_double), intent(in) :: shares(n, k), capacity, abandon_rate, durations(k), tolerance
      real(c_double), intent(out) :: after(width, k)

      call follow_waiting(first, shares, capacity, abandon_rate, first + n - width, durations, tolerance, after)
   end subroutine follow

   subroutine served(n, k, places, capacity, abandon_rate, times, shares)
      use forecast_waiting, only: served_in_time
      !f2py threadsafe
      !f2py intent(hide) n, k
      integer(c_int), intent(in) :: n, k
      real(c_double), intent(in) :: places(n), capacity, abandon_rate, times(k)
      real(c_double), intent(out) :: shares(n, k)

      call served_in_time(places, capacity, abandon_rate, times, shares)
   end subroutine served

   subroutine advance(g, n, k, t, places, p, arrivals, service, abandon, servers, times, steps, tolerances, groups, &
                      weights, cells, count, after, mixed, used)
      use forecast_grid, only: advance_queues
      !f2py threadsafe
      !f2py intent(hide) g, n, k, t
      integer(c_int), intent(in) :: g, n, k, t, servers, groups(k), cells, count
      real(c_double), intent(in) :: places(g), p(n, k), arrivals(k), service, abandon, times(t), steps(k), tolerances(k)
      real(c_double), intent(in) :: weights(k, 2)
      real(c_double), intent(out) :: after(cells, k), mixed(cells, t + 3, count)
      integer(c_int), intent(out) :: used

      call advance_queues(places, p, arrivals, service, abandon, servers, times, steps, tolerances, groups, weights, &
                          after, mixed, used)
   end subroutine advance

   subroutine back(g, n, k, places, values, capacity, abandon, durations, steps, before)
      use forecast_grid, only: carry_back
      !f2py threadsafe
      !f2py intent(hide) g, n, k
      integer(c_int), intent(in) :: g, n, k
      real(c_double), intent(in) :: places(g), values(n, k), capacity, abandon, durations(k), steps
      real(c_double), intent(out) :: before(n, k)

      before = values
      call carry_back(places, capacity, abandon, durations, steps, before)
   end subroutine back

   subroutine release_all(n, k, p, servers, leavers, after)
      use forecast_grid, only: release_each
      !f2py threadsafe
      !f2py intent(hide) n, k
      integer(c_int), intent(in) :: n, k, servers, leavers
      real(c_double), intent(in) :: p(n, k)
      real(c_double), intent(out) :: after(n, k)

      call release_each(p, servers, leavers, after)
   end subroutine release_all

   subroutine scatter(n, k, p, targets, shares, cells, after)
      use forecast_grid, only: scatter_each
      !f2py threadsafe
      !f2py intent(hide) n, k
      integer(c_int), intent(in) :: n, k, targets(n), cells
      real(c_double), intent(in) :: p(n, k), shares(4, n)
      real(c_double), intent(out) :: after(cells, k)

      call scatter_each(p, targets, shares, after)
   end subroutine scatter
end module forecast
