"""Reads the `schedule` keyword of a forecast: a plan, or the CSV or workbook that one saved.

The result is a tuple of plain dicts, and is itself valid input. They are all periods, with `start` and
`scheduled`, or else shifts, shaped like the rows of `Plan.shifts` and `Plan.roster`.

A workbook tells the same schedule on up to four sheets, any of which may have been edited. Its summary holds
a checksum of each as it was saved, so the edited one can be told from those that are out of date.
"""

import datetime as dt
import os
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._base import checks
from ..._base.errors import InputError
from ..._tables import numbers
from ..._tables.clock import seconds_past_midnight
from ..._tables.sources import TOP, Grid, cell_text, is_workbook, read_grid, read_sheets
from ..._tables.starts import kind_of, read_starts, split
from ..._tables.table import Table
from ..._tables.timeline import DAY, WEEKDAYS, clock_label
from ..._tables.trimming import leave_out_totals
from .periods import MAX_SERVERS
from .placing import Row, offset_label

SHEETS = ("Periods", "Shifts", "Roster", "People")

_CHECKSUM = re.compile(r"\w+:[0-9a-f]{8}\b")
_PROTECTED = re.compile(r"""(?:^|(?<=;))'(?=[\s"]*[=+\-@])""")  # it keeps a name from being a formula


class Read(NamedTuple):
    """A schedule's rows, the place of each for a message, and a sentence on where they came from."""

    rows: tuple[Row, ...]
    places: tuple[str, ...]
    note: str = ""

    def kept(self, wanted: Iterable[bool]) -> "Read":
        """With only these rows."""
        chosen = [i for i, flag in enumerate(wanted) if flag]
        return Read(tuple(self.rows[i] for i in chosen), tuple(self.places[i] for i in chosen), self.note)


def read(source: Any, has_shifts: bool, date_format: str | None) -> Read:
    """The rows of a schedule. For a forecast without shifts they are periods, if the source has those."""
    if hasattr(source, "roster") and hasattr(source, "forecast"):
        return _from_rows(_rows_of_plan(source, has_shifts))._replace(
            note="The schedule is that of a given plan."
        )
    if is_workbook(source):
        return _from_workbook(os.fspath(source), has_shifts, date_format)
    if isinstance(source, str | os.PathLike) or hasattr(source, "iloc"):
        return _from_table(_table(read_grid(source)), date_format)
    if checks.is_list(source) and all(isinstance(row, Mapping) for row in source):
        return _from_rows(source)
    raise InputError(
        f"schedule: must be a Plan, or the CSV or workbook that one saved, not {checks.show(source)}; "
        "a crew for each period is servers"
    )


def _rows_of_plan(plan: Any, has_shifts: bool) -> list[Row]:
    if not (has_shifts and plan.shifts):
        labels, people = plan.forecast._timeline.labels(), plan.scheduled.tolist()
        return [{"start": start, "scheduled": count} for start, count in zip(labels, people, strict=True)]
    rostered = {row["shift"] for row in plan.roster}
    return [row | {"end": None} for row in plan.roster] + [
        row for row in plan.shifts if row["name"] not in rostered
    ]


def _from_rows(rows: Iterable[Mapping[str, Any]]) -> Read:
    """Rows given in Python, checked as those of a table are."""
    kinds: dict[tuple[str, ...], list[tuple[int, Mapping[str, Any]]]] = {}
    for number, row in enumerate(rows):
        kinds.setdefault(tuple(map(str, row)), []).append((number, row))
    parts = [
        _from_table(as_table([row for _, row in each], [i for i, _ in each]), None) for each in kinds.values()
    ]
    if len({"scheduled" in part.rows[0] for part in parts}) > 1:
        raise InputError("schedule: has rows of periods among rows of shifts; keep one kind")
    return Read(*(tuple(item for part in parts for item in part[field]) for field in (0, 1)))  # type: ignore[arg-type]


def as_table(rows: Sequence[Mapping[str, Any]], numbers: Sequence[int] = ()) -> Table:
    """Records that share their keys, as a table of text."""

    def text(value: Any) -> str:
        return ", ".join(map(cell_text, value)) if checks.is_list(value) else cell_text(value)

    cells = [tuple(map(text, row.values())) for row in rows]
    return Table("schedule", [*map(str, rows[0])], cells, [*(numbers or range(len(rows)))], None)


