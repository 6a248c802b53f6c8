"""The chain of one tagged customer: its place k in the order of arrival, and the station's (x, j).

The chain ends when the customer gives up, or first finds k <= busy[x, j]. The places of one (x, j) make
a run of consecutive states. There are four moves: a departure ahead, which alone changes k; a departure
behind; an arrival; and a start-up.
"""

from typing import NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._base.frozen import Flags, Floats, Integers
from ..traffic import Traffic
from .states import Indices, LongQueue, States, with_stand_ins

MOST_STATES = 40_000_000
MOST_LINKED_STATES = 2_000_000


class TaggedChain(NamedTuple):
    """The generator and the starting distribution of the chain, as tables by run or by [run, move].

    At place k a move has the rate `rate + slope * (k - origin)`.
    """

    lowest: Indices  # the first place of the run
    places: Indices  # how many it has
    base: Indices  # a state's number, less k
    busy: Integers
    to: Indices  # the run that a move leads to; -1 if that was left out, or the move never happens
    first: Indices  # the lowest place at which it happens
    origin: Indices
    rate: Floats
    slope: Floats  # by move alone
    total_rate: Floats  # [run, 0] at the lowest place, and [run, 1] at the others
    abandon_rate: float
    initial: Floats  # by state: the share of customers who begin there
    mean_time: float  # roughly, until it ends

    @property
    def fastest(self) -> float:
        """The highest rate at which any state is left."""
        return float(self.total_rate[self.places > 0].max())

    @property
    def most_sources(self) -> int:
        """The most moves that lead to one state, and so the most terms in one sum."""
        return int(np.bincount(self.to[self.to >= 0], minlength=1).max())


class Entries(NamedTuple):
    """The arrivals who must wait: the state that each makes, and its share of all who are let in."""

    x: Indices
    j: Integers
    share: Floats


def tagged_chain(
    traffic: Traffic, states: States, entries: Entries, long: LongQueue | None, admitted: float, effort: float
) -> TaggedChain | None:
    """The chain over these states, or None if no one waits in them."""
    furthest = long.place if long else int(states.x[-1])
    queued = float((states.probability * (states.x - states.busy))[states.x <= furthest].sum())
    if long:
        states = with_stand_ins(traffic, states, long)
    x, busy, column, theta = states.x, states.busy, states.column, float(traffic.abandon_rate)
    uncounted = np.where(x >= long.row, x - long.behind, 0) if long else 0  # the place with enough behind
    lowest = np.maximum(busy + 1, uncounted).astype(np.intp)
    places = np.maximum(np.minimum(x, furthest) - lowest + 1, 0)
    size, base = int(places.sum()), places.cumsum() - places - lowest
    if size > effort * MOST_STATES:
        raise InputError(
            f"waiting times: a customer can be in {size:,} probable states (place in the queue, queue "
            f"length and crew), and the limit is {effort * MOST_STATES:,.0f}"
        )
    columns = traffic.busy.shape[1]
    keys = x * columns + states.j

    def find(x: Indices, j: Integers, happens: Flags | bool = True) -> Indices:
        """The run of each state (x, j), or -1 if it was left out or the move never `happens`."""
        key = x * columns + j
        at = np.minimum(np.searchsorted(keys, key), len(keys) - 1)
        return np.asarray(np.where((keys[at] == key) & happens, at, -1))

    entry = find(entries.x, entries.j)
    known = entry >= 0
    if not known.any():
        return None
    initial = np.bincount((base[entry] + entries.x)[known], entries.share[known], size).astype(
        float, copy=False
    )

    counted, waits = lowest + (lowest == uncounted), places > 0
    to = (
        find(x - 1, column, waits),
        find(x - 1, column, waits & (theta > 0)),
        find(x + 1, column, waits & (states.arrival > 0)),
        find(x, column + 1, waits & (states.startup > 0)),
    )
    own = states.service + states.startup
    total = own + states.arrival + theta * (x - busy)
    return TaggedChain(
        lowest=lowest,
        places=places,
        base=base,
        busy=busy,
        to=np.column_stack(to),
        first=np.column_stack((lowest, counted, counted, lowest)),
        origin=np.column_stack((busy + 1, x, x, x)),
        rate=np.column_stack((states.service, np.zeros(len(x)), states.arrival, states.startup)),
        slope=np.array([theta, -theta, 0, 0]),
        total_rate=np.column_stack((np.where(counted > lowest, own + theta * (lowest - busy), total), total)),
        abandon_rate=theta,
        initial=initial,
        mean_time=queued / admitted / float(entries.share[known].sum()),  # Little's law
    )


class Links(NamedTuple):
    """A tagged chain written out state by state, for the methods that cannot work by runs."""

    place: Indices
    target: Integers  # [move, state]; the state itself, at rate 0, if the move ends the chain
    rate: Floats  # [move, state]
    start: Floats  # the rate at which service starts
    end: Floats  # at which the chain ends: by that, by giving up, or in an improbable state


def links(chain: TaggedChain) -> Links:
    """The chain with each run expanded into its places."""
    own, run = np.arange(len(chain.initial)), np.arange(len(chain.places)).repeat(chain.places)
    k, shape = own - chain.base[run], (len(chain.slope), len(own))
    target, rate = np.empty(shape, np.int32), np.empty(shape)
    start, end = np.zeros(len(own)), np.full(len(own), chain.abandon_rate)
    for move, slope in enumerate(chain.slope):
        speed = (chain.rate[run, move] + slope * (k - chain.origin[run, move])) * (
            k >= chain.first[run, move]
        )
        to, place = chain.to[run, move], k - (move == 0)
        started = (to >= 0) & (place <= chain.busy[to])
        goes_on = (to >= 0) & ~started & (speed > 0)
        target[move], rate[move] = np.where(goes_on, chain.base[to] + place, own), speed * goes_on
        start += speed * started
        end += speed * ~goes_on
    return Links(k, target, rate, start, end)
