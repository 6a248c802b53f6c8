"""The solver's three public functions.

`solve` finds the policy that satisfies equation III.1.4 in every state x,

    alpha V(x) = min over actions of [cost rate + sum over moves of rate * (V(next state) - V(x))],

where, with alpha = 0, the average cost takes the place of alpha V(x).
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from .. import _checks
from .._backend import Backend, require_core, use_fortran
from .._errors import InputError
from .._models import Model
from .._models.station import RateControl, ServerControl
from .._models.tandem import NoWaitingTandem, Tandem
from . import crews, dispatch
from .policies import action_of
from .result import Result
from .solution import Settings
from .station.queue import queue_of
from .tandem.line import line_of

if TYPE_CHECKING:
    from .._appendix.deck import Deck

_CAPS = {"policy-iteration": Settings().max_iterations, "value-iteration": 1_000_000}
_METHODS = tuple(_CAPS)


def solve(
    model: "Model | Deck",
    *,
    method: Literal["policy-iteration", "value-iteration"] = "policy-iteration",
    tolerance: float | None = None,
    max_iterations: int | None = None,
    backend: Backend | None = None,
) -> Result:
    """The policy of least discounted cost or, with `discount_rate=0`, of least long-run average cost.

    Policy iteration runs to the limit of rounding. Value iteration stops when `error_bound` is within
    `tolerance`, by default 1e-9 of the largest cost. A run that misses a given `tolerance`, or reaches
    `max_iterations` (1,000 policies or 1,000,000 sweeps), warns and has `converged=False`.
    """
    model, fortran = _prepare(model, backend)
    most = _CAPS[_checks.choice("method", method, _METHODS)]
    if max_iterations is not None:
        most = _checks.whole("max_iterations", max_iterations, least=1)
    if tolerance is not None:
        tolerance = _checks.number("tolerance", tolerance, above=0)
    return dispatch.optimise(model, fortran, Settings(method == "value-iteration", tolerance, most))


def evaluate(model: "Model | Deck", policy: ArrayLike, *, backend: Backend | None = None) -> Result:
    """The cost of any policy, laid out like `Result.policy`.

    If the capacity is infinite, the policy's last entry holds in all later states.
    """
    checked, fortran = _prepare(model, backend)
    action = action_of(checked, policy)
    if isinstance(checked, Tandem | NoWaitingTandem):
        return dispatch.evaluate_line(checked, line_of(checked), action)
    return dispatch.evaluate_queue(checked, lambda last: queue_of(checked, last), action, fortran)


def fixed_crew(
    model: "Model | Deck", crew: float | Sequence[float] | None = None, *, backend: Backend | None = None
) -> Result:
    """The cost of always paying for `crew` servers, of whom min(x, crew) are busy.

    For the rate models `crew` is a rate, and for tandems there is one for each station.
    Without `crew`, the best fixed crew; `Result.crew` says which it is.
    """
    model, fortran = _prepare(model, backend)
    if crew is not None:
        return crews.fixed(model, crew, fortran)
    best, _ = crews.best_crew(model, fortran)
    if best is None:
        raise InputError("the queue is unstable with every fixed crew, so none has a long-run average cost")
    return best


def _prepare(model: object, backend: str | None) -> tuple[Model, bool]:
    if isinstance(model, ServerControl | RateControl):
        return model, use_fortran(backend)
    if isinstance(model, Tandem | NoWaitingTandem):
        if backend == "python":
            raise InputError("backend: 'python' covers the one-station models; a tandem needs 'fortran'")
        require_core("a tandem")
        return model, use_fortran(backend)
    from .._appendix.deck import Deck
    from .._models.decks import model_from_deck

    if not isinstance(model, Deck):
        raise InputError(f"model: must be a model or a deck, not {_checks.show(model)}; pq.load reads a file")
    return model_from_deck(model), use_fortran(backend)