def _table(grid: Grid) -> Table:
    """A saved table, without any titles above its headers, blank rows or totals."""
    kept = [(i, row) for i, row in enumerate(grid.rows, 1) if "".join(row).strip()]
    if not kept:
        raise InputError(f"schedule: {grid.name} is empty")
    is_header = [len(row) > 1 and bool({"start", "person"} & {*map(_key, row)}) for _, row in kept[:TOP]]
    kept = kept[is_header.index(True) if any(is_header) else 0 :]
    width = max(len(row) for _, row in kept)
    headers, *rows = (row + ("",) * (width - len(row)) for _, row in kept)
    table = Table(
        grid.name, [each.strip() for each in headers], rows, [i for i, _ in kept[1:]], grid.delimiter
    )
    if rows and (start := _columns(table).get("start")) is not None:
        leave_out_totals(table, [start])
    return table


def _key(header: str) -> str:
    """A header in small letters, without blanks or a remark in brackets."""
    return re.sub(r"\(.*\)|[\s_]", "", header.lower())


def _columns(table: Table) -> dict[str, int]:
    """Each column's number, by the key of its header."""
    keys = [*map(_key, table.headers)]
    return {key: keys.index(key) for key in keys}


def _from_table(table: Table, date_format: str | None) -> Read:
    """The rows of a table of periods, of shifts or of a roster, as its headers show it to be."""
    columns = _columns(table)

    def texts(key: str) -> list[str]:
        cells = table.cells(columns[key]) if key in columns else [""] * len(table.rows)
        return [_PROTECTED.sub("", cell) for cell in cells]

    found: dict[str, Sequence[Any]]
    if columns.keys() >= {"start", "scheduled"}:
        found = {"scheduled": _counts(table, columns["scheduled"])}
    elif columns.keys() >= {"start", "people"} and columns.keys() & {"name", "shift"}:
        found = {
            "name": texts("name" if "name" in columns else "shift"),
            "people": _counts(table, columns["people"]),
        }
    elif columns.keys() >= {"start", "shift", "person"}:
        people = [int(cell) if re.fullmatch("[1-9][0-9]{0,8}", cell) else cell for cell in texts("person")]
        found = {
            "team": texts("team"),
            "person": people,
            "shift": texts("shift"),
            "end": _times(texts("end")),
        }
    else:
        raise InputError(
            f"schedule: {table.name} needs the column start, with scheduled, with name and people, or with "
            f"person and shift; {table.listing()}"
        )
    if "scheduled" not in found:
        cells = [texts(key) for key in columns if re.fullmatch(r"breaks?\d*", key)]
        joined = [";".join(each[i] for each in cells) for i in range(len(table.rows))]
        breaks = {text: tuple(filter(None, _times(re.split("[;,]", text)))) for text in set(joined)}
        found["breaks"] = [breaks[text] for text in joined]
    found["start"] = _labels(table, columns["start"], date_format)
    rows = tuple(dict(zip(found, row, strict=True)) for row in zip(*found.values(), strict=True))
    return Read(
        rows, tuple(f"{table.name}, row {i}" for i in table.numbers), f"Read the schedule from {table.name}."
    )


def _counts(table: Table, column: int) -> list[int]:
    counts = numbers.numbers(table, column) if table.rows else np.zeros(0)
    for row in np.flatnonzero((counts % 1 != 0) | (counts > MAX_SERVERS)).tolist():
        raise table.error(
            row, [column], f"{counts[row]:g} is not a whole number of people up to {MAX_SERVERS:,}"
        )
    return [int(count) for count in counts]


def _times(cells: Iterable[str]) -> list[str]:
    """The clock time in each cell, with any time zone. Its day follows from the shift's start."""

    @cache
    def time(cell: str) -> str:
        if re.fullmatch(
            r"(0|\d{5})\.\d+", cell
        ):  # a spreadsheet's time in days, whose cell has lost its format
            return clock_label(round(float(cell) % 1 * DAY))
        day, clock, zone = split(cell)
        if not clock:  # a spreadsheet leaves midnight out of a date
            return "00:00" if kind_of(day) == "date" else cell
        seconds = seconds_past_midnight(clock)
        return cell if seconds is None else clock_label(seconds) + zone

    return [time(cell.strip()) for cell in cells]


