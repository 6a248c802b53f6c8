"""Durations, rates and shares as people type them: "3 min", "200/hour" and "80%"."""

import datetime
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base import checks
from .._base.errors import InputError, warn

Duration: TypeAlias = float | str | datetime.timedelta | np.timedelta64

SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800, "year": 31_536_000}
_LENGTHS = {"millisecond": 0.001} | SECONDS
_SHORT = {"ms": "millisecond", "msec": "millisecond", "s": "second", "sec": "second", "m": "minute"}
_SHORT |= {"min": "minute", "h": "hour", "hr": "hour", "d": "day", "w": "week", "wk": "week"}
_SHORT |= {"y": "year", "yr": "year"}

_NUMBER = r"(?:[\d.][\d.,_' \u2019]*?(?:e[-+]?\d+)?)"  # loose, so that `_checks` can name a comma
_TERM = re.compile(rf"({_NUMBER})\s*(?!e[-+]?\d)([^\W\d_]+)\.?(?:,?\s+and\b|,(?=\s))?\s*")
_CLOCK = re.compile(r"(?:(\d+):(?=[0-5]\d:))?(\d*):([0-5]\d(?:\.\d+)?)")
_ISO = re.compile(r"p(?=.*\d)((?:[\d.]+[wd])*)(?:t((?:[\d.]+[hms])+))?")
_RATE = re.compile(rf"(-?{_NUMBER})\s*(?:[^\W\d_]+\s*)??(?:/|\b(?:per|an?|every)\b)\s*(.+)")
_NO_CHANGES = "looks like a change, but it would replace the value; give the new value itself, with no sign"
_LONGEST_TEXT = 80
_SUSPECT_RATIO = 50
_SUSPECT_TIME, _SUSPECT_LOAD = 10, 500  # a bare service time of so many units, that keeps so many busy


class Typed(NamedTuple):
    """A duration that came with its units."""

    seconds: float
    shortest_unit: float  # in seconds


def _unit(word: str) -> str | None:
    word = word.strip().lower()
    forms = (word, word.removesuffix("s") if len(word) > 2 else word)
    return next((_SHORT.get(form, form) for form in forms if form in _LENGTHS or form in _SHORT), None)


def time_unit(value: Any) -> str | None:
    """The full name of a model's unit of time, or None if it names none."""
    if value is None:
        return None
    unit = _unit(value) if isinstance(value, str) and value.strip().lower() != "m" else None
    if unit not in SECONDS:
        raise InputError(f"time_unit: must be one of {', '.join(SECONDS)}, not {checks.show(value)}")
    return unit


def refuse_plus(key: str, text: str) -> None:
    """Refuse "+20s" or "+10%". Whoever types that means a change, but it would be read as the whole value."""
    if re.match(r"\s*\+\s*[\d.:]", text):
        raise InputError(f"{key}: {checks.show(text)} {_NO_CHANGES}")


