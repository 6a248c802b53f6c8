"""The search for the least multipliers at which the Lagrangian's optimum meets the targets.

The Lagrangian's optimum changes in jumps as a multiplier rises, at worst from serving no one to serving
everyone. So the least multiplier that meets a target may leave a margin that no other multiplier can use.
`use_slack` then makes the best policy cheaper by using that margin up.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..policies import extended
from .candidates import Candidates, EvaluatedPolicy, Shape
from .constraints import Multipliers
from .shapes import PolicyTable, between

_ROUNDS = 3  # of setting each multiplier in turn, where several targets bind
_WIDEST = 4.0**12  # how far a multiplier may be from its first guess, either way
_WIDEST_IF_UNSTABLE = 4.0**4  # and below it, if the queue would grow for ever at a multiplier of 0
_SAME_MULTIPLIER = 1.001  # the ratio of multipliers at which refining ends, if the cost still moves
_SAME_COST = 1e-4  # refining ends when no more than this share of the cost is left to save


def least_multipliers(
    candidates: Candidates, shape: Shape, guess: Multipliers, start: Multipliers
) -> list[EvaluatedPolicy]:
    """Bring each multiplier in turn, from `start`, to the least at which its own target is met.

    Returns the policies that just miss a target. Those that meet all are among the `candidates`.
    """
    multipliers, short = {name: start.get(name, 0.0) for name in guess}, {}

    def optimum_with(name: str, multiplier: float) -> EvaluatedPolicy | None:
        return candidates.at(multipliers | {name: multiplier}, shape)

    for _ in range(_ROUNDS if len(guess) > 1 else 1):
        before = multipliers.copy()
        for name in guess:
            optimum = partial(optimum_with, name)
            multipliers[name], short[name] = _least(optimum, name, guess[name], multipliers[name])
        if multipliers == before:
            break
    for rise in (1.01, 1.1, 1.5, 4, 64):  # multipliers that are set in turn may each just undo another
        found = candidates.at(multipliers, shape)
        if found is None or not found.unmet:
            break
        multipliers |= {name: rise * multipliers[name] for name in guess if name in found.unmet}
    return [candidate for candidate in short.values() if candidate is not None]


def _least(
    optimum: Callable[[float], EvaluatedPolicy | None], name: str, guess: float, earlier: float
) -> tuple[float, EvaluatedPolicy | None]:
    """The least multiplier whose `optimum` meets one target, or 0 if none does, and the policy just below it.

    The multiplier is bracketed from its `earlier` value, or else from `guess`. Then comes false position on
    the target's slack against the logarithm of the multiplier. A step that finds no new policy shows that the
    slack moves in jumps, and is followed by bisection.
    """

    def meets(multiplier: float) -> bool:
        found = optimum(multiplier)
        return found is not None and name not in found.unmet

    if meets(0):
        return 0, None
    low = high = earlier or guess
    step = 1.1 if earlier else 4
    while not meets(high):
        if high >= guess * _WIDEST:
            return 0, None
        low, high, step = high, high * step, min(step * step, 16)
    while meets(low):
        if low < guess / (_WIDEST if optimum(0) else _WIDEST_IF_UNSTABLE):
            return low, optimum(0)
        low, high, step = low / step, low, min(step * step, 4)
    short, enough, jumps = optimum(low), optimum(high), False
    while high > _SAME_MULTIPLIER * low:
        share = 0.5
        if short and enough:
            if not may_save(short, enough, [name]):
                break
            share = share if jumps else min(max(spare_share(short, enough, name), 0.05), 0.95)
        middle = high * (low / high) ** share
        found = optimum(middle)
        jumps = found is short or found is enough
        if meets(middle):
            high, enough = middle, found
        else:
            low, short = middle, found
    return high, short


def use_slack(candidates: Candidates, short: list[EvaluatedPolicy]) -> None:
    """Move the best candidate towards each cheaper policy that fell `short`, then towards the least crew."""
    best, model = candidates.best, candidates.model
    if best is None or not all(may_save(each, best, each.unmet) for each in short):
        return
    for each in short:
        if each.solution.cost < best.solution.cost:
            best = _interpolate(candidates, each.solution.policy, best)
    if model.waiting_room is None:  # with one, a long queue needs a large crew
        policy = best.solution.policy  # on a region it counts from the base, which may be above min_servers
        _interpolate(candidates, np.full_like(policy[:1], min(model.min_servers, policy.min())), best)


def _interpolate(candidates: Candidates, cheaper: PolicyTable, best: EvaluatedPolicy) -> EvaluatedPolicy:
    """The best candidate, after a bisection on the policies between a cheaper one and the `best` so far."""
    policy, admit = best.solution.policy, best.solution.admit
    rows = max(len(policy), len(cheaper))
    admit = None if admit is None else extended(admit, rows - 1)
    low, high, short, enough = 0, int(policy.max()) * rows, None, best
    while high - low > 1 and (short is None or may_save(short, enough, short.unmet)):
        middle = (low + high) // 2
        found = candidates.of(between(cheaper, policy, middle / rows), admit)
        if found is None or found.unmet:
            low, short = middle, found
        else:
            high, enough = middle, found
    return candidates.best or best


def may_save(short: EvaluatedPolicy, enough: EvaluatedPolicy, names: list[str]) -> bool:
    """Whether a policy between one that misses these targets and one that meets them may be much cheaper."""
    cost, share = enough.solution.cost, min((spare_share(short, enough, name) for name in names), default=1)
    return share * abs(cost - short.solution.cost) > _SAME_COST * abs(cost)


def spare_share(short: EvaluatedPolicy, enough: EvaluatedPolicy, name: str) -> float:
    """The share of the way from `enough` to `short` at which a target is just met, by linear interpolation.

    It is a half if `short` has no figure.
    """
    if not -math.inf < short.slack[name] < enough.slack[name]:
        return 0.5
    return enough.slack[name] / (enough.slack[name] - short.slack[name])
