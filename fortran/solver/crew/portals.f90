!> The chain watched only at its portals. The chance of meeting a portal first is a sweep of the layers,
!> but only of the nodes that can: the runs beside it and, through start-ups, those below them.
module crew_portals
   use kinds, only: wp, ip
   use crew_layers, only: layers_type
   use crew_moves, only: moves_type, new_moves, add_move
   implicit none(type, external)
   private
   public :: find_moves

   integer, parameter :: batch = 8  !! portals swept at once

contains

   !> Gives up, with `found` false, past `most_moves` moves or `most_work` multiplications.
   pure subroutine find_moves(layers, most_moves, most_work, moves, found)
      type(layers_type), intent(in) :: layers
      integer, intent(in) :: most_moves
      real(wp), intent(in) :: most_work
      type(moves_type), intent(out) :: moves
      logical, intent(out) :: found
      integer(ip), allocatable :: head(:), next(:, :)
      real(wp), allocatable :: meets(:, :, :)
      real(wp) :: work
      integer :: low, high, s, p, a, b, from_a, from_b, lowest

      call list_entries(layers, head, next, lowest)
      allocate (meets(batch, -1:ubound(layers%node, 1), 0:1))
      call new_moves(moves, 4*layers%portals + 1)
      work = 0
      found = .false.
      do high = layers%portals, 1, -batch
         low = max(high - batch + 1, 1)
         p = high
         a = 1
         b = 0
         do s = layers%layer(high), 0, -1
            if (layers%first(s + 1) <= lowest .or. (a > b .and. p < low)) exit
            from_a = a
            from_b = b
            call fed_from_above(layers, s, from_a, from_b, a, b)
            call sweep_layer(layers, s, low, from_a, from_b, meets(:, :, 1 - mod(s, 2)), p, a, b, meets(:, :, mod(s, 2)))
            call collect(layers, head, next, low, a, b, meets(:, :, mod(s, 2)), moves)
            work = work + 3*batch*max(b - a + 1, 1)
            if (moves%count > most_moves .or. work > most_work) return
         end do
      end do
      found = .true.
   end subroutine find_moves

   !> For each node, a linked list of the portals' moves into it. Move k of portal p is entry 3 (p - 1) + k.
   pure subroutine list_entries(layers, head, next, lowest)
      type(layers_type), intent(in) :: layers
      integer(ip), allocatable, intent(out) :: head(:), next(:, :)
      integer, intent(out) :: lowest  !! the first node that any portal moves to
      integer :: p, k

      allocate (head(layers%nodes), source=0)
      allocate (next(3, layers%portals))
      lowest = layers%nodes + 1
      do p = 1, layers%portals
         do k = 1, 3
            if (.not. layers%chance(k, p) > 0) cycle
            next(k, p) = head(layers%target(k, p))
            head(layers%target(k, p)) = 3*(p - 1) + k
            lowest = min(lowest, layers%target(k, p))
         end do
      end do
   end subroutine list_entries

   !> The nodes a to b of layer s take in all whose start-ups lead to the nodes `from_a` to `from_b`.
   pure subroutine fed_from_above(layers, s, from_a, from_b, a, b)
      type(layers_type), intent(in) :: layers
      integer, intent(in) :: s, from_a, from_b
      integer, intent(out) :: a, b
      integer :: x, i

      a = layers%nodes + 1
      b = 0
      if (from_a > from_b) return
      do x = layers%row(from_a), layers%row(from_b)
         i = layers%node(x, s)
         if (i == 0) cycle
         if (.not. layers%rise(i) > 0) cycle
         a = min(a, i)
         b = i
      end do
   end subroutine fed_from_above

   !> Widens a to b to all the nodes of layer s that can meet the batch, and finds their chances, by x.
   pure subroutine sweep_layer(layers, s, low, from_a, from_b, from, p, a, b, meets)
      type(layers_type), intent(in) :: layers
      integer, intent(in) :: s, low, from_a, from_b
      real(wp), intent(in) :: from(batch, -1:ubound(layers%node, 1))  !! the chances of the layer above
      integer, intent(inout) :: p  !! the batch's last portal that is not yet passed
      integer, intent(inout) :: a, b
      real(wp), intent(inout) :: meets(batch, -1:ubound(layers%node, 1))
      real(wp) :: carried(batch)
      integer :: i, x, q, high

      high = p
      do while (p >= low)
         if (layers%layer(p) /= s) exit
         a = min(a, layers%portal(p))
         b = max(b, layers%portal(p))
         p = p - 1
      end do
      if (a > b) return
      do while (a > layers%first(s))
         if (.not. layers%upper(a - 1) > 0) exit
         a = a - 1
      end do
      do while (b < layers%first(s + 1) - 1)
         if (.not. layers%lower(b + 1) > 0) exit
         b = b + 1
      end do
      meets(:, layers%row(a):layers%row(b)) = 0
      do q = p + 1, high
         meets(q - low + 1, layers%row(layers%portal(q))) = 1
      end do
      carried = 0
      do i = a, b
         x = layers%row(i)
         if (layers%above(i) >= from_a .and. layers%above(i) <= from_b) meets(:, x) = meets(:, x) + layers%rise(i)*from(:, x)
         carried = meets(:, x) + layers%lower(i)*carried
         meets(:, x) = carried
      end do
      do i = b - 1, a, -1
         x = layers%row(i)
         carried = meets(:, x) + layers%upper(i)*carried
         meets(:, x) = carried
      end do
   end subroutine sweep_layer

   pure subroutine collect(layers, head, next, low, a, b, meets, moves)
      type(layers_type), intent(in) :: layers
      integer(ip), intent(in) :: head(:), next(:, :)
      integer, intent(in) :: low, a, b
      real(wp), intent(in) :: meets(batch, -1:ubound(layers%node, 1))
      type(moves_type), intent(inout) :: moves
      real(wp) :: chance
      integer :: i, entry, p, k, lane

      do i = a, b
         entry = head(i)
         do while (entry > 0)
            p = (entry + 2)/3
            k = entry - 3*(p - 1)
            do lane = 1, batch
               chance = layers%chance(k, p)*meets(lane, layers%row(i))
               if (chance > 0) call add_move(moves, p, low + lane - 1, chance)
            end do
            entry = next(k, p)
         end do
      end do
   end subroutine collect
end module crew_portals
