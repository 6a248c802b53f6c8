"""Waits under a changing crew, by the cheaper of two ways to follow the tagged customer.

The unit of work is one state in one compiled step of uniformisation, about a nanosecond.
"""

import math
from functools import cached_property

from ..._base.errors import InputError
from .bounded import Bounded
from .stiff import LaguerreStep, Stiff
from .tagged import MOST_LINKED_STATES, TaggedChain
from .uniformised import Ticks, Uniformised

MOST_WORK = 2e10

_SOONEST_END, _USUAL_END = 4, 30  # the mean waits after which no one is left in a chain
_FEW_STEPS = 2000  # uniformisation always wins within these


class ChangingCrew:
    """The waits of those customers whose crew may change while they wait."""

    def __init__(self, chain: TaggedChain, fortran: bool, effort: float, tolerance: float) -> None:
        self._chain, self._fortran, self._effort = chain, fortran, effort
        self._uniformised = Uniformised(chain, fortran, tolerance)

    def served(self, time: float) -> Bounded:
        """The share whose service has started by this time, which may be infinite."""
        return self._reach(time).served(time)

    def waiting(self, time: float) -> Bounded:
        """The share who have neither started nor given up by this finite time."""
        return self._reach(time).waiting(time)

    @cached_property
    def _stiff(self) -> Stiff:
        return Stiff(self._chain)

    def _reach(self, time: float) -> Ticks | LaguerreStep:
        """The chain's solution as far as this time, by whichever method is estimated to take less work.

        Uniformisation is tried for a few steps first, since even the estimate for a stiff chain takes time.
        """
        plain, mean = self._uniformised, self._chain.mean_time
        most_work = self._effort * MOST_WORK
        least_work = plain.steps(min(time, _SOONEST_END * mean)) * plain.work_per_step
        allowed = min(_FEW_STEPS * plain.work_per_step, most_work)
        if least_work <= allowed and (ticks := plain.reach(time, allowed)):
            return ticks
        can_be_stiff = self._fortran and len(self._chain.initial) <= self._effort * MOST_LINKED_STATES
        stiff_work = self._stiff.work(min(time, _USUAL_END * mean)) if can_be_stiff else math.inf
        allowed = min(stiff_work, most_work)
        if least_work <= allowed and (ticks := plain.reach(time, allowed)):
            return ticks
        if stiff_work <= most_work and (step := self._stiff.reach(time, most_work)):
            return step
        advice = "" if self._fortran else "; the compiled Fortran core goes further"
        raise InputError(
            f"waiting times: following a customer through {len(self._chain.initial):,} probable states "
            f"takes more work than the limit of {most_work:,.0f} state updates{advice}"
        )
