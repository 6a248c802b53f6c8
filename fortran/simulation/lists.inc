! The circular lists of entities, and the supply of draws.

   !> Add a new entity to a list, behind one who is in it or heads it.
   subroutine join(s, ahead, new)
      type(station), intent(inout) :: s
      integer(ip), value :: ahead
      integer(ip), intent(out) :: new

      if (s%is%unused > 0) then
         new = s%is%unused
         s%is%unused = s%who(new)%after
      else
         s%is%ever_used = s%is%ever_used + 1
         new = s%is%ever_used
      end if
      s%is%in_use = s%is%in_use + 1
      s%who(new)%timer = never
      s%who(new)%before = ahead
      s%who(new)%after = s%who(ahead)%after
      s%who(s%who(ahead)%after)%before = new
      s%who(ahead)%after = new
   end subroutine join

   !> Take an entity out of its list, and free it unless it is `kept`.
   subroutine leave(s, i, kept)
      type(station), intent(inout) :: s
      integer(ip), value :: i
      logical, value :: kept

      s%who(s%who(i)%before)%after = s%who(i)%after
      s%who(s%who(i)%after)%before = s%who(i)%before
      if (kept) then  ! as a list of its own, from which it can leave later
         s%who(i)%before = i
         s%who(i)%after = i
      else
         s%who(i)%after = s%is%unused
         s%is%unused = i
         s%is%in_use = s%is%in_use - 1
      end if
   end subroutine leave

   !> Use up the next of the draws.
   subroutine take_draw(s, draw)
      type(station), intent(inout) :: s
      real(wp), intent(out) :: draw

      s%is%drawn = s%is%drawn + 1
      draw = s%draws(s%is%drawn)
   end subroutine take_draw
