"""Lays the rows of a schedule on a forecast's periods, by date and clock.

A row is a shift with its `people`, one person's shift from a roster, or a period with those `scheduled`.
Each becomes intervals of time, so the schedule and the forecast need not share their periods or their closed
hours. A schedule that names only weekdays holds in every week, and one with only clock times on every day.
"""

import datetime as dt
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base import checks
from ..._base.errors import InputError, warn
from ..._base.frozen import Floats, Integers
from ..._models.units import SECONDS
from ..._tables.clock import seconds_past_midnight, utc_offsets
from ..._tables.starts import Starts, read_starts, split
from ..._tables.table import Table
from ..._tables.timeline import DAY, Timeline, clock_label, length_label
from .periods import MAX_SERVERS
from .supply import Supply

Row = dict[str, Any]

_WEEK = 7 * DAY
_INSTANT = 1e-4  # seconds; times that differ by less are the same


class Site(NamedTuple):
    """What a schedule needs of its forecast."""

    timeline: Timeline
    cyclic: bool
    shifts: tuple[Row, ...]
    unit: str
    server_cost: float


class Placed(NamedTuple):
    """A schedule on a forecast. Its rows are those that reach into the forecast, named as its periods are."""

    scheduled: Integers
    cost: float
    shifts: tuple[Row, ...]
    roster: tuple[Row, ...]


class Stopwatch:
    """Time as it passes in a forecast, in seconds: the clock, less its changes while the queue is open."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        steps = np.where(timeline.gap_after[:-1], np.diff(timeline.clock), timeline.length)
        self.starts: Floats = timeline.clock[0] + np.append(0, np.cumsum(steps))
        self.first, self.end = float(self.starts[0]), float(self.starts[-1] + timeline.length)
        self._local = np.maximum.accumulate(timeline.clock)

    def time(self, clock: float, offset: float | None = None) -> float:
        """When the clock reads this. Without offsets from UTC, a repeated hour is taken the first time."""
        clocks = self._local
        if offset is not None and self._timeline.offsets is not None:
            clocks, clock = self._timeline.clock - self._timeline.offsets, clock - offset
        latest = clocks[max(int(np.searchsorted(clocks, clock + _INSTANT)) - 1, 0)]
        return float(self.starts[np.searchsorted(clocks, latest)] + clock - latest)

    def label(self, time: float) -> str:
        """The name of any moment, in the form that the periods' names have."""
        timeline = self._timeline
        period = max(int(np.searchsorted(self.starts, time + _INSTANT)) - 1, 0)
        clock = round(float(timeline.clock[period] + time - self.starts[period]), 6)
        label = clock_label(clock, bool((timeline.clock[:2] % 60).any()))
        if timeline.first_weekday is not None or timeline.clock[-1] - timeline.clock[0] >= DAY:
            label = f"{timeline.day_label(int(clock // DAY))} {label}"
        return label if timeline.offsets is None else label + offset_label(timeline.offsets[period])


def offset_label(seconds: float) -> str:
    """An offset from UTC, such as "+01:00"."""
    return f"{'-' if seconds < 0 else '+'}{clock_label(abs(seconds))}"


def place(site: Site, rows: Sequence[Row], places: Sequence[str] = ()) -> Placed:
    """The people on duty in each period, and their pay. `places` names each row for a message."""
    if not rows:
        return Placed(np.zeros(len(site.timeline), np.int32), 0.0, (), ())
    places = places or [f"schedule[{i}]" for i in range(len(rows))]
    starts = read_starts(
        Table("schedule", [""], [(row["start"],) for row in rows], [0] * len(rows), None), [0], None
    )
    if "scheduled" in rows[0]:
        scheduled = _by_period(site, rows, starts, places)
        pay = site.server_cost * site.timeline.length / SECONDS[site.unit]
        return Placed(scheduled, float(scheduled.sum() * pay), (), ())
    return _by_shift(site, rows, starts, places)


def _aligned(timeline: Timeline, starts: Starts) -> tuple[Floats, float | None]:
    """The rows' starts on the forecast's clock, and the time after which they repeat, if they do."""
    clock, weekday = starts.clock, timeline.first_weekday
    if starts.kind == "none":
        return clock, DAY
    if starts.kind == "date" and timeline.first_date is not None:
        return clock - DAY * dt.date.fromisoformat(timeline.first_date).toordinal(), None
    if starts.kind == "numbered":
        return clock, None
    if weekday is not None and np.ptp(clock) < _WEEK:  # day 1 of the calendar was a Monday
        return (clock - DAY * (weekday + (starts.kind == "date"))) % _WEEK, _WEEK
    if np.ptp(clock) < DAY:
        return clock % DAY, DAY
    raise InputError(
        "schedule: cannot be matched to the forecast's days, as the forecast does not name them; "
        'give its start with the date or weekday, such as "2026-03-02 08:00"'
    )


