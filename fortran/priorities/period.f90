!> One period of a queue with priority classes: the change of crew, the period's arrivals, and those who still wait.
!>
!> A measure is a class and a deadline. Its tally is the share of a period's arrivals who do not start service by the
!> deadline or, if the deadline is infinite, their mean wait. Each period makes the same cohorts of its arrivals, one or
!> more for each measure. A cohort's label is its place in that list, from 0, plus the list's length times its age in periods.
module priorities_period
   use forecast_queue, only: find_support, queue_rates
   use kinds, only: ip, wp
   use priorities_ahead, only: arriving_until, carry_ahead, change_crew, choose_places
   use priorities_cohorts, only: follow_cohort, move_up
   implicit none(type, external)
   private
   public :: carry_period

   !> The cohorts that each period makes, in the order of their moments.
   type, public :: recipe_type
      real(wp), allocatable :: moments(:)  !! rising times from 0 to the period's length, indexed from 0
      integer(ip), allocatable :: measure(:), class(:), kind(:), moment(:)
      real(wp), allocatable :: weight(:), deadline(:)
   end type recipe_type

   !> Where things stand between two periods. The rows of both tables are places, from 0.
   type, public :: state_type
      real(wp), allocatable :: p(:)           !! the probability of each number present, indexed by that number
      real(wp), allocatable :: ahead(:, :)    !! the place that an arrival of each class would get
      real(wp), allocatable :: cohorts(:, :)
      integer(ip), allocatable :: label(:)    !! of each cohort
   end type state_type

   real(wp), parameter :: step_rounding = 2*epsilon(1.0_wp)

