"""The tagged chain's resolvent, shift / (shift - Q): where it stands after an exponential time."""

from typing import NamedTuple

import numpy as np

from ..._backend import core
from ..._frozen import Floats
from .estimate import ROUNDOFF
from .tagged import Chain

MOST_ENTRIES = 20_000_000  # in each of the two factors


class Factors(NamedTuple):
    shift: float
    lower: Floats
    upper: Floats
    inverse: Floats


class Resolvent:
    """It numbers the states in falling order of place; `order` gives their numbers in the chain."""

    def __init__(self, chain: Chain) -> None:
        self.order = np.argsort(-chain.place, kind="stable")
        own = np.arange(len(self.order), dtype=np.int32)
        number = np.empty_like(own)
        number[self.order] = own
        target = number[chain.target[self.order]]
        reach = target[:, 1:].max(axis=1)
        np.maximum.at(reach, target[:, 1:].min(axis=1), own)
        width = np.maximum(np.maximum.accumulate(reach) - own, 0).astype(np.int64)
        self.entries = int(width.sum())
        self.work_to_solve = 8 * len(own) + self.entries / 2 + 8000
        self.work_to_factorise = self.work_to_solve + float((width * width).sum()) / 8
        offset = np.append(0, width.cumsum()).astype(np.int32)
        self._chain = (target.T, chain.rate[self.order].T, chain.end[self.order], offset)
        self._roundoff = (chain.most_sources + 12) * ROUNDOFF

    def factorise(self, shift: float) -> Factors:
        factors = Factors(
            shift, np.empty(self.entries + 1), np.empty(self.entries + 1), np.empty(len(self.order))
        )
        core.waits.factorise(*self._chain, *factors)
        return factors

    def apply(self, factors: Factors, share: Floats) -> tuple[Floats, float]:
        """The product, and a bound on the 1-norm of the change in `share` that would make it exact."""
        product, residual, terms = core.waits.resolve(*self._chain, *factors, share)
        return product, residual + self._roundoff * terms
