"""A card deck: the four reads that open both listings, checked."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._frozen import Floats, Frozen
from .._text import PathLike, read_text
from .cards import CardReader, Read

MAX_DECK_SIZE = 1_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Deck(Frozen):
    """The contents of a card deck, as `read_deck` gives them."""

    discount_rate: float  # ALF
    lost_customer_cost: float  # L
    service_rate: float  # SR
    turned_away_rate: float  # GR
    epsilon: float | None  # EPS; None on a deck for policy improvement
    server_cost: Floats  # C
    holding_cost: Floats  # H
    arrival_rate: Floats  # ALND

    @property
    def capacity(self) -> int:
        """K."""
        return len(self.holding_cost) - 1

    @property
    def max_servers(self) -> int:
        """MBAR."""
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
    """Read a card deck; `-` is standard input.

    The first card is `ALF MBAR K L SR GR`, or `ALF MBAR K L SR EPS GR` for successive approximation.
    With `eps_last` it is `... GR EPS`, as Appendix I of the thesis describes it.
    """
    name, text = read_text(path)
    return parse_deck(text, name, eps_last)


def parse_deck(text: str, name: str, eps_last: bool = False) -> Deck:
    reader = CardReader(text, name)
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
    _refuse_decimal_comma(reader, read, names)

    def require(name: str, holds: bool, rule: str) -> None:
        if not holds:
            raise reader.error(read.cards[names.index(name)], name, f"is {head[name]:.12g}, but {rule}")

    require("ALF", head["ALF"] > 0, "the discount rate must be above 0")
    for name, least in (("MBAR", 0), ("K", 1)):
        require(name, head[name].is_integer(), "must be a whole number")
        require(name, head[name] >= least, f"must be at least {least}")
        require(name, head[name] <= MAX_DECK_SIZE, f"the limit for a deck is {MAX_DECK_SIZE:,}")
    for name in ("SR", "GR"):
        require(name, head[name] >= 0, "a rate cannot be negative")
    if "EPS" in head:
        require("EPS", head["EPS"] >= 0, "it cannot be negative")
        advice = "leave out --eps-last" if eps_last else "if the card ends 'GR EPS', use --eps-last"
        require("EPS", head["EPS"] > 0 or head["GR"] == 0, f"GR is {head['GR']:g}; {advice}")
    return head


def _refuse_decimal_comma(reader: CardReader, read: Read, names: list[str]) -> None:
    """The first read takes six values or seven, so its count cannot show that `180,5` is one number."""
    for card in {card.line: card for card in read.cards}.values():
        position = read.cards.index(card)
        groups = re.split(r",?\s+", card.text.strip())
        for group in groups:
            if position >= len(read.values) - 1:
                break
            is_pair = len(groups) > 1 and re.fullmatch(r"[+-]?\d+,\d+", group)
            could_be_one = len(read.values) == 7 and names[position] not in ("MBAR", "K")
            if is_pair and (could_be_one or (position == 0 and read.values[0] == 0)):
                cause = (
                    f"'{group}' is ambiguous: write a decimal comma as a point, or a blank between two values"
                )
                raise reader.error(card, names[position], cause)
            position += len([part for part in group.split(",") if part])
