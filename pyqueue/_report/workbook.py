"""A document as an Excel workbook: a sheet named Summary, and then a sheet for each of its `sheets`.

Numbers, shares, dates and times are written as such, with every digit. Text is always written as text, so a
name that begins with "=" is never a formula.
"""

import datetime as dt
import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from copy import copy
from statistics import median
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
from openpyxl.chart import BarChart, LineChart, Reference
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from .._base import progress
from . import words
from .document import Cell, Chart, Column, Document, Section, Table, Verbatim

MOST_ROWS = 200_000  # of a sheet; a longer table would take minutes to write and to open

_MOMENTS = (
    (re.compile(r"\d\d:\d\d"), dt.time, "hh:mm"),
    (re.compile(r"\d\d:\d\d:\d\d"), dt.time, "hh:mm:ss"),
    (re.compile(r"(19|[2-9]\d)\d\d-\d\d-\d\d"), dt.date, "ddd yyyy-mm-dd"),
    (re.compile(r"(19|[2-9]\d)\d\d-\d\d-\d\d \d\d:\d\d"), dt.datetime, "ddd yyyy-mm-dd hh:mm"),
    (re.compile(r"(19|[2-9]\d)\d\d-\d\d-\d\d \d\d:\d\d:\d\d"), dt.datetime, "ddd yyyy-mm-dd hh:mm:ss"),
)
_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "left": {"alignment": Alignment(horizontal="left", indent=1)},
    "right": {"alignment": Alignment(horizontal="right")},
    "key": {"font": Font(name="Calibri", bold=True), "alignment": Alignment(horizontal="right")},
    "title": {"font": Font(name="Calibri", size=16, bold=True)},
    "section": {"font": Font(name="Calibri", size=12, bold=True, color="1F5FA8")},
    "verbatim": {"font": Font(name="Courier New", size=10)},
    **{
        f"heading {side}": {
            "font": Font(name="Calibri", bold=True),
            "fill": PatternFill("solid", fgColor="DDE6F1"),
            "alignment": Alignment(
                horizontal=side, vertical="top", wrap_text=True, indent=int(side == "left")
            ),
        }
        for side in ("left", "right")
    },
}
_COLOURS = ("1F5FA8", "D9731A", "2A8A4A", "7A52A8", "666666")
_SUMMARY_WIDTHS = (40, 25, 25, 15)  # in characters
_CHART_ROWS = 17
_LINE_HEIGHT = 15  # in points


def render(document: Document) -> bytes:
    """The contents of the .xlsx file."""
    book = Workbook(write_only=True)
    book.properties.title, book.properties.creator = ILLEGAL_CHARACTERS_RE.sub("", document.title), "pyqueue"
    summary, tables = _Sheet(book, "Summary", _SUMMARY_WIDTHS), document.sheets()
    charts = []
    for table in tables:
        sheet = _table_sheet(book, table)
        charts += [_chart(sheet, table, chart) for chart in table.charts]
    _fill_summary(summary, document, tables, charts)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


class _Sheet:
    """A worksheet that is written a row at a time, and printed one page wide."""

    def __init__(self, book: Any, name: str, widths: Iterable[float]) -> None:
        self.worksheet, self.rows = book.create_sheet(name), 0
        self._styles: dict[tuple[str, str], Any] = {}
        for number, width in enumerate(widths, 1):
            self.worksheet.column_dimensions[get_column_letter(number)].width = width
        self.worksheet.sheet_properties.pageSetUpPr.fitToPage = True
        self.worksheet.page_setup.fitToHeight = 0

    def cell(self, value: Any, style: str = "plain", number_format: str = "General") -> Any:
        is_text = isinstance(value, str)
        cell = WriteOnlyCell(self.worksheet, ILLEGAL_CHARACTERS_RE.sub("", value) if is_text else value)
        if is_text:
            cell.data_type, number_format = "s", "@"  # so that it stays text when it is edited, too
        if (key := (style, number_format)) not in self._styles:  # looking a style up is most of a cell's cost
            cell.number_format = number_format
            for name, setting in _STYLES[style].items():
                setattr(cell, name, setting)
            self._styles[key] = cell._style
        cell._style = copy(self._styles[key])
        return cell

    def add(self, *cells: Any) -> None:
        self.worksheet.append(cells)
        self.rows += 1

    def add_prose(self, prose: str, label: str | None = None) -> None:
        """Add a row for each line of a text, after the label if there is one."""
        first = [] if label is None else [label]
        for line in textwrap.wrap(prose, sum(_SUMMARY_WIDTHS[len(first) :]) + 5):
            self.add(*(self.cell(each) if each else None for each in [*first, line]))
            first = [""] * len(first)


