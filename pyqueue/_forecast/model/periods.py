"""Checks the keywords of a forecast that have a value for each period, whether inline or from a table."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.errors import InputError, warn
from ..._base.frozen import Floats, Integers
from ..._models import units
from ..._models.keywords import missing
from ..._tables import timeline as timelines
from ..._tables.sources import cell_text
from ..._tables.starts import kind_of, read_starts
from ..._tables.table import Table
from ..._tables.timeline import DAY, Counts, Timeline

MAX_PERIODS = 200_000
MAX_ARRIVALS = 10_000_000  # in one period
MAX_LOAD = 100_000
MAX_SERVERS = 200_000

_SHORTEST, _LONGEST = 0.001, units.SECONDS["year"]  # a period's length, in seconds
_LIKELY_PERCENT = 50  # a bare volume from here up
_EACH = "one for each period"


def arrivals(value: Any) -> Floats:
    """The expected number of arrivals in each period."""
    if value is None:
        raise InputError("arrivals: is missing; give a list, one number for each period, or a table")
    if isinstance(value, str | os.PathLike) or np.shape(getattr(value, "columns", "0")) > (1,):
        raise InputError("arrivals: must be a list of numbers; give a file or a DataFrame as table")
    counts = checks.table("arrivals", _by_position(value), least=0)
    if len(counts) > MAX_PERIODS:
        raise InputError(f"arrivals: has {len(counts):,} periods, past the limit of {MAX_PERIODS:,}")
    check_arrivals("arrivals", counts)
    return counts


def check_arrivals(key: str, counts: Floats) -> None:
    """Refuse a period with more than `MAX_ARRIVALS`."""
    if counts.max() > MAX_ARRIVALS:
        raise InputError(
            f"{key}[{counts.argmax()}]: is {counts.max():,.9g}, past the limit of {MAX_ARRIVALS:,}"
        )


def length(value: Any, unit: str) -> float:
    """The length of a period in the model's unit."""
    if value is None:
        raise missing("period")
    time = units.mean_time("period", value, unit)
    if not _SHORTEST <= time * units.SECONDS[unit] <= _LONGEST:
        raise InputError(f"period: must be from 1 ms to 1 year, but is {time:g} {unit}s")
    return time


def timeline(start: Any, seconds: float, count: int) -> Timeline:
    """Periods without gaps, from a clock time that may have a weekday or a date before it."""
    text = "00:00" if start is None else cell_text(start).strip()
    refusal = InputError(
        'start: must be a clock time, such as "08:30", "Mon 08:30" or "2026-03-02 08:30", '
        f"not {checks.show(start)}"
    )
    if kind_of(text) is None:
        raise refusal
    try:
        first = read_starts(Table("start", [""], [(text,)], [1], None), [0], None)
    except InputError:
        raise refusal from None
    day, time = divmod(float(first.clock[0]), DAY)
    if first.kind == "date" and day + count * seconds / DAY > 3_000_000:
        raise InputError("start: is a date, but the periods run past the end of the calendar")
    regular = timelines.regular(seconds, count, time, *first.calendar(int(day)))
    return regular if first.offsets is None else regular._with(offsets=np.full(count, first.offsets[0]))


def service_time(value: Any, count: int, unit: str) -> float | Floats:
    """One mean service time, or one for each period."""
    if value is None:
        raise missing("service_time")
    if not checks.is_list(value):
        return units.mean_time("service_time", value, unit)
    times = [units.mean_time(f"service_time[{i}]", time, unit) for i, time in enumerate(value)]
    return checks.table("service_time", times, count, _EACH)


def servers(value: Any, count: int) -> Integers | None:
    """A crew for each period. One number holds for all."""
    if value is None:
        return None
    if not checks.is_list(value):
        return np.full(count, checks.whole("servers", value, most=MAX_SERVERS), np.int32)
    crews = checks.table("servers", _by_position(value), count, _EACH, least=0)
    for i in np.flatnonzero((crews % 1 != 0) | (crews > MAX_SERVERS)):
        checks.whole(f"servers[{i}]", crews[i], most=MAX_SERVERS)
    return crews.astype(np.int32)


def one_or_each(key: str, value: Any, count: int, check: Callable[[str, Any], Any]) -> Any:
    """One value for all periods, or an array with one for each. `check` is given each key and value."""
    if not checks.is_list(value):
        return check(key, value)
    items = [check(f"{key}[{i}]", item) for i, item in enumerate(_by_position(value))]
    if len(items) != count:
        raise InputError(f"{key}: has {len(items)} values, but needs {count}: {_EACH}")
    return np.array(items)


def crew_limits(least: Any, most: Any, periods: Timeline) -> tuple[int | Counts, int | Counts | None]:
    """`min_servers` and `max_servers`. Only a list of `max_servers` may hold a 0, for a closed period."""
    count, crew = len(periods), partial(checks.whole, most=MAX_SERVERS)
    least = one_or_each("min_servers", least, count, crew)
    if most is None:
        return least, None
    most = one_or_each("max_servers", most, count, partial(crew, least=int(not checks.is_list(most))))
    lows, highs = np.full(count, least), np.full(count, most)
    for i in np.flatnonzero(lows > highs):
        where = f" at {periods.labels()[i]}" * bool(np.ndim(least) or np.ndim(most))
        raise InputError(f"min_servers: is {lows[i]:,}{where}, but max_servers is {highs[i]:,}")
    return least, most


def shrinkage(key: str, value: Any) -> float:
    """The share of paid time that is not spent serving."""
    share = units.share(key, value or 0)
    if share == 1:
        raise InputError(f"{key}: must be below 100%, or no one would serve")
    return share


def volume(value: Any) -> float:
    """The factor on the arrivals: a number, or a percentage with its sign."""
    text = value.strip() if isinstance(value, str) else ""
    if text.startswith(("+", "-")):
        raise InputError(
            f'volume: {checks.show(value)} has a sign, but is no change; write a tenth more as "110%" or 1.1'
        )
    if text.endswith("%"):
        return checks.rate("volume", text[:-1]) / 100
    factor = checks.rate("volume", value)
    if factor >= _LIKELY_PERCENT:
        warn(f'volume: {factor:g} is read as {factor:g} times the arrivals; a percentage is "{factor:g}%"')
    return factor


def check_load(loads: Floats, periods: Timeline) -> None:
    """Refuse a period that would keep more than `MAX_LOAD` servers busy."""
    if loads.max() > MAX_LOAD:
        raise InputError(
            f"arrivals: would keep {loads.max():,.6g} servers busy at {periods.labels()[loads.argmax()]}, "
            f"past the limit of {MAX_LOAD:,}; check the units of service_time and period"
        )


def _by_position(value: Any) -> Any:
    """A pandas column without its labels, which are times or row numbers here and not positions."""
    return value.to_numpy() if hasattr(value, "to_numpy") and value.ndim == 1 else value
