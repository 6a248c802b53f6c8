"""The periodic steady state of a cycle that never closes: the queue that a lap starts and ends with."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from ..._base.errors import SolverError
from ..._base.frozen import Floats
from ..._base.progress import report
from ..model.demand import Demand
from .grid import side_by_side
from .period import Options, crew_changed, rates_of
from .queue import EMPTY, QueueDistribution, carried, distance, steady_state

_SETTLING = 25  # relaxation times that it takes to reach the steady state
_FEW_LAPS = 300  # are allowed in any case; more only within the next two limits
_MOST_PERIODS = 200_000
_MOST_WORK = 1e11  # states times steps
_ONE_LAP = 0.1  # the relaxation time, in laps, below which a lap all but forgets its start
_RECALLED = 40  # laps, from which the next is extrapolated


def relaxation_laps(demand: Demand, servers: ArrayLike) -> float:
    """The laps in which a long queue forgets its start: infinite if it grows for ever.

    Such a queue is a random walk, whose relaxation time is twice its variance over the square of its drift.
    Servers who take their customers along when they leave add to the drift. In any case, the queue forgets
    within the customers' patience.
    """
    giving_up = demand.abandon_rate * demand.period * len(demand.arrivals)
    patience = 1 / giving_up if giving_up else math.inf
    crews, arrivals = np.asarray(servers), float(demand.arrivals.sum())
    served = demand.period * float((crews / demand.service_time).sum())
    if not demand.hand_over:
        served += int(np.maximum(np.roll(crews, 1) - crews, 0).sum())
    if arrivals >= served * (1 - 1e-14):
        return patience
    by_day = np.bincount(demand.day - demand.day.min(), demand.arrivals)
    variance = arrivals + served + float(by_day @ by_day) * demand.forecast_error**2
    return min(2 * variance / (served - arrivals) ** 2, patience)


def is_constant(demand: Demand, servers: ArrayLike) -> bool:
    """Whether nothing ever changes, so that the steady state has a closed form."""
    return not (demand.forecast_error or any(map(np.ptp, (demand.arrivals, demand.service_time, servers))))


def periodic_queue(demand: Demand, servers: list[int], progress: bool) -> QueueDistribution:
    """The queue at the end of a lap in the periodic steady state, with a bound on its error.

    A queue that starts longer stays longer, in distribution. The steady state therefore lies between a run
    that starts empty and one that starts with `top` customers, but for its probability of exceeding `top`.
    With X the second run's queue, that probability is at most E max(X - top, 0) / P(X < top).
    """
    options = Options.of(demand)
    if is_constant(demand, servers) and (
        steady := steady_state(rates_of(demand, servers)[0], options.tolerance)
    ):
        return steady
    # The queue's tail falls by a factor e in about sqrt(relaxation * arrivals) / 2 states.
    relaxation, arrivals = relaxation_laps(demand, servers), float(demand.arrivals.sum())
    _check_laps(_SETTLING * relaxation, len(servers), 15 * math.sqrt(relaxation * arrivals) * 2 * arrivals)

    low = _laps(demand, servers, EMPTY, progress)
    before, below = EMPTY, next(low)
    while distance(before, below) > options.accuracy / 10:
        before, below = below, next(low)
    top = below.last + 1
    high = _laps(demand, servers, QueueDistribution(top, np.ones(1)), progress)
    above = next(high)
    while (gap := distance(below, above)) > options.accuracy:
        before, above = above, next(high)
        if distance(before, above) < options.accuracy:  # then what remains of the gap may be the lower run's
            below = next(low)
    excess = np.arange(above.first, above.last + 1) - top
    beyond = float(above.p @ np.maximum(excess, 0) / above.p[excess < 0].sum())
    return below._replace(error=gap + beyond + 2 * below.error + above.error)


def _check_laps(laps: float, periods: int, work: float) -> None:
    """Refuse so many laps that they would take minutes, given the periods and the work in each."""
    if laps > _FEW_LAPS and (laps * periods > _MOST_PERIODS or laps * work > _MOST_WORK):
        raise SolverError(
            f"cyclic: the queue needs some {laps:,.0f} laps or more to settle, because the crews can only "
            "just keep up or the cycle is very short; give more servers, or a shorter patience"
        )


def _laps(
    demand: Demand, servers: list[int], queue: QueueDistribution, progress: bool
) -> Iterator[QueueDistribution]:
    """The queue at the end of one lap after another."""
    options, periods = Options.of(demand), rates_of(demand, servers)
    for lap in count(1):
        _check_laps(lap / 2, len(servers), 0)  # in case the prediction was far too low
        for row, rates in enumerate(periods):
            if progress:
                report(f"steady state: lap {lap:,}, period {row + 1:,}")
            queue = crew_changed(queue, servers[row - 1], rates.servers, options)
            queue = carried(queue, rates, options.length, options.tolerance)[0]
        yield queue


def fixed_point(
    demand: Demand,
    servers: Sequence[int],
    lap: Callable[[Floats], Floats],
    queue: Floats,
    accuracy: float,
    progress: bool,
) -> Floats:
    """The queue on a grid that `lap` leaves as it is, to about this accuracy, by Anderson's acceleration.

    Each lap starts from the combination of the earlier laps' ends that cancels their changes best. Changes
    are measured on the cumulative distribution. The error is about the change times the relaxation time.
    """
    lap_time = demand.period * len(servers)
    relaxation = relaxation_laps(demand, servers) + float(demand.service_time.max()) / lap_time
    if relaxation < _ONE_LAP:
        return lap(queue)
    _check_laps(relaxation, len(servers), 1e7 * len(servers))
    ends: list[Floats] = []
    changes: list[Floats] = []
    for number in count(1):
        _check_laps(number, len(servers), math.inf)
        if progress:
            report(f"steady state: lap {number:,}")
        queue, end, *ends = side_by_side(queue, lap(queue), *ends[-_RECALLED:])
        end /= end.sum()
        ends.append(end)
        changes = side_by_side(*changes[-_RECALLED:], (end - queue).cumsum())
        if np.abs(changes[-1]).max() * (1 + relaxation) <= accuracy:
            return end
        weights = np.linalg.lstsq((changes[-1] - np.array(changes))[:-1].T, changes[-1], 1e-9)[0]
        queue = end - weights @ (end - np.array(ends))[:-1]
    raise AssertionError
