"""Evaluation and policy iteration on a finite station.

Average cost is solved as a discount rate too small to change any digit of the relative values, which
settles policies with several closed classes without a second algorithm.
"""

import zlib
from typing import NamedTuple

from ..._backend import Status, core
from ..._frozen import Floats
from ..solution import overflow
from . import smaller
from .station import Rule, Station, constant_rule, too_irregular

_VANISHING = 1e-20  # stands for no discounting, as a share of the fastest rate
_TOO_LARGE = -1  # `status_too_large` of the kernel
_STATES_PER_CALL = 10_000_000  # so that Ctrl-C is seen
_USUAL_ITERATIONS = 24
_START_ITERATIONS = 200


class Iterate(NamedTuple):
    """Where an algorithm stopped. The discounted cost is `gain` / discount rate + `value`."""

    rule: Rule
    gain: float
    value: Floats
    iterations: int
    failure: str = ""


def working_discount(station: Station, discount: float) -> float:
    return max(discount, _VANISHING * station.fastest)


def evaluate(station: Station, discount: float, rule: Rule) -> Iterate:
    value, rate = station.table(), working_discount(station, discount)
    _, gain, _, status = core.crew.policy_iteration(
        *station.packed, rate, 0, 0, True, False, 0.0, *rule, value
    )
    _check(status)
    return Iterate(rule, gain, value, 1)


def iterate_policies(station: Station, discount: float, most: int, start: Rule | None = None) -> Iterate:
    """Overwrites `start`. The policies tried on smaller stations count too."""
    rule, before = (
        _start(station, discount, min(most // 2, _START_ITERATIONS)) if start is None else (start, 0)
    )
    value, rate = station.table(), working_discount(station, discount)
    plain, settled, gain, total = False, False, 0.0, before
    seen: set[tuple[int, int]] = set()
    budget = min(_USUAL_ITERATIONS, _STATES_PER_CALL // value.size + 1)
    while total < most:
        settled, gain, count, status = core.crew.policy_iteration(
            *station.packed,
            rate,
            min(budget, most - total),
            total - before,
            plain,
            settled,
            gain,
            *rule,
            value,
        )
        total += count
        _check(status)
        if status == Status.DONE:
            return Iterate(rule, gain, value, total)
        if total - before >= _USUAL_ITERATIONS:
            # Only rounding brings a policy back. If it does so in plain steps too, the bound speaks for it.
            budget, mark = 1, (zlib.crc32(rule.policy.T.data), zlib.crc32(rule.admit.T.data))
            if mark in seen and plain:
                return evaluate(station, discount, rule)._replace(iterations=total)
            if mark in seen:
                plain, seen = True, set()
            seen.add(mark)
    failure = f"policy iteration reached its cap of {most:,} iterations"
    return evaluate(station, discount, rule)._replace(iterations=total, failure=failure)


def _start(station: Station, discount: float, most: int) -> tuple[Rule, int]:
    """The optimum of a smaller station like this one, if there is one; else the largest crew everywhere."""
    if most and (short := smaller.shortened(station, discount)) is not None:
        found = iterate_policies(short, discount, most)
        return found.rule.closed(station.last, short.last - 1), found.iterations
    if most and (coarse := smaller.coarsened(station)) is not None:
        found = iterate_policies(coarse, discount, most)
        return smaller.refined(found.rule, station), found.iterations
    return constant_rule(station.shape[1], station.terms.top).closed(station.last), 0


def _check(status: int) -> None:
    if status == _TOO_LARGE:
        raise too_irregular()
    if status == Status.OVERFLOW:
        raise overflow()
