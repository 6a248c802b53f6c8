"""The tagged chain by uniformisation: a step at each tick of a Poisson clock as fast as its fastest state.

Only two numbers are kept of each step, the shares served and still waiting. Any time's figures are
their means over the number of ticks, so later questions reuse the steps of earlier ones.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._backend import core
from ..._frozen import Floats
from .counts import counts, likely_range
from .estimate import ROUNDOFF, SUM_ROUNDOFF, Estimate
from .tagged import Chain

_FINISHED = 1e-15  # the chain has ended when no greater share still waits
_DROPPED = 1e-24  # a step passes over a state with a smaller share
_WORK_PER_CALL = 3e7  # so that Ctrl-C is seen
_BLOCK = 512  # the kernel adds in blocks of this many terms


class Ticks(NamedTuple):
    """The shares after each number of ticks, for as long as a question needs or the chain lasts."""

    clock: float
    served_by: Floats
    waiting_at: Floats
    error: float

    def served(self, time: float) -> Estimate:
        return self._mean(self.served_by, time)

    def waiting(self, time: float) -> Estimate:
        return self._mean(self.waiting_at, time)

    def _mean(self, shares: Floats, time: float) -> Estimate:
        ticks = counts(self.clock, 0, time, len(shares))
        if not len(ticks.chance):
            return Estimate(float(shares[-1]), self.error)
        value, error = ticks.mean(shares.take(np.arange(ticks.first, ticks.end), mode="clip"))
        return Estimate(value, error + self.error)


class Uniformised:
    def __init__(self, chain: Chain, fortran: bool) -> None:
        total, size = chain.total_rate, len(chain.initial)
        self._clock = float(total.max()) * (1 + 8 * ROUNDOFF) or 1.0
        self.work_per_step = size + 30 if fortran else 6 * size + 5000
        self._fortran, self._target = fortran, chain.target
        self._move, self._start = chain.rate / self._clock, chain.start / self._clock
        self._stay = 1 - total / self._clock
        self._step_roundoff = (chain.most_sources + 16) * ROUNDOFF
        self._sum_roundoff = (min(size, _BLOCK) + size // _BLOCK) * ROUNDOFF + SUM_ROUNDOFF
        # Replaced whole, so that neither Ctrl-C nor another thread can leave half a step.
        self._progress = (chain.initial, np.zeros(1), np.array([chain.initial.sum()]))

    def steps(self, time: float) -> float:
        """How many it takes to reach this time, unless the chain ends first."""
        return likely_range(self._clock, 0, time)[1] // 1 if self._clock * time < 1e18 else math.inf

    def reach(self, time: float, most_work: float) -> Ticks | None:
        """Step on as far as this time needs, if the work allowed is enough."""
        needed = self.steps(time)
        last = int(min(needed, most_work // self.work_per_step))
        share, served, waiting = self._progress
        while len(waiting) <= last and waiting[-1] > _FINISHED:
            batch = min(last + 1 - len(waiting), len(waiting) + 256, _WORK_PER_CALL / self.work_per_step)
            share, started, left = self._advance(share, math.ceil(batch))
            served = np.append(served[:-1], np.append(served[-1], started).cumsum())
            waiting = np.append(waiting, left)
            self._progress = share, served, waiting
        served, waiting = served[: last + 1], waiting[: last + 1]
        if last < needed and waiting[-1] > _FINISHED:
            return None
        # A step's rounding is in proportion to the share still waiting, and later steps do not enlarge it.
        error = self._step_roundoff * float(waiting.sum()) + 2 * _FINISHED
        error += self._sum_roundoff * waiting[0] + len(served) * (
            ROUNDOFF * served[-1] + _DROPPED * len(share)
        )
        return Ticks(self._clock, served, waiting, float(error))

    def _advance(self, share: Floats, steps: int) -> tuple[Floats, Floats, Floats]:
        """The new shares; then the totals that start in each step, and wait after it, until the end."""
        if self._fortran:
            share = share.copy()
            started, waiting, steps = core.waits.uniformised_steps(
                self._target.T, self._move.T, self._stay, self._start, _DROPPED, _FINISHED, steps, share
            )
            return share, started[:steps], waiting[:steps]
        started, waiting = np.empty(steps), np.empty(steps)
        target, move = self._target.T.astype(np.intp, order="C").ravel(), self._move.T.copy()
        for step in range(steps):
            share = np.where(share < _DROPPED, 0.0, share)
            started[step] = (self._start * share).sum()
            share = self._stay * share + np.bincount(target, (move * share).ravel(), len(share))
            waiting[step] = share.sum()
            if waiting[step] <= _FINISHED:
                break
        return share, started[: step + 1], waiting[: step + 1]
