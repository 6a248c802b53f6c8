!> What f2py wraps of the simulator. It cannot pass derived types, so each record travels as a column of doubles.
module simulation
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_long_long
   implicit none(type, external)
   private
   public :: layout, advance

contains

   !> The doubles that Python must allow for each private record, and the shape of the histograms.
   subroutine layout(progress_size, entity_size, timer_size, bins_per_octave, octave_count)
      use simulation_state, only: progress, entity, timer, bin_bits, octaves
      !f2py threadsafe
      integer(c_int), intent(out) :: progress_size, entity_size, timer_size, bins_per_octave, octave_count
      type(progress) :: a_progress
      type(entity) :: an_entity
      type(timer) :: a_timer

      progress_size = storage_size(a_progress)/storage_size(1.0_c_double)
      entity_size = storage_size(an_entity)/storage_size(1.0_c_double)
      timer_size = storage_size(a_timer)/storage_size(1.0_c_double)
      bins_per_octave = 2**bin_bits
      octave_count = octaves
   end subroutine layout

   !> Go on with a simulation. `run_events` describes the arguments.
   subroutine advance(n_terms, crews, rows, admit_crews, admit_rows, states, wages, span_size, spans, customers, n_draws, &
                      state_size, entity_size, entities, timer_size, nodes, tally_size, periods, classes, bins, &
                      model, policy, admit, rate, holding, wage, timetable, last_span, due, work, patience, class_of, draws, &
                      owed, state, held_until, who, tree, sums, histogram, resumed, reason)
      use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
      use simulation_state, only: station, progress, terms, span, entity, tally, start_ups
      use simulation_events, only: run_events
      !f2py threadsafe
      !f2py intent(hide) n_terms, crews, rows, admit_crews, admit_rows, states, wages, span_size, spans, customers, n_draws
      !f2py intent(hide) state_size, entity_size, entities, timer_size, nodes, tally_size, periods, classes, bins
      integer(c_int), intent(in) :: n_terms, crews, rows, admit_crews, admit_rows, states, wages, span_size, spans, customers
      integer(c_int), intent(in) :: n_draws, state_size, entity_size, entities, timer_size, nodes, tally_size, periods
      integer(c_int), intent(in) :: classes, bins
      real(c_double), intent(in), target :: model(n_terms), timetable(span_size, spans), draws(n_draws), owed(classes)
      integer(c_int), intent(in), target :: policy(crews, rows), admit(admit_crews, admit_rows)
      real(c_double), intent(in) :: rate(states), holding(states), wage(wages)
      real(c_double), intent(in) :: due(customers), work(customers), patience(customers)
      integer(c_int), intent(in) :: class_of(customers)
      integer(c_long_long), intent(in) :: last_span
      real(c_double), intent(inout), target :: state(state_size), who(entity_size, entities), tree(timer_size, nodes)
      real(c_double), intent(inout), target :: held_until(wages), sums(tally_size, periods, classes), histogram(bins, 2)
      integer(c_int), intent(in) :: resumed
      integer(c_int), intent(out) :: reason
      type(station) :: s
      type(progress), pointer :: kept
      type(terms), pointer :: given
      type(span), pointer, contiguous :: all_spans(:)
      type(entity), pointer, contiguous :: all_entities(:)
      type(tally), pointer, contiguous :: all_sums(:, :)

      call c_f_pointer(c_loc(state), kept)
      call c_f_pointer(c_loc(model), given)
      call c_f_pointer(c_loc(timetable), all_spans, [spans])
      call c_f_pointer(c_loc(who), all_entities, [entities])
      call c_f_pointer(c_loc(tree), s%tree, [nodes])
      call c_f_pointer(c_loc(sums), all_sums, [periods, classes])
      s%is = kept
      s%model = given
      s%who(start_ups:) => all_entities
      s%sums(0:, 1:) => all_sums
      s%room = nodes/2
      s%histogram => histogram
      s%policy => policy
      s%admit => admit
      s%draws => draws
      s%owed => owed
      s%held_until(0:) => held_until
      call run_events(s, all_spans, last_span, rate, holding, wage, due, work, patience, class_of, resumed, reason)
      kept = s%is
   end subroutine advance
end module simulation
