!> The data of the four reads that open both listings.
module appendix_deck
   use kinds, only: wp
   implicit none(type, external)
   private
   public :: deck_type, new_deck

   type :: deck_type
      integer :: capacity                       !! K
      integer :: max_servers                    !! MIN(K, MBAR): no state can use more
      real(wp) :: discount_rate                 !! ALF
      real(wp) :: lost_customer_cost            !! L
      real(wp) :: service_rate                  !! SR
      real(wp) :: turned_away_rate              !! GR
      real(wp), allocatable :: server_cost(:)   !! C(0:MBAR)
      real(wp), allocatable :: holding_cost(:)  !! H(0:K)
      real(wp), allocatable :: arrival_rate(:)  !! ALND(0:K)
   end type deck_type

contains

   pure function new_deck(cards, capacity) result(deck)
      real(wp), intent(in) :: cards(:)  !! ALF, L, SR, GR, then C, H and ALND
      integer, intent(in) :: capacity
      type(deck_type) :: deck
      integer :: last_cost

      last_cost = size(cards) - 2*(capacity + 1)
      deck%capacity = capacity
      deck%max_servers = min(capacity, last_cost - 5)
      deck%discount_rate = cards(1)
      deck%lost_customer_cost = cards(2)
      deck%service_rate = cards(3)
      deck%turned_away_rate = cards(4)
      allocate (deck%server_cost(0:last_cost - 5), source=cards(5:last_cost))
      allocate (deck%holding_cost(0:capacity), source=cards(last_cost + 1:last_cost + capacity + 1))
      allocate (deck%arrival_rate(0:capacity), source=cards(last_cost + capacity + 2:))
   end function new_deck
end module appendix_deck
