!> Solves (leak - A) x = b, or its transpose, by generalised conjugate residuals, preconditioned with
!> a W-cycle of aggregation multigrid whose last level is solved by banded elimination.
!> Coarse levels do not minimise their residual: under a strong drift that makes the transpose stall.
module tandem_multigrid
   use kinds, only: wp, ip
   use tandem_chain, only: chain_type, new_chain, occupancy, coarsen, transpose_chain, multiply, relax
   use tandem_banded, only: factorise, substitute
   implicit none(type, external)
   private
   public :: solve

   type :: level_type
      type(chain_type) :: chain
      integer, allocatable :: row_parent(:)
      real(wp), allocatable :: weight(:)    !! of each state in its block
      real(wp), allocatable :: band(:, :)   !! the factors, on the last level only
      real(wp), allocatable :: right(:)
      real(wp), allocatable :: solution(:)  !! padded
      real(wp), allocatable :: image(:)     !! the matrix times the solution
   end type level_type

   integer, parameter :: max_levels = 32
   integer, parameter :: narrow_band = 16  !! elimination within this reach is as cheap as a cycle

contains

   pure subroutine solve(extent, rate, leak, right, transposed, reduction, max_steps, x, residual)
      integer, intent(in) :: extent(:)
      real(wp), intent(in) :: rate(:, :), leak(:), right(:)
      logical, intent(in) :: transposed
      real(wp), intent(in) :: reduction    !! stop when the residual has shrunk by this factor
      integer(ip), intent(in) :: max_steps
      real(wp), contiguous, intent(out) :: x(:)
      real(wp), contiguous, intent(out) :: residual(:)  !! formed afresh: the running one can drift far from it
      type(level_type), allocatable :: levels(:)
      real(wp) :: scale
      integer :: depth

      allocate (levels(max_levels))
      call new_chain(extent, rate, leak, levels(1)%chain)
      do depth = 1, max_levels
         associate (level => levels(depth), states => levels(depth)%chain%states, reach => levels(depth)%chain%reach)
            allocate (level%right(0:states - 1), level%image(0:states - 1))
            allocate (level%solution(-reach:states - 1 + reach), source=0.0_wp)
            if (reach <= narrow_band) then
               call factorise(level%chain, level%band)
               exit
            end if
            call occupancy(level%chain, level%weight)
            call coarsen(level%chain, level%weight, levels(depth + 1)%chain, level%row_parent)
            if (transposed) call transpose_chain(level%chain)
         end associate
      end do

      scale = max(maxval(abs(right)), tiny(scale))  ! so that squares stay in range
      levels(1)%right(:) = right/scale
      if (depth == 1) then
         call improve(levels(:1), transposed)
         x = levels(1)%solution(0:size(x) - 1)
      else
         call minimise_residual(levels(:depth), transposed, reduction, max_steps, x)
      end if
      x = x*scale
      if (depth == 1 .and. transposed) call transpose_chain(levels(1)%chain)
      levels(1)%solution(0:size(x) - 1) = x
      call multiply(levels(1)%chain, levels(1)%solution, residual)
      residual = right - residual
   end subroutine solve

   !> The first level's `right` serves as the residual, and is used up.
   pure subroutine minimise_residual(levels, transposed, reduction, max_steps, x)
      type(level_type), intent(inout) :: levels(:)
      logical, intent(in) :: transposed
      real(wp), intent(in) :: reduction
      integer(ip), intent(in) :: max_steps
      real(wp), contiguous, intent(out) :: x(:)
      real(wp), allocatable :: direction(:, :)
      real(wp), allocatable :: image(:, :)  ! the matrix times each direction, kept orthonormal
      real(wp) :: overlap(max_steps, max_steps), weight(max_steps), enough
      integer :: steps, k, j

      allocate (direction(size(x), max_steps), image(size(x), max_steps))
      associate (top => levels(1))
         enough = reduction**2*inner(top%right, top%right)
         steps = 0
         do k = 1, max_steps
            top%solution = 0
            call improve(levels, transposed)
            direction(:, k) = top%solution(0:size(x) - 1)
            call multiply(top%chain, top%solution, image(:, k))
            do j = 1, k - 1
               overlap(j, k) = inner(image(:, j), image(:, k))
               call add_multiple(-overlap(j, k), image(:, j), image(:, k))
            end do
            overlap(k, k) = sqrt(inner(image(:, k), image(:, k)))
            if (.not. (overlap(k, k) > 0 .and. overlap(k, k) <= huge(enough))) exit
            image(:, k) = image(:, k)*(1/overlap(k, k))
            weight(k) = inner(image(:, k), top%right)
            call add_multiple(-weight(k), image(:, k), top%right)
            steps = k
            if (inner(top%right, top%right) <= enough) exit
         end do
      end associate
      x = 0
      do k = steps, 1, -1
         weight(k) = (weight(k) - dot_product(overlap(k, k + 1:steps), weight(k + 1:steps)))/overlap(k, k)
         call add_multiple(weight(k), direction(:, k), x)
      end do
   end subroutine minimise_residual

   !> One cycle on the first level's solution: smooth, correct from the level below, and smooth again.
   pure recursive subroutine improve(levels, transposed)
      type(level_type), intent(inout) :: levels(:)
      logical, intent(in) :: transposed
      integer :: width, row, along, state, parent

      if (size(levels) == 1) then
         levels(1)%solution(0:levels(1)%chain%states - 1) = levels(1)%right
         call substitute(levels(1)%chain%reach, levels(1)%band, transposed, levels(1)%solution)
         return
      end if
      associate (fine => levels(1), coarse => levels(2))
         width = fine%chain%extent(size(fine%chain%extent))
         call relax(fine%chain, fine%right, .true., fine%solution)
         call relax(fine%chain, fine%right, .false., fine%solution)
         call multiply(fine%chain, fine%solution, fine%image)
         fine%image(:) = fine%right - fine%image
         if (.not. transposed) fine%image(:) = fine%weight*fine%image
         coarse%right = 0
         do row = 0, ubound(fine%row_parent, 1)
            do along = 0, width - 1
               state = row*width + along
               parent = fine%row_parent(row) + along/2
               coarse%right(parent) = coarse%right(parent) + fine%image(state)
            end do
         end do
         coarse%solution = 0
         call improve(levels(2:), transposed)
         if (size(levels) > 2) call improve(levels(2:), transposed)
         do row = 0, ubound(fine%row_parent, 1)
            do along = 0, width - 1
               state = row*width + along
               fine%solution(state) = fine%solution(state) + merge(fine%weight(state), 1.0_wp, transposed) &
                                      *coarse%solution(fine%row_parent(row) + along/2)
            end do
         end do
         call relax(fine%chain, fine%right, .true., fine%solution)
         call relax(fine%chain, fine%right, .false., fine%solution)
      end associate
   end subroutine improve

   !> A dot product in eight running sums, which vectorises without reordering by the compiler.
   pure function inner(a, b) result(total)
      real(wp), contiguous, intent(in) :: a(:), b(:)
      real(wp) :: total, partial(8)
      integer :: i, whole

      whole = size(a) - mod(size(a), size(partial))
      partial = 0
      do i = 1, whole, size(partial)
         partial = partial + a(i:i + 7)*b(i:i + 7)
      end do
      total = sum(partial) + dot_product(a(whole + 1:), b(whole + 1:))
   end function inner

   pure subroutine add_multiple(factor, a, b)
      real(wp), intent(in) :: factor
      real(wp), contiguous, intent(in) :: a(:)
      real(wp), contiguous, intent(inout) :: b(:)

      b = b + factor*a
   end subroutine add_multiple
end module tandem_multigrid
