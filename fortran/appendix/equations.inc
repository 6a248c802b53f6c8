! Equation III.2.2, which both programs use. The including module supplies add, subtract,
! multiply and divide; their nesting here is the listings' left-to-right order.

!> The cost of running a given crew until the next event: VAR(M) in the listings.
elemental function candidate(holding_cost, server_cost, inflow, departure_rate, below, other_rates) result(cost)
   real(wp), intent(in) :: holding_cost    !! H(x)
   real(wp), intent(in) :: server_cost     !! C(M)
   real(wp), intent(in) :: inflow          !! ALND(x)*V(x+1), or GR*L at K
   real(wp), intent(in) :: departure_rate  !! M*SR
   real(wp), intent(in) :: below           !! V(x-1)
   real(wp), intent(in) :: other_rates     !! ALF + ALND(x), or ALF at K
   real(wp) :: cost

   cost = divide(add(add(add(holding_cost, server_cost), inflow), multiply(departure_rate, below)), &
                 add(other_rates, departure_rate))
end function candidate

!> The terms of `candidate` that do not depend on the crew.
pure subroutine arrival_terms(deck, value, inflow, other_rates)
   type(deck_type), intent(in) :: deck
   real(wp), contiguous, intent(in) :: value(0:)
   real(wp), contiguous, intent(out) :: inflow(0:), other_rates(0:)
   integer :: x

   do x = 0, deck%capacity - 1
      inflow(x) = multiply(deck%arrival_rate(x), value(x + 1))
      other_rates(x) = add(deck%discount_rate, deck%arrival_rate(x))
   end do
   inflow(deck%capacity) = multiply(deck%turned_away_rate, deck%lost_customer_cost)
   other_rates(deck%capacity) = deck%discount_rate
end subroutine arrival_terms

!> The cost of never serving, from which both programs start.
pure subroutine starting_value(deck, rate_at_capacity, value)
   type(deck_type), intent(in) :: deck
   real(wp), intent(in) :: rate_at_capacity  !! GR in Appendix II, ALND(K) in Appendix III
   real(wp), contiguous, intent(out) :: value(0:)
   integer :: x

   x = deck%capacity
   value(x) = candidate(deck%holding_cost(x), deck%server_cost(0), &
                        multiply(rate_at_capacity, deck%lost_customer_cost), 0.0_wp, 0.0_wp, deck%discount_rate)
   do x = deck%capacity - 1, 0, -1
      value(x) = candidate(deck%holding_cost(x), deck%server_cost(0), multiply(deck%arrival_rate(x), value(x + 1)), &
                           0.0_wp, 0.0_wp, add(deck%discount_rate, deck%arrival_rate(x)))
   end do
end subroutine starting_value

!> The crew that minimises equation III.2.2 in each state.
pure subroutine best_policy(deck, value, ties_to_more, policy, overflow)
   type(deck_type), intent(in) :: deck
   real(wp), contiguous, intent(in) :: value(0:)
   logical, intent(in) :: ties_to_more  !! true for Appendix II's .LT., false for Appendix III's .LE.
   integer(ip), contiguous, intent(out) :: policy(0:)
   logical, intent(out) :: overflow
   real(wp), allocatable :: inflow(:), other_rates(:)
   real(wp) :: cost, least
   integer :: x, servers

   allocate (inflow(0:deck%capacity), other_rates(0:deck%capacity))
   call arrival_terms(deck, value, inflow, other_rates)
   policy = 0
   overflow = .false.
   do x = 1, deck%capacity
      least = huge(least)
      do servers = 0, min(x, deck%max_servers)
         cost = candidate(deck%holding_cost(x), deck%server_cost(servers), inflow(x), &
                          multiply(real(servers, wp), deck%service_rate), value(x - 1), other_rates(x))
         if (cost < least .or. (ties_to_more .and. cost <= least)) then
            least = cost
            policy(x) = servers
         end if
      end do
      overflow = overflow .or. out_of_range(least)
   end do
end subroutine best_policy

elemental function out_of_range(number) result(outside)
   real(wp), intent(in) :: number
   logical :: outside

   outside = .not. abs(number) < huge(number)
end function out_of_range
