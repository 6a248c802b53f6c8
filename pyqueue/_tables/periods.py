"""Reads a table that has a row for each period."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import InputError, warn
from .._base.frozen import Floats
from . import columns, headers, logs, numbers
from .columns import Choice
from .spacing import arrange
from .table import Table
from .timeline import Timeline, length_label
from .trimming import leave_out_totals

ROLES = ("start", "arrivals", "service_time", "servers")


@dataclass(frozen=True)
class Periods:
    """A table's figures in order of time. `timeline` is None if it has no column of starts.

    `service_times` are in seconds, and NaN where no one was served. `served` is the number that each is a
    mean of, or else the arrivals. `notes` say what was read.
    """

    arrivals: Floats
    timeline: Timeline | None
    service_times: Floats | None
    served: Floats
    servers: Floats | None
    notes: tuple[str, ...]


def read_periods(
    table: Table,
    named: Mapping[str, Any],
    where: Mapping[str, Any],
    date_format: str | None,
    period: float | None = None,
) -> Periods:
    """The periods of a table. `named` is the keyword `columns`, and `period` is in seconds, if given."""
    chosen = _choose(table, named)
    start = chosen["start"].columns
    leave_out_totals(table, start)
    _leave_out_bare_total(table, start, chosen["arrivals"].columns[0])
    columns.refuse_several_queues(table, where)
    _refuse_ends_as_starts(table, start, "start" in named)
    arrivals = _added(table, chosen["arrivals"])
    if start:
        timeline, order = arrange(table, start, date_format, period)
    else:
        timeline, order = None, np.arange(len(arrivals))
        if not where and (skips := np.flatnonzero(np.diff(table.numbers) > 1)).size:
            raise InputError(
                f"{table.name}, row {table.numbers[skips[0]] + 1}: has no arrivals, and without a column of "
                "starts no row can be left out"
            )
    for column in chosen["arrivals"].columns:
        if {"per", "rate"} & {*headers.words(table.headers[column])}:
            warn(f"{table.name}: {table.title(column)} is read as the number in each period, not as a rate")
    counts = [i for i in columns.fitting(table, "answered") if numbers.is_numeric(table, i)]
    service, served, servers = None, arrivals, None
    if chosen["service_time"].columns:
        if len(counts) == 1:
            served = np.nan_to_num(numbers.numbers(table, counts[0], may_be_blank=True))
        service = _service_times(table, chosen["service_time"], arrivals, served, len(counts) == 1)[order]
    if "servers" in chosen and chosen["servers"].columns:
        servers = _added(table, chosen["servers"])
        if (broken := np.flatnonzero(servers % 1)).size:
            cause = f"{servers[broken[0]]:g} is not a whole number of servers"
            raise table.error(broken[0], chosen["servers"].columns, cause)
        servers = servers[order]
    notes = [
        f"Read {len(order):,} row{'s' * (len(order) > 1)} of {table.name}: {columns.describe(table, chosen)}."
    ]
    notes += _timeline_notes(timeline) if timeline else []
    return Periods(arrivals[order], timeline, service, served[order], servers, (*notes, *table.notes))


def _choose(table: Table, named: Mapping[str, Any]) -> dict[str, Choice]:
    """The columns for each role. Without a header, the numbers after the arrivals may be service times."""
    given = columns.named(table, named)
    start = given.get("start") or columns.find_start(table)
    service = given.get("service_time") or columns.find_service_time(table)
    arrivals = given.get("arrivals") or columns.find_arrivals(table, start.columns + service.columns)
    if not arrivals.columns and arrivals.is_sure:
        raise InputError("columns.arrivals: names no column, but a forecast needs one")
    if not arrivals.is_sure and logs.lists_customers(table, start.columns):
        raise InputError(
            f"{table.name}: seems to be a log, with a row for each customer; make a forecast from it with "
            f'pyqueue fit, or else name its counts with columns = {{arrivals = "..."}}; {table.listing()}'
        )
    if arrivals.columns and not any(table.headers):
        rest = [
            i for i in range(arrivals.columns[-1] + 1, len(table.headers)) if numbers.is_numeric(table, i)
        ]
        service = Choice(rest, not rest)
    chosen = {"start": start, "arrivals": arrivals, "service_time": service} | given
    columns.require_sure(table, chosen, named)
    return chosen


def _refuse_ends_as_starts(table: Table, start: list[int], is_named: bool) -> None:
    """Refuse a table whose only clock times close its periods, since a plan would then be a period late."""
    ends = columns.fitting(table, "end")
    timed = [i for i in range(len(table.headers)) if columns.kind(table, i) in ("time", "date and time")]
    if any(i not in ends and columns.kind(table, i) not in ("date", "weekday") for i in start):
        return
    for column in ends:
        if column in start or (column in timed and not is_named):
            raise InputError(
                f"{table.name}: {table.title(column)} holds the ends of the periods; add a column of their "
                "starts or, if no period is missing, set columns.start = [] and give period and start"
            )


def _added(table: Table, choice: Choice) -> Floats:
    return sum((numbers.numbers(table, column) for column in choice.columns), np.zeros(len(table.rows)))


def _leave_out_bare_total(table: Table, start: list[int], arrivals: int) -> None:
    """Drop a last row that has no start, and whose arrivals are the sum of the others."""
    if start and len(table.rows) > 1 and not any(table.rows[-1][column].strip() for column in start):
        *others, last = numbers.numbers(table, arrivals)
        if abs(sum(others) - last) <= 0.01 * last:  # each may have been rounded
            table.leave_out([len(others)], "totals")


def _service_times(
    table: Table, choice: Choice, arrivals: Floats, served: Floats, is_counted: bool
) -> Floats:
    """The mean service time in each row. A total is divided by the number handled, if `is_counted`."""
    parts = []
    for column in choice.columns:
        times = columns.read_durations(table, "service_time", choice, column)
        if headers.is_total(table.headers[column]):
            if not is_counted:
                raise InputError(
                    f"{table.name}: {table.title(column)} is a total, but no one column counts those "
                    'handled; head one "Handled", or give service_time'
                )
            times = times / np.where(served > 0, served, np.nan)
            table.notes.append(f"The total in {table.title(column)} is divided by the number handled.")
        parts.append(times)
    times = np.sum(parts, axis=0)
    is_known = times > 0
    if (lacking := np.flatnonzero(~is_known & (arrivals > 0) & (served > 0))).size:
        raise table.error(lacking[0], choice.columns, "is blank or 0, though the period has arrivals")
    if is_known.any() and not choice.units:
        _warn_of_odd_handle_time(table, choice.columns[0], float(np.median(times[is_known])))
    return np.where(is_known, times, np.nan)


def _warn_of_odd_handle_time(table: Table, column: int, typical: float) -> None:
    """Minutes without a unit are read as seconds, and a spreadsheet saves a typed 4:10 as four hours."""
    header = table.headers[column]
    if headers.is_in_seconds(header) and not headers.unit(header) and not 10 <= typical <= 3600:
        warn(
            f"{table.name}: {table.title(column)} is read as about {length_label(round(typical, 3))}; "
            "if that is wrong, end its header with the unit, such as (min), or write its times as h:mm:ss"
        )


def _timeline_notes(timeline: Timeline) -> list[str]:
    """Sentences on the gaps and the changes of the clocks."""
    labels, gaps = timeline.labels(), np.flatnonzero(timeline.gap_after)
    notes = []
    if len(gaps):
        which = f"{len(gaps):,} gaps; the first" if len(gaps) > 1 else "the gap that"
        notes.append(f"The queue is closed in {which} follows the period {labels[gaps[0]]}.")
    jumps = np.flatnonzero((np.diff(timeline.clock) != timeline.length) & ~timeline.gap_after[:-1])
    if len(jumps):
        notes.append(f"The clocks change after {' and '.join(labels[i] for i in jumps[:4])}.")
    return notes
