!> Plans the elimination of a chain's states. Its classes are taken one by one, so a state on no cycle costs
!> nothing. Within a class, a plane cuts the states in two, each side is planned likewise, and the plane comes
!> last: nested dissection. A front is a group of pivots, with the later states that they then lead to or from.
module tandem_dissection
   use, intrinsic :: iso_fortran_env, only: long => int64
   use kinds, only: wp, ip
   use tandem_grid, only: strides, move_offsets
   use tandem_classes, only: communicating_classes
   implicit none(type, external)
   private
   public :: write_plan, padded

   ! The rows of the table of fronts. pyqueue/_solver/tandem/elimination.py reads the last three.
   integer, parameter, public :: before_members = 1  !! the offset of its states in `members`, pivots first
   integer, parameter, public :: pivot_count = 2
   integer, parameter, public :: member_count = 3
   integer, parameter, public :: children(2) = [4, 5]  !! the fronts whose remainders it takes over, or 0
   integer, parameter, public :: class_start = 6     !! its class's first front; 0 for a run of states on no cycle
   integer, parameter, public :: scratch_end = 7     !! where its matrix ends in the scratch space
   integer, parameter, public :: factors_end = 8     !! where its factors end
   integer, parameter, public :: work_done = 9       !! multiplications so far; they are written out in 1024s
   integer, parameter, public :: table_rows = 9

   integer, parameter, public :: most_pivots = 128  !! in one front: it keeps them in cache, and each call short
   integer, parameter :: smallest_cut = 16          !! no more states than this are left whole

   type :: plan_type
      integer :: fronts = 0
      integer :: listed = 0  !! entries of `members` in use
      integer(long), allocatable :: table(:, :)
      integer(ip), allocatable :: members(:)
      logical :: too_dear = .false.
   end type plan_type

   type :: workspace_type
      integer, allocatable :: offset(:)
      integer, allocatable :: point(:, :)  !! point(axis, state)
      integer, allocatable :: spare(:)
      integer, allocatable :: mark(:)      !! the last front that listed each state; huge once it is a pivot
      real(wp) :: most_work
   end type workspace_type

