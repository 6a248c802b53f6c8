"""The customers of some records one by one, for the simulator to replay."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.frozen import Flags, Floats
from .._tables.timeline import Counts
from .coverage import Coverage
from .records import read_records

MAX_SPREAD = 20_000_000  # the most customers that a history may stand for


@dataclass(frozen=True)
class Log:
    """Customers in order of arrival, with all times in seconds.

    `times` count from the first arrival. `clock` is the local time, and `coverage` says when the records were
    kept on it. A blank duration or wait is NaN. `classes` index `class_names`. `reading` says what was read.

    The customers of a history come at random within its rows, which last `extent`. Each comes `into_row`
    after its row's start, and has no duration but its row's mean, in `mean_durations`.
    """

    name: str
    times: Floats
    clock: Floats
    coverage: Coverage
    durations: Floats | None
    waits: Floats | None
    gave_up: Flags | None
    classes: Counts | None
    class_names: tuple[str, ...]
    reading: tuple[str, ...]
    extent: float = 0
    into_row: Floats | None = None
    mean_durations: Floats | None = None

    @property
    def first_date(self) -> str | None:
        """The date of day 0 of the clock, as in `Timeline`."""
        return self.coverage.first_date

    @property
    def first_weekday(self) -> int | None:
        """The weekday of day 0 of the clock, as in `Timeline`."""
        return self.coverage.first_weekday

    @property
    def is_spread(self) -> bool:
        """Whether the records are a history, so that the times of arrival are made up."""
        return self.into_row is not None


def read_log(table: Any, *, rng: np.random.Generator | None = None, **reading: Any) -> Log:
    """The customers in a file or a DataFrame, which `reading` describes as in `read_records`.

    A history needs `rng`, which spreads its arrivals, and rounds a count that is not whole up or down.
    """
    records = read_records(table, **reading)
    rows, notes = records.entries, tuple(records.notes)
    if not rows.extent:
        own = rows.durations, rows.waits, rows.gave_up, rows.classes, rows.class_names
        return Log(records.name, rows.times - rows.times[0], rows.clock, records.coverage, *own, notes)
    if rng is None:
        raise InputError(f"{records.name}: has a row for each period, but a log needs one for each customer")
    if rows.counts.sum() > MAX_SPREAD:
        raise InputError(
            f"{records.name}: has {rows.counts.sum():,.0f} arrivals, past a replay's limit of {MAX_SPREAD:,}"
        )
    sizes = np.floor(rows.counts + rng.random(len(rows.counts))).astype(np.int64)
    if not sizes.any():
        raise InputError(f"{records.name}: has less than one arrival")
    row = np.repeat(np.arange(len(sizes)), sizes)
    into_row = rows.extent * rng.random(len(row))
    into_row = into_row[np.argsort(rows.times[row] + into_row, kind="stable")]
    times, clock = rows.times[row] + into_row, rows.clock[row] + into_row
    means = None if rows.durations is None else rows.durations[row]
    blank = None, None, None, None, ()
    return Log(
        records.name, times - times[0], clock, records.coverage, *blank, notes, rows.extent, into_row, means
    )
