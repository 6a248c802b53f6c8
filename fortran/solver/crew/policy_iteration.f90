!> Policy iteration.
module crew_policy_iteration
   use kinds, only: wp, ip, status_done, status_running, status_overflow
   use crew_model, only: model_type
   use crew_chain, only: factored_chain_type, factor_chain
   use crew_evaluation, only: evaluate_policy
   use crew_improvement, only: options_type, improve_policy
   implicit none(type, external)
   private
   public :: iterate_policies

   integer(ip), parameter :: status_too_large = -1  !! the policy is past the limits of crew_chain

contains

   !> Evaluates and improves the policy until it no longer changes, or `budget` times.
   pure subroutine iterate_policies(model, discount, budget, earlier, howard, policy, admit, gain, value, iterations, status)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount    !! above 0
      integer(ip), intent(in) :: budget   !! 0 to evaluate and no more
      integer(ip), intent(in) :: earlier  !! the iterations of earlier calls; with no delay, they go up and down in turn
      logical, intent(in) :: howard       !! see `improve_policy`
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:), admit(0:, 0:)
      real(wp), intent(inout) :: gain
      real(wp), contiguous, intent(out) :: value(0:, 0:)  !! of the last policy evaluated; if running, the one before
      integer(ip), intent(out) :: iterations, status
      type(factored_chain_type) :: chain
      type(options_type) :: options
      integer(ip) :: direction
      logical :: fits, overflows, saves, changed

      do iterations = 1, max(budget, 1)
         status = status_too_large
         call factor_chain(chain, model, discount, policy, admit, fits)
         if (.not. fits) return
         call evaluate_policy(chain, model, discount, policy, admit, gain, value, overflows)
         status = merge(status_overflow, status_done, overflows)
         if (overflows .or. budget == 0) return
         direction = merge(1, -1, model%delayed .or. mod(earlier + iterations, 2) == 0)
         call improve_policy(options, model, discount, gain, direction, howard, value, policy, admit, saves, changed)
         ! The joint choice has a wider tolerance, so it may pass over a saving that Howard's step would take.
         if (saves .and. .not. (changed .or. howard)) then
            call improve_policy(options, model, discount, gain, direction, .true., value, policy, admit, saves, changed)
         end if
         if (.not. changed) return
      end do
      iterations = budget
      status = status_running
   end subroutine iterate_policies
end module crew_policy_iteration
