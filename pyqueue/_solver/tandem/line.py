"""A tandem model as the kernels see it: a line of stations.

Arrays over states are flat, and a policy is action[state, station]. Throughout this package, g is a policy's
cost rate, Q its generator, and alpha the discount rate. Old pickles hold a `Line` of its first nine fields.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ..._base.backend import core
from ..._base.frozen import Floats, Integers
from ..._models.tandem import NoWaitingTandem, Tandem
from ..solution import overflow
from .chain import TandemChain

_LARGEST_ROUNDING = 1e280  # a residual whose rounding is larger has terms close to overflow


class Line(NamedTuple):
    extent: Integers  # each station's capacity + 1
    actions: Integers  # each station's number of actions
    arrival_rate: float
    rate: Floats  # of service, as rate[action, station]
    cost: Floats  # cost[action, station]; zeros if costs are joint
    joint_cost: Floats  # of each combination of actions, flat
    joint: bool  # whether `joint_cost` applies
    counts_servers: bool  # whether an action is a number of busy servers; if not, it picks a service rate
    holding_cost: Floats  # with the shortage cost
    coarse_step: tuple[int, ...] = ()  # `customers_per_step`, on a coarse grid

    @property
    def customers_per_step(self) -> tuple[int, ...]:
        """A station's state x allows the actions up to x times its entry here, or all if that is 0."""
        return self.coarse_step or (int(self.counts_servers),) * len(self.extent)

    @property
    def max_total_rate(self) -> float:
        """An upper bound on the rate at which any state is left."""
        if not self.counts_servers:
            return self.arrival_rate + float(self.rate.max(0).sum())
        sizes = zip(self.actions.tolist(), self.extent.tolist(), self.customers_per_step, strict=True)
        fastest = (self.rate[min(n - 1, (states - 1) * each), i] for i, (n, states, each) in enumerate(sizes))
        return self.arrival_rate + float(sum(fastest))

    def idle_policy(self) -> Integers:
        """The first action in every state."""
        return np.zeros((len(self.holding_cost), len(self.extent)), np.int32)

    def crew_policy(self, crew: tuple[int, ...]) -> Integers:
        """What a fixed crew does in each state: it serves as many as it can."""
        action = np.empty((*self.extent, len(crew)), np.int32)
        for i, present in enumerate(np.indices(self.extent.tolist(), sparse=True)):
            action[..., i] = np.minimum(present, crew[i]) if self.counts_servers else crew[i]
        return action.reshape(-1, len(crew))

    def with_state_costs(self, costs: Floats) -> "Line":
        """The line with these cost rates in its states, and free actions."""
        return self._replace(cost=np.zeros_like(self.cost), joint=False, holding_cost=costs)

    def with_crew_paid(self, crew: tuple[int, ...]) -> "Line":
        """The line that pays for this crew in every state, busy or not."""
        with np.errstate(all="ignore"):
            added = self.cost[crew, range(len(crew))].sum()
            pay = self.joint_cost.reshape(self.actions)[crew] if self.joint else added
            return self.with_state_costs(self.holding_cost + pay)

    def residual(
        self, discount: float, value: Floats, action: Integers, improve: bool = False
    ) -> tuple[Floats, float, int]:
        """The residual g + Q V - alpha V, a bound on its rounding, and the number of states with new actions.

        With `improve`, each state of `action` is first given its best actions, in place.
        """
        residual, rounding, changes = core.tandem.residuals(
            *self[:7], self.customers_per_step, self.holding_cost, discount, value, improve, action.T
        )
        if not rounding < _LARGEST_ROUNDING:
            raise overflow()
        return residual, rounding, changes

    def gauss_seidel(self, discount: float, level: float, value: Floats) -> None:
        """Sweep up and down the states, lowering each value whose best residual is below `level`."""
        model = *self[:7], self.customers_per_step, self.holding_cost
        core.tandem.gauss_seidel(*model, discount, level, value)

    def cost_rates(self, action: Integers) -> Floats:
        """A policy's g, which is its residual at V = 0."""
        return self.residual(0, np.zeros(len(action)), action.copy())[0]  # the kernel wants it writable

    def chain(self, action: Integers) -> TandemChain:
        """A policy's Markov chain."""
        rate = core.tandem.transitions(self.extent, self.arrival_rate, self.rate, action.T)
        return TandemChain(self.extent, rate)


def line_of(model: Tandem | NoWaitingTandem) -> Line:
    """Lay out a model as arrays. Overflow is left for `Line.residual` to find."""
    shortage = model.arrival_rate * model.lost_customer_cost
    with np.errstate(all="ignore"):
        if isinstance(model, NoWaitingTandem):
            return _no_waiting_line(model, shortage)
        return _line_with_queues(model, shortage)


def _no_waiting_line(model: NoWaitingTandem, shortage: float) -> Line:
    costs = model.rate_cost
    joint = costs if costs.ndim == 2 else np.add.outer(costs, costs)
    rate = np.asfortranarray(np.column_stack([model.service_rates] * 2))
    extent, actions = np.array([2, 2], np.int32), np.array(joint.shape, np.int32)
    holding = np.array([0, 0, 0, shortage])
    return Line(extent, actions, model.arrival_rate, rate, 0 * rate, joint.ravel(), True, False, holding)


def _line_with_queues(model: Tandem, shortage: float) -> Line:
    stations, joint = model.stations, model.server_cost is not None
    own_costs = [station.server_cost for station in stations if station.server_cost is not None]
    sizes = tuple(map(len, own_costs)) if model.server_cost is None else model.server_cost.shape
    cost = np.zeros((max(sizes), len(stations)), order="F")
    for i, own in enumerate(own_costs):
        cost[: len(own), i] = own
    joint_cost = np.zeros(1) if model.server_cost is None else model.server_cost.ravel()
    rate = np.outer([station.service_rate for station in stations], np.arange(max(sizes))).T
    own_holding = [station.holding_cost for station in stations if station.holding_cost is not None]
    holding = np.array(reduce(np.add.outer, own_holding) if own_holding else model.holding_cost)
    holding[-1] += shortage
    extent, actions = np.array(holding.shape, np.int32), np.array(sizes, np.int32)
    return Line(extent, actions, model.arrival_rate, rate, cost, joint_cost, joint, True, holding.ravel())
