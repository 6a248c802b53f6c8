! Appendix II: policy improvement, with the library routine GJR written out.

!> One pass of the listing's main loop: improve the policy, solve for its cost, compare.
!> A pass that needs more than `budget` pivots pauses, so that the caller can see Ctrl-C.
pure subroutine improvement_step(deck, previous, budget, column, matrix, policy, value, status)
   type(deck_type), intent(in) :: deck
   real(wp), contiguous, intent(in) :: previous(0:)       !! V(N,:)
   integer(ip), intent(in) :: budget                      !! pivots allowed in this call
   integer(ip), intent(inout) :: column                   !! the next pivot; 0 starts a pass
   real(wp), contiguous, intent(inout) :: matrix(0:, 0:)  !! A, transposed so that a row is contiguous
   integer(ip), contiguous, intent(inout) :: policy(0:)   !! S(NN,:)
   real(wp), contiguous, intent(inout) :: value(0:)       !! V(NN,:)
   integer(ip), intent(out) :: status
   integer :: last
   logical :: failed

   if (column == 0) then
      call best_policy(deck, previous, .true., policy, failed)
      status = status_overflow
      if (failed) return
      call assemble(deck, policy, matrix)
   end if

   last = min(deck%capacity, column + budget - 1)
   do while (column <= last)
      call eliminate(matrix, column, failed)
      status = status_singular
      if (failed) return
      column = column + 1
   end do
   status = status_paused
   if (column <= deck%capacity) return

   value = matrix(deck%capacity + 1, :)
   if (any(out_of_range(value))) then
      status = status_overflow
   else if (any(abs(subtract(previous, value)) > 0)) then
      status = status_running
   else
      status = status_done
   end if
end subroutine improvement_step

!> Equations II.3.5 for one policy, with the costs as the last entry of each row.
pure subroutine assemble(deck, policy, matrix)
   type(deck_type), intent(in) :: deck
   integer(ip), contiguous, intent(in) :: policy(0:)
   real(wp), contiguous, intent(out) :: matrix(0:, 0:)
   real(wp) :: departure_rate
   integer :: x, costs

   costs = deck%capacity + 1
   matrix = 0
   do x = 0, deck%capacity
      departure_rate = multiply(real(policy(x), wp), deck%service_rate)
      matrix(costs, x) = add(deck%holding_cost(x), deck%server_cost(policy(x)))
      if (x > 0) matrix(max(x - 1, 0), x) = -departure_rate
      if (x < deck%capacity) then
         matrix(x, x) = add(add(deck%arrival_rate(x), departure_rate), deck%discount_rate)
         matrix(x + 1, x) = -deck%arrival_rate(x)
      else
         matrix(x, x) = add(deck%discount_rate, departure_rate)
         matrix(costs, x) = add(matrix(costs, x), multiply(deck%turned_away_rate, deck%lost_customer_cost))
      end if
   end do
end subroutine assemble

!> One Gauss-Jordan step. Entries up to `column` are never read again, so they are left as they are.
pure subroutine eliminate(matrix, column, singular)
   real(wp), contiguous, intent(inout) :: matrix(0:, 0:)
   integer(ip), intent(in) :: column
   logical, intent(out) :: singular
   real(wp) :: pivot_row(column + 1:ubound(matrix, 1)), pivot, factor
   integer :: row, chosen

   chosen = column
   do row = column + 1, ubound(matrix, 2)
      if (abs(matrix(column, row)) >= abs(matrix(column, chosen))) chosen = row
   end do
   pivot = matrix(column, chosen)
   singular = abs(pivot) <= 0
   if (singular) return

   pivot_row = divide(matrix(column + 1:, chosen), pivot)
   matrix(column:, chosen) = matrix(column:, column)
   matrix(column + 1:, column) = pivot_row
   do row = 0, ubound(matrix, 2)
      if (row == column) cycle
      factor = matrix(column, row)
      matrix(column + 1:, row) = subtract(matrix(column + 1:, row), multiply(factor, pivot_row))
   end do
end subroutine eliminate
