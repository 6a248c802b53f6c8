"""Customers who are waiting, followed by their place in the queue until service starts or they give up.

Those who still wait when their period ends form a cohort, whose figures each later crew corrects.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats
from . import kernels
from .figures import ERROR, LATE, WAIT, Correction
from .queue import STEP_ROUNDING, Rates, check_work

_CALL = 1e9  # places times steps in one call of the kernel, which Ctrl-C must wait for


class Waiting(NamedTuple):
    """`shares[i, k]` is the share of the k-th set of customers who wait with `first + i` others ahead."""

    first: int
    shares: Floats
    error: float = 0.0  # bounds the error of any sum of the shares

    @property
    def end(self) -> int:
        """One past the last place."""
        return self.first + len(self.shares)

    def total(self) -> float:
        """The sum of the shares."""
        return float(self.shares.sum())

    def late(self, rates: Rates, times: Floats) -> float:
        """The share whose service will not start within their column's time, if this crew stays."""
        if not len(self.shares):
            return 0.0
        places = np.arange(float(self.first), self.end)
        return float(
            (self.shares * (1 - kernels.active.served(places, rates.capacity, rates.abandon, times))).sum()
        )

    def wait(self, rates: Rates) -> float:
        """The sum of each share times its mean wait from here on, if this crew stays.

        From place m that wait is (m + 1) / (capacity + (m + 1) abandon rate). If no one is served and no one
        gives up, this returns 0, and the caller adds the time as it passes.
        """
        if not (rates.capacity or rates.abandon):
            return 0.0
        stages = np.arange(self.first + 1.0, self.end + 1)
        return float((stages / (rates.capacity + rates.abandon * stages) @ self.shares).sum())

    def moved(self, places: int) -> "Waiting":
        """Everyone moved up by this many places, or back if it is negative. Those who pass place 0 start."""
        first = self.first - places
        return Waiting(max(first, 0), self.shares[max(-first, 0) :], self.error)

    def trimmed(self, tolerance: float) -> "Waiting":
        """Without the negligible places at either end."""
        if not len(self.shares):
            return self
        start, past, dropped = kernels.active.support(self.shares.sum(axis=1), tolerance)
        return Waiting(self.first + start, self.shares[start:past], self.error + dropped)

    def followed(self, rates: Rates, durations: Floats, tolerance: float) -> "Waiting":
        """Those still waiting when each column's duration has passed."""
        if not len(self.shares):
            return self
        error = self.error + 2 * tolerance * self.total()
        if durations.min() >= longest_wait(self.end, rates, tolerance):
            return Waiting(0, self.shares[:0], error)
        surety, steps = -math.log(tolerance), (rates.capacity + rates.abandon * self.end) * durations.max()
        spread = math.sqrt(2 * surety * steps) + surety
        lowest = max(int(self.first - steps - spread), 0)
        width = self.end - lowest
        work = len(durations) * (width * (steps + spread) if rates.abandon else 2 * len(self.shares) * spread)
        check_work(work)
        columns = math.ceil(len(durations) / math.ceil(work / _CALL))
        parts = [
            kernels.active.follow(
                self.first,
                self.shares[:, k : k + columns],
                rates.capacity,
                rates.abandon,
                width,
                durations[k : k + columns],
                tolerance,
            )
            for k in range(0, len(durations), columns)
        ]
        error += (steps + spread) * STEP_ROUNDING * self.total()
        return Waiting(lowest, parts[0] if len(parts) == 1 else np.hstack(parts), error).trimmed(tolerance)


def longest_wait(places: int, rates: Rates, tolerance: float) -> float:
    """A time after which, under this crew, at most `tolerance` of those in the first `places` still wait.

    By then either the crew has served that many, by a bound on the gamma distribution, or they have given up.
    """
    surety = -math.log(tolerance)
    served = (
        (places + math.sqrt(2 * surety * places) + surety) / rates.capacity if rates.capacity else math.inf
    )
    return min(served, surety / rates.abandon if rates.abandon else math.inf)


class Cohort(NamedTuple):
    """Arrivals of an earlier period who are still waiting, as shares of all its arrivals."""

    row: int  # of that period
    waiting: Waiting
    time_left: Floats | None  # until each column is late; None if the cohort is followed for its mean wait
    counted: float = 0.0  # its part in that period's tally

    def under(self, rates: Rates) -> "Cohort":
        """The cohort with the part that it has in the tally if this crew stays."""
        row, waiting, time_left, _ = self
        counted = waiting.wait(rates) if time_left is None else waiting.late(rates, time_left)
        return Cohort(row, waiting, time_left, counted)


def entering(
    cohorts: Iterable[Cohort], servers: int, rates: Rates, hand_over: bool
) -> tuple[list[Cohort], list[Correction]]:
    """The cohorts once the crew has changed from `servers`, and the corrections to their periods' tallies.

    New servers take customers from the head of the queue. Those who leave put theirs back there if they
    hand over, and otherwise change no one's place.
    """
    places = rates.servers - servers if hand_over else max(rates.servers - servers, 0)
    moved, corrections = [], []
    for row, waiting, time_left, counted in cohorts:
        moved.append(Cohort(row, waiting.moved(places), time_left).under(rates))
        corrections.append((row, WAIT if time_left is None else LATE, moved[-1].counted - counted))
    return moved, corrections


def leaving(
    cohorts: Iterable[Cohort], rates: Rates, length: float, tolerance: float
) -> tuple[list[Cohort], list[Correction]]:
    """The cohorts that outlast a period, and the corrections for that time.

    The tallies already count this crew, so only errors are added, and the time spent in a queue that
    does not move at all.
    """
    staying, corrections = [], []
    for row, waiting, time_left, _ in cohorts:
        if time_left is None and not (rates.capacity or rates.abandon):
            corrections.append((row, WAIT, waiting.total() * length))
        if time_left is not None and time_left.min() < length:
            continue
        after = waiting.followed(rates, np.full(waiting.shares.shape[1], length), tolerance)
        corrections.append((row, ERROR, after.error - waiting.error))
        if len(after.shares):
            staying.append(Cohort(row, after, None if time_left is None else time_left - length).under(rates))
    return staying, corrections
