!> A sparse chain as a list of its moves.
module crew_moves
   use kinds, only: wp, ip
   implicit none(type, external)
   private
   public :: new_moves, add_move, sort_moves, ranks

   type, public :: moves_type
      integer :: count = 0
      integer(ip), allocatable :: from(:), to(:)
      real(wp), allocatable :: chance(:)
      integer(ip), allocatable :: first(:)  !! move of each state, once they are sorted
   end type moves_type

contains

   pure subroutine new_moves(moves, room)
      type(moves_type), intent(out) :: moves
      integer, intent(in) :: room  !! at least 1; it grows as needed

      allocate (moves%from(room), moves%to(room), moves%chance(room))
   end subroutine new_moves

   pure subroutine add_move(moves, from, to, chance)
      type(moves_type), intent(inout) :: moves
      integer(ip), intent(in) :: from, to
      real(wp), intent(in) :: chance

      if (moves%count == size(moves%from)) then
         moves%from = [moves%from, moves%from]
         moves%to = [moves%to, moves%to]
         moves%chance = [moves%chance, moves%chance]
      end if
      moves%count = moves%count + 1
      moves%from(moves%count) = from
      moves%to(moves%count) = to
      moves%chance(moves%count) = chance
   end subroutine add_move

   !> By the state that they leave, which `first` then tells in place of `from`.
   pure subroutine sort_moves(moves, states)
      type(moves_type), intent(inout) :: moves
      integer, intent(in) :: states
      integer(ip), allocatable :: place(:), to(:)
      real(wp), allocatable :: chance(:)

      call ranks(moves%from(:moves%count), states, place, moves%first)
      deallocate (moves%from)
      allocate (to(moves%count), chance(moves%count))
      to(place) = moves%to(:moves%count)
      chance(place) = moves%chance(:moves%count)
      call move_alloc(to, moves%to)
      call move_alloc(chance, moves%chance)
   end subroutine sort_moves

   !> The place of each item in a stable sort by keys from 1 to `most`, and the first place of each key.
   pure subroutine ranks(key, most, place, first)
      integer(ip), intent(in) :: key(:)
      integer, intent(in) :: most
      integer(ip), allocatable, intent(out) :: place(:), first(:)
      integer :: i

      allocate (place(size(key)))
      allocate (first(most + 1), source=0)
      do i = 1, size(key)
         first(key(i)) = first(key(i)) + 1
      end do
      first(1) = first(1) + 1
      do i = 2, most + 1
         first(i) = first(i) + first(i - 1)
      end do
      do i = size(key), 1, -1
         first(key(i)) = first(key(i)) - 1
         place(i) = first(key(i))
      end do
   end subroutine ranks
end module crew_moves
