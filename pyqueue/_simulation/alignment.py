"""Lays each day, or each week, of a log over the periods of a plan, by the local clock."""

import datetime as dt
import math
from typing import Any

import numpy as np

from .._base.errors import InputError, warn
from .._base.frozen import Flags, Floats
from .._forecast.model.demand import Demand
from .._forecast.model.forecast import Forecast
from .._records.log import Log
from .._report import words
from .._tables.timeline import DAY, Counts
from .customers import in_unit
from .scenario import Days, Layout, Placed

_WEEK = 7 * DAY


class Alignment:
    """The laps of a plan that a log meets. On the simulator's clock they are `lap_length` apart.

    A period of a lap is seen if the log was kept then, on a day on which it has a row. Laps with no open
    period that is seen are skipped.
    """

    def __init__(self, log: Log, forecast: Forecast, is_open: Flags, lap_length: float) -> None:
        self._log, self._forecast, self._is_open, self._lap_length = log, forecast, is_open, lap_length
        self._cycle, shift, self._how = _cycle(log, forecast)
        timeline, coverage = forecast._timeline, log.coverage
        self._origin = timeline.clock[0] - shift  # the log's clock at the start of lap 0
        self._offsets = np.maximum.accumulate(timeline.clock) - timeline.clock[0]  # the clocks may go back
        days = coverage.day_of(log.clock)
        self._days_with_rows = np.flatnonzero(np.bincount(days - days.min())) + days.min()
        self._laps = self._laps_that_meet(self._days_with_rows * DAY + coverage.day_start)
        starts = self._starts()
        seen = np.isin(coverage.day_of(starts), self._days_with_rows)
        seen &= coverage.share(starts.ravel(), starts.ravel() + timeline.length).reshape(seen.shape) > 0
        self._rows, lap, period, _ = self._located(log.clock)
        if not len(self._rows):
            raise InputError(f"{log.name}: none of its customers comes in a period in which the plan is open")
        seen[lap, period] = True
        used = (seen & is_open).any(axis=1)
        self._laps, self._seen = self._laps[used], seen[used]

    def layout(self) -> Layout:
        """The laps, with the day of the log in which each period lies."""
        coverage, timeline = self._log.coverage, self._forecast._timeline
        every = self._day_numbers()
        days = np.unique(every[self._seen & self._is_open])
        day = np.maximum(days.searchsorted(every, "right") - 1, 0)
        week_begins = days[0]
        if coverage.first_weekday is not None:
            week_begins = (timeline.first_weekday or 0) - coverage.first_weekday
        labels = [coverage.day_label(each) for each in days]
        is_dated = coverage.first_date is not None and timeline.first_date is not None
        ahead = np.array([is_dated and label >= str(timeline.first_date) for label in labels])
        weeks = np.unique((days - week_begins) // 7, return_inverse=True)[1]
        ends = np.arange(1, len(day) + 1, dtype=np.float64) * self._lap_length
        seen = self._seen & (days[day] == every)
        if self._cycle:
            weekday = timeline.first_weekday if self._cycle > DAY else None
            timeline = timeline._with(first_date=None, first_weekday=weekday, offsets=None)
        met = Days(labels, weeks, ahead, timeline.labels())
        return Layout(ends, day, seen, self._place, [self._note(len(days))], days=met)

    def _laps_that_meet(self, begins: Floats) -> Counts:
        """The laps that overlap the days which begin at these times."""
        if not self._cycle:
            return np.zeros(1, np.int64)
        first = (begins - self._origin) // self._cycle
        return np.unique(np.add.outer(first, np.arange(math.ceil(DAY / self._cycle) + 1))).astype(np.int64)

    def _starts(self) -> Floats:
        """The log's clock at the start of each [lap, period]."""
        return np.asarray(np.add.outer(self._origin + self._laps * self._cycle, self._offsets))

    def _located(self, clock: Floats) -> tuple[Counts, Counts, Counts, Floats]:
        """The customers who come while the plan is open, with their laps, periods and seconds into those."""
        starts, periods = self._starts().ravel(), len(self._offsets)
        cell = starts.searchsorted(clock, "right") - 1
        into = clock - starts[cell]
        is_inside = (cell >= 0) & (into < self._forecast._timeline.length)
        rows = np.flatnonzero(is_inside & self._is_open[cell % periods])
        return rows, cell[rows] // periods, cell[rows] % periods, into[rows]

    def _place(self, moved: Any) -> Placed:
        timeline = self._forecast._timeline
        rows, lap, period, into = self._located(self._log.clock + moved)
        into_lap = in_unit(timeline.slots[period] * timeline.length + into, self._forecast.time_unit)
        times = lap * self._lap_length + into_lap
        order = np.argsort(times, kind="stable")
        return Placed(rows[order], times[order], period[order])

    def _day_numbers(self) -> Counts:
        """The day of each [lap, period].

        A night is one day if it is so in the plan, or if the log's days begin at its quiet hour.
        """
        starts, coverage = self._starts(), self._log.coverage
        own = Demand.of(self._forecast).day
        if (own != self._forecast._timeline.days).any():
            return np.asarray(starts[:, own.searchsorted(own)] // DAY, np.int64)
        return coverage.day_of(starts)

    def _note(self, days: int) -> str:
        """How the two were matched, and who was left out. Many who find the plan closed get a warning."""
        log, note = self._log, f"The log's {words.count(days, 'day')} met the plan {self._how}."
        total = len(log.clock)
        if not self._cycle:
            end = self._origin + self._offsets[-1] + self._forecast._timeline.length
            first, last = self._origin // DAY * DAY, math.ceil(end / DAY) * DAY
            total = int(np.count_nonzero((log.clock >= first) & (log.clock < last)))
            if outside := len(log.clock) - total:
                note += f" Not replayed: {words.count(outside, 'customer')} on other dates than the plan's."
        if left_out := total - len(self._rows):
            note += f" Left out: {words.count(left_out, 'customer')} who came while it is closed."
        if left_out > 0.01 * total:
            warn(
                f"{log.name}: {left_out:,} of its {total:,} customers come while the plan is closed, "
                "and are left out; check that both keep the same clock"
            )
        return note


def _cycle(log: Log, forecast: Forecast) -> tuple[float, float, str]:
    """The seconds after which the plan repeats, or 0; those by which its clock is ahead of the log's; and
    the words for how the two are matched.
    """
    timeline = forecast._timeline
    extent = round(timeline.clock[-1] + timeline.length - timeline.clock[0], 3)
    if forecast.cyclic and extent != _WEEK and DAY % extent:
        raise InputError(
            f"log: cannot be laid over a cycle of {words.duration(extent, 'second', 3)} by the clock; "
            "a cyclic plan must last a day, a whole fraction of one, or a week"
        )
    if extent <= DAY:
        return extent if forecast.cyclic else DAY, 0, "by the clock"
    if extent <= _WEEK and log.first_weekday is not None and timeline.first_weekday is not None:
        return _WEEK, (log.first_weekday - timeline.first_weekday) * DAY, "by the weekday and the clock"
    if log.first_date is None or timeline.first_date is None:
        raise InputError(
            "log: the plan lasts more than a day, so both must have dates or, for a week's plan, weekdays"
        )
    apart = dt.date.fromisoformat(log.first_date) - dt.date.fromisoformat(timeline.first_date)
    return 0, apart.total_seconds(), "by the date and the clock"
