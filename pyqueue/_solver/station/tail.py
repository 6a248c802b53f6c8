"""The far end of an infinite queue: whether it is stable, and how much of it the steady state needs."""

import math
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ..._frozen import Flags, Integers
from ..._models.schedules import MAX_TRUNCATION, Formula, Polynomial, tabulate
from ..policies import extended
from ..solution import TooLong, Unstable
from .problem import Problem
from .queue import departures, probabilities

if TYPE_CHECKING:
    from ..._gateways.station import Station as Kernels

LOOK_AHEAD = 2**13  # a step of the policy or of the costs this far out is always found
TOO_LONG = f"none within the limit of {MAX_TRUNCATION // 4:,} states, which it often grows past"
_NEGLIGIBLE = 1e-18  # the probability of the states left out


def is_constant(formula: object) -> bool:
    return isinstance(formula, Polynomial) and not any(formula.coefficients[1:])


def unstable(cause: str, costless: bool = False) -> Unstable:
    if cause == TOO_LONG:
        return TooLong(f"the queue is unstable or nearly so, and has no steady state: {cause}")
    if costless:
        return Unstable(f"the queue is unstable: {cause}; give more service, a finite capacity or patience")
    return Unstable(
        f"the queue is unstable, so it has no long-run average cost: {cause}; "
        "give more service, a finite capacity or a discount_rate above 0"
    )


class Endless:
    """An infinite queue, as its truncations at any last state."""

    def __init__(
        self, truncated: Callable[[int], Problem], arrival: Formula, holding: Formula, fewest: int
    ) -> None:
        self.truncated, self.arrival, self.holding = cache(truncated), arrival, holding
        self.steady_arrivals = is_constant(arrival)
        self.fewest = fewest  # states 0 to this are reported at least; given decisions hold from there on

    @property
    def head(self) -> Problem:
        return self.truncated(self.fewest)

    def overload(self, size: int, action: int) -> str:
        """Why the queue is unstable if this action holds in all late states and all are let in, or nothing.

        Unless arrivals are below service by `size` and not rising, the longest truncation decides.
        """
        queue = self.truncated(self.fewest if self.steady_arrivals else size).queue
        service, arrival = queue.rate[action], queue.arrival
        manageable = service * (1 - 1e-14)
        if not arrival.all() or (
            (queue.abandon_rate or manageable > arrival[-1]) and arrival[-1] <= arrival[len(arrival) // 2]
        ):
            return ""
        if not self.steady_arrivals:
            arrival = tabulate("arrival_rate", self.arrival, MAX_TRUNCATION, is_rate=True)
        giving_up = queue.abandon_rate * (MAX_TRUNCATION - action)
        if not arrival.all() or arrival[-1] < manageable + giving_up:
            return ""
        if giving_up:
            return TOO_LONG
        return f"customers arrive at rate {arrival[-1]:.7g} and are served at rate {service:.7g} at most"

    def reach(self, kernels: "Kernels", action: Integers, admit: Flags | None, size: int) -> tuple[int, str]:
        """The last state that the steady state needs, or why there is no such state."""
        if admit is not None and not admit.all():
            return int(admit.argmin()), ""
        if cause := self.overload(size, action[-1]):
            return 0, cause
        geometric = self.steady_arrivals and not self.head.queue.abandon_rate
        length = (
            len(action) - 1 if geometric else max(2 * len(action), 1 if self.steady_arrivals else LOOK_AHEAD)
        )
        while True:
            length = min(length, MAX_TRUNCATION // 2)
            queue, actions = self.truncated(length).queue, extended(action, length)
            p = probabilities(kernels, queue, actions)
            beyond = 0.0
            if geometric and p[-1]:
                ratio = queue.arrival[-1] / departures(queue, actions)[-1]
                beyond = p[-1] * ratio / (1 - ratio)
                if (excess := beyond / (1 + beyond) / _NEGLIGIBLE) > 1:
                    needed = length + math.ceil(math.log(excess) / -math.log(ratio))
                    return (needed, "") if needed <= MAX_TRUNCATION // 4 else (0, TOO_LONG)
            needed = length - int(np.searchsorted(beyond + np.cumsum(p[::-1]), _NEGLIGIBLE))
            if geometric or needed <= length // 2:
                return needed, ""
            if length == MAX_TRUNCATION // 2:
                return 0, TOO_LONG
            length *= 2

    def idles_for_free(self) -> str:
        """Why the cheapest action is unstable, if a long queue costs no more than a short one; or nothing."""
        queue = self.head.queue
        if not (self.steady_arrivals and is_constant(self.holding)) or queue.waiting_cost:
            return ""
        costs = queue.cost[int(queue.rules[2]) :]
        if queue.idle < costs.min():
            return ""
        return self.overload(self.fewest, len(queue.cost) - 1 - int(costs[::-1].argmin()))

    def far_holding(self) -> tuple[float, bool]:
        """The cost of the longest queue looked at, with its waiting, and whether it still rises there."""
        states = np.array([MAX_TRUNCATION / 2, MAX_TRUNCATION])
        with np.errstate(all="ignore"):
            costs = np.asarray(self.holding(states), float) + self.head.queue.waiting_cost * states
        return float(costs[1]), bool(costs[1] > costs[0])

    def may_recover(self, discount: float) -> bool:
        """Whether a customer ever costs enough, discounted, for a policy that is stable far out to pay."""
        problem = self.head
        queue = problem.queue
        if isinstance(self.holding, Polynomial) and not any(self.holding.coefficients[2:]):
            dearest = queue.holding[1] - queue.holding[0]
        else:
            dearest = np.diff(self.truncated(MAX_TRUNCATION).queue.holding).max()
        with np.errstate(all="ignore"):
            worth = (dearest + queue.waiting_cost) / discount
            if problem.chooses and worth > problem.price:
                return True
            wanted = (
                queue.cost - queue.rate * worth - queue.waiting_cost * np.arange(len(queue.rate))
            ).argmin()
        return problem.action is None and not self.overload(LOOK_AHEAD, int(wanted))
