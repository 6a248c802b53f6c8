"""The distribution of the number of customers present, and how time and changes of crew move it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.errors import SolverError
from ..._base.frozen import Floats
from . import kernels

STEP_ROUNDING = 2 * float(np.finfo(float).eps)  # the most that rounding adds to the error in one step

_MOST_WORK = 2e11  # in one period, which is about a minute
_MOST_STATES = 10**7  # in a steady state
_PIECE = 8192  # the mean number of steps in one call of the kernel


class Rates(NamedTuple):
    """What is constant during one period."""

    arrival: float
    service: float  # of each busy server
    abandon: float  # of each waiting customer
    servers: int

    @property
    def capacity(self) -> float:
        """The rate at which the whole crew serves."""
        return self.service * self.servers

    def events(self, present: int) -> float:
        """The rate of arrivals and departures when this many are present."""
        waiting = max(present - self.servers, 0)
        return self.arrival + self.service * (present - waiting) + self.abandon * waiting


class QueueDistribution(NamedTuple):
    """`p[i]` is the probability that `first + i` customers are present."""

    first: int
    p: Floats
    error: float = 0.0  # bounds the error in the probability of any set of states

    @property
    def last(self) -> int:
        """The greatest number present."""
        return self.first + len(self.p) - 1

    def mean(self) -> float:
        """The mean number present."""
        return self.first + float(self.p @ np.arange(len(self.p), dtype=float))

    def places(self, servers: int) -> tuple[int, Floats]:
        """The first place in the queue that an arrival may get, and the probabilities from there on."""
        return max(self.first - servers, 0), self.p[max(servers - self.first, 0) :]

    def busy(self, servers: int) -> float:
        """The mean number of busy servers."""
        some_idle = self.p[: max(servers - self.first, 0)]
        states = np.arange(self.first, self.first + len(some_idle), dtype=float)
        return float(some_idle @ states + servers * self.p[len(some_idle) :].sum())

    def trimmed(self, tolerance: float) -> "QueueDistribution":
        """Without the negligible states at either end, and scaled to sum to 1."""
        start, past, dropped = kernels.active.support(self.p, tolerance)
        kept = self.p[start:past]
        return QueueDistribution(self.first + start, kept / kept.sum(), self.error + dropped)

    def released(self, servers: int, leavers: int, tolerance: float) -> "QueueDistribution":
        """The queue once some of the servers, chosen at random, have left with their customers."""
        lowest = max(self.first - leavers, 0)
        after = kernels.active.release(self.first, self.p, servers, leavers, self.last - lowest + 1)
        return QueueDistribution(lowest, after, self.error + leavers * STEP_ROUNDING).trimmed(tolerance)


EMPTY = QueueDistribution(0, np.ones(1))


def mixture(queues: Sequence[QueueDistribution], weights: Sequence[float]) -> QueueDistribution:
    """The weighted mean of some distributions."""
    if len(queues) == 1:
        return queues[0]
    first, total = min(queue.first for queue in queues), sum(weights)
    p, error = np.zeros(max(queue.last for queue in queues) - first + 1), 0.0
    for queue, weight in zip(queues, weights, strict=True):
        p[queue.first - first : queue.last - first + 1] += weight / total * queue.p
        error += weight / total * queue.error
    return QueueDistribution(first, p, error)


def distance(one: QueueDistribution, other: QueueDistribution) -> float:
    """The greatest difference between the probabilities of a set of states: the total variation distance."""
    first = min(one.first, other.first)
    difference = np.zeros(max(one.last, other.last) - first + 1)
    difference[one.first - first : one.last - first + 1] = one.p
    difference[other.first - first : other.last - first + 1] -= other.p
    return float(np.abs(difference).sum()) / 2


def carried(
    queue: QueueDistribution, rates: Rates, duration: float, tolerance: float
) -> tuple[QueueDistribution, QueueDistribution]:
    """The queue after this duration, and its average over that time.

    The duration is taken in pieces, each on its own window of states. A queue never moves away from its
    steady state, so once it is there to within the errors already made, no more pieces are needed.
    """
    averages, lengths, left, error_before = [], [], duration, queue.error
    while left > 0:
        length = left / _pieces(rates.events(queue.last + 1) * left)
        allowed = tolerance * length / duration
        window = _window(queue, rates, length, allowed)
        length /= _pieces(rates.events(window[-1]) * length / 2)
        check_work(len(window) * rates.events(window[-1]) * left)
        after, average = sampled(queue, rates, np.array([length]), allowed, window)
        queue = average._replace(p=after[:, 0]).trimmed(allowed)
        averages.append(average)
        lengths.append(length)
        left -= length
        if rates.events(queue.last) * left > _PIECE and (steady := steady_state(rates, allowed, queue)):
            remaining = distance(queue, steady)
            if remaining <= 2 * (queue.error - error_before):
                queue = steady._replace(error=queue.error + remaining + 2 * steady.error)
                averages.append(queue)
                lengths.append(left)
                break
    return queue, mixture(averages, lengths)


def sampled(
    queue: QueueDistribution, rates: Rates, durations: Floats, tolerance: float, window: range | None = None
) -> tuple[Floats, QueueDistribution]:
    """The probabilities after each of these durations in turn, as columns, and the average queue meanwhile.

    The columns have the average's states and its error. The window is widened until little leaves it.
    """
    stricter = tolerance
    window = window or _window(queue, rates, float(durations.sum()), stricter)
    while True:
        after, time_in, lost, steps = kernels.active.carry(
            queue.first, queue.p, *rates, window.start, len(window), durations, tolerance
        )
        if lost <= 2 * tolerance:
            error = queue.error + lost + tolerance + steps * STEP_ROUNDING
            return after, QueueDistribution(window.start, time_in / time_in.sum(), error)
        stricter /= 1e4
        window = _window(queue, rates, float(durations.sum()), stricter)


def steady_state(
    rates: Rates, tolerance: float, near: QueueDistribution | None = None
) -> QueueDistribution | None:
    """The steady state under these rates. None if there is none, it is vast, or it is far from `near`."""
    arrival, service, abandon, servers = rates
    if arrival >= rates.capacity and not abandon:
        return None
    if not arrival:
        return EMPTY
    excess = arrival - rates.capacity
    mode = int(arrival / service if excess < 0 else servers + excess / abandon)
    if near is not None and not near.first <= mode <= near.last:
        return None
    reach = 10 * math.isqrt(min(mode, servers)) + 40
    while mode + reach < (_MOST_STATES if near is None else mode + 8 * len(near.p) + 1000):
        states = np.arange(max(mode - reach, 0), mode + reach + 2)
        ratios = (service * np.minimum(states, servers) + abandon * np.maximum(states - servers, 0)) / arrival
        middle = mode - states[0]
        with np.errstate(under="ignore"):
            p = np.concatenate(
                [ratios[middle:0:-1].cumprod()[::-1], [1.0], (1 / ratios[middle + 1 : -1]).cumprod()]
            )
            p /= p.sum()
            # Beyond each end, the probabilities fall at least as fast as a geometric series.
            outside = float(p[0] * ratios[0] / (1 - ratios[0]) + p[-1] / (ratios[-1] - 1))
            if outside <= tolerance:
                return QueueDistribution(int(states[0]), p, outside + len(p) * STEP_ROUNDING).trimmed(
                    tolerance
                )
        reach *= 2
    return None


def check_work(work: float) -> None:
    """Refuse a period that would take minutes. The work is in states times steps."""
    if work > _MOST_WORK:
        raise SolverError(
            "a backlog grows too long to follow through so many arrivals in one period; "
            "give more servers, or a patience"
        )


def _window(queue: QueueDistribution, rates: Rates, duration: float, tolerance: float) -> range:
    lowest, highest = kernels.active.window(queue.first, queue.p, *rates, duration, tolerance)
    return range(lowest, highest + 1)


def _pieces(steps: float) -> int:
    return max(math.ceil(steps / _PIECE), 1)
