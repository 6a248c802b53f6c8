"""Tabulates the records by day and time of day, and averages them: each count over its time on record."""

from dataclasses import dataclass, replace
from math import gcd
from typing import NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.frozen import Flags, Floats
from .._report.words import count
from .._tables.clock import HOUR
from .._tables.timeline import DAY, WEEKDAYS, Counts, clock_label, length_label
from .coverage import Coverage
from .records import Records

_MAX_CELLS = 50_000_000  # days times cells in a day
_WHOLE = 0.9  # the share of a day's usual arrivals that must be on record for its total to be used


@dataclass(frozen=True)
class Days:
    """The open days of the records, cut into cells of `cell` seconds from `origin` seconds past midnight.

    `counts[d, c]` customers came in a cell that was open and on record for the share `exposure[d, c]` of its
    length. `usual[w, c]` is that share on a whole day of weekday w.

    A cell is one period, if that lasts up to an hour, and is then staffed for the rate while it is open. A
    longer period is the sum of its cells, and holds their usual count: the exposures are then shares of the
    time for which the cell is usually open.
    """

    coverage: Coverage
    numbers: Counts
    counts: Floats
    exposure: Floats
    usual: Floats
    origin: float
    cell: float
    period: float
    phase: float

    @property
    def weekdays(self) -> Counts:
        """The weekday of each day."""
        return self.coverage.weekdays(self.numbers)

    def taken(self, rows: slice) -> "Days":
        """These days."""
        return replace(
            self, numbers=self.numbers[rows], counts=self.counts[rows], exposure=self.exposure[rows]
        )

    def shares(self) -> Floats:
        """The share of each day's usual arrivals that is on record.

        A first or last day that has no other of its weekday is judged by the hours of all the days.
        """
        mean_day = ratio(self.counts.sum(axis=0), self.exposure.sum(axis=0))
        whole = (self.usual @ mean_day)[self.weekdays]
        for end in 0, -1:
            if (self.weekdays == self.weekdays[end]).sum() == 1:
                whole[end] = self.usual.max(axis=0) @ mean_day
        return ratio(self.exposure @ mean_day, whole)

    def by_period(self, cells: Floats) -> Floats:
        """Consecutive days of cells as periods from midnight. What runs past the end comes round again."""
        shift = round((self.origin - self.phase) / self.cell)
        return np.asarray(
            np.roll(cells.ravel(), shift).reshape(-1, round(self.period / self.cell)).sum(axis=1)
        )

    def label(self, day: int, cell: int) -> str:
        """The name of a cell of the day in this row."""
        whole, time = divmod(self.origin + cell * self.cell, DAY)
        return f"{self.coverage.day_label(self.numbers[day] + int(whole))} {clock_label(time)}"


class Profile(NamedTuple):
    """The mean arrivals by period, from Monday for a week; and the whole days' totals and weekdays."""

    means: Floats
    totals: Floats
    weekdays: Counts
    notes: list[str]


