!> Evaluation and policy iteration. A value is kept as gain / discount + `value`, with the gain chosen
!> so that `value` stays small in the empty row however small the discount rate is.
module crew_iteration
   use kinds, only: wp, ip, status_done, status_running, status_overflow
   use crew_model, only: model_type, ready, departure, cost_rate, switch_cost, fastest
   use crew_chain, only: chain_type, factor, solve_nodes
   use crew_improvement, only: options_type, improve, settle_ties
   implicit none(type, external)
   private
   public :: iterate_policies, solve_states

   integer(ip), parameter, public :: status_too_large = -1  !! the policy is past the limits of crew_chain

contains

   !> Evaluates at most `budget` policies, and improves on all but the last. If `resumed`, the first is
   !> already evaluated. Ties are settled once, the first time that no action can be improved.
   pure subroutine iterate_policies(model, discount, budget, resumed, settled, policy, admit, gain, value, iterations, status)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount  !! above 0
      integer(ip), intent(in) :: budget  !! 0 to evaluate and no more
      logical, intent(in) :: resumed
      logical, intent(inout) :: settled
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:)
      integer(ip), contiguous, intent(inout) :: admit(0:, 0:)
      real(wp), intent(inout) :: gain
      real(wp), contiguous, intent(inout) :: value(0:, 0:)
      integer(ip), intent(out) :: iterations, status
      type(chain_type) :: chain
      type(options_type) :: options
      integer(ip), allocatable :: new_policy(:, :)
      integer(ip), allocatable :: new_admit(:, :)
      logical :: fits

      iterations = 0
      status = status_done
      do
         if (iterations > 0 .or. .not. resumed .or. allocated(new_policy)) then
            call factor(chain, model, discount, policy, admit, fits)
            if (.not. fits) status = status_too_large
            if (.not. fits) return
            call evaluate(chain, model, discount, policy, admit, gain, value, status)
            iterations = iterations + 1
         end if
         if (status /= status_done .or. budget == 0) return
         new_policy = policy
         new_admit = admit
         call improve(options, model, discount, gain, value, new_policy, new_admit)
         if (same() .and. .not. settled) then
            call settle_ties(options, model, value, new_policy, new_admit)
            settled = iterations < budget
            if (same()) return
         else if (same()) then
            return
         end if
         if (iterations == budget) exit
         policy = new_policy
         admit = new_admit
      end do
      status = status_running

   contains

      pure logical function same()
         same = all(policy == new_policy)
         if (same .and. model%chooses) same = all(admit == new_admit)
      end function same
   end subroutine iterate_policies

   !> `gain` comes in as a guess. An error in it is divided by the discount rate, and its rounding would
   !> drown the differences of `value`; so if that rate is small, a first solve only mends the guess.
   pure subroutine evaluate(chain, model, discount, policy, admit, gain, value, status)
      type(chain_type), intent(in) :: chain
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount
      integer(ip), contiguous, intent(in) :: policy(0:, 0:)
      integer(ip), contiguous, intent(in) :: admit(0:, 0:)
      real(wp), intent(inout) :: gain
      real(wp), contiguous, intent(out) :: value(0:, 0:)
      integer(ip), intent(inout) :: status
      real(wp), parameter :: small = 1e-5_wp
      real(wp), allocatable :: v(:)
      real(wp) :: up, down, rate
      integer(ip) :: x, s, i, j

      allocate (v(0:chain%layers%nodes))
      if (discount < small*fastest(model)) then
         call node_costs(chain, model, discount, policy, admit, 0.0_wp, v)
         call solve_nodes(chain, v)
         gain = discount*minval(v(chain%layers%node(0, :)), chain%layers%node(0, :) > 0)
      end if
      call node_costs(chain, model, discount, policy, admit, gain, v)
      call solve_nodes(chain, v)
      if (.not. all(abs(v) <= huge(v)/8)) status = status_overflow
      do s = 0, model%most
         do x = 0, model%last
            i = chain%layers%node(x, s)
            if (i > 0) then
               value(x, s) = v(i)
               cycle
            end if
            j = policy(x, s)
            up = model%arrival(x)*admit(x, s)
            down = departure(model, x, j)
            rate = ((cost_rate(model, x, j, j) + model%refusal(x)*(1 - admit(x, s))) - gain) + down*v(chain%layers%node(x - 1, j))
            value(x, s) = (rate + up*v(chain%layers%node(x + 1, j)))/(discount + down + up) + switch_cost(model, s, j)
         end do
      end do
   end subroutine evaluate

   !> A switch is paid once for each visit, which is its price times the rate of leaving.
   pure subroutine node_costs(chain, model, discount, policy, admit, gain, v)
      type(chain_type), intent(in) :: chain
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      integer(ip), contiguous, intent(in) :: policy(0:, 0:)
      integer(ip), contiguous, intent(in) :: admit(0:, 0:)
      real(wp), contiguous, intent(out) :: v(0:)
      integer(ip) :: x, s, i, j, wanted

      v(0) = 0
      do s = 0, model%most
         do i = chain%layers%first(s), chain%layers%first(s + 1) - 1
            x = chain%layers%row(i)
            wanted = policy(x, s)
            j = ready(model, s, wanted)
            v(i) = (cost_rate(model, x, j, wanted) + model%refusal(x)*(1 - admit(x, s))) - gain
            if (wanted > j) v(i) = v(i) + model%start*model%startup*(wanted - j)
            if (j /= s) v(i) = v(i) + switch_cost(model, s, j)*(discount + departure(model, x, j) + model%arrival(x)*admit(x, s))
         end do
      end do
   end subroutine node_costs

   !> Turns any cost rate of each state into its value. If `centred`, the rate is first shifted by a
   !> constant, `gain`, that makes the value of (0, 0) about 0.
   pure subroutine solve_states(chain, model, discount, policy, admit, centred, value, gain)
      type(chain_type), intent(in) :: chain
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount
      integer(ip), contiguous, intent(in) :: policy(0:, 0:)
      integer(ip), contiguous, intent(in) :: admit(0:, 0:)
      logical, intent(in) :: centred
      real(wp), contiguous, intent(inout) :: value(0:, 0:)
      real(wp), intent(out) :: gain
      real(wp), allocatable :: rate(:), v(:)
      real(wp) :: up, down
      integer(ip) :: x, s, j

      associate (node => chain%layers%node)
         rate = [0.0_wp, pack(value, node(0:model%last, :) > 0)]
         allocate (v(0:chain%layers%nodes), source=rate)
         call solve_nodes(chain, v)
         gain = 0
         if (centred) then
            gain = discount*v(node(0, 0))
            v(:) = rate - gain
            call solve_nodes(chain, v)
         end if
         do s = 0, model%most
            do x = 0, model%last
               if (node(x, s) > 0) then
                  value(x, s) = v(node(x, s))
                  cycle
               end if
               j = policy(x, s)
               up = model%arrival(x)*admit(x, s)
               down = departure(model, x, j)
               value(x, s) = ((value(x, s) - gain) + down*v(node(x - 1, j)) + up*v(node(x + 1, j)))/(discount + down + up)
            end do
         end do
      end associate
   end subroutine solve_states
end module crew_iteration
