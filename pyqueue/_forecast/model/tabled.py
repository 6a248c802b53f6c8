"""Turns the `table` of a forecast into the keywords that it stands for."""

import os
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import InputError, silenced
from ..._base.frozen import Floats
from ..._models import units
from ..._tables import columns as choosing
from ..._tables.dates import checked_format
from ..._tables.periods import ROLES, Periods, read_periods
from ..._tables.sources import is_workbook
from ..._tables.table import Table, checked_conditions
from ..._tables.timeline import Timeline
from ..._tables.trimming import open_table
from . import periods


class Tabled(NamedTuple):
    """The keywords that a table supplies, its timeline if it has starts, and what to say of the reading."""

    keywords: dict[str, Any]
    timeline: Timeline | None
    notes: tuple[str, ...]
    fed_back: dict[str, Any] | None = None  # as `_other_columns` gives it


def checked_options(
    columns: Any, where: Any, date_format: Any, roles: tuple[str, ...] = ROLES
) -> dict[str, Any]:
    """The keywords that say how to read a table, in builtins."""
    return {
        "columns": choosing.checked_columns(columns, roles),
        "where": checked_conditions("where", where),
        "date_format": checked_format(date_format),
    }


def read(source: Any, options: dict[str, Any], given: dict[str, Any], unit: str) -> Tabled:
    """Read a forecast's table. `given` holds the keywords beside it that a table could also supply."""
    named, scale = dict(options["columns"]), units.SECONDS[unit]
    if given["arrivals"] is not None:
        raise InputError("arrivals: is given beside table; keep one, and name a column with columns.arrivals")
    for key in "service_time", "servers":
        if given[key] is not None:
            if named.get(key):
                raise InputError(f"{key}: is given beside columns.{key}; keep one")
            named[key] = []
    period = None if given["period"] is None else periods.length(given["period"], unit) * scale
    table = open_table(source, options["where"])
    if len(table.rows) > 2 * periods.MAX_PERIODS:  # at once; the exact count is checked without the totals
        raise InputError(
            f"{table.name}: has {len(table.rows):,} rows, past the limit of {periods.MAX_PERIODS:,} periods; "
            "keep fewer with where, or make a forecast from them with pyqueue fit"
        )
    rows = read_periods(table, named, options["where"], options["date_format"], period)
    keywords: dict[str, Any] = {"arrivals": rows.arrivals}
    if rows.timeline is None and period is None:
        raise InputError(
            f"period: is missing, and {table.name} has no column of starts that can be recognised; "
            f"{table.listing()}; give period, or name the column with columns.start"
        )
    if rows.timeline is not None:
        if given["start"] is not None:
            raise InputError(f"start: is given beside the starts in {table.name}; remove it")
        keywords["period"] = rows.timeline.length / scale
    if rows.servers is not None:
        keywords["servers"] = rows.servers
    if rows.service_times is not None and not np.isnan(rows.service_times).all():
        keywords["service_time"] = _filled(rows.service_times) / scale
    elif given["service_time"] is None:
        raise InputError(
            f'service_time: is missing; give one, such as "4 min", or name its column in {table.name} with '
            f"columns.service_time; {table.listing()}"
        )
    notes = rows.notes
    if given["service_time"] is not None and (unused := choosing.find_service_time(table).columns):
        notes += (f"service_time is given, so {table.title(unused[0])} is not read.",)
    return Tabled(keywords, rows.timeline, notes, _other_columns(table, rows, options["date_format"]))


def is_table(value: Any) -> bool:
    """Whether a value of `servers` names a file, and is not a crew in quotes."""
    return isinstance(value, os.PathLike) or (isinstance(value, str) and any(map(str.isalpha, value)))


def read_servers(source: Any, timeline: Timeline, date_format: str | None) -> Tabled:
    """The column `servers` of a plan's CSV, whose clock times must be the forecast's."""
    table = open_table(source)
    column = table.find("servers", "servers") + 1
    named = {"arrivals": column, "servers": column, "service_time": []}
    rows = read_periods(table, named, {}, date_format, timeline.length)
    if rows.timeline is not None and len(rows.timeline) == len(timeline):
        differ = np.flatnonzero(np.abs(rows.timeline.clock - timeline.clock) >= 1)
        if len(differ):
            found, wanted = rows.timeline.labels()[differ[0]], timeline.labels()[differ[0]]
            raise InputError(f"servers: {table.name} has a period at {found} where the forecast has {wanted}")
    note = f"Read the servers from {table.name}."
    return Tabled({"servers": rows.servers}, None, (note,), _other_columns(table, rows, date_format))


def fed_back(schedule: Any, timeline: Timeline, date_format: str | None) -> dict[str, Any] | None:
    """The `_other_columns` of a schedule, if it is a plan's CSV with the forecast's own periods."""
    if not isinstance(schedule, str | os.PathLike) or is_workbook(schedule) or schedule == "-":
        return None
    try:
        with silenced():
            return read_servers(schedule, timeline, date_format).fed_back
    except InputError:  # it has no column of servers, or other periods
        return None


def _other_columns(table: Table, rows: Periods, date_format: str | None) -> dict[str, Any] | None:
    """If the servers come from a plan's CSV: its name, and the columns that show which of them is edited."""
    if rows.servers is None or not {"servers", "scheduled"} <= {*table.headers}:
        return None

    period = None if rows.timeline is None else rows.timeline.length

    def column(header: str) -> Floats:
        named = {"arrivals": table.find(header, header) + 1, "service_time": []}
        return read_periods(table, named, {}, date_format, period).arrivals

    try:
        with silenced():  # what there is to say of the table has been said
            servers, people = column("servers"), column("scheduled")
    except InputError:  # scheduled has been cleared
        return None
    if not np.array_equal(servers, rows.servers):
        return None
    try:
        with silenced():
            present = column("mean_in_system")
    except InputError:  # it has been deleted, or holds no finite figures
        present = None
    return {"name": table.name, "servers": rows.servers, "scheduled": people, "mean_in_system": present}


def _filled(times: Floats) -> Floats:
    """Give a period in which no one was served the service time of the last before it, or else the first."""
    known = np.flatnonzero(~np.isnan(times))
    latest = np.searchsorted(known, np.arange(len(times)), side="right") - 1
    return times[known[np.maximum(latest, 0)]]
