! Appendix III: successive approximation between two buffers, the listing's V(1,:) and V(2,:).

!> The listing from `N=1` to label 101: sweep until no value moves by more than `epsilon`, and count.
!> It pauses when it has used its `budget`.
pure subroutine approximate_values(deck, epsilon, cap, budget, run, status)
   type(deck_type), intent(in) :: deck
   real(wp), intent(in) :: epsilon      !! EPS
   integer(long), intent(in) :: cap     !! the most sweeps; NN, 1000 in the listing
   integer(long), intent(in) :: budget  !! sweeps allowed in this call; at least 1
   type(approximation_run), intent(inout) :: run
   integer(ip), intent(out) :: status
   type(number), allocatable :: buffer(:, :), inflow(:), other_rates(:)
   integer(long) :: first
   integer :: old, new
   logical :: overflow

   allocate (buffer(0:deck%capacity, 0:1), inflow(0:deck%capacity), other_rates(0:deck%capacity))
   new = 0
   if (allocated(run%value)) then
      buffer(:, new) = run%value
   else
      call never_serving(deck, deck%arrival_rate(deck%capacity), buffer(:, new))
   end if
   status = merge(status_overflow, status_running, any(out_of_range(buffer(:, new))))

   first = run%sweeps
   do while (status == status_running)  ! 100 and 102
      run%sweeps = run%sweeps + 1
      old = new
      new = 1 - old
      call arrival_terms(deck, buffer(:, old), inflow, other_rates)
      call sweep(deck, buffer(:, old), inflow, other_rates, buffer(:, new))
      if (run%sweeps == 1) run%first_move = maxval(move(buffer(:, old), buffer(:, new)))
      run%converged = .not. any(move(buffer(:, old), buffer(:, new)) > epsilon)  ! DO 5, DO 15 and DO 48
      if (count(out_of_range(buffer(:, new))) > 0) then
         status = status_overflow
      else if (run%converged .or. run%sweeps == cap) then
         status = status_done
      else if (run%sweeps - first == budget) then
         status = status_paused
      end if
   end do
   if (.not. allocated(run%value)) allocate (run%value(0:deck%capacity))
   run%value(:) = buffer(:, new)
   if (status /= status_done) return

   ! The listing records the crews in every sweep and prints only the last.
   allocate (run%previous(0:deck%capacity), source=buffer(:, 1 - new))
   allocate (run%policy(0:deck%capacity))
   call best_policy(deck, run%previous, .false., run%policy, overflow)
   if (overflow) status = status_overflow
end subroutine approximate_values

!> Equation III.2.2 in every state: DO 2, DO 12 and DO 22. States are the inner loop, so that it vectorises.
pure subroutine sweep(deck, old, inflow, other_rates, new)
   type(deck_type), intent(in) :: deck
   type(number), contiguous, intent(in) :: old(0:), inflow(0:), other_rates(0:)
   type(number), contiguous, intent(out) :: new(0:)
   type(number) :: departure_rate, server_cost, cost
   integer :: x, servers

   new = candidate(deck%holding_cost, deck%server_cost(0), inflow, zero, zero, other_rates)
   do servers = 1, min(deck%capacity, deck%max_servers)
      departure_rate = servers*deck%service_rate
      server_cost = deck%server_cost(servers)
      do x = servers, deck%capacity
         cost = candidate(deck%holding_cost(x), server_cost, inflow(x), departure_rate, old(x - 1), other_rates(x))
         new(x)%raw = min(new(x)%raw, cost%raw)
      end do
   end do
end subroutine sweep
