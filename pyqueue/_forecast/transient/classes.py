"""What given crews deliver to each priority class."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import count

import numpy as np
from numpy.typing import NDArray

from ..._base.backend import require_core
from ..._base.errors import InputError, SolverError
from ..._base.frozen import Floats
from ..model.class_keyword import MAX_SERVERS
from ..model.demand import Demand
from ..model.goals import Goal, goals
from .figures import ERROR, LATE, TALLIES, WAIT
from .priorities import ARRIVAL_ERROR, Measure, PriorityQueue, State
from .quadrature import ALL_DAYS, Scenarios, scenarios
from .queue import QueueDistribution

# The figures that depend on the order of service, and the tally of all arrivals that each comes from.
RANKED = {"service_level": LATE, "mean_wait": WAIT, "abandon_probability": WAIT}

_MAX_LOAD, _MAX_ARRIVALS, _MAX_WITHIN = 1000, 20_000, 2000
_MOST_WORK = 3e11  # places times steps, which is about two minutes
_BUSY_DAYS = 400  # the work of a plan with a forecast error, as a multiple of one busy day's
_ACCURACY = 7e-5  # that is wanted of the shares from the rule over the forecast's error
_FINENESSES = 1.5, 3.0, 6.0  # of that rule
_FEWER_NODES = 1 / 8  # the share of the proven number of Gauss nodes that gives about five digits

Sums = dict[
    int, dict[Measure, Floats]
]  # for some tallies, the measures that each sums, with weights by period


def with_classes(
    tallies: Floats,
    opening: Demand,
    servers: Sequence[int],
    start: QueueDistribution | None,
    progress: Callable[[int], None],
    rough: bool,
) -> Floats:
    """An opening's tallies under its priorities, given those of first come, first served.

    The waits of all arrivals become the mean of the classes' waits. `start` is the queue before the first
    period, or None for a cycle without a steady state, whose more urgent classes get no figures. `rough`
    tallies have about four digits, and only those that a target needs are computed; the others are NaN.
    """
    groups = range(len(opening.classes))
    tallies = np.concatenate([tallies[:, :TALLIES], *[tallies[:, [LATE, WAIT]]] * len(groups)], axis=1)
    if start is None:
        tallies[:, TALLIES:-2] = math.nan
        tallies[:, LATE] = tallies[:, TALLIES]
        return tallies

    every = [(group, tally) for group in (None, *groups) for tally in (LATE, WAIT)]
    sums = sums_of(opening, ranked(goals(opening)) if rough else every)
    tallies[:, TALLIES:] = tallies[:, [LATE, WAIT]] = math.nan
    if not (measures := measures_in(sums)):
        return tallies
    values, error = _accurate(opening, servers, measures, start, progress, rough)
    for tally, terms in sums.items():
        tallies[:, tally] = 0
        for measure, weights in terms.items():
            rows = weights > 0  # since a class without arrivals may have an infinite wait
            tallies[rows, tally] += weights[rows, None] * values[rows, measures.index(measure)]
    tallies[:, ERROR] = np.maximum(tallies[:, ERROR], error)
    return tallies


def check_classes(opening: Demand, servers: NDArray[np.integer]) -> None:
    """Refuse at once an opening that is too large for classes, or whose backlog would take many minutes."""
    require_core("classes")
    arrivals, groups = opening.arrivals, (None, *range(len(opening.classes)))
    longest = max(opening.within(group) or 0 for group in groups) / opening.period
    for what, size, limit in (
        ("the load reaches", (arrivals * opening.service_time).max() / opening.period, _MAX_LOAD),
        ("the crew reaches", servers.max(), MAX_SERVERS),
        ("the arrivals in a period reach", arrivals.max(), _MAX_ARRIVALS),
        ("the arrivals in the longest within reach", arrivals.max() * longest, _MAX_WITHIN),
    ):
        if size > limit:
            raise InputError(f"classes: {what} {size:,.0f}, past the limit of {limit:,} with classes")

    # The backlog of a busy day, as a fluid. Each period's cohorts take the places times the steps.
    capacity = servers / opening.service_time * opening.period
    staying, backlog, work = math.exp(-opening.abandon_rate * opening.period), 0.0, 0.0
    for arriving, served in zip(
        (arrivals * (1 + 2 * opening.forecast_error)).tolist(), capacity.tolist(), strict=True
    ):
        backlog = max(backlog + arriving - served, 0) * staying
        work += backlog * (arriving + served) * (len(opening.classes) + backlog / max(arrivals.mean(), 1))
    if work * (_BUSY_DAYS if opening.forecast_error else 1) > _MOST_WORK:
        raise SolverError(
            "classes: a backlog grows too long to follow class by class; give more servers, a patience"
            + ", or less forecast_error" * bool(opening.forecast_error)
        )


def tally_of(group: int | None, tally: int) -> int:
    """The place among the tallies of a class's LATE or WAIT, or of that of all arrivals (None)."""
    return tally if group is None else TALLIES + 2 * group + (tally == WAIT)


