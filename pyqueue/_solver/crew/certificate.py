"""Turns an iterate into a solution with a true error bound, from the residuals of its equations.

Rounding a value to double precision leaves a residual that grows with its size. Where that spoils the
bound, one more solve gives a correction, and the residual is taken at the exact sum of the two.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._base import progress
from ..._base.backend import core
from ..._base.frozen import Floats
from ..solution import EPS, SLOW_TO_SETTLE, Settings, Solution, depends_on_start, overflow
from ..vanishing import VANISHING_DISCOUNT_FOR_OCCUPANCY
from .iteration import CrewIterate, iterate_policies, working_discount
from .long_run import ClosedClasses, class_costs, steady
from .station import CrewStation, Rule, too_irregular

_GOOD_ENOUGH = 1e-10  # of the cost; a bound below this is not worth a correction
_BLOCK = 2**16  # the states in a temporary table that stays in the cache
_DEAR = 1e5  # times the cost of an event: a switching cost that is high, yet leaves sure digits


class Claim(NamedTuple):
    """What the error bound must cover, and how small it should be."""

    optimal: bool  # the optimum too, and not only the cost of the rule
    tolerance: float | None = None
    corrects: bool = True  # whether the values may be corrected, which value iteration's are not
    truncated: bool = False  # whether the station is a truncation of an infinite queue

    def is_met(self, bound: float, cost: float) -> bool:
        """Whether this bound needs no further correction of the values."""
        return not self.corrects or bound <= min(_GOOD_ENOUGH * abs(cost), self.tolerance or math.inf)


def certify(station: CrewStation, discount: float, found: CrewIterate, claim: Claim) -> Solution:
    """The iterate as a solution, with a bound on the error of its cost."""
    progress.report("the error bound")
    with np.errstate(all="ignore"):
        if discount:
            value, bound = _discounted(station, discount, found, claim)
            cost, caveat = None, ""
        else:
            value = found.value - found.value[0, 0]
            cost, bound = _average(station, found, claim)
            caveat = _mixing_caveat(station, found, claim) if claim.corrects else ""
    if not math.isfinite(bound):
        raise overflow()
    policy, admit = found.rule
    return Solution(policy, value, found.iterations, bound, cost, found.failure, caveat, admit.astype(bool))


def _solved(
    station: CrewStation, discount: float, rule: Rule, rate: Floats, *, centred: bool = False
) -> float:
    """Replace a table of cost rates by its values under the rule.

    If `centred`, a constant is first taken off the rates so that the values stay small, and is returned.
    """
    gain, fits = core.crew.solve(*station.packed, discount, *rule, centred, rate)
    if not fits:
        raise too_irregular()
    return gain


def _discounted(
    station: CrewStation, discount: float, found: CrewIterate, claim: Claim
) -> tuple[Floats, float]:
    """The discounted costs, and their bound: the largest residual divided by the discount rate.

    Tables are reused where they can be, since fresh memory takes half the time of a large solve.
    """

    magnitude = _magnitude(found.value)

    def bounded(gain: float, correction: Floats) -> tuple[float, Floats]:
        point = *station.packed, discount, gain, found.value, correction
        residual, rounding = core.crew.residuals(*point, *found.rule)
        largest = _largest_sum(residual, rounding)
        del rounding
        low = core.crew.lower_bound(*point, station.last) if claim.optimal else 0.0
        size = abs(gain) / discount + magnitude
        return max(largest, -low) / discount * (1 + 4 * EPS) + 2 * EPS * size, residual

    bound, correction = bounded(found.gain, station.table())
    if not claim.is_met(bound, found.value[0, 0] + found.gain / discount):
        rate = working_discount(station, discount)
        gain = found.gain + _solved(station, rate, found.rule, correction, centred=True)
        better = bounded(gain, correction)[0] + 2 * EPS * _magnitude(correction)
        if better < bound:
            correction += found.value
            correction += gain / discount
            return correction, better
    return np.add(found.value, found.gain / discount, out=correction), bound


def _magnitude(table: Floats) -> float:
    """The largest absolute value."""
    return max(float(table.max()), -float(table.min()))


def _largest_sum(residual: Floats, rounding: Floats) -> float:
    """The largest |residual| + rounding. `rounding` is overwritten, a few layers at a time."""
    step = _BLOCK // len(residual) + 1
    for s in range(0, residual.shape[1], step):
        rounding[:, s : s + step] += np.abs(residual[:, s : s + step])
    return float(rounding.max())


def _average(station: CrewStation, found: CrewIterate, claim: Claim) -> tuple[float, float]:
    """The average cost, from the steady state, and its error bound.

    The least and greatest residuals on a closed class enclose that class's cost. The least residual of any
    action, in the rows that can be reached, is a lower bound on the optimum. All are relative to the cost.
    """
    ends = steady(station, found.rule)
    costs = class_costs(station, found.rule, ends)
    cost = float(costs @ ends.weight)
    reach = int(np.append(station.arrival[:-1], 0).argmin())
    low, high = np.full(len(costs), -np.inf), np.full(len(costs), np.inf)
    floor = _floor_without_departures(station, reach, cost)
    for value, correction, residual, rounding in _refinements(station, found, ends, cost):
        least, most = np.full(len(costs), np.inf), np.full(len(costs), -np.inf)
        np.minimum.at(least, ends.group, residual - rounding)
        np.maximum.at(most, ends.group, residual + rounding)
        low, high = np.fmax(low, least), np.fmin(high, most)
        if ends.certified:
            weight_error = 4 * EPS * found.value.size * float(np.ptp(costs))
            below, above = low @ ends.weight - weight_error, high @ ends.weight + weight_error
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
        floor = max(floor, _floor_before_ties(station, found, reach, cost))
        bound = float(max(above, 0) - min(floor, 0)) * (1 + 4 * EPS)
    return cost, bound


def _floor_before_ties(station: CrewStation, found: CrewIterate, reach: int, cost: float) -> float:
    """A lower bound on the optimum minus `cost`, from corrections under the rule before ties were broken.

    The rule that keeps its crew at a tie may keep it so long that its own corrections are mostly rounding.
    """
    rule = found.before_ties
    if rule is None:
        return -math.inf
    refinements = _refinements(station, found._replace(rule=rule), steady(station, rule), cost)
    return max(core.crew.lower_bound(*station.packed, 0.0, cost, *each[:2], reach) for each in refinements)


def _floor_with_cheaper_changes(station: CrewStation, reach: int, cost: float) -> float:
    """A lower bound on the optimum minus `cost`, from the same station with a lower switching cost.

    Huge switching costs make huge values, whose rounding hides small savings. A lower switching cost cannot
    raise the optimum, and leaves it much the same if changing the crew is still all but ruled out.
    """
    terms, most = station.terms, _DEAR * station.cost_scale(reach) / station.fastest
    if terms.start + terms.stop <= most:
        return -math.inf
    cheaper = terms._replace(start=most, stop=0.0)
    other = CrewStation(station.arrival, station.holding, station.refusal, station.wage, cheaper)
    value = iterate_policies(other, 0, Settings().max_iterations).value
    return core.crew.lower_bound(*other.packed, 0.0, cost, value, other.table(), reach)


def _floor_without_departures(station: CrewStation, reach: int, cost: float) -> float:
    """A lower bound on the optimum minus `cost` if no one can ever leave, and otherwise minus infinity.

    Such a queue ends in a row that turns arrivals away, so the bound is the cost rate of the cheapest row.
    """
    terms = station.terms
    if terms.top or terms.abandon:
        return -math.inf
    parts = station.holding + station.wage[0], station.refusal, terms.waiting * np.arange(station.last + 1)
    size = np.abs(parts).sum(0) + abs(station.wage[0]) + abs(cost)
    return float((np.sum(parts, 0) - cost - 8 * EPS * size)[: reach + 1].min())


def _refinements(
    station: CrewStation, found: CrewIterate, ends: ClosedClasses, cost: float
) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
    """Ever better values and corrections, with their residuals on the closed classes and their rounding.

    The first two use the iterate's values. Those are huge in a class whose cost is not the least, so the last
    two solve for new ones.
    """
    rate, closed = working_discount(station, 0), (ends.x, ends.s)

    def residuals(value: Floats, correction: Floats) -> tuple[Floats, Floats]:
        return core.crew.residuals(*station.packed, 0.0, cost, value, correction, *found.rule)

    def corrected(residual: Floats) -> Floats:
        """The values of the residual as a cost rate, less its mean in each class."""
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
        residual, rounding = residuals(value, correction)
        yield value, correction, residual[closed], rounding[closed]
        correction = corrected(residual)
        residual, rounding = residuals(value, correction)
        yield value, correction, residual[closed], rounding[closed]


def _mixing_caveat(station: CrewStation, found: CrewIterate, claim: Claim) -> str:
    """The caveat if the average cost depends on the starting state or settles very slowly, or else "".

    In both cases the relative values are so large that the vanishing discount rate shows in them.
    """
    scale = station.cost_scale(station.last - claim.truncated)
    felt = working_discount(station, 0) * float(np.ptp(found.value))
    if felt <= 1e-12 * scale:
        return ""
    zero, rate = station.table(), VANISHING_DISCOUNT_FOR_OCCUPANCY * station.fastest
    gains, _ = core.crew.residuals(*station.packed, 0.0, 0.0, zero, zero, *found.rule)
    gains *= 1e-100  # so that no value overflows
    _solved(station, rate, found.rule, gains)
    gains *= rate * 1e100
    switching = (abs(station.terms.start) + abs(station.terms.stop)) * station.shape[1]
    slow = SLOW_TO_SETTLE if felt > 1e-6 * scale and np.ptp(found.value) > 2 * switching else ""
    return depends_on_start(float(gains.min()), float(gains.max()), scale, truncated=claim.truncated) or slow
