"""Recognises the night when the clocks change, in a table of local times that names no time zone."""

import datetime as dt
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from .._base.frozen import Floats
from .timeline import DAY

HOUR = 3600

# One place for each common rule on when the clocks change.
_PLACES = (
    "America/New_York",
    "Europe/London",
    "Europe/Berlin",
    "Europe/Athens",
    "Australia/Sydney",
    "Pacific/Auckland",
    "America/Santiago",
    "Asia/Jerusalem",
    "Africa/Cairo",
)


def hours_gained(clock: Floats, length: float) -> Floats:
    """The seconds by which the clocks have been put forward before each row, since the first.

    `clock` counts from day 0 of `date.toordinal`, and `length` is a period's. The clocks went forward if
    just the hour that some place skips is missing. They went back if the hour that some place repeats has
    each period twice, and the periods beside it once. The earlier of two such rows is the earlier period.
    """
    times, first, counts = np.unique(clock, return_index=True, return_counts=True)
    gained = np.zeros(len(clock))
    for skipped in times[:-1][np.diff(times) == length + HOUR] + length:
        if _change_at(skipped) == HOUR:
            gained[clock > skipped] += HOUR
    for repeated in times[(counts == 2) & (times % HOUR == 0)] if (counts == 1).any() else ():
        within = (times >= repeated) & (times < repeated + HOUR)
        beside = (times == repeated - length) | (times == repeated + HOUR)
        if (counts[beside] == 1).all() and (counts[within] == 2).all() and _change_at(repeated) == -HOUR:
            is_later = clock >= repeated
            is_later[first[within]] = False
            gained[is_later] -= HOUR
    return gained


def _change_at(clock: float) -> float:
    """The seconds by which some place's clocks go forward in the hour that begins at this local time."""
    start = dt.datetime.fromordinal(int(clock // DAY)) + dt.timedelta(seconds=clock % DAY)
    for place in _PLACES if clock % HOUR == 0 else ():
        try:
            before, after = (start.replace(tzinfo=ZoneInfo(place), fold=fold).utcoffset() for fold in (0, 1))
        except ZoneInfoNotFoundError:
            continue
        if before is not None and after is not None and before != after:
            return (after - before).total_seconds()
    return 0
