"""The tables of a plan's report: its periods or days, and its shifts."""

import html
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..._report import words
from ..._tables.timeline import DAY, Counts
from ..transient.figures import Figures
from . import measures
from .facts import PlanFacts

_MOST_PERIODS = 100  # a longer forecast of several days gets a row for each day
_MOST_SHIFTS = 200  # a longer schedule gets a row for each kind of shift


class Listing(NamedTuple):
    """A part of the report. The first row holds the headings, and the last column is free text."""

    title: str
    rows: list[list[str]]

    def as_text(self) -> str:
        return f"{self.title}\n{words.aligned([['', *row] for row in self.rows]).rstrip()}"

    def as_html(self) -> str:
        lines = [f'<caption style="text-align:left"><b>{html.escape(self.title)}</b></caption>']
        for number, row in enumerate(self.rows):
            tag = "td" if number else "th"
            lines.append("<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>")
        return "\n".join(["<table>", *lines, "</table>"])


def crews(facts: PlanFacts) -> Listing:
    """The crew and the service in each period, or on each day of a long forecast."""
    timeline = facts.forecast._timeline
    is_long = len(timeline) > _MOST_PERIODS and timeline.clock[-1] - timeline.clock[0] >= DAY
    return _by_day(facts) if is_long else _by_period(facts)


def _by_period(facts: PlanFacts) -> Listing:
    forecast, own = facts.forecast, facts.own
    columns = {"start": forecast._timeline.labels(), "arrivals": list(map(words.figure, forecast.arrivals))}
    counts = {
        "need": facts.need,
        "servers": own.servers,
        "paid": own.scheduled if forecast.shrinkage else None,
    }
    columns |= {title: [f"{n:,}" for n in count] for title, count in counts.items() if count is not None}
    columns |= _service(facts, np.arange(len(own.servers)))
    columns[""] = [
        "MISSED" if not met else "" if arrivals or servers else "closed"
        for met, arrivals, servers in zip(
            own.figures.meets_targets, forecast.arrivals, own.servers, strict=True
        )
    ]
    return _table("By period", columns)


def _by_day(facts: PlanFacts) -> Listing:
    forecast, own = facts.forecast, facts.own
    timeline, firsts = forecast._timeline, measures.first_of_each_day(forecast)
    paid = np.add.reduceat(own.scheduled, firsts, dtype=np.int64) * measures.hours(forecast, forecast.period)
    missed = np.add.reduceat(~own.figures.meets_targets, firsts, dtype=np.int64)
    columns = {
        "day": [timeline.day_label(day) for day in timeline.days[firsts].tolist()],
        "arrivals": list(map(words.figure, np.add.reduceat(forecast.arrivals, firsts))),
        "peak crew": [f"{n:,}" for n in np.maximum.reduceat(own.servers, firsts)],
        "hours": list(map(words.figure, paid)),
        **_service(facts, firsts),
        "": [f"{words.count(n, 'period')} MISSED" if n else "" for n in missed.tolist()],
    }
    return _table("By day (CSV and JSON have every period)", columns)


def _service(facts: PlanFacts, firsts: Counts) -> dict[str, list[str]]:
    """The columns of figures, with a row for each run of periods that begins at one of `firsts`."""
    forecast = facts.forecast

    def column(figures: Figures, name: str) -> list[str]:
        values = measures.means(forecast, facts.own.servers, figures, name, firsts).tolist()
        if name == "mean_wait":
            return [measures.worded(forecast, name, value) for value in values]
        return ["-" if np.isnan(value) else words.share(value) for value in values]

    names = ["service_level"] * ("within" in forecast.targets) + ["wait_probability", "mean_wait"]
    names += ["abandon_probability"] * (forecast.patience is not None) + ["utilisation"]
    columns = {}
    for name in names:
        columns[measures.heading(forecast, name)] = column(facts.own.figures, name)
        if facts.quiet and facts.busy and name == measures.judged(forecast)[0]:
            columns |= {"quiet day": column(facts.quiet, name), "busy day": column(facts.busy, name)}
    return columns


def shifts(facts: PlanFacts) -> Listing:
    """The people on each shift, start and set of breaks."""
    if len(facts.shifts) > _MOST_SHIFTS:
        totals = Counter[str]()
        for row in facts.shifts:
            totals[row["name"]] += row["people"]
        rows = [[name, f"{people:,}", ""] for name, people in totals.items()]
        return Listing(
            "Shifts worked (--schedule and JSON have every start)", [["shift", "people", ""], *rows]
        )
    has_breaks = any(row["breaks"] for row in facts.shifts)
    rows = [
        [row["name"], row["start"], f"{row['people']:,}", ", ".join(row["breaks"])] for row in facts.shifts
    ]
    return Listing("Shifts", [["shift", "start", "people", "breaks" * has_breaks], *rows])


def _table(title: str, columns: dict[str, list[str]]) -> Listing:
    return Listing(title, [list(columns), *map(list, zip(*columns.values(), strict=True))])
