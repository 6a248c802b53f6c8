!> The values of a policy. A value is kept as gain / discount + `value`, with the gain chosen so that
!> `value` stays small in the empty row however small the discount rate is.
module crew_evaluation
   use kinds, only: wp, ip
   use crew_model, only: model_type, fastest
   use crew_chain, only: chain_type, solve_nodes
   implicit none(type, external)
   private
   public :: evaluate, solve_states

contains

   !> `gain` comes in as a guess. An error in it is divided by the discount rate, and its rounding would
   !> drown the differences of `value`; so if that rate is small, a first solve only mends the guess.
   pure subroutine evaluate(chain, model, discount, policy, admit, gain, value, overflows)
      type(chain_type), intent(in) :: chain
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount
      integer(ip), contiguous, intent(in) :: policy(0:, 0:)
      integer(ip), contiguous, intent(in) :: admit(0:, 0:)
      real(wp), intent(inout) :: gain
      real(wp), contiguous, intent(out) :: value(0:, 0:)
      logical, intent(out) :: overflows
      real(wp), parameter :: small = 1e-5_wp
      real(wp), allocatable :: v(:)

      allocate (v(0:chain%layers%nodes))
      if (discount < small*fastest(model)) then
         call node_costs(chain, model, discount, policy, admit, 0.0_wp, v)
         call solve_nodes(chain, v)
         gain = discount*minval(v(chain%layers%node(0, :)), chain%layers%node(0, :) > 0)
      end if
      call node_costs(chain, model, discount, policy, admit, gain, v)
      call solve_nodes(chain, v)
      overflows = .not. all(abs(v) <= huge(v)/2**10)
      call fill(model, discount, gain, policy, admit, chain%layers%node, v, value)
   end subroutine evaluate

   !> Spreads the nodes' values over the states. Those of a row that are no node mostly jump to the same crew.
   pure subroutine fill(model, discount, gain, policy, admit, node, v, value)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      integer(ip), contiguous, intent(in) :: policy(0:, 0:), admit(0:, 0:), node(-1:, 0:)
      real(wp), contiguous, intent(in) :: v(0:)
      real(wp), contiguous, intent(out) :: value(0:, 0:)
      integer(ip), allocatable :: action(:)
      real(wp), allocatable :: hold(:)
      real(wp) :: up, down, rate
      integer(ip) :: x, s, j

      allocate (action(0:model%last), source=-1)
      allocate (hold(0:model%last), source=0.0_wp)
      do s = 0, model%most
         do x = 0, model%last
            value(x, s) = hold(x) + switch_cost(model, s, policy(x, s))
         end do
         do x = 0, model%last
            j = policy(x, s)
            if (node(x, s) > 0) then
               value(x, s) = v(node(x, s))
            else if (action(x) /= 2*j + admit(x, s)) then
               action(x) = 2*j + admit(x, s)
               up = model%arrival(x)*admit(x, s)
               down = departure(model, x, j)
               rate = (cost_rate(model, x, j, j) + model%refusal(x)*(1 - admit(x, s))) - gain
               hold(x) = (rate + down*v(node(x - 1, j)) + up*v(node(x + 1, j)))/(discount + down + up)
               value(x, s) = hold(x) + switch_cost(model, s, j)
            end if
         end do
      end do
   end subroutine fill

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
         allocate (rate(0:chain%layers%nodes), source=0.0_wp)
         rate(1:) = pack(value, node(0:model%last, :) > 0)
         allocate (v, source=rate)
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

   include "rates.inc"
end module crew_evaluation
