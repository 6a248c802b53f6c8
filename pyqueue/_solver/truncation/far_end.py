"""What the formulas of a model say about a very long queue: its arrivals, its cost and its stability."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from ..._base.frozen import Floats
from ..._models.one_station import OneStation
from ..._models.schedules import MAX_TRUNCATION, Polynomial, tabulate
from ..solution import TooLong, Unstable

LOOK_AHEAD = 2**13  # the queue lengths in which a step of the costs or of the policy is looked for
NEGLIGIBLE = 1e-18  # the steady-state probability that the reported queue lengths may leave out
_TOO_LONG = "none can be worked out within the size limit"


def degree(formula: object) -> float:
    """The degree of a polynomial, and infinity for any other schedule."""
    if not isinstance(formula, Polynomial):
        return math.inf
    return max((k for k, coefficient in enumerate(formula.coefficients) if coefficient), default=0)


def too_long(limit: int) -> str:
    """The reason for having no steady state to report, where the queue may be stable but is very long."""
    return f"{_TOO_LONG} of {limit:,} customers, which the queue often grows past"


def is_too_long(cause: str) -> bool:
    """Whether this reason for having no steady state is a size limit, and not instability."""
    return cause.startswith(_TOO_LONG)


def no_average_cost(cause: str, *, costless: bool = False) -> Unstable | TooLong:
    """The error for a queue that needs a steady state and has none, for this reason."""
    if is_too_long(cause):
        return TooLong(f"the long-run figures need a steady state, but {cause}; give a finite capacity")
    if costless:
        return Unstable(f"the queue is unstable: {cause}; give more service, a finite capacity or patience")
    return Unstable(
        f"the queue is unstable, so it has no long-run average cost: {cause}; "
        "give more service, a finite capacity or a discount_rate above 0"
    )


class FarEnd:
    """The arrival rate and the cost of a queue of infinite capacity, as far out as MAX_TRUNCATION.

    `waiting_cost` and `abandon_rate` are those of each customer who is not in service.
    """

    def __init__(self, model: OneStation, waiting_cost: float, abandon_rate: float) -> None:
        arrival, holding = model.arrival_rate, model.holding_cost
        assert callable(holding)
        self.arrival, self.holding = arrival, holding
        self.waiting_cost, self.abandon_rate = waiting_cost, abandon_rate
        self.steady_arrivals = degree(arrival) == 0
        # With steady arrivals and a convex polynomial cost, nothing new can happen far out.
        self.regular = (
            self.steady_arrivals
            and isinstance(holding, Polynomial)
            and min(holding.coefficients[2:], default=0) >= 0
        )

    @cached_property
    def far_costs(self) -> tuple[float, float]:
        """The cost rates, with waiting, of queues of MAX_TRUNCATION / 2 and of MAX_TRUNCATION customers."""
        lengths = np.array([MAX_TRUNCATION / 2, MAX_TRUNCATION])
        with np.errstate(all="ignore"):
            half, whole = np.asarray(self.holding(lengths), float) + self.waiting_cost * lengths
        return float(half), float(whole)

    @property
    def cost_rises(self) -> bool:
        return self.far_costs[1] > self.far_costs[0]

    @cached_property
    def _far_arrival(self) -> float:
        """The arrival rate at MAX_TRUNCATION, or 0 if the queue can never get there."""
        arrival = tabulate("arrival_rate", self.arrival, MAX_TRUNCATION, is_rate=True)
        return float(arrival[-1]) if arrival.all() else 0.0

    def overload(self, arrival: Floats, flows: Callable[[float], Iterable[tuple[float, float]]]) -> str:
        """Why a long queue does not fall, or "" if it does.

        `arrival` holds the arrival rates of some truncation. Given an arrival rate, `flows` yields the rates
        at which customers join and leave a queue of MAX_TRUNCATION, once for each regime in which the crew
        can end up. The truncation's last rate decides if the queue falls at that rate and arrivals are not
        rising. Otherwise the rate at MAX_TRUNCATION decides.
        """

        def cause_at(rate: float) -> str:
            for joining, leaving in flows(rate):
                if joining and joining >= leaving * (1 - 1e-14):
                    if self.abandon_rate:  # a still longer queue would fall
                        return too_long(MAX_TRUNCATION)
                    return (
                        f"customers arrive at rate {joining:.7g} and are served at rate {leaving:.7g} at most"
                    )
            return ""

        if not arrival.all():
            return ""
        cause = cause_at(float(arrival[-1]))
        if self.steady_arrivals or not (cause or arrival[-1] > arrival[len(arrival) // 2]):
            return cause
        return cause_at(self._far_arrival)

    def unseen_growth(self, cost_to_beat: float) -> str:
        """The caveat if a holding cost that is a function still rises, but has not yet passed this cost rate.

        A stable policy is optimal only if a queue that grows for ever comes to cost more.
        """
        if self.abandon_rate or self.waiting_cost > 0 or isinstance(self.holding, Polynomial):
            return ""
        far = self.far_costs[1]
        if far >= cost_to_beat or not self.cost_rises:
            return ""
        return (
            f"holding_cost was seen as far as state {MAX_TRUNCATION:,}, where it is {far:.7g} and rising; "
            f"unless it goes on to pass {cost_to_beat:.7g}, letting the queue grow for ever may cost less"
        )
