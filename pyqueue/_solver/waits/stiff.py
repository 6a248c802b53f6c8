"""The tagged chain in steps of growing length, for rates too far apart to uniformise.

With R = g / (g - Q), d[0] = y, c[n] = d[n] R and d[n + 1] = d[n] - c[n], the shares a time t after y
are the sum of c[n] L[n](g t), where L[n] are Laguerre's polynomials. Cut off after m terms, the sum
starts d[m] short, and misses the equation y' = y Q by g d[m] (L[0] + ... + L[m - 1]). The chain never
enlarges an error, and the L[n] are orthonormal under exp(-x); so up to g t = X the error is at most
|d[m]| (1 + sqrt(m) exp(X / 2)). Each step takes terms until that is small.
"""

import math
from bisect import bisect_left
from decimal import Context, Decimal, localcontext
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._base.backend import core
from ..._base.frozen import Floats
from ..._base.progress import report
from .bounded import ROUNDOFF, SUM_ROUNDOFF, Bounded
from .tagged import TaggedChain, links

MOST_ENTRIES = 20_000_000  # in each of the two factors
_SPAN = 6.0  # X: a step's length times g
_GAIN = math.exp(_SPAN / 2)  # bounds each L[n] over a step, and its integral
_REMAINDER = 2e-15  # the |d[m]| at which a series ends
_MOST_TERMS = 64  # past these, the step is halved
_EASY_TERMS = 32  # within these, the next step is doubled
_USUAL_TERMS = 36


class ResolventFactors(NamedTuple):
    """The LU factors of shift - Q, with the reciprocals of the pivots."""

    shift: float
    lower: Floats
    upper: Floats
    inverse: Floats


class Resolvent:
    """Multiplies distributions by shift / (shift - Q), which gives the chain after an exponential time.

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


class LaguerreStep(NamedTuple):
    """The shares served and waiting over one step, as series in Laguerre's polynomials."""

    begin: float
    length: float  # infinite once the chain has ended
    served_before: float
    left: Floats  # the coefficients of L[n] in the share still waiting
    starting: Floats  # and in the share that starts, per unit of g t
    error: float  # up to its end

    def served(self, time: float) -> Bounded:
        values = self._polynomials(time)  # the integral of L[n] is L[n] - L[n + 1]
        return Bounded(self.served_before - math.fsum(self.starting * np.diff(values)), self.error)

    def waiting(self, time: float) -> Bounded:
        return Bounded(math.fsum(self.left * self._polynomials(time)[:-1]), self.error)

    def _polynomials(self, time: float) -> Floats:
        part = (time - self.begin) / self.length if self.length < math.inf else 0.0
        return _laguerre(_SPAN * part)[: len(self.left) + 1]


class StiffProgress(NamedTuple):
    """The steps so far. It is replaced whole, so that neither Ctrl-C nor a thread can leave half a step."""

    steps: tuple[LaguerreStep, ...]
    time: float  # when they end
    share: Floats  # in each state, then
    served: Bounded
    length: float  # of the next step
    work: float


class Stiff:
    """Steps a tagged chain as far as the questions asked of it need, and keeps its progress."""

    def __init__(self, chain: TaggedChain) -> None:
        self._resolvent = resolvent = Resolvent(chain)
        self._places = int(
            (chain.lowest + chain.places)[chain.places > 0].max() - chain.lowest[chain.places > 0].min()
        )
        self._first_length = 2.0 ** math.floor(math.log2(_SPAN / chain.fastest))
        self._progress = StiffProgress((), 0.0, resolvent.initial, Bounded(0.0, 0.0), self._first_length, 0.0)

    def work(self, time: float) -> float:
        """An estimate of the work that it takes to reach this time.

        Steps double, except while the customer moves up a long queue: there they match the spread
        of its progress, which is the square root of the places passed.
        """
        resolvent = self._resolvent
        if resolvent.entries > MOST_ENTRIES:
            return math.inf
        steps = math.log2(2 + time / self._first_length) + 2 * math.sqrt(self._places)
        return steps * (resolvent.work_to_factorise + _USUAL_TERMS * resolvent.work_to_solve)

    def reach(self, time: float, most_work: float) -> LaguerreStep | None:
        """The step that holds this time, if the work allowed is enough."""
        progress, factors = self._progress, None
        while progress.time < time or not progress.steps:
            if progress.work > most_work or progress.length == math.inf:
                return None
            if factors is None or factors.shift != _SPAN / progress.length:
                factors = self._resolvent.factorise(_SPAN / progress.length)
            report(f"waiting times: step {len(progress.steps) + 1}")
            self._progress = progress = self._advance(progress, factors)
        return progress.steps[bisect_left(progress.steps, time, key=lambda step: step.begin + step.length)]

    def _advance(self, progress: StiffProgress, factors: ResolventFactors) -> StiffProgress:
        """The progress after one more step or, if its series does not end, with the step halved."""
        steps, begin, share, (served, error), length, work = progress
        if (left := float(np.abs(share).sum())) <= _REMAINDER:
            ended = LaguerreStep(begin, math.inf, served, np.zeros(0), np.zeros(0), error + left)
            return progress._replace(steps=(*steps, ended), time=math.inf)
        at_end = _laguerre(_SPAN)
        start = self._resolvent.start / factors.shift
        remainder, after = share, np.zeros(len(share))
        waiting, starting, missed, summed, subtracted = [], [], 0.0, 0.0, 0.0
        for n in range(_MOST_TERMS):
            term, residual = self._resolvent.apply(factors, remainder)
            after += at_end[n] * term
            remainder = remainder - term
            flux = term * start
            waiting.append(term.sum())
            starting.append(flux.sum())
            left = float(np.abs(remainder).sum())
            missed, subtracted = missed + residual, subtracted + left
            summed += float(np.abs(term).sum() + 2 * np.abs(flux).sum())
            if left <= _REMAINDER:
                break
        terms = len(waiting)
        work += self._resolvent.work_to_factorise + terms * self._resolvent.work_to_solve
        if not left <= _REMAINDER:
            return progress._replace(length=length / 2, work=work)
        error += (left + ROUNDOFF * subtracted) * (1 + math.sqrt(terms) * _GAIN)
        error += _GAIN * (missed + (SUM_ROUNDOFF + terms * ROUNDOFF) * summed) + 2 * ROUNDOFF
        step = LaguerreStep(begin, length, served, np.array(waiting), np.array(starting), error)
        growth = 4 if 2 * terms <= _EASY_TERMS else 2 if terms <= _EASY_TERMS else 1
        end = begin + length
        return StiffProgress((*steps, step), end, after, step.served(end), length * growth, work)


@lru_cache(maxsize=8)
def _laguerre(point: float) -> Floats:
    """L[0] to L[_MOST_TERMS], with enough spare digits that each is rounded only once."""
    with localcontext(Context(prec=40)):
        x = Decimal(point)
        values = [Decimal(1), 1 - x]
        for n in range(1, _MOST_TERMS):
            values.append(((2 * n + 1 - x) * values[n] - n * values[n - 1]) / (n + 1))
    return np.array(values, float)
