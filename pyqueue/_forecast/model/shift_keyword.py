"""Checks the `shifts` keyword of a forecast.

The result is a tuple of plain dicts with every key present, and is itself valid input. Durations are in
the forecast's unit of time, and `starts`, `cost` and `max_people` are None if they were not given.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from ..._base import checks
from ..._base.errors import InputError
from ..._models import units
from ..._tables.clock import clock_time
from ..._tables.timeline import Timeline, clock_label

T = TypeVar("T")

_SHIFT_KEYS = ("name", "length", "starts", "breaks", "cost", "max_people")
_BREAK_KEYS = ("length", "after")
_GRID_TOLERANCE = 1e-6  # in periods; a duration's conversion between units rounds it by far less


def checked(value: Any, unit: str, timeline: Timeline) -> tuple[dict[str, Any], ...]:
    """The shifts in standard form. Every length, start and break must lie on the periods' grid."""
    if value is None:
        return ()
    if not checks.is_list(value):
        raise InputError(
            f"shifts: must be a list of tables, each under [[shifts]] in a file, not {checks.show(value)}"
        )
    shifts = tuple(_shift(number, item, unit, timeline) for number, item in enumerate(value))
    names = [shift["name"] for shift in shifts]
    for number, name in enumerate(names):
        if (first := names.index(name)) < number:
            raise InputError(f"shifts[{number}].name: {checks.show(name)} is the name of shifts[{first}]")
    return shifts


def _shift(number: int, value: Any, unit: str, timeline: Timeline) -> dict[str, Any]:
    key = f"shifts[{number}]"
    given = _table(key, value, _SHIFT_KEYS, required=("length",))
    name = given.get("name", f"shift {number + 1}")
    if not isinstance(name, str) or not name.strip() or any(letter < " " for letter in name):
        raise InputError(f"{key}.name: must be one line of text, not {checks.show(name)}")
    length = _on_grid(f"{key}.length", given["length"], unit, timeline)
    shift: dict[str, Any] = dict.fromkeys(_SHIFT_KEYS) | {"name": str(name), "length": length, "breaks": ()}
    if "starts" in given:
        shift["starts"] = _one_or_more(f"{key}.starts", given["starts"], lambda k, v: _start(k, v, timeline))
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
    return shift


def _break(key: str, value: Any, shift_length: float, unit: str, timeline: Timeline) -> dict[str, Any]:
    given = _table(key, value, _BREAK_KEYS, required=_BREAK_KEYS)
    length = _on_grid(f"{key}.length", given["length"], unit, timeline)

    def allowed_time(place: str, item: Any) -> float:
        after = _on_grid(place, item, unit, timeline)
        if _in_periods(after + length - shift_length, unit, timeline) > _GRID_TOLERANCE:
            raise InputError(f"{place}: a break taken after {checks.show(item)} ends later than the shift")
        return after

    return {"length": length, "after": _one_or_more(f"{key}.after", given["after"], allowed_time)}


def _table(key: str, value: Any, known: tuple[str, ...], required: tuple[str, ...]) -> dict[str, Any]:
    """The entries of a table that are not None."""
    if not isinstance(value, Mapping):
        raise InputError(f"{key}: must be a table with the keys {', '.join(known)}")
    for name in value:
        if name not in known:
            raise InputError(f"{key}.{name}: is an unknown key; {checks.nearest(str(name), known)}")
    for name in required:
        if value.get(name) is None:
            raise InputError(f"{key}.{name}: is missing")
    return {name: item for name, item in value.items() if item is not None}


def _one_or_more(key: str, value: Any, check: Callable[[str, Any], T]) -> tuple[T, ...]:
    """One value or a list of them, each checked, without repeats."""
    if not checks.is_list(value):
        return (check(key, value),)
    items = tuple(dict.fromkeys(check(f"{key}[{i}]", item) for i, item in enumerate(value)))
    if not items:
        raise InputError(f"{key}: the list is empty")
    return items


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
