!> The data of the four reads that open both listings.
module appendix_deck
   use kinds, only: wp
   use appendix_number, only: number
   implicit none(type, external)
   private
   public :: deck_type, new_deck

   type :: deck_type
      integer :: capacity                           !! K
      integer :: max_servers                        !! MBAR
      type(number) :: discount_rate                 !! ALF
      type(number) :: lost_customer_cost            !! L
      type(number) :: service_rate                  !! SR
      type(number) :: turned_away_rate              !! GR
      type(number), allocatable :: server_cost(:)   !! C(0:MBAR)
      type(number), allocatable :: holding_cost(:)  !! H(0:K)
      type(number), allocatable :: arrival_rate(:)  !! ALND(0:K)
   end type deck_type

contains

   pure function new_deck(cards, capacity) result(deck)
      real(wp), intent(in) :: cards(:)  !! ALF, L, SR, GR, then C, H and ALND
      integer, intent(in) :: capacity
      type(deck_type) :: deck
      integer :: last_cost

      last_cost = size(cards) - 2*(capacity + 1)
      deck%capacity = capacity
      deck%max_servers = last_cost - 5
      deck%discount_rate%raw = cards(1)
      deck%lost_customer_cost%raw = cards(2)
      deck%service_rate%raw = cards(3)
      deck%turned_away_rate%raw = cards(4)
      allocate (deck%server_cost(0:deck%max_servers), deck%holding_cost(0:capacity), deck%arrival_rate(0:capacity))
      deck%server_cost%raw = cards(5:last_cost)
      deck%holding_cost%raw = cards(last_cost + 1:last_cost + capacity + 1)
      deck%arrival_rate%raw = cards(last_cost + capacity + 2:)
   end function new_deck
end module appendix_deck
