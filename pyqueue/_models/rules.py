"""The rule in use: checks the forms in which people state one, and lays each out as a table of crews.

A checked rule is plain data: a whole number, a tuple of crews by the number in the system, a tuple of such
rows by the servers ready, or a dict of thresholds or of an autoscaler's settings. A function becomes a tuple.
"""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.errors import InputError, warn
from .._base.frozen import Floats, Integers
from . import units
from .functions import apply, failing_as
from .keywords import Written
from .schedules import MAX_SERVERS

Stated: TypeAlias = ArrayLike | Mapping[str, Any] | Callable[..., Any]
Rule: TypeAlias = int | tuple[Any, ...] | dict[str, Any]

_THRESHOLDS, _AUTOSCALER = ("base", "add_at", "release_at"), ("per_server", "hold")
_MOST_ENTRIES = 30_000_000  # of a table of crews
_FARTHEST = 2**20  # the longest queue at which a function is called, if the capacity is infinite
_MADE_FOR = "_made_for"  # the limits for which a function was tabulated, when `dataclasses.replace` passes it


class Limits(NamedTuple):
    """The model's `min_servers`, `max_servers` and `capacity`."""

    least: int
    most: int | None
    capacity: float


def checked(value: Any, limits: Limits, unit: str | None, key: str = "rule") -> Rule:
    """A caller's rule as plain data. One that contradicts itself is refused."""
    if isinstance(value, Mapping):
        if _MADE_FOR in value:
            return _still_valid(value, limits)
        return _settings(key, value, limits, unit)
    if callable(value):
        return _tabulated(key, value, limits)
    if not checks.is_list(value):
        crew = checks.whole(key, value, most=MAX_SERVERS)
        _warn_of_limits(key, crew, crew, limits)
        return crew
    crews = _whole(key, checks.array(key, value, least=0))
    if not crews.size or (crews.ndim > 1 and crews.shape[1:] != (_most(limits, "has rows") + 1,)):
        raise InputError(
            f"{key}: must be a crew for each number in the system, or rows with a crew for each number of "
            f"servers ready, from 0 to max_servers; it has {checks.shape(crews.shape)} values"
        )
    _warn_of_limits(key, int(crews.min()), int(crews.max()), limits)
    return _plain(crews)


def written(value: Any, rule: Rule | None, limits: Limits) -> Written:
    """The record that keeps a function's table from being used beyond the limits that it was made for."""
    was_function = callable(value) or (isinstance(value, Mapping) and _MADE_FOR in value)
    return (("rule", rule, {_MADE_FOR: tuple(limits), "table": rule}),) if was_function else ()


def hold(rule: Rule) -> float:
    """The time for which an autoscaler keeps the most servers that it wanted, and 0 for any other rule."""
    return float(rule.get("hold", 0)) if isinstance(rule, dict) else 0.0


def table(rule: Rule, limits: Limits) -> Integers:
    """The crew wanted, as [x] or, if it depends on the servers ready, as [x, s].

    The last row holds from there on, and any hold is left out. Without `max_servers`, s runs up to the
    rule's largest crew.
    """
    if not isinstance(rule, dict):
        crews = np.array(rule, ndmin=1)
    elif "per_server" in rule:
        most = _most(limits, "has per_server")
        x = _states("rule.per_server", math.ceil(min(most * rule["per_server"], 1e18)), limits, 1)
        crews = np.ceil(x / rule["per_server"] * (1 - 1e-12))  # so that 21 at 0.7 each is 30 servers, not 31
    else:
        ready = np.arange(1 + (limits.most or max(rule["base"] + len(rule["add_at"]), limits.least)))
        x = _states("rule.add_at", max(rule["add_at"], default=0), limits, len(ready))
        fewest = rule["base"] + np.searchsorted(rule["add_at"], x, "right")
        kept = rule["base"] + np.searchsorted(rule["release_at"], x, "left")
        crews = np.clip(ready, fewest[:, None], kept[:, None])
    return _shortest(crews[: int(min(limits.capacity, len(crews))) + 1], limits)


def _shortest(crews: Any, limits: Limits) -> Integers:
    """The crews within their limits, without the rows that repeat the last or columns that are all alike."""
    crews = np.clip(crews, limits.least, limits.most).astype(np.int32).reshape(len(crews), -1)
    crews = crews[: np.flatnonzero((crews != crews[-1]).any(1)).max(initial=-1) + 2]
    shortest: Integers = crews[:, 0] if (crews == crews[:, :1]).all() else crews
    return shortest


def _states(key: str, last: int, limits: Limits, columns: int) -> Floats:
    """The numbers in the system from 0 to `last`, or to the capacity if that is less."""
    rows = int(min(last, limits.capacity)) + 1
    if rows * columns > _MOST_ENTRIES:
        raise InputError(
            f"{key}: needs a table of {rows * columns:,} crews, past the limit of {_MOST_ENTRIES:,}"
        )
    return np.arange(rows, dtype=np.float64)


def _most(limits: Limits, form: str) -> int:
    if limits.most is None:
        raise InputError(f"max_servers: is missing; a rule that {form} needs it")
    return limits.most


def _whole(key: str, values: Floats) -> Any:
    for place in np.argwhere((values % 1 != 0) | (values > 1e9))[:1]:
        checks.whole(f"{key}[{', '.join(map(str, place))}]", values[tuple(place)], most=10**9)
    return values.astype(np.int64)


def _plain(crews: Any) -> tuple[Any, ...]:
    return tuple(crews.tolist() if crews.ndim == 1 else map(tuple, crews.tolist()))


