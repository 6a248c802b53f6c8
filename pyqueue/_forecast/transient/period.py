"""One period under one crew: the figures of its arrivals, and those of them who still wait when it ends.

A period's figures are first those that it would have if its crew stayed on. They are right for every arrival
who is no longer waiting at its end. The others are handed on as cohorts, and each later period corrects the
figures by the difference that its own crew makes to them.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats
from ..model.demand import Demand
from .figures import BUSY, ERROR, LATE, OVERTIME, PRESENT, TALLIES, WAIT, WAITS, Correction
from .quadrature import arrival_times
from .queue import EMPTY, QueueDistribution, Rates, carried, mixture, sampled
from .waiting import Cohort, Waiting, entering, leaving, longest_wait

_PANEL = 4000  # the mean number of steps in an interval that has its own Gauss rule


class Options(NamedTuple):
    """What all the periods of an opening share, and the errors that are allowed in each."""

    length: float
    hand_over: bool
    within: float | None
    accuracy: float  # for an error that stays in its own period
    tolerance: float  # for each truncation, whose error is handed on to all later periods

    @classmethod
    def of(cls, opening: Demand) -> "Options":
        """For shares within 1e-8."""
        periods = max(len(opening.arrivals), 10) * (1000 if opening.cyclic else 1)  # a cycle takes many laps
        return cls(opening.period, opening.hand_over, opening.targets.get("within"), 1e-9, 1e-10 / periods)


def rates_of(opening: Demand, servers: Sequence[int]) -> list[Rates]:
    """The rates in each period."""
    arrivals, services = (opening.arrivals / opening.period).tolist(), (1 / opening.service_time).tolist()
    return [
        Rates(arrival, service, opening.abandon_rate, crew)
        for arrival, service, crew in zip(arrivals, services, servers, strict=True)
    ]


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


class State(NamedTuple):
    """Where things stand between two periods."""

    queue: QueueDistribution = EMPTY
    servers: int = 0
    cohorts: tuple[Cohort, ...] = ()


def crew_changed(queue: QueueDistribution, before: int, after: int, options: Options) -> QueueDistribution:
    """The queue just after a change of crew."""
    if after >= before or options.hand_over:
        return queue
    return queue.released(before, before - after, options.tolerance)


def staying_on(average: QueueDistribution, rates: Rates, within: float | None) -> list[float]:
    """The tallies of a period in which arrivals find this queue, if its crew stays on."""
    first, shares = average.places(rates.servers)
    waiting, tallies = Waiting(first, shares[:, None]), [0.0] * TALLIES
    if within is not None:
        tallies[LATE] = waiting.late(rates, np.array([within]))
    tallies[WAITS], tallies[WAIT], tallies[ERROR] = waiting.total(), waiting.wait(rates), average.error
    tallies[PRESENT], tallies[BUSY] = average.mean(), average.busy(rates.servers)
    return tallies


def closing_overtime(queue: QueueDistribution, rates: Rates) -> float:
    """The mean server time spent on those present at closing. Some who wait then give up instead."""
    waiting = _occupied(queue, rates.servers)
    return (queue.busy(rates.servers) + waiting.total() - rates.abandon * waiting.wait(rates)) / rates.service


class Period:
    """The queue carried through one period. `corrections` are what its crew changes in earlier periods."""

    def __init__(self, state: State, row: int, rates: Rates, finishing: float, options: Options) -> None:
        """`finishing` is the mean time that a service in progress at the period's start still takes."""
        self._row, self._rates, self._options = row, rates, options
        self._cohorts, self.corrections = entering(state.cohorts, state.servers, rates, options.hand_over)
        self._start = crew_changed(state.queue, state.servers, rates.servers, options)

        # The queue is kept as it stands `within` before the end, from when deadlines fall in later periods.
        length, within, tolerance = options.length, options.within or 0.0, options.tolerance
        self._kept = 0.0, self._start
        if rates.arrival and 0 < length - within < length:
            queue, early = carried(self._start, rates, length - within, tolerance)
            self._end, late = carried(queue, rates, within, tolerance)
            self._average = mixture([early, late], [length - within, within])
            self._kept = length - within, queue
        else:
            self._end, self._average = carried(self._start, rates, length, tolerance)

        self.tallies = staying_on(self._average, rates, options.within)
        if not (rates.capacity or rates.abandon):
            self.tallies[WAIT] = length / 2
        if rates.servers < state.servers and not options.hand_over:
            busy_leavers = state.queue.busy(state.servers) * (1 - rates.servers / state.servers)
            self.tallies[OVERTIME] = busy_leavers * finishing

    def finish(self, later: Rates) -> tuple[State, list[Correction]]:
        """The state at the end. No later period before a deadline has more or faster servers than `later`."""
        rates, options = self._rates, self._options
        cohorts, corrections = leaving(self._cohorts, rates, options.length, options.tolerance)
        if rates.arrival and self._average.last >= rates.servers:
            for cohort in [*self._not_yet_late(later), Cohort(self._row, self._still_waiting(), None)]:
                if cohort.time_left is not None or rates.abandon:  # or else it bears on no share
                    corrections.append((self._row, ERROR, cohort.waiting.error))
                if len(cohort.waiting.shares):
                    cohorts.append(cohort.under(rates))
        return State(self._end, rates.servers, tuple(cohorts)), corrections

    def _still_waiting(self) -> Waiting:
        """The period's arrivals who wait at its end: all who wait then, less those who did at its start.

        Where the arrivals are so few that this difference would lose its digits, they are followed instead.
        """
        rates, options = self._rates, self._options
        arrivals, whole = rates.arrival * options.length, np.array([options.length])
        older = _occupied(self._start, rates.servers).followed(rates, whole, options.tolerance)
        places = max(self._end.last - rates.servers, older.end, 1)
        error = ((self._end.error - self._start.error) * places + older.error) / arrivals
        # Without patience, the error is only a relative one of the mean wait.
        if error <= options.accuracy * (1 if rates.abandon else 10):
            parts, weights = [_occupied(self._end, rates.servers), older], [1 / arrivals, -1 / arrivals]
        else:
            parts = [waiting for waiting, _ in self._arrivals([0.0, options.length], rates)]
            weights, error = [1.0] * len(parts), sum(waiting.error for waiting in parts)
        shares = np.zeros((max((part.end for part in parts), default=0), 1))
        for part, weight in zip(parts, weights, strict=True):
            shares[part.first : part.end, 0] += weight * part.shares.sum(axis=1)
        return Waiting(0, shares, error).trimmed(max(error, options.tolerance))

    def _not_yet_late(self, later: Rates) -> list[Cohort]:
        """The period's arrivals who wait at its end, but whose deadline is still to come."""
        length, within = self._options.length, self._options.within
        if not within:
            return []
        # The deadlines of each interval fall in a single period, so that its integrand is smooth.
        edges = [length - within, length] if within < length else [0.0, length - within % length, length]
        return [Cohort(self._row, each, within - waited) for each, waited in self._arrivals(edges, later)]

    def _arrivals(self, edges: list[float], later: Rates) -> Iterator[tuple[Waiting, Floats]]:
        """Arrivals at the Gauss nodes between these times: those still waiting at the end, and for how long.

        Times so early that no one who came then can still be waiting are left out.
        """
        rates, length, tolerance = self._rates, self._options.length, self._options.tolerance
        most = self._average.last + 1  # present, with the arrival
        earliest = max(length - longest_wait(most - rates.servers, rates, tolerance), edges[0])
        time, queue = self._kept if self._kept[0] <= earliest else (0.0, self._start)
        if time < earliest:
            queue = carried(queue, rates, earliest - time, tolerance)[0]
        # Arriving later moves the queue on before the arrival, and also its departures before the deadline.
        departures = max(rates.capacity, later.service * min(later.servers, most)) + rates.abandon * most
        speed = rates.events(most) + departures
        for begin, end in pairwise(sorted({max(edge, earliest) for edge in edges})):
            panels = math.ceil(speed * (end - begin) / _PANEL)
            span = (end - begin) / panels
            nodes, spaces, weights, error = arrival_times(speed * span, self._options.accuracy / 2)
            for panel in range(panels):
                after, average = sampled(queue, rates, span * spaces, tolerance)
                waited = length - begin - span * (panel + nodes)
                shares = after[max(rates.servers - average.first, 0) :, :-1] * (weights * span / length)
                made = (2 * error + average.error - self._start.error) * span / length + tolerance
                waiting = Waiting(max(average.first - rates.servers, 0), shares, made).trimmed(tolerance)
                yield waiting.followed(rates, waited, tolerance), waited
                queue = average._replace(p=after[:, -1]).trimmed(tolerance)


def _occupied(queue: QueueDistribution, servers: int) -> Waiting:
    """The probability that each place is taken: for place m, that more than servers + m are present."""
    shares = np.ones((max(queue.last - servers, 0), 1))
    more_than = queue.p[:0:-1].cumsum()[::-1][max(servers - queue.first, 0) :]
    shares[len(shares) - len(more_than) :, 0] = more_than
    return Waiting(0, shares)
