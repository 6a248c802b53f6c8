"""Stations in series, behind the protocol of all kinds."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.errors import InputError
from ..._base.frozen import Floats, Integers
from ..._models.tandem import NoWaitingTandem, Tandem
from ..kind import Kind
from ..policies import crews, rate_numbers
from ..solution import Crew, LongRun, Search, Settings, Solution, with_digits_checked
from ..traffic import Traffic
from . import long_run, policy_iteration
from .average import evaluate_average
from .crews import best_crew, evaluate_crew
from .line import Line, line_of
from .residual import certify
from .stationary import StationaryDistribution, distribution
from .value_iteration import iterate_values


class _LineKind(Kind):
    """What both kinds of tandem share. They differ only in how users write a policy or a crew."""

    def __init__(self, model: Tandem | NoWaitingTandem) -> None:
        self.line, self.discount = line_of(model), model.discount_rate
        self.shape = (*self.line.extent.tolist(), len(self.line.extent))
        self._last: tuple[Integers, StationaryDistribution] | None = None

    @abstractmethod
    def _policy(self, action: Integers) -> NDArray[Any]:
        """The kernels' actions, as users see them."""

    @abstractmethod
    def _action(self, policy: NDArray[Any]) -> Integers:
        """A user's policy, checked, as action[state, station]."""

    @abstractmethod
    def _crew_actions(self, crew: Any) -> tuple[int, ...]:
        """A user's crew, checked, as an action for each station."""

    @abstractmethod
    def _crew(self, actions: tuple[int, ...]) -> Crew:
        """A fixed crew's actions, as users see them."""

    def optimise(self, settings: Settings) -> Solution:
        line, discount = self.line, self.discount
        if not discount and not line.arrival_rate:
            # Without arrivals the least average cost may differ by state, and then no residual is flat.
            found = policy_iteration.optimise(line, 0, settings.max_iterations)
            solution = evaluate_average(line, found.action)
            return self._finished(line, solution._replace(iterations=found.iterations, failure=found.failure))
        if settings.by_values:
            return self._laid_out(certify(iterate_values(line, discount, settings), discount))
        found = policy_iteration.optimise(line, discount, settings.max_iterations)
        return self._finished(line, certify(found, discount))

    def evaluate(self, policy: Any, admit: Any) -> Solution:
        action = self._action(_checked_policy(policy, admit, self.shape))
        if not self.discount:
            return self._finished(self.line, evaluate_average(self.line, action))
        found = policy_iteration.evaluate(self.line, self.discount, action)
        return self._finished(self.line, certify(found, self.discount))

    def fixed_crew(self, crew: Any) -> Solution:
        actions = self._crew_actions(crew)
        return self._crew_solution(actions, evaluate_crew(self.line, self.discount, actions))

    def best_crew(self) -> Search:
        with np.errstate(all="ignore"):
            actions, solution, exhaustive = best_crew(self.line, self.discount)
        return Search(self._crew_solution(actions, solution), exhaustive)

    def long_run(self, solution: Solution) -> LongRun:
        action = self._action(solution.policy)
        crew = None if solution.crew is None else self._crew_actions(solution.crew)
        line = self.line if crew is None else self.line.with_crew_paid(crew)
        found, pay = self._distribution(action), self.line._replace(holding_cost=np.zeros(len(action)))
        wages = (pay if crew is None else pay.with_crew_paid(crew)).cost_rates(action)[found.support]
        mean_wages = long_run.mean(found, wages, float(np.abs(wages).max()))
        return long_run.long_run(line, action, found, crew)._replace(wages=mean_wages)

    def starts(self, solution: Solution) -> float:
        action = self._action(solution.policy)
        if self.discount:
            return long_run.discounted_starts(self.line, self.discount, action)
        found = self._distribution(action)
        return long_run.mean(found, long_run.crew_changes(self.line, action, found.support)[1], 0)

    def traffic(self, solution: Solution) -> Traffic:
        raise InputError("waiting-time distributions are for one station, not a tandem")

    def _distribution(self, action: Integers) -> StationaryDistribution:
        """A policy's long-run distribution. The last is kept, since `long_run` and `starts` both need it."""
        last = self._last
        if last is None or not np.array_equal(last[0], action):
            with np.errstate(all="ignore"):
                last = self._last = action, distribution(self.line.chain(action))
        return last[1]

    def _crew_solution(self, actions: tuple[int, ...], solution: Solution) -> Solution:
        return self._finished(self.line.with_crew_paid(actions), solution)._replace(crew=self._crew(actions))

    def _finished(self, line: Line, solution: Solution) -> Solution:
        """The solution laid out for users, with a caveat if its bound leaves too few digits."""
        checked = with_digits_checked(solution, lambda: float(abs(line.cost_rates(solution.policy)).max()))
        return self._laid_out(checked)

    def _laid_out(self, solution: Solution) -> Solution:
        """The solution with an axis for each station."""
        policy = self._policy(solution.policy).reshape(self.shape)
        return solution._replace(policy=policy, value=solution.value.reshape(self.shape[:-1]))


class TandemKind(_LineKind):
    """Stations with queues. An action is the number of busy servers."""

    def _policy(self, action: Integers) -> NDArray[Any]:
        return action

    def _action(self, policy: NDArray[Any]) -> Integers:
        present = np.moveaxis(np.indices(self.shape[:-1]), 0, -1)
        return crews(policy, np.minimum(present, self.line.actions - 1)).reshape(-1, self.shape[-1])

    def _crew_actions(self, crew: Any) -> tuple[int, ...]:
        sizes = _for_each_station(crew, self.shape[-1])
        for i, most in enumerate(self.line.actions - 1):
            if checks.whole(f"crew[{i}]", sizes[i]) > most:
                raise InputError(f"crew[{i}]: is {sizes[i]:g}, but that station's max_servers is {most}")
        return tuple(map(int, sizes))

    def _crew(self, actions: tuple[int, ...]) -> Crew:
        return actions


class NoWaitingKind(_LineKind):
    """Two stations with no waiting room. An action is the number of a service rate."""

    def __init__(self, model: NoWaitingTandem) -> None:
        super().__init__(model)
        self.rates = model.service_rates

    def _policy(self, action: Integers) -> NDArray[Any]:
        return self.rates[action]

    def _action(self, policy: NDArray[Any]) -> Integers:
        return rate_numbers("policy", policy, self.rates).reshape(4, 2)

    def _crew_actions(self, crew: Any) -> tuple[int, ...]:
        return tuple(rate_numbers("crew", _for_each_station(crew, 2), self.rates).tolist())

    def _crew(self, actions: tuple[int, ...]) -> Crew:
        return tuple(self.rates[list(actions)].tolist())


def _checked_policy(policy: Any, admit: Any, shape: tuple[int, ...]) -> Floats:
    """The policy as an array, if it has this shape."""
    if admit is not None:
        raise InputError("admit: is for one station; a tandem lets in all who fit")
    given = checks.array("policy", policy)
    if given.shape != shape:
        raise InputError(
            f"policy: has {checks.shape(given.shape)} values, but needs {checks.shape(shape)}: "
            "an axis for each station's queue, and a last one for the station"
        )
    return given


def _for_each_station(crew: Any, stations: int) -> Floats:
    """The crew as a number for each station. A single number holds for all."""
    sizes = crew if checks.is_list(crew) else np.full(stations, checks.number("crew", crew))
    return checks.table("crew", sizes, stations, "one for each station")
