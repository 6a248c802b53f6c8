"""Reads the columns of a log: a table with a row for each customer."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base import checks, progress
from .._base.errors import InputError, warn
from .._base.frozen import Flags, Floats
from .._tables import columns as choosing
from .._tables import headers, logs, numbers
from .._tables.clock import HOUR, seconds_past_midnight
from .._tables.columns import STAMPS, Choice
from .._tables.starts import Starts, read_starts
from .._tables.table import Table
from .._tables.timeline import DAY, Counts
from .._tables.trimming import leave_out_totals

_HALF_DAY = DAY // 2
_TIMES = ("time", "date and time")
_DURATIONS = ("handle time", "service time", "duration", "talk time", "after talk", "wait")
_USE_STAMPS = "name such times with columns.service_start and columns.end"


class Customers(NamedTuple):
    """A log's columns in the order of its rows, with times in seconds and NaN for a blank cell.

    `classes` index `class_names`. `chosen` has the columns that were read, by role.
    """

    starts: Starts
    durations: Floats | None
    waits: Floats | None
    gave_up: Flags | None
    classes: Counts | None
    class_names: tuple[str, ...]
    chosen: Mapping[str, Choice]
    notes: list[str]


def read_customers(table: Table, options: Mapping[str, Any], abandoned: Mapping[str, Any]) -> Customers:
    """The log in an open table. A column of waits is read only if it is named, or `abandoned` needs it."""
    chosen = _choose(table, options, abandoned)
    leave_out_totals(table, chosen["start"].columns)
    classes = chosen["class"].columns
    choosing.refuse_several_queues(table, options["where"], but=classes)
    progress.report(f"the times of {len(table.rows):,} rows")
    starts = read_starts(table, chosen["start"].columns, options["date_format"])
    _warn_of_lacking_parts(table, starts)
    gave_up = np.array(table.matches("abandoned", abandoned)) if abandoned else None
    if gave_up is not None and not gave_up.any():
        warn(table.no_match("abandoned", abandoned))
    durations, waits = (_durations(table, role, chosen[role], starts) for role in ("service_time", "wait"))
    try:
        stamped = _from_stamps(table, chosen, starts, gave_up, options["date_format"])
    except InputError as error:
        if any(options["columns"].get(role) for role in STAMPS):
            raise
        table.notes.append(f"The times of service are not used, as no one named them and {error}.")
        stamped, chosen = (None, None), chosen | dict.fromkeys(STAMPS, Choice([]))
    durations, waits = stamped[0] if durations is None else durations, stamped[1] if waits is None else waits
    if durations is None and len(_later_times(table, chosen["start"].columns)) > 0:
        table.notes.append(f"If other columns say when service began or ended, {_USE_STAMPS}.")
    notes = [f"Read {len(table.rows):,} customers from {table.name}: {choosing.describe(table, chosen)}."]
    if starts.offsets is not None and not starts.offsets.any():
        notes.append("Its times are in UTC.")
    return Customers(
        starts, durations, waits, gave_up, *_classes(table, classes), chosen, notes + table.notes
    )


def _choose(table: Table, options: Mapping[str, Any], abandoned: Mapping[str, Any]) -> dict[str, Choice]:
    """The columns for each role. Rows that look like periods are refused until the user says otherwise."""
    given = choosing.named(table, options["columns"])
    stamps = {role: given.get(role, Choice([])) for role in STAMPS}
    start = given.get("start") or choosing.find_start(
        table, [c.columns[-1] for c in stamps.values() if c.columns]
    )
    if not start.columns and "start" in given:
        raise InputError("columns.start: names no column, but a log needs one")
    service = Choice([]) if stamps["end"].columns else choosing.find_service_time(table, of_customers=True)
    if not (service.columns or given.keys() & {"service_time", *STAMPS}):
        stamps = _find_stamps(table, start.columns) or stamps
    waits = choosing.fitting(table, "wait") if abandoned and not stamps["service_start"].columns else []
    chosen = {
        "start": Choice(start.columns, start.is_sure and bool(start.columns)),
        "service_time": service,
        "wait": Choice(waits[:1], len(waits) <= 1),
        **stamps,
        "class": Choice([]),
    } | given
    used = [column for choice in chosen.values() for column in choice.columns]
    used += choosing.fitting(table, "wait") + [table.find("abandoned", name) for name in abandoned]
    also = ""
    if "arrivals" not in chosen and logs.may_count_arrivals(table, chosen["start"].columns, used):
        chosen["arrivals"] = Choice(choosing.find_arrivals(table, used).columns, False)
        also = "; or, if each row is one customer, say so with arrivals = [] in that line"
    choosing.require_sure(table, chosen, options["columns"], also)
    return chosen


def _later_times(table: Table, start: list[int]) -> list[int]:
    return [i for i in range(len(table.headers)) if i not in start and choosing.kind(table, i) in _TIMES]


def _find_stamps(table: Table, start: list[int]) -> dict[str, Choice] | None:
    """The columns for both `STAMPS`, if just one column of times has a usual header for each."""
    times = _later_times(table, start)
    found = [
        [i for i in choosing.fitting(table, role) if i in times] for role in ("service start", "departure")
    ]
    is_clear = all(len(columns) == 1 for columns in found)
    return dict(zip(STAMPS, map(Choice, found), strict=True)) if is_clear else None


def _warn_of_lacking_parts(table: Table, starts: Starts) -> None:
    """Warn where the date, or AM and PM, may be in a column that was not read."""
    advice = "name all the columns of the start with columns.start"
    hours = starts.clock % DAY // HOUR
    if starts.kind == "none" and (np.diff(hours) < -1).any():
        warn(f"{table.name}: the starts have no date and are out of order, but are read as one day; {advice}")
    if starts.may_lack_am_pm and (hours == 12).any() and (hours == 1).any():
        warn(f"{table.name}: every start is from 1:00 to 12:59; if they have AM and PM, {advice}")


def _durations(table: Table, role: str, choice: Choice, starts: Starts) -> Floats | None:
    """The sum of a role's columns in seconds, or None if it has none. It is NaN where all are blank."""
    if not choice.columns:
        return None
    for column in choice.columns:
        if column not in choice.units and _holds_moments(table, column, starts):
            raise InputError(
                f"columns.{role}: {table.title(column)} of {table.name} holds clock times, not durations; "
                f'{_USE_STAMPS}, or give its unit, as in "{table.headers[column] or column + 1} in hours"'
            )
    parts = np.array([choosing.read_durations(table, role, choice, column) for column in choice.columns])
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))


