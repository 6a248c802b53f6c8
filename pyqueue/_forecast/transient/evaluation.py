"""What given crews deliver, in each period and over the whole forecast."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.errors import SolverError
from ..._base.frozen import Floats
from ..._base.progress import report
from ..model.demand import Demand, never_closes, openings
from . import cycles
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
from .forward import ForwardPass, finishing_times
from .period import Options
from .quadrature import ALL_DAYS, BUSY_DAY, COARSE, QUIET_DAY, Scenarios, scenarios
from .queue import Rates, check_work

_AGREEMENT = 7e-5  # of the shares from the rule over the forecast's error, and from its every other node
_FINEST = 1 / 200  # spacing of that rule
_REMEMBERED = 1e-4  # the share of an old error that stays in the bound
_MOST_WAITING = 2e6  # periods, summed over the mean waits of all periods


class Evaluation(NamedTuple):
    """The figures over all days and, with a forecast error, on the quiet and on the busy day."""

    all_days: Figures
    quiet: Figures | None
    busy: Figures | None
    tallies: Floats
    spacing: float = 0.0  # for one opening, that of the rule over the forecast's error


class Reporter(NamedTuple):
    """Reports progress through some rows of a forecast of `total` periods, or nothing if that is 0."""

    rows: NDArray[np.int64]
    total: int

    def at(self, verb: str, position: int) -> None:
        """Name the period being worked on."""
        if self.total:
            report(f"{verb} period {self.rows[position % len(self.rows)] + 1:,} of {self.total:,}")


def evaluate(demand: Demand, servers: ArrayLike, progress: bool = False) -> Figures:
    """The figures of these crews, over all days."""
    return evaluate_days(demand, servers, progress).all_days


def evaluate_days(demand: Demand, servers: ArrayLike, progress: bool = False) -> Evaluation:
    """The figures of these crews, over all days and on the quiet and the busy one."""
    crews = np.asarray(servers)
    parts, cyclic = [], never_closes(demand, crews)
    for rows in openings(demand, crews):
        opening = demand.part(rows)._replace(cyclic=cyclic)
        parts.append((rows, evaluate_opening(opening, crews[rows], Reporter(rows, progress * len(crews)))))
    return joined(demand, crews, parts)


def joined(
    demand: Demand, servers: NDArray[np.integer], parts: Iterable[tuple[NDArray[np.int64], Evaluation]]
) -> Evaluation:
    """The figures of a whole forecast, from the rows and the evaluation of each of its openings."""
    tallies = no_tallies(demand)
    for rows, part in parts:
        tallies[rows] = part.tallies
    return _evaluation_of(demand, servers, tallies)


def evaluate_opening(opening: Demand, servers: NDArray[np.integer], reporter: Reporter) -> Evaluation:
    """The figures of one opening. The rule over the forecast's error is refined until it is fine enough."""
    spacing = first_spacing(opening)
    while True:
        check_size(opening, servers, spacing)
        tallies = _tally_gaps(opening, servers, scenarios(opening.forecast_error, spacing, True), reporter)
        if not opening.forecast_error:
            return _evaluation_of(opening, servers, tallies, spacing)
        all_days, coarse = (shares_of(opening, servers, tallies[:, :, view]) for view in (ALL_DAYS, COARSE))
        difference = np.nan_to_num(np.abs(all_days - coarse)).max(axis=0)
        if difference.max() <= _AGREEMENT or spacing <= _FINEST:
            tallies[:, ERROR, ALL_DAYS] += difference + 1e-5  # and the days that the rule leaves out
            return _evaluation_of(opening, servers, tallies, spacing)
        spacing /= 2


def first_spacing(opening: Demand) -> float:
    """A guess at the spacing needed: service changes when the load moves by about its square root."""
    load = float((opening.arrivals * opening.service_time).max()) / opening.period
    return 0.5 / max(1, round(opening.forecast_error * math.sqrt(load) * (1 if opening.abandon_rate else 6)))


def check_size(opening: Demand, servers: NDArray[np.integer], spacing: float) -> None:
    """Refuse at once a backlog that would take many minutes to follow, in one period or through all."""
    work, capacity = np.zeros(len(servers)), servers / opening.service_time * opening.period
    patience = 1 / (opening.abandon_rate * opening.period) if opening.abandon_rate else math.inf  # in periods
    for factor in scenarios(opening.forecast_error, spacing, True).factors:
        # An overloaded queue spreads over some 10 standard deviations, and settles in some 30 patiences.
        events = (factor * opening.arrivals + capacity) * (factor * opening.arrivals > capacity)
        work += events * min(30 * patience, 1) * 10 * np.sqrt(events * min(patience, 1))
    check_work(float(work.max()))

    if opening.abandon_rate or opening.cyclic:
        return
    excess = np.cumsum(opening.arrivals - capacity)
    backlog = excess - np.minimum.accumulate(np.minimum(excess, 0))
    if backlog.sum() > _MOST_WAITING * opening.arrivals.mean():
        raise SolverError(
            f"the backlog never clears, or not for thousands of periods, and reaches {backlog.max():,.0f} "
            "customers; give more servers, a patience, or a shorter forecast"
        )


