"""Works out when a place was open and on record. A rate of arrival is a count over that time."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError, warn
from .._base.extras import MissingExtra
from .._base.frozen import Floats
from .._report.words import count, percent
from .._tables import clock as clocks
from .._tables.clock import HOUR
from .._tables.timeline import DAY, Counts, Timeline, clock_label
from . import silences
from .opening import WEEK, Holidays
from .silences import UNLIKELY, Pieces, Rows
from .spans import Spans

_STRAY = 0.05  # a day with no more than this share of a usual day's arrivals is taken as closed
_YEARS = 1000  # days; a first day that lies so far before the others has a null date, such as 1970-01-01
_LISTED = 4  # the most days that a note names


@dataclass(frozen=True)
class Calendar:
    """The days of some records. Their clock counts seconds from the midnight that began day 0.

    Day d begins at d * DAY + `day_start`. The date and the weekday of day 0 are as in `Timeline`.
    """

    first_date: str | None
    first_weekday: int | None
    day_start: float = 0

    def day_of(self, clock: ArrayLike) -> Counts:
        """The day in which each time lies."""
        return np.asarray((np.asarray(clock) - self.day_start) // DAY, np.int64)

    def spans(self, days: Counts) -> Spans:
        """The whole of each of these days."""
        return Spans.of(days * DAY + self.day_start, (days + 1) * DAY + self.day_start)

    def date(self, day: int) -> dt.date:
        """The date on which a day begins."""
        return dt.date.fromisoformat(str(self.first_date)) + dt.timedelta(int(day))

    def weekdays(self, days: Counts) -> Counts:
        """Each day's weekday, from Monday if the records say which that is."""
        return (days + (self.first_weekday or 0)) % 7

    def day_label(self, day: int) -> str:
        """The name of a day."""
        start = np.zeros(1)
        return Timeline(DAY, start.astype(int), start, self.first_date, self.first_weekday).day_label(day)

    def listed(self, days: Sequence[int] | Counts) -> str:
        """The names of the first few of these days."""
        return ", ".join(map(self.day_label, days[:_LISTED])) + ", ..." * (len(days) > _LISTED)


@dataclass(frozen=True, kw_only=True)
class Coverage(Calendar):
    """When arrivals could come and would have been recorded.

    `watched` is that time, and `twice` the part of it that the clocks went through twice. `nightly` is the
    time of day at which the place is always closed. `hours` is the time of the week that is known to be
    open, whether or not it was watched. `days` are those with any watched time, and `shut` the others
    between them that are holidays, or closed for no weekly reason.
    """

    watched: Spans
    twice: Spans
    nightly: Spans
    hours: Spans
    days: Counts
    shut: Counts
    notes: list[str] = field(default_factory=list)

    def exposure(self, starts: ArrayLike, ends: ArrayLike) -> Floats:
        """The seconds for which each interval of the clock was open and on record."""
        return np.round(self.watched.within(starts, ends) + self.twice.within(starts, ends), 4)

    def share(self, starts: ArrayLike, ends: ArrayLike) -> Floats:
        """The share of each interval that is on record. The nightly closure of an open day counts as such."""
        days = self.spans(self.days)
        known = self.watched | (self.nightly.repeated(DAY, days.starts[0], days.ends[-1]) & days)
        return np.asarray(np.round(known.within(starts, ends) / np.subtract(ends, starts), 9))


@dataclass(frozen=True)
class Known:
    """What is known beside the rows.

    `hours` are the keyword `open`, and `until` is the clock at which the records are cut off. `changes`
    pairs each time at which the clocks changed with the seconds by which they went forward; it is None if
    the table does not show them. With `pools_weekdays`, a weekday with next to no arrivals is closed.
    `skipped` are the periods of a history whose rows could not be read.
    """

    hours: Spans | None = None
    holidays: Holidays = field(default_factory=Holidays)
    until: float = np.inf
    changes: list[tuple[float, float]] | None = None
    pools_weekdays: bool = False
    skipped: Spans = field(default_factory=Spans.of)


