"""What a plan's report says of its targets: the worst period or span of each, and whether all are met."""

import numpy as np

from ..._base.frozen import Flags
from ..._models.figures import FIGURES
from ..._report import words
from ..._report.document import Section
from ..._report.figures import Wording
from ..model.demand import Demand
from ..model.forecast import Forecast
from ..model.goals import Goal, goals
from ..transient.figures import Figures
from . import measures
from .facts import PlanFacts

_OVER = {"day": "on every day", "week": "in every week", "all": "over the whole forecast"}


def section(facts: PlanFacts) -> Section:
    """A row for each of the forecast's own targets and floors, and the verdict."""
    forecast, figures = facts.forecast, facts.own.figures
    targets, rows = forecast.targets, []
    for goal in sorted(_own_goals(forecast), key=lambda goal: goal.spans is None):
        wanted = Wording({**targets, goal.name: goal.limit}, forecast.time_unit).wanted(goal.name)
        is_floor = goal.spans is None and (goal.name in targets.spanning or goal.name not in targets)
        found = at_worst(forecast, figures, goal.name) if goal.spans is None else _worst_span(facts, goal)
        rows.append((f"{goal.name}, floor" if is_floor else goal.name, f"{found}, for {wanted}"))
    return Section("Targets", rows, [verdict(forecast, figures)])


def _own_goals(forecast: Forecast) -> list[Goal]:
    return [goal for goal in goals(Demand.of(forecast)) if goal.group is None]


def at_worst(forecast: Forecast, figures: Figures, name: str) -> str:
    """A figure in its worst period: "80.4% at worst (10:30)"."""
    period = measures.worst_period(figures, name)
    if period is None:
        return "no figure"
    value = measures.worded(forecast, name, getattr(figures, name)[period])
    return f"{value} at worst ({forecast._timeline.labels()[period]})"


def _worst_span(facts: PlanFacts, goal: Goal) -> str:
    """A figure over its worst span: "80.4% on the worst day (Mon)"."""
    forecast, over = facts.forecast, facts.forecast.targets.over
    achieved = goal.achieved(getattr(facts.own.figures, goal.name))
    if np.isnan(achieved).all():
        return "no figure"
    span = int(np.nanargmin(FIGURES[goal.name].direction * achieved))
    value = measures.worded(forecast, goal.name, achieved[span])
    if np.count_nonzero(~np.isnan(achieved)) == 1:
        return f"{value} " + ("in all" if over == "all" else f"over the {over}")
    day = measures.day_name(forecast, forecast._timeline.days[np.argmax(goal.spans == span)])
    return f"{value} on the worst day ({day})" if over == "day" else f"{value} in the worst week (from {day})"


def verdict(forecast: Forecast, figures: Figures) -> str:
    """One sentence on every target and floor, the classes' too."""
    groups = [forecast.targets, *(each.targets for each in forecast._classes)]
    spans = " and ".join(dict.fromkeys(_OVER[each.over] for each in groups if each.spanning))
    missed = np.count_nonzero(~figures.meets_targets)
    is_open = forecast._open | ~figures.meets_targets
    periods = (
        f"in {missed:,} of {words.count(int(is_open.sum()), 'period' if is_open.all() else 'open period')}"
    )
    if not spans:
        return f"The targets are MISSED {periods}." if missed else "The targets are met in every period."
    if figures.overall["meets_targets"]:
        return f"The targets are met {spans}, and the floors in every period."
    floors = f"MISSED {periods}" if missed else "met in every period"
    if where := " and ".join(filter(None, (_missed_spans(forecast, figures, over) for over in _OVER))):
        return f"The targets are MISSED {where}, and the floors are {floors}."
    return f"The targets are met {spans}, but the floors are {floors}."


def missed_over(demand: Demand, figures: Figures, over: str) -> Flags:
    """The periods with arrivals in such spans as miss a target, the forecast's own or a class's."""
    missed = np.zeros(len(demand.arrivals), bool)
    for goal in goals(demand):
        targets = demand.targets if goal.group is None else demand.classes[goal.group].targets
        if goal.spans is not None and targets.over == over:
            missed |= goal.missed(figures.of(goal))
    return missed


def _missed_spans(forecast: Forecast, figures: Figures, over: str) -> str:
    """Where the targets over such spans are missed, as in "on 2 of 7 days"; or nothing."""
    demand = Demand.of(forecast)
    missed = missed_over(demand, figures, over)
    count, total = (len(np.unique(demand.spans(over)[rows])) for rows in (missed, demand.arrivals > 0))
    if not count:
        return ""
    if total == 1:
        return _OVER["all"] if over == "all" else f"over the {over}"
    return f"{'on' if over == 'day' else 'in'} {count:,} of {total:,} {over}s"
