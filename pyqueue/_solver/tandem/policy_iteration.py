"""Policy iteration for a tandem, as Newton's method on the residual r of the optimality equation.

A step adds (shift - Q)^-1 (r - level) to the relative values. Q is the generator of the best policy so far,
and `level` is a guess at the constant that r tends to. For any shift of at least alpha, an exact step turns
that policy's residual into averages of the old one, so the greatest residual never rises. The shift keeps the
matrix regular while a policy has several closed classes, and it falls to alpha as r flattens.
"""

import math
from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from ..._base import progress
from ..._base.frozen import Floats, Integers
from .line import Line
from .linear import LinearSolver
from .residual import TandemIterate, iterate_at

_MAX_STEP = 1e3  # the longest step, as a multiple of the range of the values

# Shifts, as shares of the fastest rate.
_FIRST_SHIFT = 1e-2  # while the values are all 0, and so give no measure of a step
_LEAST_SHIFT = 1e-15
_LEAST_MULTIGRID_SHIFT = 1e-10  # multigrid subtracts, so it cannot see a smaller one

# How far a linear solve should shrink its residual: while the policy is changing, and after.
_ROUGH, _FINE = 0.1, 1e-3
_USUAL_STEPS = 4  # a policy that still changes after so many steps is slow to settle

# The run has stalled if the spread of r does not halve in this many steps. Elimination then takes over from
# multigrid. If it cannot, the run fails after the larger number.
_STALL_STEPS, _FAILURE_STEPS = 10, 100
_NEAR_ROUNDING = 1e3  # a stall this near the least spread comes from ties, and ends the run

# A coarse line is solved until no more than this share of its states change, and of its first spread is left.
# One that is slow to settle would be slower at full size, so it is held to the smaller share.
_COARSE_SHARE, _SLOW_COARSE_SHARE = 0.3, 1e-6
_MAX_COARSE_STEPS = 200
_AGREEMENT = 0.05  # two coarse lines agree if they differ by this share of the range of the values

Enough = Callable[[TandemIterate], bool]
_FEWEST_STATES = 400  # a line with no more is not coarsened
_SHORTEST = 16  # a station with no more states is not halved, since its exact size sets the throughput


def optimise(line: Line, discount: float, max_steps: int) -> TandemIterate:
    """The optimal policy and its relative values, to the limit of rounding."""
    return _Newton(line, discount, _start(line, discount)[0], improve=True).run(max_steps)


def evaluate(line: Line, discount: float, action: Integers, enough: Enough | None = None) -> TandemIterate:
    """The relative values of one policy. Undiscounted, r ends flat only if all starts cost the same."""
    return _Newton(
        line,
        discount,
        iterate_at(line, discount, np.zeros(len(action)), action.copy(), improve=False),
        improve=False,
    ).run(1000, enough)


def _start(line: Line, discount: float) -> tuple[TandemIterate, Floats | None]:
    """The first iterate, from the optimum of the coarse line; and that line's own values on this grid."""
    if (coarse := coarsened(line)) is None:
        zeros = np.zeros(len(line.holding_cost))
        return iterate_at(line, discount, zeros, line.idle_policy(), improve=True), None
    start, coarser_values = _start(coarse, discount)

    def settled(found: TandemIterate) -> bool:
        share = _COARSE_SHARE if found.iterations <= _USUAL_STEPS else _SLOW_COARSE_SHARE
        return found.changes <= share * len(start.action) and found.spread <= share * start.spread

    found = _Newton(coarse, discount, start, improve=True).run(_MAX_COARSE_STEPS, settled)
    relative = coarse_values = interpolated(coarse, found.relative, line)
    if coarser_values is not None:
        difference = found.relative - coarser_values
        if np.ptp(difference) <= _AGREEMENT * found.value_range:
            # Richardson extrapolation: a coarse line's error is in proportion to the spacing of its grid.
            relative = interpolated(coarse, found.relative + difference / 2, line)
    return iterate_at(line, discount, relative, line.idle_policy(), improve=True), coarse_values


