!> Solves (K - Q) v = b, or its transpose, where Q is the generator of a sparse chain and K holds each state's
!> killing rate. So v is the expected cost until the chain is killed, at the cost rate b. Given probabilities in place
!> of rates, the same code solves v = b + P v.
!>
!> The method is the GTH algorithm (Grassmann, Taksar and Heyman): Gaussian elimination in which each pivot is formed
!> as the sum of the rates out of its state. Nothing is subtracted, so even the smallest results keep their digits.
!> The strongly connected components are solved in turn, each within the envelope of its transitions.
!>
!> Three other kernels have a general GTH of their own:
!> - tandem/front.inc works on dense tiles, which a grid needs for speed;
!> - review/envelope.f90 reads its rows in place from a ragged matrix, which is too large to list move by move;
!> - waits/resolvent.f90 leaves its factors with the caller, who solves with them many times.
!> The tridiagonal systems of station/iteration.f90 and crew/layers.f90 form their pivots in the same way.
module common_elimination
   use kinds, only: wp, ip, long
   use common_graph, only: find_components
   use common_sorting, only: counting_sort
   use common_transitions, only: transitions_type, sort_transitions
   implicit none(type, external)
   private
   public :: plan_elimination, eliminate, substitute, substitute_transposed

   !> An order of elimination, and the entries that it can fill. Rows and columns are the states in that order.
   type, public :: envelope_type
      integer(ip), allocatable :: row(:), state(:)   !! the row of each state, and the state of each row
      integer(ip), allocatable :: first(:), last(:)  !! the range of columns in each row
      integer(ip), allocatable :: first_row(:)       !! of each component
      integer(long) :: entries = 0
      real(wp) :: work = 0                           !! an upper bound on the multiplications
   end type envelope_type

   !> Fill `transitions`, then call `plan_elimination` and `eliminate`.
   type, public :: sparse_lu_type
      type(transitions_type) :: transitions
      integer(ip), allocatable :: component(:)  !! of each state
      type(envelope_type) :: envelope
      integer(long), allocatable :: offset(:)   !! row i, column j is entry(offset(i) + j)
      real(wp), allocatable :: entry(:)         !! rates left of the diagonal, 1 / pivot on it, probabilities right of it
   end type sparse_lu_type

