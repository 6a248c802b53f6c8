"""The states of a station that matter to a wait, and where among them the crew is as good as fixed."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._frozen import Flags, Floats, Integers
from ..traffic import Traffic

Indices: TypeAlias = NDArray[np.intp]

NEGLIGIBLE = 1e-12  # the share of customers who may meet a state that is left out
_UNSETTLED = 1e-15  # the chance that a customer taken to keep the long queue's crew does not


class States(NamedTuple):
    """Some of a Traffic's states, in order of x and then j."""

    x: Indices
    j: Indices
    probability: Floats
    arrival: Floats  # the rate of those let in
    column: Integers
    busy: Integers
    service: Floats
    startup: Floats

    def where(self, chosen: Flags) -> "States":
        return States._make(field[chosen] for field in self)


class LongQueue(NamedTuple):
    """From `row` customers up the crew is one and the same, so those behind matter only while few."""

    row: int
    behind: int  # a customer with this many behind keeps that crew until served
    position: int  # and so does one who arrives to a later place than this
    error: float  # the chance that either does not


def occupied(traffic: Traffic) -> States:
    """The states that have any probability. With one column the fields are views, at no cost."""
    positive = traffic.probability > 0
    columns = positive.shape[1]
    at: tuple[slice, int] | tuple[Indices, Indices]
    if columns == 1:
        first, end = int(positive.argmax()), len(positive) - int(positive[::-1].argmax())
        x, at = np.arange(first, end), (slice(first, end), 0)
        j = np.broadcast_to(np.intp(0), len(x))
    else:
        x, j = at = np.divmod(np.flatnonzero(positive), columns)
    arrival = traffic.arrival[at[0]] * traffic.admit[at]
    rest = (traffic.column[at], traffic.busy[at], traffic.service[at], traffic.startup[at])
    return States(x, j, traffic.probability[at], arrival, *rest)


def probable(states: States, abandon_rate: float, admitted: float) -> tuple[States, float]:
    """Leave out the states that almost no customer meets; also give the share who do.

    A state is entered as often as it is left, and each time at most x customers meet it.
    """
    leaving = states.arrival + states.service + states.startup + abandon_rate * (states.x - states.busy)
    meeting = states.probability * leaving * (states.x + 1) / admitted
    size = np.frexp(np.clip(meeting, 2.0**-100, 1.0))[1] + 100
    kept = (np.bincount(size, meeting).cumsum() > NEGLIGIBLE)[size]
    return states.where(kept), float(meeting[~kept].sum())


def is_fixed(states: States) -> bool:
    """Whether all who wait do so behind the crew of the last state."""
    crew = states.busy[-1]
    queued = int(np.searchsorted(states.x, crew, side="right"))
    return bool(
        (states.busy[:queued] == states.x[:queued]).all()
        and (states.busy[queued:] == crew).all()
        and (states.service[queued:] == states.service[-1]).all()
    )


def long_queue(states: States, abandon_rate: float) -> LongQueue | None:
    """Find the last run of rows with one crew, if it is long enough to help. docs/methods/waits.md
    derives the two bounds."""
    crew, last = int(states.busy[-1]), int(states.x[-1])
    same = (states.j == states.j[-1]) & (states.column == states.j) & (states.startup == 0)
    same &= (states.busy == crew) & (states.service == states.service[-1]) & (states.x > crew)
    same[1:] &= np.diff(states.x) == 1
    same[0] = False
    start = int(np.flatnonzero(~same)[-1]) + 1
    if start == len(same):
        return None
    row = int(states.x[start])
    # The bounds need a least arrival rate; the later half of the run may end in a full room.
    arrivals = states.arrival[start : (start + len(same) + 1) // 2]
    arrival = float(arrivals.min())
    behind, falls_back = row - crew, 1.0 if abandon_rate else 0.0
    while 4 * behind * abandon_rate < arrival and behind * falls_back > _UNSETTLED:
        falls_back *= behind * abandon_rate / arrival
        behind += 1
    if 4 * behind * abandon_rate >= arrival:
        return None
    fastest = float(states.service[-1]) + abandon_rate * (last - crew)
    if not fastest:
        return None
    gain = math.log1p((arrival / 2 - behind * abandon_rate) / fastest)
    places = (behind * math.log(2) - math.log(_UNSETTLED)) / gain
    if places + 1 + behind >= len(arrivals):
        return None
    return LongQueue(row, behind, row + math.ceil(places), 2 * _UNSETTLED)
