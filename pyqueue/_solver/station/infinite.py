"""One station of infinite capacity, through truncations that are long enough not to matter.

Near the end of a truncation, letting the queue overflow looks cheap and the policy gives up serving.
So states count as settled only where doubling the truncation leaves their differences unchanged.
"""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._frozen import Integers
from ..._models.schedules import MAX_TRUNCATION
from ..solution import Settings, Solution, Unstable
from . import finite
from .queue import Queue, probabilities

if TYPE_CHECKING:
    from ..._gateways.station import Station as Kernels

_FEWEST_REPORTED = 100
_LOOK_AHEAD = 2**13  # a step of the policy or of the costs this far out is still found
_UNCHANGED = 1e-11
_NEGLIGIBLE = 1e-18  # the probability of the states left out


class Reported(NamedTuple):
    solution: Solution
    queue: Queue  # cut to the reported states
    no_steady_state: str  # why there is none, if so


def solve(
    kernels: "Kernels",
    truncated: Callable[[int], Queue],
    discount: float,
    settings: Settings,
    given: Integers | None = None,
) -> Reported:
    """Optimise, or evaluate the `given` actions, whose last holds in all later states."""
    truncated = cache(truncated)

    def run(last: int) -> finite.Iterate:
        if given is None:
            most = Settings().max_iterations if settings.by_values else settings.max_iterations
            return finite.iterate_policies(kernels, truncated(last), discount, most)
        return finite.evaluate(kernels, truncated(last), discount, _extended(given, last))

    rates = truncated(1).rate
    fewest = max(_FEWEST_REPORTED, 2 * (len(rates) - 1) if given is None else len(given) - 1)
    if 2 * fewest > MAX_TRUNCATION // 2:
        raise InputError(f"capacity: when infinite, the limit is {MAX_TRUNCATION // 4:,} reported states")
    size = max(_LOOK_AHEAD, 1 << (2 * fewest - 1).bit_length())
    if not discount and (cause := _overload(truncated, size, -1 if given is None else given[-1])):
        raise _unstable(cause)

    far = run(size)
    while True:
        size *= 2
        near, far = far, run(size)
        settled = _agreeing(near, far)
        action = far.action[: max(settled, fewest) + 1]
        steps = np.flatnonzero(np.diff(action))
        last = max(fewest, int(steps[-1]) + 10 if given is None and len(steps) else 0)
        tail, cause = _tail(kernels, truncated, action, size)
        last = min(max(last, tail), size // 2)
        done = tail <= last <= settled and (bool(discount) or not cause)
        if done or size == MAX_TRUNCATION or far.failure:
            break
    if cause and not discount and not far.failure:
        if given is None and action[-1] < len(rates) - 1:
            raise Unstable(
                f"the queue is unstable under the cheapest policy for its first {size:,} states: {cause}; "
                "give a higher holding_cost, a finite capacity or a discount_rate above 0"
            )
        raise _unstable(cause)

    # Rounding grows with the costs far out, so the shortest truncation that agrees has the best bound.
    length = 2 * last
    while length < size // 2 and _agreeing(short := run(length), far) < last:
        length *= 2
    if length >= size // 2:
        length, short = size // 2, near
    queue = truncated(length)
    solution = finite.certify(kernels, queue, discount, short, given is None)
    check = finite.certify(kernels, truncated(size), discount, far, given is None)
    if discount:
        change = float(np.abs(solution.value[: last + 1] - check.value[: last + 1]).max())
    else:
        change = abs((solution.average_cost or 0.0) - (check.average_cost or 0.0))
    if settings.by_values:
        solution = finite.solve(kernels, queue, discount, settings)
    solution = solution._replace(
        policy=solution.policy[: last + 1].copy(),
        value=solution.value[: last + 1].copy(),
        error_bound=solution.error_bound + 2 * change,
        failure=solution.failure or far.failure,
    )
    if not done:
        failure = f"the truncation reached its limit of {size:,} states with the answer still changing"
        solution = solution._replace(failure=solution.failure or failure, error_bound=float("inf"))
    reported = queue._replace(arrival=np.append(queue.arrival[:last], 0.0), holding=queue.holding[: last + 1])
    return Reported(solution, reported, cause)


def _extended(action: Integers, last: int) -> Integers:
    return np.pad(action[: last + 1], (0, max(last + 1 - len(action), 0)), mode="edge")


def _agreeing(short: finite.Iterate, long: finite.Iterate) -> int:
    """The last state up to which two truncations have the same differences."""
    reference = long.difference[: len(short.difference)]
    same = np.abs(short.difference - reference) <= _UNCHANGED * np.maximum.accumulate(np.abs(reference))
    return len(same) if same.all() else int(same.argmin())


def _overload(truncated: Callable[[int], Queue], size: int, action: int) -> str:
    """Why the queue is unstable if this action holds in all late states, or nothing.

    Unless arrivals are below service by `size` and not rising, the longest truncation decides.
    """
    queue = truncated(size)
    service = queue.rate[action]
    manageable = service * (1 - 1e-14)
    if not queue.arrival.all() or manageable > queue.arrival[-1] <= queue.arrival[size // 2]:
        return ""
    arrival = truncated(MAX_TRUNCATION).arrival
    if not arrival.all() or arrival[-1] < manageable:
        return ""
    return f"customers arrive at rate {arrival[-1]:.7g} and are served at rate {service:.7g} at most"


def _tail(
    kernels: "Kernels", truncated: Callable[[int], Queue], action: Integers, size: int
) -> tuple[int, str]:
    """The last state that the steady state needs, or why there is no such state."""
    if cause := _overload(truncated, size, action[-1]):
        return 0, cause
    length = _LOOK_AHEAD
    while length <= MAX_TRUNCATION // 2:
        p = probabilities(kernels, truncated(length), _extended(action, length))
        needed = length - int(np.searchsorted(np.cumsum(p[::-1]), _NEGLIGIBLE))
        if needed <= length // 2:
            return needed, ""
        length *= 2
    return 0, f"it often grows past the limit of {MAX_TRUNCATION // 4:,} states"


def _unstable(cause: str) -> Unstable:
    return Unstable(
        f"the queue is unstable, so it has no long-run average cost: {cause}; "
        "give more service, a finite capacity or a discount_rate above 0"
    )
