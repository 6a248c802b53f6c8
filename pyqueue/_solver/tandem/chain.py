"""The Markov chain of one tandem policy, with generator Q."""

import math
from typing import NamedTuple

import numpy as np

from ..._base.backend import core
from ..._base.frozen import Flags, Floats, Integers
from ..solution import EPS


class TandemChain(NamedTuple):
    extent: Integers  # the number of states along each station's axis
    rate: Floats  # rate[state, move]: arrivals, then each station's services

    def offsets(self) -> list[int]:
        """What each move adds to the number of the state."""
        strides = [math.prod(self.extent[axis + 1 :].tolist()) for axis in range(len(self.extent))]
        return [enters - leaves for enters, leaves in zip([*strides, 0], [0, *strides], strict=True)]

    @property
    def max_total_rate(self) -> float:
        """An upper bound on the rate at which any state is left; 1 if no state is."""
        return float(self.rate.max(0).sum()) or 1.0

    def classes(self) -> tuple[Integers, Flags]:
        """Each state's closed class from 1, or 0 if transient; and whether the empty state leads to it."""
        label, reached = core.tandem.classes(self.extent, self.rate)
        return label, reached > 0

    def stopped_at(self, states: Flags) -> "TandemChain":
        """The chain with no way out of these states."""
        return TandemChain(self.extent, np.multiply(self.rate, ~states[:, None], order="F"))

    def times(self, x: Floats, transposed: bool = False) -> tuple[Floats, Floats]:
        """Q x, or x Q if `transposed`; and a bound on the rounding of each entry."""
        total, size = np.zeros(len(x)), np.zeros(len(x))
        for rate, offset in zip(self.rate.T, self.offsets(), strict=True):
            if transposed:
                outflow = rate * x
                terms = [np.roll(outflow, offset), -outflow]
            else:
                terms = [rate * (np.roll(x, -offset) - x)]
            for term in terms:
                total += term
                size += np.abs(term)
        return total, (len(self.extent) + 2) * EPS * size
