"""The steady state that an empty start reaches under any rule, and the long-run figures that follow from it.

The closed classes come from the graph alone. Within them, the distribution is the share of discounted time
at a vanishing discount rate. That share is wrong only if the chain takes some 1e190 events to mix. So it is
found from two starts, a single state and an even spread over each class, and is certified if they agree.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base import progress
from ..._base.backend import core
from ..._base.errors import InputError
from ..._base.frozen import Floats, Integers
from ..solution import LongRun, Means, steady_state, uncertified
from ..traffic import Traffic
from ..vanishing import VANISHING_DISCOUNT_FOR_OCCUPANCY
from .station import CrewStation, Rule, too_irregular

_AGREEMENT = 1e-10  # in total probability
_UNMIXED = (
    "the steady state could not be certified: the policy can stay in each of two sets of states for "
    "longer than double precision can express"
)


class ClosedClasses(NamedTuple):
    """The states, before the decision, of the closed classes that an empty start can reach."""

    x: Integers
    s: Integers
    group: Integers  # the class of each, from 0
    within: Floats  # its probability, given its class
    weight: Floats  # the probability of ending in each class
    certified: bool  # whether the two starts agreed

    @property
    def probability(self) -> Floats:
        """The long-run probability of each state."""
        return self.within * self.weight[self.group]

    def sums(self, values: Floats) -> Floats:
        """The sum of the states' values in each class."""
        return _sums(self.group, values, len(self.weight))


def _sums(group: Integers, values: Floats, classes: int) -> Floats:
    return values.sum(keepdims=True) if classes == 1 else np.bincount(group, values, classes).astype(float)


def occupy(station: CrewStation, discount: float, rule: Rule, share: Floats) -> None:
    """Replace each starting distribution, `share[:, :, k]`, by the discounted time spent in each state."""
    if not core.crew.occupation(*station.packed, discount, *rule, share):
        raise too_irregular()


def steady(station: CrewStation, rule: Rule, label: Integers | None = None) -> ClosedClasses:
    """The closed classes and their probabilities. `label` is the result of the kernel `reached`, if known."""
    progress.report("the steady state")
    if label is None:
        label, _ = core.crew.reached(*station.packed, *rule, False)
    labels = label.ravel("F")
    closed = np.flatnonzero(labels > 0)
    group = labels[closed] - 1
    sizes = np.bincount(group)
    classes, discount = len(sizes), VANISHING_DISCOUNT_FOR_OCCUPANCY * station.fastest
    share = station.table(2)
    from_one, from_all = share.reshape((-1, 2), order="F").T
    # The empty start gives each class its weight. If there is only one class, any of its states will do.
    from_one[closed[0] if classes == 1 else 0] = 1
    from_all[closed] = 1 / sizes[group]
    occupy(station, discount, rule, share)
    found, within = from_one[closed] * discount, from_all[closed] * discount
    within /= _sums(group, within, classes)[group]
    weight = _sums(group, found, classes)
    absorbed = float(weight.sum())  # below 1 if the chain is slow to reach any closed class
    differs = float(np.abs(found - within * weight[group]).sum())
    certified = absorbed > 1 - _AGREEMENT and differs < _AGREEMENT
    weight = weight / absorbed if absorbed else np.full(classes, 1 / classes)
    s, x = np.divmod(closed.astype(np.int32), np.int32(station.last + 1))
    return ClosedClasses(x, s, group, within, weight, certified)


class Decisions(NamedTuple):
    """What a rule decides in each of some states, and the rates of the events that follow."""

    wanted: Integers
    ready: Integers
    busy: Integers
    admit: Integers
    up: Floats
    down: Floats
    startup: Floats


