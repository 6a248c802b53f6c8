"""The mean arrivals in each period of a day or a week, and the totals of the whole days behind them."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.errors import InputError
from .._base.frozen import Floats
from .._report.words import count
from .._tables.timeline import DAY, WEEKDAYS, Counts, Timeline, clock_label, length_label

_MAX_CELLS = 50_000_000  # days times periods in a day
_UNLIKELY = 7  # a stretch that should hold this many arrivals is empty once in a thousand times
_STRAY = 0.05  # a day of a log with no more than this share of a usual day's rows is taken as closed
_NEAR = 50  # the arrivals that show the rate at the edge of a lone day
_LEAST_COVER = 0.2  # the share of a period that must be on record for its count to be scaled up


@dataclass(frozen=True)
class Arrivals:
    """`counts[i]` customers arrive in the `extent` seconds from `clock[i]`. A log has ones and no extent.

    The clock, the date and the weekday are as in `Timeline`.
    """

    clock: Floats
    counts: Floats
    extent: float
    first_date: str | None
    first_weekday: int | None

    def day_label(self, day: int) -> str:
        """The name of a day of the records."""
        start = np.zeros(1)
        return Timeline(DAY, start.astype(int), start, self.first_date, self.first_weekday).day_label(day)


@dataclass(frozen=True)
class Profile:
    """`means` begin `start` seconds past midnight, on Monday if they are a week's.

    `totals` are the arrivals of each whole day, and `weekdays` those days' weekdays, counted from Monday
    if the records say which that is.
    """

    means: Floats
    start: float
    totals: Floats
    weekdays: Counts
    notes: list[str]


def profile(records: Arrivals, period: float, cycle: str) -> Profile:
    """Average the arrivals over the days that have rows. `period` is in seconds, and divides a day.

    A period's mean is its arrivals over the number of times that it is on record. The first and the last
    day may be on record in part. Such a day is used only if no whole day can stand for it.
    """
    start = _first_start(records, period)
    records, on_strays = _without_stray_days(records, cycle)
    days, day_of = np.unique((records.clock - start) // DAY, return_inverse=True)
    times, per_day = (records.clock - start) % DAY, round(DAY / period)
    if len(days) * per_day > _MAX_CELLS:
        raise InputError(f"period: {length_label(period)} is too short for {len(days):,} days of records")
    cells = day_of * per_day + (times // period).astype(int)
    counts = np.bincount(cells, records.counts, len(days) * per_day).reshape(len(days), per_day)
    weekdays = (days.astype(np.int64) + (records.first_weekday or 0)) % 7
    spans = _spans_on_record(records, times, day_of, weekdays, period)
    edges = period * np.arange(per_day + 1)
    cover = np.diff(np.clip(edges, spans[:, :1], spans[:, 1:]), axis=1) / period
    is_whole = (spans == (0, DAY)).all(axis=1)

    places = weekdays if cycle == "week" else np.zeros_like(weekdays)
    is_used = is_whole | ~np.isin(places, places[is_whole])
    means = np.zeros((7 if cycle == "week" else 1, per_day))
    for place in np.unique(places):
        rows = is_used & (places == place)
        times_seen = cover[rows].sum(axis=0)
        np.divide(counts[rows].sum(axis=0), times_seen, out=means[place], where=times_seen >= _LEAST_COVER)
    if not means.any():
        raise InputError(f"period: the records have no arrivals that cover one of {length_label(period)}")

    notes = [f"The arrivals are the mean of {count(int(is_used.sum()), 'day')}.", *on_strays]
    for i in np.flatnonzero(~is_whole):
        first, last = (clock_label(round(start + time)) if time < DAY else "24:00" for time in spans[i])
        span = f"{records.day_label(int(days[i]))}, on record only from {first} to {last}"
        notes.append(
            f"Used for lack of a whole day: {span}. A period that is covered in part is scaled up, or "
            f"closed if under {_LEAST_COVER:.0%} of it is."
            if is_used[i]
            else f"Left out as a part day: {span}."
        )
    notes += _on_empty_days(records, days.astype(np.int64), weekdays, cycle)
    return Profile(means.ravel(), start, counts[is_whole].sum(axis=1), weekdays[is_whole], notes)


def _without_stray_days(records: Arrivals, cycle: str) -> tuple[Arrivals, list[str]]:
    """Drop the days of a log that have next to no rows, such as a test call or a null date, and say so.

    Counted as whole days, they would lower every mean. A first or last day that adjoins the others is
    kept, since it is judged as a part day.
    """
    if records.extent:
        return records, []
    days, day_of, rows = np.unique(records.clock // DAY, return_inverse=True, return_counts=True)
    places = days % (7 if cycle == "week" else 1)
    usual = np.zeros(len(days))
    for place in np.unique(places):
        usual[places == place] = np.quantile(rows[places == place], 0.5, method="higher")
    is_stray = rows <= _STRAY * usual
    if len(days) > 1:
        is_stray[[0, -1]] &= np.diff(days)[[0, -1]] > 1
    if not is_stray.any():
        return records, []
    kept = ~is_stray[day_of]
    strays = f"{count(int(rows[is_stray].sum()), 'row')} on {count(int(is_stray.sum()), 'day')}"
    note = (
        f"Left out as stray: {strays} "
        f"with at most {_STRAY:.0%} of a usual day's rows, from {records.day_label(int(days[is_stray][0]))}."
    )
    return replace(records, clock=records.clock[kept], counts=records.counts[kept]), [note]


def _first_start(records: Arrivals, period: float) -> float:
    """The seconds past midnight at which the first period starts. No row may lie across two periods."""
    if not records.extent:
        if period < DAY and not (records.clock % DAY).any():
            raise InputError('period: must be "1 day", as the starts have no time of day; see columns.start')
        return 0
    if period % records.extent:
        raise InputError(
            f"period: {length_label(period)} is not a whole number of the table's periods, which last "
            f"{length_label(records.extent)}"
        )
    starts = np.unique(records.clock % records.extent)
    if len(starts) > 1:
        raise InputError("period: the table's periods start at different times on different days")
    return float(starts[0])


def _spans_on_record(
    records: Arrivals, times: Floats, day_of: Counts, weekdays: Counts, period: float
) -> Floats:
    """The times of day from which and until which each day is on record.

    The records begin late if the other days, of that weekday if there are any, have arrivals before the
    first row's time: in a log, so many that it is no chance. Likewise they may end early.
    """
    last = len(weekdays) - 1
    spans = np.tile([0.0, DAY], (last + 1, 1))
    if not last:
        return spans if records.extent else _span_of_one_day(np.sort(times), period)[None]
    for day, side in (0, 0), (last, 1):
        is_peer = np.arange(last + 1) != day
        if (is_peer & (weekdays == weekdays[day])).any():
            is_peer &= weekdays == weekdays[day]
        own = times[day_of == day]
        outside = times > own.max() if side else times < own.min()
        expected = records.counts[is_peer[day_of] & outside].sum() / is_peer.sum()
        if expected > (0 if records.extent else _UNLIKELY):
            spans[day, side] = own.max() + records.extent if side else own.min()
    return spans


def _span_of_one_day(times: Floats, period: float) -> Floats:
    """A lone day's log is cut short if its first or last period is empty for longer than is likely."""
    span = np.array([0.0, DAY])
    if len(times) > _NEAR:
        if times[0] % period > _UNLIKELY * (times[_NEAR] - times[0]) / _NEAR > 0:
            span[0] = times[0]
        if period - times[-1] % period > _UNLIKELY * (times[-1] - times[-1 - _NEAR]) / _NEAR > 0:
            span[1] = times[-1]
    return span


def _on_empty_days(records: Arrivals, days: Counts, weekdays: Counts, cycle: str) -> list[str]:
    notes = []
    if empty := int(days[-1] - days[0] + 1 - len(days)):
        first = records.day_label(int(days[np.argmax(np.diff(days) > 1)] + 1))
        notes.append(
            f"Left out as closed or missing: {count(empty, 'day')} with no rows, from {first}. "
            "If they were open and no one came, the means are too high."
        )
    if cycle == "week" and (closed := [name for i, name in enumerate(WEEKDAYS) if i not in weekdays]):
        notes.append(f"No row falls on a {' or a '.join(closed)}, so those periods have no arrivals.")
    return notes
