"""What given crews deliver, in each period and over the whole forecast."""

import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.errors import SolverError
from ..._base.frozen import Flags, Floats
from ..._base.progress import report
from ..model.demand import Demand, never_closes, openings
from . import cycles, exact
from .approximate import Approximation
from .classes import check_classes, with_classes
from .figures import (
    BUSY,
    ERROR,
    LATE,
    OVERTIME,
    PRESENT,
    WAIT,
    WAITS,
    Figures,
    figures_of,
    no_tallies,
    shares_of,
)
from .grid import Grid
from .period import finishing_times
from .quadrature import ALL_DAYS, BUSY_DAY, QUIET_DAY
from .queue import EMPTY, QueueDistribution

_AGREEMENT = 7e-5  # of the shares from two approximations, of which the second is finer
_MEANS_AGREEMENT = 1e-3  # relative
_LEFT_OUT = 1e-5  # of a share, for the rarest days, which neither has
_FINENESSES = 1.0, 1.5, 2.25, 3.4, 5.0
_ROUGH = 1e-2  # the error that a single approximation is taken to have, at the worst
_MOST_WAITING = 2e6  # periods, summed over the mean waits of all periods


class Evaluation(NamedTuple):
    """The figures over all days and, with a forecast error, on the quiet and on the busy day."""

    all_days: Figures
    quiet: Figures | None
    busy: Figures | None
    tallies: Floats


class Reporter(NamedTuple):
    """Reports progress through some rows of a forecast of `total` periods, or nothing if that is 0."""

    rows: NDArray[np.int64]
    total: int

    def at(self, verb: str, position: int) -> None:
        """Name the period being worked on."""
        if self.total:
            report(f"{verb} period {self.rows[position % len(self.rows)] + 1:,} of {self.total:,}")


def evaluate(demand: Demand, servers: ArrayLike, progress: bool = False, rough: bool = False) -> Figures:
    """The figures of these crews, over all days. `rough` ones are quicker, and usually right to 1e-4."""
    return evaluate_days(demand, servers, progress, rough).all_days


def evaluate_days(
    demand: Demand, servers: ArrayLike, progress: bool = False, rough: bool = False
) -> Evaluation:
    """The figures of these crews, over all days and on the quiet and the busy one."""
    crews = np.asarray(servers)
    parts, cyclic = [], never_closes(demand, crews)
    for rows in openings(demand, crews):
        opening = demand.part(rows)._replace(cyclic=cyclic)
        parts.append(
            (rows, evaluate_opening(opening, crews[rows], Reporter(rows, progress * len(crews)), rough))
        )
    return joined(demand, crews, parts)


def joined(
    demand: Demand, servers: NDArray[np.integer], parts: Iterable[tuple[NDArray[np.int64], Evaluation]]
) -> Evaluation:
    """The figures of a whole forecast, from the rows and the evaluation of each of its openings."""
    tallies = no_tallies(demand)
    for rows, part in parts:
        tallies[rows] = part.tallies
    return _evaluation_of(demand, servers, tallies)


def evaluate_opening(
    opening: Demand, servers: NDArray[np.integer], reporter: Reporter, rough: bool = False
) -> Evaluation:
    """The figures of one opening: exact ones if they can be had, and with a forecast error approximate."""
    check_size(opening, servers)
    filled, rows, listed = without_gaps(opening)
    crews, reporter = servers[rows].tolist(), reporter._replace(rows=reporter.rows[rows])
    if filled.cyclic and cycles.relaxation_laps(filled, crews) == math.inf:
        tallies, start = _overloaded(filled, crews), None
    elif filled.forecast_error or (rough and filled.classes):
        tallies, start = _approximated(filled, crews, reporter, rough)
    else:
        start = cycles.periodic_queue(filled, crews, reporter.total > 0) if filled.cyclic else EMPTY
        tallies = exact.tallies_of(filled, crews, start, partial(reporter.at, "evaluating"))[:, :, None]
    if filled.classes:
        tallies = with_classes(
            tallies, filled, crews, start, partial(reporter.at, "evaluating the classes in"), rough
        )
    return _evaluation_of(opening, servers, tallies[listed])


