!> The part of a policy's chain that needs no joint solve. Where the decision leaves the ready crew
!> as it is, a layer is a birth-death process, which start-ups tie only to the layer above. The other
!> states jump, and those that can be entered are portals. Given the portals' values, one tridiagonal
!> sweep for each layer, from the top down, gives all the rest.
module crew_layers
   use kinds, only: wp, ip
   use crew_model, only: model_type
   implicit none(type, external)
   private
   public :: factor_layers, sweep, sweep_transposed

   !> Nodes are the states that stay in their layer, and the portals, numbered by s and then by x.
   !> Node 0 stands for none; it and the one past the end have value 0.
   type, public :: layers_type
      integer(ip) :: nodes, portals
      integer(ip), allocatable :: node(:, :)  !! of each state
      integer(ip), allocatable :: first(:)    !! node of each layer
      integer(ip), allocatable :: row(:)      !! the x of each node
      integer(ip), allocatable :: above(:)    !! the node that a start-up leads to
      real(wp), allocatable :: time(:)        !! 1 / pivot
      real(wp), allocatable :: lower(:), upper(:), rise(:)  !! the rates over the pivot; 0 for a portal
      integer(ip), allocatable :: portal(:), layer(:)       !! the node and the s of each portal
      integer(ip), allocatable :: target(:, :)              !! (3, portal): the nodes that it moves to
      real(wp), allocatable :: chance(:, :)                 !! and the chance of each
   end type layers_type

contains

   !> With `everywhere`, every state is made a portal.
   pure subroutine factor_layers(layers, model, discount, policy, admit, everywhere)
      type(layers_type), intent(inout) :: layers
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount
      integer(ip), contiguous, intent(in) :: policy(0:, 0:)
      integer(ip), contiguous, intent(in) :: admit(0:, 0:)
      logical, intent(in) :: everywhere
      real(wp) :: up, down, called, out, escape, time
      integer(ip) :: x, s, i, p, j

      call number_nodes(layers, model, policy, everywhere)
      p = 0
      do s = 0, model%most
         escape = 1  ! the chance of not coming back from the node before
         do i = layers%first(s), layers%first(s + 1) - 1
            x = layers%row(i)
            j = ready(model, s, policy(x, s))
            up = model%arrival(x)*admit(x, s)
            down = departure(model, x, j)
            called = model%startup*(policy(x, s) - j)
            layers%above(i) = 0
            if (called > 0) layers%above(i) = layers%node(x, s + 1)
            if (j == s .and. .not. everywhere) then
               out = (discount + called) + down*escape
               time = 1/(out + up)
               escape = out*time
               layers%lower(i) = down*time
               layers%upper(i) = up*time
               layers%rise(i) = called*time
            else
               time = 1/(discount + called + down + up)
               escape = 1
               layers%lower(i) = 0
               layers%upper(i) = 0
               layers%rise(i) = 0
               p = p + 1
               layers%portal(p) = i
               layers%layer(p) = s
               layers%target(:, p) = [layers%node(x - 1, j), layers%node(x + 1, j), layers%above(i)]
               layers%chance(:, p) = [down, up, called]*time
            end if
            layers%time(i) = time
         end do
      end do
   end subroutine factor_layers

   pure subroutine number_nodes(layers, model, policy, everywhere)
      type(layers_type), intent(inout) :: layers
      type(model_type), intent(in) :: model
      integer(ip), contiguous, intent(in) :: policy(0:, 0:)
      logical, intent(in) :: everywhere
      integer(ip) :: x, s, i, end, wanted, j, staying

      if (.not. allocated(layers%node)) allocate (layers%node(-1:model%last + 1, 0:model%most), layers%first(0:model%most + 1))
      layers%node = merge(1, 0, everywhere)
      layers%node(0, 0) = 1
      staying = 0
      do s = 0, model%most
         x = 0
         do while (x <= model%last)
            wanted = policy(x, s)
            do end = x, model%last - 1
               if (policy(end + 1, s) /= wanted) exit
            end do
            j = ready(model, s, wanted)
            layers%node(x - 1:end + 1, j) = 1
            if (wanted > j) layers%node(x:end, s + 1) = 1
            if (j == s .and. .not. everywhere) staying = staying + end - x + 1
            x = end + 1
         end do
      end do
      layers%node(-1, :) = 0
      layers%node(model%last + 1, :) = 0
      call make_room(layers, sum(layers%node), staying)
      i = 0
      do s = 0, model%most
         layers%first(s) = i + 1
         do x = 0, model%last
            if (layers%node(x, s) == 0) cycle
            i = i + 1
            layers%node(x, s) = i
            layers%row(i) = x
         end do
      end do
      layers%first(model%most + 1) = i + 1
   end subroutine number_nodes

   pure subroutine make_room(layers, nodes, staying)
      type(layers_type), intent(inout) :: layers
      integer(ip), intent(in) :: nodes, staying
      integer :: room

      layers%nodes = nodes
      layers%portals = nodes - staying
      if (allocated(layers%portal)) deallocate (layers%portal, layers%layer, layers%target, layers%chance)
      associate (n => layers%portals)
         allocate (layers%portal(n), layers%layer(n), layers%target(3, n), layers%chance(3, n))
      end associate
      if (allocated(layers%row)) then
         if (size(layers%row) >= nodes) return
         deallocate (layers%row, layers%above, layers%time, layers%lower, layers%upper, layers%rise)
      end if
      room = min(2*nodes, size(layers%node))
      allocate (layers%row(room), layers%above(room), layers%time(room), layers%lower(room), layers%upper(room), layers%rise(room))
   end subroutine make_room

   !> In: a portal's value, and for any other node its cost rate times `time`. Out: all values.
   pure subroutine sweep(layers, v)
      type(layers_type), intent(in) :: layers
      real(wp), contiguous, intent(inout) :: v(0:)
      real(wp) :: carried
      integer :: s, i

      do s = ubound(layers%first, 1) - 1, 0, -1
         carried = 0
         do i = layers%first(s), layers%first(s + 1) - 1
            carried = (v(i) + layers%rise(i)*v(layers%above(i))) + layers%lower(i)*carried
            v(i) = carried
         end do
         do i = layers%first(s + 1) - 2, layers%first(s), -1
            carried = v(i) + layers%upper(i)*carried
            v(i) = carried
         end do
      end do
   end subroutine sweep

   !> In: the flow into each node from outside. Out: the flow into a portal, and for any other node
   !> the time spent there before a portal is met, over `time`.
   pure subroutine sweep_transposed(layers, v)
      type(layers_type), intent(in) :: layers
      real(wp), contiguous, intent(inout) :: v(0:)
      real(wp) :: carried
      integer :: s, i

      do s = 0, ubound(layers%first, 1) - 1
         carried = 0
         do i = layers%first(s), layers%first(s + 1) - 1
            v(i) = v(i) + carried
            carried = layers%upper(i)*v(i)
         end do
         carried = 0
         do i = layers%first(s + 1) - 1, layers%first(s), -1
            v(i) = v(i) + carried
            carried = layers%lower(i)*v(i)
            if (layers%above(i) > 0) v(layers%above(i)) = v(layers%above(i)) + layers%rise(i)*v(i)
         end do
      end do
   end subroutine sweep_transposed

   include "rates.inc"
end module crew_layers
