"""Lower bounds on a tandem's cost, by which the search for a fixed crew rules crews out."""

from typing import NamedTuple

import numpy as np

from ..._base.frozen import Flags
from ..vanishing import VANISHING_DISCOUNT
from .elimination import FrontalFactors, plan_elimination
from .line import Line
from .linear import quick_work

_SMALLEST, _GROWTH = 200, 4  # the states of the first window, and the factor from each to the next


class Bottleneck:
    """The single queue that bounds one station. Its costs are measured from the line's least holding cost.

    Count the customers at that station and at those before it. While they are fewer than the first station's
    capacity, every arrival joins them. They leave no faster than that station's servers work. So there are
    always at least as many as in a single queue with that capacity and those servers. The cost of that queue,
    with the least holding cost that each count allows, bounds that of any policy and is quick to find.

    If the station serves more slowly than customers arrive, the rest must be turned away. The first station
    is then full for at least that share of the time, which adds to the bound.
    """

    def __init__(self, line: Line, station: int) -> None:
        self._floor, capacity = float(line.holding_cost.min()), int(line.extent[0]) - 1
        # The least holding cost for each state of the stations up to this one, whatever the later ones hold.
        holding = line.holding_cost.reshape(*line.extent[: station + 1], -1).min(-1) - self._floor
        count = np.minimum(sum(np.indices(holding.shape, sparse=True)), capacity)
        least = np.full(capacity + 1, np.inf)  # the least holding cost with each count
        np.minimum.at(least, np.broadcast_to(count, holding.shape).ravel(), holding.ravel())
        self._queue = line._replace(
            extent=line.extent[:1],
            rate=line.rate[:, station : station + 1],
            holding_cost=np.minimum.accumulate(least[::-1])[::-1].copy(),  # with that count or more
        )
        self._extra_when_full = float(holding[-1].min() - least[-1])  # the cost of a full first station
        self._room = int((line.extent[: station + 1] - 1).sum())  # the places up to this station

    def least_cost(self, discount: float, servers: int) -> float:
        """The bound from an empty start, without pay, if the station has at most so many servers."""
        queue = self._queue
        chain = queue.chain(queue.crew_policy((servers,)))
        if (plan := plan_elimination(chain)) is None:
            return -np.inf
        # The queue starts empty, where it is cheapest, so alpha V(0) is at most its average cost.
        alpha = discount or VANISHING_DISCOUNT * chain.max_total_rate
        value = FrontalFactors(plan, np.full(len(queue.holding_cost), alpha)).solve(queue.holding_cost)
        cost_rate = alpha * float(value[0])
        # Arrivals are admitted no faster than they are served, or than they fill the room.
        admitted = float(queue.rate[servers, 0]) + discount * self._room
        if admitted < queue.arrival_rate:
            cost_rate += self._extra_when_full * (1 - admitted / queue.arrival_rate)
        return (self._floor + cost_rate) / (discount or 1) if np.isfinite(cost_rate) else -np.inf


class CheapWindow(NamedTuple):
    """A box of the cheap states around the empty one. Its costs are measured from `floor`.

    Let C and T be the cost and the time until the chain leaves the window, from any state in it. No stay in
    the window costs less, per unit time, than the least C / T, and no time outside costs less than the least
    holding cost there. So the smaller of the two bounds a fixed crew's average cost. It is all but exact if
    the chain rarely leaves.
    """

    line: Line  # the window, and the states just beyond it
    beyond: Flags  # which those are
    floor: float  # the least holding cost anywhere
    outside: float  # the least holding cost outside
    max_work: float  # an elimination that takes longer is no quicker than solving the whole line

    def least_cost(self, discount: float, crew: tuple[int, ...]) -> tuple[float, int] | None:
        """The bound from an empty start, without the crew's pay, and the multiplications that it took.

        It is None if it would take too long, or overflows.
        """
        chain = self.line.chain(self.line.crew_policy(crew)).stopped_at(self.beyond)
        if (plan := plan_elimination(chain, self.max_work)) is None:
            return None
        inside = (~self.beyond).astype(np.float64)
        alpha = discount or VANISHING_DISCOUNT * chain.max_total_rate
        factors = FrontalFactors(plan, np.full(len(inside), alpha))
        cost, time = factors.solve(self.line.holding_cost * inside), factors.solve(inside)
        if not np.isfinite(cost).all():
            return None
        rate = min(self.outside, float((cost[~self.beyond] / time[~self.beyond]).min()))
        if not discount:
            return self.floor + rate, plan.work
        # The first stay is known exactly, and all time after it costs at least `rate`.
        return (self.floor + rate) / discount + float(cost[0] - rate * time[0]), plan.work


def windows(line: Line) -> list[CheapWindow]:
    """Ever larger windows, up to half of the grid. Each is the least box outside which costs pass a level."""
    floor, axes = float(line.holding_cost.min()), range(len(line.extent))
    holding = line.holding_cost.reshape(line.extent) - floor
    least_with = (holding.min(tuple(other for other in axes if other != axis)) for axis in axes)
    # least_from[i][n] is the least cost with n customers or more at station i.
    least_from = [np.minimum.accumulate(costs[::-1])[::-1] for costs in least_with]
    levels = np.unique(np.concatenate(least_from))
    sides = np.column_stack([np.searchsorted(costs, levels, side="right") for costs in least_from])
    sizes = sides.prod(1)
    found, size, max_work = [], _SMALLEST, quick_work(holding.size)
    while (level := int(np.searchsorted(sizes, size))) < len(sizes) and 2 * sizes[level] <= holding.size:
        side, size = sides[level], _GROWTH * sizes[level]
        extent = np.minimum(side + 1, line.extent).astype(np.int32)
        beyond = np.ones(extent, bool)
        beyond[tuple(map(slice, side))] = False
        part = line._replace(extent=extent, holding_cost=holding[tuple(map(slice, extent))].ravel())
        found.append(CheapWindow(part, beyond.ravel(), floor, float(levels[level + 1]), max_work))
    return found