def cover(name: str, rows: Rows, whole: Rows | None, calendar: Calendar, known: Known) -> Coverage:
    """The coverage of `rows`. `whole` is the table that `where` kept them from, if it has more.

    The days, the opening hours and the gaps in the records are those of the whole table.
    """
    table = rows if whole is None else whole
    hours = _on_this_clock(name, known.hours, calendar)
    calendar = replace(calendar, day_start=silences.quiet_hour(table, hours))
    holidays = _holidays(name, table, calendar, known.holidays)
    allowed = ~calendar.spans(holidays)
    if hours is not None:
        allowed &= hours.repeated(WEEK, table.clock[0] - DAY, table.clock[-1] + 2 * DAY)
    notes = _on_closed_time(name, rows, allowed)
    table = table.only(allowed.meets(table.clock, table.reach))
    strays = _stray_days(table, calendar, known)
    table = table.only(~calendar.spans(strays).meets(table.clock))

    span = _span(table, calendar, known.until)
    first, last = span.starts[0], span.ends[0]
    observed = (span & allowed) - calendar.spans(strays) - known.skipped
    if hours is None:
        nightly = silences.daily_closure(table)
        observed = silences.observed(table, observed, calendar.day_start)
    else:
        nightly = Spans.of(0, DAY) - hours.folded(DAY)
        observed = silences.observed_while_open(table, observed, calendar.day_start)
    if whole is not None and hours is None:
        observed = _less_own_closures(name, rows, observed, calendar)
    observed -= nightly.repeated(DAY, first, last)
    if not rows.counts[observed.meets(rows.clock, rows.extent)].any():
        raise InputError(f"{name}: has no arrivals at a time when the place is open")
    changes = _changes_in(name, table, calendar) if known.changes is None else known.changes
    skipped, twice = (Spans.of(*_hours_of(changes, sign)) for sign in (1, -1))
    watched = observed - skipped

    every = np.arange(int(calendar.day_of(first)), int(calendar.day_of(last - 1)) + 1)
    begins = every * DAY + calendar.day_start
    days = every[watched.within(begins, begins + DAY) > 0]
    shut = np.setdiff1d(every[np.isin(calendar.weekdays(every), calendar.weekdays(days))], days)
    coverage = Coverage(
        **vars(calendar),
        watched=watched,
        twice=twice & watched,
        nightly=nightly,
        hours=(skipped - nightly.repeated(DAY, first, last)).folded(WEEK) if hours is None else hours,
        days=days,
        shut=holidays if len(holidays) else shut,
    )
    closed = np.setdiff1d(every, np.concatenate([days, strays, holidays]))
    coverage.notes.extend(notes + _on_days(coverage, table, rows, strays, closed, hours is not None))
    return coverage


def _on_this_clock(name: str, hours: Spans | None, calendar: Calendar) -> Spans | None:
    """The keyword `open`, in seconds of the week that begins on day 0."""
    if hours is None:
        return None
    shift = DAY * (calendar.first_weekday or 0)
    if calendar.first_weekday is None and len(hours.folded(DAY).repeated(DAY, 0, WEEK) - hours):
        raise InputError(f"open: names weekdays, but the starts in {name} have no dates or weekdays")
    return Spans(hours.starts - shift, hours.ends - shift).folded(WEEK)


def _holidays(name: str, table: Rows, calendar: Calendar, holidays: Holidays) -> Counts:
    """The days of the records that begin on a holiday."""
    if holidays and calendar.first_date is None:
        raise InputError(f"holidays: are dates, but the starts in {name} have none")
    first, last = calendar.day_of(table.clock[[0, -1]])
    days = range(first, last + 1) if holidays else ()
    return np.array([day for day in days if calendar.date(day) in holidays], np.int64)


def _on_closed_time(name: str, rows: Rows, allowed: Spans) -> list[str]:
    """A note on the arrivals that `open` and `holidays` leave out, and a warning if they are many."""
    outside, total = rows.counts[~allowed.meets(rows.clock, rows.reach)].sum(), rows.counts.sum()
    if outside == total:
        raise InputError(f"{name}: has no arrivals" + " at a time when the place is open" * bool(total))
    if not outside:
        return []
    what = f"{count(round(outside), 'arrival')}, {percent(outside / total)} of all"
    if outside > _STRAY * total:
        warn(f"{name}: {what}, come while it is said to be closed, and are left out; check open and holidays")
    return [f"Left out as closed by open or holidays: {what}."]


def _stray_days(table: Rows, calendar: Calendar, known: Known) -> Counts:
    """The days that have next to no arrivals, such as a test call or a null date.

    A day is compared with the median of its weekday, if that has arrivals in most weeks, and else with the
    median of all days. The day on which the records are cut off is never stray, nor is one between others
    that the keyword `open` vouches for.
    """
    days_of_rows = calendar.day_of(table.clock)
    totals = np.bincount(days_of_rows - days_of_rows[0], table.counts)
    days, totals = np.flatnonzero(totals) + days_of_rows[0], totals[totals > 0]
    usual = np.full(len(days), np.quantile(totals, 0.5, method="higher"))
    weekdays = calendar.weekdays(days)
    for weekday in () if known.pools_weekdays else np.unique(weekdays):
        if 2 * (weekdays == weekday).sum() > np.bincount(weekdays).max():
            usual[weekdays == weekday] = np.quantile(totals[weekdays == weekday], 0.5, method="higher")
    is_stray = (totals <= _STRAY * usual) & ((days + 1) * DAY + calendar.day_start <= known.until)
    if len(days) > 2 and days[1] - days[0] > max(_YEARS, days[-1] - days[1]):
        is_stray[0] = True
    if known.hours is not None:
        is_stray &= (days < days[~is_stray][0]) | (days > days[~is_stray][-1])
    return np.asarray(days[is_stray])