def _warn_of_limits(key: str, fewest: int, most: int, limits: Limits) -> None:
    if fewest < limits.least:
        warn(f"{key}: has a crew of {fewest:,}, which is raised to min_servers, {limits.least:,}")
    if limits.most is not None and most > limits.most:
        warn(f"{key}: has a crew of {most:,}, which is cut to max_servers, {limits.most:,}")


def _settings(key: str, given: Mapping[str, Any], limits: Limits, unit: str | None) -> dict[str, Any]:
    for name in given:
        if name not in _THRESHOLDS + _AUTOSCALER:
            advice = checks.nearest(str(name), _THRESHOLDS + _AUTOSCALER)
            misplaced = " (in a file, the model's own keys go above [rule])" * (len(given) > 1)
            raise InputError(f"{key}.{name}: is an unknown key; {advice}{misplaced}")
    if given.keys() & _THRESHOLDS and given.keys() & _AUTOSCALER:
        raise InputError(
            f"{key}: contradicts itself; give either base, add_at and release_at, or per_server and hold"
        )
    if not given.keys() & _AUTOSCALER:
        return _thresholds(key, given, limits)
    if "per_server" not in given:
        raise InputError(f"{key}.per_server: is missing; it is the number in the system for each server")
    _most(limits, "has per_server")
    target = given["per_server"]
    if isinstance(target, str) and target.rstrip().endswith("%"):
        target = checks.number(f"{key}.per_server", target.rstrip()[:-1]) / 100
    return {
        "per_server": checks.number(f"{key}.per_server", target, above=0),
        "hold": units.mean_time(f"{key}.hold", given.get("hold", 0), unit, may_be_zero=True),
    }


def _thresholds(key: str, given: Mapping[str, Any], limits: Limits) -> dict[str, Any]:
    """By default the base is `min_servers`, and a server goes as soon as the number is below its `add_at`."""
    if "add_at" not in given and given.keys() != {"base"}:
        raise InputError(
            f"{key}.add_at: is missing; it lists the numbers in the system at which to add a server"
        )
    base = checks.whole(f"{key}.base", given.get("base", limits.least), most=MAX_SERVERS)
    add = _points(f"{key}.add_at", given.get("add_at", []), 1)
    release = _points(f"{key}.release_at", given.get("release_at", [point - 1 for point in add]), 0)
    if len(release) != len(add):
        raise InputError(
            f"{key}.release_at: has {len(release)} values, but add_at has {len(add)}; "
            "each needs one for each extra server"
        )
    for k, (called, released) in enumerate(zip(add, release, strict=True), 1):
        if released >= called:
            raise InputError(
                f"{key}: contradicts itself: server {base + k} is called at {called:,} in the system, but "
                f"released at {released:,}; each release_at must be below its add_at"
            )
    if add and add[-1] > limits.capacity:
        warn(f"{key}.add_at: {add[-1]:,} is never reached, as at most {limits.capacity:,} are in the system")
    _warn_of_limits(key, base, base + len(add), limits)
    return {"base": base, "add_at": add, "release_at": release}


def _points(key: str, given: Any, least: int) -> tuple[int, ...]:
    """Numbers in the system, one for each extra server. A single one needs no list."""
    if not checks.is_list(given):
        return (checks.whole(key, given, least=least),)
    points = tuple(checks.whole(f"{key}[{i}]", point, least=least) for i, point in enumerate(given))
    if list(points) != sorted(points):
        raise InputError(
            f"{key}: contradicts itself: it must not fall, since it lists the first extra server first, "
            f"but is {checks.show(list(points))}"
        )
    return points


def _tabulated(key: str, function: Callable[..., Any], limits: Limits) -> tuple[Any, ...]:
    """A function's crews, now, so that the model does not change with the variables that it reads.

    At infinite capacity, queue lengths that double up to `_FARTHEST` show how far the table must go.
    """
    most, both = _most(limits, "is a function"), _takes_the_crew(function)

    def crews(x: Floats) -> Any:
        grids = np.meshgrid(x, np.arange(most + 1.0), indexing="ij") if both else [x]
        with failing_as(f"{key}: the function must take (x) or (x, s), and give a crew"):
            values = checks.array(key, apply(function, *grids))
            if values.shape != grids[0].shape:
                raise ValueError(
                    f"it gives {checks.shape(values.shape)} values for {checks.shape(grids[0].shape)}"
                )
        return np.clip(values, limits.least, most)

    last = limits.capacity
    if last == math.inf:
        far = np.array([2.0**k for k in range(_FARTHEST.bit_length())])
        found = crews(far).reshape(len(far), -1)
        last = max(1024, 4 * most, 2 * far[(found != found[-1]).any(1)].max(initial=0))
    found = _shortest(_whole(key, crews(_states(key, int(last), limits, (most + 1) ** both))), limits)
    if limits.capacity == math.inf and len(found) > last:
        raise InputError(
            f"{key}: at infinite capacity the function must settle, but it still changes at {last:,.0f}"
        )
    return _plain(found)


def _takes_the_crew(function: Callable[..., Any]) -> bool:
    """Whether a function needs a second argument. One with a default, as in `lambda x, n=n`, does not."""
    try:
        inspect.signature(function).bind(0)
    except TypeError:
        return True
    except ValueError:  # a built-in function may have no signature
        return False
    return False


def _still_valid(record: Mapping[str, Any], limits: Limits) -> tuple[Any, ...]:
    if record[_MADE_FOR] != tuple(limits):
        raise InputError(
            "rule: was a function, which must be given again with a new capacity or range of crews"
        )
    return tuple(record["table"])
