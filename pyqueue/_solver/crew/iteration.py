"""Evaluation and policy iteration on a finite station.

Average cost is solved as a discount rate too small to change any digit of the relative values, which
settles policies with several closed classes without a second algorithm.
"""

import zlib
from typing import NamedTuple

from ..._backend import Status, core
from ..._frozen import Floats
from ..solution import overflow
from .station import Rule, Station, constant_rule, too_irregular

_VANISHING = 1e-20  # stands for no discounting, as a share of the fastest rate
_TOO_LARGE = -1  # `status_too_large` of the kernel
_STATES_PER_CALL = 10_000_000  # so that Ctrl-C is seen
_USUAL_ITERATIONS = 24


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
    _, gain, _, status = core.crew.policy_iteration(*station.packed, rate, 0, False, False, 0.0, *rule, value)
    _check(status)
    return Iterate(rule, gain, value, 1)


def iterate_policies(station: Station, discount: float, most: int, start: Rule | None = None) -> Iterate:
    """Overwrites `start`."""
    rule = constant_rule(station.shape[1], station.terms.top).closed(station.last) if start is None else start
    value, rate = station.table(), working_discount(station, discount)
    settled, gain, total, seen = False, 0.0, 0, set()
    budget = min(_USUAL_ITERATIONS, _STATES_PER_CALL // value.size + 1)
    while total < most:
        settled, gain, count, status = core.crew.policy_iteration(
            *station.packed, rate, min(budget, most - total), total > 0, settled, gain, *rule, value
        )
        total += count
        _check(status)
        if status == Status.DONE:
            return Iterate(rule, gain, value, total)
        if total >= _USUAL_ITERATIONS:
            # Only rounding at a tie brings a policy back; the bound then speaks for the one in hand.
            budget, mark = 1, (zlib.crc32(rule.policy.T.data), zlib.crc32(rule.admit.T.data))
            if mark in seen:
                return Iterate(rule, gain, value, total)
            seen.add(mark)
    return Iterate(rule, gain, value, total, f"policy iteration reached its cap of {most:,} iterations")


def _check(status: int) -> None:
    if status == _TOO_LARGE:
        raise too_irregular()
    if status == Status.OVERFLOW:
        raise overflow()
