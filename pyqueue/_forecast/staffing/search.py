"""The search for crews or shifts: model the effects of small moves, choose the best, evaluate, and repeat.

Each round works out what moving each period's crew alone does to every constraint. A chooser then picks the
cheapest crews as if those effects added up: by marginal allocation without shifts, and by an integer
program with them. The choice is evaluated exactly, and is the next round's starting point. The best choice
so far is the one that misses least, and among those that miss nothing the cheapest.
"""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..._base.errors import InputError
from ..._tables.timeline import Counts
from .problem import LocalModel, Outcome, Problem

T = TypeVar("T")

MAX_PERIODS = 3000  # whose crews are chosen together
_MOST_ROUNDS = 25
_PATIENCE = 5  # rounds without progress, for as long as the model promises to meet the targets
_WORTHWHILE = 1e-3  # the share of the cost, or a tenth of the share of a miss, that counts as progress
_MARGIN = 1e-4  # of excess, which the model keeps in hand for its own error
_WIDE, _NARROW = np.array([-4, -2, -1, 1, 2, 4]), np.array([-2, -1, 1, 2])


class Choice(NamedTuple, Generic[T]):
    """Crews, their pay, and what else the chooser knows of them."""

    servers: Counts
    cost: float
    details: T


class Tried(NamedTuple, Generic[T]):
    """A choice and its exact evaluation."""

    choice: Choice[T]
    outcome: Outcome

    @property
    def rank(self) -> tuple[float, ...]:
        """Less is better: the misses in order of their weight, and then the cost."""
        return *self.outcome.misses, self.choice.cost + self.outcome.cost


def check_size(groups: Sequence[Sequence[Counts]]) -> None:
    """Refuse too many periods in any group of runs."""
    if (periods := max((sum(map(len, group)) for group in groups), default=0)) > MAX_PERIODS:
        raise InputError(
            f"arrivals: the crews of {periods:,} periods would have to be chosen together, past the limit of "
            f"{MAX_PERIODS:,}; use longer periods, or plan fewer days at once"
        )


def improved(
    problem: Problem, start: Choice[T], choose: Callable[[LocalModel, Choice[T]], Choice[T]], bound: float = 0
) -> Tried[T]:
    """The best choice found from `start`. The search stops early at a cost that is known to be the least."""
    best = current = Tried(start, problem.outcome(start.servers))
    seen, margins = {start.servers.tobytes()}, np.full(len(best.outcome.excess), _MARGIN)
    stride, idle = np.maximum(np.sqrt(start.servers) / 6, 1), 0
    for number in range(1, _MOST_ROUNDS + 1):
        if not problem.goals or (best.outcome.is_met and best.rank[-1] <= bound):
            break
        problem.report(f"round {number}")
        is_wide = number == 1 or stride.max() >= 1.5
        steps = np.round(stride).astype(np.int64)[:, None] * (_WIDE if is_wide else _NARROW)
        model = problem.local_model(current.choice.servers, current.outcome.excess + margins, steps)
        if model is None:
            break
        choice = choose(model, current.choice)
        is_far = (np.abs(choice.servers - model.servers) >= steps[:, -1]).mean() > 0.25
        stride = stride if is_far else np.maximum(stride / 2, 1)
        is_new = choice.servers.tobytes() not in seen
        seen.add(choice.servers.tobytes())
        trial = Tried(choice, problem.outcome(choice.servers))
        is_promised = bool((predicted_excess(model, choice.servers) <= 10 * _MARGIN).all())
        if is_promised and number > 1:  # make up for the model's error wherever it has caused a miss
            margins += np.where(trial.outcome.excess > 0, np.minimum(trial.outcome.excess, 0.05) + _MARGIN, 0)
        idle = 0 if _is_progress(trial, best) else idle + 1
        best = min(best, trial, key=lambda each: each.rank)
        may_be_mended = is_promised and not trial.outcome.is_met
        is_worth_mending = not best.outcome.is_met or trial.rank[-1] < best.rank[-1] * (1 - _WORTHWHILE / 10)
        if may_be_mended and is_worth_mending:
            if idle >= _PATIENCE and best.outcome.is_met:
                break
        elif not is_wide and (idle >= (1 if best.outcome.is_met else 2) or not is_new):
            break
        current = trial if trial.outcome.excess.max() < 100 * max(best.outcome.excess.max(), 1) else best
        if current is not trial:
            stride = np.maximum(stride / 2, 1)
    return best


def predicted_excess(model: LocalModel, servers: Counts) -> np.ndarray:
    """Each constraint's excess with these crews, by interpolation between the model's moves."""
    shares = np.zeros(model.crews.shape)
    for i in np.flatnonzero(servers != model.servers).tolist():
        moves = np.flatnonzero(model.allowed[i])
        crews = np.append(model.crews[i, moves], model.servers[i])
        order = crews.argsort()
        for k, move in enumerate(moves):
            shares[i, move] = np.interp(servers[i], crews[order], order == k)
    return model.excess + np.bincount(
        model.constraint, model.change * shares.flat[model.move], len(model.excess)
    )


def _is_progress(trial: Tried[T], best: Tried[T]) -> bool:
    """Whether the trial beats the best by enough to go on for."""
    for tier, (new, old) in enumerate(zip(trial.rank, best.rank, strict=True)):
        if new != old:
            return new < old * (1 - _WORTHWHILE * (1 if tier == len(best.rank) - 1 else 10))
    return False
