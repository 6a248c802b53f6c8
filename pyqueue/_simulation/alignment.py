"""Lays each day, or each week, of a log over the periods of a plan, by the local clock."""

import datetime as dt
import math

import numpy as np

from .._base.errors import InputError, warn
from .._base.frozen import Flags
from .._forecast.model.forecast import Forecast
from .._records.log import Log
from .._report import words
from .._tables.timeline import DAY
from .customers import in_unit
from .scenario import Replay

_WEEK = 7 * DAY


def align(log: Log, forecast: Forecast, is_open: Flags, lap_length: float) -> Replay:
    """Place each arrival in its lap and period. Those who come while the plan is closed are left out.

    Laps in which the log has no arrival are skipped, and the others follow each other `lap_length` apart.
    """
    timeline = forecast._timeline
    cycle, shift, how = _cycle(log, forecast)
    starts = np.maximum.accumulate(timeline.clock) - timeline.clock[0]  # the clocks may go back
    laps, offset = np.divmod(log.clock + shift - timeline.clock[0], cycle or math.inf)
    period = starts.searchsorted(offset, "right") - 1
    offset -= starts[period]
    rows = np.flatnonzero(is_open[period] & (offset < timeline.length))
    if not len(rows):
        raise InputError(f"{log.name}: none of its customers comes in a period in which the plan is open")
    used, lap = np.unique(laps[rows], return_inverse=True)
    into_lap = timeline.slots[period[rows]] * timeline.length + offset[rows]
    times = lap * lap_length + in_unit(into_lap, forecast.time_unit)
    order = np.argsort(times, kind="stable")
    days = (np.add.outer(used * cycle, timeline.clock) - shift) // DAY  # of the log, for each lap and period
    note = f"The log's {words.count(len(np.unique(log.clock // DAY)), 'day')} met the plan {how}."
    if left_out := len(log.clock) - len(rows):
        note += f" Left out: {words.count(left_out, 'customer')} who came while it is closed."
    if left_out > 0.01 * len(log.clock):
        warn(
            f"{log.name}: {left_out:,} of its {len(log.clock):,} customers come while the plan is closed, "
            "and are left out; check that both keep the same clock"
        )
    return Replay(rows[order], times[order], np.isin(days, log.clock // DAY), note)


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
