"""The search for a tandem's cheapest fixed crew."""

import math
from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from ..._errors import SolverError, silenced
from ..solution import Solution
from .line import Line

_EXHAUSTIVE = 500_000  # a tandem's crews times its states; past this the search is local
_CALL_OVERHEAD = 200  # in states


def best_actions(line: Line, evaluate: Callable[[tuple[int, ...]], Solution]) -> tuple[tuple[int, ...], bool]:
    """The cheapest crew found, and whether all were tried."""

    @cache
    def cost(crew: tuple[int, ...]) -> float:
        try:
            with silenced():
                return evaluate(crew).cost
        except SolverError:
            return math.inf

    sizes = line.actions.tolist()
    if not line.limited or math.prod(sizes) * (len(line.holding) + _CALL_OVERHEAD) <= _EXHAUSTIVE:
        return min(product(*map(range, sizes)), key=cost), True

    # Walk downhill from the least crews that keep up with the arrivals.
    crew = tuple(
        min(int(line.arrival / rate) + 1, size - 1) for rate, size in zip(line.rate[1], sizes, strict=True)
    )
    moves = [*np.eye(len(sizes), dtype=int), np.ones(len(sizes), int)]
    while True:
        near = [
            tuple(np.clip(crew + sign * move, 0, line.actions - 1).tolist())
            for move in moves
            for sign in (1, -1)
        ]
        better = next((other for other in near if cost(other) < cost(crew)), None)
        if better is None:
            return min(crew, (0,) * len(sizes), key=cost), False
        crew = better
