"""Turns an iterate into a solution with a true error bound, from the residuals of its equations.

Rounding a value to double precision leaves a residual that grows with its size. Where that spoils the
bound, one more solve gives a correction, and the residual is taken at the exact sum of the two.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._backend import core
from ..._frozen import Floats
from ..solution import EPS, SLOW_TO_SETTLE, Settings, Solution, depends_on_start, overflow
from .iteration import Iterate, iterate_policies, working_discount
from .long_run import class_costs
from .station import Rule, Station, too_irregular
from .steady import NEVER, Steady, steady

_GOOD_ENOUGH = 1e-10  # of the cost; a bound below this is not worth a correction
_DEAR = 1e5  # times the cost of an event: a switching cost that is high, yet leaves sure digits


class Claim(NamedTuple):
    """What the bound is to vouch for."""

    optimal: bool  # the optimum too, and not only the cost of the rule
    tolerance: float | None = None
    corrects: bool = True  # whether the values may be corrected, which value iteration's are not
    endless: bool = False  # whether the station is a truncation

    def is_met(self, bound: float, cost: float) -> bool:
        return not self.corrects or bound <= min(_GOOD_ENOUGH * abs(cost), self.tolerance or math.inf)


def certify(station: Station, discount: float, found: Iterate, claim: Claim) -> Solution:
    with np.errstate(all="ignore"):
        if discount:
            value, bound = _discounted(station, discount, found, claim)
            cost, caveat = None, ""
        else:
            value = found.value - found.value[0, 0]
            cost, bound = _average(station, found, claim)
            caveat = _unsettled(station, found, claim) if claim.corrects else ""
    if not math.isfinite(bound):
        raise overflow()
    policy, admit = found.rule
    return Solution(policy, value, found.iterations, bound, cost, found.failure, caveat, admit.astype(bool))


def _solved(station: Station, discount: float, rule: Rule, rate: Floats, *, centred: bool = False) -> float:
    """Turns a cost rate into its value; returns the constant taken off the rate first, if `centred`."""
    gain, fits = core.crew.solve(*station.packed, discount, *rule, centred, rate)
    if not fits:
        raise too_irregular()
    return gain


def _discounted(station: Station, discount: float, found: Iterate, claim: Claim) -> tuple[Floats, float]:
    def bounded(gain: float, correction: Floats) -> tuple[float, Floats]:
        point = *station.packed, discount, gain, found.value, correction
        residual, doubt = core.crew.residuals(*point, *found.rule)
        doubt += np.abs(residual)
        low = core.crew.lower_bound(*point, station.last) if claim.optimal else 0.0
        size = abs(gain) / discount + max(float(found.value.max()), -float(found.value.min()))
        return max(float(doubt.max()), -low) / discount * (1 + 4 * EPS) + 2 * EPS * size, residual

    bound, correction = bounded(found.gain, station.table())
    value = found.value + found.gain / discount
    if not claim.is_met(bound, value[0, 0]):
        rate = working_discount(station, discount)
        gain = found.gain + _solved(station, rate, found.rule, correction, centred=True)
        better = bounded(gain, correction)[0] + 2 * EPS * float(np.abs(correction).max())
        if better < bound:
            return found.value + correction + gain / discount, better
    return value, bound


def _average(station: Station, found: Iterate, claim: Claim) -> tuple[float, float]:
    """The cost comes from the steady state. The residuals on each closed class enclose that class's cost,
    and those of all actions, in the rows that can be reached, are a floor under the optimum."""
    ends = steady(station, found.rule)
    costs = class_costs(station, found.rule, ends)
    cost = float(costs @ ends.weight)
    reach = int(np.append(station.arrival[:-1], 0).argmin())
    low, high, floor = np.full(len(costs), -np.inf), np.full(len(costs), np.inf), _floor(station, reach, cost)
    for value, correction, residual, doubt in _trials(station, found, ends, cost):
        least, most = np.full(len(costs), np.inf), np.full(len(costs), -np.inf)
        np.minimum.at(least, ends.group, residual - doubt)
        np.maximum.at(most, ends.group, residual + doubt)
        low, high = np.fmax(low, least), np.fmin(high, most)
        if ends.certified:
            doubt_of_weights = 4 * EPS * found.value.size * float(np.ptp(costs))
            below, above = low @ ends.weight - doubt_of_weights, high @ ends.weight + doubt_of_weights
        else:
            below, above = low.min(), high.max()
        if claim.optimal:
            lowest = core.crew.lower_bound(*station.packed, 0.0, cost, value, correction, reach)
            below = floor = max(floor, lowest)
        bound = float(max(above, 0) - min(below, 0)) * (1 + 4 * EPS)
        if claim.is_met(bound, cost):
            return cost, bound
    if claim.optimal:
        floor = max(floor, _floor_with_cheaper_changes(station, reach, cost))
        bound = float(max(above, 0) - min(floor, 0)) * (1 + 4 * EPS)
    return cost, bound


def _floor_with_cheaper_changes(station: Station, reach: int, cost: float) -> float:
    """Huge switching costs make huge values, which hide small savings. Lower ones cannot raise the optimum,
    and leave it much the same where changing the crew is already all but ruled out."""
    terms, price = station.terms, _DEAR * station.cost_scale(reach) / station.fastest
    if terms.start + terms.stop <= price:
        return -math.inf
    cheaper = terms._replace(start=price, stop=0.0)
    other = Station(station.arrival, station.holding, station.refusal, station.wage, cheaper)
    value = iterate_policies(other, 0, Settings().max_iterations).value
    return core.crew.lower_bound(*other.packed, 0.0, cost, value, other.table(), reach)


def _floor(station: Station, reach: int, cost: float) -> float:
    """If no one ever leaves, the queue ends in a row that turns arrivals away; this is the cheapest."""
    terms = station.terms
    if terms.top or terms.abandon:
        return -math.inf
    parts = station.holding + station.wage[0], station.refusal, terms.waiting * np.arange(station.last + 1)
    size = np.abs(parts).sum(0) + abs(station.wage[0]) + abs(cost)
    return float((np.sum(parts, 0) - cost - 8 * EPS * size)[: reach + 1].min())


def _trials(
    station: Station, found: Iterate, ends: Steady, cost: float
) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
    """Ever better values and corrections, with their residuals on the closed classes and the doubt of those.

    The iterate's own values are huge in a class whose cost is not the least, so the last trials start afresh.
    """
    rate, closed = working_discount(station, 0), (ends.x, ends.s)

    def residuals(value: Floats, correction: Floats) -> tuple[Floats, Floats]:
        return core.crew.residuals(*station.packed, 0.0, cost, value, correction, *found.rule)

    def corrected(residual: Floats) -> Floats:
        means = ends.sums(residual[closed] * ends.within)
        own = residual[closed] - means[ends.group]
        residual -= means @ ends.weight
        residual[closed] = own
        _solved(station, rate, found.rule, residual)
        return residual

    value = found.value
    for afresh in (False, True):
        correction = station.table()
        if afresh:
            value = corrected(residuals(correction, correction)[0])
        residual, doubt = residuals(value, correction)
        yield value, correction, residual[closed], doubt[closed]
        correction = corrected(residual)
        residual, doubt = residuals(value, correction)
        yield value, correction, residual[closed], doubt[closed]


def _unsettled(station: Station, found: Iterate, claim: Claim) -> str:
    """The caveat if relative values are so large that the vanishing discount rate shows in them."""
    scale = station.cost_scale(station.last - claim.endless)
    felt = working_discount(station, 0) * float(np.ptp(found.value))
    if felt <= 1e-12 * scale:
        return ""
    zero, rate = station.table(), NEVER * station.fastest
    gains, _ = core.crew.residuals(*station.packed, 0.0, 0.0, zero, zero, *found.rule)
    gains *= 1e-100  # so that no value overflows
    _solved(station, rate, found.rule, gains)
    gains *= rate * 1e100
    switching = (abs(station.terms.start) + abs(station.terms.stop)) * station.shape[1]
    slow = SLOW_TO_SETTLE if felt > 1e-6 * scale and np.ptp(found.value) > 2 * switching else ""
    depends = depends_on_start(float(gains.min()), float(gains.max()), scale)
    if depends and claim.endless:  # its figures would be those of the truncation
        return "the average cost depends on the starting state; average_cost holds for an empty start"
    return depends or slow
