! Appendix III: successive approximation between two buffers.

!> Sweep until no value moves by more than `epsilon`, or `budget` sweeps are done.
pure subroutine approximate(deck, epsilon, budget, value, previous, policy, sweeps, status)
   type(deck_type), intent(in) :: deck
   real(wp), intent(in) :: epsilon                     !! EPS
   integer(ip), intent(in) :: budget                   !! sweeps allowed in this call; at least 1
   real(wp), contiguous, intent(inout) :: value(0:)    !! the start, then the last sweep
   real(wp), contiguous, intent(out) :: previous(0:)   !! the sweep before the last
   integer(ip), contiguous, intent(out) :: policy(0:)  !! the crews that gave the last sweep
   integer(ip), intent(out) :: sweeps                  !! sweeps done in this call
   integer(ip), intent(out) :: status
   real(wp), allocatable :: buffer(:, :), inflow(:), other_rates(:)
   integer :: new
   logical :: overflow

   allocate (buffer(0:deck%capacity, 0:1), inflow(0:deck%capacity), other_rates(0:deck%capacity))
   buffer(:, 0) = value
   new = 0
   sweeps = 0
   status = status_running
   do while (status == status_running .and. sweeps < budget)
      sweeps = sweeps + 1
      new = 1 - new
      call arrival_terms(deck, buffer(:, 1 - new), inflow, other_rates)
      call sweep(deck, buffer(:, 1 - new), inflow, other_rates, buffer(:, new))
      if (count(out_of_range(buffer(:, new))) > 0) then
         status = status_overflow
      else if (.not. any(abs(subtract(buffer(:, 1 - new), buffer(:, new))) > epsilon)) then
         status = status_done
      end if
   end do
   value = buffer(:, new)
   previous = buffer(:, 1 - new)
   ! The listing records the crews in every sweep and prints only the last.
   call best_policy(deck, previous, .false., policy, overflow)
   if (overflow) status = status_overflow
end subroutine approximate

!> Equation III.2.2 in every state. States are the inner loop, so that it vectorises.
pure subroutine sweep(deck, old, inflow, other_rates, new)
   type(deck_type), intent(in) :: deck
   real(wp), contiguous, intent(in) :: old(0:), inflow(0:), other_rates(0:)
   real(wp), contiguous, intent(out) :: new(0:)
   real(wp) :: departure_rate, server_cost
   integer :: x, servers

   new = candidate(deck%holding_cost, deck%server_cost(0), inflow, 0.0_wp, 0.0_wp, other_rates)
   do servers = 1, deck%max_servers
      departure_rate = multiply(real(servers, wp), deck%service_rate)
      server_cost = deck%server_cost(servers)
      do x = servers, deck%capacity
         new(x) = min(new(x), candidate(deck%holding_cost(x), server_cost, inflow(x), &
                                        departure_rate, old(x - 1), other_rates(x)))
      end do
   end do
end subroutine sweep