def _repeats(site: Site, clock: float, length: float, step: float | None) -> list[float]:
    """The clock at each start of a row that may reach into the forecast. In a cycle, each counts once."""
    if step is None:
        return [clock]
    first, end = site.timeline.clock[0], site.timeline.clock[-1] + site.timeline.length
    earliest = min(end - step, first) if site.cyclic else first - length
    if site.timeline.clock[-1] - first < step < end - first:  # the forecast's last period outlasts the repeat
        earliest, end = first, first + step
    counts = range(
        int(np.ceil((earliest - clock - _INSTANT) / step)), int(np.ceil((end - clock - _INSTANT) / step))
    )
    return [clock + step * count for count in counts]


def _by_period(site: Site, rows: Sequence[Row], starts: Starts, places: Sequence[str]) -> Integers:
    """Rows of periods, each as long as the shortest step between them. A missing row has no one."""
    timeline = site.timeline
    if [row["start"] for row in rows] == timeline.labels():  # as saved, even with a repeated hour
        return np.array([row["scheduled"] for row in rows], np.int32)
    clock, step = _aligned(timeline, starts)
    edges = timeline.clock
    if starts.offsets is not None and timeline.offsets is not None:
        clock, edges = (
            clock - starts.offsets + timeline.offsets[0],
            edges - timeline.offsets + timeline.offsets[0],
        )
    order = np.argsort(clock, kind="stable")
    steps = np.diff(clock[order])
    for i in np.flatnonzero(steps < _INSTANT):
        raise InputError(f"{places[order[i + 1]]}: an earlier row starts at {rows[order[i]]['start']} too")
    length = float(steps.min()) if len(steps) else timeline.length
    duty = [
        (start, start + length, row["scheduled"])
        for row, each in zip(rows, clock.tolist(), strict=True)
        for start in _repeats(site._replace(cyclic=False), each, length, step)
    ]
    return _on_duty(duty, edges, timeline)


def _by_shift(site: Site, rows: Sequence[Row], starts: Starts, places: Sequence[str]) -> Placed:
    """Rows of shifts. A shift that reaches into the forecast is paid in full.

    In a cycle, a shift runs on from the last period into the first. A schedule that is longer than the cycle
    does not wrap, as it has its own shifts under way at the start.
    """
    watch, scale = Stopwatch(site.timeline), SECONDS[site.unit]
    clocks, step = _aligned(site.timeline, starts)
    shifts, cycle = {shift["name"]: shift for shift in site.shifts}, watch.end - watch.first
    worked: list[tuple[float, Row, str, tuple[str, ...]]] = []
    duty, every_start, cost = [], [], 0.0

    def label(time: float) -> str:
        return watch.label(time - cycle if site.cyclic and time > watch.end - _INSTANT else time)

    for i, (row, where) in enumerate(zip(rows, places, strict=True)):
        name, people = (row["shift"], 1) if "shift" in row else (row["name"], row["people"])
        name = (
            name if name in shifts else next((each for each in shifts if _plain(each) == _plain(name)), name)
        )
        if name not in shifts:
            advice = checks.nearest(name, shifts) if shifts else "add its [[shifts]] to the forecast"
            raise InputError(f"{where}: there is no shift {checks.show(name)}; {advice}")
        shift, offset = shifts[name], None if starts.offsets is None else float(starts.offsets[i])
        length = shift["length"] * scale
        for clock in _repeats(site, float(clocks[i]), length, step):
            every_start.append(start := watch.time(clock, offset))
            if people and start < watch.end - _INSTANT and start + length > watch.first + _INSTANT:
                breaks = _breaks(row, where, shift, scale, _Start(watch, site.cyclic, clock, offset))
                duty += [
                    (start, start + length, people),
                    *((start + a, start + b, -people) for a, b in breaks),
                ]
                cost += people * pay(shift, site.server_cost)
                labels = tuple(label(start + begin) for begin, _ in breaks)
                worked.append(
                    (start, row | {"name": name, "people": people}, watch.label(start + length), labels)
                )
    if site.cyclic and every_start and np.ptp(every_start) < cycle - _INSTANT:
        duty += [(a - cycle, b - cycle, people) for a, b, people in duty if b > watch.end]
    order = list(shifts)
    counts: Counter[tuple[str, str, tuple[str, ...]]] = Counter()
    for start, row, _, labels in sorted(
        worked, key=lambda each: (each[0], order.index(each[1]["name"]), each[3])
    ):
        counts[row["name"], watch.label(start), labels] += row["people"]
    return Placed(
        _on_duty(duty, watch.starts, site.timeline),
        cost,
        tuple({"name": a, "start": b, "breaks": c, "people": people} for (a, b, c), people in counts.items()),
        tuple(
            {key: row[key] for key in ("team", "person", "shift")}
            | {"start": watch.label(start), "end": end, "breaks": labels}
            for start, row, end, labels in worked
            if "shift" in row
        ),
    )


def _plain(name: str) -> str:
    """A name without what another program may change: outer blanks, and how accents are coded."""
    return unicodedata.normalize("NFC", name.strip())


def pay(shift: Row, server_cost: float) -> float:
    """The pay for one person's shift: by default, its working time at `server_cost`."""
    return float(server_cost * working_time(shift) if shift["cost"] is None else shift["cost"])


