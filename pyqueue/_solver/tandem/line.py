"""A tandem model as the kernels see it. Arrays over states are flat; actions are action[state, station]."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ..._backend import core
from ..._frozen import Floats, Integers
from ..._models.tandem import NoWaitingTandem, Tandem
from ..solution import overflow
from .chain import Chain


class Line(NamedTuple):
    """The first nine arguments of the kernel `optimality`."""

    extent: Integers  # each station's capacity + 1
    actions: Integers  # each station's number of actions
    arrival: float
    rate: Floats  # rate[action, station]
    cost: Floats  # cost[action, station]
    joint_cost: Floats  # flat
    joint: bool  # whether `joint_cost` applies, in place of `cost`
    limited: bool  # whether a station with x customers allows only actions up to x
    holding: Floats  # with the shortage cost

    @property
    def total_rate(self) -> float:
        """No state is left faster than this."""
        usable = np.minimum(self.actions, self.extent) if self.limited else self.actions
        return self.arrival + sum(float(self.rate[:n, i].max()) for i, n in enumerate(usable))

    def residual(
        self, discount: float, value: Floats, action: Integers, optimise: bool = False
    ) -> tuple[Floats, float, int]:
        """g + A V - alpha V, a bound on its rounding, and how many states `optimise` gave new actions."""
        residual, slack, changes = core.tandem.optimality(*self, discount, value, optimise, action.T)
        if not slack < 1e280:
            raise overflow()
        return residual, slack, changes

    def costs(self, action: Integers) -> Floats:
        return self.residual(0, np.zeros(len(action)), action.copy())[0]  # the kernel wants it writable

    def chain(self, action: Integers) -> Chain:
        return Chain(self.extent, core.tandem.transitions(self.extent, self.arrival, self.rate, action.T))


def line_of(model: Tandem | NoWaitingTandem) -> Line:
    shortage = model.arrival_rate * model.lost_customer_cost
    if isinstance(model, NoWaitingTandem):
        rates, costs = model.service_rates, model.rate_cost
        with np.errstate(all="ignore"):
            joint = costs if costs.ndim == 2 else np.add.outer(costs, costs)
        rate = np.asfortranarray(np.column_stack([rates, rates]))
        extent, actions = np.array([2, 2], np.int32), np.array(joint.shape, np.int32)
        holding = np.array([0, 0, 0, shortage])
        return Line(extent, actions, model.arrival_rate, rate, 0 * rate, joint.ravel(), True, False, holding)

    stations = model.stations
    own_costs = [station.server_cost for station in stations if station.server_cost is not None]
    sizes = tuple(map(len, own_costs)) if model.server_cost is None else model.server_cost.shape
    cost = np.zeros((max(sizes), len(stations)), order="F")
    for i, own in enumerate(own_costs):
        cost[: len(own), i] = own
    own_holding = [station.holding_cost for station in stations if station.holding_cost is not None]
    with np.errstate(all="ignore"):
        rate = np.outer([station.service_rate for station in stations], np.arange(max(sizes))).T
        holding = np.array(reduce(np.add.outer, own_holding) if own_holding else model.holding_cost)
        holding[-1] += shortage
    joint = np.zeros(1) if model.server_cost is None else model.server_cost.ravel()
    extent, actions = np.array(holding.shape, np.int32), np.array(sizes, np.int32)
    return Line(
        extent,
        actions,
        model.arrival_rate,
        rate,
        cost,
        joint,
        model.server_cost is not None,
        True,
        holding.ravel(),
    )
