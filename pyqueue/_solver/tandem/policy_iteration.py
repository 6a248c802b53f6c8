"""Policy iteration for a tandem, as Newton's method on the residual r of the optimality equation.

A step adds (shift - A)^-1 (r - level) to the relative values, where A is the best policy so far. Whatever
the shift, an exact step turns that policy's residual into averages of the old one, so the greatest residual
never rises. The shift keeps the matrix regular while a policy still strands customers, and it vanishes with
the spread of r.
"""

import math
from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from ..._frozen import Floats, Integers
from .coarse import coarsened, inherited, interpolated
from .line import Line
from .linear import Solver
from .residual import Iterate, judge

_REACH = 1e3  # the longest step, as a multiple of the span of the values
# Shifts, as shares of the fastest rate. Multigrid subtracts, so it cannot see the smallest.
_LEAST_SHIFT, _LEAST_MULTIGRID_SHIFT, _FIRST_SHIFT = 1e-15, 1e-10, 1e-2
_ROUGH, _FINE = 0.1, 1e-3  # how far a step should shrink the residual, while the policy changes and after
_CREEPING = 4  # a policy that still changes after this many steps is helped along by ever more sweeps
_NEAR_ROUNDING = 1e3  # times the noise: here ties may keep the policy changing for ever
_PATIENCE, _LAST_PATIENCE = 10, 100  # steps in which the spread must halve; the last if nothing can take over
# A coarse grid is done with when this share of its states change, and this share of its first spread is left.
_COARSE_SHARE, _EARNEST_SHARE, _COARSE_STEPS = 0.3, 1e-6, 200
_AGREEMENT = 0.05  # of two coarse lines, as a share of the span of the values


def optimise(line: Line, discount: float, most: int) -> Iterate:
    """The optimal policy, to the limit of rounding or for `most` steps."""
    found = _run(_Newton(line, discount, _start(line, discount)[0], True), most, None)
    if math.isfinite(found.slack):
        return found
    improved = judge(line, discount, found.relative, found.action, True)  # no step from the start was taken
    return improved._replace(iterations=found.iterations, failure=found.failure)


def evaluate(
    line: Line, discount: float, action: Integers, enough: Callable[[Iterate], bool] | None = None
) -> Iterate:
    """One policy, until flat or good `enough`. Undiscounted, it is flat only if all starts cost alike."""
    start = judge(line, discount, np.zeros(len(action)), action.copy(), False)
    return _run(_Newton(line, discount, start, False), 1000, enough)


def _start(line: Line, discount: float) -> tuple[Iterate, Floats | None]:
    """The iterate to start from, and the values of the coarse line, if there is one."""
    if (coarse := coarsened(line)) is None:
        return judge(line, discount, np.zeros(len(line.holding)), line.idle(), True), None
    start, coarser = _start(coarse, discount)

    def settled(found: Iterate) -> bool:
        """What is slow to settle here would be slower at full size, so it is solved in earnest."""
        share = _COARSE_SHARE if found.iterations <= _CREEPING else _EARNEST_SHARE
        return found.changes <= share * len(start.action) and found.spread <= share * start.spread

    found = _run(_Newton(coarse, discount, start, True), _COARSE_STEPS, settled)
    relative = plain = interpolated(coarse, found.relative, line)
    if found.iterations > _CREEPING:
        # Close choices are better taken from the coarse policy than from the errors of interpolation. That
        # policy's residual proves nothing about the optimum.
        start = judge(line, discount, plain, inherited(coarse, found.action, line), False)
        return start._replace(slack=math.inf, noise=-math.inf, changes=len(plain)), plain
    if coarser is not None and np.ptp(found.relative - coarser) <= _AGREEMENT * found.span:
        # A coarse line's error goes with its stride, so half the last difference is still to come.
        relative = interpolated(coarse, found.relative + (found.relative - coarser) / 2, line)
    return judge(line, discount, relative, line.idle(), True), plain


