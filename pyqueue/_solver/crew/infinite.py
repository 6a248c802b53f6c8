"""One station of infinite capacity with its crew in the state, as the truncation driver needs it."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._base.backend import core
from ..._base.frozen import Floats, Integers
from ..solution import Solution
from ..truncation.driver import Outlook, exact, last_step
from ..vanishing import VANISHING_DISCOUNT_FOR_OCCUPANCY
from .base import CrewRun, Truncations, last_needed
from .certificate import Claim, certify
from .iteration import evaluate, iterate_policies, with_ties_broken, working_discount
from .long_run import occupy, steady
from .station import CrewStation, Rule
from .value_iteration import iterate_values


class InfiniteCrew(Truncations):
    """Solves the truncations of a queue whose crew may change at any instant."""

    def run(self, last: int, shorter: CrewRun | None) -> CrewRun:
        station = self.truncated(last)
        if self.given is not None:
            return CrewRun(last, "", station, evaluate(station, self.discount, self.given.closed(last)))
        start = None
        if shorter is not None:
            start = (shorter.found.before_ties or shorter.found.rule).closed(last, self.trusted(shorter.last))
        found = iterate_policies(station, self.discount, exact(self.settings).max_iterations, start)
        self.iterations += found.iterations
        return CrewRun(last, found.failure, station, with_ties_broken(station, self.discount, found))

    def outlook(self, run: CrewRun, row: int) -> Outlook:
        if self.given is not None:
            return Outlook(*self._reach(run.station, self.given))
        rule = run.found.rule.rows(row)
        final = (rule.policy[-1] == self.terms.top).all() or not rule.admit[-1].any()
        return Outlook(*self._reach(run.station, rule), last_step(*rule), bool(final))

    def costs(self, run: CrewRun, last: int) -> Floats:
        gain, value = run.found.gain, run.found.value
        if self.discount:
            return value[: last + 1] + gain / self.discount
        return np.array(gain + working_discount(run.station, 0) * value[0, 0])

    def certify(self, run: CrewRun, last: int) -> Solution:
        if self.settings.by_values:
            return iterate_values(run.station, self.discount, self.settings, last)
        claim = Claim(self.given is None, self.settings.tolerance, truncated=True)
        solution = certify(run.station, self.discount, run.found, claim)
        return solution._replace(iterations=self.iterations or solution.iterations)

    def _flows(self, rule: Rule, crews: Integers, arrival: float) -> Iterator[tuple[float, float]]:
        """The mean rates at which customers join and leave a long queue, under the rule's last row.

        There the crew is a Markov chain of its own. There is a pair of rates for each of its closed classes
        that can be reached from these `crews`.
        """
        terms, wanted, s = self.terms, rule.policy[-1], np.arange(rule.policy.shape[1], dtype=np.int32)
        ready = np.minimum(wanted, s) if terms.startup else wanted
        up, down = arrival * rule.admit[-1], self.leaving(ready)
        startup = terms.startup * (wanted - ready)
        # The crews that can follow each crew, counted from 1: after an arrival or departure, and a start-up.
        following = np.array([(ready + 1) * (up + down > 0), (s + 2) * (startup > 0), 0 * s])
        label, classes = core.crew.classes(following, crews + 1)
        for members in (np.flatnonzero(label == k + 1) for k in range(classes)):
            share = _time_shares(members, ready, up + down, startup)
            yield float(share @ up[members]), float(share @ down[members])

    def _reach(self, station: CrewStation, rule: Rule) -> tuple[int, str]:
        """The last row that the steady state needs, or why there is none. The rule's last row holds for ever.

        The row is right only if it is well short of the station's last.
        """
        closed = rule.closed(station.last)
        label, _ = core.crew.reached(*station.packed, *closed, False)
        crews = np.flatnonzero((label[-2:] >= 0).any(0)).astype(np.int32)
        flows = partial(self._flows, rule, crews)
        if len(crews) and (cause := self.far_end.overload(station.arrival, flows)):
            return 0, cause
        ends = steady(station, closed, label)
        weight = np.bincount(ends.x, ends.probability, station.last + 1).astype(float)
        if len(ends.weight) > 1:  # which class it ends in depends on the rows that it visits on the way
            time = station.table(1)
            time[0, 0] = 1
            occupy(station, VANISHING_DISCOUNT_FOR_OCCUPANCY * station.fastest, closed, time)
            weight += station.fastest * (time[:, :, 0] * (label == 0)).sum(1)
        return last_needed(weight), ""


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
