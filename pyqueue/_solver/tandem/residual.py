"""What any relative values h prove about a line's cost.

With h = 0 in the empty state, the average cost, or alpha V(0), lies between the least and the greatest
residual r = g + A h - alpha h. Both iterations drive r to a constant, so neither loses digits as alpha
goes to 0.
"""

from typing import NamedTuple

import numpy as np

from ..._frozen import Floats, Integers
from ..solution import EPS, Solution, overflow
from .line import Line


class Iterate(NamedTuple):
    action: Integers
    relative: Floats
    residual: Floats
    low: float
    high: float
    slack: float  # bounds the rounding of the residual
    noise: float  # the spread that rounding alone can cause, that of `relative` included
    span: float  # of `relative`
    changes: int  # states in which `action` is new
    iterations: int = 0
    failure: str = ""

    @property
    def spread(self) -> float:
        return self.high - self.low

    @property
    def flat(self) -> bool:
        return self.spread <= self.noise

    def least_cost(self, discount: float) -> float:
        """No policy considered costs less than this, from an empty start."""
        return (self.low - self.slack) / (discount or 1)


def judge(line: Line, discount: float, relative: Floats, action: Integers, optimise: bool) -> Iterate:
    """With `optimise`, this improves `action` in place."""
    residual, slack, changes = line.residual(discount, relative, action, optimise)
    least, most = float(relative.min()), float(relative.max())
    noise = slack + 2 * EPS * (line.total_rate + discount) * max(-least, most)
    low, high = float(residual.min()), float(residual.max())
    return Iterate(action, relative, residual, low, high, slack, noise, most - least, changes)


def certify(found: Iterate, discount: float) -> Solution:
    middle = (found.low + found.high) / 2
    bound = (found.spread / 2 + found.slack + 2 * EPS * abs(middle)) * (1 + 4 * EPS)
    if not discount:
        return Solution(found.action, found.relative, found.iterations, bound, middle, found.failure)
    with np.errstate(all="ignore"):
        value = found.relative + middle / discount
    bound = bound / discount + EPS * float(np.abs(value).max())
    if not np.isfinite(bound):
        raise overflow()
    return Solution(found.action, value, found.iterations, bound, None, found.failure)
