!> How far each algorithm has come. A run that pauses, so that Python can see Ctrl-C, resumes from its record.
module appendix_runs
   use kinds, only: wp, ip, long
   use appendix_number, only: number
   implicit none(type, external)
   private

   type, public :: improvement_run
      integer(ip), allocatable :: policy(:)  !! S(NN,0:K); the initial policy to begin with
      type(number), allocatable :: value(:)  !! V(N,0:K), and V(NN,0:K) at the end
      integer(long) :: iterations = -1       !! N; -1 until the initial policy has its cost
      integer :: column = 0                  !! GJR's next pivot
      logical :: converged = .false.
   end type improvement_run

   !> The rows of S and V that one call completes. The printout needs only the last.
   type, public :: history_type
      integer(ip), allocatable :: policies(:, :)
      real(wp), allocatable :: values(:, :)
      integer :: rows = 0
   end type history_type

   type, public :: approximation_run
      type(number), allocatable :: value(:)     !! the last sweep; leave it unallocated for the listing's start
      type(number), allocatable :: previous(:)  !! the sweep before the last
      integer(ip), allocatable :: policy(:)     !! S(0:K), the crews that gave the last sweep
      integer(long) :: sweeps = 0               !! N
      real(wp) :: first_move = 0                !! the largest change in the first sweep
      logical :: converged = .false.
   end type approximation_run
end module appendix_runs
