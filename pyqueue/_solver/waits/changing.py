"""Waits under a changing crew: chooses how to follow the tagged customer, or refuses."""

from ..._errors import InputError
from .estimate import Estimate
from .limits import MOST_WORK
from .tagged import Chain
from .uniformised import Uniformised

_LONGEST = 30  # mean waits, by which a chain has usually ended


class ChangingCrew:
    def __init__(self, chain: Chain, fortran: bool) -> None:
        self._chain, self._fortran = chain, fortran
        self._uniformised = Uniformised(chain, fortran)

    def served(self, time: float) -> Estimate:
        """The share whose service has started by this time, which may be infinite."""
        return self._reach(time).served(time)

    def waiting(self, time: float) -> Estimate:
        """The share who have neither started nor given up by this finite time."""
        return self._reach(time).waiting(time)

    def _reach(self, time: float) -> Uniformised:
        plain = self._uniformised
        work = plain.steps(min(time, _LONGEST * self._chain.mean_time)) * plain.work_per_step
        if work <= MOST_WORK and plain.reach(time, MOST_WORK):
            return plain
        raise InputError(
            f"waiting times: following a customer through {len(self._chain.initial):,} probable states "
            f"takes more than the limit of {MOST_WORK:,.0f} state updates"
        )
