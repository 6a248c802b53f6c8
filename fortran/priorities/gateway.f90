!> What f2py wraps of priority classes.
module priorities
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   implicit none(type, external)
   private
   public :: advance

contains

   !> `carry_period`, on a state whose `table` has the columns of `ahead` and then the cohorts.
   !>
   !> The rows of `integers` are the recipe's `measure`, `class`, `kind` and `moment`, and those of `reals` its `weight` and
   !> `deadline`. The new `p` and `table` are written to `store`, one after the other, if they fit. `sizes` has the new
   !> `first`, `n`, `places` and `columns`. The labels of the first `classes` columns are passed through.
   !> `mean` is the mean number present at the period's end.
   subroutine advance(n, places, columns, classes, made, intervals, room, first, p, table, labels, moments, integers, reals, &
                      arrivals, service, abandon, servers, before, hand_over, tallying, tolerance, measures, ages, store, &
                      sizes, new_labels, tallies, mean, error)
      use forecast_queue, only: queue_rates
      use priorities_period, only: carry_period, recipe_type, state_type
      !f2py threadsafe
      !f2py intent(hide) n, places, columns, classes, made, intervals, room
      integer(c_int), intent(in) :: n, places, columns, classes, made, intervals, room
      integer(c_int), intent(in) :: first, labels(columns), integers(4, made), servers, before, hand_over, tallying, measures, ages
      real(c_double), intent(in) :: p(n), table(places, columns), moments(intervals + 1), reals(2, made), arrivals(classes + 1)
      real(c_double), intent(in) :: service, abandon, tolerance
      real(c_double), intent(inout) :: store(room)
      integer(c_int), intent(out) :: sizes(4), new_labels(columns + made)
      real(c_double), intent(out) :: tallies(measures, ages), mean, error
      type(recipe_type) :: recipe
      type(state_type) :: state
      integer(c_int) :: c, at

      allocate (recipe%moments(0:intervals), source=moments)
      recipe%measure = integers(1, :)
      recipe%class = integers(2, :)
      recipe%kind = integers(3, :)
      recipe%moment = integers(4, :)
      recipe%weight = reals(1, :)
      recipe%deadline = reals(2, :)
      allocate (state%p(first:first + n - 1), source=p)
      allocate (state%ahead(0:places - 1, classes), source=table(:, :classes))
      allocate (state%cohorts(0:places - 1, columns - classes), source=table(:, classes + 1:))
      state%label = labels(classes + 1:)

      call carry_period(state, recipe, arrivals, queue_rates(arrivals(classes + 1), service, abandon, servers), before, &
                        hand_over /= 0, tallying /= 0, tolerance, tallies, error)

      mean = 0
      do c = lbound(state%p, 1), ubound(state%p, 1)
         mean = mean + c*state%p(c)
      end do
      sizes = [lbound(state%p, 1), size(state%p), size(state%ahead, 1), classes + size(state%label)]
      if (sizes(2) + sizes(3)*real(sizes(4), c_double) > room) return
      new_labels(:classes) = labels(:classes)
      new_labels(classes + 1:sizes(4)) = state%label
      store(:sizes(2)) = state%p
      do c = 1, sizes(4)
         at = sizes(2) + (c - 1)*sizes(3)
         if (c <= classes) then
            store(at + 1:at + sizes(3)) = state%ahead(:, c)
         else
            store(at + 1:at + sizes(3)) = state%cohorts(:, c - classes)
         end if
      end do
   end subroutine advance
end module priorities
