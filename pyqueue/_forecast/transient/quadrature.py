"""The two quadratures: over the time of an arrival, and over the forecast's error."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats
from ..model.demand import Demand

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
    return (*legendre(count), error)


@cache
def legendre(count: int) -> tuple[Floats, Floats, Floats]:
    """Gauss-Legendre nodes on [0, 1], the spaces around them, and their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, np.diff(nodes, prepend=-1, append=1) / 2, weights / 2


class Scenarios(NamedTuple):
    """Factors by which a day's arrivals may differ from the forecast, and ways of weighing them.

    The factors rise. `weights[k, view]` is the weight of `factors[k]` in each view. The first view is of all
    days. With a forecast error, the quiet day and the busy day may follow.
    """

    factors: list[float]
    weights: Floats


ALL_DAYS, QUIET_DAY, BUSY_DAY = range(3)
CERTAIN = Scenarios([1.0], np.ones((1, 1)))


def scenarios(opening: Demand, fineness: float, every_view: bool) -> Scenarios:
    """A rule over the forecast's error that suits this opening.

    Service changes when the load moves by about its square root. Without patience it collapses, over an even
    smaller range, where the crews can no longer keep up.
    """
    if not (deviation := opening.forecast_error):
        return CERTAIN
    load = float((opening.arrivals * opening.service_time).max()) / opening.period
    # A backlog builds up over several services, however short the periods, but within a part of the day.
    day = float(np.bincount(opening.day - opening.day.min()).max()) * opening.period
    span = max(opening.period, min(8 * float(opening.service_time.mean()), day / 24))
    arrivals = float(opening.arrivals.max()) * span / opening.period / (1 + opening.abandon_rate * span)
    sharpness = max(1.3 * math.sqrt(load), 2.3 * math.sqrt(arrivals))
    nodes = min(max(round(deviation * sharpness, 1), 1.3), 50)  # in one standard deviation
    return _gamma_rule(deviation, 1 / nodes / fineness, every_view)


@lru_cache(maxsize=64)
def _gamma_rule(deviation: float, spacing: float, every_view: bool) -> Scenarios:
    """The trapezoidal rule for a gamma factor of mean 1, over u.

    The factor's logarithm, in standard deviations, is 0.7 + a sinh(u / a). That puts the nodes `spacing`
    apart near the busy day, where a plan's service gives way, and further apart on rare days.
    """
    a = max(0.8, 9 * spacing)
    u = np.arange(-math.ceil(a * math.asinh(17 / a) / spacing), a * math.asinh(7 / a) / spacing) * spacing
    factors, weights = _gamma(deviation, 0.7 + a * np.sinh(u / a), np.cosh(u / a))
    kept = (weights.cumsum() > _LEFT_OUT) & ((weights * factors)[::-1].cumsum()[::-1] > _LEFT_OUT)
    factors, weights = factors[kept], weights[kept] / weights[kept].sum()
    if not every_view:
        return Scenarios(factors.tolist(), weights[:, None])
    views = np.zeros((len(factors) + 2, 3))
    views[:-2, ALL_DAYS], views[-2, QUIET_DAY], views[-1, BUSY_DAY] = weights, 1, 1
    factors = np.append(factors, [gamma_quantile(deviation, QUIET), gamma_quantile(deviation, BUSY)])
    return Scenarios(np.sort(factors).tolist(), views[factors.argsort()])


@lru_cache(maxsize=64)
def gamma_quantile(deviation: float, share: float) -> float:
    """The factor that this share of days stay below, to about 1e-7."""
    spacing = 1e-3
    factors, weights = _gamma(deviation, np.arange(-16, 7, spacing), 1.0)
    return float(np.interp(share, weights.cumsum(), factors)) * math.exp(deviation * spacing / 2)


def _gamma(deviation: float, nodes: Floats, widths: Floats | float) -> tuple[Floats, Floats]:
    """The factors and their probabilities, given their logarithms in standard deviations.

    The factor's logarithm x has a density proportional to exp((x - exp(x)) / deviation**2).
    """
    x = nodes * deviation
    with np.errstate(under="ignore"):
        density = np.exp((x - np.expm1(x)) / deviation / deviation) * widths
        return np.exp(x), density / density.sum()
