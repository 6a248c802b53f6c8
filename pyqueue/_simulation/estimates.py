"""Means with confidence intervals, from the sums of independent groups."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, TypeVar

import numpy as np

from .._base.frozen import Floats, Frozen

Number = TypeVar("Number", float, Floats)

RISK = 0.05  # that an interval misses
LEAST_GROUPS = 5  # fewer say too little of their own spread to give an interval


@dataclass(frozen=True, eq=False)
class Estimate(Frozen, Generic[Number]):
    """A simulated figure, with its 95% confidence interval.

    Attributes
    ----------
    mean : float or ndarray
        The estimate. It is NaN if there is no such figure, as for a service level without `within`.
    half_width : float or ndarray
        The interval runs from `mean - half_width` to `mean + half_width`. It is infinite if there is
        too little to go on: in a replay, under five days, or a share whose interval would pass 0 or 1.
    exact : float or ndarray
        The figure under the model's own assumptions, or NaN if the exact solver does not give it.

    Examples
    --------
    >>> import pyqueue as pq
    >>> desk = pq.fixed_crew(pq.ServerControl(arrival_rate=1, service_rate=2), 1)
    >>> wait = pq.simulate(desk, service="constant").mean_wait
    >>> round(wait.mean, 2), wait.half_width < 0.01, round(wait.exact, 2)
    (0.25, True, 0.5)
    """

    __module__ = "pyqueue"

    mean: Number
    half_width: Number
    exact: Number

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimate):
            return NotImplemented
        return np.array_equal(self._items(), other._items(), equal_nan=True)

    def __hash__(self) -> int:
        return hash(np.shape(self.mean))

    def _at(self: "Estimate[Floats]", index: int) -> "Estimate[float]":
        """One entry of an estimate of arrays."""
        return Estimate(float(self.mean[index]), float(self.half_width[index]), float(self.exact[index]))


NO_FIGURE = Estimate(math.nan, math.inf, math.nan)


def ratio(top: Floats, bottom: Floats, risk: float = RISK) -> tuple[Any, Any]:
    """The ratio r = sum(top) / sum(bottom) over the first axis, and the half-width of its interval.

    By the delta method, its standard error is that of the mean of top - r bottom, over the mean of bottom.
    Groups whose bottom is 0 have seen nothing, and do not count.
    """
    groups, total = (bottom > 0).sum(axis=0), bottom.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = top.sum(axis=0) / total
        error = np.sqrt(((top - mean * bottom) ** 2).sum(axis=0) * groups / (groups - 1)) / total
        critical = np.array([student(count - 1, risk) for count in range(len(top) + 1)])[groups]
        return mean, np.where(groups >= LEAST_GROUPS, critical * error, np.inf)


def share(count: Floats, among: Floats, risk: float = RISK) -> tuple[Any, Any]:
    """A ratio of counts. Its half-width is at least -log(risk) / n, the bound on what n trials never saw."""
    mean, half_width = ratio(count, among, risk)
    with np.errstate(divide="ignore"):
        return mean, np.maximum(half_width, -math.log(risk) / among.sum(axis=0))


def controlled(groups: Floats, control: Floats) -> Floats:
    """Remove from groups[group, ...] the part that a control variate of mean 0 explains, by least squares.

    The mean of the result is a weighted mean of the groups, and its spread gives that mean's standard error.
    If a weight would be negative, a share could pass 0 or 1, and so the groups are left as they are.
    """
    count, centred = len(control), control - control.mean()
    squares = centred @ centred
    if not (count * control.mean() * centred < squares).all():
        return groups
    slope = np.tensordot(centred, groups, 1) / squares
    widening = math.sqrt((count - 1) / (count - 2) * (1 + count * control.mean() ** 2 / squares))
    mean, result = groups.mean(axis=0), np.empty_like(groups)
    for i, group in enumerate(groups):
        result[i] = mean - control.mean() * slope + widening * (group - mean - centred[i] * slope)
    return result


def percentile(histograms: Floats, edges: Floats, percent: float) -> tuple[float, float]:
    """A percentile from each group's histogram, and the half-width of its interval.

    The interval is that of the share below the percentile, carried through the distribution (Woodruff's
    method) and widened to whole bins.
    """
    below, counts = histograms.cumsum(axis=1), histograms.sum(axis=1)
    if not counts.any():
        return math.nan, math.inf
    shares, wanted = below.sum(axis=0) / counts.sum(), percent / 100
    middle = int(shares.searchsorted(wanted))
    spread = float(ratio(below[:, middle], counts)[1])
    low, high = shares.searchsorted([wanted - spread, wanted + spread])
    estimate = float(edges[middle] + edges[middle + 1]) / 2
    if high == len(shares) or estimate == math.inf:
        return estimate, math.inf
    return estimate, float(max(estimate - edges[low], edges[high + 1] - estimate))


@cache
def student(freedom: int, risk: float) -> float:
    """The t that Student's distribution exceeds in size with probability `risk`.

    With t = sqrt(freedom) tan(a), the angle a has a density in proportion to cos(a)^(freedom - 1).
    """
    if freedom < 1:
        return math.inf
    rest = np.linspace(0, math.pi / 2, 4001)  # pi / 2 - a, so that the tail is summed first
    density = np.sin(rest) ** (freedom - 1)
    tail = np.append(0, (density[1:] + density[:-1]).cumsum())
    return math.sqrt(freedom) / math.tan(np.interp(risk * tail[-1], tail, rest))
