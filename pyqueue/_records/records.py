"""Reads a log or a history, without its bad rows, and keeps what came while it was open and on record."""

import datetime as dt
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._base import checks
from .._base.errors import InputError, silenced
from .._base.frozen import Flags, Floats
from .._forecast.model.tabled import checked_options
from .._report.words import count, percent
from .._tables import columns as choosing
from .._tables import logs, numbers
from .._tables.clock import HOUR
from .._tables.columns import STAMPS, Choice
from .._tables.periods import read_periods
from .._tables.starts import Starts, read_starts
from .._tables.table import BadRows, Table, checked_conditions
from .._tables.timeline import DAY, Counts, Timeline
from .._tables.trimming import leave_out_totals, open_whole, selected
from .coverage import Calendar, Coverage, Known, cover
from .customers import read_customers
from .opening import checked_holidays, checked_open
from .silences import Rows, quiet_hour
from .spans import Spans

T = TypeVar("T")

ROLES = ("start", "arrivals", "service_time", "wait", *STAMPS, "class")

_MANY_BAD = 0.05  # the share of rows above which skipping them gets a remark


@dataclass(frozen=True)
class Entries:
    """A table's rows in order of time: `counts[i]` customers arrive in the `extent` seconds from `clock[i]`.

    A log has counts of 1, and no extent. `clock` is the local time, as in `Calendar`, and `times` is the real
    time. `durations` are a customer's own, or a period's mean of `served` customers. A blank duration or wait
    is NaN. `classes` index `class_names`.
    """

    times: Floats
    clock: Floats
    counts: Floats
    extent: float
    served: Floats
    durations: Floats | None = None
    waits: Floats | None = None
    gave_up: Flags | None = None
    classes: Counts | None = None
    class_names: tuple[str, ...] = ()

    def taken(self, rows: Flags | Counts) -> "Entries":
        """These rows of every column."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        parts: dict[str, Any] = {
            key: value[rows] for key, value in columns.items() if type(value) is np.ndarray
        }
        return replace(self, **parts)

    def rows(self) -> Rows:
        """The arrivals, in order of the local clock."""
        order = np.argsort(self.clock, kind="stable")
        return Rows(self.clock[order], self.counts[order], self.extent)


@dataclass(frozen=True)
class Records:
    """The entries of a table that lie in its coverage, and sentences on what was read and left out.

    `reach` is the time that a row stands for, as in `Rows`.
    """

    name: str
    entries: Entries
    coverage: Coverage
    reach: float
    notes: list[str]


@dataclass(frozen=True)
class _Read:
    """What a log and a history both give. `changes` are as in `Known`."""

    entries: Entries
    calendar: Calendar
    changes: list[tuple[float, float]] | None
    chosen: Mapping[str, Choice]
    notes: list[str]


def read_records(
    table: Any,
    *,
    columns: Any = None,
    where: Any = None,
    abandoned: Any = None,
    date_format: Any = None,
    skip_bad_rows: Any = False,
    open: Any = None,
    holidays: Any = None,
    until: dt.datetime | None = None,
    period: float | None = None,
    pools_weekdays: bool = False,
) -> Records:
    """The records in a file or a DataFrame. The first keywords are those of `fit`, and unchecked.

    Rows from `until` on are not used. `period` is the length, in seconds, of a history's only row.
    """
    options = checked_options(columns, where, date_format, ROLES)
    marks = checked_conditions("abandoned", abandoned)
    known = Known(checked_open(open), checked_holidays(holidays), pools_weekdays=pools_weekdays)
    if not isinstance(skip_bad_rows, bool | np.bool_ | None):
        raise InputError(f"skip_bad_rows: must be true or false, not {checks.show(skip_bad_rows)}")
    whole, conditions = open_whole(table, options["where"])
    kept = selected(whole, conditions)
    reader = partial(_history, period=period) if _is_history(kept, options["columns"]) else _log
    read, bad, notes = _without_bad_rows(kept, lambda rows: reader(rows, options, marks), bool(skip_bad_rows))
    entries, others = read.entries, _whole_table(whole, conditions, read, options["date_format"])
    known = replace(known, changes=read.changes, until=_cut(kept.name, read, until))
    if bad and entries.extent:
        known = replace(known, skipped=_periods_of(kept, bad, read, options["date_format"]))
    if until is not None:
        entries = entries.taken(entries.clock + max(entries.extent, 1e-6) <= known.until)
        others = others and others.only(others.clock + max(others.extent, 1e-6) <= known.until)
        if later := len(read.entries.clock) - len(entries.clock):
            notes.append(f"Not used: {count(later, 'period' if entries.extent else 'row')} from start on.")
    rows = entries.rows()
    coverage = cover(kept.name, rows, others, read.calendar, known)
    entries = entries.taken(coverage.watched.meets(entries.clock, rows.reach))
    return Records(kept.name, entries, coverage, rows.reach, read.notes + notes + coverage.notes)


def _is_history(table: Table, named: Mapping[str, Any]) -> bool:
    """Whether a table has a row for each period. `named` is the keyword `columns`."""
    given = choosing.named(table, named)
    if "arrivals" in given:
        return bool(given["arrivals"].columns)
    return logs.counts_arrivals(table, (given.get("start") or choosing.find_start(table)).columns)


def _without_bad_rows(
    table: Table, read: Callable[[Table], T], may_skip: bool
) -> tuple[T, set[int], list[str]]:
    """What `read` makes of the rows that it can read, the numbers of the others, and a note on them.

    Unless they may be skipped, they are an error, which counts them all. If most are bad, the fault is the
    column's, and skipping is no cure.
    """
    errors = [table.misshapen] if table.misshapen else []
    bad = set(errors[0].numbers) if errors else set()
    total = len(table.rows) + len(bad)
    while True:
        try:
            found = read(table.only([number not in bad for number in table.numbers]) if bad else table.copy())
            break
        except BadRows as error:
            errors.append(error)
            bad |= error.numbers
            if 2 * len(bad) > total:
                raise InputError(f"{error}; {len(bad):,} of its {total:,} rows are bad") from None
        except InputError:
            if may_skip or not errors:
                raise
            break
    if not errors:
        return found, bad, []
    if not may_skip:
        raise InputError(
            f"{errors[0]}; {len(bad):,} of its {total:,} rows {'are' if len(bad) > 1 else 'is'} bad; "
            f"skip_bad_rows = true leaves {'them' if len(bad) > 1 else 'it'} out"
        )
    what = f"{count(len(bad), 'bad row')}, {percent(len(bad) / total)} of all"
    cause = str(errors[0]).removeprefix(f"{table.name}, ")
    is_many = len(bad) > _MANY_BAD * total
    return (
        found,
        bad,
        [f"Skipped {what}, such as {cause}." + " The arrivals may be too low by as much." * is_many],
    )


def _log(table: Table, options: Mapping[str, Any], abandoned: Mapping[str, Any]) -> _Read:
    starts, durations, waits, gave_up, classes, names, chosen, notes = read_customers(
        table, options, abandoned
    )
    first_day = int(starts.clock.min() // DAY)
    clock, ones = starts.clock - first_day * DAY, np.ones(len(starts.clock))
    times = clock if starts.offsets is None else clock - starts.offsets
    entries = Entries(times, clock, ones, 0, ones, durations, waits, gave_up, classes, names)
    entries = entries.taken(np.argsort(times, kind="stable"))
    changes = None if starts.offsets is None else _changes_of_offset(entries)
    return _Read(entries, Calendar(*starts.calendar(first_day)), changes, chosen, notes)


def _changes_of_offset(log: Entries) -> list[tuple[float, float]] | None:
    """When the clocks changed in a log with time zones, or None if its rows are too far apart to show it."""
    steps = np.round(np.diff(log.clock - log.times))
    rows = np.flatnonzero(steps)
    if len(rows) > 2 + np.ptp(log.times) / (180 * DAY):  # each customer has a zone of their own
        return []
    if (np.diff(log.times)[rows] > HOUR).any():
        return None
    return [((log.clock[i] // HOUR + 1) * HOUR + min(steps[i], 0), steps[i]) for i in rows]


def _history(
    table: Table, options: Mapping[str, Any], abandoned: Mapping[str, Any], period: float | None
) -> _Read:
    named = [f"columns.{role}" for role in ("wait", *STAMPS, "class") if options["columns"].get(role)]
    for key in ["abandoned"] if abandoned else named:
        raise InputError(f"{key}: needs a row for each customer, but {table.name} has one for each period")
    only_length = period if len(table.rows) == 1 else None
    rows = read_periods(
        table, options["columns"], options["where"], options["date_format"], only_length, is_history=True
    )
    if (line := rows.timeline) is None:
        raise InputError(
            f"columns.start: is needed, as no column is recognised as the start; {table.listing()}"
        )
    if line.length > DAY:
        raise InputError(
            f"{table.name}: its periods last over a day, so they do not show when customers came"
        )
    times = line.clock[0] + line.slots * line.length
    entries = Entries(times, line.clock, rows.arrivals, line.length, rows.served, rows.service_times)
    calendar = Calendar(line.first_date, line.first_weekday)
    return _Read(entries, calendar, _changes_between_periods(line), rows.chosen, list(rows.notes))


def _changes_between_periods(line: Timeline) -> list[tuple[float, float]]:
    steps = np.diff(line.clock) - line.length
    rows = np.flatnonzero((np.diff(line.slots) == 1) & (np.abs(steps) == HOUR))
    return [(line.clock[i] + line.length + min(steps[i], 0), steps[i]) for i in rows]


def _periods_of(table: Table, bad: set[int], read: _Read, date_format: str | None) -> Spans:
    """The periods of those bad rows of a history whose dated starts can be read."""

    def starts(rows: Table) -> Floats:
        leave_out_totals(rows, read.chosen["start"].columns)
        return read_starts(rows, read.chosen["start"].columns, date_format).clock[
            np.isin(rows.numbers, [*bad])
        ]

    if read.calendar.first_date is None:
        return Spans.of()
    clock = np.round(_without_bad_rows(table, starts, True)[0]) - DAY * read.calendar.date(0).toordinal()
    return Spans.of(clock, clock + read.entries.extent)


def _cut(name: str, read: _Read, until: dt.datetime | None) -> float:
    """The clock at which the records are cut off."""
    if until is None:
        return np.inf
    if read.calendar.first_date is None:
        raise InputError(f"start: needs records with dates, and the starts in {name} have none")
    cut = (until - dt.datetime.fromisoformat(read.calendar.first_date)).total_seconds()
    entries = read.entries
    if not entries.counts[entries.clock + max(entries.extent, 1e-6) <= cut // DAY * DAY].any():
        raise InputError(f"start: is {until:%Y-%m-%d}, but {name} has no arrivals before that day")
    return cut


def _whole_table(
    table: Table, conditions: Mapping[str, Any], read: _Read, date_format: str | None
) -> Rows | None:
    """The arrivals before `where`, which show when the place was open; or None if they add nothing.

    A condition that keeps or drops whole days, such as one on the weekday, chooses days and not customers,
    so it holds here too. Rows that cannot be read are passed over, since `where` may be there to drop them.
    """
    if not conditions or read.calendar.first_date is None:
        return None
    start, extent = read.chosen["start"].columns, read.entries.extent

    def arrivals(rows: Table) -> tuple[Table, Starts, Floats]:
        leave_out_totals(rows, start)
        counts = [numbers.numbers(rows, i) for i in read.chosen["arrivals"].columns] if extent else []
        return (
            rows,
            read_starts(rows, start, date_format),
            sum(counts, np.full(len(rows.rows), not extent, float)),
        )

    with suppress(InputError), silenced():
        (readable, starts, counts), _, _ = _without_bad_rows(table, arrivals, True)
        order = np.argsort(starts.clock)
        clock = starts.clock[order] - DAY * read.calendar.date(0).toordinal()
        rows = Rows(np.round(clock) if extent else clock, counts[order], extent)
        days = [(rows.clock - origin) // DAY for origin in (0, quiet_hour(rows, None))]
        wanted, has_others = np.ones(len(order), bool), False
        for name, value in conditions.items():
            meets = np.array(readable.matches("where", {name: value}))[order]
            if any(_takes_whole_days(meets, each) for each in days):
                wanted &= meets
            else:
                has_others = True
        if has_others and starts.kind == "date":
            return rows.only(wanted)
    return None


def _takes_whole_days(meets: Flags, days: Floats) -> bool:
    """Whether no day has rows on both sides of a condition, though most rows follow one of their day."""
    is_same_day = np.diff(days) == 0
    return 2 * is_same_day.sum() >= len(days) and not (np.diff(meets) & is_same_day).any()
