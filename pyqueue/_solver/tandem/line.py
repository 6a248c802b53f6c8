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
    extent: Integers  # each station's capacity + 1
    actions: Integers  # each station's number of actions
    arrival: float
    rate: Floats  # rate[action, station]
    cost: Floats  # cost[action, station]
    joint_cost: Floats  # flat
    joint: bool  # whether `joint_cost` applies, in place of `cost`
    limited: bool  # whether a station with x customers allows only actions up to x
    holding: Floats  # with the shortage cost
    crowd: tuple[int, ...] = ()  # on a coarse grid, the customers to each step of each station's state

    @property
    def customers_per_step(self) -> tuple[int, ...]:
        return self.crowd or (int(self.limited),) * len(self.extent)

    @property
    def total_rate(self) -> float:
        """No state is left faster than this."""
        if not self.limited:
            return self.arrival + float(self.rate.max(0).sum())
        sizes = zip(self.actions.tolist(), self.extent.tolist(), self.customers_per_step, strict=True)
        fastest = (self.rate[min(n - 1, (states - 1) * each), i] for i, (n, states, each) in enumerate(sizes))
        return self.arrival + float(sum(fastest))

    def idle(self) -> Integers:
        """The first action in every state."""
        return np.zeros((len(self.holding), len(self.extent)), np.int32)

    def held(self, crew: tuple[int, ...]) -> Integers:
        """What a fixed crew does in each state."""
        action = np.empty((*self.extent, len(crew)), np.int32)
        for i, present in enumerate(np.indices(self.extent.tolist(), sparse=True)):
            action[..., i] = np.minimum(present, crew[i]) if self.limited else crew[i]
        return action.reshape(-1, len(crew))

    def charging(self, costs: Floats) -> "Line":
        """The line with these costs in each state, and free actions."""
        return self._replace(cost=np.zeros_like(self.cost), joint=False, holding=costs)

    def paying(self, crew: tuple[int, ...]) -> "Line":
        """The line that pays for this crew, whatever it does."""
        with np.errstate(all="ignore"):
            own = self.cost[crew, range(len(crew))].sum()
            return self.charging(
                self.holding + (self.joint_cost.reshape(self.actions)[crew] if self.joint else own)
            )

    def residual(
        self, discount: float, value: Floats, action: Integers, optimise: bool = False
    ) -> tuple[Floats, float, int]:
        """g + A V - alpha V, a bound on its rounding, and how many states `optimise` gave new actions."""
        residual, slack, changes = core.tandem.optimality(
            *self[:7], self.customers_per_step, self.holding, discount, value, optimise, action.T
        )
        if not slack < 1e280:
            raise overflow()
        return residual, slack, changes

    def lower(self, discount: float, level: float, value: Floats) -> None:
        """Sweep up and down, lowering each value whose residual is below `level`."""
        core.tandem.sweep(*self[:7], self.customers_per_step, self.holding, discount, level, value)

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
