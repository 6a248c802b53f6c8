"""The queue with priority classes, taken through the periods by the kernel in fortran/priorities/.

The number present does not depend on the order of service. Beside it the kernel carries the place that an
arrival of each class would get, and cohorts: the arrivals of earlier periods who still wait.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._base.backend import core
from ..._base.frozen import Floats, Integers
from ..._base.progress import report
from ..model.demand import Demand
from .quadrature import ALL_DAYS, Scenarios, arrival_times, legendre
from .queue import QueueDistribution

ARRIVAL_ERROR = 1e-7  # the most that integrating over the time of arrival adds to the error of a share

_ARRIVING_AT, _ARRIVING_UNTIL, _LEFT_WAITING = 1, 2, 3  # the kinds of cohort in ahead.f90
_PANEL = 4000  # the mean number of steps in an interval that has its own Gauss rule


class Measure(NamedTuple):
    """The share of a class who do not start by a deadline or, if that is infinite, their mean wait."""

    group: int
    deadline: float


class State(NamedTuple):
    """Where things stand between two periods, in one scenario of the forecast's error."""

    first: int  # `p[i]` is the probability that `first + i` are present
    p: Floats
    table: Floats  # a row for each place; a column for each class's next arrival, and then for each cohort
    labels: Integers  # of the columns, rising for the classes and negative; period.f90 explains the others
    servers: int
    error: float  # bounds the error of any share so far


class Step(NamedTuple):
    """What one period leads to."""

    states: list[State]  # in each scenario
    tallies: Floats  # [age, measure, view] is what it adds to a measure of the period so long before
    present: float  # the mean number at its end, over all days


class Recipe(NamedTuple):
    """The cohorts that each period makes of its arrivals, as `advance` in gateway.f90 takes them."""

    moments: Floats
    integers: Integers
    reals: Floats


