!> Appendix II of the thesis: the policy improvement algorithm, from a card deck to its printout.
!> Each FORMAT has its label in the listing; docs/fidelity.md has the concordance and the repairs.
program appendix2
   use kinds, only: ip, long, status_singular
   use appendix_number, only: number
   use appendix_deck, only: deck_type
   use appendix_runs, only: improvement_run
   use appendix_algorithms, only: policy_improvement, no_pause
   use figures, only: whole, fixed, in_full, significant, cost_decimals
   use console, only: read_options, refuse, fail, fail_on_overflow, warn
   use card_reader, only: reader_type, read_first_card, read_tables
   use line_printer, only: printer_type, emit, lost_profit
   implicit none(type, external)

   character(len=*), parameter :: first_card = "ALF MBAR K L SR GR"
   integer(long), parameter :: cap_of_1982 = 200
   integer, parameter :: largest_capacity = 2000

   type(reader_type) :: reader
   type(deck_type) :: deck
   type(improvement_run) :: run
   type(number), allocatable :: matrix(:, :)
   type(printer_type) :: printer
   integer(long) :: cap
   integer(ip) :: status
   logical :: univac

   call read_options("Policy improvement, from Appendix II of the 1982 thesis", first_card, cap_of_1982, univac, cap)
   call read_first_card(reader, first_card)
   if (reader%capacity > largest_capacity) call refuse("K", "is "//whole(reader%capacity) &
      //", but the limit for the dense solve is "//whole(largest_capacity)//"; `pyqueue solve` takes larger models")
   call read_tables(reader, deck)

   allocate (run%policy(0:deck%capacity), source=0)  ! the initial policy never serves
   allocate (run%value(0:deck%capacity), matrix(0:deck%capacity + 1, 0:deck%capacity))
   call policy_improvement(deck, univac, cap, no_pause, run, matrix, status)
   call fail_on_overflow(status, univac)
   if (status == status_singular) call fail("the equations are singular in "//merge("univac", "double", univac) &
      //" arithmetic: ALF = "//significant(deck%discount_rate%raw, 6) &
      //" is lost beside the other rates; `pyqueue solve` handles tiny discount rates")

   call print_input()
   call print_solution()
   if (.not. run%converged) call warn("policy improvement did not converge: it reached its cap of "//whole(cap)//" policies")

contains

   subroutine print_input()
      character(len=:), allocatable :: lost_in_full
      integer :: lost, servers, x

      write (printer%lines, 557)
557   format("1", //////////, 50x, "INPUT DATA OF THE PROBLEM", //, 50x, 29("-"))
      call emit(printer)

      call lost_profit(deck%lost_customer_cost%raw, lost, lost_in_full)
      write (printer%lines, 544) lost, deck%service_rate, deck%discount_rate, deck%capacity, deck%max_servers
544   format(///, 55x, "LOST PROFIT = ", i4, //, 55x, "SERVICE RATE = ", f4.0, //, 55x, "DISCOUNT RATE = ", f4.3, //, &
             55x, "QUEUE CAPACITY = ", i4, //, 55x, "MAX. SERVER NUMBER = ", i4, //)
      call emit(printer, lost_in_full//" "//in_full(deck%service_rate%raw, 0)//" "//in_full(deck%discount_rate%raw, 3) &
                //" "//whole(deck%capacity)//" "//whole(deck%max_servers))

      write (printer%lines, 555)
555   format(////////, 50x, "SERVER NO.", 6x, "SERVER COST", //, 50x, 11("-"), 6x, 12("-"), ///)
      call emit(printer)
      do servers = 0, deck%max_servers
         write (printer%lines, 545) servers, deck%server_cost(servers)
545      format(55x, i2, 12x, f8.0, /)
         call emit(printer, whole(servers)//" "//in_full(deck%server_cost(servers)%raw, 0))
      end do

      write (printer%lines, 556)
556   format("1", ////////, 42x, "QUEUE SIZE", 6x, "ARRIVAL RATE", 6x, "HOLDING COST", //, &
             42x, 11("-"), 6x, 13("-"), 6x, 13("-"), ///)
      call emit(printer)
      do x = 0, deck%capacity
         write (printer%lines, 546) x, deck%arrival_rate(x), deck%holding_cost(x)
546      format(47x, i2, 14x, f5.0, 11x, f10.0, /)
         call emit(printer, whole(x)//" "//in_full(deck%arrival_rate(x)%raw, 0)//" "//in_full(deck%holding_cost(x)%raw, 0))
      end do
   end subroutine print_input

   subroutine print_solution()
      integer :: decimals, x

      write (printer%lines, 574)
574   format("1", //////////, 42x, "SOLUTION OF THE POLICY IMPROVEMENT ALGORITHM", //, 42x, 44("-"), ///)
      call emit(printer)

      write (printer%lines, 49)
49    format(37x, "QUEUE SIZE", 5x, "OPTIMAL POLICY", 5x, "OPTIMAL COST", /, 36x, 12("-"), 3x, 16("-"), 3x, 14("-"), //)
      call emit(printer)
      decimals = cost_decimals(run%value%raw, 0)
      do x = 0, deck%capacity
         write (printer%lines, 50) x, run%policy(x), run%value(x)
50       format(42x, i2, 15x, i2, 14x, rc, f10.0, /)
         call emit(printer, whole(x)//" "//whole(run%policy(x))//" "//fixed(run%value(x)%raw, decimals))
      end do

      write (printer%lines, 51) run%iterations
51    format(//////////, 55x, "ITERATION NUMBER =", i2, /, 54x, 22("-"))
      call emit(printer, whole(run%iterations))
   end subroutine print_solution
end program appendix2