class _Writer:
    """Writes the cells of one column in one unit and one format, chosen to suit their typical size.

    In a column of mixed kinds, each cell gets a format of its own.
    """

    def __init__(self, column: Column) -> None:
        self.kind, self.scale, unit = column.kind, 1.0, column.unit
        sizes = [
            abs(cell.value)
            for cell in column.cells(MOST_ROWS)
            if isinstance(cell.value, int | float) and cell.value and math.isfinite(cell.value)
        ]
        typical = median(sizes or [0])
        if column.kind == "duration":
            self.scale, unit = words.time_scale(typical, column.unit)
        self.header = (column.title or column.heading) + (f" ({unit})" if unit else "")
        whole = all(size * self.scale % 1 == 0 for size in sizes)
        self.number_format = _number_format(column.kind, typical * self.scale, whole)
        self._by_row = len(column.values) > 1 and len({cell.kind for cell in column.cells(MOST_ROWS)}) > 1
        self.style = "left" if column.kind == "text" else "right"

    def cell(self, sheet: _Sheet, cell: Cell, style: str = "") -> Any:
        if cell.is_missing or cell.value == "":
            return None
        if cell.kind != self.kind or self._by_row:
            return _Writer(Column("", [cell.value], cell.kind, cell.unit)).cell(
                sheet, cell, style or self.style
            )
        value, number_format = cell.value, self.number_format
        if cell.kind == "moment":
            value, number_format = _moment(value)
        elif isinstance(value, int | float) and math.isfinite(value):
            value = value * self.scale if cell.kind == "duration" else value
        else:
            value = str(cell)
        return sheet.cell(value, style or self.style, number_format)


def _number_format(kind: str, typical: float, whole: bool) -> str:
    """A format that shows three digits of a typical value, and the cents of an amount."""
    if kind in ("text", "name", "moment"):
        return "General"
    if kind == "share":
        return "0.00%" if 0 < typical < 0.01 else "0.0%"
    if kind == "nines":
        return "0.00%" if typical < 0.999 else "0.0000%"
    if whole and typical < 1e13:
        return "#,##0"
    if not 1e-4 <= typical < 1e13:
        return "0.00E+00"
    return "#,##0." + "0" * max(2 if kind == "amount" else 1, 2 - math.floor(math.log10(typical)))


def _moment(label: str) -> tuple[Any, str]:
    """A time or a date, and its format. Excel has no type for "Mon 08:30" or a zone: they stay text."""
    for pattern, kind, number_format in _MOMENTS:
        if pattern.fullmatch(label):
            return kind.fromisoformat(label), number_format
    return label, "General"


def _table_sheet(book: Any, table: Table) -> _Sheet:
    table = _with_units_in_labels(table)
    writers = [_Writer(column) for column in table.columns]
    widths = [_width(column, writer) for column, writer in zip(table.columns, writers, strict=True)]
    sheet = _Sheet(book, table.title, widths)
    worksheet = sheet.worksheet
    worksheet.freeze_panes, worksheet.print_title_rows = "A2", "1:1"
    worksheet.auto_filter.ref = f"A1:{get_column_letter(len(writers))}{min(table.length, MOST_ROWS) + 1}"
    worksheet.page_setup.orientation = "landscape" if sum(widths) > 100 else "portrait"
    lines = (len(textwrap.wrap(w.header, width - 2)) for w, width in zip(writers, widths, strict=True))
    worksheet.row_dimensions[1].height = _LINE_HEIGHT * (max(lines) + 1)  # the filter's buttons take a line
    _add_table(sheet, table, writers)
    return sheet


def _with_units_in_labels(table: Table) -> Table:
    """Where a row, and not a column, holds durations, give them one unit, named in its first cell."""
    mixed = (column.values for column in table.columns if column.kind != "duration")
    if not any(
        isinstance(cell, Cell) and cell.kind == "duration" for cells in mixed for cell in cells[:MOST_ROWS]
    ):
        return table
    rows = []
    for label, *cells in table.rows():
        if times := [cell for cell in cells if cell.kind == "duration"]:
            writer = _Writer(Column(str(label), times, "duration", times[0].unit))
            label = Cell(writer.header)
            cells = [
                Cell(cell.value * writer.scale, "number", text=str(cell))
                if cell in times and not cell.is_missing
                else cell
                for cell in cells
            ]
        rows.append([label, *cells])
    columns = zip(table.columns, zip(*rows, strict=True), strict=True)
    return table._replace(columns=[column._replace(values=cells) for column, cells in columns])


