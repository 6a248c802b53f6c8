"""What is asked of a finite queue: its best actions or the cost of given ones, and whom to let in.

The kernels know no admission rule. A rule is a queue with some arrivals taken out and their price put
in, so the best one is found by policy iteration around the kernels: let in where D(x + 1) <= the price.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._frozen import Flags, Floats, Integers
from ..solution import EPS, Settings, Solution
from . import finite
from .finite import Iterate
from .queue import Queue

if TYPE_CHECKING:
    from ..._gateways.station import Station as Kernels

_TIE = 64 * EPS  # at a tie, the customer is let in


class Problem(NamedTuple):
    queue: Queue
    price: float = 0  # of turning an arrival away
    action: Integers | None = None  # None asks for the best
    admit: Flags | None = None  # None lets all in, unless `chooses`
    chooses: bool = False  # whether to find the best admission rule

    def gated(self, admit: Flags | None) -> Queue:
        """The queue under this rule. Its last state keeps its own shortage cost."""
        queue = self.queue
        if admit is None:
            return queue
        refused = np.where(admit, 0.0, queue.arrival)
        refused[-1] = 0
        with np.errstate(all="ignore"):
            return queue._replace(
                arrival=queue.arrival - refused, holding=queue.holding + self.price * refused
            )


def solve(kernels: "Kernels", problem: Problem, discount: float, settings: Settings) -> Solution:
    return certify(kernels, problem, discount, iterate(kernels, problem, discount, settings))


def iterate(kernels: "Kernels", problem: Problem, discount: float, settings: Settings) -> Iterate:
    if not problem.chooses:
        return _under(kernels, problem, problem.admit, discount, settings, None)
    admit, start, total, seen = np.ones(len(problem.queue.arrival), bool), None, 0, set()
    while True:
        left = settings._replace(max_iterations=settings.max_iterations - total)
        found = _under(kernels, problem, admit, discount, left, start)
        total += found.iterations
        found, start = found._replace(iterations=total), found.action.copy()
        seen.add(hash(admit.tobytes()))
        admit = np.append(found.difference <= problem.price + _TIE * abs(problem.price), True)
        # Only rounding at a tie brings a rule back; the bound then speaks for the one in hand.
        if found.failure or hash(admit.tobytes()) in seen:
            return found
        if total >= settings.max_iterations:
            return found._replace(failure=f"the iteration reached its cap of {settings.max_iterations:,}")


def _under(
    kernels: "Kernels", problem: Problem, admit: Flags | None, discount: float, settings: Settings,
    start: Integers | None,
) -> Iterate:  # fmt: skip
    queue = problem.gated(admit)
    if problem.action is not None:
        found = finite.evaluate(kernels, queue, discount, problem.action)
    elif settings.by_values and (discount or admit is None or admit.all()):
        found = finite.iterate_values(kernels, queue, discount, settings)
    else:  # undiscounted sweeps would settle only the states that this rule reaches
        found = finite.iterate_policies(kernels, queue, discount, settings.max_iterations, start)
    return found if admit is None else found._replace(admit=admit)


def _gain(problem: Problem, found: Iterate) -> Floats:
    """What the opposite decision on an arrival would save, in each state but the last."""
    assert found.admit is not None
    excess = found.difference - problem.price
    return np.where(found.admit[:-1], excess, -excess)


def certify(kernels: "Kernels", problem: Problem, discount: float, found: Iterate) -> Solution:
    optimal = problem.action is None
    if found.admit is None:
        return finite.certify(kernels, problem.queue, discount, found, optimal)
    reach, regret = 0, 0.0
    if problem.chooses and optimal:
        arrival = problem.queue.arrival[:-1]
        reach = int(np.append(arrival, 0).argmin())
        with np.errstate(all="ignore"):
            regret = max(float((arrival * _gain(problem, found)).max()), 0) / (discount or 1)
    solution = finite.certify(kernels, problem.gated(found.admit), discount, found, optimal, reach)
    return solution._replace(admit=found.admit, error_bound=solution.error_bound + regret * (1 + 4 * EPS))
