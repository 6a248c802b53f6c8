!> The communicating classes of a policy's chain, and those of them that it never leaves.
module tandem_classes
   use kinds, only: wp, ip
   use tandem_grid, only: move_offsets
   implicit none(type, external)
   private
   public :: communicating_classes, closed_classes

   integer, parameter :: unseen = 0

contains

   !> Tarjan's strongly connected components, numbered from 1 so that no move leads to a higher number.
   !> Roots are taken against the flow, so that most states on no cycle are settled at first sight.
   pure subroutine communicating_classes(extent, rate, class, classes, from_empty)
      integer, intent(in) :: extent(:)
      real(wp), contiguous, intent(in) :: rate(0:, :)   !! arrivals, then each station's services
      integer(ip), contiguous, intent(out) :: class(0:)
      integer, intent(out) :: classes
      integer, intent(out) :: from_empty                !! the empty state reaches classes 1 to this
      integer, allocatable :: stacks(:, :)
      integer :: offset(size(extent) + 1), slab, first, root, move

      offset = move_offsets(extent)
      slab = offset(1)
      allocate (stacks(size(class), 4))
      class = unseen
      classes = 0
      call explore(0, offset, rate, class, classes, stacks(:, 1), stacks(:, 2), stacks(:, 3), stacks(:, 4))
      from_empty = classes
      do first = size(class) - slab, 0, -slab
         do root = first, first + slab - 1
            if (class(root) /= unseen) cycle
            do move = 1, size(offset)
               if (rate(root, move) > 0) then
                  if (class(root + offset(move)) == unseen) exit
               end if
            end do
            if (move > size(offset)) then
               classes = classes + 1
               class(root) = classes
            else
               call explore(root, offset, rate, class, classes, stacks(:, 1), stacks(:, 2), stacks(:, 3), stacks(:, 4))
            end if
         end do
      end do
   end subroutine communicating_classes

   !> A depth-first search. While a state waits for its class, `class` holds minus its place in `waiting`.
   pure subroutine explore(root, offset, rate, class, classes, waiting, path, tried, lowest)
      integer, intent(in) :: root, offset(:)
      real(wp), contiguous, intent(in) :: rate(0:, :)
      integer(ip), contiguous, intent(inout) :: class(0:)
      integer, intent(inout) :: classes
      integer, contiguous, intent(out) :: waiting(:)
      integer, contiguous, intent(out) :: path(:), tried(:), lowest(:)  !! by depth
      integer :: depth, last, place, x, y, move

      depth = 0
      last = 0
      y = root
      descend: do
         depth = depth + 1
         last = last + 1
         waiting(last) = y
         class(y) = -last
         path(depth) = y
         tried(depth) = 0
         lowest(depth) = last
         do
            x = path(depth)
            do move = tried(depth) + 1, size(offset)
               if (.not. rate(x, move) > 0) cycle
               y = x + offset(move)
               tried(depth) = move
               if (class(y) == unseen) cycle descend
               if (class(y) < 0) lowest(depth) = min(lowest(depth), -class(y))
            end do
            place = -class(x)
            if (lowest(depth) == place) then
               classes = classes + 1
               class(waiting(place:last)) = classes
               last = place - 1
            end if
            depth = depth - 1
            if (depth == 0) return
            lowest(depth) = min(lowest(depth), lowest(depth + 1))
         end do
      end do descend
   end subroutine explore

   pure subroutine closed_classes(extent, rate, label, reached)
      integer, intent(in) :: extent(:)
      real(wp), contiguous, intent(in) :: rate(0:, :)
      integer(ip), contiguous, intent(out) :: label(0:)    !! the closed class from 1, or 0 for a transient state
      integer(ip), contiguous, intent(out) :: reached(0:)  !! 1 if the empty state leads here, else 0
      integer, allocatable :: number(:)
      integer :: offset(size(extent) + 1), classes, from_empty, closed, move, x

      call communicating_classes(extent, rate, label, classes, from_empty)
      reached = merge(1, 0, label <= from_empty)
      offset = move_offsets(extent)
      allocate (number(classes), source=1)
      do move = 1, size(offset)
         do x = 0, size(label) - 1
            if (.not. rate(x, move) > 0) cycle
            if (label(x + offset(move)) /= label(x)) number(label(x)) = 0
         end do
      end do
      closed = 0
      do x = 1, classes
         closed = closed + number(x)
         number(x) = number(x)*closed
      end do
      do x = 0, size(label) - 1
         label(x) = number(label(x))
      end do
   end subroutine closed_classes
end module tandem_classes
