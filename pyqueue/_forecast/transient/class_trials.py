"""For a search that chooses crews in order: what one more period would deliver to each priority class."""

import math
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats
from ..model.demand import Demand
from ..model.goals import goals
from .classes import RANKED, measures_in, ranked, sums_of, tally_of
from .priorities import PriorityQueue, State
from .quadrature import ALL_DAYS, scenarios
from .queue import EMPTY

_FINENESS, _TOLERANCE, _NODES = 1.0, 1e-6, 1 / 8  # for the forecast's error, truncations and arrival times
_MOST_PERIODS = 200  # that mean waits are followed past the last deadline
_SETTLED = 1e-5  # the share that a period adds to the mean waits, for them to be followed no further


class ClassTrial(NamedTuple):
    """Where things stand after a period, and the figures that would follow if its crew and rates stayed."""

    states: list[State]
    tallies: Floats  # by age and measure, of the periods whose arrivals may still wait
    figures: dict[int, dict[tuple[int | None, str], float]]  # by row, and by a goal's group and name


class ClassTrials:
    """Computes the figures that depend on the order of service and have a limit by period."""

    def __init__(self, opening: Demand) -> None:
        self._goals = [goal for goal in goals(opening) if goal.spans is None and goal.name in RANKED]
        self._sums = sums_of(opening, ranked(self._goals))
        self._opening, self._measures = opening, measures_in(self._sums)
        # The crews are not yet known. A guess at their size is enough to choose the Gauss rules.
        load = (opening.arrivals * opening.service_time).max() / opening.period
        rule, crews = (
            scenarios(opening, _FINENESS, False),
            [math.ceil(load + math.sqrt(load))] * len(opening.day),
        )
        self._queue = PriorityQueue(opening, crews, rule, self._measures, _TOLERANCE, _NODES)
        self._is_wait = np.array([measure.deadline == math.inf for measure in self._measures])
        self._empty = ClassTrial(self._queue.start(EMPTY)[1], np.zeros((0, len(self._measures))), {})

    def after(self, last: ClassTrial | None, row: int, servers: int) -> ClassTrial:
        """Try a crew in the period that follows `last`, or in the first."""
        last = last or self._empty
        step = self._queue.step(last.states, row, servers, True)
        tallies = step.tallies[:, :, ALL_DAYS]
        tallies[1 : len(last.tallies) + 1] += last.tallies[: len(tallies) - 1]
        final, states = tallies.copy(), step.states
        closes = not self._opening.cyclic and row + 1 == len(self._opening.arrivals)
        for later in range(1, self._queue.reach + _MOST_PERIODS):
            ahead = self._queue.step(states, row + closes, servers, False)
            added, states = ahead.tallies[later:, :, ALL_DAYS], ahead.states
            final[: len(added)] += added
            if (
                later >= self._queue.reach
                and added[:, self._is_wait].sum() <= _SETTLED * final[:, self._is_wait].sum()
            ):
                break
        figures = {row - age: self._figures(row - age, each) for age, each in enumerate(final[: row + 1])}
        return ClassTrial(step.states, tallies, figures)

    def _figures(self, row: int, measured: Floats) -> dict[tuple[int | None, str], float]:
        index, values, figures = row % len(self._opening.arrivals), measured.tolist(), {}
        for goal in self._goals:
            if goal.weights[index]:
                terms = self._sums[tally_of(goal.group, RANKED[goal.name])]
                tally = sum(weights[index] * values[self._measures.index(m)] for m, weights in terms.items())
                figures[goal.group, goal.name] = {
                    "service_level": 1 - tally,
                    "mean_wait": tally,
                    "abandon_probability": tally * self._opening.abandon_rate,
                }[goal.name]
        return figures
