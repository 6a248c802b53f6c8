"""Control of the crew. The kernels' action is the number in service; the policy is the number paid."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.errors import InputError
from ..._base.frozen import Flags, Floats, Integers
from ..._models.schedules import MAX_SERVERS
from ..._models.station import ServerControl
from ..policies import crews, extended
from ..solution import Settings, Solution
from .base import QueueSolver
from .infinite import MOST_SERVERS
from .queue import NO_RULES, Queue

_MOST_COMPARISONS = 10**9  # in one improvement of a policy that has a waiting room


def require_max_servers(model: ServerControl) -> int:
    """The model's largest crew, which a changing policy cannot do without."""
    if model.max_servers is None:
        raise InputError(
            "max_servers: is missing; a changing policy needs it, unless server_cost is a list "
            "(`pyqueue crews` and pq.fixed_crew do not)"
        )
    return model.max_servers


def checked_crew(model: ServerControl, crew: Any) -> int:
    """A caller's fixed crew, if the model allows it."""
    servers = checks.whole("crew", crew)
    if model.max_servers is not None and servers > model.max_servers:
        raise InputError(f"crew: is {servers}, but max_servers is {model.max_servers}")
    if servers < model.min_servers:
        raise InputError(f"crew: is {servers}, but min_servers is {model.min_servers}")
    return servers


class Servers(QueueSolver):
    """Solves a model as if its crew could change at once and free of charge."""

    def __init__(self, model: ServerControl, fortran: bool) -> None:
        super().__init__(model, fortran)
        self.model, self.chooses = model, model.admission_control

    def optimise(self, settings: Settings) -> Solution:
        most, room = require_max_servers(self.model), self.model.waiting_room
        if room is not None and most * min(most, room) > _MOST_COMPARISONS:
            raise InputError(
                "waiting_room: times max_servers, or max_servers squared if that is less, is past the "
                f"limit of {_MOST_COMPARISONS:,} for a changing policy"
            )
        self._check_size("max_servers", most, None)
        return self._solve(settings, 2 * most)

    def fixed_crew(self, crew: Any, admit: Flags | None = None, fewest: int = 0) -> Solution:
        """The cost of always paying for `crew`, under `admit` or else its best admission rule.

        At infinite capacity, states 0 to `fewest` at least are reported.
        """
        servers = checked_crew(self.model, crew)
        self._check_size("crew", checks.whole("crew", servers, most=MAX_SERVERS), servers)
        if not self.capacity(servers):
            return self._no_room()
        fewest = max(fewest, servers + 1, 0 if admit is None else len(admit))
        return self._solve(Settings(), fewest, np.arange(servers + 1, dtype=np.int32), admit, servers)

    def _no_room(self) -> Solution:
        """The solution with no servers and no waiting room, which leave a single state."""
        queue, discount = self._problem(0, None, None, 0, False).queue, self.model.discount_rate
        terms = np.array([queue.holding[0], queue.idle, queue.shortage]) / (discount or 1)
        cost, bound = float(terms.sum()), 4 * math.ulp(float(np.abs(terms).sum())) * bool(terms.any())
        value = np.array([cost if discount else 0.0])
        return Solution(np.zeros(1, np.int32), value, 1, bound, None if discount else cost, crew=0)

    def _check_size(self, key: str, servers: int, crew: int | None) -> None:
        if servers > MOST_SERVERS and self.capacity(crew) == math.inf:
            raise InputError(
                f"{key}: is {servers:,}, past the limit of {MOST_SERVERS:,} at infinite capacity"
            )

    def capacity(self, crew: Any) -> float:
        room = self.model.waiting_room
        return self.model.capacity if crew is None or room is None else int(crew) + room

    def _queue(self, last: int, crew: Any) -> Queue:
        model = self.model
        most, least = require_max_servers(self.model) if crew is None else crew, model.min_servers
        cost = model._wages(most)
        if crew is not None:
            cost = np.full(most + 1, cost[-1])
        elif least:
            cost = np.append(np.full(least, cost[least]), cost[least:])
        rate = np.arange(most + 1.0)
        rate *= model.service_rate
        rules = NO_RULES
        if least or model.patience or model.waiting_cost or model.waiting_room is not None:
            room = math.inf if model.waiting_room is None else model.waiting_room
            rules = np.array([model._abandon_rate, model._cost_of_waiting, least, room])
        return Queue(*model._by_state(last), rate, cost, cost[0], 0.0, 1, rules)

    def _policy(self, action: Integers, crew: Any) -> NDArray[Any]:
        """The servers paid in each state. For a fixed crew it is those needed, though all are paid."""
        least = self.model.min_servers
        return np.maximum(action, least) if least else action

    def _action(self, policy: NDArray[Any]) -> Integers:
        if not self.model.min_servers:
            return policy
        action: Integers = np.minimum(policy, np.arange(len(policy), dtype=np.int32))
        return action

    def _checked(self, policy: Floats) -> Integers:
        least, room = self.model.min_servers, self.model.waiting_room
        if self.model.capacity == math.inf:
            policy = extended(policy, max(len(policy) - 1, least))
        x = np.arange(len(policy))
        most = np.clip(x, least, require_max_servers(self.model))
        if not least and room is None:
            return crews(policy, most)
        fewest = least if room is None else np.maximum(least, x - room)
        why = "at least min_servers" + ("" if room is None else " and those whom waiting_room cannot hold")
        return self._action(crews(policy, most, fewest, f"{why}; above that, no more than are present"))

    def _level(self, solution: Solution) -> NDArray[Any]:
        return solution.policy if solution.crew is None else np.full(len(solution.policy), solution.crew)
