"""Control of one server's rate. The kernels' action is the rate's place in increasing order."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.frozen import Floats, Integers
from ..._models.station import RateControl
from ..kind import Kind
from ..policies import rate_numbers
from ..solution import Search, Settings, Solution, TooLong
from .attempt import attempt
from .base import QueueSolver
from .queue import Queue


class RateKind(QueueSolver, Kind):
    """Solves `RateControl`, whose fixed crew is a rate that is always used."""

    def __init__(self, model: RateControl, fortran: bool) -> None:
        super().__init__(model, fortran)
        order = model.service_rates.argsort()
        self.rates, self.costs = model.service_rates[order], model.rate_cost[order]
        self.idle = model.idle_cost

    def optimise(self, settings: Settings) -> Solution:
        return self._solve(settings, 2 * (len(self.rates) - 1))

    def fixed_crew(self, crew: Any) -> Solution:
        action = rate_numbers("crew", np.array(checks.number("crew", crew)), self.rates)
        return self._solve(Settings(), 1, action.reshape(1), crew=float(self.rates[action]))

    def best_crew(self) -> Search:
        """The cheapest fixed rate, found by trying each. One past a size limit cannot be ruled out."""
        best, too_long = None, None
        for rate in self.rates:
            found = attempt(partial(self.fixed_crew, rate))
            if isinstance(found, TooLong):
                too_long = found
            elif isinstance(found, Solution) and (best is None or found.cost < best.cost):
                best = found
        if best is None and too_long:
            raise too_long
        return Search(best, exhaustive=too_long is None)

    def _queue(self, last: int, crew: Any) -> Queue:
        cost = self.costs if crew is None else np.full(len(self.rates), self.costs[self.rates == crew][0])
        idle = cost.min() if self.idle is None else self.idle
        return Queue(*self._model._by_state(last), self.rates, cost, idle, shortage=0, per_state=0)

    def _policy(self, action: Integers, crew: Any) -> NDArray[Any]:
        policy = self.rates[action]
        policy[0] = self.rates[self.costs.argmin()] if crew is None else crew
        return policy

    def _action(self, policy: NDArray[Any]) -> Integers:
        return rate_numbers("policy", policy, self.rates)

    def _checked(self, policy: Floats) -> Integers:
        return self._action(policy)

    def _level(self, solution: Solution) -> NDArray[Any]:
        return solution.policy
