"""The average cost and relative values of any tandem policy, with any number of closed classes."""

import numpy as np

from ..._base.frozen import Floats, Integers
from ..solution import EPS, SLOW_TO_SETTLE, Solution, depends_on_start
from . import policy_iteration
from .elimination import EliminationPlan, plan_elimination
from .line import Line
from .long_run import CERTIFIED_ERROR
from .residual import TandemIterate, certify
from .stationary import TOO_LARGE, TOO_SLOW, ClassDistributions, class_distributions, likeliest

_SHARP = 1e-11  # a bound, as a share of the largest cost, that elimination need not try to better
_LIKELY = 1e-3  # a pin less likely than this share of its class's likeliest state is replaced


def evaluate_average(line: Line, action: Integers, known: TandemIterate | None = None) -> Solution:
    """Evaluate a policy by its residual if that gives a sharp bound, and else from its long-run distribution.

    `known` is the result of `policy_iteration.evaluate`, if that has been run.
    """
    chain, costs = line.chain(action), line.cost_rates(action)
    label, scale = chain.classes()[0], float(np.abs(costs).max())

    def by_residual() -> Solution:
        return certify(known or policy_iteration.evaluate(line, 0, action), 0)

    found = by_residual() if label.max() == 1 else None  # several classes may each have their own cost
    if found is not None and found.error_bound <= _SHARP * scale:
        return found
    plan = plan_elimination(chain)
    if found is not None and plan is not None and found.error_bound <= plan.relative_error * abs(found.cost):
        return found
    if plan and (classes := _with_likely_pins(plan, label)):
        return _by_elimination(line, action, costs, classes)
    found = found or by_residual()
    certified = found.error_bound <= CERTIFIED_ERROR * scale
    return found._replace(failure="" if certified else TOO_SLOW if plan else TOO_LARGE)


def _with_likely_pins(plan: EliminationPlan, label: Integers) -> ClassDistributions | None:
    """The classes' distributions, with likely pins: relative values lose digits if a pin is rarely met."""
    nowhere = np.zeros(len(label), bool)
    if (classes := class_distributions(plan, label, nowhere)) is None:
        return None
    pins = likeliest(label, classes.within)
    if not (classes.within[classes.pins] < _LIKELY * classes.within[pins]).any():
        return classes
    del classes  # to free its factors
    return class_distributions(plan, label, nowhere, pins)


def _by_elimination(line: Line, action: Integers, costs: Floats, classes: ClassDistributions) -> Solution:
    """Compute each state's gain, its own average cost, and its relative value: the excess until a pin."""
    label, factors, scale = classes.label, classes.factors, float(np.abs(costs).max())
    gains = np.bincount(label, classes.within * costs)
    gain = np.full(len(label), gains[1])
    if len(gains) > 2:  # a transient state's gain is the mean over the classes that it may end in
        gain = np.where(label > 0, gains[label], factors.solve(factors.killing_rate * gains[label]))
    # Relative values too large to compute with fail the test of their residual, and so get a caveat.
    relative = np.clip(np.nan_to_num(factors.solve(costs - gain)), -1e150, 1e150)
    residual, rounding, _ = line.residual(0, relative, action.copy())
    caveat = depends_on_start(gains[1:].min(), gains[1:].max(), scale)
    if not np.abs(residual - gain).max() + rounding <= CERTIFIED_ERROR * scale:
        caveat = caveat or SLOW_TO_SETTLE
    p = classes.from_empty()
    bound = (2 * factors.plan.relative_error + 4 * EPS) * float(p @ np.abs(costs))
    bound += line.residual(0, np.zeros(len(p)), action.copy())[1]  # the rounding of the costs themselves
    return Solution(action, relative - relative[0], 1, bound, float(p @ costs), "", caveat)