contains

   !> The side of a front's matrix: its members and the leak, in whole tiles.
   elemental function padded(members) result(side)
      integer, intent(in) :: members
      integer :: side

      side = 4*(members/4 + 1)
   end function padded

   !> If the plan does not fit in `table` and `members`, only its sizes are given.
   pure subroutine write_plan(extent, rate, most_work, class, table, members, fronts, listed)
      integer, intent(in) :: extent(:)
      real(wp), contiguous, intent(in) :: rate(:, :)
      real(wp), intent(in) :: most_work
      integer(ip), contiguous, intent(out) :: class(:)
      integer(ip), contiguous, intent(inout) :: table(:, :), members(:)
      integer(ip), intent(out) :: fronts  !! 0 if the plan needs more than `most_work` multiplications, or cannot be indexed
      integer(ip), intent(out) :: listed
      type(plan_type) :: plan

      call make_plan(extent, rate, most_work, class, plan)
      plan%table(work_done, :plan%fronts) = (plan%table(work_done, :plan%fronts) + 1023)/1024
      fronts = merge(0, plan%fronts, plan%too_dear .or. maxval(plan%table(scratch_end:, :plan%fronts)) > huge(fronts))
      listed = plan%listed
      if (fronts > size(table, 2) .or. listed > size(members)) return
      table(:, :fronts) = int(plan%table(:, 1:fronts), ip)
      members(:listed) = plan%members(:listed)
   end subroutine write_plan

   pure subroutine make_plan(extent, rate, most_work, class, plan)
      integer, intent(in) :: extent(:)
      real(wp), contiguous, intent(in) :: rate(0:, :)
      real(wp), intent(in) :: most_work
      integer(ip), contiguous, intent(out) :: class(0:)
      type(plan_type), intent(out) :: plan
      type(workspace_type) :: space
      integer, allocatable :: order(:), ends(:)
      integer :: stride(size(extent)), classes, from_empty, c, next, root, first_front, i

      call communicating_classes(extent, rate, class, classes, from_empty)
      call sort_by_class(class, classes, order, ends)
      stride = strides(extent)
      space%offset = move_offsets(extent)
      space%most_work = most_work
      allocate (space%point(size(extent), 0:size(class) - 1), space%spare(size(class)))
      allocate (space%mark(0:size(class) - 1), source=0)
      allocate (plan%table(table_rows, 0:255), source=0_long)
      allocate (plan%members(2*size(class)))
      c = 1
      do while (c <= classes .and. .not. plan%too_dear)
         next = c
         do while (next <= classes)
            if (ends(next) - ends(next - 1) > 1) exit
            next = next + 1
         end do
         if (next > c) then
            call open_front(plan, order(ends(c - 1) + 1:ends(next - 1)), 0)
            c = next
            cycle
         end if
         do i = ends(c - 1) + 1, ends(c)
            space%point(:, order(i)) = mod(order(i)/stride, extent)
         end do
         first_front = plan%fronts + 1
         call dissect(order(ends(c - 1) + 1:ends(c)), rate, class, space, plan, root)
         plan%table(class_start, first_front:plan%fronts) = first_front
         c = c + 1
      end do
      if (.not. plan%too_dear) call place_in_scratch(plan%table(:, 1:plan%fronts))
   end subroutine make_plan

   pure subroutine sort_by_class(class, classes, order, ends)
      integer(ip), contiguous, intent(in) :: class(0:)
      integer, intent(in) :: classes
      integer, allocatable, intent(out) :: order(:), ends(:)
      integer :: x, c

      allocate (order(size(class)))
      allocate (ends(0:classes + 1), source=0)
      do x = 0, size(class) - 1
         ends(class(x) + 1) = ends(class(x) + 1) + 1
      end do
      do c = 1, classes
         ends(c) = ends(c) + ends(c - 1)
      end do
      do x = 0, size(class) - 1
         ends(class(x)) = ends(class(x)) + 1
         order(ends(class(x))) = x
      end do
   end subroutine sort_by_class

   pure recursive subroutine dissect(states, rate, class, space, plan, root)
      integer, contiguous, intent(inout) :: states(:)
      real(wp), contiguous, intent(in) :: rate(0:, :)
      integer(ip), contiguous, intent(in) :: class(0:)
      type(workspace_type), intent(inout) :: space
      type(plan_type), intent(inout) :: plan
      integer, intent(out) :: root  !! the last front, or 0 if there is none
      integer :: below, apart, sides(2), first

      root = 0
      if (size(states) == 0 .or. plan%too_dear) return
      sides = 0
      apart = 0
      if (size(states) > smallest_cut) then
         call cut(states, space%point, space%spare, below, apart)
         plan%too_dear = real(size(states) - apart, wp)**3/3 > space%most_work
         call dissect(states(:below), rate, class, space, plan, sides(1))
         call dissect(states(below + 1:apart), rate, class, space, plan, sides(2))
      end if
      do first = apart + 1, max(size(states), apart + 1), most_pivots
         if (plan%too_dear) return
         call add_front(states(first:min(first + most_pivots - 1, size(states))), sides, rate, class, space, plan)
         root = plan%fronts
         sides = [root, 0]
      end do
   end subroutine dissect

   !> Reorder the states as those below, above and on the plane that halves their longest side. Each part stays in order.
   pure subroutine cut(states, point, spare, below, apart)
      integer, contiguous, intent(inout) :: states(:)
      integer, contiguous, intent(in) :: point(:, 0:)
      integer, contiguous, intent(out) :: spare(:)
      integer, intent(out) :: below, apart  !! how many lie below, and how many off the plane
      integer :: axis, longest, length, middle, low, high, above, on, i, x

      length = -1
      longest = 1
      middle = 0
      do axis = 1, size(point, 1)
         low = huge(low)
         high = 0
         do i = 1, size(states), merge(size(states) - 1, 1, axis == 1)  ! they are in order along the first
            low = min(low, point(axis, states(i)))
            high = max(high, point(axis, states(i)))
         end do
         if (high - low <= length) cycle
         longest = axis
         length = high - low
         middle = (low + high)/2
      end do
      below = 0
      above = 0
      on = 0
      do i = 1, size(states)
         x = states(i)
         if (point(longest, x) < middle) then
            below = below + 1
            states(below) = x
         else if (point(longest, x) > middle) then
            above = above + 1
            spare(above) = x
         else
            spare(size(states) - on) = x
            on = on + 1
         end if
      end do
      apart = below + above
      states(below + 1:apart) = spare(:above)
      states(apart + 1:) = spare(size(states):apart + 1:-1)
   end subroutine cut

   !> The front's other members are those left by its children, and its pivots' neighbours in the class.
   pure subroutine add_front(pivots, sides, rate, class, space, plan)
      integer, contiguous, intent(in) :: pivots(:)
      integer, intent(in) :: sides(2)
      real(wp), contiguous, intent(in) :: rate(0:, :)
      integer(ip), contiguous, intent(in) :: class(0:)
      type(workspace_type), intent(inout) :: space
      type(plan_type), intent(inout) :: plan
      integer(long) :: p, m, i
      integer :: side, move, x, y

      call open_front(plan, pivots, int(sum(plan%table(member_count, sides))) + 2*size(space%offset)*size(pivots))
      space%mark(pivots) = huge(0)
      do side = 1, 2
         associate (child => plan%table(:, sides(side)))
            do i = child(before_members) + child(pivot_count) + 1, child(before_members) + child(member_count)
               y = plan%members(i)
               call list(y, space%mark(y), plan)
            end do
         end associate
      end do
      do move = 1, size(space%offset)
         do i = 1, size(pivots)
            x = pivots(i)
            y = x + space%offset(move)
            if (rate(x, move) > 0) then
               if (class(y) == class(x)) call list(y, space%mark(y), plan)
            end if
            y = x - space%offset(move)
            if (y < 0 .or. y >= size(class)) cycle
            if (rate(y, move) > 0 .and. class(y) == class(x)) call list(y, space%mark(y), plan)
         end do
      end do
      associate (front => plan%table(:, plan%fronts))
         p = size(pivots)
         m = plan%listed - front(before_members)
         front(member_count) = m
         front(children) = sides
         front(factors_end) = front(factors_end) + p*m - p*(p - 1)/2
         front(work_done) = front(work_done) + p*m*(m - p) + p**3/3
         plan%too_dear = front(work_done) > space%most_work
      end associate
   end subroutine add_front

   pure subroutine list(state, mark, plan)
      integer, intent(in) :: state
      integer, intent(inout) :: mark
      type(plan_type), intent(inout) :: plan

      if (mark >= plan%fronts) return
      mark = plan%fronts
      plan%listed = plan%listed + 1
      plan%members(plan%listed) = state
   end subroutine list

   pure subroutine open_front(plan, pivots, room)
      type(plan_type), intent(inout) :: plan
      integer, contiguous, intent(in) :: pivots(:)
      integer, intent(in) :: room  !! for further members
      integer(long), allocatable :: table(:, :)
      integer(ip), allocatable :: members(:)

      if (plan%fronts == ubound(plan%table, 2)) then
         allocate (table(table_rows, 0:2*plan%fronts))
         table(:, :plan%fronts) = plan%table
         call move_alloc(table, plan%table)
      end if
      if (plan%listed + size(pivots) + room > size(plan%members)) then
         allocate (members(2*(plan%listed + size(pivots) + room)))
         members(:plan%listed) = plan%members(:plan%listed)
         call move_alloc(members, plan%members)
      end if
      plan%fronts = plan%fronts + 1
      plan%table(:, plan%fronts) = 0
      plan%table(before_members, plan%fronts) = plan%listed
      plan%table(pivot_count:member_count, plan%fronts) = size(pivots)
      plan%table(factors_end:work_done, plan%fronts) = plan%table(factors_end:work_done, plan%fronts - 1)
      plan%members(plan%listed + 1:plan%listed + size(pivots)) = pivots
      plan%listed = plan%listed + size(pivots)
   end subroutine open_front

   !> Fronts at odd and even depths go on two stacks, so that none is built on top of its children.
   pure subroutine place_in_scratch(table)
      integer(long), intent(inout) :: table(:, :)
      integer, allocatable :: stack(:)
      integer(long) :: top(0:1), peak, child
      integer :: front, side

      allocate (stack(0:size(table, 2)), source=0)
      do front = size(table, 2), 1, -1
         do side = 1, 2
            stack(table(children(side), front)) = 1 - stack(front)
         end do
      end do
      top = 0
      peak = 0
      do front = 1, size(table, 2)
         if (table(class_start, front) == 0) cycle
         if (table(class_start, front) == front) top = 0
         top(stack(front)) = top(stack(front)) + area(table(member_count, front))
         table(scratch_end, front) = top(stack(front))
         peak = max(peak, top(0))
         do side = 1, 2
            child = table(children(side), front)
            if (child > 0) top(stack(child)) = top(stack(child)) - area(table(member_count, child))
         end do
      end do
      where (stack(1:) == 1) table(scratch_end, :) = table(scratch_end, :) + peak
   end subroutine place_in_scratch

   pure function area(members) result(entries)
      integer(long), intent(in) :: members
      integer(long) :: entries

      entries = int(padded(int(members)), long)**2
   end function area
end module tandem_dissection
