!> Where one layer should stay and where it should jump, given what each choice saves on the values in hand.
!> Plain improvement widens a run of staying states by one at a time, as only at its edge does staying look
!> better. Eliminating along the run gives the exact saving of staying one state longer, and so moves the
!> edge any distance; substituting back narrows the run where jumping saves more (Brennan and Schwartz).
module crew_stopping
   use kinds, only: wp, ip
   use crew_model, only: model_type
   implicit none(type, external)
   private
   public :: new_choices, choose

   type, public :: choices_type
      real(wp), allocatable :: stay(:), jump(:)        !! the saving of each, if no other state changed
      real(wp), allocatable :: doubt(:)                !! the rounding of either
      integer(ip), allocatable :: wanted(:), admit(:)  !! the action if the state stays
      logical, allocatable :: stays(:)
      real(wp), allocatable :: saving(:)               !! at least, with a zero at each end
      real(wp), allocatable :: known(:), share(:)      !! a saving is known + share times the next one's
   end type choices_type

contains

   pure function new_choices(last) result(layer)
      integer(ip), intent(in) :: last
      type(choices_type) :: layer

      allocate (layer%stay(0:last), layer%jump(0:last), layer%doubt(0:last), layer%known(0:last), layer%share(0:last))
      allocate (layer%wanted(0:last), layer%admit(0:last), layer%stays(0:last))
      allocate (layer%saving(-1:last + 1), source=0.0_wp)
   end function new_choices

   !> `stays` comes in true wherever staying is no worse than the old action, and `saving` as each state's alone.
   pure subroutine choose(layer, model, discount, s, noise)
      type(choices_type), intent(inout) :: layer
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount
      real(wp), intent(in) :: noise  !! the largest doubt in the layer, which elimination carries along
      integer(ip), intent(in) :: s
      integer(ip) :: x, first, last, runs

      first = findloc(layer%stays, .true., 1) - 1
      if (first < 0) return
      last = findloc(layer%stays, .true., 1, back=.true.) - 1
      runs = 0
      x = first
      do while (x <= last)
         if (layer%stays(x)) then
            call settle_run(layer, model, discount, noise, s, 1, x)
            runs = runs + 1
         end if
         x = x + 1
      end do
      if (runs == 1 .and. layer%stays(0)) return
      x = x - 1
      do while (x >= first)
         if (layer%stays(x)) call settle_run(layer, model, discount, noise, s, -1, x)
         x = x - 1
      end do
   end subroutine choose

   !> Follows the run that starts at x, and leaves x at its end.
   pure subroutine settle_run(layer, model, discount, noise, s, step, x)
      type(choices_type), intent(inout) :: layer
      type(model_type), intent(in) :: model
      real(wp), intent(in) :: discount, noise
      integer(ip), intent(in) :: s, step
      integer(ip), intent(inout) :: x
      real(wp) :: known, escape, up, down, leak, back, out, time, saving
      integer(ip) :: start, y

      start = x
      known = layer%saving(x - step)
      escape = 1
      do y = start, merge(model%last, 0, step > 0), step
         up = model%arrival(y)*layer%admit(y)
         down = departure(model, y, s)
         leak = discount + model%startup*(layer%wanted(y) - s)
         back = merge(down, up, step > 0)
         out = leak + back*escape
         time = 1/(out + merge(up, down, step > 0))
         escape = out*time
         known = (layer%stay(y)*(leak + up + down) + back*known)*time
         layer%known(y) = known
         layer%share(y) = merge(up, down, step > 0)*time
         if (.not. layer%stays(y)) then
            if (.not. known + layer%share(y)*layer%saving(y + step) > layer%saving(y) + noise) exit
         end if
         x = y
      end do
      saving = layer%saving(x + step)
      do y = x, start, -step
         saving = layer%known(y) + layer%share(y)*saving
         layer%stays(y) = .not. layer%jump(y) > saving + layer%doubt(y)
         if (.not. layer%stays(y)) saving = layer%jump(y)
         layer%saving(y) = saving
      end do
   end subroutine settle_run

   include "rates.inc"
end module crew_stopping
