!> Policy iteration and value iteration for one station, on the differences D(x) = V(x) - V(x-1).
!>
!> Equation II.3.5 reads alpha V(x) = g(x) + lambda(x) D(x+1) - mu(x) D(x). Subtracting each row
!> from the next leaves a tridiagonal system in D that stays well posed as alpha goes to 0.
module station_iteration
   use kinds, only: wp, ip, status_done, status_running
   use station_menu, only: menu_type, cheapest
   implicit none(type, external)
   private
   public :: evaluate, iterate_policies, iterate_values

contains

   !> The differences of one policy. Each pivot is a sum of positive terms, so none loses digits.
   pure subroutine evaluate(menu, arrival_rate, holding_cost, discount_rate, policy, carry, difference)
      type(menu_type), intent(in) :: menu
      real(wp), contiguous, intent(in) :: arrival_rate(0:), holding_cost(0:)
      real(wp), intent(in) :: discount_rate
      integer(ip), contiguous, intent(in) :: policy(0:)
      real(wp), contiguous, intent(out) :: carry(:)       !! work space: the weight of D(x+1) in D(x)
      real(wp), contiguous, intent(out) :: difference(:)  !! D(1:K)
      real(wp) :: surplus, pivot, inverse, rate, cost, waiting, last_cost, right, passed_on
      integer :: x, capacity

      capacity = size(difference)
      surplus = discount_rate + arrival_rate(0)  ! the pivot, less the departure rate
      last_cost = menu%idle_cost
      passed_on = 0
      do x = 1, capacity
         rate = menu%rate(policy(x))
         cost = menu%cost(policy(x))
         if (menu%waits_matter) then
            waiting = real(x, wp)*menu%per_state - policy(x)
            rate = rate + menu%abandon_rate*waiting
            cost = cost + menu%waiting_cost*waiting
         end if
         right = ((holding_cost(x) - holding_cost(x - 1)) + (cost - last_cost)) + passed_on
         if (x == capacity) right = right + menu%shortage_cost
         pivot = surplus + rate
         ! Undiscounted, a zero pivot parts two closed classes, whose offset is free: take D = 0.
         if (pivot > 0) then
            inverse = 1/pivot
            surplus = discount_rate + (arrival_rate(x)*surplus)*inverse
         else
            inverse = 0
            surplus = arrival_rate(x)
         end if
         carry(x) = arrival_rate(x)*inverse
         difference(x) = right*inverse
         passed_on = (rate*inverse)*right
         last_cost = cost
      end do
      do x = capacity - 1, 1, -1
         difference(x) = difference(x) + carry(x)*difference(x + 1)
      end do
   end subroutine evaluate

   !> Evaluate and improve until the policy stands, or for `budget` iterations.
   pure subroutine iterate_policies(menu, arrival_rate, holding_cost, discount_rate, budget, margin, policy, &
                                    difference, iterations, status)
      type(menu_type), intent(in) :: menu
      real(wp), contiguous, intent(in) :: arrival_rate(0:), holding_cost(0:)
      real(wp), intent(in) :: discount_rate
      integer(ip), intent(in) :: budget
      real(wp), intent(inout) :: margin  !! the relative saving below which an action is kept
      integer(ip), contiguous, intent(inout) :: policy(0:)
      real(wp), contiguous, intent(out) :: difference(:)  !! of the last policy evaluated
      integer(ip), intent(out) :: iterations, status
      real(wp), parameter :: noise = 1.0e-10_wp
      real(wp), allocatable :: carry(:)
      integer(ip), allocatable :: best(:)
      real(wp) :: saving, scale
      logical :: clear
      integer :: x

      allocate (carry(size(difference)), best(size(difference)))
      iterations = 0
      status = status_running
      do while (status == status_running .and. iterations < budget)
         iterations = iterations + 1
         call evaluate(menu, arrival_rate, holding_cost, discount_rate, policy, carry, difference)
         call cheapest(menu, difference, best)
         status = status_done
         clear = .false.
         do x = 1, size(difference)
            if (best(x) == policy(x)) cycle
            associate (dearer => menu%cost(policy(x)) - menu%cost(best(x)), &
                       faster => menu%rate(policy(x)) - menu%rate(best(x)))
               saving = dearer - faster*(menu%gain*difference(x) + menu%offset)
               scale = abs(dearer) + abs(faster)*((2 - menu%gain)*abs(difference(x)) + abs(menu%offset))
            end associate
            if (saving > margin*scale) then
               policy(x) = best(x)
               status = status_running
               clear = clear .or. saving > noise*scale
            end if
         end do
         ! Changes this small may be rounding at a tie, and could cycle for ever.
         if (.not. clear) margin = 4*margin
      end do
   end subroutine iterate_policies

   !> Uniformised sweeps of relative value iteration. `policy` is greedy for the final differences.
   pure subroutine iterate_values(menu, arrival_rate, holding_cost, discount_rate, step, sweeps, difference, policy)
      type(menu_type), intent(in) :: menu
      real(wp), contiguous, intent(in) :: arrival_rate(0:), holding_cost(0:)
      real(wp), intent(in) :: discount_rate
      real(wp), intent(in) :: step  !! below one over the largest total rate
      integer(ip), intent(in) :: sweeps
      real(wp), contiguous, intent(inout) :: difference(:)
      integer(ip), contiguous, intent(out) :: policy(0:)
      real(wp) :: inflow, cost, cost_below
      integer :: sweep, x

      policy(0) = 0
      call cheapest(menu, difference, policy(1:))
      do sweep = 1, sweeps
         cost_below = holding_cost(0) + menu%idle_cost + arrival_rate(0)*difference(1)
         do x = 1, size(difference)
            inflow = menu%shortage_cost
            if (x < size(difference)) inflow = arrival_rate(x)*difference(x + 1)
            cost = holding_cost(x) + menu%cost(policy(x)) + inflow - menu%rate(policy(x))*difference(x)
            cost = cost + (real(x, wp)*menu%per_state - policy(x))*(menu%waiting_cost - menu%abandon_rate*difference(x))
            difference(x) = difference(x) + step*(cost - cost_below - discount_rate*difference(x))
            cost_below = cost
         end do
         call cheapest(menu, difference, policy(1:))
      end do
   end subroutine iterate_values
end module station_iteration
