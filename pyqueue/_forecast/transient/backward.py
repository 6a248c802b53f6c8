"""What becomes of those who wait, worked out backward from the later crews on a grid of places.

Later arrivals make no difference to them, so the same values serve every factor of a forecast's error.
Rates are per period, and times in periods.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats
from . import kernels
from .grid import Grid, means
from .quadrature import legendre
from .queue import Rates

_STRANDED = 1e-10  # the share of a period's arrivals whose endless wait counts


def more_steps(fineness: float) -> int:
    """Added to each count of steps or nodes, so that no two approximations have the same one."""
    return math.ceil(fineness) - 1


class Places:
    """Carries values by place back through time, and through changes of crew."""

    def __init__(self, grid: Grid, hand_over: bool, fineness: float) -> None:
        self.grid, self._hand_over, self.fineness = grid, hand_over, fineness

    def before_time(self, rates: Rates, values: Floats, durations: Floats) -> Floats:
        """The mean of each row of values at the place that a customer has after its duration."""
        places = self.grid.places
        last = float(places[values.shape[1] - 1])
        moves = min((rates.capacity + rates.abandon * last) * float(durations[0]), last)
        steps = math.sqrt(self.fineness) * (2 + moves**0.25) + more_steps(self.fineness)
        return kernels.active.back(places, values.T, rates.capacity, rates.abandon, durations, steps).T

    def before_change(self, rates: Rates, later: Rates, values: Floats, in_service: float) -> Floats:
        """The values at the place that a customer has after the change. Only a hand-over moves one back."""
        rise = later.servers - rates.servers
        return self.grid.shifted(values, rise if self._hand_over else max(rise, 0), in_service)


class _Rule(NamedTuple):
    """A Gauss rule over the times of arrival whose deadline falls this many periods later."""

    periods: int
    times: Floats
    weights: Floats


class Deadlines:
    """The share of a period's arrivals whose service does not start `within` a time.

    It is the share if the period's crew stayed on, corrected at the `times` of arrival of some Gauss rules.
    """

    def __init__(self, places: Places, within: float, events: float, care: float) -> None:
        """After a great change of crew the correction has fronts, the sharper the more `events` a period has.

        A search can do with less `care` for those.
        """
        self._places, self._within, self._rules = places, within, list[_Rule]()
        edge = 1 - within % 1  # The deadlines of each rule fall in a single period.
        for periods, begin, span in (int(within), 0.0, edge), (int(within) + 1, edge, 1 - edge):
            if periods and span > 1e-12:
                nodes = 0.6 + 3 * math.sqrt(span) + care * min(span**1.25 * math.sqrt(events), 60)
                nodes = math.ceil(nodes * math.sqrt(places.fineness)) + more_steps(places.fineness)
                times, _, weights = legendre(nodes)
                self._rules.append(_Rule(periods, begin + span * times, span * weights))
        self.times = [time for rule in self._rules for time in rule.times.tolist()]

    def late(self, found: Floats, periods: Sequence[Rates]) -> Floats:
        """Each group's share, given the rates of this period and of later ones, the last of which stay on.

        `found[group]` has the places that arrivals find: on average, and then at each of the `times`.
        """
        if not found.size:
            return np.zeros(len(found))
        grid, rates, within = self._places.grid, periods[0], self._within
        crews, fastest = [each.servers for each in periods], max(each.capacity for each in periods)
        change = (max(crews) - min(crews)) * (len(periods) - 1)
        # No one is in time from beyond the furthest place.
        moves = fastest * within + change
        furthest = (moves + 7 * math.sqrt(moves) + 12) * math.exp(min(rates.abandon * within, 30))
        places = grid.places[: grid.cells(min(furthest, grid.places[found.shape[2] - 1] + change + 4))]

        staying = kernels.active.served(places, rates.capacity, rates.abandon, np.array([within]))[:, 0]
        late: Floats = found[:, 0].sum(axis=1) - means(found[:, 0], staying)
        if all(each[1:] == rates[1:] for each in periods):
            return late
        first, cells = 1, min(len(places), found.shape[2])
        for rule in self._rules:
            gained = self._in_time(periods[: rule.periods + 1], rule.times, places) - staying
            samples = found[:, first : first + len(rule.times), :cells]
            late -= np.einsum("gtc,tc,t->g", samples, gained[:, :cells], rule.weights)
            first += len(rule.times)
        return late

    def _in_time(self, periods: Sequence[Rates], times: Floats, places: Floats) -> Floats:
        """The probability that service starts in time, by the time of arrival and the place then."""
        last = periods[-1]
        left = np.maximum(times + (self._within - (len(periods) - 1)), 0)
        served = kernels.active.served(places, last.capacity, last.abandon, left).T
        for k in reversed(range(len(periods) - 1)):
            rates, durations = periods[k], np.ones(len(times)) if k else 1 - times
            served = self._places.before_change(rates, periods[k + 1], served, 1)
            # The probability of ever being served by this crew does not change with time.
            ever = rates.capacity / (rates.capacity + rates.abandon * (places + 1)) if rates.capacity else 0
            patient = np.exp(-np.minimum(rates.abandon * durations, 100))[:, None]
            served = ever + patient * self._places.before_time(rates, served - ever, durations)
        return served


class Backlog(NamedTuple):
    """The distributions of the number waiting at a period's start and end, in a row for each group.

    The period's arrivals who wait at its end are all who wait then, less those who did at its start and
    still do. `at_end` and `scale` times `at_start` give that difference for one arrival.
    """

    rates: Rates
    at_start: Floats
    at_end: Floats
    scale: Floats


class MeanWaits:
    """What changes of crew add to the mean waits, beyond those if each period's crew stayed on.

    The total wait still to come, of all who wait at some time, is a function of their number. Its *excess* is
    what it has beyond the total if the crew of that time stayed on. An array holds an excess in each row.
    """

    def __init__(self, places: Places, negligible: float) -> None:
        """A change of the total wait is `negligible` below this, or below this many services if shorter."""
        self._places, self._grid, self._negligible = places, places.grid, negligible

    def staying_on(self, rates: Rates, found: Floats) -> Floats:
        """The mean wait of arrivals who find these places. If none can leave, it is cut at the end."""
        if not (rates.capacity or rates.abandon):
            return np.asarray(found.sum(axis=1) / 2)
        stages = self._grid.places[: found.shape[1]] + 1
        return np.asarray(found @ (stages / (rates.capacity + rates.abandon * stages)))

    def total(self, rates: Rates, size: int) -> Floats:
        """The total wait to come if this crew stays on, or 0 if the queue cannot move.

        It is the sum of k / (capacity + k abandon) up to the number waiting. A Gauss rule sums each cell.
        """
        total, places = np.zeros(size), self._grid.places[:size]
        if not rates.abandon:
            return places * (places + 1) / (2 * rates.capacity) if rates.capacity else total
        widths = places[1:] - places[:-1]
        stages = places[1:] - (widths - 1) / 2 + np.sqrt((widths**2 - 1) / 12) * [[-1], [1]]
        total[1:] = ((stages / (rates.capacity + rates.abandon * stages)).sum(axis=0) * widths / 2).cumsum()
        return total

    def no_excess(self, backlogs: Iterable[Backlog], room: float) -> Floats:
        """An excess of 0, on enough places for these backlogs and for `room` more customers."""
        most = max(backlog.at_start.shape[1] for backlog in backlogs)
        return np.zeros((1, self._grid.cells(self._grid.places[most] + room) + 8))

    def at_end(self, rates: Rates, later: Rates, excess: Floats) -> Floats:
        """The excess at the end of a period, from that at the start of the next one."""
        size = excess.shape[1]
        totals = excess + self.total(later, size)
        if not (later.capacity or later.abandon):
            totals += self._grid.places[:size]
        return self._before_change(rates, later, totals) - self.total(rates, size)

    def at_start(self, rates: Rates, excess: Floats) -> Floats:
        """The excess at the start of a period, from that at its end."""
        return self._places.before_time(rates, excess, np.ones(len(excess))) if excess.any() else excess

    def added(self, backlog: Backlog, at_start: Floats, at_end: Floats) -> Floats:
        """What each excess adds to the mean wait of each group's arrivals."""
        return means(backlog.at_end, at_end) - means(backlog.scale * backlog.at_start, at_start)

    def corrections(self, backlogs: Iterable[Backlog], change: Floats) -> Iterator[tuple[Floats, Floats]]:
        """What changes in the excess at a period's end add to its mean wait, and to each earlier one's.

        Each comes with the changes at that period's start and end. `backlogs` run backward from the first,
        and are left once no one who is affected still waits.
        """
        later = None
        for backlog in backlogs:
            rates = backlog.rates
            at_end = change if later is None else self._before_change(rates, later, change)
            change, later = self.at_start(rates, at_end), rates
            yield self.added(backlog, change, at_end), np.array([change, at_end])
            if (
                means(np.abs(backlog.at_start), np.abs(change)).max() * max(rates.service, 1)
                < self._negligible
            ):
                return

    def of_opening(self, backlogs: list[Backlog], cyclic: bool, room: float) -> tuple[Floats, Floats]:
        """What is added by row and group, and the excess by row at the period's start and end."""
        count, last = len(backlogs), backlogs[-1].rates
        at_start, later = self.no_excess(backlogs, room), backlogs[0].rates if cyclic else None
        added, excess = np.zeros((count, len(backlogs[0].scale))), np.zeros((count, 2, *at_start.shape))
        for row, backlog in reversed(list(enumerate(backlogs))):
            at_end = at_start if later is None else self.at_end(backlog.rates, later, at_start)
            at_start, later = self.at_start(backlog.rates, at_end), backlog.rates
            added[row], excess[row] = self.added(backlog, at_start, at_end)[:, 0], (at_start, at_end)
        if cyclic:  # The excess at the start was taken as 0 at the end, so it is owed to the earlier laps.
            owed = self._before_change(last, backlogs[0].rates, at_start)
            for back, (more, change) in enumerate(self.corrections(cycle(reversed(backlogs)), owed)):
                added[-1 - back % count] += more[:, 0]
                excess[-1 - back % count] += change
        elif not (last.capacity or last.abandon):  # Those who wait at the end do so for ever.
            stranded = self.corrections(reversed(backlogs), self._grid.places[None, : at_start.shape[1]])
            for back, (share, _) in enumerate(stranded):
                added[-1 - back, share[:, 0] > _STRANDED] = math.inf
        return added, excess

    def _before_change(self, rates: Rates, later: Rates, totals: Floats) -> Floats:
        """Those whom a leaver puts back at the head of the queue have had their wait."""
        totals = self._places.before_change(rates, later, totals, 0)
        return totals - totals[:, :1]
