"""The rules of teams as rows of the integer program, and the roster that a solution gives.

People are not told apart. The program counts those who work each tour, which is a set of days, and how many
of them take each slot on each of its days. A slot is some starts of one shift on one day that the rule of
rest treats alike. Between two days of a tour, those who are rested by any time must be at least as many as
those who have started by then. That is enough for a roster: the first to be rested takes the first start.
"""

import math
from collections.abc import Callable, Iterator
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._base.frozen import Flags, Floats
from ..._models.units import SECONDS
from ..._tables.timeline import DAY, Counts, length_label
from ..model.forecast import Forecast
from ..model.placing import Stopwatch
from ..model.team_keyword import Team
from .candidates import Candidate
from .highs import Program

MAX_CHOICES = 20_000  # of a slot on a day of a tour, over all teams
_USUAL_DAYS, _WEEK = 5, 7


class _Tour(NamedTuple):
    """A team's set of working days. For each day in turn, the slots allowed, with their times in seconds."""

    team: int
    slots: list[Counts]
    starts: list[Floats]
    rested: list[Floats]  # when the person may start again


class Teams:
    """The tours of a forecast's teams. Raises `InputError` for a team that has none."""

    def __init__(self, forecast: Forecast, candidates: list[Candidate]) -> None:
        self._forecast, self._candidates, self._teams = forecast, candidates, forecast._teams
        self._watch, self._unit = Stopwatch(forecast._timeline), SECONDS[forecast.time_unit]
        self._lap = math.ceil(round((self._watch.end - self._watch.first) / DAY, 6))  # in days, if cyclic
        runs_on = forecast.cyclic and forecast._open.all() and not forecast._timeline.gap_after.any()
        if runs_on and 1 < self._lap != round((self._watch.end - self._watch.first) / DAY, 6):
            raise InputError(
                "teams: a cycle that never closes must last whole days, or the days off would drift"
            )
        self.notes: list[str] = []
        self._find_slots()
        self._tours = [tour for number in range(len(self._teams)) for tour in self._tours_of(number)]
        if (choices := sum(len(slots) for tour in self._tours for slots in tour.slots)) > MAX_CHOICES:
            raise InputError(
                f"teams: their sets of days and starts make {choices:,} choices, past the limit of "
                f"{MAX_CHOICES:,}; allow fewer starts, or keep days_off_together"
            )

    def _find_slots(self) -> None:
        """Group the teams' candidates by shift, by day, and by the starts that they clash with."""
        forecast, worked = self._forecast, {shift for team in self._teams for shift in team.shifts}
        by_start: dict[tuple[int, int], list[int]] = {}
        for column, each in enumerate(self._candidates):
            if each.shift in worked:
                by_start.setdefault((each.shift, each.start), []).append(column)
        shift, period = np.array(list(by_start), np.int64).reshape(-1, 2).T
        day, start = forecast._timeline.days[period], self._watch.starts[period].round(3)
        if forecast.cyclic:  # the hours past the last midnight belong to the first day
            day, start = day % self._lap, start - day // self._lap * self._lap * DAY
        end = (start + np.array([each["length"] for each in forecast.shifts])[shift] * self._unit).round(3)
        next_lap = self._lap * DAY if forecast.cyclic else math.inf
        between = start + np.where(day > day[:, None], 0, next_lap) - end[:, None]
        clashes = sum((between < rest for rest in set(map(self._rest, self._teams))), np.zeros_like(between))
        slots: dict[tuple[int, int, bytes, bytes], list[int]] = {}
        for i in np.argsort(start, kind="stable").tolist():
            slots.setdefault((shift[i], day[i], clashes[i].tobytes(), clashes[:, i].tobytes()), []).append(i)
        first, columns = [members[0] for members in slots.values()], list(by_start.values())
        self._shift, self._day, self._start, self._end = shift[first], day[first], start[first], end[first]
        self._columns = [np.concatenate([columns[i] for i in members]) for members in slots.values()]

    def _rest(self, team: Team) -> float:
        return round(team.rest * self._unit, 3)

    def _tours_of(self, number: int) -> list[_Tour]:
        team = self._teams[number]
        own = np.isin(self._shift, team.shifts)
        open_days = np.unique(self._day[own]).tolist()
        days = team.days or min(_USUAL_DAYS, len(open_days))
        refusal = f"teams[{number}]: no roster fits {team.name!r}, because"
        if not open_days:
            raise InputError(f"{refusal} none of its shifts fits in the open hours")
        if days > len(open_days):
            raise InputError(f"{refusal} days is {days}, and its shifts can start on only {len(open_days)}")
        patterns = list(combinations(open_days, days))
        if team.days_off_together:
            week = self._lap if self._forecast.cyclic else max(_WEEK, open_days[-1] + 1)
            runs = [sum((day + 1) % week not in pattern for day in pattern) for pattern in patterns]
            patterns = [pattern for pattern, count in zip(patterns, runs, strict=True) if count == min(runs)]
            if min(runs) > 1:
                self.notes.append(f"Note: closed days split the days off of {team.name!r}.")
        tours = [tour for days in patterns for tour in self._opened(number, own, days) if _is_possible(tour)]
        if not tours:
            raise InputError(
                f"{refusal} its shifts leave no rest of {length_label(self._rest(team))} between {days} days "
                "of work; give it a shorter rest, fewer days or other shifts"
            )
        return tours

    def _opened(self, number: int, own: Flags, days: tuple[int, ...]) -> Iterator[_Tour]:
        """The tours of these days. Each is a chain from a first day to a last, even in a cycle.

        A cycle is cut between the two days whose starts clash least. If some do clash there, it gives a tour
        for each time by which a person may be rested, and before which that person does not start.
        """
        rest, lap = self._rest(self._teams[number]), self._lap * DAY

        def chain(first: int) -> _Tour:
            order = [(day, 0) for day in days[first:]] + [(day, lap) for day in days[:first]]
            slots = [np.flatnonzero(own & (self._day == day)) for day, _ in order]
            later = [(each, added) for each, (_, added) in zip(slots, order, strict=True)]
            starts = [self._start[each] + added for each, added in later]
            return _Tour(number, slots, starts, [self._end[each] + added + rest for each, added in later])

        def cut_times(tour: _Tour) -> Floats:
            return np.unique(np.maximum(tour.rested[-1] - lap, tour.starts[0].min()))

        if not self._forecast.cyclic:
            yield chain(0)
            return
        tour = min(map(chain, range(len(days))), key=lambda each: len(cut_times(each)))
        for time in cut_times(tour):
            kept = [np.ones(len(slots), bool) for slots in tour.slots]
            kept[0] &= tour.starts[0] >= time
            kept[-1] &= tour.rested[-1] - lap <= time
            fields: list[Any] = [list(map(np.extract, kept, field)) for field in tour[1:]]
            yield _Tour(number, *fields)

    def add_to(self, program: Program, beyond: Callable[[str, int], tuple[int, float]]) -> Counts:
        """Add the teams to a program whose first columns are the candidates, and return those of slots."""
        heads = program.add_columns(np.zeros(len(self._tours)))
        takers: list[list[int]] = [[] for _ in self._columns]
        added = []
        for tour, head in zip(self._tours, heads, strict=True):
            taken = [program.add_columns(np.zeros(len(slots))) for slots in tour.slots]
            for slots, columns in zip(tour.slots, taken, strict=True):
                program.add_row((columns, 1), (head, -1), lower=0, upper=0)
                for slot, column in zip(slots.tolist(), columns.tolist(), strict=True):
                    takers[slot].append(column)
            for day, later in pairwise(range(len(taken))):
                _add_rest(program, taken[day], tour.rested[day], taken[later], tour.starts[later])
            added += taken
        for candidates, tours in zip(self._columns, takers, strict=True):
            program.add_row((candidates, 1), (tours, -1), lower=0, upper=0)
        for number, team in enumerate(self._teams):
            own = heads[[tour.team == number for tour in self._tours]]
            if (most := team.max_people if team.people is None else team.people) is not None:
                program.add_row((own, 1), beyond("team", number), lower=team.people or 0, upper=most)
        program.whole += [heads, np.concatenate(added)]
        return program.whole[-1]

    def roster(self, people: Counts, rostered: Counts) -> tuple[dict[str, Any], ...]:
        """A row for each shift worked, by team, person and start, from the values of a solution."""
        waiting = [iter(np.repeat(columns, people[columns]).tolist()) for columns in self._columns]
        weeks: list[list[list[Candidate]]] = [[] for _ in self._teams]
        done = 0
        for tour in self._tours:
            own: list[list[Candidate]] = [[] for _ in range(rostered[done : done + len(tour.slots[0])].sum())]
            is_rested_at = np.zeros(len(own))
            for slots, rested in zip(tour.slots, tour.rested, strict=True):  # slots are in order of start
                taken = np.repeat(np.arange(len(slots)), rostered[done : done + len(slots)])
                for person, place in zip(is_rested_at.argsort(kind="stable"), taken, strict=True):
                    own[person].append(self._candidates[next(waiting[slots[place]])])
                    is_rested_at[person] = rested[place]
                done += len(slots)
            weeks[tour.team] += own
        labels, shifts = self._forecast._timeline.labels(), self._forecast.shifts
        return tuple(
            {
                "team": team.name,
                "person": team.names[person] if team.names else person + 1,
                "shift": shifts[each.shift]["name"],
                "start": labels[each.start],
                "end": self._watch.label(
                    self._watch.starts[each.start] + shifts[each.shift]["length"] * self._unit
                ),
                "breaks": tuple(labels[period] for period in each.breaks),
            }
            for team, members in zip(self._teams, weeks, strict=True)
            for person, week in enumerate(members)
            for each in sorted(week, key=lambda each: each.start)
        )


def _is_possible(tour: _Tour) -> bool:
    """Whether one person can work it, by always taking the slot that is soonest over."""
    is_rested_at = -math.inf
    for starts, rested in zip(tour.starts, tour.rested, strict=True):
        is_rested_at = rested[starts >= is_rested_at].min(initial=math.inf)
    return is_rested_at < math.inf


def _add_rest(program: Program, earlier: Counts, rested: Floats, later: Counts, starts: Floats) -> None:
    """Keep the number who are rested and have not yet started from ever being negative.

    It is a column for each time at which more become rested, which holds its value just before then.
    """
    times = np.unique(rested[rested > starts.min()])
    idle = program.add_columns(np.zeros(len(times)))
    freed, begun = np.searchsorted(times, rested, "right"), np.searchsorted(times, starts, "right")
    for k in range(len(times)):
        terms = (earlier[freed == k], 1), (later[begun == k], -1), (idle[max(k - 1, 0) : k], 1), (idle[k], -1)
        program.add_row(*terms, lower=0, upper=0)
