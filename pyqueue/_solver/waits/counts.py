"""The number of events by a given time, when event i + 1 comes at the rate `rate + i * growth`.

It is Poisson if the growth is 0, and else negative binomial. Either way the chance of none is
exp(-rate * time), and each further chance is the last times a ratio.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.frozen import Floats
from .bounded import ROUNDOFF, SUM_ROUNDOFF, Bounded

_DEVIATIONS = 10
_FAR_BELOW = math.exp(-(_DEVIATIONS**2) / 2)  # the lower tail is no heavier than a normal one


class Counts(NamedTuple):
    """The distribution of a count, over the values that matter."""

    first: int
    chance: Floats  # of first, first + 1, ...
    rounding: float  # relative, of each chance
    omitted: float  # the chance of the counts that were asked for and are not listed

    @property
    def end(self) -> int:
        return self.first + len(self.chance)

    def mean(self, values: Floats) -> Bounded:
        """The mean of a function of the count that lies in [0, 1], given at the counts listed."""
        mean = float((self.chance * values).sum())
        return Bounded(mean, (self.rounding + SUM_ROUNDOFF) * mean + 2 * self.omitted)


def _likely_range(rate: float, growth: float, time: float) -> tuple[float, float]:
    """The least and greatest counts that are not negligible, for a finite rate * time."""
    exponent = min(growth * time, 200.0)  # by then no array holds the greatest
    spread = math.exp(exponent)  # the variance over the mean
    mean = rate * time * (math.expm1(exponent) / (growth * time) if exponent else 1.0)
    margin = _DEVIATIONS * math.sqrt(mean) * math.sqrt(spread)
    return max(mean - margin, 0.0), mean + margin + 50 * spread


def counts(rate: float, growth: float, time: float, limit: int) -> Counts:
    """The distribution of the count by this time. Counts of `limit` or more may be left out."""
    hazard = rate * time
    if hazard < _FAR_BELOW:
        return Counts(0, np.ones(1), 0.0, hazard)
    least, greatest = (math.inf, math.inf) if hazard > 2 * limit + 400 else _likely_range(rate, growth, time)
    if least >= limit:
        return Counts(limit, np.zeros(0), 0.0, _FAR_BELOW)
    whole = greatest - least < 2 * limit + 400
    first, last = (int(least), int(greatest)) if whole else (0, limit)
    shrink = -math.expm1(-growth * time)
    span = shrink / growth if growth * time > ROUNDOFF else time
    count = np.arange(first, last, dtype=float)
    ratio = (rate + growth * count) * span / (count + 1)
    mantissa, exponent = _products(ratio)
    if not whole:
        halvings = round(hazard / math.log(2))
        chance = np.ldexp(mantissa * math.exp(halvings * math.log(2) - hazard), exponent - halvings)
        return Counts(0, chance, ROUNDOFF * (10 * last + 4 * hazard + 8), _FAR_BELOW)
    chance = np.ldexp(mantissa, exponent - exponent.max())
    chance /= chance.sum()
    fall = max(float(ratio[-1]), shrink)  # no later ratio is greater
    omitted = _FAR_BELOW + float(chance[-1]) / (1 - fall)
    return Counts(first, chance, 10 * ROUNDOFF * len(chance) + SUM_ROUNDOFF, omitted)


def _products(ratio: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """1 and the running products, with their powers of 2 kept apart so that none overflows."""
    mantissa, exponent = np.ones(len(ratio) + 1), np.zeros(len(ratio) + 1, np.int64)
    exponent[1:] = np.log2(ratio).cumsum()
    np.ldexp(ratio, exponent[:-1] - exponent[1:]).cumprod(out=mantissa[1:])
    return mantissa, exponent
