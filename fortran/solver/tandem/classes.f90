!> The closed classes of a policy's chain: the sets of states that it enters and never leaves.
module tandem_classes
   use kinds, only: wp, ip
   use tandem_grid, only: strides
   implicit none(type, external)
   private
   public :: closed_classes

contains

   !> Tarjan's strongly connected components, with an explicit stack in place of recursion.
   pure subroutine closed_classes(extent, rate, label, from_empty)
      integer, intent(in) :: extent(:)
      real(wp), intent(in) :: rate(0:, :)     !! arrivals, then each station's services
      integer(ip), intent(out) :: label(0:)   !! the class from 1, or 0 for a transient state
      integer(ip), intent(out) :: from_empty  !! classes 1 to this are those that the empty state can reach
      integer, parameter :: unfinished = -1
      integer, allocatable :: order(:), lowest(:), tried(:), path(:), pending(:)
      logical, allocatable :: escapes(:)
      integer :: offset(size(extent) + 1), root, depth, waiting, visited, classes, x, y, first

      offset = 0
      offset(:size(extent)) = strides(extent)
      offset(2:) = offset(2:) - offset(:size(extent))
      allocate (order(0:size(label) - 1), lowest(0:size(label) - 1), tried(0:size(label) - 1), source=0)
      allocate (path(size(label)), pending(size(label)))
      allocate (escapes(0:size(label) - 1), source=.false.)
      label = unfinished
      visited = 0
      waiting = 0
      classes = 0
      from_empty = 0
      do root = 0, size(label) - 1
         if (order(root) > 0) cycle
         depth = 1
         path(1) = root
         do while (depth > 0)
            x = path(depth)
            if (order(x) == 0) then
               visited = visited + 1
               waiting = waiting + 1
               order(x) = visited
               lowest(x) = visited
               pending(waiting) = x
            end if
            if (tried(x) < size(offset)) then
               if (rate(x, tried(x) + 1) > 0) then
                  y = x + offset(tried(x) + 1)
                  if (order(y) == 0) then  ! explore y, then look at this move again
                     depth = depth + 1
                     path(depth) = y
                     cycle
                  else if (label(y) == unfinished) then
                     lowest(x) = min(lowest(x), lowest(y))
                  else
                     escapes(x) = .true.
                  end if
               end if
               tried(x) = tried(x) + 1
               cycle
            end if
            depth = depth - 1
            if (lowest(x) < order(x)) cycle
            first = findloc(pending(:waiting), x, 1, back=.true.)
            if (any(escapes(pending(first:waiting)))) then
               label(pending(first:waiting)) = 0
            else
               classes = classes + 1
               label(pending(first:waiting)) = classes
            end if
            waiting = first - 1
         end do
         if (root == 0) from_empty = classes
      end do
   end subroutine closed_classes
end module tandem_classes
