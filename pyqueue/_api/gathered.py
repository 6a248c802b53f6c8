"""Asks a solver for what a report shows beside the policy itself."""

import math

from .._base.backend import COMPILED
from .._base.errors import InputError, silenced, warn
from .._solver import service
from .._solver.kind import Kind
from .._solver.service import Reached
from .._solver.solution import Solution
from .._solver.waits import Waits
from .report.facts import Comparison, Disruption, Facts, Target

_PERCENTILE_EFFORT = 0.02  # the share of the limits on waiting times that a report spends unasked
_PERCENTILE_TOLERANCE = 1e-5  # a report shows two or three digits


def with_service(facts: Facts, solver: Kind, *, long_wait: bool) -> Facts:
    """Add the figures that a target may name, each target's verdict and, if asked, the 99th percentile."""
    reached = _reached(facts, solver, facts.solution)
    targets = tuple(
        Target(name, limit, reached.get(name, math.nan), service.meets(name, limit, reached))
        for name, limit in facts.outline.targets.demands.items()
    )
    wait = _long_wait(solver, facts.solution) if long_wait and reached else math.nan
    return facts._replace(reached=reached, targets=targets, long_wait=wait)


def completed(facts: Facts, solver: Kind) -> Facts:
    """Add the figures that take further solves: the targets, the best fixed crew and the longest waits."""
    own, outline = facts.solution, facts.outline
    changes = (
        not outline.by_rate and facts.long_run is not None and facts.long_run.steady_state.crew_changes > 0
    )
    facts = with_service(facts, solver, long_wait=changes or facts.in_use is not None)
    if own.crew is not None:  # it is the best only if `solve` chose it, which a lower bound shows
        itself = Comparison(own.crew, own.cost, 0.0, True, not own.failure, {})
        return facts if facts.lower_bound is None else facts._replace(comparison=itself)
    fixed = None
    if not outline.costless:
        with silenced():
            search = solver.search()
        if (fixed := search.best) is not None:
            facts = facts._replace(comparison=_comparison(facts, solver, fixed, search.exhaustive))
    if facts.reached and changes:
        facts = facts._replace(disruption=Disruption(solver.interruptions(own), _long_wait(solver, fixed)))
    return facts


def _reached(facts: Facts, solver: Kind, solution: Solution) -> Reached:
    """The figures that a target may name. A tandem has none, and nor has an unstable queue."""
    if solution.no_steady_state or facts.outline.in_series:
        return {}
    long_run = facts.long_run if solution is facts.solution and facts.long_run else solver.long_run(solution)
    level = math.nan
    if (within := facts.outline.targets.get("within")) is not None:
        try:
            level = service.level(solver, solution, within, COMPILED)
        except InputError as refusal:
            warn(f"the service level is left out: {refusal}")
    return service.reached(long_run.steady_state, level)


def _long_wait(solver: Kind, solution: Solution | None) -> float:
    """The 99th percentile of the wait, or NaN if it cannot be had quickly and to 1%."""
    if solution is None or solution.no_steady_state:
        return math.nan
    try:
        waits = Waits(solver.traffic(solution), COMPILED, _PERCENTILE_EFFORT, _PERCENTILE_TOLERANCE)
        found = waits.quantile(0.99)
    except InputError:
        return math.nan
    return found.value if found.error <= 0.01 * found.value else math.nan


def _comparison(facts: Facts, solver: Kind, fixed: Solution, exhaustive: bool) -> Comparison:
    own = facts.solution
    saving = fixed.cost - own.cost
    if not (own.failure or fixed.failure) and abs(saving) <= fixed.error_bound + own.error_bound:
        saving = 0.0
    reached, break_even = _reached(facts, solver, fixed), _break_even(facts, solver, fixed, saving)
    return Comparison(fixed.crew, fixed.cost, saving, exhaustive, not fixed.failure, reached, break_even)


def _break_even(facts: Facts, solver: Kind, fixed: Solution, saving: float) -> float:
    """The cost of a start at which the policy, unchanged, would cost as much as the fixed crew."""
    outline = facts.outline
    if saving <= 0 or not outline.free_changes:
        return math.nan
    fixed_starts = 0.0  # under discounting, the fixed crew pays to start once
    if outline.discount_rate and not outline.by_rate and fixed.crew is not None:
        crew = sum(fixed.crew) if isinstance(fixed.crew, tuple) else fixed.crew
        delay = outline.discount_rate * outline.startup_time  # exact under reviews, and else exponential
        fixed_starts = crew * math.exp(-delay) if outline.review_time else crew / (1 + delay)
    with silenced():
        more = solver.starts(facts.solution) - fixed_starts
    return saving / more if more > 0 else math.nan
