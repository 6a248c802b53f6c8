"""Lower bounds on a fixed crew's cost, from a window of the cheap states around the empty one.

Let C and T be the cost and the time until the chain leaves the window, from any state in it. No stay in the
window costs less, per unit time, than the least C / T, and no time outside costs less than the least holding
cost there. So the smaller of the two bounds the average cost. It is all but exact if the chain rarely leaves.
"""

from typing import NamedTuple

import numpy as np

from ..._base.frozen import Flags
from ..vanishing import VANISHING_DISCOUNT
from .elimination import FrontalFactors, plan_elimination
from .line import Line
from .linear import quick_work

_SMALLEST, _GROWTH = 200, 4  # the states of the first window, and the factor from each to the next


class CheapWindow(NamedTuple):
    """A box of states. Its costs are measured from `floor`."""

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
