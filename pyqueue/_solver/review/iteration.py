"""Evaluation, policy iteration and value iteration on a finite station under review."""

import zlib
from typing import NamedTuple

import numpy as np

from ..._base import progress
from ..._base.backend import core
from ..._base.frozen import Floats, Integers
from ..crew import iteration as continuous
from ..policies import extended
from ..solution import RELATIVE_TOLERANCE, Settings, overflow
from .chain import ReviewChain
from .long_run import labels
from .lookahead import NEAR, Lookahead
from .phases import discounted
from .problem import ReviewProblem

# Stands for no discounting, as a share of the fastest rate. It is above VANISHING_DISCOUNT_NET_OF_GAIN
# because here no second solve corrects the rounding of the values.
_VANISHING = 1e-18
_AFTER_TIES = 8  # the most policies that are tried once ties are broken
_STEP = 0.9  # of a review, in value iteration; less than 1, so that a periodic policy converges too


class ReviewIterate(NamedTuple):
    """Where an algorithm stopped. The discounted cost is `gain` / discount rate + `value`."""

    policy: Integers
    gain: float
    value: Floats
    lookahead: Lookahead  # against this gain and these values
    least: Floats | None = None  # each state's least residual, if the policy is claimed to be optimal
    iterations: int = 1
    failure: str = ""


def working_discount(problem: ReviewProblem) -> float:
    """The discount rate at which a policy's equations are solved."""
    return max(problem.discount, _VANISHING * problem.fastest)


def crews_of(policy: Integers) -> range:
    """From the smallest crew that a policy wants to the largest."""
    return range(int(policy.min()), int(policy.max()) + 1)


def stage_costs(problem: ReviewProblem, crews: range) -> Lookahead:
    """The lookahead whose advantages are the costs from each decision to the next."""
    return Lookahead(problem, crews, 0.0, problem.station.table())


def evaluate(problem: ReviewProblem, policy: Integers) -> ReviewIterate:
    """The gain and the values of a given policy."""
    crews = crews_of(policy)
    gain, value = _solved(problem, policy, stage_costs(problem, crews))
    return ReviewIterate(policy, gain, value, Lookahead(problem, crews, gain, value))


def _solved(problem: ReviewProblem, policy: Integers, costs: Lookahead) -> tuple[float, Floats]:
    """A first solve finds the gain of the cheapest state, and a second the values net of it."""
    rate, cost, reached = working_discount(problem), costs.advantages(policy), slice(problem.reach + 1)
    chain = ReviewChain(problem, policy, rate)
    gain = float(chain.values(rate * cost)[reached].min())
    value = chain.values(cost - gain * problem.durations(policy, rate))
    if not np.isfinite(value).all():
        raise overflow()
    lowest = float(value[reached].min())
    return gain + rate * lowest, value - lowest


def iterate_policies(problem: ReviewProblem, most: int, start: Integers | None = None) -> ReviewIterate:
    """Improve a policy until no decision gains more than rounding, for at most `most` policies.

    `start` gives the first rows of the first policy.
    """
    crews = range(problem.terms.least, problem.terms.top + 1)
    costs = stage_costs(problem, crews)
    policy = _first_policy(problem, crews) if start is None else _continued(problem, crews, start)
    seen: set[int] = set()
    while True:
        progress.report(f"policy {len(seen) + 1} on {problem.station.last + 1:,} queue lengths")
        seen.add(zlib.crc32(policy.T.data))
        gain, value = _solved(problem, policy, costs)
        ahead = Lookahead(problem, crews, gain, value)
        own = ahead.residuals(policy)
        to_beat = own - _noise(problem, ahead, own)
        # Only a step that tries every crew may end the iteration, since the error bound rests on it.
        for every_crew in [False, True] if _has_many_calls(problem) and len(seen) < most else [True]:
            least, best = ahead.best(every_crew=every_crew)
            improved = np.asfortranarray(np.where(least < to_beat, best, policy))
            if is_new := zlib.crc32(improved.T.data) not in seen:
                break
        found = ReviewIterate(policy, gain, value, ahead, least, len(seen))
        if not is_new:  # an earlier one returns only by rounding, within the bound
            return found
        if len(seen) == most:
            return found._replace(failure=f"policy iteration reached its cap of {most:,} iterations")
        policy = improved


