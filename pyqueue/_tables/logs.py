"""Tells a log, with a row for each customer, from a table with a row for each period."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.errors import InputError, silenced
from . import columns, headers, numbers
from .clock import seconds_past_midnight
from .starts import split
from .table import Table
from .trimming import open_table


def is_log(source: Any) -> bool:
    """Whether a file that no keywords describe is a log."""
    try:
        with silenced():
            table = open_table(source)
    except InputError:
        return False
    return lists_customers(table, columns.find_start(table).columns)


def lists_customers(table: Table, start: Sequence[int]) -> bool:
    """Whether the rows have starts, and no column that could be a count of arrivals."""
    durations = columns.find_service_time(table, of_customers=True).columns + columns.fitting(table, "wait")
    return bool(start) and not (counts_arrivals(table, start) or may_count_arrivals(table, start, durations))


def counts_arrivals(table: Table, start: Sequence[int]) -> bool:
    """Whether a column of numbers has a usual header for a count of customers."""
    counts = columns.fitting(table, "arrivals", "answered") + columns.ending_in(table, "offered")
    return any(i not in start and _has_counts(table, i) for i in counts)


def _has_counts(table: Table, column: int) -> bool:
    """Whether a column holds numbers, other than a log's IDs under "call" or its flags under "answered"."""
    header, sample = table.headers[column], table.sample(column)
    is_flag = headers.fits(header, "answered") and set(sample) <= {"0", "1"}
    return numbers.is_numeric(table, column) and not is_flag and not columns.is_identity(table, column)


def may_count_arrivals(table: Table, start: Sequence[int], used: Sequence[int]) -> bool:
    """Whether the rows start at round times, as periods do, and have numbers whose meaning is not known."""
    return _are_round(table, start) and any(
        numbers.is_numeric(table, i) and not columns.is_identity(table, i)
        for i in range(len(table.headers))
        if i not in (*start, *used)
    )


def _are_round(table: Table, start: Sequence[int]) -> bool:
    """Whether the first rows all start on the five minutes, or else at equal steps."""
    texts = {split(cell)[1] for column in start for cell in table.sample(column)} - {""}
    times = np.unique([seconds_past_midnight(text) or 0 for text in texts])
    steps = np.diff(times)
    return not (times.round() % 300).any() or (
        len(steps) > 1 and np.mean(steps == steps.min()) > 0.8 and steps.min() >= 60
    )