class _Newton:
    """One run of Newton's method. Without `improve`, the policy stays that of `start`.

    A caller that keeps no name for `start` lets its arrays be freed after the first steps.
    """

    def __init__(self, line: Line, discount: float, start: TandemIterate, *, improve: bool) -> None:
        self.line, self.discount, self.current, self.improve = line, discount, start, improve
        self.solver, self.failure = LinearSolver(), ""
        self.fastest = line.max_total_rate or 1.0
        self.shift = math.nan  # of the matrix that the solver holds
        self.max_step = _MAX_STEP  # it shrinks when multigrid does badly, as a trust region does
        self.level = float(start.residual[0])

    def run(self, max_steps: int, enough: Enough | None = None) -> TandemIterate:
        """The first iterate that is flat or good `enough`; failing that, the one with the tightest bound."""
        best = self.current
        for steps, found in enumerate(self._iterates()):
            best = min(found, best, key=lambda iterate: iterate.spread + iterate.rounding)
            found = found._replace(iterations=steps)
            if found.flat or (enough is not None and enough(found)):
                return found
            if steps == max_steps:
                failure = f"policy iteration reached its cap of {max_steps:,} iterations"
                return best._replace(iterations=steps, failure=failure)
        if not self.line.arrival_rate and not self.discount:
            best = found  # each start may have its own least cost, and then the spread says nothing
        return best._replace(iterations=steps, failure=self.failure)

    def _iterates(self) -> Iterator[TandemIterate]:
        """Take steps until more would not help. `failure` then says why, unless rounding is the cause."""
        yield self.current
        self._load_matrix(new_policy=True)
        last_halved, stalled = self.current.spread, 0  # the spread when it last halved, and the steps since
        for steps in count():
            progress.report(f"step {steps + 1} on {len(self.current.action):,} states")
            before = self.current
            # A step may move an edge of the policy by only one state. Gauss-Seidel sweeps carry it further.
            sweeps = math.isqrt(steps) if steps >= _USUAL_STEPS and before.changes and stalled else 0
            self._step(_ROUGH if before.changes and stalled < _USUAL_STEPS else _FINE, sweeps)
            found = self.current
            yield found
            stalled += 1
            if found.spread < last_halved / 2:
                last_halved, stalled = found.spread, 0
            if self._at_limit(before):
                return
            if stalled >= _STALL_STEPS and last_halved <= _NEAR_ROUNDING * found.least_spread:
                return
            if found.changes or found.spread > _FINE * before.spread:
                self._load_matrix(new_policy=found.changes > 0)
            if not self.solver.exact and stalled and stalled % _STALL_STEPS == 0:
                if self.solver.give_up_multigrid():
                    self.max_step = _MAX_STEP
                elif stalled == _FAILURE_STEPS:
                    self.failure = "multigrid stalled, and the line is too large for elimination"
                    return

    def _at_limit(self, before: TandemIterate) -> bool:
        """Whether an exact step at the least shift has neither changed the policy nor halved the spread."""
        best_step = self.solver.exact and self.shift == max(self.discount, _LEAST_SHIFT * self.fastest)
        return best_step and not self.current.changes and self.current.spread > before.spread / 2

    def _load_matrix(self, new_policy: bool) -> None:
        """Give the solver shift - Q. A step is at most spread / shift long, so `max_step` sets the shift."""
        found = self.current
        least = _LEAST_SHIFT if self.solver.exact else _LEAST_MULTIGRID_SHIFT
        if found.value_range:
            share = found.spread / found.value_range / self.max_step / self.fastest
        else:
            share = (_FIRST_SHIFT if self.improve else least) * _MAX_STEP / self.max_step
        shift = max(self.discount, min(max(share, least), 1) * self.fastest)
        if new_policy or shift != self.shift:
            self.shift = shift
            self.solver.load(self.line.chain(found.action), shift)

    def _step(self, reduction: float, sweeps: int) -> None:
        """Take one Newton step and so many Gauss-Seidel sweeps. Keep the result unless it does harm."""
        found, line, discount = self.current, self.line, self.discount
        # A good guess at the level keeps the step small, and so accurate.
        level = min(max(self.level, found.low), found.high)
        step, reached = self.solver.solve(found.residual - level, reduction)
        relative = step - step[0]
        relative += found.relative
        if sweeps:
            # This is the least residual that the policy has after the step.
            least_residual = level + discount * step[0] + (self.shift - discount) * step.min()
            for _ in range(sweeps):
                line.gauss_seidel(discount, least_residual, relative)
            relative -= relative[0]
        trial = iterate_at(line, discount, relative, found.action.copy(), improve=self.improve)

        # No exact step raises the greatest residual. If multigrid's does, it may do better on a shorter one.
        harmful = not self.solver.exact and trial.high > found.high + found.spread
        if harmful or not reached:
            allowed = found.spread / self.shift / found.value_range if found.value_range else math.inf
            self.max_step = min(self.max_step, allowed) / 10
        else:
            self.max_step = min(3 * self.max_step, _MAX_STEP)
        if not harmful:
            self.current, self.level = trial, level + self.shift * float(step[0])


def coarsened(line: Line) -> Line | None:
    """The line in which each move carries two customers and happens half as often; None if `line` is small.

    Its states lie evenly over the original grid, from empty to full, and take the nearest holding cost.
    """
    halved = line.extent > _SHORTEST
    if len(line.holding_cost) <= _FEWEST_STATES or not halved.any():
        return None
    extent = np.where(halved, line.extent // 2 + 1, line.extent)
    kept = [_spaced(n, m).round().astype(int) for n, m in zip(line.extent, extent, strict=True)]
    return line._replace(
        extent=extent,
        arrival_rate=line.arrival_rate / 2,
        rate=line.rate / 2,
        holding_cost=line.holding_cost.reshape(line.extent)[np.ix_(*kept)].ravel(),
        coarse_step=tuple(((1 + halved) * line.customers_per_step).tolist()),
    )


def interpolated(coarse: Line, values: Floats, line: Line) -> Floats:
    """Values on the coarse grid, carried to that of `line` by linear interpolation along each axis."""
    values = values.reshape(coarse.extent)
    for axis in reversed(range(values.ndim)):
        known = values.shape[axis]
        position = _spaced(known, line.extent[axis])  # of each fine state, among the coarse ones
        below = np.minimum(position.astype(int), known - 2)
        fraction = (position - below).reshape([-1] + [1] * (values.ndim - axis - 1))
        values = values.take(below, axis) + np.diff(values, axis=axis).take(below, axis) * fraction
    return values.ravel()


def _spaced(states: int, count: int) -> Floats:
    """`count` evenly spaced positions, from 0 to `states` - 1."""
    return np.arange(count, dtype=np.float64) * (states - 1) / (count - 1)
