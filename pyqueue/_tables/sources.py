"""Turns a text file, a workbook or a DataFrame into rows of text, so that one reader serves all three."""

import csv
import datetime as dt
import io
import os
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import compress, islice
from typing import Any, NamedTuple, TypeAlias

from .._base import checks, progress
from .._base.errors import InputError, warn
from .._base.extras import require
from .._base.text import read_text
from . import headers

TextRow: TypeAlias = tuple[str, ...]  # the garbage collector would visit a million lists again and again

MAX_ROWS = 5_000_000
TOP = 100  # the rows in which the layout is looked for
UNCOMPUTED = "(a formula without a value)"  # the text of a cell that no spreadsheet has calculated

_WORKBOOKS = (".xlsx", ".xlsm")
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")
_DELIMITERS = "\t;,|"  # in order of preference, since a comma may also stand inside a number
_HAS_TIME = re.compile(r"\d:\d\d|\d{4}-\d\d-\d\d|\d[/.]\d\d?[/.]\d\d")
_FIGURES = re.compile(r"\d[\d\s.,:/%+-]*")
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_COLUMN_TOTAL = re.compile(r"=(SUM|SUBTOTAL|AVERAGE)\((\d+,)?([A-Z]+)\d+:\3\d+\)")


class Text(NamedTuple):
    """A text file that has been read already. Standard input cannot be read twice."""

    name: str
    text: str


class Grid(NamedTuple):
    """Every row of a source, with its titles and blank rows. Only a text file has a `delimiter`."""

    name: str
    rows: list[TextRow]
    delimiter: str | None = None
    is_frame: bool = False
    has_uncomputed: bool = False


def is_workbook(source: Any) -> bool:
    """Whether this is the name of a spreadsheet, in a format that can be read or not."""
    is_path = isinstance(source, str | os.PathLike)
    return is_path and os.fsdecode(source).lower().endswith(_WORKBOOKS + _OTHER_WORKBOOKS)


def read_grid(source: Any, sheet: Any = None) -> Grid:
    """The cells of a file or a DataFrame. `sheet` names the one to read in a workbook."""
    if hasattr(source, "columns") and hasattr(source, "iloc"):
        return _from_frame(source)
    if isinstance(source, Text):
        return _from_text(*source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"table: must be a file name or a pandas DataFrame, not {checks.show(source)}")
    return _from_workbook(os.fspath(source), sheet) if is_workbook(source) else _from_text(*read_text(source))


def read_sheets(path: str, titles: Collection[str]) -> dict[str, Grid]:
    """The cells of each of these sheets that a workbook has, by its title. The file is opened once."""
    with _sheets(path) as sheets:
        return {sheet.title: _grid(path, sheet, len(sheets)) for sheet in sheets if sheet.title in titles}


def looks_like_table(name: str, text: str) -> bool:
    """Whether a file that is no valid deck is a table, and not a deck with a mistake in it.

    Most of a table's first rows hold a time or a date, or else all are as wide as the header above them.
    """
    lines = [line for line in text[:20_000].split("\n")[:TOP] if re.search(r"\w", line)]
    with_figures = [line for line in lines if re.search(r"\d", line) and line.lstrip()[0] not in "#!"]
    if not with_figures:
        return name.lower().endswith((".csv", ".tsv"))
    if 2 * sum(bool(_HAS_TIME.search(line)) for line in with_figures) > len(with_figures):
        return True
    rows = [[cell for cell in re.split(f"[{_DELIMITERS}]", line) if cell.strip()] for line in lines]
    if any(headers.fits(cell, "arrivals") and len(row) == len(rows[-1]) for row in rows[:5] for cell in row):
        return True
    is_spaced = any(re.search(r"\d +[\d.]", line) for line in lines)
    return len({len(row) for row in rows[:-1]}) == 1 and lines[0] != with_figures[0] and not is_spaced


def cell_text(value: Any) -> str:
    """A typed cell as text that can be read in only one way."""
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 could be thousands
    if isinstance(value, dt.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, dt.timedelta) and value >= dt.timedelta(0):
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")
    return str(value)


def _from_text(name: str, text: str) -> Grid:
    if declared := re.match(r'"?sep=(.)"?\n', text, re.I):  # Excel's own hint
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max(_DELIMITERS, key=lambda each: _merit(text[:100_000], each))
        delimiter = delimiter if _merit(text[:100_000], delimiter)[0] else ","
    rows: list[TextRow] = []
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        rows.extend(islice(map(tuple, reader), MAX_ROWS + 1))
    except csv.Error as error:
        raise InputError(f"{name}, row {len(rows) + 1}: a quotation mark is out of place: {error}") from None
    return Grid(name, _limited(rows, name), delimiter)


def _merit(text: str, delimiter: str) -> tuple[int, int]:
    """How well a delimiter splits the first rows.

    First comes the number of rows that get one width, of two cells or more. A tie goes to the delimiter
    that gives more cells which are usual headers or figures.
    """
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = [row for row in islice(reader, TOP) if len(row) > 1]
    known = sum(bool(_FIGURES.fullmatch(cell)) or headers.is_usual(cell) for row in rows[:5] for cell in row)
    return max(Counter(map(len, rows)).values(), default=0), known


