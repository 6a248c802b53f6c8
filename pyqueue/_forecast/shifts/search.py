"""Schedules a whole forecast, one independent part after another."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import SolverError, warn
from ..._base.frozen import Integers
from ..model.demand import Demand, people_for, serving
from ..model.forecast import Forecast
from ..staffing.crews import smallest_crews
from . import explanations, rounds
from .candidates import Candidate, check_size
from .days import OpenHours, independent_parts
from .part import Part
from .rows import rows_of


class Schedule(NamedTuple):
    """People on shifts, and what `Plan` says of them."""

    scheduled: Integers
    servers: Integers
    need: Integers  # the servers of the plan without shifts
    rows: tuple[dict[str, Any], ...]
    cost: float
    lower_bound: float
    notes: tuple[str, ...]


def schedule(forecast: Forecast) -> Schedule:
    """The cheapest schedule found that meets every target in every period. Raises if none is found."""
    demand, groups = Demand.of(forecast), _groups(forecast)
    scheduled, need = np.zeros((2, len(forecast.arrivals)), np.int32)
    chosen: list[tuple[Candidate, int]] = []
    bounds, stopped_early = [], False
    for number, openings in enumerate(groups, 1):
        part = Part(forecast, demand, openings, f"day {number} of {len(groups)}, " * (len(groups) > 1))
        part.report("the need without shifts")
        need[part.periods] = smallest_crews(part.demand, forecast.min_servers, forecast.max_servers)
        best, bound = rounds.best_schedule(part, need[part.periods].astype(np.int64))
        scheduled[part.periods] = best.on_duty
        chosen += [pair for pair in zip(part.candidates, best.people.tolist(), strict=True) if pair[1]]
        bounds.append(bound)
        stopped_early |= part.covering.size > rounds.LARGE or part.covering.solver.is_out_of_time
    notes = explanations.unused_starts(forecast, [opening for group in groups for opening in group])
    if stopped_early:
        warn(explanations.STOPPED_EARLY)
        notes.append(f"Note: {explanations.STOPPED_EARLY}.")
    cost = _total(each.cost * people for each, people in chosen)
    servers, rows = serving(scheduled, forecast.shrinkage), rows_of(forecast, chosen)
    return Schedule(scheduled, servers, need, rows, cost, _checked_bound(_total(bounds), cost), tuple(notes))


def cover(forecast: Forecast, servers: Integers) -> tuple[Integers, float] | None:
    """The people on duty, and the cost, of shifts that cover these crews. None if none were found to."""
    demand, scheduled, costs = Demand.of(forecast), np.zeros(len(servers), np.int32), []
    for openings in _groups(forecast):
        part = Part(forecast, demand, openings)
        required = people_for(servers[part.periods], forecast.shrinkage)
        found = part.covering.solve(required, branch=part.covering.size <= rounds.LARGE)
        if (found.on_duty < required).any():
            return None
        scheduled[part.periods] = found.on_duty
        costs.append(found.cost)
    return scheduled, _total(costs)


def _groups(forecast: Forecast) -> list[list[OpenHours]]:
    """The openings of each independent part. Too large a part is refused here, before any work."""
    groups = independent_parts(forecast)
    for openings in groups:
        check_size(forecast, openings)
    return groups


def _checked_bound(bound: float, cost: float) -> float:
    """The bound, or the cost itself if the two agree."""
    if bound > cost * (1 + rounds.ROUNDING):
        raise SolverError(
            f"shifts: the lower bound {bound} is above the cost {cost}; please report this forecast"
        )
    return cost if bound >= cost * (1 - rounds.ROUNDING) else bound


def _total(amounts: Iterable[float]) -> float:
    """A sum of money to 11 digits, so that three shifts at 4.4 cost 13.2 and not 13.200000000000001."""
    return float(f"{math.fsum(amounts):.11g}")
