"""Policy iteration, value iteration and evaluation for one station of finite capacity.

The kernels work on the differences D(x) = V(x) - V(x-1), which stay finite as the discount rate goes
to 0. Average cost is solved at a vanishing discount rate, too small to change any digit of them.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._base import progress
from ..._base.backend import Status
from ..._base.frozen import Flags, Floats, Integers
from ..solution import EPS, RELATIVE_TOLERANCE, SLOW_TO_SETTLE, Settings, Solution, depends_on_start, overflow
from ..vanishing import VANISHING_DISCOUNT
from .queue import NO_RULES, Queue, average_cost, closed_classes, cost_scale, probabilities, slowest

if TYPE_CHECKING:
    from ..._gateways.station import Kernels

_STATES_PER_CALL = 10_000_000  # so that Ctrl-C is seen
_MANY_STATES = 100_000  # with fewer, a solve is too quick for its progress to be worth wording
_USUAL_ITERATIONS = 8  # after these, each iteration is helped by a Gauss-Seidel improvement
_COARSE_ITERATIONS = 40  # the most that are spent on a first policy
_COARSEST = 512  # the most states that are solved without a coarse first policy
_STRIDE = 8  # the customers in one state of a coarse queue


class StationIterate(NamedTuple):
    """Where an algorithm stopped: the action in each state, and the differences D(1), D(2) and so on."""

    action: Integers
    difference: Floats
    iterations: int
    failure: str = ""
    admit: Flags | None = None


def evaluate(kernels: "Kernels", queue: Queue, discount: float, action: Integers) -> StationIterate:
    """The differences of the given actions."""
    return StationIterate(action, kernels.differences(*queue, discount or _vanishing(queue), action), 1)


def _vanishing(queue: Queue) -> float:
    """The discount rate that stands in for none."""
    return VANISHING_DISCOUNT * (max(float(queue.arrival.max()), float(queue.rate[-1])) or 1.0)


def iterate_policies(
    kernels: "Kernels", queue: Queue, discount: float, most: int, start: Integers | None = None
) -> StationIterate:
    """The optimal actions, by at most `most` steps of policy iteration. Overwrites `start`."""
    discount = discount or _vanishing(queue)
    states = len(queue.arrival)
    action = _first_policy(kernels, queue, discount) if start is None else start
    difference = np.empty(states - 1)
    tolerance = 16 * EPS  # the relative saving below which an action is kept; the kernel widens it at ties
    total, seen = 0, set()
    budget = min(_USUAL_ITERATIONS, _STATES_PER_CALL // states + 1)
    while total < most:
        if states >= _MANY_STATES:
            progress.report(f"policy {total + 1} on {states:,} states")
        tolerance, count, status = kernels.policy_iteration(
            *queue, discount, min(budget, most - total), tolerance, action, difference
        )
        total += count
        if status == Status.DONE:
            return StationIterate(action, difference, total)
        if total >= _USUAL_ITERATIONS:
            # A policy comes back only through rounding at a tie. The error bound covers that.
            budget, mark = 1, hash(action.tobytes())
            if mark in seen:
                return evaluate(kernels, queue, discount, action)._replace(iterations=total)
            seen.add(mark)
            kernels.spread_policy(*queue, discount, action)
    difference = kernels.differences(*queue, discount, action)
    failure = f"policy iteration reached its cap of {most:,} iterations"
    return StationIterate(action, difference, total, failure)


def _first_policy(kernels: "Kernels", queue: Queue, discount: float) -> Integers:
    """A start for policy iteration.

    For a short queue it is the slowest action. For a long one it is the optimum of a coarse queue, whose
    customers come and go in groups.
    """
    states = len(queue.arrival)
    if states <= _COARSEST:
        return slowest(queue)
    kept = np.arange(0, states + _STRIDE - 1, _STRIDE)
    kept[-1] = states - 1
    coarse = queue._replace(
        arrival=queue.arrival[kept],
        holding=queue.holding[kept],
        per_state=queue.per_state * _STRIDE,
    )
    found = iterate_policies(kernels, coarse, discount * _STRIDE, _COARSE_ITERATIONS)
    action = np.repeat(found.action, _STRIDE)[_STRIDE - 1 : states + _STRIDE - 1]
    if queue.per_state:  # a state cannot serve more customers than it holds
        few = min(states, len(queue.rate) // queue.per_state + 1)
        action[:few] = np.minimum(action[:few], np.arange(few) * queue.per_state)
    if queue.rules is not NO_RULES:
        np.maximum(action, slowest(queue), out=action)
    return action


def iterate_values(kernels: "Kernels", queue: Queue, discount: float, settings: Settings) -> StationIterate:
    """The optimal actions by value iteration, which sweeps until the error bound meets the tolerance."""
    states, most = len(queue.arrival), settings.max_iterations
    fastest = float(queue.rate[min(len(queue.rate), states) - 1 if queue.per_state else -1])
    fastest += queue.abandon_rate * (states - 1)
    # The uniformised clock ticks a little faster than any state is left, which keeps the chain aperiodic.
    step = 1 / (discount + 1.01 * (float(queue.arrival.max()) + fastest) or 1.0)
    difference, total = np.zeros(states - 1), 0
    while True:
        sweeps = min(total // 8 + 1, _STATES_PER_CALL // states + 1, most - total)
        progress.report(f"sweep {total + 1:,}")
        before = difference.copy()
        action = kernels.value_iteration(*queue, discount, step, sweeps, difference)
        total += sweeps
        found = StationIterate(action, difference, total)
        bound, size = _bound_and_size(kernels, queue, discount, found)
        if bound <= (RELATIVE_TOLERANCE * size if settings.tolerance is None else settings.tolerance):
            break
        if np.array_equal(before, difference):
            break  # rounding allows no better; the caller compares the bound with the tolerance
        if total == most:
            return found._replace(failure=f"value iteration reached its cap of {most:,} sweeps")
    if not discount and not queue.arrival[:-1].all():
        # The bound covers only the states that an empty start reaches; settle the others exactly.
        finished = iterate_policies(kernels, queue, 0, Settings().max_iterations, action)
        return finished._replace(iterations=total + finished.iterations)
    return found


def _bound_and_size(
    kernels: "Kernels", queue: Queue, discount: float, found: StationIterate
) -> tuple[float, float]:
    """The error bound of an iterate, and the size of the costs that it bounds."""
    if discount:
        solution = certify(kernels, queue, discount, found, optimal=True)
        return solution.error_bound, float(np.abs(solution.value).max())
    last = closed_classes(queue, found.action)[1]
    _, low, high, largest = kernels.certificate(*queue, 0, found.action, found.difference, True, 0, last)
    if not math.isfinite(largest + high - low):
        raise overflow()
    return high - low, max(-low, high, 1e-4 * cost_scale(queue, found.action))  # the average may be 0


def certify(
    kernels: "Kernels", queue: Queue, discount: float, found: StationIterate, optimal: bool, reach: int = 0
) -> Solution:
    """The iterate's values, with an error bound: the largest residual, divided by the discount rate.

    If `optimal`, it bounds the distance from the optimal values, and otherwise from the policy's own.
    Under average cost, only the states that an empty start reaches count. If another admission rule could
    lead further, `reach` is the last state that it could lead to.
    """
    if not discount:
        return _certify_average(kernels, queue, found, optimal, reach)
    action, difference, iterations, failure, _ = found
    value, low, high, largest = kernels.certificate(
        *queue, discount, action, difference, optimal, 0, len(difference)
    )
    bound = (max(-low, high) / discount + 4 * EPS * largest) * (1 + 4 * EPS)
    if not math.isfinite(bound + high - low):
        raise overflow()
    return Solution(action, value, iterations, bound, None, failure)


def _certify_average(
    kernels: "Kernels", queue: Queue, found: StationIterate, optimal: bool, reach: int
) -> Solution:
    """The average cost of an empty start, from the steady state, with its error bound.

    The true cost lies between the least and the greatest residual, `low` and `high`.
    """
    action, difference, iterations, failure, _ = found
    first, last, classes = closed_classes(queue, action)
    caveat = ""
    if classes > 1 and not failure:
        difference, caveat = _across_classes(kernels, queue, action, difference, last)
    value, low, high, largest = kernels.certificate(*queue, 0, action, difference, optimal, first, last)
    if reach > last:
        low = kernels.certificate(*queue, 0, action, found.difference, True, first, reach)[1]
    with np.errstate(all="ignore"):
        average = average_cost(queue, action, probabilities(kernels, queue, action))
    bound = max(high - average, average - low) * (1 + 4 * EPS)
    if not math.isfinite(bound + largest + average):
        raise overflow()
    if largest * _vanishing(queue) > EPS * cost_scale(queue, action):
        caveat = SLOW_TO_SETTLE  # the values are so large that the vanishing discount rate shows in them
    return Solution(action, value, iterations, bound, average, failure, caveat)


def _across_classes(
    kernels: "Kernels", queue: Queue, action: Integers, difference: Floats, last: int
) -> tuple[Floats, str]:
    """The differences of a policy with several closed classes, and a caveat if their costs differ.

    Above `last`, the end of the first class, a state's cost is measured against the average cost of starting
    there.
    """
    discount = _vanishing(queue)
    gain = discount * kernels.certificate(*queue, discount, action, difference, False, 0, 0)[0]
    relative = kernels.differences(*queue._replace(holding=queue.holding - gain), 0, action)
    relative[:last] = difference[:last]
    return relative, depends_on_start(float(gain.min()), float(gain.max()), cost_scale(queue, action))
