! Dense elimination without subtraction, after Grassmann, Taksar and Heyman. f(j, i) is the rate from member i
! to member j, and the place after the last member takes the leak. A pivot is the sum of the rates that remain,
! so it is accurate however small. It goes on the diagonal, and the rates below it become probabilities.

pure subroutine eliminate_front(side, members, pivots, f)
   integer, intent(in) :: side, members, pivots
   real(rk), intent(inout) :: f(side, side)
   integer, parameter :: strip_tiles = 12
   real(rk) :: strip(8*most_pivots, strip_tiles)
   integer :: settled, i, j, k, first, last, tile

   ! Members go four at a time. Those with a pivot among them come first, and are finished at once.
   settled = 4*((pivots + 3)/4)
   do i = 1, settled, 4
      call pass_through_pivots(side, i - 1, f, i)
      do j = i, side - 7, 8
         call add_8_by_4(i - 1, f(j, 1), side, f(1, i), f(j, i), side)
      end do
      if (j < side) call add_4_by_4(i - 1, f(j, 1), f(1, i), f(j, i), side)
      call take_pivots(pivots - i + 1, side - i + 1, f(i, i), side)
   end do
   do i = settled + 1, members, 4
      call pass_through_pivots(side, pivots, f, i)
   end do

   ! Nearly all the work is here, so the probabilities are copied to where they lie close together.
   do first = settled + 1, side - 7, 8*strip_tiles
      last = min(strip_tiles, (side - first + 1)/8)
      do tile = 1, last
         j = first + 8*(tile - 1)
         do k = 1, pivots
            strip(8*k - 7:8*k, tile) = f(j:j + 7, k)
         end do
      end do
      do i = settled + 1, members, 4
         do tile = 1, last
            call add_8_by_4(pivots, strip(1, tile), 8, f(1, i), f(first + 8*(tile - 1), i), side)
         end do
      end do
   end do
   if (mod(side - settled, 8) == 0) return
   do i = settled + 1, members, 4
      call add_4_by_4(pivots, f(side - 3, 1), f(1, i), f(side - 3, i), side)
   end do
end subroutine eliminate_front

!> Complete the rates from members i to i + 3 into each tile that holds one of the first `pivots`.
pure subroutine pass_through_pivots(side, pivots, f, i)
   integer, intent(in) :: side, pivots, i
   real(rk), intent(inout) :: f(side, side)
   integer :: j, k, n

   do j = 1, pivots, 4
      if (j > 1) call add_4_by_4(j - 1, f(j, 1), f(1, i), f(j, i), side)
      if (j + 2 <= pivots) then
         do n = i, i + 3
            f(j + 1, n) = f(j + 1, n) + f(j + 1, j)*f(j, n)
            f(j + 2, n) = f(j + 2, n) + f(j + 2, j)*f(j, n) + f(j + 2, j + 1)*f(j + 1, n)
            f(j + 3, n) = f(j + 3, n) + f(j + 3, j)*f(j, n) + f(j + 3, j + 1)*f(j + 1, n) + f(j + 3, j + 2)*f(j + 2, n)
         end do
      else
         do k = j, pivots
            do n = k + 1, j + 3
               f(n, i:i + 3) = f(n, i:i + 3) + f(n, k)*f(k, i:i + 3)
            end do
         end do
      end if
   end do
end subroutine pass_through_pivots

