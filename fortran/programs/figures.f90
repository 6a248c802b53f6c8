!> Numbers as text of whatever length they need.
module figures
   use kinds, only: wp, long
   implicit none(type, external)
   private
   public :: whole, fixed, in_full, significant, cost_decimals

   integer, parameter :: longest = 400  !! characters that any double needs without an exponent

   interface whole
      module procedure whole_default, whole_long
   end interface whole

contains

   pure function whole_long(count) result(text)
      integer(long), intent(in) :: count
      character(len=:), allocatable :: text
      character(len=20) :: buffer

      write (buffer, "(i0)") count
      text = trim(buffer)
   end function whole_long

   pure function whole_default(count) result(text)
      integer, intent(in) :: count
      character(len=:), allocatable :: text

      text = whole_long(int(count, long))
   end function whole_default

   !> As an F field wide enough would have it, with halves rounded away from zero.
   pure function fixed(number, decimals) result(text)
      real(wp), intent(in) :: number
      integer, intent(in) :: decimals
      character(len=:), allocatable :: text
      character(len=longest) :: buffer

      write (buffer, "(rc, f"//whole(longest)//"."//whole(decimals)//")") number
      text = trim(adjustl(buffer))
   end function fixed

   !> With the fewest digits that read back as the same number, and at least this many decimals.
   pure function in_full(number, decimals) result(text)
      real(wp), intent(in) :: number
      integer, intent(in) :: decimals
      character(len=:), allocatable :: text, digits
      integer :: count, power

      do count = 15, 17  ! if fewer will do, 15 end in zeros
         call decompose(number, count, digits, power)
         if (reads_back(digits, power, abs(number))) exit
      end do
      text = positional(digits, power, decimals)
      if (number < 0) text = "-"//text
   end function in_full

   !> For a message: rounded to this many digits, with an exponent if it is very large or small.
   pure function significant(number, count) result(text)
      real(wp), intent(in) :: number
      integer, intent(in) :: count
      character(len=:), allocatable :: text, digits
      integer :: power

      if (.not. abs(number) <= huge(number)) then
         text = fixed(number, 0)
         return
      end if
      call decompose(number, count, digits, power)
      if (power >= -4 .and. power < count) then
         text = without_last_point(positional(digits, power, 0))
      else
         text = without_last_point(positional(digits, 0, 0))//"e"//whole(power)
      end if
      if (number < 0) text = "-"//text
   end function significant

   !> A column's decimals: those of its 1982 field, or enough for seven digits if that leaves fewer than four.
   pure function cost_decimals(costs, in_1982) result(decimals)
      real(wp), intent(in) :: costs(:)
      integer, intent(in) :: in_1982
      integer :: decimals, digits

      decimals = in_1982
      if (all(abs(costs) <= 0)) return
      digits = floor(log10(maxval(abs(costs)))) + 1
      if (digits + decimals < 4) decimals = 7 - digits
   end function cost_decimals

   !> The first `count` digits of a magnitude, less trailing zeros, and the power of ten of the first.
   pure subroutine decompose(number, count, digits, power)
      real(wp), intent(in) :: number
      integer, intent(in) :: count
      character(len=:), allocatable, intent(out) :: digits
      integer, intent(out) :: power
      character(len=count + 6) :: buffer  ! d.dddE+ddd

      write (buffer, "(es"//whole(len(buffer))//"."//whole(count - 1)//"e3)") abs(number)
      read (buffer(count + 3:), *) power
      digits = buffer(1:1)//buffer(3:2 + verify(buffer(3:count + 1), "0", back=.true.))
   end subroutine decompose

   pure function reads_back(digits, power, number) result(same)
      character(len=*), intent(in) :: digits
      integer, intent(in) :: power
      real(wp), intent(in) :: number
      logical :: same
      character(len=:), allocatable :: text
      real(wp) :: back

      text = "."//digits//"e"//whole(power + 1)
      read (text, *) back
      same = abs(back - number) <= 0
   end function reads_back

   pure function positional(digits, power, decimals) result(text)
      character(len=*), intent(in) :: digits
      integer, intent(in) :: power, decimals
      character(len=:), allocatable :: text
      integer :: point

      point = max(power, 0) + 1
      text = repeat("0", max(-power, 0))//digits
      text = text//repeat("0", max(point + decimals - len(text), 0))
      text = text(:point)//"."//text(point + 1:)
   end function positional

   pure function without_last_point(number) result(text)
      character(len=*), intent(in) :: number
      character(len=:), allocatable :: text

      text = number(:verify(number, ".", back=.true.))
   end function without_last_point
end module figures
