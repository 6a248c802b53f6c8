"""What the two kinds whose state holds the servers ready have in common.

The crew of `CrewKind` may change at any instant, and that of `ReviewKind` only at reviews. Both have the
states (x, s), the same fixed crews, and the same truncations of an infinite queue.
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._base.frozen import Floats
from ..._models.schedules import MAX_TRUNCATION
from ..._models.station import ServerControl
from .. import sizing
from ..kind import Kind
from ..solution import EPS, LongRun, Search, Settings, Solution, with_digits_checked
from ..traffic import Traffic
from ..truncation.driver import FEWEST_REPORTED, UNCHANGED, InfiniteQueue, doubling
from ..truncation.far_end import NEGLIGIBLE, FarEnd, degree
from .fixed import HeldCrew
from .iteration import CrewIterate
from .station import MAX_STATES, CrewStation, Rule, Terms, check_size, checked_rule, station_of, terms_of

_MOST_STATES = MAX_STATES // 2  # of one truncation; the shorter ones are kept too
_SEARCH_STATES = 2**21  # how far a later step is looked for, while the optimum so far is unstable
_FIRST_MARGIN = 256


class CrewInState(Kind):
    """Solves a `ServerControl` on the states (x, s). A subclass supplies the methods for a changing crew."""

    def __init__(self, model: ServerControl) -> None:
        self.model, self.terms = model, terms_of(model)

    @cached_property
    def held(self) -> HeldCrew:
        """The solver of fixed crews."""
        return HeldCrew(self.model)

    @abstractmethod
    def solve_finite(self, station: CrewStation, settings: Settings, given: Rule | None) -> Solution:
        """Optimise a station of finite capacity, or evaluate a `given` rule on it."""

    @abstractmethod
    def truncations(self, terms: Terms, settings: Settings, given: Rule | None) -> "Truncations":
        """The same problem at infinite capacity."""

    @abstractmethod
    def changing_long_run(self, solution: Solution) -> LongRun:
        """`long_run`, for a crew that is not fixed."""

    @abstractmethod
    def changing_traffic(self, solution: Solution) -> Traffic:
        """`traffic`, for a crew that is not fixed."""

    @abstractmethod
    def discounted_starts(self, solution: Solution) -> float:
        """`starts`, for a model with a discount rate."""

    def optimise(self, settings: Settings) -> Solution:
        return self.solve(self.terms, settings, None, shows_admit=self.terms.chooses)

    def evaluate(self, policy: Any, admit: Any) -> Solution:
        self.check_size()
        rule = checked_rule(policy, admit, self.model.capacity, self.terms)
        least_at_length = int(rule.policy[-1].min())  # the crew that a long queue can count on
        terms = self.terms._replace(top=least_at_length, chooses=False)
        return self.solve(terms, Settings(), rule, shows_admit=admit is not None or self.terms.chooses)

    def best_crew(self) -> Search:
        return sizing.best_crew(self.model, self.fixed_crew, fortran=True)

    def long_run(self, solution: Solution) -> LongRun:
        if solution.crew is not None:
            return self.held.long_run(solution)
        return self.changing_long_run(solution).with_availability(self.model)

    def traffic(self, solution: Solution) -> Traffic:
        return self.changing_traffic(solution) if solution.crew is None else self.held.traffic(solution)

    def starts(self, solution: Solution) -> float:
        if solution.no_steady_state:
            return math.nan
        if self.model.discount_rate:
            return self.discounted_starts(solution)
        return self.long_run(solution).steady_state.starts

    def check_size(self) -> None:
        """Refuse a model that is past the limits of this kind."""
        if self.model.capacity < math.inf:
            check_size("capacity and max_servers", int(self.model.capacity) + 1, self.terms.top + 1)

    def solve(self, terms: Terms, settings: Settings, given: Rule | None, *, shows_admit: bool) -> Solution:
        """Optimise within `terms`, or evaluate a `given` rule."""
        model = self.model
        self.check_size()
        if model.capacity == math.inf:
            solution = self.truncations(terms, settings, given).solve()
        else:
            solution = self.solve_finite(station_of(model, terms, int(model.capacity)), settings, given)
        if not settings.by_values:
            last = len(solution.policy) - 1
            solution = with_digits_checked(solution, lambda: station_of(model, terms, last).cost_scale(last))
        return solution if shows_admit else solution._replace(admit=None)


class CrewRun(NamedTuple):
    """One truncation, solved."""

    last: int
    failure: str
    station: CrewStation
    found: CrewIterate


class Truncations(InfiniteQueue[CrewRun]):
    """Lays out and compares the truncations of an infinite queue. A subclass solves them.

    It optimises, or evaluates a `given` rule whose last row holds from there on. Each row has a state for
    every crew, so only the margin past `base`, the rows that must be reported, doubles.
    """

    def __init__(self, model: ServerControl, terms: Terms, settings: Settings, given: Rule | None) -> None:
        self.model, self.terms, self.settings, self.given = model, terms, settings, given
        self.far_end, self.discount = FarEnd(model, terms.waiting, terms.abandon), model.discount_rate
        wages, rows = np.asarray(model.server_cost), 0 if given is None else len(given.policy)
        self.crews, self.iterations = len(wages), 0
        self.fewest = max(FEWEST_REPORTED, terms.top + 1, rows)
        self.base = self.fewest - FEWEST_REPORTED
        key = "policy" if rows == self.fewest else "max_servers"
        check_size(key, self.base + 2 * _FIRST_MARGIN + 1, self.crews, _MOST_STATES)
        most = min(self.base + MAX_TRUNCATION, _MOST_STATES // self.crews - 1)
        self.lengths = doubling(self.base, _FIRST_MARGIN, most)
        self.search_rows = _SEARCH_STATES // self.crews
        self.chooses_crew = given is None and terms.least < terms.top
        self.chooses_admission = given is None and terms.chooses
        self.least_wage = float(wages[terms.least : terms.top + 1].min(initial=np.inf))

    def truncated(self, last: int) -> CrewStation:
        """Rows 0 to `last`. Overflow has a penalty, so that not serving looks no cheaper than it is."""
        station = station_of(self.model, self.terms, last)
        with np.errstate(all="ignore"):
            if self.discount or self.terms.abandon or self.far_end.cost_rises:
                station.charge_overflow(self.discount)
            else:
                # A customer who is never served would cost without limit, though the queue's cost rate stops
                # rising. So the last row is given the cost rate of a very long queue instead.
                rate = self.far_end.far_costs[1] - float(station.holding[-1]) - self.terms.waiting * last
                station.refusal[-1] = min(rate, station.refusal[-1]) if self.terms.chooses else rate
        return station

    def trusted(self, last: int) -> int:
        """The last row of a truncation's policy that starts the next one: all but a quarter of its margin."""
        return last - (last - self.base) // 4

    def leaving(self, serving: Any) -> Any:
        """The rate at which customers leave a queue of MAX_TRUNCATION with so many in service."""
        return self.terms.service * serving + self.terms.abandon * (MAX_TRUNCATION - serving)

    def overload(self) -> str:
        if self.given is not None or self.chooses_admission:
            return ""
        arrival = self.model._by_state(self.lengths[0])[0]
        return self.far_end.overload(arrival, lambda rate: [(rate, self.leaving(self.terms.top))])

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

    def may_recover(self, run: CrewRun, settled: int) -> bool:
        """With a linear cost it cannot, once a customer adds as much as one who is never served."""
        far_end = self.far_end
        if not (far_end.steady_arrivals and degree(far_end.holding) <= 1) or settled < 1:
            return True
        added = run.found.value[settled] - run.found.value[settled - 1]
        marginal = float(run.station.holding[-1] - run.station.holding[-2]) + far_end.waiting_cost
        never_served = marginal / (self.discount + far_end.abandon_rate)
        return not np.allclose(added, never_served, rtol=1e-9, atol=0)


def last_needed(weight: Floats) -> int:
    """The first row from which on the rows' probabilities are negligible in all."""
    beyond = weight[::-1].cumsum()
    return len(beyond) - int(np.searchsorted(beyond, NEGLIGIBLE))
