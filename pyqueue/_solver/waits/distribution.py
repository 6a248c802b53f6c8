"""The distribution of the wait: no wait, a closed form or a tagged customer, for each kind of arrival."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..traffic import Traffic
from .bounded import ROUNDOFF, SUM_ROUNDOFF, Bounded
from .changing import ChangingCrew
from .fixed import FixedCrew
from .states import is_fixed, long_queue, occupied, probable
from .tagged import Entries, tagged_chain


class Delayed(NamedTuple):
    """The waits of those who are not served at once, as shares of all who are let in."""

    parts: list[FixedCrew | ChangingCrew]
    error: float  # the share that the parts leave out or may mistake


class Waits:
    """The long-run distribution of the wait at one station.

    Each figure has a bound on its error, which takes the steady state in `traffic` as exact. A changing
    crew needs the chain of a tagged customer, and that raises InputError if it is past the limits on states
    and work. `effort` is the share of those limits that may be used. `tolerance` is about the share of
    customers that the chain may leave out; a higher one makes it quicker.
    """

    def __init__(self, traffic: Traffic, fortran: bool, effort: float = 1, tolerance: float = 1e-12) -> None:
        self._traffic, self._fortran, self._effort, self._tolerance = traffic, fortran, effort, tolerance
        self._states = states = occupied(traffic)
        rows, columns = traffic.busy.shape
        x, flow = states.x + 1, states.probability * states.arrival
        if columns == 1:
            self._offered = float((states.probability * traffic.arrival[x[0] - 1 : x[-1]]).sum())
            delayed = np.append(traffic.busy[x[0] : x[-1] + 1, 0], rows)[: len(x)] < x
        else:
            self._offered = float((states.probability * traffic.arrival[states.x]).sum())
            delayed = traffic.busy[np.minimum(x, rows - 1), states.column] < x
        self._admitted = float(flow.sum())
        share = flow / (self._admitted or 1.0)
        self._at_once = float(share[~delayed].sum())
        delayed &= share > 0
        self._entries = Entries(x[delayed], states.column[delayed], share[delayed])
        self._waits = float(self._entries.share.sum())
        self._roundoff = 4 * SUM_ROUNDOFF + columns * ROUNDOFF  # of the shares above, and of their sums

    def service_level(self, within: float) -> Bounded:
        """The share of all arrivals whose service first starts within this time.

        If arrivals have ceased it is 1, unless they ceased with someone left waiting for ever.
        """
        if not self._offered:
            return Bounded(0.0 if self._queued else 1.0, 0.0)
        value, error = self._at_once, 0.0
        if within == math.inf and not self._traffic.abandon_rate:
            value = 1.0  # in the long run, all who come in leave
        elif within and self._waits:
            parts, error = self._delayed
            for part in parts:
                served = part.served(within)
                value, error = value + max(served.value, 0.0), error + served.error
        let_in = self._admitted / self._offered
        return Bounded(min(let_in * value, 1.0), let_in * (error + self._roundoff * value))

    def quantile(self, share: float) -> Bounded:
        """The time by which this share of those let in have started or given up.

        If no more are let in it is 0, unless someone is left waiting for ever.
        """
        if not share or not self._waits:
            return Bounded(math.inf if share and not self._admitted and self._queued else 0.0, 0.0)
        if share == 1:
            return Bounded(math.inf, 0.0)
        mean = self._queued / self._admitted / self._waits  # of those who wait, by Little's law
        return crossing(cache(self._waiting), 1 - share, mean or 1 / self._admitted)

    def _waiting(self, time: float) -> Bounded:
        """The share of those let in who have neither started nor given up by this time."""
        value, error = self._waits, 0.0
        if time:
            value, (parts, error) = 0.0, self._delayed
            for part in parts:
                waiting = part.waiting(time)
                value, error = value + waiting.value, error + waiting.error
        return Bounded(value, error + self._roundoff * abs(value))

    @cached_property
    def _queued(self) -> float:
        """The mean number waiting."""
        return float((self._states.probability * (self._states.x - self._states.busy)).sum())

    @cached_property
    def _delayed(self) -> Delayed:
        """Those who wait, split by method.

        If all wait behind one crew, the closed form covers them. Otherwise the tagged chain follows those
        near the front, and the closed form covers any who join so far back that the crew no longer changes.
        """
        traffic, states, entries, error = self._traffic, self._states, self._entries, 0.0
        fixed = is_fixed(states)
        if not fixed:
            states, error = probable(states, traffic.abandon_rate, self._admitted, self._tolerance)
            fixed = is_fixed(states)
        crew, service = int(states.busy[-1]), float(states.service[-1])
        parts: list[FixedCrew | ChangingCrew] = []
        split = int(np.searchsorted(entries.x, crew, side="right"))
        if not fixed:
            long = long_queue(states, traffic.abandon_rate)
            split = int(np.searchsorted(entries.x, long.place if long else math.inf, side="right"))
            error += long.error if long else 0.0
            near = Entries._make(field[:split] for field in entries)
            if chain := tagged_chain(traffic, states, near, long, self._admitted, self._effort):
                parts.append(ChangingCrew(chain, self._fortran, self._effort, self._tolerance))
        if split < len(entries.x):
            share = np.bincount(entries.x[split:] - (crew + 1), entries.share[split:]).astype(float)
            parts.append(FixedCrew(share, service, traffic.abandon_rate))
        return Delayed(parts, error)


def crossing(waiting: Callable[[float], Bounded], level: float, mean: float) -> Bounded:
    """The first time at which `waiting` is at most `level`, which is positive. `mean` sets the scale."""

    def excess(time: float) -> float:
        """log(share waiting / level), in which an exponential tail is a straight line."""
        return math.log(max(waiting(time).value, 1e-300) / level)

    low, above = 0.0, excess(0.0)
    if above <= 0:
        return Bounded(0.0, _uncertainty(waiting, level, 0.0, mean * ROUNDOFF))
    high = mean * min(above, 1.0)
    while (below := excess(high)) > 0:
        if waiting(high).error > 2 * level * math.exp(below):
            return Bounded(high, math.inf)  # the share is lost in its error
        low, above, high = high, below, 1.5 * high
        if high == math.inf:
            return Bounded(math.inf, 0.0)
    time = _root(excess, low, above, high, below)
    slope = level * (above - below) / (high - low)
    return Bounded(time, _uncertainty(waiting, level, time, waiting(time).error / slope))


def _root(excess: Callable[[float], float], low: float, above: float, high: float, below: float) -> float:
    """The root of `excess`, which is `above` 0 at `low` and `below` it at `high`.

    The method is false position, scaled as by Anderson and Björck. It bisects when four steps gain little.
    """
    kept, at_kept, last, at_last = low, above, high, below
    widths = [math.inf] * 4
    while abs(at_last) > 64 * ROUNDOFF and (width := abs(last - kept)) > 64 * ROUNDOFF * max(last, kept):
        time = last + (kept - last) * (0.5 if width > widths[-4] / 2 else at_last / (at_last - at_kept))
        if time == last:
            break
        widths.append(width)
        found = excess(time)
        if (found > 0) != (at_last > 0):
            kept, at_kept = last, at_last
        else:
            at_kept *= 1 - found / at_last if abs(found) < abs(at_last) else 0.5
        last, at_last = time, found
    return last


def _uncertainty(waiting: Callable[[float], Bounded], level: float, time: float, guess: float) -> float:
    """A distance from `time` at which the share is surely above the level before, and below it after."""
    distance = 2 * max(guess, 64 * ROUNDOFF * time)
    if not time and sum(waiting(0.0)) <= level:
        return 0.0
    while (after := waiting(time + distance)).error < level:
        if after.value + after.error <= level:
            if distance >= time:
                return distance
            before = waiting(time - distance)
            if before.value - before.error > level:
                return distance + 2 * ROUNDOFF * time
        distance *= 4
    return math.inf
