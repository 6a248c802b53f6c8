!> The state of one simulated station. Python owns all its memory, and a state of zeros is an empty start.
!>
!> The kernel draws no random numbers: Python hands it the customers, so a log is replayed by the same code.
module simulation_state
   use kinds, only: wp, ip, long
   implicit none(type, external)
   private

   real(wp), parameter, public :: never = huge(1.0_wp)
   !> Two times that differ by less than this share of the clock are the same instant.
   real(wp), parameter, public :: same_instant = 64*epsilon(1.0_wp)

   ! What an entity is doing.
   integer(ip), parameter, public :: waiting = 0, in_service = 1, in_overtime = 2, starting_up = 3
   ! The entities that head the two circular lists: customers in order of service, and start-ups in order of call.
   integer(ip), parameter, public :: line = 0, start_ups = -1
   ! Each histogram has 2**bin_bits bins in each of `octaves` doublings. Bin 0 counts durations of 0.
   integer(ip), parameter, public :: bin_bits = 7, octaves = 40
   ! Those who wait stand in order of rank. The classes have ranks from 1, behind those whose service was interrupted.
   ! MAX_CLASSES in pyqueue/_forecast/model/class_keyword.py must not pass `most_classes`.
   integer(ip), parameter, public :: interrupted = 0, most_classes = 15

   !> A customer, or a server that is starting up.
   type, public, bind(c) :: entity
      real(wp) :: timer       !! when its service, patience or start-up runs out; else `never`
      real(wp) :: arrived     !! the time of arrival
      real(wp) :: work        !! the service still needed, which takes work*pace
      real(wp) :: patience    !! the waiting that is left before giving up; `never` or more for none
      real(wp) :: since       !! when the present wait began
      real(wp) :: waited      !! in all earlier waits
      real(wp) :: first_wait  !! negative until service first starts
      integer(ip) :: before, after  !! the neighbours in its list; `after` also links the unused entities
      integer(ip) :: activity
      integer(ip) :: period, class  !! the tally in which it counts
      integer(ip) :: rank     !! its class, until its service is interrupted
   end type entity

   type, public, bind(c) :: timer
      real(wp) :: time
      integer(long) :: owner
   end type timer

   !> A stretch of the timetable. Span in pyqueue/_simulation/simulator.py has the same fields.
   type, public, bind(c) :: span
      real(wp) :: ends       !! from the start of the timetable, which then repeats
      real(wp) :: pace       !! the time that a unit of work takes
      real(wp) :: crew       !! negative to leave the crew as it is
      real(wp) :: period     !! the tally in which it counts
      real(wp) :: closed     !! if not 0, arrivals are held back until the station is empty, and the clock is then set to `ends`
   end type span

   !> The model's numbers. Parameters in pyqueue/_simulation/simulator.py has the same fields.
   type, public, bind(c) :: terms
      real(wp) :: capacity, waiting_cost, lost_cost, abandonment_cost, start_cost, stop_cost
      real(wp) :: spares        !! of a repair shop; `never` or more for any other station
      real(wp) :: review_time   !! 0 to decide at every change of state; `never` or more to decide only at the start
      real(wp) :: hold          !! how long the largest crew that the rule has asked for is kept
      real(wp) :: delayed       !! not 0 if a server called in takes a draw's time to come ready
      real(wp) :: finishing     !! not 0 if those who leave the crew finish their customers
      real(wp) :: within        !! the wait of the service level
      real(wp) :: service_rate  !! its inverse is the duration in the middle of the histograms
      real(wp) :: reserve       !! the most draws that one event can need
   end type terms

   !> Sums for one period and class. Tally in pyqueue/_simulation/simulator.py has the same fields.
   type, public, bind(c) :: tally
      ! Integrals over the period's time, which are kept with the first class. The cost also holds what is paid once.
      real(wp) :: time, cost, in_system, busy, paid, overtime
      real(wp) :: down  !! the number in the system beyond the spares
      real(wp) :: surplus  !! the work that arrived, in mean services, less the integral of the arrival rate
      ! Sums over those who arrived in the period, each added on leaving.
      real(wp) :: arrivals, lost, delayed, in_time, abandoned, abandoned_unserved, stranded, wait, first_wait
      real(wp) :: in_class_time  !! as `in_time`, by the wait that the class is owed
   end type tally

   !> The scalars that last from call to call.
   type, public, bind(c) :: progress
      real(wp) :: now, pace
      real(wp) :: span_end
      real(wp) :: rate, rate_since, intensity  !! the arrival rate, when it last changed, and its integral until then
      real(wp) :: review_due, reviews          !! the time of the next review that matters, and the number of the last
      integer(long) :: spans                   !! begun so far
      integer(ip) :: period, in_span, closed
      integer(ip) :: present, busy, overtime   !! customers; those in overtime count only in the last
      integer(ip) :: ready, wanted, admitting
      integer(ip) :: asked                     !! the crew of the rule's last decision, which `hold` may keep `wanted` above
      integer(ip) :: last_of(interrupted:most_classes)  !! the last customer of each rank who is waiting, or `line`
      integer(ip) :: newcomer                  !! one who has just come and has no timer yet, or `line`
      integer(ip) :: next_up                   !! the first customer in the line who is waiting
      integer(ip) :: in_use, ever_used, unused
      integer(ip) :: arrived, drawn            !! how many of the customers and draws at hand are used up
   end type progress

   type, public :: station
      type(progress) :: is
      type(terms) :: model
      integer(ip) :: room                                       !! for entities; a power of 2
      type(entity), pointer, contiguous :: who(:) => null()     !! from `start_ups`
      type(timer), pointer, contiguous :: tree(:) => null()     !! see timers.inc
      type(tally), pointer, contiguous :: sums(:, :) => null()  !! (period from 0, class)
      real(wp), pointer, contiguous :: histogram(:, :) => null()  !! (bin from 0, first wait or time in the system)
      integer(ip), pointer, contiguous :: policy(:, :) => null(), admit(:, :) => null()  !! (s, x), from 0
      real(wp), pointer, contiguous :: draws(:) => null()       !! start-up times, or uniform numbers that pick leavers
      real(wp), pointer, contiguous :: owed(:) => null()        !! by class, the wait of its own service level
      real(wp), pointer, contiguous :: held_until(:) => null()  !! by crew from 0, when the rule's last request for it lapses
   end type station
end module simulation_state
