"""One station of infinite capacity with its crew in the state, as the truncation driver needs it."""

from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats
from ..._models.schedules import MAX_TRUNCATION
from ..solution import EPS, Settings, Solution
from ..truncation.driver import FEWEST_REPORTED, UNCHANGED, InfiniteQueue, Outlook, doubling, exact, last_step
from ..truncation.far_end import degree
from .certificate import Claim, certify
from .iteration import CrewIterate, evaluate, iterate_policies, working_discount
from .station import MAX_STATES, CrewStation, Rule, check_size
from .tail import Tail
from .values import iterate_values

_MOST_STATES = MAX_STATES // 2  # of one truncation; the shorter ones are kept too
_SEARCH_STATES = 2**21  # how far a later step is looked for, while the optimum so far is unstable
_FIRST_MARGIN = 256


class CrewRun(NamedTuple):
    """One truncation, solved."""

    last: int
    failure: str
    station: CrewStation
    found: CrewIterate


class InfiniteCrew(InfiniteQueue[CrewRun]):
    """Optimises, or evaluates a `given` rule whose last row holds from there on.

    Each row has a state for every crew, so only the margin past the rows that must be reported doubles.
    """

    def __init__(self, tail: Tail, settings: Settings, given: Rule | None) -> None:
        self._tail, self._settings, self._given, self._iterations = tail, settings, given, 0
        terms, rows = tail.terms, 0 if given is None else len(given.policy)
        self.far_end, self.discount = tail, tail.discount
        self.fewest = max(FEWEST_REPORTED, terms.top + 1, rows)
        self._base = self.fewest - FEWEST_REPORTED
        key = "policy" if rows == self.fewest else "max_servers"
        check_size(key, self._base + 2 * _FIRST_MARGIN + 1, tail.crews, _MOST_STATES)
        most = min(self._base + MAX_TRUNCATION, _MOST_STATES // tail.crews - 1)
        self.lengths = doubling(self._base, _FIRST_MARGIN, most)
        self.search_rows = _SEARCH_STATES // tail.crews
        self.chooses_crew = given is None and terms.least < terms.top
        self.chooses_admission = given is None and terms.chooses
        self.least_wage = float(
            np.asarray(tail.model.server_cost)[terms.least : terms.top + 1].min(initial=np.inf)
        )

    def overload(self) -> str:
        if self._given is not None or self.chooses_admission:
            return ""
        return self._tail.overload_of_largest_crew(self.lengths[0])

    def run(self, last: int, shorter: CrewRun | None) -> CrewRun:
        """The start is the shorter truncation's policy, without the last quarter of its margin."""
        station = self._tail.truncated(last)
        if self._given is not None:
            return CrewRun(last, "", station, evaluate(station, self.discount, self._given.closed(last)))
        start = None
        if shorter is not None:
            start = shorter.found.rule.closed(last, shorter.last - (shorter.last - self._base) // 4)
        found = iterate_policies(station, self.discount, exact(self._settings).max_iterations, start)
        self._iterations += found.iterations
        return CrewRun(last, found.failure, station, found)

    def agreement(self, short: CrewRun, long: CrewRun) -> int:
        """The last row up to which two truncations have the same values or, undiscounted, differences."""
        near, far = short.found.value[: short.last], long.found.value[: short.last]
        if self.discount:
            offset = long.found.gain / self.discount
            change = (near - far) + (short.found.gain - long.found.gain) / self.discount
            allowed = UNCHANGED * np.maximum.accumulate(np.abs(far + offset).max(1) + abs(offset))[:, None]
        else:
            change = np.diff(near - far, axis=0)
            allowed = UNCHANGED * np.maximum.accumulate(np.abs(far[1:] - far[0, 0]))
            allowed += 64 * EPS * (np.abs(near[1:]) + np.abs(far[1:]))
        return int(np.append((np.abs(change) <= allowed).all(1), False).argmin()) - 1

    def outlook(self, run: CrewRun, row: int) -> Outlook:
        if self._given is not None:
            return Outlook(*self._tail.reach(run.station, self._given))
        rule = run.found.rule.rows(row)
        final = (rule.policy[-1] == self._tail.terms.top).all() or not rule.admit[-1].any()
        return Outlook(*self._tail.reach(run.station, rule), last_step(*rule), bool(final))

    def may_recover(self, run: CrewRun, settled: int) -> bool:
        """With a linear cost it cannot, once a customer adds as much as one who is never served."""
        tail = self._tail
        if not (tail.steady_arrivals and degree(tail.holding) <= 1) or settled < 1:
            return True
        added = run.found.value[settled] - run.found.value[settled - 1]
        marginal = float(run.station.holding[-1] - run.station.holding[-2]) + tail.waiting_cost
        never_served = marginal / (self.discount + tail.abandon_rate)
        return not np.allclose(added, never_served, rtol=1e-9, atol=0)

    def costs(self, run: CrewRun, last: int) -> Floats:
        gain, value = run.found.gain, run.found.value
        if self.discount:
            return value[: last + 1] + gain / self.discount
        return np.array(gain + working_discount(run.station, 0) * value[0, 0])

    def certify(self, run: CrewRun, last: int) -> Solution:
        if self._settings.by_values:
            return iterate_values(run.station, self.discount, self._settings, last)
        claim = Claim(self._given is None, self._settings.tolerance, truncated=True)
        solution = certify(run.station, self.discount, run.found, claim)
        return solution._replace(iterations=self._iterations or solution.iterations)