contains

   !> Finds the components and an order of elimination. Within a component the states keep their own order,
   !> unless sorting them by `key` takes less work.
   pure subroutine plan_elimination(lu, states, key)
      type(sparse_lu_type), intent(inout) :: lu
      integer, intent(in) :: states
      integer(ip), contiguous, intent(in), optional :: key(:)  !! of each state, from 1
      real(wp), parameter :: work_of_planning = 64  ! of trying a second order, in multiplications for each state
      type(envelope_type) :: by_key
      integer(ip), allocatable :: order(:), unused(:)
      integer(ip) :: i, components

      allocate (order(states), lu%component(states))
      order(:) = [(i, i=1, states)]
      call sort_transitions(lu%transitions, states)
      call find_components(lu%transitions%first, lu%transitions%to, order, lu%component, components)
      call find_envelope(lu%transitions, lu%component, components, order, lu%envelope)
      if (.not. present(key) .or. lu%envelope%work <= work_of_planning*states) return
      call counting_sort(key, maxval(key), order, unused)
      call find_envelope(lu%transitions, lu%component, components, order, by_key)
      if (by_key%work < lu%envelope%work) lu%envelope = by_key
   end subroutine plan_elimination

   !> The envelope that results from taking the components in turn, each with its states in `order`.
   pure subroutine find_envelope(transitions, component, components, order, envelope)
      type(transitions_type), intent(in) :: transitions
      integer(ip), intent(in) :: component(:), components, order(:)
      type(envelope_type), intent(out) :: envelope
      integer(ip), allocatable :: by_component(:)
      real(wp), allocatable :: upper_entries(:)  ! on or right of the diagonal, in the rows so far
      integer :: i, k, n, first, last

      n = size(order)
      call counting_sort(component(order), components, by_component, envelope%first_row)
      allocate (envelope%row(n), envelope%first(n), envelope%last(n), upper_entries(0:n))
      envelope%state = order(by_component)
      do i = 1, n
         envelope%row(envelope%state(i)) = i
      end do
      upper_entries(0) = 0
      last = 0
      do i = 1, n
         first = i
         last = max(last, i)
         do k = transitions%first(envelope%state(i)), transitions%first(envelope%state(i) + 1) - 1
            if (component(transitions%to(k)) /= component(envelope%state(i))) cycle
            first = min(first, envelope%row(transitions%to(k)))
            last = max(last, envelope%row(transitions%to(k)))
         end do
         envelope%first(i) = first
         envelope%last(i) = last
         envelope%entries = envelope%entries + (last - first + 1)
         upper_entries(i) = upper_entries(i - 1) + (last - i + 1)
         envelope%work = envelope%work + (upper_entries(i) - upper_entries(first - 1))
      end do
   end subroutine find_envelope

   !> Computes the LU factors of each component, row by row. A transition to another component counts as killing.
   pure subroutine eliminate(lu, killing_rate)
      type(sparse_lu_type), intent(inout) :: lu
      real(wp), intent(in) :: killing_rate(:)  !! of each state; positive
      real(wp), allocatable :: killed(:)  ! the probability that each row is killed before it meets a later one
      real(wp), allocatable :: rate(:)    ! from the present row to each column
      real(wp) :: via
      integer(long) :: used
      integer :: i, k, n

      n = size(killing_rate)
      allocate (lu%entry(lu%envelope%entries), lu%offset(n), killed(n), rate(n))
      used = 0
      associate (list => lu%transitions, first => lu%envelope%first, last => lu%envelope%last, at => lu%offset, &
                 state => lu%envelope%state, row => lu%envelope%row)
         do i = 1, n
            killed(i) = killing_rate(state(i))
            rate(first(i):last(i)) = 0
            do k = list%first(state(i)), list%first(state(i) + 1) - 1
               if (lu%component(list%to(k)) == lu%component(state(i))) then
                  rate(row(list%to(k))) = rate(row(list%to(k))) + list%rate(k)
               else
                  killed(i) = killed(i) + list%rate(k)
               end if
            end do
            do k = first(i), i - 1
               via = rate(k)
               if (.not. via > 0) cycle
               rate(k + 1:last(k)) = rate(k + 1:last(k)) + via*lu%entry(at(k) + k + 1:at(k) + last(k))
               killed(i) = killed(i) + via*killed(k)
            end do
            rate(i) = 1/(killed(i) + sum(rate(i + 1:last(i))))
            rate(i + 1:last(i)) = rate(i + 1:last(i))*rate(i)
            killed(i) = killed(i)*rate(i)
            at(i) = used + 1 - first(i)
            used = at(i) + last(i)
            lu%entry(at(i) + first(i):used) = rate(first(i):last(i))
         end do
      end associate
   end subroutine eliminate

   !> Overwrites b with the solution of (K - Q) v = b.
   pure subroutine substitute(lu, b)
      type(sparse_lu_type), intent(in) :: lu
      real(wp), intent(inout) :: b(:)
      real(wp), allocatable :: v(:)
      real(wp) :: total
      integer :: c, i, k

      allocate (v(size(b)))
      associate (list => lu%transitions, first => lu%envelope%first, last => lu%envelope%last, at => lu%offset, &
                 state => lu%envelope%state, row => lu%envelope%row, first_row => lu%envelope%first_row)
         do c = 1, size(first_row) - 1
            do i = first_row(c), first_row(c + 1) - 1
               total = b(state(i))
               do k = list%first(state(i)), list%first(state(i) + 1) - 1
                  if (lu%component(list%to(k)) /= c) total = total + list%rate(k)*v(row(list%to(k)))
               end do
               total = total + dot_product(lu%entry(at(i) + first(i):at(i) + i - 1), v(first(i):i - 1))
               v(i) = total*lu%entry(at(i) + i)
            end do
            do i = first_row(c + 1) - 1, first_row(c), -1
               v(i) = v(i) + dot_product(lu%entry(at(i) + i + 1:at(i) + last(i)), v(i + 1:last(i)))
            end do
         end do
         b = v(row)
      end associate
   end subroutine substitute

   !> Overwrites b with the solution of v (K - Q) = b. If b is where the chain starts, v is the expected time
   !> that it spends in each state, or in discrete time the expected number of visits.
   pure subroutine substitute_transposed(lu, b)
      type(sparse_lu_type), intent(in) :: lu
      real(wp), intent(inout) :: b(:)
      real(wp), allocatable :: v(:)
      real(wp) :: flow
      integer :: c, i, k

      allocate (v(size(b)))
      associate (list => lu%transitions, first => lu%envelope%first, last => lu%envelope%last, at => lu%offset, &
                 state => lu%envelope%state, row => lu%envelope%row, first_row => lu%envelope%first_row)
         v(row) = b
         do c = size(first_row) - 1, 1, -1
            do i = first_row(c), first_row(c + 1) - 1
               flow = v(i)
               v(i + 1:last(i)) = v(i + 1:last(i)) + flow*lu%entry(at(i) + i + 1:at(i) + last(i))
            end do
            do i = first_row(c + 1) - 1, first_row(c), -1
               flow = v(i)*lu%entry(at(i) + i)
               v(i) = flow
               v(first(i):i - 1) = v(first(i):i - 1) + flow*lu%entry(at(i) + first(i):at(i) + i - 1)
               do k = list%first(state(i)), list%first(state(i) + 1) - 1
                  if (lu%component(list%to(k)) /= c) v(row(list%to(k))) = v(row(list%to(k))) + list%rate(k)*flow
               end do
            end do
         end do
         b = v(row)
      end associate
   end subroutine substitute_transposed
end module common_elimination
