!> How many servers to call in. Each one on its way is worth the same, so the best crew to want is
!> a vertex of the lower convex hull of the wages above s. That hull grows as s comes down.
module crew_hull
   use kinds, only: wp, ip
   use crew_model, only: model_type
   implicit none(type, external)
   private
   public :: lower_to, best_call

   type, public :: hull_type
      integer :: count = 0
      integer(ip), allocatable :: crew(:)  !! falling
      real(wp), allocatable :: slope(:)    !! from each vertex up to the one before
   end type hull_type

contains

   !> Call for each s in turn, from `top` - 1 down.
   pure subroutine lower_to(hull, model, s)
      type(hull_type), intent(inout) :: hull
      type(model_type), intent(in) :: model
      integer(ip), intent(in) :: s
      real(wp) :: slope

      if (.not. allocated(hull%crew)) allocate (hull%crew(model%top), hull%slope(model%top))
      if (s + 1 < model%least) return
      slope = huge(slope)
      do while (hull%count > 0)
         slope = (model%wage(hull%crew(hull%count)) - model%wage(s + 1))/(hull%crew(hull%count) - s - 1)
         if (hull%count == 1 .or. slope < hull%slope(hull%count)) exit
         hull%count = hull%count - 1
      end do
      hull%count = hull%count + 1
      hull%crew(hull%count) = s + 1
      hull%slope(hull%count) = slope
   end subroutine lower_to

   !> The smallest crew n that minimises wage(n) - worth n.
   pure integer(ip) function best_call(hull, worth)
      type(hull_type), intent(in) :: hull
      real(wp), intent(in) :: worth
      integer :: low, high, middle

      low = 1
      high = hull%count
      do while (low < high)
         middle = (low + high + 1)/2
         if (hull%slope(middle) >= worth) then
            low = middle
         else
            high = middle - 1
         end if
      end do
      best_call = hull%crew(low)
   end function best_call
end module crew_hull
