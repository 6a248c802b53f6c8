"""Solves integer covering programmes with HiGHS, repeatably, and so that Ctrl-C stops it.

The linear relaxation is first rounded by diving: the value with the largest fraction is forced up, and the
rest are solved again, until all are whole. Branch and bound may then improve on that. Its work is limited by
a count of nodes, so the answer does not depend on the machine's speed unless `TIME_LIMIT` is reached.
"""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._base.errors import SolverError
from ..._base.extras import require
from ..._base.frozen import Floats
from ..._tables.timeline import Counts

T = TypeVar("T")

TIME_LIMIT = 120.0  # seconds of branch and bound, in all, for one IntegerSolver
_GAP = 1e-6  # a solution within this share of the bound is taken as optimal
_NODE_WORK = 1e6  # the limit on nodes, times the number of nonzero weights
_WHOLE = 1e-6  # a value this near a whole number is one, as in HiGHS


class LinearConstraint(NamedTuple):
    """The constraint lower <= sum(weights * x[columns]) <= upper."""

    columns: Counts
    weights: Floats
    lower: float = -math.inf
    upper: float = math.inf


class Programme(NamedTuple):
    """Minimise costs . x over whole x >= least, subject to the rows.

    Diving must not make it infeasible. So each row with an upper limit has weights of 1 and a whole limit,
    and each row with a lower limit has a column that no upper limit holds back.
    """

    costs: Floats
    least: Floats
    rows: list[LinearConstraint]


class IntegerSolver:
    """Solves one programme after another, within one `TIME_LIMIT`."""

    def __init__(self) -> None:
        self._highspy = require("highspy", "plan", "shifts need")
        self._seconds_left = TIME_LIMIT
        self._interrupted = threading.Event()

    @property
    def is_out_of_time(self) -> bool:
        """Whether branch and bound has used up its time. From then on, solutions come from diving alone."""
        return self._seconds_left <= 0

    def minimum(self, programme: Programme, branch: bool) -> tuple[Counts, float]:
        """The best solution found by diving and, if `branch`, by branch and bound; and a lower bound."""
        values, bound = self._in_thread(lambda: self._solved(programme, branch))
        return values.astype(np.int64), bound

    def relaxed_minimum(self, programme: Programme) -> float:
        """The least cost without the demand for whole numbers."""
        return float(programme.costs @ self._in_thread(lambda: self._relaxed(self._model(programme))))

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

    def _solved(self, programme: Programme, branch: bool) -> tuple[Floats, float]:
        """A solution in whole numbers, and a lower bound."""
        highs = self._model(programme)
        values = self._relaxed(highs)
        bound = float(programme.costs @ values)
        while (fractions := values - np.floor(values + _WHOLE)).max() > _WHOLE:
            column = int(fractions.argmax())
            highs.changeColBounds(column, math.ceil(values[column]), math.inf)
            values = self._relaxed(highs)
        values = values.round()
        if branch and not self.is_out_of_time and programme.costs @ values > bound * (1 + _GAP):
            values, proved = self._branched(self._model(programme), values)
            bound = max(bound, proved)
        return values, bound

    def _relaxed(self, highs: Any) -> Floats:
        """The optimum without the demand for whole numbers."""
        self._run(highs, "kOptimal")
        return np.array(highs.getSolution().col_value)

    def _branched(self, highs: Any, start: Floats) -> tuple[Floats, float]:
        """The best solution that branch and bound finds from `start`, and the bound that it proves."""
        columns, began = np.arange(len(start)), time.monotonic()
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        highs.setSolution(len(columns), columns, start)
        highs.setOptionValue("mip_rel_gap", _GAP)
        highs.setOptionValue("mip_max_nodes", max(1, int(_NODE_WORK / highs.getNumNz())))
        highs.setOptionValue("time_limit", self._seconds_left)
        self._run(highs, "kOptimal", "kSolutionLimit", "kTimeLimit")
        self._seconds_left -= time.monotonic() - began
        solution = highs.getSolution()
        return np.round(solution.col_value) if solution.value_valid else start, highs.getInfo().mip_dual_bound

    def _run(self, highs: Any, *allowed_endings: str) -> None:
        if self._interrupted.is_set():
            raise KeyboardInterrupt
        highs.run()
        if (status := highs.getModelStatus()).name not in allowed_endings:
            raise SolverError(f"shifts: HiGHS did not solve a cover: {highs.modelStatusToString(status)}")

    def _model(self, programme: Programme) -> Any:
        highs, count = self._highspy.Highs(), len(programme.costs)
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        for callback in highs.cbSimplexInterrupt, highs.cbMipInterrupt:
            callback.subscribe(lambda event: event.interrupt(self._interrupted.is_set()))
        highs.addVars(count, programme.least, np.full(count, math.inf))
        highs.changeColsCost(count, np.arange(count), programme.costs)
        columns, weights, lower, upper = zip(*programme.rows, strict=True)
        starts = np.cumsum([0, *map(len, columns)])
        entries = np.concatenate(columns), np.concatenate(weights)
        highs.addRows(
            len(lower), np.array(lower, float), np.array(upper, float), starts[-1], starts[:-1], *entries
        )
        return highs
