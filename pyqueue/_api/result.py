"""The result of `solve`, `evaluate` and `fixed_crew`."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._backend import COMPILED
from .._errors import InputError, warn
from .._frozen import Flags, Floats, Frozen
from .._models import Model, units
from .._report import canvas, plots, summary
from .._report.facts import Facts, Origin
from .._solver.choose import kind_of
from .._solver.kind import Kind
from .._solver.service import vouched
from .._solver.solution import Crew, LongRun, Solution, SteadyState
from .._solver.waits import Waits
from .._text import PathLike
from .gathered import Gathered

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Frozen):
    """A policy and its cost. `print` gives a summary, and `plot` a picture.

    Attributes:
        policy: Servers, or the service rate, in each state. If the crew is part of the state,
            `policy[x, s]` is the crew wanted. Tandems add a last axis for the station.
        value: Expected discounted cost from each state; with `discount_rate=0`, relative costs.
        error_bound: Bounds the error of `value`; with `discount_rate=0`, that of `average_cost`.
        crew: What `fixed_crew` held fixed, and else None.
        lower_bound: From `solve`: no policy that meets the targets costs less, from an empty start.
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
    lower_bound: float | None = field(default=None, compare=False)

    @classmethod
    def _of(
        cls, model: Model, solver: Kind, origin: Origin, solution: Solution, lower_bound: float | None
    ) -> "Result":
        result = object.__new__(cls)
        solution.policy.setflags(write=False)
        solution.value.setflags(write=False)
        result.__dict__.update(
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
            lower_bound=lower_bound,
            _solver=solver,
        )
        return result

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

    def _require_steady_state(self) -> None:
        if self._no_steady_state:
            raise InputError(f"the queue has no steady state under this policy: {self._no_steady_state}")

    @cached_property
    def _long_run(self) -> LongRun:
        self._require_steady_state()
        found = self._solver.long_run(self._solution)
        if found.caveat:
            warn(found.caveat)
        return found

    @cached_property
    def admit(self) -> Flags:
        """Shaped like `policy`: whether an arrival is let in."""
        admit = self._admit
        if admit is None:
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

    def service_level(self, within: float | str) -> float:
        """The long-run share of all arrivals whose service first starts within this time."""
        time = units.duration("within", within, self.model.time_unit, endless=True)
        return vouched("service_level", self._waits.service_level(time), 1)

    def wait_quantile(self, share: float | str) -> float:
        """The time within which this share of those let in start service, or give up."""
        found = self._waits.quantile(units.share("share", share))
        return vouched("wait_quantile", found, max(found.value, self.steady_state.mean_wait))

    @cached_property
    def _waits(self) -> Waits:
        self._require_steady_state()
        return Waits(self._solver.traffic(self._solution), COMPILED)

    @cached_property
    def _gathered(self) -> Gathered:
        return Gathered(self.model._outline(), self._solver, self._kind, self._solution, self.lower_bound)

    def _facts(self, whole: bool = True) -> Facts:
        """Only the `whole` facts have the best fixed crew and the targets."""
        long_run = None if self._no_steady_state else self._long_run._replace(average_cost=self.average_cost)
        return self._gathered.facts(long_run, whole)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the policy, the cost and the steady state. A `path` ending in .png, .svg or .pdf saves it."""
        canvas.check(path)
        return plots.plot_result(self._facts(self.policy.shape == self.value.shape), path)

    def __repr__(self) -> str:
        cost = "value[0]" if self._average_cost is None else "average_cost"
        return (
            f"<Result: {self._kind} policy of a {type(self.model).__name__}, {self.value.size:,} states, "
            f"{cost}={self._cost!r}, error_bound={self.error_bound:.2g}, converged={self.converged}>"
        )

    def __str__(self) -> str:
        return summary.as_text(self._facts())

    def _repr_html_(self) -> str:
        return summary.as_html(self._facts())
