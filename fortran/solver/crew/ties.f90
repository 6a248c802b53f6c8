!> Chooses among the actions that are equally good: the crew changes as little as it can, and arrivals are admitted.
!>
!> All such actions have the same values, so the policy need not be evaluated again.
module crew_ties
   use kinds, only: wp, ip
   use crew_model, only: model_type, max_total_rate
   use crew_switching, only: value_of_keeping, relative_rounding
   use crew_savings, only: admit_while_calling
   implicit none(type, external)
   private
   public :: prefer_keeping, prefer_keeping_by

contains

   !> Changes an optimal policy to keep the crew, and to admit, wherever that is as good to within rounding.
   pure subroutine prefer_keeping(model, discount, gain, value, policy, admit)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      real(wp), contiguous, intent(in) :: value(0:, 0:)  !! of the policy, net of `gain`
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:), admit(0:, 0:)
      real(wp), allocatable :: v(:), keep(:)
      integer(ip), allocatable :: admit_if_kept(:, :)  ! without admission control, one column serves for every layer
      real(wp) :: least_size
      integer(ip) :: s, last_column

      last_column = merge(model%max_s, 0, model%admission_control)
      allocate (v(-1:model%max_x + 1), keep(0:model%max_x), source=0.0_wp)
      allocate (admit_if_kept(0:model%max_x, 0:last_column))
      least_size = abs(gain)/(discount + max_total_rate(model))
      do s = model%min_crew, model%max_crew
         v(0:model%max_x) = value(:, s)
         call value_of_keeping(model, discount, gain, s, v, keep, admit_if_kept(:, min(s, last_column)))
         policy(:, s) = merge(s, policy(:, s), is_tie(keep, value(:, s), least_size))
      end do
      call settle_the_rest(model, admit_if_kept, value, least_size, policy, admit)
   end subroutine prefer_keeping

   !> The same for value iteration, which has its own values of keeping each crew.
   pure subroutine prefer_keeping_by(model, keep, admit_if_kept, value, policy, admit)
      type(model_type), intent(in) :: model
      real(wp), contiguous, intent(in) :: keep(0:, 0:), value(0:, 0:)
      integer(ip), contiguous, intent(in) :: admit_if_kept(0:, 0:)
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:), admit(0:, 0:)
      integer(ip) :: s

      do s = model%min_crew, model%max_crew
         policy(:, s) = merge(s, policy(:, s), is_tie(keep(:, s), value(:, s), 0.0_wp))
      end do
      call settle_the_rest(model, admit_if_kept, value, 0.0_wp, policy, admit)
   end subroutine prefer_keeping_by

   !> Once it is known which states keep their crew, shortens the other states' switches and decides whom to admit.
   pure subroutine settle_the_rest(model, admit_if_kept, value, least_size, policy, admit)
      type(model_type), intent(in) :: model
      integer(ip), contiguous, intent(in) :: admit_if_kept(0:, 0:)  !! read only under admission control
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      real(wp), intent(in) :: least_size
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:), admit(0:, 0:)
      integer(ip) :: x, s, ready

      call shorten_switches(value, model%stop_cost, least_size, 1, policy)
      if (.not. model%delayed) call shorten_switches(value, model%start_cost, least_size, -1, policy)
      if (.not. model%admission_control) return
      do s = 0, model%max_s
         do x = 0, model%max_x
            ready = ready_servers(model, s, policy(x, s))
            if (ready < policy(x, s)) then
               admit(x, s) = admit_while_calling(model, value(:, s), x)
            else
               admit(x, s) = admit_if_kept(x, ready)
            end if
         end do
      end do
   end subroutine settle_the_rest

   !> Where a switch passes a crew that is kept, ends the switch at that crew if it is as good.
   pure subroutine shorten_switches(value, unit_cost, least_size, direction, policy)
      real(wp), contiguous, intent(in) :: value(0:, 0:)
      real(wp), intent(in) :: unit_cost, least_size
      integer(ip), value :: direction  !! 1 for the switches down, which are met on the way up; -1 for those up
      integer(ip), contiguous, intent(inout) :: policy(0:, 0:)
      integer(ip) :: x, s, first, crew

      first = merge(0, ubound(policy, 2), direction > 0)
      do s = first + direction, ubound(policy, 2) - first, direction
         if (minval(direction*(policy(:, s) - policy(:, s - direction))) >= 0) cycle  ! the usual case, which vectorises
         do x = 0, ubound(policy, 1)
            crew = policy(x, s - direction)
            if (direction*(crew - policy(x, s)) <= 0 .or. direction*(s - crew) <= 0 .or. policy(x, crew) /= crew) cycle
            if (is_tie(value(x, crew) + unit_cost*abs(s - crew), value(x, s), least_size)) policy(x, s) = crew
         end do
      end do
   end subroutine shorten_switches

   !> Whether the value of another action exceeds the optimal value by no more than rounding.
   elemental logical function is_tie(other, optimal, least_size)
      real(wp), intent(in) :: other, optimal
      real(wp), intent(in) :: least_size  !! for its rounding, a value counts as at least this large

      is_tie = other - optimal <= relative_rounding*(least_size + 2*abs(optimal))
   end function is_tie

   include "rates.inc"
end module crew_ties
