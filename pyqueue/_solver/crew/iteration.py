"""Policy evaluation and policy iteration on a finite station.

Average cost is solved at a vanishing discount rate, too small to change any digit of the relative values.
That handles policies with several closed classes without a second algorithm.

The first policy comes from smaller stations like the given one. They decide the speed, and never the answer.
"""

import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base import progress
from ..._base.backend import Status, core
from ..._base.frozen import Flags, Floats, Integers
from ..solution import overflow
from ..vanishing import VANISHING_DISCOUNT_NET_OF_GAIN
from .station import STATES_PER_CALL, CrewStation, Rule, too_irregular

_TOO_LARGE = -1  # `status_too_large` of the kernel
_USUAL_ITERATIONS = 24  # after these, each new policy is compared with the earlier ones
_START_ITERATIONS = 200  # the most spent on smaller stations
_SMALL_DISCOUNT = 1e-5  # of the fastest rate; as `small_discount` in fortran/solver/crew/evaluation.f90
_PERTURBATION = 1e-5  # of the wages; its effect on one event must exceed the rounding of a long queue's value
_STRIDE = 4
_FEWEST_CREWS = 32  # that are worth a coarse start
_FEWEST_STATES = 2000  # that are worth a short one


class CrewIterate(NamedTuple):
    """Where an algorithm stopped. The discounted cost is `gain` / discount rate + `value`."""

    rule: Rule
    gain: float
    value: Floats
    iterations: int
    failure: str = ""
    before_ties: Rule | None = None  # the optimal rule, before `with_ties_broken` changed it


def working_discount(station: CrewStation, discount: float) -> float:
    """The discount rate that the kernels use: the model's, or a vanishing one in place of 0."""
    return max(discount, VANISHING_DISCOUNT_NET_OF_GAIN * station.fastest)


def evaluate(station: CrewStation, discount: float, rule: Rule) -> CrewIterate:
    """The gain and the values of a rule."""
    value, rate = station.table(), working_discount(station, discount)
    gain, _, status = core.crew.policy_iteration(*station.packed, rate, 0, 0, True, 0.0, *rule, value)
    _check(status)
    return CrewIterate(rule, gain, value, 1)


def iterate_policies(
    station: CrewStation, discount: float, most: int, start: Rule | None = None
) -> CrewIterate:
    """The optimal rule, in at most `most` iterations from `start`, which is overwritten.

    An action changes only for a saving above rounding, so the start decides among equally good actions.
    `with_ties_broken` makes that choice for the rule that is reported.
    """
    if start is not None:
        return _iterate(station, discount, start, 0, most)
    if discount >= _SMALL_DISCOUNT * station.fastest:
        return _from_smaller(station, discount, most)
    dearer = _perturbed(station)
    rule, spent = _first_rule(dearer, discount, most)
    if spent and (last := _short_last(station)):
        # The rule is the perturbed optimum of the first rows, and its last row holds from there on. If one
        # true step leaves those later rows alone, the whole station needs no perturbed steps.
        policy, admit = rule.policy[last].copy(), rule.admit[last].copy()
        found = _iterate(station, discount, rule, spent, spent + 1, evaluates_last=False)
        if not found.failure:
            return found
        spent += 1
        if (rule.policy[last:] == policy).all() and (rule.admit[last:-1] == admit).all():
            return _iterate(station, discount, rule, spent, most)
    found = _iterate(dearer, discount, rule, spent, most - 1)
    return _iterate(station, discount, found.rule, found.iterations, most)


