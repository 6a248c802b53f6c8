"""What the search for a schedule tells the user: why periods cannot be met, and which starts it left out."""

import numpy as np

from ..._base.frozen import Flags
from ..._solver.solution import OutOfReach
from ..._tables.timeline import Counts, clock_label
from ..model.demand import serving
from ..model.forecast import Forecast
from .candidates import allowed_starts
from .covering import Cover
from .days import OpenHours
from .part import Part

STOPPED_EARLY = (
    "the search for shifts stopped early, because there are so many candidates; "
    "the schedule meets the targets, but a cheaper one may exist"
)
_MOST_NAMED = 6


def out_of_reach(part: Part, nearest: Cover, required: Counts, missed: Flags) -> OutOfReach:
    """The error that says which periods the `nearest` schedule fails, and what holds each back.

    Periods that miss only because of a backlog from those are not named.
    """
    forecast = part.forecast
    is_held_back = (nearest.on_duty < required) | (missed & ~part.has_room(nearest.on_duty))
    causes: dict[str, list[int]] = {}
    for place in np.flatnonzero(is_held_back if is_held_back.any() else missed).tolist():
        causes.setdefault(_cause(part, nearest, place), []).append(int(part.periods[place]))
    reasons = [f"{cause} {_named(forecast, periods)}" for cause, periods in causes.items()]
    if (forecast.arrivals == 0).any() and not forecast.min_servers:
        reasons.append("no shift crosses a period without arrivals, unless min_servers = 1 keeps it open")
    return OutOfReach(f"shifts: no schedule was found that meets the targets: {'; '.join(reasons)}")


def _cause(part: Part, nearest: Cover, place: int) -> str:
    """Why this period has no more people, worded so that its name can follow."""
    forecast, candidates = part.forecast, part.candidates
    if not len(columns := part.covering.columns[place]):
        return "no shift covers"
    most = forecast.max_servers
    if most is not None and serving(nearest.on_duty[place], forecast.shrinkage) >= most:
        return f"max_servers, {most:,}, is too few for"
    groups = sorted({(candidates[column].shift, candidates[column].day) for column in columns.tolist()})
    people = dict.fromkeys(groups, 0)
    for column in np.flatnonzero(nearest.people).tolist():
        if (group := (candidates[column].shift, candidates[column].day)) in people:
            people[group] += nearest.people[column]
    if all(count == forecast.shifts[shift]["max_people"] for (shift, _), count in people.items()):
        names = dict.fromkeys(repr(forecast.shifts[shift]["name"]) for shift, _ in groups)
        return f"max_people of {' and '.join(names)} is too few for"
    if most is not None:
        return f"max_servers, {most:,}, leaves no room for the shifts that cover"
    return "the search ran out of rounds before it mended"


def _named(forecast: Forecast, periods: list[int]) -> str:
    """Such as "the periods at 09:00, 11:00 to 12:30"."""
    labels, ordered = forecast._timeline.labels(), np.sort(periods)
    runs = np.split(ordered, np.flatnonzero(np.diff(forecast._timeline.slots[ordered]) > 1) + 1)
    names = [labels[run[0]] + f" to {labels[run[-1]]}" * (len(run) > 1) for run in runs]
    return f"the period{'s' * (len(periods) > 1)} starting {_listed(names)}"


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)


def unused_starts(forecast: Forecast, openings: list[OpenHours]) -> list[str]:
    """A note for each shift that fits nowhere, or on no day at some of its `starts`."""
    notes, clock = [], forecast._timeline.time_of_day
    for shift in forecast.shifts:
        periods = [
            period for each in openings for period in each.periods[allowed_starts(forecast, shift, each)]
        ]
        fitting = set(map(clock_label, np.unique(clock[periods])))
        unused = [start for start in shift["starts"] or () if start not in fitting]
        if unused or not fitting:
            when = f" if it starts at {_listed(unused)}" * bool(unused)
            notes.append(f"Note: {shift['name']!r} does not fit in the open hours{when}.")
    return notes
