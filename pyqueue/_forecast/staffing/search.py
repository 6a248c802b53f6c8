"""The search for crews or shifts: model the effects of small moves, choose the best, evaluate, and repeat.

Each round works out what moving each period's crew alone does to every constraint. A chooser then picks the
cheapest crews as if those effects added up: by marginal allocation without shifts, and by an integer
program with them. The choice is evaluated exactly, and is the next round's starting point. The best choice
so far is the one that misses least, and among those that miss nothing the cheapest.
"""

import math
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..._base.errors import InputError
from ..._base.frozen import Floats
from ..._tables.timeline import Counts
from .problem import LocalModel, Outcome, Problem

T = TypeVar("T")

MAX_PERIODS = 3000  # whose crews are chosen together
_MOST_ROUNDS = 25
_PATIENCE = 4  # rounds without progress, while cheaper choices are found that miss
_WORTHWHILE = 3e-3  # the share of the cost, or a tenth of the share of a miss, that counts as progress
_MARGIN = 1e-4  # of excess, which the model keeps in hand for its own error
_MOST_MARGIN = 0.05  # that is added to it after a miss
_LOST = 100  # times the best choice's worst excess, at which a trial is no place to go on from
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
    problem: Problem,
    start: Choice[T],
    choose: Callable[[LocalModel, float], Choice[T] | None],
    bound: float = -math.inf,
) -> Tried[T]:
    """The best choice found from `start`. The search stops early at a cost that is known to be the least.

    `choose` takes a model and the cost to beat in it, and may return None if it cannot.
    """
    best = current = Tried(start, problem.outcome(start.servers))
    margins, stride, idle = np.zeros(len(best.outcome.excess)), np.sqrt(start.servers) / 6, 0
    for number in range(1, _MOST_ROUNDS + 1):
        if not problem.goals or (best.outcome.is_met and best.rank[-1] <= bound):
            break
        problem.report(f"round {number}")
        servers, unit = current.choice.servers, np.maximum(stride.round(), 1).astype(np.int64)
        steps = unit[:, None] * (_WIDE if number == 1 or unit.max() > 1 else _NARROW)
        steps *= (
            steps**2 <= np.maximum(servers, 4)[:, None]
        )  # the effects of wider ones are far from adding up
        model = problem.local_model(servers, current.outcome.excess + margins + _MARGIN, steps)
        if model is None:
            break
        to_beat = best.rank[-1] * (1 - _WORTHWHILE / 10) if best.outcome.is_met else math.inf
        choice = choose(model, to_beat - current.outcome.cost)
        if choice is None or (choice.servers == servers).all():
            if not model.is_coarse:
                break
            stride = stride / 2
            continue

        trial = Tried(choice, problem.outcome(choice.servers))
        is_promised = bool((_predicted_excess(model, choice.servers) <= 10 * _MARGIN).all())
        if trial.outcome.is_met:
            margins /= 2
        elif number > 1 and is_promised:  # make up for the model's error, wherever it has caused a miss
            margins += np.clip(trial.outcome.excess + _MARGIN, 0, _MOST_MARGIN)
        idle = 0 if _is_progress(trial, best) else idle + 1
        best = min(best, trial, key=lambda each: each.rank)
        if best.outcome.is_met:
            patience = 1 if trial.outcome.is_met else _PATIENCE
        else:
            patience = _MOST_ROUNDS if is_promised else 2
        if idle >= patience and not model.is_coarse:
            break
        is_lost = trial.outcome.excess.max() > _LOST * max(best.outcome.excess.max(), 1)
        if is_lost or idle or (np.abs(choice.servers - servers) >= steps.max(axis=1)).mean() < 0.25:
            stride = stride / 2
        if is_lost:
            margins += _MOST_MARGIN
        current = best if is_lost else trial
    return best


def _predicted_excess(model: LocalModel, servers: Counts) -> Floats:
    """Each constraint's excess with these crews, by interpolation between the model's moves."""
    shares = np.zeros(model.crews.shape)
    for i in np.flatnonzero(servers != model.servers).tolist():
        moves = np.flatnonzero(model.allowed[i])
        crews = np.append(model.crews[i, moves], model.servers[i])
        order = crews.argsort()
        for k, move in enumerate(moves):
            shares[i, move] = np.interp(servers[i], crews[order], order == k)
    excess = model.excess.copy()
    np.add.at(excess, model.constraint, model.change * shares.flat[model.move])
    return excess


def _is_progress(trial: Tried[T], best: Tried[T]) -> bool:
    """Whether the trial beats the best by enough to go on for."""
    for tier, (new, old) in enumerate(zip(trial.rank, best.rank, strict=True)):
        if new != old:
            return new < old * (1 - _WORTHWHILE * (1 if tier == len(best.rank) - 1 else 10))
    return False
