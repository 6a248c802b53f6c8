"""Calls the Fortran appendix programs in pieces short enough for Ctrl-C to be seen."""

from collections.abc import Iterator

import numpy as np

from .._backend import Status, core
from .._frozen import Floats, Integers
from .deck import Deck

_OPERATIONS_PER_CALL = 8_000_000


class CompiledPrograms:
    """The counterpart of `PurePrograms`, with the same methods and errors."""

    def __init__(self, deck: Deck, univac: bool) -> None:
        self.deck, self.cards, self.univac = deck, deck._cards, univac

    def start(self, rate_at_capacity: float) -> Floats:
        value = core.appendix.start(self.deck.capacity + 1, self.cards, self.univac, rate_at_capacity)
        if not np.isfinite(value[0]):  # every state's value enters that of state 0
            raise OverflowError
        return value

    def improvements(self, start: Floats) -> Iterator[tuple[Integers, Floats, bool]]:
        states, previous = len(start), start
        matrix = np.empty((states + 1, states), order="F")
        pivots = max(1, _OPERATIONS_PER_CALL // states**2)
        while True:
            policy, value = np.empty(states, np.int32), np.empty(states)
            column, status = 0, int(Status.PAUSED)
            while status == Status.PAUSED:
                column, status = core.appendix.improve(
                    self.cards, self.univac, previous, pivots, column, matrix, policy, value
                )
            yield policy, value, _finished(status)
            previous = value

    def approximate(
        self, start: Floats, epsilon: float, most: int
    ) -> tuple[Floats, Floats, Integers, int, bool]:
        budget = max(1, _OPERATIONS_PER_CALL // (len(start) * min(len(start), self.deck.max_servers + 1)))
        value, total = start, 0
        while True:
            value, previous, policy, sweeps, status = core.appendix.approximate(
                self.cards, self.univac, value, epsilon, min(budget, most - total)
            )
            total += sweeps
            if (converged := _finished(status)) or total == most:
                return value, previous, policy, total, converged

    def error_bound(self, values: Floats) -> float:
        return core.appendix.error_bound(self.cards, values)


def _finished(status: int) -> bool:
    if status == Status.OVERFLOW:
        raise OverflowError
    if status == Status.SINGULAR:
        raise ZeroDivisionError
    return status == Status.DONE
