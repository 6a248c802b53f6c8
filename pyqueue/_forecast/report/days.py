"""A plan day by day: the rows of `Plan.days`."""

from typing import Any

import numpy as np

from ..._base.frozen import Flags
from ..model.demand import Demand
from ..transient.figures import OF_ARRIVALS, OF_TIME
from . import measures, verdicts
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
    return verdicts.missed_over(Demand.of(facts.forecast), facts.own.figures, "day")