def _span(table: Rows, calendar: Calendar, until: float) -> Spans:
    """From the last midnight or start of a day before the first row, to the first after the last row."""
    first, last = table.clock[0], table.clock[-1] + max(table.extent, 1e-3)
    origins = np.array([0, calendar.day_start])
    start = (np.floor((first - origins) / DAY) * DAY + origins).max()
    return Spans.of(start, min(until, (np.ceil((last - origins) / DAY) * DAY + origins).min()))


def _less_own_closures(name: str, rows: Rows, observed: Spans, calendar: Calendar) -> Spans:
    """The observed time of the rows that `where` keeps, which may be a queue with a week of its own.

    Other days on which a log has only the other rows stay open, with a warning if that is implausible.
    """
    rows = rows.only(observed.meets(rows.clock, rows.extent))
    if not rows.counts.any():
        return observed
    own = silences.observed(rows, observed, calendar.day_start)
    if rows.extent:
        return own
    doubtful = calendar.day_of(Pieces.of(observed - own, calendar.day_start).starts)
    present = np.unique(calendar.day_of(rows.clock))
    regular = silences.less_closures(rows, observed, calendar.day_start, least=(2, 2))
    days = np.setdiff1d(doubtful, present)
    are_left = regular.meets(np.asarray(days * DAY + calendar.day_start), DAY)
    if are_left.sum() < len(present):  # rows that come in bursts miss some weekday by chance
        observed, days = regular, days[are_left]
    if len(days):
        warn(
            f"{name}: the rows that where keeps are absent on {count(len(days), 'day')} when others came, "
            f"too long for chance ({calendar.listed(days)}); those days count as open, unless open or "
            "holidays says otherwise"
        )
    return observed


def _changes_in(name: str, table: Rows, calendar: Calendar) -> list[tuple[float, float]]:
    """The changes of the clocks in a log of local times.

    An hour is skipped or repeated if some place's clocks change then, and its count speaks for it: the log
    likelihood ratio against the usual count m is m for none, and k ln 2 - m for k in two hours.
    """
    hours = (table.clock // HOUR).astype(np.int64)
    days, day_of = np.unique(hours // 24, return_inverse=True)
    if calendar.first_date is None or len(days) < 2:
        return []
    counts = np.bincount(24 * day_of + hours % 24, table.counts, 24 * len(days)).reshape(-1, 24)
    others = counts.sum(axis=0) - counts
    beside = [np.roll(each, 1, axis=1) + np.roll(each, -1, axis=1) for each in (counts, others)]
    usual = others * (beside[0] + 1) / (beside[1] + len(days) - 1)
    evidence = np.where(counts == 0, usual, counts * np.log(2) - usual)
    changes, origin = [], DAY * calendar.date(0).toordinal()
    for day, hour in np.argwhere((evidence > UNLIKELY / 2) & (usual > 1)).tolist():
        time, sign = float(days[day] * DAY + hour * HOUR), -1 if counts[day, hour] else 1
        try:
            if clocks.change_at(origin + time) == sign * HOUR:
                changes.append((time, float(sign * HOUR)))
        except MissingExtra as error:
            warn(f"{name}: {error}")
    return changes


def _hours_of(changes: list[tuple[float, float]], sign: int) -> tuple[list[float], list[float]]:
    """The starts and the ends of the clock times that were skipped, for a sign of 1, or else repeated."""
    chosen = [(time, abs(step)) for time, step in changes if step * sign > 0]
    return [time for time, _ in chosen], [time + step for time, step in chosen]


def _on_days(
    coverage: Coverage, table: Rows, rows: Rows, strays: Counts, closed: Counts, is_stated: bool
) -> list[str]:
    """Sentences on the days that were left out, or counted though they are empty."""
    notes = []
    if coverage.day_start >= max(HOUR, table.extent):
        notes.append(f"Each day begins at the quiet hour, {clock_label(coverage.day_start)}.")
    if len(strays):
        number = round(rows.counts[coverage.spans(strays).meets(rows.clock)].sum())
        notes.append(
            f"Left out as stray: {count(number, 'arrival' if rows.extent else 'row')} on "
            f"{count(len(strays), 'day')} with at most {_STRAY:.0%} of a usual day's arrivals or a null "
            f"date, from {coverage.day_label(strays[0])}."
        )
    if len(closed):
        notes.append(
            f"Left out as closed or missing: {count(len(closed), 'day')} with no rows, from "
            f"{coverage.day_label(closed[0])}."
            + " At this rate, chance would not leave them empty."
            * (not is_stated)
        )
    if len(empty := np.setdiff1d(coverage.days, coverage.day_of(table.clock))):
        notes.append(
            f"Counted as open: {count(len(empty), 'day')} with no rows, from {coverage.day_label(empty[0])}."
            + ' At this rate that may be chance; if it is not, say so, as in open = "Mon-Fri".'
            * (not is_stated)
        )
    return notes
