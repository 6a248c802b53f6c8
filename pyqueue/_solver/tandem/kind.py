"""Stations in series, behind the protocol of all kinds."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _checks
from ..._errors import InputError
from ..._frozen import Integers
from ..._models.tandem import NoWaitingTandem, Tandem
from ..kind import Kind
from ..policies import crews, rate_numbers
from ..solution import Crew, LongRun, Search, Settings, Solution, with_digits_checked
from ..traffic import Traffic
from . import iteration, long_run, policies
from .crews import best_actions
from .line import Line, line_of


class _LineKind(Kind):
    def __init__(self, model: Tandem | NoWaitingTandem) -> None:
        self.line, self.discount = line_of(model), model.discount_rate
        self.shape = (*self.line.extent.tolist(), len(self.line.extent))

    @abstractmethod
    def _policy(self, action: Integers) -> NDArray[Any]: ...

    @abstractmethod
    def _action(self, policy: NDArray[Any]) -> Integers: ...

    @abstractmethod
    def _crew_actions(self, crew: Any) -> tuple[int, ...]: ...

    @abstractmethod
    def _held(self, actions: tuple[int, ...]) -> tuple[Integers, Crew]:
        """What a fixed crew does in each state, and its name."""

    def optimise(self, settings: Settings) -> Solution:
        solution = iteration.solve(self.line, self.discount, settings)
        return self._laid_out(solution if settings.by_values else self._checked(self.line, solution))

    def evaluate(self, policy: Any, admit: Any) -> Solution:
        return self._evaluate(self.line, self._action(policies.checked(policy, admit, self.shape)))

    def fixed_crew(self, crew: Any) -> Solution:
        return self._fixed(self._crew_actions(crew))

    def best_crew(self) -> Search:
        with np.errstate(all="ignore"):
            actions, exhaustive = best_actions(self.line, self._fixed)
            return Search(self._fixed(actions), exhaustive)

    def long_run(self, solution: Solution) -> LongRun:
        action = self._action(solution.policy)
        if solution.crew is None:
            return long_run.long_run(self.line, action, action)
        actions = self._crew_actions(solution.crew)
        return long_run.long_run(self._paying(actions), action, np.tile(actions, (len(action), 1)))

    def starts(self, solution: Solution) -> float:
        action = self._action(solution.policy)
        rate = long_run.crew_changes(self.line, action)[1]
        counting = self.line._replace(cost=0 * self.line.cost, joint=False, holding=rate)
        return self._evaluate(counting, action).cost

    def traffic(self, solution: Solution) -> Traffic:
        raise InputError("waiting-time distributions are for one station, not a tandem")

    def _paying(self, actions: tuple[int, ...]) -> Line:
        line = self.line
        paid = float(line.cost[actions, range(len(actions))].sum())
        if line.joint:
            paid = float(line.joint_cost.reshape(line.actions)[actions])
        return line._replace(cost=0 * line.cost, joint=False, holding=line.holding + paid)

    def _fixed(self, actions: tuple[int, ...]) -> Solution:
        action, crew = self._held(actions)
        return self._evaluate(self._paying(actions), action)._replace(crew=crew)

    def _evaluate(self, line: Line, action: Integers) -> Solution:
        if self.discount:
            most = Settings().max_iterations
            found = iteration.iterate_policies(line, self.discount, action, most, optimise=False)
            solution = iteration.certify(found, self.discount)
        else:
            solution = long_run.evaluate_average(line, action)
        return self._laid_out(self._checked(line, solution))

    def _checked(self, line: Line, solution: Solution) -> Solution:
        return with_digits_checked(solution, lambda: float(abs(line.costs(solution.policy)).max()))

    def _laid_out(self, solution: Solution) -> Solution:
        policy = self._policy(solution.policy).reshape(self.shape)
        return solution._replace(policy=policy, value=solution.value.reshape(self.shape[:-1]))


class TandemKind(_LineKind):
    def _policy(self, action: Integers) -> NDArray[Any]:
        return action

    def _action(self, policy: NDArray[Any]) -> Integers:
        present = np.moveaxis(np.indices(self.shape[:-1]), 0, -1)
        return crews(policy, np.minimum(present, self.line.actions - 1)).reshape(-1, self.shape[-1])

    def _crew_actions(self, crew: Any) -> tuple[int, ...]:
        sizes = policies.for_each_station(crew, self.shape[-1])
        for i, most in enumerate(self.line.actions - 1):
            if _checks.whole(f"crew[{i}]", sizes[i]) > most:
                raise InputError(f"crew[{i}]: is {sizes[i]:g}, but that station's max_servers is {most}")
        return tuple(map(int, sizes))

    def _held(self, actions: tuple[int, ...]) -> tuple[Integers, Crew]:
        present = np.indices(self.shape[:-1]).reshape(len(actions), -1).T
        return np.minimum(present, actions).astype(np.int32, order="C"), actions


class NoWaitingKind(_LineKind):
    def __init__(self, model: NoWaitingTandem) -> None:
        super().__init__(model)
        self.rates = model.service_rates

    def _policy(self, action: Integers) -> NDArray[Any]:
        return self.rates[action]

    def _action(self, policy: NDArray[Any]) -> Integers:
        return rate_numbers("policy", policy, self.rates).reshape(4, 2)

    def _crew_actions(self, crew: Any) -> tuple[int, ...]:
        return tuple(rate_numbers("crew", policies.for_each_station(crew, 2), self.rates).tolist())

    def _held(self, actions: tuple[int, ...]) -> tuple[Integers, Crew]:
        return np.array([actions] * 4, np.int32), tuple(self.rates[list(actions)].tolist())
