"""What any relative values h prove about a line's cost.

With h = 0 in the empty state, the average cost, or alpha V(0), lies between the least and the greatest
residual r = g + Q h - alpha h. Policy iteration and value iteration both drive r to a constant, so neither
loses digits as alpha goes to 0.
"""

from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats, Integers
from ..solution import EPS, Solution, overflow
from .line import Line


class TandemIterate(NamedTuple):
    """A policy and relative values, with their residual."""

    action: Integers
    relative: Floats
    residual: Floats
    low: float  # the least residual
    high: float  # the greatest
    rounding: float  # bounds the rounding error of each residual
    least_spread: float  # the spread that rounding alone can cause, that of `relative` included
    value_range: float  # the greatest relative value less the least
    changes: int  # the number of states in which `action` is new
    iterations: int = 0
    failure: str = ""

    @property
    def spread(self) -> float:
        return self.high - self.low

    @property
    def flat(self) -> bool:
        """Whether the residual is constant, as far as rounding can tell."""
        return self.spread <= self.least_spread

    def least_cost(self, discount: float) -> float:
        """A lower bound on the cost from an empty start. If `action` was improved, of any policy."""
        return (self.low - self.rounding) / (discount or 1)


def iterate_at(
    line: Line, discount: float, relative: Floats, action: Integers, *, improve: bool
) -> TandemIterate:
    """The iterate with these relative values. With `improve`, `action` is first improved in place."""
    residual, rounding, changes = line.residual(discount, relative, action, improve)
    least, most = float(relative.min()), float(relative.max())
    least_spread = rounding + 2 * EPS * (line.max_total_rate + discount) * max(-least, most)
    low, high = float(residual.min()), float(residual.max())
    return TandemIterate(action, relative, residual, low, high, rounding, least_spread, most - least, changes)


def certify(found: TandemIterate, discount: float) -> Solution:
    """The solution whose cost is the middle of the residuals, with half their spread as its error."""
    middle = (found.low + found.high) / 2
    bound = (found.spread / 2 + found.rounding + 2 * EPS * abs(middle)) * (1 + 4 * EPS)
    if not discount:
        return Solution(found.action, found.relative, found.iterations, bound, middle, found.failure)
    with np.errstate(all="ignore"):
        value = found.relative + middle / discount
    bound = bound / discount + EPS * float(np.abs(value).max())
    if not np.isfinite(bound):
        raise overflow()
    return Solution(found.action, value, found.iterations, bound, None, found.failure)
