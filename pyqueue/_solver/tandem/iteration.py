"""Policy iteration and value iteration for a tandem.

Both keep relative values h, with h = 0 in the empty state, and drive the residual r = g + A h - alpha h
to a constant. That constant is the average cost, or alpha V(0); half the spread of r bounds its error.
So neither loses digits as alpha goes to 0.
"""

from typing import NamedTuple

import numpy as np

from ..._frozen import Floats, Integers
from ..solution import EPS, RELATIVE_TOLERANCE, Settings, Solution, overflow
from .chain import LONGEST_ELIMINATION, QUICK_ELIMINATION
from .line import Line

_PATIENCE = 12  # iterations without progress before trying harder
FIRST, DECAY, LOOSE, TIGHT = 1e-2, 0.3, 0.1, 1e-3


class Iterate(NamedTuple):
    action: Integers
    relative: Floats
    residual: Floats
    slack: float
    iterations: int
    failure: str = ""

    @property
    def spread(self) -> float:
        return float(self.residual.max() - self.residual.min())

    def at_rounding(self, line: Line, discount: float) -> bool:
        """Whether the residual is as flat as rounded values allow."""
        return self.spread <= self.slack + 2 * EPS * (line.total_rate + discount) * np.abs(self.relative).max()


def solve(line: Line, discount: float, settings: Settings) -> Solution:
    action = np.zeros((len(line.holding), len(line.extent)), np.int32)
    if settings.by_values:
        return certify(iterate_values(line, discount, action, settings), discount)
    return certify(iterate_policies(line, discount, action, settings.max_iterations), discount)


def iterate_policies(line: Line, discount: float, action: Integers, most: int, optimise: bool = True) -> Iterate:
    """Newton's method on the optimality equation, which is policy iteration, with inexact steps.

    Each step is solved at a discount rate that falls toward the true one. That keeps the matrix
    regular, and the values in range, while early policies still leave customers stranded.
    """
    total_rate, states = line.total_rate, len(action)
    relative = np.zeros(states)
    damping = FIRST * total_rate if optimise else 0.0
    best, idle, effort, iteration = np.inf, 0, 0, 0
    while True:
        residual, slack, changes = line.residual(discount, relative, action, optimise)
        found = Iterate(action, relative, residual, slack, iteration)
        if found.at_rounding(line, discount):
            return found
        if iteration == most:
            return found._replace(failure=f"policy iteration reached its cap of {most:,} iterations")
        chain = line.chain(action)
        direct = chain.elimination_cost() < (LONGEST_ELIMINATION if effort else QUICK_ELIMINATION)
        floor = max(discount, total_rate * (1e-14 if direct else 1e-9))
        if found.spread < 0.9 * best or damping > floor:
            best, idle = found.spread, 0
        elif (idle := idle + 1) == _PATIENCE * (1 + 3 * effort):
            if effort:
                return found._replace(failure="the iteration stalled before the residual came down to rounding")
            best, idle, effort = found.spread, 0, 1
        reduction = 1e-6 if effort else LOOSE if changes else TIGHT
        leak = np.full(states, max(damping, floor))
        step = chain.approximate(leak, residual - residual[0], reduction, direct=direct)
        relative += step - step[0]
        damping *= DECAY if changes else 1e-3
        iteration += 1
        if TRACE: print(iteration, changes, found.spread, damping)

TRACE = False

def iterate_values(line: Line, discount: float, action: Integers, settings: Settings) -> Iterate:
    """Uniformised relative value iteration."""
    step = 1 / (discount + 1.01 * line.total_rate)
    relative, sweeps, check = np.zeros(len(action)), 0, 0
    while True:
        residual, slack, _ = line.residual(discount, relative, action, True)
        if sweeps == check:
            found = Iterate(action, relative, residual, slack, sweeps)
            solution = certify(found, discount)
            size = np.abs(solution.value if discount else residual).max()
            tolerance = RELATIVE_TOLERANCE * size if settings.tolerance is None else settings.tolerance
            if solution.error_bound <= tolerance or found.at_rounding(line, discount):
                return found
            if sweeps == settings.max_iterations:
                return found._replace(failure=f"value iteration reached its cap of {sweeps:,} sweeps")
            check = min(sweeps + sweeps // 32 + 1, settings.max_iterations)
        relative += step * (residual - residual[0])
        sweeps += 1


def certify(found: Iterate, discount: float) -> Solution:
    low, high = float(found.residual.min()), float(found.residual.max())
    middle = (low + high) / 2
    bound = ((high - low) / 2 + found.slack + 2 * EPS * abs(middle)) * (1 + 4 * EPS)
    if not discount:
        return Solution(found.action, found.relative, found.iterations, bound, middle, found.failure)
    with np.errstate(all="ignore"):
        value = found.relative + middle / discount
    bound = bound / discount + EPS * float(np.abs(value).max())
    if not np.isfinite(bound):
        raise overflow()
    return Solution(found.action, value, found.iterations, bound, None, found.failure)
