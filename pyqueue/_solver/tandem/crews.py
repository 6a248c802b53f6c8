"""The search for a tandem's cheapest fixed crew, by branch and bound.

Every crew has a lower bound on its cost. The crew with the least bound gets a better one, or its exact cost,
until no bound is below the best cost found.
"""

import math
from functools import reduce

import numpy as np

from ..._base import progress
from ..._base.errors import Overflow
from ..._base.frozen import Floats, Integers
from ..solution import Solution
from . import policy_iteration
from .average import evaluate_average
from .bounds import Bottleneck, windows
from .line import Line
from .long_run import CERTIFIED_ERROR
from .residual import TandemIterate, certify

# Effort is counted, not timed, so that results repeat. Its unit is a visit to a state: about a microsecond.
MAX_EFFORT, MAX_PASSES = 2e7, 200  # the search may spend the first, or the second in passes over the grid
_CALL_EFFORT = 300  # of calling a kernel at all
_MULTIPLICATIONS_PER_VISIT = 8000
_EVALUATION_PASSES, _OPTIMISATION_PASSES = 2, 10
_TIE = 1e-10  # costs closer than this share, or than their error bounds, are equal

Place = tuple[int, ...]  # a crew's index in the tables of the search


def evaluate_crew(
    line: Line, discount: float, crew: tuple[int, ...], found: TandemIterate | None = None
) -> Solution:
    """The cost of a fixed crew. `found` is what `policy_iteration.evaluate` gave, if it has been run."""
    paid, action = line.with_crew_paid(crew), line.crew_policy(crew)
    if not discount:
        return evaluate_average(paid, action, found)
    return certify(found or policy_iteration.evaluate(paid, discount, action), discount)


def best_crew(line: Line, discount: float) -> tuple[tuple[int, ...], Solution, bool]:
    """The cheapest crew found, its solution, and whether every other was ruled out."""
    search = _CrewBounds(line, discount)
    if not (completed := search.run()):
        search.descend()
    crew = search.crew(search.leader)
    solution = search.best or evaluate_crew(line, discount, crew)
    return crew, solution, completed and search.unresolved >= search.to_beat


