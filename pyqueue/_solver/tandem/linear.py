"""Solves (leak - A) x = b for one policy after another, by multigrid or by elimination."""

import math

import numpy as np

from ..._backend import core
from ..._frozen import Floats
from . import elimination
from .chain import Chain
from .elimination import Factors, Plan

# Elimination is about as quick as multigrid up to these multiplications for each state, or in all.
QUICK_PER_STATE, QUICK_IN_ALL = 1e4, 1e8
_CYCLES = 40  # of multigrid, for one system
_WORK_OF_A_DIGIT = 3000  # elimination's multiplications a state that allow one cycle for each digit
_VISITS = 30_000_000  # cycles times states in one call, for memory and Ctrl-C


def quick_work(states: int) -> float:
    return max(QUICK_PER_STATE * states, QUICK_IN_ALL)


def quick_plan(chain: Chain, allowance: float = 1) -> Plan | None:
    """The plan of an elimination that takes no more than `allowance` times as long as multigrid."""
    return elimination.plan(chain, allowance * quick_work(len(chain.rate)))


def multigrid(
    chain: Chain,
    leak: Floats,
    right: Floats,
    reduction: float,
    cycles: int = _CYCLES,
    transposed: bool = False,
) -> tuple[Floats, bool]:
    """An approximate solution, and whether it shrinks the residual by `reduction`."""
    steps = min(max(_VISITS // len(leak), 5), cycles)
    x, residual, size = np.zeros(len(leak)), right, float(np.abs(right).max()) or 1.0
    left = float(np.linalg.norm(right / size))
    goal = reduction * left
    for _ in range(math.ceil(cycles / steps)):
        if not left > goal:
            break
        step, residual = core.tandem.multigrid(*chain, leak, residual, transposed, 0.9 * goal / left, steps)
        x += step
        left = float(np.linalg.norm(residual / size))
    return (x if np.isfinite(left) else np.zeros(len(x))), left <= goal


class Solver:
    """Eliminates until that is slow, then uses multigrid, and turns back for good if multigrid fails.

    Multigrid fails if it takes about as long as elimination would.
    """

    def __init__(self) -> None:
        self._factors: Factors | None = None
        self._cycles = 0.0  # what multigrid may spend on each digit; 0 until elimination is found slow
        self._failed = False

    @property
    def exact(self) -> bool:
        return self._factors is not None

    def load(self, chain: Chain, leak: float) -> None:
        states, plan = len(chain.rate), None
        self._chain, self._leak = chain, np.full(states, leak)
        if self._failed or not self._cycles:
            plan = self._plan(chain)
            if plan is None:
                self._cycles, self._failed = _CYCLES, False
            elif not self._failed and plan.work > quick_work(states):
                self._cycles, plan = max(plan.work / states / _WORK_OF_A_DIGIT, 1), None
        self._factors = None if plan is None else Factors(plan, self._leak, spent=self._factors)

    def _plan(self, chain: Chain) -> Plan | None:
        """An order of elimination depends only on which moves are possible, and late policies share those."""
        last = self._factors and self._factors.plan
        if last and np.array_equal(last.chain.rate > 0, chain.rate > 0):
            return last._replace(chain=chain)
        return elimination.plan(chain)

    def solve(self, right: Floats, reduction: float) -> tuple[Floats, bool]:
        """The solution, and whether it shrinks the residual by `reduction` at least."""
        if self._factors is None:
            cycles = math.ceil(min(-math.log10(reduction) * self._cycles, _CYCLES))
            x, reached = multigrid(self._chain, self._leak, right, reduction, cycles)
            if reached or not self.give_up_multigrid():
                return x, reached
        assert self._factors is not None
        return self._factors.solve(right), True

    def give_up_multigrid(self) -> bool:
        """Whether elimination can take over."""
        self._failed = True
        self.load(self._chain, float(self._leak[0]))
        return self.exact
