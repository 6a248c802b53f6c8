"""One station of infinite capacity whose state is its queue length, as the truncation driver needs it."""

import math
import re
from collections.abc import Callable
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._base.frozen import Flags, Floats, Integers
from ..._models.one_station import OneStation
from ..._models.schedules import MAX_TRUNCATION
from ..policies import extended
from ..solution import Settings, Solution
from ..truncation.driver import UNCHANGED, InfiniteQueue, Outlook, doubling, exact, last_step
from ..truncation.far_end import LOOK_AHEAD, NEGLIGIBLE, FarEnd, degree, no_average_cost, too_long
from . import problem
from .finite import StationIterate
from .problem import StationProblem
from .queue import departures, probabilities

if TYPE_CHECKING:
    from ..._gateways.station import Kernels

MOST_REPORTED = MAX_TRUNCATION // 4
MOST_SERVERS = MAX_TRUNCATION // 8


class StationRun(NamedTuple):
    """One truncation, solved."""

    last: int
    failure: str
    asked: StationProblem
    found: StationIterate


class InfiniteStation(InfiniteQueue[StationRun]):
    """`truncated` gives the problem up to any last state. Decisions that it gives hold from `fewest` on."""

    def __init__(
        self, kernels: "Kernels", truncated: Callable[[int], StationProblem], model: OneStation, fewest: int,
        settings: Settings,
    ) -> None:  # fmt: skip
        self._kernels, self._truncated, self._settings = kernels, cache(truncated), settings
        self._head = head = self._truncated(fewest)
        self._refuses = head.chooses or (head.admit is not None and not head.admit.all())
        self.far_end = FarEnd(model, head.queue.waiting_cost, head.queue.abandon_rate)
        self.discount, self.fewest = model.discount_rate, fewest
        self.chooses_crew, self.chooses_admission = head.action is None, head.chooses
        first = 1 << (2 * fewest - 1).bit_length()
        if self.chooses_crew or self.chooses_admission or not self.far_end.regular:
            first = max(first, LOOK_AHEAD)  # a state is cheap, so steps are always looked for this far
        self.lengths = doubling(0, first, MAX_TRUNCATION)
        self.least_wage = float(head.queue.cost.min())

    def without_costs(self) -> Solution:
        """The solution for given actions that cost nothing, where only the states to report are unknown."""
        action = self._head.action
        assert action is not None
        needed, cause = self._reach(action, None, self.lengths[0])
        if cause and not self.discount:
            raise no_average_cost(cause, costless=True)
        last, average = max(self.fewest, needed), None if self.discount else 0.0
        return Solution(extended(action, last), np.zeros(last + 1), 1, 0.0, average, no_steady_state=cause)

    def overload(self) -> str:
        head = self._head
        fastest = len(head.queue.rate) - 1 if head.action is None else head.action[-1]
        return "" if self._refuses else self._overload(self.lengths[0], fastest)

    def run(self, last: int, shorter: StationRun | None) -> StationRun:
        """Under average cost a full truncation can cost less than serving, so overflow gets a penalty."""
        asked = self._truncated(last)
        only_service_helps = not (self.discount or self._refuses or self.far_end.abandon_rate)
        if self.chooses_crew and only_service_helps and self.far_end.cost_rises:
            asked = _with_overflow_penalty(asked)
        found = problem.iterate(self._kernels, asked, self.discount, exact(self._settings))
        return StationRun(last, found.failure, asked, found)

    def agreement(self, short: StationRun, long: StationRun) -> int:
        """The last state up to which two truncations have the same differences V(x) - V(x - 1)."""
        reference = long.found.difference[: short.last]
        allowed = UNCHANGED * np.maximum.accumulate(np.abs(reference))
        return int(np.append(np.abs(short.found.difference - reference) <= allowed, False).argmin())

    def outlook(self, run: StationRun, row: int) -> Outlook:
        action = run.found.action[: row + 1]
        admit = None if run.found.admit is None else run.found.admit[: row + 1]
        chosen = self.chooses_crew or self.chooses_admission
        step = last_step(action, action if admit is None else admit) if chosen else 0
        return Outlook(*self._reach(action, admit, run.last), step)

    def may_recover(self, run: StationRun, settled: int) -> bool:
        return self._stability_can_pay

    @cached_property
    def _stability_can_pay(self) -> bool:
        """Whether a customer ever costs enough, discounted, to be refused or to pay for a stable rate."""
        queue = self._head.queue
        linear = degree(self.far_end.holding) <= 1
        holding = queue.holding[:2] if linear else self._truncated(MAX_TRUNCATION).queue.holding
        with np.errstate(all="ignore"):
            worth = (np.diff(holding).max() + queue.waiting_cost) / self.discount
            if self.chooses_admission and worth > self._head.loss_cost:
                return True
            net_cost = queue.cost - queue.rate * worth - queue.waiting_cost * np.arange(len(queue.rate))
        return self.chooses_crew and not self._overload(LOOK_AHEAD, int(net_cost.argmin()))

    def costs(self, run: StationRun, last: int) -> Floats:
        solution = problem.certify(self._kernels, run.asked, self.discount, run.found)
        return solution.value[: last + 1] if self.discount else np.array(solution.cost)

    def certify(self, run: StationRun, last: int) -> Solution:
        if self._settings.by_values:
            solution = problem.solve(self._kernels, run.asked, self.discount, self._settings)
        else:
            solution = problem.certify(self._kernels, run.asked, self.discount, run.found)
        # If the average cost depends on the start, the caveat gives a range that is only the truncation's.
        return solution._replace(caveat=re.sub(r", from \S+ to \S+;", ";", solution.caveat))

    def _overload(self, last: int, action: int) -> str:
        """Why a long queue does not fall under this action if all are let in, or "" if it does."""
        queue = self._truncated(self.fewest if self.far_end.steady_arrivals else last).queue
        leaving = float(queue.rate[action]) + queue.abandon_rate * (MAX_TRUNCATION - int(action))
        return self.far_end.overload(queue.arrival, lambda arrival: [(arrival, leaving)])

    def _reach(self, action: Integers, admit: Flags | None, last: int) -> tuple[int, str]:
        """The last state that the steady state needs, or why there is none; the last action holds on."""
        if admit is not None and not admit.all():
            return int(admit.argmin()), ""
        if cause := self._overload(last, action[-1]):
            return 0, cause
        if self.far_end.steady_arrivals and not self.far_end.abandon_rate:
            needed = self._geometric_reach(action)
        else:
            shortest = max(2 * len(action), 1 if self.far_end.steady_arrivals else LOOK_AHEAD)
            for length in [*doubling(0, shortest, 2 * MOST_REPORTED - 1), 2 * MOST_REPORTED]:
                p = probabilities(self._kernels, self._truncated(length).queue, extended(action, length))
                needed = length - int(np.searchsorted(np.cumsum(p[::-1]), NEGLIGIBLE))
                if needed <= length // 2:
                    break
        return (needed, "") if needed <= MOST_REPORTED else (0, too_long(MOST_REPORTED))

    def _geometric_reach(self, action: Integers) -> int:
        """The same for a stable queue whose rates are constant from its last action on, in closed form."""
        last = len(action) - 1
        queue = self._truncated(last).queue
        p, beyond = probabilities(self._kernels, queue, action), 0.0
        if p[-1]:
            ratio = queue.arrival[-1] / departures(queue, action)[-1]
            beyond = p[-1] * ratio / (1 - ratio)
            if (excess := beyond / (1 + beyond) / NEGLIGIBLE) > 1:
                return last + math.ceil(math.log(excess) / -math.log(ratio))
        return last - int(np.searchsorted(beyond + np.cumsum(p[::-1]), NEGLIGIBLE))


def _with_overflow_penalty(asked: StationProblem) -> StationProblem:
    """The problem in which a customer who overflows costs twice the dearest step up to the fastest action."""
    queue = asked.queue
    with np.errstate(all="ignore"):
        steepest = ((queue.cost[-1] - queue.cost[:-1]) / (queue.rate[-1] - queue.rate[:-1])).max(initial=0)
        return asked._replace(queue=queue._replace(shortage=float(2 * steepest * queue.arrival[-1])))
