"""What is asked of a finite queue: its best actions or the cost of given ones, and whom to let in.

The kernels know no admission rule. They are given a queue without the arrivals that a rule turns away, and
with the cost of those losses added to its holding costs. The best rule comes from a policy iteration around
the kernels, which lets an arrival in where D(x + 1) = V(x + 1) - V(x) is at most the cost of a loss.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._base.frozen import Flags, Floats, Integers
from ..solution import EPS, Settings, Solution
from . import finite
from .finite import StationIterate
from .queue import Queue

if TYPE_CHECKING:
    from ..._gateways.station import Kernels

_TIE = 64 * EPS  # at a tie, the customer is let in
_USUAL_RULES = 8  # after so many admission rules, each new one takes half a step; see `_halfway`


class StationProblem(NamedTuple):
    """A finite queue, with the decisions that are given and those that are to be optimised."""

    queue: Queue
    loss_cost: float = 0  # of turning an arrival away
    action: Integers | None = None  # None asks for the best
    admit: Flags | None = None  # None lets all in, unless `chooses`
    chooses: bool = False  # whether to find the best admission rule

    def admitting(self, admit: Flags | None) -> Queue:
        """The queue under this admission rule. Its last state keeps its own cost of being full."""
        queue = self.queue
        if admit is None:
            return queue
        refused = np.where(admit, 0.0, queue.arrival)
        refused[-1] = 0
        with np.errstate(all="ignore"):
            holding = queue.holding + self.loss_cost * refused
        return queue._replace(arrival=queue.arrival - refused, holding=holding)


def solve(kernels: "Kernels", problem: StationProblem, discount: float, settings: Settings) -> Solution:
    """The solution of the problem, with its error bound."""
    return certify(kernels, problem, discount, iterate(kernels, problem, discount, settings))


def iterate(
    kernels: "Kernels", problem: StationProblem, discount: float, settings: Settings
) -> StationIterate:
    """The actions, admission rule and differences that solve the problem, not yet certified."""
    if not problem.chooses:
        return _iterate_under(kernels, problem, problem.admit, discount, settings, None)
    admit, start, total, seen = np.ones(len(problem.queue.arrival), bool), None, 0, set()
    while True:
        left = settings._replace(max_iterations=settings.max_iterations - total)
        found = _iterate_under(kernels, problem, admit, discount, left, start)
        total += found.iterations
        found, start = found._replace(iterations=total), found.action.copy()
        seen.add(hash(admit.tobytes()))
        improved = np.append(found.difference <= problem.loss_cost + _TIE * abs(problem.loss_cost), True)
        admit = improved if len(seen) < _USUAL_RULES else _halfway(admit, improved)
        # A rule comes back at the optimum, or through rounding at a tie. The bound covers either.
        if found.failure or hash(admit.tobytes()) in seen:
            return found
        if total >= settings.max_iterations:
            return found._replace(failure=f"the iteration reached its cap of {settings.max_iterations:,}")


def _halfway(admit: Flags, improved: Flags) -> Flags:
    """The rule that makes half of an improvement's changes, so that a limit moves half as far.

    In a large overloaded queue, whole steps swing between a limit far too short and one far too long, and
    close in by one state at a time. Any part of an improvement is an improvement too.
    """
    opened, closed = np.flatnonzero(improved & ~admit), np.flatnonzero(admit & ~improved)
    rule = admit.copy()
    rule[opened[: (len(opened) + 1) // 2]] = True
    rule[closed[len(closed) // 2 :]] = False
    return rule


def _iterate_under(
    kernels: "Kernels", problem: StationProblem, admit: Flags | None, discount: float, settings: Settings,
    start: Integers | None,
) -> StationIterate:  # fmt: skip
    """The best actions under one admission rule, or the differences of the given actions."""
    queue = problem.admitting(admit)
    if problem.action is not None:
        found = finite.evaluate(kernels, queue, discount, problem.action)
    elif settings.by_values and (discount or admit is None or admit.all()):
        found = finite.iterate_values(kernels, queue, discount, settings)
    else:  # undiscounted sweeps would settle only the states that this rule reaches
        found = finite.iterate_policies(kernels, queue, discount, settings.max_iterations, start)
    return found if admit is None else found._replace(admit=admit)


def _saving_of_opposite(problem: StationProblem, found: StationIterate) -> Floats:
    """What the opposite decision on an arrival would save, in each state but the last."""
    assert found.admit is not None
    excess = found.difference - problem.loss_cost
    return np.where(found.admit[:-1], excess, -excess)


def certify(kernels: "Kernels", problem: StationProblem, discount: float, found: StationIterate) -> Solution:
    """The iterate as a solution. Its bound also covers what a better admission rule could save.

    With discounting, that regret is at most the greatest rate of saving in any state, divided by the discount
    rate. Without, it is at most that rate itself.
    """
    optimal = problem.action is None
    if found.admit is None:
        return finite.certify(kernels, problem.queue, discount, found, optimal)
    reach, regret = 0, 0.0
    if problem.chooses and optimal:
        arrival = problem.queue.arrival[:-1]
        reach = int(np.append(arrival, 0).argmin())  # the longest queue that any rule could reach
        with np.errstate(all="ignore"):
            regret = max(float((arrival * _saving_of_opposite(problem, found)).max()), 0) / (discount or 1)
    solution = finite.certify(kernels, problem.admitting(found.admit), discount, found, optimal, reach)
    return solution._replace(admit=found.admit, error_bound=solution.error_bound + regret * (1 + 4 * EPS))
