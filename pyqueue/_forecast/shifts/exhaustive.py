"""Tries every schedule of a very small part that costs less than the best found, to prove or beat that."""

import math

import numpy as np

from ..._tables.timeline import Counts
from ..staffing.search import Tried
from .bounds import Conditions
from .part import Part
from .program import Schedule, Scheduler

_MOST_CANDIDATES = 12
_MOST_LISTED = 50_000  # partial schedules
_MOST_EVALUATED = 2000  # periods, over all the schedules that are evaluated


def settled(
    part: Part, scheduler: Scheduler, best: Tried[Schedule], conditions: Conditions, bound: float
) -> tuple[Tried[Schedule], float]:
    """The best schedule and the lower bound, after trying the cheaper schedules in order of cost."""
    cheaper = _cheaper(part, conditions, best.choice.cost * (1 - 1e-9))
    if cheaper is None:
        return best, bound
    part.problem.report("trying every cheaper schedule")
    tries = _MOST_EVALUATED // len(part.periods) // (10 if part.forecast.forecast_error else 1)
    seen: set[bytes] = set()
    for choice in map(scheduler.choice_of, cheaper):
        if len(seen) == tries:
            return best, max(bound, choice.cost)
        if choice.servers.tobytes() not in seen and (outcome := part.problem.outcome(choice.servers)).is_met:
            return Tried(choice, outcome), choice.cost
        seen.add(choice.servers.tobytes())
    return best, best.choice.cost


def _cheaper(part: Part, conditions: Conditions, budget: float) -> Counts | None:
    """The people on each candidate, for every schedule within the budget, the limits and the conditions.

    They come cheapest first. The result is None if there are too many to list.
    """
    if not 0 < len(part.costs) <= _MOST_CANDIDATES or not part.costs.all():
        return None
    works = np.array([np.isin(part.periods, each.working) for each in part.candidates], np.int64)
    people = np.zeros((1, len(part.costs)), np.int64)
    for column, cost in enumerate(part.costs):
        numbers = ((budget - people @ part.costs) // cost).astype(np.int64) + 1
        if numbers.sum() > _MOST_LISTED:
            return None
        people = np.repeat(people, numbers, axis=0)
        people[:, column] = np.arange(len(people)) - np.repeat(numbers.cumsum() - numbers, numbers)
        # Each person who is still lacking in a period costs at least the cheapest later candidate for it.
        later = np.where(works[column + 1 :], part.costs[column + 1 :, None], math.inf)
        lacking = np.maximum(conditions.floors - people @ works, 0)
        to_come = (lacking * later.min(axis=0, initial=2 * budget + 1)).max(axis=1, initial=0)
        people = people[people @ part.costs + to_come <= budget]
    limits, on_duty = part.problem.limits, people @ works
    is_allowed = conditions.allow(on_duty) & (limits.supply.serving(on_duty) <= limits.most).all(axis=1)
    for (number, _), columns in part.by_shift_and_day.items():
        shift, working = part.forecast.shifts[number], people[:, columns].sum(axis=1)
        most = math.inf if shift["max_people"] is None else shift["max_people"]
        is_allowed &= (shift.get("min_people", 0) <= working) & (working <= most)
    people = people[is_allowed]
    cheapest_first: Counts = people[(people @ part.costs).argsort(kind="stable")]
    return cheapest_first
