"""The chain of one tagged customer: its place k in the order of arrival, and the station's (x, j).

The chain ends when the customer gives up, or first finds k <= busy[x, j].
"""

from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._frozen import Floats, Integers
from ..traffic import Traffic
from .long_queue import LongQueue, with_stand_ins
from .states import Indices, States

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
    furthest = long.place if long else int(states.x[-1])
    queued = float((states.probability * (states.x - states.busy))[states.x <= furthest].sum())
    if long:
        states = with_stand_ins(traffic, states, long)
    lowest = states.busy + np.intp(1)
    if long:
        lowest = np.where(states.x >= long.row, np.maximum(lowest, states.x - long.behind), lowest)
    places = np.maximum(np.minimum(states.x, furthest) - lowest + 1, 0)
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

    def find(x: Indices, j: Integers) -> tuple[Indices, Integers]:
        """The base and the busy servers of each (x, j). If it was left out, no k is a state or served."""
        key = x * columns + j
        at = np.minimum(np.searchsorted(keys, key), len(keys) - 1)
        known = keys[at] == key
        return np.where(known, base[at], -2 * rows), np.where(known, states.busy[at], -1)

    entry = find(entries.x, entries.j)[0] + entries.x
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
        (states.arrival.repeat(places) * counted, k, states.x + 1, states.column),
        (states.startup.repeat(places), k, states.x, states.column + 1),
    )
    target, rate = np.empty((size, MOVES), np.int32), np.empty((size, MOVES))
    start, end = np.zeros(size), np.full(size, float(theta))
    for move, (speed, place, x, j) in enumerate(moves):
        number, busy = find(x, j)
        number, started = number.repeat(places) + place, place <= busy.repeat(places)
        goes_on = ~started & (number >= 0) & (speed > 0)
        target[:, move], rate[:, move] = np.where(goes_on, number, own), speed * goes_on
        start += speed * started
        end += speed * ~goes_on
    mean_time = queued / admitted / float(initial.sum())  # Little's law
    return Chain(initial, k.astype(np.int32), target, rate, start, end, mean_time)
