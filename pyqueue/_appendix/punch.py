"""Writes a card deck."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterable
from itertools import groupby
from typing import TYPE_CHECKING

from .._base import checks, destination
from .._base.errors import InputError, silenced
from .._base.text import PathLike
from .cards import DATA_COLUMNS
from .deck import Deck, parse_deck
from .programs import as_deck

if TYPE_CHECKING:
    from .._models.station import ServerControl


def write_deck(deck: Deck | ServerControl, path: PathLike, *, epsilon: float | None = None) -> None:
    """Write a card deck for the 1982 programs.

    The cards have at most 72 columns, and `read_deck` reads every number back to the
    same bits. With an EPS the deck is for successive approximation, and without one
    for policy improvement.

    Parameters
    ----------
    deck : Deck or ServerControl
        A deck from `read_deck`, or a finite, discounted model with no later keywords.
    path : str or path
        The file to write.
    epsilon : float, optional
        The EPS to write. By default it is the deck's; a model has none.

    Examples
    --------
    >>> import pyqueue as pq
    >>> from pathlib import Path
    >>> desk = pq.ServerControl(
    ...     arrival_rate=2, service_rate=1.25, capacity=3, holding_cost=1.5,
    ...     server_cost=[0, 1, 3], discount_rate=0.1,
    ... )
    >>> pq.write_deck(desk, "desk.deck")
    >>> print(Path("desk.deck").read_text(), end="")
    0.1 2 3 0. 1.25 2.
    0. 1. 3.
    0. 1.5 3. 4.5
    4*2.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: must be a file name, not {type(path).__name__}")
    deck = as_deck(deck)
    epsilon = deck.epsilon if epsilon is None else checks.number("epsilon", epsilon, least=0)
    cards = _first_cards(deck, epsilon)
    for values in (deck.server_cost, deck.holding_cost, deck.arrival_rate):
        cards += textwrap.wrap(" ".join(_runs(values.tolist())), DATA_COLUMNS, break_on_hyphens=False)
    text = "\n".join(cards) + "\n"
    with silenced():
        parse_deck(text, f"{os.fspath(path)} would not be a valid deck")
    destination.write_text(path, text)


def _first_cards(deck: Deck, epsilon: float | None) -> list[str]:
    """ALF MBAR K L, and then SR EPS GR. A reader finds a seventh value only on the card of the sixth."""
    sizes = f"{_real(deck.discount_rate)} {deck.max_servers} {deck.capacity} {_real(deck.lost_customer_cost)}"
    rates = " ".join(_real(x) for x in (deck.service_rate, epsilon, deck.turned_away_rate) if x is not None)
    return [card] if len(card := f"{sizes} {rates}") <= DATA_COLUMNS else [sizes, rates]


def _runs(values: Iterable[float]) -> Iterable[str]:
    """The values, with a repeat count for three or more that are equal."""
    for value, run in groupby(values):
        count = sum(1 for _ in run)
        yield from [f"{count}*{_real(value)}"] if count > 2 else [_real(value)] * count


def _real(value: float) -> str:
    """The fewest digits that read back to the same double."""
    text = repr(float(value))
    return text[:-1] if text.endswith(".0") else text