def typed(key: str, value: Any, unit: str | None = None) -> Typed | None:
    """Read a duration that has its own units. A bare number gives None, and other text is refused.

    `unit`, the model's, only decides whether a lone "m" could mean months.
    """
    if isinstance(value, datetime.time):  # TOML's 00:04:10
        return Typed(3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6, 1)
    if isinstance(value, datetime.timedelta):
        return Typed(value / datetime.timedelta(seconds=1), 1 if value.seconds else SECONDS["day"])
    if isinstance(value, np.timedelta64):
        if np.datetime_data(value.dtype)[0] in ("Y", "M", "generic") or np.isnat(value):
            raise InputError(f"{key}: {value!r} has no fixed length; give it in weeks or a shorter unit")
        seconds = float(value / np.timedelta64(1, "s"))
        return Typed(seconds, 1 if seconds % SECONDS["day"] else SECONDS["day"])
    if not isinstance(value, str) or _is_bare(value):
        return None
    text = value.strip().lower()
    if text.startswith("-"):
        raise InputError(f"{key}: cannot be negative, but is {checks.show(value)}, which {_NO_CHANGES}")
    refuse_plus(key, value)
    if clock := _CLOCK.fullmatch(text):
        return Typed(3600 * float(clock[1] or 0) + 60 * float(clock[2] or 0) + float(clock[3]), 1)
    iso = _ISO.fullmatch(text)
    terms = _terms(iso[1] + (iso[2] or "") if iso else text)
    lengths = [_LENGTHS[name] for _, word in terms if (name := _unit(word))]
    if not terms or len(lengths) < len(terms) or lengths != sorted(set(lengths), reverse=True):
        raise InputError(
            f'{key}: {checks.show(value)} is not a duration; write it like "3 min", "1 h 30 min" or '
            '"00:04:10", in ms, s, min, h, days, weeks or years'
        )
    words = {word for _, word in terms}
    if "m" in words and not (iso or {1, 3600} & {*lengths}) and SECONDS[unit or "hour"] > 3600:
        raise InputError(f'{key}: {checks.show(value)} could be minutes or months; write "min" or "days"')
    numbers = [checks.number(key, number) for number, _ in terms]
    return Typed(sum(n * length for n, length in zip(numbers, lengths, strict=True)), lengths[-1])


def _is_bare(text: str) -> bool:
    """Whether this is a number in quotes, well written or not."""
    return bool(re.fullmatch(r"[-+\d.,_'\u2019\se]*|\s*[-+]?(inf|infinity|nan)\s*", text, re.I))


def _terms(text: str) -> list[tuple[str, str]]:
    """The numbers and words of "1 h 30 min", or nothing if the text has another form."""
    terms, position = [], 0
    while len(text) <= _LONGEST_TEXT and (term := _TERM.match(text, position)):
        terms.append((term[1], term[2]))
        position = term.end()
    return terms if position == len(text) else []


def _seconds_in(unit: str | None, key: str, value: Any) -> int:
    if unit is None:
        raise InputError(
            f"{key}: {checks.show(value)} has a unit, but the model has no time_unit; "
            'give the unit of its rates, such as time_unit = "hour"'
        )
    return SECONDS[unit]


def duration(key: str, value: Any, unit: str | None, *, may_be_infinite: bool = False) -> float:
    """A time of 0 or more, in the model's unit. It may be infinite only if `may_be_infinite`."""
    if (own := typed(key, value, unit)) is not None:
        value = own.seconds / _seconds_in(unit, key, value)
    if may_be_infinite and checks.to_float(key, value) == math.inf:
        return math.inf
    return checks.number(key, value, least=0)


def mean_time(key: str, value: Any, unit: str | None, *, may_be_zero: bool = False) -> float:
    """A duration whose inverse is a rate."""
    return checks.rate(key, duration(key, value, unit), may_be_zero=may_be_zero)


def _typed_rate(key: str, value: Any, unit: str | None) -> tuple[float, Typed] | None:
    """The amount and the duration in "100 per 30 min". Anything but text with a unit gives None."""
    if not isinstance(value, str) or _is_bare(value):
        return None
    refuse_plus(key, value)
    parts = _RATE.fullmatch(value.strip().lower()) if len(value) <= _LONGEST_TEXT else None
    span = None
    if parts and (_unit(parts[2]) or _terms(parts[2])):
        span = typed(key, f"1 {parts[2]}" if _unit(parts[2]) else parts[2], unit)
    if not (parts and span and span.seconds):
        raise InputError(
            f"{key}: must be a number, not {checks.show(value)}; "
            'with its unit, write it like "200/hour" or "100 per 30 min"'
        )
    return checks.number(key, parts[1]), span


def per_time(key: str, value: Any, unit: str | None) -> Any:
    """Turn a rate such as "200/hour", or each one in a list, into a number for each of the model's units.

    Any other value is returned unchecked.
    """
    if isinstance(value, list | tuple) and str in set(map(type, value)):
        return [per_time(f"{key}[{i}]", item, unit) for i, item in enumerate(value)]
    if (own := _typed_rate(key, value, unit)) is None:
        return value
    return own[0] * _seconds_in(unit, key, value) / own[1].seconds


