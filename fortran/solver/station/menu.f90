!> The actions open to one station, and the cheapest of them in each state.
!>
!> With D(x) = V(x) - V(x-1), the best action minimises cost - rate*worth, where the worth of a service
!> is D(x) if waiting is free and no one gives up. That is a vertex of the lower convex hull of the
!> points (rate, cost), whether or not the cost table is convex.
module station_menu
   use, intrinsic :: iso_fortran_env, only: int64
   use kinds, only: wp, ip
   implicit none(type, external)
   private
   public :: menu_type, new_menu, slowest, fastest, cheapest

   type :: menu_type
      real(wp), allocatable :: rate(:)  !! departure rate of each action from 0, increasing
      real(wp), allocatable :: cost(:)  !! cost rate of each action
      real(wp) :: idle_cost             !! paid in the empty state, in place of an action's cost
      real(wp) :: shortage_cost         !! paid in the full state, for the customers turned away
      integer :: per_state              !! state x allows actions up to x*per_state; 0 allows all
      real(wp) :: abandon_rate          !! of each customer not in service; the action is then the number served
      real(wp) :: waiting_cost          !! of each such customer
      logical :: waits_matter           !! whether either of those two is other than 0
      real(wp) :: gain, offset          !! a service is worth gain*D(x) + offset, as it also ends a wait
      integer :: least                  !! so many are served, if present
      integer :: room                   !! at most so many wait
   end type menu_type

contains

   pure function new_menu(rate, cost, idle_cost, shortage_cost, per_state, rules) result(menu)
      real(wp), intent(in) :: rate(:), cost(:), idle_cost, shortage_cost
      integer, intent(in) :: per_state
      real(wp), intent(in) :: rules(4)  !! abandon_rate, waiting_cost, least and room
      type(menu_type) :: menu

      allocate (menu%rate(0:size(rate) - 1), source=rate)
      allocate (menu%cost(0:size(cost) - 1), source=cost)
      menu%idle_cost = idle_cost
      menu%shortage_cost = shortage_cost
      menu%per_state = per_state
      menu%abandon_rate = rules(1)
      menu%waiting_cost = rules(2)
      menu%waits_matter = any(abs(rules(1:2)) > 0)
      menu%least = int(rules(3))
      menu%room = int(min(rules(4), real(huge(1), wp)))
      menu%gain = 1
      menu%offset = 0
      if (per_state > 0 .and. size(rate) > 1) then
         menu%gain = 1 - menu%abandon_rate/menu%rate(1)
         menu%offset = menu%waiting_cost/menu%rate(1)
      end if
   end function new_menu

   !> The first action that state x allows.
   pure function slowest(menu, x) result(action)
      type(menu_type), intent(in) :: menu
      integer, intent(in) :: x
      integer :: action

      action = int(min(max(int(menu%least, int64), int(x, int64)*menu%per_state - menu%room), int(fastest(menu, x), int64)))
   end function slowest

   !> The last action that state x allows.
   pure function fastest(menu, x) result(action)
      type(menu_type), intent(in) :: menu
      integer, intent(in) :: x
      integer :: action

      action = ubound(menu%rate, 1)
      if (menu%per_state > 0) action = int(min(int(action, int64), int(x, int64)*menu%per_state))
   end function fastest

   pure subroutine cheapest(menu, difference, best)
      type(menu_type), intent(in) :: menu
      real(wp), contiguous, intent(in) :: difference(:)  !! D(1:K)
      integer(ip), contiguous, intent(out) :: best(:)    !! the slowest of the cheapest actions in states 1:K

      if (menu%waits_matter) then
         call search(menu, menu%gain*difference + menu%offset, best)
      else
         call search(menu, difference, best)
      end if
   end subroutine cheapest

   !> The hull grows as states allow more actions, and each search starts from the last answer,
   !> so a state costs O(1) where D is smooth and O(log m) at worst.
   pure subroutine search(menu, worth, best)
      type(menu_type), intent(in) :: menu
      real(wp), contiguous, intent(in) :: worth(:)
      integer(ip), contiguous, intent(out) :: best(:)
      integer, allocatable :: vertex(:)
      real(wp), allocatable :: slope(:)  ! slope(i) leads from vertex i-1 to vertex i
      integer :: x, top, known, last, here, roomy

      last = ubound(menu%rate, 1)
      allocate (vertex(0:last), slope(0:last + 1))
      vertex(0) = menu%least
      slope(0:1) = [-huge(1.0_wp), huge(1.0_wp)]
      roomy = menu%room/max(menu%per_state, 1)  ! up to this state, all may wait
      top = 0
      known = menu%least
      here = 0
      do x = 1, size(worth)
         if (known < last) then
            do while (known < fastest(menu, x))
               known = known + 1
               call extend(menu, known, vertex, slope, top)
            end do
            here = min(here, top)
         end if
         if (worth(x) <= slope(here) .or. worth(x) > slope(here + 1)) here = last_below(slope(0:top), worth(x))
         best(x) = vertex(here)
         if (x > roomy) best(x) = at_least(menu, slowest(menu, x), vertex(here:top), worth(x))
      end do
      do x = 1, min(menu%least, size(worth))
         best(x) = min(best(x), fastest(menu, x))
      end do
   end subroutine search

   !> The cheapest action from `first` on. Past the next vertex of the hull, none can be cheaper.
   pure function at_least(menu, first, vertex, worth) result(best)
      type(menu_type), intent(in) :: menu
      integer, intent(in) :: first
      integer, intent(in) :: vertex(:)  !! of the hull, from the cheapest of all actions on
      real(wp), intent(in) :: worth
      integer :: best, action, next

      best = max(first, vertex(1))
      next = 1
      do while (vertex(next) < first)
         next = next + 1
      end do
      do action = best + 1, vertex(next)
         if (menu%cost(action) - menu%cost(best) < (menu%rate(action) - menu%rate(best))*worth) best = action
      end do
   end function at_least

   pure subroutine extend(menu, action, vertex, slope, top)
      type(menu_type), intent(in) :: menu
      integer, intent(in) :: action
      integer, intent(inout) :: vertex(0:), top
      real(wp), intent(inout) :: slope(0:)
      real(wp) :: rise

      do
         rise = (menu%cost(action) - menu%cost(vertex(top)))/(menu%rate(action) - menu%rate(vertex(top)))
         if (top == 0 .or. rise > slope(top)) exit
         top = top - 1
      end do
      top = top + 1
      vertex(top) = action
      slope(top) = rise
      slope(top + 1) = huge(rise)
   end subroutine extend

   pure function last_below(slope, limit) result(low)
      real(wp), intent(in) :: slope(0:), limit
      integer :: low, high, middle

      low = 0
      high = ubound(slope, 1)
      do while (low < high)
         middle = (low + high + 1)/2
         if (slope(middle) < limit) then
            low = middle
         else
            high = middle - 1
         end if
      end do
   end function last_below
end module station_menu
