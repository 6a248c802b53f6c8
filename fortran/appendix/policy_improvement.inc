! Appendix II: policy improvement, with the library routine GJR written out.

!> The listing from `N=0` to label 41: improve the policy, solve for its cost, compare, and count.
!> It pauses when it has used its `budget` or filled its `history`.
pure subroutine improve_policies(deck, cap, budget, run, matrix, status, history)
   type(deck_type), intent(in) :: deck
   integer(long), intent(in) :: cap                           !! the most policies to solve; 200 at label 40
   integer(long), intent(in) :: budget                        !! pivots allowed in this call
   type(improvement_run), intent(inout) :: run
   type(number), contiguous, intent(inout) :: matrix(0:, 0:)  !! A, transposed so that a row is contiguous
   integer(ip), intent(out) :: status
   type(history_type), intent(inout), optional :: history
   type(number) :: value(0:deck%capacity)  ! V(NN,:)
   integer(long) :: pivots
   logical :: overflow

   pivots = budget
   do                                                           ! 42
      if (run%iterations >= 0 .and. run%column == 0) then
         call best_policy(deck, run%value, .true., run%policy, overflow)
         status = status_overflow
         if (overflow) return
      end if
      call policy_cost(deck, run, matrix, pivots, value, status)
      if (status /= status_done) return
      if (present(history)) call remember(history, run%policy, value)

      if (run%iterations >= 0) run%converged = .not. any(move(run%value, value) > 0)  ! DO 33
      run%value(:) = value
      if (run%converged .or. run%iterations + 1 == cap) return  ! 40
      run%iterations = run%iterations + 1

      status = status_paused
      if (present(history)) then
         if (history%rows == size(history%values, 2)) return
      end if
   end do
end subroutine improve_policies

!> The cost of the run's policy: by DO 1 for a start that never serves, and else by GJR.
pure subroutine policy_cost(deck, run, matrix, pivots, value, status)
   type(deck_type), intent(in) :: deck
   type(improvement_run), intent(inout) :: run
   type(number), contiguous, intent(inout) :: matrix(0:, 0:)
   integer(long), intent(inout) :: pivots  !! how many are left before a pause
   type(number), contiguous, intent(out) :: value(0:)
   integer(ip), intent(out) :: status
   logical :: singular

   if (run%iterations < 0 .and. all(run%policy == 0)) then
      call never_serving(deck, deck%turned_away_rate, value)
   else
      if (run%column == 0) call assemble(deck, run%policy, matrix)
      do while (run%column <= deck%capacity)
         status = status_paused
         if (pivots == 0) return
         call eliminate(matrix, run%column, singular)
         status = status_singular  ! 150
         if (singular) return
         run%column = run%column + 1
         pivots = pivots - 1
      end do
      run%column = 0
      value = matrix(deck%capacity + 1, :)  ! DO 32
   end if
   status = merge(status_overflow, status_done, any(out_of_range(value)))
end subroutine policy_cost

!> Equations II.3.5 for one policy, with the costs as the last entry of each row: DO 47, DO 31 and DO 30.
pure subroutine assemble(deck, policy, matrix)
   type(deck_type), intent(in) :: deck
   integer(ip), contiguous, intent(in) :: policy(0:)
   type(number), contiguous, intent(out) :: matrix(0:, 0:)
   type(number) :: departure_rate
   integer :: x, costs

   costs = deck%capacity + 1
   matrix = zero
   do x = 0, deck%capacity
      departure_rate = policy(x)*deck%service_rate
      matrix(costs, x) = deck%holding_cost(x) + deck%server_cost(policy(x))
      if (x > 0) matrix(max(x - 1, 0), x) = -departure_rate
      if (x < deck%capacity) then
         matrix(x, x) = deck%arrival_rate(x) + departure_rate + deck%discount_rate
         matrix(x + 1, x) = -deck%arrival_rate(x)
      else
         matrix(x, x) = deck%discount_rate + departure_rate
         matrix(costs, x) = matrix(costs, x) + deck%turned_away_rate*deck%lost_customer_cost
      end if
   end do
end subroutine assemble

!> One Gauss-Jordan step of GJR. Entries up to `column` are never read again, so they are left as they are.
pure subroutine eliminate(matrix, column, singular)
   type(number), contiguous, intent(inout) :: matrix(0:, 0:)
   integer(ip), intent(in) :: column
   logical, intent(out) :: singular
   type(number) :: pivot_row(column + 1:ubound(matrix, 1)), pivot, factor
   integer :: row, chosen

   chosen = column
   do row = column + 1, ubound(matrix, 2)
      if (abs(matrix(column, row)%raw) >= abs(matrix(column, chosen)%raw)) chosen = row
   end do
   pivot = matrix(column, chosen)
   singular = abs(pivot%raw) <= 0
   if (singular) return

   pivot_row = matrix(column + 1:, chosen)/pivot
   matrix(column:, chosen) = matrix(column:, column)
   matrix(column + 1:, column) = pivot_row
   do row = 0, ubound(matrix, 2)
      if (row == column) cycle
      factor = matrix(column, row)
      matrix(column + 1:, row) = matrix(column + 1:, row) - factor*pivot_row
   end do
end subroutine eliminate

pure subroutine remember(history, policy, value)
   type(history_type), intent(inout) :: history
   integer(ip), intent(in) :: policy(:)
   type(number), intent(in) :: value(:)

   history%rows = history%rows + 1
   history%policies(:, history%rows) = policy
   history%values(:, history%rows) = value%raw
end subroutine remember
