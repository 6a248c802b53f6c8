"""Lower bounds on a fixed crew's cost, from a window of the cheap states around the empty one.

Let C and T be the cost and the time until the chain leaves the window. No stay in it costs less, per unit
time, than the least C / T, and no time outside costs less than the least holding cost there. So the smaller
of the two bounds the average cost from any start. The bound is all but exact once the chain rarely leaves.
"""

from typing import NamedTuple

import numpy as np

from ..._frozen import Flags
from . import elimination
from .elimination import Factors
from .line import Line
from .linear import quick_work

_SMALLEST, _GROWTH = 200, 4  # in states


class Window(NamedTuple):
    line: Line  # the window, and one layer of the states beyond it
    beyond: Flags
    floor: float  # the least holding cost anywhere; the costs here are measured from it
    outside: float  # the least holding cost outside
    most_work: float  # that of multigrid on the whole grid

    def least_cost(self, discount: float, crew: tuple[int, ...]) -> tuple[float, int] | None:
        """The bound from an empty start, without the crew's pay, and its work. None if out of reach."""
        chain = self.line.chain(self.line.held(crew)).stopped_at(self.beyond)
        if (plan := elimination.plan(chain, self.most_work)) is None:
            return None
        inside = (~self.beyond).astype(np.float64)
        factors = Factors(plan, np.full(len(inside), discount or 1e-100 * chain.fastest))
        cost, time = factors.solve(self.line.holding * inside), factors.solve(inside)
        if not np.isfinite(cost).all():
            return None
        rate = min(self.outside, float((cost[~self.beyond] / time[~self.beyond]).min()))
        if not discount:
            return self.floor + rate, plan.work
        return (self.floor + rate) / discount + float(cost[0] - rate * time[0]), plan.work


def windows(line: Line) -> list[Window]:
    """Boxes that grow along the stations where customers are cheapest to hold, up to half of the grid."""
    floor, axes = float(line.holding.min()), range(len(line.extent))
    holding = line.holding.reshape(line.extent) - floor
    # beyond[i][n] is the least cost with n or more at station i.
    least = (holding.min(tuple(other for other in axes if other != axis)) for axis in axes)
    beyond = [np.minimum.accumulate(costs[::-1])[::-1] for costs in least]
    levels = np.unique(np.concatenate(beyond))
    sides = np.column_stack([np.searchsorted(costs, levels, side="right") for costs in beyond])
    sizes = sides.prod(1)
    found, size, most_work = [], _SMALLEST, quick_work(holding.size)
    while (level := int(np.searchsorted(sizes, size))) < len(sizes) and 2 * sizes[level] <= holding.size:
        side, size = sides[level], _GROWTH * sizes[level]
        extent = np.minimum(side + 1, line.extent).astype(np.int32)
        outer = np.ones(extent, bool)
        outer[tuple(map(slice, side))] = False
        part = line._replace(extent=extent, holding=holding[tuple(map(slice, extent))].ravel())
        found.append(Window(part, outer.ravel(), floor, float(levels[level + 1]), most_work))
    return found