def _labels(table: Table, column: int, date_format: str | None) -> list[str]:
    """Each row's start in the form of a period's name, which can be read in only one way."""
    if not table.rows:
        return []
    starts = read_starts(table, [column], date_format)
    labels = []
    for i, clock in enumerate(starts.clock.round().tolist()):  # a spreadsheet's times are not exact
        day, label = int(clock // DAY), clock_label(clock)
        if starts.kind == "date":
            label = f"{dt.date.fromordinal(day)} {label}"
        elif starts.kind != "none":
            label = f"{WEEKDAYS[day % 7][:3] if starts.kind == 'weekday' else f'day {day + 1}'} {label}"
        labels.append(label if starts.offsets is None else label + offset_label(starts.offsets[i]))
    return labels


def checksums(sheets: Mapping[str, Table]) -> str:
    """A checksum of what each of these `SHEETS` says. Sorting a sheet or changing its formats is no edit."""
    return _checksums(
        sheets, {name: _from_table(table, None) for name, table in sheets.items() if name != "People"}
    )


def _checksums(tables: Mapping[str, Table], sheets: Mapping[str, Read]) -> str:
    contents: dict[str, Iterable[Any]] = {}
    for name, table in tables.items():
        if name == "People":
            contents[name] = ([cell for cell in row if cell and not _is_number(cell)] for row in table.rows)
            continue
        rows = sheets[name].rows
        contents[name] = (sorted(row.items()) for row in rows)
        if name == "Periods" and (column := _columns(table).get("servers")) is not None:
            contents["servers"] = zip((row["start"] for row in rows), table.cells(column), strict=True)
    sums = {name: zlib.crc32(ascii(sorted(map(ascii, rows))).encode()) for name, rows in contents.items()}
    return " ".join(f"{name}:{value:08x}" for name, value in sums.items())


def _is_number(cell: str) -> bool:
    return cell.replace(".", "", 1).isdecimal()


def _from_workbook(path: str, has_shifts: bool, date_format: str | None) -> Read:
    """The schedule on the sheet that was edited, or else the most detailed that the forecast can use."""
    grids = read_sheets(path, ("Summary", *SHEETS))
    tables = {name: _table(grids[name]) for name in SHEETS if name in grids}
    sheets = {name: _from_table(table, date_format) for name, table in tables.items() if name != "People"}
    if not sheets:
        return _from_table(_table(read_grid(path)), date_format)
    summary = grids["Summary"].rows if "Summary" in grids else []
    saved = {found for row in summary for cell in row for found in _CHECKSUM.findall(cell)}
    edited = [each.partition(":")[0] for each in _checksums(tables, sheets).split() if each not in saved]
    told = [name for name in edited if name in sheets]
    if saved and "People" in edited and "Roster" not in told:
        raise InputError(f"schedule: the sheet People of {path} is edited, but is only a view; edit Roster")
    if saved and edited == ["servers"]:
        raise InputError(
            f"schedule: the servers in {path} are edited, but follow from the people; edit scheduled"
        )
    if "Periods" in told and len(told) > 1:
        raise _conflict(path, told, "are each edited" if saved else "have no checksums on a sheet Summary")
    if (
        told == ["Periods"]
        or sheets.keys() == {"Periods"}
        or ("Periods" in sheets and not (has_shifts or told))
    ):
        chosen = sheets["Periods"]
    else:
        chosen = _shifts_and_roster(path, sheets, tables, told)
    return chosen._replace(note=chosen.note.removesuffix(".") + ", as edited" * bool(saved and told) + ".")


def _shifts_and_roster(
    path: str, sheets: Mapping[str, Read], tables: Mapping[str, Table], told: list[str]
) -> Read:
    """The roster with the shifts that no team works; or the shifts alone, if their edits leave it behind."""
    if "Roster" not in sheets or "Shifts" not in sheets:
        return sheets.get("Shifts") or sheets["Roster"]
    shifts, roster = sheets["Shifts"], sheets["Roster"]
    column = _columns(tables["Shifts"]).get("inroster")
    marks = [""] * len(shifts.rows) if column is None else tables["Shifts"].cells(column)
    rostered = {row["shift"] for row in roster.rows}
    rostered |= {row["name"] for row, mark in zip(shifts.rows, marks, strict=True) if mark == "yes"}
    listed: Counter[tuple[Any, ...]] = Counter()
    for row in shifts.rows:
        listed[row["name"], row["start"], row["breaks"]] += row["people"] * (row["name"] in rostered)
    if "Shifts" in told and listed != Counter(
        (row["shift"], row["start"], row["breaks"]) for row in roster.rows
    ):
        if "Roster" in told:
            raise _conflict(path, ["Shifts", "Roster"])
        return shifts
    free = shifts.kept(row["name"] not in rostered for row in shifts.rows)
    rows = roster.rows if "Roster" in told else tuple(row | {"end": ""} for row in roster.rows)
    return Read(rows + free.rows, roster.places + free.places, roster.note)


def _conflict(path: str, names: Sequence[str], why: str = "are each edited") -> InputError:
    return InputError(
        f"schedule: the sheets {' and '.join(names)} of {path} {why}, and may disagree; "
        "delete all of them but the one that is meant"
    )
