!> The kinds and status codes that every kernel shares.
module kinds
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_long_long
   implicit none(type, external)
   private

   integer, parameter, public :: wp = c_double  !! working precision
   integer, parameter, public :: ip = c_int     !! counts, states and actions
   integer, parameter, public :: long = c_long_long  !! counts that can pass two billion

   ! pyqueue/_backend.py gives the same codes to Python.
   integer(ip), parameter, public :: status_done = 0      !! the stopping rule is met
   integer(ip), parameter, public :: status_running = 1   !! a step is complete; call again for the next
   integer(ip), parameter, public :: status_paused = 2    !! stopped inside a step; call again to resume it
   integer(ip), parameter, public :: status_overflow = 3  !! a number left the arithmetic's range
   integer(ip), parameter, public :: status_singular = 4  !! a pivot was zero
end module kinds
