"""Where a tandem policy ends up: its closed classes, their distributions, and the average cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._backend import core
from ..._errors import warn
from ..._frozen import Floats, Integers
from ..solution import EPS, SLOW_TO_SETTLE, LongRun, Means, Solution, depends_on_start, steady_state
from .chain import Chain
from .line import Line


class Classes(NamedTuple):
    label: Integers  # each state's closed class from 1, or 0 if it is transient
    from_empty: int  # classes 1 to this can be reached from the empty state
    within: Floats  # each state's long-run probability, given its class

    def totals(self, x: Floats) -> Floats:
        return np.bincount(self.label, x).astype(np.float64)


def _classes(chain: Chain) -> Classes:
    """Inverse iteration for all classes at once; with elimination, one step at a vanishing shift is exact."""
    label, from_empty = core.tandem.classes(chain.extent, chain.rate)
    closed = label > 0
    fastest = float(chain.rate.sum(1).max()) or 1.0

    def scaled(p: Floats) -> Floats:
        result: Floats = np.divide(p, np.bincount(label, p)[label], out=np.zeros(len(p)), where=closed)
        return result

    p = scaled(closed.astype(np.float64))
    for step in range(chain.multigrid_rounds):
        imbalance = chain.times(p, transposed=True)
        if np.abs(imbalance).sum() <= 8 * EPS * fastest * label.max():
            return Classes(label, from_empty, p)
        leak = np.where(closed, max(1e-2 ** (step + 2), 1e-9) * fastest, fastest)
        p = scaled(np.maximum(scaled(p + chain.approximate(leak, imbalance, 1e-3, transposed=True)), 0))
    if chain.can_eliminate:
        p = scaled(chain.eliminate(np.where(closed, 1e-150 * fastest, fastest), p, transposed=True))
    else:
        share = np.abs(chain.times(p, transposed=True)).sum() / fastest
        warn(f"the steady state did not converge: its flows are out of balance by {share:.1g}")
    return Classes(label, from_empty, p)


def _from_empty(chain: Chain, classes: Classes) -> Floats:
    """The long-run distribution of an empty start."""
    if classes.from_empty == 1:
        return np.where(classes.label == 1, classes.within, 0.0)
    closed, start = classes.label > 0, np.zeros(len(classes.label))
    start[0] = 1
    entered, converged = chain.stopped_at(closed).solve(closed.astype(np.float64), start, transposed=True)
    if not converged:
        warn("the steady state did not converge: the chance of ending in each closed class is uncertain")
    shares = classes.totals(np.where(closed, np.maximum(entered, 0), 0))
    result: Floats = classes.within * (shares / shares.sum())[classes.label]
    return result


def crew_changes(line: Line, action: Integers) -> tuple[Floats, Floats]:
    """The rates, in each state, at which the crew changes and at which servers start."""
    chain = line.chain(action)
    changes, starts = np.zeros(len(action)), np.zeros(len(action))
    level = action if line.limited else line.rate[action, 0]
    for rate, offset in zip(chain.rate.T, chain.offsets(), strict=True):
        step = np.roll(level, -offset, 0) - level
        changes += rate * step.any(1)
        starts += rate * (np.maximum(step, 0) if line.limited else step > 0).sum(1)
    return changes, starts


def long_run(line: Line, action: Integers, paid: Integers) -> LongRun:
    chain = line.chain(action)
    p = _from_empty(chain, _classes(chain))
    grid = p.reshape(line.extent)
    x = np.indices(grid.shape, dtype=np.int32).reshape(grid.ndim, -1).T
    busy = action if line.limited else x
    in_system, in_queue, servers = (float(p @ count.sum(1)) for count in (x, x - busy, busy))
    admitted, lost = line.arrival * float(grid[:-1].sum()), line.arrival * float(grid[-1].sum())
    changes, starts = (float(p @ rate) * (paid is action) for rate in crew_changes(line, action))
    crew = float(p @ paid.sum(1)) if line.limited else 2.0
    waiting = (busy[:, 0] < x[:, 0]).reshape(grid.shape)
    delayed = line.arrival * float(grid[:-1][waiting[1:]].sum())
    means = Means(in_system, in_queue, servers, crew, admitted, lost, delayed, 0, admitted, changes, starts)
    return LongRun(float(p @ line.costs(action)), steady_state(grid, means))


def evaluate_average(line: Line, action: Integers) -> Solution:
    """The average cost of any policy, and relative costs measured against each state's own average."""
    chain, costs = line.chain(action), line.costs(action)
    classes = _classes(chain)
    label, gains = classes.label, classes.totals(classes.within * costs)

    # Stopping each class at its likeliest state leaves a regular, well-conditioned system.
    order = np.lexsort((classes.within, label))
    pinned = np.zeros(len(label), bool)
    pinned[order[np.searchsorted(label[order], np.arange(1, len(gains)), side="right") - 1]] = True
    stopped, leak = chain.stopped_at(pinned), pinned.astype(np.float64)
    gain, gain_solved = np.full(len(label), gains[1]), True
    if len(gains) > 2:
        gain, gain_solved = stopped.solve(leak, np.where(pinned, gains[label], 0))
        gain = np.where(label > 0, gains[label], gain)
    relative, solved = stopped.solve(leak, np.where(pinned, 0, costs - gain))

    caveat = depends_on_start(gains[1:].min(), gains[1:].max(), np.abs(costs).max())
    if not (solved and gain_solved and np.abs(relative).max() < 1e200):
        caveat = SLOW_TO_SETTLE
        relative = np.clip(np.nan_to_num(relative), -1e200, 1e200)

    reached = (label > 0) & (label <= classes.from_empty)
    residual, slack, _ = line.residual(0, np.where(reached, relative, 0), action)
    bound = float(np.abs(residual - gains[label])[reached].max()) + slack
    average = float(gains[1])
    if classes.from_empty > 1:
        average = float(gain[0])
        bound += _mixing_error(chain, label > 0, gain)
    return Solution(action, relative - relative[0], 1, bound + 4 * EPS * abs(average), average, "", caveat)


def _mixing_error(chain: Chain, closed: NDArray[np.bool_], gain: Floats) -> float:
    """A gain that drifts at rate d is off by at most d times the time to reach a closed class."""
    stopped = chain.stopped_at(closed)
    time, _ = stopped.solve(closed.astype(np.float64), (~closed).astype(np.float64))
    spread = float(gain.max() - gain.min())
    if not (np.isfinite(time).all() and (stopped.times(time)[~closed] < -0.5).all()):
        return spread
    drift = np.abs(stopped.times(gain)).max() + 8 * EPS * stopped.rate.sum(1).max() * spread
    return min(spread, float(2 * time[0] * drift))
