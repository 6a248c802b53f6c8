"""A plan without shifts: by the planner's rule for targets by period, and else by the search."""

import numpy as np

from ..._base.frozen import Flags, Integers
from ..._tables.timeline import Counts
from ..model.demand import Demand, never_closes, openings
from ..model.goals import goals
from ..model.targets import ForecastTargets
from ..transient import Evaluation, Reporter, check_size, evaluate_days, evaluate_opening, is_constant, joined
from . import search
from .allocation import allocated
from .erlang import erlang_crews
from .limits import Limits
from .planner import Opening, Planner
from .problem import Problem, is_nearly_overloaded, linked


def planned(demand: Demand, limits: Limits) -> tuple[Integers, Evaluation]:
    """The plan's crews, and their figures. A target is missed only if the largest crews miss it too."""
    if not is_by_period(demand):
        crews = needed(demand, limits).astype(np.int32)
        return crews, evaluate_days(demand, crews, progress=True)
    crews, parts = np.zeros(len(demand.arrivals), np.int32), []
    for opening in _openings(demand, limits):
        crews[opening.reporter.rows], found = _checked_plan(opening)
        parts.append((opening.reporter.rows, found))
    return crews, joined(demand, crews, parts)


def needed(demand: Demand, limits: Limits) -> Counts:
    """The plan's crews alone."""
    if not goals(demand):
        return limits.rounded_up(limits.least)
    if is_by_period(demand):
        return planned(demand, limits)[0].astype(np.int64)
    is_open = (demand.arrivals > 0) | (limits.least > 0)
    runs, crews = openings(demand, is_open), np.zeros(len(demand.arrivals), np.int64)
    groups = [[runs[i] for i in group] for group in linked(demand, runs)]
    search.check_size(groups)
    for opening in _openings(_one_target(demand), limits):
        crews[opening.reporter.rows] = _by_the_rule(opening, Planner(opening))
    for number, group in enumerate(groups, 1):
        rows, name = np.concatenate(group), f"part {number} of {len(groups)}, " * (len(groups) > 1)
        problem = Problem.of(demand, limits, group, never_closes(demand, is_open), name)
        crews[rows] = _searched(problem._replace(overtime_price=1 / demand.period), crews[rows])
    return crews


def is_by_period(demand: Demand) -> bool:
    """Whether every goal is a limit in each period on a figure of all its arrivals."""
    return all(goal.spans is None and goal.group is None for goal in goals(demand))


def _one_target(demand: Demand) -> Demand:
    """The demand without classes, and with targets in every period from whose plan the search can start.

    They are the forecast's own, or else those of the least urgent class that has any.
    """
    groups = [demand.targets, *(each.targets for each in reversed(demand.classes))]
    targets = next(each for each in groups if each.floor)
    return demand._replace(targets=ForecastTargets({**targets.by_period, **targets.demands}), classes=())


def _searched(problem: Problem, start: Counts) -> Counts:
    """The crews that the search finds by marginal allocation. Costs are in people for one period."""
    limits = problem.limits

    def choice(servers: Counts) -> search.Choice[None]:
        return search.Choice(servers, float(limits.supply.people_for(servers).sum()), None)

    best = search.improved(problem, choice(start), lambda model, _: choice(allocated(model, limits)))
    if not best.outcome.is_met and (limits.most < 4 * best.choice.servers + 100).any():
        largest = choice(np.minimum(limits.most, 4 * best.choice.servers.max() + 100))
        if problem.outcome(largest.servers).is_met:  # the search has missed a narrow way
            best = search.improved(problem, largest, lambda model, _: choice(allocated(model, limits)))
    return best.choice.servers


def _openings(demand: Demand, limits: Limits) -> list[Opening]:
    limits = limits._replace(least=np.maximum(limits.least, demand.arrivals > 0))
    erlang, cyclic = erlang_crews(demand, limits, progress=True), never_closes(demand, limits.least)
    return [
        Opening(
            demand.part(rows)._replace(cyclic=cyclic),
            limits.part(rows),
            erlang[rows],
            Reporter(rows, len(erlang)),
        )
        for rows in openings(demand, limits.least)
    ]


def _checked_plan(opening: Opening) -> tuple[Counts, Evaluation]:
    """Plan an opening, and evaluate the plan exactly.

    A period that still misses, by a hair or in a cycle's steady state, gets another server. If it is at its
    cap, and the caps would suffice, ever more periods around it go to theirs.
    """
    demand, limits, planner = opening.demand, opening.limits, Planner(opening)
    crews, reach = _by_the_rule(opening, planner), 0
    while True:
        found = evaluate_opening(demand, crews, opening.reporter)
        missed = ~found.all_days.meets_targets
        if (short := missed & (crews < limits.most)).any():
            crews = _with_headroom(opening, limits.rounded_up(crews + short))
        elif missed.any() and (missed := missed & ~planner.beyond_the_caps).any():
            reach = 2 * reach + 1
            crews = np.where(_near(missed, reach, demand.cyclic), limits.most, crews)
        else:
            return crews, found


def _near(flags: Flags, reach: int, cyclic: bool) -> Flags:
    """The periods within this many of a flagged one."""
    rows = np.flatnonzero(flags)[:, None] + np.arange(-reach, reach + 1)
    return np.isin(np.arange(len(flags)), rows % len(flags) if cyclic else rows)


def _by_the_rule(opening: Opening, planner: Planner) -> Counts:
    demand, limits, erlang, _ = opening
    check_size(demand, erlang)
    if not demand.cyclic:
        return np.array(planner.lap())
    if is_constant(demand, erlang):  # then Erlang's formula is exact
        return erlang
    if is_nearly_overloaded(demand, limits.most):
        return limits.most
    return _with_headroom(opening, np.array(planner.cycle()))


def _with_headroom(opening: Opening, crews: Counts) -> Counts:
    """Add servers to a cycle, where they are busiest, until it is not nearly overloaded."""
    demand, limits = opening.demand, opening.limits
    loads, periods = demand.arrivals * demand.service_time, np.arange(len(crews))
    while is_nearly_overloaded(demand, crews) and (has_room := crews < limits.most).any():
        crews = limits.rounded_up(crews + (periods == np.where(has_room, loads / crews, -1).argmax()))
    return crews
