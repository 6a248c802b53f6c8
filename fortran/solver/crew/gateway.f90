!> What f2py wraps of the solver with the crew in the state. Every routine but the last opens with the three arrays
!> that `new_model` unpacks; model.f90 explains them, and the words used here. Tables are (x, s).
!>
!> Probabilities that die away would linger as subnormal numbers, which are slow. So the routines that solve a chain
!> flush those to zero. The language restores the underflow mode on return.
module crew
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   implicit none(type, external)
   private
   public :: policy_iteration, break_ties, value_iteration, solve, occupation, residuals, lower_bound, reached, classes

contains

   !> Evaluates and improves a policy; see `iterate_policies`.
   subroutine policy_iteration(nx, ns, rows, server_cost, terms, discount, budget, earlier, howard, gain, &
                               policy, admit, value, iterations, status)
      use, intrinsic :: ieee_arithmetic, only: ieee_set_underflow_mode, ieee_support_underflow_control
      use crew_model, only: new_model
      use crew_policy_iteration, only: iterate_policies
      !f2py threadsafe
      !f2py intent(hide) nx, ns
      !f2py intent(in, out) gain
      integer(c_int), intent(in) :: nx, ns, budget, earlier
      real(c_double), intent(in) :: rows(nx, 3), server_cost(ns), terms(10), discount
      logical, intent(in) :: howard
      real(c_double), intent(inout) :: gain, value(nx, ns)
      integer(c_int), intent(inout) :: policy(nx, ns), admit(nx, ns)
      integer(c_int), intent(out) :: iterations, status

      if (ieee_support_underflow_control(discount)) call ieee_set_underflow_mode(gradual=.false.)
      call iterate_policies(new_model(rows, server_cost, terms), discount, budget, earlier, howard, &
                            policy, admit, gain, value, iterations, status)
   end subroutine policy_iteration

   !> Changes an optimal policy to keep the crew and to admit, wherever that costs no more; see `prefer_keeping`.
   subroutine break_ties(nx, ns, rows, server_cost, terms, discount, gain, value, policy, admit)
      use crew_model, only: new_model
      use crew_ties, only: prefer_keeping
      !f2py threadsafe
      !f2py intent(hide) nx, ns
      integer(c_int), intent(in) :: nx, ns
      real(c_double), intent(in) :: rows(nx, 3), server_cost(ns), terms(10), discount, gain, value(nx, ns)
      integer(c_int), intent(inout) :: policy(nx, ns), admit(nx, ns)

      call prefer_keeping(new_model(rows, server_cost, terms), discount, gain, value, policy, admit)
   end subroutine break_ties

   !> Makes sweeps of value iteration; see `iterate_values`.
   subroutine value_iteration(nx, ns, rows, server_cost, terms, discount, sweeps, keep, calling, value, gain, policy, admit)
      use crew_model, only: new_model
      use crew_value_iteration, only: iterate_values
      !f2py threadsafe
      !f2py intent(hide) nx, ns
      integer(c_int), intent(in) :: nx, ns, sweeps
      real(c_double), intent(in) :: rows(nx, 3), server_cost(ns), terms(10), discount
      real(c_double), intent(inout) :: keep(nx, ns), calling(nx, ns), value(nx, ns)
      real(c_double), intent(out) :: gain
      integer(c_int), intent(out) :: policy(nx, ns), admit(nx, ns)

      call iterate_values(new_model(rows, server_cost, terms), discount, sweeps, keep, calling, value, gain, policy, admit)
   end subroutine value_iteration

   !> Turns the cost rates in `value` into their values under a policy; see `evaluate_cost_rate`.
   subroutine solve(nx, ns, rows, server_cost, terms, discount, policy, admit, centred, value, gain, fits)
      use, intrinsic :: ieee_arithmetic, only: ieee_set_underflow_mode, ieee_support_underflow_control
      use crew_model, only: model_type, new_model
      use crew_chain, only: factored_chain_type, factor_chain
      use crew_evaluation, only: evaluate_cost_rate
      !f2py threadsafe
      !f2py intent(hide) nx, ns
      integer(c_int), intent(in) :: nx, ns, policy(nx, ns), admit(nx, ns)
      real(c_double), intent(in) :: rows(nx, 3), server_cost(ns), terms(10), discount
      logical, intent(in) :: centred
      real(c_double), intent(inout) :: value(nx, ns)
      real(c_double), intent(out) :: gain
      logical, intent(out) :: fits
      type(model_type) :: model
      type(factored_chain_type) :: chain

      if (ieee_support_underflow_control(discount)) call ieee_set_underflow_mode(gradual=.false.)
      model = new_model(rows, server_cost, terms)
      gain = 0
      call factor_chain(chain, model, discount, policy, admit, fits)
      if (fits) call evaluate_cost_rate(chain, model, discount, policy, admit, centred, value, gain)
   end subroutine solve

   !> Turns each of several starting distributions into the discounted time spent in each state.
   subroutine occupation(nx, ns, starts, rows, server_cost, terms, discount, policy, admit, table, fits)
      use, intrinsic :: ieee_arithmetic, only: ieee_set_underflow_mode, ieee_support_underflow_control
      use crew_model, only: new_model
      use crew_chain, only: factored_chain_type, factor_chain, discounted_occupancy
      !f2py threadsafe
      !f2py intent(hide) nx, ns, starts
      integer(c_int), intent(in) :: nx, ns, starts, policy(nx, ns), admit(nx, ns)
      real(c_double), intent(in) :: rows(nx, 3), server_cost(ns), terms(10), discount
      real(c_double), intent(inout) :: table(nx, ns, starts)
      logical, intent(out) :: fits
      type(factored_chain_type) :: chain
      integer :: k

      if (ieee_support_underflow_control(discount)) call ieee_set_underflow_mode(gradual=.false.)
      call factor_chain(chain, new_model(rows, server_cost, terms), discount, policy, admit, fits)
      do k = 1, merge(starts, 0, fits)
         call discounted_occupancy(chain, table(:, :, k))
      end do
   end subroutine occupation

   !> Computes the residual of each state's own action, and a bound on its rounding error.
   subroutine residuals(nx, ns, rows, server_cost, terms, discount, gain, value, correction, policy, admit, residual, error)
      use crew_model, only: new_model
      use crew_certificate, only: policy_residual
      !f2py threadsafe
      !f2py intent(hide) nx, ns
      integer(c_int), intent(in) :: nx, ns, policy(nx, ns), admit(nx, ns)
      real(c_double), intent(in) :: rows(nx, 3), server_cost(ns), terms(10), discount, gain, value(nx, ns), correction(nx, ns)
      real(c_double), intent(out) :: residual(nx, ns), error(nx, ns)

      call policy_residual(new_model(rows, server_cost, terms), discount, gain, value, correction, policy, admit, residual, error)
   end subroutine residuals

   !> Computes a lower bound on the residual of every action in rows 0 to `last`.
   subroutine lower_bound(nx, ns, rows, server_cost, terms, discount, gain, value, correction, last, low)
      use crew_model, only: new_model
      use crew_certificate, only: least_residual
      !f2py threadsafe
      !f2py intent(hide) nx, ns
      integer(c_int), intent(in) :: nx, ns, last
      real(c_double), intent(in) :: rows(nx, 3), server_cost(ns), terms(10), discount, gain, value(nx, ns), correction(nx, ns)
      real(c_double), intent(out) :: low

      low = least_residual(new_model(rows, server_cost, terms), discount, gain, value, correction, last)
   end subroutine lower_bound

   !> Labels the closed classes of a policy that (0, 0) leads to, or that any state does; see `label_classes`.
   subroutine reached(nx, ns, rows, server_cost, terms, policy, admit, from_anywhere, label, count)
      use crew_model, only: new_model
      use crew_classes, only: find_successors, label_classes
      !f2py threadsafe
      !f2py intent(hide) nx, ns
      integer(c_int), intent(in) :: nx, ns, policy(nx, ns), admit(nx, ns)
      real(c_double), intent(in) :: rows(nx, 3), server_cost(ns), terms(10)
      logical, intent(in) :: from_anywhere
      integer(c_int), intent(out) :: label(nx, ns), count
      integer(c_int), allocatable :: next(:, :, :), starts(:)
      integer(c_int) :: i

      allocate (next(3, nx, ns), starts(merge(nx*ns, 1, from_anywhere)))
      do i = 1, size(starts)
         starts(i) = i
      end do
      call find_successors(new_model(rows, server_cost, terms), policy, admit, next)
      call label_classes(nx*ns, next, starts, label, count)
   end subroutine reached

   !> Labels the closed classes of any chain with up to three successors of each state; see `label_classes`.
   subroutine classes(states, n, next, starts, label, count)
      use crew_classes, only: label_classes
      !f2py threadsafe
      !f2py intent(hide) states, n
      integer(c_int), intent(in) :: states, n, next(3, states), starts(n)
      integer(c_int), intent(out) :: label(states), count

      call label_classes(states, next, starts, label, count)
   end subroutine classes
end module crew
