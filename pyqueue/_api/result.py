"""The result of `solve`, `evaluate` and `fixed_crew`."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._backend import COMPILED
from .._errors import InputError, silenced, warn
from .._frozen import Flags, Floats, Frozen
from .._models import Model
from .._report import plots, summary
from .._report.facts import Comparison, Facts, Origin
from .._solver.choose import kind_of
from .._solver.kind import Kind
from .._solver.solution import Crew, LongRun, Search, Solution, SteadyState
from .._text import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Result(Frozen):
    """A policy and its cost. `print` gives a summary, and `plot` a picture.

    Attributes:
        policy: Servers, or the service rate, in each state. Tandems add a last axis for the station.
        value: Expected discounted cost from each state; with `discount_rate=0`, relative costs.
        error_bound: Bounds the error of `value`; with `discount_rate=0`, that of `average_cost`.
        crew: What `fixed_crew` held fixed, and else None.
    """

    # These fields are what a pickle holds. One added later needs a default, for older pickles.
    model: Model
    policy: NDArray[Any]
    value: Floats
    iterations: int
    converged: bool
    error_bound: float
    crew: Crew | None
    _kind: Origin
    _average_cost: float | None = field(compare=False)
    _no_steady_state: str = field(compare=False)
    _admit: Flags | None = None

    def __init__(self, model: Model, solver: Kind, origin: Origin, solution: Solution) -> None:
        self._set(
            model=model,
            policy=solution.policy,
            value=solution.value,
            iterations=solution.iterations,
            converged=not solution.failure,
            error_bound=solution.error_bound,
            crew=solution.crew,
            _kind=origin,
            _average_cost=solution.average_cost,
            _no_steady_state=solution.no_steady_state,
            _admit=solution.admit,
            _solver=solver,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles also hold a solver's working data, which is worked out afresh."""
        self._set(**{each.name: state[each.name] for each in fields(self) if each.name in state})

    @cached_property
    def _solver(self) -> Kind:
        return kind_of(self.model, "fortran" if COMPILED else None)

    @cached_property
    def _solution(self) -> Solution:
        return Solution(
            self.policy,
            self.value,
            self.iterations,
            self.error_bound,
            self._average_cost,
            failure="" if self.converged else "not converged",
            admit=self._admit,
            crew=self.crew,
            no_steady_state=self._no_steady_state,
        )

    @cached_property
    def _long_run(self) -> LongRun:
        if self._no_steady_state:
            raise InputError(f"the queue has no steady state under this policy: {self._no_steady_state}")
        found = self._solver.long_run(self._solution)
        if found.caveat:
            warn(found.caveat)
        return found

    @cached_property
    def admit(self) -> Flags:
        """Shaped like `policy`: whether an arrival is let in."""
        if self._admit is not None:
            return self._admit
        admit = np.ones(self.policy.shape, bool)
        admit[-1] = self.model._outline().endless
        admit.setflags(write=False)
        return admit

    @property
    def average_cost(self) -> float:
        """Long-run cost per unit time of this policy, started empty."""
        return self._long_run.average_cost if self._average_cost is None else self._average_cost

    @property
    def steady_state(self) -> SteadyState:
        """Long-run probabilities and means under this policy, started empty."""
        return self._long_run.steady_state

    @property
    def _cost(self) -> float:
        return self._solution.cost

    @cached_property
    def _best_crew(self) -> Search:
        with silenced():
            return self._solver.best_crew()

    def _comparison(self) -> Comparison | None:
        fixed, exhaustive, _ = self._best_crew
        if fixed is None:
            return None
        saving = fixed.cost - self._cost
        if self.converged and not fixed.failure and abs(saving) <= fixed.error_bound + self.error_bound:
            saving = 0.0
        return Comparison(fixed.crew, fixed.cost, saving, exhaustive, not fixed.failure)

    def _facts(self, compared: bool) -> Facts:
        long_run = None if self._no_steady_state else self._long_run._replace(average_cost=self.average_cost)
        comparison = self._comparison() if compared else None
        return Facts(self.model._outline(), self._kind, self._solution, long_run, comparison)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the policy, the cost and the steady state. A `path` ending in .png, .svg or .pdf saves it."""
        return plots.plot_result(self._facts(self.crew is None and self.value.ndim == 1), path)

    def __repr__(self) -> str:
        cost = "value[0]" if self._average_cost is None else "average_cost"
        return (
            f"<Result: {self._kind} policy of a {type(self.model).__name__}, {self.value.size:,} states, "
            f"{cost}={self._cost!r}, error_bound={self.error_bound:.2g}, converged={self.converged}>"
        )

    def __str__(self) -> str:
        return summary.as_text(self._facts(self.crew is None))

    def _repr_html_(self) -> str:
        return summary.as_html(self._facts(self.crew is None))
