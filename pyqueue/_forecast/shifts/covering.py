"""The covering problem: the cheapest whole numbers of people on the candidates that meet a requirement.

With x[j] people on candidate j, and A[i, j] = 1 if it works in period i, the problem is

    minimise cost . x + penalty * sum(shortfall)   subject to   A x + shortfall >= required,

within `max_people` and `max_servers`. The shortfall keeps it feasible, so that an impossible requirement
gives the nearest schedule, which shows where people are lacking.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._tables.timeline import Counts
from ..model.demand import people_for
from ..model.forecast import Forecast
from .candidates import Candidate
from .highs import IntegerSolver, LinearConstraint, Programme

_PENALTY = 4096  # for each person short in a period, in units of about the dearest shift


class Cut(NamedTuple):
    """The constraint earlier * people[period - 1] + own * people[period] >= total."""

    period: int
    earlier: int
    own: int
    total: int


class Cover(NamedTuple):
    """A solution of the covering problem."""

    people: Counts  # on each candidate
    on_duty: Counts  # in each period
    cost: float
    bound: float = 0  # no solution of the same problem costs less


class Covering:
    """The candidates of one independent part, to be solved for one requirement after another.

    Periods are numbered by their places in `periods`.
    """

    def __init__(self, forecast: Forecast, periods: Counts, candidates: list[Candidate]) -> None:
        self.solver = IntegerSolver()
        self._costs = np.array([each.cost for each in candidates])
        self._scale = 2.0 ** math.frexp(self._costs.max(initial=0))[1]  # HiGHS's tolerances suit costs near 1
        working: dict[int, list[int]] = {period: [] for period in periods.tolist()}
        groups: dict[tuple[int, int], list[int]] = {}
        for column, each in enumerate(candidates):
            groups.setdefault((each.shift, each.day), []).append(column)
            for period in each.working.tolist():
                working[period].append(column)
        self.columns = [np.array(columns, np.int64) for columns in working.values()]  # those of each period
        self._limits = [
            LinearConstraint(np.array(columns), np.ones(len(columns)), upper=limit)
            for (shift, _), columns in groups.items()
            if (limit := forecast.shifts[shift]["max_people"]) is not None
        ]
        if forecast.max_servers is not None:
            most = int(people_for(forecast.max_servers + 1, forecast.shrinkage)) - 1
            self._limits += [
                LinearConstraint(columns, np.ones(len(columns)), upper=most) for columns in self.columns
            ]

    @property
    def size(self) -> int:
        """The number of nonzero weights in A."""
        return sum(map(len, self.columns))

    def solve(
        self, required: Counts, cuts: Sequence[Cut] = (), *, branch: bool, keep: Cover | None = None
    ) -> Cover:
        """Cover `required`, with at least the people of `keep`. `branch` asks for branch and bound."""
        programme = self._programme(required, cuts)
        if keep is not None:
            programme.least[: len(keep.people)] = keep.people
        values, bound = self.solver.minimum(programme, branch)
        return self.cover_of(values[: len(self._costs)])._replace(bound=self._scale * bound)

    def cover_of(self, people: Counts) -> Cover:
        """What these people on the candidates give and cost."""
        on_duty = np.array([people[columns].sum() for columns in self.columns])
        return Cover(people, on_duty, math.fsum(self._costs * people))

    def relaxed_cost(self, required: Counts, cuts: Sequence[Cut]) -> float:
        """The least cost of a cover with fractions of people, which no real cover goes below."""
        return self._scale * self.solver.relaxed_minimum(self._programme(required, cuts))

    def _programme(self, required: Counts, cuts: Sequence[Cut]) -> Programme:
        """The problem for HiGHS. The shortfalls are the last columns."""
        supply = [np.append(columns, len(self._costs) + i) for i, columns in enumerate(self.columns)]
        rows = [
            LinearConstraint(each, np.ones(len(each)), n)
            for each, n in zip(supply, required.tolist(), strict=True)
        ]
        costs = np.append(self._costs / self._scale, np.full(len(supply), _PENALTY))
        for cut in cuts:
            weights = np.zeros(len(costs))
            weights[supply[cut.period - 1]] += cut.earlier
            weights[supply[cut.period]] += cut.own
            rows.append(LinearConstraint(np.flatnonzero(weights), weights[weights > 0], cut.total))
        return Programme(costs, np.zeros(len(costs)), rows + self._limits)
