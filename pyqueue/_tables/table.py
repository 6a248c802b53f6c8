"""A table of text: finds its columns, selects its rows, and names a cell in a message."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from operator import and_, itemgetter
from typing import Any

from .._base import checks
from .._base.errors import InputError
from . import headers
from .sources import TOP, UNCOMPUTED, TextRow, cell_text

_BOOLEANS = {"true": "1", "false": "0"}
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp932", "gbk", "cp949")


class BadRows(InputError):
    """Rows that cannot be read, where the others can. The message names the first.

    `numbers` are all of them, as their user sees them.
    """

    def __init__(self, message: str, numbers: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.numbers = set(numbers)


@dataclass
class Table:
    """Rows of text, all as wide as the header. Columns count from 0.

    `headers` are blank if the table has none. `numbers` holds each row's number as its user sees it, and
    `notes` collects sentences on what was read and left out. `misshapen` are rows with too many cells,
    which `rows` lacks.
    """

    name: str
    headers: list[str]
    rows: list[TextRow]
    numbers: list[int]
    delimiter: str | None
    notes: list[str] = field(default_factory=list)
    has_uncomputed: bool = False
    misshapen: BadRows | None = None

    def cells(self, column: int) -> list[str]:
        """A column's text, without blanks around it."""
        cells = list(map(str.strip, map(itemgetter(column), self.rows)))
        if self.has_uncomputed and UNCOMPUTED in cells:
            raise self.error(
                cells.index(UNCOMPUTED),
                [column],
                "the formulas have no saved values; open the workbook in Excel or LibreOffice, and save it",
            )
        return cells

    def sample(self, column: int) -> list[str]:
        """The cells that have a value among a column's first."""
        return [cell for row in self.rows[:TOP] if (cell := row[column].strip()) not in ("", UNCOMPUTED)]

    def title(self, column: int) -> str:
        """A column as messages name it."""
        return f"column {self.headers[column]!r}" if self.headers[column] else f"column {column + 1}"

    def spelling(self, column: int) -> str:
        """A column as a model file names it: by its header if that is enough, or else by its number."""
        header = self.headers[column]
        is_enough = header and [*map(headers.key, self.headers)].count(headers.key(header)) == 1
        return json.dumps(header, ensure_ascii=False) if is_enough else str(column + 1)

    def listing(self) -> str:
        """Each column's number, with its header or else its first cell."""
        shown = self.headers if any(self.headers) else self.rows[0]
        listed = ", ".join(f"{i} {checks.show(text)}" for i, text in enumerate(shown[:40], 1))
        return f"its columns are {listed}" if any(self.headers) else f"it has no header, and begins {listed}"

    def error(self, row: int, columns: Iterable[int], cause: str) -> InputError:
        """An error that names a row and its columns."""
        place = " and ".join(map(self.title, columns))
        return InputError(f"{self.name}, row {self.numbers[row]}, {place}: {cause}")

    def bad_rows(self, are_bad: Iterable[Any], columns: Iterable[int], cause: str) -> BadRows:
        """The error for each row that is marked as bad. `cause` is that of the first."""
        rows = list(compress(range(len(self.rows)), are_bad))
        return BadRows(str(self.error(rows[0], columns, cause)), (self.numbers[row] for row in rows))

    def find(self, key: str, name: Any) -> int:
        """The column with this header, or this number from 1. `key` is the keyword that named it."""
        text = cell_text(name).strip()
        found = [i for i, header in enumerate(self.headers) if header and header == name] or [
            i for i, header in enumerate(self.headers) if header and headers.key(header) == headers.key(text)
        ]
        if (not found or type(name) is int) and text.isdecimal() and 1 <= int(text) <= len(self.headers):
            return int(text) - 1
        if len(found) == 1:
            return found[0]
        cause = f"has {len(found)} columns named" if found else "has no column"
        advice = ", so give its number" if found else self._on_encoding([text], self.headers)
        raise InputError(f"{key}: {self.name} {cause} {checks.show(name)}{advice}; {self.listing()}")

    def keep(self, wanted: Sequence[bool]) -> None:
        """Drop each row that is not wanted."""
        self.rows, self.numbers = list(compress(self.rows, wanted)), list(compress(self.numbers, wanted))

    def copy(self) -> "Table":
        """A table that can lose rows and gain notes without changing this one."""
        return replace(self, notes=list(self.notes))

    def only(self, wanted: Sequence[bool]) -> "Table":
        """A copy with the rows that are wanted."""
        copy = self.copy()
        copy.keep(wanted)
        return copy

    def leave_out(self, rows: Sequence[int], what: str) -> None:
        """Drop these rows, and note it."""
        if rows:
            listed = ", ".join(str(self.numbers[row]) for row in rows[:5]) + ", ..." * (len(rows) > 5)
            self.notes.append(f"Left out as {what}: row{'s' * (len(rows) > 1)} {listed}.")
            dropped = set(rows)
            self.keep([row not in dropped for row in range(len(self.rows))])
        if not self.rows:
            raise InputError(f"{self.name}: has no rows of data")

    def matches(self, key: str, conditions: Mapping[str, Any]) -> list[bool]:
        """Whether each row has, in each named column, the given value or one of a list of them."""
        result = None
        for name, value in conditions.items():
            wanted = {_comparable(cell_text(item)) for item in (value if checks.is_list(value) else [value])}
            cells = self.cells(self.find(key, name))
            hits = map({cell for cell in set(cells) if _comparable(cell) in wanted}.__contains__, cells)
            result = list(hits if result is None else map(and_, result, hits))
        return [True] * len(self.rows) if result is None else result

    def values(self, column: int) -> str:
        """A column's first few distinct values, for a message."""
        distinct = list(dict.fromkeys(self.cells(column)))
        return ", ".join(map(checks.show, distinct[:6])) + ", ..." * (len(distinct) > 6)

    def no_match(self, key: str, conditions: Mapping[str, Any]) -> str:
        """The message for conditions that no row meets."""
        columns = [self.find(key, name) for name in conditions]
        found = "; ".join(f"{self.title(column)} has {self.values(column)}" for column in columns)
        wanted = [
            item for value in conditions.values() for item in ([value] if type(value) is str else value)
        ]
        cause = self._on_encoding(wanted, [cell for column in columns for cell in self.cells(column)])
        return f"{key}: no row of {self.name} has {describe_conditions(conditions)}{cause}; {found}"

    def _on_encoding(self, wanted: Sequence[str], cells: Sequence[str]) -> str:
        """A remark if a text that was not found is among the cells as another code page reads them."""
        saved = {cell.encode("cp1252", "ignore") for cell in set(cells) if not cell.isascii()}
        texts = {cell.decode(page, "ignore").casefold() for cell in saved for page in _CODE_PAGES}
        if self.delimiter and any(not text.isascii() and text.casefold() in texts for text in wanted):
            return "; the likely cause is the file's encoding, so save it as UTF-8"
        return ""


def checked_conditions(key: str, value: Any) -> dict[str, Any]:
    """The keyword `where` or `abandoned`, with each value as text or a list of texts."""
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f'{key}: must be a table, such as {{queue = "Help"}}, not {checks.show(value)}')
    return {
        str(name): [*map(cell_text, item)] if checks.is_list(item) else cell_text(item)
        for name, item in (value or {}).items()
    }


def describe_conditions(conditions: Mapping[str, Any]) -> str:
    """Conditions in words, as in "queue = 'Help'"."""
    return " and ".join(f"{name} = {value!r}" for name, value in conditions.items())


def _comparable(text: str) -> str | float:
    """What a cell means, so that "help" matches "Help", and 1 matches "1.0" and "TRUE"."""
    text = text.strip().casefold()
    text = _BOOLEANS.get(text, text)
    return float(text) if len(text) < 16 and text.replace(".", "", 1).isdecimal() else text
