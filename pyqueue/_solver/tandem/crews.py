"""The search for a tandem's cheapest fixed crew.

Every crew has a lower bound on its cost. The crew with the least bound gets a better one, or its exact cost,
until no bound is below the best cost found.
"""

import math
from functools import reduce

import numpy as np

from ..._errors import SolverError
from ..._frozen import Floats, Integers
from ..solution import Solution
from . import policy_iteration
from .average import evaluate_average
from .bottlenecks import Bottleneck
from .line import Line
from .long_run import DIGITS
from .residual import Iterate, certify
from .windows import windows

# Effort is counted in states visited, at about a microsecond each.
EFFORT, EFFORT_IN_GRIDS = 2e7, 200  # the search may spend the first, or the second times the states
_CALL, _MULTIPLICATIONS = 300, 8000  # the effort of a call, and the multiplications to one unit
_EVALUATION, _OPTIMISATION = 2, 10  # their efforts, in grids
_SETTLED = 1e-4  # a bound that a larger window raises by less than this share is as good as the cost
_TIE = 1e-10  # costs closer than this share, or than their error bounds, are equal

Place = tuple[int, ...]


def held(line: Line, discount: float, crew: tuple[int, ...], found: Iterate | None = None) -> Solution:
    """The cost of a fixed crew. `found` is its evaluation, if that has been run."""
    paying, action = line.paying(crew), line.held(crew)
    if not discount:
        return evaluate_average(paying, action, found)
    return certify(found or policy_iteration.evaluate(paying, discount, action), discount)


def best_crew(line: Line, discount: float) -> tuple[tuple[int, ...], Solution, bool]:
    """The cheapest crew found, its solution, and whether every other was ruled out."""
    search = _Search(line, discount)
    if not (completed := search.run()):
        search.descend()
    crew = search.crew(search.leader)
    return crew, search.best or held(line, discount, crew), completed and search.unresolved >= search.to_beat


