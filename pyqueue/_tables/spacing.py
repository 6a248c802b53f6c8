"""Puts a table's rows in order of time, and finds the length of its periods and the gaps between them."""

import re
from collections import Counter

import numpy as np

from .._base.errors import InputError, warn
from .._base.frozen import Floats
from . import columns, headers, numbers
from .clock import hours_gained, seconds_past_midnight
from .starts import Starts, read_starts, split
from .table import Table
from .timeline import DAY, Counts, Timeline, clock_label, length_label

_HALF_DAY = DAY // 2
_TIMES = ("time", "date and time")


def arrange(
    table: Table, start: list[int], date_format: str | None, period: float | None
) -> tuple[Timeline, Counts]:
    """The timeline of a table of periods, and the rows in its order. `period` is in seconds, if given."""
    starts = read_starts(table, start, date_format)
    starts = starts._replace(clock=np.round(starts.clock))  # a spreadsheet's times are not exact
    starts, lengths = _with_lengths(table, start, starts)
    _refuse_half_day_clock(table, start, starts)
    clock = _unwrapped(starts)
    real = clock if starts.offsets is None else clock - starts.offsets
    length = _length(table, starts, real, lengths, period)
    if starts.kind == "date" and starts.offsets is None:
        real = clock - hours_gained(clock, length)
    order = np.argsort(real, kind="stable")
    steps, clock = np.diff(real[order]), clock[order]
    # A day may open at any time, but within a day a gap must be a whole number of periods.
    misfits = (steps < length) | ((steps % length != 0) & (np.diff(clock // DAY) == 0))
    if misfits.any():
        i = int(misfits.argmax())
        raise _misfit(table, start, int(order[i]), int(order[i + 1]), steps[i], length)
    if len(steps) and steps.min() > length:
        warn(f"{table.name}: its periods last {length_label(length)}, so a gap follows every row")
    first_day = int(clock[0] // DAY)
    timeline = Timeline(
        length,
        np.append(0, np.cumsum(np.ceil(steps / length))).astype(np.int64),
        clock - first_day * DAY,
        *starts.calendar(first_day),
        None if starts.offsets is None else starts.offsets[order],
    )
    return timeline, order


def pooled_periods(table: Table, start: list[int], date_format: str | None, queues: list[int]) -> Counts:
    """For each row, the first row with the same start, where the columns `queues` part the table.

    A start that one queue has twice stays two periods, as it is when the clocks go back.
    """
    starts = read_starts(table, start, date_format)
    moments = np.round(starts.clock - (0 if starts.offsets is None else starts.offsets)).tolist()
    names = zip(*(map(str.casefold, table.cells(column)) for column in queues), strict=True)
    seen: Counter[object] = Counter()
    first: dict[tuple[float, int], int] = {}
    rows = []
    for row, key in enumerate(zip(moments, names, strict=True)):
        seen[key] += 1
        rows.append(first.setdefault((key[0], seen[key]), row))
    return np.array(rows)


def _with_lengths(table: Table, start: list[int], starts: Starts) -> tuple[Starts, Floats | None]:
    """Each period's length, if the table gives it or its end. An end's AM or PM is passed to its start."""
    ends = starts.ends
    closing = [i for i in columns.fitting(table, "end") if columns.kind(table, i) in _TIMES]
    if ends is None and len(closing) == 1 and closing[0] not in start:
        ends = _times_of_day(table, closing[0])
    if ends is None:
        return starts, _stated_lengths(table, start)
    ends = ends + (ends % 60 == 59)  # the last second, as in 09:00:00-09:14:59
    ends = ends + 60 * ((ends % 300 == 240) & (starts.clock % 300 == 0))  # or minute, as in 09:00-09:14
    lengths = (ends - starts.clock) % DAY
    if starts.may_lack_am_pm:
        misread = lengths > _HALF_DAY
        shift = np.where(starts.clock % DAY >= _HALF_DAY, -_HALF_DAY, _HALF_DAY) * misread
        starts, lengths = starts._replace(clock=starts.clock + shift), lengths - _HALF_DAY * misread
    return starts, np.where(lengths == 0, np.nan, lengths)


def _stated_lengths(table: Table, start: list[int]) -> Floats | None:
    """A column of lengths in seconds. Bare numbers under "period" or "interval" only count the rows."""
    for column in columns.fitting(table, "length"):
        header, kind = table.headers[column], columns.kind(table, column)
        is_named = headers.key(header) not in ("interval", "period", "slot")
        has_units = kind is None and all(re.fullmatch(r"\d+ ?[a-z]+", cell) for cell in table.sample(column))
        if column not in start and (is_named or has_units):
            lengths = numbers.durations(table, column, "", headers.unit(header))
            return np.where(lengths > 0, lengths, np.nan)
    return None


def _times_of_day(table: Table, column: int) -> Floats:
    """The seconds past midnight in each cell of a column, or NaN where it is blank."""
    times = [
        seconds_past_midnight(split(cell)[1] or "0:00") if cell else np.nan for cell in table.cells(column)
    ]
    if None in times:
        raise table.bad_rows((time is None for time in times), [column], "has no valid clock time")
    return np.round(np.array(times, dtype=float))


def _refuse_half_day_clock(table: Table, start: list[int], starts: Starts) -> None:
    """Refuse a table in which 1:00 follows 12:00 with no PM, since sorting would put it in the night."""
    hours = starts.clock % DAY // 3600
    past_noon = (hours[:-1] == 12) & (hours[1:] == 1) & (np.diff(starts.clock) < 0)
    if past_noon.any() and starts.may_lack_am_pm:
        row = int(past_noon.argmax()) + 1
        time = clock_label(starts.clock[row])
        raise table.error(row, start, f"{time} follows noon; add AM and PM, or use a 24-hour clock")


def _unwrapped(starts: Starts) -> Floats:
    """The clock, carried on where undated rows run past midnight, or past Sunday, in order.

    Rows that step back once are in such an order if the step forward through midnight is no longer than
    some other. Otherwise they are only unsorted.
    """
    clock, steps = starts.clock.copy(), np.diff(starts.clock)
    cycle = {"none": DAY, "weekday": 7 * DAY}.get(starts.kind)
    if cycle and (steps < 0).sum() == 1 and clock[-1] < clock[0]:
        turn = int(steps.argmin())
        if steps[turn] + cycle <= max(clock[0] - clock[-1], steps.max()):
            clock[turn + 1 :] += cycle
    return clock


def _length(
    table: Table, starts: Starts, real: Floats, lengths: Floats | None, period: float | None
) -> float:
    """The periods' length: as the table states it, as it is given, or the commonest step between rows."""
    if lengths is not None and (known := np.flatnonzero(~np.isnan(lengths))).size:
        length = _commonest(lengths[known])
        odd = [
            row
            for row in known[lengths[known] != length]
            if not _meets_a_change(starts, row, lengths[row] - length)
        ]
        if odd:
            raise InputError(
                f"{table.name}, row {table.numbers[odd[0]]}: lasts {length_label(lengths[odd[0]])}, but "
                f"other rows last {length_label(length)}; every period must have the same length"
            )
        if period is not None and abs(period - length) > 1e-3:
            raise InputError(
                f"period: is {length_label(period)}, but those of {table.name} last {length_label(length)}"
            )
        return length
    if period is not None:
        return round(period, 3)
    steps = np.diff(np.unique(real))
    if not len(steps):
        if len(real) > 1:
            return 1  # any length will show that the rows repeat
        raise InputError(
            f'period: is missing, and the one row of {table.name} does not show it; give it, as "15 min"'
        )
    return _commonest(steps)


def _meets_a_change(starts: Starts, row: int, excess: float) -> bool:
    """Whether a dated period before 4:00 ends an hour early or late by the clock, as when clocks change."""
    return starts.kind == "date" and starts.clock[row] % DAY < 4 * 3600 and excess % DAY in (3600, DAY - 3600)


def _commonest(values: Floats) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])


def _misfit(table: Table, start: list[int], earlier: int, row: int, step: float, length: float) -> InputError:
    """The error for a row that repeats or overlaps the one before it, or is off the periods' grid."""
    other = f"row {table.numbers[earlier]}"
    if step:
        fault = "overlaps" if step < length else "is not a whole number of periods after"
        return table.error(
            row,
            start,
            f"{fault} {other}: it starts {length_label(step)} later, and a period lasts "
            f"{length_label(length)}; mend the row, give period, or choose one queue with where",
        )
    differing = [
        i
        for i, (a, b) in enumerate(zip(table.rows[earlier], table.rows[row], strict=True))
        if a.strip() != b.strip()
    ]
    for column in differing:
        kind = columns.kind(table, column)
        if kind in ("date", "weekday") and column not in start:
            names = ", ".join(map(table.spelling, [column, *start]))
            return table.error(row, start, f"repeats {other}; add the day with columns.start = [{names}]")
    for column in differing:
        if columns.kind(table, column) is None and table.sample(column):
            return table.error(row, start, f"repeats {other}: {columns.queue_advice(table, column)}")
    return table.error(row, start, f"repeats {other}; remove one, or choose one queue's rows with where")