def with_ties_broken(station: CrewStation, discount: float, found: CrewIterate) -> CrewIterate:
    """The optimum that keeps the crew and admits the arrival wherever that is as good; may overwrite `found`.

    The values hold for the new rule too, and `_perturbed` says why they are better not solved for again. The
    exception is an average cost under a rule that now has a further closed class, as when servers who cost
    nothing are kept for ever. The old values fix those of that class only up to a constant, so the iteration
    goes on from there.
    """
    if found.failure:
        return found
    tie_breaking = *station.packed, working_discount(station, discount), found.gain, found.value
    if discount >= _SMALL_DISCOUNT * station.fastest:  # nothing needs the old rule
        core.crew.break_ties(*tie_breaking, *found.rule)
        return found
    before, rule = found.rule, Rule(found.rule.policy.copy("F"), found.rule.admit.copy("F"))
    core.crew.break_ties(*tie_breaking, *rule)
    found = found._replace(rule=rule, before_ties=before)
    changed = (rule.policy != before.policy) | (rule.admit != before.admit)
    if not changed.any():
        return found._replace(before_ties=None)
    if has_new_class(core.crew.reached(*station.packed, *rule, True)[0], changed):
        again = _iterate(station, discount, rule.rows(station.last), 0, _USUAL_ITERATIONS)
        if not again.failure:
            return found._replace(rule=again.rule, gain=again.gain, value=again.value)
    return found


def has_new_class(label: Integers, changed: Flags) -> bool:
    """Whether there are several closed classes, labelled from 1, and one holds a state that was `changed`."""
    return bool(label.max() > 1 and (label[changed] > 0).any())


def perturbed_optimum(station: CrewStation, discount: float, most: int) -> CrewIterate:
    """The optimum when wages are slightly higher, which is optimal or nearly so at the true wages too."""
    return _from_smaller(_perturbed(station), discount, most)


def _perturbed(station: CrewStation) -> CrewStation:
    """The station with slightly higher wages.

    Round numbers often make serving a customer cost exactly what losing one does. Many policies are then
    optimal, and some keep a server for an astronomical time before letting it go. Unless discounting cuts it
    short, that time multiplies the rounding of the gain, and policy iteration would follow the noise for
    ever. Dearer wages steer it clear of those policies. Refusals are made dearer still.
    """
    refusal = station.refusal * (1 + 2 * _PERTURBATION * station.terms.chooses)
    wage = station.wage * (1 + _PERTURBATION)
    return CrewStation(station.arrival, station.holding, refusal, wage, station.terms)


def _from_smaller(station: CrewStation, discount: float, most: int) -> CrewIterate:
    """Policy iteration from `_first_rule`, whose iterations count too."""
    start, spent = _first_rule(station, discount, most)
    return _iterate(station, discount, start, spent, most)


