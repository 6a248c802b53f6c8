"""A fixed crew where the crew is part of the state, at a cost that follows the load and not `max_servers`.

Once a fixed crew of n is ready, the queue is a birth-death process. So the long-run figures are those of the
model with free changes, and V(x, s) = V(x, n) + the cost of going from s servers to n. Only a start-up delay
needs more, and only for s < n.
"""

import dataclasses
import math

import numpy as np

from ..._base.frozen import Flags
from ..._models.station import ServerControl
from ..solution import LongRun, Solution
from ..station.servers import Servers
from ..traffic import Traffic
from .station import check_size


class HeldCrew:
    """Solves fixed crews on the queue length alone, and lays the results out over the states (x, s)."""

    def __init__(self, model: ServerControl) -> None:
        assert model.max_servers is not None
        self._model, self._crews = model, model.max_servers + 1
        self._servers = Servers(model._with(start_cost=None, stop_cost=None), fortran=True)

    def without_delay(self, crew: int, admit: Flags | None) -> Solution:
        """The cost of a crew that is ready at once, under `admit` or else its best admission rule."""
        found = self._servers.fixed_crew(crew, admit, self._crews)
        lets_in = None if found.admit is None else found.admit[:, None]
        return self.widened(found._replace(value=found.value[:, None], admit=lets_in), crew, first=crew)

    def widened(self, found: Solution, crew: int, first: int = 0) -> Solution:
        """A solution for s from `first` to `crew`, extended to every s by the cost of starts and stops."""
        model, s = self._model, np.arange(self._crews)
        check_size("max_servers", len(found.value), self._crews)
        nearest = np.clip(s, first, crew)
        change = np.where(s < first, model.start_cost or 0.0, model.stop_cost or 0.0) * np.abs(s - nearest)
        value, bound = found.value[:, nearest - first], found.error_bound
        if model.discount_rate:
            value += change
            bound += math.ulp(float(np.abs(value).max())) + math.ulp(float(np.abs(change).max()))
        else:
            value += change - change[0]
        admit = None if found.admit is None else found.admit[:, nearest - first]
        policy = np.full(value.shape, crew, np.int32)
        return found._replace(policy=policy, value=value, admit=admit, error_bound=bound, crew=crew)

    def long_run(self, solution: Solution) -> LongRun:
        found = self._servers.long_run(self._by_queue_length(solution))
        probabilities = np.zeros(solution.policy.shape)
        probabilities[:, solution.policy[0, 0]] = found.steady_state.probabilities
        return found._replace(
            steady_state=dataclasses.replace(found.steady_state, probabilities=probabilities)
        )

    def traffic(self, solution: Solution) -> Traffic:
        return self._servers.traffic(self._by_queue_length(solution))

    def _by_queue_length(self, solution: Solution) -> Solution:
        """The solution in the states where the whole crew is ready."""
        crew = int(solution.policy[0, 0])
        return solution._replace(
            policy=np.minimum(np.arange(len(solution.policy), dtype=np.int32), crew),
            value=solution.value[:, crew],
            admit=None if solution.admit is None else solution.admit[:, crew].copy(),
        )
