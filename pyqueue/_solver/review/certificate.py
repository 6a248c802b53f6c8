"""Turns a policy and its values into a solution with an error bound, from the residuals of its equations.

Under discounting, the values are wrong by at most the largest residual over the discount rate. Without it,
the residuals on a closed class enclose that class's average cost, and the least residual of any decision is a
floor under the optimum.
"""

import math

import numpy as np

from ..._base.frozen import Floats
from ..solution import EPS, SLOW_TO_SETTLE, Solution, depends_on_start, overflow
from ..vanishing import VANISHING_DISCOUNT
from .chain import ReviewChain
from .iteration import ReviewIterate, crews_of, stage_costs, working_discount
from .long_run import AGREEMENT, TRANSIENT, labels, steady
from .lookahead import Lookahead
from .problem import ReviewProblem


def certify(problem: ReviewProblem, found: ReviewIterate, *, truncated: bool = False) -> Solution:
    """The solution, with a bound on every value or, with no discounting, on an empty start's average cost.

    `truncated` is whether the station stands for one of infinite capacity.
    """
    solution = _discounted(problem, found) if problem.discount else _average(problem, found, truncated)
    if not math.isfinite(solution.error_bound):
        raise overflow()
    return solution._replace(failure=found.failure)


def _discounted(problem: ReviewProblem, found: ReviewIterate) -> Solution:
    largest = float(np.abs(found.lookahead.residuals(found.policy)).max())
    if found.least is not None:
        largest = max(largest, -float(found.least.min()))
    offset = found.gain / problem.discount
    bound = (largest + float(found.lookahead.rounding()[-1])) / problem.discount * (1 + 8 * EPS)
    bound += 2 * EPS * (abs(offset) + float(np.abs(found.value).max()))
    return Solution(found.policy, found.value + offset, found.iterations, bound)


def _average(problem: ReviewProblem, found: ReviewIterate, truncated: bool) -> Solution:
    """The residuals give the range, `below` to `above`, by which the average cost exceeds `found.gain`."""
    policy, reach = found.policy, problem.reach
    label = labels(problem, policy)
    value, caveat = _relative_values(problem, found, truncated)
    ahead = found.lookahead
    if value is not found.value:  # only the values in the closed classes matter, and the others may be huge
        ahead = Lookahead(problem, crews_of(policy), found.gain, np.where(label > TRANSIENT, value, 0.0))
    residual, rounding = ahead.residuals(policy), float(ahead.rounding()[reach])
    each = [residual[label == k + 1] for k in range(label.max())]
    low, high = np.array([(own.min(), own.max()) for own in each]).T
    below, above = float(low.min()), float(high.max())
    if len(each) > 1 and (ends := steady(problem, policy, label)).certified:
        slack = AGREEMENT * max(-below, above)
        below, above = low @ ends.weights - slack, high @ ends.weights + slack
    excess = 0.0 if below <= rounding and above >= -rounding else (below + above) / 2
    if found.least is not None and problem.terms.least < problem.terms.top:
        below = min(below, float(found.least[: reach + 1].min() - found.lookahead.rounding()[reach]))
    cost = float(found.gain + excess)
    bound = float(max(above - excess, excess - below)) + rounding + 2 * EPS * (abs(cost) + abs(excess))
    return Solution(policy, value - value[0, 0], found.iterations, bound, cost, caveat=caveat)


def _relative_values(problem: ReviewProblem, found: ReviewIterate, truncated: bool) -> tuple[Floats, str]:
    """The values net of each state's own average cost, and a caveat if that differs between states.

    `found` is net of one average cost, so its values are huge wherever the true one differs.
    """
    policy, rate = found.policy, working_discount(problem)
    switching = (abs(problem.terms.start) + abs(problem.terms.stop)) * policy.shape[1]
    scale = problem.station.cost_scale(problem.station.last - 1) or switching * problem.fastest
    felt = rate * float(np.ptp(found.value))
    if felt <= 1e-12 * scale:  # the vanishing discount rate changes no cost rate by more than rounding
        return found.value, ""
    cost = stage_costs(problem, crews_of(policy)).advantages(policy)
    tiny = VANISHING_DISCOUNT * problem.fastest
    gains = ReviewChain(problem, policy, tiny).values(tiny * cost)
    value = ReviewChain(problem, policy, rate).values(cost - gains * problem.durations(policy, rate))
    depends = depends_on_start(float(gains.min()), float(gains.max()), scale, truncated=truncated)
    slow = felt > 1e-6 * scale and np.ptp(found.value) > 2 * switching
    return value, depends or SLOW_TO_SETTLE * bool(slow)
