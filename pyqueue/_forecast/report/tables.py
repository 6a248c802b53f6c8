"""A plan's periods and days, as the tables of its report and the sheets of its workbook."""

from contextlib import suppress

import numpy as np

from ..._base.errors import InputError
from ..._base.frozen import Flags
from ..._report import words
from ..._report.document import Cell, Chart, Column, Table
from ..._tables.timeline import DAY, Counts
from ..model import schedule_keyword
from ..transient.figures import Figures
from . import classes, days, measures, people
from .facts import PlanFacts

_MOST_PERIODS = 100  # a forecast of several days with more rows than this is printed by day
_MOST_CHARTED = 400  # periods: a week of half-hours


def crews(facts: PlanFacts) -> list[Table]:
    """The crew and the service in each period, on each day, or both."""
    timeline, closed = facts.forecast._timeline, measures.closed(facts)
    has_days = bool(timeline.clock[-1] - timeline.clock[0] >= DAY > timeline.length)
    if has_days and (facts.roster or np.count_nonzero(~closed) > _MOST_PERIODS):
        return [Table("By day (CSV, JSON and the workbook have every period)", _by_day(facts))]
    return [Table("By day", _by_day(facts))] * has_days + [
        Table("By period", _folded(_by_period(facts), closed))
    ]


def _folded(columns: list[Column], closed: Flags) -> list[Column]:
    """With one row for each run of closed periods. The starts are the first column, and notes the last."""
    firsts = np.flatnonzero(~(closed & np.append(False, closed[:-1]))).tolist()
    runs = list(zip(firsts, [*firsts[1:], len(closed)], strict=True))
    starts, *figures, notes = columns
    blank = Cell(None, text="")
    return [
        starts._replace(values=[starts.values[first] for first in firsts]),
        *(
            column._replace(values=[cells[first] if end == first + 1 else blank for first, end in runs])
            for column, cells in ((each, list(each.cells())) for each in figures)
        ),
        notes._replace(
            values=[notes.values[a] if b == a + 1 else f"closed for {b - a:,} periods" for a, b in runs]
        ),
    ]


def sheets(facts: PlanFacts) -> list[Table]:
    """Every day, period, shift and person. The charts are of the periods or, if too many, of the days."""
    by_day, periods = (
        Table(title, [*columns, *classes.target_columns(facts, len(columns[0].values))])
        for title, columns in (("Days", _by_day(facts)), ("Periods", _by_period(facts, in_full=True)))
    )

    def service(across: str) -> list[Chart]:
        return [Chart(each.title, across, each.lines) for each in classes.judged(facts)]

    if periods.length > _MOST_CHARTED and by_day.length > 1:
        by_day = by_day._replace(charts=[Chart("Paid hours", "day", bars=["hours"]), *service("day")])
    else:
        crew = Chart("Servers", "start", ["need"] * (facts.need is not None), ["servers"])
        if by_day.length > 1 and facts.forecast.targets.spanning:
            by_day, periods = by_day._replace(charts=service("day")), periods._replace(charts=[crew])
        else:
            periods = periods._replace(charts=[crew, *service("start")])
    units = "scheduled counts the people on duty, and servers what they give after shrinkage and concurrency."
    units += " need is in servers, and spare in people." * (facts.need is not None)
    others = people.sheets(facts)
    return [by_day, periods._replace(notes=[units, *_on_editing([periods, *others])]), *others]


def _on_editing(tables: list[Table]) -> list[str]:
    """The note that holds the checksums by which `schedule` tells an edited sheet from the others."""
    wanted = ("start", "scheduled", "servers")
    texts = {}
    for table in tables:
        columns = [each for each in table.columns if table.title != "Periods" or each.title in wanted]
        headers = [each.title or each.heading for each in columns]
        rows = table._replace(columns=columns).rows()
        texts[table.title] = schedule_keyword.as_table(
            [dict(zip(headers, (cell.value for cell in row), strict=True)) for row in rows]
        )
    names = ["its column scheduled", *(f"the sheet {name}" for name in ("Shifts", "Roster") if name in texts)]
    with suppress(InputError):  # periods too long to be read back need no note
        return [
            f"to try a change, edit {' or '.join(names)}, and give this file as schedule. "
            f"These checksums tell which sheet is edited: {schedule_keyword.checksums(texts)}"
        ]
    return []


def _by_period(facts: PlanFacts, in_full: bool = False) -> list[Column]:
    """Unless `in_full`, people are shown only if they are not the servers, and spare for a schedule."""
    forecast, own = facts.forecast, facts.own
    differ = bool(np.any(forecast.shrinkage)) or forecast.concurrency != 1
    counts = [Column("people", own.scheduled, "count", title="scheduled")] * (in_full or differ)
    counts.append(Column("servers", own.servers, "count", title="servers"))
    if (spare := people.spare(facts)) is not None and facts.need is not None:
        counts.append(Column("need", facts.need, "count"))
        signed = [Cell(count, "count", text=f"{count:+,}" if count else "0") for count in spare.tolist()]
        counts += [Column("spare", signed, "count")] * (in_full or forecast.schedule is not None)
    notes = np.where(own.figures.meets_targets, np.where(measures.closed(facts), "closed", ""), "MISSED")
    return [
        Column("start", forecast._timeline.labels(), "moment", title="start"),
        *[Column("arrivals", forecast._expected, "number")] * measures.has_queue(forecast),
        *counts,
        *_service(facts, np.arange(len(own.servers))),
        Column("", notes, title="note"),
    ]


def _by_day(facts: PlanFacts) -> list[Column]:
    forecast, own = facts.forecast, facts.own
    timeline, firsts = forecast._timeline, measures.first_of_each_day(forecast)
    numbers = timeline.days[firsts].tolist()
    names = [
        Cell(timeline.day_label(day), "moment", text=measures.day_name(forecast, day, True))
        for day in numbers
    ]
    starting = people.starting_by_day(facts.shifts)
    heads = [starting[name.value] + starting[""] for name in names]
    periods = np.add.reduceat(~own.figures.meets_targets, firsts, dtype=np.int64).tolist()
    wholes = np.logical_or.reduceat(days.missed_days(facts), firsts).tolist()
    closed = np.logical_and.reduceat(measures.closed(facts), firsts).tolist()
    lead = "floor MISSED in " if forecast.targets.spanning else ""
    notes = [
        "; ".join(
            ["MISSED"] * whole
            + [f"{lead}{words.count(count, 'period')}{' MISSED' * (not lead)}"] * bool(count)
        )
        or "closed" * is_closed
        for whole, count, is_closed in zip(wholes, periods, closed, strict=True)
    ]
    return [
        Column("day", names, "moment"),
        *[Column("arrivals", np.add.reduceat(forecast._expected, firsts), "number")]
        * measures.has_queue(forecast),
        *[Column("people", heads, "count", title="people who start a shift")] * bool(facts.shifts),
        Column("hours", measures.paid_hours(forecast, own.scheduled, firsts), "number", title="paid hours"),
        Column("peak crew", np.maximum.reduceat(own.servers, firsts), "count", title="most servers at once"),
        *_service(facts, firsts),
        Column("", notes, title="note"),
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
    return [*classes.columns(facts, firsts), *columns]
