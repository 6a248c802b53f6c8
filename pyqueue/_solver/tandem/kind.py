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
from . import long_run, policies, policy_iteration
from .average import evaluate_average
from .crews import best_crew, held
from .line import Line, line_of
from .residual import certify
from .stationary import Distribution, distribution
from .value_iteration import iterate_values


class _LineKind(Kind):
    def __init__(self, model: Tandem | NoWaitingTandem) -> None:
        self.line, self.discount = line_of(model), model.discount_rate
        self.shape = (*self.line.extent.tolist(), len(self.line.extent))
        self._last: tuple[Integers, Distribution] | None = None

    @abstractmethod
    def _policy(self, action: Integers) -> NDArray[Any]: ...

    @abstractmethod
    def _action(self, policy: NDArray[Any]) -> Integers: ...

    @abstractmethod
    def _crew_actions(self, crew: Any) -> tuple[int, ...]: ...

    @abstractmethod
    def _crew(self, actions: tuple[int, ...]) -> Crew: ...

    def optimise(self, settings: Settings) -> Solution:
        line, discount = self.line, self.discount
        if not discount and not line.arrival:
            # Without arrivals the least average cost may differ by state, and then no residual is flat.
            found = policy_iteration.optimise(line, 0, settings.max_iterations)
            solution = evaluate_average(line, found.action)
            return self._checked(line, solution._replace(iterations=found.iterations, failure=found.failure))
        if settings.by_values:
            return self._laid_out(certify(iterate_values(line, discount, settings), discount))
        return self._checked(
            line, certify(policy_iteration.optimise(line, discount, settings.max_iterations), discount)
        )

    def evaluate(self, policy: Any, admit: Any) -> Solution:
        action = self._action(policies.checked(policy, admit, self.shape))
        if not self.discount:
            return self._checked(self.line, evaluate_average(self.line, action))
        return self._checked(
            self.line, certify(policy_iteration.evaluate(self.line, self.discount, action), self.discount)
        )

    def fixed_crew(self, crew: Any) -> Solution:
        actions = self._crew_actions(crew)
        return self._named(actions, held(self.line, self.discount, actions))

    def best_crew(self) -> Search:
        with np.errstate(all="ignore"):
            actions, solution, exhaustive = best_crew(self.line, self.discount)
        return Search(self._named(actions, solution), exhaustive)

    def long_run(self, solution: Solution) -> LongRun:
        action = self._action(solution.policy)
        crew = None if solution.crew is None else self._crew_actions(solution.crew)
        line = self.line if crew is None else self.line.paying(crew)
        return long_run.long_run(line, action, self._distribution(action), crew)

    def starts(self, solution: Solution) -> float:
        action = self._action(solution.policy)
        if self.discount:
            return long_run.discounted_starts(self.line, self.discount, action)
        found = self._distribution(action)
        return long_run.mean(found, long_run.crew_changes(self.line, action, found.support)[1], 0)

    def traffic(self, solution: Solution) -> Traffic:
        raise InputError("waiting-time distributions are for one station, not a tandem")

    def _distribution(self, action: Integers) -> Distribution:
        """That of the last policy is kept, since `long_run` and `starts` both need it."""
        last = self._last
        if last is None or not np.array_equal(last[0], action):
            with np.errstate(all="ignore"):
                last = self._last = action, distribution(self.line.chain(action))
        return last[1]

    def _named(self, actions: tuple[int, ...], solution: Solution) -> Solution:
        return self._checked(self.line.paying(actions), solution)._replace(crew=self._crew(actions))

    def _checked(self, line: Line, solution: Solution) -> Solution:
        return self._laid_out(
            with_digits_checked(solution, lambda: float(abs(line.costs(solution.policy)).max()))
        )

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

    def _crew(self, actions: tuple[int, ...]) -> Crew:
        return actions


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

    def _crew(self, actions: tuple[int, ...]) -> Crew:
        return tuple(self.rates[list(actions)].tolist())
