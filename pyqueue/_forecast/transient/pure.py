"""The kernels of fortran/forecast/ in numpy, for when the core is not built. The formulas are given there."""

import math

import numpy as np

from ..._base.frozen import Floats


def window(
    first: int,
    p: Floats,
    arrival: float,
    service: float,
    abandon: float,
    servers: int,
    duration: float,
    tolerance: float,
) -> tuple[int, int]:
    """Predict the lowest and highest state that the queue will reach within the duration."""
    last, mode, surety = first + len(p) - 1, first + int(p.argmax()), -math.log(tolerance)

    def departures(n: int) -> float:
        return service * min(n, servers) + abandon * max(n - servers, 0)

    def furthest(onward: float, back: float) -> float:
        return max(onward - back, 0) * duration + math.sqrt(2 * surety * (onward + back) * duration) + surety

    highest, envelope, limit = mode, 1.0, last + furthest(arrival, departures(last))
    while highest < last or (envelope * arrival * duration > tolerance and highest < limit):
        highest += 1
        if departures(highest) > arrival:
            envelope *= arrival / departures(highest)
        if highest <= last:
            envelope = max(envelope, p[highest - first])

    lowest, envelope, limit = mode, 1.0, first - furthest(departures(first), arrival)
    while lowest > first or (envelope * departures(lowest) * duration > tolerance and lowest > limit):
        if departures(lowest) < arrival:
            envelope *= departures(lowest) / arrival
        lowest -= 1
        if lowest >= first:
            envelope = max(envelope, p[lowest - first])
    return lowest, highest


def carry(
    first: int,
    p: Floats,
    arrival: float,
    service: float,
    abandon: float,
    servers: int,
    lowest: int,
    width: int,
    durations: Floats,
    tolerance: float,
) -> tuple[Floats, Floats, float, int]:
    """The distribution after each duration in turn, the time in each state, what is lost, and the steps."""
    states = np.arange(lowest, lowest + width)
    departures = service * np.minimum(states, servers) + abandon * np.maximum(states - servers, 0)
    rate = max(arrival + departures[-1], 1 / durations.sum())
    stay, down = (rate - (arrival + departures)) / rate, departures[1:] / rate
    now, time_in, after, steps = np.zeros(width), np.zeros(width), np.empty((width, len(durations))), 0
    now[first - lowest : first - lowest + len(p)] = p
    for column, duration in enumerate(durations):
        at = _poisson(rate * duration, tolerance / len(durations))
        now, visits = _uniformised(now, arrival / rate, stay, down, at)
        after[:, column] = now
        time_in += visits / rate
        steps += len(at) - 1
    return after, time_in, float(arrival * time_in[-1] + departures[0] * time_in[0]), steps


def release(first: int, p: Floats, servers: int, leavers: int, width: int) -> Floats:
    """The distribution once some servers, chosen at random, have gone and taken their customers along."""
    after = np.append(np.zeros(width - len(p)), p)
    states = np.arange(first + len(p) - width, first + len(p))
    for left in range(servers, servers - leavers, -1):
        taken = after * (np.minimum(states, left) / left)
        after *= np.maximum(left - states, 0) / left
        after[:-1] += taken[1:]
    return after


def support(p: Floats, tolerance: float) -> tuple[int, int, float]:
    """The shortest slice that leaves out at most `tolerance` at each end, and what it leaves out."""
    size = np.abs(p)
    past = len(p) - int(size[::-1].cumsum().searchsorted(tolerance, "right"))
    start = int(size[: max(past - 1, 0)].cumsum().searchsorted(tolerance, "right"))
    return start, past, float(size[:start].sum() + size[past:].sum())


def follow(
    first: int,
    shares: Floats,
    capacity: float,
    abandon_rate: float,
    width: int,
    durations: Floats,
    tolerance: float,
) -> Floats:
    """The shares still waiting, by place, when each column's duration has passed."""
    end = first + len(shares)
    places, rate = np.arange(end - width, end), capacity + abandon_rate * end
    after = np.zeros((width, len(durations)))
    after[width - len(shares) :] = shares
    for column, duration in enumerate(durations):
        at = _poisson(rate * duration, tolerance)
        if abandon_rate:
            stay, down = (
                abandon_rate * (end - 1 - places) / rate,
                (capacity + abandon_rate * places[1:]) / rate,
            )
            after[:, column] = _uniformised(after[:, column], 0.0, stay, down, at)[0]
        else:
            after[:, column] = np.convolve(after[::-1, column], at)[:width][::-1]
    return after


def served(first: int, shares: Floats, capacity: float, abandon_rate: float, times: Floats) -> float:
    """The sum of the shares whose service starts within their column's time."""
    if not capacity:
        return 0.0
    stages = np.arange(1.0, first + len(shares) + 1)[:, None]
    rates = capacity + abandon_rate * stages
    spans = -np.expm1(-abandon_rate * times) / abandon_rate if abandon_rate else times
    logs = np.empty((len(stages), len(times)), np.longdouble)
    logs[0] = -rates[0] * times
    with np.errstate(divide="ignore", under="ignore"):
        logs[1:] = np.log(rates[:-1] * spans / stages[:-1])
        at_most = np.exp(logs.cumsum(axis=0).astype(float)).cumsum(axis=0)
    return float((shares * ((1 - at_most) * capacity / rates)[first:]).sum())


def _poisson(mean: float, tolerance: float) -> Floats:
    """P(N = k), as far as is needed to leave out at most `tolerance`, scaled to sum to 1."""
    mode, surety = int(mean), -math.log(tolerance)
    counts = np.arange(mode + 1, mean + math.sqrt(2 * surety * mean) + surety + 2)
    with np.errstate(under="ignore"):
        rising, falling = (np.arange(mode, 0, -1) / mean).cumprod()[::-1], (mean / counts).cumprod()
        at = np.concatenate([rising, [1.0], falling])
        at /= at.sum()
    return at[: len(at) + 1 - int(at[::-1].cumsum().searchsorted(tolerance / 2))]


def _uniformised(p: Floats, up: float, stay: Floats, down: Floats, at: Floats) -> tuple[Floats, Floats]:
    """The sums of P(N = k) p P**k and of P(N > k) p P**k."""
    beyond = np.append(at[:0:-1].cumsum()[::-1], 0.0)
    with np.errstate(under="ignore"):
        after, visits = at[0] * p, beyond[0] * p
        for exactly, more in zip(at[1:].tolist(), beyond[1:].tolist(), strict=True):
            p, old = stay * p, p
            p[1:] += up * old[:-1]
            p[:-1] += down * old[1:]
            after += exactly * p
            visits += more * p
    return after, visits
