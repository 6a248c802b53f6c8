"""The region of probable states around the load, on which the search for targets tries its policies.

A region leaves out the queues and crews that are too small or too large to be met. It is a finite station,
whose solutions are quick and carry no error bound. The policy that wins there is widened to all the states
and evaluated again. So the region decides the speed and the choice of policy, but no reported figure.
"""

import dataclasses
import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._base.frozen import Flags, Integers
from ..._models.station import ServerControl
from ..crew import long_run
from ..crew.iteration import evaluate, iterate_policies, with_ties_broken
from ..crew.kind import CrewKind
from ..crew.long_run import ClosedClasses, steady
from ..crew.station import CrewStation, Rule, station_of, terms_of
from ..review import iteration as reviewed
from ..review.kind import ReviewKind
from ..review.phases import phases_of
from ..review.problem import ReviewProblem
from ..solution import LongRun, Settings, Solution, SteadyState
from ..truncation.driver import exact
from .candidates import KindOf

_WIDTHS = (6, 12, 24)  # of the regions tried, in standard deviations of the number in service on each side
_AT_EDGE = 1e-6  # a region is wide enough if the policy spends less than this share of its time at the edges
_OVERFLOWING = 1e-3  # a policy that spends more than this share of its time in the last row may be unstable
# With exponential start-ups, calling extra servers brings the first one sooner. So crews up to this are kept.
_CALLED = 100
_ALIGNMENT = 16  # `base` is a multiple of this, so as to stay whole on the coarse grids of crew/iteration.py
_FEW_STATES = 10_000  # the most in a region that is searched a second time
_MOST_STATES = 4_000_000  # past these, a region gets no more rows for long queues


class Region(NamedTuple):
    """The queue lengths from `base` to `last` and the crews from `base` to `top`, of this model.

    So `base` customers are always present, and as many servers are always busy.
    """

    model: ServerControl
    base: int
    last: int
    top: int

    def solvers(self) -> KindOf:
        """Gives the solver, on this region, of the model with any costs."""
        if self.model.review_time is None:
            return partial(RegionKind, region=self)
        problem = ReviewProblem(self.station(self.model), phases_of(self.model), 0.0)
        return partial(ReviewRegionKind, region=self, like=problem)

    def station(self, model: ServerControl, *, charged: bool = False) -> CrewStation:
        """The model with any costs, on this region. It counts customers and servers from `base`.

        Only the optimiser is `charged` for overflow. A policy's figures ignore it, as the whole model's do.
        """
        base, terms = self.base, terms_of(model)
        terms = terms._replace(least=max(terms.least - base, 0), top=self.top - base, base=base)
        first_rows = station_of(model, terms, self.last)
        arrival, holding, refusal = first_rows.packed[0][base:].T
        station = CrewStation(arrival, holding, refusal, first_rows.wage[base : self.top + 1], terms)
        if self.last < model.capacity and charged:
            station.charge_overflow(model.discount_rate)
        elif self.last < model.capacity:
            station.arrival[-1] = station.refusal[-1] = 0
        return station

    def overflow(self, in_last_row: float) -> str:
        """The failure of a policy that spends this share of its time in the last row, or ""."""
        outgrows = self.last < self.model.capacity and in_last_row > _OVERFLOWING
        return "the queue outgrows the region" if outgrows else ""

    def padded(self, found: LongRun) -> LongRun:
        """The long run with `probabilities` over the model's own queue lengths and crews, from 0."""
        padded = np.pad(found.steady_state.probabilities, (self.base, 0))
        found = found._replace(steady_state=dataclasses.replace(found.steady_state, probabilities=padded))
        return found.with_availability(self.model)

    def capped(self, fixed: SteadyState) -> "Region | None":
        """This region with its crews only half a standard deviation above a fixed one, if it is small.

        The search stands a cost of waiting in for a service level. That cost pays for extra servers to
        shorten waits that are late anyway, which a cap on the crew prevents. The gain is a fraction of a
        percent, so a large region is not searched twice for it.
        """
        top = round(fixed.mean_crew) + math.ceil(math.sqrt(fixed.mean_servers) / 2)
        is_small = (self.last - self.base) * (top - self.base) <= _FEW_STATES
        return self._replace(top=top) if is_small and top < self.top else None

    def holds(self, steady: SteadyState) -> bool:
        """Whether a steady state on this region keeps clear of those edges that the model does not have."""
        p, model = steady.probabilities, self.model
        edges = (
            (self.base > 0, p[self.base]),
            (self.last < model.capacity, p[-1]),
            (self.top != model.max_servers, p[:, -1]),
        )
        return sum(float(edge.sum()) for artificial, edge in edges if artificial) <= _AT_EDGE

    def narrowed(self, solution: Solution) -> tuple[Integers, Flags | None]:
        """The policy and admission rule of a solution of the whole model, on this region."""
        x = np.arange(self.base, self.last + 1).clip(max=len(solution.policy) - 1)
        states = np.ix_(x, np.arange(self.base, self.top + 1))
        admit = None if solution.admit is None else solution.admit[states]
        return solution.policy[states].clip(self.base, self.top) - self.base, admit

    def widened(self, solution: Solution) -> tuple[Integers, Flags | None]:
        """The policy and admission rule for the whole model. Each state does as the nearest in the region.

        A last row that is only the region's is left out, because overflow distorts it.
        """
        model = self.model
        last = self.last - (self.last < model.capacity)
        rows = last + 1 if model.capacity == math.inf else int(model.capacity) + 1
        x = np.arange(rows).clip(self.base, last) - self.base
        s = np.arange(len(np.asarray(model.server_cost))).clip(self.base, self.top) - self.base
        admit = None if solution.admit is None else solution.admit[np.ix_(x, s)]
        return solution.policy[np.ix_(x, s)] + self.base, admit


