"""What each fixed crew of one station reaches and costs, and which admission limit it should have.

A crew's cost is its pay, which is known in advance, plus the cost of its queue, which needs a solve. Under
the admission limit L, arrivals are let in while fewer than L customers are present. A `limit` of None means
the crew's cheapest admission rule, which lets everyone in unless the model has `admission_control`.
`demands` are the targets to be met, by name.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._base import progress
from ..._base.frozen import Flags, Floats
from ..._models import schedules
from ..._models.one_station import MAX_CAPACITY
from ..._models.station import ServerControl
from .. import service
from ..service import Reached
from ..solution import Solution, TooLong, Unstable
from ..station.attempt import NoCost, attempt
from ..station.infinite import MOST_REPORTED
from ..station.servers import Servers
from ..truncation.far_end import LOOK_AHEAD, is_too_long, no_average_cost
from . import erlang
from .limits import costs_by_limit, screen_limits
from .monotone import Monotonicity, starts_late

_EVERYONE = MAX_CAPACITY  # the limit that lets in all who fit
_TIE = 1e-12  # the relative difference up to which two limits cost the same
_MOST_LATE_STARTS = 32  # the limits compared where each needs a solve with the start-up delay


class CrewChoice(NamedTuple):
    """A crew with its admission rule."""

    crew: int
    limit: int | None  # the first state that turns arrivals away; None for the crew's cheapest rule
    met: bool  # whether it has a cost and meets the targets asked about
    proved: bool = True  # False if a size limit may hide a better choice for this crew


class FixedCrews:
    """The fixed crews of one model. Only a few numbers are kept for each crew, and the last few solutions.

    `fixed_crew` is that of the model's own kind; it takes a crew, and perhaps an admission rule.
    """

    def __init__(self, model: ServerControl, fixed_crew: Callable[..., Solution], fortran: bool) -> None:
        self.model, self._fixed_crew, self.fortran = model, fixed_crew, fortran
        self.monotone = monotone = Monotonicity(model)
        self.load = monotone.peak_arrival / model.service_rate
        # Whether arrivals come at a constant rate and none is turned away, as in Erlang's delay model.
        self.all_may_wait = monotone.steady_arrivals and self.load > 0 and not monotone.loses
        # `servers` solves the model without pay, and `_costless` with no costs, for its steady state alone.
        free = schedules.Polynomial((0.0,))
        self.servers = Servers(model._with(server_cost=free, start_cost=None, stop_cost=None), fortran)
        no_costs = dict.fromkeys(("waiting_cost", "abandonment_cost", "lost_customer_cost"), 0.0)
        self._costless = Servers(self.servers.model._with(**no_costs, holding_cost=free), fortran)
        # Searches come back to a crew often. Figures are small and are all kept; solutions are not.
        self.unpaid, self.reached = lru_cache(8)(self._unpaid), cache(self._reached)

    def solution(self, crew: int, limit: int | None) -> Solution:
        """The crew's whole solution, with its pay."""
        return self._fixed_crew(crew) if limit is None else self._fixed_crew(crew, self._admit(crew, limit))

    def pay(self, most: int) -> Floats:
        """The wages and the one start of each crew up to `most`, discounted."""
        model = self.model
        wages, discount = model._wages(most), model.discount_rate
        if not discount:
            return wages
        delay = discount * (model.startup_time or 0)  # fixed with reviews, and otherwise exponential
        start = (model.start_cost or 0) * (math.exp(-delay) if model.review_time else 1 / (1 + delay))
        with np.errstate(all="ignore"):
            return wages / discount + start * np.arange(most + 1)

    def cost(self, crew: int, limit: int | None, pay: float) -> float:
        """The crew's whole cost, given its `pay`; infinite if it is unstable or cannot be solved."""
        if starts_late(self.model):  # the queue grows during the start-up, so the whole model must be solved
            found, pay = attempt(lambda: self.solution(crew, limit)), 0
        else:
            found = self.unpaid(crew, limit)
        return found.cost + pay if isinstance(found, Solution) else math.inf

    def cost_is_unknown(self, crew: int, limit: int | None) -> bool:
        """Whether the crew's solve was past a size limit, or did not converge."""
        found = self.unpaid(crew, limit)
        return bool(found.failure) if isinstance(found, Solution) else isinstance(found, TooLong)

    def queue_cost_floor(self, crew: int) -> float:
        """A lower bound on the cost apart from pay of this crew and all smaller ones, under any rule."""
        if not self.monotone.queue_cost_falls:
            return -math.inf
        found = self.unpaid(crew, None)
        if isinstance(found, Solution):
            return -math.inf if found.failure else found.cost
        if self.model.admission_control:  # some limit makes any crew stable
            return -math.inf
        if isinstance(found, TooLong):  # the queue costs less if its far end is cut off free of charge
            cut = self.servers.model._with(capacity=MOST_REPORTED, lost_customer_cost=0.0)
            found = attempt(lambda: Servers(cut, self.fortran).fixed_crew(crew))
        if isinstance(found, Solution):
            return found.cost
        return math.inf if isinstance(found, Unstable) else -math.inf

    def choice(self, crew: int, demands: Mapping[str, float]) -> CrewChoice:
        """The crew's cheapest admission rule that meets the demands or, if none does, the nearest limit."""
        if self._meets(crew, None, demands):
            return CrewChoice(crew, None, True)
        if not self.model.admission_control:
            unknown = not (demands and self.reached(crew, None)) and self.size_limit(crew) is not None
            return CrewChoice(crew, None, False, proved=not unknown)
        if demands and not crew:  # no limit can help a crew that serves no one
            return CrewChoice(crew, 0, False)
        return self._best_limit(crew, demands)

    def rule(self, crew: int) -> int | None:
        """The admission limit to report for a crew.

        It is None unless the crew needs a limit to meet the targets, or to be stable.
        """
        choice = self.choice(crew, self.model.targets.demands)
        return choice.limit if choice.met or not self.reached(crew, None) else None

    def size_limit(self, crew: int) -> TooLong | None:
        """The error that names a size limit, if one hides this crew's steady state."""
        found = self.unpaid(crew, None)
        if isinstance(found, Solution) and is_too_long(found.no_steady_state):
            found = no_average_cost(found.no_steady_state)
        return found if isinstance(found, TooLong) else None

    def _admit(self, crew: int, limit: int) -> Flags:
        """The limit as a flag for each state. At infinite capacity, the last flag holds from there on."""
        capacity = self.servers.capacity(crew)
        if capacity < math.inf:
            return np.arange(int(capacity) + 1) < limit
        return np.ones(1, bool) if limit == _EVERYONE else np.arange(limit + 1) < limit

    def _unpaid(self, crew: int, limit: int | None) -> Solution | NoCost:
        """The solution of a crew that is ready at once and is not paid."""
        progress.report(f"a fixed crew of {crew:,}")
        model = self.model
        if model.capacity < math.inf or model.discount_rate or self.monotone.loses or model._costless:
            admit = None if limit is None else self._admit(crew, limit)
            return attempt(lambda: self.servers.fixed_crew(crew, admit))
        # The steady state alone gives an average cost, without the long truncations of a certified one.
        found = attempt(lambda: self._costless.fixed_crew(crew))
        if isinstance(found, Solution):
            return found._replace(average_cost=self.servers.long_run(found).average_cost)
        return found

    def _reached(self, crew: int, limit: int | None) -> Reached:
        """The figures that targets are set on; empty if there is no steady state."""
        model = self.model
        if self.all_may_wait and model.patience is None:
            within = model.targets.get("within", 0)
            return erlang.delay_figures(self.monotone.peak_arrival, model.service_rate, crew, within)
        found = self.unpaid(crew, limit)
        if not isinstance(found, Solution):
            return {}
        return service.measure(self.servers, found, model.targets, self.fortran)

    def _meets(self, crew: int, limit: int | None, demands: Mapping[str, float]) -> bool:
        """Whether the crew meets the demands or, if there are none, whether it has a cost."""
        if demands:
            return not service.unmet(demands, self.reached(crew, limit))
        return isinstance(self.unpaid(crew, limit), Solution)

    def _best_limit(self, crew: int, demands: Mapping[str, float]) -> CrewChoice:
        """The cheapest limit that meets the demands, where the crew's cheapest rule does not."""
        model, capacity = self.model, self.servers.capacity(crew)
        arrival, holding = model._by_state(int(min(capacity, 2 * crew + LOOK_AHEAD)))
        states = int(np.append(arrival[:-1], 0).argmin()) + 1  # up to the first with no arrivals
        missed, nearest = screen_limits(model, crew, arrival[:states], demands)

        def candidates() -> Iterator[int]:
            """The limits that pass the screening, cheapest first, and then letting everyone in."""
            if len(limits := np.flatnonzero(~missed)):
                end = limits[-1] + 1
                costs = costs_by_limit(model, crew, arrival[:end], holding[:end])[limits]
                costs = np.maximum(costs, costs.min() + _TIE * abs(costs.min()))  # makes near ties exact
                yield from limits[np.lexsort((abs(limits - self._tie_break(crew, demands)), costs))].tolist()
            if states - 1 < capacity and arrival[states - 1]:
                yield _EVERYONE

        meeting = (limit for limit in candidates() if self._meets(crew, limit, demands))
        if starts_late(model) and not model._costless:
            some = list(islice(meeting, _MOST_LATE_STARTS + 1))
            best = min(some, key=lambda limit: self.cost(crew, limit, 0), default=None)
            proved = len(some) <= _MOST_LATE_STARTS
        else:
            best, proved = next(meeting, None), True
        return CrewChoice(crew, nearest if best is None else best, best is not None, proved)

    def _tie_break(self, crew: int, demands: Mapping[str, float]) -> int:
        """Among limits of equal cost, the one nearest to this is taken.

        It is the limit of the cheapest rule. If that rule fails only by being unstable, the shortest serves.
        """
        found = self.unpaid(crew, None)
        if isinstance(found, Solution) and found.admit is not None and not found.admit.all():
            return int(found.admit.argmin())
        return _EVERYONE if demands else 0
