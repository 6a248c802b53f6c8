!> Policy iteration.
module crew_iteration
   use kinds, only: wp, ip, status_done, status_running, status_overflow
   use crew_model, only: model_type, fastest
   use crew_chain, only: chain_type, factor
   use crew_evaluation, only: evaluate
   use crew_improvement, only: options_type, improve, settle_ties
   implicit none(type, external)
   private
   public :: iterate_policies

   integer(ip), parameter, public :: status_too_large = -1  !! the policy is past the limits of crew_chain

contains

   !> Evaluates and improves, at most `budget` times; so if the status is running, `value` is that of the policy
   !> before. Ties are settled once, the first time that no action can be improved.
   pure subroutine iterate_policies(model, discount, budget, before, plain, settled, policy, admit, gain, value, iterations, status)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount   !! above 0
      integer(ip), intent(in) :: budget  !! 0 to evaluate and no more
      integer(ip), intent(in) :: before  !! iterations so far: with no delay, they go up and down the layers in turn
      logical, intent(in) :: plain       !! see `improve`
      logical, intent(inout) :: settled
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:), admit(0:, 0:)
      real(wp), intent(inout) :: gain
      real(wp), contiguous, intent(out) :: value(0:, 0:)
      integer(ip), intent(out) :: iterations, status
      type(chain_type) :: chain
      type(options_type) :: options
      integer(ip) :: step
      logical :: fits, overflows, saves, changed

      do iterations = 1, max(budget, 1)
         status = status_too_large
         call factor(chain, model, discount, policy, admit, fits)
         if (.not. fits) return
         call evaluate(chain, model, discount, policy, admit, gain, value, overflows)
         status = merge(status_overflow, status_done, overflows)
         if (overflows .or. budget == 0) return
         step = merge(1, -1, model%startup > 0 .or. mod(before + iterations, 2) == 0)
         call improve(options, model, discount, gain, step, plain, value, policy, admit, saves, changed)
         ! Only a plain step may find that a saving leads to no change.
         if (saves .and. .not. (changed .or. plain)) then
            call improve(options, model, discount, gain, step, .true., value, policy, admit, saves, changed)
         end if
         if (.not. (changed .or. settled)) then
            call settle_ties(options, model, abs(gain)/(discount + fastest(model)), value, policy, admit, changed)
            settled = .true.
         end if
         if (.not. changed) return
      end do
      iterations = budget
      status = status_running
   end subroutine iterate_policies
end module crew_iteration
