!> Solves v = b + P v for a chain that leaks from every state, by elimination within the envelope of P.
!> Each pivot is the sum of the ways out (Grassmann, Taksar and Heyman), so nothing is subtracted.
module crew_envelope
   use, intrinsic :: iso_fortran_env, only: int64
   use kinds, only: wp, ip
   implicit none(type, external)
   private
   public :: add_move, outline, eliminate, solve_forward, solve_transposed

   type, public :: moves_type
      integer :: count = 0
      integer(ip), allocatable :: from(:), to(:)
      real(wp), allocatable :: chance(:)
   end type moves_type

   type, public :: envelope_type
      integer(ip), allocatable :: place(:)           !! of each state in the order of elimination
      integer(ip), allocatable :: first(:), last(:)  !! the columns of each row
      integer(int64), allocatable :: offset(:)       !! row i, column j is entry(offset(i) + j)
      real(wp), allocatable :: entry(:)              !! the diagonal holds 1 / pivot
      integer(int64) :: entries = 0
      real(wp) :: work = 0                           !! multiplications, at most
   end type envelope_type

contains

   pure subroutine add_move(moves, from, to, chance)
      type(moves_type), intent(inout) :: moves
      integer(ip), intent(in) :: from, to
      real(wp), intent(in) :: chance

      if (.not. allocated(moves%from)) allocate (moves%from(1024), moves%to(1024), moves%chance(1024))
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

   !> The shape and cost of an elimination in this order, with no room for the entries yet.
   pure function outline(moves, place) result(matrix)
      type(moves_type), intent(in) :: moves
      integer(ip), intent(in) :: place(:)
      type(envelope_type) :: matrix
      real(wp), allocatable :: widths(:)
      integer :: i, j, k

      allocate (matrix%place, source=place)
      allocate (matrix%first(size(place)), matrix%offset(size(place)), widths(0:size(place)))
      matrix%first = [(i, i=1, size(place))]
      matrix%last = matrix%first
      do k = 1, moves%count
         i = place(moves%from(k))
         j = place(moves%to(k))
         matrix%first(i) = min(matrix%first(i), j)
         matrix%last(i) = max(matrix%last(i), j)
      end do
      widths(0) = 0
      do i = 1, size(place)
         if (i > 1) matrix%last(i) = max(matrix%last(i), matrix%last(max(i - 1, 1)))
         matrix%offset(i) = matrix%entries + 1 - matrix%first(i)
         matrix%entries = matrix%entries + matrix%last(i) - matrix%first(i) + 1
         widths(i) = widths(i - 1) + (matrix%last(i) - i + 1)
         matrix%work = matrix%work + (widths(i) - widths(matrix%first(i) - 1))
      end do
   end function outline

   pure subroutine eliminate(matrix, moves, leak)
      type(envelope_type), intent(inout) :: matrix
      type(moves_type), intent(in) :: moves
      real(wp), intent(in) :: leak(:)
      real(wp), allocatable :: lost(:), row(:)
      real(wp) :: share
      integer(int64) :: at
      integer :: i, k, first, last

      allocate (matrix%entry(matrix%entries), source=0.0_wp)
      allocate (lost(size(leak)), row(size(leak)))
      lost(matrix%place) = leak
      do k = 1, moves%count
         at = matrix%offset(matrix%place(moves%from(k))) + matrix%place(moves%to(k))
         matrix%entry(at) = matrix%entry(at) + moves%chance(k)
      end do
      do i = 1, size(leak)
         first = matrix%first(i)
         at = matrix%offset(i)
         row(first:matrix%last(i)) = matrix%entry(at + first:at + matrix%last(i))
         do k = first, i - 1
            share = row(k)
            if (.not. share > 0) cycle
            last = matrix%last(k)
            row(k + 1:last) = row(k + 1:last) + share*matrix%entry(matrix%offset(k) + k + 1:matrix%offset(k) + last)
            lost(i) = lost(i) + share*lost(k)
         end do
         last = matrix%last(i)
         row(i) = 1/(lost(i) + sum(row(i + 1:last)))
         row(i + 1:last) = row(i + 1:last)*row(i)
         lost(i) = lost(i)*row(i)
         matrix%entry(at + first:at + last) = row(first:last)
      end do
   end subroutine eliminate

   pure subroutine solve_forward(matrix, b)
      type(envelope_type), intent(in) :: matrix
      real(wp), intent(inout) :: b(:)
      real(wp), allocatable :: v(:)
      integer :: i

      allocate (v(size(b)))
      v(matrix%place) = b
      do i = 1, size(b)
         associate (at => matrix%offset(i), first => matrix%first(i))
            v(i) = (v(i) + dot_product(matrix%entry(at + first:at + i - 1), v(first:i - 1)))*matrix%entry(at + i)
         end associate
      end do
      do i = size(b), 1, -1
         associate (at => matrix%offset(i), last => matrix%last(i))
            v(i) = v(i) + dot_product(matrix%entry(at + i + 1:at + last), v(i + 1:last))
         end associate
      end do
      b = v(matrix%place)
   end subroutine solve_forward

   !> Turns the flow into each state from outside into the number of visits to it.
   pure subroutine solve_transposed(matrix, b)
      type(envelope_type), intent(in) :: matrix
      real(wp), intent(inout) :: b(:)
      real(wp), allocatable :: v(:)
      integer :: i

      allocate (v(size(b)))
      v(matrix%place) = b
      do i = 1, size(b)
         associate (at => matrix%offset(i), last => matrix%last(i))
            v(i + 1:last) = v(i + 1:last) + v(i)*matrix%entry(at + i + 1:at + last)
         end associate
      end do
      do i = size(b), 1, -1
         associate (at => matrix%offset(i), first => matrix%first(i))
            v(i) = v(i)*matrix%entry(at + i)
            v(first:i - 1) = v(first:i - 1) + v(i)*matrix%entry(at + first:at + i - 1)
         end associate
      end do
      b = v(matrix%place)
   end subroutine solve_transposed
end module crew_envelope
