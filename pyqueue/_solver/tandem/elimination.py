"""Solves (K - Q) x = b directly, where K holds each state's killing rate.

The method is the GTH algorithm (Grassmann, Taksar and Heyman), in the order of nested dissection. It never
subtracts, so for b >= 0 every entry of x has a small relative error, however ill-conditioned the matrix is,
unless something underflows. `wide` factors are in extended precision: slow, but with far more range.
"""

from typing import NamedTuple

import numpy as np

from ..._base.backend import core
from ..._base.frozen import Floats, Integers
from ..solution import EPS
from .chain import TandemChain

MAX_BYTES = 3e9  # of factors and scratch space
MAX_WORK = 1e12  # multiplications
_WORK_PER_CALL = 2 * 10**9  # so that Ctrl-C is seen
_WIDE_SLOWDOWN = 16
_ROWS, _SCRATCH_END, _FACTORS_END, _WORK_DONE = 9, 6, 7, 8  # of the table in fronts.f90
_WORK_UNIT = 1024  # multiplications, in that table


class EliminationPlan(NamedTuple):
    """An order of elimination. fortran/solver/tandem/fronts.f90 explains `table` and `members`."""

    chain: TandemChain
    label: Integers  # each state's communicating class
    table: Integers
    members: Integers

    @property
    def work(self) -> int:
        """The number of multiplications."""
        return _WORK_UNIT * int(self.table[_WORK_DONE, -1])

    def doubles(self, wide: bool) -> int:
        """The memory of the two factors and the scratch space."""
        numbers = 2 * int(self.table[_FACTORS_END, -1]) + int(self.table[_SCRATCH_END].max()) + 1
        return numbers * core.tandem.wide_size() if wide else numbers

    def fits(self, wide: bool = False) -> bool:
        return 8 * self.doubles(wide) <= MAX_BYTES

    @property
    def relative_error(self) -> float:
        """A bound on that of each entry of x, for b >= 0.

        Each rounding acts as a relative change of EPS in one state's rates, and such changes only add up.
        """
        return 8 * EPS * (self.work + self.chain.rate.size + len(self.members))


def plan_elimination(chain: TandemChain, max_work: float = np.inf) -> EliminationPlan | None:
    """The order of elimination, or None if it takes too much work or memory."""
    states = len(chain.rate)
    fronts, listed = states // 4 + 8, 12 * states  # a guess; the kernel gives the true sizes
    while True:
        table, members = np.empty((_ROWS, fronts), np.int32, order="F"), np.empty(listed, np.int32)
        label, fronts, listed = core.tandem.plan(*chain, min(max_work, MAX_WORK), table, members)
        if not fronts:
            return None
        if fronts <= table.shape[1] and listed <= len(members):
            plan = EliminationPlan(chain, label, table[:, :fronts], members[:listed])
            return plan if plan.fits() else None


class FrontalFactors:
    """The LU factors of K - Q."""

    def __init__(
        self, plan: EliminationPlan, killing_rate: Floats, wide: bool = False, memory: Floats | None = None
    ) -> None:
        """`memory`, of at least `plan.doubles(wide)`, is overwritten with the factors."""
        self.plan, self.killing_rate = plan, killing_rate
        memory = np.empty(plan.doubles(wide)) if memory is None else memory
        self._arguments = *plan.chain, killing_rate, plan.table, plan.members, wide, memory
        work, done = plan.table[_WORK_DONE], 0
        piece = _WORK_PER_CALL // _WORK_UNIT // (_WIDE_SLOWDOWN if wide else 1)
        while done < len(work):
            last = len(work) if work[-1] < piece else int(np.searchsorted(work, work[done] + piece))
            core.tandem.factorise(*self._arguments, plan.label, done + 1, last)
            done = last

    def solve(self, right: Floats, transposed: bool = False) -> Floats:
        """The solution of (K - Q) x = right, or of its transpose."""
        return core.tandem.substitute(*self._arguments, right, transposed)

    def class_distributions(self, label: Integers) -> Floats | None:
        """Each state's long-run probability given its closed class, or None if underflow may have mattered.

        `label` numbers the closed classes, and each must be killed at exactly one state.
        """
        probability, certified = core.tandem.distributions(*self._arguments, label)
        return probability if certified else None
