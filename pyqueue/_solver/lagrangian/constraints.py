"""Each target as a constraint: a cost rate whose long-run mean must be at most 0.

The Lagrangian adds each such rate to the model's costs, times a multiplier of 0 or more. That cannot raise
the average cost of a policy that meets the targets, so its optimum is a lower bound on all such policies.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._base.frozen import Floats
from ..._models import schedules
from ..._models.figures import FIGURES, Figure
from ..._models.schedules import Polynomial
from ..._models.station import ServerControl
from .. import service
from ..solution import SteadyState
from ..truncation.far_end import degree

Multipliers: TypeAlias = Mapping[str, float]  # by the name of the target; one that is missing is 0


class CostRate(NamedTuple):
    """A cost rate, as its charge for each of these things."""

    arrival: float = 0
    loss: float = 0  # an arrival who is turned away
    waiting: float = 0  # a customer who waits, per unit time
    paid: float = 0  # a server who is paid, per unit time
    short: float = 0  # the share of a shop's machines that are not running
    constant: float = 0

    def mean(self, model: ServerControl, steady: SteadyState) -> float:
        """The long-run mean of this rate."""
        arrivals = _arrivals(model, steady)
        lost, short = arrivals * steady.loss_probability, 1 - (steady.availability or 0)
        means = arrivals, lost, steady.mean_in_queue, steady.mean_crew, short, 1
        return math.fsum(charge * mean for charge, mean in zip(self, means, strict=True) if charge)


class Constraint(NamedTuple):
    """A target, as the cost rate that its multiplier charges."""

    rate: CostRate
    scale: float  # the usual size of the rate, from which the multiplier is first guessed
    exact: bool = True  # false for a surrogate, whose mean need not be at most 0 where the target is met


def constraints_of(model: ServerControl, fixed: SteadyState) -> dict[str, Constraint]:
    """The constraint of each target that a policy can miss. `fixed`, the best fixed crew, sets their scales.

    `exact` has the figures that are the mean of a cost rate. Any other target, such as a service level or a
    probability of waiting, has the number waiting as its surrogate. A target on those served within a time
    also charges each loss the mean wait of a late customer.
    """
    arrivals, service_time = _arrivals(model, fixed), 1 / model.service_rate
    queue = fixed.mean_in_queue or arrivals * service_time
    loses, theta = model.admission_control or model.capacity < math.inf, model._abandon_rate

    def exact(limit: float) -> dict[str, Constraint]:
        scale = arrivals * (limit or 1)
        # Each arrival who is neither lost nor gives up brings one service time of work.
        work = CostRate(arrival=service_time, loss=-service_time * loses, waiting=-service_time * theta)
        return {
            "mean_wait": Constraint(CostRate(arrival=-limit, loss=limit, waiting=1), scale),
            "abandon_probability": Constraint(CostRate(arrival=-limit, waiting=theta), scale),
            "loss_probability": Constraint(CostRate(arrival=-limit, loss=1), scale),
            "utilisation": Constraint(work._replace(paid=-limit), fixed.mean_crew or 1),
            "availability": Constraint(CostRate(short=1, constant=limit - 1), 1 - limit or 1),
        }

    def surrogate(figure: Figure, limit: float) -> Constraint:
        late = arrivals * (figure.shortfall(limit) - fixed.loss_probability)
        wait = fixed.mean_in_queue / late if fixed.mean_in_queue and late > 0 else service_time
        return Constraint(CostRate(waiting=1, loss=wait * loses * figure.needs_within), queue, exact=False)

    return {
        name: exact(limit).get(name) or surrogate(FIGURES[name], limit)
        for name, limit in model.targets.demands.items()
        if name not in service.vacuous(model, loses=loses)
    }


def lagrangian(
    model: ServerControl, constraints: Mapping[str, Constraint], multipliers: Multipliers
) -> tuple[ServerControl, float]:
    """The model with the constraints among its costs, and a constant cost rate that must be added to it."""
    charges = np.zeros(len(CostRate._fields))
    for name, multiplier in multipliers.items():
        charges += multiplier * np.array(constraints[name].rate)
    total = CostRate(*charges.tolist())
    changes: dict[str, Any] = {
        "waiting_cost": model.waiting_cost + total.waiting,
        "lost_customer_cost": model.lost_customer_cost + total.loss,
    }
    if total.paid:
        wages = np.asarray(model.server_cost)
        changes["server_cost"] = wages + total.paid * np.arange(len(wages))
    arrival, holding, constant = model.arrival_rate, model.holding_cost, total.constant
    if total.short and model._machines:
        holding = changes["holding_cost"] = np.asarray(holding) + total.short / model._machines * model._short
    if isinstance(arrival, Polynomial) and degree(arrival) == 0:
        constant += total.arrival * arrival.coefficients[0]
    elif total.arrival:
        changes["holding_cost"] = _holding_with_arrivals(holding, arrival, total.arrival)
    return model._with(**changes), constant


def _holding_with_arrivals(holding: Any, arrival: Any, charge: float) -> Any:
    """The schedule holding + charge * arrival, of two tables or of two formulas."""
    if not callable(holding):
        return holding + charge * arrival

    def charged(x: Floats) -> Any:
        return np.asarray(holding(x)) + charge * np.asarray(arrival(x))

    return charged


def _arrivals(model: ServerControl, steady: SteadyState) -> float:
    """The long-run rate of all arrivals, let in or not."""
    p = steady.probabilities.reshape(len(steady.probabilities), -1).sum(1)
    arrival = model.arrival_rate
    if callable(arrival):
        arrival = schedules.tabulate("arrival_rate", arrival, len(p) - 1, is_rate=True)
    return float(p @ arrival[: len(p)])
