"""What moving one period's crew does to the measures of priority classes.

Each move is followed as a run of its own until the deadlines of that period's arrivals have passed. What
then remains of it is some customers more or fewer, whose effect is nearly the same whichever move left them.
So only the run with the most extra customers goes on, and the one with the most missing, and each stands for
the other runs of its sign in proportion to their difference in the mean number present.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.frozen import Floats
from ..model.demand import Demand
from ..model.goals import Goal
from .classes import measures_in, ranked, sums_of
from .figures import TALLIES
from .priorities import PriorityQueue, State
from .quadrature import ALL_DAYS, scenarios
from .queue import QueueDistribution

Indices = NDArray[np.int64]

_FINENESS, _TOLERANCE, _NODES = 0.4, 1e-5, 1 / 20  # for the forecast's error, truncations and arrival times
_FADED = 3e-4  # the change of a share, or of a wait as a share of a service, that is followed no further
_MOST_PERIODS = 1000  # that a move is followed after the first lap


class _Run(NamedTuple):
    """The queue after a move, and the moves that it stands for."""

    row: int  # of its own move
    servers: int  # in that row
    states: list[State]
    moves: Indices  # by their place in the flattened steps
    parts: Floats  # each one's effect, as a share of the run's
    extra: float = 0.0  # the mean number present, less that under the opening's own crews


def class_changes(
    opening: Demand, crews: Sequence[int], steps: Indices, start: QueueDistribution, wanted: Sequence[Goal]
) -> tuple[Indices, Indices, Floats]:
    """What `steps[row, k]` more servers in a row change in the tallies that the goals need of the classes.

    Each entry has a move, by its place in the flattened steps, a row, and that row's changes by tally. The
    same move and row can come more than once, and the changes then add up.
    """
    sums = sums_of(opening, ranked(wanted))
    measures, none = measures_in(sums), np.zeros(0, np.int64)
    entries = [(none, none, np.zeros((0, len(measures))))]
    if measures:
        rule = scenarios(opening, _FINENESS, False)
        entries += _entries(PriorityQueue(opening, crews, rule, measures, _TOLERANCE, _NODES), start, steps)
    move, row, change = (np.concatenate(part) for part in zip(*entries, strict=True))
    tallies = np.zeros((len(move), TALLIES + 2 * len(opening.classes)))
    for tally, terms in sums.items():
        for measure, weights in terms.items():
            tallies[:, tally] += weights[row % len(crews)] * change[:, measures.index(measure)]
    return move, row, tallies


def _entries(
    queue: PriorityQueue, start: QueueDistribution, steps: Indices
) -> Iterator[tuple[Indices, Indices, Floats]]:
    """Moves, the rows that they change, and the changes by measure."""
    opening, (periods, each) = queue.opening, steps.shape
    deadlines = np.array([measure.deadline for measure in queue.measures])
    scales = np.where(deadlines < math.inf, 1, 1 / opening.service_time.min())
    first, states = queue.start(start)
    if opening.cyclic:  # the first move must find the arrivals of earlier periods still waiting
        for row in range(first, first + queue.reach + 1):
            states = queue.step(states, row, queue.crew(row), True).states
        first += queue.reach + 1
    runs: list[_Run] = []
    for row in count(first):
        if row < first + periods:
            runs += [
                _Run(row, queue.crew(row) + step, states, np.array([row % periods * each + k]), np.ones(1))
                for k, step in enumerate(steps[row % periods].tolist())
                if step
            ]
        elif not runs or row >= first + periods + queue.reach + _MOST_PERIODS:
            return
        is_open = opening.cyclic or row < periods
        base = queue.step(states, row, queue.crew(row), is_open)
        young: list[_Run] = []
        old: list[_Run] = []
        for run in runs:
            stays_on = not is_open and run.row == periods - 1
            servers = run.servers if run.row == row or stays_on else queue.crew(row)
            moved = queue.step(run.states, row, servers, is_open)
            change = np.zeros((max(len(moved.tallies), len(base.tallies)), len(deadlines)))
            change[: len(moved.tallies)] = moved.tallies[:, :, ALL_DAYS]
            change[: len(base.tallies)] -= base.tallies[:, :, ALL_DAYS]
            sizes = np.abs(change * scales).max(axis=1)
            for age in np.flatnonzero(sizes > _FADED / 100).tolist():
                yield run.moves, np.full(len(run.moves), row - age), run.parts[:, None] * change[age]

            extra = moved.present - base.present
            size = max(sizes.max(), abs(extra) / math.sqrt(1 + base.present) * is_open)
            if run.row == row or size > _FADED:
                is_young = row < run.row + queue.reach or not is_open
                (young if is_young else old).append(run._replace(states=moved.states, extra=extra))
        states, runs = base.states, young + _merged(old)


def _merged(runs: list[_Run]) -> list[_Run]:
    """The run with the most extra customers and the one with the most missing, standing for all."""
    merged = []
    for alike in [run for run in runs if run.extra > 0], [run for run in runs if run.extra < 0]:
        if alike:
            greatest = max(alike, key=lambda run: abs(run.extra))
            moves = np.concatenate([run.moves for run in alike])
            parts = np.concatenate([run.parts * (run.extra / greatest.extra) for run in alike])
            kept = parts > _FADED
            merged.append(greatest._replace(moves=moves[kept], parts=parts[kept]))
    return merged