def _limited(rows: list[TextRow], name: str) -> list[TextRow]:
    if len(rows) > MAX_ROWS:
        raise InputError(f"{name}: is past the limit of {MAX_ROWS:,} rows")
    return rows


def _from_frame(frame: Any) -> Grid:
    """An index that has a name or holds more than row numbers counts as a column."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for i, header in enumerate(frame.columns):
        column = frame.iloc[:, i]
        values = column.astype(object).where(column.notna(), None).tolist()
        columns.append([str(header), *map(cell_text, values)])
    name = "the DataFrame"
    return Grid(name, _limited(list(zip(*columns, strict=True)), name), is_frame=True)


def _from_workbook(path: str, wanted: Any) -> Grid:
    with _sheets(path) as sheets:
        return _grid(path, _chosen_sheet(path, sheets, wanted), len(sheets))


def _grid(path: str, sheet: Any, sheet_count: int) -> Grid:
    name = path if sheet_count == 1 else f"{path}, sheet {sheet.title!r}"
    rows = _limited(_sheet_rows(sheet, MAX_ROWS + 1), name)
    uncomputed = _uncomputed(path, sheet, rows)
    for row, column in uncomputed:
        rows[row] = (*rows[row][:column], UNCOMPUTED, *rows[row][column + 1 :])
    return Grid(name, rows, has_uncomputed=bool(uncomputed))


@contextmanager
def _sheets(path: str, with_values: bool = True) -> Iterator[list[Any]]:
    """A workbook's sheets, open for reading. Any fault in the file becomes an `InputError`."""
    if path.lower().endswith(_OTHER_WORKBOOKS):
        raise InputError(f"{path}: this kind of workbook cannot be read; save it as .xlsx or CSV")
    openpyxl = require("openpyxl", "plan", "Excel files need")
    try:
        with open(path, "rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and other parts that it skips
            yield openpyxl.load_workbook(file, read_only=True, data_only=with_values).worksheets
    except (InputError, Warning, MemoryError):
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except Exception as error:  # openpyxl passes on whatever the zip and XML readers raise
        raise InputError(f"{path}: is damaged, has a password, or is not a workbook: {error}") from None


def _sheet_rows(sheet: Any, most: int) -> list[TextRow]:
    sheet.reset_dimensions()  # some programs write a wrong size, at which reading would stop
    rows: list[TextRow] = []
    for row in islice(sheet.iter_rows(values_only=True), most):
        rows.append(tuple(map(cell_text, row)))
        if len(rows) % 5000 == 0:
            progress.report(f"row {len(rows):,}")
    return rows


def _uncomputed(path: str, sheet: Any, rows: list[TextRow]) -> list[tuple[int, int]]:
    """The row and the column of each formula that has no saved value, but for the totals of columns.

    A program that writes formulas leaves their values out, or else saves each as 0 and asks for them to be
    calculated on opening. A formula whose value is the empty text has been calculated.
    """
    with zipfile.ZipFile(path) as archive:
        parts = archive.namelist()
        is_stale = any(b'fullCalcOnLoad="1"' in archive.read(p) for p in parts if p.endswith("workbook.xml"))
        if not (is_stale or any("" in row for row in rows)) or not any(
            _FORMULA.search(archive.read(part)) for part in parts if "worksheets/" in part
        ):
            return []
    with _sheets(path, with_values=False) as sheets:
        written = next(each for each in sheets if each.title == sheet.title)
        written.reset_dimensions()
        formulas = {
            (i, j): saved
            for i, pair in enumerate(zip(written.iter_rows(), sheet.iter_rows(), strict=True))
            for j, (cell, saved) in enumerate(zip(*pair, strict=True))
            if cell.data_type == "f" and not _COLUMN_TOTAL.fullmatch(str(cell.value))
        }
    if is_stale and all(saved.value == 0 for saved in formulas.values()):
        return list(formulas)
    return [place for place, saved in formulas.items() if saved.value is None and saved.data_type != "str"]


def _chosen_sheet(path: str, sheets: list[Any], wanted: Any) -> Any:
    """The sheet of this name, or else the first visible one with usual headers, or else with many cells."""
    titles = {sheet.title.strip().casefold(): sheet for sheet in sheets}
    if wanted is not None:
        if (title := str(wanted).strip().casefold()) not in titles:
            choices = checks.nearest(title, (sheet.title for sheet in sheets))
            raise InputError(f"where.sheet: {path} has no sheet {checks.show(wanted)}; {choices}")
        return titles[title]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    tops = [_sheet_rows(sheet, TOP) for sheet in visible]
    are_headed = [any(sum(map(headers.is_usual, row)) > 1 for row in top) for top in tops]
    tables = list(compress(visible, are_headed))
    if not tables:
        sizes = [sum(bool(cell) for row in top for cell in row) for top in tops]
        tables = [sheet for sheet, size in zip(visible, sizes, strict=True) if 2 * size >= max(sizes)]
    if len(tables) > 1:
        warn(
            f"{path}: only its sheet {tables[0].title!r} is read; "
            f'to choose, add a line such as where = {{sheet = "{tables[1].title}"}}'
        )
    return tables[0]
