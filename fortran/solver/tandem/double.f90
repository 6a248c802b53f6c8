!> Elimination in working precision.
module tandem_double
   use kinds, only: wp, ip, rk => wp
   use tandem_grid, only: move_offsets
   use tandem_dissection, only: before_members, pivot_count, member_count, children, class_start, scratch_end, &
                                factors_end, most_pivots, padded
   implicit none(type, external)
   private
   public :: factorise, substitute

   integer, parameter :: onward = 1, inward = 2

contains

   include "front.inc"
   include "elimination.inc"
end module tandem_double
