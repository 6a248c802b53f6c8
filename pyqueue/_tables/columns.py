"""Decides which columns hold what, from the `columns` keyword, the headers and the cells."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from .._base import checks
from .._base.errors import InputError
from .._base.frozen import Floats
from . import headers, numbers
from .sources import cell_text
from .starts import MIDNIGHT, PAST_MIDNIGHT, kind_of
from .table import Table

STAMPS = ("service_start", "end")  # the roles of a log's times after its start


class Choice(NamedTuple):
    """The columns for one role. Unless `is_sure`, they are only a suggestion for the user to confirm."""

    columns: list[int]
    is_sure: bool = True
    units: Mapping[int, float] = {}  # in seconds, for each column named like "stay in hours"


def checked_columns(value: Any, roles: Sequence[str]) -> dict[str, Any]:
    """The keyword `columns`, in builtins."""
    if value is not None and not isinstance(value, Mapping):
        raise InputError(
            f'columns: must be a table, such as {{arrivals = "Offered"}}, not {checks.show(value)}'
        )
    checked: dict[str, Any] = {}
    for role, given in (value or {}).items():
        if role not in roles:
            raise InputError(f"columns.{role}: is an unknown key; {checks.nearest(str(role), roles)}")
        names = list(given) if checks.is_list(given) else [given]
        names = [name if isinstance(name, str) else checks.whole(f"columns.{role}", name) for name in names]
        checked[role] = names if checks.is_list(given) else names[0]
    return checked


def named(table: Table, columns: Mapping[str, Any]) -> dict[str, Choice]:
    """The columns that the user has named, by role."""
    chosen = {}
    for role, given in columns.items():
        found, units = [], {}
        for name in given if isinstance(given, list) else [given]:
            bare, _, word = cell_text(name).rpartition(" in ")
            has_unit = word in headers.UNITS and headers.key(str(name)) not in map(headers.key, table.headers)
            found.append(table.find(f"columns.{role}", bare if has_unit else name))
            if has_unit:
                units[found[-1]] = headers.UNITS[word]
        if len(set(found)) < len(found):
            raise InputError(f"columns.{role}: names one column twice")
        chosen[role] = Choice(found, True, units)
    return chosen


def require_sure(
    table: Table, chosen: Mapping[str, Choice], given: Mapping[str, Any], also: str = ""
) -> None:
    """Refuse if any role is in doubt, and show the `columns` line that would settle it."""
    doubts = [role for role, choice in chosen.items() if not choice.is_sure]
    if not doubts:
        return
    entries = [f"{role} = {json.dumps(name, ensure_ascii=False)}" for role, name in given.items() if name]
    for role in doubts:
        names = [table.spelling(column) for column in chosen[role].columns] or ['"..."']
        entries.append(f"{role} = " + (names[0] if len(names) == 1 else f"[{', '.join(names)}]"))
    roles = " and ".join(filter(None, (", ".join(doubts[:-1]), doubts[-1])))
    raise InputError(
        f"{table.name}: cannot tell which columns hold {roles}; {table.listing()}; check this line, and add "
        f"it to the model file or give it to --set: columns = {{{', '.join(entries)}}}{also}"
    )


def fitting(table: Table, *roles: str) -> list[int]:
    """The columns that have a usual header for one of these roles."""
    return [i for i, header in enumerate(table.headers) if headers.fits(header, *roles)]


def ending_in(table: Table, role: str) -> list[int]:
    """The columns that have a usual header for a role, or else those that end in one, as "CallsAHT" does."""
    return fitting(table, role) or [i for i, name in enumerate(table.headers) if headers.ends_in(name, role)]


def kind(table: Table, column: int) -> str | None:
    """What most of a column's first cells are: a "number", or as `starts.kind_of` says."""
    if numbers.is_numeric(table, column):
        return "number"
    sample = table.sample(column)
    kinds = Counter(filter(None, (kind_of(MIDNIGHT.sub("", PAST_MIDNIGHT.sub("", cell))) for cell in sample)))
    if not kinds or 2 * kinds.total() < len(sample):
        return None
    return "date and time" if "date and time" in kinds else kinds.most_common(1)[0][0]


def find_start(table: Table, taken: Sequence[int] = ()) -> Choice:
    """The one column of times that is not taken, after the one column of days if the times have none."""
    free = [i for i, header in enumerate(table.headers) if headers.may_be_start(header) and i not in taken]
    kinds = {i: kind(table, i) for i in free}
    usual, keys = fitting(table, "start"), [headers.key(header) for header in table.headers]

    def holding(*wanted: str) -> list[int]:
        found = [i for i in kinds if kinds[i] in wanted]
        return [i for i in found if i in usual] or found

    def counting(*names: str) -> list[int]:
        return [i for i in kinds if kinds[i] == "number" and keys[i] in names]

    days = holding("date") or counting("date") or holding("weekday") or counting("day")
    times = holding("date and time", "time")
    dated = [i for i in times if kinds[i] == "date and time"]
    if dated:
        return Choice(dated[:1], len(dated) == 1)
    if not times and (hours := counting("hour", "hr", "hourofday")):
        times = hours + counting("minute", "min") + counting("second", "sec")
        is_sure = len(hours) == 1
    else:
        times = times or [
            i for i in holding("number") if i in usual and i not in days and not _is_index(table, i)
        ]
        times, is_sure = times[:1], len(times) <= 1
    lacks_month = days == counting("day") and "month" in keys
    return Choice(days[:1] + times, is_sure and len(days) <= 1 and not lacks_month)


