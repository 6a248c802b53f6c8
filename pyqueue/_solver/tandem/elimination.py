"""The sure way to solve (leak - A) x = b: nested dissection, without subtraction.

For b >= 0 every entry of x has a small relative error, however ill-conditioned the matrix is, unless
something underflows.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._backend import core
from ..._frozen import Floats, Integers
from ..solution import EPS
from .chain import Chain

MOST_BYTES = 3e9  # of factors and scratch space
MOST_WORK = 1e12  # multiplications
_WORK_BETWEEN_SIGNALS = 2 * 10**9
_ROWS, _SCRATCH_END, _FACTORS_END, _WORK_DONE = 9, 6, 7, 8  # of the table in dissection.f90
_WORK_UNIT = 1024


class Plan(NamedTuple):
    chain: Chain
    label: Integers
    table: Integers
    members: Integers

    @property
    def work(self) -> int:
        return _WORK_UNIT * int(self.table[_WORK_DONE, -1])

    @property
    def entries(self) -> tuple[int, int]:
        """Of the scratch space, and of each of the two factors."""
        return int(self.table[_SCRATCH_END].max()) + 1, int(self.table[_FACTORS_END, -1]) + 1

    def fits(self, dtype: type = np.float64) -> bool:
        scratch, factor = self.entries
        return (scratch + 2 * factor) * np.dtype(dtype).itemsize <= MOST_BYTES

    @property
    def relative_error(self) -> float:
        """Bounds that of any x from b >= 0: each rounding changes one state's rates, by one part in 1/EPS."""
        return 8 * EPS * (self.work + self.chain.rate.size + len(self.members))


def plan(chain: Chain, most_work: float = np.inf) -> Plan | None:
    """The order of elimination, or None if it takes too much work or memory."""
    states = len(chain.rate)
    fronts, listed = states // 4 + 8, 12 * states
    while True:
        table, members = np.empty((_ROWS, fronts), np.int32, order="F"), np.empty(listed, np.int32)
        label, fronts, listed = core.tandem.plan(*chain, min(most_work, MOST_WORK), table, members)
        if not fronts:
            return None
        if fronts <= table.shape[1] and listed <= len(members):
            made = Plan(chain, label, table[:, :fronts], members[:listed])
            return made if made.fits() else None


class Factors:
    """Of leak - A. In `np.longdouble` they are slow, but reach much further before they underflow."""

    _memory: NDArray[Any]
    _factors: Floats

    def __init__(
        self, plan: Plan, leak: Floats, dtype: type = np.float64, spent: "Factors | None" = None
    ) -> None:
        """`spent` gives up its memory, which saves fetching it from the system again."""
        self.plan, self.leak, self._wide = plan, leak, dtype is not np.float64
        scratch, factor = plan.entries
        needed = scratch + 2 * factor
        self._memory = np.empty(0, dtype) if spent is None else spent._memory
        if spent is not None:
            del spent._memory, spent._factors
        if len(self._memory) < needed:
            del self._memory
            self._memory = np.empty(needed + needed // 8, dtype)
        self._factors = self._memory[scratch:needed].view(np.float64).reshape(2, -1).T
        spaces = self._memory[:scratch].view(np.float64), self._factors
        work, done = plan.table[_WORK_DONE], 0
        piece = _WORK_BETWEEN_SIGNALS // _WORK_UNIT // (16 if self._wide else 1)
        while done < len(work):
            last = len(work) if work[-1] < piece else int(np.searchsorted(work, work[done] + piece))
            core.tandem.factorise(*plan.chain, leak, *plan[1:], done + 1, last, self._wide, *spaces)
            done = last

    def solve(self, right: Floats, transposed: bool = False) -> Floats:
        """The solution comes in the type of the factors."""
        plan, dtype = self.plan, self._memory.dtype
        right = np.ascontiguousarray(right, dtype).view(np.float64)
        return core.tandem.substitute(
            *plan.chain, self.leak, plan.table, plan.members, transposed, self._wide, self._factors, right
        ).view(dtype)
