"""The solver of one station whose crew is chosen at reviews."""

import math
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.backend import core
from ..._base.errors import InputError
from ..._base.frozen import Integers
from ..._models.station import ServerControl
from ..crew.base import CrewInState, Truncations
from ..crew.fixed import HeldCrew
from ..crew.station import CrewStation, Rule, Terms, check_size, reported_station, station_of, terms_of
from ..policies import extended
from ..solution import EPS, LongRun, Settings, Solution, overflow
from ..station.servers import Servers
from ..traffic import Traffic
from . import limits
from .certificate import certify
from .chain import ReviewChain
from .infinite import InfiniteReview
from .iteration import evaluate, iterate_policies, iterate_values, with_ties_broken
from .long_run import long_run
from .phases import Phases, phases_of
from .problem import ReviewProblem
from .transitions import Store


class ReviewKind(CrewInState):
    """Solves a `ServerControl` that has a `review_time`.

    Models that differ only in their costs can share a `store` of transition matrices.
    """

    def __init__(self, model: ServerControl, store: Store | None = None) -> None:
        super().__init__(model)
        self._phases, self._store = phases_of(model), store
        self._latest: tuple[object, tuple[LongRun, float]] | None = None

    def check_size(self) -> None:
        limits.check_review(self._phases.review, self.model.service_rate)
        super().check_size()

    def solve_finite(self, station: CrewStation, settings: Settings, given: Rule | None) -> Solution:
        problem = ReviewProblem(station, self._phases, self.model.discount_rate, self._store)
        if settings.by_values:
            return certify(problem, iterate_values(problem, settings, station.last))
        if given is None:
            found = iterate_policies(problem, settings.max_iterations)
            return certify(problem, with_ties_broken(problem, found))
        return certify(problem, evaluate(problem, extended(given.policy, station.last)))

    def truncations(self, terms: Terms, settings: Settings, given: Rule | None) -> Truncations:
        return InfiniteReview(self.model, terms, settings, given, self._store or Store())

    def evaluate(self, policy: Any, admit: Any) -> Solution:
        if admit is not None:
            raise InputError("admit: cannot go with review_time; all who fit are let in")
        return super().evaluate(policy, None)

    def fixed_crew(self, crew: Any) -> Solution:
        size = checks.whole("crew", crew)
        if self._phases.startup and size:
            return _fixed_with_startup(self.model, size)
        return self.held.without_delay(size, None)

    def changing_long_run(self, solution: Solution) -> LongRun:
        return self._figures(solution)[0]

    def changing_traffic(self, solution: Solution) -> Traffic:
        raise InputError(
            "review_time: the distribution of waits under a reviewed rule has no exact figures here; "
            "pq.simulate and `pyqueue simulate` estimate them"
        )

    def discounted_starts(self, solution: Solution) -> float:
        discount, (problem, policy) = self.model.discount_rate, self._reported(solution)
        added = np.maximum(policy - problem.s, 0) * math.exp(-discount * self._phases.startup)
        return float(ReviewChain(problem, policy, discount).values(added)[0, 0])

    def interruptions(self, solution: Solution) -> float:
        return self._figures(solution)[1] if solution.crew is None else 0.0

    def _reported(self, solution: Solution) -> tuple[ReviewProblem, Integers]:
        """The problem and the policy over a solution's rows."""
        station = reported_station(self.model, len(solution.policy) - 1)
        return ReviewProblem(station, self._phases, 0.0, self._store), np.asfortranarray(
            solution.policy, np.int32
        )

    def _figures(self, solution: Solution) -> tuple[LongRun, float]:
        """The long run and the interruptions. Callers ask for both in turn, so the latest are kept."""
        latest = self._latest
        if latest is None or latest[0] is not solution.policy:
            latest = self._latest = solution.policy, long_run(*self._reported(solution))
        return latest[1]


def _fixed_with_startup(model: ServerControl, crew: int) -> Solution:
    """The cost of a fixed crew whose one start-up takes a fixed time. Reviews change nothing else for it.

    The values with the whole crew ready are carried back through the start-up in each smaller layer.
    """
    assert model.max_servers is not None
    assert model.startup_time is not None
    startup, discount = model.startup_time, model.discount_rate
    servers = Servers(model._with(start_cost=None, stop_cost=None), fortran=True)
    ready = servers.fixed_crew(crew, None, model.max_servers + 1)
    rows = len(ready.value)
    if model.capacity == math.inf:  # the queue can grow past the reported rows meanwhile
        ready = servers.fixed_crew(crew, None, _farthest(model, crew, rows, startup))
    last = len(ready.value) - 1
    check_size("capacity and max_servers", last + 1, crew + 1)
    station = station_of(model._with(server_cost=model._wages(crew)), terms_of(model), last)
    problem = ReviewProblem(station, Phases(startup, startup, 0.0), discount)

    own = np.broadcast_to(ready.value[:, None], station.shape)
    drift = problem.drift(own, station.wage[crew] - (ready.average_cost or 0.0))
    starts = math.exp(-discount * startup) * problem.terms.start * (crew - problem.s)
    value = (own + problem.integral(drift, startup) + starts)[:rows]
    value[:, crew] = ready.value[:rows]
    if not np.isfinite(value).all():
        raise overflow()
    bound = ready.error_bound
    if discount:
        size = np.abs(problem.queue_cost).max() + abs(station.wage[crew]) + np.abs(drift).max()
        bound += 8 * EPS * float((problem.steps(startup) + 4) * startup * size + np.abs(value).max())
    else:
        value -= value[0, 0]
    return HeldCrew(model).widened(ready._replace(value=value, error_bound=bound), crew)


def _farthest(model: ServerControl, crew: int, rows: int, time: float) -> int:
    """A queue length that none below `rows` reaches in this time, but for a negligible chance."""
    last, needed = 0, rows
    while last < needed:
        last = needed
        check_size("startup_time", last, crew + 1)
        needed = rows + core.review.poisson_limit(min(float(model._by_state(last)[0].max()) * time, 1e9))
    return last
