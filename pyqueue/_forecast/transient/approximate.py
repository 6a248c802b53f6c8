"""The approximate evaluation, for searches and for a forecast's error: Pade steps on a graded grid.

The queue is carried forward for all factors of the error at once. What becomes of an arrival who finds a
given place does not depend on the factor, so it is worked out once, backward from the later crews.
One number, the fineness, scales the grid, the steps and both quadratures. Time is in periods here.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats
from ..model.demand import Demand
from . import cycles, kernels
from .figures import BUSY, LATE, OVERTIME, PRESENT, TALLIES, WAIT, WAITS
from .grid import Grid, means
from .period import finishing_times
from .quadrature import ALL_DAYS, legendre, scenarios
from .queue import Rates

# What is kept of a group of queues: the first three are weighted by days, and the rest by arrivals.
# FOUND is the average over the period. The queues at the `Deadlines`' times of arrival follow it.
START, END, AVERAGE, FOUND = range(4)

_FEW_ARRIVALS = 1e-3  # of the busiest period's, or of ten
_FEWEST_ARRIVALS = 1e-5  # that leave digits in the difference which they make to the queue
_STRANDED = 1e-10  # the share of a period's arrivals whose endless wait counts


class Carried(NamedTuple):
    """Groups of queues that have been through one period. Each array has a row for each group.

    The period's arrivals who wait at its end are all who wait then, less those who did at its start and
    still do. `older` and `waiting` are the distributions of the number waiting, at the start and at the end,
    to be used in that difference. They are divided by the number of arrivals.
    """

    rates: Rates
    mixed: Floats  # by group, by START, END and so on, and by cell
    older: Floats
    waiting: Floats

    def for_mean_waits(self) -> "Carried":
        """A copy of only what `Approximation.corrections` reads."""
        return self._replace(mixed=self.mixed[:, : START + 1].copy())


class Deadlines(NamedTuple):
    """A Gauss rule over the times of arrival whose deadline falls this many periods later."""

    periods: int
    times: Floats
    weights: Floats


class Approximation:
    """The steps of which a pass through one opening is made. Rows count on round a cycle.

    Queues are arrays with a row for each factor of the error, or with several together for each factor.
    """

    def __init__(
        self, opening: Demand, fineness: float, figures: Collection[str] | None = None, views: bool = False
    ) -> None:
        """Only the named `figures` need be right, or by default all. `views` adds the quiet and busy day."""
        self.opening, self.count = opening, len(opening.arrivals)
        self.accuracy = 1e-5 / fineness**3
        self.rule = scenarios(opening, fineness, views)
        self.has_waits = figures is None or not {"mean_wait", "abandon_probability"}.isdisjoint(figures)
        has_level = "within" in opening.targets and (figures is None or "service_level" in figures)
        self._within = opening.targets["within"] / opening.period if has_level else None
        self.reach = math.ceil(self._within or 0)  # the later periods in which a deadline can fall
        # The places from which service may just start in time are kept together, if they are not too many.
        in_time = min(1.5 * (self._within or 0) * float(opening.arrivals.max()), 300 * fineness)
        self.grid = Grid(0.35 / fineness, 32 * round(in_time / 32))
        self._fineness, self._abandon = fineness, opening.abandon_rate * opening.period
        self._arrivals = opening.arrivals.tolist()
        self._service = (opening.period / opening.service_time).tolist()
        self._finishing = [time / opening.period for time in finishing_times(opening)]
        self._ends_day = np.append(np.diff(opening.day) != 0, opening.cyclic).tolist()
        self._surges = _surges(opening)
        self._few = _FEW_ARRIVALS * max(*self._arrivals, 10)
        self._deadlines = self._deadline_rules(1.6 if views else 0.5)
        self._times = np.concatenate([*(rule.times for rule in self._deadlines), [1.0]])

        self.factors, self.weights = np.array(self.rule.factors), self.rule.weights.sum(axis=1)
        self._views = self.rule.weights.argmax(axis=1).astype(np.int32)
        self._volumes = self.factors @ self.rule.weights
        self._most = float(self.factors.max())
        by_arrivals = self.weights * self.factors / self._volumes[self._views]
        self._weightings = np.array([self.weights, by_arrivals])
        # A rare day needs few digits, and the method has order 7.
        importance = np.minimum(self._weightings.max(axis=0) / self.rule.weights[:, ALL_DAYS].max(), 1)
        self._effort = math.sqrt(fineness) * importance ** (1 / 7)
        self._tolerances = np.minimum(self.accuracy / 100 / importance, 1e-4)

    def _deadline_rules(self, care: float) -> list[Deadlines]:
        """The deadlines of each rule fall in a single period, so that its integrand is smooth.

        After a great change of crew it still has fronts. A search can do with less `care` for those.
        """
        within, rules = self._within or 0.0, []
        edge, events = 1 - within % 1, 2 * max(self._arrivals) + 2 * max(self._service)
        for periods, begin, span in (int(within), 0.0, edge), (int(within) + 1, edge, 1 - edge):
            if periods and span > 1e-12:
                nodes = 0.6 + 3 * math.sqrt(span) + care * min(span**1.25 * math.sqrt(events), 60)
                nodes = math.ceil(nodes * math.sqrt(self._fineness)) + math.ceil(self._fineness) - 1
                times, _, weights = legendre(nodes)
                rules.append(Deadlines(periods, begin + span * times, span * weights))
        return rules

    def rates(self, row: int, servers: int) -> Rates:
        """The rates in this row's period, on a day without error."""
        return Rates(
            self._arrivals[row % self.count], self._service[row % self.count], self._abandon, servers
        )

    def ahead(self, row: int, crews: Sequence[int]) -> list[Rates]:
        """The rates of the later periods in which a deadline of this row can fall."""
        end = row + self.reach + 1 if self.opening.cyclic else min(row + self.reach + 1, self.count)
        return [self.rates(later, crews[later % self.count]) for later in range(row + 1, end)]

    # Forward: the queue.

    def every_factor(self, queues: Floats) -> Floats:
        """The same queues for each factor."""
        return np.tile(queues, (len(self.factors), 1))

    def recrewed(self, queues: Floats, before: int, after: int) -> Floats:
        """The queues just after a change of crew."""
        return self.grid.recrewed(queues, before, after, self.opening.hand_over)

    def carry(self, row: int, queues: Floats, servers: int, sampled: bool = True) -> tuple[Floats, Carried]:
        """The queues at the end of this period, and what is needed for its figures if it is `sampled`.

        A new day's factor is independent of the last, so each factor starts it from the mixed queue.
        """
        rates, each = self.rates(row, servers), len(queues) // len(self.factors)
        groups = (self._views[:, None] + np.arange(each, dtype=np.int32)).ravel()
        arrivals = self.factors * rates.arrival
        capacity = rates.service * min(servers, queues.shape[1] + rates.arrival)
        surge = np.maximum(
            (arrivals - capacity) ** 2 / (arrivals + (capacity + 1)), self._surges[row % self.count]
        )
        steps = self._effort * (2 + surge**0.25)
        columns = np.vstack([arrivals, steps, self._tolerances, self._weightings]).repeat(each, axis=1)
        after, mixed = self._advance(queues, rates, self._times[0 if sampled else -1 :], groups, columns)

        older = waiting = mixed[:, START, :0]
        if sampled and self.has_waits and rates.arrival >= self._few:
            volumes = rates.arrival * self._volumes[:, None]
            older, waiting = mixed[:, START, servers:] / volumes, mixed[:, END, servers:] / volumes
        elif sampled and self.has_waits and rates.arrival:
            # The difference would lose its digits, so it is taken from twin columns without arrivals.
            probe, columns = max(rates.arrival, _FEWEST_ARRIVALS), columns.repeat(2, axis=1)
            columns[0, ::2], columns[0, 1::2] = self.factors.repeat(each) * probe, 0
            columns[2] *= min(probe, 1)
            columns[3, 1::2] *= -1
            _, twins = self._advance(queues.repeat(2, 0), rates, self._times[-1:], groups.repeat(2), columns)
            waiting = twins[:, END, servers:] / (probe * self._volumes[:, None])
        if len(self.factors) > 1 and self._ends_day[row % self.count]:
            after = self.every_factor(mixed[:each, END])
        return after, Carried(rates, mixed, older, waiting)

    def _advance(
        self,
        queues: Floats,
        rates: Rates,
        times: Floats,
        groups: np.typing.NDArray[np.int32],
        columns: Floats,
    ) -> tuple[Floats, Floats]:
        """Call the kernel, with more cells than the queues can reach."""
        arrival, (_, service, abandon, servers) = self._most * rates.arrival, rates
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

    # The figures of one period.

    def tallies(self, carried: Carried, ahead: Sequence[Rates]) -> Floats:
        """Each group's tallies, without overtime. The mean wait is that if the period's crew stays on."""
        rates, mixed = carried.rates, carried.mixed
        tallies, numbers = np.zeros((len(mixed), TALLIES)), self.grid.numbers(rates.servers, mixed.shape[2])
        found = mixed[:, FOUND, rates.servers :]
        tallies[:, PRESENT] = mixed[:, AVERAGE] @ numbers
        tallies[:, BUSY] = mixed[:, AVERAGE] @ np.minimum(numbers, rates.servers)
        tallies[:, WAITS], tallies[:, LATE] = found.sum(axis=1), self.late(carried, ahead)
        if self.has_waits and (rates.capacity or rates.abandon):
            stages = self.grid.places[: found.shape[1]] + 1
            tallies[:, WAIT] = found @ (
                self.opening.period * stages / (rates.capacity + rates.abandon * stages)
            )
        elif self.has_waits:
            tallies[:, WAIT] = self.opening.period / 2 * tallies[:, WAITS]
        return tallies

    def overtime(self, row: int, carried: Carried, next_crew: int | None) -> Floats:
        """Each group's overtime that begins at the end of this period. None stands for closing."""
        rates, end = carried.rates, carried.mixed[:, END]
        servers = rates.servers
        if not servers or (next_crew is not None and (next_crew >= servers or self.opening.hand_over)):
            return np.zeros(len(end))
        numbers = self.grid.numbers(servers, end.shape[1])
        if next_crew is None:  # Some who wait at closing give up instead.
            numbers[servers:] -= rates.abandon * self._owed(rates, len(numbers[servers:]))
            return end @ numbers * (self.opening.period / rates.service)
        finishing = self._finishing[(row + 1) % self.count] * self.opening.period
        return end @ np.minimum(numbers, servers) * ((1 - next_crew / servers) * finishing)

    def late(self, carried: Carried, ahead: Sequence[Rates]) -> Floats:
        """Each group's share who are late, given the later periods' rates. The last of those stays on."""
        rates, within = carried.rates, self._within
        found = carried.mixed[:, FOUND:, rates.servers :]
        if within is None or not found.size:
            return np.zeros(len(found))
        periods = [rates, *ahead]
        crews, fastest = [each.servers for each in periods], max(each.capacity for each in periods)
        change = (max(crews) - min(crews)) * len(ahead)
        # No one is in time from beyond this place.
        moves = fastest * within + change
        furthest = (moves + 7 * math.sqrt(moves) + 12) * math.exp(min(rates.abandon * within, 30))
        size = self.grid.cells(min(furthest, self.grid.places[found.shape[2] - 1] + change + 4))
        places = self.grid.places[:size]

        staying = kernels.active.served(places, rates.capacity, rates.abandon, np.array([within]))[:, 0]
        late: Floats = found[:, 0].sum(axis=1) - means(found[:, 0], staying)
        if all(each[1:] == rates[1:] for each in ahead):
            return late
        first, cells = 1, min(size, found.shape[2])
        for rule in self._deadlines:
            gained = self._in_time(periods[: rule.periods + 1], rule.times, places) - staying
            samples = found[:, first : first + len(rule.times), :cells]
            late -= np.einsum("gtc,tc->g", samples, gained[:, :cells] * rule.weights[:, None])
            first += len(rule.times)
        return late

    def _in_time(self, periods: Sequence[Rates], times: Floats, places: Floats) -> Floats:
        """The probability that service starts in time, by the time of arrival and the place then."""
        last = periods[-1]
        left = np.maximum(times + (self._within or 0) - (len(periods) - 1), 0)
        served = kernels.active.served(places, last.capacity, last.abandon, left).T
        for k in reversed(range(len(periods) - 1)):
            rates, durations = periods[k], np.ones(len(times)) if k else 1 - times
            served = self.grid.shifted(served, self._moved_up(rates, periods[k + 1]), 1)
            ever = rates.capacity / (rates.capacity + rates.abandon * (places + 1)) if rates.capacity else 0
            patient = np.exp(-np.minimum(rates.abandon * durations, 100))[:, None]
            served = ever + patient * self._back(rates, served - ever, durations)
        return served

    # Backward: the mean waits. The total wait still to come, of all who wait at some time, is a function of
    # their number. Its excess is what that total has beyond the one if the crew of that time stayed on.

    def _owed(self, rates: Rates, size: int) -> Floats:
        """The total wait to come if this crew stays on, or 0 if the queue does not move at all.

        It is the sum of k / (capacity + k abandon) up to the number waiting. A Gauss rule sums each cell.
        """
        owed, places = np.zeros(size), self.grid.places[:size]
        if not rates.abandon:
            return places * (places + 1) / (2 * rates.capacity) if rates.capacity else owed
        widths = places[1:] - places[:-1]
        stages = places[1:] - (widths - 1) / 2 + np.sqrt((widths**2 - 1) / 12) * [[-1], [1]]
        owed[1:] = ((stages / (rates.capacity + rates.abandon * stages)).sum(axis=0) * widths / 2).cumsum()
        return owed

    def size(self, periods: Iterable[Carried], room: float = 0) -> int:
        """The number of places that an excess needs, with `room` for so many more customers."""
        most = max(max(each.mixed.shape[2] - each.rates.servers, 1) for each in periods)
        return self.grid.cells(self.grid.places[most] + room) + 8

    def excess_before(self, rates: Rates, later: Rates, excess: Floats) -> Floats:
        """The excess at the end of a period, from that at the start of the next one."""
        size = excess.shape[1]
        total = excess + self._owed(later, size)
        if not (later.capacity or later.abandon):
            total += self.grid.places[:size]
        return self._before_change(rates, later, total) - self._owed(rates, size)

    def excess_through(self, carried: Carried, excess: Floats) -> tuple[Floats, Floats]:
        """From an excess at a period's end: that at its start, and what it adds to each group's mean wait."""
        at_start = self._back(carried.rates, excess, np.ones(len(excess))) if excess.any() else excess
        return at_start, self.added_wait(carried, at_start, excess)

    def added_wait(self, carried: Carried, at_start: Floats, at_end: Floats) -> Floats:
        """What each excess adds to the mean wait of each group's arrivals."""
        return (means(carried.waiting, at_end) - means(carried.older, at_start)) * self.opening.period

    def corrections(self, periods: Iterable[Carried], change: Floats) -> Iterator[Floats]:
        """What changes in the excess at a period's end add to its mean wait, and to each earlier one's.

        `periods` run backward from that one. They are left once no one who is affected still waits.
        """
        later = None
        for carried in periods:
            rates = carried.rates
            if later is not None:
                change = self._before_change(rates, later, change)
            change, added = self.excess_through(carried, change)
            yield added
            at_stake = means(np.abs(carried.mixed[:, START, rates.servers :]), np.abs(change)).max()
            if at_stake < self.accuracy * self._few / max(rates.service, 1):
                return
            later = rates

    def _before_change(self, rates: Rates, later: Rates, totals: Floats) -> Floats:
        """Those whom a leaver puts back at the head of the queue have had their wait."""
        totals = self.grid.shifted(totals, self._moved_up(rates, later), 0)
        return totals - totals[:, :1]

    def _moved_up(self, rates: Rates, later: Rates) -> int:
        rise = later.servers - rates.servers
        return rise if self.opening.hand_over else max(rise, 0)

    def _back(self, rates: Rates, values: Floats, durations: Floats) -> Floats:
        """The mean of each row of values after its duration, from each place."""
        place = float(self.grid.places[values.shape[1] - 1])
        moves = min((rates.capacity + rates.abandon * place) * float(durations[0]), place)
        steps = math.sqrt(self._fineness) * (2 + moves**0.25)
        return kernels.active.back(
            self.grid.places, values.T, rates.capacity, rates.abandon, durations, steps
        ).T

    # A whole pass.

    def steady_queue(self, crews: Sequence[int], guess: Floats | None, progress: bool) -> Floats:
        """The queue over all days with which the opening starts, on the cells of its last crew."""
        if not self.opening.cyclic:
            return np.ones(1)

        def lap(queue: Floats) -> Floats:
            queues = self.every_factor(queue)
            for row, crew in enumerate(crews):
                queues, carried = self.carry(row, self.recrewed(queues, crews[row - 1], crew), crew, False)
            return np.asarray(carried.mixed[ALL_DAYS, END])

        start = np.ones(1) if guess is None else guess
        return cycles.fixed_point(self.opening, crews, lap, start, self.accuracy, progress)

    def run(
        self, crews: Sequence[int], start: Floats, at: Callable[[int], None], room: float = 0
    ) -> tuple[Floats, list[Floats]]:
        """The tallies by row, tally and view, and the excess at each period's end and start, in two rows."""
        tallies, periods = np.zeros((self.count, TALLIES, len(self._volumes))), []
        queues = self.every_factor(start)
        for row, crew in enumerate(crews):
            at(row)
            queues, carried = self.carry(row, self.recrewed(queues, crews[row - 1], crew), crew)
            tallies[row] = self.tallies(carried, self.ahead(row, crews)).T
            tallies[row, OVERTIME] = self.overtime(row, carried, self.next_crew(row, crews))
            if self.has_waits:
                periods.append(carried.for_mean_waits())
        return tallies, self._add_waits(tallies[:, WAIT], periods, room) if periods else []

    def next_crew(self, row: int, crews: Sequence[int]) -> int | None:
        """The crew after this row's, or None at closing."""
        return crews[(row + 1) % self.count] if self.opening.cyclic or row + 1 < self.count else None

    def _add_waits(self, waits: Floats, periods: list[Carried], room: float) -> list[Floats]:
        """Add to the mean waits what the changes of crew make, going back from the end."""
        last, size = periods[-1].rates, self.size(periods, room)
        excess, found = np.zeros((1, size)), [np.zeros((2, size)) for _ in periods]
        later = periods[0].rates if self.opening.cyclic else None
        for row, carried in reversed(list(enumerate(periods))):
            at_end = excess if later is None else self.excess_before(carried.rates, later, excess)
            excess, added = self.excess_through(carried, at_end)
            found[row][:], later = (at_end[0], excess[0]), carried.rates
            waits[row] += added[:, 0]
        if self.opening.cyclic:
            self._add_laps(waits, periods, found)
        elif not (last.capacity or last.abandon):  # Those who wait at the end do so for ever.
            stranded = self.corrections(reversed(periods), self.grid.places[None, :size])
            for row, share in enumerate(stranded):
                waits[-1 - row, share[:, 0] > _STRANDED * self.opening.period] = math.inf
        return found

    def _add_laps(self, waits: Floats, periods: list[Carried], found: list[Floats]) -> None:
        """Pass the excess at a cycle's start back through earlier laps, until it has died away."""
        change, later = found[0][1:].copy(), periods[0].rates
        at_stake = math.inf
        while at_stake > self.accuracy * self._few / max(later.service, 1):
            for row, carried in reversed(list(enumerate(periods))):
                if not change.any():
                    return
                at_end = self._before_change(carried.rates, later, change)
                change, added = self.excess_through(carried, at_end)
                found[row] += at_end[0], change[0]
                waits[row] += added[:, 0]
                later = carried.rates
            at_stake = float(np.abs(change).max() / (1 + self.grid.places[change.shape[1]]))


def _surges(opening: Demand) -> list[float]:
    """The square of the standard deviations by which the queue moves in each period, if no one waits."""
    services = (opening.period / opening.service_time).tolist()
    mean, surges = 0.0, []
    for arrivals, service in zip(opening.arrivals.tolist(), services, strict=True):
        change = (arrivals / service - mean) * -math.expm1(-service)
        surges.append(change**2 / (mean + abs(change) + 1) / max(service, 1))
        mean += change
    return surges
