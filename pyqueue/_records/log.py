"""Reads a log: a table with a row for each customer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import progress
from .._base.errors import InputError, warn
from .._base.frozen import Flags, Floats
from .._forecast.model.tabled import checked_options
from .._tables import columns as choosing
from .._tables import logs
from .._tables.columns import Choice
from .._tables.starts import Starts, read_starts
from .._tables.table import Table, checked_conditions
from .._tables.timeline import DAY
from .._tables.trimming import leave_out_totals, open_table

ROLES = ("start", "arrivals", "service_time", "wait")


@dataclass(frozen=True)
class Log:
    """Customers in order of arrival, with all times in seconds.

    `times` count from the first arrival. `clock` is the local time since the midnight that began the first
    day, whose date and weekday are as in `Timeline`. A blank duration or wait is NaN. `reading` says what
    was read.
    """

    name: str
    times: Floats
    clock: Floats
    first_date: str | None
    first_weekday: int | None
    durations: Floats | None
    waits: Floats | None
    gave_up: Flags | None
    reading: tuple[str, ...]


def read_log(
    table: Any, *, columns: Any = None, where: Any = None, abandoned: Any = None, date_format: Any = None
) -> Log:
    """The customers in a file or a DataFrame. A table with a row for each period is refused."""
    options = checked_options(columns, where, date_format, ROLES)
    opened = open_table(table, options["where"])
    if is_history(opened, options["columns"]):
        raise InputError(f"{opened.name}: has a row for each period, but a log needs one for each customer")
    return customers(opened, options, checked_conditions("abandoned", abandoned))


def is_history(table: Table, named: Mapping[str, Any]) -> bool:
    """Whether a table has a row for each period. `named` is the keyword `columns`."""
    given = choosing.named(table, named)
    if "arrivals" in given:
        return bool(given["arrivals"].columns)
    return logs.counts_arrivals(table, (given.get("start") or choosing.find_start(table)).columns)


def customers(table: Table, options: Mapping[str, Any], abandoned: Mapping[str, Any]) -> Log:
    """The log in an open table. Its waits are read only if they are named, or `abandoned` needs them."""
    chosen = _choose(table, options, abandoned)
    leave_out_totals(table, chosen["start"].columns)
    choosing.refuse_several_queues(table, options["where"])
    progress.report(f"the times of {len(table.rows):,} rows")
    starts = read_starts(table, chosen["start"].columns, options["date_format"])
    _warn_of_lacking_parts(table, starts)
    times = starts.clock if starts.offsets is None else starts.clock - starts.offsets
    order = np.argsort(times, kind="stable")
    first_day = int(starts.clock.min() // DAY)
    durations, waits = (_durations(table, role, chosen[role]) for role in ("service_time", "wait"))
    gave_up = np.array(table.matches("abandoned", abandoned))[order] if abandoned else None
    if gave_up is not None and not gave_up.any():
        warn(table.no_match("abandoned", abandoned))
    notes = [f"Read {len(order):,} customers from {table.name}: {choosing.describe(table, chosen)}."]
    if starts.offsets is not None and not starts.offsets.any():
        notes.append("Its times are in UTC.")
    return Log(
        table.name,
        times[order] - times.min(),
        starts.clock[order] - first_day * DAY,
        *starts.calendar(first_day),
        None if durations is None else durations[order],
        None if waits is None else waits[order],
        gave_up,
        (*notes, *table.notes),
    )


def _warn_of_lacking_parts(table: Table, starts: Starts) -> None:
    """Warn where the date, or AM and PM, may be in a column that was not read."""
    advice = "name all the columns of the start with columns.start"
    hours = starts.clock % DAY // 3600
    if starts.kind == "none" and (np.diff(hours) < -1).any():
        warn(f"{table.name}: the starts have no date and are out of order, but are read as one day; {advice}")
    if starts.may_lack_am_pm and (hours == 12).any() and (hours == 1).any():
        warn(f"{table.name}: every start is from 1:00 to 12:59; if they have AM and PM, {advice}")


def _choose(table: Table, options: Mapping[str, Any], abandoned: Mapping[str, Any]) -> dict[str, Choice]:
    """The columns for each role. Rows that look like periods are refused until the user says otherwise."""
    waits = choosing.fitting(table, "wait") if abandoned else []
    start = choosing.find_start(table)
    chosen = {
        "start": Choice(start.columns, start.is_sure and bool(start.columns)),
        "service_time": choosing.find_service_time(table, of_customers=True),
        "wait": Choice(waits[:1], len(waits) <= 1),
    } | choosing.named(table, options["columns"])
    if not chosen["start"].columns and chosen["start"].is_sure:
        raise InputError("columns.start: names no column, but a log needs one")
    used = [column for choice in chosen.values() for column in choice.columns] + choosing.fitting(
        table, "wait"
    )
    used += [table.find("abandoned", name) for name in abandoned]
    also = ""
    if "arrivals" not in chosen and logs.may_count_arrivals(table, chosen["start"].columns, used):
        chosen["arrivals"] = Choice(choosing.find_arrivals(table, used).columns, False)
        also = "; or, if each row is one customer, say so with arrivals = [] in that line"
    choosing.require_sure(table, chosen, options["columns"], also)
    return chosen


def _durations(table: Table, role: str, choice: Choice) -> Floats | None:
    """The sum of a role's columns in seconds, or None if it has none. It is NaN where all are blank."""
    if not choice.columns:
        return None
    parts = np.array([choosing.read_durations(table, role, choice, column) for column in choice.columns])
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
