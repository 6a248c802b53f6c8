"""The approximate evaluation, for searches and for a forecast's error: Pade steps on a graded grid.

The queue is carried forward here, for all factors of the error at once, and `backward` finds what becomes of
those who wait. One number, the fineness, scales the grid, the steps and both quadratures. The constants that
it scales were chosen by comparison with the exact evaluation. Rates are per period.
"""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats, Integers
from ..model.demand import Demand
from . import cycles, kernels
from .backward import Backlog, Deadlines, MeanWaits, Places, more_steps
from .figures import BUSY, LATE, OVERTIME, PRESENT, TALLIES, WAIT, WAITS
from .grid import Grid
from .period import finishing_times
from .quadrature import ALL_DAYS, scenarios
from .queue import Rates

# What is kept of a group of queues: the first three are weighted by days, and the rest by arrivals.
# FOUND is the average over the period. The queues at the times that `Deadlines` asks for follow it.
START, END, AVERAGE, FOUND = range(4)

_FEW_ARRIVALS = 1e-3  # of the busiest period's, or of ten
_FEWEST_ARRIVALS = 1e-5  # that leave digits in the difference which they make to the queue


class Carried(NamedTuple):
    """Queues that have been through one period."""

    rates: Rates
    queues: Floats  # at its end
    mixed: Floats  # by group, by START, END and so on, and by cell
    backlog: Backlog


