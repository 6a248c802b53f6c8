!> Appendix III of the thesis: the successive approximation algorithm, from a card deck to its printout.
!> Each FORMAT has its label in the listing; docs/fidelity.md has the concordance and the repairs.
program appendix3
   use kinds, only: wp, ip, long
   use appendix_deck, only: deck_type
   use appendix_runs, only: approximation_run
   use appendix_algorithms, only: successive_approximation, no_pause
   use appendix_bound, only: distance_bound, contraction_modulus, sweep_bound
   use figures, only: whole, fixed, in_full, significant, cost_decimals
   use console, only: read_options, refuse, fail_on_overflow, warn
   use card_reader, only: reader_type, read_first_card, read_tables
   use line_printer, only: printer_type, emit, lost_profit
   implicit none(type, external)

   character(len=*), parameter :: first_card = "ALF MBAR K L SR EPS GR"
   integer(long), parameter :: cap_of_1982 = 1000
   integer(long), parameter :: most_choices = 20000000

   type(reader_type) :: reader
   type(deck_type) :: deck
   type(approximation_run) :: run
   type(printer_type) :: printer
   integer(long) :: cap, choices
   integer(ip) :: status
   logical :: univac

   call read_options("Successive approximation, from Appendix III of the 1982 thesis", first_card, cap_of_1982, univac, cap)
   call read_first_card(reader, first_card)
   choices = int(reader%capacity, long)*min(reader%capacity, reader%max_servers)
   if (choices > most_choices) call refuse("K and MBAR", "a sweep would try "//whole(choices) &
      //" crews, but the limit is "//whole(most_choices)//"; `pyqueue solve` takes larger models")
   call read_tables(reader, deck)

   call successive_approximation(deck, univac, reader%epsilon, cap, no_pause, run, status)
   call fail_on_overflow(status, univac)

   call print_input()
   call print_solution()
   call warn_of_distance()

contains

   subroutine print_input()
      character(len=:), allocatable :: lost_in_full
      integer :: lost, servers, x

      write (printer%lines, 557)
557   format("1", //////, 50x, "INPUT DATA OF THE PROBLEM", /, 50x, 20("-"))
      call emit(printer)

      call lost_profit(deck%lost_customer_cost%raw, lost, lost_in_full)
      write (printer%lines, 544) lost, deck%service_rate, deck%discount_rate, deck%capacity, deck%max_servers, reader%epsilon
544   format(///, 55x, "LOST PROFIT = ", i4, ///, 55x, "SERVICE RATE = ", f4.0, ///, 55x, "DISCOUNT RATE = ", f4.3, ///, &
             55x, "QUEUE CAPACITY = ", i4, ///, 55x, "MAX. SERVER NUMBER = ", i4, ///, 55x, "EPSILON = ", f4.0, /)
      call emit(printer, lost_in_full//" "//in_full(deck%service_rate%raw, 0)//" "//in_full(deck%discount_rate%raw, 3) &
                //" "//whole(deck%capacity)//" "//whole(deck%max_servers)//" "//in_full(reader%epsilon, 0))

      write (printer%lines, 555)
555   format(///, 50x, "SERVER NO.", 6x, "SERVER COST", /, 50x, 11("-"), 6x, 12("-"), /)
      call emit(printer)
      do servers = 0, deck%max_servers
         write (printer%lines, 545) servers, deck%server_cost(servers)
545      format(55x, i2, 12x, f8.0)
         call emit(printer, whole(servers)//" "//in_full(deck%server_cost(servers)%raw, 0))
      end do

      write (printer%lines, 556)
556   format("1", ///, 42x, "QUEUE SIZE", 6x, "ARRIVAL RATE", 6x, "HOLDING COST", /, 42x, 11("-"), 6x, 13("-"), 6x, 13("-"), /)
      call emit(printer)
      do x = 0, deck%capacity
         write (printer%lines, 546) x, deck%arrival_rate(x), deck%holding_cost(x)
546      format(47x, i2, 14x, f5.0, 11x, f10.0)
         call emit(printer, whole(x)//" "//in_full(deck%arrival_rate(x)%raw, 0)//" "//in_full(deck%holding_cost(x)%raw, 0))
      end do
   end subroutine print_input

   subroutine print_solution()
      integer :: decimals, x

      write (printer%lines, 574)
574   format("1", //////, 40x, "SOLUTION OF THE SUCCESSIVE APPROXIMATION ALGORITHM", /, 40x, 44("-"), /)
      call emit(printer)

      write (printer%lines, 511) run%sweeps - 1, run%sweeps, run%sweeps
511   format(25x, "QUEUE", 8x, "VALUE AT", 11x, "VALUE AT", 11x, "POLICY AT", /, &
             25x, "SIZE", 6x, "ITERATION ", i4, 5x, "ITERATION ", i4, 5x, "ITERATION ", i4, ///)
      call emit(printer, whole(run%sweeps - 1)//" "//whole(run%sweeps)//" "//whole(run%sweeps))
      decimals = cost_decimals(run%value%raw, 4)
      do x = 0, deck%capacity
         write (printer%lines, 71) x, run%previous(x), run%value(x), run%policy(x)
71       format(27x, i2, 7x, rc, f12.4, 7x, f12.4, 10x, i3)
         call emit(printer, whole(x)//" "//fixed(run%previous(x)%raw, decimals)//" "//fixed(run%value(x)%raw, decimals) &
                   //" "//whole(run%policy(x)))
      end do
   end subroutine print_solution

   !> The listing ends in silence, however far its values are from the optimum.
   subroutine warn_of_distance()
      character(len=:), allocatable :: distance, epsilon, verdict
      real(wp) :: bound, enough

      bound = distance_bound(deck, run%value%raw)
      distance = "the values may be up to "//significant(bound, 7)//" from the optimum"
      epsilon = "EPS = "//significant(reader%epsilon, 6)
      if (.not. run%converged) then
         enough = sweep_bound(deck, reader%epsilon, run%first_move)
         verdict = "gives no number of sweeps"
         if (enough < huge(enough)) verdict = "asks for "//significant(enough, 15)//" sweeps"
         call warn("successive approximation did not converge: it reached its cap of "//whole(cap)//" sweeps, and "//distance &
                   //"; with a contraction modulus of "//significant(contraction_modulus(deck), 12) &
                   //", Lemma III.2.11 "//verdict//" to come within "//epsilon)
      else if (bound > reader%epsilon) then
         call warn("successive approximation met the 1982 stopping rule with "//epsilon//", but "//distance)
      end if
   end subroutine warn_of_distance
end program appendix3
