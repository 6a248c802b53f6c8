"""The result of `solve`, `evaluate` and `fixed_crew`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import NDArray

from .._backend import COMPILED
from .._errors import InputError, silenced
from .._frozen import Floats, Frozen, Integers
from .._models import Model
from .._text import PathLike
from .solution import SteadyState
from .station import kernels, queue
from .tandem import line, long_run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Crew = float | tuple[float, ...]
Kind = Literal["optimal", "given", "fixed crew"]


@dataclass(frozen=True, eq=False, repr=False)
class Result(Frozen):
    """A policy and its cost. `print` gives a summary, and `plot` a picture.

    Attributes:
        policy: Servers, or the service rate, in each state. Tandems add a last axis for the station.
        value: Expected discounted cost from each state; with `discount_rate=0`, relative costs.
        error_bound: Bounds the error of `value`; with `discount_rate=0`, that of `average_cost`.
        crew: What `fixed_crew` held fixed, and else None.
    """

    model: Model
    policy: NDArray[Any]
    value: Floats
    iterations: int
    converged: bool
    error_bound: float
    crew: Crew | None
    _kind: Kind
    _system: queue.Queue | line.Line = field(compare=False)
    _action: Integers = field(compare=False)
    _average_cost: float | None = field(compare=False)
    _fortran: bool = field(compare=False)
    _no_steady_state: str = field(compare=False)

    @cached_property
    def _long_run(self) -> tuple[float, SteadyState]:
        if self._no_steady_state:
            raise InputError(f"the queue has no steady state under this policy: {self._no_steady_state}")
        if isinstance(self._system, line.Line):
            return long_run.long_run(self._system, self._action)
        return queue.long_run(kernels(self._fortran and COMPILED), self._system, self._action)

    @property
    def average_cost(self) -> float:
        """Long-run cost per unit time of this policy, started empty."""
        return self._long_run[0] if self._average_cost is None else self._average_cost

    @property
    def steady_state(self) -> SteadyState:
        """Long-run probabilities and means under this policy, started empty."""
        return self._long_run[1]

    @property
    def _cost(self) -> float:
        """What was minimised: the discounted cost of an empty start, or the average cost."""
        return float(self.value.flat[0]) if self._average_cost is None else self._average_cost

    @cached_property
    def _best_crew(self) -> "tuple[Result | None, bool]":
        from .crews import best_crew

        with silenced():
            return best_crew(self.model, self._fortran and COMPILED)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the policy, the cost and the steady state. A `path` ending in .png, .svg or .pdf saves it."""
        from .._report.plots import plot_result

        return plot_result(self, path)

    def __repr__(self) -> str:
        cost = "value[0]" if self._average_cost is None else "average_cost"
        return (
            f"<Result: {self._kind} policy of a {type(self.model).__name__}, {self.value.size:,} states, "
            f"{cost}={self._cost!r}, error_bound={self.error_bound:.2g}, converged={self.converged}>"
        )

    def __str__(self) -> str:
        from .._report.summary import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from .._report.summary import as_html

        return as_html(self)
