! How the crew changes: by a rule at every change of state, by a rule at reviews, or by the timetable.

   !> React to a change of state: decide at once, or see that the next review is held.
   !> A review of an unchanged state would change nothing, and those that fall during a start-up are skipped.
   subroutine notice_change(s)
      type(station), intent(inout) :: s
      real(wp) :: number

      if (s%model%review_time == 0) then
         call decide(s)
      else if (s%model%review_time < never .and. s%is%review_due >= never .and. s%is%wanted == s%is%ready) then
         number = s%is%now*(1 - same_instant)/s%model%review_time
         s%is%reviews = max(aint(number) + merge(1, 0, aint(number) < number), s%is%reviews + 1)
         s%is%review_due = s%is%reviews*s%model%review_time
      end if
   end subroutine notice_change

   !> Hold the review that is due.
   subroutine review(s)
      type(station), intent(inout) :: s
      integer(ip) :: before

      before = s%is%ready
      s%is%review_due = never
      call decide(s)
      if (s%is%ready /= before .or. (s%model%hold > 0 .and. s%is%wanted > s%is%asked)) call notice_change(s)
   end subroutine review

   !> Apply the rule once. The last row and column of its tables hold from there on.
   subroutine decide(s)
      type(station), intent(inout) :: s
      integer(ip) :: wanted

      s%is%admitting = entry_of(s%admit)
      wanted = entry_of(s%policy)
      if (s%model%hold > 0) call apply_hold(s, wanted)
      if (wanted /= s%is%wanted) call want(s, wanted)

   contains

      pure integer(ip) function entry_of(table)
         integer(ip), intent(in), contiguous :: table(0:, 0:)

         entry_of = table(min(s%is%ready, ubound(table, 1)), min(s%is%present, ubound(table, 2)))
      end function entry_of
   end subroutine decide

   !> Raise the crew that the rule asks for to the largest that it has asked for during the last `hold`.
   !> A request stands until the next decision, so it was last made one `review_time` before that.
   subroutine apply_hold(s, crew)
      type(station), intent(inout) :: s
      integer(ip), intent(inout) :: crew

      s%held_until(s%is%asked) = s%is%now - s%model%review_time + s%model%hold
      s%is%asked = crew
      do crew = s%is%wanted, s%is%asked + 1, -1
         if (s%held_until(crew) > s%is%now*(1 + same_instant)) exit
      end do
      crew = max(crew, s%is%asked)
      ! Without reviews, nothing else would wake the rule when the request lapses.
      if (s%model%review_time == 0) s%is%review_due = merge(s%held_until(crew), never, crew > s%is%asked)
   end subroutine apply_hold

   !> Call servers in, or else call off the latest start-ups and then stand ready servers down.
   subroutine want(s, crew)
      type(station), intent(inout) :: s
      integer(ip), intent(in) :: crew
      integer(ip) :: i, k
      real(wp) :: delay

      do k = max(crew, s%is%ready) + 1, s%is%wanted
         call end_start_up(s, s%who(start_ups)%before)
      end do
      if (crew <= s%is%ready .or. s%model%delayed == 0) then
         call set_ready(s, crew)
      else
         do k = s%is%wanted + 1, crew
            call join(s, s%who(start_ups)%before, i)
            s%who(i)%activity = starting_up
            call take_draw(s, delay)
            call set_timer(s, i, s%is%now + delay)
         end do
      end if
      s%is%wanted = crew
   end subroutine want

   !> Make ready the server whose start-up i is over.
   subroutine come_ready(s, i)
      type(station), intent(inout) :: s
      integer(ip), value :: i

      call end_start_up(s, i)
      call set_ready(s, s%is%ready + 1)
   end subroutine come_ready

   subroutine end_start_up(s, i)
      type(station), intent(inout) :: s
      integer(ip), value :: i

      call set_timer(s, i, never)
      call leave(s, i, kept=.false.)
   end subroutine end_start_up

   !> Change the number of ready servers, and pay for their starts or stops.
   subroutine set_ready(s, ready)
      type(station), intent(inout) :: s
      integer(ip), value :: ready

      associate (cost => s%sums(s%is%period, 1)%cost)
         cost = cost + s%model%start_cost*max(ready - s%is%ready, 0) + s%model%stop_cost*max(s%is%ready - ready, 0)
      end associate
      s%is%ready = ready
   end subroutine set_ready

   !> Set the crew of the timetable. If leavers finish their customers, every member is as likely to be one of them:
   !> each busy one in turn leaves with probability (leavers still to pick)/(members still to ask).
   subroutine change_shift(s, crew)
      type(station), intent(inout) :: s
      integer(ip), intent(in) :: crew
      integer(ip) :: leavers, members, i, next
      real(wp) :: uniform

      leavers = merge(s%is%ready - crew, 0, s%model%finishing /= 0)
      members = s%is%ready
      i = s%who(line)%after
      do while (leavers > 0 .and. i /= s%is%next_up)
         next = s%who(i)%after
         call take_draw(s, uniform)
         if (uniform*members < leavers) then
            call leave(s, i, kept=.true.)
            s%who(i)%activity = in_overtime
            s%is%present = s%is%present - 1
            s%is%busy = s%is%busy - 1
            s%is%overtime = s%is%overtime + 1
            leavers = leavers - 1
         end if
         members = members - 1
         i = next
      end do
      call want(s, crew)
   end subroutine change_shift
