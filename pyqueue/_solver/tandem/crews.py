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
from .line import Line
from .residual import Iterate, certify
from .windows import windows

# Effort is counted in states visited, at about a microsecond each.
EFFORT, EFFORT_IN_GRIDS = (
    2e7,
    100,
)  # the search may spend the first, or the second times the states if that is more
_CALL, _MULTIPLICATIONS = 300, 8000  # the effort of a call, and the multiplications to one unit
_SETTLED = 1e-4  # a bound that a larger window raises by less than this share is as good as the cost
_TIE = 1e-12  # costs closer than this share, or than the error bound, are equal
_MANY, _SEVERAL = 64, 4  # crews that pay for a bound on their whole box, before windows are tried and after

Place = tuple[int, ...]


def held(line: Line, discount: float, crew: tuple[int, ...]) -> Solution:
    """The cost of a fixed crew."""
    paying, action = line.paying(crew), line.held(crew)
    if not discount:
        return evaluate_average(paying, action)
    return certify(policy_iteration.evaluate(paying, discount, action), discount)


def best_crew(line: Line, discount: float) -> tuple[tuple[int, ...], Solution, bool]:
    """The cheapest crew found, its solution, and whether every other was ruled out."""
    search = _Search(line, discount)
    exhaustive = search.run()
    if not exhaustive:
        search.descend()
    crew = search.crew(search.leader)
    return crew, search.best or held(line, discount, crew), exhaustive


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
        self.effort = 0.0
        self.boxes: set[Place] = set()  # the corners of those already bounded

    def crew(self, place: Place) -> tuple[int, ...]:
        return tuple(int(sizes[i]) for sizes, i in zip(self.sizes, place, strict=True))

    def run(self) -> bool:
        """Whether the search was completed."""
        if self.bound.size > _MANY:
            self._bound_boxes(_MANY)
        while self.effort < max(EFFORT, EFFORT_IN_GRIDS * len(self.line.holding)):
            place = tuple(map(int, np.unravel_index(self.bound.argmin(), self.bound.shape)))
            self.effort += self.bound.size / 1000
            if not self.bound[place] < self.to_beat:
                return True
            if self.settled[place] and self.best is None:
                self._evaluate(place)
            elif self.next_window[place] < len(self.windows):
                self._bound_by_window(place)
            elif self.settled[place] or self.best is None or not self._bound_boxes(_SEVERAL):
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
        self.effort += 4 * _CALL + 2 * len(line.holding)
        try:
            if self.best is not None:
                found = policy_iteration.evaluate(line.paying(crew), discount, line.held(crew), self._loses)
                if self._loses(found):
                    return
            sure = self.best is not None and (
                discount or (found.flat and found.noise < 1e-9 * abs(found.high))
            )
            solution = certify(found, discount) if sure else held(line, discount, crew)
        except SolverError:  # an overflow
            return
        if solution.cost < self.to_beat:
            self.best, self.leader = solution, place
            self.to_beat = (
                solution.cost - _TIE * abs(solution.cost) - (0 if solution.failure else solution.error_bound)
            )

    def _loses(self, found: Iterate) -> bool:
        return found.least_cost(self.discount) >= self.to_beat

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

    def _bound_boxes(self, worthwhile: int) -> bool:
        """Bound all crews, then those too small at each station to keep up. Says whether any box was new."""
        known, keeping_up = len(self.boxes), self._keeping_up()
        if (self.bound < self.to_beat).sum() < worthwhile:
            return False
        self._evaluate(keeping_up)
        top = tuple(n - 1 for n in self.pay.shape)
        self._bound_box(top, max(worthwhile, _MANY))
        for i, enough in enumerate(keeping_up):
            for most in reversed(range(enough)):
                if not self._bound_box((*top[:i], most, *top[i + 1 :]), worthwhile):
                    break
        return len(self.boxes) > known

    def _bound_box(self, corner: Place, worthwhile: int) -> bool:
        """Pay apart, no crew up to `corner` beats the optimal policy with that many free servers."""
        box = tuple(slice(i + 1) for i in corner)
        open_ = self.bound[box] < self.to_beat
        if corner in self.boxes or open_.sum() < worthwhile:
            return False
        self.boxes.add(corner)
        needed = self.to_beat - float(self.pay[box][open_].min())
        free = self.line.charging(self.line.holding)._replace(
            actions=np.array(self.crew(corner), np.int32) + 1
        )

        def enough(found: Iterate) -> bool:
            return found.least_cost(self.discount) >= needed or found.spread <= _SETTLED * abs(found.low)

        try:
            found = policy_iteration.optimise(free, self.discount, 30, enough)
        except SolverError:
            return False
        self.effort += (found.iterations + 2) * (4 * _CALL + len(free.holding))
        self.bound[box] = np.fmax(self.bound[box], found.least_cost(self.discount) + self.pay[box])
        return bool((self.bound[box] < self.to_beat).sum() < open_.sum())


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
