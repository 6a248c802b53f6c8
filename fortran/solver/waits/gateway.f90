!> What f2py wraps of the waiting times. A tagged customer's states count from 0, and each has four moves.
module waits
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   implicit none(type, external)
   private
   public :: uniformised_steps

contains

   subroutine uniformised_steps(n, destination, move, stay, start, dropped, finished, steps, share, started, waiting, taken)
      use waits_uniformised, only: advance
      !f2py threadsafe
      !f2py intent(hide) n
      integer(c_int), intent(in) :: n, destination(4, n), steps
      real(c_double), intent(in) :: move(4, n), stay(n), start(n), dropped, finished
      real(c_double), intent(inout) :: share(n)
      real(c_double), intent(out) :: started(steps), waiting(steps)
      integer(c_int), intent(out) :: taken

      call advance(n, destination, move, stay, start, dropped, finished, share, started, waiting, taken)
   end subroutine uniformised_steps
end module waits
