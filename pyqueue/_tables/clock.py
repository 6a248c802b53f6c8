"""Clock times as people write them ("9:30", "9.30", "9 pm"), time zones, and changes of the clocks."""

import datetime as dt
import re
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._base.extras import MissingExtra
from .._base.frozen import Flags, Floats
from .timeline import DAY

HOUR = 3600

_TIME = re.compile(
    r"(\d{1,2})(?:[:.h](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?\s?m?\.?|h)?", re.I | re.A
)
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+])([01]?\d)(?::?([0-5]\d))?(?:\s*\[.*\]| [A-Z]+)?", re.A)
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_ZONES |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ZONES |= {"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}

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


def seconds_past_midnight(text: str) -> float | None:
    """The time of day that `text` gives, up to 24:00, or None if it gives none."""
    if not (parts := _TIME.fullmatch(text)):
        return None
    hour, minute, second = int(parts[1]), int(parts[2] or 0), float((parts[3] or "0").replace(",", "."))
    if parts[4]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (parts[4] in "pP")
    seconds = 3600 * hour + 60 * minute + second
    return seconds if minute < 60 and second < 60 and seconds <= DAY else None


def clock_time(key: str, value: Any) -> float:
    """The seconds past midnight of a keyword's clock time. A bare number is refused."""
    text = value.isoformat() if isinstance(value, dt.time) else value
    is_time = isinstance(text, str) and not text.strip().replace(".", "").isdigit()
    seconds = seconds_past_midnight(text.strip()) if is_time else None
    if seconds is None:
        raise InputError(f'{key}: must be a clock time, such as "08:30", not {checks.show(value)}')
    return seconds % DAY


def utc_offsets(zones: set[str]) -> dict[str, float] | None:
    """The seconds ahead of UTC of each zone that is known, such as "+01:00", "Z" or "CEST".

    It is None if there is no zone, or only one name, as CST is a different zone in different countries.
    """
    if len(zones) == 1 and re.fullmatch(r"(?!Z|UTC)[A-Z]{3,4}|h|Uhr|", next(iter(zones))):
        return None
    offsets = {zone: 3600.0 * _ZONES[zone.upper()] for zone in zones if zone.upper() in _ZONES}
    for zone in zones:
        if parts := _OFFSET.fullmatch(zone):
            offsets[zone] = float(f"{parts[1]}{3600 * int(parts[2]) + 60 * int(parts[3] or 0)}") + 0.0
    return offsets


def hours_gained(clock: Floats, length: float) -> Floats:
    """The seconds by which the clocks have been put forward before each row, since the first.

    `clock` counts from day 0 of `date.toordinal`, and `length` is a period's. The clocks went forward if
    just the hour that some place skips is missing. They went back if the hour that some place repeats has
    each period twice, and the periods beside it once. The earlier of two such rows is the earlier period.
    """
    times, first, counts = np.unique(clock, return_index=True, return_counts=True)
    gained = np.zeros(len(clock))
    for skipped in times[:-1][np.diff(times) == length + HOUR] + length:
        if change_at(skipped) == HOUR:
            gained[clock > skipped] += HOUR
    for repeated in times[(counts == 2) & (times % HOUR == 0)] if (counts == 1).any() else ():
        within = (times >= repeated) & (times < repeated + HOUR)
        beside = (times == repeated - length) | (times == repeated + HOUR)
        if (counts[beside] == 1).all() and (counts[within] == 2).all() and change_at(repeated) == -HOUR:
            is_later = clock >= repeated
            is_later[first[within]] = False
            gained[is_later] -= HOUR
    return gained


def may_change_at(clock: Floats) -> Flags:
    """Whether each local time begins an hour of the night, in a month in which some clocks change."""
    months = (np.datetime64("0000-12-31") + (clock // DAY).astype(int)).astype("datetime64[M]").astype(int)
    is_night = (clock % HOUR == 0) & ((clock + HOUR) % DAY <= 4 * HOUR)
    return np.asarray(is_night & np.isin(months % 12 + 1, (3, 4, 9, 10, 11)))


def change_at(clock: float) -> float:
    """The seconds by which some place's clocks go forward in the hour that begins at this local time."""
    start = dt.datetime.fromordinal(int(clock // DAY)) + dt.timedelta(seconds=clock % DAY)
    for place in _PLACES if may_change_at(np.array(clock)) else ():
        try:
            before, after = (start.replace(tzinfo=ZoneInfo(place), fold=fold).utcoffset() for fold in (0, 1))
        except ZoneInfoNotFoundError:  # Windows has no database of its own
            raise MissingExtra(
                f"the clocks may have changed at {start:%Y-%m-%d %H:%M}, and telling that needs a time-zone "
                "database: run pip install tzdata"
            ) from None
        if before is not None and after is not None and before != after:
            return (after - before).total_seconds()
    return 0
