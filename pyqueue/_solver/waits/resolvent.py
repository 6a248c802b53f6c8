"""The tagged chain's resolvent, shift / (shift - Q): where it stands after an exponential time."""

from typing import NamedTuple

import numpy as np

from ..._base.backend import core
from ..._base.frozen import Floats
from .bounded import ROUNDOFF
from .links import links
from .tagged import TaggedChain

MOST_ENTRIES = 20_000_000  # in each of the two factors


class ResolventFactors(NamedTuple):
    """The LU factors of shift - Q, with the reciprocals of the pivots."""

    shift: float
    lower: Floats
    upper: Floats
    inverse: Floats


class Resolvent:
    """Multiplies distributions by the resolvent of one chain, at any shift.

    States are renumbered in falling order of place, which makes the matrix block triangular. `initial` and
    `start` follow that order.
    """

    def __init__(self, chain: TaggedChain) -> None:
        linked = links(chain)
        order = np.argsort(-linked.place, kind="stable")
        self.initial, self.start = chain.initial[order], linked.start[order]
        own = np.arange(len(order), dtype=np.int32)
        number = np.empty_like(own)
        number[order] = own
        target = number[linked.target[:, order]]
        reach = target[1:].max(axis=0)
        np.maximum.at(reach, target[1:].min(axis=0), own)
        width = np.maximum(np.maximum.accumulate(reach) - own, 0).astype(np.int64)
        self.entries = int(width.sum())
        self.work_to_solve = 25 * len(own) + 1.5 * self.entries + 25_000
        self.work_to_factorise = self.work_to_solve + float((width * width).sum()) / 2
        offset = np.append(0, width.cumsum()).astype(np.int32)
        self._chain = (
            np.asfortranarray(target),
            np.asfortranarray(linked.rate[:, order]),
            linked.end[order],
            offset,
        )
        self._roundoff = (chain.most_sources + 12) * ROUNDOFF

    def factorise(self, shift: float) -> ResolventFactors:
        """The factors at this shift, by the GTH algorithm."""
        factors = ResolventFactors(
            shift, np.empty(self.entries + 1), np.empty(self.entries + 1), np.empty(len(self.initial))
        )
        core.waits.factorise(*self._chain, *factors)
        return factors

    def apply(self, factors: ResolventFactors, share: Floats) -> tuple[Floats, float]:
        """`share` times the resolvent, and a bound on its backward error in the 1-norm."""
        product, residual, terms = core.waits.resolve(*self._chain, *factors, share)
        return product, residual + self._roundoff * terms