!> Eliminate the first `pivots` members of a tile from all four. Of their rates beyond the tile the pivots
!> need only the sums, so those rates are gone through just twice.
pure subroutine take_pivots(pivots, last, f, side)
   integer, intent(in) :: pivots, last, side
   real(rk), intent(inout) :: f(side, 4)  !! from the tile on, to place `last`
   real(rk) :: partial(4, 4), beyond(4), into(4, 4), inverse(4)
   integer :: i, j, k

   partial = 0
   do j = 4, last - 4, 4
      !GCC$ unroll 4
      do k = 1, 4
         !GCC$ unroll 1
         do i = 1, 4
            partial(i, k) = partial(i, k) + f(j + i, k)
         end do
      end do
   end do
   beyond = (partial(1, :) + partial(3, :)) + (partial(2, :) + partial(4, :))
   into = 0
   inverse = 1
   !GCC$ unroll 4
   do k = 1, 4
      if (k > pivots) exit
      f(k, k) = beyond(k) + sum(f(k + 1:4, k))
      inverse(k) = 1/f(k, k)
      f(k + 1:4, k) = inverse(k)*f(k + 1:4, k)
      do i = k + 1, 4
         into(k, i) = f(k, i)
         f(k + 1:4, i) = f(k + 1:4, i) + into(k, i)*f(k + 1:4, k)
         beyond(i) = beyond(i) + into(k, i)*(inverse(k)*beyond(k))
      end do
   end do
   do j = 4, last - 4, 4
      !GCC$ ivdep
      !GCC$ unroll 1
      do i = j + 1, j + 4
         f(i, 1) = inverse(1)*f(i, 1)
         f(i, 2) = inverse(2)*(f(i, 2) + into(1, 2)*f(i, 1))
         f(i, 3) = inverse(3)*(f(i, 3) + into(1, 3)*f(i, 1) + into(2, 3)*f(i, 2))
         f(i, 4) = inverse(4)*(f(i, 4) + into(1, 4)*f(i, 1) + into(2, 4)*f(i, 2) + into(3, 4)*f(i, 3))
      end do
   end do
end subroutine take_pivots

!> c = c + a b, with the sums held in registers. Here and below, a loop of four that is not unrolled
!> becomes one vector operation.
pure subroutine add_8_by_4(depth, a, a_side, b, c, side)
   integer, intent(in) :: depth, a_side, side
   real(rk), intent(in) :: a(a_side, depth), b(side, 4)
   real(rk), intent(inout) :: c(side, 4)
   real(rk) :: total(8, 4)
   integer :: i, j, k

   total = c(:8, :)
   do k = 1, depth
      !GCC$ unroll 4
      do j = 1, 4
         !GCC$ unroll 1
         do i = 1, 4
            total(i, j) = total(i, j) + a(i, k)*b(k, j)
            total(i + 4, j) = total(i + 4, j) + a(i + 4, k)*b(k, j)
         end do
      end do
   end do
   c(:8, :) = total
end subroutine add_8_by_4

pure subroutine add_4_by_4(depth, a, b, c, side)
   integer, intent(in) :: depth, side
   real(rk), intent(in) :: a(side, depth), b(side, 4)
   real(rk), intent(inout) :: c(side, 4)
   real(rk) :: total(4, 4)
   integer :: i, j, k

   total = c(:4, :)
   do k = 1, depth
      !GCC$ unroll 4
      do j = 1, 4
         !GCC$ unroll 1
         do i = 1, 4
            total(i, j) = total(i, j) + a(i, k)*b(k, j)
         end do
      end do
   end do
   c(:4, :) = total
end subroutine add_4_by_4

pure subroutine add_multiple(n, factor, a, b)
   integer, intent(in) :: n
   real(rk), intent(in) :: factor, a(n)
   real(rk), intent(inout) :: b(n)

   b = b + factor*a
end subroutine add_multiple

!> A dot product in four running sums, which vectorises without reordering by the compiler.
pure function inner(n, a, b) result(total)
   integer, intent(in) :: n
   real(rk), intent(in) :: a(n), b(n)
   real(rk) :: total, partial(4)
   integer :: i, j

   partial = 0
   do j = 1, n - 3, 4
      !GCC$ unroll 1
      do i = 0, 3
         partial(1 + i) = partial(1 + i) + a(j + i)*b(j + i)
      end do
   end do
   total = (partial(1) + partial(3)) + (partial(2) + partial(4)) + dot_product(a(j:), b(j:))
end function inner
