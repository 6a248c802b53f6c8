"""Solves (K - Q) x = b for one policy after another, by multigrid or by elimination."""

import math

import numpy as np

from ..._base.backend import core
from ..._base.frozen import Floats
from .chain import TandemChain
from .elimination import EliminationPlan, FrontalFactors, plan_elimination

# Elimination is about as quick as multigrid up to these multiplications for each state, or in all.
QUICK_PER_STATE, QUICK_IN_ALL = 1e4, 1e8
_MAX_CYCLES = 40  # of multigrid, for one system
_WORK_OF_A_DIGIT = 3000  # multigrid may take a cycle for each digit, per so many multiplications a state
_VISITS_PER_CALL = 30_000_000  # cycles times states, to limit memory and so that Ctrl-C is seen


def quick_work(states: int) -> float:
    """The most multiplications at which elimination is as quick as multigrid."""
    return max(QUICK_PER_STATE * states, QUICK_IN_ALL)


def quick_plan(chain: TandemChain, allowance: float = 1) -> EliminationPlan | None:
    """The plan of elimination, if that takes no more than `allowance` times as long as multigrid."""
    return plan_elimination(chain, allowance * quick_work(len(chain.rate)))


def multigrid(
    chain: TandemChain,
    killing_rate: Floats,
    right: Floats,
    reduction: float,
    cycles: int = _MAX_CYCLES,
    transposed: bool = False,
) -> tuple[Floats, bool]:
    """An approximate solution, and whether it shrinks the residual's norm by the factor `reduction`."""
    steps = min(max(_VISITS_PER_CALL // len(right), 5), cycles)
    x, residual, scale = np.zeros(len(right)), right, float(np.abs(right).max()) or 1.0
    norm = float(np.linalg.norm(right / scale))
    goal = reduction * norm
    for _ in range(math.ceil(cycles / steps)):
        if not norm > goal:
            break
        step, residual = core.tandem.multigrid(
            *chain, killing_rate, residual, transposed, 0.9 * goal / norm, steps
        )
        x += step
        norm = float(np.linalg.norm(residual / scale))
    return (x if np.isfinite(norm) else np.zeros(len(x))), norm <= goal


class LinearSolver:
    """Chooses between the two methods, over the policies of one run.

    It eliminates until a policy makes that slow, and then turns to multigrid. If multigrid misses its goal in
    about the time that elimination would take, it turns back for the rest of the run.
    """

    def __init__(self) -> None:
        self._factors: FrontalFactors | None = None
        self._memory = np.empty(0)  # of the factors; reusing it saves fetching it from the system again
        self._cycles_per_digit = 0.0  # that multigrid may take; 0 until elimination is found slow
        self._multigrid_failed = False

    @property
    def exact(self) -> bool:
        """Whether the present matrix is solved by elimination."""
        return self._factors is not None

    def load(self, chain: TandemChain, killing_rate: float) -> None:
        """Take a new matrix, with the same killing rate in every state."""
        states, plan = len(chain.rate), None
        self._chain, self._killing_rate = chain, np.full(states, killing_rate)
        if self._multigrid_failed or not self._cycles_per_digit:
            plan = self._plan(chain)
            if plan is None:
                self._cycles_per_digit, self._multigrid_failed = _MAX_CYCLES, False
            elif not self._multigrid_failed and plan.work > quick_work(states):
                self._cycles_per_digit, plan = max(plan.work / states / _WORK_OF_A_DIGIT, 1), None
        self._factors = None
        needed = plan.doubles(wide=False) if plan else 0
        if not 0 < needed <= len(self._memory):
            del self._memory  # so that the old and the new are not held at once
            self._memory = np.empty(needed + needed // 8)
        if plan:
            self._factors = FrontalFactors(plan, self._killing_rate, memory=self._memory)

    def _plan(self, chain: TandemChain) -> EliminationPlan | None:
        """The last plan if the same moves are possible, as is usual in late policies; else a new one."""
        last = self._factors and self._factors.plan
        if last and np.array_equal(last.chain.rate > 0, chain.rate > 0):
            return last._replace(chain=chain)
        return plan_elimination(chain)

    def solve(self, right: Floats, reduction: float) -> tuple[Floats, bool]:
        """The solution, and whether it shrinks the residual by the factor `reduction` at least."""
        if self._factors is None:
            cycles = math.ceil(min(-math.log10(reduction) * self._cycles_per_digit, _MAX_CYCLES))
            x, reached = multigrid(self._chain, self._killing_rate, right, reduction, cycles)
            if reached or not self.give_up_multigrid():
                return x, reached
        assert self._factors is not None
        return self._factors.solve(right), True

    def give_up_multigrid(self) -> bool:
        """Turn to elimination for the rest of the run, and say whether the matrix is small enough."""
        self._multigrid_failed = True
        self.load(self._chain, float(self._killing_rate[0]))
        return self.exact