class PriorityQueue:
    """An opening under given crews. Rows count on past its end: round a cycle, or with no more arrivals."""

    def __init__(
        self,
        opening: Demand,
        servers: Sequence[int],
        rule: Scenarios,
        measures: Sequence[Measure],
        tolerance: float,
        nodes: float = 1.0,
    ) -> None:
        """`tolerance` is for each truncation. `nodes` scales the Gauss rules over the time of arrival."""
        self.opening, self.measures, self.views = opening, measures, rule.weights.shape[1]
        self._servers, self._factors, self._chances = (
            servers,
            np.array(rule.factors),
            rule.weights[:, ALL_DAYS],
        )
        shares = np.array([np.zeros(len(servers)), *(each.share for each in opening.classes)]).cumsum(axis=0)
        rates = opening.arrivals / opening.period / np.where(shares[-1] > 0, shares[-1], 1)
        self._arrivals = np.vstack([(shares * rates).T, np.zeros(len(shares))])  # of classes 1 to k
        self._service = (1 / opening.service_time).tolist()
        self._ends_day = np.append(np.diff(opening.day) != 0, opening.cyclic).tolist()
        self._recipe = _recipe(measures, opening.period, self._speed(), nodes)
        self._store = np.empty(2**14)
        longest = max((each.deadline for each in measures if each.deadline < math.inf), default=0)
        self.reach = max(math.ceil(longest / opening.period), 1)  # later periods in which a deadline can fall

        by_arrivals = rule.weights * self._factors[:, None]
        self._weights = by_arrivals / by_arrivals.sum(axis=0)  # of a tally, by scenario and view
        # A rare day needs few digits.
        rarity = 1 / (len(self._factors) * self._weights.max(axis=1))
        self._tolerances = np.minimum(tolerance * np.maximum(rarity, 1), max(tolerance, 1e-4)).tolist()

    def crew(self, row: int) -> int:
        """The servers in this row. After closing, the last crew stays."""
        return self._servers[self._index(row)]

    def step(self, states: list[State], row: int, servers: int, tallying: bool) -> Step:
        """Go through a period. Its own arrivals are followed only if `tallying`."""
        opening, index = self.opening, self._index(row)
        arrivals = self._arrivals[index if opening.cyclic or row == index else -1]
        period = self._service[index], opening.abandon_rate, servers, states[0].servers, opening.hand_over
        shape = len(self.measures), max(self._oldest(state) for state in states) + 2
        after, tallies, present = [], np.zeros((*shape[::-1], self.views)), 0.0
        for k, state in enumerate(states):
            arguments = *state[:4], *self._recipe, arrivals * self._factors[k], *period, tallying
            while True:
                sizes, labels, own, mean, error = core.priorities.advance(
                    *arguments, self._tolerances[k], *shape, self._store
                )
                first, count, places, columns = sizes.tolist()
                if (size := count + places * columns) <= len(self._store):
                    break
                self._store = np.empty(4 * size)
            kept = self._store[:size].copy()
            table = kept[count:].reshape((places, columns), order="F")
            after.append(State(first, kept[:count], table, labels[:columns], servers, state.error + error))
            tallies += own.T[:, :, None] * self._weights[k]
            present += mean * self._chances[k]
        ends_day = len(states) > 1 and self._ends_day[index]
        return Step(self._next_day(after) if ends_day else after, tallies, present)

    def start(self, queue: QueueDistribution, earliest: int = 0) -> tuple[int, list[State]]:
        """A row from which to tally, and the states there, given the queue before the first row.

        A cycle's queue does not say who waits in which class. The truth lies between all being less urgent
        than an arrival and all being ahead of it, so both are run until they agree.
        """
        classes, servers = len(self.opening.classes), self.crew(-1) if self.opening.cyclic else 0
        waiting = np.append(np.zeros(queue.first), queue.p)[servers:]
        longest = np.zeros((max(len(waiting), 1), classes), order="F")
        longest[: len(waiting)] = waiting[:, None]
        shortest = longest.copy("F")
        shortest[1:, :-1], shortest[0, :-1] = 0, waiting.sum()
        labels = np.arange(-classes, 0, dtype=np.int32)
        low, high = (
            [State(queue.first, queue.p, table, labels, servers, queue.error)] * len(self._factors)
            for table in (shortest, longest)
        )
        row, gaps = 0, list(map(_gap, low, high))
        while any(gap > each.error for gap, each in zip(gaps, low, strict=True)):
            low, high = (self.step(states, row, self.crew(row), False).states for states in (low, high))
            report(f"steady state of the classes: period {row + 1:,}")
            row, gaps = row + 1, list(map(_gap, low, high))
        low = [each._replace(error=each.error + gap) for each, gap in zip(low, gaps, strict=True)]
        for later in range(row, earliest):
            low = self.step(low, later, self.crew(later), False).states
        return max(row, earliest), low

    def error(self, states: list[State]) -> float:
        """A bound on the error of any share so far, over all days."""
        return float(self._weights[:, ALL_DAYS] @ [state.error for state in states])

    def cohorts(self, states: list[State]) -> set[tuple[int, int]]:
        """The age and the measure of each cohort that is still being followed."""
        made, measure = self._recipe.integers.shape[1], self._recipe.integers[0].tolist()
        labels = {label for state in states for label in state.labels.tolist() if label >= 0}
        return {(label // made, measure[label % made] - 1) for label in labels}

    def _oldest(self, state: State) -> int:
        """The age of the oldest cohort, which has the greatest label, or -1 if there is none."""
        return max(int(state.labels.max()) // self._recipe.integers.shape[1], -1)

    def _next_day(self, states: list[State]) -> list[State]:
        """The states in which a day's scenarios start, given those in which the last day's ended.

        The new factor is independent of the last, so each starts from their mixture. Cohorts are mixed by
        their arrivals, and scaled so that a scenario's weight by arrivals counts them by its probability.
        The quiet and the busy day, which have no weight, keep their own cohorts.
        """
        chances, classes = self._chances, len(self.opening.classes)
        first, end = min(each.first for each in states), max(each.first + len(each.p) for each in states)
        labels = np.unique(np.concatenate([each.labels for each in states]))
        p, table = np.zeros(end - first), np.zeros((max(len(each.table) for each in states), len(labels)))
        for state, chance, weight in zip(states, chances, self._weights[:, ALL_DAYS], strict=True):
            p[state.first - first :][: len(state.p)] += chance * state.p
            columns = np.searchsorted(labels, state.labels)
            table[: len(state.table), columns] += state.table * np.where(state.labels < 0, chance, weight)
        error = float(chances @ [each.error for each in states])
        mixed = []
        for state, chance, factor in zip(states, chances, self._factors, strict=True):
            own = np.asfortranarray(table * np.where(labels < 0, 1, (chances @ self._factors) / factor))
            if not chance:
                own[:, classes:] = 0
                columns = np.searchsorted(labels, state.labels[classes:])
                own[: len(state.table), columns] = state.table[:, classes:]
            mixed.append(State(first, p, own, labels, state.servers, error))
        return mixed

    def _index(self, row: int) -> int:
        return row % len(self._servers) if self.opening.cyclic else min(row, len(self._servers) - 1)

    def _speed(self) -> float:
        """A bound on the rate of events, in the queue and for one who waits.

        Those who wait are fewer than a Poisson number of mean arrival rate / abandon rate, but for those who
        were handed over.
        """
        opening, arrival = self.opening, float(self._arrivals.max() * self._factors.max())
        abandon, most = opening.abandon_rate, max(self._servers)
        giving_up = arrival + 7 * math.sqrt(arrival * abandon) + 20 * abandon if abandon else 0
        return arrival + most * max(*self._service, abandon * opening.hand_over) + giving_up


def _gap(low: State, high: State) -> float:
    """The greatest total variation distance between two states' places for an arrival of one class."""
    difference = np.zeros((max(len(low.table), len(high.table)), low.table.shape[1]))
    difference[: len(low.table)] = low.table
    difference[: len(high.table)] -= high.table
    return float(np.abs(difference).sum(axis=0).max()) / 2


def _recipe(measures: Sequence[Measure], length: float, speed: float, nodes: float) -> Recipe:
    """The cohorts that give these measures, in periods of this length.

    Arrivals whose deadline falls in their own period meet the same rates, so they form one cohort. Each later
    one has its own deadline, and the time of arrival is integrated over by Gauss rules. The deadlines of each
    rule's interval fall in a single period, so that its integrand is smooth.
    """
    cohorts = []  # the moment, measure, class, kind, weight and deadline of each
    for number, (group, deadline) in enumerate(measures, 1):
        if deadline == math.inf:
            cohorts.append((length, number, group + 1, _LEFT_WAITING, 0.0, deadline))
            continue
        until = max(length - deadline, 0.0)
        cohorts.append((until, number, group + 1, _ARRIVING_UNTIL, 0.0, deadline))
        for begin, end in pairwise(sorted({until, length - deadline % length, length})):
            steps = 3 * speed * (end - begin)  # of the queue until an arrival, and of its wait in two periods
            panels = math.ceil(steps / _PANEL)
            span, proven = (end - begin) / panels, len(arrival_times(steps / panels, ARRIVAL_ERROR)[0])
            times, _, weights = legendre(max(math.ceil(nodes * proven), 3))
            cohorts += [
                (
                    begin + span * (panel + time),
                    number,
                    group + 1,
                    _ARRIVING_AT,
                    weight * span / length,
                    deadline,
                )
                for panel in range(panels)
                for time, weight in zip(times, weights, strict=True)
            ]
    table = np.array(sorted(cohorts)).T
    moments = np.unique([0, *table[0], length])
    integers = np.vstack([table[1:4], np.searchsorted(moments, table[0])])
    return Recipe(moments, np.asfortranarray(integers, np.int32), np.asfortranarray(table[4:]))
