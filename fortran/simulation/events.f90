!> The event loop of one station.
!>
!> Events at the same instant come in this order: timers, the end of a span, an arrival, a review.
!> The rule acts before servers are assigned, so no one starts service with a server who is then stood down.
module simulation_events
   use kinds, only: wp, ip, long
   use simulation_state, only: station, span, timer, never, same_instant, line, start_ups, waiting, in_service, in_overtime, &
                               starting_up, interrupted, bin_bits, octaves
   implicit none(type, external)
   private
   public :: run_events

   ! Why `run_events` returns. Pause in pyqueue/_simulation/simulator.py has the same codes.
   integer(ip), parameter :: finished = 0, breathing = 1, needs_customers = 2, needs_draws = 3, needs_room = 4
   integer(ip), parameter :: events_at_once = 2**20
   integer(ip), parameter :: no_event = 0, timer_event = 1, span_event = 2, arrival_event = 3, review_event = 4

contains

   ! The parts are included, and not modules of their own, so that the compiler can inline them.
   include "lists.inc"
   include "timers.inc"
   include "customers.inc"
   include "crew.inc"

   !> Simulate until `last_span` spans have ended, or until Python must step in.
   !>
   !> A customer arrives when the integral of the arrival rate reaches their `due`. Sums of unit exponentials
   !> so give Poisson arrivals at the rate of each state, and with a rate of 1, `due` is the time of arrival.
   subroutine run_events(s, timetable, last_span, rate, holding, wage, due, work, patience, class, resumed, reason)
      type(station), intent(inout) :: s
      type(span), intent(in) :: timetable(0:)
      integer(long), intent(in) :: last_span
      real(wp), intent(in), contiguous :: rate(0:), holding(0:)         !! by the number of customers present
      real(wp), intent(in), contiguous :: wage(0:)                      !! by the crew wanted
      real(wp), intent(in), contiguous :: due(:), work(:), patience(:)  !! of the customers at hand
      integer(ip), intent(in), contiguous :: class(:)                   !! of the same, from 0 for the most urgent
      integer(ip), intent(in) :: resumed  !! the reason for the last return, whose need has been met
      integer(ip), intent(out) :: reason
      integer(ip) :: step, event, reserve
      real(wp) :: time, next_arrival

      if (resumed == needs_customers) s%is%arrived = 0
      if (resumed == needs_draws) s%is%drawn = 0
      if (resumed == needs_room .or. s%is%spans == 0) call build_tree(s)
      reserve = int(s%model%reserve, ip)
      call time_next_arrival()
      do step = 1, events_at_once
         reason = breathing
         if (s%is%in_use + merge(reserve, 0, s%model%delayed /= 0) >= s%room) reason = needs_room
         if (s%is%drawn + reserve > size(s%draws)) reason = needs_draws
         if (s%is%arrived == size(due)) reason = needs_customers
         if (s%is%in_span == 0 .and. s%is%spans >= last_span) reason = finished
         if (reason /= breathing) return

         if (s%is%in_span == 0) then
            call begin_span(s, timetable)
         else
            call find_next_event()
            if (event /= no_event) call pass_time()
            select case (event)
            case (timer_event)
               call end_activity(int(s%tree(1)%owner, ip))
            case (arrival_event)
               call arrive()
            case (review_event)
               call review(s)
            case (span_event)
               s%is%in_span = 0
            case default
               call end_closure(s)
            end select
         end if
         call assign_servers(s)
      end do

   contains

      !> Set `event` and `time`. There is no event when a closed station is empty, or can never become so.
      subroutine find_next_event()
         if (rate(s%is%present) /= s%is%rate) then
            s%is%intensity = s%is%intensity + s%is%rate*(s%is%now - s%is%rate_since)
            s%is%rate_since = s%is%now
            s%is%rate = rate(s%is%present)
            call time_next_arrival()
         end if
         event = no_event
         time = never
         if (s%is%closed /= 0 .and. s%is%present + s%is%overtime == 0) return
         call consider(timer_event, s%tree(1)%time)
         if (s%is%closed == 0) then
            call consider(span_event, s%is%span_end)
            call consider(arrival_event, next_arrival)
         end if
         call consider(review_event, s%is%review_due)
      end subroutine find_next_event

      subroutine time_next_arrival()
         next_arrival = never
         if (s%is%rate == 0 .or. s%is%arrived == size(due)) return
         next_arrival = s%is%rate_since + (due(s%is%arrived + 1) - s%is%intensity)/s%is%rate
      end subroutine time_next_arrival

      subroutine consider(candidate, at)
         integer(ip), intent(in) :: candidate
         real(wp), intent(in) :: at

         if (at*(1 + same_instant) < time) then
            event = candidate
            time = at
         end if
      end subroutine consider

      !> Move the clock on to the event, and add the time to the period's integrals.
      subroutine pass_time()
         real(wp) :: elapsed

         if (time <= s%is%now) return
         elapsed = time - s%is%now
         s%is%now = time
         associate (sums => s%sums(s%is%period, 1), x => s%is%present)
            sums%time = sums%time + elapsed
            sums%cost = sums%cost + elapsed*(holding(x) + wage(s%is%wanted) + s%model%waiting_cost*(x - s%is%busy))
            sums%in_system = sums%in_system + elapsed*x
            sums%busy = sums%busy + elapsed*s%is%busy
            sums%paid = sums%paid + elapsed*s%is%wanted
            sums%overtime = sums%overtime + elapsed*s%is%overtime
            sums%surplus = sums%surplus - elapsed*s%is%rate
            if (x > s%model%spares) sums%down = sums%down + elapsed*(x - s%model%spares)
         end associate
      end subroutine pass_time

      subroutine end_activity(i)
         integer(ip), value :: i

         if (s%who(i)%activity == starting_up) then
            call come_ready(s, i)
         else
            call depart(s, i)
         end if
         call notice_change(s)
      end subroutine end_activity

      subroutine arrive()
         s%is%arrived = s%is%arrived + 1
         call time_next_arrival()
         associate (surplus => s%sums(s%is%period, 1)%surplus)
            surplus = surplus + work(s%is%arrived)*s%model%service_rate
         end associate
         if (s%is%admitting == 0 .or. s%is%present >= s%model%capacity) then
            call turn_away(s, class(s%is%arrived) + 1)
         else
            call enter(s, work(s%is%arrived), patience(s%is%arrived), class(s%is%arrived) + 1)
            call notice_change(s)
         end if
      end subroutine arrive
   end subroutine run_events

   !> Begin the next span of the timetable, which repeats. The first also opens the station.
   subroutine begin_span(s, timetable)
      type(station), intent(inout) :: s
      type(span), intent(in) :: timetable(0:)
      integer(long) :: n

      n = size(timetable, kind=long)
      associate (next => timetable(mod(s%is%spans, n)))
         s%is%span_end = real(s%is%spans/n, wp)*timetable(n - 1)%ends + next%ends
         s%is%period = int(next%period, ip)
         s%is%closed = int(next%closed, ip)
         if (next%pace /= s%is%pace) call change_pace(s, next%pace)
         if (s%is%spans == 0) call open_station(s)
         if (next%crew >= 0) call change_shift(s, int(next%crew, ip))
      end associate
      s%is%spans = s%is%spans + 1
      s%is%in_span = 1
   end subroutine begin_span

   !> Set what is not 0 in an empty start, and let the rule make its first decision.
   subroutine open_station(s)
      type(station), intent(inout) :: s

      s%who(start_ups)%before = start_ups
      s%who(start_ups)%after = start_ups
      s%is%review_due = merge(0.0_wp, never, s%model%review_time > 0 .and. s%model%review_time < never)
      s%is%admitting = 1
      if (s%is%review_due > 0) call decide(s)
   end subroutine open_station

   !> End a closed span. Any customers who are left would never be served, and are counted as stranded.
   subroutine end_closure(s)
      type(station), intent(inout) :: s

      do while (s%is%present > 0)
         call depart(s, s%who(line)%after)
      end do
      s%is%now = s%is%span_end
      s%is%in_span = 0
   end subroutine end_closure
end module simulation_events
