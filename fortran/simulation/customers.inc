! What happens to a customer. Those in service are the head of the line, and the rest follow by rank and then by arrival.

   !> Put an arrival behind all who are at least as urgent. `assign_servers` then starts their service or their wait.
   subroutine enter(s, work, patience, class)
      type(station), intent(inout) :: s
      real(wp), intent(in) :: work, patience
      integer(ip), value :: class
      integer(ip) :: i, rank, ahead

      ahead = s%who(s%is%next_up)%before
      do rank = interrupted, class
         if (s%is%last_of(rank) /= line) ahead = s%is%last_of(rank)
      end do
      call join(s, ahead, i)
      associate (new => s%who(i))
         new%arrived = s%is%now
         new%since = s%is%now
         new%work = work
         new%patience = patience
         new%waited = 0
         new%first_wait = -1
         new%activity = waiting
         new%period = s%is%period
         new%class = class
         new%rank = class
         if (s%is%next_up == new%after) s%is%next_up = i
      end associate
      s%is%present = s%is%present + 1
      s%is%last_of(class) = i
      s%is%newcomer = i
   end subroutine enter

   !> End the wait of customer i, who is about to be served or to leave.
   subroutine stop_waiting(s, i)
      type(station), intent(inout) :: s
      integer(ip), value :: i

      associate (one => s%who(i))
         one%waited = one%waited + (s%is%now - one%since)
         if (one%first_wait < 0) one%first_wait = one%waited
         if (s%is%last_of(one%rank) == i) then
            s%is%last_of(one%rank) = merge(one%before, line, i /= s%is%next_up .and. s%who(one%before)%rank == one%rank)
         end if
         if (s%is%next_up == i) s%is%next_up = one%after
      end associate
   end subroutine stop_waiting

   !> Count an arrival who is not let in.
   subroutine turn_away(s, class)
      type(station), intent(inout) :: s
      integer(ip), value :: class

      associate (sums => s%sums(s%is%period, class))
         sums%arrivals = sums%arrivals + 1
         sums%lost = sums%lost + 1
         sums%cost = sums%cost + s%model%lost_cost
      end associate
   end subroutine turn_away

   !> Serve the first min(present, ready) in the line. If fewer are ready than busy, the last to start go back to waiting,
   !> ahead of every class. Service and patience each resume where they stopped.
   subroutine assign_servers(s)
      type(station), intent(inout) :: s
      integer(ip) :: i

      do while (s%is%busy > s%is%ready)
         i = s%who(s%is%next_up)%before
         s%who(i)%work = (s%who(i)%timer - s%is%now)/s%is%pace
         s%who(i)%since = s%is%now
         s%who(i)%activity = waiting
         s%who(i)%rank = interrupted
         if (s%is%last_of(interrupted) == line) s%is%last_of(interrupted) = i
         call set_timer(s, i, min(s%is%now + s%who(i)%patience, never))
         s%is%next_up = i
         s%is%busy = s%is%busy - 1
      end do
      do while (s%is%busy < s%is%ready .and. s%is%next_up /= line)
         i = s%is%next_up
         call stop_waiting(s, i)
         associate (served => s%who(i))
            served%patience = merge(served%timer - s%is%now, served%patience, served%timer < never)
            served%activity = in_service
            call set_timer(s, i, s%is%now + served%work*s%is%pace)
         end associate
         s%is%busy = s%is%busy + 1
      end do
      if (s%is%newcomer == line) return
      i = s%is%newcomer
      s%is%newcomer = line
      if (s%who(i)%activity == waiting .and. s%who(i)%patience < never) call set_timer(s, i, s%is%now + s%who(i)%patience)
   end subroutine assign_servers

   !> Stretch the rest of every service that is under way to a new pace.
   subroutine change_pace(s, pace)
      type(station), intent(inout) :: s
      real(wp), intent(in) :: pace
      integer(ip) :: i

      do i = 1, s%is%ever_used
         if (s%who(i)%timer >= never) cycle
         if (s%who(i)%activity == in_service .or. s%who(i)%activity == in_overtime) then
            call set_timer(s, i, s%is%now + (s%who(i)%timer - s%is%now)*(pace/s%is%pace))
         end if
      end do
      s%is%pace = pace
   end subroutine change_pace

   !> Remove customer i, and add their visit to the tally of the period in which they came.
   !> One who leaves while waiting has given up if their timer ran out, and is otherwise stranded.
   subroutine depart(s, i)
      type(station), intent(inout) :: s
      integer(ip), value :: i
      real(wp) :: instant
      logical :: started

      instant = same_instant*s%is%now
      associate (gone => s%who(i), sums => s%sums(s%who(i)%period, s%who(i)%class))
         started = gone%first_wait >= 0
         if (gone%activity == waiting) then
            call stop_waiting(s, i)
            if (gone%timer >= never) then
               sums%stranded = sums%stranded + 1
            else
               sums%abandoned = sums%abandoned + 1
               if (.not. started) sums%abandoned_unserved = sums%abandoned_unserved + 1
               s%sums(s%is%period, 1)%cost = s%sums(s%is%period, 1)%cost + s%model%abandonment_cost
            end if
         end if
         if (gone%activity == in_service) s%is%busy = s%is%busy - 1
         if (gone%activity == in_overtime) then
            s%is%overtime = s%is%overtime - 1
         else
            s%is%present = s%is%present - 1
         end if
         if (gone%first_wait <= instant) gone%first_wait = 0
         sums%arrivals = sums%arrivals + 1
         sums%delayed = sums%delayed + merge(1, 0, gone%first_wait > 0 .or. .not. started)
         sums%in_time = sums%in_time + merge(1, 0, started .and. gone%first_wait <= s%model%within + instant)
         sums%in_class_time = sums%in_class_time + merge(1, 0, started .and. gone%first_wait <= s%owed(gone%class) + instant)
         sums%wait = sums%wait + gone%waited
         sums%first_wait = sums%first_wait + gone%first_wait
         call count_in(s%histogram(:, 1), gone%first_wait*s%model%service_rate)
         call count_in(s%histogram(:, 2), (s%is%now - gone%arrived)*s%model%service_rate)
      end associate
      call set_timer(s, i, never)
      call leave(s, i, kept=.false.)
   end subroutine depart

   !> Count a duration in its bin, which is given by its binary exponent and first digits. The end bins are open.
   pure subroutine count_in(histogram, duration)
      real(wp), intent(inout), contiguous :: histogram(0:)
      real(wp), intent(in) :: duration
      integer(ip), parameter :: dropped = digits(1.0_wp) - 1 - bin_bits
      integer(long), parameter :: first = shiftr(transfer(2.0_wp**(-octaves/2), 0_long), dropped)
      integer(long) :: bin

      bin = min(max(shiftr(transfer(duration, 0_long), dropped) - first + 1, 1_long), ubound(histogram, 1, long))
      bin = merge(bin, 0_long, duration > 0)
      histogram(bin) = histogram(bin) + 1
   end subroutine count_in
