"""Solves integer programs with HiGHS, repeatably, and so that Ctrl-C stops it.

The linear relaxation is first rounded by diving: the value with the largest fraction is forced up, or down
if that is much cheaper, and the rest are solved again, until all are whole. Branch and bound may then improve
on that. Its work is limited by a count of nodes, so the answer does not depend on the machine's speed unless
`TIME_LIMIT` is reached.
"""

import copy
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from enum import Enum
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._base.errors import SolverError
from ..._base.extras import require
from ..._base.frozen import Floats
from ..._tables.timeline import Counts

T = TypeVar("T")

TIME_LIMIT = 120.0  # seconds of branch and bound, in all, for one IntegerSolver
_GAP, _ROUGH_GAP = 1e-6, 5e-4  # a solution within this share of the bound is taken as optimal
_NODE_WORK = 1e6  # the limit on nodes, times the number of nonzero weights
_WHOLE = 1e-6  # a value this near a whole number is one, as in HiGHS
_SMALL_COST = 0.02  # that is not worth the root node
_FEW = 50  # the cost below which a single unit matters enough to pay for RINS at the root
_BEYOND_MENDING = 5000  # the cost added by a dive, past which its blocks are not worth mending
_LARGE_COST = 20  # of forcing a value up, at which a dive tries down too
# The root node's cuts and its heuristics give nearly all of the gain, at a fraction of the cost.
_ROOT_ONLY = {
    "mip_max_nodes": 1,
    "mip_rel_gap": _ROUGH_GAP,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Effort(Enum):
    """How hard the solver tries."""

    DIVE = "a dive"
    ROOT = "a dive, and the root node of branch and bound"
    BRANCH = "a dive, and branch and bound up to the limit on nodes"


class NoSolution(Exception):
    """The program has no solution that is good enough."""


class Program:
    """Minimise costs . x, within limits on each x and on each row's weighted sum. Costs should be near 1.

    `whole` lists the groups of columns that must be whole numbers, in the order in which a dive rounds them.
    If there are `blocks`, the first group is fixed once it is whole. A solution that then costs much more
    than the relaxation is mended block by block, with the columns of the other blocks held still.
    """

    def __init__(self) -> None:
        self.costs, self.lower, self.upper = np.zeros((3, 0))
        self.whole: list[Counts] = []
        self.blocks: list[Counts] = []
        self.rows: list[tuple[Counts, Floats, float, float]] = []

    def add_columns(self, costs: ArrayLike, lower: ArrayLike = 0, upper: ArrayLike = math.inf) -> Counts:
        """Add a column for each cost, and return their numbers in the same shape."""
        first, shape = len(self.costs), np.shape(costs)
        self.costs = np.append(self.costs, costs)
        self.lower = np.append(self.lower, np.broadcast_to(lower, shape))
        self.upper = np.append(self.upper, np.broadcast_to(upper, shape))
        return np.arange(first, len(self.costs)).reshape(shape)

    def add_row(
        self, *terms: tuple[ArrayLike, ArrayLike], lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        """Limit a sum of terms, each of which is some columns and their weights. No column may come twice."""
        columns = [np.asarray(each, np.int64).ravel() for each, _ in terms]
        weights = [np.full(len(each), term[1], float) for each, term in zip(columns, terms, strict=True)]
        self.rows.append((np.concatenate(columns), np.concatenate(weights), lower, upper))

    def holding(self, columns: Counts, values: Floats) -> "Program":
        """A copy in which these columns are fixed at their values."""
        held = copy.copy(self)
        held.lower, held.upper = self.lower.copy(), self.upper.copy()
        held.lower[columns] = held.upper[columns] = values[columns].round()
        return held

    @property
    def size(self) -> int:
        """The number of nonzero weights."""
        return sum(len(row[0]) for row in self.rows)


class IntegerSolver:
    """Solves one program after another, within one `TIME_LIMIT`."""

    def __init__(self) -> None:
        self._highspy = require("highspy", "plan", "shifts need")
        self._seconds_left = TIME_LIMIT
        self._interrupted = threading.Event()

    @property
    def is_out_of_time(self) -> bool:
        """Whether branch and bound has used up its time. From then on, solutions come from diving alone."""
        return self._seconds_left <= 0

    def minimum(self, program: Program, effort: Effort, to_beat: float = math.inf) -> tuple[Floats, float]:
        """The best solution found, and a lower bound on the cost of any.

        Raises `NoSolution` if there is none, a dive by blocks finds none, or it cannot beat `to_beat`.
        """
        return self._in_thread(lambda: self._solved(program, effort, to_beat))

    def relaxed_minimum(self, program: Program) -> float:
        """The least cost without the demand for whole numbers."""
        return self._in_thread(lambda: self._relaxed(self._model(program)))[0]

    def _in_thread(self, work: Callable[[], T]) -> T:
        """Run HiGHS in a thread of its own, which leaves this one free to receive Ctrl-C."""
        with ThreadPoolExecutor(1) as pool:
            try:
                future = pool.submit(work)
                while not wait([future], 0.1).done:  # on Windows, a wait without end ignores Ctrl-C
                    pass
            except BaseException:
                self._interrupted.set()
                raise
        return future.result()

    def _solved(self, program: Program, effort: Effort, to_beat: float) -> tuple[Floats, float]:
        highs = self._model(program)
        if (bound := self._relaxed(highs)[0]) >= to_beat:
            raise NoSolution
        if program.blocks:
            cost, values = self._by_blocks(highs, program, to_beat)
        else:
            cost, values = self._dived(
                highs, program, program.whole, to_beat if effort is Effort.DIVE else math.inf
            )
            if effort is Effort.DIVE and to_beat <= cost and to_beat < math.inf:
                raise NoSolution
        gap = _GAP * abs(bound) if effort is Effort.BRANCH else max(_ROUGH_GAP * abs(bound), _SMALL_COST)
        if cost == math.inf or (effort is not Effort.DIVE and not self.is_out_of_time and cost - bound > gap):
            values, proved = self._branched(program, values if cost < math.inf else None, effort)
            bound = max(bound, proved)
        return values, bound

    def _by_blocks(self, highs: Any, program: Program, to_beat: float) -> tuple[float, Floats]:
        """Fix the first group by a dive, dive for the rest, and mend one block after another."""
        least, values = self._dived(highs, program, program.whole[:1], to_beat)
        if least >= to_beat:
            raise NoSolution
        first, program = program.whole[0], program.holding(program.whole[0], values)
        highs.changeColsBounds(len(first), first, program.lower[first], program.upper[first])
        cost, values = self._dived(highs, program, program.whole, math.inf)
        if cost == math.inf:
            raise NoSolution
        for block in program.blocks:
            if 1.1 * least + _LARGE_COST < cost < 2 * least + _BEYOND_MENDING and not self.is_out_of_time:
                others = np.setdiff1d(np.concatenate(program.blocks), block)
                values = self._branched(program.holding(others, values), values, Effort.ROOT)[0]
                cost = float(program.costs @ values)
        return cost, values

    def _dived(
        self, highs: Any, program: Program, groups: list[Counts], to_beat: float
    ) -> tuple[float, Floats]:
        """The cost and the values at the end of a dive, or once it costs `to_beat`, as at a dead end.

        Each step keeps the whole part of every value in its group, so that the dive soon ends.
        """
        lower, upper = program.lower.copy(), program.upper.copy()

        def tried(column: int, low: float, high: float) -> tuple[float, Floats, float, float]:
            highs.changeColBounds(column, low, high)
            return *self._relaxed(highs), low, high

        cost, values = self._relaxed(highs)
        while cost < to_beat:
            whole_parts = np.floor(values + _WHOLE)
            fractions = values - whole_parts
            group = next((each for each in groups if fractions[each].max(initial=0) > _WHOLE), None)
            if group is None:
                break
            column, lower[group] = int(group[fractions[group].argmax()]), whole_parts[group]
            highs.changeColsBounds(len(group), group, lower[group], upper[group])
            best = tried(column, whole_parts[column] + 1, upper[column])
            if best[0] > cost + _LARGE_COST:
                best = min(best, tried(column, lower[column], whole_parts[column]), key=lambda each: each[0])
            cost, values, lower[column], upper[column] = best
            highs.changeColBounds(column, lower[column], upper[column])
        return cost, values

    def _relaxed(self, highs: Any) -> tuple[float, Floats]:
        """The least cost without the demand for whole numbers, or infinity; and the values that give it."""
        is_solved = self._run(highs, "kOptimal", "kInfeasible", "kUnboundedOrInfeasible") == "kOptimal"
        return highs.getObjectiveValue() if is_solved else math.inf, np.array(highs.getSolution().col_value)

    def _branched(self, program: Program, start: Floats | None, effort: Effort) -> tuple[Floats, float]:
        """The best solution that branch and bound finds, and the bound that it proves."""
        highs, whole, began = self._model(program), np.concatenate(program.whole), time.monotonic()
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        options = {"mip_rel_gap": _GAP, "mip_max_nodes": max(1, int(_NODE_WORK / program.size))}
        if start is None:
            options = {"mip_max_improving_sols": 1, "time_limit": TIME_LIMIT}
        else:
            highs.setOptionValue(
                "mip_heuristic_run_rins", effort is Effort.BRANCH or bool(program.costs @ start < _FEW)
            )
            highs.setSolution(len(start), np.arange(len(start)), start)
            options = (options if effort is Effort.BRANCH else _ROOT_ONLY) | {
                "time_limit": self._seconds_left
            }
        for name, value in options.items():
            highs.setOptionValue(name, value)
        ending = self._run(highs, "kOptimal", "kSolutionLimit", "kTimeLimit", "kInfeasible")
        self._seconds_left -= time.monotonic() - began
        if (solution := highs.getSolution()).value_valid:
            return np.array(solution.col_value), highs.getInfo().mip_dual_bound
        if start is not None:
            return start, -math.inf
        if ending == "kInfeasible":
            raise NoSolution
        raise SolverError("shifts: HiGHS ran out of time before it found any schedule; allow fewer starts")

    def _run(self, highs: Any, *allowed_endings: str) -> str:
        if self._interrupted.is_set():
            raise KeyboardInterrupt
        highs.run()
        if highs.getModelStatus().name == "kUnknown":  # rounding has spoilt the basis that it started from
            highs.clearSolver()
            highs.run()
        if (status := highs.getModelStatus()).name not in allowed_endings:
            raise SolverError(f"shifts: HiGHS did not solve a program: {highs.modelStatusToString(status)}")
        return str(status.name)

    def _model(self, program: Program) -> Any:
        highs, count = self._highspy.Highs(), len(program.costs)
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        for callback in highs.cbSimplexInterrupt, highs.cbMipInterrupt:
            callback.subscribe(lambda event: event.interrupt(self._interrupted.is_set()))
        highs.addVars(count, program.lower, program.upper)
        highs.changeColsCost(count, np.arange(count), program.costs)
        columns, weights, lower, upper = zip(*program.rows, strict=True)
        starts = np.cumsum([0, *map(len, columns)])
        entries = np.concatenate(columns), np.concatenate(weights)
        highs.addRows(
            len(lower), np.array(lower, float), np.array(upper, float), starts[-1], starts[:-1], *entries
        )
        return highs
