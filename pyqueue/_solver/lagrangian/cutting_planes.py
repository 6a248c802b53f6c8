"""The multipliers that give the highest lower bound, by Kelley's cutting planes.

The Lagrangian cost of any one policy is linear in the multipliers, and lies above the optimum. So the least
of these planes, over the policies seen, is a ceiling on the bound. The method tries the multipliers at which
that ceiling is highest. The optimum there adds one more plane, until it reaches the ceiling.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats
from .candidates import Candidates
from .constraints import Multipliers

_MOST_CUTS = 40
_GAP = 1e-7  # between the ceiling and the bound, as a share of the cost


class Dual(NamedTuple):
    """The best multipliers found for the exact constraints."""

    multipliers: Multipliers
    ceiling: float = math.inf  # no multipliers give a higher bound than this


def maximise_dual(candidates: Candidates, guess: Multipliers) -> Dual:
    """For average cost. `guess` has the usual size of each multiplier; they stay in a box that grows."""
    names = [name for name, constraint in candidates.constraints.items() if constraint.exact]
    unit, box = np.array([guess[name] for name in names]), np.full(len(names), 4.0)
    best, bound = Dual({}), -math.inf
    for _ in range(_MOST_CUTS):
        planes = [each for each in candidates.seen if math.isfinite(each.average_cost)]
        if not (planes and names):
            break
        costs = np.array([each.average_cost for each in planes])
        size = float(np.abs(costs).max()) or 1.0
        means = np.array([[each.means[name] for name in names] for each in planes])
        point, height = highest_minimum(costs / size, means * unit / size, box)
        multipliers = dict(zip(names, (point * unit).tolist(), strict=True))
        if (optimal := candidates.at(multipliers, shape=np.asarray)) is None:
            break
        if (value := optimal.lagrangian(multipliers)) > bound:
            best, bound = Dual(multipliers), value
        at_edge = point > 0.999 * box
        if not at_edge.any() and height * size - bound <= _GAP * size:
            return best._replace(ceiling=height * size)
        box[at_edge] *= 4
    return best


def highest_minimum(constants: Floats, slopes: Floats, box: Floats) -> tuple[Floats, float]:
    """The x from 0 to `box` that maximises min(constants + slopes @ x), and that maximum.

    The simplex method with Bland's rule. Rounding here can make the bound looser, but never untrue.
    """
    planes, size = slopes.shape
    rows = planes + size
    table = np.zeros((rows + 1, size + 1 + rows + 1))
    table[:planes, :size], table[:planes, size], table[:planes, -1] = -slopes, 1, constants - constants.min()
    table[planes:rows, :size], table[planes:rows, -1] = np.eye(size), box
    table[:rows, size + 1 : -1], table[-1, size] = np.eye(rows), -1
    basis = np.arange(size + 1, size + 1 + rows)
    for _ in range(20 * rows):
        gaining = np.flatnonzero((table[-1, :-1] < -1e-11) & (table[:-1, :-1] > 1e-11).any(0))
        if not len(gaining):
            break
        column = table[:, gaining[0]].copy()
        limiting = np.flatnonzero(column[:-1] > 1e-11)
        row = limiting[
            np.lexsort((basis[limiting], np.maximum(table[limiting, -1], 0) / column[limiting]))[0]
        ]
        pivot = table[row] / column[row]
        table -= np.outer(column, pivot)
        table[row], basis[row] = pivot, gaining[0]
    x = np.zeros(size)
    x[basis[basis < size]] = table[:-1, -1][basis < size]
    x = np.clip(x, 0, box)
    return x, float((constants + slopes @ x).min())
