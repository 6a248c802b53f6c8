"""Dates and times that a table holds as bare numbers: hours, 930, Excel's day counts and Unix times."""

import datetime as dt
import re
from collections.abc import Callable, Sequence

import numpy as np

from .._base.frozen import Floats
from . import headers, numbers
from .table import Table
from .timeline import DAY, clock_label

_EXCEL_EPOCH, _UNIX_EPOCH = dt.datetime(1899, 12, 30), dt.datetime(1970, 1, 1)


def spelled_out(table: Table, columns: Sequence[int], date_format: str | None) -> list[list[str]]:
    """The cells of these columns as text. Columns of hours, minutes and seconds add up to a last one."""
    parts, elapsed = [], []
    for column in columns:
        cells, header = table.cells(column), table.headers[column]
        unit = 3600 if headers.key(header) == "hourofday" else headers.unit(header)
        is_date_in_figures = all(re.fullmatch(r"\d{6}|\d{8}", cell) for cell in table.sample(column))
        is_dotted_time = all(re.fullmatch(r"\d\d?\.[0-5]\d", cell) for cell in table.sample(column))
        if not numbers.is_numeric(table, column) or ((is_date_in_figures or is_dotted_time) and not unit):
            parts.append(cells)
            continue
        values = numbers.numbers(table, column)
        if unit and unit < DAY and values.max() < 1e9:
            elapsed.append(np.round(values * unit, 6))
        elif date_format and len(columns) > 2:
            parts.append([cell.removesuffix(".0") for cell in cells])
        else:
            parts.append(list(map(_speller(table, column, values), values.tolist())))
    if elapsed:
        seconds = np.sum(elapsed, axis=0)
        if not parts and seconds.max() >= DAY:
            parts.append([f"day {day + 1:.0f}" for day in (seconds // DAY).tolist()])
            seconds %= DAY
        parts.append(
            [clock_label(time) if time < DAY else f"{time / 3600:g}:00" for time in seconds.tolist()]
        )
    return parts


def _speller(table: Table, column: int, values: Floats) -> Callable[[float], str]:
    """The function that writes out a number of this column, whose range shows what it counts."""
    least, most, are_whole = values.min(), values.max(), not (values % 1).any()
    if headers.key(table.headers[column]) == "day" and are_whole and most < 10_000:
        return lambda value: f"day {value + (least == 0):.0f}"
    if least > 20_000 and most < 80_000:
        table.notes.append(f"The numbers in {table.title(column)} are read as Excel's dates.")
        return lambda value: (_EXCEL_EPOCH + dt.timedelta(seconds=round(value * DAY))).isoformat()
    for per_second in 1, 1000:
        if least > 1e9 * per_second and most < 4e9 * per_second:
            table.notes.append(f"The numbers in {table.title(column)} are read as Unix times.")
            return lambda value: f"{_UNIX_EPOCH + dt.timedelta(seconds=value / per_second)}Z"
    if 0 < most < 1:
        table.notes.append(f"The numbers in {table.title(column)} are read as fractions of a day.")
        return lambda value: clock_label(round(value * DAY))
    if are_whole and 100 <= most <= 2400 and (values % 100 < 60).all() and not (values % 5).any():
        table.notes.append(f"A number such as {most:.0f} in {table.title(column)} is read as a clock time.")
        return lambda value: f"{value // 100:.0f}:{value % 100:02.0f}"
    raise table.error(
        0,
        [column],
        f"{values[0]:g} is not a date or a clock time; if it counts hours or minutes, say so in "
        "the header, or else give date_format",
    )