def rate(key: str, value: Any, unit: str | None, *, may_be_zero: bool = False) -> float:
    """A number of events for each of the model's units of time."""
    return checks.rate(key, per_time(key, value, unit), may_be_zero=may_be_zero)


def rate_or_time(
    job: str, given_rate: Any, time: Any, unit: str | None, *, may_be_zero: bool = False
) -> float:
    """The rate of a job such as "service", from `service_rate` or from its inverse, `service_time`."""
    if given_rate is None and time is None:
        raise InputError(f"{job}_rate: is missing; give it or {job}_time")
    if given_rate is not None and time is not None:
        raise InputError(f"{job}_time: is given beside {job}_rate; keep one")
    if time is None:
        return rate(f"{job}_rate", given_rate, unit, may_be_zero=may_be_zero)
    return 1 / mean_time(f"{job}_time", time, unit)


def warn_of_forgotten_units(durations: Mapping[str, Any], unit: str | None, load: float = 0) -> None:
    """Warn of a bare duration that was hardly meant in the model's unit.

    One sign is that it is over 50 times the longest duration with a unit, as 20 is beside "3 min". The other
    is a `service_time` of 10 units or more that gives a `load` of 500 servers or more, as 180 hours do.
    `durations` holds the values as given, by key, once they have passed `duration`. None is passed over.
    """
    if unit is None:
        return
    given = {key: value for key, value in durations.items() if value is not None}
    with_units = {key: own.seconds for key, value in given.items() if (own := typed(key, value, unit))}
    longest = max(with_units, key=with_units.__getitem__, default="")
    for key in sorted(given.keys() - with_units.keys()):
        time = float(given[key])
        if 0 < _SUSPECT_RATIO * with_units.get(longest, 0) < time * SECONDS[unit] < math.inf:
            sign = f"over {_SUSPECT_RATIO} times {longest}"
        elif key == "service_time" and unit != "second" and time >= _SUSPECT_TIME and load >= _SUSPECT_LOAD:
            sign = f"which keeps {load:,.0f} servers busy"
        else:
            continue
        warn(
            f"{key}: {time:g} has no unit, so it is read as {time:g} {unit}{'s' * (time != 1)}, {sign}; "
            f'give its unit, as in "{time:g} s" or "{time:g} {unit}s"'
        )


def mixes_hours_and_days(unit: str | None, durations: Mapping[str, Any], rates: Mapping[str, Any]) -> bool:
    """Whether a value in hours or less was turned into days or more, where a working day may be meant."""
    if unit is None or SECONDS[unit] < SECONDS["day"]:
        return False
    spans = [typed(key, value, unit) for key, value in durations.items()]
    for key, value in rates.items():
        texts = value if isinstance(value, list | tuple) else [value]
        spans += [own[1] for text in texts if (own := _typed_rate(key, text, unit))]
    return any(span is not None and span.shortest_unit < SECONDS["day"] for span in spans)


def share(key: str, value: Any) -> float:
    """A number from 0 to 1, or a percentage with its % sign."""
    percent = isinstance(value, str) and value.strip().endswith("%")
    if percent:
        refuse_plus(key, value)
    text = value.strip()[:-1] if percent else value
    if isinstance(text, str) and not _is_bare(text):
        raise InputError(f'{key}: must be a share, such as 0.8 or "80%", not {checks.show(value)}')
    number = checks.number(key, text, least=0)
    result = number / 100 if percent else number
    if result > 1:
        advice = "" if percent or number > 100 else f'; write "{number:g}%" or {number / 100:g}'
        raise InputError(f"{key}: is {number:g}{'%' * percent}, but a share is at most 1, or 100%{advice}")
    return result
