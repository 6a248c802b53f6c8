"""A plan without shifts: the planner's crews for each opening, checked by an exact evaluation."""

import math
from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from ..._base.frozen import Integers
from ..model.demand import Demand, never_closes, openings
from ..model.periods import MAX_SERVERS
from ..transient import (
    Evaluation,
    QueueDistribution,
    Reporter,
    check_size,
    distance,
    evaluate_opening,
    is_constant,
    joined,
    relaxation_laps,
)
from .erlang import erlang_crews
from .planner import Opening, Planner

_LAPPED_PERIODS = 1000  # that are planned in search of a cycle's crews
_FEWEST_LAPS = 6  # that the search is allowed, however long the cycle
_SAME_QUEUE = 1e-3  # the distance at which two laps count as ending alike
_NEARLY_FULL = 0.97  # of a cycle's capacity
_RELAXATION_LAPS = 10  # the most for a planned cycle that is nearly full


def planned(
    demand: Demand, least: ArrayLike = 0, most: int | None = None, progress: bool = False
) -> tuple[Integers, Evaluation]:
    """The plan's crews, and their figures. Only a period that has the `most` servers can miss a target."""
    crews, parts = np.zeros(len(demand.arrivals), np.int32), []
    for opening in _openings(demand, least, most, 0, progress):
        crews[opening.reporter.rows], found = _checked_plan(opening)
        parts.append((opening.reporter.rows, found))
    return crews, joined(demand, crews, parts)


def smallest_crews(
    demand: Demand, least: ArrayLike = 0, most: int | None = None, on_duty: ArrayLike | None = None
) -> Integers:
    """The plan's crews, or what each period needs if those before it had at least the crews `on_duty`."""
    if on_duty is None:
        return planned(demand, least, most)[0]
    crews, present = np.zeros(len(demand.arrivals), np.int32), np.broadcast_to(on_duty, len(demand.arrivals))
    for opening in _openings(demand, least, most, present, False):
        rows, laps = opening.reporter.rows, 2 if opening.demand.cyclic else 1
        planner = Planner(opening)
        for _ in range(laps):
            crews[rows] = planner.lap(present[rows], present[rows].tolist())
    return crews


def _openings(
    demand: Demand, least: ArrayLike, most: int | None, on_duty: ArrayLike, progress: bool
) -> list[Opening]:
    most = MAX_SERVERS if most is None else most
    fewest = np.maximum(least, demand.arrivals > 0).astype(np.int64)
    erlang, staffed = erlang_crews(demand, fewest, most, progress), np.maximum(fewest, on_duty)
    cyclic = never_closes(demand, staffed)
    return [
        Opening(
            demand.part(rows)._replace(cyclic=cyclic),
            fewest[rows],
            most,
            erlang[rows],
            Reporter(rows, progress * len(fewest)),
        )
        for rows in openings(demand, staffed)
    ]


def _checked_plan(opening: Opening) -> tuple[Integers, Evaluation]:
    """Plan an opening, and evaluate the plan exactly.

    A period that still misses, by a hair or in a cycle's steady state, gets another server.
    """
    demand = opening.demand
    check_size(demand, opening.erlang)
    crews = _searched(opening, opening.erlang)
    while True:
        found = evaluate_opening(demand, crews, opening.reporter)
        short = ~found.all_days.meets_targets & (crews < opening.most)
        if not short.any():
            return crews, found
        crews = _with_headroom(opening, crews + short)


def _searched(opening: Opening, guess: Integers) -> Integers:
    """The crews from one pass through the periods. A cycle is lapped until its crews and its queue repeat.

    If they repeat only every few laps, the lap with the fewest servers is taken.
    """
    demand, count = opening.demand, len(guess)
    if not demand.cyclic:
        return np.array(Planner(opening).lap(guess), np.int32)
    if is_constant(demand, opening.erlang):  # then Erlang's formula is exact
        return opening.erlang
    largest = np.full(count, opening.most, np.int32)
    if is_nearly_overloaded(demand, largest):
        return largest
    most_laps = max(_LAPPED_PERIODS // count, _FEWEST_LAPS)
    planner = Planner(opening)
    crews, recent = guess.tolist(), deque[tuple[list[int], QueueDistribution]](maxlen=_FEWEST_LAPS)
    for _ in range(most_laps):
        crews, end = planner.lap(np.array(crews)), planner.stepper.queue()
        same = [k for k, lap in enumerate(recent) if lap[0] == crews and distance(lap[1], end) < _SAME_QUEUE]
        if same:
            crews = min((lap[0] for lap in list(recent)[same[-1] :]), key=sum)
            break
        recent.append((crews, end))
    return _with_headroom(opening, np.array(crews, np.int32))


def _with_headroom(opening: Opening, crews: Integers) -> Integers:
    """Add servers to a cycle, where they are busiest, until it is not nearly overloaded."""
    demand, crews = opening.demand, crews.copy()
    loads = demand.arrivals * demand.service_time
    while demand.cyclic and is_nearly_overloaded(demand, crews) and (crews < opening.most).any():
        crews[np.where(crews < opening.most, loads / crews, -1).argmax()] += 1
    return crews


def is_nearly_overloaded(cycle: Demand, servers: ArrayLike) -> bool:
    """Whether a cycle is so full that its steady state, if it has one, takes too long to reach."""
    fuller = cycle._replace(arrivals=cycle.arrivals / _NEARLY_FULL)
    return relaxation_laps(fuller, servers) == math.inf and relaxation_laps(cycle, servers) > _RELAXATION_LAPS
