!> Solves v = b + P v for a sparse chain that leaks from every state. Its strongly connected components are
!> taken in turn, each by elimination within the envelope of its moves. A pivot is the sum of the ways
!> out (Grassmann, Taksar and Heyman), so nothing is subtracted.
module crew_joint
   use, intrinsic :: iso_fortran_env, only: int64
   use kinds, only: wp, ip
   use crew_graph, only: find_components
   use crew_moves, only: moves_type, sort_moves, ranks
   implicit none(type, external)
   private
   public :: outline, eliminate, solve_forward, solve_transposed

   !> Rows and columns are the states in their order of elimination.
   type, public :: envelope_type
      integer(ip), allocatable :: place(:), state(:)  !! the row of each state, and the reverse
      integer(ip), allocatable :: first(:), last(:)   !! the columns of each row
      integer(int64) :: entries = 0
      real(wp) :: work = 0                            !! multiplications, at most
   end type envelope_type

   type, public :: joint_type
      type(moves_type) :: moves
      integer(ip), allocatable :: component(:)  !! of each state
      integer(ip), allocatable :: opening(:)    !! row of each component
      type(envelope_type) :: envelope
      integer(int64), allocatable :: offset(:)  !! row i, column j is entry(offset(i) + j)
      real(wp), allocatable :: entry(:)         !! the diagonal holds 1 / pivot
   end type joint_type

