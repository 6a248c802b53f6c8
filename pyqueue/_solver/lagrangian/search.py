"""The search for a cheap policy that meets the targets, and for a lower bound on its cost."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.errors import SolverError
from ..._models.station import ServerControl
from ..crew.kind import CrewKind
from ..crew.region import Region, regions
from ..solution import Settings, Solution, SteadyState
from . import bounds
from .bounds import Dual, maximise_dual
from .candidates import Candidates, KindOf
from .constraints import Multipliers, constraints_of
from .multipliers import least_multipliers, use_slack
from .shapes import gradual, monotone

_FIRST_GUESS = 0.1  # a multiplier starts where its constraint costs this share of the best fixed crew
_FEW_INTERRUPTIONS = 1e-3  # as a penalty, relative to the cost; with more, gradual policies are tried too
_TIGHT = 0.01  # a bound is tight if it is within this share of a cost that can be reached


class Met(NamedTuple):
    """The answer to a model with targets."""

    solution: Solution
    lower_bound: float
    binding: bool  # whether the targets rule out the cheapest policy of all
    tight: bool  # whether `lower_bound` is near the least cost at which the targets can be met


def meet_targets(
    model: ServerControl, kind_of: KindOf, fixed: Solution, settings: Settings, fortran: bool
) -> Met:
    """The best policy found that meets the targets. It is no dearer than `fixed`, the best fixed crew."""
    if model.targets.get("utilisation", 1) < 1 and not (model._crew_in_state or model.min_servers):
        return Met(fixed, fixed.cost - fixed.error_bound, True, True)  # a changing crew is never idle here
    average, steady, *_ = kind_of(model).long_run(fixed)
    constraints = constraints_of(model, steady)
    guess = {
        name: _FIRST_GUESS * (abs(average) or 1) / (each.scale or 1) for name, each in constraints.items()
    }

    def candidates_of(solver_of: KindOf) -> Candidates:
        return Candidates(model, constraints, solver_of, settings, fortran)

    whole, largest_crew = candidates_of(kind_of), math.inf
    if isinstance(whole.solver, CrewKind):
        dual, largest_crew = _search_on_regions(whole, candidates_of, fixed, steady, guess)
    else:
        if model.waiting_room is None:
            whole.of(fixed.policy, fixed.admit)  # if changes are free, this pays the crew only while needed
        dual = _search(whole, guess)
    best = _chosen(whole, fixed, binding=dual is not None)
    bound = bounds.lower_bound(whole, dual.multipliers if dual else {}, largest_crew)
    for candidate in whole.feasible:
        _check(bound, candidate.solution)
    if model._crew_in_state:
        _check(bound, fixed)
    else:  # a fixed crew pays idle servers, which none of the policies that the bound covers may do
        bound = min(bound, fixed.cost - fixed.error_bound)
    reachable = min(best.cost, dual.ceiling if dual and whole.exact else math.inf)
    return Met(best, bound, dual is not None, reachable - bound <= _TIGHT * abs(reachable))


def _chosen(whole: Candidates, fixed: Solution, *, binding: bool) -> Solution:
    """The best candidate, or the fixed crew if that is as good. If no target binds, it is the optimum."""
    if binding:
        found = whole.best
        wins = found and found.rank + found.solution.error_bound < fixed.cost - fixed.error_bound
    else:
        found = whole.at({})
        wins = found and found.solution.cost <= fixed.cost
    best = fixed
    if found and wins:
        best = found.solution._replace(iterations=max(whole.iterations, 1))
    if whole.refusal and not best.caveat:
        return best._replace(
            caveat=f"some policies could not be checked against the targets: {whole.refusal}"
        )
    return best


def _check(bound: float, solution: Solution) -> None:
    """Raise if a policy that meets the targets costs less than the bound allows."""
    if bound > solution.cost + solution.error_bound:
        raise SolverError(
            f"the lower bound, {bound:.17g}, is above the cost of a policy that meets the targets, "
            f"{solution.cost:.17g}; this is a fault in pyqueue"
        )


def _search_on_regions(
    whole: Candidates,
    candidates_of: Callable[[KindOf], Candidates],
    fixed: Solution,
    steady: SteadyState,
    guess: Multipliers,
) -> tuple[Dual | None, float]:
    """`_search` on ever wider regions until one holds its winner, which then joins the `whole` candidates.

    Also returns the largest crew that was tried.
    """
    for region in regions(whole.model, steady):
        near = candidates_of(region.solver)
        near.of(*region.narrowed(fixed))
        dual = _search(near, guess)
        whole.iterations, whole.refusal = whole.iterations + near.iterations, near.refusal
        if near.best and region.holds(near.solver.long_run(near.best.solution).steady_state):
            break
    if dual is None:  # only a solve of the whole model can prove that a policy is optimal
        return _search(whole, guess), math.inf
    _carry_over(near, region, whole)
    if not whole.exact and (capped := region.capped(steady)) is not None:
        near = candidates_of(capped.solver)
        near.of(*capped.narrowed(fixed))
        _search(near, guess)
        _carry_over(near, capped, whole)
    return dual, region.top


def _carry_over(near: Candidates, region: Region, whole: Candidates) -> None:
    """Add to the `whole` candidates the best policy on a region that still meets the targets when widened."""
    for candidate in near.feasible:
        if (found := whole.of(*region.widened(candidate.solution))) and not found.unmet:
            break


def _search(candidates: Candidates, guess: Multipliers) -> Dual | None:
    """Add promising policies to the candidates, and return the best multipliers for the lower bound.

    Returns None at once if the cheapest policy of all meets the targets and is monotone.
    """
    free = candidates.at({})
    if free is not None and free.rank < math.inf and free is candidates.at({}, np.asarray):
        return None
    dual = Dual({})
    for shape in (monotone, gradual):
        short = least_multipliers(candidates, shape, guess, {})
        if shape is monotone and not candidates.model.discount_rate:
            dual = maximise_dual(candidates, guess)
        if len(guess) > 1 and any(dual.multipliers.values()):  # these weigh the targets against each other
            short += least_multipliers(candidates, shape, guess, dual.multipliers)
        use_slack(candidates, short)
        best = candidates.best
        if not best or math.isclose(best.rank, best.solution.cost, rel_tol=_FEW_INTERRUPTIONS):
            break
    return dual
