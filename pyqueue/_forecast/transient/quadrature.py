"""The two quadratures: over the time of an arrival, and over the forecast's error."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats

QUIET, BUSY = 0.1, 0.9  # the shares of days that have fewer arrivals than the quiet and the busy day

_LEFT_OUT = 2e-6  # of the days, and of the arrivals, at each end of the gamma distribution


def arrival_times(steps: float, tolerance: float) -> tuple[Floats, Floats, Floats, float]:
    """Gauss-Legendre nodes on [0, 1], the spaces around them, their weights, and a bound on the error.

    The integrand is a probability of uniformised chains that take `steps` steps over the interval, on
    average. On the ellipse with foci 0 and 1 and parameter h it is then at most M = exp(steps (cosh h - 1)),
    and n nodes err by at most 4 M exp(-2 n h) / (1 - exp(-2 h)). The best h has sinh h = 2 n / steps.
    """
    count = 2 * int(math.sqrt(max(-math.log(tolerance), 0) * steps / 8))
    error = math.inf
    while error > tolerance:
        count += 2
        h = math.asinh(2 * count / max(steps, 1e-6))
        error = 4 * math.exp(steps * (math.cosh(h) - 1) - 2 * count * h) / -math.expm1(-2 * h)
    return (*_legendre(count), error)


@cache
def _legendre(count: int) -> tuple[Floats, Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, np.diff(nodes, prepend=-1, append=1) / 2, weights / 2


class Scenarios(NamedTuple):
    """Factors by which a day's arrivals may differ from the forecast, and ways of weighing them.

    `weights[k, view]` is the weight of `factors[k]` in each view. The first view is of all days. With a
    forecast error, the others are the same from a rule with every other node, the quiet day and the busy day.
    """

    factors: list[float]
    weights: Floats


ALL_DAYS, COARSE, QUIET_DAY, BUSY_DAY = range(4)
CERTAIN = Scenarios([1.0], np.ones((1, 1)))


@lru_cache(maxsize=64)
def scenarios(deviation: float, spacing: float, every_view: bool) -> Scenarios:
    """The trapezoidal rule for a gamma factor of mean 1, with nodes evenly spaced in its logarithm.

    The spacing is in standard deviations. A search needs only the first view, not `every_view`.
    """
    if not deviation:
        return CERTAIN
    nodes, factors, weights = _log_gamma_grid(deviation, spacing)
    kept = (weights.cumsum() > _LEFT_OUT) & ((weights * factors)[::-1].cumsum()[::-1] > _LEFT_OUT)
    nodes, factors, weights = nodes[kept], factors[kept], weights[kept]
    if not every_view:
        return Scenarios(factors.tolist(), weights[:, None] / weights.sum())
    views = np.zeros((len(factors) + 2, 4))
    views[:-2, ALL_DAYS], views[:-2, COARSE] = weights, weights * (nodes % 2 == 0)
    views[-2, QUIET_DAY] = views[-1, BUSY_DAY] = 1
    days = [gamma_quantile(deviation, QUIET), gamma_quantile(deviation, BUSY)]
    return Scenarios([*factors.tolist(), *days], views / views.sum(axis=0))


@lru_cache(maxsize=64)
def gamma_quantile(deviation: float, share: float) -> float:
    """The factor that this share of days stay below, to about 1e-7."""
    spacing = 1e-3
    _, factors, weights = _log_gamma_grid(deviation, spacing)
    return float(np.interp(share, weights.cumsum(), factors)) * math.exp(deviation * spacing / 2)


def _log_gamma_grid(deviation: float, spacing: float) -> tuple[Floats, Floats, Floats]:
    """Node numbers, factors and probabilities.

    The factor's logarithm x has a density proportional to exp((x - exp(x)) / deviation**2).
    """
    nodes = np.arange(-math.ceil(16 / spacing), math.ceil(7 / spacing) + 1, dtype=float)
    x = nodes * spacing * deviation
    with np.errstate(under="ignore"):
        density = np.exp((x - np.expm1(x)) / deviation / deviation)
    return nodes, np.exp(x), density / density.sum()
