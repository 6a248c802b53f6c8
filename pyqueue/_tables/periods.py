"""Reads a table that has a row for each period."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import InputError, warn
from .._base.frozen import Flags, Floats
from . import columns, headers, logs, numbers
from .columns import Choice
from .spacing import arrange, pooled_periods
from .table import Table
from .timeline import DAY, Counts, Timeline, length_label
from .trimming import leave_out_totals

ROLES = ("start", "arrivals", "service_time", "servers")


@dataclass(frozen=True)
class Periods:
    """A table's figures in order of time. `timeline` is None if it has no column of starts.

    `service_times` are in seconds, and NaN where none is known. `served` is the number that each is a mean
    of, or else the arrivals. `notes` say what was read, and `chosen` has the columns by role.
    """

    arrivals: Floats
    timeline: Timeline | None
    service_times: Floats | None
    served: Floats
    servers: Floats | None
    notes: tuple[str, ...]
    chosen: Mapping[str, Choice]


def read_periods(
    table: Table,
    named: Mapping[str, Any],
    where: Mapping[str, Any],
    date_format: str | None,
    period: float | None = None,
    *,
    is_history: bool = False,
) -> Periods:
    """The periods of a table. `named` is the keyword `columns`, and `period` is in seconds, if given.

    The queues that a list in `where` keeps are pooled. A history may leave a service time blank.
    """
    chosen = _choose(table, named)
    start = chosen["start"].columns
    leave_out_totals(table, start)
    _leave_out_bare_total(table, start, chosen["arrivals"].columns[0])
    columns.refuse_several_queues(table, where)
    _refuse_ends_as_starts(table, start, "start" in named)
    counts = [numbers.numbers(table, column) for column in chosen["arrivals"].columns]
    timeline, places = _placed(table, start, where, date_format, period)
    length = timeline.length if timeline else period
    arrivals = sum(
        (
            _per_period(table, column, length) * each
            for column, each in zip(chosen["arrivals"].columns, counts, strict=True)
        ),
        np.zeros(len(places)),
    )

    def pooled(values: Floats) -> Floats:
        return np.bincount(places, values).astype(float)

    handled = [i for i in columns.fitting(table, "answered") if numbers.is_numeric(table, i)]
    service, served, servers = None, arrivals, None
    if chosen["service_time"].columns:
        if len(handled) == 1:
            served = np.nan_to_num(numbers.numbers(table, handled[0], may_be_blank=True))
        service = _service_times(table, chosen["service_time"], served, len(handled) == 1)
        _check_lacking(table, chosen["service_time"], service, (arrivals > 0) & (served > 0), is_history)
        is_known = service > 0
        served = served * is_known
        service = _pooled_means(places, np.where(is_known, service, 0), arrivals)
    if "servers" in chosen and chosen["servers"].columns:
        servers = _added(table, chosen["servers"])
        if (broken := np.flatnonzero(servers % 1)).size:
            cause = f"{servers[broken[0]]:g} is not a whole number of servers"
            raise table.error(broken[0], chosen["servers"].columns, cause)
        servers = pooled(servers)
    notes = [
        f"Read {len(places):,} row{'s' * (len(places) > 1)} of {table.name}: "
        f"{columns.describe(table, chosen)}."
    ]
    if places.max() + 1 < len(places):
        notes.append("The queues are pooled: their arrivals are added, and weight their service times.")
    notes += _timeline_notes(timeline, has_closures=not is_history) if timeline else []
    return Periods(
        pooled(arrivals), timeline, service, pooled(served), servers, (*notes, *table.notes), chosen
    )


def _placed(
    table: Table, start: list[int], where: Mapping[str, Any], date_format: str | None, period: float | None
) -> tuple[Timeline | None, Counts]:
    """The timeline, if the table has starts, and each row's period in it."""
    lists = [table.find("where", name) for name, value in where.items() if isinstance(value, list)]
    queues = [i for i in lists if i not in start and columns.kind(table, i) not in ("date", "weekday")]
    rows = np.arange(len(table.rows))
    if not start:
        if not where and (skips := np.flatnonzero(np.diff(table.numbers) > 1)).size:
            raise InputError(
                f"{table.name}, row {table.numbers[skips[0]] + 1}: has no arrivals, and without a column of "
                "starts no row can be left out"
            )
        return None, rows
    if not queues:
        timeline, order = arrange(table, start, date_format, period)
        return timeline, np.argsort(order)
    firsts = pooled_periods(table, start, date_format, queues)
    timeline, order = arrange(table.only((firsts == rows).tolist()), start, date_format, period)
    return timeline, np.argsort(order)[np.unique(firsts, return_inverse=True)[1]]


