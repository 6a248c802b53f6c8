"""The average cost and relative costs of any tandem policy, however many places it may settle in."""

import numpy as np

from ..._frozen import Floats, Integers
from ..solution import EPS, SLOW_TO_SETTLE, Solution, depends_on_start
from . import elimination, policy_iteration
from .line import Line
from .long_run import DIGITS
from .residual import Iterate, certify
from .stationary import TOO_LARGE, TOO_SLOW, Pinned, likeliest, pin

_SHARP = 1e-11  # a bound, as a share of the largest cost, that elimination need not try to better
_LIKELY = (
    1e-3  # a pin this likely, beside its class's likeliest state, loses few digits of the relative costs
)


def evaluate_average(line: Line, action: Integers, known: Iterate | None = None) -> Solution:
    """A sharp, flat residual settles it; one may be `known`. Failing that, elimination weighs each class."""
    chain, costs = line.chain(action), line.costs(action)
    label, scale = chain.classes()[0], float(np.abs(costs).max())

    def by_residual() -> Solution:
        return certify(known or policy_iteration.evaluate(line, 0, action), 0)

    found = by_residual() if label.max() == 1 else None
    if found is not None and found.error_bound <= _SHARP * scale:
        return found
    plan = elimination.plan(chain)
    if found is not None and plan is not None and found.error_bound <= plan.relative_error * abs(found.cost):
        return found
    nowhere = np.zeros(len(label), bool)
    pinned = plan and pin(plan, label, nowhere)
    if plan and pinned:
        pins = likeliest(label, pinned.within)
        if (pinned.within[pinned.pins] < _LIKELY * pinned.within[pins]).any():
            del pinned  # for its memory
            pinned = pin(plan, label, nowhere, pins)
    if not pinned:
        found = found or by_residual()
        sure = found.error_bound <= DIGITS * scale
        return found._replace(failure="" if sure else TOO_SLOW if plan else TOO_LARGE)
    return _by_elimination(line, action, costs, pinned)


def _by_elimination(line: Line, action: Integers, costs: Floats, pinned: Pinned) -> Solution:
    """Relative costs are measured against each state's own average."""
    label, factors, scale = pinned.label, pinned.factors, float(np.abs(costs).max())
    gains = np.bincount(label, pinned.within * costs)
    gain = np.full(len(label), gains[1])
    if len(gains) > 2:
        gain = np.where(
            label > 0, gains[label], factors.solve(factors.leak * gains[label]).astype(np.float64)
        )
    relative = np.clip(np.nan_to_num(factors.solve(costs - gain)), -1e150, 1e150).astype(np.float64)
    residual, slack, _ = line.residual(0, relative, action.copy())
    caveat = depends_on_start(gains[1:].min(), gains[1:].max(), scale)
    if not np.abs(residual - gain).max() + slack <= DIGITS * scale:
        caveat = caveat or SLOW_TO_SETTLE
    p = pinned.from_empty()
    bound = (2 * factors.plan.relative_error + 4 * EPS) * float(p @ np.abs(costs))
    bound += line.residual(0, np.zeros(len(p)), action.copy())[1]  # the rounding of the costs themselves
    return Solution(action, relative - relative[0], 1, bound, float(p @ costs), "", caveat)
