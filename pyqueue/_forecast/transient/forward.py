"""The forward pass: takes the periods in order, in every scenario of the forecast's error."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from ..._base.frozen import Floats
from ..model.demand import Demand
from .figures import OVERTIME, PRESENT, TALLIES, WAIT, Correction
from .period import Options, Period, State, closing_overtime, crew_changed
from .quadrature import ALL_DAYS, Scenarios
from .queue import EMPTY, QueueDistribution, Rates, carried, mixture
from .waiting import entering, leaving

_T = TypeVar("_T")

_WORTH_THREADS = 1e6  # states times steps, in each scenario


class Step(NamedTuple):
    """A period under some crew, and what that adds to the tallies of it and of earlier periods, by row."""

    row: int
    servers: int
    periods: list[Period]
    additions: dict[int, Floats]


class ForwardPass:
    """The periods of one opening, from a given start. Rows count on, so that a cycle can be taken again.

    `tallies[row, tally, view]` holds what each period has so far, in each view of the scenarios.
    """

    def __init__(
        self,
        demand: Demand,
        options: Options,
        scenarios: Scenarios,
        rows: int,
        start: QueueDistribution = EMPTY,
        servers: int = 0,
    ) -> None:
        self.demand, self.scenarios, self.options = demand, scenarios, options
        self.states = [State(start, servers)] * len(scenarios.factors)
        self.tallies = np.zeros((rows, TALLIES, scenarios.weights.shape[1]))
        by_arrivals = scenarios.weights * np.array(scenarios.factors)[:, None]
        self._weights = np.repeat(scenarios.weights[:, None, :], TALLIES, axis=1)
        self._weights[:, :PRESENT] = (by_arrivals / by_arrivals.sum(axis=0))[:, None, :]
        self._ends_day = np.append(np.diff(demand.day) != 0, demand.cyclic).tolist()
        self._arrival = (demand.arrivals / demand.period).tolist()
        self._service = (1 / demand.service_time).tolist()
        self._finishing = finishing_times(demand)

    def rates(self, row: int, servers: int, factor: float = 1.0) -> Rates:
        """The rates in this row's period, with its arrivals multiplied by the factor."""
        index = row % len(self._arrival)
        return Rates(factor * self._arrival[index], self._service[index], self.demand.abandon_rate, servers)

    def queue(self) -> QueueDistribution:
        """The queue as it stands, over all days."""
        return mixture([state.queue for state in self.states], self.scenarios.weights[:, ALL_DAYS].tolist())

    def trial(self, row: int, servers: int) -> Step:
        """Try a crew in the next period, without going on."""
        states, factors = self.states, self.scenarios.factors
        finishing = self._finishing[row % len(self._finishing)]
        periods = self._each(
            lambda k: Period(states[k], row, self.rates(row, servers, factors[k]), finishing, self.options),
            row,
        )
        additions = self._weighed([period.corrections for period in periods])
        own = np.array([period.tallies for period in periods])
        additions[row] = (own[:, :, None] * self._weights).sum(axis=0)
        return Step(row, servers, periods, additions)

    def accept(self, trial: Step, later: Rates) -> None:
        """Go on to the end of the trial's period. `later` is as for `Period.finish`."""
        ends = self._each(lambda k: trial.periods[k].finish(later), trial.row)
        self._add(trial.additions)
        self._add(self._weighed([corrections for _, corrections in ends]))
        self._go_on([state for state, _ in ends], trial.row)

    def carry_queue(self, row: int, servers: int) -> None:
        """Go through a period with the queue alone, and tally nothing."""

        def through(k: int) -> State:
            queue = crew_changed(self.states[k].queue, self.states[k].servers, servers, self.options)
            rates = self.rates(row, servers, self.scenarios.factors[k])
            return State(carried(queue, rates, self.options.length, self.options.tolerance)[0], servers)

        self._go_on(self._each(through, row), row)

    def carry_cohorts(self, row: int, servers: int) -> None:
        """Go through a period with the cohorts alone, to complete the tallies of earlier periods."""
        rates, corrections = self.rates(row, servers), []
        for k, state in enumerate(self.states):
            cohorts, at_start = entering(state.cohorts, state.servers, rates, self.options.hand_over)
            cohorts, at_end = leaving(cohorts, rates, self.options.length, self.options.tolerance)
            self.states[k] = State(state.queue, servers, tuple(cohorts))
            corrections.append(at_start + at_end)
        self._add(self._weighed(corrections))

    def close(self) -> None:
        """End the opening: the last crew stays until the queue is empty."""
        row, servers = len(self.tallies) - 1, self.states[0].servers
        rates = self.rates(row, servers)
        if servers:
            overtimes = [closing_overtime(state.queue, rates) for state in self.states]
            self._add(self._weighed([[(row, OVERTIME, overtime)] for overtime in overtimes]))
        elif not rates.abandon:
            stranded = {
                cohort.row for state in self.states for cohort in state.cohorts if cohort.time_left is None
            }
            self.tallies[list(stranded), WAIT] = math.inf

    def _go_on(self, states: list[State], row: int) -> None:
        """A new day's factor is independent of the last, so each scenario starts it from the mixed queue."""
        self.states = states
        if len(states) > 1 and self._ends_day[row % len(self._ends_day)]:
            queue = self.queue().trimmed(self.options.tolerance)
            self.states = [state._replace(queue=queue) for state in states]

    def _weighed(self, by_scenario: Sequence[list[Correction]]) -> dict[int, Floats]:
        amounts: dict[int, Floats] = {}
        for k, corrections in enumerate(by_scenario):
            for row, tally, amount in corrections:
                if row not in amounts:
                    amounts[row] = np.zeros(self._weights.shape[:2])
                amounts[row][k, tally] += amount
        return {row: (each[:, :, None] * self._weights).sum(axis=0) for row, each in amounts.items()}

    def _add(self, additions: dict[int, Floats]) -> None:
        for row, addition in additions.items():
            self.tallies[row] += addition

    def _each(self, work: Callable[[int], _T], row: int) -> list[_T]:
        """Do the work for each scenario, in threads if most of the time will be spent in the kernels."""
        count, state = len(self.states), self.states[len(self.states) // 2]
        steps = self.rates(row, state.servers).events(state.queue.last) * self.options.length
        if count == 1 or steps * len(state.queue.p) < _WORTH_THREADS:
            return [work(k) for k in range(count)]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return list(pool.map(work, range(count)))


def finishing_times(demand: Demand) -> list[float]:
    """The mean rest of a service that is in progress at each period's start, as the service time changes."""
    means = demand.service_time
    ends = -np.expm1(-demand.period / means)  # the probability that it ends within the period
    following = float(means[-1])
    if demand.cyclic:
        with np.errstate(under="ignore"):
            ends_there = ends * np.append(1.0, (1 - ends[:-1]).cumprod())
        following = float(ends_there @ means / ends_there.sum())
    times = []
    for mean, end in zip(means[::-1].tolist(), ends[::-1].tolist(), strict=True):
        following += end * (mean - following)
        times.append(following)
    return times[::-1]
