"""Policy iteration for a tandem, as Newton's method on the residual r of the optimality equation.

A step adds (shift - A)^-1 (r - level) to the relative values, where A is the best policy so far. Whatever
the shift, an exact step turns that policy's residual into averages of the old one, so the greatest residual
never rises. The shift keeps the matrix regular while a policy still strands customers, and it vanishes with
the spread of r.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..._frozen import Floats, Integers
from .coarse import coarsened, interpolated
from .line import Line
from .linear import Solver
from .residual import Iterate, judge

_LONGEST_STEP = 1e3  # as a multiple of the span of the values
_SHIFTS = 1e-15, 1e-2  # the least, and the first, as shares of the fastest rate
_CREEPING = 4  # a policy that still changes after this many steps is helped along by sweeps
_NEAR_ROUNDING = 1e3  # times the noise: here ties may keep the policy changing for ever
_PATIENCE = 10  # steps in which the spread must halve, near rounding or under multigrid
# A coarse grid is done with when this share of its states change, and this share of its first spread is left.
_COARSE_CHANGES, _COARSE_SPREAD, _COARSE_STEPS = 0.1, 0.2, 200


def optimise(
    line: Line, discount: float, most: int, enough: Callable[[Iterate], bool] | None = None
) -> Iterate:
    """The optimal policy, to the limit of rounding or until an iterate is good `enough`."""
    start = judge(line, discount, _coarse_start(line, discount), line.idle(), True)
    return _run(_Newton(line, discount, start, True), most, enough)


def evaluate(
    line: Line, discount: float, action: Integers, enough: Callable[[Iterate], bool] | None = None
) -> Iterate:
    """The same for one policy. Undiscounted, the residual ends flat only if all starts cost the same."""
    start = judge(line, discount, np.zeros(len(action)), action.copy(), False)
    return _run(_Newton(line, discount, start, False), 1000, enough)


def _coarse_start(line: Line, discount: float) -> Floats:
    coarse = coarsened(line)
    if coarse is None:
        return np.zeros(len(line.holding))
    spreads = []

    def settled(found: Iterate) -> bool:
        spreads.append(found.spread)
        return (
            found.changes <= len(found.action) * _COARSE_CHANGES
            and found.spread <= spreads[0] * _COARSE_SPREAD
        )

    return interpolated(coarse, optimise(coarse, discount, _COARSE_STEPS, settled).relative, line)


def _run(newton: "_Newton", most: int, enough: Callable[[Iterate], bool] | None) -> Iterate:
    """Follow the steps until they end, and give the iterate that proves most."""
    best = newton.found
    for count, found in enumerate(newton.iterates()):
        best = min(found, best, key=lambda iterate: iterate.spread + iterate.slack)
        if found.flat or (enough is not None and enough(found)):
            return found._replace(iterations=count)
        if count == most:
            return best._replace(
                iterations=count, failure=f"policy iteration reached its cap of {most:,} iterations"
            )
    if not newton.line.arrival and not newton.discount:
        best = found  # each start may have its own least cost, and then the spread says nothing
    return best._replace(iterations=count, failure=newton.failure)


class _Newton:
    def __init__(self, line: Line, discount: float, start: Iterate, optimising: bool) -> None:
        self.line, self.discount, self.found, self.optimising = line, discount, start, optimising
        self.solver, self.failure = Solver(), ""
        self.fastest = line.total_rate or 1.0
        self.least_shift = max(discount, _SHIFTS[0] * self.fastest)
        self.shift = math.nan  # of the matrix that the solver holds
        self.reach = _LONGEST_STEP
        self.level = float(start.residual[0])  # the best guess at the constant that the residual tends to

    def iterates(self) -> Iterator[Iterate]:
        """They end when more would not help; `failure` says why, unless that is the limit of rounding."""
        yield self.found
        halved, idle, steps, stale = self.found.spread, 0, 0, True
        while True:
            before = self.found
            if stale:
                self._load()
            self._step(sweep=steps >= _CREEPING and before.changes > 0)
            found, steps = self.found, steps + 1
            yield found
            # The matrix serves again while the policy stands and the spread falls fast.
            stale = found.changes > 0 or found.spread > 1e-3 * before.spread or not self.solver.exact
            halved, idle = (found.spread, 0) if found.spread < halved / 2 else (halved, idle + 1)
            if self.solver.exact:
                stands = (
                    not found.changes and self.shift == self.least_shift and found.spread > before.spread / 2
                )
                if stands or (idle >= _PATIENCE and halved <= _NEAR_ROUNDING * found.noise):
                    return
            elif idle and idle % _PATIENCE == 0:
                if halved <= _NEAR_ROUNDING * found.noise:
                    return
                if self.solver.give_up_multigrid():
                    self.reach = _LONGEST_STEP
                elif idle >= 10 * _PATIENCE:
                    self.failure = "multigrid stalled, and the line is too large for elimination"
                    return

    def _load(self) -> None:
        """A step is at most spread / shift long, so the shift holds it to `reach` times the values' span."""
        found = self.found
        if found.span:
            wanted = found.spread / found.span / self.reach
        else:
            wanted = self.fastest * (_SHIFTS[1] if self.optimising else 1e-9) * _LONGEST_STEP / self.reach
        self.shift = max(self.least_shift, min(wanted, self.fastest))
        self.solver.load(self.line.chain(found.action), self.shift)

    def _step(self, sweep: bool) -> None:
        found, line, discount = self.found, self.line, self.discount
        # Aiming at the likely constant keeps the step small, and so accurate.
        level = min(max(self.level, found.low), found.high)
        step, reached = self.solver.solve(found.residual - level, 0.1 if found.changes else 1e-3)
        relative = found.relative + (step - step[0])
        if sweep:
            line.lower(discount, level + discount * step[0] + (self.shift - discount) * step.min(), relative)
            relative -= relative[0]
        trial = judge(line, discount, relative, found.action.copy(), self.optimising)
        if not self.solver.exact:
            # Shorter steps are easier for multigrid. One that raises the greatest residual far is not taken.
            harmful = trial.high > found.high + found.spread
            if reached and not harmful:
                self.reach = min(3 * self.reach, _LONGEST_STEP)
            else:
                self.reach = (
                    min(self.reach, found.spread / self.shift / found.span if found.span else math.inf) / 10
                )
            if harmful:
                return
        self.found, self.level = trial, level + self.shift * float(step[0])
