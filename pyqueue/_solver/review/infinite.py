"""One station of infinite capacity under review, as the truncation driver needs it."""

import math
from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from ..._base.frozen import Floats, Integers
from ..._models.station import ServerControl
from ..crew.base import CrewRun, Truncations, last_needed
from ..crew.iteration import CrewIterate
from ..crew.station import Rule, Terms
from ..policies import extended
from ..solution import Settings, Solution
from ..truncation.driver import Outlook, exact, last_step
from . import limits
from .certificate import certify
from .iteration import evaluate, iterate_policies, iterate_values, with_ties_broken
from .long_run import TRANSIENT, labels, steady, time_shares
from .phases import phases_of
from .problem import ReviewProblem
from .transitions import Store

_LOOK_AHEAD_WORK = (
    1e7  # of the longest truncation in which a step of the costs is looked for; see `limits.work`
)
_SEARCH_WORK = 1e8  # and a later step of a policy that is unstable so far


class InfiniteReview(Truncations):
    """Solves the truncations. Each is certified at once, so that only the latest need keep its tables."""

    _latest: ReviewProblem
    _start: Integers  # for the next truncation: the trusted rows of the latest, before its ties were broken

    def __init__(
        self, model: ServerControl, terms: Terms, settings: Settings, given: Rule | None, store: Store
    ) -> None:
        super().__init__(model, terms, settings, given)
        self._phases = phases = phases_of(model)
        self._store = store
        self._certified: dict[int, Solution] = {}
        arrival = float(model._by_state(self.fewest)[0].max())
        growth = math.ceil(arrival * phases.startup)  # of the queue, during a start-up with no one ready
        self.base += growth
        lengths = [length + growth for length in self.lengths]
        fastest = [arrival + terms.service * terms.top + terms.abandon * last for last in lengths]
        limits.check_work((lengths[1] + 1, self.crews), fastest[1], phases)
        works = [
            limits.work((last + 1) * self.crews, rate, phases)
            for last, rate in zip(lengths, fastest, strict=True)
        ]

        def within(most_work: float) -> list[int]:
            """The truncations that take no more work than this, but at least the first two."""
            return lengths[: max(bisect_right(works, most_work), 2)]

        self.lengths = within(limits.MOST_WORK)
        self.look_ahead = min(self.look_ahead, within(_LOOK_AHEAD_WORK)[-1])
        self.search_rows = min(self.search_rows, within(_SEARCH_WORK)[-1])

    def run(self, last: int, shorter: CrewRun | None) -> CrewRun:
        problem = self._latest = self._problem(last)
        if self.given is not None:
            found = evaluate(problem, extended(self.given.policy, last))
        else:
            start = None if shorter is None else self._start
            found = iterate_policies(problem, exact(self.settings).max_iterations, start)
            self.iterations += found.iterations
            self._start, found = found.policy[: self.trusted(last) + 1], with_ties_broken(problem, found)
        self._certified[last] = certify(problem, found, truncated=True)
        rule = Rule(found.policy, np.ones_like(found.policy))
        return CrewRun(last, found.failure, problem.station, CrewIterate(rule, found.gain, found.value, 1))

    def outlook(self, run: CrewRun, row: int) -> Outlook:
        problem = self._latest
        if self.given is not None:
            return Outlook(*self._reach(problem, run.found.rule.policy))
        seen = run.found.rule.policy[: row + 1]
        final = bool((seen[-1] == problem.terms.top).all())
        return Outlook(*self._reach(problem, extended(seen, run.last)), last_step(seen), final)

    def costs(self, run: CrewRun, last: int) -> Floats:
        if self.discount:
            return run.found.value[: last + 1] + run.found.gain / self.discount
        return np.array(self._certified[run.last].cost)

    def certify(self, run: CrewRun, last: int) -> Solution:
        if self.settings.by_values:
            problem = self._problem(run.last)
            return certify(problem, iterate_values(problem, self.settings, last), truncated=True)
        return self._certified[run.last]._replace(iterations=self.iterations or 1)

    def _problem(self, last: int) -> ReviewProblem:
        return ReviewProblem(self.truncated(last), self._phases, self.discount, self._store)

    def _reach(self, problem: ReviewProblem, policy: Integers) -> tuple[int, str]:
        """The last row that the steady state needs, or why there is none. The last row holds for ever."""
        label = labels(problem, policy)
        crews = np.flatnonzero(label[-1] >= TRANSIENT).astype(np.int32)
        if cause := self.far_end.overload(
            problem.station.arrival, lambda rate: self._flows(rate, policy[-1], crews)
        ):
            return 0, cause
        ends = steady(problem, policy, label)
        return last_needed(time_shares(problem, policy, ends).sum(1) + ends.passing.sum(1)), ""

    def _flows(self, arrival: float, wanted: Integers, crews: Integers) -> Iterator[tuple[float, float]]:
        """The mean rates at which customers join and leave a long queue, in which crew s becomes wanted[s].

        From each of these `crews`, that leads into a cycle of crews. There is a pair of rates for each cycle.
        """
        review, startup, rest = self._phases
        for _ in wanted:  # by then, each is in its cycle
            crews = wanted[crews]
        for first in np.unique(crews).tolist():
            cycle = [first]
            while wanted[cycle[-1]] != first:
                cycle.append(wanted[cycle[-1]])
            ready, crew = np.array(cycle), wanted[cycle]
            calls = (crew > ready) & bool(startup)
            work = np.where(calls, ready * startup + crew * rest, crew * review).sum()
            serving = float(work / np.where(calls, startup + rest, review).sum())
            yield arrival, self.leaving(serving)
