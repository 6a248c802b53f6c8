!> Solves (leak - A) x = b, or its transpose, by aggregation multigrid. Every level runs a few steps
!> of generalised conjugate residuals, preconditioned by the level below (a K-cycle); the last
!> level is solved by banded elimination.
module tandem_multigrid
   use kinds, only: wp, ip
   use tandem_chain, only: chain_type, new_chain, coarsen, transpose_chain, multiply, relax
   use tandem_banded, only: factorise, substitute
   implicit none(type, external)
   private
   public :: solve

   type :: level_type
      type(chain_type) :: chain
      integer, allocatable :: row_parent(:)
      real(wp), allocatable :: band(:, :)       !! the factors, on the last level only
      real(wp), allocatable :: residual(:)      !! the right-hand side on entry
      real(wp), allocatable :: solution(:)
      real(wp), allocatable :: direction(:, :)
      real(wp), allocatable :: image(:, :)      !! the matrix times each direction, kept orthonormal
   end type level_type

   integer, parameter :: max_levels = 32
   integer, parameter :: coarse_steps = 2
   real(wp), parameter :: coarse_reduction = 0.2_wp
   integer, parameter :: narrow_band = 16  !! elimination within this reach is as cheap as a cycle

contains

   pure subroutine solve(extent, station, rate, leak, right, transposed, direct, reduction, max_steps, x, achieved)
      integer, intent(in) :: extent(:)
      integer, intent(in) :: station(:)    !! along each axis; out of order only if `direct`
      real(wp), intent(in) :: rate(:, :), leak(:), right(:)
      logical, intent(in) :: transposed
      logical, intent(in) :: direct        !! eliminate on the full grid
      real(wp), intent(in) :: reduction    !! stop when the residual has shrunk by this factor
      integer(ip), intent(in) :: max_steps
      real(wp), intent(out) :: x(:)
      real(wp), intent(out) :: achieved    !! the factor by which it did shrink
      type(level_type), allocatable :: levels(:)
      real(wp) :: scale
      integer :: depth

      allocate (levels(max_levels))
      call new_chain(extent, station, rate, leak, levels(1)%chain)
      do depth = 1, max_levels
         associate (level => levels(depth), states => levels(depth)%chain%states, reach => levels(depth)%chain%reach)
            allocate (level%residual(0:states - 1), level%solution(0:states - 1))
            if (direct .or. reach <= narrow_band) then
               call factorise(level%chain, level%band)
               allocate (level%direction(-reach:states - 1 + reach, 1), source=0.0_wp)
               exit
            end if
            call coarsen(level%chain, levels(depth + 1)%chain, level%row_parent)
            if (transposed) call transpose_chain(level%chain)
            allocate (level%image(0:states - 1, merge(max_steps, coarse_steps, depth == 1)))
            allocate (level%direction(-reach:states - 1 + reach, size(level%image, 2)))
         end associate
      end do

      scale = max(maxval(abs(right)), tiny(scale))  ! so that squares stay in range
      levels(1)%residual(:) = right/scale
      call reduce(levels(:depth), transposed, reduction, achieved)
      x = levels(1)%solution*scale
   end subroutine solve

   !> Turn the first level's `residual` into its `solution`.
   pure recursive subroutine reduce(levels, transposed, reduction, achieved)
      type(level_type), intent(inout) :: levels(:)
      logical, intent(in) :: transposed
      real(wp), intent(in) :: reduction
      real(wp), intent(out) :: achieved
      real(wp), allocatable :: overlap(:, :), weight(:)
      real(wp) :: start
      integer :: last, steps, k, j

      associate (level => levels(1))
         last = level%chain%states - 1
         achieved = 0
         if (allocated(level%band)) then
            level%direction(0:last, 1) = level%residual
            call substitute(level%chain%reach, level%band, transposed, level%direction(:, 1))
            level%solution(:) = level%direction(0:last, 1)
            return
         end if

         level%solution = 0
         start = inner(level%residual, level%residual)
         if (.not. start > 0) return
         allocate (overlap(size(level%image, 2), size(level%image, 2)), weight(size(level%image, 2)))
         achieved = 1
         steps = 0
         do k = 1, size(weight)
            call precondition(levels, transposed, k)
            call multiply(level%chain, level%direction(:, k), level%image(:, k))
            do j = 1, k - 1
               overlap(j, k) = inner(level%image(:, j), level%image(:, k))
               call add_multiple(-overlap(j, k), level%image(:, j), level%image(:, k))
            end do
            overlap(k, k) = sqrt(inner(level%image(:, k), level%image(:, k)))
            if (.not. overlap(k, k) > 0) exit
            level%image(:, k) = level%image(:, k)*(1/overlap(k, k))
            weight(k) = inner(level%image(:, k), level%residual)
            call add_multiple(-weight(k), level%image(:, k), level%residual)
            steps = k
            achieved = sqrt(inner(level%residual, level%residual)/start)
            if (achieved <= reduction) exit
         end do
         do k = steps, 1, -1
            weight(k) = (weight(k) - dot_product(overlap(k, k + 1:steps), weight(k + 1:steps)))/overlap(k, k)
            call add_multiple(weight(k), level%direction(0:last, k), level%solution)
         end do
      end associate
   end subroutine reduce

   !> Direction k of the first level: smooth, correct from the level below, and smooth again.
   pure recursive subroutine precondition(levels, transposed, k)
      type(level_type), intent(inout) :: levels(:)
      logical, intent(in) :: transposed
      integer, intent(in) :: k
      real(wp) :: achieved
      integer :: width, row, along, state, parent

      associate (fine => levels(1), coarse => levels(2))
         width = fine%chain%extent(size(fine%chain%extent))
         fine%direction(:, k) = 0
         call relax(fine%chain, fine%residual, .true., fine%direction(:, k))
         call relax(fine%chain, fine%residual, .false., fine%direction(:, k))
         call multiply(fine%chain, fine%direction(:, k), fine%image(:, k))
         coarse%residual = 0
         do row = 0, ubound(fine%row_parent, 1)
            do along = 0, width - 1
               state = row*width + along
               parent = fine%row_parent(row) + along/2
               coarse%residual(parent) = coarse%residual(parent) + (fine%residual(state) - fine%image(state, k))
            end do
         end do
         call reduce(levels(2:), transposed, coarse_reduction, achieved)
         do row = 0, ubound(fine%row_parent, 1)
            do along = 0, width - 1
               state = row*width + along
               fine%direction(state, k) = fine%direction(state, k) + coarse%solution(fine%row_parent(row) + along/2)
            end do
         end do
         call relax(fine%chain, fine%residual, .true., fine%direction(:, k))
         call relax(fine%chain, fine%residual, .false., fine%direction(:, k))
      end associate
   end subroutine precondition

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