def ratio(top: Floats, bottom: Floats) -> Floats:
    """The quotient, or 0 where the divisor is."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)


def by_weekday(values: Floats, weekdays: Counts) -> Floats:
    """The sum of the rows of each weekday."""
    return np.asarray(np.equal.outer(np.arange(7), weekdays) @ values)


def tabulate(records: Records, period: float) -> Days:
    """The records in cells that suit `period`, which is in seconds and divides a day."""
    rows, coverage = records.entries, records.coverage
    phase, cell = _phase(records, period), period
    if period > HOUR and records.reach < period:
        cell = rows.extent or gcd(int(period), HOUR)
    origin = phase + (coverage.day_start - phase) // cell * cell
    numbers = np.union1d(coverage.days, (rows.clock - origin) // DAY).astype(np.int64)
    per_day = round(DAY / cell)
    if len(numbers) * per_day > _MAX_CELLS:
        raise InputError(f"period: {length_label(period)} is too short for {len(numbers):,} days of records")
    day, time = np.divmod(rows.clock - origin, DAY)
    places = numbers.searchsorted(day) * per_day + (time // cell).astype(int)
    counts = np.bincount(places, rows.counts, len(numbers) * per_day).reshape(-1, per_day).astype(float)
    times = origin + cell * np.arange(per_day)
    starts = np.add.outer(numbers * DAY, times)
    exposure = coverage.exposure(starts, starts + cell) / cell
    weekdays = coverage.weekdays(numbers)
    week = np.add.outer((np.arange(7) - (coverage.first_weekday or 0)) % 7 * DAY, times)
    usual = coverage.hours.repeated(7 * DAY, 0, 9 * DAY).within(week, week + cell) / cell
    np.maximum.at(usual, weekdays, np.minimum(exposure, 1))
    if period > HOUR:
        exposure, usual = ratio(exposure, usual[weekdays]), np.sign(usual)
    return Days(coverage, numbers, counts * (exposure > 0), exposure, usual, origin, cell, period, phase)


def _phase(records: Records, period: float) -> float:
    """The seconds past midnight at which the first period starts. No row may lie across two periods."""
    rows = records.entries
    if not rows.extent:
        if period < DAY and records.reach == DAY:
            raise InputError('period: must be "1 day", as the starts have no time of day; see columns.start')
        return 0
    if period % rows.extent:
        raise InputError(
            f"period: {length_label(period)} is not a whole number of the table's periods, which last "
            f"{length_label(rows.extent)}"
        )
    starts = np.unique(rows.clock % rows.extent)
    if len(starts) > 1:
        raise InputError("period: the table's periods start at different times on different days")
    return float(starts[0])


def average(days: Days, cycle: str) -> Profile:
    """The mean day or week. A time that is open but was never on record gets the mean day's rate."""
    weekdays = days.weekdays
    means = mean_day = ratio(days.counts.sum(axis=0), days.exposure.sum(axis=0))
    if cycle == "week":
        seen = by_weekday(days.exposure, weekdays)
        means = np.where(
            seen > 0, ratio(by_weekday(days.counts, weekdays), seen), mean_day * (days.usual > 0)
        )
    shares = days.shares()
    is_whole = shares >= _WHOLE
    notes = [f"The arrivals are the mean of {count(len(days.coverage.days), 'day')}."]
    notes += on_parts(days, shares < 0.99, cycle == "week")
    totals = ratio(days.counts.sum(axis=1), shares)
    return Profile(days.by_period(means), totals[is_whole], weekdays[is_whole], notes)


def on_parts(days: Days, are_parts: Flags, by_week: bool) -> list[str]:
    """Sentences on the days and the periods that are on record only in part, and on weekdays that are not."""
    notes = []
    if len(parts := np.intersect1d(days.numbers[are_parts], days.coverage.days)):
        notes.append(f"On record only in part, and counted for that part: {days.coverage.listed(parts)}.")
    usual = days.usual if by_week else days.usual.max(axis=0, keepdims=True)
    usual = np.where((usual > 0) & (usual < 1) & days.counts.any(axis=0), usual, 0).max(axis=0)
    if len(cells := np.flatnonzero(usual)):
        listed = ", ".join(
            f"{clock_label(days.origin + i * days.cell)} for {length_label(round(usual[i] * days.cell))}"
            for i in cells[:4]
        )
        notes.append(
            f"Open or on record for only part of a period: {listed}{', ...' * (len(cells) > 4)}. Such a "
            "period is given the rate of that part, so it holds more arrivals than came."
        )
    if by_week:
        unseen = np.setdiff1d(np.arange(7), days.weekdays)
        for is_open, fate in (False, "have no arrivals"), (True, "are given the mean day's rates"):
            if names := [WEEKDAYS[i] for i in unseen if days.usual[i].any() == is_open]:
                notes.append(f"No row falls on a {' or a '.join(names)}, so those periods {fate}.")
    return notes
