!> Stations in series (section IV.2.1): the optimality equation, and the rates that a policy gives.
!> No arrival enters a full first station, and no station completes a service while the next is full.
module tandem_line
   use kinds, only: wp, ip
   use tandem_grid, only: strides, move_offsets, next_row
   implicit none(type, external)
   private
   public :: line_type, residuals, lower_values, transition_rates

   type :: line_type
      integer, allocatable :: extent(:)       !! each station's capacity + 1
      integer, allocatable :: actions(:)      !! each station's number of actions
      real(wp) :: arrival_rate
      real(wp), allocatable :: rate(:, :)     !! rate(1 + action, station)
      real(wp), allocatable :: cost(:, :)     !! cost(1 + action, station), if costs add up
      real(wp), allocatable :: joint_cost(:)  !! else the cost of each combination, numbered like the states
      logical :: joint
      integer, allocatable :: crowd(:)        !! in state x a station allows actions up to crowd * x; all, if it is 0
   end type line_type

   real(wp), parameter :: rounding = 4*epsilon(1.0_wp)

contains

   !> The residual g + A V - alpha V in each state, under the policy or, with `optimise`, the best actions.
   !> It goes a row of the grid at a time, in loops that vectorise; only a state that can do better is looked at alone.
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
      integer, parameter :: piece = 512  ! of a row
      integer, dimension(size(line%extent)) :: point, action_stride, allowed, best
      real(wp), dimension(piece) :: inflow, cost, least, magnitude, gain, worst
      real(wp) :: saving(piece, size(line%extent)), own_saving(size(line%extent))
      real(wp) :: blur  ! a saving below this share of a state's value may come from the rounding of values alone
      integer :: offset(size(line%extent) + 1), n, row, along, first, last, m, i, k

      n = size(line%extent)
      offset = move_offsets(line%extent)
      action_stride = strides(line%actions)
      blur = epsilon(blur)*sum([(maxval(line%rate(:1 + highest_action(line%crowd(i), line%actions(i), line%extent(i) - 1), i)), &
                                 i=1, n)])
      point = 0
      worst = 0
      changes = 0
      do row = 0, size(value) - 1, line%extent(n)
         do along = 0, line%extent(n) - 1, piece
            m = min(piece, line%extent(n) - along)
            first = row + along
            last = first + m - 1
            point(n) = along
            call differences(line%extent, point, 0, offset(1), value, first, inflow(:m))
            inflow(:m) = -line%arrival_rate*inflow(:m)
            magnitude(:m) = abs(holding_cost(first:last)) + abs(inflow(:m)) + abs(discount_rate*value(first:last))
            point(n) = along + m - 1
            allowed = highest_action(line%crowd, line%actions, point)
            point(n) = along
            cost(:m) = 0
            if (line%joint) cost(:m) = [(line%joint_cost(1 + sum(policy(:, k)*action_stride)), k=first, last)]
            do i = 1, n
               call differences(line%extent, point, i, offset(1 + i), value, first, saving(:m, i))
               magnitude(:m) = magnitude(:m) + abs(saving(:m, i))*line%rate(1 + allowed(i), i)
               do k = 1, m
                  associate (action => 1 + policy(i, first + k - 1))
                     cost(k) = cost(k) + (line%cost(action, i) - line%rate(action, i)*saving(k, i))
                  end associate
               end do
            end do
            magnitude(:m) = magnitude(:m) + abs(cost(:m))
            least(:m) = cost(:m)
            if (optimise) then
               call least_costs(line, action_stride, allowed, along, saving, least(:m))
               magnitude(:m) = magnitude(:m) + abs(least(:m))
               gain(:m) = cost(:m) - least(:m) - (rounding*magnitude(:m) + blur*abs(value(first:last)))
               do k = 1, m
                  if (.not. gain(k) > 0) cycle
                  allowed(n) = highest_action(line%crowd(n), line%actions(n), along + k - 1)
                  own_saving = saving(k, :)
                  call best_actions(line, action_stride, allowed, own_saving, best, cost(k))
                  if (any(best /= policy(:, first + k - 1))) changes = changes + 1
                  policy(:, first + k - 1) = best
               end do
            end if
            residual(first:last) = holding_cost(first:last) + inflow(:m) + cost(:m) - discount_rate*value(first:last)
            worst(:m) = max(worst(:m), abs(cost(:m) - least(:m)) + n*rounding*magnitude(:m))
         end do
         call next_row(line%extent, point)
      end do
      slack = maxval(worst)
      ! Stations' costs of opposite sign may cancel, and hide their rounding from `magnitude`.
      if (.not. line%joint .and. any(line%cost < 0)) slack = slack + n*rounding*sum(maxval(abs(line%cost), 1))
   end subroutine residuals

   !> A Gauss-Seidel sweep up the states and one down, lowering each value whose best residual is below `level`.
   !> So a better action is felt far off at once, where a step of policy iteration tells only the next state.
   pure subroutine lower_values(line, holding_cost, discount_rate, level, value)
      type(line_type), intent(in) :: line
      real(wp), contiguous, intent(in) :: holding_cost(0:)
      real(wp), intent(in) :: discount_rate, level
      real(wp), contiguous, intent(inout) :: value(0:)
      integer, dimension(size(line%extent)) :: point, stride, action_stride, allowed, best
      integer, dimension(0:size(line%extent)) :: offset, low, high
      real(wp) :: saving(0:size(line%extent)), least, excess, leaving
      integer :: n, width, direction, rows, row, along, state, i

      n = size(line%extent)
      width = line%extent(n)
      rows = size(value)/width
      stride = strides(line%extent)
      offset = move_offsets(line%extent)
      action_stride = strides(line%actions)
      do direction = 1, -1, -2
         do row = merge(0, rows - 1, direction > 0), merge(rows - 1, 0, direction > 0), direction
            point = mod(row*width/stride, line%extent)
            allowed = highest_action(line%crowd, line%actions, point)
            do i = 0, n
               call possible(line%extent, point, i, width, low(i), high(i))
            end do
            do along = merge(1, width, direction > 0), merge(width, 1, direction > 0), direction
               state = row*width + along - 1
               allowed(n) = highest_action(line%crowd(n), line%actions(n), along - 1)
               do i = 0, n
                  saving(i) = 0
                  if (along >= low(i) .and. along <= high(i)) saving(i) = value(state) - value(state + offset(i))
               end do
               call best_actions(line, action_stride, allowed, saving(1:), best, least)
               excess = holding_cost(state) - line%arrival_rate*saving(0) + least - discount_rate*value(state) - level
               leaving = discount_rate + line%arrival_rate
               do i = 1, n
                  leaving = leaving + line%rate(1 + best(i), i)
               end do
               if (excess < 0 .and. leaving > 0) value(state) = value(state) + excess/leaving
            end do
         end do
      end do
   end subroutine lower_values

   elemental function highest_action(crowd, actions, state) result(action)
      integer, intent(in) :: crowd, actions, state
      integer :: action

      action = actions - 1
      if (crowd > 0) action = min(action, crowd*state)
   end function highest_action

   !> The states from `point` along its row, counted from 1, in which a move can happen. Move 0 is an arrival.
   pure subroutine possible(extent, point, move, states, low, high)
      integer, intent(in) :: extent(:), point(:), move, states
      integer, intent(out) :: low, high
      integer :: n

      n = size(extent)
      low = 1
      high = states
      if (move == n) then
         if (point(n) == 0) low = 2
         return
      end if
      if (move == n - 1) then
         high = min(states, extent(n) - 1 - point(n))
      else if (point(move + 1) == extent(move + 1) - 1) then
         high = 0
      end if
      if (move == 0) return
      if (point(move) == 0) high = 0
   end subroutine possible

   !> What a move saves, or 0 where it cannot happen.
   pure subroutine differences(extent, point, move, offset, value, first, saving)
      integer, intent(in) :: extent(:), point(:), move, offset, first
      real(wp), contiguous, intent(in) :: value(0:)
      real(wp), contiguous, intent(out) :: saving(:)
      integer :: low, high, k

      call possible(extent, point, move, size(saving), low, high)
      saving(:low - 1) = 0
      do k = low, high
         saving(k) = value(first + k - 1) - value(first + k - 1 + offset)
      end do
      saving(high + 1:) = 0
   end subroutine differences

   !> The least net cost in each state of a piece of a row.
   pure subroutine least_costs(line, action_stride, allowed, along, saving, least)
      type(line_type), intent(in) :: line
      integer, intent(in) :: action_stride(:), allowed(:)
      integer, intent(in) :: along  !! the last station's state where the piece starts
      real(wp), contiguous, intent(in) :: saving(:, :)
      real(wp), contiguous, intent(out) :: least(:)
      real(wp) :: own(size(saving, 1)), cost
      integer :: action(size(allowed)), choices(size(allowed)), n, m, i, a, k, row

      n = size(allowed)
      m = size(least)
      if (line%joint) then
         least = huge(cost)
         action = 0
         choices = allowed + 1
         do row = 1, product(choices(:n - 1))
            own(:m) = 0
            do i = 1, n - 1
               own(:m) = own(:m) - line%rate(1 + action(i), i)*saving(:m, i)
            end do
            do a = 0, allowed(n)
               cost = line%joint_cost(1 + a + sum(action*action_stride))
               do k = first_allowed(a), m
                  least(k) = min(least(k), cost + own(k) - line%rate(1 + a, n)*saving(k, n))
               end do
            end do
            call next_row(choices, action)
         end do
         return
      end if
      least = 0
      do i = 1, n
         own(:m) = huge(cost)
         do a = 0, allowed(i)
            do k = merge(first_allowed(a), 1, i == n), m
               own(k) = min(own(k), line%cost(1 + a, i) - line%rate(1 + a, i)*saving(k, i))
            end do
         end do
         least = least + own(:m)
      end do
   contains
      pure function first_allowed(last_action) result(place)
         integer, intent(in) :: last_action
         integer :: place

         place = 1
         if (line%crowd(n) > 0) place = 1 + max((last_action + line%crowd(n) - 1)/line%crowd(n) - along, 0)
      end function first_allowed
   end subroutine least_costs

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

   pure subroutine best_actions(line, action_stride, allowed, saving, best, least)
      type(line_type), intent(in) :: line
      integer, contiguous, intent(in) :: action_stride(:), allowed(:)
      real(wp), contiguous, intent(in) :: saving(:)
      integer, contiguous, intent(out) :: best(:)
      real(wp), intent(out) :: least

      if (line%joint) then
         call best_together(line, action_stride, allowed, saving, best, least)
      else
         call best_apart(line, allowed, saving, best, least)
      end if
   end subroutine best_actions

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
      integer :: point(size(extent)), width, row, low, high, i, x

      width = extent(size(extent))
      point = 0
      do row = 0, ubound(rate, 1), width
         do i = 0, size(extent)
            call possible(extent, point, i, width, low, high)
            rate(row:row + low - 2, i) = 0
            rate(row + high:row + width - 1, i) = 0
            if (i == 0) then
               rate(row + low - 1:row + high - 1, i) = arrival_rate
               cycle
            end if
            do x = row + low - 1, row + high - 1
               rate(x, i) = action_rate(1 + policy(i, x), i)
            end do
         end do
         call next_row(extent, point)
      end do
   end subroutine transition_rates
end module tandem_line
