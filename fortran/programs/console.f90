!> The command line, messages on standard error, and exit codes, which are those of `pyqueue run`.
module console
   use, intrinsic :: iso_c_binding, only: c_int
   use, intrinsic :: iso_fortran_env, only: error_unit, output_unit
   use kinds, only: ip, long, status_overflow
   use figures, only: whole
   implicit none(type, external)
   private
   public :: read_options, warn, refuse, fail, fail_on_overflow

   interface
      !> STOP would print its code, and STOP's QUIET= needs gfortran 12.
      subroutine exit_with(code) bind(c, name="exit")
         import :: c_int
         implicit none(type, external)
         integer(c_int), value, intent(in) :: code
      end subroutine exit_with
   end interface

contains

   !> Read the flags, as `--flag value` or `--flag=value`.
   subroutine read_options(job, first_card, default_cap, univac, cap)
      character(len=*), intent(in) :: job, first_card  !! for --help
      integer(long), intent(in) :: default_cap
      logical, intent(out) :: univac
      integer(long), intent(out) :: cap
      character(len=:), allocatable :: flag, setting
      integer :: position, equals

      univac = .false.
      cap = default_cap
      position = 1
      do while (position <= command_argument_count())
         flag = argument(position)
         equals = index(flag, "=")
         if (equals > 0) then
            setting = flag(equals + 1:)
            flag = flag(:equals - 1)
         else
            position = position + 1
            setting = argument(position)
         end if
         position = position + 1

         select case (flag)
         case ("--arithmetic")
            univac = setting == "univac"
            if (.not. univac .and. setting /= "double") call refuse(flag, "must be double or univac, not '"//setting//"'")
         case ("--max-iterations")
            cap = 0
            if (len(setting) > 0 .and. len(setting) <= 18 .and. verify(setting, "0123456789") == 0) read (setting, *) cap
            if (cap < 1) call refuse(flag, "must be a whole number of 1 to 18 digits, above 0, not '"//setting//"'")
         case ("-h", "--help")
            write (output_unit, "(a)") usage(), "", job//".", &
               "The deck is "//first_card//", then MBAR+1 server costs, K+1 holding costs and K+1 arrival rates.", "", &
               "  --arithmetic      univac is the 27 bits of 1982; default: double", &
               "  --max-iterations  default: "//whole(default_cap)
            call leave(0)
         case default
            call refuse(flag, "unknown argument; "//usage())
         end select
      end do
   end subroutine read_options

   subroutine warn(message)
      character(len=*), intent(in) :: message

      flush (output_unit)
      write (error_unit, "(a)") program_name()//": warning: "//message
   end subroutine warn

   !> The input is wrong: exit 2.
   subroutine refuse(field, cause)
      character(len=*), intent(in) :: field, cause

      write (error_unit, "(a)") program_name()//": error: "//field//": "//cause
      call leave(2)
   end subroutine refuse

   !> The input is valid, but the run cannot go on: exit 1.
   subroutine fail(cause)
      character(len=*), intent(in) :: cause

      write (error_unit, "(a)") program_name()//": error: "//cause
      call leave(1)
   end subroutine fail

   subroutine fail_on_overflow(status, univac)
      integer(ip), intent(in) :: status
      logical, intent(in) :: univac

      if (status /= status_overflow) return
      if (univac) call fail("overflow: a number exceeds 2**127, the range of univac arithmetic; state the costs in larger units")
      call fail("overflow: a number exceeds the range of double precision; state the costs in larger units")
   end subroutine fail_on_overflow

   subroutine leave(code)
      integer(c_int), intent(in) :: code

      flush (output_unit)
      flush (error_unit)
      call exit_with(code)
   end subroutine leave

   function usage() result(text)
      character(len=:), allocatable :: text

      text = "usage: "//program_name()//" [--arithmetic double|univac] [--max-iterations N] < DECK"
   end function usage

   function program_name() result(name)
      character(len=:), allocatable :: name

      name = argument(0)
      name = name(index(name, "/", back=.true.) + 1:)
   end function program_name

   !> Empty past the last argument.
   function argument(position) result(text)
      integer, intent(in) :: position
      character(len=:), allocatable :: text
      integer :: length

      call get_command_argument(position, length=length)
      allocate (character(len=length) :: text)
      if (length > 0) call get_command_argument(position, text)
   end function argument
end module console
