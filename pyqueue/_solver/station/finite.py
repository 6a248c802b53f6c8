"""Policy iteration, value iteration and evaluation for one station of finite capacity.

The kernels work on the differences D(x) = V(x) - V(x-1), which stay finite as the discount rate goes
to 0. Average cost is solved as a discount rate too small to change any digit of them; that settles
policies with several closed classes without a second algorithm.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._backend import Status
from ..._frozen import Flags, Floats, Integers
from ..solution import EPS, RELATIVE_TOLERANCE, SLOW_TO_SETTLE, Settings, Solution, depends_on_start, overflow
from .queue import NO_RULES, Queue, average_cost, closed_classes, cost_scale, probabilities, slowest

if TYPE_CHECKING:
    from ..._gateways.station import Station as Kernels

_VANISHING = 1e-150  # stands for no discounting, as a share of the fastest rate
_STATES_PER_CALL = 10_000_000  # so that Ctrl-C is seen
_USUAL_ITERATIONS = 8
_COARSE_ITERATIONS = 40
_COARSEST = 512
_STRIDE = 8


class Iterate(NamedTuple):
    """Where an algorithm stopped."""

    action: Integers
    difference: Floats
    iterations: int
    failure: str = ""
    admit: Flags | None = None


def evaluate(kernels: "Kernels", queue: Queue, discount: float, action: Integers) -> Iterate:
    return Iterate(action, kernels.differences(*queue, discount or _vanishing(queue), action), 1)


def _vanishing(queue: Queue) -> float:
    return _VANISHING * (max(float(queue.arrival.max()), float(queue.rate[-1])) or 1.0)


def iterate_policies(
    kernels: "Kernels", queue: Queue, discount: float, most: int, start: Integers | None = None
) -> Iterate:
    discount = discount or _vanishing(queue)
    states = len(queue.arrival)
    action = _start(kernels, queue, discount) if start is None else start
    difference = np.empty(states - 1)
    margin, total, seen = 16 * EPS, 0, set()
    budget = min(_USUAL_ITERATIONS, _STATES_PER_CALL // states + 1)
    while total < most:
        margin, count, status = kernels.policy_iteration(
            *queue, discount, min(budget, most - total), margin, action, difference
        )
        total += count
        if status == Status.DONE:
            return Iterate(action, difference, total)
        if total >= _USUAL_ITERATIONS:
            # Only rounding at a tie brings a policy back; the bound then speaks for the one in hand.
            budget, mark = 1, hash(action.tobytes())
            if mark in seen:
                return evaluate(kernels, queue, discount, action)._replace(iterations=total)
            seen.add(mark)
            kernels.spread_policy(*queue, discount, action)
    difference = kernels.differences(*queue, discount, action)
    return Iterate(action, difference, total, f"policy iteration reached its cap of {most:,} iterations")


def _start(kernels: "Kernels", queue: Queue, discount: float) -> Integers:
    """The slowest action if the queue is short; else the optimum of one that moves in strides."""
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
    if queue.per_state:
        few = min(states, len(queue.rate) // queue.per_state + 1)
        action[:few] = np.minimum(action[:few], np.arange(few) * queue.per_state)
    if queue.rules is not NO_RULES:
        np.maximum(action, slowest(queue), out=action)
    return action


def iterate_values(kernels: "Kernels", queue: Queue, discount: float, settings: Settings) -> Iterate:
    """Sweep until the certificate meets the tolerance, checking at growing intervals."""
    states, most = len(queue.arrival), settings.max_iterations
    fastest = float(queue.rate[min(len(queue.rate), states) - 1 if queue.per_state else -1])
    fastest += queue.abandon_rate * (states - 1)
    step = 1 / (discount + 1.01 * (float(queue.arrival.max()) + fastest) or 1.0)
    difference, total = np.zeros(states - 1), 0
    while True:
        sweeps = min(total // 8 + 1, _STATES_PER_CALL // states + 1, most - total)
        before = difference.copy()
        action = kernels.value_iteration(*queue, discount, step, sweeps, difference)
        total += sweeps
        found = Iterate(action, difference, total)
        bound, size = _progress(kernels, queue, discount, found)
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


def _progress(kernels: "Kernels", queue: Queue, discount: float, found: Iterate) -> tuple[float, float]:
    """The error bound, and the size of what it bounds."""
    if discount:
        solution = certify(kernels, queue, discount, found, optimal=True)
        return solution.error_bound, float(np.abs(solution.value).max())
    last = closed_classes(queue, found.action)[1]
    _, low, high, largest = kernels.certificate(*queue, 0, found.action, found.difference, True, 0, last)
    if not math.isfinite(largest + high - low):
        raise overflow()
    return high - low, max(-low, high, 1e-4 * cost_scale(queue, found.action))  # the average may be 0


def certify(
    kernels: "Kernels", queue: Queue, discount: float, found: Iterate, optimal: bool, reach: int = 0
) -> Solution:
    """Sum the differences and bound the error: from the optimum, or else from the policy's own cost.

    Other policies may `reach` a state that the arrivals of this queue do not.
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


def _certify_average(kernels: "Kernels", queue: Queue, found: Iterate, optimal: bool, reach: int) -> Solution:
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
        caveat = SLOW_TO_SETTLE
    return Solution(action, value, iterations, bound, average, failure, caveat)


def _across_classes(
    kernels: "Kernels", queue: Queue, action: Integers, difference: Floats, last: int
) -> tuple[Floats, str]:
    """Above the first class, measure each state's cost against the average cost of starting there."""
    discount = _vanishing(queue)
    gain = discount * kernels.certificate(*queue, discount, action, difference, False, 0, 0)[0]
    relative = kernels.differences(*queue._replace(holding=queue.holding - gain), 0, action)
    relative[:last] = difference[:last]
    return relative, depends_on_start(float(gain.min()), float(gain.max()), cost_scale(queue, action))
