"""Schedules a whole forecast, one independent part after another."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import SolverError
from ..._base.frozen import Integers
from ..model.demand import Demand
from ..model.forecast import Forecast
from ..staffing import crews
from ..staffing.problem import Problem
from ..staffing.search import Choice, Tried, improved
from . import exhaustive, explanations, program
from .bounds import necessary_conditions
from .candidates import Candidate, check_size
from .days import OpenHours, independent_parts
from .highs import IntegerSolver, NoSolution
from .part import Part
from .program import Schedule, Scheduler
from .rows import rows_of

_ROUNDING = 1e-7  # HiGHS's bounds and costs agree to this share
_BRANCHED_BOUND = 10_000  # the largest part whose bound comes from branch and bound, and not the relaxation
_CUT = 0.005  # the least share of the pay that a search with fewer people tries to save
_SERVICE = 10  # the price of a whole target's shortfall in dearest shifts, once pay is settled


class Chosen(NamedTuple):
    """People on shifts, and what `Plan` says of them."""

    scheduled: Integers
    servers: Integers
    need: Integers  # the servers of the plan without shifts
    rows: tuple[dict[str, Any], ...]
    roster: tuple[dict[str, Any], ...]
    cost: float
    lower_bound: float | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]  # which are among the notes too


def schedule(forecast: Forecast) -> Chosen:
    """The cheapest schedule found that meets the targets.

    If none is found, teams get the nearest one and a warning, and without teams it is an error.
    """
    demand, groups = Demand.of(forecast), _groups(forecast)
    scheduled, need = np.zeros((2, len(forecast.arrivals)), np.int32)
    chosen: list[tuple[Candidate, int]] = []
    notes = explanations.unused_starts(forecast, [opening for group in groups for opening in group])
    roster: tuple[dict[str, Any], ...] = ()
    bounds, shortages, stopped_early = [], [], False
    for number, openings in enumerate(groups, 1):
        part = Part(forecast, demand, openings, f"day {number} of {len(groups)}, " * (len(groups) > 1))
        search = _Search(part)
        best, bound = search.best()
        if not best.outcome.is_met:
            more = search.enough_people(best)
            if more.outcome.is_met and not more.choice.details.extra:  # the first search missed a narrow way
                best = more
            else:
                shortages.append(explanations.Shortage(part, best, more))
        found = best.choice.details
        need[part.periods], scheduled[part.periods] = search.need, found.on_duty
        chosen += [pair for pair in zip(part.candidates, found.people.tolist(), strict=True) if pair[1]]
        bounds.append(bound)
        stopped_early |= part.size > program.LARGE or search.solver.is_out_of_time
        if part.teams:
            roster, notes = part.teams.roster(found.people, found.rostered), notes + part.teams.notes
    if shortages and not forecast.teams:
        raise explanations.out_of_reach(shortages)
    warnings = (*map(explanations.too_small, shortages), *[explanations.STOPPED_EARLY] * stopped_early)
    notes += [f"Note: {message}." for message in warnings]
    cost = _total(each.cost * people for each, people in chosen)
    lower_bound = None if None in bounds else _checked_bound(_total(filter(None, bounds)), cost)
    servers, rows = forecast._supply.serving(scheduled), rows_of(forecast, chosen)
    return Chosen(scheduled, servers, need, rows, roster, cost, lower_bound, tuple(notes), warnings)


class _Search:
    """The searches of one part. Each starts from a cover of the `need`, which is the plan without shifts."""

    def __init__(self, part: Part) -> None:
        self._part, self._problem, self.solver = part, part.problem, IntegerSolver()
        self._scheduler = Scheduler(part, self.solver)
        try:
            if part.teams or any(shift.get("min_people") for shift in part.forecast.shifts):
                self._scheduler.check_limits()
        except NoSolution:
            raise explanations.contradiction(part.forecast) from None
        self._problem.report("the need without shifts")
        self.need = crews.needed(self._problem.demand, self._problem.limits)
        self._people = self._problem.limits.supply.people_for(self.need)

    def best(self) -> tuple[Tried[Schedule], float | None]:
        """The best schedule, and a lower bound on the pay of any that meets the targets if one is known."""
        part, problem, scheduler = self._part, self._problem, self._scheduler
        problem.report("covering the need")
        start, bound = scheduler.cover(self._people)
        if not problem.goals:
            best = Tried(start, problem.outcome(start.servers))
            return best, bound if best.outcome.is_met and not part.has_fixed_team else None
        if crews.is_by_period(problem.demand) and not part.teams:
            return self._bounded(start)
        if not _has_fixed_pay(part):
            paying = problem._replace(overtime_price=part.forecast.server_cost)
            best = improved(paying, start, scheduler.choose)
            if any(team.people is None for team in part.forecast._teams):
                while best.outcome.is_met and (cheaper := self._cheaper(paying, best)):
                    best = cheaper
            if not (best.outcome.is_met and part.has_fixed_team):
                return best, None
            start = best.choice
        for_service = Scheduler(part, self.solver, budget=start.details.pay, spending=True)
        problem = problem._replace(shortfall_price=_SERVICE * scheduler.scale)
        return improved(problem, start._replace(cost=0), for_service.choose), None

    def _cheaper(self, problem: Problem, best: Tried[Schedule]) -> Tried[Schedule] | None:
        """A schedule that meets the targets for less pay, if one is found.

        Rounding to whole people hires too many, since it rounds up each set of working days. It cannot
        under a budget, so this searches afresh with a little less than the best schedule's pay.
        """
        pay = best.choice.details.pay
        scheduler = Scheduler(self._part, self.solver, budget=pay * (1 - _CUT))
        try:
            start = scheduler.cover(self._people)[0]
        except NoSolution:
            return None
        found = improved(problem._replace(name=f"{problem.name}with fewer people, "), start, scheduler.choose)
        return found if found.rank < best.rank and found.choice.details.pay < pay else None

    def _bounded(self, start: Choice[Schedule]) -> tuple[Tried[Schedule], float | None]:
        """Search for the least pay under targets by period, for which there is a lower bound."""
        part, problem, scheduler = self._part, self._problem, self._scheduler
        problem.report("the lower bound")
        conditions = necessary_conditions(problem.demand, self.need, problem.limits)
        if part.size <= _BRANCHED_BOUND:
            cheapest, bound = scheduler.cover(*conditions)
            if cheapest.cost < start.cost and problem.outcome(cheapest.servers).is_met:
                start = cheapest
        else:
            bound = scheduler.relaxed_cost(*conditions)
        best = improved(problem, start, scheduler.choose, bound * (1 + _ROUNDING))
        if not best.outcome.is_met:
            return best, None
        if best.choice.cost > bound * (1 + _ROUNDING):
            return exhaustive.settled(part, scheduler, best, conditions, bound)
        return best, bound

    def enough_people(self, nearest: Tried[Schedule]) -> Tried[Schedule]:
        """The best schedule found with as few people beyond the limits as may be."""
        forecast = self._part.forecast
        if not forecast.teams and all(shift["max_people"] is None for shift in forecast.shifts):
            return nearest
        hiring = Scheduler(self._part, self.solver, hiring=True)
        problem = self._problem._replace(name=f"{self._problem.name}with more people, ")
        return improved(problem, hiring.cover(self._people)[0], hiring.choose)


def _has_fixed_pay(part: Part) -> bool:
    """Whether every schedule costs the same: each shift is worked by teams of fixed size and equal shifts."""
    teams, costs = part.forecast._teams, {each.shift: each.cost for each in part.candidates}
    return costs.keys() <= {shift for team in teams for shift in team.shifts} and all(
        team.people is not None and len({costs[shift] for shift in costs.keys() & team.shifts}) == 1
        for team in teams
    )


def cover(forecast: Forecast, servers: Integers) -> tuple[Integers, float] | None:
    """The people on duty, and the cost, of shifts that cover these crews. None if none were found to."""
    demand, scheduled, costs = Demand.of(forecast), np.zeros(len(servers), np.int32), []
    for openings in _groups(forecast):
        part = Part(forecast, demand, openings)
        required = part.problem.limits.supply.people_for(servers[part.periods])
        found = Scheduler(part, IntegerSolver()).cover(required)[0].details
        if (found.on_duty < required).any():
            return None
        scheduled[part.periods] = found.on_duty
        costs.append(found.pay)
    return scheduled, _total(costs)


def _groups(forecast: Forecast) -> list[list[OpenHours]]:
    """The openings of each independent part. Too large a part is refused here, before any work."""
    groups = independent_parts(forecast)
    for openings in groups:
        check_size(forecast, openings)
    if forecast.teams and not groups:
        raise explanations.contradiction(forecast, "the forecast has no open period")
    return groups


def _checked_bound(bound: float, cost: float) -> float:
    """The bound, or the cost itself if the two agree."""
    if bound > cost * (1 + _ROUNDING):
        raise SolverError(
            f"shifts: the lower bound {bound} is above the cost {cost}; please report this forecast"
        )
    return cost if bound >= cost * (1 - _ROUNDING) else bound


def _total(amounts: Iterable[float]) -> float:
    """A sum of money to 11 digits, so that three shifts at 4.4 cost 13.2 and not 13.200000000000001."""
    return float(f"{math.fsum(amounts):.11g}")