def without_gaps(opening: Demand) -> tuple[Demand, NDArray[np.int64], Flags]:
    """The opening, with periods without arrivals for each gap that a backlog waits through.

    Also gives the row that each period is or follows, and whether it is that row itself.
    """
    rows = np.repeat(np.arange(len(opening.gap)), np.append(opening.gap[:-1], 0) + 1)
    listed = np.append(True, np.diff(rows) > 0)
    filled = opening.part(rows)._replace(arrivals=opening.arrivals[rows] * listed, cyclic=opening.cyclic)
    return filled, rows, listed


def _approximated(
    opening: Demand, crews: list[int], reporter: Reporter, rough: bool
) -> tuple[Floats, QueueDistribution]:
    """The tallies of ever finer approximations, until two agree, and the queue with which classes start.

    The difference between those two is taken as the error.
    """
    grid: Grid | None = None
    coarser, start = None, np.ones(1)
    for fineness in _FINENESSES:
        method = Approximation(opening, fineness, views=True)
        guess = method.grid.taken_from(grid, start, crews[-1]) if grid else None
        grid, start = method.grid, method.steady_queue(crews, guess, reporter.total > 0)
        tallies = method.summed(crews, method.forward(crews, start), partial(reporter.at, "evaluating"))[0]
        if rough:
            tallies[:, ERROR] = _ROUGH
            break
        if coarser is not None:
            tallies[:, ERROR] = _differences(opening, crews, tallies, coarser) + _LEFT_OUT
            if _agree(opening, tallies[:, :, ALL_DAYS], coarser[:, :, ALL_DAYS]):
                break
        coarser = tallies
    return tallies, method.grid.distribution(
        start, crews[-1]
    ) if opening.cyclic and opening.classes else EMPTY


def _differences(opening: Demand, crews: list[int], finer: Floats, coarser: Floats) -> Floats:
    """The greatest difference between two approximations' shares, by row and view."""
    one, other = (
        np.array([shares_of(opening, np.array(crews), view) for view in tallies.transpose(2, 0, 1)])
        for tallies in (finer, coarser)
    )
    return np.asarray(np.nan_to_num(np.abs(one - other)).max(axis=1).T)


def _agree(opening: Demand, finer: Floats, coarser: Floats) -> bool:
    """Whether the shares agree, and the means too unless they are slight."""
    means, service = [WAIT, PRESENT, OVERTIME], float(opening.service_time.min())
    slight = _MEANS_AGREEMENT * np.array([service / 10, 1, service])
    means_agree = np.isclose(finer[:, means], coarser[:, means], _MEANS_AGREEMENT, slight)
    return bool(
        finer[:, ERROR].max() <= _AGREEMENT + _LEFT_OUT
        and means_agree[np.isfinite((finer + coarser)[:, means])].all()
    )


def check_size(opening: Demand, servers: NDArray[np.integer]) -> None:
    """Refuse at once a backlog that would take many minutes to follow, in one period or through all."""
    capacity = servers / opening.service_time * opening.period
    if opening.classes:
        check_classes(opening, servers)
    if not opening.forecast_error:
        exact.check_period_size(opening, capacity)
    if opening.abandon_rate or opening.cyclic:
        return
    excess = np.cumsum(opening.arrivals - capacity)
    backlog = excess - np.minimum.accumulate(np.minimum(excess, 0))
    if backlog.sum() > _MOST_WAITING * opening.arrivals.mean():
        raise SolverError(
            f"the backlog never clears, or not for thousands of periods, and reaches {backlog.max():,.0f} "
            "customers; give more servers, a patience, or a shorter forecast"
        )


def _overloaded(cycle: Demand, servers: list[int]) -> Floats:
    """The limits of the tallies as the queue grows without end."""
    tallies, crews = no_tallies(cycle), np.array(servers)
    tallies[:, [LATE, WAITS]], tallies[:, [WAIT, PRESENT]], tallies[:, BUSY] = 1, math.inf, crews[:, None]
    if not cycle.hand_over:
        tallies[:, OVERTIME] = (np.maximum(np.roll(crews, 1) - crews, 0) * finishing_times(cycle))[:, None]
    return tallies


def _evaluation_of(demand: Demand, servers: NDArray[np.integer], tallies: Floats) -> Evaluation:
    """Turn the tallies into figures."""
    quiet, busy = (
        figures_of(demand, servers, tallies[:, :, view]) if demand.forecast_error else None
        for view in (QUIET_DAY, BUSY_DAY)
    )
    return Evaluation(figures_of(demand, servers, tallies[:, :, ALL_DAYS]), quiet, busy, tallies)
