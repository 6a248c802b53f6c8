"""The long-run figures of a tandem policy. A figure that cannot be certified is NaN."""

import math

import numpy as np

from ..._base.frozen import Flags, Floats, Integers
from ..solution import LongRun, Means, steady_state
from . import policy_iteration
from .elimination import FrontalFactors
from .line import Line
from .linear import quick_plan
from .residual import certify
from .stationary import StationaryDistribution

CERTIFIED_ERROR = 1e-6  # a figure is certified if its error is at most this share of it,
_NEGLIGIBLE_ERROR = 1e-9  # or of its unit: one customer, the arrival rate, or the mean size of the costs


def mean(found: StationaryDistribution, values: Floats, unit: float) -> float:
    """The long-run mean of values given on the support: NaN if not certified, and 0 if below its error."""
    result = float(found.probabilities[found.support] @ values)
    if not found.error:
        return result
    error = found.error * float(np.ptp(values)) if found.error < 1 else math.inf
    if not error <= max(CERTIFIED_ERROR * abs(result), _NEGLIGIBLE_ERROR * unit):
        return math.nan
    return result if abs(result) > error else 0.0


def long_run(
    line: Line, action: Integers, found: StationaryDistribution, crew: tuple[int, ...] | None
) -> LongRun:
    """The average cost and the steady state. A fixed `crew` is paid, busy or not, and never changes."""
    states, arrival = np.flatnonzero(found.support), line.arrival_rate
    x = np.column_stack(np.unravel_index(states, line.extent.tolist()))
    busy = action[states] if line.counts_servers else x
    fits = x[:, 0] < line.extent[0] - 1  # whether an arrival is let in
    after_arrival = np.where(fits, states + len(action) // line.extent[0], states)
    waits = fits & (action[after_arrival, 0] <= x[:, 0]) & line.counts_servers
    costs = line.cost_rates(action)[states]

    admitted, at_work = arrival * mean(found, fits * 1.0, 0), mean(found, busy.sum(1), 0)
    changes = starts = 0.0
    if not crew:
        changes, starts = (mean(found, rate, arrival) for rate in crew_changes(line, action, found.support))
    means = Means(
        in_system=mean(found, x.sum(1), 1),
        in_queue=mean(found, (x - busy).sum(1), 1),
        busy=at_work,
        paid=2.0 if not line.counts_servers else float(sum(crew)) if crew else at_work,
        admitted=admitted,
        lost=arrival * mean(found, ~fits * 1.0, 1),
        delayed=arrival * mean(found, waits * 1.0, 1),
        abandoned=0.0,
        served=admitted,
        crew_changes=changes,
        starts=starts,
    )
    cost = mean(found, costs, float(found.probabilities[states] @ np.abs(costs)))
    certified = found.error <= CERTIFIED_ERROR
    probabilities = found.probabilities if certified else np.full(len(action), np.nan)
    steady = steady_state(probabilities.reshape(line.extent), means)
    figures = {"average_cost": cost, **vars(steady)}
    if not (
        failed := [name for name, figure in figures.items() if figure is not None and np.isnan(figure).any()]
    ):
        return LongRun(cost, steady)
    subject = ", ".join(failed) if certified else "the long run"
    return LongRun(cost, steady, f"{subject} not certified: {found.failure}")


def crew_changes(line: Line, action: Integers, where: Flags) -> tuple[Floats, Floats]:
    """The rates, in each of these states, at which the crew changes and at which servers start.

    Where an action picks a service rate, each rise of that rate counts as one start.
    """
    chain, states = line.chain(action), np.flatnonzero(where)
    changes, starts = np.zeros(len(states)), np.zeros(len(states))
    for move, offset in enumerate(chain.offsets()):
        rate, changed = chain.rate[:, move][states], np.zeros(len(states), bool)
        after = np.where(rate > 0, states + offset, states)
        for station in action.T:
            level = station if line.counts_servers else line.rate[station, 0]
            step = level[after] - level[states]
            changed |= step != 0
            starts += rate * (np.maximum(step, 0) if line.counts_servers else step > 0)
        changes += rate * changed
    return changes, starts


def discounted_starts(line: Line, discount: float, action: Integers) -> float:
    """The discounted number of servers started, from an empty start; NaN if it cannot be certified."""
    chain, rate = line.chain(action), np.zeros(len(action))
    reached = chain.classes()[1]
    rate[reached] = crew_changes(line, action, reached)[1]
    if plan := quick_plan(chain.stopped_at(~reached)):
        return float(FrontalFactors(plan, np.full(len(rate), discount)).solve(rate)[0])
    found = certify(policy_iteration.evaluate(line.with_state_costs(rate), discount, action), discount)
    return found.cost if found.error_bound <= CERTIFIED_ERROR * found.cost else math.nan
