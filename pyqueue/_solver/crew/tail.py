"""The truncations of an infinite queue with its crew in the state, and whether a rule is stable past them."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._base.backend import core
from ..._base.frozen import Floats, Integers
from ..._models.schedules import MAX_TRUNCATION
from ..._models.station import ServerControl
from ..truncation.far_end import NEGLIGIBLE, FarEnd
from ..vanishing import VANISHING_DISCOUNT_FOR_OCCUPANCY
from .station import CrewStation, Rule, Terms, constant_rule, station_of
from .steady import occupy, steady


class Tail(FarEnd):
    """An infinite queue with its crew in the state, which can be truncated at any row."""

    def __init__(self, model: ServerControl, terms: Terms, discount: float) -> None:
        super().__init__(model, terms.waiting, terms.abandon)
        self.model, self.terms, self.discount = model, terms, discount
        self.crews = len(np.asarray(model.server_cost))

    def truncated(self, last: int) -> CrewStation:
        """Rows 0 to `last`. Overflow has a penalty, so that not serving looks no cheaper than it is."""
        station = station_of(self.model, self.terms, last)
        with np.errstate(all="ignore"):
            if self.discount or self.abandon_rate or self.cost_rises:
                station.charge_overflow(self.discount)
            else:
                # A customer who is never served would cost without limit, though the queue's cost rate stops
                # rising. So the last row is given the cost rate of a very long queue instead.
                rate = self.far_costs[1] - float(station.holding[-1]) - self.waiting_cost * last
                station.refusal[-1] = min(rate, station.refusal[-1]) if self.terms.chooses else rate
        return station

    def overload_of_largest_crew(self, last: int) -> str:
        """Why a long queue does not fall even with the largest crew, or "" if it does."""
        rule, crews = constant_rule(self.crews, self.terms.top), np.array([self.terms.top], np.int32)
        return self.overload(self.model._by_state(last)[0], partial(self._flows, rule, crews))

    def _flows(self, rule: Rule, crews: Integers, arrival: float) -> Iterator[tuple[float, float]]:
        """The mean rates at which customers join and leave a long queue, under the rule's last row.

        There the crew is a Markov chain of its own. There is a pair of rates for each of its closed classes
        that can be reached from these `crews`.
        """
        terms, wanted, s = self.terms, rule.policy[-1], np.arange(rule.policy.shape[1], dtype=np.int32)
        ready = np.minimum(wanted, s) if terms.startup else wanted
        up, down = arrival * rule.admit[-1], terms.service * ready + terms.abandon * (MAX_TRUNCATION - ready)
        startup = terms.startup * (wanted - ready)
        # The crews that can follow each crew, counted from 1: after an arrival or departure, and a start-up.
        following = np.array([(ready + 1) * (up + down > 0), (s + 2) * (startup > 0), 0 * s])
        label, classes = core.crew.classes(following, crews + 1)
        for members in (np.flatnonzero(label == k + 1) for k in range(classes)):
            share = _time_shares(members, ready, up + down, startup)
            yield float(share @ up[members]), float(share @ down[members])

    def reach(self, station: CrewStation, rule: Rule) -> tuple[int, str]:
        """The last row that the steady state needs, or why there is none. The rule's last row holds for ever.

        The row is right only if it is well short of the station's last.
        """
        closed = rule.closed(station.last)
        label, _ = core.crew.reached(*station.packed, *closed)
        crews = np.flatnonzero((label[-2:] >= 0).any(0)).astype(np.int32)
        flows = partial(self._flows, rule, crews)
        if len(crews) and (cause := self.overload(station.arrival, flows)):
            return 0, cause
        ends = steady(station, closed, label)
        weight = np.bincount(ends.x, ends.probability, station.last + 1)
        if len(ends.weight) > 1:  # which class it ends in depends on the rows that it visits on the way
            time = station.table(1)
            time[0, 0] = 1
            occupy(station, VANISHING_DISCOUNT_FOR_OCCUPANCY * station.fastest, closed, time)
            weight += station.fastest * (time[:, :, 0] * (label == 0)).sum(1)
        beyond = weight[::-1].cumsum()
        return len(beyond) - int(np.searchsorted(beyond, NEGLIGIBLE)), ""


def _time_shares(members: NDArray[np.intp], ready: Integers, events: Floats, startup: Floats) -> Floats:
    """The steady state of one closed class of crews.

    With no start-up delay the class is a cycle. With one, the crew rises a step at a time, so the flow up
    from each crew equals the flow down past it.
    """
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
