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

_FEW_ARRIVALS, _FEW_PERIODS = 100, 400  # with classes, the most for which the search follows the rule


def planned(demand: Demand, limits: Limits) -> tuple[Integers, Evaluation]:
    """The plan's crews, and their figures. A target is missed only if the largest crews miss it too."""
    if not _rule_suffices(demand):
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
    if _rule_suffices(demand):
        return planned(demand, limits)[0].astype(np.int64)
    is_open = (demand.arrivals > 0) | (limits.least > 0)
    runs, crews = openings(demand, is_open), np.zeros(len(demand.arrivals), np.int64)
    groups = [[runs[i] for i in group] for group in linked(demand, runs)]
    search.check_size(groups)
    for opening in _openings(_in_every_period(demand), limits):
        crews[opening.reporter.rows] = _by_the_rule(opening, Planner(opening))
    for number, group in enumerate(groups, 1):
        rows, name = np.concatenate(group), f"part {number} of {len(groups)}, " * (len(groups) > 1)
        problem = Problem.of(demand, limits, group, never_closes(demand, is_open), name)
        crews[rows] = _searched(problem._replace(overtime_price=1 / demand.period), crews[rows])
    return crews


def is_by_period(demand: Demand) -> bool:
    """Whether every goal is a limit in each period, on a queue that is served in order of arrival."""
    return not demand.classes and all(goal.spans is None for goal in goals(demand))


def _rule_suffices(demand: Demand) -> bool:
    """Whether the planner's rule is the plan.

    With classes the search can save a few per cent more, where crews are small or waits outlast a period.
    With many arrivals in a period it saves next to nothing, and takes many times as long.
    """
    is_small = demand.arrivals.max() <= _FEW_ARRIVALS and len(demand.arrivals) <= _FEW_PERIODS
    return all(goal.spans is None for goal in goals(demand)) and not (demand.classes and is_small)


def _in_every_period(demand: Demand) -> Demand:
    """The demand with each target to be met in every period. The search starts from the plan for that."""

    def by_period(targets: ForecastTargets) -> ForecastTargets:
        return ForecastTargets({**targets.by_period, **targets.demands})

    classes = tuple(each._replace(targets=by_period(each.targets)) for each in demand.classes)
    return demand._replace(targets=by_period(demand.targets), classes=classes)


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
    # With classes, the guess is from the forecast's own targets, or else from the least urgent class's.
    groups = [demand.targets, *(each.targets for each in reversed(demand.classes))]
    alike = demand._replace(targets=next((each for each in groups if each.floor), demand.targets), classes=())
    erlang, cyclic = erlang_crews(alike, limits, progress=True), never_closes(demand, limits.least)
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
    if is_constant(demand, erlang) and not demand.classes:  # then Erlang's formula is exact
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