def decisions(station: CrewStation, rule: Rule, x: NDArray[Any], s: NDArray[Any]) -> Decisions:
    """The decisions in the states (x, s)."""
    terms, wanted, admit = station.terms, rule.policy[x, s], rule.admit[x, s]
    ready = np.minimum(wanted, s) if terms.startup else wanted
    busy = np.minimum(x, ready)
    down = terms.service * (busy + terms.base * (x > 0)) + terms.abandon * (x - busy)
    return Decisions(
        wanted, ready, busy, admit, station.arrival[x] * admit, down, terms.startup * (wanted - ready)
    )


def _starting(move: Decisions, s: NDArray[Any]) -> Floats:
    """The rate at which servers come ready in each state.

    With no delay they do so once in each visit, and visits come at the rate at which the state is left.
    """
    rate: Floats = move.startup + np.maximum(move.ready - s, 0) * (move.up + move.down)
    return rate


def class_costs(station: CrewStation, rule: Rule, steady: ClosedClasses) -> Floats:
    """The average cost of each closed class, in which every server who starts also stops."""
    terms, x, move = station.terms, steady.x, decisions(station, rule, steady.x, steady.s)
    cost = station.holding[x] + station.wage[move.wanted] + station.refusal[x] * (1 - move.admit)
    cost += terms.waiting * (x - move.busy) + (terms.start + terms.stop) * _starting(move, steady.s)
    return steady.sums(cost * steady.within)


def long_run(station: CrewStation, rule: Rule, steady: ClosedClasses) -> LongRun:
    """The average cost and the steady state, whose `probabilities` are of the states after the decision."""
    if not steady.certified:
        return uncertified(station.shape, _UNMIXED)
    x, s, p = steady.x, steady.s, steady.probability
    move = decisions(station, rule, x, s)
    behind, ahead = np.maximum(x - 1, 0), np.minimum(x + 1, station.last)
    on_arrival = rule.policy[ahead, move.ready]
    changing = move.up * (on_arrival != move.wanted)
    changing += move.down * (rule.policy[behind, move.ready] != move.wanted)
    if station.terms.startup:
        changing += move.startup * (rule.policy[x, np.minimum(s + 1, move.wanted)] != move.wanted)
        on_arrival = np.minimum(on_arrival, move.ready)

    def mean(values: NDArray[Any]) -> float:
        return float((p * values).sum())

    base = station.terms.base
    in_queue, busy, admitted = mean(x - move.busy), base + mean(move.busy), mean(move.up)
    means = Means(
        in_system=base + mean(x),
        in_queue=in_queue,
        busy=busy,
        paid=base + mean(move.wanted),
        admitted=admitted,
        lost=mean(station.arrival[x] * (1 - move.admit)),
        delayed=mean(move.up * (on_arrival <= x)),
        abandoned=station.terms.abandon * in_queue,
        served=station.terms.service * busy if station.terms.abandon else admitted,
        crew_changes=mean(changing),
        starts=mean(_starting(move, s)),
    )
    rows, crews = station.shape
    after = np.bincount(x * crews + move.ready, p, rows * crews).reshape(station.shape)
    cost = float(class_costs(station, rule, steady) @ steady.weight)
    return LongRun(cost, steady_state(np.asarray(after, float), means), wages=mean(station.wage[move.wanted]))


def traffic(station: CrewStation, rule: Rule, steady: ClosedClasses) -> Traffic:
    """The steady state and the rates, laid out for the waiting times."""
    if not steady.certified:
        raise InputError(_UNMIXED)
    terms, (x, s) = station.terms, np.indices(station.shape, np.int32, sparse=True)
    probability = np.zeros(station.shape)
    probability[steady.x, steady.s] = steady.probability
    ready = np.minimum(rule.policy, s) if terms.startup else rule.policy
    busy = np.minimum(x, ready)
    return Traffic(
        probability=probability,
        arrival=station.arrival,
        admit=rule.admit.astype(bool),
        column=ready,
        busy=busy,
        service=terms.service * (busy + terms.base * (x > 0)),
        startup=terms.startup * (rule.policy - ready).astype(float),
        abandon_rate=terms.abandon,
    )
