"""The far end of an infinite queue: what lies past a truncation, and whether a rule is stable there."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._backend import core
from ..._frozen import Floats, Integers
from ..._models.schedules import MAX_TRUNCATION, Polynomial, tabulate
from ..._models.station import ServerControl
from .station import Rule, Station, Terms, constant_rule, station_of
from .steady import NEVER, occupy, steady

_NEGLIGIBLE = 1e-18  # the probability of the rows left out


def _degree(formula: object) -> float:
    if not isinstance(formula, Polynomial):
        return math.inf
    return max((k for k, coefficient in enumerate(formula.coefficients) if coefficient), default=0)


class Tail:
    """An infinite queue, as its truncations at any last row."""

    def __init__(self, model: ServerControl, terms: Terms, discount: float) -> None:
        assert callable(model.holding_cost)
        self.model, self.terms, self.discount, self.holding = model, terms, discount, model.holding_cost
        self.crews = len(np.asarray(model.server_cost))
        self.steady_arrivals = _degree(model.arrival_rate) == 0
        self.linear = self.steady_arrivals and _degree(self.holding) <= 1
        # With steady arrivals and a convex polynomial cost, nothing new can happen far out.
        self.regular = (
            self.steady_arrivals
            and isinstance(self.holding, Polynomial)
            and min(self.holding.coefficients[2:], default=0) >= 0
        )

    def truncated(self, last: int) -> Station:
        """Overflow is priced, so that giving up looks no cheaper than it is."""
        station = station_of(self.model, self.terms, last)
        with np.errstate(all="ignore"):
            rate = self._overflow(station)
        station.refusal[-1] = min(rate, station.refusal[-1]) if self.terms.chooses else rate
        return station

    def marginal_cost(self, station: Station) -> float:
        """The cost rate of one more customer who waits in the last row."""
        return float(station.holding[-1] - station.holding[-2]) + self.terms.waiting

    def _overflow(self, station: Station) -> float:
        """One who overflows is never served, or else costs more than any service. If that would be without
        end though the queue's cost stops rising, a full queue pays that of the longest."""
        terms, arrival, marginal = self.terms, float(station.arrival[-1]), self.marginal_cost(station)
        leaving, spare = self.discount + terms.abandon, terms.service * terms.top - arrival
        if not (leaving or self.cost_rises):
            return self.far_costs[1] - float(station.holding[-1]) - terms.waiting * station.last
        price = marginal / leaving if leaving else math.inf
        if spare > 0:
            wages = station.wage[terms.least : terms.top + 1]
            steepest = float(((wages[-1] - wages[:-1]) / np.arange(len(wages) - 1, 0, -1)).max(initial=0))
            price = min(price, 2 * steepest / terms.service + max(marginal, 0) * station.last / spare)
        return arrival * price if price < math.inf else float(station.refusal[-1])

    @cached_property
    def far_costs(self) -> tuple[float, float]:
        """The cost of the longest queue looked at, with its waiting, and that of one half as long."""
        rows = np.array([MAX_TRUNCATION / 2, MAX_TRUNCATION])
        with np.errstate(all="ignore"):
            half, whole = np.asarray(self.holding(rows), float) + self.terms.waiting * rows
        return float(half), float(whole)

    @property
    def cost_rises(self) -> bool:
        return self.far_costs[1] > self.far_costs[0]

    @cached_property
    def _far_arrival(self) -> float:
        """0 if the queue can never get there."""
        arrival = tabulate("arrival_rate", self.model.arrival_rate, MAX_TRUNCATION, is_rate=True)
        return float(arrival[-1]) if arrival.all() else 0.0

    def unseen_growth(self, average_cost: float) -> str:
        """A stable policy is best only if an endless queue costs more, which a function may never show."""
        terms = self.terms
        if self.discount or terms.abandon or terms.waiting > 0 or isinstance(self.holding, Polynomial):
            return ""
        far = self.far_costs[1]
        needed = average_cost - float(np.asarray(self.model.server_cost)[terms.least : terms.top + 1].min())
        if far >= needed or not self.cost_rises:
            return ""
        return (
            f"holding_cost was seen as far as state {MAX_TRUNCATION:,}, where it is {far:.7g} and rising; "
            f"unless it goes on to pass {needed:.7g}, letting the queue grow for ever may cost less"
        )

    def overload_of_largest_crew(self, station: Station) -> str:
        top = self.terms.top
        return self.overload(station, constant_rule(self.crews, top), np.array([top], np.int32))

    def overload(self, station: Station, rule: Rule, crews: Integers) -> str:
        """Why the queue is unstable, or nothing, if the rule's last row holds for ever and a long queue can
        have these crews. Unless arrivals are manageable and not rising, the longest truncation decides."""
        arrival = station.arrival
        if not arrival.all():
            return ""
        cause = self._drift(float(arrival[-1]), MAX_TRUNCATION, rule, crews)
        if self.steady_arrivals or not (cause or arrival[-1] > arrival[len(arrival) // 2]):
            return cause
        return self._drift(self._far_arrival, MAX_TRUNCATION, rule, crews)

    def _drift(self, arrival: float, row: int, rule: Rule, crews: Integers) -> str:
        """Far out the crew is a chain of its own; the queue must fall in each class where that can end."""
        terms, wanted, s = self.terms, rule.policy[-1], np.arange(rule.policy.shape[1], dtype=np.int32)
        ready = np.minimum(wanted, s) if terms.startup else wanted
        up, down = arrival * rule.admit[-1], terms.service * ready + terms.abandon * (row - ready)
        startup = terms.startup * (wanted - ready)
        following = np.array(
            [(ready + 1) * (up + down > 0), (s + 2) * (startup > 0), 0 * s]
        )  # counted from 1
        label, classes = core.crew.classes(following, crews + 1)
        for members in (np.flatnonzero(label == k + 1) for k in range(classes)):
            share = _time_shares(members, ready, up + down, startup)
            admitted, served = float(share @ up[members]), float(share @ down[members])
            if admitted and admitted >= served * (1 - 1e-14):
                return f"customers arrive at rate {admitted:.7g} and leave at rate {served:.7g} at most"
        return ""

    def reach(self, station: Station, rule: Rule) -> tuple[int, str]:
        """The last row that the steady state needs under a rule whose last row holds for ever, or why there
        is none. The row is right only if it is well short of the station's last."""
        closed = rule.closed(station.last)
        label, _ = core.crew.reached(*station.packed, *closed)
        crews = np.flatnonzero((label[-2:] >= 0).any(0)).astype(np.int32)
        if len(crews) and (cause := self.overload(station, rule, crews)):
            return 0, cause
        ends = steady(station, closed, label)
        weight = np.bincount(ends.x, ends.probability, station.last + 1)
        if len(ends.weight) > 1:  # which class it ends in depends on the rows that it visits on the way
            time = station.table(1)
            time[0, 0] = 1
            occupy(station, NEVER * station.fastest, closed, time)
            weight += station.fastest * (time[:, :, 0] * (label == 0)).sum(1)
        beyond = weight[::-1].cumsum()
        return len(beyond) - int(np.searchsorted(beyond, _NEGLIGIBLE)), ""


def _time_shares(members: NDArray[np.intp], ready: Integers, events: Floats, startup: Floats) -> Floats:
    """The steady state of one closed class of crews. With no delay it is a cycle. With one, it rises a
    step at a time, so the flow up from each crew equals the flow down past it."""
    if len(members) == 1:
        return np.ones(1)
    if not startup[members].any():
        share = 1 / events[members]
    else:
        share, falling = np.ones(len(members)), np.zeros(len(ready))
        for k in range(len(members) - 1, 0, -1):
            falling[ready[members[k]] : members[k]] += share[k] * events[members[k]]
            share[k - 1] = falling[members[k - 1]] / startup[members[k - 1]]
    return np.asarray(share / share.sum())
