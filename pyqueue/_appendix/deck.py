"""A card deck: the four reads that open both listings, checked."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.errors import InputError, warn
from .._base.frozen import Floats, Frozen
from .._base.text import PathLike, read_text
from .ambiguities import Ambiguity, ambiguities, counted_remark
from .cards import split_cards
from .reads import CardReader

MAX_DECK_SIZE = 1_000_000

_MOST_READINGS = 8  # each costs a pass through the deck, and a first card has fewer


@dataclass(frozen=True, eq=False, kw_only=True)
class Deck(Frozen):
    """The contents of a card deck, as `read_deck` gives them.

    Attributes
    ----------
    discount_rate : float
        ALF, the continuous discount rate.
    lost_customer_cost : float
        L, the cost of each arrival who finds the system full.
    service_rate : float
        SR, the rate of one server.
    turned_away_rate : float
        GR, the arrival rate when the system is full.
    epsilon : float or None
        EPS, the stopping tolerance; None on a deck for policy improvement.
    server_cost : ndarray
        C, the cost per unit time of each crew from 0.
    holding_cost : ndarray
        H, the cost per unit time of each queue length from 0.
    arrival_rate : ndarray
        ALND, the arrival rate at each queue length from 0.

    Examples
    --------
    >>> import pyqueue as pq
    >>> from pathlib import Path
    >>> _ = Path("small.deck").write_text("0.1 2 3 4 1.25 1\\n0 1 3\\n0 1.5 4 7.5\\n2 2 1.5 0\\n")
    >>> deck = pq.read_deck("small.deck")
    >>> deck.service_rate, deck.epsilon
    (1.25, None)
    """

    discount_rate: float
    lost_customer_cost: float
    service_rate: float
    turned_away_rate: float
    epsilon: float | None
    server_cost: Floats
    holding_cost: Floats
    arrival_rate: Floats

    @property
    def capacity(self) -> int:
        """The most customers present.

        Returns
        -------
        int
            K, in the listings.

        Examples
        --------
        >>> import pyqueue as pq
        >>> from pathlib import Path
        >>> _ = Path("small.deck").write_text("0.1 2 3 4 1.25 1\\n0 1 3\\n0 1.5 4 7.5\\n2 2 1.5 0\\n")
        >>> deck = pq.read_deck("small.deck")
        >>> deck.capacity
        3
        """
        return len(self.holding_cost) - 1

    @property
    def max_servers(self) -> int:
        """The largest crew.

        Returns
        -------
        int
            MBAR, in the listings.

        Examples
        --------
        >>> import pyqueue as pq
        >>> from pathlib import Path
        >>> _ = Path("small.deck").write_text("0.1 2 3 4 1.25 1\\n0 1 3\\n0 1.5 4 7.5\\n2 2 1.5 0\\n")
        >>> deck = pq.read_deck("small.deck")
        >>> deck.max_servers
        2
        """
        return len(self.server_cost) - 1

    @cached_property
    def _cards(self) -> Floats:
        """All the real numbers in one array, as the Fortran gateway takes them."""
        head = self.discount_rate, self.lost_customer_cost, self.service_rate, self.turned_away_rate
        return np.concatenate([head, self.server_cost, self.holding_cost, self.arrival_rate])

    @cached_property
    def _largest(self) -> float:
        return float(np.abs(self._cards).max())


def read_deck(path: PathLike, *, eps_last: bool = False) -> Deck:
    """Read a card deck, as the 1982 programs would.

    The first card is ``ALF MBAR K L SR GR``, or ``ALF MBAR K L SR EPS GR`` for
    successive approximation. Then come the lists C, H and ALND.

    Parameters
    ----------
    path : str or path
        The file; "-" is standard input.
    eps_last : bool, default: False
        Whether the first card ends ``GR EPS``, as Appendix I describes it.

    Returns
    -------
    Deck
        The values, checked. An ambiguous deck raises `InputError`.

    Examples
    --------
    >>> import pyqueue as pq
    >>> from pathlib import Path
    >>> _ = Path("small.deck").write_text("0.1 2 3 4 1.25 1\\n0 1 3\\n0 1.5 4 7.5\\n2 2 1.5 0\\n")
    >>> deck = pq.read_deck("small.deck")
    >>> deck.discount_rate, deck.server_cost.tolist()
    (0.1, [0.0, 1.0, 3.0])
    """
    name, text = read_text(path)
    return parse_deck(text, name, eps_last)


def parse_deck(text: str, name: str, eps_last: bool = False) -> Deck:
    """The deck as Fortran would read it, unless it is also valid in another reading."""
    cards, titles = split_cards(text)
    reader = CardReader(cards, titles, name)

    def refuse(found: Ambiguity) -> InputError:
        return reader.error(found.card, reader.labels[found.read](found.position), found.refusal)

    def is_valid(found: Ambiguity, other: str) -> bool:
        changed = [card._replace(text=other) if card is found.card else card for card in cards]
        try:
            _read(CardReader(changed, [], name), eps_last)
        except InputError:
            return False
        return True

    try:
        deck, failure = _read(reader, eps_last), ""
    except InputError as error:
        deck, failure = None, str(error)
    found = ambiguities(reader.reads)
    for each in found:
        if each.certain:
            raise refuse(each)
    if deck is None:
        raise InputError(failure + (f" (line {found[0].card.line} {found[0].hint})" if found else ""))
    for each in [each for each in found if each.read == 0 or each.keeps_count][:_MOST_READINGS]:
        if any(is_valid(each, other) for other in each.others):
            raise refuse(each)
    if deck.epsilon is not None and (remark := counted_remark(reader.reads[0])):
        warn(
            f"{name}, line {reader.reads[0][-1].line}: the number in '{remark}' is read as a seventh value; "
            "put a / where the remark begins"
        )
    if _looks_swapped(deck):
        warn(
            f"{name}, line {reader.reads[0][-1].line}: EPS and GR look swapped, since "
            f"EPS = {deck.epsilon:g} is like the arrival rates and GR = {deck.turned_away_rate:g} is not; "
            + _swap_advice(eps_last)
        )
    return deck


def _looks_swapped(deck: Deck) -> bool:
    """Whether EPS is within a factor of 2 of the range of the arrival rates, and GR is not."""
    rates = deck.arrival_rate[deck.arrival_rate > 0]
    if not (deck.epsilon and deck.turned_away_rate and rates.size):
        return False
    low, high = float(rates.min()) / 2, float(rates.max()) * 2
    return low <= deck.epsilon <= high and not low <= deck.turned_away_rate <= high


def _swap_advice(eps_last: bool) -> str:
    return "leave out --eps-last" if eps_last else "if the card ends 'GR EPS', use --eps-last"


def _read(reader: CardReader, eps_last: bool) -> Deck:
    head = _read_head(reader, eps_last)
    servers, states = int(head["MBAR"]) + 1, int(head["K"]) + 1
    costs = reader.read(servers, "server cost C({})".format, "server costs (MBAR+1)")
    holding = reader.read(states, "holding cost H({})".format, "holding costs (K+1)")
    arrivals = reader.read(states, "arrival rate ALND({})".format, "arrival rates (K+1)")
    reader.finish(f"ALND({states - 1})")
    for x, rate in enumerate(arrivals.values):
        if rate < 0:
            cause = f"a rate cannot be negative, but is {rate:g}"
            raise reader.error(arrivals.cards[x], f"arrival rate ALND({x})", cause)
    return Deck(
        discount_rate=head["ALF"],
        lost_customer_cost=head["L"],
        service_rate=head["SR"],
        turned_away_rate=head["GR"],
        epsilon=head.get("EPS"),
        server_cost=np.array(costs.values),
        holding_cost=np.array(holding.values),
        arrival_rate=np.array(arrivals.values),
    )


def _read_head(reader: CardReader, eps_last: bool) -> dict[str, float]:
    names = ["ALF", "MBAR", "K", "L", "SR", "GR", "EPS"]
    read = reader.read(6, names.__getitem__, "values ALF MBAR K L SR [EPS] GR", optional=1)
    if len(read.values) == 7 and not eps_last:
        names[5:] = "EPS", "GR"
    head = dict(zip(names, read.values, strict=False))

    def require(name: str, holds: bool, rule: str) -> None:
        if not holds:
            cause = f"is {head[name]:.12g}, but {rule}{reader.title_hint()}"
            raise reader.error(read.cards[names.index(name)], name, cause)

    require("ALF", head["ALF"] > 0, "the discount rate must be above 0")
    for name, least in (("MBAR", 0), ("K", 1)):
        require(name, head[name].is_integer(), "must be a whole number")
        require(name, head[name] >= least, f"must be at least {least}")
        require(name, head[name] <= MAX_DECK_SIZE, f"the limit for a deck is {MAX_DECK_SIZE:,}")
    for name in ("SR", "GR"):
        require(name, head[name] >= 0, "a rate cannot be negative")
    if "EPS" in head:
        require("EPS", head["EPS"] >= 0, "it cannot be negative")
        require("EPS", head["EPS"] > 0 or head["GR"] == 0, f"GR is {head['GR']:g}; {_swap_advice(eps_last)}")
    return head
