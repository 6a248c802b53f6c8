"""The rule: each period gets the smallest crew with which it and all before it would meet the targets.

The rule looks back in two cases. If a period misses even with its largest crew, the crews before it are
raised until it meets the targets. And if the period before met them so narrowly that its last arrivals hold
this crew high, that period gets more servers, provided that this saves people.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Flags
from ..._solver.sizing import gallop
from ..._tables.timeline import Counts
from ..model.demand import Demand
from ..model.goals import goals
from ..transient import QueueDistribution, Reporter, Stepper, Trial, distance, evaluate_opening, meets
from .limits import Limits

_LOOK_BACK = 100  # the most periods that are raised to rescue a capped one
_HORIZON = 6  # periods over which the people saved by raising a crew are counted
_LEAST_SAVING = 3  # people over that horizon, for the crew to count as far too high
_LAPPED_PERIODS = 1000  # that are planned in search of a cycle's crews
_FEWEST_LAPS = 6  # that the search is allowed, however long the cycle
_SAME_END, _SAME_QUEUE = 1e-3, 1e-6  # distances at which two laps count as ending alike, and as having merged
_MILESTONE = 12  # periods between comparisons with the lap before


class Opening(NamedTuple):
    """The periods between two closures, the limits on their crews, and a first guess at those."""

    demand: Demand
    limits: Limits
    erlang: Counts
    reporter: Reporter


class _Smallest(NamedTuple):
    """The smallest crew that suffices for a period, or else the largest allowed."""

    trial: Trial
    missing: list[int]  # the rows that still miss a target
    is_held: bool  # whether a smaller crew would fail only the arrivals of the period before


class Planner:
    """Chooses an opening's crews one period after another. Rows count on from lap to lap of a cycle."""

    def __init__(self, opening: Opening) -> None:
        self._opening, self._count = opening, len(opening.erlang)
        self._stepper = Stepper(opening.demand)
        self._limits = {(g.group, g.name): g.limit for g in goals(opening.demand) if g.spans is None}
        self._guesses: list[int] = opening.erlang.tolist()
        self._least, self._most = opening.limits.least.tolist(), opening.limits.most.tolist()
        self._ratios = np.column_stack(opening.limits.supply).tolist()
        self._hopeless: set[int] = set()  # rows that miss with the most servers; they bind no later crew

    @cached_property
    def beyond_the_caps(self) -> Flags:
        """The periods that miss a target even if every period has its largest crew."""
        demand, limits, _, reporter = self._opening
        return ~evaluate_opening(demand, limits.most, reporter).all_days.meets_targets

    def lap(self) -> list[int]:
        """The crews from one pass through the periods."""
        for _ in range(self._count):
            self._advance()
        return self._stepper.crews

    def cycle(self) -> list[int]:
        """The crews of a cycle, which is lapped until they and its queue repeat.

        If they repeat only every few laps, the lap with the fewest servers is taken.
        """
        periods, crews = self._count, self._stepper.crews
        laps: list[tuple[list[int], QueueDistribution]] = []
        milestones: dict[int, QueueDistribution] = {}
        for _ in range(max(_LAPPED_PERIODS // periods, _FEWEST_LAPS)):
            least = self._least.copy()
            for done in range(1, periods + 1):
                self._advance()
                if done % _MILESTONE:
                    continue
                before, milestones[done] = milestones.get(done), self._stepper.queue()
                if (
                    before is not None
                    and least == self._least
                    and crews[-_MILESTONE:] == laps[-1][0][done - _MILESTONE : done]
                    and distance(before, milestones[done]) < _SAME_QUEUE
                ):  # the rest of this lap would repeat the last one
                    return crews[-done:] + laps[-1][0][done:]
            self._guesses, end = crews[-periods:], self._stepper.queue()
            for back, (earlier, earlier_end) in enumerate(reversed(laps[-_FEWEST_LAPS:]), 1):
                if earlier == self._guesses and distance(earlier_end, end) < _SAME_END:
                    return min((each for each, _ in laps[-back:]), key=sum)
            laps.append((self._guesses, end))
        return self._guesses

    def _advance(self) -> None:
        """Choose the next period's crew, looking back if need be."""
        row = len(self._stepper.crews)
        self._opening.reporter.at("planning", row)
        found = self._smallest()
        if found.missing and not self.beyond_the_caps[np.array(found.missing) % self._count].any():
            self._rescue()
            found = self._smallest()
        elif found.is_held:
            self._relieve()
            found = self._smallest()
        self._hopeless.update(found.missing)
        self._stepper.accept(found.trial)

    def _smallest(self) -> _Smallest:
        crews, row = self._stepper.crews, len(self._stepper.crews)
        index, tried = row % self._count, dict[int, tuple[Trial, list[int]]]()

        def attempt(servers: int) -> tuple[Trial, list[int]]:
            if (crew := self._whole(row, servers)) not in tried:
                trial = self._stepper.trial(crew)
                tried[crew] = trial, self._missing(trial)
            return tried[crew]

        guess = self._guesses[index] + (crews[-1] - self._guesses[index - 1] if index else 0)
        least, most = min(self._least[index], self._most[index]), self._most[index]
        servers = gallop.first(lambda each: not attempt(each)[1], least, most, guess)
        is_held = least < servers <= most and attempt(servers - 1)[1] == [row - 1]
        return _Smallest(*attempt(min(servers, most)), is_held)

    def _rescue(self) -> None:
        """Add the fewest servers that let the next period meet the targets, in the latest periods first."""
        crews, row = self._stepper.crews, len(self._stepper.crews)
        rows = np.arange(max(row - _LOOK_BACK, 0), row)
        own = np.array(crews[row - len(rows) :], np.int64)
        room = self._opening.limits.most[rows % self._count] - own
        room_after = room[::-1].cumsum()[::-1] - room

        def raised(added: int) -> list[int]:
            wanted = own + np.clip(added - room_after, 0, room)
            return list(map(self._whole, rows.tolist(), wanted.tolist()))

        def suffices(added: int) -> bool:
            self._replay(raised(added))
            return not self._missing(self._stepper.trial(self._most[row % self._count]))

        added = gallop.first(suffices, 1, int(room.sum()), 1)
        self._settle(own.tolist(), raised(added if added <= room.sum() else 0))

    def _relieve(self) -> None:
        """Raise the last crew for as long as that saves people over the next few periods."""
        stepper, row = self._stepper, len(self._stepper.crews)
        end = row + _HORIZON if self._opening.demand.cyclic else min(row + _HORIZON, self._count)

        def people_after(crew: int) -> float:
            """The people on duty from the last period to the horizon, if it has this crew."""
            self._replay([crew])
            for _ in range(row, end):
                stepper.accept((found := self._smallest()).trial)
                if found.missing:
                    break
            people = sum(map(self._people, range(row - 1, end), stepper.crews[row - 1 :]))
            stepper.rewind(row)
            return np.inf if found.missing else people

        own = best = stepper.crews[-1]
        fewest = people_after(own) - _LEAST_SAVING + 1
        while (crew := self._whole(row - 1, best + 1)) > best and (people := people_after(crew)) < fewest:
            best, fewest = crew, people
        self._settle([own], [best])

    def _replay(self, latest: list[int]) -> None:
        """Put these crews in the place of the latest ones."""
        stepper, first = self._stepper, len(self._stepper.crews) - len(latest)
        same = next((i for i, crew in enumerate(latest) if crew != stepper.crews[first + i]), len(latest))
        stepper.rewind(first + same)
        for crew in latest[same:]:
            stepper.accept(stepper.trial(crew))

    def _settle(self, own: list[int], raised: list[int]) -> None:
        """Keep the `raised` crews. One that belongs to an earlier lap is kept for the later laps too."""
        self._replay(raised)
        row = len(self._stepper.crews)
        for each, before, crew in zip(range(row - len(own), row), own, raised, strict=True):
            if crew > before and each < row - row % self._count:
                self._least[each % self._count] = max(self._least[each % self._count], crew)

    def _people(self, row: int, servers: int) -> int:
        servers_given, people = self._ratios[row % self._count]
        return int(-(-servers * people // servers_given))

    def _whole(self, row: int, servers: int) -> int:
        """`Limits.rounded_up` for one period."""
        servers_given, people = self._ratios[row % self._count]
        return int(min(self._people(row, servers) * servers_given // people, self._most[row % self._count]))

    def _missing(self, trial: Trial) -> list[int]:
        """The rows that miss a target if the trial's crew stays on."""
        return [
            row
            for row, figures in trial.figures.items()
            if row not in self._hopeless
            and not all(meets(key[1], self._limits[key], value) for key, value in figures.items())
        ]
