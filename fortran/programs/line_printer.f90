!> The listings' unit 6. A program writes to `lines` through a FORMAT, and `emit` prints them as a line printer
!> did: column 1 is carriage control, where a 1 starts a new page.
!>
!> One departure: a field that cannot show its number, in asterisks or by losing decimals, takes the room it needs.
module line_printer
   use, intrinsic :: iso_fortran_env, only: output_unit
   use kinds, only: wp
   use figures, only: fixed, in_full
   implicit none(type, external)
   private
   public :: emit, lost_profit

   character(len=*), parameter :: unwritten = achar(0), form_feed = achar(12)

   type, public :: printer_type
      character(len=132) :: lines(24) = unwritten  !! as many as one FORMAT writes
   end type printer_type

contains

   subroutine emit(printer, numbers)
      type(printer_type), intent(inout) :: printer
      character(len=*), intent(in), optional :: numbers  !! what the I and F fields stand for, parted by blanks
      character(len=:), allocatable :: line, pending
      integer :: i

      pending = ""
      if (present(numbers)) pending = numbers
      do i = 1, size(printer%lines)
         if (printer%lines(i) == unwritten) exit
         call widen(trim(printer%lines(i)(2:)), pending, line)
         if (printer%lines(i)(1:1) == "1") line = form_feed//line
         write (output_unit, "(a)") line
         printer%lines(i) = unwritten
      end do
   end subroutine emit

   !> Copy a record, replacing each field that differs from its number. The number spreads leftward, then rightward.
   pure subroutine widen(record, numbers, line)
      character(len=*), intent(in) :: record
      character(len=:), allocatable, intent(inout) :: numbers  !! loses those that this record holds
      character(len=:), allocatable, intent(out) :: line
      character(len=:), allocatable :: number
      integer :: done, first, last, edge

      line = ""
      done = 0
      do while (scan(record(done + 1:), "0123456789*") > 0)
         first = done + scan(record(done + 1:), "0123456789*")
         last = first + verify(record(first:)//" ", "0123456789*.") - 2
         first = verify(record(:first - 1), "-.", back=.true.) + 1
         number = numbers(:index(numbers//" ", " ") - 1)
         numbers = numbers(len(number) + 2:)

         if (number == record(first:last) .or. number == "0"//record(first:last)) then
            line = line//record(done + 1:last)
         else
            edge = len(line) + last - done
            line = trim(line//record(done + 1:first - 1))
            line = line//repeat(" ", max(1, edge - len(line) - len(number)))//number
         end if
         done = last
      end do
      line = line//record(done + 1:)
   end subroutine widen

   !> L was an integer in 1982, and has an I field. This is that field's item, and the number that it stands for.
   pure subroutine lost_profit(cost, item, number)
      real(wp), intent(in) :: cost
      integer, intent(out) :: item
      character(len=:), allocatable, intent(out) :: number

      item = int(max(-1e9_wp, min(cost, 1e9_wp)))
      if (abs(cost - aint(cost)) > 0) then
         number = in_full(cost, 0)
      else
         number = fixed(cost, 0)
         number = number(:len(number) - 1)
      end if
   end subroutine lost_profit
end module line_printer
