"""What the search must achieve: a forecast's goals as numbered constraints, and a linear model of them.

A constraint is one goal in one period, or over one span. Its excess is by how much the figure misses the
limit, as a share of what the limit allows: a service level of 70% against 80% has an excess of 0.5, since
30% are late and 20% may be. A constraint is met if its excess is not positive.
"""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base import progress
from ..._base.frozen import Flags, Floats
from ..._models.figures import FIGURES
from ..._tables.timeline import Counts
from ..model.demand import Demand
from ..model.goals import ROUNDING, Goal, goals
from ..transient import effects, evaluate, relaxation_laps
from .limits import Limits

STEEPER = 10  # how much more an excess counts beyond 1, so that no period is given up for the others
_HOPELESS = 1e6  # the excess of a figure that is infinite, or that cannot be evaluated
_NEGLIGIBLE = 1e-5  # change of an excess
_ROUGH_ERROR = 1e-3  # ten times the usual error of a share in a rough evaluation
_NEARLY_FULL = 0.97  # of a cycle's capacity
_RELAXATION_LAPS = 10  # the most for a planned cycle that is nearly full


class Outcome(NamedTuple):
    """The exact evaluation of some crews."""

    excess: Floats  # of each constraint
    misses: tuple[float, float, float]  # in all: of `min_servers`, of the limits by period, and over spans
    cost: float  # of the overtime and of poor service, at the problem's prices
    missed: Flags  # the periods that have a part in a miss

    @property
    def is_met(self) -> bool:
        """Whether every constraint is."""
        return not any(self.misses)


class LocalModel(NamedTuple):
    """What other crews would do, if the effects of moving each period's crew alone added up.

    Period i may move from `servers[i]` to `crews[i, k]`, where `allowed[i, k]`. The arrays of that shape hold
    changes. Entry n says that move `move[n]`, counted through the flattened crews, changes the excess of
    constraint `constraint[n]` by `change[n]`.
    """

    servers: Counts
    crews: Counts
    allowed: Flags
    cost: Floats
    shortfall: Floats  # of service over all periods, in units of excess
    excess: Floats
    is_floor: Flags  # whether each constraint holds by period
    move: Counts
    constraint: Counts
    change: Floats
    is_coarse: bool  # whether the moves are wide strides, so that a quick choice will do


