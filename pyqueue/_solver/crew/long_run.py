"""The long-run figures of a rule, from the time that it spends in each state before the decision."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import InputError
from ..._base.frozen import Floats, Integers
from ..solution import LongRun, Means, steady_state
from ..traffic import Traffic
from .station import CrewStation, Rule
from .steady import ClosedClasses

_UNMIXED = (
    "the steady state could not be certified: the policy can stay in each of two sets of states for "
    "longer than double precision can express"
)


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
        unknown = Means._make([math.nan] * len(Means._fields))
        return LongRun(math.nan, steady_state(np.full(station.shape, math.nan), unknown), _UNMIXED)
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
    return LongRun(cost, steady_state(np.asarray(after, float), means))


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
