"""Finds the data in a grid: below any titles and the header, and without blank rows, totals and footers."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from .._base.errors import InputError
from . import headers
from .sources import TOP, Grid, TextRow, is_workbook, read_grid
from .starts import kind_of
from .table import Table, checked_conditions, describe_conditions

_VALUE = re.compile(r"[-+:.]?\d[\d\s.,:/%+-]*$|.*\d:\d\d")
_TOTAL_WORDS = ("total", "totaal", "sum", "gesamt", "average", "avg", "mean", "overall")
_TOTAL = re.compile(rf"\b(sub|grand)?({'|'.join(_TOTAL_WORDS)})", re.I)


def open_table(source: Any, where: Any = None) -> Table:
    """Read a file or a DataFrame, and keep the rows below its header that meet `where`."""
    conditions = checked_conditions("where", where)
    sheet = conditions.pop("sheet", None) if is_workbook(source) else None
    table = _below_header(read_grid(source, sheet))
    if conditions:
        wanted = table.matches("where", conditions)
        if not any(wanted):
            raise InputError(table.no_match("where", conditions))
        table.notes.append(
            f"Kept {sum(wanted):,} of {len(wanted):,} rows: {describe_conditions(conditions)}."
        )
        table.keep(wanted)
    return table


def leave_out_totals(table: Table, starts: Sequence[int]) -> None:
    """Drop the lines of text that end a table, and each row that says "Total" and has no start."""
    end = len(table.rows)
    while end > 1 and len(table.headers) > 1 and _is_footer(_filled(table.rows[end - 1])):
        end -= 1
    table.leave_out(range(end, len(table.rows)), "a footer")
    suspects = set() if starts else set(range(end))
    for column in starts:
        cells = table.cells(column)
        text = "\n".join(cells).lower()
        if "" in cells or any(word in text for word in _TOTAL_WORDS):  # spares most tables the slow search
            suspects |= {i for i, cell in enumerate(cells) if not cell or _TOTAL.search(cell)}
    table.leave_out([i for i in sorted(suspects) if _is_total(table.rows[i], starts)], "totals")


def _is_footer(cells: list[str]) -> bool:
    return len(cells) == 1 and kind_of(cells[0]) is None and not cells[0][0].isdigit()


def _is_total(row: TextRow, starts: Sequence[int]) -> bool:
    """A row that keeps its clock time is a period, whatever its other cells say."""
    has_time = any(kind_of(row[column].strip()) in ("time", "date and time") for column in starts)
    return not has_time and any(map(_TOTAL.search, row))


def _filled(row: TextRow) -> list[str]:
    return [text for cell in row if (text := cell.strip())]


def _below_header(grid: Grid) -> Table:
    """The rows after the header, but for blank ones, comments and repeats of the header."""
    kept = [i for i, text in enumerate(map("".join, grid.rows)) if text.strip() and text[:2] != "# "]
    if not kept:
        raise InputError(f"{grid.name}: is empty")
    top = [_filled(grid.rows[i]) for i in kept[:TOP]]
    if grid.is_frame:  # its first row is its labels, which may only count the columns
        at, has_header = 0, not all(map(str.isdigit, top[0]))
    else:
        at, has_header = _first_row(top)
    header, first = grid.rows[kept[at]] if has_header else (), kept[at] + 1
    kept = [i for i in kept[at + (has_header or grid.is_frame) :] if grid.rows[i] != header]
    if not kept:
        raise InputError(f"{grid.name}: has no rows of data")
    rows = [grid.rows[i] for i in kept]
    widths = Counter(map(len, rows))
    width = (len(header) or widths.most_common(1)[0][0]) if grid.delimiter else max(len(header), *widths)
    if widths.keys() != {width}:
        rows = [_fitted(row, width, grid, i) for i, row in zip(kept, rows, strict=True)]
    names = [" ".join(cell.split()) for cell in header] + [""] * (width - len(header))
    table = Table(grid.name, names, rows, [i + (not grid.is_frame) for i in kept], grid.delimiter)
    if at:
        table.notes.append(f"Left out as a title: the text above row {first}.")
    return table


def _fitted(row: TextRow, width: int, grid: Grid, index: int) -> TextRow:
    """A row with blanks added or removed to give it this width. A long line of prose becomes one cell."""
    if not _filled(row[width:]):
        return row[:width] + ("",) * (width - len(row))
    if any(map(_VALUE.match, row)):
        raise InputError(
            f"{grid.name}, row {index + 1}: has {len(row)} cells, but the table has {width} columns; "
            f"a cell with {grid.delimiter!r} in it needs quotation marks around it"
        )
    return (" ".join(row),) + ("",) * (width - 1)


def _first_row(top: list[list[str]]) -> tuple[int, bool]:
    """The row at which the table begins, and whether that is a header. `top` has no blank cells.

    The header is the row with the most usual headers. Failing that, it is the last row of text before the
    first full row of values.
    """
    values = [sum(bool(_VALUE.match(cell)) for cell in row) for row in top]
    width = Counter(len(row) for row, n in zip(top[::-1], values[::-1], strict=True) if n).most_common(1)
    if not width:
        return 0, True
    is_wide = [2 * len(row) > width[0][0] for row in top]
    usual = [sum(map(headers.is_usual, row)) for row in top]
    ranks = {i: (usual[i], len(top[i])) for i in range(len(top)) if usual[i] > values[i] and is_wide[i]}
    first = next(i for i, row in enumerate(top) if values[i] and len(row) >= width[0][0])
    if ranks and max(ranks.values())[0] > 1:
        return max(ranks, key=ranks.__getitem__), True
    for i in range(len(top) - 1):
        is_above_data = i < first or all(2 * n <= len(row) for n, row in zip(values[:i], top, strict=False))
        if (
            not values[i]
            and is_wide[i]
            and values[i + 1]
            and len(top[i]) >= len(top[i + 1]) - 1
            and is_above_data
        ):
            return i, True
    return first, False