contains

   !> Plans the elimination of `moves`, with each component in the states' own order or sorted by `key`,
   !> whichever is less work.
   pure subroutine outline(joint, key)
      type(joint_type), intent(inout) :: joint
      integer(ip), intent(in) :: key(:)  !! from 1
      type(envelope_type) :: other
      integer(ip), allocatable :: own(:), sorted(:), place(:), unused(:)
      integer(ip) :: i, components

      allocate (own(size(key)), sorted(size(key)), joint%component(size(key)))
      own(:) = [(i, i=1, size(key))]
      call sort_moves(joint%moves, size(key))
      call find_components(joint%moves%first, joint%moves%to, own, joint%component, components)
      call shape_envelope(joint%moves, joint%component, components, own, joint%envelope, joint%opening)
      if (joint%envelope%work <= 64.0_wp*size(key)) return  ! no more than it takes to try another order
      call ranks(key, maxval(key), place, unused)
      sorted(place) = own
      call shape_envelope(joint%moves, joint%component, components, sorted, other, unused)
      if (other%work < joint%envelope%work) joint%envelope = other
   end subroutine outline

   pure subroutine shape_envelope(moves, component, components, order, envelope, opening)
      type(moves_type), intent(in) :: moves
      integer(ip), intent(in) :: component(:), components, order(:)
      type(envelope_type), intent(out) :: envelope
      integer(ip), allocatable, intent(out) :: opening(:)
      integer(ip), allocatable :: place(:)
      real(wp), allocatable :: widths(:)
      integer :: i, k, n, first, last

      n = size(order)
      call ranks(component(order), components, place, opening)
      allocate (envelope%place(n), envelope%state(n), envelope%first(n), envelope%last(n), widths(0:n))
      envelope%place(order) = place
      envelope%state(place) = order
      widths(0) = 0
      last = 0
      do i = 1, n
         first = i
         last = max(last, i)
         do k = moves%first(envelope%state(i)), moves%first(envelope%state(i) + 1) - 1
            if (component(moves%to(k)) /= component(envelope%state(i))) cycle
            first = min(first, envelope%place(moves%to(k)))
            last = max(last, envelope%place(moves%to(k)))
         end do
         envelope%first(i) = first
         envelope%last(i) = last
         envelope%entries = envelope%entries + (last - first + 1)
         widths(i) = widths(i - 1) + (last - i + 1)
         envelope%work = envelope%work + (widths(i) - widths(first - 1))
      end do
   end subroutine shape_envelope

   !> A move to another component counts as a leak.
   pure subroutine eliminate(joint, leak)
      type(joint_type), intent(inout) :: joint
      real(wp), intent(in) :: leak(:)
      real(wp), allocatable :: lost(:), row(:)
      real(wp) :: share
      integer(int64) :: used
      integer :: i, k

      allocate (joint%entry(joint%envelope%entries), joint%offset(size(leak)), lost(size(leak)), row(size(leak)))
      used = 0
      associate (moves => joint%moves, first => joint%envelope%first, last => joint%envelope%last, &
                 state => joint%envelope%state, place => joint%envelope%place)
         do i = 1, size(leak)
            lost(i) = leak(state(i))
            row(first(i):last(i)) = 0
            do k = moves%first(state(i)), moves%first(state(i) + 1) - 1
               if (joint%component(moves%to(k)) == joint%component(state(i))) then
                  row(place(moves%to(k))) = row(place(moves%to(k))) + moves%chance(k)
               else
                  lost(i) = lost(i) + moves%chance(k)
               end if
            end do
            do k = first(i), i - 1
               share = row(k)
               if (.not. share > 0) cycle
               row(k + 1:last(k)) = row(k + 1:last(k)) + share*joint%entry(joint%offset(k) + k + 1:joint%offset(k) + last(k))
               lost(i) = lost(i) + share*lost(k)
            end do
            row(i) = 1/(lost(i) + sum(row(i + 1:last(i))))
            row(i + 1:last(i)) = row(i + 1:last(i))*row(i)
            lost(i) = lost(i)*row(i)
            joint%offset(i) = used + 1 - first(i)
            used = joint%offset(i) + last(i)
            joint%entry(joint%offset(i) + first(i):used) = row(first(i):last(i))
         end do
      end associate
   end subroutine eliminate

   pure subroutine solve_forward(joint, b)
      type(joint_type), intent(in) :: joint
      real(wp), intent(inout) :: b(:)
      real(wp), allocatable :: v(:)
      real(wp) :: total
      integer :: c, i, k

      allocate (v(size(b)))
      associate (moves => joint%moves, first => joint%envelope%first, last => joint%envelope%last, at => joint%offset, &
                 state => joint%envelope%state, place => joint%envelope%place)
         do c = 1, size(joint%opening) - 1
            do i = joint%opening(c), joint%opening(c + 1) - 1
               total = b(state(i))
               do k = moves%first(state(i)), moves%first(state(i) + 1) - 1
                  if (joint%component(moves%to(k)) /= c) total = total + moves%chance(k)*v(place(moves%to(k)))
               end do
               total = total + dot_product(joint%entry(at(i) + first(i):at(i) + i - 1), v(first(i):i - 1))
               v(i) = total*joint%entry(at(i) + i)
            end do
            do i = joint%opening(c + 1) - 1, joint%opening(c), -1
               v(i) = v(i) + dot_product(joint%entry(at(i) + i + 1:at(i) + last(i)), v(i + 1:last(i)))
            end do
         end do
         b = v(place)
      end associate
   end subroutine solve_forward

   !> Turns the flow into each state from outside into the number of visits to it.
   pure subroutine solve_transposed(joint, b)
      type(joint_type), intent(in) :: joint
      real(wp), intent(inout) :: b(:)
      real(wp), allocatable :: v(:)
      real(wp) :: flow
      integer :: c, i, k

      allocate (v(size(b)))
      associate (moves => joint%moves, first => joint%envelope%first, last => joint%envelope%last, at => joint%offset, &
                 state => joint%envelope%state, place => joint%envelope%place)
         v(place) = b
         do c = size(joint%opening) - 1, 1, -1
            do i = joint%opening(c), joint%opening(c + 1) - 1
               flow = v(i)
               v(i + 1:last(i)) = v(i + 1:last(i)) + flow*joint%entry(at(i) + i + 1:at(i) + last(i))
            end do
            do i = joint%opening(c + 1) - 1, joint%opening(c), -1
               flow = v(i)*joint%entry(at(i) + i)
               v(i) = flow
               v(first(i):i - 1) = v(first(i):i - 1) + flow*joint%entry(at(i) + first(i):at(i) + i - 1)
               do k = moves%first(state(i)), moves%first(state(i) + 1) - 1
                  if (joint%component(moves%to(k)) /= c) v(place(moves%to(k))) = v(place(moves%to(k))) + moves%chance(k)*flow
               end do
            end do
         end do
         b = v(place)
      end associate
   end subroutine solve_transposed
end module crew_joint
