"""Linear conditions that every schedule must satisfy if it meets the targets.

Each period is evaluated in a best case: the period before it starts as empty as it can, and once the
period itself is over, nobody waits. Its figures then depend only on the earlier crew a and its own crew b,
and improve with both, under either `shift_end`. So if b = h - 1 misses a target when a = A, then a <= A
implies b >= h. The cuts are the lower convex hull of a few such steps. The proof is in
docs/methods/forecasts.md.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Flags, Floats
from ..._models.figures import FIGURES
from ..._tables.timeline import Counts
from ..model.demand import Demand
from ..model.targets import ForecastTargets
from ..staffing.limits import Limits
from ..transient import evaluate
from .program import Cut

_SURPLUSES = (0, 0.1, 0.4)  # the earlier crews that are tried, as shares above their need
_ROWS = 4  # in a best case: a warm-up, the earlier period, the period itself, and the time after it


class Conditions(NamedTuple):
    """The fewest people that each period can have, and the cuts that link it to the one before."""

    floors: Counts
    cuts: list[Cut]

    def allow(self, on_duty: Counts) -> Flags:
        """Whether the people in each period satisfy the conditions. Each schedule may have a row."""
        is_allowed = (on_duty >= self.floors).all(axis=-1)
        for period, earlier, own, total in self.cuts:
            is_allowed &= earlier * on_duty[..., period - 1] + own * on_duty[..., period] >= total
        return np.asarray(is_allowed)


def necessary_conditions(demand: Demand, need: Counts, limits: Limits) -> Conditions:
    """`demand` has only open periods, and `need` is its plan without shifts, where the search starts."""
    cases, supply = _BestCases(demand), limits.supply
    levels = [
        need + np.maximum(np.round(share * need).astype(np.int64), number)
        for number, share in enumerate(_SURPLUSES)
    ]
    steps, enough = [], need
    for earlier in [*(np.roll(level, 1) for level in levels), None]:
        enough = cases.least_crews(earlier, enough, limits.least)
        steps.append(supply.people_for(enough))
    floors = steps[-1]
    edges = np.roll([floors, *(supply.people_for(level + 1) for level in levels)], 1, axis=1)
    corners = np.stack([edges, np.array(steps)], axis=-1)
    cuts = [cut for i in np.flatnonzero(cases.follows).tolist() for cut in _hull(i, corners[:, i].tolist())]
    return Conditions(floors, cuts)


def _hull(period: int, corners: list[list[int]]) -> list[Cut]:
    """The falling edges of the lower convex hull of the points (a, b), whose b falls as a rises."""
    cuts, (a, b) = [], min(corners)
    while lower := [(x, y) for x, y in corners if y < b]:
        x, y = min(lower, key=lambda point: ((point[1] - b) / (point[0] - a), point[1]))
        cuts.append(Cut(period, earlier=b - y, own=x - a, total=(b - y) * a + (x - a) * b))
        a, b = x, y
    return cuts


class _BestCases:
    """Evaluates the best cases of many periods at once, as one forecast with a closure after each."""

    def __init__(self, demand: Demand) -> None:
        self._demand = demand._replace(targets=_loosened(demand), cyclic=False)
        # Whether the period before each is open, and has the same error in its forecast.
        self.follows: Flags = np.roll(demand.gap, 1) == 0
        self.follows[0] = demand.cyclic and not demand.forecast_error
        if demand.forecast_error:
            self.follows &= demand.day == np.roll(demand.day, 1)
        # Customers leave no faster than this, whether they are served or give up.
        self._shortest_stay = 1 / np.maximum(1 / demand.service_time, demand.abandon_rate)
        self._present = self._least_present() if demand.hand_over else np.zeros(len(demand.arrivals))

    def _least_present(self) -> Floats:
        """The mean number at the start of each period if none waited and all had the shortest stay."""
        demand, count = self._demand, len(self.follows)
        staying = np.exp(-demand.period / self._shortest_stay)
        added = demand.arrivals / demand.period * self._shortest_stay * (1 - staying)
        present = np.zeros(count)
        for i in np.tile(np.flatnonzero(self.follows), 2).tolist():  # twice, in case the periods repeat
            present[i] = present[i - 1] * staying[i - 1] + added[i - 1]
        return present

    def least_crews(self, earlier: Counts | None, enough: Counts, least: Counts) -> Counts:
        """The smallest crews, from `least` to `enough`, that meet the targets after the `earlier` crews.

        None stands for earlier crews of any size. The search gallops down, then bisects.
        """
        enough, too_few = enough.astype(np.int64), least - 1
        step = 1 + np.sqrt(enough).astype(np.int64) // 4  # service changes over about the root of a crew
        while len(unsettled := np.flatnonzero(enough - too_few > 1)):
            trial = np.maximum(enough - step, (enough + too_few) // 2)[unsettled]
            meets = self._meet(unsettled, earlier, trial)
            enough[unsettled[meets]], too_few[unsettled[~meets]] = trial[meets], trial[~meets]
            step *= 2
        return enough

    def _meet(self, periods: Counts, earlier: Counts | None, crews: Counts) -> Flags:
        """Whether each of these periods meets the targets with its crew, in its best case."""
        demand = self._demand
        arrivals, servers = np.zeros((len(periods), _ROWS)), np.zeros((len(periods), _ROWS), np.int64)
        service_time = np.full(arrivals.shape, demand.period)
        arrivals[:, 2], service_time[:, 2] = demand.arrivals[periods], demand.service_time[periods]
        # A warm-up with a service time of one period leaves a Poisson number, 1 - 1/e of its arrivals.
        if earlier is None:
            arrivals[:, 1] = self._present[periods] / -math.expm1(-1)
        else:
            follows = self.follows[periods]
            arrivals[:, 0] = follows * self._present[periods - 1] / -math.expm1(-1)
            arrivals[:, 1] = follows * demand.arrivals[periods - 1]
            service_time[:, 1] = self._shortest_stay[periods - 1]
        ample = (10 * arrivals.sum(axis=1) + 100).astype(np.int64)  # more than will ever be present
        servers[:, :2] = ample[:, None] * (arrivals[:, :2] > 0)
        if earlier is not None:
            servers[:, 1] = follows * earlier[periods]
        servers[:, 2], servers[:, 3] = crews, ample
        cases = demand._replace(
            arrivals=arrivals.ravel(),
            service_time=service_time.ravel(),
            gap=np.tile([0, 0, 0, 1], len(periods)),
            day=np.zeros(arrivals.size, np.int64),
            calendar=np.zeros((arrivals.size, 2), np.int64),
            classes=(),
        )
        return evaluate(cases, servers.ravel().astype(np.int32)).meets_targets[2::_ROWS]


def _loosened(demand: Demand) -> ForecastTargets:
    """The targets, eased by the errors of two evaluations, so that an error cannot exclude a schedule."""
    slack = 2e-4 if demand.forecast_error else 2e-8
    eased = {
        name: limit - FIGURES[name].direction * slack * (10 * limit if FIGURES[name].unit == "time" else 1)
        for name, limit in demand.targets.demands.items()
    }
    return ForecastTargets({**demand.targets, **eased})
