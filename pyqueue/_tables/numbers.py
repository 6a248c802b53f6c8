"""Columns of numbers and of durations, with either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._base.frozen import Floats
from .._models import units
from . import headers
from .sources import TOP
from .table import Table

BLANKS = frozenset(("", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "#div/0!"))

_STYLES = {  # by decimal mark
    mark: re.compile(
        rf"""[-+]? (?=[{mark}]?\d)
             (?: \d* | [1-9]\d{{0,2}} (?: [{group}\s'\u2019]\d{{3}} )+ | [1-9]\d? (?: ,\d\d )+ ,\d{{3}} )
             (?: [{mark}]\d* )? (?: e[-+]?\d+ )?""",
        re.X | re.I,
    )
    for mark, group in ((".", ","), (",", "."))
}
_LARGEST = 1e13  # above a Unix time in milliseconds
_PLAIN = re.compile(r"\d+(\.\d+)?", re.A)
_WITH_DAYS = re.compile(r"(\d+)(?: days?,? |\.)(\d+:\d\d:.*)")  # as pandas and .NET write a duration
_PAST_A_DAY = re.compile(r"1900-01-(\d\d)(?:T(.*))?")  # as a workbook holds a time of 24 hours or more


class _Unclear(InputError):
    """A fault of the whole column, and not of one cell."""


def readings(text: str) -> dict[str, float]:
    """The number that a cell spells with each decimal mark that it could have."""
    text = text if text.isascii() else unicodedata.normalize("NFKC", text)
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
        for mark, style in _STYLES.items()
        if style.fullmatch(text)
    }


def is_numeric(table: Table, column: int) -> bool:
    """Whether at least half of a column's first cells are numbers."""
    sample = table.sample(column)
    return 2 * sum(bool(readings(cell)) for cell in sample) >= len(sample) > 0


def numbers(table: Table, column: int, *, may_be_blank: bool = False) -> Floats:
    """A column of numbers that are 0 or more. A blank cell gives NaN, if it is allowed."""
    number = _NumberReader(table, column)
    plain = number.all_plain()
    return _converted(table, column, number, may_be_blank) if plain is None else plain


def durations(table: Table, column: int, key: str, unit: float | None) -> Floats:
    """A column of durations in seconds, with NaN for a blank cell. A bare number counts `unit` seconds.

    `key` is the keyword that could name the unit, or "" if there is none.
    """
    number, header = _NumberReader(table, column), table.headers[column]
    if unit is not None and (plain := number.all_plain()) is not None:
        return plain * unit
    has_hours = unit == 3600 or headers.names_hours_and_minutes(header)

    def seconds(text: str) -> float:
        if not (_PLAIN.fullmatch(text) or readings(text)):
            return _typed(f"{text}:00" if has_hours and text.count(":") == 1 else text)
        if unit is None and number(text):
            advice = f', or add {key} = "{header or column + 1} in minutes" or the like' if key else ""
            raise _Unclear(f"{text} has no unit; end the header with one, such as (s) or (min){advice}")
        return number(text) * (unit or 0)

    return _converted(table, column, seconds, True)


def _typed(text: str) -> float:
    """The seconds in "4:10", "3,5 min" or "0 days 00:04:10"."""
    days = _WITH_DAYS.fullmatch(text) or _PAST_A_DAY.fullmatch(text)
    rest = re.sub(r"(?<=\d),(?=\d\d?(?!\d))", ".", days[2] or "0:00:00" if days else text)
    with suppress(InputError):
        if typed := units.typed("", rest):
            return typed.seconds + (int(days[1]) * units.SECONDS["day"] if days else 0)
    raise InputError(f'{checks.show(text)} is not a duration, such as 250, "4:10", "00:04:10" or "4 min"')


def _converted(table: Table, column: int, convert: Callable[[str], float], may_be_blank: bool) -> Floats:
    """Apply `convert` once to each distinct cell, and name the first cell that it refuses."""
    cells, values, causes = table.cells(column), {}, {}
    for text in dict.fromkeys(cells):
        try:
            if may_be_blank and text.lower() in BLANKS:
                values[text] = math.nan
                continue
            values[text] = convert(text)
            if not 0 <= values[text] < _LARGEST:
                raise InputError(f"{checks.show(text)} is {'negative' if values[text] < 0 else 'too large'}")
        except _Unclear as error:
            raise table.error(cells.index(text), [column], str(error)) from None
        except InputError as error:
            causes[text] = str(error)
    if causes:
        raise table.bad_rows(map(causes.__contains__, cells), [column], next(iter(causes.values())))
    return np.fromiter(map(values.__getitem__, cells), np.float64, len(cells)) + 0.0  # no -0


class _NumberReader:
    """Turns a column's cells into numbers. Other cells settle what 1,250 means, or else the delimiter."""

    def __init__(self, table: Table, column: int) -> None:
        self.table, self.column, self.is_noted = table, column, False
        own = (cell for row in table.rows if "," in (cell := row[column]) or "." in cell)
        top = (cell.strip() for row in table.rows[:TOP] for cell in row)
        self.shown = _mark_shown(map(str.strip, islice(own, 1000))) or _mark_shown(top)
        self.mark = self.shown or ("," if table.delimiter == ";" else ".")

    def all_plain(self) -> Floats | None:
        """The whole column at once, if each cell is only digits and a decimal point; or else None."""
        cells = self.table.cells(self.column)
        with suppress(ValueError):
            if self.mark == "." and not "".join(cells).encode().translate(None, b"0123456789."):
                values = np.fromiter(map(float, cells), np.float64, len(cells))
                return values if values.max() < _LARGEST / units.SECONDS["day"] else None
        return None

    def __call__(self, text: str) -> float:
        if self.mark == "." and _PLAIN.fullmatch(text):
            return float(text)
        if not (found := readings(text)):
            raise InputError(
                f"{checks.show(text)} is not a number" if text else "is blank; write 0 if it is none"
            )
        if len(set(found.values())) == 1:
            return found.popitem()[1]
        if not self.shown and self.mark not in text and self.table.delimiter != ",":
            raise _Unclear(
                f"{text} could be {found['.']:g} or {found[',']:g}; save the table without thousands "
                "separators, and with more or fewer than three decimals"
            )
        if not self.is_noted:
            self.table.notes.append(f"A number such as {text} is read as {found[self.mark]:g}.")
            self.is_noted = True
        return found[self.mark]


def _mark_shown(cells: Iterable[str]) -> str:
    """The decimal mark of the cells that can have only one, or "" if there are none or they disagree."""
    marks = {next(iter(found)) for cell in cells if len(found := readings(cell.removesuffix("%"))) == 1}
    return marks.pop() if len(marks) == 1 else ""