def _tally_gaps(opening: Demand, servers: NDArray[np.integer], rule: Scenarios, reporter: Reporter) -> Floats:
    """Tally an opening. A gap that a backlog waits through is taken as periods without arrivals."""
    if not opening.gap[:-1].any():
        return _tally_periods(opening, servers.tolist(), rule, reporter)
    rows = np.repeat(np.arange(len(servers)), np.append(opening.gap[:-1], 0) + 1)
    listed = np.append(True, np.diff(rows) > 0)
    filled = opening.part(rows)._replace(arrivals=opening.arrivals[rows] * listed, cyclic=opening.cyclic)
    tallies = _tally_periods(
        filled, servers[rows].tolist(), rule, reporter._replace(rows=reporter.rows[rows])
    )
    return tallies.compress(listed, axis=0)


def _tally_periods(opening: Demand, servers: list[int], rule: Scenarios, reporter: Reporter) -> Floats:
    """Go through the periods, and then follow those who still wait to their end."""
    count, options = len(servers), Options.of(opening)
    if not opening.cyclic:
        forward = ForwardPass(opening, options, rule, count)
    elif cycles.relaxation_laps(opening, servers) < math.inf:
        start = cycles.periodic_queue(opening, servers, rule, reporter.total > 0)
        forward = ForwardPass(opening, options, rule, count, start, servers[-1])
    else:
        return _overloaded(opening, servers)

    # A deadline falls within `reach` periods, which in a cycle may be those of the next lap.
    reach = min(math.ceil((options.within or 0) / opening.period), count) + 1
    crews, speeds = servers * 2, (1 / opening.service_time).tolist() * 2
    handed_on = np.zeros(count)
    for row, crew in enumerate(servers):
        reporter.at("evaluating", row)
        ahead = slice(row, row + reach)
        forward.accept(forward.trial(row, crew), Rates(0.0, max(speeds[ahead]), 0.0, max(crews[ahead])))
        handed_on[row] = forward.states[0].queue.error
    memory = _memory(opening)
    forward.tallies[memory:, ERROR] -= (1 - _REMEMBERED) * handed_on[: count - memory, None]
    if not opening.cyclic:
        forward.close()
    row = count
    while opening.cyclic and any(state.cohorts for state in forward.states):
        forward.carry_cohorts(row, servers[row % count])
        row += 1
    return forward.tallies


def _memory(opening: Demand) -> int:
    """The periods after which an error in the queue has shrunk to the share `_REMEMBERED`, or all of them.

    With patience, each customer too many or too few is gone at the slower of the rates of service and of
    giving up. That rate also bounds how many there can be.
    """
    rate = min(opening.abandon_rate, 1 / float(opening.service_time.max())) * opening.period
    if not rate or opening.forecast_error:
        return len(opening.arrivals)
    customers = 2 * float(opening.arrivals.max()) / rate + 100
    return math.ceil(min(1 + math.log(customers / _REMEMBERED) / rate, len(opening.arrivals)))


def _overloaded(cycle: Demand, servers: list[int]) -> Floats:
    """The limits of the tallies as the queue grows without end."""
    tallies, crews = no_tallies(cycle), np.array(servers)
    tallies[:, [LATE, WAITS]], tallies[:, [WAIT, PRESENT]], tallies[:, BUSY] = 1, math.inf, crews[:, None]
    if not cycle.hand_over:
        tallies[:, OVERTIME] = (np.maximum(np.roll(crews, 1) - crews, 0) * finishing_times(cycle))[:, None]
    return tallies


def _evaluation_of(
    demand: Demand, servers: NDArray[np.integer], tallies: Floats, spacing: float = 0.0
) -> Evaluation:
    """Turn the tallies into figures."""
    quiet, busy = (
        figures_of(demand, servers, tallies[:, :, view]) if demand.forecast_error else None
        for view in (QUIET_DAY, BUSY_DAY)
    )
    return Evaluation(figures_of(demand, servers, tallies[:, :, ALL_DAYS]), quiet, busy, tallies, spacing)
