!> What f2py wraps of the tandem solver. States are numbered as numpy flattens them.
module tandem
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   implicit none(type, external)
   private
   public :: optimality, sweep, transitions, classes, multigrid, plan, factorise, substitute

contains

   !> Unless `joint`, the stations' own costs add up and `joint_cost` is not read.
   subroutine optimality(n, most, combinations, states, extent, actions, arrival, rate, cost, joint_cost, joint, crowd, &
                         holding, discount, value, optimise, policy, residual, slack, changes)
      use tandem_line, only: line_type, residuals
      !f2py threadsafe
      !f2py intent(hide) n, most, combinations, states
      integer(c_int), intent(in) :: n, most, combinations, states, extent(n), actions(n), crowd(n)
      real(c_double), intent(in) :: arrival, rate(most, n), cost(most, n), joint_cost(combinations)
      real(c_double), intent(in) :: holding(states), discount, value(states)
      logical, intent(in) :: joint, optimise
      integer(c_int), intent(inout) :: policy(n, states)
      real(c_double), intent(out) :: residual(states), slack
      integer(c_int), intent(out) :: changes

      call residuals(line_type(extent, actions, arrival, rate, cost, joint_cost, joint, crowd), &
                     holding, discount, value, optimise, policy, residual, slack, changes)
   end subroutine optimality

   subroutine sweep(n, most, combinations, states, extent, actions, arrival, rate, cost, joint_cost, joint, crowd, &
                    holding, discount, level, value)
      use tandem_line, only: line_type, lower_values
      !f2py threadsafe
      !f2py intent(hide) n, most, combinations, states
      integer(c_int), intent(in) :: n, most, combinations, states, extent(n), actions(n), crowd(n)
      real(c_double), intent(in) :: arrival, rate(most, n), cost(most, n), joint_cost(combinations)
      real(c_double), intent(in) :: holding(states), discount, level
      logical, intent(in) :: joint
      real(c_double), intent(inout) :: value(states)

      call lower_values(line_type(extent, actions, arrival, rate, cost, joint_cost, joint, crowd), holding, discount, level, value)
   end subroutine sweep

   subroutine transitions(n, most, states, extent, arrival, rate, policy, event_rate)
      use tandem_line, only: transition_rates
      !f2py threadsafe
      !f2py intent(hide) n, most, states
      integer(c_int), intent(in) :: n, most, states, extent(n), policy(n, states)
      real(c_double), intent(in) :: arrival, rate(most, n)
      real(c_double), intent(out) :: event_rate(states, n + 1)

      call transition_rates(extent, arrival, rate, policy, event_rate)
   end subroutine transitions

   subroutine classes(n, states, extent, event_rate, label, reached)
      use tandem_classes, only: closed_classes
      !f2py threadsafe
      !f2py intent(hide) n, states
      integer(c_int), intent(in) :: n, states, extent(n)
      real(c_double), intent(in) :: event_rate(states, n + 1)
      integer(c_int), intent(out) :: label(states), reached(states)

      call closed_classes(extent, event_rate, label, reached)
   end subroutine classes

   subroutine multigrid(n, states, extent, event_rate, leak, right, transposed, reduction, max_steps, solution, residual)
      use tandem_multigrid, only: solve
      !f2py threadsafe
      !f2py intent(hide) n, states
      integer(c_int), intent(in) :: n, states, extent(n), max_steps
      real(c_double), intent(in) :: event_rate(states, n + 1), leak(states), right(states), reduction
      logical, intent(in) :: transposed
      real(c_double), intent(out) :: solution(states), residual(states)

      call solve(extent, event_rate, leak, right, transposed, reduction, max_steps, solution, residual)
   end subroutine multigrid

   subroutine plan(n, states, most_fronts, most_listed, extent, event_rate, most_work, table, members, label, fronts, listed)
      use tandem_dissection, only: write_plan
      !f2py threadsafe
      !f2py intent(hide) n, states, most_fronts, most_listed
      integer(c_int), intent(in) :: n, states, most_fronts, most_listed, extent(n)
      real(c_double), intent(in) :: event_rate(states, n + 1), most_work
      integer(c_int), intent(inout) :: table(9, most_fronts)
      integer(c_int), intent(inout) :: members(most_listed)
      integer(c_int), intent(out) :: label(states), fronts, listed

      call write_plan(extent, event_rate, most_work, label, table, members, fronts, listed)
   end subroutine plan

   !> With `wide`, the last two arrays hold long doubles, which f2py cannot declare.
   subroutine factorise(n, states, fronts, listed, spare, kept, extent, event_rate, leak, label, table, members, &
                        first, last, wide, scratch, factors)
      use tandem_double, only: in_double => factorise
      use tandem_wide, only: factorise_wide
      !f2py threadsafe
      !f2py intent(hide) n, states, fronts, listed, spare, kept
      integer(c_int), intent(in) :: n, states, fronts, listed, spare, kept, extent(n), label(states), members(listed)
      real(c_double), intent(in) :: event_rate(states, n + 1), leak(states)
      integer(c_int), intent(in) :: table(9, fronts)
      integer(c_int), intent(in) :: first, last
      logical, intent(in) :: wide
      real(c_double), intent(inout) :: scratch(spare), factors(kept, 2)

      if (wide) then
         call factorise_wide(extent, event_rate, leak, label, table, members, first, last, scratch, factors)
      else
         call in_double(extent, event_rate, leak, label, table, members, first, last, scratch, factors)
      end if
   end subroutine factorise

   !> With `wide`, `factors`, `right` and `solution` hold long doubles.
   subroutine substitute(n, states, fronts, listed, kept, length, extent, event_rate, leak, table, members, &
                         transposed, wide, factors, right, solution)
      use tandem_double, only: in_double => substitute
      use tandem_wide, only: substitute_wide
      !f2py threadsafe
      !f2py intent(hide) n, states, fronts, listed, kept, length
      integer(c_int), intent(in) :: n, states, fronts, listed, kept, length, extent(n), members(listed)
      real(c_double), intent(in) :: event_rate(states, n + 1), leak(states), factors(kept, 2), right(length)
      integer(c_int), intent(in) :: table(9, fronts)
      logical, intent(in) :: transposed, wide
      real(c_double), intent(out) :: solution(length)

      if (wide) then
         call substitute_wide(extent, event_rate, leak, table, members, factors, right, transposed, solution)
      else
         call in_double(extent, event_rate, leak, table, members, factors, right, transposed, solution)
      end if
   end subroutine substitute
end module tandem
