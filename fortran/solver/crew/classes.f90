!> The closed classes that a chain can end in, by Tarjan's search without recursion.
module crew_classes
   use kinds, only: wp, ip
   use crew_model, only: model_type
   implicit none(type, external)
   private
   public :: successors, label_classes

contains

   !> Where a departure, an arrival and a start-up lead from each state, or -1. States count from 0, by s and then x.
   pure subroutine successors(model, policy, admit, next)
      type(model_type), intent(in) :: model
      integer(ip), contiguous, intent(in) :: policy(0:, 0:)
      integer(ip), contiguous, intent(in) :: admit(0:, 0:)
      integer(ip), intent(out) :: next(3, 0:model%last, 0:model%most)
      integer(ip) :: x, s, j, here

      do s = 0, model%most
         do x = 0, model%last
            j = ready(model, s, policy(x, s))
            here = x + j*(model%last + 1)
            next(1, x, s) = merge(here - 1, -1, departure(model, x, j) > 0)
            next(2, x, s) = merge(here + 1, -1, model%arrival(x)*admit(x, s) > 0)
            next(3, x, s) = merge(here + model%last + 1, -1, policy(x, s) > j)
         end do
      end do
   end subroutine successors

   !> Labels the closed classes from 1, the other states that `starts` can reach 0, and the rest -1.
   pure subroutine label_classes(states, next, starts, label, classes)
      integer(ip), intent(in) :: states, next(3, 0:states - 1), starts(:)
      integer(ip), intent(out) :: label(0:states - 1), classes
      integer(ip), parameter :: unseen = -1, pending = -2
      integer(ip), allocatable :: place(:), stack(:), path(:), tried(:), low(:)
      logical, allocatable :: leaks(:)
      integer :: k, depth, top, here, there

      allocate (place(0:states - 1), stack(states), path(states), tried(states), low(0:states), leaks(0:states))
      label = unseen
      classes = 0
      top = 0
      do k = 1, size(starts)
         depth = 0
         low(0) = 0
         leaks(0) = .false.
         there = starts(k)
         do
            if (there >= 0) then
               if (label(there) == unseen) then
                  top = top + 1
                  depth = depth + 1
                  stack(top) = there
                  place(there) = top
                  label(there) = pending
                  path(depth) = there
                  tried(depth) = 0
                  low(depth) = top
                  leaks(depth) = .false.
               else if (label(there) == pending) then
                  low(depth) = min(low(depth), place(there))
               else
                  leaks(depth) = .true.
               end if
            end if
            if (depth == 0) exit
            here = path(depth)
            if (tried(depth) < 3) then
               tried(depth) = tried(depth) + 1
               there = next(tried(depth), here)
               cycle
            end if
            if (low(depth) == place(here)) then
               if (.not. leaks(depth)) classes = classes + 1
               label(stack(place(here):top)) = merge(0, classes, leaks(depth))
               top = place(here) - 1
               leaks(depth - 1) = .true.
            else
               low(depth - 1) = min(low(depth - 1), low(depth))
               leaks(depth - 1) = leaks(depth - 1) .or. leaks(depth)
            end if
            depth = depth - 1
            there = -1
         end do
      end do
   end subroutine label_classes

   include "rates.inc"
end module crew_classes
