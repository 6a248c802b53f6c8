"""The tagged chain by uniformisation: a step at each tick of a Poisson clock as fast as its fastest state.

Only two numbers are kept of each step, the shares served and still waiting. Any time's figures are
their means over the number of ticks, so later questions reuse the steps of earlier ones.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.backend import core
from ..._base.frozen import Floats, Integers
from ..._base.progress import report
from .bounded import ROUNDOFF, SUM_ROUNDOFF, Bounded
from .counts import counts
from .tagged import MOST_LINKED_STATES, Links, TaggedChain, links

_WORK_PER_CALL = 1e8  # so that Ctrl-C is seen
_BLOCK = 512  # the kernel adds in blocks of this many terms


class Ticks(NamedTuple):
    """The shares after each number of ticks, for as long as a question needs or the chain lasts."""

    clock: float
    served_by: Floats
    waiting_at: Floats
    error: float

    def served(self, time: float) -> Bounded:
        return self._mean(self.served_by, time)

    def waiting(self, time: float) -> Bounded:
        return self._mean(self.waiting_at, time)

    def _mean(self, shares: Floats, time: float) -> Bounded:
        """The mean of the shares over the Poisson number of ticks by this time."""
        ticks = counts(self.clock, 0, time, len(shares))
        if not len(ticks.chance):
            return Bounded(float(shares[-1]), self.error)
        value, error = ticks.mean(shares.take(np.arange(ticks.first, ticks.end), mode="clip"))
        return Bounded(value, error + self.error)


class Uniformised:
    """Steps a tagged chain as far as the questions asked of it need, and keeps its progress."""

    def __init__(self, chain: TaggedChain, fortran: bool, tolerance: float) -> None:
        self._dropped = tolerance**2  # a step may lose a smaller share in any state
        self._finished = tolerance**1.25  # the steps end when a smaller share could be affected by more
        size, runs = len(chain.initial), len(chain.places)
        self._chain, self._clock = chain, chain.fastest * (1 + 16 * ROUNDOFF) or 1.0
        self._fortran = fortran
        self.work_per_step: float = size + 30 * runs + 100 if fortran else 20 * size + 15_000
        if not fortran and size > MOST_LINKED_STATES:
            self.work_per_step = math.inf
        self._step_roundoff = (chain.most_sources + 16) * ROUNDOFF
        terms = int(chain.places.max()) + min(runs, _BLOCK) + runs // _BLOCK  # within a run, then over runs
        self._sum_roundoff = terms * ROUNDOFF + SUM_ROUNDOFF
        # Replaced whole, so that neither Ctrl-C nor another thread can leave half a step.
        self._progress = (chain.initial, np.zeros(1), np.array([chain.initial.sum()]))

    def steps(self, time: float) -> float:
        """The steps that it takes to reach this time, unless the chain ends first.

        By Bernstein's inequality, the clock ticks more often than this with a probability below `_finished`.
        """
        mean, exponent = self._clock * time, -math.log(self._finished)
        return (mean + math.sqrt(2 * mean * exponent) + exponent) // 1 + 1 if mean < 1e18 else math.inf

    def reach(self, time: float, most_work: float) -> Ticks | None:
        """The shares at each tick as far as this time needs, or None if that takes more than `most_work`."""
        needed = self.steps(time)
        last = int(min(needed, most_work // self.work_per_step))
        share, served, waiting = self._progress
        while len(waiting) <= last and waiting[-1] > self._finished:
            batch = min(last + 1 - len(waiting), len(waiting) + 256, _WORK_PER_CALL / self.work_per_step)
            report(f"waiting times: step {len(waiting):,} of at most {last:,}")
            advance = self._advance_by_runs if self._fortran else self._advance_by_links
            share, started, left = advance(share, math.ceil(batch))
            served = np.append(served[:-1], np.append(served[-1], started).cumsum())
            waiting = np.append(waiting, left)
            self._progress = share, served, waiting
        served, waiting = served[: last + 1], waiting[: last + 1]
        if last < needed and waiting[-1] > self._finished:
            return None
        # A step's rounding is in proportion to the share still waiting, and later steps do not enlarge it.
        rounding = self._step_roundoff * waiting.sum() + self._sum_roundoff * waiting[0]
        rounding += len(served) * ROUNDOFF * served[-1]
        # What was dropped is at most what is missing from the shares served, waiting and gone.
        gave_up = self._chain.abandon_rate / self._clock * waiting[:-1].sum()
        missing = waiting[0] - served[-1] - waiting[-1] - gave_up + 4 * rounding
        dropped = min(missing, len(served) * len(share) * self._dropped)
        return Ticks(self._clock, served, waiting, float(rounding + dropped + 2 * self._finished))

    def _advance_by_runs(self, share: Floats, steps: int) -> tuple[Floats, Floats, Floats]:
        """The shares after these steps, and the totals that start in each step and still wait after it."""
        share = share.copy()
        started, waiting, steps = core.waits.uniformised_steps(
            *self._runs, self._dropped, self._finished, steps, share
        )
        return share, started[:steps], waiting[:steps]

    def _advance_by_links(self, share: Floats, steps: int) -> tuple[Floats, Floats, Floats]:
        """`_advance_by_runs` without the compiled core."""
        _, target, rate, start, end = self._links
        targets, move, start = target.ravel().astype(np.intp), rate / self._clock, start / self._clock
        stay = 1 - (rate.sum(axis=0) + end) / self._clock
        started, waiting = np.empty(steps), np.empty(steps)
        for step in range(steps):
            share = np.where(share < self._dropped, 0.0, share)
            started[step] = (start * share).sum()
            share = stay * share + np.bincount(targets, (move * share).ravel(), len(share))
            waiting[step] = share.sum()
            if waiting[step] <= self._finished:
                break
        return share, started[: step + 1], waiting[: step + 1]

    @cached_property
    def _runs(self) -> tuple[Integers, Integers, Floats, Floats, Floats]:
        """The chain's tables as the kernel takes them, with rates turned into probabilities per tick."""
        chain, clock = self._chain, self._clock
        run = np.column_stack((chain.lowest, chain.lowest + chain.places - 1, chain.base, chain.busy))
        link = np.stack((chain.to, chain.first, chain.origin), axis=2)
        chances = (chain.rate.T / clock, chain.slope / clock, 1 - chain.total_rate.T / clock)
        return run.astype(np.int32).T, link.astype(np.int32).T, *chances

    @cached_property
    def _links(self) -> Links:
        return links(self._chain)
