"""Checks the `shifts` keyword of a forecast.

The result is a tuple of plain dicts and is itself valid input. Durations are in the forecast's unit of
time. `starts`, `cost` and `max_people` are None if they were not given, and `min_people` is left out if 0.
"""

from typing import Any

import numpy as np

from ..._base import checks
from ..._base.errors import InputError
from ..._models import units
from ..._tables.clock import clock_time
from ..._tables.timeline import Timeline, clock_label
from . import entries
from .periods import MAX_SERVERS

_SHIFT_KEYS = ("name", "length", "starts", "breaks", "cost", "min_people", "max_people")
_BREAK_KEYS = ("length", "after")
_GRID_TOLERANCE = 1e-6  # in periods; a duration's conversion between units rounds it by far less


def checked(value: Any, unit: str, timeline: Timeline) -> tuple[dict[str, Any], ...]:
    """The shifts in standard form. Every length, start and break must lie on the periods' grid."""
    return entries.named_tables("shifts", value, lambda number, item: _shift(number, item, unit, timeline))


def _shift(number: int, value: Any, unit: str, timeline: Timeline) -> dict[str, Any]:
    key = f"shifts[{number}]"
    given = entries.table(key, value, _SHIFT_KEYS, required=("length",))
    name = entries.name(f"{key}.name", given.get("name", f"shift {number + 1}"))
    length = _on_grid(f"{key}.length", given["length"], unit, timeline)
    shift: dict[str, Any] = dict.fromkeys(_SHIFT_KEYS) | {"name": name, "length": length, "breaks": ()}
    del shift["min_people"]
    if least := checks.whole(f"{key}.min_people", given.get("min_people", 0), most=MAX_SERVERS):
        shift["min_people"] = least
    if "starts" in given:
        shift["starts"] = entries.one_or_more(
            f"{key}.starts", given["starts"], lambda k, v: _start(k, v, timeline)
        )
    if "breaks" in given:
        if not checks.is_list(given["breaks"]):
            raise InputError(
                f'{key}.breaks: must be a list of tables, such as [{{length = "30 min", after = ["4 h"]}}]'
            )
        shift["breaks"] = tuple(
            _break(f"{key}.breaks[{i}]", item, length, unit, timeline)
            for i, item in enumerate(given["breaks"])
        )
    if "cost" in given:
        shift["cost"] = checks.rate(f"{key}.cost", given["cost"], may_be_zero=True)
    if "max_people" in given:
        shift["max_people"] = checks.whole(f"{key}.max_people", given["max_people"], most=10**9)
        if least > shift["max_people"]:
            raise InputError(f"{key}.min_people: is {least:,}, but max_people is {shift['max_people']:,}")
    return shift


def _break(key: str, value: Any, shift_length: float, unit: str, timeline: Timeline) -> dict[str, Any]:
    given = entries.table(key, value, _BREAK_KEYS, required=_BREAK_KEYS)
    length = _on_grid(f"{key}.length", given["length"], unit, timeline)

    def allowed_time(place: str, item: Any) -> float:
        after = _on_grid(place, item, unit, timeline)
        if _in_periods(after + length - shift_length, unit, timeline) > _GRID_TOLERANCE:
            raise InputError(f"{place}: a break taken after {checks.show(item)} ends later than the shift")
        return after

    return {"length": length, "after": entries.one_or_more(f"{key}.after", given["after"], allowed_time)}


def _in_periods(time: float, unit: str, timeline: Timeline) -> float:
    return time * units.SECONDS[unit] / timeline.length


def _on_grid(key: str, value: Any, unit: str, timeline: Timeline) -> float:
    """A duration that is a whole number of periods, and at least one."""
    time = units.mean_time(key, value, unit)
    periods = _in_periods(time, unit, timeline)
    if abs(periods - max(round(periods), 1)) > _GRID_TOLERANCE:
        raise InputError(
            f"{key}: {checks.show(value)} is {periods:.6g} periods of {timeline.length / 60:g} min, "
            "but must be a whole number of them; change it, or use shorter periods"
        )
    return time


def _start(key: str, value: Any, timeline: Timeline) -> str:
    """A clock time that is a whole number of periods from the start of some period."""
    seconds = clock_time(key, value)
    periods = (seconds - timeline.time_of_day) / timeline.length
    if np.abs(periods - periods.round()).min() > _GRID_TOLERANCE:
        raise InputError(
            f"{key}: no period starts at {clock_label(seconds)}; they start every "
            f"{timeline.length / 60:g} min from {clock_label(timeline.time_of_day[0])}"
        )
    return clock_label(seconds)
