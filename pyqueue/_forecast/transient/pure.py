"""The kernels of fortran/forecast/ in numpy, for when the core is not built. The formulas are given there."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.frozen import Floats, Integers

_POLES = np.array([[4.78719310312846602 + 1.56747641689520812j], [3.21280689687153398 + 4.7730874332766425j]])
_RESIDUES = np.array(
    [[-26.6030799919429741 + 120.143465474094887j], [22.6030799919429741 - 24.9433517005004626j]]
)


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


def served(places: Floats, capacity: float, abandon_rate: float, times: Floats) -> Floats:
    """The probability that service starts within each of the times, from each of some rising places."""
    if not capacity:
        return np.zeros((len(places), len(times)))
    stages = np.arange(1.0, places[-1] + 2)[:, None]
    rates = capacity + abandon_rate * stages
    spans = -np.expm1(-abandon_rate * times) / abandon_rate if abandon_rate else times
    logs = np.empty((len(stages), len(times)), np.longdouble)
    logs[0] = -rates[0] * times
    with np.errstate(divide="ignore", under="ignore"):
        logs[1:] = np.log(rates[:-1] * spans / stages[:-1])
        at_most = np.exp(logs.cumsum(axis=0).astype(float)).cumsum(axis=0)
    return np.asarray(((1 - at_most) * capacity / rates)[places.astype(int)])


def advance(
    places: Floats,
    p: Floats,
    arrivals: Floats,
    service: float,
    abandon: float,
    servers: int,
    times: Floats,
    steps: Floats,
    tolerances: Floats,
    groups: Integers,
    weights: Floats,
    cells: int,
    count: int,
) -> tuple[Floats, Floats, int]:
    """Each column of p after a period, the mixtures of its groups, and the number of cells that they use.

    Unlike the kernel, this solves all the columns together, on all the cells.
    """
    index = np.arange(-1, cells + 1)[:, None]
    waiting = places[np.maximum(index - servers, 0)]
    widths = np.diff(np.minimum(index, servers) + waiting, axis=0)
    leaving = (service * np.minimum(index, servers) + abandon * waiting)[1:-1]
    rise, fall = _cell_rates(arrivals, leaving, widths[:-1], widths[1:])
    rise[-1] = fall[0] = 0
    matrix = np.array([np.roll(rise, 1, axis=0), -rise - fall, np.roll(fall, -1, axis=0)])
    by_time, by_arrivals = (weight[:, None] * (groups[:, None] == np.arange(count)) for weight in weights.T)
    now, mean, mixed = np.zeros((cells, p.shape[1])), np.zeros((cells, p.shape[1])), []
    now[: len(p)] = p
    start = now @ by_time
    for begin, end in pairwise([0.0, *times]):
        now, integral = _pade_steps(matrix, begin, end, float(steps.max()), now)
        mean += integral
        mixed.append(now @ by_arrivals)
    mixed = [start, now @ by_time, mean @ by_time, mean @ by_arrivals, *mixed[:-1]]
    used = np.flatnonzero((np.abs(now) + np.abs(mean) > tolerances / 100).any(axis=1))
    return now, np.stack(mixed, axis=1), int(used.max(initial=0)) + 1


def back(
    places: Floats, values: Floats, capacity: float, abandon: float, durations: Floats, steps: float
) -> Floats:
    """The mean of each column of values at the place that a waiting customer has after its duration."""
    widths = np.diff(places[: len(values) + 1], prepend=-1)[:, None]
    leaving = capacity + abandon * places[: len(values), None]
    rise, fall = _cell_rates(np.zeros(1), leaving, widths[:-1], widths[1:])
    rise[-1], fall[-1] = 0, leaving[-1] / widths[-2]
    return _pade_steps(np.array([fall, -rise - fall, rise]) * durations, 0, 1, steps, values)[0]


def release_all(p: Floats, servers: int, leavers: int) -> Floats:
    """Each column once some servers have gone and taken their customers along. No one's place changes."""
    return np.transpose([release(0, column, servers, leavers, len(p)) for column in p.T])


def scatter(p: Floats, targets: Integers, shares: Floats, cells: int) -> Floats:
    """Each cell of each column, shared out among the four cells from its target on."""
    after = np.zeros((cells, p.shape[1]))
    for offset, share in enumerate(shares):
        np.add.at(after, targets + offset, p * share[:, None])
    return after


def _cell_rates(arrivals: Floats, leaving: Floats, behind: Floats, ahead: Floats) -> tuple[Floats, Floats]:
    """The rates up and down from cells whose neighbours are this far behind and ahead."""
    rise = (arrivals * (1 + behind) + leaving * (1 - behind)) / (ahead * (ahead + behind))
    return rise, (arrivals * (1 - ahead) + leaving * (1 + ahead)) / (behind * (ahead + behind))


def _pade_steps(matrix: Floats, begin: float, end: float, steps: float, y: Floats) -> tuple[Floats, Floats]:
    """The solution of y' = M y at time `end`, and its integral from `begin`, given M's diagonals."""
    first, last = begin ** (2 / 3), end ** (2 / 3)
    times = np.linspace(first, last, max(math.ceil(steps * (last - first)), 1) + 1) ** 1.5
    below, diagonal, above = matrix[:, :, None]
    integral = np.zeros_like(y)
    with np.errstate(under="ignore"):
        for length in np.maximum(np.diff(times), 1e-16):
            x = _solve(below, _POLES / length - diagonal, above, y[:, None])
            y = (_RESIDUES / length * x).real.sum(axis=1)
            integral += (_RESIDUES / _POLES * x).real.sum(axis=1)
    return y, integral


def _solve(below: NDArray[Any], pivots: NDArray[Any], above: NDArray[Any], y: NDArray[Any]) -> NDArray[Any]:
    """The x with pivots[i] x[i] = y[i] + below[i] x[i - 1] + above[i] x[i + 1], by cyclic reduction.

    The odd rows are eliminated, which leaves a system of the same form and half the size.
    """
    if len(y) == 1:
        return np.asarray(y / pivots)
    odd, even = len(y) // 2, (len(y) + 1) // 2
    lower, upper, own = (each[1::2] / pivots[1::2] for each in (below, above, y))
    new_below, new_pivots, new_above, new_y = np.zeros((4, even, *pivots.shape[1:]), complex)
    new_pivots[:], new_y[:] = pivots[::2], y[::2]
    up, down = above[: 2 * odd : 2], below[2::2]
    new_above[:odd], new_below[1:] = up * upper, down * lower[: even - 1]
    new_pivots[:odd] -= up * lower
    new_pivots[1:] -= down * upper[: even - 1]
    new_y[:odd] += up * own
    new_y[1:] += down * own[: even - 1]
    x = np.empty(pivots.shape, complex)
    x[::2] = _solve(new_below, new_pivots, new_above, new_y)
    x[1::2] = own + lower * x[: 2 * odd : 2]
    x[1:-1:2] += upper[: even - 1] * x[2::2]
    return x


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