class Problem(NamedTuple):
    """Open periods whose crews are chosen together, and the prices of what pay leaves out."""

    demand: Demand
    limits: Limits
    goals: list[Goal]
    constraint: Counts  # by goal and period
    weight: Floats  # by goal and period: the change of the constraint's excess with the period's figure
    is_floor: Flags  # by constraint
    name: str
    overtime_price: float = 0
    shortfall_price: float = 0

    @classmethod
    def of(cls, whole: Demand, limits: Limits, runs: Sequence[Counts], cyclic: bool, name: str) -> "Problem":
        """From runs of periods, each of which ends with a closure unless it is a whole cycle."""
        rows = np.concatenate(runs)
        closes_after = np.zeros(len(rows), np.int64)
        closes_after[np.cumsum([len(run) for run in runs]) - 1] = not cyclic
        demand = whole.part(rows)._replace(gap=closes_after, cyclic=cyclic)
        wanted, is_floor = goals(demand), list[bool]()
        constraint, weight = np.zeros((len(wanted), len(rows)), np.int64), np.zeros((len(wanted), len(rows)))
        for i, goal in enumerate(wanted):
            figure = FIGURES[goal.name]
            spans = np.arange(len(rows)) if goal.spans is None else goal.spans
            counted = goal.weights if figure.of_arrivals else np.ones(len(rows))
            shares = counted / np.where(counted > 0, np.bincount(spans, counted)[spans], 1)
            constraint[i] = len(is_floor) + spans
            weight[i] = -figure.direction * shares / figure.shortfall(goal.limit)
            is_floor += [goal.spans is None] * (spans.max() + 1)
        return cls(demand, limits.part(rows), wanted, constraint, weight, np.array(is_floor, bool), name)

    @property
    def _doubt(self) -> float:
        """The excess within which a rough evaluation cannot tell a miss."""
        shares = [
            FIGURES[goal.name].shortfall(goal.limit)
            for goal in self.goals
            if FIGURES[goal.name].unit == "share"
        ]
        return float(_ROUGH_ERROR / min([*shares, 0.2]))

    def report(self, step: str) -> None:
        """Show the step that the search has reached, after the name of its part, such as "day 2 of 5"."""
        progress.report(self.name + step)

    def outcome(self, servers: Counts) -> Outcome:
        """Evaluate these crews. A nearly overloaded cycle is too slow for that, and misses everything."""
        lacking = np.maximum(self.limits.least - servers, 0)
        excess, cost, missed = np.full(len(self.is_floor), _HOPELESS), 0.0, lacking > 0
        if self.goals and not is_nearly_overloaded(self.demand, servers):
            for rough in (True, False) if self.demand.classes or self.demand.forecast_error else (False,):
                figures = evaluate(self.demand, servers, rough=rough)
                values = figures.values(self.goals)
                excess = np.concatenate(list(map(_excess, self.goals, values)))
                if abs(excess.max()) > self._doubt:
                    break
            cost = self.overtime_price * figures.overall["overtime"]
            if self.shortfall_price:
                perfect = np.array([[FIGURES[goal.name].higher_is_better] for goal in self.goals])
                shortfalls = np.nan_to_num(values - perfect, posinf=_HOPELESS) * self._shortfall_weights()
                cost += self.shortfall_price * float(shortfalls.sum())
        missed |= ((excess[self.constraint] > 0) & (self.weight != 0)).any(axis=0)
        floors, spans = (float(penalty(excess[which]).sum()) for which in (self.is_floor, ~self.is_floor))
        return Outcome(excess, (float(lacking.sum()), floors, spans), cost, missed)

    def local_model(self, servers: Counts, excess: Floats, steps: Counts) -> LocalModel | None:
        """The model around these crews, with a row of rising `steps` for each period, if there is one."""
        if is_nearly_overloaded(self.demand, servers):
            return None
        crews = self.limits.moved(servers, steps.T).T
        is_repeated = np.tril(crews[:, :, None] == crews[:, None, :], -1).any(axis=2)
        is_new = (crews != servers[:, None]) & ~is_repeated
        found = effects(self.demand, servers, (crews - servers[:, None]) * is_new, self.goals)
        moves = found.moved * steps.shape[1] + found.move
        total = (found.change * self._shortfall_weights()[:, found.period].T).sum(axis=1)
        shortfall = np.bincount(moves, total, steps.size).reshape(steps.shape).astype(float)

        keys = moves[:, None] * len(excess) + self.constraint[:, found.period].T
        pairs, places = np.unique(keys.ravel(), return_inverse=True)
        change = np.bincount(places, (found.change * self.weight[:, found.period].T).ravel(), len(pairs))
        move, constraint = np.divmod(pairs, len(excess))
        kept = np.abs(change) > np.where(self.is_floor[constraint], 300 * _NEGLIGIBLE, _NEGLIGIBLE / 100)
        return LocalModel(
            servers,
            crews,
            found.allowed & is_new,
            self.overtime_price * found.overtime + self.shortfall_price * shortfall,
            shortfall,
            excess,
            self.is_floor,
            move[kept],
            constraint[kept],
            change[kept].astype(float),
            not (steps == 1).any(axis=1).all(),
        )

    def _shortfall_weights(self) -> Floats:
        """By goal and period, the weights that make one measure of poor service from all the figures.

        It is the sum over the goals of the mean shortfall of all arrivals, as a share of what is allowed.
        """
        rows = [
            -FIGURES[goal.name].direction
            * goal.weights
            / (goal.weights.sum() or 1)
            / FIGURES[goal.name].shortfall(goal.limit)
            for goal in self.goals
        ]
        return np.array(rows)


def _excess(goal: Goal, values: Floats) -> Floats:
    """The excess in each period or span. It is -1 where the goal does not apply."""
    figure, achieved = FIGURES[goal.name], goal.achieved(values)
    excess = -(figure.slack(goal.limit, achieved) + ROUNDING * goal.limit) / figure.shortfall(goal.limit)
    if goal.spans is None:
        excess[np.isnan(excess) & goal.missed(values)] = 1 + STEEPER  # no server, so no utilisation
    return np.asarray(np.minimum(np.nan_to_num(excess, nan=-1), _HOPELESS))


def penalty(excess: Floats) -> Floats:
    """How much each excess counts as a miss."""
    return np.asarray(np.maximum(excess, 0) + (STEEPER - 1) * np.maximum(excess - 1, 0))


def is_nearly_overloaded(demand: Demand, servers: ArrayLike) -> bool:
    """Whether this is a cycle so full that its steady state, if it has one, takes too long to reach."""
    fuller = demand._replace(arrivals=demand.arrivals / _NEARLY_FULL)
    return (
        demand.cyclic
        and relaxation_laps(fuller, servers) == math.inf
        and relaxation_laps(demand, servers) > _RELAXATION_LAPS
    )


def linked(
    demand: Demand, runs: Sequence[Counts], ties: Sequence[Iterable[Hashable]] = ()
) -> list[list[int]]:
    """Group the runs of periods that share a goal's span, or one of their other `ties`, directly or not."""
    spans = [goal.spans for goal in goals(demand) if goal.spans is not None]
    leader, first_with = list(range(len(runs))), dict[Hashable, int]()

    def leader_of(run: int) -> int:
        while leader[run] != run:
            run = leader[run]
        return run

    for run, rows in enumerate(runs):
        keys = {("span", i, span) for i, each in enumerate(spans) for span in each[rows].tolist()}
        for key in (*keys, *(ties[run] if ties else ())):
            one, other = sorted((leader_of(first_with.setdefault(key, run)), leader_of(run)))
            leader[other] = one
    groups: dict[int, list[int]] = {}
    for run in range(len(runs)):
        groups.setdefault(leader_of(run), []).append(run)
    return list(groups.values())