def _per_period(table: Table, column: int, length: float | None) -> float:
    """The factor that turns a column of arrivals into the number in each period, if its header is a rate's.

    "Calls per day" beside shorter periods may as well be each period's mean over the days.
    """
    header = table.headers[column]
    unit, words = headers.rate_unit(header), {*headers.words(header)}
    if unit and length and (unit < DAY or length >= DAY):
        if unit != length:
            table.notes.append(
                f"The rate in {table.title(column)} is converted to periods of {length_label(length)}."
            )
        return length / unit
    if unit or ({"per", "rate", "hourly"} & words and not ("hourly" in words and length == 3600)):
        warn(f"{table.name}: {table.title(column)} is read as the number in each period, not as a rate")
    return 1


def _pooled_means(places: Counts, times: Floats, arrivals: Floats) -> Floats:
    """Each period's mean of its rows' service times above 0, weighted by their arrivals; or else NaN."""
    is_known = times > 0
    weights = np.where(np.bincount(places, arrivals * is_known)[places] > 0, arrivals, 1) * is_known
    totals = np.bincount(places, weights)[places]
    means = np.bincount(
        places, times * np.divide(weights, totals, out=np.zeros(len(times)), where=is_known & (totals > 0))
    )
    return np.where(means > 0, means, np.nan)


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


def _service_times(table: Table, choice: Choice, served: Floats, is_counted: bool) -> Floats:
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
    if (times > 0).any() and not choice.units:
        _warn_of_odd_handle_time(table, choice.columns[0], float(np.median(times[times > 0])))
    return np.asarray(times)


def _check_lacking(
    table: Table, choice: Choice, times: Floats, were_served: Flags, may_be_blank: bool
) -> None:
    """Note the periods with customers whose service time is 0, which systems write for "not known"."""
    if not may_be_blank and (are_blank := np.isnan(times) & were_served).any():
        raise table.error(int(are_blank.argmax()), choice.columns, "is blank, though the period has arrivals")
    if lacking := int((~(times > 0) & were_served).sum()):
        table.notes.append(
            f"A service time of 0 or none is taken as missing in {lacking:,} row{'s' * (lacking > 1)} "
            "with customers."
        )


def _warn_of_odd_handle_time(table: Table, column: int, typical: float) -> None:
    """Minutes without a unit are read as seconds, and a spreadsheet saves a typed 4:10 as four hours."""
    header = table.headers[column]
    if headers.is_in_seconds(header) and not headers.unit(header) and not 10 <= typical <= 3600:
        warn(
            f"{table.name}: {table.title(column)} is read as about {length_label(round(typical, 3))}; "
            "if that is wrong, end its header with the unit, such as (min), or write its times as h:mm:ss"
        )


def _timeline_notes(timeline: Timeline, has_closures: bool) -> list[str]:
    """Sentences on the gaps and the changes of the clocks."""
    labels, gaps = timeline.labels(), np.flatnonzero(timeline.gap_after)
    notes = []
    if len(gaps) and has_closures:
        which = f"{len(gaps):,} gaps; the first" if len(gaps) > 1 else "the gap that"
        notes.append(f"The queue is closed in {which} follows the period {labels[gaps[0]]}.")
    jumps = np.flatnonzero((np.diff(timeline.clock) != timeline.length) & ~timeline.gap_after[:-1])
    if len(jumps):
        notes.append(f"The clocks change after {' and '.join(labels[i] for i in jumps[:4])}.")
    return notes
