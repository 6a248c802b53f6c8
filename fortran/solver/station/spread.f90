!> Lets an action spread along the queue, as far as it pays, in one pass.
!>
!> Where a policy stops serving, the states beyond cannot see what serving would save, and policy
!> iteration moves that edge one state at a time. Here each state in turn tries its neighbour's action
!> against exact values, which take in every change made so far.
module station_spread
   use kinds, only: wp, ip
   use station_menu, only: menu_type, slowest, fastest
   implicit none(type, external)
   private
   public :: spread_actions

   !> All states on one side of x, eliminated. Those below give alpha V(x) = cost + rate*D(x),
   !> and those above alpha V(x) = cost - rate*D(x+1).
   type :: side_type
      real(wp) :: cost, rate
   end type side_type

contains

   pure subroutine spread_actions(menu, arrival_rate, holding_cost, discount_rate, policy)
      type(menu_type), intent(in) :: menu
      real(wp), contiguous, intent(in) :: arrival_rate(0:), holding_cost(0:)
      real(wp), intent(in) :: discount_rate
      integer(ip), contiguous, intent(inout) :: policy(0:)
      type(side_type), allocatable :: side(:)  ! what lies ahead of the pass; it leaves the other side behind
      type(side_type) :: below, above
      integer :: x, capacity

      capacity = ubound(policy, 1)
      allocate (side(capacity))
      side(capacity) = side_type(0, 1)  ! has no weight, as no one enters a full queue
      do x = capacity, 2, -1
         side(x - 1) = from_above(x, policy(x), side(x))
      end do
      below = side_type(holding_cost(0) + menu%idle_cost, discount_rate + arrival_rate(0))
      do x = 1, capacity
         policy(x) = better(x, max(policy(max(x - 1, 1)), slowest(menu, x)), below, side(x))
         side(x) = below
         below = joined(cost_rate(x, policy(x)), departure(x, policy(x)), arrival_rate(x), below)
      end do
      above = side_type(0, 1)
      do x = capacity, 1, -1
         policy(x) = better(x, min(policy(min(x + 1, capacity)), fastest(menu, x)), side(x), above)
         above = from_above(x, policy(x), above)
      end do

   contains

      pure function cost_rate(state, action) result(cost)
         integer, intent(in) :: state, action
         real(wp) :: cost

         cost = holding_cost(state) + menu%cost(action) + merge(menu%shortage_cost, 0.0_wp, state == capacity)
         cost = cost + menu%waiting_cost*(real(state, wp)*menu%per_state - action)
      end function cost_rate

      pure function departure(state, action) result(rate)
         integer, intent(in) :: state, action
         real(wp) :: rate

         rate = menu%rate(action) + menu%abandon_rate*(real(state, wp)*menu%per_state - action)
      end function departure

      !> A side with one more state, which moves toward that side at one rate and away at the other.
      pure function joined(cost, toward, away, rest) result(whole)
         real(wp), intent(in) :: cost, toward, away
         type(side_type), intent(in) :: rest
         type(side_type) :: whole
         real(wp) :: share

         share = rest%rate/(rest%rate + toward)
         whole = side_type(rest%cost + share*(cost - rest%cost), discount_rate + share*away)
      end function joined

      pure function from_above(state, action, rest) result(whole)
         integer, intent(in) :: state, action
         type(side_type), intent(in) :: rest
         type(side_type) :: whole

         whole = joined(cost_rate(state, action), merge(arrival_rate(state), 0.0_wp, state < capacity), &
                        departure(state, action), rest)
      end function from_above

      pure function better(state, rival, lower, upper) result(action)
         integer, intent(in) :: state, rival
         type(side_type), intent(in) :: lower, upper
         integer :: action
         real(wp), parameter :: noise = 1.0e-12_wp
         type(side_type) :: here
         real(wp) :: total, dearer, faster

         action = policy(state)
         if (rival == action) return
         here = from_above(state, action, upper)
         total = lower%rate + (here%rate - discount_rate)  ! D(x) is the gap in cost over this
         dearer = ((menu%cost(action) - menu%cost(rival)) - menu%waiting_cost*(action - rival))*total
         faster = menu%gain*(menu%rate(action) - menu%rate(rival))
         if (dearer - faster*(here%cost - lower%cost) > noise*abs(faster)*(abs(here%cost) + abs(lower%cost))) action = rival
      end function better
   end subroutine spread_actions
end module station_spread
