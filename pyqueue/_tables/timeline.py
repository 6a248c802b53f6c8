"""Where periods lie on the clock and the calendar, and what each is called."""

import datetime as dt
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.frozen import Flags, Floats, Frozen

Counts: TypeAlias = NDArray[np.int64]

DAY = 86_400
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True, eq=False)
class Timeline(Frozen):
    """The starts of equally long periods, in order. There may be gaps between them.

    Period i begins `slots[i]` periods after the first, a gap being rounded up to whole periods. The local
    clock then reads `clock[i]` seconds past the midnight that began day 0. `length` is in seconds too.
    `first_date` is day 0 in ISO form, `first_weekday` counts from Monday, and `offsets` holds each
    start's seconds ahead of UTC. Each of these three is None if it is not known.
    """

    length: float
    slots: Counts
    clock: Floats
    first_date: str | None = None
    first_weekday: int | None = None
    offsets: Floats | None = None

    def __len__(self) -> int:
        return len(self.slots)

    @property
    def gap_after(self) -> Flags:
        """Whether a gap lies between each period and the next. It is False for the last."""
        return np.append(np.diff(self.slots) > 1, False)

    @property
    def days(self) -> Counts:
        """The day, from 0, in which each period starts by the local clock."""
        return (self.clock // DAY).astype(np.int64)

    @property
    def time_of_day(self) -> Floats:
        """The seconds past local midnight at which each period starts."""
        return self.clock % DAY

    @property
    def is_regular(self) -> bool:
        """Whether there is no gap, and no change of the clocks."""
        return bool(np.allclose(np.diff(self.clock), self.length, rtol=0, atol=1e-5))

    def fits(self, count: int, length: float, start: object) -> bool:
        """Whether these are its number of periods, their length and, if it is given, its `first_label`."""
        return count == len(self) and abs(length - self.length) < 1e-6 and start in (None, self.first_label())

    def first_label(self) -> str:
        """The name of the first period, as the keyword `start` would give it."""
        offsets = None if self.offsets is None else self.offsets[:1]
        return self._with(clock=self.clock[:1], offsets=offsets).labels()[0]

    def day_label(self, day: int) -> str:
        """A day's name: "2026-03-02", "Mon", or else "day 1"."""
        if self.first_date is not None:
            return (dt.date.fromisoformat(self.first_date) + dt.timedelta(int(day))).isoformat()
        if self.first_weekday is not None and self.clock[-1] - self.clock[0] < 7 * DAY:
            return WEEKDAYS[(self.first_weekday + day) % 7][:3]
        return f"day {day + 1}"

    def labels(self) -> list[str]:
        """The name of each period's start, in a form that the table reader takes back.

        It is the clock time, after the day's name if that is known or needed, and before any UTC offset.
        """
        has_seconds = bool((self.clock % 60).any())
        labels = [clock_label(time, has_seconds) for time in self.time_of_day.tolist()]
        if self.first_weekday is not None or self.clock[-1] - self.clock[0] >= DAY:
            days = self.days.tolist()
            names = {day: self.day_label(day) for day in set(days)}
            labels = [f"{names[day]} {label}" for day, label in zip(days, labels, strict=True)]
        if self.offsets is not None:
            labels = [
                f"{label}{'-' if offset < 0 else '+'}{clock_label(abs(offset))}"
                for label, offset in zip(labels, self.offsets.tolist(), strict=True)
            ]
        return labels


def clock_label(seconds: float, has_seconds: bool = False) -> str:
    """The time of day as "09:30", with seconds if it has any or `has_seconds` asks for them."""
    minutes, rest = divmod(round(seconds, 6) % DAY, 60)
    label = f"{int(minutes) // 60:02}:{int(minutes) % 60:02}"
    return label + f":{rest:09.6f}".rstrip("0").rstrip(".") if rest or has_seconds else label


def length_label(seconds: float) -> str:
    """A length of time in the largest unit that divides it, such as "30 min"."""
    size, unit = next(((n, name) for n, name in ((3600, "h"), (60, "min")) if seconds % n == 0), (1, "s"))
    return f"{seconds / size:.10g} {unit}"


def regular(
    length: float, count: int, start: float, date: str | None = None, weekday: int | None = None
) -> Timeline:
    """A timeline without gaps, whose first period begins `start` seconds past midnight."""
    slots = np.arange(count)
    clock = np.round(start + length * slots.astype(float), 6)
    return Timeline(round(length, 9), slots, clock, date, weekday)
