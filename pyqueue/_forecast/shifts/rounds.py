"""Finds a cheap schedule for one independent part, by alternating covering with exact evaluation.

Each round covers a requirement and evaluates the schedule. If a period misses, every period's requirement
rises to what it needs after that schedule's earlier crews. Requirements only rise, so where a search starts
matters. Three are tried: the plan without shifts, what the best schedule so far shows to be needed, and the
conditions that give the lower bound.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Flags
from ..._tables.timeline import Counts
from ..model.demand import serving
from . import explanations
from .bounds import Conditions, necessary_conditions
from .covering import Cover, Cut
from .part import Part

_FREE_ROUNDS = 8  # after these, a search keeps the people that it has and only adds more
_MOST_ROUNDS = 40
_MOST_STEPS = 5  # of one server, where the needs no longer rise and periods still miss
_MOST_TRIMS = 4  # failed attempts to do without someone
# Sizes of covering problems, in nonzero weights. Above the first, only the first start is tried: the others
# would gain less than the error of each cover. Above the second, that search goes without branch and bound.
SMALL, LARGE = 10_000, 100_000
ROUNDING = 1e-7  # HiGHS's bounds and costs agree to this share


class _Attempt(NamedTuple):
    """The end of one search: a schedule, and the periods that miss with it."""

    cover: Cover
    required: Counts
    missed: Flags
    first_bound: float  # no cover of the requirement from which the search started costs less

    @property
    def cost(self) -> float:
        """The schedule's cost if it meets the targets, and infinity if not."""
        return math.inf if self.missed.any() else self.cover.cost


def best_schedule(part: Part, need: Counts) -> tuple[Cover, float]:
    """The best schedule of one part, and a lower bound on the cost of any that meets the targets."""
    forecast, size = part.forecast, part.covering.size
    best = _search(part, part.people_for(need), branch=size <= LARGE)
    part.report("the lower bound")
    conditions = necessary_conditions(part.demand, need, forecast.min_servers, forecast.shrinkage)
    if size <= SMALL:
        for required, cuts in (part.needed_after(best.cover.on_duty), []), conditions:
            attempt = _search(part, required, cuts, branch=True, to_beat=best.cost)
            best = min(best, attempt, key=lambda each: each.cost)
        bound = attempt.first_bound  # of the last search, which started from the conditions
    else:
        bound = part.covering.relaxed_cost(*conditions)
    if best.missed.any():
        raise explanations.out_of_reach(part, best.cover, best.required, best.missed)
    return _trimmed(part, best.cover, part.people_for(need), conditions), bound


def _search(
    part: Part, required: Counts, cuts: Sequence[Cut] = (), *, branch: bool, to_beat: float = math.inf
) -> _Attempt:
    """Raise the requirement until its cover meets the targets, or costs as much as `to_beat`.

    If the targets stay out of reach, the result is the first schedule after which no need rose.
    """
    found, first_bound = None, 0.0
    stuck: list[_Attempt] = []
    for number in range(1, _MOST_ROUNDS + 1):
        part.report(f"choosing shifts, round {number}")
        keep = found if number > _FREE_ROUNDS else None
        found = part.covering.solve(required, cuts, branch=branch, keep=keep)
        if number == 1:
            first_bound = found.bound
        attempt = _Attempt(found, required, part.missed(found.on_duty), first_bound)
        if not attempt.missed.any() or found.cost >= to_beat * (1 - ROUNDING):
            return attempt
        raised = np.maximum(required, part.needed_after(found.on_duty))
        if (raised == required).all():
            stuck.append(attempt)
            raised = _one_more(part, attempt)
            if (raised == required).all() or len(stuck) > _MOST_STEPS:
                break
        required = raised
    return stuck[0] if stuck else attempt


def _one_more(part: Part, attempt: _Attempt) -> Counts:
    """Require one more server in each period that misses or, if it can take none, in its neighbours."""
    on_duty, missed = attempt.cover.on_duty, attempt.missed
    can_rise = part.has_room(on_duty) & (on_duty >= attempt.required)
    is_full = missed & ~can_rise
    is_linked = part.demand.gap == 0  # to the next period
    rises = can_rise & (missed | (np.roll(is_full, -1) & is_linked) | np.roll(is_full & is_linked, 1))
    one_more = part.people_for(serving(on_duty, part.forecast.shrinkage).astype(np.int64) + 1)
    return np.where(rises, one_more, attempt.required)


def _trimmed(part: Part, found: Cover, need: Counts, conditions: Conditions) -> Cover:
    """Take off, one at a time, people without whom the targets are still met.

    There may be some if customers can wait for a later, larger crew, which the need does not count on.
    Those who work the fewest periods that have no surplus are tried first.
    """
    part.report("looking for people to spare")
    failures = 0
    is_tight = np.zeros(len(part.forecast.arrivals), bool)
    is_tight[part.periods] = found.on_duty <= need
    used = np.flatnonzero(found.people)
    for column in sorted(used, key=lambda each: is_tight[part.candidates[each].working].sum()):
        while found.people[column] and failures < _MOST_TRIMS:
            fewer = part.covering.cover_of(found.people - (np.arange(len(found.people)) == column))
            if not conditions.allow(fewer.on_duty):
                break
            if part.missed(fewer.on_duty).any():
                failures += 1
                break
            found = fewer
    return found
