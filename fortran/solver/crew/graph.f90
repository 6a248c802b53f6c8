!> Strongly connected components, by Tarjan's search without recursion.
module crew_graph
   use kinds, only: ip
   implicit none(type, external)
   private
   public :: find_components

contains

   !> The edges from vertex v lead to `to(first(v):first(v + 1) - 1)`, where 0 stands for no edge.
   !> No edge leads to a component of higher number, and vertices that `starts` cannot reach get 0.
   pure subroutine find_components(first, to, starts, component, components)
      integer(ip), contiguous, intent(in) :: first(:), to(:), starts(:)
      integer(ip), contiguous, intent(out) :: component(:)
      integer(ip), intent(out) :: components
      integer(ip), allocatable :: stack(:), path(:), edge(:), low(:)
      integer :: k, depth, top, there, place

      allocate (stack(size(component)), path(size(component)), edge(size(component)), low(0:size(component)))
      component = 0  ! while a vertex is on the stack, this holds minus its place there
      components = 0
      top = 0
      do k = 1, size(starts)
         depth = 0
         low(0) = 0
         there = starts(k)
         do
            if (there > 0) then
               if (component(there) == 0) then
                  top = top + 1
                  depth = depth + 1
                  stack(top) = there
                  component(there) = -top
                  path(depth) = there
                  edge(depth) = first(there)
                  low(depth) = top
               else if (component(there) < 0) then
                  low(depth) = min(low(depth), -component(there))
               end if
            end if
            if (depth == 0) exit
            if (edge(depth) < first(path(depth) + 1)) then
               there = to(edge(depth))
               edge(depth) = edge(depth) + 1
               cycle
            end if
            place = -component(path(depth))
            if (low(depth) == place) then
               components = components + 1
               component(stack(place:top)) = components
               top = place - 1
            else
               low(depth - 1) = min(low(depth - 1), low(depth))
            end if
            depth = depth - 1
            there = 0
         end do
      end do
   end subroutine find_components
end module crew_graph