class Approximation:
    """The steps of which a pass through one opening is made. Rows count on round a cycle.

    Queues are arrays with a row for each factor of the error, and then a group is a view of the factors. Or
    they have several rows together for each factor, and then a group is one of those over all the factors.
    """

    def __init__(
        self, opening: Demand, fineness: float, figures: Collection[str] | None = None, views: bool = False
    ) -> None:
        """Only the named `figures` need be right, or by default all. `views` adds the quiet and busy day."""
        self.opening, self.count, self.accuracy = opening, len(opening.arrivals), 1e-5 / fineness**3
        self._arrivals, self._abandon = opening.arrivals.tolist(), opening.abandon_rate * opening.period
        self._service = (opening.period / opening.service_time).tolist()
        self._finishing, self._surges = finishing_times(opening), _surges(opening)
        self._ends_day = np.append(np.diff(opening.day) != 0, opening.cyclic).tolist()
        self._more_steps = more_steps(fineness)
        self._few = _FEW_ARRIVALS * max(*self._arrivals, 10)

        has_level = "within" in opening.targets and (figures is None or "service_level" in figures)
        within = opening.targets["within"] / opening.period if has_level else 0.0
        self.reach = math.ceil(within)  # the later periods in which a deadline can fall
        # The places from which service may just start in time are kept together, if they are not too many.
        head = min(1.5 * within * max(self._arrivals), 300 * fineness)
        self.grid = Grid(0.35 / fineness, 32 * round(head / 32))
        places, events = (
            Places(self.grid, opening.hand_over, fineness),
            2 * (max(self._arrivals) + max(self._service)),
        )
        self._deadlines = Deadlines(places, within, events, 1.6 if views else 0.5) if has_level else None
        self._times = np.array([*(self._deadlines.times if self._deadlines else ()), 1.0])
        self.waits = MeanWaits(places, self.accuracy * self._few)
        self.has_waits = figures is None or not {"mean_wait", "abandon_probability"}.isdisjoint(figures)

        rule = scenarios(opening, fineness, views)
        self.factors, self.weights = np.array(rule.factors), rule.weights.sum(axis=1)
        self._views = rule.weights.argmax(axis=1).astype(np.int32)
        self._volumes = self.factors @ rule.weights
        by_arrivals = self.weights * self.factors / self._volumes[self._views]
        # A rare day needs few digits, and the steps have order 7.
        importance = np.minimum(np.maximum(self.weights, by_arrivals) / rule.weights[:, ALL_DAYS].max(), 1)
        effort, tolerances = math.sqrt(fineness) * importance ** (1 / 7), self.accuracy / 100 / importance
        self._columns = np.array(
            [self.factors, effort, np.minimum(tolerances, 1e-4), self.weights, by_arrivals]
        )

    def rates(self, row: int, servers: int) -> Rates:
        """The rates in this row's period, on a day without error."""
        index = row % self.count
        return Rates(self._arrivals[index], self._service[index], self._abandon, servers)

    def ahead(self, row: int, crews: Sequence[int]) -> list[Rates]:
        """The rates of the later periods in which a deadline of this row can fall."""
        end = row + self.reach + 1 if self.opening.cyclic else min(row + self.reach + 1, self.count)
        return [self.rates(later, crews[later % self.count]) for later in range(row + 1, end)]

    def next_crew(self, row: int, crews: Sequence[int]) -> int | None:
        """The crew after this row's, or None at closing."""
        return crews[(row + 1) % self.count] if self.opening.cyclic or row + 1 < self.count else None

    def every_factor(self, queues: Floats) -> Floats:
        """The same queues for each factor."""
        return np.tile(queues, (len(self.factors), 1))

    def recrewed(self, queues: Floats, before: int, after: int) -> Floats:
        """The queues just after a change of crew."""
        return self.grid.recrewed(queues, before, after, self.opening.hand_over)

    def carry(self, row: int, queues: Floats, servers: int, for_figures: bool = True) -> Carried:
        """Take the queues through this period.

        A new day's factor is independent of the last, so each factor starts it from the mixed queue.
        """
        rates, each = self.rates(row, servers), len(queues) // len(self.factors)
        groups = (self._views[:, None] + np.arange(each, dtype=np.int32)).ravel()
        columns = self._columns.copy()
        columns[0] *= rates.arrival
        # The steps grow with the standard deviations by which the queue can move.
        capacity = rates.service * min(servers, queues.shape[1] + rates.arrival)
        surge = (columns[0] - capacity) ** 2 / (columns[0] + (capacity + 1))
        columns[1] *= 2 + np.maximum(surge, self._surges[row % self.count]) ** 0.25
        columns[1] += self._more_steps
        columns = columns.repeat(each, axis=1)
        after, mixed = self._advance(queues, rates, self._times[0 if for_figures else -1 :], groups, columns)

        arrivals = max(rates.arrival, _FEWEST_ARRIVALS)
        at_end, scale = mixed[:, END, servers:], 1 / (arrivals * self._volumes[:, None])
        at_start = mixed[:, START, servers:].copy()
        is_few = for_figures and self.has_waits and rates.arrival < self._least_arrivals(at_start)
        if is_few and rates.arrival:
            # The backlog's difference would lose its digits, so it is taken between twins of each queue.
            columns = columns.repeat(2, axis=1)
            columns[0, ::2], columns[0, 1::2] = self.factors.repeat(each) * arrivals, 0
            columns[2] *= min(arrivals, 1)
            columns[3, 1::2] *= -1
            _, twins = self._advance(queues.repeat(2, 0), rates, self._times[-1:], groups.repeat(2), columns)
            at_end = twins[:, END, servers:]
        backlog = Backlog(rates, at_start, at_end * (scale * bool(rates.arrival)), scale * (not is_few))
        if len(self.factors) > 1 and self._ends_day[row % self.count]:
            after = self.every_factor(mixed[:each, END])
        return Carried(rates, after, mixed, backlog)

    def _least_arrivals(self, at_start: Floats) -> float:
        """The fewest arrivals that stand out from this backlog, and from the errors of the busiest period."""
        return max(float((np.abs(at_start) @ self.grid.places[: at_start.shape[1]]).max()), self._few)

    def _advance(
        self, queues: Floats, rates: Rates, times: Floats, groups: Integers, columns: Floats
    ) -> tuple[Floats, Floats]:
        """Call the kernel, with more cells than the queues can reach.

        `columns` has each queue's arrivals, steps, tolerance, and weights by days and by arrivals.
        """
        arrival, (_, service, abandon, servers) = float(columns[0].max()), rates
        last = queues.shape[1] - 1
        cells = int(max(last, min(arrival / service, last + arrival)))  # the mean, if no one had to wait
        cells += 8 * math.isqrt(cells) + 16
        if cells > servers:
            place = float(self.grid.places[max(last - servers, 0)])
            leaving = rates.capacity + abandon * place
            place += 2 * max(arrival - leaving, 0) + 7 * math.sqrt(arrival + leaving) + 25
            cells = servers + self.grid.cells(place)
        after, mixed, used = kernels.active.advance(
            self.grid.places, queues.T, columns[0], service, abandon, servers, times, columns[1], columns[2],
            groups, columns[3:].T, cells, int(groups.max()) + 1,
        )  # fmt: skip
        return after.T[:, :used], mixed.T[:, :, :used]

    def tallies(self, carried: Carried, ahead: Sequence[Rates]) -> Floats:
        """Each group's tallies, without overtime. The mean wait is that if the period's crew stays on."""
        rates, mixed = carried.rates, carried.mixed
        tallies, numbers = np.zeros((len(mixed), TALLIES)), self.grid.numbers(rates.servers, mixed.shape[2])
        found = mixed[:, FOUND, rates.servers :]
        tallies[:, PRESENT] = mixed[:, AVERAGE] @ numbers
        tallies[:, BUSY] = mixed[:, AVERAGE] @ np.minimum(numbers, rates.servers)
        tallies[:, WAITS], tallies[:, LATE] = found.sum(axis=1), self.late(carried, ahead)
        if self.has_waits:
            tallies[:, WAIT] = self.waits.staying_on(rates, found) * self.opening.period
        return tallies

    def late(self, carried: Carried, ahead: Sequence[Rates]) -> Floats:
        """Each group's share who are late, given the later periods' rates. The last of those stays on."""
        found = carried.mixed[:, FOUND:, carried.rates.servers :]
        return (
            self._deadlines.late(found, [carried.rates, *ahead]) if self._deadlines else np.zeros(len(found))
        )

    def overtime(self, row: int, carried: Carried, next_crew: int | None) -> Floats:
        """Each group's overtime that begins at the end of this period. None stands for closing."""
        rates, end = carried.rates, carried.mixed[:, END]
        servers = rates.servers
        if not servers or (next_crew is not None and (next_crew >= servers or self.opening.hand_over)):
            return np.zeros(len(end))
        numbers = self.grid.numbers(servers, end.shape[1])
        if next_crew is None:  # Some who wait at closing give up instead.
            numbers[servers:] -= rates.abandon * self.waits.total(rates, len(numbers[servers:]))
            return end @ numbers * (self.opening.period / rates.service)
        finishing = self._finishing[(row + 1) % self.count]
        return end @ np.minimum(numbers, servers) * ((1 - next_crew / servers) * finishing)

    def forward(self, crews: Sequence[int], start: Floats, for_figures: bool = True) -> Iterator[Carried]:
        """Each period in turn, from this queue on the cells of the last crew."""
        queues = self.every_factor(start)
        for row, crew in enumerate(crews):
            carried = self.carry(row, self.recrewed(queues, crews[row - 1], crew), crew, for_figures)
            queues = carried.queues
            yield carried

    def steady_queue(self, crews: Sequence[int], guess: Floats | None, progress: bool) -> Floats:
        """The queue over all days with which the opening starts, on the cells of its last crew."""
        if not self.opening.cyclic:
            return np.ones(1)

        def lap(queue: Floats) -> Floats:
            return np.asarray(deque(self.forward(crews, queue, False), 1)[0].mixed[ALL_DAYS, END])

        start = np.ones(1) if guess is None else guess
        return cycles.fixed_point(self.opening, crews, lap, start, self.accuracy, progress)

    def summed(
        self, crews: Sequence[int], periods: Iterable[Carried], at: Callable[[int], None], room: float = 0
    ) -> tuple[Floats, Floats | None]:
        """The tallies of a forward pass by row, tally and view, and any excess of `MeanWaits.of_opening`."""
        tallies, backlogs = np.zeros((self.count, TALLIES, len(self._volumes))), []
        for row, carried in enumerate(periods):
            at(row)
            tallies[row] = self.tallies(carried, self.ahead(row, crews)).T
            tallies[row, OVERTIME] = self.overtime(row, carried, self.next_crew(row, crews))
            backlogs.append(carried.backlog)
        if not self.has_waits:
            return tallies, None
        added, excess = self.waits.of_opening(backlogs, self.opening.cyclic, room)
        tallies[:, WAIT] += added * self.opening.period
        return tallies, excess


def _surges(opening: Demand) -> list[float]:
    """The square of the standard deviations by which the queue moves in each period, if no one waits."""
    services = (opening.period / opening.service_time).tolist()
    mean, surges = 0.0, []
    for arrivals, service in zip(opening.arrivals.tolist(), services, strict=True):
        change = (arrivals / service - mean) * -math.expm1(-service)
        surges.append(change**2 / (mean + abs(change) + 1) / max(service, 1))
        mean += change
    return surges
