"""The solver of one station whose state is the queue length and the servers ready."""

import dataclasses
from typing import Any

import numpy as np

from ..._base.frozen import Flags
from ..policies import extended
from ..solution import LongRun, Settings, Solution
from ..station.servers import checked_crew
from ..traffic import Traffic
from .base import CrewInState, Truncations
from .certificate import Claim, certify
from .infinite import InfiniteCrew
from .iteration import evaluate, iterate_policies, with_ties_broken
from .long_run import ClosedClasses, long_run, steady, traffic
from .station import CrewStation, Rule, Terms, constant_rule, reported_station
from .value_iteration import iterate_values


class CrewKind(CrewInState):
    """Solves a `ServerControl` that has a start cost, a stop cost or a start-up time."""

    def solve_finite(self, station: CrewStation, settings: Settings, given: Rule | None) -> Solution:
        discount = self.model.discount_rate
        if settings.by_values:
            return iterate_values(station, discount, settings, station.last)
        if given is None:
            found = iterate_policies(station, discount, settings.max_iterations)
            found = with_ties_broken(station, discount, found)
            return certify(station, discount, found, Claim(True, settings.tolerance))
        found = evaluate(station, discount, given.closed(station.last))
        return certify(station, discount, found, Claim(False))

    def truncations(self, terms: Terms, settings: Settings, given: Rule | None) -> Truncations:
        return InfiniteCrew(self.model, terms, settings, given)

    def fixed_crew(self, crew: Any, admit: Flags | None = None) -> Solution:
        """The cost of a fixed crew, under `admit`, by queue length alone, or else its best admission rule."""
        terms, size = self.terms, checked_crew(self.model, crew)
        self.check_size()
        if not (terms.startup and size):
            return self.held.without_delay(size, admit)
        rule = constant_rule(size + 1, size).rows(
            terms.top if admit is None else max(len(admit) - 1, terms.top)
        )
        if admit is not None:
            rule.admit[:] = extended(admit, len(rule.admit) - 1)[:, None]
        chooses, shows_admit = terms.chooses and admit is None, terms.chooses or admit is not None
        own = CrewKind(self.model._with(max_servers=size, server_cost=self.model._wages(size)))
        held = terms._replace(least=size, top=size, chooses=chooses)
        found = own.solve(held, Settings(), None if chooses else rule, shows_admit=shows_admit)
        return self.held.widened(found, size)

    def changing_long_run(self, solution: Solution) -> LongRun:
        return long_run(*self._stationary(solution))

    def changing_traffic(self, solution: Solution) -> Traffic:
        return traffic(*self._stationary(solution))

    def discounted_starts(self, solution: Solution) -> float:
        costs: dict[str, Any] = dict.fromkeys(
            ("holding_cost", "server_cost", "waiting_cost", "abandonment_cost"), 0
        )
        counting = dataclasses.replace(self.model, **costs, lost_customer_cost=0, start_cost=1, stop_cost=0)
        return CrewKind(counting).evaluate(solution.policy, solution.admit).cost

    def _stationary(self, solution: Solution) -> tuple[CrewStation, Rule, ClosedClasses]:
        """The station, the rule and the stationary distribution of a solution, over its reported rows."""
        last = len(solution.policy) - 1
        station = reported_station(self.model, last)
        admit = np.ones((1, station.shape[1]), bool) if solution.admit is None else solution.admit
        rule = Rule(np.asarray(solution.policy, np.int32), admit.astype(np.int32)).closed(last)
        return station, rule, steady(station, rule)
