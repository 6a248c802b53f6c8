!> Solves (I - P) v = c and its transpose, for a substochastic matrix P, by the GTH algorithm.
!>
!> Each pivot is the sum of the chances of leaving its state, so nothing is subtracted, and rare moves keep their
!> digits. The factors are ragged rows. Row k holds the multipliers of L before column k, the pivot in column k, and
!> the rest of U after it. The signs are dropped, so no entry is negative.
module review_envelope
   use kinds, only: ip, wp
   use review_ragged, only: add_multiple, add_row, first, last, origin, row_times
   implicit none(type, external)
   private
   public :: eliminate_row, solve, solve_transposed

   real(wp), parameter, public :: least_mass = 1.0e-30_wp  !! a smaller probability is treated as 0

contains

   !> Compute row k of the factors. All earlier rows must have been computed.
   !>
   !> P holds the moves among some of the states of a larger chain. Its row k is `scale` times one row of that chain's
   !> ragged matrix, `entries`. A move to a state that is not in P counts as leaving P, and so does being killed.
   pure subroutine eliminate_row(k, source, entries, column, scale, span, factors, leaving)
      integer(ip), intent(in) :: k
      integer(ip), intent(in) :: source(3)                !! the span of the row to be read from `entries`
      real(wp), intent(in), contiguous :: entries(0:)     !! the larger chain's transition probabilities
      integer(ip), intent(in), contiguous :: column(0:)   !! each state's column in P, or -1 for a state that is not in P
      real(wp), intent(in) :: scale                       !! the probability of not being killed during a move
      integer(ip), intent(in), contiguous :: span(:, 0:)  !! the span of each row of the factors; it includes the diagonal,
                                                          !! and ends no further left than the span of the row above
      real(wp), intent(inout), contiguous :: factors(0:)  !! row k must be 0 on entry
      real(wp), intent(inout), contiguous :: leaving(0:)  !! entry k comes in as the probability of being killed, and goes out
                                                          !! as the probability of leaving P before reaching a row from k on
      integer(ip) :: y, j, row, earlier
      real(wp) :: multiplier

      row = span(origin, k)
      do y = source(first), source(last)
         if (column(y) < 0) then
            leaving(k) = leaving(k) + scale*entries(source(origin) + y)
         else
            factors(row + column(y)) = scale*entries(source(origin) + y)
         end if
      end do
      do j = span(first, k), k - 1
         earlier = span(origin, j)
         if (factors(row + j) < least_mass) then
            factors(row + j) = 0
            cycle
         end if
         multiplier = factors(row + j)/factors(earlier + j)
         factors(row + j) = multiplier
         leaving(k) = leaving(k) + multiplier*leaving(j)
         call add_multiple(span(last, j) - j, multiplier, factors(earlier + j + 1:earlier + span(last, j)), &
                           factors(row + j + 1:row + span(last, j)))
      end do
      factors(row + k) = leaving(k) + sum(factors(row + k + 1:row + span(last, k)))
   end subroutine eliminate_row

   !> Overwrite c with v = (I - P)**-1 c, for the rows from `low` to `high`, which must form a diagonal block of P.
   pure subroutine solve(span, factors, low, high, v)
      integer(ip), intent(in), contiguous :: span(:, 0:)
      integer(ip), intent(in) :: low, high
      real(wp), intent(in), contiguous :: factors(0:)
      real(wp), intent(inout), contiguous :: v(0:)
      integer(ip) :: k

      do k = low, high
         v(k) = v(k) + row_times(lower(span(:, k), k), factors, v)
      end do
      do k = high, low, -1
         v(k) = (v(k) + row_times(upper(span(:, k), k), factors, v))/factors(span(origin, k) + k)
      end do
   end subroutine solve

   !> Overwrite p, the probability of starting in each state, with p (I - P)**-1, the mean number of visits to each.
   pure subroutine solve_transposed(span, factors, low, high, p)
      integer(ip), intent(in), contiguous :: span(:, 0:)
      real(wp), intent(in), contiguous :: factors(0:)
      integer(ip), intent(inout) :: low, high  !! p is 0 outside this range, which widens as p spreads
      real(wp), intent(inout), contiguous :: p(0:)
      integer(ip) :: k

      k = low
      do while (k <= high)
         if (p(k) >= least_mass) then
            p(k) = p(k)/factors(span(origin, k) + k)
            call add_row(upper(span(:, k), k), factors, (p(k)), p)
            high = max(high, span(last, k))
         end if
         k = k + 1
      end do
      k = high
      do while (k >= low)
         if (p(k) >= least_mass) then
            call add_row(lower(span(:, k), k), factors, (p(k)), p)
            low = min(low, span(first, k))
         end if
         k = k - 1
      end do
   end subroutine solve_transposed

   !> The span of row k before its diagonal.
   pure function lower(span, k)
      integer(ip), intent(in) :: span(3), k
      integer(ip) :: lower(3)

      lower = [span(first), k - 1, span(origin)]
   end function lower

   !> The span of row k after its diagonal.
   pure function upper(span, k)
      integer(ip), intent(in) :: span(3), k
      integer(ip) :: upper(3)

      upper = [k + 1, span(last), span(origin)]
   end function upper
end module review_envelope
