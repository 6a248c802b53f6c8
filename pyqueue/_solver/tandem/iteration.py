"""Policy iteration and value iteration for a tandem.

Both keep relative values h, with h = 0 in the empty state, and drive the residual r = g + A h - alpha h
to a constant. That constant is the average cost, or alpha V(0); half the spread of r bounds its error.
So neither loses digits as alpha goes to 0.
"""

from typing import NamedTuple

import numpy as np

from ..._frozen import Floats, Integers
from ..solution import EPS, RELATIVE_TOLERANCE, Settings, Solution, overflow
from .line import Line
from .long_run import evaluate_average

_PATIENCE = 12  # iterations without progress before trying harder
_COARSEST = 500  # states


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
        largest = float(np.abs(self.relative).max())
        return self.spread <= self.slack + 2 * EPS * (line.total_rate + discount) * largest


def solve(line: Line, discount: float, settings: Settings) -> Solution:
    action = np.zeros((len(line.holding), len(line.extent)), np.int32)
    if not discount and not line.arrival:
        # Without arrivals the best average cost may differ by state, and then no residual is flat.
        found = iterate_policies(line, 0, action, settings.max_iterations)
        failure = found.failure if found.iterations == settings.max_iterations else ""
        return evaluate_average(line, action)._replace(iterations=found.iterations, failure=failure)
    if settings.by_values:
        return certify(iterate_values(line, discount, action, settings), discount)
    return certify(iterate_policies(line, discount, action, settings.max_iterations), discount)


def iterate_policies(
    line: Line, discount: float, action: Integers, most: int, *, optimise: bool = True, rough: bool = False
) -> Iterate:
    """Newton's method on the optimality equation, which is policy iteration, with inexact steps.

    Each step is solved at a discount rate that falls toward the true one. That keeps the matrix
    regular, and the values in range, while early policies still leave customers stranded.
    A `rough` run ends once the policy has nearly settled.
    """
    total_rate, states = line.total_rate, len(action)
    if optimise and states > _COARSEST and line.extent.min() >= 5:
        relative, damping = _coarse_start(line, discount), 1e-4 * total_rate
    else:
        relative, damping = np.zeros(states), 1e-2 * total_rate if optimise else 0.0
    best, idle, careful, iteration = np.inf, 0, False, 0
    level: float | None = None
    while True:
        residual, slack, changes = line.residual(discount, relative, action, optimise)
        found = Iterate(action, relative, residual, slack, iteration)
        settled = iteration > 0 and changes < states / 100 and damping < max(discount, 1e-6 * total_rate)
        if found.at_rounding(line, discount) or (rough and settled):
            return found
        if iteration == most:
            return found._replace(failure=f"policy iteration reached its cap of {most:,} iterations")
        chain = line.chain(action)
        direct = chain.can_eliminate if careful else chain.quick_to_eliminate
        floor = max(discount, total_rate * (1e-14 if direct else 1e-9))
        if found.spread < 0.9 * best or damping > floor or (direct and changes):
            best, idle = found.spread, 0
        elif (idle := idle + 1) == (4 * _PATIENCE if careful else _PATIENCE):
            if careful:
                return found._replace(
                    failure="the iteration stalled before the residual came down to rounding"
                )
            best, idle, careful = found.spread, 0, True
        reduction = 1e-6 if careful else 0.1 if changes else 1e-3
        # Aiming at the constant that the last step predicted keeps this step small, and so accurate.
        level = float(residual[0]) if level is None else min(max(level, residual.min()), residual.max())
        leak, right = np.full(states, max(damping, floor)), residual - level
        step = chain.eliminate(leak, right) if direct else chain.approximate(leak, right, reduction)
        relative += step - step[0]
        level += leak[0] * step[0]
        damping *= 0.3 if changes else 1e-3
        iteration += 1


def _coarse_start(line: Line, discount: float) -> Floats:
    """The values of a line that moves two states at a time and half as often, interpolated."""
    kept = [np.linspace(0, n - 1, n // 2 + 1).round().astype(int) for n in line.extent]
    holding = line.holding.reshape(line.extent)[np.ix_(*kept)]
    coarse = line._replace(
        extent=np.array(holding.shape, np.int32),
        arrival=line.arrival / 2,
        rate=line.rate / 2,
        limited=False,
        holding=holding.ravel(),
    )
    action = np.zeros((holding.size, holding.ndim), np.int32)
    values = iterate_policies(coarse, discount, action, 30, rough=True).relative.reshape(holding.shape)
    for axis, n in enumerate(line.extent):
        place = np.linspace(0, len(kept[axis]) - 1, n)
        below = np.minimum(place.astype(int), len(kept[axis]) - 2)
        share = (place - below).reshape([-1] + [1] * (holding.ndim - axis - 1))
        values = values.take(below, axis) * (1 - share) + values.take(below + 1, axis) * share
    return values.ravel()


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
