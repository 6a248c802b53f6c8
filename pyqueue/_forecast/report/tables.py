"""The tables of a plan's report and the sheets of its workbook: its periods, its days and its shifts."""

from collections import Counter

import numpy as np

from ..._report import words
from ..._report.document import Chart, Column, Table
from ..._tables.timeline import DAY, Counts
from ..transient.figures import Figures
from . import measures
from .facts import PlanFacts

_MOST_PERIODS = 100  # a longer forecast of several days gets a row for each day
_MOST_SHIFTS = 200  # a longer schedule gets a row for each kind of shift


def crews(facts: PlanFacts) -> Table:
    """The crew and the service in each period, or on each day of a long forecast."""
    if _is_long(facts):
        return Table("By day (CSV and JSON have every period)", _by_day(facts))
    return Table("By period", _by_period(facts))


def sheets(facts: PlanFacts) -> list[Table]:
    """Every day, period and shift. The charts are of the periods or, for a long forecast, of the days."""
    days, periods = Table("Days", _by_day(facts)), Table("Periods", _by_period(facts))
    judged = [(facts.wording.title(n), facts.wording.heading(n)) for n in measures.judged(facts.forecast)]

    def service(across: str) -> list[Chart]:
        return [Chart(title.capitalize(), across, [heading]) for title, heading in judged]

    if _is_long(facts):
        days = days._replace(charts=[Chart("Hours on duty", "day", bars=["hours"]), *service("day")])
    else:
        crew = Chart("Servers", "start", ["need"] * (facts.need is not None), ["servers"])
        periods = periods._replace(charts=[crew, *service("start")])
    if not facts.shifts:
        return [days, periods]
    count = max(len(row["breaks"]) for row in facts.shifts)
    breaks = [
        Column(f"break {i + 1}", ["".join(row["breaks"][i : i + 1]) for row in facts.shifts], "moment")
        for i in range(count)
    ]
    return [days, periods, Table("Shifts", [*_starts(facts), *breaks])]


def _is_long(facts: PlanFacts) -> bool:
    timeline = facts.forecast._timeline
    return bool(len(timeline) > _MOST_PERIODS and timeline.clock[-1] - timeline.clock[0] >= DAY)


def _by_period(facts: PlanFacts) -> list[Column]:
    forecast, own = facts.forecast, facts.own
    counts = {
        "need": facts.need,
        "servers": own.servers,
        "paid": own.scheduled if np.any(forecast.shrinkage) or forecast.concurrency != 1 else None,
    }
    notes = [
        "MISSED" if not met else "" if arrivals or servers else "closed"
        for met, arrivals, servers in zip(
            own.figures.meets_targets, forecast._expected, own.servers, strict=True
        )
    ]
    return [
        Column("start", forecast._timeline.labels(), "moment"),
        Column("arrivals", forecast._expected, "number"),
        *(Column(heading, count, "count") for heading, count in counts.items() if count is not None),
        *_service(facts, np.arange(len(own.servers))),
        Column("", notes, title="note"),
    ]


def _by_day(facts: PlanFacts) -> list[Column]:
    forecast, own = facts.forecast, facts.own
    timeline, firsts = forecast._timeline, measures.first_of_each_day(forecast)
    paid = np.add.reduceat(own.scheduled, firsts, dtype=np.int64) * measures.hours(forecast, forecast.period)
    missed = np.add.reduceat(~own.figures.meets_targets, firsts, dtype=np.int64)
    return [
        Column("day", [timeline.day_label(day) for day in timeline.days[firsts].tolist()], "moment"),
        Column("arrivals", np.add.reduceat(forecast._expected, firsts), "number"),
        Column("peak crew", np.maximum.reduceat(own.servers, firsts), "count"),
        Column("hours", paid, "number", title="hours on duty"),
        *_service(facts, firsts),
        Column(
            "", [f"{words.count(n, 'period')} MISSED" if n else "" for n in missed.tolist()], title="note"
        ),
    ]


def _service(facts: PlanFacts, firsts: Counts) -> list[Column]:
    """The columns of figures, with a row for each run of periods that begins at one of `firsts`."""
    forecast, columns = facts.forecast, []

    def column(figures: Figures, name: str) -> Column:
        return facts.wording.column(name, measures.means(forecast, facts.own.servers, figures, name, firsts))

    for name in measures.shown(forecast):
        columns.append(column(facts.own.figures, name))
        if facts.quiet and facts.busy and name == measures.judged(forecast)[0]:
            for day, figures in ("quiet day", facts.quiet), ("busy day", facts.busy):
                title = f"{facts.wording.title(name)}, {day}"
                columns.append(column(figures, name)._replace(heading=day, title=title))
    return columns


def shifts(facts: PlanFacts) -> Table:
    """The people on each shift, start and set of breaks."""
    if len(facts.shifts) > _MOST_SHIFTS:
        totals = Counter[str]()
        for row in facts.shifts:
            totals[row["name"]] += row["people"]
        columns = [Column("shift", list(totals), "name"), Column("people", list(totals.values()), "count")]
        return Table("Shifts worked (--schedule and JSON have every start)", columns)
    breaks = [", ".join(row["breaks"]) for row in facts.shifts]
    return Table("Shifts", _starts(facts) + [Column("breaks", breaks)] * any(breaks))


def _starts(facts: PlanFacts) -> list[Column]:
    return [
        Column("shift", [row["name"] for row in facts.shifts], "name"),
        Column("start", [row["start"] for row in facts.shifts], "moment"),
        Column("people", [row["people"] for row in facts.shifts], "count"),
    ]
