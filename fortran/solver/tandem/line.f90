!> Stations in series (section IV.2.1): the optimality equation, and the rates that a policy gives.
!> No arrival enters a full first station, and no station completes a service while the next is full.
module tandem_line
   use kinds, only: wp, ip
   use tandem_grid, only: strides, next_row
   implicit none(type, external)
   private
   public :: line_type, residuals, transition_rates

   type :: line_type
      integer, allocatable :: extent(:)       !! each station's capacity + 1
      integer, allocatable :: actions(:)      !! each station's number of actions
      real(wp) :: arrival_rate
      real(wp), allocatable :: rate(:, :)     !! rate(1 + action, station)
      real(wp), allocatable :: cost(:, :)     !! cost(1 + action, station), if costs add up
      real(wp), allocatable :: joint_cost(:)  !! else the cost of each combination, numbered like the states
      logical :: joint
      logical :: limited                      !! a station with x customers allows only actions up to x
   end type line_type

   real(wp), parameter :: rounding = 4*epsilon(1.0_wp)

contains

   !> The residual g + A V - alpha V in each state, under the policy or, with `optimise`, the best actions.
   pure subroutine residuals(line, holding_cost, discount_rate, value, optimise, policy, residual, slack, changes)
      type(line_type), intent(in) :: line
      real(wp), contiguous, intent(in) :: holding_cost(0:)  !! with the shortage cost
      real(wp), intent(in) :: discount_rate
      real(wp), contiguous, intent(in) :: value(0:)
      logical, intent(in) :: optimise
      integer(ip), contiguous, intent(inout) :: policy(:, 0:)  !! policy(station, state)
      real(wp), contiguous, intent(out) :: residual(0:)
      real(wp), intent(out) :: slack      !! bounds each residual's rounding error, and any saving passed over
      integer(ip), intent(out) :: changes  !! states whose actions changed
      integer, dimension(size(line%extent)) :: point, stride, move, allowed, action_stride, best
      real(wp) :: saving(size(line%extent)), inflow, cost, least, magnitude, passed_over
      integer :: n, row, along, state, i

      n = size(line%extent)
      stride = strides(line%extent)
      action_stride = strides(line%actions)
      move = [stride(2:), 0] - stride
      allowed = line%actions - 1
      point = 0
      slack = 0
      changes = 0
      do row = 0, size(value) - 1, line%extent(n)
         do along = 0, line%extent(n) - 1
            point(n) = along
            state = row + along
            inflow = 0
            if (point(1) < line%extent(1) - 1) inflow = line%arrival_rate*(value(state + stride(1)) - value(state))
            magnitude = abs(holding_cost(state)) + abs(inflow) + abs(discount_rate*value(state))
            do i = 1, n
               saving(i) = 0
               if (can_serve(line%extent, point, i)) saving(i) = value(state) - value(state + move(i))
               if (line%limited) allowed(i) = min(point(i), line%actions(i) - 1)
               magnitude = magnitude + abs(saving(i))*line%rate(1 + allowed(i), i)
            end do
            cost = net_cost(line, action_stride, policy(:, state), saving)
            magnitude = magnitude + abs(cost)
            passed_over = 0
            if (optimise) then
               if (line%joint) then
                  call best_together(line, action_stride, allowed, saving, best, least)
               else
                  call best_apart(line, allowed, saving, best, least)
               end if
               magnitude = magnitude + abs(least)
               if (cost - least > rounding*magnitude) then
                  policy(:, state) = best
                  changes = changes + 1
                  cost = least
               end if
               passed_over = abs(cost - least)
            end if
            residual(state) = holding_cost(state) + inflow + cost - discount_rate*value(state)
            slack = max(slack, passed_over + n*rounding*magnitude)
         end do
         call next_row(line%extent, point)
      end do
      ! Stations' costs of opposite sign may cancel, and hide their rounding from `magnitude`.
      if (.not. line%joint .and. any(line%cost < 0)) slack = slack + n*rounding*sum(maxval(abs(line%cost), 1))
   end subroutine residuals

   pure function can_serve(extent, point, station) result(free)
      integer, intent(in) :: extent(:), point(:), station
      logical :: free

      free = point(station) > 0
      if (station < size(extent)) free = free .and. point(station + 1) < extent(station + 1) - 1
   end function can_serve

   !> What a combination of actions costs, less what its departures save.
   pure function net_cost(line, action_stride, action, saving) result(cost)
      type(line_type), intent(in) :: line
      integer, intent(in) :: action_stride(:), action(:)
      real(wp), intent(in) :: saving(:)
      real(wp) :: cost
      integer :: i

      cost = 0
      if (line%joint) cost = line%joint_cost(1 + sum(action*action_stride))
      do i = 1, size(action)
         cost = cost + (line%cost(1 + action(i), i) - line%rate(1 + action(i), i)*saving(i))
      end do
   end function net_cost

   !> Costs that add up let each station choose alone.
   pure subroutine best_apart(line, allowed, saving, best, least)
      type(line_type), intent(in) :: line
      integer, intent(in) :: allowed(:)
      real(wp), intent(in) :: saving(:)
      integer, intent(out) :: best(:)
      real(wp), intent(out) :: least
      real(wp) :: cost, own
      integer :: i, action

      least = 0
      do i = 1, size(best)
         own = huge(own)
         best(i) = 0
         do action = 0, allowed(i)
            cost = line%cost(1 + action, i) - line%rate(1 + action, i)*saving(i)
            if (cost < own) best(i) = action
            own = min(own, cost)
         end do
         least = least + own
      end do
   end subroutine best_apart

   pure subroutine best_together(line, action_stride, allowed, saving, best, least)
      type(line_type), intent(in) :: line
      integer, intent(in) :: action_stride(:), allowed(:)
      real(wp), intent(in) :: saving(:)
      integer, intent(out) :: best(:)
      real(wp), intent(out) :: least
      integer :: action(size(best)), choices(size(best)), n, row, last
      real(wp) :: cost

      n = size(best)
      choices = allowed + 1
      action = 0
      best = 0
      least = huge(least)
      do row = 1, product(choices(:n - 1))
         do last = 0, allowed(n)
            action(n) = last
            cost = net_cost(line, action_stride, action, saving)
            if (cost < least) then
               least = cost
               best = action
            end if
         end do
         call next_row(choices, action)
      end do
   end subroutine best_together

   !> The rate of each event in each state: column 0 for arrivals, column i for station i's services.
   pure subroutine transition_rates(extent, arrival_rate, action_rate, policy, rate)
      integer, intent(in) :: extent(:)
      real(wp), intent(in) :: arrival_rate, action_rate(:, :)
      integer(ip), contiguous, intent(in) :: policy(:, 0:)
      real(wp), contiguous, intent(out) :: rate(0:, 0:)
      integer :: point(size(extent)), n, row, along, i

      n = size(extent)
      point = 0
      do row = 0, ubound(rate, 1), extent(n)
         do along = 0, extent(n) - 1
            point(n) = along
            rate(row + along, 0) = merge(arrival_rate, 0.0_wp, point(1) < extent(1) - 1)
            do i = 1, n
               rate(row + along, i) = merge(action_rate(1 + policy(i, row + along), i), 0.0_wp, &
                                            can_serve(extent, point, i))
            end do
         end do
         call next_row(extent, point)
      end do
   end subroutine transition_rates
end module tandem_line