def with_ties_broken(problem: ReviewProblem, found: ReviewIterate) -> ReviewIterate:
    """The optimum that keeps the crew wherever that is as good, or else changes it least.

    The values hold for the new policy too, with the same exception as in `crew.iteration.with_ties_broken`.
    """
    if found.failure:
        return found
    policy, ahead, s, terms = found.policy, found.lookahead, problem.s, problem.terms
    own = ahead.residuals(policy)
    as_good = own + _noise(problem, ahead, own)

    def adopted(other: Integers) -> Integers:
        other = np.asfortranarray(other, np.int32)
        if np.array_equal(other, policy):
            return policy
        return np.asfortranarray(np.where(ahead.residuals(other) <= as_good, other, policy))

    policy = adopted(np.where((terms.least <= s) & (s <= terms.top), s, policy))
    kept_below = np.maximum.accumulate(np.where(policy == s, s, -1), 1)
    kept_above = np.minimum.accumulate(np.where(policy == s, s, terms.top)[:, ::-1], 1)[:, ::-1]
    policy = adopted(policy.clip(kept_below, kept_above))
    if not problem.discount and (changed := policy != found.policy).any():
        label = labels(problem, policy, from_anywhere=True)
        if continuous.has_new_class(label, changed):
            again = iterate_policies(problem, _AFTER_TIES, policy)
            if not again.failure:
                return again._replace(iterations=found.iterations)
    return found._replace(policy=policy)


def _noise(problem: ReviewProblem, ahead: Lookahead, own: Floats) -> Floats:
    """For each row, the difference of residuals that may be rounding alone. `own` are the policy's."""
    noise: Floats = ahead.rounding() / 16 + 2 * np.maximum.accumulate(np.abs(own).max(1))
    return noise[_farthest(problem), None]


def _has_many_calls(problem: ReviewProblem) -> bool:
    """Whether there are so many start-ups to choose from that it pays to try the likeliest first."""
    return bool(problem.phases.startup) and problem.terms.top - problem.terms.least > 8 * NEAR


def _farthest(problem: ReviewProblem) -> Integers:
    """The longest queue that each can lead to by the next decision, but for a negligible chance."""
    review, startup, rest = problem.phases
    rise = core.review.poisson_limit(float(problem.birth.max()) * max(review, startup + rest))
    x, barriers = problem.x[:, 0], np.flatnonzero(problem.birth == 0)
    return np.minimum(x + rise, barriers[np.searchsorted(barriers, x)])


def _first_policy(problem: ReviewProblem, crews: range) -> Integers:
    """The best decisions against the optimal values with no reviews, and with exponential start-ups."""
    watched = continuous.perturbed_optimum(problem.station, problem.discount, Settings().max_iterations)
    ahead = Lookahead(problem, crews, watched.gain, watched.value)
    return ahead.best(every_crew=not _has_many_calls(problem))[1]


def _continued(problem: ReviewProblem, crews: range, start: Integers) -> Integers:
    """A first policy that begins with these rows.

    The last of them is repeated if it wants the largest crew, or if there is a start-up time. Otherwise
    `_first_policy` is the better guess for the later rows.
    """
    if problem.phases.startup or (start[-1] == problem.terms.top).all():
        return extended(start, problem.station.last)
    policy = _first_policy(problem, crews)
    policy[: len(start)] = start
    return policy


def iterate_values(problem: ReviewProblem, settings: Settings, last: int) -> ReviewIterate:
    """Relative value iteration: each sweep adds a multiple of the least residuals to the values.

    It stops when they meet the tolerance, by default a share of the costs in rows 0 to `last`.
    """
    crews, discount = range(problem.terms.least, problem.terms.top + 1), problem.discount
    rows = problem.station.last + 1 if discount else problem.reach + 1
    gain, value, sweeps = 0.0, problem.station.table(), 0
    while True:
        ahead = Lookahead(problem, crews, gain, value)
        least, policy = ahead.best()
        progress.report(f"sweep {sweeps + 1:,}")
        sweeps += 1
        found = ReviewIterate(policy, gain, value, ahead, least, sweeps)
        size = (
            np.abs(gain / discount + value[: last + 1]).max()
            if discount
            else problem.station.cost_scale(last)
        )
        tolerance = settings.tolerance or RELATIVE_TOLERANCE * float(size)
        residual, rounding = float(np.abs(least[:rows]).max()), float(ahead.rounding()[rows - 1])
        if 2 * (residual + rounding) <= tolerance * (discount or 1):
            return found
        if sweeps == settings.max_iterations:
            return found._replace(failure=f"value iteration reached its cap of {sweeps:,} sweeps")
        if residual <= rounding / 16:
            return found._replace(failure=f"rounding does not allow the tolerance of {tolerance:g}")
        gain += float(least[0, 0])
        value = value + _STEP * discounted(problem.phases.review, discount) * (least - least[0, 0])
