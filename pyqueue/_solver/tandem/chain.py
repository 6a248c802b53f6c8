"""The Markov chain of one tandem policy, with generator A, and linear systems in leak - A."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._backend import core
from ..._frozen import Floats, Integers
from ..solution import EPS


class Chain(NamedTuple):
    extent: Integers
    rate: Floats  # rate[state, event]: arrivals, then each station's services

    def offsets(self) -> list[int]:
        """What each event adds to the number of the state."""
        strides = [math.prod(self.extent[axis + 1 :].tolist()) for axis in range(len(self.extent))]
        return [gain - loss for gain, loss in zip([*strides, 0], [0, *strides], strict=True)]

    @property
    def _band(self) -> int:
        """The half width of the matrix when the longest axis is the outermost."""
        return len(self.rate) // int(self.extent.max())

    @property
    def quick_to_eliminate(self) -> bool:
        """Whether elimination beats multigrid."""
        return self._band <= 32

    @property
    def can_eliminate(self) -> bool:
        """Whether elimination takes seconds and a gigabyte at most."""
        entries = len(self.rate) * self._band
        return self.quick_to_eliminate or (entries < 6e7 and entries * self._band < 1e10)

    @property
    def multigrid_rounds(self) -> int:
        """How long to persist with multigrid before turning to elimination, or giving up."""
        return 0 if self._band <= 64 and self.can_eliminate else 12 if self.can_eliminate else 100

    def times(self, x: Floats, transposed: bool = False) -> Floats:
        """A x, or its transpose times x."""
        result = np.zeros(len(x))
        for rate, offset in zip(self.rate.T, self.offsets(), strict=True):
            if transposed:
                result += np.roll(rate * x, offset) - rate * x
            else:
                result += rate * (np.roll(x, -offset) - x)
        return result

    def eliminate(self, leak: Floats, right: Floats, transposed: bool = False) -> Floats:
        order = np.argsort(-self.extent, kind="stable").astype(np.int32)
        states = np.arange(len(leak)).reshape(self.extent).transpose(order).ravel()
        x = np.empty(len(leak))
        x[states] = core.tandem.linear_solve(
            self.extent[order],
            order + 1,
            self.rate[states],
            leak[states],
            right[states],
            transposed,
            True,
            0,
            1,
        )
        return x

    def approximate(self, leak: Floats, right: Floats, reduction: float, transposed: bool = False) -> Floats:
        """Multigrid steps, until the residual has shrunk by `reduction` or their number is up."""
        steps = 30 if len(leak) < 300_000 else 10 if len(leak) < 3_000_000 else 5  # for memory and Ctrl-C
        stations = np.arange(1, len(self.extent) + 1, dtype=np.int32)
        return core.tandem.linear_solve(
            self.extent, stations, self.rate, leak, right, transposed, False, reduction, steps
        )

    def solve(self, leak: Floats, right: Floats, transposed: bool = False) -> tuple[Floats, bool]:
        """The solution to rounding, and whether it was reached."""
        x, fastest = np.zeros(len(right)), float((leak + self.rate.sum(1)).max())
        for _ in range(self.multigrid_rounds):
            residual = right + self.times(x, transposed) - leak * x
            size = np.abs(residual).max()
            if size <= min(8 * EPS * fastest * np.abs(x).max(), 1e-6 * np.abs(right).max()):
                return x, True
            x += self.approximate(leak + 1e-12 * fastest, residual, 1e-4, transposed)
        if not self.can_eliminate:
            return x, False
        x = self.eliminate(leak, right, transposed)
        return x, bool(np.isfinite(x).all())

    def stopped_at(self, states: NDArray[np.bool_]) -> "Chain":
        """The chain with no way out of these states."""
        rate = self.rate.copy(order="F")
        rate[states] = 0
        return Chain(self.extent, rate)
