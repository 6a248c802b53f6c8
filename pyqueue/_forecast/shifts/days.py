"""Splits a forecast into the parts whose schedules can be chosen apart."""

from typing import NamedTuple

import numpy as np

from ..._tables.timeline import DAY, Counts, Timeline
from ..model.demand import Demand, never_closes, openings
from ..model.forecast import Forecast
from ..staffing.problem import linked


class OpenHours(NamedTuple):
    """Open periods that follow one another with no closed time between them.

    `periods` holds their numbers in order of time, which in a cyclic forecast may pass from the last to the
    first. `days` holds the working day of each. Working days are counted by the clock from the time of
    opening, so that a night belongs to the day on which it began.
    """

    periods: Counts
    days: Counts
    never_closes: bool = False  # whether the first period follows the last


def independent_parts(forecast: Forecast) -> list[list[OpenHours]]:
    """The openings, grouped so that those which share a working day, a target's span or teams stay together.

    A period is open if it has arrivals, or if `min_servers` keeps it so.
    """
    demand, is_open = Demand.of(forecast), forecast._open
    is_ring, runs = never_closes(demand, is_open), sorted(openings(demand, is_open), key=lambda run: run[0])
    found = [OpenHours(run, _working_days(forecast._timeline, run), is_ring) for run in runs]
    ties = [{"teams"} if forecast.teams else set(each.days.tolist()) for each in found]
    return [[found[i] for i in group] for group in linked(demand, runs, ties)]


def _working_days(timeline: Timeline, periods: Counts) -> Counts:
    """The calendar day of the opening, plus one for each 24 hours that the clock has since gone on."""
    cycle = timeline.clock[-1] + timeline.length - timeline.clock[0]
    since_opening = timeline.clock[periods] - timeline.clock[periods[0]] + cycle * (periods < periods[0])
    first_day = int(timeline.clock[periods[0]] // DAY)
    days: Counts = (np.maximum(since_opening, 0) // DAY).astype(np.int64)  # the clocks may have gone back
    return first_day + days
