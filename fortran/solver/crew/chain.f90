!> The linear equations of any policy, solved directly: the layers in terms of the portals, and the
!> portals jointly. A rule with thresholds has about two portals for each crew. If a rule has so many
!> that this costs more than elimination row by row over all the states, that is done instead.
module crew_chain
   use, intrinsic :: iso_fortran_env, only: int64
   use kinds, only: wp, ip
   use crew_model, only: model_type
   use crew_layers, only: layers_type, factor_layers, sweep, sweep_transposed
   use crew_portals, only: find_moves
   use crew_joint, only: joint_type, outline, eliminate, solve_forward, solve_transposed
   implicit none(type, external)
   private
   public :: factor, solve_nodes, occupy

   integer(int64), parameter :: most_entries = 2_int64**27  !! of the joint solve: 1 GB
   real(wp), parameter :: most_work = 1e11_wp               !! multiplications: about half a minute

   type, public :: chain_type
      type(layers_type) :: layers
      type(joint_type) :: joint
   end type chain_type

contains

   !> `fits` is false if the policy is past the limits above, and then nothing can be solved.
   pure subroutine factor(chain, model, discount, policy, admit, fits)
      type(chain_type), intent(inout) :: chain
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount  !! above 0
      integer(ip), contiguous, intent(in) :: policy(0:, 0:)
      integer(ip), contiguous, intent(in) :: admit(0:, 0:)
      logical, intent(out) :: fits
      real(wp), allocatable :: leak(:)
      real(wp) :: band, work

      band = 2*(model%most + 1.0_wp)
      work = most_work
      if (2*band*size(policy) <= most_entries) work = min(work, size(policy)*(band**2 + 100))
      call factor_layers(chain%layers, model, discount, policy, admit, .false.)
      call plan(chain%layers, work, chain%joint, fits)
      if (.not. fits .and. band*size(policy) <= 2*most_entries) then
         call factor_layers(chain%layers, model, discount, policy, admit, .true.)
         call plan(chain%layers, most_work, chain%joint, fits)
      end if
      if (.not. fits) return
      allocate (leak(0:chain%layers%nodes), source=discount)
      call eliminate(chain%joint, until_next_portal(chain%layers, leak))
   end subroutine factor

   pure subroutine plan(layers, work, joint, fits)
      type(layers_type), intent(in) :: layers
      real(wp), intent(in) :: work
      type(joint_type), intent(out) :: joint
      logical, intent(out) :: fits

      call find_moves(layers, int(min(real(most_entries/2, wp), work/8)), work, joint%moves, fits)
      if (.not. fits) return
      call outline(joint, layers%row(layers%portal) + 1)
      fits = joint%envelope%work <= work .and. joint%envelope%entries <= most_entries
   end subroutine plan

   !> What a cost rate adds up to from each portal until the next.
   pure function until_next_portal(layers, rate) result(cost)
      type(layers_type), intent(in) :: layers
      real(wp), intent(in) :: rate(0:)
      real(wp), allocatable :: cost(:), v(:)

      allocate (v, source=rate)
      call accumulate(layers, v, cost)
   end function until_next_portal

   !> Turns each node's cost rate into its cost until a portal is met.
   pure subroutine accumulate(layers, v, onward)
      type(layers_type), intent(in) :: layers
      real(wp), contiguous, intent(inout) :: v(0:)
      real(wp), allocatable, intent(out) :: onward(:)  !! the same for each portal, until the next
      integer :: p

      v(0) = 0
      v(1:) = v(1:)*layers%time(:layers%nodes)
      onward = v(layers%portal)
      v(layers%portal) = 0
      call sweep(layers, v)
      do p = 1, layers%portals
         onward(p) = onward(p) + sum(layers%chance(:, p)*v(layers%target(:, p)))
      end do
   end subroutine accumulate

   !> Turns each node's cost rate into its value. The portals' share is swept by itself and then added,
   !> so that the joint solve and the result see the same rounding of the rest.
   pure subroutine solve_nodes(chain, v)
      type(chain_type), intent(in) :: chain
      real(wp), contiguous, intent(inout) :: v(0:)
      real(wp), allocatable :: at_portals(:), after(:)

      call accumulate(chain%layers, v, at_portals)
      if (chain%layers%portals == 0) return
      call solve_forward(chain%joint, at_portals)
      allocate (after(0:chain%layers%nodes), source=0.0_wp)
      after(chain%layers%portal) = at_portals
      call sweep(chain%layers, after)
      v = v + after
   end subroutine solve_nodes

   !> Turns the chance of starting in each state into the discounted time spent there. A start must be
   !> (0, 0), or a state that can be entered.
   pure subroutine occupy(chain, share)
      type(chain_type), intent(in) :: chain
      real(wp), contiguous, intent(inout) :: share(0:, 0:)
      real(wp), allocatable :: before(:), after(:), visits(:)
      integer :: s, i, p, k

      associate (layers => chain%layers)
         allocate (before(0:layers%nodes), after(0:layers%nodes), source=0.0_wp)
         do s = 0, ubound(share, 2)
            do i = layers%first(s), layers%first(s + 1) - 1
               before(i) = share(layers%row(i), s)
            end do
         end do
         call sweep_transposed(layers, before)
         visits = before(layers%portal)
         call solve_transposed(chain%joint, visits)
         do p = 1, layers%portals
            do k = 1, 3
               after(layers%target(k, p)) = after(layers%target(k, p)) + layers%chance(k, p)*visits(p)
            end do
         end do
         call sweep_transposed(layers, after)
         after = after + before
         after(layers%portal) = visits
         do s = 0, ubound(share, 2)
            do i = layers%first(s), layers%first(s + 1) - 1
               share(layers%row(i), s) = after(i)*layers%time(i)
            end do
         end do
      end associate
   end subroutine occupy
end module crew_chain
