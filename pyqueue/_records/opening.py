"""Checks the keywords that say when a place is open: `open` and `holidays`."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._tables.clock import seconds_past_midnight
from .._tables.timeline import DAY, WEEKDAYS
from .spans import Spans

WEEK = 7 * DAY

_DASH = re.compile(r"\s*(?:[-\u2013\u2014]|\bto\b)\s*", re.I)
_FORM = '"always", or like "Mon-Fri 08:00-18:00" or "Fri 22:00-02:00", or a list of such'


@dataclass(frozen=True)
class Holidays:
    """Closed dates. A `calendar`, as from the package holidays, may know dates that it does not list."""

    listed: frozenset[dt.date] = frozenset()
    calendar: Mapping[Any, Any] | None = None

    def __bool__(self) -> bool:
        return bool(self.listed) or self.calendar is not None

    def __contains__(self, date: dt.date) -> bool:
        return date in self.listed or (self.calendar is not None and date in self.calendar)


def checked_holidays(value: Any) -> Holidays:
    """The keyword `holidays`: a date, or any collection of dates."""
    if value is None or isinstance(value, Holidays):
        return Holidays() if value is None else value
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    dates = frozenset(moment("holidays", item).date() for item in items)
    return Holidays(dates, value if isinstance(value, Mapping) else None)


def moment(key: str, value: Any) -> dt.datetime:
    """A date, perhaps with a clock time, from ISO text or any type of date. A time zone is dropped."""
    try:
        if isinstance(value, str | dt.date | np.datetime64):
            text = re.sub(r"(?<=[ T])(?=\d:)", "0", str(value).strip(), count=1)
            return dt.datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        pass
    raise InputError(
        f'{key}: must be a date with its year first, as in "2026-03-09", not {checks.show(value)}'
    )


def checked_open(value: Any) -> Spans | None:
    """The keyword `open`, in seconds of the week from Monday's midnight."""
    if value is None:
        return None
    texts = list(value) if checks.is_list(value) else [value]
    intervals = []
    for text in texts or [value]:
        if not isinstance(text, str) or not (found := _intervals(text.strip())):
            raise InputError(f"open: must be {_FORM}, not {checks.show(text)}")
        intervals += found
    return Spans.of(*zip(*intervals, strict=True)).folded(WEEK)


def _intervals(text: str) -> list[tuple[float, float]]:
    """The openings that a text names. Without days it means every day, and without hours all day."""
    if text.lower() in ("always", "24/7"):
        return [(0, WEEK)]
    days_text, hours_text = re.split(r"(?=\d)|$", text, maxsplit=1)
    times = [seconds_past_midnight(part.strip()) for part in _DASH.split(hours_text or "0:00-24:00")]
    opens, closes = times if len(times) == 2 else (None, None)
    if not text or opens is None or closes is None:
        return []
    if ":" not in hours_text and closes < opens <= DAY / 2 and "m" not in hours_text.lower():
        return []  # "9-5" is no night shift
    days = _weekdays(days_text.strip(" ,:")) if days_text else range(7)
    return [(day * DAY + opens, day * DAY + closes + DAY * (closes <= opens)) for day in days]


def _weekdays(text: str) -> list[int]:
    """The days of "Mon-Wed, Sat", counted from Monday; or none, if it has any other word."""
    days = []
    for part in re.split(r"[\s,]+", _DASH.sub("-", text).lower()):
        ends = [
            [i for i, name in enumerate(WEEKDAYS) if len(word) > 1 and name.lower().startswith(word)]
            for word in part.split("-")
        ]
        if len(ends) > 2 or not all(ends):
            return []
        days += [(ends[0][0] + i) % 7 for i in range((ends[-1][0] - ends[0][0]) % 7 + 1)]
    return days
