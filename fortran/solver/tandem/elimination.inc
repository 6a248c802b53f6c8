! Factorises leak - A front by front, as tandem_dissection has planned, and solves with the factors.
! Each pivot keeps two runs of equal length, both headed by the pivot itself: in factors(:, onward) its chances
! of going on to each later member, and in factors(:, inward) their rates into it.

!> Rates too small for the arithmetic become 0 at once, since gradual underflow is slow.
subroutine factorise(extent, rate, leak, class, table, members, first, last, scratch, factors)
   use, intrinsic :: ieee_arithmetic, only: ieee_support_underflow_control, ieee_get_underflow_mode, ieee_set_underflow_mode
   integer, intent(in) :: extent(:)
   real(wp), contiguous, intent(in) :: rate(0:, :), leak(0:)
   integer(ip), contiguous, intent(in) :: class(0:), members(:)
   integer(ip), contiguous, intent(in) :: table(:, :)
   integer(ip), intent(in) :: first, last  !! the fronts to do; `scratch` carries the rest from call to call
   real(rk), contiguous, intent(inout) :: scratch(:), factors(:, :)
   integer, allocatable :: place(:)  ! of each state in the present front, or 0
   integer :: start, at
   integer :: offset(size(extent) + 1), front, child, m, p, side, i
   logical :: gradual

   if (ieee_support_underflow_control(1.0_wp)) then
      call ieee_get_underflow_mode(gradual)
      call ieee_set_underflow_mode(.false.)
   end if
   offset = move_offsets(extent)
   allocate (place(0:size(leak) - 1), source=0)
   do front = first, last
      if (table(class_start, front) == 0) cycle
      m = table(member_count, front)
      p = table(pivot_count, front)
      side = padded(m)
      start = table(before_members, front)
      associate (own => members(start + 1:start + m), &
                 f => scratch(table(scratch_end, front) - side**2 + 1:table(scratch_end, front)))
         do i = 1, m
            place(own(i)) = i
         end do
         call enter_rates(offset, rate, leak, class, place, own(:p), m, side, f)
         do i = 1, 2
            child = table(children(i), front)
            if (child == 0) cycle
            associate (n => table(member_count, child), done => table(pivot_count, child))
               start = table(before_members, child)
               at = table(scratch_end, child)
               call take_over(place, members(start + done + 1:start + n), done, padded(n), &
                              scratch(at - padded(n)**2 + 1:at), m, side, f)
            end associate
         end do
         call eliminate_front(side, m, p, f)
         at = table(factors_end, front)
         start = at - (p*m - p*(p - 1)/2)
         call keep_factors(side, m, p, f, factors(start + 1:at, onward), factors(start + 1:at, inward))
         do i = 1, m
            place(own(i)) = 0
         end do
      end associate
   end do
   if (ieee_support_underflow_control(1.0_wp)) call ieee_set_underflow_mode(gradual)
end subroutine factorise

!> Start a front with the moves from and to its pivots. One that leaves the class counts as a leak.
pure subroutine enter_rates(offset, rate, leak, class, place, pivots, members, side, f)
   integer, intent(in) :: offset(:), members, side
   real(wp), contiguous, intent(in) :: rate(0:, :), leak(0:)
   integer(ip), contiguous, intent(in) :: class(0:), place(0:), pivots(:)
   real(rk), intent(out) :: f(side, side)
   integer :: k, move, x, y

   f = 0
   do k = 1, size(pivots)
      x = pivots(k)
      f(members + 1, k) = leak(x)
      do move = 1, size(offset)
         if (rate(x, move) > 0) then
            y = x + offset(move)
            if (place(y) > 0) then
               f(place(y), k) = f(place(y), k) + rate(x, move)
            else if (class(y) /= class(x)) then
               f(members + 1, k) = f(members + 1, k) + rate(x, move)
            end if
         end if
         y = x - offset(move)
         if (y < 0 .or. y >= size(place)) cycle
         if (place(y) > size(pivots)) f(k, place(y)) = f(k, place(y)) + rate(y, move)
      end do
   end do
end subroutine enter_rates

!> Add the rates that remain in a child's front.
pure subroutine take_over(place, left, done, child_side, child, members, side, f)
   integer(ip), contiguous, intent(in) :: place(0:)
   integer(ip), contiguous, intent(in) :: left(:)  !! the child's members after its `done` pivots
   integer, intent(in) :: done, child_side, members, side
   real(rk), intent(in) :: child(1 - done:child_side - done, 1 - done:child_side - done)
   real(rk), intent(inout) :: f(side, side)
   integer :: to(size(left) + 1), i, j

   to(:size(left)) = place(left)
   to(size(to)) = members + 1
   do i = 1, size(left) - 3, 4
      do j = 1, size(to)
         f(to(j), to(i)) = f(to(j), to(i)) + child(j, i)
         f(to(j), to(i + 1)) = f(to(j), to(i + 1)) + child(j, i + 1)
         f(to(j), to(i + 2)) = f(to(j), to(i + 2)) + child(j, i + 2)
         f(to(j), to(i + 3)) = f(to(j), to(i + 3)) + child(j, i + 3)
      end do
   end do
   do i = size(left) - mod(size(left), 4) + 1, size(left)
      do j = 1, size(to)
         f(to(j), to(i)) = f(to(j), to(i)) + child(j, i)
      end do
   end do
end subroutine take_over

pure subroutine keep_factors(side, members, pivots, f, chances, rates)
   integer, intent(in) :: side, members, pivots
   real(rk), intent(in) :: f(side, side)
   real(rk), contiguous, intent(out) :: chances(:), rates(:)
   integer :: j, k, at

   at = 0
   do k = 1, pivots
      do j = k, members
         chances(at + 1 + j - k) = f(j, k)
         rates(at + 1 + j - k) = f(k, j)
      end do
      at = at + members - k + 1
   end do
