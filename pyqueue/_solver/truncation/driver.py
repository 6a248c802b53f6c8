"""Solves a queue of infinite capacity as ever longer finite ones, until two in a row agree.

A row is the states of one queue length. Near the end of a truncation the policy is distorted, so a row counts
as settled only if a longer truncation leaves its values unchanged. The rows reported are all settled, and
cover the steady state and the last step of the policy that was seen. Their error bound is that of one
truncation, plus twice the change that the longest one made.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._base.frozen import Floats
from ..._models.schedules import MAX_TRUNCATION
from ..solution import Settings, Solution, Unstable
from .far_end import LOOK_AHEAD, FarEnd, is_too_long, no_average_cost, too_long

FEWEST_REPORTED = 100
UNCHANGED = 1e-11  # the relative change up to which two truncations agree
_PAST_LAST_STEP = 10  # the rows reported beyond the last step of the policy


class Truncation(Protocol):
    """A finite queue, solved."""

    @property
    def last(self) -> int:
        """Its last row."""

    @property
    def failure(self) -> str:
        """Why its iteration did not converge, or ""."""


Run = TypeVar("Run", bound=Truncation)


class Outlook(NamedTuple):
    """What follows if the last settled row of a policy holds in all later rows."""

    needed: int  # the last row that the steady state needs
    cause: str  # why there is no steady state, or ""
    step: int = 0  # the last row after which an optimal policy changes
    final: bool = True  # whether it has reached the largest crew, or turns all arrivals away


class InfiniteQueue(ABC, Generic[Run]):
    """One problem at infinite capacity. A subclass solves its truncations, and `solve` chooses them."""

    far_end: FarEnd
    discount: float
    fewest: int  # rows 0 to this one are always reported
    lengths: list[int]  # the last row of each truncation that may be tried; at least two, increasing
    look_ahead = 2 * LOOK_AHEAD  # how far to look for a step of the costs, or for the policy's next one
    search_rows = MAX_TRUNCATION  # how far to look for a later step, while the optimum so far is unstable
    chooses_crew: bool
    chooses_admission: bool
    least_wage: float  # the lowest cost rate of any crew that may be chosen

    @abstractmethod
    def overload(self) -> str:
        """Why no policy on offer can be stable, or "" if that is not known in advance."""

    @abstractmethod
    def run(self, last: int, shorter: Run | None) -> Run:
        """Solve the truncation at row `last`. The policy of a `shorter` one may serve as the start."""

    @abstractmethod
    def agreement(self, short: Run, long: Run) -> int:
        """The last row up to which two truncations agree to UNCHANGED."""

    @abstractmethod
    def outlook(self, run: Run, row: int) -> Outlook:
        """What follows if this row of the run's policy holds in all later rows."""

    @abstractmethod
    def may_recover(self, run: Run, settled: int) -> bool:
        """Under discounting, whether an optimum that is unstable so far could turn stable further out."""

    @abstractmethod
    def costs(self, run: Run, last: int) -> Floats:
        """The discounted costs in rows 0 to `last` or, with no discounting, the average cost alone."""

    @abstractmethod
    def certify(self, run: Run, last: int) -> Solution:
        """The solution of one truncation, with its error bound. Rows 0 to `last` of it will be reported."""

    def solve(self) -> Solution:
        """The solution in the reported rows. Raises Unstable or TooLong if there is no average cost."""
        hopeless = self.overload()
        if hopeless and not self.discount:
            raise no_average_cost(hopeless)
        runs = [self.run(self.lengths[0], None)]
        for length in self.lengths[1:]:
            runs.append(far := self.run(length, runs[-1]))
            settled = self.agreement(runs[-2], far)
            outlook = self.outlook(far, max(settled, self.fewest))
            may_recover = bool(outlook.cause) and not hopeless and self._may_change(far, settled)
            if may_recover and length < self.search_rows and not far.failure:
                continue
            if far.failure or not self._needs_longer(length, settled, outlook):
                break
        return self._conclusion(runs, settled, outlook, may_recover)

    def _may_change(self, far: Run, settled: int) -> bool:
        """Whether the optimum may take another step beyond the settled rows."""
        if not (self.chooses_crew or self.chooses_admission):
            return False
        if self.discount:
            return self.may_recover(far, settled)
        return self.far_end.cost_rises or not self.far_end.regular

    def _needs_longer(self, length: int, settled: int, outlook: Outlook) -> bool:
        """Whether rows must yet be settled, or searched for a step of the costs or of the policy."""
        regular, step = self.far_end.regular, outlook.step
        # Until the policy is final, its steps may come ever further apart.
        next_step = (step if outlook.final else 2 * step) + _PAST_LAST_STEP
        if length < self.look_ahead and (settled < next_step or not regular):
            return True
        if outlook.cause and not self.discount:
            return False
        if regular and settled < step + _PAST_LAST_STEP and length < self.search_rows:
            return True  # the policy is still climbing, and with a convex cost it will reach a top
        return settled < max(self.fewest, outlook.needed)

    def _conclusion(self, runs: list[Run], settled: int, outlook: Outlook, may_recover: bool) -> Solution:
        """The solution that the last two truncations support, or the error that says why there is none."""
        near, far = runs[-2:]
        needed, cause, failure = max(self.fewest, outlook.needed), outlook.cause, far.failure
        if needed > near.last:
            needed, cause = self.fewest, too_long(near.last)
        if cause and not (self.discount or failure):
            if is_too_long(cause) or not self.chooses_crew:
                raise no_average_cost(cause)
            raise Unstable(
                f"the queue is unstable under the cheapest policy for its first {far.last:,} lengths: "
                f"{cause}; give a higher holding_cost, targets, a finite capacity or a discount_rate above 0"
            )
        if may_recover and not is_too_long(cause):
            cause += f", as far as state {max(settled, 0):,}; a later step of the policy would not be seen"
        last = max(needed, min(outlook.step + _PAST_LAST_STEP, settled))
        solution = self._reported(runs, last)
        if last > settled and not failure:
            failure = (
                f"the truncation reached its limit of {far.last:,} customers with the answer still changing"
            )
        if failure:
            solution = solution._replace(failure=failure, error_bound=math.inf)
        if self.chooses_crew and not (self.discount or solution.caveat):
            solution = solution._replace(caveat=self.far_end.unseen_growth(solution.cost - self.least_wage))
        return solution._replace(no_steady_state=cause)

    def _reported(self, runs: list[Run], last: int) -> Solution:
        """Rows 0 to `last` of the shortest truncation that agrees with the longest on them.

        Rounding grows with the costs far out, so the shortest has the best bound.
        """
        far = runs[-1]
        extra = (self.run(length, None) for length in doubling(0, 2 * last, runs[0].last // 2))
        agreeing = (run for some in (extra, runs[:-2]) for run in some if self.agreement(run, far) >= last)
        short = next(agreeing, runs[-2])
        solution = self.certify(short, last)
        change = float(np.abs(self.costs(short, last) - self.costs(far, last)).max())
        return solution._replace(
            policy=solution.policy[: last + 1].copy("F"),
            value=solution.value[: last + 1].copy("F"),
            admit=None if solution.admit is None else solution.admit[: last + 1].copy("F"),
            error_bound=solution.error_bound + 2 * change,
        )


def doubling(base: int, margin: int, most: int) -> list[int]:
    """The lengths base + margin, base + 2 margin, base + 4 margin and so on, up to `most`."""
    return [base + (margin << k) for k in range((max(most - base, 0) // margin).bit_length())]


def last_step(*tables: NDArray[Any]) -> int:
    """The last row after which any of these tables changes, or 0."""
    changes = (table[1:] != table[:-1] for table in tables)
    return max(int(np.nonzero(changed)[0].max(initial=0)) for changed in changes)


def exact(settings: Settings) -> Settings:
    """The settings for comparing truncations, which takes policy iteration whatever method was asked for."""
    return Settings() if settings.by_values else settings
