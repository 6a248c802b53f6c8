"""The periodic steady state of a cycle that never closes: the queue that a lap starts and ends with."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from ..._base.errors import SolverError
from ..._base.progress import report
from ..model.demand import Demand
from .forward import ForwardPass
from .period import Options
from .quadrature import Scenarios
from .queue import EMPTY, QueueDistribution, distance, steady_state

_SETTLING = 25  # relaxation times that it takes to reach the steady state
_FEW_LAPS = 300  # are allowed in any case; more only within the next two limits
_MOST_PERIODS = 200_000
_MOST_WORK = 1e11  # states times steps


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


def periodic_queue(
    demand: Demand, servers: list[int], scenarios: Scenarios, progress: bool
) -> QueueDistribution:
    """The queue at the end of a lap in the periodic steady state, with a bound on its error.

    A queue that starts longer stays longer, in distribution. The steady state therefore lies between a run
    that starts empty and one that starts with `top` customers, but for its probability of exceeding `top`.
    With X the second run's queue, that probability is at most E max(X - top, 0) / P(X < top).
    """
    options = Options.of(demand)
    if is_constant(demand, servers):
        rates = ForwardPass(demand, options, scenarios, 0).rates(0, servers[0])
        if steady := steady_state(rates, options.tolerance):
            return steady
    # The queue's tail falls by a factor e in about sqrt(relaxation * arrivals) / 2 states.
    relaxation, arrivals = relaxation_laps(demand, servers), float(demand.arrivals.sum())
    _check_laps(_SETTLING * relaxation, len(servers), 15 * math.sqrt(relaxation * arrivals) * 2 * arrivals)

    low = _laps(ForwardPass(demand, options, scenarios, 0, EMPTY, servers[-1]), servers, progress)
    before, below = EMPTY, next(low)
    while distance(before, below) > options.accuracy / 10:
        before, below = below, next(low)
    top = below.last + 1
    high = _laps(
        ForwardPass(demand, options, scenarios, 0, QueueDistribution(top, np.ones(1)), servers[-1]),
        servers,
        progress,
    )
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


def _laps(forward: ForwardPass, servers: list[int], progress: bool) -> Iterator[QueueDistribution]:
    """The queue at the end of one lap after another."""
    for lap in count(1):
        _check_laps(lap / 2, len(servers), 0)  # in case the prediction was far too low
        for row, crew in enumerate(servers):
            if progress:
                report(f"steady state: lap {lap:,}, period {row + 1:,}")
            forward.carry_queue(row, crew)
        yield forward.states[0].queue