class _CrewBounds:
    """The state of the search. Its tables have an axis for each station, over that station's `sizes`."""

    def __init__(self, line: Line, discount: float) -> None:
        self.line, self.discount, self.sizes = line, discount, _sizes(line)
        if line.joint:
            pay = line.joint_cost.reshape(line.actions)
        else:
            pay = reduce(np.add.outer, [line.cost[sizes, i] for i, sizes in enumerate(self.sizes)])
        self.pay: Floats = pay / (discount or 1)
        # A crew's bound becomes infinite once it has been evaluated.
        self.bound: Floats = self.pay + line.holding_cost.min() / (discount or 1)

        self.best: Solution | None = None
        self.leader = self._keeping_up()  # the crew of `best`, or a guess until there is one
        self.to_beat = math.inf  # another crew must cost less than this
        self.unresolved = math.inf  # the least that a crew may cost whose evaluation failed
        self.effort = 0.0
        self.effort_of_a_pass = len(line.holding_cost) + 2 * _CALL_EFFORT

        self.windows = windows(line)
        self.next_window = np.zeros(pay.shape, np.int8)
        self.bottlenecks = [Bottleneck(line, i) for i in range(pay.ndim) if line.counts_servers]
        self.bottlenecks_tried: set[tuple[int, int]] = set()  # as (station, index of its size)
        self.last_free_crew: Place = ()  # of `_bound_by_free_servers`

    def crew(self, place: Place) -> tuple[int, ...]:
        return tuple(int(sizes[i]) for sizes, i in zip(self.sizes, place, strict=True))

    def run(self) -> bool:
        """Raise the least bound, by the cheapest means not yet tried, and say whether the search ended."""
        # An optimisation is dear, so each waits until as much effort has gone on other bounds.
        next_optimisation = float(_OPTIMISATION_PASSES * self.effort_of_a_pass)
        while self.effort < max(MAX_EFFORT, MAX_PASSES * self.effort_of_a_pass):
            place = tuple(map(int, np.unravel_index(self.bound.argmin(), self.bound.shape)))
            self.effort += self.bound.size / 1000
            if not self.bound[place] < self.to_beat:
                return True
            if self.effort > next_optimisation:
                self._bound_by_free_servers()
                next_optimisation = 2 * self.effort
            elif self.bottlenecks and (untried := set(enumerate(place)) - self.bottlenecks_tried):
                self._bound_by_bottleneck(*min(untried))
            elif self.next_window[place] < len(self.windows):
                self._bound_by_window(place)
            else:
                self._evaluate(place)
        return False

    def descend(self) -> None:
        """Move the leader to a cheaper neighbour until there is none. This follows a search that gave up."""
        moves = [*np.eye(self.pay.ndim, dtype=int), np.ones(self.pay.ndim, int)]
        self._evaluate(start := self.leader)
        while True:
            for move in [*moves, *np.negative(moves)]:
                self._evaluate(tuple(np.clip(start + move, 0, np.array(self.pay.shape) - 1).tolist()))
            if self.leader == start:
                return
            start = self.leader

    def _keeping_up(self) -> Place:
        """At each station, the least crew that serves faster than customers arrive, or else the largest."""
        enough = (self.line.rate[sizes, i] > self.line.arrival_rate for i, sizes in enumerate(self.sizes))
        return tuple(int(fast.argmax()) if fast.any() else len(fast) - 1 for fast in enough)

    def _evaluate(self, place: Place) -> None:
        """Find a crew's cost, and make it the leader if it wins. Stop once its residual rules it out."""
        if not self.bound[place] < self.to_beat:
            return
        line, discount, crew = self.line, self.discount, self.crew(place)
        progress.report(f"fixed crew {crew}")
        self.bound[place] = math.inf
        self.effort += _EVALUATION_PASSES * self.effort_of_a_pass
        try:
            paid, action = line.with_crew_paid(crew), line.crew_policy(crew)
            found = policy_iteration.evaluate(paid, discount, action, self._ruled_out)
            if self._ruled_out(found):
                return
            solution = evaluate_crew(line, discount, crew, found)
        except Overflow:
            return
        if solution.failure:
            self.unresolved = min(self.unresolved, solution.cost - solution.error_bound)
        if solution.cost < self.to_beat:
            self.best, self.leader = solution, place
            size = abs(solution.cost)
            self.to_beat = solution.cost - _TIE * size - min(2 * solution.error_bound, CERTIFIED_ERROR * size)

    def _ruled_out(self, found: TandemIterate) -> bool:
        return found.least_cost(self.discount) >= self.to_beat

    def _raise_bounds(self, crews: tuple[slice, ...], unpaid: float) -> None:
        """Record that these crews cost at least `unpaid`, plus their pay."""
        self.bound[crews] = np.fmax(self.bound[crews], unpaid + self.pay[crews])

    def _bound_by_bottleneck(self, station: int, size: int) -> None:
        """Bound every crew that has this size, or a smaller one, at the station."""
        self.bottlenecks_tried.add((station, size))
        unpaid = self.bottlenecks[station].least_cost(self.discount, int(self.sizes[station][size]))
        self._raise_bounds((*[slice(None)] * station, slice(size + 1)), unpaid)
        self.effort += _CALL_EFFORT + self.line.extent[0] / 2

    def _bound_by_window(self, place: Place) -> None:
        """Bound one crew by its next window. If that one is out of reach, so are the larger ones."""
        window = self.windows[self.next_window[place]]
        found = window.least_cost(self.discount, self.crew(place))
        self.next_window[place] = len(self.windows) if found is None else self.next_window[place] + 1
        if found is not None:
            unpaid, work = found
            self.bound[place] = np.fmax(self.bound[place], unpaid + self.pay[place])
            self.effort += _CALL_EFFORT + len(window.beyond) / 2 + work / _MULTIPLICATIONS_PER_VISIT

    def _bound_by_free_servers(self) -> None:
        """Bound all the crews still in the running, if there are enough of them to repay an optimisation.

        Pay apart, no fixed crew beats the optimal policy that has as many servers, or more, for free.
        """
        contenders = np.nonzero(self.bound < self.to_beat)
        largest = tuple(int(sizes.max()) for sizes in contenders)
        too_few = len(contenders[0]) * _EVALUATION_PASSES < 4 * _OPTIMISATION_PASSES
        if too_few or largest == self.last_free_crew:
            return
        self.last_free_crew = largest
        actions = np.array(self.crew(largest), np.int32) + 1
        free = self.line.with_state_costs(self.line.holding_cost)._replace(actions=actions)
        self.effort += _OPTIMISATION_PASSES * self.effort_of_a_pass
        try:
            found = policy_iteration.optimise(free, self.discount, max_steps=30)
        except Overflow:
            return
        self._raise_bounds(tuple(slice(size + 1) for size in largest), found.least_cost(self.discount))


def _sizes(line: Line) -> list[Integers]:
    """The crews worth trying at each station. Of those that cover its capacity, only the cheapest is."""
    sizes = [np.arange(count, dtype=np.int32) for count in line.actions]
    if line.joint:
        return sizes
    for i, capacity in enumerate(line.extent - 1):
        if capacity < len(sizes[i]):
            cheapest = capacity + line.cost[capacity : len(sizes[i]), i].argmin()
            sizes[i] = np.append(sizes[i][:capacity], cheapest)
    return sizes
