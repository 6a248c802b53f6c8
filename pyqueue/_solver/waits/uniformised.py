"""The tagged chain by uniformisation: a step at each tick of a Poisson clock as fast as its fastest state.

Only two numbers are kept of each step, the shares served and still waiting. Any time's figures are
their means over the number of ticks, so later questions reuse the steps of earlier ones.
"""

import math

import numpy as np

from ..._backend import core
from ..._frozen import Floats
from .counts import counts, likely_range
from .estimate import ROUNDOFF, Estimate
from .limits import FINISHED, WORK_PER_CALL, sum_roundoff
from .tagged import Chain

_DROPPED = 1e-26  # the kernel passes over a state with less probability


class Uniformised:
    def __init__(self, chain: Chain, fortran: bool) -> None:
        total = chain.total_rate
        self.clock = float(total.max()) * (1 + 8 * ROUNDOFF) or 1.0
        self.work_per_step = len(total) + 30 if fortran else 10 * len(total) + 5000
        self._fortran, self._target = fortran, chain.target
        self._move, self._start = chain.rate / self.clock, chain.start / self.clock
        self._stay = 1 - total / self.clock
        self._step_roundoff = (chain.most_sources + 16) * ROUNDOFF
        self._share = chain.initial.copy()
        self._served, self._waiting = np.zeros(1), np.array([chain.initial.sum()])

    def steps(self, time: float) -> float:
        """How many it takes to reach this time, unless the chain ends first."""
        return likely_range(self.clock, 0, time)[1] + 1 if self.clock * time < 1e18 else math.inf

    def reach(self, time: float, most_work: float) -> bool:
        """Step on as far as this time needs, and say whether that was possible."""
        needed, most = self.steps(time), most_work // self.work_per_step
        while (done := len(self._waiting) - 1) < min(needed, most) and self._waiting[-1] > FINISHED:
            batch = min(needed - done, most - done, done + 64, WORK_PER_CALL / self.work_per_step)
            started, waiting = self._advance(math.ceil(batch))
            self._served = np.append(self._served, np.append(self._served[-1], started).cumsum()[1:])
            self._waiting = np.append(self._waiting, waiting)
        return needed <= most or (self._waiting[-1] <= FINISHED and done <= most)

    def served(self, time: float) -> Estimate:
        return self._mean(self._served, time)

    def waiting(self, time: float) -> Estimate:
        return self._mean(self._waiting, time)

    def _mean(self, by_step: Floats, time: float) -> Estimate:
        last = int(min(len(by_step) - 1, self.steps(time)))
        ticks = counts(self.clock, 0, time, last + 1) if time < math.inf else None
        if ticks and len(ticks.chance):
            value, error = ticks.mean(by_step[np.minimum(np.arange(ticks.first, ticks.end), last)], 1.0)
        else:
            value, error = float(by_step[last]), 0.0
        # A step's rounding is in proportion to the share still waiting, and later steps do not enlarge it.
        error += self._step_roundoff * float(self._waiting[: last + 1].sum())
        error += (sum_roundoff(len(self._share)) + last * ROUNDOFF) * value
        return Estimate(value, error + _DROPPED * last * len(self._share) + 2 * FINISHED)

    def _advance(self, steps: int) -> tuple[Floats, Floats]:
        """The shares that start in each further step, and that wait after it; fewer if the chain ends."""
        if self._fortran:
            started, waiting, steps = core.waits.uniformised_steps(
                self._target.T, self._move.T, self._stay, self._start, _DROPPED, FINISHED, steps, self._share
            )
            return started[:steps], waiting[:steps]
        started, waiting = np.empty(steps), np.empty(steps)
        target = self._target.ravel().astype(np.intp)
        for step in range(steps):
            share = np.where(self._share < _DROPPED, 0.0, self._share)
            moved = np.bincount(target, (self._move * share[:, None]).ravel(), len(share))
            self._share = self._stay * share + moved
            started[step], waiting[step] = (self._start * share).sum(), self._share.sum()
            if waiting[step] <= FINISHED:
                break
        return started[: step + 1], waiting[: step + 1]
