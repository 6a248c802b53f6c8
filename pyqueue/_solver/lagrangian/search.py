"""The search for a cheap policy that meets the targets, and for a lower bound on its cost."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.errors import SolverError
from ..._base.frozen import Flags, Floats
from ..._models.station import ServerControl
from ..policies import extended
from ..review.kind import ReviewKind
from ..review.transitions import Store
from ..solution import Settings, Solution, SteadyState
from . import bounds
from .bounds import Dual, maximise_dual
from .candidates import Candidates, EvaluatedPolicy, KindOf
from .constraints import Multipliers, constraints_of
from .multipliers import least_multipliers, use_slack
from .region import Region, regions
from .shapes import PolicyTable, gradual, monotone, with_surge

_FIRST_GUESS = 0.1  # a multiplier starts where its constraint costs this share of the best fixed crew
_FEW_INTERRUPTIONS = 1e-3  # as a penalty, relative to the cost; with more, gradual policies are tried too
_SURGE = 1e-6  # the share of time for which a queue is long enough to count as a surge
_SURGE_COST = 1e-4  # the share of its cost that a policy may pay for answering surges
_SURGE_CREW = 100  # a surge may call this many servers, or twice the usual largest crew if that is more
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
    if model.review_time is not None:
        kind_of = partial(ReviewKind, store=Store())
    average, steady, *_ = kind_of(model).long_run(fixed)
    constraints = constraints_of(model, steady)
    guess = {
        name: _FIRST_GUESS * (abs(average) or 1) / (each.scale or 1) for name, each in constraints.items()
    }

    def candidates_of(solver_of: KindOf) -> Candidates:
        return Candidates(model, constraints, solver_of, settings, fortran)

    whole, largest_crew = candidates_of(kind_of), math.inf
    if model._crew_in_state:
        dual, finalists, largest_crew = _search_on_regions(whole, candidates_of, fixed, steady, guess)
    else:
        if model.waiting_room is None:
            whole.of(fixed.policy, fixed.admit)  # if changes are free, this pays the crew only while needed
        dual = _search(whole, guess)
        finalists = _finalist(whole, whole, None) if dual else []
    best = _chosen(whole, fixed, finalists if dual else None)
    bound = bounds.lower_bound(whole, dual.multipliers if dual else {}, largest_crew)
    for candidate in whole.feasible:
        _check(bound, candidate.solution)
    if model._crew_in_state:
        _check(bound, fixed)
    else:  # a fixed crew pays idle servers, which none of the policies that the bound covers may do
        bound = min(bound, fixed.cost - fixed.error_bound)
    reachable = min(best.cost, dual.ceiling if dual and whole.exact else math.inf)
    return Met(best, bound, dual is not None, reachable - bound <= _TIGHT * abs(reachable))


def _chosen(whole: Candidates, fixed: Solution, finalists: list[EvaluatedPolicy] | None) -> Solution:
    """The best finalist, or the fixed crew if that is as good.

    `finalists` is None if no target binds, and the optimum then takes their place.
    """
    if finalists is not None:
        found = min(finalists, key=lambda each: each.rank, default=None)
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
) -> tuple[Dual | None, list[EvaluatedPolicy], float]:
    """`_search` on ever wider regions until one holds its winner.

    Also returns the finalists, as `whole` candidates, and the largest crew that was tried.
    """
    for region in regions(whole.model, steady):
        near = candidates_of(region.solvers())
        near.of(*region.narrowed(fixed))
        dual = _search(near, guess)
        whole.iterations, whole.refusal = whole.iterations + near.iterations, near.refusal
        if near.best and region.holds(near.solver.long_run(near.best.solution).steady_state):
            break
    if dual is None:  # only a solve of the whole model can prove that a policy is optimal
        dual = _search(whole, guess)
        return dual, _finalist(whole, whole, None) if dual else [], math.inf
    finalists = _finalist(near, whole, region)
    if not whole.exact and (capped := region.capped(steady)) is not None:
        near = candidates_of(capped.solvers())
        near.of(*capped.narrowed(fixed))
        _search(near, guess)
        finalists += _finalist(near, whole, capped)
    return dual, finalists, region.top


def _finalist(near: Candidates, whole: Candidates, region: Region | None) -> list[EvaluatedPolicy]:
    """The best of the `near` candidates that meets the targets on the `whole` model, ready for a surge.

    The search caps the crew to use up a target's margin, and a region caps it too. That saves next to nothing
    in a queue that the model hardly ever reaches, but a real surge does reach it. So past that edge the
    policy adds servers. The edge moves out if the servers cost too much there, or miss a target.
    """
    for candidate in near.feasible:
        solution = candidate.solution
        policy, admit = (solution.policy, solution.admit) if region is None else region.widened(solution)
        steady, plain = near.solver.long_run(solution).steady_state, None
        for surged in _surges(whole.model, policy, admit, steady):
            found = whole.of(surged, None if admit is None else extended(admit, len(surged) - 1))
            if _is_as_good(found, candidate) or _is_as_good(found, plain := whole.of(policy, admit)):
                assert found is not None
                return [found]
            if plain is None or plain.unmet:
                break
        if (plain := whole.of(policy, admit)) and not plain.unmet:
            return [plain]
    return []


def _is_as_good(found: EvaluatedPolicy | None, other: EvaluatedPolicy | None) -> bool:
    """Whether a policy may be chosen, and ranks no more than a trifle behind another that may."""
    if found is None or other is None:
        return False
    return found.rank <= other.rank + _SURGE_COST * abs(other.rank) < math.inf


def _surges(
    model: ServerControl, policy: PolicyTable, admit: Flags | None, steady: SteadyState
) -> Iterator[PolicyTable]:
    """The policy with an answer to surges, from ever longer queues on. Nothing if it needs none."""
    assert model.max_servers is not None
    shares = steady.probabilities.reshape(len(steady.probabilities), -1)
    edge = _last_usual(shares.sum(1))
    usual = int(policy[min(edge, len(policy) - 1)]) if policy.ndim == 1 else _last_usual(shares.sum(0))
    most = min(model.max_servers, max(2 * usual, _SURGE_CREW))
    if policy[-1].min() >= most:
        return
    for start in (edge, 2 * edge, 4 * edge, 8 * edge):
        if start >= model.capacity or (admit is not None and not admit[min(start, len(admit) - 1)].any()):
            return  # no surge can make a longer queue
        yield with_surge(policy, start, usual, most, model.capacity)


def _last_usual(shares: Floats) -> int:
    """The least number that is exceeded for no more than the share _SURGE of the time."""
    return len(shares) - 1 - int(np.searchsorted(shares[::-1].cumsum(), _SURGE, "right"))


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
