"""The Markov chain of one tandem policy, with generator A, and linear systems in leak - A."""

import math
from typing import NamedTuple

import numpy as np

from ..._backend import core
from ..._frozen import Floats, Integers
from ..solution import EPS

QUICK_ELIMINATION = 3e6  # operations; below this, elimination beats multigrid
LONGEST_ELIMINATION = 2e9


class Chain(NamedTuple):
    extent: Integers
    rate: Floats  # rate[state, event]: arrivals, then each station's services

    def offsets(self) -> list[int]:
        """What each event adds to the number of the state."""
        strides = [math.prod(self.extent[axis + 1 :].tolist()) for axis in range(len(self.extent))]
        return [gain - loss for gain, loss in zip([*strides, 0], [0, *strides], strict=True)]

    def elimination_cost(self) -> float:
        return float(len(self.rate) * self.offsets()[0] ** 2)

    def times(self, x: Floats, transposed: bool = False) -> Floats:
        """A x, or its transpose times x."""
        result = np.zeros(len(x))
        for rate, offset in zip(self.rate.T, self.offsets(), strict=True):
            if transposed:
                result += np.roll(rate * x, offset) - rate * x
            else:
                result += rate * (np.roll(x, -offset) - x)
        return result

    def approximate(
        self, leak: Floats, right: Floats, reduction: float, *, direct: bool = False, transposed: bool = False
    ) -> Floats:
        """One solve, by elimination or by enough multigrid steps to shrink the residual by `reduction`."""
        steps = 30 if len(leak) < 300_000 else 10 if len(leak) < 3_000_000 else 5  # for memory and Ctrl-C
        direct = direct or self.elimination_cost() < QUICK_ELIMINATION
        return core.tandem.linear_solve(self.extent, self.rate, leak, right, transposed, direct, reduction, steps)[0]

    def solve(self, leak: Floats, right: Floats, transposed: bool = False) -> tuple[Floats, bool]:
        """The solution to rounding, and whether it was reached."""
        if self.elimination_cost() < LONGEST_ELIMINATION:
            x = self.approximate(leak, right, 0, direct=True, transposed=transposed)
            return x, bool(np.isfinite(x).all())
        x, fastest = np.zeros(len(right)), float((leak + self.rate.sum(1)).max())
        for _ in range(100):
            residual = right + self.times(x, transposed) - leak * x
            size = np.abs(residual).max()
            if size <= 8 * EPS * fastest * np.abs(x).max():
                return x, size <= 1e-6 * np.abs(right).max()
            x += self.approximate(leak + 1e-12 * fastest, residual, 1e-4, transposed=transposed)
        return x, False

    def stopped_at(self, states: "np.typing.NDArray[np.bool_]") -> "Chain":
        """The chain with no way out of these states."""
        rate = self.rate.copy(order="F")
        rate[states] = 0
        return Chain(self.extent, rate)
