!> Solves y' = M y for a tridiagonal M, by the (3, 4) Pade approximant of the exponential.
!>
!> In partial fractions, exp(z) is about the real part of the sum of residue / (pole - z) over two poles. A step therefore
!> takes two complex tridiagonal solves. It has order 7, and it damps whatever is too fast for it, so its length need not
!> depend on the number of events. Several independent systems, one in each lane, are solved side by side.
module forecast_pade
   use kinds, only: ip, wp
   implicit none(type, external)
   private
   public :: pade_steps

   integer(ip), parameter, public :: lanes = 8

   complex(wp), parameter :: poles(2) = [(4.78719310312846602_wp, 1.56747641689520812_wp), &
                                         (3.21280689687153398_wp, 4.7730874332766425_wp)]
   complex(wp), parameter :: residues(2) = [(-26.6030799919429741_wp, 120.143465474094887_wp), &
                                            (22.6030799919429741_wp, -24.9433517005004626_wp)]
   real(wp), parameter :: grading = 1.5_wp
   real(wp), parameter :: trace = 1.0e-200_wp  !! added to every state, to keep subnormal numbers away, and removed at the end

contains

   !> Carry y from time `from` to time `to`, and add its integral over that time to `integral`.
   !>
   !> Times run from 0 to 1. The solution changes fastest at first, so the k-th of `steps` steps ends at (k / steps)**1.5.
   pure subroutine pade_steps(n, below, diagonal, above, from, to, steps, y, integral, work)
      integer(ip), intent(in) :: n
      real(wp), intent(in) :: below(lanes, n), diagonal(lanes, n), above(lanes, n)  !! the rows of M
      real(wp), intent(in) :: from, to, steps
      real(wp), intent(inout) :: y(lanes, n), integral(lanes, n)
      real(wp), intent(out) :: work(lanes, 4, 2, 0:n)
      real(wp) :: first, last, time, next
      integer :: k, count

      if (to <= from) return
      first = from**(1/grading)
      last = to**(1/grading)
      count = max(ceiling(steps*(last - first)), 1)
      time = from
      do k = 1, count
         next = (first + (last - first)*k/count)**grading
         call pade_step(n, below, diagonal, above, max(next - time, epsilon(time)), y, integral, work)
         time = next
      end do
      if (to < 1) return
      y = merge(y, 0.0_wp, abs(y) > sqrt(trace))
      integral = merge(integral, 0.0_wp, abs(integral) > sqrt(trace))
   end subroutine pade_steps

   !> One step, by Thomas's algorithm on (pole / length - M) x = y. Real and imaginary parts are kept apart, to vectorise.
   pure subroutine pade_step(n, below, diagonal, above, length, y, integral, work)
      integer(ip), intent(in) :: n
      real(wp), intent(in) :: below(lanes, n), diagonal(lanes, n), above(lanes, n), length
      real(wp), intent(inout) :: y(lanes, n), integral(lanes, n)
      real(wp), intent(out) :: work(lanes, 4, 2, 0:n)  !! for each pole, x(i) = (part 1, part 2) + (part 3, part 4) x(i + 1)
      real(wp) :: shift_re(2), shift_im(2), end_re(2), end_im(2), sum_re(2), sum_im(2)
      real(wp) :: x_re(lanes, 2), x_im(lanes, 2), pivot_re, pivot_im, scale, re, im
      integer :: i, k, l

      shift_re = real(poles, wp)/length
      shift_im = aimag(poles)/length
      end_re = real(residues, wp)/length
      end_im = aimag(residues)/length
      sum_re = real(residues/poles, wp)
      sum_im = aimag(residues/poles)
      work(:, :, :, 0) = 0
      do i = 1, n
         do k = 1, 2
            !GCC$ unroll 1
            do l = 1, lanes
               pivot_re = (shift_re(k) - diagonal(l, i)) - below(l, i)*work(l, 3, k, i - 1)
               pivot_im = shift_im(k) - below(l, i)*work(l, 4, k, i - 1)
               scale = 1/(pivot_re**2 + pivot_im**2)
               re = (y(l, i) + trace) + below(l, i)*work(l, 1, k, i - 1)
               im = below(l, i)*work(l, 2, k, i - 1)
               work(l, 1, k, i) = (re*pivot_re + im*pivot_im)*scale
               work(l, 2, k, i) = (im*pivot_re - re*pivot_im)*scale
               work(l, 3, k, i) = (above(l, i)*pivot_re)*scale
               work(l, 4, k, i) = -(above(l, i)*pivot_im)*scale
            end do
         end do
      end do
      x_re = 0
      x_im = 0
      do i = n, 1, -1
         !GCC$ unroll 1
         do l = 1, lanes
            do k = 1, 2
               re = work(l, 1, k, i) + (work(l, 3, k, i)*x_re(l, k) - work(l, 4, k, i)*x_im(l, k))
               x_im(l, k) = work(l, 2, k, i) + (work(l, 3, k, i)*x_im(l, k) + work(l, 4, k, i)*x_re(l, k))
               x_re(l, k) = re
            end do
            y(l, i) = (end_re(1)*x_re(l, 1) - end_im(1)*x_im(l, 1)) + (end_re(2)*x_re(l, 2) - end_im(2)*x_im(l, 2))
            integral(l, i) = integral(l, i) + ((sum_re(1)*x_re(l, 1) - sum_im(1)*x_im(l, 1)) &
                                               + (sum_re(2)*x_re(l, 2) - sum_im(2)*x_im(l, 2)))
         end do
      end do
   end subroutine pade_step
end module forecast_pade
