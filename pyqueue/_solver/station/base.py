"""What the control of servers and of the rate share, which is all but the meaning of an action."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.errors import InputError
from ..._base.frozen import Flags, Floats, Integers
from ..._models.station import RateControl, ServerControl
from ..policies import extended, flags
from ..solution import Crew, LongRun, Settings, Solution, with_digits_checked
from ..traffic import Traffic
from ..truncation.driver import FEWEST_REPORTED
from . import kernels, long_run, problem
from .infinite import MOST_REPORTED, InfiniteStation
from .long_run import ControlledQueue
from .problem import StationProblem
from .queue import Queue, cost_scale


class QueueSolver(ABC):
    """Solves one station whose state is its queue length. The kernels see actions; callers see a policy."""

    chooses = False  # whether arrivals may be turned away

    def __init__(self, model: ServerControl | RateControl, fortran: bool) -> None:
        self._model, self.fortran, self.kernels = model, fortran, kernels(fortran)

    @abstractmethod
    def _queue(self, last: int, crew: Any) -> Queue:
        """States 0 to `last`, paying for each action or else for a fixed `crew`."""

    @abstractmethod
    def _policy(self, action: Integers, crew: Any) -> NDArray[Any]:
        """The policy that shows these actions to a caller."""

    @abstractmethod
    def _action(self, policy: NDArray[Any]) -> Integers:
        """The actions of a policy that is known to be valid."""

    @abstractmethod
    def _checked(self, policy: Floats) -> Integers:
        """The actions of a caller's policy, once it is checked."""

    @abstractmethod
    def _level(self, solution: Solution) -> NDArray[Any]:
        """The crew paid in each state, or the rate."""

    def capacity(self, crew: Any) -> float:
        """The capacity under a changing policy, or with this fixed `crew`."""
        return self._model.capacity

    def evaluate(self, policy: Any, admit: Any) -> Solution:
        capacity = self._model.capacity
        length = None if capacity == math.inf else int(capacity) + 1
        why = f"one for each state from 0 to capacity = {capacity}"
        action = self._checked(checks.table("policy", policy, length, why))
        if admit is not None:
            admit = flags(admit)
            if admit.shape != (length or admit.size,):
                needs = f"{length}: {why}" if length else "a flat list"
                raise InputError(f"admit: has {checks.shape(admit.shape) or 1} values, but needs {needs}")
        return self._solve(
            Settings(), max(len(action), 0 if admit is None else len(admit)) - 1, action, admit
        )

    def long_run(self, solution: Solution) -> LongRun:
        return long_run.long_run(self.kernels, self._controlled(solution)).with_availability(self._model)

    def traffic(self, solution: Solution) -> Traffic:
        return long_run.traffic(self.kernels, self._controlled(solution))

    def starts(self, solution: Solution) -> float:
        if solution.no_steady_state:
            return math.nan
        if discount := self._model.discount_rate:
            return long_run.discounted_starts(self.kernels, self._controlled(solution), discount)
        return self.long_run(solution).steady_state.starts

    def _problem(
        self, last: int, action: Integers | None, admit: Flags | None, crew: Crew | None, chooses: bool
    ) -> StationProblem:
        """The problem on states 0 to `last`. The last given action and admission hold in all later states."""
        queue, loss_cost = self._queue(last, crew), self._model.lost_customer_cost
        # A truncation's last state pays for its losses only if the whole queue could have them there.
        if loss_cost and (chooses or self.capacity(crew) < math.inf or (admit is not None and not admit[-1])):
            queue = queue._replace(shortage=loss_cost * float(queue.arrival[-1]))
        action = None if action is None else extended(action, last)
        admit = None if admit is None else extended(admit, last)
        return StationProblem(queue, loss_cost, action, admit, chooses)

    def _solve(
        self, settings: Settings, fewest: int, action: Integers | None = None, admit: Flags | None = None,
        crew: Crew | None = None,
    ) -> Solution:  # fmt: skip
        """Optimise, or evaluate `action`. At infinite capacity, report states 0 to `fewest` at least."""
        chooses = self.chooses and admit is None and (action is None or crew is not None)
        capacity, discount = self.capacity(crew), self._model.discount_rate
        if capacity < math.inf:
            asked = self._problem(int(capacity), action, admit, crew, chooses)
            solution = problem.solve(self.kernels, asked, discount, settings)
            if solution.admit is not None:
                solution.admit[-1] = False
        else:
            if fewest > MOST_REPORTED:
                raise InputError(f"policy: at infinite capacity, the limit is {MOST_REPORTED:,} states")
            queue = InfiniteStation(
                self.kernels,
                lambda last: self._problem(last, action, admit, crew, chooses),
                self._model,
                max(fewest, FEWEST_REPORTED),
                settings,
            )
            nothing_to_solve = crew is not None and admit is None and self._model._costless
            solution = queue.without_costs() if nothing_to_solve else queue.solve()
        found = solution.policy
        if not settings.by_values:
            solution = with_digits_checked(solution, lambda: self._cost_scale(found, crew))
        policy = self._policy(found, crew)
        return solution if policy is found and crew is None else solution._replace(policy=policy, crew=crew)

    def _cost_scale(self, action: Integers, crew: Crew | None) -> float:
        return cost_scale(self._problem(len(action) - 1, None, None, crew, self.chooses).queue, action)

    def _controlled(self, solution: Solution) -> ControlledQueue:
        """The queue under a solution's decisions. At infinite capacity, no one arrives in the last state."""
        last, crew = len(solution.policy) - 1, solution.crew
        asked = self._problem(last, None, solution.admit, crew, False)
        admit = np.ones(last + 1, bool) if asked.admit is None else asked.admit
        offered = asked.queue.arrival
        if admit[-1] and self.capacity(crew) == math.inf:
            offered = np.append(offered[:-1], 0.0)
        admit[-1] = False
        queue = asked.admitting(None if solution.admit is None else admit)
        return ControlledQueue(queue, offered, admit, self._action(solution.policy), self._level(solution))
