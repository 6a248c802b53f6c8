"""The states of a station that matter to a wait.

In a long queue the policy no longer depends on the queue's length, which shortens the tagged chain.
The number behind a customer then matters only while it is small, so the chain stops counting at some point.
A customer who joins far enough back needs no chain at all. docs/methods/waits.md derives the two bounds.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._base.frozen import Flags, Floats, Integers
from ..traffic import Traffic

Indices: TypeAlias = NDArray[np.intp]
_UNSETTLED = 1e-15  # the probability with which each of the two cuts may be wrong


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

    def where(self, chosen: Flags | Indices) -> "States":
        """The chosen states."""
        return States._make(field[chosen] for field in self)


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


def probable(states: States, abandon_rate: float, admitted: float, tolerance: float) -> tuple[States, float]:
    """The states that remain when the rarest are left out, and a bound on the share of customers who meet
    one that was left out. That share is at most `tolerance`.

    A state is entered as often as it is left, and each time at most x customers meet it.
    """
    leaving = states.arrival + states.service + states.startup + abandon_rate * (states.x - states.busy)
    meeting = states.probability * leaving * (states.x + 1) / admitted
    size = np.frexp(np.clip(meeting, 2.0**-100, 1.0))[1] + 100
    kept = (np.bincount(size, meeting).cumsum() > tolerance)[size]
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


class LongQueue(NamedTuple):
    """The queue lengths at which the tagged chain is cut."""

    row: int  # from this many customers up, each column's crew and rates stay the same
    behind: int  # a customer with this many behind does not see a shorter queue than `row`
    place: int  # one who arrives to a later place keeps the last state's crew until served
    error: float  # the chance that either is untrue


def long_queue(states: States, abandon_rate: float) -> LongQueue | None:
    """Where the chain can be cut. None if the policy changes too far out, or too few arrive, for any cut."""
    final, last = _last_in_column(states), int(states.x[-1])
    # An event behind the customer also brings a new decision, which must be the same as the last.
    own, following, changes = final[states.j], final[states.column], states.busy == states.x
    for table in (states.column, states.busy, states.service, states.startup):
        changes |= (table != table[own]) | (table != table[following])
    row = int(states.x[changes].max(initial=states.x[0])) + 1
    if row >= last:
        return None
    start = np.searchsorted(states.x, row)
    needed, crew = max(row - int(states.busy[start:].min()), 0), int(states.busy[-1])
    unsettled = (states.j != states.j[-1]) | (states.column != states.j) | (states.startup > 0)
    settled = int(states.x[unsettled].max(initial=crew))
    fastest = float(states.service[-1]) + abandon_rate * (last - crew)  # of departures ahead
    # The bounds need a least arrival rate over the rows that they cover: half of them, or else all.
    for end in ((row + last) // 2, last):
        arrivals = states.arrival[start : np.searchsorted(states.x, end)]
        arrival = float(arrivals.min()) if len(arrivals) else 0.0
        behind = _enough_behind(needed, arrival, abandon_rate)
        if behind is None:
            continue
        gain = math.log1p((arrival / 2 - behind * abandon_rate) / fastest) if fastest else 0.0
        places = (behind * math.log(2) - math.log(_UNSETTLED)) / gain if gain else math.inf
        if (place := max(row + places + 1, settled)) + behind < end:
            return LongQueue(row, behind, int(place), 2 * _UNSETTLED)
        if end == last and (states.x - states.busy).max() > behind:
            return LongQueue(row, behind, last, _UNSETTLED)
    return None


def with_stand_ins(traffic: Traffic, states: States, long: LongQueue) -> States:
    """The states, with each column's last state repeated at every length that the shortened chain can reach.

    A customer whose followers are no longer counted is placed at a shorter queue than the true one. That
    state may have been too improbable to keep, but its crew and rates are those of the column's last state.
    """
    final = _last_in_column(states)
    final = final[(final >= 0) & (states.x[final] >= long.row)]
    top = np.minimum(np.minimum(states.x[final], long.place) + long.behind, states.x[-1])
    x, which = np.nonzero(np.arange(long.row, top.max() + 1)[:, None] <= top)
    far, x = states.where(final[which]), x + long.row
    arrival = traffic.arrival[x] * traffic.admit[x, far.j]
    far = far._replace(x=x, probability=traffic.probability[x, far.j], arrival=arrival)
    near = states.where(states.x < long.row)
    return States._make(np.append(getattr(near, name), getattr(far, name)) for name in States._fields)


def _last_in_column(states: States) -> Indices:
    """The index of each column's last state, or -1."""
    final = np.full(int(max(states.j.max(), states.column.max())) + 1, -1)
    np.maximum.at(final, states.j, np.arange(len(states.j)))
    return final


def _enough_behind(needed: int, arrival: float, abandon_rate: float) -> int | None:
    """The number behind a customer that almost surely stays at `needed` or more until it leaves the queue.

    None if those behind give up so fast, against the rate of arrivals, that no number will do.
    """
    if not abandon_rate:
        return needed
    behind, falls = needed, 1.0
    while 4 * behind * abandon_rate < arrival:
        if behind * falls <= _UNSETTLED:
            return behind
        falls *= behind * abandon_rate / arrival
        behind += 1
    return None
