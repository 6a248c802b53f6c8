"""The evaluation of a forecast without error, by uniformisation, with a proven bound on its error."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from ..._base.frozen import Floats
from ..model.demand import Demand
from .figures import ERROR, OVERTIME, TALLIES, WAIT, Correction
from .period import Options, Period, State, closing_overtime, finishing_times, rates_of
from .queue import QueueDistribution, Rates, check_work
from .waiting import entering, leaving

_REMEMBERED = 1e-4  # the share of an old error that stays in the bound


def check_period_size(opening: Demand, capacity: Floats) -> None:
    """Refuse at once a period that would take many minutes, given how many its crew can serve."""
    patience = 1 / (opening.abandon_rate * opening.period) if opening.abandon_rate else math.inf  # in periods
    # An overloaded queue spreads over some 10 standard deviations, and settles in some 30 patiences.
    events = (opening.arrivals + capacity) * (opening.arrivals > capacity)
    check_work(float((events * min(30 * patience, 1) * 10 * np.sqrt(events * min(patience, 1))).max()))


def tallies_of(
    opening: Demand, servers: list[int], start: QueueDistribution, at: Callable[[int], None]
) -> Floats:
    """The tallies by row. Goes through the periods, and then follows those who still wait to their end."""
    count, options = len(servers), Options.of(opening)
    rates, finishing = rates_of(opening, servers), finishing_times(opening)
    tallies, handed_on = np.zeros((count, TALLIES)), np.zeros(count)
    state = State(start, servers[-1] if opening.cyclic else 0)

    def correct(corrections: Iterable[Correction]) -> None:
        for row, tally, amount in corrections:
            tallies[row, tally] += amount

    # A deadline falls within `reach` periods, which in a cycle may be those of the next lap.
    reach = min(math.ceil((options.within or 0) / opening.period), count) + 1
    crews, speeds = servers * 2, (1 / opening.service_time).tolist() * 2
    for row in range(count):
        at(row)
        period, ahead = Period(state, row, rates[row], finishing[row], options), slice(row, row + reach)
        state, corrections = period.finish(Rates(0.0, max(speeds[ahead]), 0.0, max(crews[ahead])))
        tallies[row], handed_on[row] = period.tallies, state.queue.error
        correct([*period.corrections, *corrections])
    memory = _memory(opening)
    tallies[memory:, ERROR] -= (1 - _REMEMBERED) * handed_on[: count - memory]

    cohorts, row = list(state.cohorts), 0
    while opening.cyclic and cohorts:
        cohorts, at_start = entering(cohorts, servers[row - 1], rates[row], options.hand_over)
        cohorts, at_end = leaving(cohorts, rates[row], options.length, options.tolerance)
        correct([*at_start, *at_end])
        row = (row + 1) % count
    if not opening.cyclic and servers[-1]:  # The last crew stays until the queue is empty.
        tallies[-1, OVERTIME] += closing_overtime(state.queue, rates[-1])
    elif not opening.abandon_rate:
        tallies[[cohort.row for cohort in cohorts if cohort.time_left is None], WAIT] = math.inf
    return tallies


def _memory(opening: Demand) -> int:
    """The periods after which an error in the queue has shrunk to the share `_REMEMBERED`, or all of them.

    With patience, each customer too many or too few is gone at the slower of the rates of service and of
    giving up. That rate also bounds how many there can be.
    """
    rate = min(opening.abandon_rate, 1 / float(opening.service_time.max())) * opening.period
    if not rate:
        return len(opening.arrivals)
    customers = 2 * float(opening.arrivals.max()) / rate + 100
    return math.ceil(min(1 + math.log(customers / _REMEMBERED) / rate, len(opening.arrivals)))
