"""A plan day by day: the rows of `Plan.days`."""

from typing import Any

import numpy as np

from ..._base.frozen import Flags
from ..model.demand import Demand
from ..model.goals import goals
from ..transient.figures import OF_ARRIVALS, OF_TIME
from . import measures
from .facts import PlanFacts


def rows(facts: PlanFacts) -> tuple[dict[str, Any], ...]:
    """A row for each day. It meets the targets if each of its periods does, and it meets those over a day."""
    forecast, own = facts.forecast, facts.own
    labels, firsts = forecast._timeline.labels(), measures.first_of_each_day(forecast)
    columns = {
        "start": np.array([labels[first] for first in firsts]),
        "arrivals": np.add.reduceat(forecast._expected, firsts),
        "paid_hours": measures.paid_hours(forecast, own.scheduled, firsts),
    }
    for name in (*OF_ARRIVALS, *OF_TIME):
        columns[name] = measures.means(forecast, own.servers, own.figures, name, firsts)
    columns["meets_targets"] = ~np.logical_or.reduceat(
        ~own.figures.meets_targets | missed_days(facts), firsts
    )
    cells = zip(*(column.tolist() for column in columns.values()), strict=True)
    return tuple(dict(zip(columns, row, strict=True)) for row in cells)


def missed_days(facts: PlanFacts) -> Flags:
    """The periods with arrivals on days that miss a target over the day, the forecast's own or a class's."""
    demand = Demand.of(facts.forecast)
    missed = np.zeros(len(demand.arrivals), bool)
    for goal in goals(demand):
        if goal.group is None:
            over, values = demand.targets.over, getattr(facts.own.figures, goal.name)
        else:
            group = demand.classes[goal.group]
            over, values = group.targets.over, facts.classes[group.name][goal.name]
        if goal.spans is not None and over == "day":
            missed |= goal.missed(values)
    return missed
