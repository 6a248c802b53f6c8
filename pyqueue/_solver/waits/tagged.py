"""The chain of one tagged customer: its place k in the order of arrival, and the station's (x, j).

The chain ends when the customer gives up, or first finds k <= busy[x, j].
"""

from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._frozen import Floats, Integers
from ..traffic import Traffic
from .states import Indices, LongQueue, States

MOST_STATES = 5_000_000
MOVES = 4  # a departure ahead, which alone changes k; one behind; an arrival; a start-up


class Chain(NamedTuple):
    initial: Floats  # the share of customers who begin in each state
    place: Integers
    target: Integers  # [state, move]; the state itself, at rate 0, if the move ends the chain
    rate: Floats  # [state, move]
    start: Floats  # the rate at which service starts
    end: Floats  # at which the chain ends: by that, by giving up, or in an improbable state
    mean_time: float  # roughly, until it ends

    @property
    def total_rate(self) -> Floats:
        return np.asarray(self.rate @ np.ones(MOVES) + self.end)

    @property
    def most_sources(self) -> int:
        """The most moves that lead to one state, and so the most terms in one sum."""
        return int(np.bincount(self.target[self.rate > 0], minlength=1).max())


class Entries(NamedTuple):
    """The arrivals who must wait: the state that each makes, and its share of all who are let in."""

    x: Indices
    j: Integers
    share: Floats


def tagged_chain(
    traffic: Traffic, states: States, entries: Entries, long: LongQueue | None, admitted: float
) -> Chain | None:
    """The chain over these states, or None if no one waits in them."""
    lowest, highest = states.busy + np.intp(1), states.x
    if long:
        lowest = np.where(states.x >= long.row, np.maximum(lowest, states.x - long.behind), lowest)
        highest = np.minimum(highest, long.position)
    kept = lowest <= highest
    states, lowest, places = states.where(kept), lowest[kept], (highest - lowest + 1)[kept]
    size = int(places.sum())
    if size > MOST_STATES:
        raise InputError(
            f"waiting times: a customer can be in {size:,} probable states (place in the queue, queue "
            f"length and crew), and the limit is {MOST_STATES:,}"
        )
    if not size:
        return None
    rows, columns = traffic.busy.shape
    keys = states.x * columns + states.j
    base = places.cumsum() - places - lowest  # a state's number, less k

    def find(x: Indices, j: Integers) -> Indices:
        """The base of each (x, j), or so little that no k makes it a number."""
        key = x * columns + j
        at = np.minimum(np.searchsorted(keys, key), len(keys) - 1)
        return np.asarray(np.where(keys[at] == key, base[at], -2 * rows))

    entry = find(entries.x, entries.j) + entries.x
    initial = np.bincount(entry[entry >= 0], entries.share[entry >= 0], size).astype(float)
    if not initial.any():
        return None

    own = np.arange(size)
    k = own - base.repeat(places)
    behind, theta = states.x.repeat(places) - k, traffic.abandon_rate
    counted = (behind < long.behind) | (behind + k < long.row) if long else True
    ahead = states.service.repeat(places) + theta * (k - 1 - states.busy.repeat(places))
    moves = (
        (ahead, k - 1, states.x - 1, states.column),
        (theta * behind * counted, k, states.x - 1, states.column),
        (states.arrival.repeat(places) * counted, k, np.minimum(states.x + 1, rows - 1), states.column),
        (states.startup.repeat(places), k, states.x, np.minimum(states.column + 1, columns - 1)),
    )
    target, rate = np.empty((size, MOVES), np.int32), np.empty((size, MOVES))
    start, end = np.zeros(size), np.full(size, float(theta))
    for move, (speed, place, x, j) in enumerate(moves):
        started = place <= traffic.busy[x, j].repeat(places)
        number = find(x, j).repeat(places) + place
        goes_on = ~started & (number >= 0) & (speed > 0)
        target[:, move], rate[:, move] = np.where(goes_on, number, own), speed * goes_on
        start += speed * started
        end += speed * ~goes_on
    mean_time = float((states.probability * places).sum() / admitted / initial.sum())  # Little's law
    return Chain(initial, k.astype(np.int32), target, rate, start, end, mean_time)