class _Search:
    def __init__(self, line: Line, discount: float) -> None:
        self.line, self.discount, self.windows = line, discount, windows(line)
        self.sizes = _sizes(line)
        if line.joint:
            pay = line.joint_cost.reshape(line.actions)
        else:
            pay = reduce(np.add.outer, [line.cost[sizes, i] for i, sizes in enumerate(self.sizes)])
        self.pay: Floats = pay / (discount or 1)
        self.bound: Floats = self.pay + line.holding.min() / (
            discount or 1
        )  # infinite once a crew is done with
        self.next_window = np.zeros(pay.shape, np.int8)
        self.settled = np.zeros(pay.shape, bool)
        self.best: Solution | None = None
        self.leader = self._keeping_up()
        self.to_beat = math.inf
        self.unresolved = math.inf  # the least that a crew may cost whose evaluation failed
        self.effort = 0.0
        self.grid = len(line.holding) + 2 * _CALL
        self.bottlenecks = [Bottleneck(line, i) for i in range(pay.ndim) if line.limited]
        self.tried: set[tuple[int, int]] = set()  # the stations and sizes bounded as bottlenecks
        self.corner: Place = ()  # of the last box bounded

    def crew(self, place: Place) -> tuple[int, ...]:
        return tuple(int(sizes[i]) for sizes, i in zip(self.sizes, place, strict=True))

    def run(self) -> bool:
        """Whether the search was completed."""
        next_box = float(_OPTIMISATION * self.grid)  # a box waits until as much has gone on other bounds
        while self.effort < max(EFFORT, EFFORT_IN_GRIDS * self.grid):
            place = tuple(map(int, np.unravel_index(self.bound.argmin(), self.bound.shape)))
            self.effort += self.bound.size / 1000
            if not self.bound[place] < self.to_beat:
                return True
            if self.effort > next_box:
                self._bound_by_box()
                next_box = 2 * self.effort
            elif self.bottlenecks and (untried := set(enumerate(place)) - self.tried):
                self._bound_by_bottleneck(*min(untried))
            elif self.next_window[place] < len(self.windows) and not (
                self.settled[place] and self.best is None
            ):
                self._bound_by_window(place)
            else:
                self._evaluate(place)
        return False

    def descend(self) -> None:
        """Make sure at least that no neighbour of the leader is cheaper."""
        moves = [*np.eye(self.pay.ndim, dtype=int), np.ones(self.pay.ndim, int)]
        self._evaluate(start := self.leader)
        while True:
            for move in [*moves, *np.negative(moves)]:
                self._evaluate(tuple(np.clip(start + move, 0, np.array(self.pay.shape) - 1).tolist()))
            if self.leader == start:
                return
            start = self.leader

    def _keeping_up(self) -> Place:
        """The least crews that serve faster than customers arrive, or else the largest."""
        enough = (self.line.rate[sizes, i] > self.line.arrival for i, sizes in enumerate(self.sizes))
        return tuple(int(fast.argmax()) if fast.any() else len(fast) - 1 for fast in enough)

    def _evaluate(self, place: Place) -> None:
        if not self.bound[place] < self.to_beat:
            return
        line, discount, crew = self.line, self.discount, self.crew(place)
        self.bound[place] = math.inf
        self.effort += _EVALUATION * self.grid
        try:
            found = policy_iteration.evaluate(line.paying(crew), discount, line.held(crew), self._loses)
            if self._loses(found):
                return
            solution = held(line, discount, crew, found)
        except SolverError:  # an overflow
            return
        if solution.failure:
            self.unresolved = min(self.unresolved, solution.cost - solution.error_bound)
        if solution.cost < self.to_beat:
            self.best, self.leader = solution, place
            size = abs(solution.cost)
            self.to_beat = solution.cost - _TIE * size - min(2 * solution.error_bound, DIGITS * size)

    def _loses(self, found: Iterate) -> bool:
        return found.least_cost(self.discount) >= self.to_beat

    def _raise(self, corner: tuple[slice, ...], unpaid: float) -> None:
        self.bound[corner] = np.fmax(self.bound[corner], unpaid + self.pay[corner])

    def _bound_by_bottleneck(self, station: int, size: int) -> None:
        self.tried.add((station, size))
        unpaid = self.bottlenecks[station].least_cost(self.discount, int(self.sizes[station][size]))
        self._raise((*[slice(None)] * station, slice(size + 1)), unpaid)
        self.effort += _CALL + self.line.extent[0] / 2

    def _bound_by_window(self, place: Place) -> None:
        window = self.windows[self.next_window[place]]
        found = window.least_cost(self.discount, self.crew(place))
        self.next_window[place] = len(self.windows) if found is None else self.next_window[place] + 1
        if found is not None:
            unpaid, work = found
            bound = unpaid + self.pay[place]
            self.settled[place] = abs(bound - self.bound[place]) <= _SETTLED * abs(unpaid)
            self.bound[place] = np.fmax(self.bound[place], bound)
            self.effort += _CALL + len(window.beyond) / 2 + work / _MULTIPLICATIONS

    def _bound_by_box(self) -> None:
        """Pay apart, no crew beats the optimal policy with as many free servers or more."""
        contenders = np.nonzero(self.bound < self.to_beat)
        corner = tuple(int(sizes.max()) for sizes in contenders)
        if corner == self.corner or len(contenders[0]) * _EVALUATION < 4 * _OPTIMISATION:
            return
        self.corner = corner
        free = self.line.charging(self.line.holding)._replace(
            actions=np.array(self.crew(corner), np.int32) + 1
        )
        self.effort += _OPTIMISATION * self.grid
        try:
            found = policy_iteration.optimise(free, self.discount, 30)
        except SolverError:
            return
        self._raise(tuple(slice(size + 1) for size in corner), found.least_cost(self.discount))


def _sizes(line: Line) -> list[Integers]:
    """The crews worth trying at each station. Those of its capacity or more differ only in pay."""
    sizes = [np.arange(count, dtype=np.int32) for count in line.actions]
    if line.joint:
        return sizes
    for i, capacity in enumerate(line.extent - 1):
        if capacity < len(sizes[i]):
            cheapest = capacity + line.cost[capacity : len(sizes[i]), i].argmin()
            sizes[i] = np.append(sizes[i][:capacity], cheapest)
    return sizes
