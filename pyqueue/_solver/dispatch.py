"""Sends a checked model to the solver for its kind, and wraps what comes back."""

import math
from collections.abc import Callable

from .._errors import warn
from .._frozen import Integers
from .._models import Model
from .._models.station import RateControl, ServerControl
from .._models.tandem import NoWaitingTandem, Tandem
from .policies import policy_of
from .result import Crew, Kind, Result
from .solution import Settings, Solution
from .station import finite, infinite, kernels
from .station.queue import Queue, cost_scale, queue_of
from .tandem import iteration, long_run
from .tandem.line import Line, line_of

_ENOUGH = 1e6  # times the error bound


def optimise(model: Model, fortran: bool, settings: Settings) -> Result:
    discount, unsteady = model.discount_rate, ""
    system: Queue | Line
    if isinstance(model, Tandem | NoWaitingTandem):
        system = line_of(model)
        solution = iteration.solve(system, discount, settings)
    elif model.capacity == math.inf:
        solution, system, unsteady = infinite.solve(
            kernels(fortran), lambda last: queue_of(model, last), discount, settings
        )
    else:
        system = queue_of(model)
        solution = finite.solve(kernels(fortran), system, discount, settings)
    if settings.tolerance is not None and solution.error_bound > settings.tolerance and not solution.failure:
        solution = solution._replace(
            failure=f"rounding does not allow the tolerance of {settings.tolerance:g}"
        )
    if not settings.by_values:
        solution = _doubted(solution, system)
    return _result(model, "optimal", None, system, solution, fortran, unsteady)


def evaluate_queue(
    model: ServerControl | RateControl,
    truncated: Callable[[int], Queue],
    action: Integers,
    fortran: bool,
    crew: Crew | None = None,
) -> Result:
    routines, discount, unsteady = kernels(fortran), model.discount_rate, ""
    if model.capacity == math.inf:
        solution, queue, unsteady = infinite.solve(routines, truncated, discount, Settings(), action)
    else:
        queue = truncated(0)
        solution = finite.certify(
            routines, queue, discount, finite.evaluate(routines, queue, discount, action), False
        )
    return _result(
        model,
        "given" if crew is None else "fixed crew",
        crew,
        queue,
        _doubted(solution, queue),
        fortran,
        unsteady,
    )


def evaluate_line(
    model: Tandem | NoWaitingTandem, line: Line, action: Integers, crew: Crew | None = None
) -> Result:
    if discount := model.discount_rate:
        found = iteration.iterate_policies(line, discount, action, Settings().max_iterations, optimise=False)
        solution = iteration.certify(found, discount)
    else:
        solution = long_run.evaluate_average(line, action)
    return _result(
        model, "given" if crew is None else "fixed crew", crew, line, _doubted(solution, line), True, ""
    )


def _doubted(solution: Solution, system: Queue | Line) -> Solution:
    """Add a caveat if a run that went to the limit of rounding can promise few digits."""
    needed = solution.error_bound * _ENOUGH
    if solution.caveat or needed <= abs(solution.average_cost or solution.value[0]):
        return solution
    if solution.average_cost is None:
        size = float(abs(solution.value).max())
    elif isinstance(system, Line):
        size = float(abs(system.costs(solution.action)).max())
    else:
        size = cost_scale(system, solution.action)
    if needed <= size or not size:
        return solution
    return solution._replace(
        caveat=f"rounding leaves few sure digits: the error bound is {solution.error_bound:.3g}"
    )


def _result(
    model: Model, kind: Kind, crew: Crew | None, system: Queue | Line, solution: Solution, fortran: bool,
    unsteady: str,
) -> Result:  # fmt: skip
    action, value, iterations, bound, average, failure, caveat = solution
    if failure:
        warn(f"did not converge: {failure}; the error is at most {bound:.3g}")
    elif caveat:
        warn(caveat)
    policy = policy_of(model, action)
    if kind == "fixed crew" and isinstance(model, RateControl):
        policy[0] = crew
    if isinstance(system, Line):
        value = value.reshape(system.extent)
    return Result(
        model,
        policy,
        value,
        iterations,
        not failure,
        bound,
        crew,
        kind,
        system,
        action,
        average,
        fortran,
        unsteady,
    )
