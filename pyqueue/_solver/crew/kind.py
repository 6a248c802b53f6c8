"""The solver of one station whose state is the queue length and the servers ready."""

import dataclasses
import math
from typing import Any

import numpy as np

from ..._base.frozen import Flags
from ..._models.station import ServerControl
from .. import sizing
from ..kind import Kind
from ..policies import extended
from ..solution import LongRun, Search, Settings, Solution, with_digits_checked
from ..station.servers import checked_crew
from ..traffic import Traffic
from . import long_run, policies
from .certificate import Claim, certify
from .fixed import HeldCrew
from .infinite import InfiniteCrew
from .iteration import evaluate, iterate_policies
from .station import CrewStation, Rule, Terms, check_size, constant_rule, station_of, terms_of
from .steady import ClosedClasses, steady
from .tail import Tail
from .values import iterate_values


class CrewKind(Kind):
    """Solves a `ServerControl` that has a start cost, a stop cost or a start-up time."""

    def __init__(self, model: ServerControl) -> None:
        self.model, self._terms, self._held = model, terms_of(model), HeldCrew(model)

    def optimise(self, settings: Settings) -> Solution:
        return self._solve(self._terms, settings, None, self._terms.chooses)

    def evaluate(self, policy: Any, admit: Any) -> Solution:
        self._check_size()
        rule = policies.checked(policy, admit, self.model.capacity, self._terms)
        refuses = admit is not None or self._terms.chooses
        least_at_length = int(rule.policy[-1].min())  # the crew that a long queue can count on
        return self._solve(
            self._terms._replace(top=least_at_length, chooses=False), Settings(), rule, refuses
        )

    def fixed_crew(self, crew: Any, admit: Flags | None = None) -> Solution:
        """The cost of a fixed crew, under `admit`, by queue length alone, or else its best admission rule."""
        terms, size = self._terms, checked_crew(self.model, crew)
        self._check_size()
        if not (terms.startup and size):
            return self._held.without_delay(size, admit)
        rule = constant_rule(size + 1, size).rows(
            terms.top if admit is None else max(len(admit) - 1, terms.top)
        )
        if admit is not None:
            rule.admit[:] = extended(admit, len(rule.admit) - 1)[:, None]
        chooses = terms.chooses and admit is None
        own = CrewKind(self.model._with(max_servers=size, server_cost=self.model._wages(size)))
        held = terms._replace(least=size, top=size, chooses=chooses)
        found = own._solve(held, Settings(), None if chooses else rule, terms.chooses or admit is not None)
        return self._held.widened(found, size)

    def best_crew(self) -> Search:
        return sizing.best_crew(self.model, self.fixed_crew, fortran=True)

    def long_run(self, solution: Solution) -> LongRun:
        if solution.crew is not None:
            return self._held.long_run(solution)
        return long_run.long_run(*self._stationary(solution))

    def traffic(self, solution: Solution) -> Traffic:
        if solution.crew is not None:
            return self._held.traffic(solution)
        return long_run.traffic(*self._stationary(solution))

    def starts(self, solution: Solution) -> float:
        if solution.no_steady_state:
            return math.nan
        if not self.model.discount_rate:
            return self.long_run(solution).steady_state.starts
        costs: dict[str, Any] = dict.fromkeys(
            ("holding_cost", "server_cost", "waiting_cost", "abandonment_cost"), 0
        )
        counting = dataclasses.replace(self.model, **costs, lost_customer_cost=0, start_cost=1, stop_cost=0)
        return CrewKind(counting).evaluate(solution.policy, solution.admit).cost

    def _check_size(self) -> None:
        if self.model.capacity < math.inf:
            check_size("capacity and max_servers", int(self.model.capacity) + 1, self._terms.top + 1)

    def _solve(self, terms: Terms, settings: Settings, given: Rule | None, refuses: bool) -> Solution:
        """Optimise within `terms`, or evaluate a rule. `refuses` is whether the result shows `admit`."""
        model, discount = self.model, self.model.discount_rate
        self._check_size()
        if model.capacity == math.inf:
            solution = InfiniteCrew(Tail(model, terms, discount), settings, given).solve()
        else:
            station = station_of(model, terms, int(model.capacity))
            if settings.by_values:
                solution = iterate_values(station, discount, settings, station.last)
            elif given is None:
                found = iterate_policies(station, discount, settings.max_iterations)
                solution = certify(station, discount, found, Claim(True, settings.tolerance))
            else:
                found = evaluate(station, discount, given.closed(station.last))
                solution = certify(station, discount, found, Claim(False))
        if not settings.by_values:
            last = len(solution.policy) - 1
            solution = with_digits_checked(solution, lambda: station_of(model, terms, last).cost_scale(last))
        return solution if refuses else solution._replace(admit=None)

    def _stationary(self, solution: Solution) -> tuple[CrewStation, Rule, ClosedClasses]:
        """The station, the rule and the stationary distribution of a solution, over its reported rows.

        At infinite capacity the last row is too improbable to matter, and no one arrives in it.
        """
        last = len(solution.policy) - 1
        station = station_of(self.model, self._terms, last)
        if self.model.capacity == math.inf:
            station.arrival[-1] = station.refusal[-1] = 0
        admit = np.ones((1, station.shape[1]), bool) if solution.admit is None else solution.admit
        rule = Rule(np.asarray(solution.policy, np.int32), admit.astype(np.int32)).closed(last)
        return station, rule, steady(station, rule)
