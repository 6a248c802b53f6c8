"""Finds the data in a grid: below any titles and the header, and without blank rows, totals and footers."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from .._base.errors import InputError
from . import headers
from .sources import TOP, UNCOMPUTED, Grid, TextRow, is_workbook, read_grid
from .starts import kind_of
from .table import BadRows, Table, checked_conditions, describe_conditions

_VALUE = re.compile(r"[-+:.]?\d[\d\s.,:/%+-]*$|.*\d:\d\d")
_TOTAL_WORDS = ("total", "totaal", "sum", "gesamt", "average", "avg", "mean", "overall")
_TOTAL = re.compile(rf"\b(sub|grand)?({'|'.join(_TOTAL_WORDS)})", re.I)


def open_table(source: Any, where: Any = None) -> Table:
    """Read a file or a DataFrame, and keep the rows below its header that meet `where`."""
    table, conditions = open_whole(source, where)
    if table.misshapen:
        raise table.misshapen
    return selected(table, conditions)


def open_whole(source: Any, where: Any) -> tuple[Table, dict[str, Any]]:
    """All the rows below the header, and the conditions in `where` other than its sheet."""
    conditions = checked_conditions("where", where)
    sheet = conditions.pop("sheet", None) if is_workbook(source) else None
    table = _below_header(read_grid(source, sheet))
    for column, header in enumerate(table.headers if table.has_uncomputed else ()):
        if headers.fits(header, "start", "handle time", "service time") and not table.sample(column):
            table.cells(column)  # refuses a column of formulas, which would pass for an empty one
    return table, conditions


def selected(table: Table, conditions: Mapping[str, Any]) -> Table:
    """The rows that meet the conditions."""
    if not conditions:
        return table
    wanted = table.matches("where", conditions)
    if not any(wanted):
        raise InputError(table.no_match("where", conditions))
    kept = table.only(wanted)
    kept.notes.append(f"Kept {sum(wanted):,} of {len(wanted):,} rows: {describe_conditions(conditions)}.")
    return kept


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
        words = (word for word in _TOTAL_WORDS if word[0] in text)
        if "" in cells or any(word in text for word in words):  # spares most tables the slow search
            suspects |= {i for i, cell in enumerate(cells) if not cell or _TOTAL.search(cell)}
    table.leave_out([i for i in sorted(suspects) if _is_total(table.rows[i], starts)], "totals")


def _is_footer(cells: list[str]) -> bool:
    is_text = len(cells) == 1 and cells[0] != UNCOMPUTED and not cells[0][0].isdigit()
    return is_text and kind_of(cells[0]) is None


def _is_total(row: TextRow, starts: Sequence[int]) -> bool:
    """A row that keeps its clock time is a period, whatever its other cells say."""
    has_time = any(kind_of(row[column].strip()) in ("time", "date and time") for column in starts)
    return not has_time and any(map(_TOTAL.search, row))


def _filled(row: TextRow) -> list[str]:
    return [text for cell in row if (text := cell.strip())]


def _has_data(row: TextRow) -> bool:
    text = "".join(row)
    return bool(text.strip()) and not text.startswith("# ")


def _below_header(grid: Grid) -> Table:
    """The rows after the header, but for blank ones, comments and repeats of the header."""
    kept = [i for i, row in enumerate(grid.rows) if (row and "0" <= row[0] < "~") or _has_data(row)]
    if not kept:
        raise InputError(f"{grid.name}: is empty")
    top = [_filled(grid.rows[i]) for i in kept[:TOP]]
    if grid.is_frame:  # its first row is its labels, which may only count the columns
        at, has_header = 0, not all(map(str.isdigit, top[0]))
    else:
        at, has_header = _first_row(top)
        has_header = has_header or _heads([grid.rows[i] for i in kept[at : at + 3]])
    header, first = grid.rows[kept[at]] if has_header else (), kept[at] + 1
    kept = [i for i in kept[at + (has_header or grid.is_frame) :] if grid.rows[i] != header]
    if not kept:
        raise InputError(f"{grid.name}: has no rows of data")
    rows = [grid.rows[i] for i in kept]
    widths = Counter(map(len, rows))
    width = (len(header) or widths.most_common(1)[0][0]) if grid.delimiter else max(len(header), *widths)
    numbers, misshapen = [i + (not grid.is_frame) for i in kept], None
    if widths.keys() != {width}:
        rows, numbers, misshapen = _fitted(rows, numbers, width, grid)
    names = [" ".join(cell.split()) for cell in header] + [""] * (width - len(header))
    table = Table(grid.name, names, rows, numbers, grid.delimiter, [], grid.has_uncomputed, misshapen)
    if at:
        table.notes.append(f"Left out as a title: the text above row {first}.")
    return table


def _fitted(
    rows: list[TextRow], numbers: list[int], width: int, grid: Grid
) -> tuple[list[TextRow], list[int], BadRows | None]:
    """The rows, with blanks added or removed to give them this width, and their numbers.

    A long line of prose becomes one cell. Other rows with too many cells are left out, and make an error.
    """
    fitted, too_long = {}, {}
    for number, row in zip(numbers, rows, strict=True):
        if len(row) <= width or not _filled(row[width:]):
            fitted[number] = row[:width] + ("",) * (width - len(row))
        elif any(map(_VALUE.match, row)):
            too_long[number] = len(row)
        else:
            fitted[number] = (" ".join(row),) + ("",) * (width - 1)
    if not too_long:
        return list(fitted.values()), numbers, None
    error = BadRows(
        f"{grid.name}, row {min(too_long)}: has {too_long[min(too_long)]} cells, but the table has {width} "
        f"columns; a cell with {grid.delimiter!r} in it needs quotation marks around it",
        too_long,
    )
    if len(too_long) >= len(fitted):
        raise InputError(str(error))
    return list(fitted.values()), list(fitted), error


def _heads(rows: list[TextRow]) -> bool:
    """Whether the first row is a header, though it has a number: it has text above most values."""
    above = [
        top.strip()
        for row in rows[1:]
        for top, cell in zip(rows[0], row, strict=False)
        if _VALUE.match(cell.strip())
    ]
    return 2 * sum(bool(top) and not _VALUE.match(top) for top in above) > len(above)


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
