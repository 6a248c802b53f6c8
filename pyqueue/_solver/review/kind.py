"""The solver of one station whose crew is chosen at reviews."""

import math
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.errors import InputError
from ..._base.frozen import Integers
from ..._models.station import ServerControl
from .. import sizing
from ..crew import policies
from ..crew.fixed import HeldCrew
from ..crew.station import Rule, Terms, check_size, station_of, terms_of
from ..crew.tail import Tail
from ..kind import Kind
from ..policies import extended
from ..solution import LongRun, Search, Settings, Solution, with_digits_checked
from ..traffic import Traffic
from . import fixed, limits
from .certificate import certify
from .chain import ReviewChain
from .infinite import InfiniteReview
from .iteration import evaluate, iterate_policies, iterate_values
from .long_run import long_run
from .phases import phases_of
from .problem import ReviewProblem


class ReviewKind(Kind):
    """Solves a `ServerControl` that has a `review_time`."""

    def __init__(self, model: ServerControl) -> None:
        self.model, self._phases, self._held = model, phases_of(model), HeldCrew(model)
        self._terms = terms_of(model)
        self._latest: tuple[object, tuple[LongRun, float]] | None = None

    def optimise(self, settings: Settings) -> Solution:
        return self._solve(self._terms, settings, None)

    def evaluate(self, policy: Any, admit: Any) -> Solution:
        if admit is not None:
            raise InputError("admit: cannot go with review_time; all who fit are let in")
        rule = policies.checked(policy, None, self.model.capacity, self._terms)
        least_at_length = int(rule.policy[-1].min())  # the crew that a long queue can count on
        return self._solve(self._terms._replace(top=least_at_length), Settings(), rule)

    def fixed_crew(self, crew: Any) -> Solution:
        size = checks.whole("crew", crew)
        if self._phases.startup and size:
            return fixed.with_startup(self.model, size)
        return self._held.without_delay(size, None)

    def best_crew(self) -> Search:
        return sizing.best_crew(self.model, self.fixed_crew, fortran=True)

    def long_run(self, solution: Solution) -> LongRun:
        if solution.crew is not None:
            return self._held.long_run(solution)
        return self._figures(solution)[0]

    def starts(self, solution: Solution) -> float:
        if solution.no_steady_state:
            return math.nan
        discount = self.model.discount_rate
        if not discount:
            return self.long_run(solution).steady_state.starts
        problem, policy = self._reported(solution)
        added = np.maximum(policy - problem.s, 0) * math.exp(-discount * self._phases.startup)
        return float(ReviewChain(problem, policy, discount).values(added)[0, 0])

    def interruptions(self, solution: Solution) -> float:
        if solution.crew is not None:
            return 0.0
        return self._figures(solution)[1]

    def traffic(self, solution: Solution) -> Traffic:
        if solution.crew is not None:
            return self._held.traffic(solution)
        raise InputError(
            "review_time: the distribution of waits under a reviewed rule has no exact figures here; "
            "pq.simulate and `pyqueue simulate` estimate them"
        )

    def _solve(self, terms: Terms, settings: Settings, given: Rule | None) -> Solution:
        """Optimise within `terms`, or evaluate a rule."""
        model, discount = self.model, self.model.discount_rate
        limits.check_review(self._phases.review, model.service_rate)
        if model.capacity == math.inf:
            solution = InfiniteReview(Tail(model, terms, discount), self._phases, settings, given).solve()
        else:
            last = int(model.capacity)
            check_size("capacity and max_servers", last + 1, self._terms.top + 1)
            problem = ReviewProblem(station_of(model, terms, last), self._phases, discount)
            if settings.by_values:
                found = iterate_values(problem, settings, last)
            elif given is None:
                found = iterate_policies(problem, settings.max_iterations)
            else:
                found = evaluate(problem, extended(given.policy, last))
            solution = certify(problem, found)
        if settings.by_values:
            return solution
        last = len(solution.policy) - 1
        return with_digits_checked(solution, lambda: station_of(model, terms, last).cost_scale(last))

    def _reported(self, solution: Solution) -> tuple[ReviewProblem, Integers]:
        """The station over a solution's rows. At infinite capacity the last is too improbable to matter."""
        station = station_of(self.model, self._terms, len(solution.policy) - 1)
        if self.model.capacity == math.inf:
            station.arrival[-1] = station.refusal[-1] = 0
        return ReviewProblem(station, self._phases, 0.0), np.asfortranarray(solution.policy, np.int32)

    def _figures(self, solution: Solution) -> tuple[LongRun, float]:
        """The long run and the interruptions. Callers ask for both in turn, so the latest are kept."""
        latest = self._latest
        if latest is None or latest[0] is not solution.policy:
            latest = self._latest = solution.policy, long_run(*self._reported(solution))
        return latest[1]
