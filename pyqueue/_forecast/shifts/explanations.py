"""What the search for a schedule tells the user: why the targets cannot be met, and what it left out."""

from typing import NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._solver.solution import OutOfReach
from ..._tables.timeline import clock_label
from ..model.forecast import Forecast
from ..model.periods import MAX_SERVERS
from ..staffing.search import Tried
from .candidates import allowed_starts
from .days import OpenHours
from .part import Part
from .program import Schedule

STOPPED_EARLY = (
    "the search for shifts stopped early, because there are so many candidates; a better schedule may exist"
)
_MOST_NAMED = 6


class Shortage(NamedTuple):
    """A part whose `nearest` schedule misses a target, and the best with `more` people than allowed."""

    part: Part
    nearest: Tried[Schedule]
    more: Tried[Schedule]


def contradiction(forecast: Forecast, cause: str | None = None) -> InputError:
    """The error for limits that no schedule can keep, whatever its service."""
    if cause is None:
        given = {
            "the teams' people": any(team.people for team in forecast._teams),
            "the teams' max_people": any(team.max_people is not None for team in forecast._teams),
            "the shifts' min_people": any(shift.get("min_people") for shift in forecast.shifts),
            "the shifts' max_people": any(shift["max_people"] is not None for shift in forecast.shifts),
            "max_servers": forecast.max_servers is not None,
        }
        cause = " and ".join(filter(given.get, given)) + " cannot all be kept"
    key, thing = ("teams", "roster") if forecast.teams else ("shifts", "schedule")
    return InputError(f"{key}: no {thing} fits, because {cause}")


def out_of_reach(shortages: list[Shortage]) -> OutOfReach:
    """The error that says which periods cannot be served, what holds each back, and how many would do."""
    return OutOfReach(f"shifts: no schedule was found that meets the targets: {_reasons(shortages)}")


def too_small(shortage: Shortage) -> str:
    """The warning for teams whose nearest roster misses a target."""
    forecast, extra = shortage.part.forecast, shortage.more.choice.details.extra
    if shortage.more.outcome.is_met and all(kind == "team" for kind, _ in extra):
        more = [
            f"{people:,} more {'person' if people == 1 else 'people'} in {forecast._teams[number].name!r}"
            for (_, number), people in extra.items()
        ]
        reasons = f"there are too few people; {' and '.join(more)} would do"
    else:
        reasons = _reasons([shortage])
    return f"the roster is the nearest found, but misses the targets: {reasons}"


def _reasons(shortages: list[Shortage]) -> str:
    forecast = shortages[0].part.forecast
    causes: dict[str, list[int]] = {}
    extra: dict[tuple[str, int], int] = {}
    for part, nearest, more in shortages:
        if more.outcome.is_met:
            extra |= {
                key: max(people, extra.get(key, 0)) for key, people in more.choice.details.extra.items()
            }
            names = " and ".join(_name(forecast, *key) for key in more.choice.details.extra)
            found = {f"max_people of {names} is too few for": np.flatnonzero(nearest.outcome.missed).tolist()}
        else:
            found = _other_causes(part, more)
        for cause, places in found.items():
            causes.setdefault(cause, []).extend(part.periods[places].tolist())
    reasons = [f"{cause} {_named(forecast, periods)}" for cause, periods in causes.items()]
    if all(each.more.outcome.is_met for each in shortages):
        enough = [
            f"{_limit(forecast, *key) + people:,} for {_name(forecast, *key)}"
            for key, people in extra.items()
        ]
        reasons.append(f"{' and '.join(enough)} would do")
    elif not forecast._open.all():
        reasons.append("no shift crosses a period without arrivals, unless min_servers = 1 keeps it open")
    return "; ".join(reasons)


def _name(forecast: Forecast, kind: str, number: int) -> str:
    return repr((forecast.teams if kind == "team" else forecast.shifts)[number]["name"])


def _limit(forecast: Forecast, kind: str, number: int) -> int:
    if kind == "shift":
        return int(forecast.shifts[number]["max_people"])
    return forecast._teams[number].people or forecast._teams[number].max_people or 0


def _other_causes(part: Part, nearest: Tried[Schedule]) -> dict[str, list[int]]:
    """Why periods miss with any number of people, worded so that their names can follow.

    If some have no shift or are at their cap, those that miss only through a backlog are not named.
    """
    missed, caps = nearest.outcome.missed, part.forecast._most[part.periods]
    is_bare = np.array([not len(working) for working in part.working])
    is_full = nearest.choice.servers >= part.problem.limits.most
    cap = "max_servers" + (f", {caps[0]:,}," if caps.min() == caps.max() else "")
    causes = {"no shift covers": missed & is_bare, f"{cap} is too few for": missed & is_full & ~is_bare}
    if not any(each.any() for each in causes.values()):
        has_cap = (caps < MAX_SERVERS).any()
        causes = {
            f"{cap} leaves no room for the shifts that cover"
            if has_cap
            else "the search could not mend": missed
        }
    return {cause: np.flatnonzero(flags).tolist() for cause, flags in causes.items() if flags.any()}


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
