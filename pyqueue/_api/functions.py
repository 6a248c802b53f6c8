"""The solver's three public functions.

`solve` finds the policy that satisfies equation III.1.4 in every state x,

    alpha V(x) = min over actions of [cost rate + sum over moves of rate * (V(next state) - V(x))],

where, with alpha = 0, the average cost takes the place of alpha V(x).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, TypeGuard

from numpy.typing import ArrayLike

from .._appendix.conversion import model_from_deck
from .._appendix.deck import Deck
from .._base import checks
from .._base.backend import Backend, use_fortran
from .._base.errors import InputError, silenced, warn
from .._models import Model
from .._models.rules import Stated, checked
from .._models.station import ServerControl
from .._models.targets import NONE
from .._solver.choose import kind_of
from .._solver.kind import Kind
from .._solver.lagrangian.search import Met, meet_targets
from .._solver.sizing.crews import FixedCrews
from .._solver.solution import OutOfReach, Settings, Solution
from .._solver.station.servers import require_max_servers
from . import rules
from .report.facts import Origin
from .result import Result

_CAPS = {"policy-iteration": Settings().max_iterations, "value-iteration": 1_000_000}
_METHODS = tuple(_CAPS)


def solve(
    model: Model | Deck,
    *,
    method: Literal["policy-iteration", "value-iteration"] = "policy-iteration",
    tolerance: float | None = None,
    max_iterations: int | None = None,
    backend: Backend | None = None,
) -> Result:
    """Find the policy of least discounted cost, or of least long-run average cost.

    With `targets`, it finds a policy that meets them and is no dearer than the
    best fixed crew. With no cost at all, it gives the smallest fixed crew that
    meets the targets, or else the largest. If the model has a `rule`, the result's
    `current` evaluates that, and the report opens with the two side by side.

    Parameters
    ----------
    model : model or deck
        A `ServerControl`, `RateControl`, `Tandem` or `NoWaitingTandem`, or a deck
        from `read_deck`.
    method : {"policy-iteration", "value-iteration"}, default: "policy-iteration"
        Policy iteration runs to the limit of rounding. Value iteration stops when
        the error bound is within `tolerance`.
    tolerance : float, optional
        The largest error bound that counts as converged. For value iteration the
        default is 1e-9 of the largest cost.
    max_iterations : int, optional
        By default 1,000 policies or 1,000,000 sweeps. A run that reaches it, or
        misses `tolerance`, warns and has ``converged=False``.
    backend : {"fortran", "python"}, optional
        By default the compiled core, if it was built. "python" covers one station
        whose state is the queue length alone.

    Returns
    -------
    Result
        The policy, its cost from each state, and a bound on the error.

    Raises
    ------
    InputError
        If the queue is unstable, or no fixed crew meets the targets.
    SolverError
        If a number overflows, or the model needs a compiled core that is missing.

    Examples
    --------
    >>> import pyqueue as pq
    >>> desk = pq.ServerControl(
    ...     arrival_rate=2, service_rate=1, capacity=5, holding_cost=2,
    ...     server_cost=[0, 1, 3, 6], lost_customer_cost=10, discount_rate=0,
    ... )
    >>> pq.solve(desk).policy.tolist()
    [0, 1, 2, 3, 3, 3]
    """
    model = _model_of(model)
    solver = kind_of(model, backend)
    most = _CAPS[checks.choice("method", method, _METHODS)]
    if max_iterations is not None:
        most = checks.whole("max_iterations", max_iterations, least=1)
    if tolerance is not None:
        tolerance = checks.number("tolerance", tolerance, above=0)
    if model._costless:
        return _result(model, solver, _best_crew(model, solver), "fixed crew", 0.0)
    settings = Settings(method == "value-iteration", tolerance, most)
    origin: Origin = "optimal"
    if _has_targets(model):
        met = _meeting_targets(model, solver, settings, backend)
        solution, lower_bound, tight = met.solution, met.lower_bound, met.tight
        origin = "fixed crew" if solution.crew is not None else "targeted" if met.binding else origin
    else:
        solution = solver.optimise(settings)
        lower_bound, tight = solution.cost - solution.error_bound, True
    if tolerance is not None and solution.error_bound > tolerance and not solution.failure:
        solution = solution._replace(failure=f"rounding does not allow the tolerance of {tolerance:g}")
    return _result(model, solver, solution, origin, lower_bound, tight)


def _model_of(given: object) -> Model:
    if isinstance(given, Model):
        return given
    if isinstance(given, Deck):
        return model_from_deck(given)
    advice = "pq.load reads a file, and pq.plan takes a Forecast"
    raise InputError(f"model: must be a model or a deck, not {checks.show(given)}; {advice}")


def _has_targets(model: Model) -> TypeGuard[ServerControl]:
    return isinstance(model, ServerControl) and model.targets is not NONE and bool(model.targets.demands)


def _meeting_targets(model: ServerControl, solver: Kind, settings: Settings, backend: Backend | None) -> Met:
    require_max_servers(model)
    fixed = _best_crew(model, solver)
    with silenced():
        return meet_targets(
            model, lambda priced: kind_of(priced, backend), fixed, settings, use_fortran(backend)
        )


def evaluate(
    model: Model | Deck,
    policy: Stated | None = None,
    *,
    admit: ArrayLike | None = None,
    backend: Backend | None = None,
) -> Result:
    """Find the cost of a given policy, or of the model's rule.

    Parameters
    ----------
    model : model or deck
        A `ServerControl`, `RateControl`, `Tandem` or `NoWaitingTandem`, or a deck
        from `read_deck`.
    policy : array_like, int, dict or function, optional
        The action in each state, laid out like `Result.policy`. If the capacity
        is infinite, the last entry holds in all later states. A `ServerControl` also
        takes each form of its keyword `rule`, and by default that rule is evaluated.
    admit : array_like of bool, optional
        Where an arrival is let in, shaped like `policy`. By default, wherever
        there is room.
    backend : {"fortran", "python"}, optional
        By default the compiled core, if it was built. "python" covers one station
        whose state is the queue length alone.

    Returns
    -------
    Result
        The policy, its cost from each state, and a bound on the error.

    Examples
    --------
    >>> import pyqueue as pq
    >>> desk = pq.ServerControl(
    ...     arrival_rate=2, service_rate=1, capacity=5, holding_cost=2,
    ...     server_cost=[0, 1, 3, 6], lost_customer_cost=10, discount_rate=0,
    ... )
    >>> round(pq.evaluate(desk, [0, 1, 2, 2, 2, 3]).cost, 2)
    10.45

    One server, and a second from three customers until only one is left:

    >>> round(pq.evaluate(desk, {"base": 1, "add_at": [3], "release_at": [1]}).cost, 2)
    12.02
    """
    model = _model_of(model)
    if isinstance(model, ServerControl):
        if policy is None and model.rule is not None:
            return _result(*rules.evaluated(model, model.rule, admit, backend), "rule")
        if policy is not None and rules.is_stated(model, policy):
            rule = checked(policy, model._limits, model.time_unit, "policy")
            return _result(*rules.evaluated(model, rule, admit, backend), "given")
    if policy is None:
        raise InputError(
            "policy: is missing; give one" + ", or give the model a rule" * isinstance(model, ServerControl)
        )
    solver = kind_of(model, backend)
    return _result(model, solver, solver.evaluate(policy, admit), "given")


def fixed_crew(
    model: Model | Deck, crew: float | Sequence[float] | None = None, *, backend: Backend | None = None
) -> Result:
    """Find the cost and the service of a crew that never changes, or the best such crew.

    All of the crew are always paid, and as many work as there are customers.

    Parameters
    ----------
    model : model or deck
        A `ServerControl`, `RateControl`, `Tandem` or `NoWaitingTandem`, or a deck
        from `read_deck`.
    crew : int, float or sequence, optional
        The number of servers, or a rate for the rate models; for a tandem, one for
        each station. By default, the cheapest that meets the model's targets.
    backend : {"fortran", "python"}, optional
        By default the compiled core, if it was built. "python" covers one station
        whose state is the queue length alone.

    Returns
    -------
    Result
        Its `crew` says which crew was held.

    Examples
    --------
    >>> import pyqueue as pq
    >>> desk = pq.ServerControl(
    ...     arrival_rate=2, service_rate=1, capacity=5, holding_cost=2,
    ...     server_cost=[0, 1, 3, 6], lost_customer_cost=10, discount_rate=0,
    ... )
    >>> pq.fixed_crew(desk).crew
    3
    >>> round(pq.fixed_crew(desk, 2).steady_state.loss_probability, 3)
    0.182
    """
    model = _model_of(model)
    solver = kind_of(model, backend)
    if crew is None:
        return _result(model, solver, _best_crew(model, solver), "fixed crew")
    if _has_targets(model) and model.admission_control:
        crews, size = FixedCrews(model, solver.fixed_crew, use_fortran(backend)), checks.whole("crew", crew)
        solution = crews.solution(size, crews.rule(size))
    else:
        solution = solver.fixed_crew(crew)
    return _result(model, solver, solution, "fixed crew")


def _best_crew(model: Model, solver: Kind) -> Solution:
    """The cheapest fixed crew. With no costs, the smallest that meets the targets, or else the largest."""
    if model._costless and not _has_targets(model) and None not in (outline := model._outline()).most:
        return solver.fixed_crew(outline.most if outline.in_series else outline.most[0])
    search = solver.search()
    if search.out_of_reach:
        raise OutOfReach(search.out_of_reach)
    if search.best is None:
        raise InputError("the queue is unstable with every fixed crew, so none has a long-run average cost")
    if not search.exhaustive:
        warn("the search for the best fixed crew stopped early: a cheaper one may exist")
    return search.best


def _result(
    model: Model,
    solver: Kind,
    solution: Solution,
    origin: Origin,
    lower_bound: float | None = None,
    tight: bool = False,
) -> Result:
    """Wrap a solution for the caller, with the warning that it carries."""
    if solution.failure:
        warn(f"did not converge: {solution.failure}; the error is at most {solution.error_bound:.3g}")
    elif solution.caveat:
        warn(solution.caveat)
    return Result._of(model, solver, origin, solution, lower_bound, tight)
