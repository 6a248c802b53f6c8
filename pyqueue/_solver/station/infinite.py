"""One station of infinite capacity, through truncations that are long enough not to matter.

Near the end of a truncation, letting the queue overflow looks cheap and the policy gives up serving.
So states count as settled only where doubling the truncation leaves their differences unchanged. Under
average cost even the empty state would feel that, so there overflow is priced above any service.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..._models.schedules import MAX_TRUNCATION, Polynomial
from ..policies import extended
from ..solution import Settings, Solution, Unstable
from . import problem
from .finite import Iterate
from .problem import Problem
from .tail import LOOK_AHEAD, TOO_LONG, Endless, unstable

if TYPE_CHECKING:
    from ..._gateways.station import Station as Kernels

MOST_SERVERS = MAX_TRUNCATION // 8
_UNCHANGED = 1e-11


def solve(kernels: "Kernels", queue: Endless, discount: float, settings: Settings) -> Solution:
    fewest, asked = queue.fewest, queue.head
    size = max(LOOK_AHEAD, 1 << (2 * fewest - 1).bit_length())
    free = asked.action is None
    refuses = asked.chooses or (asked.admit is not None and not asked.admit.all())
    last_action = len(asked.queue.rate) - 1 if asked.action is None else asked.action[-1]
    hopeless = "" if refuses else queue.overload(size, last_action)
    if hopeless and not discount:
        raise unstable(hopeless)
    if free and not (discount or refuses) and (cause := queue.idles_for_free()):
        raise _left_to_grow("", cause)
    compelled = free and not (discount or refuses or asked.queue.abandon_rate) and queue.far_holding()[1]
    truncated = (lambda last: _overflow_priced(queue.truncated(last))) if compelled else queue.truncated
    exact = Settings() if settings.by_values else settings

    def run(last: int) -> Iterate:
        return problem.iterate(kernels, truncated(last), discount, exact)

    far, may_recover = run(size), None
    while True:
        size *= 2
        near, far = far, run(size)
        settled = _agreeing(near, far)
        seen = max(settled, fewest) + 1
        action, admit = far.action[:seen], None if far.admit is None else far.admit[:seen]
        tail, cause = queue.reach(kernels, action, admit, size)
        last = min(max(fewest, tail, _last_step(far, seen) + 10 if free or asked.chooses else 0), size // 2)
        done = tail <= last <= settled and (bool(discount) or not cause)
        could_step = bool(cause and discount and (free or asked.chooses) and not hopeless)
        if could_step and may_recover is None:
            may_recover = queue.may_recover(discount)
        if (done and not (could_step and may_recover)) or size >= MAX_TRUNCATION or far.failure:
            break
    if cause and not discount and not far.failure:
        if free and action[-1] < last_action and cause != TOO_LONG:
            raise _left_to_grow(f" for its first {size:,} states", cause)
        raise unstable(cause)
    if could_step and cause != TOO_LONG:
        cause += f", as far as state {settled:,}; a later step of the policy would not be seen"

    solution = _reported(kernels, truncated, run, (near, far), last, discount, settings)
    if not done:
        failure = f"the truncation reached its limit of {size:,} states with the answer still changing"
        solution = solution._replace(failure=solution.failure or failure, error_bound=float("inf"))
    if compelled and not solution.caveat:
        solution = solution._replace(caveat=_unseen_growth(queue, solution.cost))
    return solution._replace(no_steady_state=cause)


def without_costs(kernels: "Kernels", queue: Endless, discount: float) -> Solution:
    """Given actions that cost nothing leave only the reported states to be found."""
    fewest, action = queue.fewest, queue.head.action
    assert action is not None
    tail, cause = queue.reach(kernels, action, None, max(LOOK_AHEAD, 2 * fewest))
    if cause and not discount:
        raise unstable(cause, costless=True)
    last = max(fewest, tail)
    average = None if discount else 0.0
    return Solution(extended(action, last), np.zeros(last + 1), 1, 0.0, average, no_steady_state=cause)


def _reported(
    kernels: "Kernels", truncated: Callable[[int], Problem], run: Callable[[int], Iterate],
    pair: tuple[Iterate, Iterate], last: int, discount: float, settings: Settings,
) -> Solution:  # fmt: skip
    """Rounding grows with the costs far out, so the shortest truncation that agrees has the best bound."""
    near, far = pair
    length, size = 2 * last, len(far.difference)
    while length < size // 2 and _agreeing(short := run(length), far) < last:
        length *= 2
    if length >= size // 2:
        length, short = size // 2, near
    solution = problem.certify(kernels, truncated(length), discount, short)
    check = problem.certify(kernels, truncated(size), discount, far)
    if discount:
        change = float(np.abs(solution.value[: last + 1] - check.value[: last + 1]).max())
    else:
        change = abs(solution.cost - check.cost)
    if settings.by_values:
        solution = problem.solve(kernels, truncated(length), discount, settings)
    return solution._replace(
        policy=solution.policy[: last + 1].copy(),
        value=solution.value[: last + 1].copy(),
        admit=None if solution.admit is None else solution.admit[: last + 1].copy(),
        error_bound=solution.error_bound + 2 * change,
        failure=solution.failure or far.failure,
    )


def _left_to_grow(how_far: str, cause: str) -> Unstable:
    return Unstable(
        f"the queue is unstable under the cheapest policy{how_far}: {cause}; "
        "give a higher holding_cost, targets, a finite capacity or a discount_rate above 0"
    )


def _overflow_priced(truncation: Problem) -> Problem:
    """Each customer who overflows costs twice the dearest step up to the fastest action."""
    queue = truncation.queue
    with np.errstate(all="ignore"):
        steepest = ((queue.cost[-1] - queue.cost[:-1]) / (queue.rate[-1] - queue.rate[:-1])).max(initial=0)
        return truncation._replace(queue=queue._replace(shortage=float(2 * steepest * queue.arrival[-1])))


def _unseen_growth(queue: Endless, average_cost: float) -> str:
    """A stable policy is the best only if an endless queue costs more, which a function may never show."""
    far, menu = queue.far_holding()[0], queue.head.queue
    needed = average_cost - float(menu.cost.min())
    if far >= needed or isinstance(queue.holding, Polynomial) or menu.waiting_cost > 0:
        return ""
    return (
        f"holding_cost was seen as far as state {MAX_TRUNCATION:,}, where it is {far:.7g} and rising; "
        f"unless it goes on to pass {needed:.7g}, letting the queue grow for ever may cost less"
    )


def _last_step(found: Iterate, seen: int) -> int:
    changes = np.diff(found.action[:seen]) != 0
    if found.admit is not None:
        changes |= np.diff(found.admit[:seen])
    return int(np.flatnonzero(changes).max(initial=-1))


def _agreeing(short: Iterate, long: Iterate) -> int:
    """The last state up to which two truncations have the same differences."""
    reference = long.difference[: len(short.difference)]
    same = np.abs(short.difference - reference) <= _UNCHANGED * np.maximum.accumulate(np.abs(reference))
    return len(same) if same.all() else int(same.argmin())
