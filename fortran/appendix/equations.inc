! Equation III.2.2, which both listings use. The including module supplies add, subtract,
! multiply and divide, which operators.inc names + - * and /.

!> The cost of running a given crew until the next event: VAR(M) in the listings.
elemental function candidate(holding_cost, server_cost, inflow, departure_rate, below, other_rates) result(cost)
   type(number), intent(in) :: holding_cost    !! H(x)
   type(number), intent(in) :: server_cost     !! C(M)
   type(number), intent(in) :: inflow          !! ALND(x)*V(x+1), or GR*L at K
   type(number), intent(in) :: departure_rate  !! M*SR
   type(number), intent(in) :: below           !! V(x-1)
   type(number), intent(in) :: other_rates     !! ALF + ALND(x), or ALF at K
   type(number) :: cost

   cost = (holding_cost + server_cost + inflow + departure_rate*below)/(other_rates + departure_rate)
end function candidate

!> The terms of `candidate` that do not depend on the crew.
pure subroutine arrival_terms(deck, value, inflow, other_rates)
   type(deck_type), intent(in) :: deck
   type(number), contiguous, intent(in) :: value(0:)
   type(number), contiguous, intent(out) :: inflow(0:), other_rates(0:)
   integer :: x

   do x = 0, deck%capacity - 1
      inflow(x) = deck%arrival_rate(x)*value(x + 1)
      other_rates(x) = deck%discount_rate + deck%arrival_rate(x)
   end do
   inflow(deck%capacity) = deck%turned_away_rate*deck%lost_customer_cost
   other_rates(deck%capacity) = deck%discount_rate
end subroutine arrival_terms

!> The cost of never serving, from which both listings start: DO 1.
pure subroutine never_serving(deck, rate_at_capacity, value)
   type(deck_type), intent(in) :: deck
   type(number), intent(in) :: rate_at_capacity  !! GR in Appendix II, ALND(K) in Appendix III
   type(number), contiguous, intent(out) :: value(0:)
   integer :: x

   x = deck%capacity
   value(x) = (deck%holding_cost(x) + deck%server_cost(0) + rate_at_capacity*deck%lost_customer_cost)/deck%discount_rate
   do x = deck%capacity - 1, 0, -1
      value(x) = (deck%holding_cost(x) + deck%server_cost(0) + deck%arrival_rate(x)*value(x + 1)) &
                 /(deck%discount_rate + deck%arrival_rate(x))
   end do
end subroutine never_serving

!> The crew that minimises equation III.2.2 in each state.
pure subroutine best_policy(deck, value, ties_to_more, policy, overflow)
   type(deck_type), intent(in) :: deck
   type(number), contiguous, intent(in) :: value(0:)
   logical, intent(in) :: ties_to_more  !! true for Appendix II's .LT., false for Appendix III's .LE.
   integer(ip), contiguous, intent(out) :: policy(0:)
   logical, intent(out) :: overflow
   type(number), allocatable :: inflow(:), other_rates(:)
   type(number) :: cost, least
   integer :: x, servers

   allocate (inflow(0:deck%capacity), other_rates(0:deck%capacity))
   call arrival_terms(deck, value, inflow, other_rates)
   policy = 0
   overflow = .false.
   do x = 1, deck%capacity
      least%raw = huge(least%raw)
      do servers = 0, min(x, deck%max_servers)
         cost = candidate(deck%holding_cost(x), deck%server_cost(servers), inflow(x), &
                          servers*deck%service_rate, value(x - 1), other_rates(x))
         if (cost%raw < least%raw .or. (ties_to_more .and. cost%raw <= least%raw)) then
            least = cost
            policy(x) = servers
         end if
      end do
      overflow = overflow .or. out_of_range(least)
   end do
end subroutine best_policy

!> ABS(DIFF) in the listings' stopping tests.
elemental function move(old, new) result(distance)
   type(number), intent(in) :: old, new
   real(wp) :: distance
   type(number) :: difference

   difference = old - new
   distance = abs(difference%raw)
end function move

elemental function out_of_range(a) result(outside)
   type(number), intent(in) :: a
   logical :: outside

   outside = .not. abs(a%raw) < huge(a%raw)
end function out_of_range

elemental function negate(a) result(c)
   type(number), intent(in) :: a
   type(number) :: c

   c%raw = -a%raw
end function negate

elemental function multiply_by_count(servers, a) result(c)
   integer, intent(in) :: servers
   type(number), intent(in) :: a
   type(number) :: c

   c = number(real(servers, wp))*a
end function multiply_by_count
