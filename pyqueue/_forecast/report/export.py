"""A plan as JSON, its periods as CSV that can be read back as a table, and its schedule as CSV."""

import csv
import io
import re
from typing import Any

import numpy as np

from ..._base import destination
from ..._base.text import PathLike
from ..._models.units import SECONDS
from ..transient.figures import OF_ARRIVALS, OF_TIME
from . import classes, days, people
from .facts import PlanFacts

_BY_CLASS = "service_level", "abandon_probability", "mean_wait"
_FORMULA = re.compile(r'(?:^|(?<=;))(?=[\s"]*[=+\-@])')


def periods(facts: PlanFacts) -> list[dict[str, Any]]:
    """A record for each period. It holds the service time only if that varies, as a table then must."""
    forecast, own = facts.forecast, facts.own
    columns: dict[str, Any] = {"start": forecast._timeline.labels(), "arrivals": forecast._expected}
    if np.ptp(forecast._service_times):
        columns["service_time_seconds"] = (forecast._service_times * SECONDS[forecast.time_unit]).round(9)
    columns |= {"servers": own.servers, "scheduled": own.scheduled}
    if facts.need is not None:
        columns["need"] = facts.need
        columns |= {} if forecast.schedule is None else {"spare": people.spare(facts)}
    columns |= {name: getattr(own.figures, name) for name in (*OF_ARRIVALS, *OF_TIME, "meets_targets")}
    for group, figures in own.figures.classes.items():
        columns |= {f"{name}[{_as_text(group)}]": figures[name] for name in _BY_CLASS}
    cells = [np.asarray(column).tolist() for column in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


def plan_data(facts: PlanFacts) -> dict[str, Any]:
    """The whole plan, for JSON."""
    own, erlang = facts.own, facts.erlang
    return {
        "periods": periods(facts),
        "overall": dict(own.figures.overall),
        "cost": own.cost,
        "error_bound": own.figures.error_bound,
        "lower_bound": facts.lower_bound,
        "shifts": facts.shifts,
        "days": days.rows(facts),
        "roster": facts.roster,
        "classes": dict(own.figures.classes),
        "time_unit": facts.forecast.time_unit,
        "quiet_day": facts.quiet and dict(facts.quiet.overall),
        "busy_day": facts.busy and dict(facts.busy.overall),
        "erlang": erlang
        and {"servers": erlang.servers, "cost": erlang.cost, "overall": dict(erlang.figures.overall)},
        **({"without_priorities": classes.unranked_data(facts.unranked)} if facts.unranked else {}),
    }


def save_schedule(facts: PlanFacts, path: PathLike) -> None:
    """Save the people on each shift as CSV, with a column for each break."""
    count = max((len(row["breaks"]) for row in facts.shifts), default=0)
    header = ["name", "start", "people", *(f"break_{i + 1}" for i in range(count))]
    rows = [
        [
            _as_text(row["name"]),
            row["start"],
            row["people"],
            *row["breaks"],
            *[""] * (count - len(row["breaks"])),
        ]
        for row in facts.shifts
    ]
    quoting: Any = csv.QUOTE_NONNUMERIC if any(";" in row[0] for row in rows) else csv.QUOTE_MINIMAL
    out = io.StringIO()
    csv.writer(out, lineterminator="\n", quoting=quoting).writerows([header, *rows])
    destination.write_text(path, out.getvalue())


def _as_text(name: str) -> str:
    """Put an apostrophe wherever a spreadsheet would see a formula begin.

    Where the comma is the decimal mark, a spreadsheet splits the line at semicolons, even within quotes.
    """
    return _FORMULA.sub("'", name)
