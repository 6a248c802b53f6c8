"""Durations and shares as people type them: "3 min" and "80%"."""

import math
import re
from typing import Any

from .. import _checks
from .._errors import InputError

SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800, "year": 31_536_000}
_SHORT = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day"}
_SHORT |= {"wk": "week", "y": "year", "yr": "year"}
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d_]+)\.?")


def _unit(word: str) -> str | None:
    word = word.strip().lower()
    forms = (word, word.removesuffix("s") if len(word) > 2 else word)
    return next((_SHORT.get(form, form) for form in forms if form in SECONDS or form in _SHORT), None)


def time_unit(value: Any) -> str | None:
    if value is None:
        return None
    unit = _unit(value) if isinstance(value, str) else None
    if unit is None:
        raise InputError(f"time_unit: must be one of {', '.join(SECONDS)}, not {_checks.show(value)}")
    return unit


def duration(key: str, value: Any, unit: str | None, *, endless: bool = False) -> float:
    """A time of 0 or more, in the model's unit. It may be infinite only if `endless`."""
    scale = 1.0, 1.0
    if isinstance(value, str) and (typed := _WITH_UNIT.fullmatch(value.strip())):
        own = _unit(typed[2])
        if own is None or re.search(r"[^\W\d_eE]", typed[1]):
            raise InputError(
                f"{key}: {_checks.show(value)} must be one number and a unit: s, min, h, days, weeks or years"
            )
        if unit is None:
            raise InputError(
                f"{key}: {_checks.show(value)} has a unit, but the model has no time_unit; "
                'give the unit of its rates, such as time_unit = "hour"'
            )
        value, scale = typed[1], (SECONDS[own], SECONDS[unit])
    if endless and _checks.to_float(key, value) == math.inf:
        return math.inf
    return _checks.number(key, _checks.number(key, value, least=0) * scale[0] / scale[1])


def mean_time(key: str, value: Any, unit: str | None, *, may_be_zero: bool = False) -> float:
    """A duration whose inverse is a rate."""
    return _checks.rate(key, duration(key, value, unit), may_be_zero=may_be_zero)


def share(key: str, value: Any) -> float:
    """From 0 to 1, or a percentage with its sign."""
    percent = isinstance(value, str) and value.strip().endswith("%")
    number = _checks.number(key, value.strip()[:-1] if percent else value, least=0)
    result = number / 100 if percent else number
    if result > 1:
        advice = "" if percent or number > 100 else f'; write "{number:g}%" or {number / 100:g}'
        raise InputError(f"{key}: is {number:g}{'%' * percent}, but a share is at most 1, or 100%{advice}")
    return result


def service_rate(job: str, rate: Any, time: Any, unit: str | None) -> float:
    """From `service_rate` or `service_time`, or the same two for another job."""
    if rate is None and time is None:
        raise InputError(f"{job}_rate: is missing; give it or {job}_time")
    if rate is not None and time is not None:
        raise InputError(f"{job}_time: is given beside {job}_rate; keep one")
    return _checks.rate(f"{job}_rate", rate) if time is None else 1 / mean_time(f"{job}_time", time, unit)
