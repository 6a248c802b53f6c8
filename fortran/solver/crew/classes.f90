!> The closed classes that a chain can end in. States count from 1, by s and then x.
module crew_classes
   use kinds, only: wp, ip
   use crew_model, only: model_type
   use crew_graph, only: find_components
   implicit none(type, external)
   private
   public :: successors, label_classes

contains

   !> Where a departure, an arrival and a start-up lead from each state, or 0.
   pure subroutine successors(model, policy, admit, next)
      type(model_type), intent(in) :: model
      integer(ip), contiguous, intent(in) :: policy(0:, 0:), admit(0:, 0:)
      integer(ip), intent(out) :: next(3, 0:model%last, 0:model%most)
      integer(ip) :: x, s, j, here

      do s = 0, model%most
         do x = 0, model%last
            j = ready(model, s, policy(x, s))
            here = 1 + x + j*(model%last + 1)
            next(1, x, s) = merge(here - 1, 0, departure(model, x, j) > 0)
            next(2, x, s) = merge(here + 1, 0, model%arrival(x)*admit(x, s) > 0)
            next(3, x, s) = merge(here + model%last + 1, 0, policy(x, s) > j)
         end do
      end do
   end subroutine successors

   !> Labels the closed classes from 1, the other states that `starts` can reach 0, and the rest -1.
   pure subroutine label_classes(states, next, starts, label, classes)
      integer(ip), intent(in) :: states, next(3*states), starts(:)
      integer(ip), intent(out) :: label(states), classes
      integer(ip), allocatable :: first(:), renamed(:)
      integer(ip) :: i, k, components

      allocate (first(states + 1))
      do i = 1, states + 1
         first(i) = 3*i - 2
      end do
      call find_components(first, next, starts, label, components)
      allocate (renamed(0:components), source=1)
      do i = 1, states
         if (label(i) == 0) cycle
         do k = first(i), first(i + 1) - 1
            if (next(k) == 0) cycle
            if (label(next(k)) /= label(i)) renamed(label(i)) = 0
         end do
      end do
      renamed(0) = -1
      classes = 0
      do k = 1, components
         classes = classes + renamed(k)
         renamed(k) = renamed(k)*classes
      end do
      do i = 1, states
         label(i) = renamed(label(i))
      end do
   end subroutine label_classes

   include "rates.inc"
end module crew_classes