contains

   !> Take the state through a period. `tallies(:, age)` is what that adds to the tallies of the period so long before.
   pure subroutine carry_period(state, recipe, arrivals, rates, before, hand_over, tallying, tolerance, tallies, error)
      type(state_type), intent(inout) :: state
      type(recipe_type), intent(in) :: recipe
      real(wp), intent(in) :: arrivals(0:)  !! entry k is the rate of classes 1 to k
      type(queue_rates), intent(in) :: rates
      integer(ip), intent(in) :: before     !! the crew of the last period
      logical, intent(in) :: hand_over
      logical, intent(in) :: tallying       !! if not, the period makes no cohorts and has no tallies of its own
      real(wp), intent(in) :: tolerance     !! for each truncation
      real(wp), intent(out) :: tallies(:, 0:)
      real(wp), intent(out) :: error        !! bounds what the period adds to the error of any share, now or later
      real(wp), allocatable :: average(:), waited(:)
      integer(ip) :: top(size(state%ahead, 2)), old, n

      tallies = 0
      old = size(state%label)
      call begin(state, recipe, before, rates%servers, hand_over, tallies)
      call arrive(state, recipe, arrivals, rates, merge(size(recipe%kind), 0, tallying), tolerance, top, average, waited, error)
      do n = 1, size(waited)  ! all who wait count as late, until they start in time
         tallies(recipe%measure(n), 0) = merge(sum(average(rates%servers:)), waited(n), is_timed(recipe, n))
      end do
      call follow(state, recipe, old, top, arrivals, rates, tolerance/size(recipe%kind), tallies, error)
      call trim_state(state, rates%servers, tolerance, error)
   end subroutine carry_period

   pure logical function is_timed(recipe, i)
      type(recipe_type), intent(in) :: recipe
      integer(ip), intent(in) :: i

      is_timed = recipe%deadline(i) <= huge(1.0_wp)
   end function is_timed

   !> Make the cohorts a period older, and change the crew.
   pure subroutine begin(state, recipe, before, servers, hand_over, tallies)
      type(state_type), intent(inout) :: state
      type(recipe_type), intent(in) :: recipe
      integer(ip), intent(in) :: before, servers
      logical, intent(in) :: hand_over
      real(wp), intent(inout) :: tallies(:, 0:)
      real(wp), allocatable :: p(:), ahead(:, :), cohorts(:, :)
      real(wp) :: started
      integer(ip) :: places, last, c, i, age

      state%label = state%label + size(recipe%kind)
      places = merge(servers - before, max(servers - before, 0), hand_over)  ! by which everyone moves up
      last = ubound(state%ahead, 1) + max(-places, 0)
      allocate (p(max(lbound(state%p, 1) + servers - before - places, 0):ubound(state%p, 1)))
      allocate (ahead(0:last, size(state%ahead, 2)), cohorts(0:last, size(state%label)))
      do c = 1, size(ahead, 2)
         call move_up(places, state%ahead(:, c), ahead(:, c), started)
      end do
      call change_crew(lbound(state%p, 1), state%p, before, servers, hand_over, lbound(p, 1), p, ahead)
      do c = 1, size(state%label)
         call move_up(places, state%cohorts(:, c), cohorts(:, c), started)
         age = state%label(c)/size(recipe%kind)
         i = state%label(c) - age*size(recipe%kind) + 1
         if (is_timed(recipe, i)) tallies(recipe%measure(i), age) = tallies(recipe%measure(i), age) - started
      end do
      call move_alloc(p, state%p)
      call move_alloc(ahead, state%ahead)
      call move_alloc(cohorts, state%cohorts)
   end subroutine begin

   !> Carry the number present and the classes' places to the period's end, and add `new` cohorts as they arrive.
   !>
   !> The windows are widened until little probability reaches their ends. `top` is each class's last place.
   pure subroutine arrive(state, recipe, arrivals, rates, new, tolerance, top, average, waited, error)
      type(state_type), intent(inout) :: state
      type(recipe_type), intent(in) :: recipe
      real(wp), intent(in) :: arrivals(0:), tolerance
      type(queue_rates), intent(in) :: rates
      integer(ip), intent(in) :: new
      integer(ip), intent(out) :: top(:)
      real(wp), allocatable, intent(out) :: average(:), waited(:)
      real(wp), intent(out) :: error
      real(wp), allocatable :: p(:), ahead(:, :), cohorts(:, :), moments(:)
      integer(ip), allocatable :: label(:)
      real(wp) :: stricter, lost
      integer(ip) :: lowest, last, shared, old, steps, i

      old = size(state%label)
      moments = recipe%moments
      if (new == 0) moments = [0.0_wp, recipe%moments(ubound(recipe%moments, 1))]
      allocate (waited(new))
      stricter = tolerance
      do
         call choose_places(lbound(state%p, 1), state%p, state%ahead, arrivals, rates, moments(ubound(moments, 1)), &
                            stricter, lowest, top)
         last = top(size(top))
         allocate (p(lowest:rates%servers + last), average(lowest:rates%servers + last), source=0.0_wp)
         allocate (ahead(0:last, size(top)), cohorts(0:last, old + new), source=0.0_wp)
         shared = min(last, ubound(state%ahead, 1))
         p(lbound(state%p, 1):ubound(state%p, 1)) = state%p
         ahead(:shared, :) = state%ahead(:shared, :)
         call carry_ahead(lowest, p, ahead, top, arrivals, rates, moments, tolerance, recipe%kind(:new), recipe%class(:new), &
                          recipe%moment(:new), recipe%weight(:new), cohorts(:, old + 1:), waited, average, lost, steps)
         if (lost <= 2*size(top)*tolerance) exit
         stricter = stricter/1.0e4_wp
         deallocate (p, average, ahead, cohorts)
      end do
      ! A cohort can be lost from its class's window as well, and it has no more steps than these.
      error = 2*(lost + tolerance + size(top)*steps*step_rounding)
      cohorts(:shared, :old) = state%cohorts(:shared, :)
      allocate (label(old + new))
      label(:old) = state%label
      do i = 1, new
         label(old + i) = i - 1
      end do
      call move_alloc(p, state%p)
      call move_alloc(ahead, state%ahead)
      call move_alloc(cohorts, state%cohorts)
      call move_alloc(label, state%label)
   end subroutine arrive

   !> Follow each cohort to its deadline or to the period's end. Those that are done are left empty.
   pure subroutine follow(state, recipe, old, top, arrivals, rates, tolerance, tallies, error)
      type(state_type), intent(inout) :: state
      type(recipe_type), intent(in) :: recipe
      integer(ip), intent(in) :: old, top(:)  !! `old` is the number of cohorts from earlier periods
      real(wp), intent(in) :: arrivals(0:), tolerance
      type(queue_rates), intent(in) :: rates
      real(wp), intent(inout) :: tallies(:, 0:), error
      real(wp) :: length, available, left, started, waited
      logical :: is_due
      integer(ip) :: c, i, age

      length = recipe%moments(ubound(recipe%moments, 1))
      do c = 1, size(state%label)
         age = state%label(c)/size(recipe%kind)
         i = state%label(c) - age*size(recipe%kind) + 1
         available = length - recipe%moments(recipe%moment(i))  ! in the cohort's own period
         left = recipe%deadline(i)
         if (c <= old) then
            left = left - available - (age - 1)*length
            available = length
         end if
         is_due = left <= available .or. recipe%kind(i) == arriving_until
         associate (k => recipe%class(i), tally => tallies(recipe%measure(i), age))
            error = error + sum(abs(state%cohorts(top(k) + 1:, c)))
            call follow_cohort(state%cohorts(:top(k), c), arrivals(k - 1), rates, merge(left, available, is_due), is_due, &
                               tolerance, started, waited, error)
            state%cohorts(merge(0, top(k) + 1, is_due):, c) = 0
            tally = tally + merge(-started, waited, is_timed(recipe, i))
         end associate
      end do
   end subroutine follow

   !> Drop the negligible states and places, and the empty cohorts.
   pure subroutine trim_state(state, servers, tolerance, error)
      type(state_type), intent(inout) :: state
      integer(ip), intent(in) :: servers
      real(wp), intent(in) :: tolerance
      real(wp), intent(inout) :: error
      real(wp), allocatable :: p(:), ahead(:, :), cohorts(:, :)
      real(wp) :: dropped
      integer(ip) :: start, past, last, kept, c

      call find_support(state%p, tolerance, start, past, dropped)
      error = error + dropped
      allocate (p(lbound(state%p, 1) + start:lbound(state%p, 1) + past - 1))
      p(:) = state%p(lbound(p, 1):ubound(p, 1))/sum(state%p(lbound(p, 1):ubound(p, 1)))
      last = max(ubound(p, 1) - servers, 0)
      do c = 1, size(state%ahead, 2)
         call find_support(state%ahead(:, c), tolerance, start, past, dropped)
         error = error + dropped
         state%ahead(past:, c) = 0
      end do
      kept = 0
      do c = 1, size(state%label)
         error = error + sum(abs(state%cohorts(last + 1:, c)))
         if (all(state%cohorts(:last, c) <= 0)) cycle
         kept = kept + 1
         state%cohorts(:last, kept) = state%cohorts(:last, c)
         state%label(kept) = state%label(c)
      end do
      allocate (ahead(0:last, size(state%ahead, 2)), source=state%ahead(:last, :))
      allocate (cohorts(0:last, kept), source=state%cohorts(:last, :kept))
      state%label = state%label(:kept)
      call move_alloc(p, state%p)
      call move_alloc(ahead, state%ahead)
      call move_alloc(cohorts, state%cohorts)
   end subroutine trim_state
end module priorities_period