def _run(newton: "_Newton", most: int, enough: Callable[[Iterate], bool] | None) -> Iterate:
    """Follow the steps until they end, and give the iterate that proves most."""
    best = newton.found
    for done, found in enumerate(newton.iterates()):
        best = min(found, best, key=lambda iterate: iterate.spread + iterate.slack)
        found = found._replace(iterations=done)
        if found.flat or (enough is not None and enough(found)):
            return found
        if done == most:
            return best._replace(
                iterations=done, failure=f"policy iteration reached its cap of {most:,} iterations"
            )
    if not newton.line.arrival and not newton.discount:
        best = found  # each start may have its own least cost, and then the spread says nothing
    return best._replace(iterations=done, failure=newton.failure)


class _Newton:
    def __init__(self, line: Line, discount: float, start: Iterate, optimising: bool) -> None:
        self.line, self.discount, self.found, self.optimising = line, discount, start, optimising
        self.solver, self.failure = Solver(), ""
        self.fastest = line.total_rate or 1.0
        self.shift = math.nan  # of the matrix that the solver holds
        self.reach = _REACH
        self.level = float(start.residual[0])  # the best guess at the constant that the residual tends to

    def iterates(self) -> Iterator[Iterate]:
        """They end when more would not help; `failure` says why, unless that is the limit of rounding."""
        yield self.found
        self._load(new_policy=True)
        halved, idle = self.found.spread, 0  # the spread when it last halved, and the steps since
        for steps in count():
            before = self.found
            sweeps = math.isqrt(steps) if steps >= _CREEPING and before.changes and idle else 0
            self._step(_ROUGH if before.changes and idle < _CREEPING else _FINE, sweeps)
            found = self.found
            yield found
            halved, idle = (found.spread, 0) if found.spread < halved / 2 else (halved, idle + 1)
            if self._at_limit(before) or (idle >= _PATIENCE and halved <= _NEAR_ROUNDING * found.noise):
                return
            if found.changes or found.spread > _FINE * before.spread:
                self._load(new_policy=found.changes > 0)
            if not self.solver.exact and idle and idle % _PATIENCE == 0:
                if self.solver.give_up_multigrid():
                    self.reach = _REACH
                elif idle == _LAST_PATIENCE:
                    self.failure = "multigrid stalled, and the line is too large for elimination"
                    return

    def _at_limit(self, before: Iterate) -> bool:
        """Whether the best step there is has left the policy standing, and not halved the spread."""
        best = self.solver.exact and self.shift == max(self.discount, _LEAST_SHIFT * self.fastest)
        return best and not self.found.changes and self.found.spread > before.spread / 2

    def _load(self, new_policy: bool) -> None:
        """A step is at most spread / shift long, so the shift holds it to `reach` times the values' span."""
        found = self.found
        least = _LEAST_SHIFT if self.solver.exact else _LEAST_MULTIGRID_SHIFT
        if found.span:
            share = found.spread / found.span / self.reach / self.fastest
        else:
            share = (_FIRST_SHIFT if self.optimising else least) * _REACH / self.reach
        shift = max(self.discount, min(max(share, least), 1) * self.fastest)
        if new_policy or shift != self.shift:
            self.shift = shift
            self.solver.load(self.line.chain(found.action), shift)

    def _step(self, reduction: float, sweeps: int) -> None:
        found, line, discount = self.found, self.line, self.discount
        # Aiming at the likely constant keeps the step small, and so accurate.
        level = min(max(self.level, found.low), found.high)
        step, reached = self.solver.solve(found.residual - level, reduction)
        relative = step - step[0]
        relative += found.relative
        for _ in range(sweeps):  # to the least residual that the old policy now has
            line.lower(discount, level + discount * step[0] + (self.shift - discount) * step.min(), relative)
        if sweeps:
            relative -= relative[0]
        trial = judge(line, discount, relative, found.action.copy(), self.optimising)

        # No exact step raises the greatest residual. Multigrid does better on shorter ones.
        harmful = not self.solver.exact and trial.high > found.high + found.spread
        if harmful or not reached:
            self.reach = (
                min(self.reach, found.spread / self.shift / found.span if found.span else math.inf) / 10
            )
        else:
            self.reach = min(3 * self.reach, _REACH)
        if not harmful:
            self.found, self.level = trial, level + self.shift * float(step[0])