def _is_index(table: Table, column: int) -> bool:
    """Whether a column numbers the periods or gives their length, and so does not say when they start."""
    header = table.headers[column]
    are_small = all(len(cell) < 3 for cell in table.sample(column))
    return headers.fits(header, "length") and (are_small or headers.unit(header) is not None)


def is_identity(table: Table, column: int) -> bool:
    """Whether a column names the rows: by its header, or by counting up under "call" or no header."""
    header, sample = table.headers[column], table.sample(column)
    is_unnamed = any(table.headers) and not header  # as pandas saves its index
    if (is_unnamed or headers.fits(header, "one customer")) and all(map(str.isdecimal, sample)):
        return all(int(later) - int(earlier) == 1 for earlier, later in pairwise(sample))
    return headers.fits(header, "identity")


def find_arrivals(table: Table, taken: list[int]) -> Choice:
    """The one column of calls offered. Those answered and those abandoned together are a suggestion."""
    free = [i for i in range(len(table.headers)) if i not in taken and kind(table, i) == "number"]
    usual = [
        i
        for i in fitting(table, "arrivals") or ending_in(table, "offered")
        if i not in taken and not is_identity(table, i)
    ]
    found = [i for i in usual if i in free] or [i for i in usual if kind(table, i) is None]
    if exact := [i for i in found if table.headers[i] == "arrivals"]:
        found = exact
    parts = [i for role in ("answered", "abandoned") for i in fitting(table, role)[:1] if i in free]
    return Choice(found[:1] or parts or free[:1], len(found) == 1)


def find_service_time(table: Table, *, of_customers: bool = False) -> Choice:
    """The one column of service times, or none. Talk, hold and wrap-up together are a suggestion.

    A column headed "duration" counts only in a log, since elsewhere it may be the length of a period.
    """
    if handle := fitting(table, "handle time"):
        means = [i for i in handle if not headers.is_total(table.headers[i])]
        return Choice((means or handle)[:1], len(means or handle) == 1)
    whole = fitting(table, "service time") + (fitting(table, "duration") if of_customers else [])
    whole = [i for i in whole if any(re.match(r"(PT?)?[\d:.]", cell) for cell in table.sample(i))]
    talk, after = fitting(table, "talk time"), fitting(table, "after talk")
    if not (whole or talk):
        whole = [i for i in ending_in(table, "handle time") if table.sample(i)]
        talk = [] if whole else [i for i in ending_in(table, "talk time") if table.sample(i)]
        after = ending_in(table, "after talk")
    parts = talk[:1] + after if talk else []
    return Choice(parts or whole[:1], len(whole + parts + talk[1:]) <= 1)


def read_durations(table: Table, role: str, choice: Choice, column: int) -> Floats:
    """A column of service times or waits in seconds. Only a call system's own terms need no unit."""
    header = table.headers[column]
    unit = choice.units.get(column) or headers.unit(header)
    if unit or not (headers.is_in_seconds(header) or (not header and role == "service_time")):
        return numbers.durations(table, column, f"columns.{role}", unit)
    if numbers.is_numeric(table, column):
        table.notes.append(f"The numbers in {table.title(column)} are read as seconds.")
    return numbers.durations(table, column, f"columns.{role}", 1)


def describe(table: Table, chosen: Mapping[str, Choice]) -> str:
    """Which columns were used, as in "start from 'Date' and 'Time', arrivals from 'Calls'"."""
    return ", ".join(
        f"{role.replace('_', ' ')} from "
        + (" and " if role in ("start", *STAMPS) else " + ").join(
            repr(table.headers[i]) if table.headers[i] else table.title(i) for i in choice.columns
        )
        for role, choice in chosen.items()
        if choice.columns
    )


def refuse_several_queues(table: Table, where: Mapping[str, Any], but: Sequence[int] = ()) -> None:
    """Refuse several values in a column of queues, unless `where` pools them or `but` lists the column."""
    if any(isinstance(value, list) for value in where.values()):
        return
    for column in fitting(table, "queue"):
        may_be_a_length = headers.key(table.headers[column]) == "queue" and numbers.is_numeric(table, column)
        names = {cell.casefold() for cell in set(table.cells(column)) if cell}
        if len(names) > 1 and not may_be_a_length and column not in but:
            raise InputError(f"{table.name}: {queue_advice(table, column)}")


def queue_advice(table: Table, column: int) -> str:
    """The message for a column that parts a table into several queues."""
    first = json.dumps(next(filter(None, table.cells(column))), ensure_ascii=False)
    return (
        f"{table.title(column)} has {table.values(column)}, which may be several queues; "
        f"choose one with where = {{{table.spelling(column)} = {first}}}"
    )