def regions(model: ServerControl, fixed: SteadyState) -> Iterator[Region]:
    """A few regions of doubling width around the steady state of a fixed crew, up to a limit on states.

    Crews lie within some standard deviations of the number in service. Queues reach further, by a multiple
    of the fixed crew's mean queue or of half the one that the targets allow. A discounted cost counts the way
    up from an empty queue, so its regions start there. Wages that are not convex can make it pay to work in
    batches, so then every crew is kept.
    """
    wages, targets = np.asarray(model.server_cost), model.targets
    convex = (np.diff(wages, 2) >= -1e-9 * np.abs(wages).max()).all()
    allowed_wait = min((targets[key] for key in ("mean_wait", "within") if key in targets), default=0)
    queue = max(fixed.mean_in_queue, fixed.throughput * allowed_wait / 2)
    called, growth = 0, 0.0
    if model.startup_time and model.review_time is None:
        called = _CALLED
    elif model.startup_time and model.discount_rate:  # the first start-up, with no one ready, counts too
        growth = fixed.throughput * model.startup_time
    spread = math.sqrt(fixed.mean_servers) + 2  # about one standard deviation of the number in service
    for width in _WIDTHS:
        base, top = 0, len(wages) - 1
        if convex:
            top = min(int(max(fixed.mean_servers + width * spread, fixed.mean_crew + spread, called)), top)
        if convex and not model.discount_rate:
            base = int(max(fixed.mean_servers - width * spread, 0)) // _ALIGNMENT * _ALIGNMENT
        limit = max(base + _MOST_STATES // (top - base + 1), top + width * spread)
        last = top + growth + width * (spread + queue / 2)
        yield Region(model, base, int(min(last, limit, model.capacity)), top)
        if last >= limit:
            return


class RegionKind(CrewKind):
    """Solves a model on a region. Policies count both customers and servers from the region's `base`."""

    def __init__(self, model: ServerControl, region: Region) -> None:
        super().__init__(model)
        self._region, self._station = region, region.station(model)
        self._latest: tuple[Solution, tuple[CrewStation, Rule, ClosedClasses]] | None = None

    def optimise(self, settings: Settings) -> Solution:
        """The optimal policy alone. Its cost includes that of overflow, and is not to be read."""
        station, discount = self._region.station(self.model, charged=True), self.model.discount_rate
        found = iterate_policies(station, discount, exact(settings).max_iterations)
        found = with_ties_broken(station, discount, found)
        admit = found.rule.admit.astype(bool) if self._station.terms.chooses else None
        return Solution(found.rule.policy, found.value, found.iterations, math.inf, admit=admit)

    def evaluate(self, policy: Any, admit: Any) -> Solution:
        """The cost of a policy, which is not checked. `value` holds no more than that of the first state."""
        solution = Solution(policy, np.zeros(1), 1, math.inf, admit=admit)
        station, rule, classes = self._stationary(solution)
        in_last_row = float(classes.probability[classes.x == station.last].sum())
        solution = solution._replace(failure=self._region.overflow(in_last_row))
        if discount := self.model.discount_rate:
            found = evaluate(station, discount, rule)
            return solution._replace(value=found.value[0, :1] + found.gain / discount)
        return solution._replace(
            average_cost=float(long_run.class_costs(station, rule, classes) @ classes.weight)
        )

    def long_run(self, solution: Solution) -> LongRun:
        return self._region.padded(super().long_run(solution))

    def _stationary(self, solution: Solution) -> tuple[CrewStation, Rule, ClosedClasses]:
        """The search asks for several figures of one policy in a row, so the latest is kept."""
        latest = self._latest
        if not (latest and latest[0].policy is solution.policy and latest[0].admit is solution.admit):
            admit = np.ones(solution.policy.shape, bool) if solution.admit is None else solution.admit
            rule = Rule(solution.policy, admit.astype(np.int32)).closed(self._station.last)
            self._latest = latest = solution, (self._station, rule, steady(self._station, rule))
        return latest[1]


class ReviewRegionKind(ReviewKind):
    """`RegionKind` for a model with reviews. It uses the transition matrices of the problem `like`."""

    def __init__(self, model: ServerControl, region: Region, like: ReviewProblem) -> None:
        super().__init__(model)
        self._region, self._like = region, like

    def optimise(self, settings: Settings) -> Solution:
        problem = self._problem(self.model.discount_rate, charged=True)
        found = reviewed.iterate_policies(problem, exact(settings).max_iterations)
        found = reviewed.with_ties_broken(problem, found)
        return Solution(found.policy, found.value, found.iterations, math.inf)

    def evaluate(self, policy: Any, admit: Any) -> Solution:
        solution = Solution(np.asfortranarray(policy, np.int32), np.zeros(1), 1, math.inf)
        average_cost, steady, *_ = self.long_run(solution)
        solution = solution._replace(failure=self._region.overflow(float(steady.probabilities[-1].sum())))
        if discount := self.model.discount_rate:
            found = reviewed.evaluate(self._problem(discount), solution.policy)
            return solution._replace(value=found.value[0, :1] + found.gain / discount)
        return solution._replace(average_cost=average_cost)

    def long_run(self, solution: Solution) -> LongRun:
        return self._region.padded(super().long_run(solution))

    def _reported(self, solution: Solution) -> tuple[ReviewProblem, Integers]:
        return self._problem(0.0), solution.policy

    def _problem(self, discount: float, *, charged: bool = False) -> ReviewProblem:
        station = self._region.station(self.model, charged=charged)
        return ReviewProblem(station, self._like.phases, discount, self._like.transitions)
