"""The search on prices, and between the policies on either side of a target."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._models.station import ServerControl
from ..kind import Kind
from ..sizing.gallop import first
from ..solution import Settings, Solution
from . import prices
from .prices import Lever
from .trials import Trial, Trials

_ROUNDS = 3  # of setting each price in turn, where several targets bind
_WIDEST = 4.0**12  # how far a price may be from its first guess, either way
_CLOSE = 1.001  # the ratio of prices at which bisection ends

Enough = Callable[[Trial], bool]  # whether a policy has had enough of one lever


class Met(NamedTuple):
    solution: Solution
    lower_bound: float
    binding: bool  # whether the targets rule out the cheapest policy of all


def meet_targets(
    model: ServerControl, kind_of: Callable[[ServerControl], Kind], fixed: Solution, settings: Settings,
    fortran: bool,
) -> Met:  # fmt: skip
    """`fixed` is the cheapest fixed crew that meets the targets; the answer is never dearer."""
    if model.targets.get("utilisation", 1) < 1 and not (model._crew_in_state or model.min_servers):
        return Met(fixed, fixed.cost - fixed.error_bound, True)  # such a policy pays no idle server
    trials = Trials(model, kind_of, settings, fortran)
    free = trials.at_prices({})
    binding = free is None or bool(free.unmet)
    if binding:
        _search(trials, fixed)
    best = fixed
    if trials.best is not None and trials.best.solution.cost <= fixed.cost:
        best = trials.best.solution._replace(iterations=max(trials.iterations, 1))
    if trials.refusal and not best.caveat:
        best = best._replace(
            caveat=f"some policies could not be checked against the targets: {trials.refusal}"
        )
    return Met(best, min(trials.lower_bound, best.cost - best.error_bound), binding)


def _search(trials: Trials, fixed: Solution) -> None:
    model, solver = trials.model, trials.solver
    average, steady, _ = solver.long_run(fixed)
    if model.waiting_room is None:  # the same crew, paid only while needed
        trials.of_policy(fixed.policy, fixed.admit)
    late = 1 - model.targets.get("service_level", 1)
    levers, worth = prices.levers(model, steady, late), 0.1 * (abs(average) or 1)

    def meeting(name: str) -> Enough:
        return lambda trial: name not in trial.unmet

    def balanced(lever: Lever) -> Enough:
        return lambda trial: trial.steady is not None and lever.rate.mean(model, trial.steady) <= 0

    missed = _set_prices(trials, {lever: meeting(name) for name, lever in levers.items()}, worth)
    for trial in missed:
        _splice(trials, trial)
    if not model.discount_rate and not all(lever.exact for lever in levers.values()):
        exact = [lever for lever in (levers | prices.implied(model, steady)).values() if lever.exact]
        _set_prices(trials, {lever: balanced(lever) for lever in exact}, worth)


def _set_prices(trials: Trials, tests: dict[Lever, Enough], worth: float) -> list[Trial]:
    """Bring each price in turn to the least that is enough. Returns the policies that just fell short."""
    charged, short = dict.fromkeys(tests, 0.0), {}
    for _ in range(_ROUNDS):
        before = charged.copy()
        for lever, enough in tests.items():
            guess = charged[lever] or worth / (lever.size or 1)
            charged[lever], short[lever] = _least_price(trials, charged, lever, enough, guess)
        if charged == before or sum(map(bool, charged.values())) == 1 == len(tests):
            break
    for rise in (1.01, 1.1, 1.5, 4, 64):  # prices set in turn may each just undo another
        trial = trials.at_prices(charged)
        if trial is None or all(enough(trial) for enough in tests.values()):
            break
        charged |= {
            lever: min(rise * charged[lever], lever.most) for lever in tests if not tests[lever](trial)
        }
    return [trial for trial in short.values() if trial is not None]


def _least_price(
    trials: Trials, charged: dict[Lever, float], lever: Lever, enough: Enough, guess: float
) -> tuple[float, Trial | None]:
    """The price, and the policy just below it. A price that is never enough stays 0."""

    def at(price: float) -> Trial | None:
        return trials.at_prices(charged | {lever: price})

    def suffices(price: float) -> bool:
        trial = at(price)
        return trial is not None and enough(trial)

    if suffices(0):
        return 0, None
    low = high = min(guess, lever.most)
    step = 1.1 if charged[lever] else 4  # a price from an earlier round is nearly right
    while not suffices(high):
        if high >= min(guess * _WIDEST, lever.most):
            return high * (high == lever.most), None
        low, high, step = high, min(high * step, lever.most), min(step * step, 16)
    while suffices(low):
        if low < guess / _WIDEST:
            return low, at(0)
        low, high, step = low / step, low, min(step * step, 4)
    while high > _CLOSE * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if suffices(middle) else (middle, high)
    below, above = at(low), at(high)
    if lever.exact and below and above and below.steady and above.steady and not trials.model.discount_rate:
        # The bound is highest at the price that makes these two cost the same.
        means = [lever.rate.mean(trials.model, steady) for steady in (below.steady, above.steady)]
        if means[0] > means[1]:
            at(min(max((above.solution.cost - below.solution.cost) / (means[0] - means[1]), low), high))
    return high, below


def _splice(trials: Trials, short: Trial) -> None:
    """Join the best policy and a cheaper one that falls short, at some queue length, either way round."""
    if trials.best is None or short.solution.cost >= trials.best.solution.cost:
        return
    rows = max(len(short.solution.policy), len(trials.best.solution.policy))
    good, cheap = (_tables(trial.solution, rows) for trial in (trials.best, short))
    differing = np.flatnonzero((np.array(good) != np.array(cheap)).reshape(2, rows, -1).any((0, 2)))
    for order in (differing, differing[::-1]):

        def meets(count: int, order: NDArray[np.intp] = order) -> bool:
            policy, admit = (table.copy() for table in cheap)
            policy[order[:count]], admit[order[:count]] = good[0][order[:count]], good[1][order[:count]]
            trial = trials.of_policy(policy, admit if trials.model.admission_control else None)
            return trial is not None and not trial.unmet

        first(meets, 1, len(order) - 1, len(order) // 2, len(order))


def _tables(solution: Solution, rows: int) -> tuple[NDArray[Any], NDArray[Any]]:
    admit = np.ones(solution.policy.shape, bool) if solution.admit is None else solution.admit
    kept = np.minimum(np.arange(rows), len(admit) - 1)
    return solution.policy[kept], admit[kept]
