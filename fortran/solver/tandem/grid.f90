!> The states of a tandem: a box, numbered from 0 with the last station fastest, as numpy does.
module tandem_grid
   implicit none(type, external)
   private
   public :: strides, move_offsets, next_row

contains

   pure function strides(extent) result(stride)
      integer, intent(in) :: extent(:)  !! states along each axis
      integer :: stride(size(extent))
      integer :: axis

      stride = [(product(extent(axis + 1:)), axis=1, size(extent))]
   end function strides

   !> What each move adds to the number of the state: an arrival, then each station's service.
   pure function move_offsets(extent) result(offset)
      integer, intent(in) :: extent(:)
      integer :: offset(size(extent) + 1)

      offset = 0
      offset(:size(extent)) = strides(extent)
      offset(2:) = offset(2:) - offset(:size(extent))
   end function move_offsets

   !> Step all coordinates but the last, like an odometer.
   pure subroutine next_row(extent, point)
      integer, intent(in) :: extent(:)
      integer, intent(inout) :: point(:)
      integer :: axis

      do axis = size(extent) - 1, 1, -1
         point(axis) = point(axis) + 1
         if (point(axis) < extent(axis)) return
         point(axis) = 0
      end do
   end subroutine next_row
end module tandem_grid