end subroutine keep_factors

!> Solve (leak - A) x = right, or its transpose, class by class. Nothing is subtracted unless `right` is negative.
pure subroutine substitute(extent, rate, leak, table, members, factors, right, transposed, x)
   integer, intent(in) :: extent(:)
   real(wp), contiguous, intent(in) :: rate(0:, :), leak(0:)
   integer(ip), contiguous, intent(in) :: table(:, :)
   integer(ip), contiguous, intent(in) :: members(:)
   real(rk), contiguous, intent(in) :: factors(:, :), right(0:)
   logical, intent(in) :: transposed
   real(rk), contiguous, intent(out) :: x(0:)
   real(rk), allocatable :: pending(:), local(:)
   integer :: offset(size(extent) + 1), first, last, front

   offset = move_offsets(extent)
   allocate (pending(0:size(x) - 1), source=right)
   allocate (local(max(0, maxval(table(member_count, :), mask=table(class_start, :) > 0))))
   x = 0
   front = merge(size(table, 2), 1, transposed)
   do while (front >= 1 .and. front <= size(table, 2))
      first = front
      last = front
      if (table(class_start, front) == 0) then
         associate (run => members(table(before_members, front) + 1:table(before_members, front) + table(member_count, front)))
            call solve_run(offset, rate, leak, run, right, transposed, x)
         end associate
      else
         first = table(class_start, front)
         do while (table(member_count, last) > table(pivot_count, last))
            last = last + 1
         end do
         call solve_class(offset, rate, table(:, first:last), members, factors, transposed, pending, local, x)
      end if
      front = merge(first - 1, last + 1, transposed)
   end do
end subroutine substitute

!> States on no cycle: each follows from those solved before it.
pure subroutine solve_run(offset, rate, leak, run, right, transposed, x)
   integer, intent(in) :: offset(:)
   real(wp), contiguous, intent(in) :: rate(0:, :), leak(0:)
   integer(ip), contiguous, intent(in) :: run(:)
   real(rk), contiguous, intent(in) :: right(0:)
   logical, intent(in) :: transposed
   real(rk), contiguous, intent(inout) :: x(0:)
   real(rk) :: leaving
   integer :: i, state, move

   do i = 1, size(run)
      state = run(merge(size(run) + 1 - i, i, transposed))
      leaving = leak(state)
      do move = 1, size(offset)
         leaving = leaving + rate(state, move)
      end do
      x(state) = with_neighbours(right(state), state, offset, rate, transposed, x)*(1/leaving)
   end do
end subroutine solve_run

!> A right-hand side, plus what the classes already solved add to it. Elsewhere x is still 0.
pure function with_neighbours(right, state, offset, rate, transposed, x) result(total)
   real(rk), intent(in) :: right
   integer, intent(in) :: state, offset(:)
   real(wp), contiguous, intent(in) :: rate(0:, :)
   logical, intent(in) :: transposed
   real(rk), contiguous, intent(in) :: x(0:)
   real(rk) :: total
   integer :: move, y

   total = right
   do move = 1, size(offset)
      if (transposed) then
         y = state - offset(move)
         if (y < 0 .or. y >= size(x)) cycle
         if (rate(y, move) > 0) total = total + rate(y, move)*x(y)
      else if (rate(state, move) > 0) then
         total = total + rate(state, move)*x(state + offset(move))
      end if
   end do
end function with_neighbours

pure subroutine solve_class(offset, rate, table, members, factors, transposed, pending, local, x)
   integer, intent(in) :: offset(:)
   real(wp), contiguous, intent(in) :: rate(0:, :)
   integer(ip), contiguous, intent(in) :: table(:, :)
   integer(ip), contiguous, intent(in) :: members(:)
   real(rk), contiguous, intent(in) :: factors(:, :)
   logical, intent(in) :: transposed
   real(rk), contiguous, intent(inout) :: pending(0:), local(:), x(0:)
   integer :: at, start
   integer :: forward, back, front, m, p, k

   forward = merge(onward, inward, transposed)
   back = merge(inward, onward, transposed)
   do front = 1, size(table, 2)
      m = table(member_count, front)
      p = table(pivot_count, front)
      start = table(before_members, front)
      at = table(factors_end, front) - (p*m - p*(p - 1)/2) + 1
      do k = 1, m
         local(k) = pending(members(start + k))
      end do
      do k = 1, p
         local(k) = with_neighbours(local(k), members(start + k), offset, rate, transposed, x)
      end do
      do k = 1, p
         if (.not. transposed) local(k) = local(k)*(1/factors(at, forward))
         call add_multiple(m - k, local(k), factors(at + 1:at + m - k, forward), local(k + 1:m))
         at = at + m - k + 1
      end do
      do k = 1, m
         pending(members(start + k)) = local(k)
      end do
   end do
   do front = size(table, 2), 1, -1
      m = table(member_count, front)
      p = table(pivot_count, front)
      start = table(before_members, front)
      at = table(factors_end, front) + 1
      do k = p + 1, m
         local(k) = x(members(start + k))
      end do
      do k = p, 1, -1
         at = at - (m - k + 1)
         local(k) = pending(members(start + k)) + inner(m - k, factors(at + 1:at + m - k, back), local(k + 1:m))
         if (transposed) local(k) = local(k)/factors(at, back)
         x(members(start + k)) = local(k)
      end do
   end do
end subroutine solve_class
