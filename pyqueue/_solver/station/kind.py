"""One station with the queue length as its state, behind the protocol of all kinds."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _checks
from ..._errors import InputError
from ..._frozen import Integers
from ..._models.station import RateControl, ServerControl
from ..kind import Kind
from ..policies import crews, rate_numbers
from ..solution import LongRun, Search, Settings, Solution, with_digits_checked
from ..traffic import Traffic
from . import finite, infinite, kernels, search
from .queue import Queue, cost_scale, long_run, queue_of


class _QueueKind(Kind):
    model: ServerControl | RateControl

    def __init__(self, model: ServerControl | RateControl, fortran: bool) -> None:
        self.model, self.kernels, self.fortran = model, kernels(fortran), fortran

    @abstractmethod
    def _policy(self, action: Integers) -> NDArray[Any]: ...

    @abstractmethod
    def _action(self, policy: NDArray[Any]) -> Integers: ...

    @abstractmethod
    def _paying(self, crew: Any, last: int) -> Queue: ...

    def optimise(self, settings: Settings) -> Solution:
        return self._solve(lambda last: queue_of(self.model, last), settings, None)

    def evaluate(self, policy: Any, admit: Any) -> Solution:
        capacity = self.model.capacity
        length = None if capacity == math.inf else int(capacity) + 1
        given = _checks.table("policy", policy, length, f"one for each state from 0 to capacity = {capacity}")
        return self._solve(lambda last: queue_of(self.model, last), Settings(), self._action(given))

    def long_run(self, solution: Solution) -> LongRun:
        last = len(solution.policy) - 1
        queue = queue_of(self.model, last) if solution.crew is None else self._paying(solution.crew, last)
        if self.model.capacity == math.inf:
            queue = queue._replace(arrival=np.append(queue.arrival[:-1], 0.0))
        return long_run(self.kernels, queue, self._action(solution.policy))

    def starts(self, solution: Solution) -> float:
        raise NotImplementedError

    def traffic(self, solution: Solution) -> Traffic:
        raise NotImplementedError

    def _states(self, action: int) -> int:
        return action + 2 if self.model.capacity == math.inf else int(self.model.capacity) + 1

    def _solve(
        self, truncated: Callable[[int], Queue], settings: Settings, given: Integers | None
    ) -> Solution:
        discount = self.model.discount_rate
        if self.model.capacity == math.inf:
            solution, queue, cause = infinite.solve(self.kernels, truncated, discount, settings, given)
            solution = solution._replace(no_steady_state=cause)
        elif given is None:
            queue = truncated(0)
            solution = finite.solve(self.kernels, queue, discount, settings)
        else:
            queue = truncated(0)
            found = finite.evaluate(self.kernels, queue, discount, given)
            solution = finite.certify(self.kernels, queue, discount, found, False)
        action = solution.policy
        if not settings.by_values:
            solution = with_digits_checked(solution, lambda: cost_scale(queue, action))
        return solution._replace(policy=self._policy(action))


class ServerKind(_QueueKind):
    model: ServerControl

    def _policy(self, action: Integers) -> NDArray[Any]:
        return action

    def _action(self, policy: NDArray[Any]) -> Integers:
        return crews(policy, np.minimum(np.arange(len(policy)), self.model.max_servers))

    def _paying(self, crew: Any, last: int) -> Queue:
        queue = queue_of(self.model, last)
        return queue._replace(cost=np.full(len(queue.cost), queue.cost[crew]), idle=float(queue.cost[crew]))

    def fixed_crew(self, crew: Any) -> Solution:
        servers = _checks.whole("crew", crew)
        if servers > self.model.max_servers:
            raise InputError(f"crew: is {servers}, but max_servers is {self.model.max_servers}")
        action = np.minimum(np.arange(self._states(servers), dtype=np.int32), servers)
        return self._solve(lambda last: self._paying(servers, last), Settings(), action)._replace(
            crew=servers
        )

    def best_crew(self) -> Search:
        crew = search.best_servers(self.model, lambda model: ServerKind(model, self.fortran))
        return Search(None if crew is None else self.fixed_crew(crew))


class RateKind(_QueueKind):
    model: RateControl

    def _policy(self, action: Integers) -> NDArray[Any]:
        order = self.model.service_rates.argsort()
        policy = self.model.service_rates[order][action]
        policy[0] = self.model.service_rates[order][self.model.rate_cost[order].argmin()]
        return policy

    def _action(self, policy: NDArray[Any], key: str = "policy") -> Integers:
        return rate_numbers(key, policy, np.sort(self.model.service_rates))

    def _paying(self, crew: Any, last: int) -> Queue:
        queue = queue_of(self.model, last)
        paid = float(queue.cost[self._action(np.array(crew))])
        idle = paid if self.model.idle_cost is None else self.model.idle_cost
        return queue._replace(cost=np.full(len(queue.cost), paid), idle=idle)

    def fixed_crew(self, crew: Any) -> Solution:
        action = int(self._action(np.array(_checks.number("crew", crew)), "crew"))
        rate = float(np.sort(self.model.service_rates)[action])
        actions = np.full(self._states(action), action, np.int32)
        solution = self._solve(lambda last: self._paying(rate, last), Settings(), actions)
        solution.policy[0] = rate
        return solution._replace(crew=rate)

    def best_crew(self) -> Search:
        cost = search.priced(self)
        rate = min(np.sort(self.model.service_rates).tolist(), key=cost)
        return Search(self.fixed_crew(rate) if cost(rate) < math.inf else None)