def ranked(wanted: Iterable[Goal]) -> list[tuple[int | None, int]]:
    """The group and the tally of each of these goals that depends on the order of service."""
    return [(goal.group, RANKED[goal.name]) for goal in wanted if goal.name in RANKED]


def sums_of(demand: Demand, wanted: Iterable[tuple[int | None, int]]) -> Sums:
    """How each group's LATE or WAIT is made of measures. A group that has no `within` has no LATE."""
    sums, total = {}, sum(each.share for each in demand.classes) + (demand.arrivals == 0)
    for group, tally in wanted:
        if (deadline := demand.within(group) if tally == LATE else math.inf) is None:
            continue
        if group is None:
            sums[tally] = {Measure(k, deadline): each.share / total for k, each in enumerate(demand.classes)}
        else:
            sums[tally_of(group, tally)] = {Measure(group, deadline): np.ones(len(demand.arrivals))}
    return sums


def measures_in(sums: Sums) -> list[Measure]:
    """The measures that these sums need."""
    return sorted({measure for terms in sums.values() for measure in terms})


def _accurate(
    opening: Demand,
    servers: Sequence[int],
    measures: list[Measure],
    start: QueueDistribution,
    progress: Callable[[int], None],
    rough: bool,
) -> tuple[Floats, float]:
    """Each measure by period and view, and the error of the shares: a bound, or with an error an estimate."""
    periods = max(len(servers), 3000 if opening.cyclic else 10)  # a short cycle may take many laps
    if rough:
        queue = PriorityQueue(opening, servers, scenarios(opening, 1.0, True), measures, 1e-6, _FEWER_NODES)
        values, error = _measured(queue, *queue.start(start), progress)
        return values, error + 1e-3
    if not opening.forecast_error:
        queue = PriorityQueue(opening, servers, scenarios(opening, 1.0, True), measures, 1e-8 / periods)
        values, error = _measured(queue, *queue.start(start), progress)
        return values, error + ARRIVAL_ERROR

    scales = [1 if measure.deadline < math.inf else opening.abandon_rate for measure in measures]
    for fineness in _FINENESSES:
        factors, weights = scenarios(opening, fineness, True)
        coarse = weights[:, ALL_DAYS] * ((weights[:, ALL_DAYS] > 0).cumsum() % 2)
        rule = Scenarios(factors, np.column_stack([weights, coarse / coarse.sum()]))
        queue = PriorityQueue(
            opening, servers, rule, measures, 3e-7 / max(len(servers), 10), 2 * _FEWER_NODES
        )
        # A cycle's `start` comes from a coarser grid, whose roughness a lap smooths out.
        values, error = _measured(queue, *queue.start(start, len(servers) * opening.cyclic), progress)
        with np.errstate(invalid="ignore"):
            difference = np.nan_to_num(np.abs(values[:, :, ALL_DAYS] - values[:, :, -1]) * scales).max()
        # Halving the spacing of a trapezoidal rule about squares its error, so a tenth is generous.
        estimate = float(difference) / 10
        if estimate <= _ACCURACY:
            break
    return values[:, :, :-1], error + estimate + 1e-5  # and the days that the rule leaves out


def _measured(
    queue: PriorityQueue, first: int, states: list[State], progress: Callable[[int], None]
) -> tuple[Floats, float]:
    """Each measure by period and view of the scenarios, and a bound on the error of the shares."""
    opening, periods = queue.opening, len(queue.opening.arrivals)
    values = np.zeros((periods, len(queue.measures), queue.views))
    for row in count(first):
        tallying = row < first + periods
        step = queue.step(states, row, queue.crew(row), tallying)
        np.add.at(values, (row - np.arange(len(step.tallies))) % periods, step.tallies)
        states = step.states
        progress(row)
        if row + 1 < first + periods:
            continue
        if not (cohorts := queue.cohorts(states)):
            break
        if not (opening.cyclic or queue.crew(row) or opening.abandon_rate):  # no one will ever leave
            for age, measure in cohorts:
                if queue.measures[measure].deadline == math.inf:
                    values[row - age, measure] = math.inf
            break
    return values, queue.error(states)
