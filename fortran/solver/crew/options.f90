!> What each action would cost, given the values of the next states. Holding n servers until the next event
!> has a value of its own, and the cost of getting to n is linear, so one pass finds every best switch.
module crew_options
   use kinds, only: wp, ip
   use crew_model, only: model_type
   implicit none(type, external)
   private
   public :: rounding_of, price_holding, new_offers, pass_layer

   real(wp), parameter, public :: margin = 32*epsilon(1.0_wp)  !! a saving below this share may be rounding
   real(wp), parameter, public :: no_offer = huge(1.0_wp)/4

   !> For each x, the best of the crews passed so far to switch to, and the value of holding it.
   type, public :: offers_type
      real(wp), allocatable :: crew(:), hold(:)
   end type offers_type

contains

   !> `v` is one layer's values with a zero at each end, and `floor` the least that counts as their size.
   pure subroutine rounding_of(v, floor, doubt)
      real(wp), contiguous, intent(in) :: v(-1:)
      real(wp), intent(in) :: floor
      real(wp), contiguous, intent(out) :: doubt(0:)
      integer :: x

      do x = 0, ubound(doubt, 1)
         doubt(x) = margin*(floor + abs(v(x - 1)) + abs(v(x)) + abs(v(x + 1)))
      end do
   end subroutine rounding_of

   !> The value of holding s servers until the next event, and whether to admit meanwhile.
   pure subroutine price_holding(model, discount, gain, s, v, hold, admit)
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, gain
      integer(ip), value :: s
      real(wp), contiguous, intent(in) :: v(-1:)
      real(wp), contiguous, intent(out) :: hold(0:)
      integer(ip), contiguous, intent(out) :: admit(0:)
      real(wp) :: down, refused
      integer(ip) :: x, last

      last = model%last
      do x = 0, last - 1
         down = departure(model, x, s)
         hold(x) = ((cost_rate(model, x, s, s) - gain) + down*v(x - 1) + model%arrival(x)*v(x + 1)) &
                   /(discount + down + model%arrival(x))
      end do
      hold(last) = no_offer
      admit = 1
      do x = merge(0, last, model%chooses), last
         down = departure(model, x, s)
         refused = (((cost_rate(model, x, s, s) + model%refusal(x)) - gain) + down*v(x - 1))/(discount + down)
         if (x < last .and. .not. refused < hold(x) - margin*(abs(v(x - 1)) + abs(v(x)) + abs(v(x + 1)))) cycle
         admit(x) = 0
         hold(x) = refused
      end do
   end subroutine price_holding

   pure function new_offers(model) result(offers)
      type(model_type), intent(in) :: model
      type(offers_type) :: offers

      allocate (offers%crew(0:model%last), source=real(model%least, wp))
      allocate (offers%hold(0:model%last), source=no_offer)
   end function new_offers

   !> Adds layer s to those passed, if its crew may be wanted, and gives the best switch to any of them from
   !> the next layer on, at `price` for each server. Of equal switches the shortest is taken.
   pure subroutine pass_layer(model, s, price, hold, crew, best, offer, target)
      type(model_type), intent(in) :: model
      integer(ip), intent(in) :: s
      real(wp), value :: price
      real(wp), intent(in) :: hold(0:model%last)
      real(wp), intent(inout) :: crew(0:model%last), best(0:model%last)  !! the two parts of `offers_type`
      real(wp), intent(out) :: offer(0:model%last)  !! rounded up
      integer(ip), intent(out) :: target(0:model%last)
      real(wp) :: here, barred, own, to, held, taken
      integer :: x

      here = s
      barred = merge(0.0_wp, 2*no_offer, s >= model%least .and. s <= model%top)
      do x = 0, model%last
         to = crew(x)
         held = best(x)
         own = hold(x) + barred
         taken = 0.5_wp + sign(0.5_wp, (held + price*abs(here - to)) - own)  ! 1 or 0: a branch would not vectorise
         to = taken*here + (1 - taken)*to
         held = taken*own + (1 - taken)*held
         crew(x) = to
         best(x) = held
         offer(x) = (held + price*(abs(here - to) + 1)) + margin*abs(held)
         target(x) = int(to, ip)
      end do
   end subroutine pass_layer

   include "rates.inc"
end module crew_options
