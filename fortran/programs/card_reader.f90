!> The four list-directed READs that open both listings, and the rules of a deck.
!>
!> A READ leaves an omitted value as it was and drops the rest of its last card, both in silence, and it does not
!> say which item was bad. So standard input goes to a scratch file, where a READ can be repeated to find out.
module card_reader
   use, intrinsic :: iso_fortran_env, only: input_unit, int64, iostat_end
   use kinds, only: wp, long
   use appendix_deck, only: deck_type, new_deck
   use figures, only: whole, significant
   use console, only: refuse, fail
   implicit none(type, external)
   private
   public :: read_first_card, read_tables

   integer, parameter :: largest_size = 1000000  !! of K and MBAR
   integer(int64), parameter :: unread_bits = huge(1_int64)  !! a NaN that no READ gives
   real(wp), parameter :: unread = transfer(unread_bits, 1.0_wp)

   type, public :: reader_type
      private
      integer :: unit
      integer(long) :: position = 1                 !! where the next READ starts
      character(len=4), allocatable :: names(:)     !! of the first card's fields
      real(wp), allocatable :: head(:)              !! their values
      integer, public :: max_servers, capacity
      real(wp), public :: epsilon = 0
   end type reader_type

contains

   !> READ(5,*) ALF,MBAR,K,L,SR,GR in Appendix II, and ALF,MBAR,K,L,SR,EPS,GR in Appendix III.
   subroutine read_first_card(reader, fields)
      type(reader_type), intent(out) :: reader
      character(len=*), intent(in) :: fields  !! their names, parted by blanks
      integer :: i

      allocate (reader%names(1 + count([(fields(i:i) == " ", i=1, len(fields))])))
      read (fields, *) reader%names
      call copy_input(reader%unit)
      reader%head = read_list(reader, size(reader%names), "", "values "//fields)

      call require(reader, "ALF", field(reader, "ALF") > 0, "the discount rate must be above 0")
      reader%max_servers = size_field(reader, "MBAR", 0)
      reader%capacity = size_field(reader, "K", 1)
      call require(reader, "SR", field(reader, "SR") >= 0, "a rate cannot be negative")
      call require(reader, "GR", field(reader, "GR") >= 0, "a rate cannot be negative")
      if (any(reader%names == "EPS")) then
         reader%epsilon = field(reader, "EPS")
         call require(reader, "EPS", reader%epsilon >= 0, "it cannot be negative")
         call require(reader, "EPS", reader%epsilon > 0 .or. field(reader, "GR") <= 0, &
                      "GR is "//significant(field(reader, "GR"), 12)//"; the card must end 'EPS GR', not 'GR EPS'")
      end if
   end subroutine read_first_card

   !> The READs of C(0:MBAR), H(0:K) and ALND(0:K).
   subroutine read_tables(reader, deck)
      type(reader_type), intent(inout) :: reader
      type(deck_type), intent(out) :: deck
      real(wp), allocatable :: server_cost(:), holding_cost(:), arrival_rate(:)
      integer :: first_negative

      allocate (server_cost, source=read_list(reader, reader%max_servers + 1, "server cost C", "server costs (MBAR+1)"))
      allocate (holding_cost, source=read_list(reader, reader%capacity + 1, "holding cost H", "holding costs (K+1)"))
      allocate (arrival_rate, source=read_list(reader, reader%capacity + 1, "arrival rate ALND", "arrival rates (K+1)"))
      call refuse_further_cards(reader)
      close (reader%unit)

      first_negative = findloc(arrival_rate < 0, .true., dim=1)
      if (first_negative > 0) call refuse(label(reader, "arrival rate ALND", first_negative), &
                                          "a rate cannot be negative, but is "//significant(arrival_rate(first_negative), 12))
      deck = new_deck([field(reader, "ALF"), field(reader, "L"), field(reader, "SR"), field(reader, "GR"), &
                       server_cost, holding_cost, arrival_rate], reader%capacity)
   end subroutine read_tables

   !> One READ of `items` finite numbers, with none to spare on its last card.
   function read_list(reader, items, table, what) result(values)
      type(reader_type), intent(inout) :: reader
      integer, intent(in) :: items
      character(len=*), intent(in) :: table  !! the array's name; empty for the first card
      character(len=*), intent(in) :: what   !! the whole list, for messages
      real(wp), allocatable :: values(:), more(:)
      character(len=:), allocatable :: place
      integer(long) :: next, next_with_more
      integer :: status, good

      call try_read(reader, items, values, status, next)
      if (status /= 0) then
         good = readable_items(reader, items)
         call try_read(reader, good, values, status, next)
         call refuse_unusable(reader, table, values)
         call try_read(reader, good + 1, values, status, next)
         place = label(reader, table, good + 1)
         if (status /= iostat_end) call refuse(place, "is not a number")
         call refuse(place, "too few values: the deck ends after "//whole(good)//" of the "//whole(items)//" "//what)
      end if
      call refuse_unusable(reader, table, values)

      call try_read(reader, items + 1, more, status, next_with_more)
      if (status == 0 .and. next_with_more == next) then
         if (finite(more(items + 1))) call refuse("after "//label(reader, table, items), "surplus numbers: " &
            //significant(more(items + 1), 12)//" goes past the "//whole(items)//" "//what//"; are there too many, or too few?")
      end if
      reader%position = next
      values = values + 0  ! -0 is 0
   end function read_list

   subroutine try_read(reader, items, values, status, next)
      type(reader_type), intent(in) :: reader
      integer, intent(in) :: items
      real(wp), allocatable, intent(out) :: values(:)
      integer, intent(out) :: status
      integer(long), intent(out) :: next  !! where the next card starts, if this READ succeeds

      allocate (values(items), source=unread)
      rewind (reader%unit)  ! an earlier READ may have met the end of the file
      read (reader%unit, *, pos=reader%position, iostat=status) values
      next = reader%position
      if (status == 0) inquire (reader%unit, pos=next)
   end subroutine try_read

   !> How many items come before the one at which a READ fails, by bisection.
   function readable_items(reader, items) result(good)
      type(reader_type), intent(in) :: reader
      integer, intent(in) :: items
      real(wp), allocatable :: values(:)
      integer(long) :: next
      integer :: good, bad, middle, status

      good = 0
      bad = items
      do while (bad - good > 1)
         middle = (good + bad)/2
         call try_read(reader, middle, values, status, next)
         if (status == 0) then
            good = middle
         else
            bad = middle
         end if
      end do
   end function readable_items

   subroutine refuse_unusable(reader, table, values)
      type(reader_type), intent(in) :: reader
      character(len=*), intent(in) :: table
      real(wp), intent(in) :: values(:)
      integer :: item

      item = findloc(finite(values), .false., dim=1)
      if (item == 0) return
      if (transfer(values(item), unread_bits) == unread_bits) then
         call refuse(label(reader, table, item), "the value is omitted, by two commas, a bare repeat count or an early '/'")
      end if
      call refuse(label(reader, table, item), "must be a finite number within double precision")
   end subroutine refuse_unusable

   !> Text may follow the last READ, but a number may not.
   subroutine refuse_further_cards(reader)
      type(reader_type), intent(in) :: reader
      real(wp), allocatable :: surplus(:)
      integer(long) :: next
      integer :: status

      call try_read(reader, 1, surplus, status, next)
      if (status /= 0) return
      if (finite(surplus(1))) call refuse("after "//label(reader, "arrival rate ALND", reader%capacity + 1), &
                                          "surplus numbers after the last arrival rate; check MBAR, K and the first card")
   end subroutine refuse_further_cards

   !> Copy standard input to a scratch file, less the lines that open with `#`, as the bundled decks have.
   subroutine copy_input(unit)
      integer, intent(out) :: unit
      character(len=:), allocatable :: card
      character(len=200) :: cause
      integer :: status
      logical :: last

      open (newunit=unit, status="scratch", access="stream", form="formatted", action="readwrite", iostat=status, iomsg=cause)
      if (status /= 0) call fail("the deck needs a scratch file, in TMPDIR: "//trim(cause))
      last = .false.
      do while (.not. last)
         call read_card(card, last)
         if (index(adjustl(card), "#") == 1) cycle
         write (unit, "(a)", iostat=status, iomsg=cause) marked(card)
         if (status /= 0) call fail("the deck's scratch file cannot be written: "//trim(cause))
      end do
   end subroutine copy_input

   !> A READ would take `1/5` for 1, and pass over a NUL. With a `?` in their place they are bad numbers.
   pure function marked(card) result(copy)
      character(len=*), intent(in) :: card
      character(len=:), allocatable :: copy
      integer :: i

      copy = card
      do i = 1, len(card)
         if (card(i:i) == achar(0)) copy(i:i) = "?"
         if (card(i:i) /= "/" .or. i == 1 .or. i == len(card)) cycle
         if (verify(card(i - 1:i - 1)//card(i + 1:i + 1), "0123456789.") == 0) copy(i:i) = "?"
      end do
   end function marked

   !> One line of standard input, of any length.
   subroutine read_card(card, last)
      character(len=:), allocatable, intent(out) :: card
      logical, intent(out) :: last
      character(len=200) :: cause
      integer :: used, added, status

      card = repeat(" ", 80)
      used = 0
      do
         added = 0
         read (input_unit, "(a)", advance="no", size=added, iostat=status, iomsg=cause) card(used + 1:)
         if (status > 0) call refuse("standard input", "cannot be read: "//trim(cause))
         used = used + added
         if (status /= 0) exit
         card = card//repeat(" ", len(card))
      end do
      card = card(:used)
      last = status == iostat_end
   end subroutine read_card

   function size_field(reader, name, least) result(whole_number)
      type(reader_type), intent(in) :: reader
      character(len=*), intent(in) :: name
      integer, intent(in) :: least
      integer :: whole_number
      real(wp) :: value

      value = field(reader, name)
      call require(reader, name, abs(value - aint(value)) <= 0, "must be a whole number")
      call require(reader, name, value >= least, "must be at least "//whole(least))
      call require(reader, name, value <= largest_size, "the limit for a deck is "//whole(largest_size))
      whole_number = int(value)
   end function size_field

   subroutine require(reader, name, holds, rule)
      type(reader_type), intent(in) :: reader
      character(len=*), intent(in) :: name, rule
      logical, intent(in) :: holds

      if (.not. holds) call refuse(name, "is "//significant(field(reader, name), 12)//", but "//rule)
   end subroutine require

   pure function field(reader, name) result(value)
      type(reader_type), intent(in) :: reader
      character(len=*), intent(in) :: name
      real(wp) :: value

      value = reader%head(findloc(reader%names == name, .true., dim=1))
   end function field

   !> The name of a READ's item, counted from 1.
   pure function label(reader, table, item) result(name)
      type(reader_type), intent(in) :: reader
      character(len=*), intent(in) :: table
      integer, intent(in) :: item
      character(len=:), allocatable :: name

      if (table == "") then
         name = trim(reader%names(item))
      else
         name = table//"("//whole(item - 1)//")"
      end if
   end function label

   elemental function finite(value) result(usable)
      real(wp), intent(in) :: value
      logical :: usable

      usable = abs(value) <= huge(value)
   end function finite
end module card_reader