def working_time(shift: Row) -> float:
    """A shift's length without its breaks."""
    return float(shift["length"] - sum(each["length"] for each in shift["breaks"]))


class _Start(NamedTuple):
    """The start of one shift, from which the other times in its row are counted."""

    watch: Stopwatch
    cyclic: bool
    clock: float
    offset: float | None

    def until(self, label: str, where: str, expected: Sequence[float]) -> float:
        """The seconds from the start to a time in the row, of which only the clock is read.

        That may be on any later day or, in a cycle, in the next lap. The reading is one of those `expected`
        if it can be, and else the earliest.
        """
        _, time, zone = split(label)
        watch, seconds = self.watch, seconds_past_midnight(time)
        if seconds is None:
            raise InputError(f"{where}: {checks.show(label)} has no valid clock time")
        offset = None if self.offset is None else (utc_offsets({zone}) or {}).get(zone)
        first = self.clock + (seconds - self.clock) % DAY
        times = [watch.time(first + DAY * day, offset) for day in range(int(max(expected) // DAY) + 1)]
        if self.cyclic:
            times.append(watch.end + (seconds - watch.first) % DAY)
        readings = [time - watch.time(self.clock, self.offset) for time in times]
        usual = [each for each in readings if min(abs(each - other) for other in expected) < _INSTANT]
        return min(usual or readings)


def _breaks(row: Row, where: str, shift: Row, scale: float, start: _Start) -> list[tuple[float, float]]:
    """When each of a row's breaks begins and ends, from its start. They and its end must fit its shift."""
    name, length = checks.show(shift["name"]), shift["length"] * scale
    if row.get("end") and abs(start.until(row["end"], where, [length]) - length) > _INSTANT:
        raise InputError(
            f"{where}: ends at {row['end']}, but the shift {name} lasts {length_label(round(length))}; "
            "mend or clear the end, or name a shift of that length"
        )
    if len(row["breaks"]) != len(shift["breaks"]):
        raise InputError(
            f"{where}: gives the time of {len(row['breaks'])} of the breaks, but the shift {name} has "
            f"{len(shift['breaks'])}"
        )
    breaks: list[tuple[float, float]] = []
    for label, each in zip(row["breaks"], shift["breaks"], strict=True):
        begin = start.until(label, where, [after * scale for after in each["after"]])
        end = begin + each["length"] * scale
        if end > length + _INSTANT:
            raise InputError(f"{where}: the break at {label} does not lie in the shift from {row['start']}")
        if any(begin < b - _INSTANT and a < end - _INSTANT for a, b in breaks):
            raise InputError(f"{where}: the break at {label} overlaps another")
        breaks.append((begin, end))
    return breaks


def _on_duty(duty: Sequence[tuple[float, float, int]], starts: Floats, timeline: Timeline) -> Integers:
    """The people in each period, from intervals of (begin, end, people). They may not change within one."""
    begins, ends, people = np.array(duty, np.float64).reshape(-1, 3).T
    times, place_of = np.unique(np.append(begins, ends).round(4), return_inverse=True)
    changes = np.bincount(place_of, np.append(people, -people), len(times))
    times, levels = times[changes != 0], np.append(0, changes[changes != 0].cumsum())
    passed = np.searchsorted(times, starts + _INSTANT)
    for period in np.flatnonzero(np.searchsorted(times, starts + timeline.length - _INSTANT) > passed):
        raise InputError(
            f"schedule: its people change within the period of {length_label(timeline.length)} from "
            f"{timeline.labels()[period]}; give the forecast shorter periods"
        )
    if levels.max() > MAX_SERVERS:
        raise InputError(
            f"schedule: has {levels.max():,.0f} people at once, past the limit of {MAX_SERVERS:,}"
        )
    return levels[passed].astype(np.int32)


def review(placed: Placed, timeline: Timeline, arrivals: Floats, supply: Supply) -> None:
    """Refuse a schedule for other days than the forecast's, and warn of whole days on which it has no one."""
    if (placed.scheduled * (supply.numerator / supply.denominator)).max() > MAX_SERVERS:
        raise InputError(f"schedule: gives more servers than the limit of {MAX_SERVERS:,}")
    totals = np.bincount(timeline.days, arrivals)
    bare = np.flatnonzero((totals > 0) & (np.bincount(timeline.days, placed.scheduled) == 0))
    named = ", ".join(map(timeline.day_label, bare[:3])) + f" and {len(bare) - 3:,} more days" * (
        len(bare) > 3
    )
    if totals[bare].sum() > totals.sum() / 2:
        raise InputError(
            f"schedule: has no one on {named}, when most of the forecast's customers arrive; "
            "rows are matched by date and clock, so give the forecast the schedule's days"
        )
    if len(bare):
        warn(f"schedule: has no one on {named}, though customers arrive")
    if (np.diff(timeline.clock) <= 0).any():
        twice = {label for label, count in Counter(timeline.labels()).items() if count > 1}
        for label in sorted(
            twice & {each for row in placed.shifts for each in (row["start"], *row["breaks"])}
        ):
            warn(f"schedule: {label} comes twice, as the clocks go back; it is read as the first")
