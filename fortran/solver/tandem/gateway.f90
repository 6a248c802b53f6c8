!> What f2py wraps of the tandem solver. States are numbered as numpy flattens them.
module tandem
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   implicit none(type, external)
   private
   public :: optimality, transitions, linear_solve, classes

contains

   !> Unless `joint`, the stations' own costs add up and `joint_cost` is not read.
   subroutine optimality(n, most, combinations, states, extent, actions, arrival, rate, cost, joint_cost, joint, limited, &
                         holding, discount, value, optimise, policy, residual, slack, changes)
      use tandem_line, only: line_type, residuals
      !f2py threadsafe
      !f2py intent(hide) n, most, combinations, states
      integer(c_int), intent(in) :: n, most, combinations, states, extent(n), actions(n)
      real(c_double), intent(in) :: arrival, rate(most, n), cost(most, n), joint_cost(combinations)
      real(c_double), intent(in) :: holding(states), discount, value(states)
      logical, intent(in) :: joint, limited, optimise
      integer(c_int), intent(inout) :: policy(n, states)
      real(c_double), intent(out) :: residual(states), slack
      integer(c_int), intent(out) :: changes

      call residuals(line_type(extent, actions, arrival, rate, cost, joint_cost, joint, limited), &
                     holding, discount, value, optimise, policy, residual, slack, changes)
   end subroutine optimality

   subroutine transitions(n, most, states, extent, arrival, rate, policy, event_rate)
      use tandem_line, only: transition_rates
      !f2py threadsafe
      !f2py intent(hide) n, most, states
      integer(c_int), intent(in) :: n, most, states, extent(n), policy(n, states)
      real(c_double), intent(in) :: arrival, rate(most, n)
      real(c_double), intent(out) :: event_rate(states, n + 1)

      call transition_rates(extent, arrival, rate, policy, event_rate)
   end subroutine transitions

   subroutine linear_solve(n, states, extent, station, event_rate, leak, right, transposed, direct, reduction, max_steps, &
                           solution)
      use tandem_multigrid, only: solve
      !f2py threadsafe
      !f2py intent(hide) n, states
      integer(c_int), intent(in) :: n, states, extent(n), station(n), max_steps
      real(c_double), intent(in) :: event_rate(states, n + 1), leak(states), right(states), reduction
      logical, intent(in) :: transposed, direct
      real(c_double), intent(out) :: solution(states)

      call solve(extent, station, event_rate, leak, right, transposed, direct, reduction, max_steps, solution)
   end subroutine linear_solve

   subroutine classes(n, states, extent, event_rate, label, from_empty)
      use tandem_classes, only: closed_classes
      !f2py threadsafe
      !f2py intent(hide) n, states
      integer(c_int), intent(in) :: n, states, extent(n)
      real(c_double), intent(in) :: event_rate(states, n + 1)
      integer(c_int), intent(out) :: label(states), from_empty

      call closed_classes(extent, event_rate, label, from_empty)
   end subroutine classes
end module tandem
