!> The listings' REAL. It has no arithmetic of its own: double.f90 and univac.f90 each give it
!> the four operators, so no formula can use the wrong ones by accident.
module appendix_number
   use kinds, only: wp
   implicit none(type, external)
   private

   type, bind(c), public :: number
      real(wp) :: raw  !! the number as a double, for comparing and printing
   end type number

   type(number), parameter, public :: zero = number(0.0_wp)
end module appendix_number
