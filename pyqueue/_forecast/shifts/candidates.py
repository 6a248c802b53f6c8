"""Lists every way to work a shift: each allowed start, with each set of breaks."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._tables.clock import clock_time
from ..._tables.timeline import Counts
from ..model.forecast import Forecast
from ..model.placing import pay
from .days import OpenHours

MAX_CANDIDATES = 10_000  # in one covering problem
MAX_ENTRIES = 400_000  # the candidates times their lengths in periods


class Candidate(NamedTuple):
    """One column of the covering problem. Periods have their numbers in the forecast."""

    shift: int  # its place in the forecast's `shifts`
    day: int
    start: int
    breaks: tuple[int, ...]  # the period in which each begins
    working: Counts  # the periods that it covers
    cost: float


def allowed_starts(forecast: Forecast, shift: dict[str, Any], opening: OpenHours) -> Counts:
    """The places in `opening.periods` at which the shift may start, and end before it closes."""
    count, length = len(opening.periods), in_periods(forecast, shift["length"])
    if length > count:
        return np.arange(0)
    places = np.arange(count if opening.never_closes else count - length + 1)
    if shift["starts"] is None:
        return places
    times = np.array([clock_time("starts", start) for start in shift["starts"]])
    clock = forecast._timeline.time_of_day[opening.periods[places]]
    return places[np.isin(clock.round(3), times.round(3))]


def check_size(forecast: Forecast, part: list[OpenHours]) -> None:
    """Refuse too large a problem from its counts alone. Sets of breaks that overlap are counted too."""
    counts = [
        math.prod(len(each["after"]) for each in shift["breaks"])
        * sum(len(allowed_starts(forecast, shift, opening)) for opening in part)
        for shift in forecast.shifts
    ]
    lengths = [in_periods(forecast, shift["length"]) for shift in forecast.shifts]
    entries = sum(count * length for count, length in zip(counts, lengths, strict=True))
    if sum(counts) > MAX_CANDIDATES:
        excess = f"there are {sum(counts):,} candidates, past the limit of {MAX_CANDIDATES:,}"
    elif entries > MAX_ENTRIES:
        excess = f"the candidates span {entries:,} periods in all, past the limit of {MAX_ENTRIES:,}"
    else:
        return
    largest = forecast.shifts[counts.index(max(counts))]["name"]
    raise InputError(
        f"shifts: with each start and each set of breaks, {excess}; {largest!r} has {max(counts):,}. "
        "Allow fewer starts or break times, use longer periods, or plan fewer days at once"
    )


def candidates(forecast: Forecast, part: list[OpenHours]) -> list[Candidate]:
    """The candidates of one independent part, by shift, then start, then breaks."""
    found = []
    for number, shift in enumerate(forecast.shifts):
        starts = [(each, place) for each in part for place in allowed_starts(forecast, shift, each).tolist()]
        if not starts:
            continue
        patterns, cost = _patterns(forecast, number), pay(shift, forecast.server_cost)
        for opening, place in starts:
            span = opening.periods.take(place + np.arange(in_periods(forecast, shift["length"])), mode="wrap")
            day = int(opening.days[place])
            found += [
                Candidate(number, day, int(span[0]), tuple(span[breaks].tolist()), span[working], cost)
                for breaks, working in patterns
            ]
    return found


def _patterns(forecast: Forecast, number: int) -> list[tuple[Counts, Counts]]:
    """For each set of breaks that do not overlap, the periods in which they begin and the periods worked.

    Both are counted from the start of the shift.
    """
    shift = forecast.shifts[number]
    lengths = [in_periods(forecast, each["length"]) for each in shift["breaks"]]
    choices = [sorted(in_periods(forecast, after) for after in each["after"]) for each in shift["breaks"]]
    patterns: dict[bytes, tuple[Counts, Counts]] = {}
    for begins in itertools.product(*choices):
        away = np.zeros(in_periods(forecast, shift["length"]), np.int64)
        for begin, length in zip(begins, lengths, strict=True):
            away[begin : begin + length] += 1
        if away.max() <= 1:  # two like breaks in either order give one pattern
            patterns.setdefault(away.tobytes(), (np.array(begins, np.int64), np.flatnonzero(away == 0)))
    if not patterns:
        raise InputError(f"shifts[{number}].breaks: they overlap at all of their allowed times")
    return list(patterns.values())


def in_periods(forecast: Forecast, time: float) -> int:
    """The number of periods in a shift's or a break's duration, which is known to be whole."""
    return round(time / forecast.period)
