!> Elimination in long double, for its range: it can weigh regions between which the odds of travel are 1e-4000.
module tandem_wide
   use, intrinsic :: iso_c_binding, only: rk => c_long_double, c_f_pointer, c_loc, c_sizeof
   use kinds, only: wp, ip
   use tandem_grid, only: move_offsets
   use tandem_dissection, only: before_members, pivot_count, member_count, children, class_start, scratch_end, &
                                factors_end, most_pivots, padded
   implicit none(type, external)
   private
   public :: factorise_wide, substitute_wide

   integer, parameter :: onward = 1, inward = 2
   integer, parameter :: doubles = int(c_sizeof(1.0_rk)/c_sizeof(1.0_wp))  !! in the space of one long double

contains

   !> `factorise`, on long doubles that arrive in arrays declared as double.
   subroutine factorise_wide(extent, rate, leak, class, table, members, first, last, scratch, factors)
      integer, intent(in) :: extent(:)
      real(wp), contiguous, intent(in) :: rate(:, :), leak(:)
      integer(ip), contiguous, intent(in) :: class(:), members(:)
      integer(ip), contiguous, intent(in) :: table(:, :)
      integer(ip), intent(in) :: first, last
      real(wp), contiguous, target, intent(inout) :: scratch(:), factors(:, :)
      real(rk), contiguous, pointer :: wide_scratch(:), wide_factors(:, :)

      call c_f_pointer(c_loc(scratch), wide_scratch, [size(scratch)/doubles])
      call c_f_pointer(c_loc(factors), wide_factors, [size(factors, 1)/doubles, 2])
      call factorise(extent, rate, leak, class, table, members, first, last, wide_scratch, wide_factors)
   end subroutine factorise_wide

   !> `substitute`, likewise.
   subroutine substitute_wide(extent, rate, leak, table, members, factors, right, transposed, x)
      integer, intent(in) :: extent(:)
      real(wp), contiguous, intent(in) :: rate(:, :), leak(:)
      integer(ip), contiguous, intent(in) :: table(:, :)
      integer(ip), contiguous, intent(in) :: members(:)
      real(wp), contiguous, target, intent(in) :: factors(:, :), right(:)
      logical, intent(in) :: transposed
      real(wp), contiguous, target, intent(out) :: x(:)
      real(rk), contiguous, pointer :: wide_factors(:, :), wide_right(:), wide_x(:)

      call c_f_pointer(c_loc(factors), wide_factors, [size(factors, 1)/doubles, 2])
      call c_f_pointer(c_loc(right), wide_right, shape(leak))
      call c_f_pointer(c_loc(x), wide_x, shape(leak))
      call substitute(extent, rate, leak, table, members, wide_factors, wide_right, transposed, wide_x)
   end subroutine substitute_wide

   include "front.inc"
   include "elimination.inc"
end module tandem_wide