def _width(column: Column, writer: _Writer) -> int:
    """Room for the longest cell, and for the header in about three lines."""
    if column.kind in ("text", "name", "moment"):
        longest = max((len(str(cell)) for cell in column.cells(MOST_ROWS)), default=0)
        longest += 4 * (column.kind == "moment")  # for the weekday
    else:
        numbers = (cell.value for cell in column.cells(MOST_ROWS) if isinstance(cell.value, int | float))
        largest = max((abs(number) for number in numbers if math.isfinite(number)), default=0)
        longest = (
            len(f"{min(largest * writer.scale, 1e15):,.0f}") + len(writer.number_format.partition(".")[2]) + 2
        )
    return min(max(8, longest, len(writer.header) // 3 + 2, *map(len, writer.header.split())), 70) + 3


def _add_table(sheet: _Sheet, table: Table, writers: list[_Writer]) -> None:
    sheet.add(*(sheet.cell(w.header, f"heading {w.style}") for w in writers))
    for number, row in enumerate(table.rows(MOST_ROWS)):
        if number % 1000 == 0:
            progress.report(f"{table.title}, row {number:,} of {table.length:,}")
        sheet.add(*(writer.cell(sheet, cell) for writer, cell in zip(writers, row, strict=True)))


def _fill_summary(sheet: _Sheet, document: Document, tables: Sequence[Table], charts: list[Any]) -> None:
    """The answer, the charts and the sections. Tables that are parts are left to the other sheets."""
    sheet.worksheet.sheet_view.showGridLines = False
    sheet.add(sheet.cell(document.title, "title"))
    sheet.add_prose(document.answer.sentence)
    sheet.add()
    for label, cell in document.answer.figures:
        writer = _Writer(Column(label, [cell.value], cell.kind, cell.unit))
        sheet.add(sheet.cell(writer.header), writer.cell(sheet, cell, "key"))
    for chart in charts:
        sheet.worksheet.add_chart(chart, f"A{sheet.rows + 2}")
        for _ in range(_CHART_ROWS):
            sheet.add()
    notes = [f"{table.title}: {note}" for table in tables for note in table.notes]
    notes += [
        f"{table.title}: only the first {MOST_ROWS:,} of {table.length:,} rows are here; CSV has them all."
        for table in tables
        if table.length > MOST_ROWS
    ]
    sections = [part for part in document.after_answer() if isinstance(part, Section)]
    for section in sections + [Section("The other sheets", [], notes)] * bool(notes):
        _add_section(sheet, section)


def _add_section(sheet: _Sheet, section: Section) -> None:
    sheet.add()
    sheet.add(sheet.cell(section.title, "section"))
    for label, statement in section.rows:
        sheet.add_prose(statement, label)
    for note in section.notes:
        if isinstance(note, Table):
            table = _with_units_in_labels(note)
            _add_table(sheet, table, [_Writer(column) for column in table.columns])
        elif isinstance(note, Verbatim):
            sheet.add(sheet.cell(str(note), "verbatim"))
        else:
            sheet.add_prose(note)


def _chart(sheet: _Sheet, table: Table, wanted: Chart) -> Any:
    """Bars and lines over the same categories and on the same axis."""
    headings, last = [column.heading for column in table.columns], sheet.rows

    def cells(heading: str, first_row: int) -> Any:
        return Reference(
            sheet.worksheet, min_col=headings.index(heading) + 1, min_row=first_row, max_row=last
        )

    bars, lines = BarChart(gapWidth=20), LineChart()
    for chart, names in (bars, wanted.bars), (lines, wanted.lines):
        for name in names:
            chart.add_data(cells(name, 1), titles_from_data=True)
        chart.set_categories(cells(wanted.across, 2))
    for series, colour in zip(bars.series, ("A9C4E4", "E8BF9A", "A9D3B5"), strict=False):
        series.graphicalProperties.solidFill = colour
    for series, colour in zip(lines.series, _COLOURS, strict=False):
        series.smooth, series.marker.symbol = False, "none"
        series.graphicalProperties.line.solidFill, series.graphicalProperties.line.width = colour, 22_000
    chart = bars if wanted.bars else lines
    if wanted.bars and wanted.lines:
        chart += lines
    chart.title, chart.width, chart.height = wanted.title, 19, 8
    chart.title.tx.rich.p[0].pPr.defRPr.sz, chart.title.tx.rich.p[0].pPr.defRPr.b = 1200, True
    chart.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="DDDDDD"))
    chart.title.overlay, chart.legend.position, chart.roundedCorners = False, "b", False
    chart.x_axis.delete = chart.y_axis.delete = False
    return chart
