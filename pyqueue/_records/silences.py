"""Finds the stretches without rows that are too long to be chance: the place was closed, or not on record.

Arrivals at random leave a stretch empty with probability exp(-m), where m is the number expected in it. A
silence is implausible if m is over a limit. The one test is made on the rows as they come, and on the rows
laid over one week, where a weekday that is always empty adds up its evidence.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.frozen import Flags, Floats
from .._tables.clock import HOUR
from .._tables.timeline import DAY, Counts
from .opening import WEEK
from .spans import Spans

UNLIKELY = 7  # a stretch that should hold this many arrivals is empty once in a thousand times
_VERY_UNLIKELY = 14  # once in a million, for parts of days, of which there are many more to try
_ROUND_TIMES = (HOUR, 1800, 900, 300, 60, 1)
_NEARBY = 2 * HOUR
_MANY = 50  # the rows that a log needs to show its opening time to less than an hour
_INSTANT = 1e-3


@dataclass(frozen=True, eq=False)
class Rows:
    """`counts[i]` customers arrive in the `extent` seconds from `clock[i]`, which is in order.

    A log has counts of 1, and no extent.
    """

    clock: Floats
    counts: Floats
    extent: float

    def only(self, wanted: Flags) -> "Rows":
        """The rows that are wanted."""
        return self if wanted.all() else Rows(self.clock[wanted], self.counts[wanted], self.extent)

    @cached_property
    def reach(self) -> float:
        """The time that a row stands for: its period, or the step to which a log's times are rounded."""
        if self.extent:
            return self.extent
        times = self.clock % DAY
        step = 0 if (times % 60).any() else int(np.gcd.reduce(times.astype(np.int64), initial=DAY))
        return DAY if step == DAY else int(np.gcd(step, HOUR)) if step else _INSTANT

    @cached_property
    def evidence(self) -> Floats:
        """What each row counts for against a silence. A log's batch in one minute is one arrival."""
        if self.extent:
            return self.counts
        step = max(self.reach, 60)
        minute = np.cumsum(np.diff(self.clock // step, prepend=-np.inf) > 0) - 1
        return np.asarray(np.minimum(1, step / 60 / np.bincount(minute)[minute]))

    @cached_property
    def writes_zeros(self) -> bool:
        """Whether this is a history that has rows for periods in which no one came."""
        return not self.counts.all()

    @cached_property
    def in_order(self) -> "_Cycle":
        """The rows as they come."""
        return _Cycle(self, 0)

    @cached_property
    def by_day(self) -> "_Cycle":
        """The rows laid over one day."""
        return _Cycle(self, DAY)

    @cached_property
    def by_week(self) -> "_Cycle":
        """The rows laid over one week."""
        return _Cycle(self, WEEK)


class Pieces(NamedTuple):
    """Silences, cut where the days begin. `silence` numbers the one that each piece comes from."""

    starts: Floats
    ends: Floats
    silence: Counts

    @classmethod
    def of(cls, silences: Spans, day_start: float) -> "Pieces":
        """Cut each silence at every start of a day."""
        first = (silences.starts - day_start) // DAY
        sizes = (np.ceil((silences.ends - day_start) / DAY) - first).astype(int)
        silence = np.repeat(np.arange(len(sizes)), sizes)
        days = first[silence] + np.arange(len(silence)) - (np.cumsum(sizes) - sizes)[silence]
        begins = days * DAY + day_start
        starts, ends = silences.starts[silence], silences.ends[silence]
        return cls(np.maximum(starts, begins), np.minimum(ends, begins + DAY), silence)

    @property
    def are_days(self) -> Flags:
        """Whether each piece is a whole day."""
        return np.asarray(self.ends - self.starts == DAY)

    def over_days(self, values: Floats | Flags) -> Floats:
        """For each whole day, the sum of these values over the whole days of its silence; else 0."""
        return np.asarray(np.bincount(self.silence, values * self.are_days)[self.silence] * self.are_days)


class _Cycle:
    """The rows that have arrivals, laid over one day or week of this `length`, or else as they come."""

    def __init__(self, rows: Rows, length: float) -> None:
        self.length, self.extent, self.reach = length, rows.extent, rows.reach
        self.shortest = min(rows.extent, HOUR) if rows.extent and not rows.writes_zeros else HOUR
        times = rows.clock % length if length else rows.clock
        order = np.argsort(times) if length else np.arange(len(times))
        order = order[rows.counts[order] > 0]
        self.times, self.counts, self.evidence = times[order], rows.counts[order], rows.evidence[order]

    def silences(self) -> Spans:
        """The stretches between rows of an hour or more, or a row of a history that leaves out its zeros.

        The last may run past the cycle's end.
        """
        following = np.append(self.times[1:], self.times[0] + self.length)
        starts = self.times + self.reach
        is_long = following - starts >= self.shortest - _INSTANT
        return Spans(starts[is_long], following[is_long])

    def expected(self, pieces: Pieces, observed: Spans) -> Floats:
        """The arrivals that each piece would have at this cycle's mean rate over the observed time."""
        visits = np.maximum(observed.visits(self.times, self.length), 1)
        so_far = np.append(0, np.cumsum(self.evidence / visits))
        before, until = (
            times // self.length * so_far[-1] + so_far[self.times.searchsorted(times % self.length)]
            for times in (pieces.starts, pieces.ends)
        )
        return np.asarray(until - before)

    def rounded(self, silences: Spans, limit: float = UNLIKELY) -> Spans:
        """Silences less their margins: each begins and ends at the roundest time that the rows allow.

        The last customer of the day came before closing time, and not at it.
        """
        starts = [self._round(time, 1, limit) for time in silences.starts.tolist()]
        return Spans.of(starts, [self._round(time, -1, limit) for time in silences.ends.tolist()])

    def _round(self, edge: float, side: int, limit: float) -> float:
        """The time, after the edge of a silence or before it, until which rows could still have come.

        A margin is plausible if as long a stretch on the other side of the edge has few arrivals, or if the
        rows nearby have a pause half as long.
        """
        extent, place = self.extent, edge % self.length if self.length else edge
        if edge % HOUR == 0 or (extent and edge % extent):
            return edge
        ends = sorted([place, place - side * _NEARBY])
        shifts = (-self.length, 0, self.length) if self.length else (0,)
        parts = [(slice(*self.times.searchsorted(np.add(ends, shift))), shift) for shift in shifts]
        distances = np.abs(np.concatenate([self.times[part] - shift for part, shift in parts]) - place)
        counts = np.concatenate([self.counts[part] for part, _ in parts])
        pause = np.diff(np.sort(distances)).max(initial=0) - extent
        for step in _ROUND_TIMES:
            margin = (-side * edge) % step
            reached = distances <= margin if side > 0 else distances < margin
            if not (extent and step % extent) and (margin <= 2 * pause or counts[reached].sum() <= limit):
                return float(round(edge + side * margin))
        return edge


def observed(rows: Rows, span: Spans, day_start: float) -> Spans:
    """The part of `span` that was open and on record, as far as the rows show. It includes the nights."""
    span = _less_ends(rows, span, day_start)
    span = less_closures(rows, span, day_start, least=(1, 2 if rows.writes_zeros else 1))
    return _less_gaps(rows, span, day_start)


def observed_while_open(rows: Rows, span: Spans, day_start: float) -> Spans:
    """The part of `span`, which is known to be open, that was on record. A log has no gaps."""
    span = _less_ends(rows, span, day_start)
    return _less_gaps(rows, span, day_start) if rows.extent else span


def daily_closure(rows: Rows) -> Spans:
    """The times of day at which no one ever comes."""
    silences = rows.by_day.silences()
    is_brief = DAY - (silences.ends - silences.starts).sum() < _NEARBY and np.ptp(rows.clock) > DAY / 2
    is_thin = not rows.extent and (is_brief or len(rows.clock) <= _MANY)
    return rows.by_day.rounded(silences, np.inf if is_thin else _VERY_UNLIKELY).folded(DAY)


def less_closures(rows: Rows, span: Spans, day_start: float, least: tuple[int, int]) -> Spans:
    """`span` without the closures of a week or more, and those of every week.

    They are implausible at the rate of the mean day. A weekly one must show in `least` weeks: the first
    number is for whole days, and the second for parts of days.
    """
    pieces = Pieces.of(_silences(rows, span), day_start)
    is_long = pieces.over_days(pieces.are_days) >= 7
    span -= _implausible(pieces, rows.by_day.expected(pieces, span) * is_long, rows.in_order)
    pieces = Pieces.of(rows.by_week.silences(), day_start)
    visits = span.visits((pieces.starts + pieces.ends) / 2, WEEK)
    visits *= visits >= np.where(pieces.are_days, *least)
    closed = _implausible(pieces, rows.by_day.expected(pieces, span) * visits, rows.by_week)
    return span - closed.repeated(WEEK, span.starts[0], span.ends[-1])


def _less_ends(rows: Rows, span: Spans, day_start: float) -> Spans:
    """`span` without the time before the first row and after the last, if other days have arrivals then.

    Those are the days of the same weekday, if there are any.
    """
    if rows.writes_zeros:
        return span
    pieces = Pieces.of(span.hull - Spans.of(rows.clock[0], rows.clock[-1] + rows.reach), day_start)
    weeks = span.visits((pieces.starts + pieces.ends) / 2, WEEK)
    by_peers = rows.by_week.expected(pieces, span) * weeks / np.maximum(weeks - 1, 1)
    expected = np.where(weeks > 1, by_peers, rows.by_day.expected(pieces, span))
    return span - _implausible(pieces, expected, rows.in_order, UNLIKELY)


def _less_gaps(rows: Rows, span: Spans, day_start: float) -> Spans:
    """`span` without the silences that are implausible at the rate of the mean week.

    A history that writes its zeros has missed every row that it lacks, and only a whole day of them is
    a closure.
    """
    pieces = Pieces.of(_silences(rows, span), day_start)
    expected = rows.by_week.expected(pieces, span)
    if rows.writes_zeros:
        span &= Spans.of(rows.clock, rows.clock + rows.extent)
        expected *= pieces.are_days
    return span - _implausible(pieces, expected, rows.in_order)


def _silences(rows: Rows, span: Spans) -> Spans:
    """The stretches without arrivals, from the beginning of `span` to its end."""
    times = rows.in_order.times
    return rows.in_order.silences() | (span.hull - Spans.of(times[0], times[-1] + rows.reach))


def _implausible(pieces: Pieces, expected: Floats, cycle: _Cycle, limit: float = _VERY_UNLIKELY) -> Spans:
    """The pieces that are too empty for chance. A run of whole days is judged as one."""
    is_off = np.where(pieces.are_days, pieces.over_days(expected) > UNLIKELY, expected > limit)
    return cycle.rounded(Spans.of(pieces.starts[is_off], pieces.ends[is_off]))


def quiet_hour(rows: Rows, hours: Spans | None) -> float:
    """The seconds past midnight at which the days begin, by the `hours` of the week or else by the rows.

    That is midnight, unless customers come on both sides of it and some three hours have next to none. It
    is then the middle of the longest run of the quietest hours.
    """
    by_hour = np.bincount((rows.clock % DAY // HOUR).astype(int), rows.counts, 24)
    if hours is not None:
        edges = HOUR * np.arange(7 * 24 + 1)
        by_hour = hours.within(edges[:-1], edges[1:]).reshape(7, 24).sum(axis=0)
    evening, morning = by_hour[-2:].sum(), by_hour[:2].sum()
    windows = by_hour + np.roll(by_hour, 1) + np.roll(by_hour, -1)
    phase = float(rows.clock[0] % rows.extent) if rows.extent else 0
    is_busy = min(evening, morning) > 0 and evening + morning > UNLIKELY and HOUR % rows.reach < 1
    if not is_busy or windows.min() > 0.1 * (evening + morning):
        return phase
    quietest = np.flatnonzero(windows == windows.min())
    runs = Spans.of(quietest, quietest + 1)
    longest = int(np.argmax(runs.ends - runs.starts))
    return phase + HOUR * float((runs.starts[longest] + runs.ends[longest]) // 2)
