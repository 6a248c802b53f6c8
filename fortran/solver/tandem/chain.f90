!> The matrix leak - A of a Markov chain on a box, kept as one column of rates for each kind of move.
!> Vectors carry `reach` zeros at both ends, so that no loop has to test for the edge of the box.
module tandem_chain
   use kinds, only: wp
   use tandem_grid, only: strides, next_row
   implicit none(type, external)
   private
   public :: chain_type, new_chain, occupancy, coarsen, transpose_chain, multiply, relax

   type :: chain_type
      integer :: states
      integer :: reach                      !! the largest offset of a possible move
      integer, allocatable :: extent(:)
      integer, allocatable :: step(:, :)    !! step(axis, move): the change of each coordinate
      integer, allocatable :: offset(:)     !! the change of the state's number
      real(wp), allocatable :: rate(:, :)   !! rate(state, move)
      real(wp), allocatable :: leak(:)      !! the discount rate, which may differ by state
      real(wp), allocatable :: diagonal(:)
      real(wp), allocatable :: inverse(:)   !! of the diagonal
   end type chain_type

   integer, parameter :: cached = 1024  !! states that a loop over moves takes at a time

contains

   pure subroutine new_chain(extent, rate, leak, chain)
      integer, intent(in) :: extent(:)
      real(wp), intent(in) :: rate(:, :)  !! arrivals, then each station's services
      real(wp), intent(in) :: leak(:)
      type(chain_type), intent(out) :: chain
      integer :: step(size(extent), size(extent) + 1), axis

      step = 0
      do axis = 1, size(extent)
         step(axis, axis:axis + 1) = [1, -1]
      end do
      call lay_out(extent, step, chain)
      chain%rate(:, :) = rate
      chain%leak(:) = leak
      call close_diagonal(chain)
   end subroutine new_chain

   pure subroutine lay_out(extent, step, chain)
      integer, intent(in) :: extent(:), step(:, :)
      type(chain_type), intent(out) :: chain

      chain%extent = extent
      chain%step = step
      chain%states = product(extent)
      chain%offset = matmul(strides(extent), step)
      chain%reach = max(1, maxval(abs(chain%offset)))
      allocate (chain%rate(0:chain%states - 1, size(step, 2)))
      allocate (chain%leak(0:chain%states - 1), chain%diagonal(0:chain%states - 1), chain%inverse(0:chain%states - 1))
   end subroutine lay_out

   pure subroutine close_diagonal(chain)
      type(chain_type), intent(inout) :: chain
      integer :: move

      chain%diagonal(:) = chain%leak
      do move = 1, size(chain%offset)
         chain%diagonal(:) = chain%diagonal + chain%rate(:, move)
      end do
      chain%inverse(:) = 1/chain%diagonal
   end subroutine close_diagonal

   !> Roughly how the chain's time is shared among neighbouring states: a few lazy jumps from an even start.
   !> Blocks lumped with equal weights would drift the wrong way beside a fast station's empty queue.
   pure subroutine occupancy(chain, weight)
      type(chain_type), intent(in) :: chain
      real(wp), allocatable, intent(out) :: weight(:)
      integer, parameter :: jumps = 10
      real(wp), allocatable :: visits(:)
      integer :: jump, move, first, last, from, to, state

      allocate (weight(0:chain%states - 1), source=chain%inverse)
      allocate (visits(0:chain%states - 1), source=1.0_wp)
      do jump = 1, jumps
         do first = 0, chain%states - 1, cached
            last = min(first + cached, chain%states) - 1
            do move = 1, size(chain%offset)
               associate (offset => chain%offset(move))
                  from = max(first - offset, 0)
                  to = min(last - offset, chain%states - 1)
                  visits(from + offset:to + offset) = visits(from + offset:to + offset) + weight(from:to)*chain%rate(from:to, move)
               end associate
            end do
         end do
         do state = 0, chain%states - 1
            visits(state) = visits(state)/2
            weight(state) = visits(state)*chain%inverse(state)
         end do
      end do
   end subroutine occupancy

   !> Lump blocks two states wide along every axis. Summing their weighted rates gives a Markov chain again.
   pure subroutine coarsen(fine, weight, coarse, row_parent)
      type(chain_type), intent(in) :: fine
      real(wp), contiguous, intent(in) :: weight(0:)
      type(chain_type), intent(out) :: coarse
      integer, allocatable, intent(out) :: row_parent(:)  !! the block of each row's first state
      integer, dimension(size(fine%extent)) :: extent, stride, point, jump
      integer :: n, width, row, first, parity, move, lumped, along

      n = size(fine%extent)
      width = fine%extent(n)
      extent = (fine%extent + 1)/2
      stride = strides(extent)
      call lay_out(extent, lumped_steps(extent), coarse)
      allocate (row_parent(0:fine%states/width - 1))
      coarse%rate = 0
      coarse%leak = 0
      point = 0
      do row = 0, ubound(row_parent, 1)
         first = row*width
         point(n) = 0
         row_parent(row) = sum((point/2)*stride)
         associate (parent => row_parent(row))
            do along = 0, width - 1
               coarse%leak(parent + along/2) = coarse%leak(parent + along/2) + weight(first + along)*fine%leak(first + along)
            end do
            do parity = 0, min(1, width - 1)
               point(n) = parity
               do move = 1, size(fine%offset)
                  jump = (point + fine%step(:, move) + 2)/2 - 1 - point/2
                  lumped = find_step(coarse%step, jump)
                  if (lumped == 0) cycle
                  do along = 0, (width - 1 - parity)/2
                     coarse%rate(parent + along, lumped) = coarse%rate(parent + along, lumped) &
                                                           + weight(first + parity + 2*along) &
                                                           *fine%rate(first + parity + 2*along, move)
                  end do
               end do
            end do
         end associate
         call next_row(fine%extent, point)
      end do
      call close_diagonal(coarse)
   end subroutine coarsen

   !> Between blocks, a service may change either of its two coordinates, or both.
   pure function lumped_steps(extent) result(step)
      integer, intent(in) :: extent(:)
      integer, allocatable :: step(:, :)
      integer :: all_steps(size(extent), 3*size(extent)), axis, move
      logical :: possible(3*size(extent))

      all_steps = 0
      do axis = 1, size(extent)
         all_steps(axis, 3*axis - 2:3*axis) = [1, -1, -1]
         if (axis < size(extent)) all_steps(axis + 1, 3*axis) = 1
      end do
      possible = [(all(abs(all_steps(:, move)) < extent), move=1, size(possible))]
      possible(size(possible)) = .false.  ! the last station has no next one
      step = all_steps(:, pack([(move, move=1, size(possible))], possible))
   end function lumped_steps

   pure function find_step(steps, step) result(move)
      integer, intent(in) :: steps(:, :), step(:)
      integer :: move

      do move = size(steps, 2), 1, -1
         if (all(steps(:, move) == step)) return
      end do
      move = 0
   end function find_step

   pure subroutine transpose_chain(chain)
      type(chain_type), intent(inout) :: chain
      integer :: move

      do move = 1, size(chain%offset)
         chain%rate(:, move) = eoshift(chain%rate(:, move), -chain%offset(move))
      end do
      chain%offset = -chain%offset
      chain%step = -chain%step
   end subroutine transpose_chain

   pure subroutine multiply(chain, x, image)
      type(chain_type), intent(in) :: chain
      real(wp), contiguous, intent(in) :: x(-chain%reach:)
      real(wp), contiguous, intent(out) :: image(0:)
      integer :: first, last, move

      do first = 0, chain%states - 1, cached
         last = min(first + cached, chain%states) - 1
         image(first:last) = chain%diagonal(first:last)*x(first:last)
         do move = 1, size(chain%offset)
            image(first:last) = image(first:last) &
                                - chain%rate(first:last, move)*x(first + chain%offset(move):last + chain%offset(move))
         end do
      end do
   end subroutine multiply

   !> One Gauss-Seidel sweep, row by row. Moves out of the row are gathered first, in loops that
   !> vectorise; only the moves along the row remain as a recurrence.
   pure subroutine relax(chain, right, forward, x)
      type(chain_type), intent(in) :: chain
      real(wp), contiguous, intent(in) :: right(0:)
      logical, intent(in) :: forward
      real(wp), contiguous, intent(inout) :: x(-chain%reach:)
      real(wp), allocatable :: known(:)
      integer, allocatable :: others(:)
      real(wp) :: running
      integer :: width, direction, row, first, last, move, along, state

      width = chain%extent(size(chain%extent))
      direction = merge(1, -1, forward)
      along = findloc(chain%offset == -direction .and. count(chain%step /= 0, 1) == 1 &
                      .and. chain%step(size(chain%extent), :) /= 0, .true., 1)
      others = pack([(move, move=1, size(chain%offset))], [(move /= along, move=1, size(chain%offset))])
      allocate (known(0:width - 1))
      do row = 0, chain%states - 1, width
         first = merge(row, chain%states - width - row, forward)
         last = first + width - 1
         call gather(chain, others, first, last, forward, right, x, known)
         if (along == 0) then
            x(first:last) = known*chain%inverse(first:last)
            cycle
         end if
         running = 0
         do state = merge(first, last, forward), merge(last, first, forward), direction
            running = known(state - first)*chain%inverse(state) + (chain%rate(state, along)*chain%inverse(state))*running
            x(state) = running
         end do
      end do
   end subroutine relax

   !> `right` plus the flows of these moves. They go two at a time, and the states in the order of the sweep,
   !> since memory is the limit and is fetched ahead only for a steady direction.
   pure subroutine gather(chain, moves, first, last, forward, right, x, total)
      type(chain_type), intent(in) :: chain
      integer, intent(in) :: moves(:), first, last
      logical, intent(in) :: forward
      real(wp), contiguous, intent(in) :: right(0:), x(-chain%reach:)
      real(wp), contiguous, intent(out) :: total(first:)
      real(wp) :: second
      integer :: k, i, j, state

      total = right(first:last)
      do k = 1, size(moves), 2
         i = moves(k)
         j = moves(min(k + 1, size(moves)))
         second = merge(0, 1, i == j)
         associate (a => chain%offset(i), b => chain%offset(j), rate => chain%rate)
            if (forward) then
               do state = first, last
                  total(state) = total(state) + (rate(state, i)*x(state + a) + second*rate(state, j)*x(state + b))
               end do
            else
               do state = last, first, -1
                  total(state) = total(state) + (rate(state, i)*x(state + a) + second*rate(state, j)*x(state + b))
               end do
            end if
         end associate
      end do
   end subroutine gather
end module tandem_chain
