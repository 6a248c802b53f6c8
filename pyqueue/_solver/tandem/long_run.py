"""The long-run figures of a tandem policy. One that its distribution's error leaves in doubt is NaN."""

import math

import numpy as np

from ..._frozen import Flags, Floats, Integers
from ..solution import LongRun, Means, steady_state
from . import policy_iteration
from .elimination import Factors
from .line import Line
from .linear import quick_plan
from .residual import certify
from .stationary import Distribution

DIGITS = 1e-6  # a figure is certified if its error is at most this share of it,
NEGLIGIBLE = 1e-9  # or this share of its unit: one customer, the arrival rate, or the mean size of the costs


def mean(found: Distribution, values: Floats, unit: float) -> float:
    """Of `values`, which are given on the support. A mean that is smaller than its error is 0."""
    result = float(found.probabilities[found.support] @ values)
    if not found.error:
        return result
    error = found.error * float(np.ptp(values)) if found.error < 1 else math.inf
    if not error <= max(DIGITS * abs(result), NEGLIGIBLE * unit):
        return math.nan
    return result if abs(result) > error else 0.0


def long_run(line: Line, action: Integers, found: Distribution, crew: tuple[int, ...] | None) -> LongRun:
    """A `crew` is paid whether busy or not, and never changes."""
    states, arrival = np.flatnonzero(found.support), line.arrival
    x = np.column_stack(np.unravel_index(states, line.extent.tolist()))
    busy = action[states] if line.limited else x
    fits = x[:, 0] < line.extent[0] - 1
    joined = np.where(fits, states + len(action) // line.extent[0], states)
    waits = fits & (action[joined, 0] <= x[:, 0]) & line.limited
    costs = line.costs(action)[states]

    admitted, at_work = arrival * mean(found, fits * 1.0, 0), mean(found, busy.sum(1), 0)
    changes, starts = (
        (0.0, 0.0) if crew else (mean(found, f, arrival) for f in crew_changes(line, action, found.support))
    )
    means = Means(
        in_system=mean(found, x.sum(1), 1),
        in_queue=mean(found, (x - busy).sum(1), 1),
        busy=at_work,
        paid=2.0 if not line.limited else float(sum(crew)) if crew else at_work,
        admitted=admitted,
        lost=arrival * mean(found, ~fits * 1.0, 1),
        delayed=arrival * mean(found, waits * 1.0, 1),
        abandoned=0.0,
        served=admitted,
        crew_changes=changes,
        starts=starts,
    )
    cost = mean(found, costs, float(found.probabilities[states] @ np.abs(costs)))
    sure = found.error <= DIGITS
    steady = steady_state(
        (found.probabilities if sure else np.full(len(action), np.nan)).reshape(line.extent), means
    )
    failed = [
        name for name, figure in {"average_cost": cost, **vars(steady)}.items() if np.isnan(figure).any()
    ]
    if not failed:
        return LongRun(cost, steady)
    return LongRun(
        cost, steady, f"{', '.join(failed) if sure else 'the long run'} not certified: {found.failure}"
    )


def crew_changes(line: Line, action: Integers, where: Flags) -> tuple[Floats, Floats]:
    """The rates, in each of these states, at which the crew changes and at which servers start."""
    chain, states = line.chain(action), np.flatnonzero(where)
    changes, starts = np.zeros(len(states)), np.zeros(len(states))
    for move, offset in enumerate(chain.offsets()):
        rate, changed = chain.rate[:, move][states], np.zeros(len(states), bool)
        after = np.where(rate > 0, states + offset, states)
        for station in action.T:
            level = station if line.limited else line.rate[station, 0]
            step = level[after] - level[states]
            changed |= step != 0
            starts += rate * (np.maximum(step, 0) if line.limited else step > 0)
        changes += rate * changed
    return changes, starts


def discounted_starts(line: Line, discount: float, action: Integers) -> float:
    """From an empty start; NaN if it cannot be certified."""
    chain, rate = line.chain(action), np.zeros(len(action))
    reached = chain.classes()[1]
    rate[reached] = crew_changes(line, action, reached)[1]
    if plan := quick_plan(chain.stopped_at(~reached)):
        return float(Factors(plan, np.full(len(rate), discount)).solve(rate)[0])
    found = certify(policy_iteration.evaluate(line.charging(rate), discount, action), discount)
    return found.cost if found.error_bound <= DIGITS * found.cost else math.nan
