"""Calls the Fortran algorithms, and resumes them after each pause that lets Ctrl-C be seen."""

import numpy as np

from .._base.backend import Status, core
from .._base.frozen import Floats, Integers
from .deck import Deck
from .runs import Approximation, Improvement

_OPERATIONS_PER_CALL = 8_000_000
_POLICIES_PER_CALL = 8
_LARGEST_CAP = 2**63 - 1


class CompiledPrograms:
    """The counterpart of `PurePrograms`, with the same methods and errors."""

    def __init__(self, deck: Deck, univac: bool) -> None:
        self.deck, self.cards, self.univac = deck, deck._cards, univac

    def improve(self, start: Integers, most: int) -> Improvement:
        states = len(start)
        matrix, policy, value = np.empty((states + 1, states), order="F"), start.copy(), np.zeros(states)
        cap, budget = min(most, _LARGEST_CAP), max(1, _OPERATIONS_PER_CALL // states**2)
        count, column, policies, values = -1, 0, [], []
        while True:
            count, column, new_policies, new_values, rows, converged, status = core.appendix.improve(
                _POLICIES_PER_CALL, self.cards, self.univac, cap, budget, count, column, matrix, policy, value
            )
            if rows:
                policies.append(new_policies.T[:rows])
                values.append(new_values.T[:rows])
            if _finished(status):
                return Improvement(np.concatenate(policies), np.concatenate(values), count, bool(converged))

    def approximate(self, start: Floats | None, epsilon: float, most: int) -> Approximation:
        states = self.deck.capacity + 1
        value, started = (np.zeros(states), False) if start is None else (start.copy(), True)
        cap = min(most, _LARGEST_CAP)
        budget = max(1, _OPERATIONS_PER_CALL // (states * min(states, self.deck.max_servers + 1)))
        sweeps, first_move = 0, 0.0
        while True:
            sweeps, first_move, previous, policy, converged, status = core.appendix.approximate(
                self.cards, self.univac, epsilon, cap, budget, started, value, sweeps, first_move
            )
            if _finished(status):
                return Approximation(policy, value, previous, sweeps, bool(converged), first_move)
            started = True

    def error_bound(self, values: Floats) -> float:
        return core.appendix.error_bound(self.cards, values)


def _finished(status: int) -> bool:
    if status == Status.OVERFLOW:
        raise OverflowError
    if status == Status.SINGULAR:
        raise ZeroDivisionError
    return status == Status.DONE
