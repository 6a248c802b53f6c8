"""The long-run average cost of a given tandem policy, with its relative values and an error bound.

There are two methods:

- The residual (`residual.py`) brackets the average cost. It is quick, but it gives one bracket for all
  states, so it is loose if the chain has several closed classes or travels rarely between two regions.
- Elimination (`stationary.py`) gives the long-run distribution, and so the cost, of any chain. It is slower,
  and a large line does not fit in its memory.

The rule is to use the residual if its bound is sharp, elimination if it is not, and the residual after all
if elimination cannot be done. In that last case a bound that is too wide is reported as a failure.
"""

import numpy as np

from ..._base.frozen import Floats, Integers
from ..solution import EPS, SLOW_TO_SETTLE, Solution, depends_on_start
from . import policy_iteration
from .elimination import EliminationPlan, plan_elimination
from .line import Line
from .long_run import CERTIFIED_ERROR
from .residual import TandemIterate, certify
from .stationary import TOO_LARGE, TOO_SLOW, ClassDistributions, class_distributions, likeliest

_SHARP = 1e-11  # a residual's bound is sharp if it is at most this share of the largest cost rate
_LIKELY = 1e-3  # a pin is replaced if its probability is less than this share of the greatest in its class


def evaluate_average(line: Line, action: Integers, known: TandemIterate | None = None) -> Solution:
    """Evaluate the policy `action` by the rule above.

    `known` is the result of `policy_iteration.evaluate` for this policy, if the caller already has it.
    """
    chain, costs = line.chain(action), line.cost_rates(action)
    label = chain.classes()[0]  # each state's closed class, counted from 1, or 0 if the state is transient
    largest_cost = float(np.abs(costs).max())

    def by_residual() -> Solution:
        return certify(known or policy_iteration.evaluate(line, 0, action), 0)

    # 1. The residual. Several closed classes may each have their own cost, which no one bracket can show.
    bracketed = by_residual() if label.max() == 1 else None
    if bracketed is not None and bracketed.error_bound <= _SHARP * largest_cost:
        return bracketed

    # 2. Elimination, if it fits in memory. A bound that it could not improve on also counts as sharp.
    if plan := plan_elimination(chain):
        if bracketed is not None and bracketed.error_bound <= plan.relative_error * abs(bracketed.cost):
            return bracketed
        if classes := _with_likely_pins(plan, label):
            return _by_elimination(line, action, costs, classes)

    # 3. The residual after all: elimination did not fit, or it underflowed.
    bracketed = bracketed or by_residual()
    if bracketed.error_bound <= CERTIFIED_ERROR * largest_cost:
        return bracketed._replace(failure="")
    return bracketed._replace(failure=TOO_SLOW if plan else TOO_LARGE)


def _with_likely_pins(plan: EliminationPlan, label: Integers) -> ClassDistributions | None:
    """The long-run distribution within each closed class, or None if elimination underflows.

    Relative values are costs summed until the chain reaches a pin, one chosen state of each class. They
    lose digits if that takes long, so the elimination is repeated if a first pin turns out to be unlikely.
    """
    nowhere = np.zeros(len(label), bool)
    if (classes := class_distributions(plan, label, nowhere)) is None:
        return None
    pins = likeliest(label, classes.within)
    if not (classes.within[classes.pins] < _LIKELY * classes.within[pins]).any():
        return classes
    del classes  # to free its factors
    return class_distributions(plan, label, nowhere, pins)


def _by_elimination(line: Line, action: Integers, costs: Floats, classes: ClassDistributions) -> Solution:
    """The solution from the long-run distributions. Its cost is that of an empty start.

    A state's gain is the average cost of a start there. Its relative value is the expected integral of the
    cost rate less the gain, until the chain reaches a pin.
    """
    label, factors, largest_cost = classes.label, classes.factors, float(np.abs(costs).max())
    class_gain = np.bincount(label, classes.within * costs)  # entry 0, for the transient states, is unused
    gain = np.full(len(label), class_gain[1])
    if len(class_gain) > 2:  # a transient state's gain is the mean over the classes that it may end in
        gain = np.where(label > 0, class_gain[label], factors.solve(factors.killing_rate * class_gain[label]))
    caveat = depends_on_start(class_gain[1:].min(), class_gain[1:].max(), largest_cost)

    # The residual of true relative values is the gain. Values that overflowed fail that test too.
    relative = np.clip(np.nan_to_num(factors.solve(costs - gain)), -1e150, 1e150)
    residual, rounding, _ = line.residual(0, relative, action.copy())
    if not np.abs(residual - gain).max() + rounding <= CERTIFIED_ERROR * largest_cost:
        caveat = caveat or SLOW_TO_SETTLE

    # The cost's error is that of the probabilities, plus the rounding of the cost rates themselves.
    probability = classes.from_empty()
    bound = (2 * factors.plan.relative_error + 4 * EPS) * float(probability @ np.abs(costs))
    bound += line.residual(0, np.zeros(len(probability)), action.copy())[1]
    return Solution(action, relative - relative[0], 1, bound, float(probability @ costs), "", caveat)