def _first_rule(station: CrewStation, discount: float, most: int) -> tuple[Rule, int]:
    """A rule to start from, and the iterations spent on it, which are at most half of `most`.

    It is the optimum of a smaller station like this one or, failing that, a rule that keeps the crew within
    a wide band that rises with the number of customers.
    """
    most = min(most // 2, _START_ITERATIONS)
    if most and (short := _shortened(station, discount)) is not None:
        found = _from_smaller(short, discount, most)
        return found.rule.closed(station.last, short.last - 1), found.iterations
    if most and (coarse := _coarsened(station)) is not None:
        found = _from_smaller(coarse, discount, most)
        return _refined(found.rule, station), found.iterations
    terms, (rows, crews) = station.terms, station.shape
    x, s = np.arange(rows, dtype=np.int32), np.arange(crews, dtype=np.int32)[:, None]
    fewest = np.maximum(2 * x // 3, terms.least)
    policy = np.minimum(np.maximum(s, fewest), np.minimum(fewest + terms.top // 2, terms.top)).T
    admit = np.ones_like(policy)
    admit[-1] = 0
    return Rule(policy, admit), 0


def _iterate(
    station: CrewStation, discount: float, rule: Rule, spent: int, most: int, *, evaluates_last: bool = True
) -> CrewIterate:
    """Improve `rule` in place until it is optimal, or the iterations, with those `spent`, come to `most`.

    Only rounding can bring a policy back. Howard's plain steps then take over, and if they cycle too, the
    run ends and the error bound says how good the rule is. A run that reaches `most` has the values of its
    last rule only if it `evaluates_last`.
    """
    value, rate = station.table(), working_discount(station, discount)
    plain, gain, done = False, 0.0, 0
    seen: set[tuple[int, int]] = set()
    per_call = min(_USUAL_ITERATIONS, STATES_PER_CALL // value.size + 1)
    while spent + done < most:
        progress.report(f"policy {spent + done + 1} on {value.size:,} states")
        budget = min(per_call, most - spent - done)
        gain, count, status = core.crew.policy_iteration(
            *station.packed, rate, budget, done, plain, gain, *rule, value
        )
        done += count
        _check(status)
        if status == Status.DONE:
            return CrewIterate(rule, gain, value, spent + done)
        if done >= _USUAL_ITERATIONS:
            per_call, checksum = 1, (zlib.crc32(rule.policy.T.data), zlib.crc32(rule.admit.T.data))
            if checksum in seen and plain:
                return evaluate(station, discount, rule)._replace(iterations=spent + done)
            if checksum in seen:
                plain, seen = True, set()
            seen.add(checksum)
    failure = f"policy iteration reached its cap of {most:,} iterations"
    if not evaluates_last:
        return CrewIterate(rule, gain, value, spent + done, failure)
    return evaluate(station, discount, rule)._replace(iterations=spent + done, failure=failure)


def _check(status: int) -> None:
    if status == _TOO_LARGE:
        raise too_irregular()
    if status == Status.OVERFLOW:
        raise overflow()


def _short_last(station: CrewStation) -> int:
    """The row by which most policies have taken all their steps, or 0 if stopping there saves little."""
    per_server = 3 if station.terms.startup else 2.5  # a delay puts the last steps further out
    last = int(per_server * station.terms.top) + 8
    return last if station.last >= 2 * last and station.last * station.shape[1] >= _FEWEST_STATES else 0


def _shortened(station: CrewStation, discount: float) -> CrewStation | None:
    """The station up to `_short_last`, if there is such a row."""
    if not (last := _short_last(station)):
        return None
    arrival, holding, refusal = station.packed[0][: last + 1].T
    short = CrewStation(arrival, holding, refusal, station.wage, station.terms)
    short.charge_overflow(discount)
    return short


def _coarsened(station: CrewStation) -> CrewStation | None:
    """The station whose customers and servers come in groups of _STRIDE, or None if it is small already."""
    terms, (rows, crews) = station.terms, station.shape
    if min(terms.top - terms.least, rows) < _FEWEST_CREWS:
        return None
    x, s = _kept(rows), _kept(crews)
    grouped = terms._replace(
        waiting=terms.waiting * _STRIDE,
        start=terms.start * _STRIDE,
        stop=terms.stop * _STRIDE,
        least=-(-terms.least // _STRIDE),
        top=len(s) - 1,
        base=terms.base // _STRIDE,
    )
    return CrewStation(
        station.arrival[x] / _STRIDE, station.holding[x], station.refusal[x], station.wage[s], grouped
    )


def _refined(coarse: Rule, station: CrewStation) -> Rule:
    """The rule in which each state does as the nearest state of the coarsened station does."""
    rows, crews = station.shape
    x, s = ((np.arange(count) + _STRIDE // 2) // _STRIDE for count in station.shape)
    keeps = coarse.policy == np.arange(coarse.policy.shape[1])
    wanted = np.where(keeps, -1, _kept(crews)[coarse.policy]).astype(np.int32).T[s][:, x]
    own = np.maximum(np.arange(crews, dtype=np.int32), station.terms.least)[:, None]
    admit = coarse.admit.T[s][:, np.minimum(x, len(keeps) - 2)]
    return Rule(np.where(wanted < 0, own, wanted).T, admit.T).closed(rows - 1)


def _kept(count: int) -> NDArray[np.intp]:
    """Every _STRIDE-th index below `count`, and the last."""
    return np.minimum(np.arange(0, count + _STRIDE - 1, _STRIDE), count - 1)
