!> Where one layer should stay, and how, and where it should jump. Plain improvement moves the edge of a run of
!> like actions by one state at a time, as only there does a change look better. Eliminating along the run gives
!> the exact saving of carrying its action one state further, and so moves the edge any distance; substituting
!> back cuts the run short where jumping saves more (Brennan and Schwartz).
module crew_stopping
   use kinds, only: wp, ip
   use crew_model, only: model_type
   implicit none(type, external)
   private
   public :: new_choices, staying_saves, choose

   type, public :: choices_type
      real(wp) :: discount, gain
      integer(ip) :: s
      real(wp), allocatable :: v(:), above(:)          !! the values of this layer, with a zero at each end, and the next
      real(wp), allocatable :: stay(:), jump(:)        !! the saving of each, if no other state changed
      real(wp), allocatable :: doubt(:)                !! the rounding of either
      real(wp) :: noise                                !! the largest doubt, which elimination may carry anywhere
      integer(ip), allocatable :: wanted(:), admit(:)  !! the action if the state stays
      logical, allocatable :: stays(:)
      integer(ip) :: first, final                      !! no state outside these stays
      real(wp), allocatable :: saving(:)               !! at least, with a zero at each end
      real(wp), allocatable :: known(:), share(:)      !! a saving is known + share times the next one's
   end type choices_type

   !> One state of a run, with those behind it eliminated.
   type :: link_type
      real(wp) :: known, share
      real(wp) :: escape  !! 1 - share, found without subtraction
   end type link_type

contains

   pure function new_choices(last, discount, gain) result(layer)
      integer(ip), intent(in) :: last
      real(wp), intent(in) :: discount, gain
      type(choices_type) :: layer

      layer%discount = discount
      layer%gain = gain
      allocate (layer%stay(0:last), layer%jump(0:last), layer%doubt(0:last), layer%known(0:last), layer%share(0:last))
      allocate (layer%wanted(0:last), layer%admit(0:last), layer%stays(0:last))
      allocate (layer%saving(-1:last + 1), layer%v(-1:last + 1), layer%above(0:last), source=0.0_wp)
   end function new_choices

   !> What state x saves by wanting this crew, of at least s, until the next event.
   pure real(wp) function staying_saves(layer, model, x, wanted, admit) result(saving)
      type(choices_type), intent(in) :: layer
      type(model_type), intent(in) :: model
      integer(ip), value :: x, wanted, admit
      real(wp) :: up, down, called, rate

      up = model%arrival(x)*admit
      down = departure(model, x, layer%s)
      called = model%startup*(wanted - layer%s)
      rate = (cost_rate(model, x, layer%s, wanted) + model%refusal(x)*(1 - admit)) - layer%gain
      rate = rate + called*(model%start + layer%above(x)) + down*layer%v(x - 1) + up*layer%v(x + 1)
      saving = layer%v(x) - rate/(layer%discount + called + down + up)
   end function staying_saves

   !> `stays` comes in true wherever staying is no worse than the old action, and `saving` as each state's alone.
   pure subroutine choose(layer, model)
      type(choices_type), intent(inout) :: layer
      type(model_type), intent(in) :: model
      integer(ip) :: x, runs

      layer%first = max(findloc(layer%stays, .true., 1) - 1, 0)
      layer%final = findloc(layer%stays, .true., 1, back=.true.) - 1
      runs = 0
      x = layer%first
      do while (x <= layer%final)
         if (layer%stays(x)) then
            call settle_run(layer, model, 1, x)
            runs = runs + 1
         end if
         x = x + 1
      end do
      layer%final = x - 1
      if (runs == 1 .and. layer%stays(0) .and. .not. (model%startup > 0 .or. model%chooses)) return  ! no edge faces down
      x = layer%final
      do while (x >= layer%first)
         if (layer%stays(x)) call settle_run(layer, model, -1, x)
         x = x - 1
      end do
      layer%first = x + 1
   end subroutine choose

   !> Follows the run that starts at x, and leaves x at its end.
   pure subroutine settle_run(layer, model, step, x)
      type(choices_type), intent(inout) :: layer
      type(model_type), intent(in) :: model
      integer(ip), value :: step
      integer(ip), intent(inout) :: x
      type(link_type) :: behind, here
      real(wp) :: saving
      integer(ip) :: start, y

      start = x
      behind = link_type(layer%saving(x - step), 0.0_wp, 1.0_wp)
      do y = start, merge(model%last, 0, step > 0), step
         ! A long stay multiplies the rounding of each saving, so that of a new action is rounded down.
         if (.not. layer%stays(y)) layer%stay(y) = layer%stay(y) - layer%doubt(y)
         here = linked(layer, model, step, behind, y, layer%wanted(y), layer%admit(y), layer%stay(y))
         if (y /= start) then
            if (layer%wanted(y) /= layer%wanted(x) .or. layer%admit(y) /= layer%admit(x)) then
               call try_neighbours_action(layer, model, step, behind, y, here)
            end if
         end if
         if (.not. layer%stays(y)) then
            if (.not. here%known + here%share*layer%saving(y + step) > layer%saving(y) + layer%noise) exit
         end if
         layer%known(y) = here%known
         layer%share(y) = here%share
         behind = here
         x = y
      end do
      saving = layer%saving(x + step)
      do y = x, start, -step
         saving = layer%known(y) + layer%share(y)*saving
         layer%stays(y) = .not. layer%jump(y) > max(saving, 0.0_wp) + layer%doubt(y)
         if (.not. layer%stays(y)) saving = layer%jump(y)
         layer%saving(y) = saving
      end do
   end subroutine settle_run

   pure subroutine try_neighbours_action(layer, model, step, behind, x, here)
      type(choices_type), intent(inout) :: layer
      type(model_type), intent(in) :: model
      integer(ip), value :: step, x
      type(link_type), intent(in) :: behind
      type(link_type), intent(inout) :: here
      type(link_type) :: other
      real(wp) :: stay, ahead
      integer(ip) :: wanted, admit

      wanted = layer%wanted(x - step)
      admit = merge(layer%admit(x - step), layer%admit(x), model%chooses .and. x < model%last)
      if (wanted == layer%wanted(x) .and. admit == layer%admit(x)) return
      stay = staying_saves(layer, model, x, wanted, admit) - layer%doubt(x)
      other = linked(layer, model, step, behind, x, wanted, admit, stay)
      ahead = layer%saving(x + step)
      if (.not. other%known + other%share*ahead > here%known + here%share*ahead + layer%noise) return
      here = other
      layer%stay(x) = stay
      layer%wanted(x) = wanted
      layer%admit(x) = admit
   end subroutine try_neighbours_action

   pure function linked(layer, model, step, behind, x, wanted, admit, stay) result(link)
      type(choices_type), intent(in) :: layer
      type(model_type), intent(in) :: model
      integer(ip), value :: step, x, wanted, admit
      type(link_type), intent(in) :: behind
      real(wp), value :: stay
      type(link_type) :: link
      real(wp) :: up, down, leak, back, ahead, out, time

      up = model%arrival(x)*admit
      down = departure(model, x, layer%s)
      leak = layer%discount + model%startup*(wanted - layer%s)
      back = merge(down, up, step > 0)
      ahead = merge(up, down, step > 0)
      out = leak + back*behind%escape
      time = 1/(out + ahead)
      link = link_type((stay*(leak + up + down) + back*behind%known)*time, ahead*time, out*time)
   end function linked

   include "rates.inc"
end module crew_stopping
