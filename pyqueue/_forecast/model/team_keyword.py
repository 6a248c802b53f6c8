"""Checks the `teams` keyword of a forecast.

The result is a tuple of plain dicts with every key present, and is itself valid input. `shifts`, `people`,
`max_people` and `days` are None if they were not given.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..._base import checks
from ..._base.errors import InputError, warn
from ..._models import units
from ..._tables.timeline import DAY, Timeline
from . import entries

MAX_DAYS = 7

_KEYS = ("name", "shifts", "people", "max_people", "days", "days_off_together", "rest")
_MAX_PEOPLE = 1_000_000
_OUT_OF_SCOPE = ("preferences", "leave", "skills")


class Team(NamedTuple):
    """A team as the search needs it."""

    name: str
    shifts: tuple[int, ...]  # their places in the forecast's `shifts`
    people: int | None  # None if the head count is to be chosen
    names: tuple[str, ...] | None
    max_people: int | None
    days: int | None  # None for 5, or every open day if there are fewer
    days_off_together: bool
    rest: float

    @classmethod
    def of(cls, team: dict[str, Any], shifts: Sequence[dict[str, Any]]) -> "Team":
        """From a table that `checked` has returned."""
        worked = [
            i for i, shift in enumerate(shifts) if not team["shifts"] or shift["name"] in team["shifts"]
        ]
        names = team["people"] if isinstance(team["people"], tuple) else None
        people = team["people"] if names is None else len(names)
        resolved: dict[str, Any] = team | {"shifts": tuple(worked), "people": people, "names": names}
        return cls(**resolved)


def checked(
    value: Any, unit: str, shifts: Sequence[dict[str, Any]], timeline: Timeline
) -> tuple[dict[str, Any], ...]:
    """The teams in standard form. Whether a roster fits their rules is for the search to say."""
    names = [shift["name"] for shift in shifts]
    teams = entries.named_tables("teams", value, lambda number, item: _team(number, item, unit, names))
    days = (timeline.clock[-1] + timeline.length - timeline.clock[0]) / DAY
    if teams and round(days, 6) > MAX_DAYS:
        raise InputError(
            f"teams: need a forecast of at most {MAX_DAYS} days, but this one lasts {days:.4g}; "
            "plan one week at a time"
        )
    team_of: dict[str, int] = {}
    for number, team in enumerate(teams):
        for person in team["people"] if isinstance(team["people"], tuple) else ():
            if person in team_of:
                where = "twice" if team_of[person] == number else f"in teams[{team_of[person]}] too"
                raise InputError(f"teams[{number}].people: {checks.show(person)} is listed {where}")
            team_of[person] = number
    return teams


def _team(number: int, value: Any, unit: str, shifts: Sequence[str]) -> dict[str, Any]:
    key = f"teams[{number}]"
    for word in _OUT_OF_SCOPE if isinstance(value, dict) else ():
        if word in value:
            raise InputError(f"{key}.{word}: is out of scope; edit the roster, and evaluate it as schedule")
    given = entries.table(key, value, _KEYS)
    if not shifts:
        raise InputError("teams: need shifts to work; add them under [[shifts]]")

    def shift(place: str, item: Any) -> str:
        if entries.name(place, item) not in shifts:
            raise InputError(
                f"{place}: there is no shift {checks.show(item)}; {checks.nearest(item, shifts)}"
            )
        return str(item)

    team: dict[str, Any] = dict.fromkeys(_KEYS) | {
        "name": entries.name(f"{key}.name", given.get("name", f"team {number + 1}")),
        "days_off_together": entries.flag(f"{key}.days_off_together", given.get("days_off_together", True)),
        "rest": units.duration(f"{key}.rest", given.get("rest", "11 h"), unit),
    }
    if (
        not units.typed(f"{key}.rest", given.get("rest", "11 h"), unit)
        and team["rest"] * units.SECONDS[unit] > 3 * DAY
    ):
        warn(f'{key}.rest: {team["rest"]:g} has no unit, so it is read as {unit}s; give one, as in "11 h"')
    if "shifts" in given:
        team["shifts"] = entries.one_or_more(f"{key}.shifts", given["shifts"], shift)
    if "people" in given and "max_people" in given:
        raise InputError(f"{key}.max_people: is given beside people; keep one")
    if "people" in given:
        team["people"] = _people(f"{key}.people", given["people"])
    if "max_people" in given:
        team["max_people"] = checks.whole(f"{key}.max_people", given["max_people"], most=_MAX_PEOPLE)
    if "days" in given:
        team["days"] = checks.whole(f"{key}.days", given["days"], least=1, most=MAX_DAYS)
    return team


def _people(key: str, value: Any) -> int | tuple[str, ...]:
    """A head count, or the names."""
    if checks.is_list(value):
        names = tuple(entries.name(f"{key}[{i}]", item) for i, item in enumerate(value))
        if not names:
            raise InputError(f"{key}: the list is empty")
        return names
    if isinstance(value, str) and any(map(str.isalpha, value)):
        raise InputError(f'{key}: must be a number or a list of names, such as ["Ana", "Ben"]')
    return checks.whole(key, value, most=_MAX_PEOPLE)
