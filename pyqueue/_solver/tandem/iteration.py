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

_FIRST_PATIENCE, _LAST_PATIENCE = 12, 100  # iterations without progress
_COARSEST = 500  # states


class Iterate(NamedTuple):
    action: Integers
    relative: Floats
    residual: Floats
    slack: float
    changes: int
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
        return evaluate_average(line, found.action)._replace(iterations=found.iterations, failure=failure)
    if settings.by_values:
        return certify(iterate_values(line, discount, action, settings), discount)
    return certify(iterate_policies(line, discount, action, settings.max_iterations), discount)


def iterate_policies(
    line: Line, discount: float, action: Integers, most: int, *, optimise: bool = True, rough: bool = False
) -> Iterate:
    """Newton's method on the optimality equation, which is policy iteration, with inexact steps.

    Each step is solved at a discount rate, the damping, that falls toward the true one. That keeps the
    matrix regular while early policies still leave customers stranded. A multigrid step that does harm
    or no good raises it again. A `rough` run ends once the policy has nearly settled.
    """
    total_rate, states = line.total_rate, len(action)
    if optimise and states > _COARSEST and line.extent.min() >= 5:
        relative, damping = _coarse_start(line, discount), 1e-4 * total_rate
    else:
        relative, damping = np.zeros(states), 1e-2 * total_rate if optimise else 0.0
    found = Iterate(action, relative, *line.residual(discount, relative, action, optimise), 0)
    level, best, idle = float(found.residual[0]), np.inf, 0
    careful = False  # once progress has stalled: eliminate if possible, and else go more slowly
    while not found.at_rounding(line, discount):
        if found.iterations == most:
            return found._replace(failure=f"policy iteration reached its cap of {most:,} iterations")
        chain = line.chain(found.action)
        direct = chain.quick_to_eliminate or (careful and chain.can_eliminate)
        floor = max(discount, total_rate * (1e-14 if direct else 1e-9))
        if found.spread < 0.9 * best or (direct and (found.changes or damping > floor)):
            best, idle = found.spread, 0
        elif (idle := idle + 1) == (_LAST_PATIENCE if careful else _FIRST_PATIENCE):
            if careful:
                return found._replace(failure="the iteration stalled before reaching the limit of rounding")
            idle, careful = 0, True

        # Aiming at the constant that the last step predicted keeps this step small, and so accurate.
        level = min(max(level, found.residual.min()), found.residual.max())
        damping = max(damping, floor)
        leak, right = np.full(states, damping), found.residual - level
        reduction = 1e-3 if not found.changes else 0.01 if careful else 0.1
        step = chain.eliminate(leak, right) if direct else chain.approximate(leak, right, reduction)
        relative, action = found.relative + (step - step[0]), found.action.copy()
        trial = Iterate(
            action, relative, *line.residual(discount, relative, action, optimise), found.iterations + 1
        )

        if not direct and trial.spread > 4 * found.spread:
            found, damping = found._replace(iterations=trial.iterations), 10 * damping
            continue
        level += damping * step[0]
        if not direct and not trial.changes and trial.spread > 0.9 * found.spread:
            damping *= 10
        else:
            damping *= 0.5 if careful and not direct else 0.3 if trial.changes else 1e-3
        found = trial
        if rough and found.changes < states / 100 and damping < max(discount, 1e-6 * total_rate):
            break
    return found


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
        residual, slack, changes = line.residual(discount, relative, action, True)
        if sweeps == check:
            found = Iterate(action, relative, residual, slack, changes, sweeps)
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
