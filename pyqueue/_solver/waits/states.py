"""The states of a station that matter to a wait."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._base.frozen import Flags, Floats, Integers
from ..traffic import Traffic

Indices: TypeAlias = NDArray[np.intp]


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
