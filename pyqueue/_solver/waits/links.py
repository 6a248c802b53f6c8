"""The tagged chain written out state by state, for the methods that cannot work by runs."""

from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats, Integers
from .states import Indices
from .tagged import TaggedChain

MOST_LINKED_STATES = 2_000_000


class Links(NamedTuple):
    """The moves of each state of a tagged chain."""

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