def _holds_moments(table: Table, column: int, starts: Starts) -> bool:
    """Whether a column has dates and times, or clock times that come soon after the starts.

    Clock times move with the starts, and durations do not. A few rows cannot show that, so their header
    decides.
    """
    header, kind = table.headers[column], choosing.kind(table, column)
    if kind != "time" or headers.unit(header):
        return kind == "date and time"
    times = [seconds_past_midnight(row[column].strip()) for row in table.rows[:1000]]
    clock = np.array(times, float)
    lags = ((clock - starts.clock[: len(clock)]) % DAY)[~np.isnan(clock)]
    clock = clock[~np.isnan(clock)]
    if not len(clock) or np.mean(lags < _HALF_DAY) < 0.9:
        return False
    if len(clock) < 20:
        return not headers.fits(header, *_DURATIONS) and bool(np.median(lags) < np.median(clock))
    together = [abs(np.exp(2j * np.pi * each / DAY).mean()) for each in (lags, clock)]
    return bool(together[0] > together[1])


def _from_stamps(
    table: Table, chosen: Mapping[str, Choice], starts: Starts, gave_up: Flags | None, date_format: str | None
) -> tuple[Floats | None, Floats | None]:
    """The durations and the waits that the times of service give. One who gave up waited until the end."""
    begins, ends = (chosen[role].columns for role in STAMPS)
    zero = np.zeros(len(starts.clock))
    begun = _since_start(table, begins, starts, zero, date_format) if begins else zero
    if not ends:
        return None, begun if begins else None
    ended = _since_start(table, ends, starts, np.nan_to_num(begun), date_format)
    if not begins:
        return ended, None
    return ended - begun, begun if gave_up is None else np.where(gave_up & ~np.isnan(ended), ended, begun)


def _since_start(
    table: Table, columns: list[int], starts: Starts, previous: Floats, date_format: str | None
) -> Floats:
    """The seconds from each start to the time in these columns, which comes `previous` seconds on or later.

    A bare clock time that is earlier is the next day's, if that makes under 12 hours.
    """
    is_given = [cell.lower() not in numbers.BLANKS for cell in table.cells(columns[-1])]
    elapsed, rows = np.full(len(is_given), np.nan), np.flatnonzero(is_given)
    if not len(rows):
        return elapsed
    part = table.only(is_given)
    is_bare = len(columns) == 1 and choosing.kind(part, columns[0]) == "time"
    times = read_starts(part, columns, None if is_bare and "%d" in (date_format or "") else date_format)
    after = times.clock - starts.clock[rows] - previous[rows]
    if times.offsets is not None and starts.offsets is not None:
        after -= times.offsets - starts.offsets[rows]
    if times.kind == "none":
        time_before = (starts.clock[rows] + previous[rows]) % DAY
        after = np.round(after, 3) % DAY
        are_bad = (time_before + after >= DAY) & (after >= _HALF_DAY)
    elif times.kind == starts.kind:
        after = np.round(after, 3)
        are_bad = after < 0
    else:
        raise part.error(0, columns, "names its day in another way than the start does")
    if are_bad.any():
        cell = checks.show(part.cells(columns[-1])[int(are_bad.argmax())])
        raise part.bad_rows(are_bad, columns, f"{cell} is earlier than the time before it in the row")
    elapsed[rows] = previous[rows] + after
    return elapsed


def _classes(table: Table, columns: list[int]) -> tuple[Counts | None, tuple[str, ...]]:
    """Each row's class, and the names as they are first written. Letter case makes no other class."""
    if not columns:
        return None, ()
    if len(columns) > 1:
        raise InputError("columns.class: must name one column")
    cells = table.cells(columns[0])
    if "" in cells:
        raise table.bad_rows(
            (not cell for cell in cells), columns, "is blank, but each customer needs a class"
        )
    names: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        names.setdefault(cell.casefold(), cell)
    places = {name: i for i, name in enumerate(names)}
    return np.array([places[cell.casefold()] for cell in cells]), tuple(names.values())
