"""What moving one period's crew does to every period's figures, and to the overtime.

The moved period is evaluated again, and so are the earlier arrivals who may still wait in it. What it hands
on differs from what it did before, and that difference is carried through the later periods until it has
died away. The differences of all earlier moves soon look alike, so they are held as combinations of a few.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.frozen import Flags, Floats
from ..._models.figures import FIGURES
from ..model.demand import Demand, never_closes, openings
from ..model.goals import Goal
from .approximate import Approximation, Carried
from .class_moves import class_changes
from .classes import RANKED, tally_of
from .cycles import relaxation_laps
from .evaluation import evaluate, without_gaps
from .figures import BUSY, LATE, OVERTIME, TALLIES, WAIT, WAITS
from .grid import side_by_side
from .quadrature import ALL_DAYS
from .queue import EMPTY, Rates

Indices = NDArray[np.int64]

_FINENESS, _FINENESS_WITH_ERROR = 1.5, 0.6
_SMALLEST = 1e-5  # change of a share, or of a time as a share of a service, that is kept
_FADED = 3e-5  # the size of a difference between queues that is followed no further
_MOST_PERIODS = 1000  # that a difference is followed after a cycle's first lap, or one more lap if longer


class Effects(NamedTuple):
    """Entry n says that `moves[moved[n], move[n]]` changes each goal's figure in `period[n]` by `change[n]`.

    `overtime` and `allowed` are shaped like the moves. A move is not allowed, and has no entries, if its
    period is closed, if it leaves no server, or if a cycle is overloaded before or after it.
    """

    moved: Indices
    move: Indices
    period: Indices
    change: Floats
    overtime: Floats
    allowed: Flags


class _Entries(NamedTuple):
    """Changes of tallies. A move is numbered by its place in the flattened moves."""

    move: Indices
    row: Indices
    change: Floats


def effects(demand: Demand, servers: ArrayLike, moves: ArrayLike, goals: Sequence[Goal]) -> Effects:
    """The effects of adding each of `moves[period]` alone to that period's crew, in every lap of a cycle."""
    crews = np.asarray(servers, np.int64)
    steps = np.broadcast_to(np.asarray(moves, np.int64), (len(crews), np.shape(moves)[-1]))
    allowed, overtime = np.zeros(steps.shape, bool), np.zeros(steps.shape)
    none = np.zeros(0, np.int64)
    parts: list[tuple[Indices, Indices, Indices, Floats]] = [(none, none, none, np.zeros((0, len(goals))))]
    cyclic = never_closes(demand, crews)
    for rows in openings(demand, crews):
        opening = demand.part(rows)._replace(cyclic=cyclic)
        allowed[rows] = _allowed(opening, crews[rows], steps[rows])
        wanted = steps[rows] * allowed[rows]
        is_special = _are_special(opening, crews[rows])
        for row, k in np.argwhere(wanted * is_special[:, None]).tolist():
            change, overtime[rows[row], k] = _by_evaluation(demand, crews, rows[row], wanted[row, k], goals)
            period = np.flatnonzero(change.any(axis=1))
            parts.append((np.full_like(period, rows[row]), np.full_like(period, k), period, change[period]))
        wanted[is_special] = 0
        if wanted.any():
            moved, move, period, change, added = _of_opening(opening, crews[rows], wanted, goals)
            parts.append((rows[moved], move, rows[period], change))
            overtime[rows] += added
    moved, move, period, change = (np.concatenate(each) for each in zip(*parts, strict=True))
    service = float(demand.service_time.min())
    scales = [service if FIGURES[goal.name].unit == "time" else 1 for goal in goals]
    kept = (np.abs(change) > _SMALLEST * np.array(scales)).any(axis=1)
    return Effects(moved[kept], move[kept], period[kept], change[kept], overtime, allowed)


def _allowed(opening: Demand, crews: Indices, steps: Indices) -> Flags:
    allowed: Flags = (crews[:, None] + steps >= 1) & ((crews > 0) | (opening.arrivals > 0))[:, None] | (
        steps == 0
    )
    if opening.cyclic and not opening.abandon_rate:
        if relaxation_laps(opening, crews) == math.inf:
            return np.asarray(steps == 0)
        if relaxation_laps(opening, np.maximum(crews + np.minimum(steps.min(axis=1), 0), 0)) == math.inf:
            for row, move in np.argwhere(allowed & (steps < 0)).tolist():
                fewer = crews + steps[row, move] * (np.arange(len(crews)) == row)
                allowed[row, move] = relaxation_laps(opening, fewer) < math.inf
    return allowed


def _are_special(opening: Demand, crews: Indices) -> Flags:
    """The periods whose move changes more than their own crew, so that all must be evaluated again.

    In a very short cycle the move bears on its own repetitions. And a first server in a period before
    closed time clears the backlog that would have waited through it.
    """
    if opening.cyclic and len(crews) <= 1 + math.ceil(opening.targets.get("within", 0) / opening.period):
        return np.ones(len(crews), bool)
    is_closed = (crews == 0) & (opening.arrivals == 0)
    closes = (opening.gap > 0) | np.append(is_closed[1:], is_closed[0] or not opening.cyclic)
    return np.asarray((crews == 0) & closes)


def _by_evaluation(
    demand: Demand, crews: Indices, period: int, step: int, goals: Sequence[Goal]
) -> tuple[Floats, float]:
    """The changes by period and goal, and that of the overtime. One that is not finite counts as 0."""
    moved = crews + step * (np.arange(len(crews)) == period)
    before, after = (evaluate(demand, each, rough=True) for each in (crews, moved))
    with np.errstate(invalid="ignore"):
        change = np.nan_to_num((after.values(goals) - before.values(goals)).T, posinf=0, neginf=0)
    return change, after.overall["overtime"] - before.overall["overtime"]


def _of_opening(
    opening: Demand, crews: Indices, steps: Indices, goals: Sequence[Goal]
) -> tuple[Indices, Indices, Indices, Floats, Floats]:
    """The first five fields of `Effects`, for one opening."""
    filled, rows, listed = without_gaps(opening)
    each, names = steps.shape[1], {goal.name for goal in goals} - set(RANKED if opening.classes else ())
    method = Approximation(filled, _FINENESS_WITH_ERROR if opening.forecast_error else _FINENESS, names)
    moves = _Moves(method, crews[rows].tolist(), steps[rows] * listed[:, None])
    move, row, change = (np.concatenate(part) for part in zip(*moves.entries(), strict=True))
    if opening.classes:
        start = method.grid.distribution(moves.start, crews[-1]) if opening.cyclic else EMPTY
        more = class_changes(filled, crews[rows].tolist(), steps[rows] * listed[:, None], start, goals)
        change = np.pad(change, ((0, 0), (0, 2 * len(opening.classes))))
        move, row, change = map(np.concatenate, zip((move, row, change), more, strict=True))

    # A pair of a move and a row can come more than once, as in each lap of a cycle.
    pairs, places = np.unique(move * len(rows) + row % len(rows), return_inverse=True)
    sums = np.array([np.bincount(places, tally) for tally in change.T])
    move, row = np.divmod(pairs, len(rows))
    overtime = np.bincount(move, sums[OVERTIME], len(rows) * each).reshape(-1, each)[listed]

    moved, move = np.divmod(move, each)
    crew, step = crews[rows[row]], steps[rows[moved], move] * (moved == row)
    busy = moves.tallies[row, BUSY, ALL_DAYS]

    def changed(goal: Goal) -> Floats:
        late, wait = (sums[tally_of(goal.group, tally)] for tally in (LATE, WAIT))
        figures = {
            "service_level": -late,
            "wait_probability": sums[WAITS],
            "mean_wait": wait,
            "abandon_probability": wait * opening.abandon_rate,
        }
        if goal.name in figures:
            return np.asarray(figures[goal.name] * (filled.arrivals_of(goal.group)[row] > 0))
        return np.asarray((busy + sums[BUSY]) / np.maximum(crew + step, 1) - busy / np.maximum(crew, 1))

    changes = np.array(list(map(changed, goals))).reshape(len(goals), len(row)).T
    kept = listed[row]
    return rows[moved[kept]], move[kept], rows[row[kept]], changes[kept], overtime.astype(float)


class _Moves:
    """Goes through an opening with its own crews, and tries each period's moves on the way."""

    def __init__(self, method: Approximation, crews: list[int], steps: Indices) -> None:
        self._method, self._crews, self._steps = method, crews, steps
        self.start = method.steady_queue(crews, None, False)
        # A smaller crew leaves more customers than the opening's own crews ever do.
        room = 20 + 2 * -steps.min() * (1 + method.opening.period / method.opening.service_time.min())
        self._periods = list(method.forward(crews, self.start))
        self.tallies, self._excess = method.summed(crews, self._periods, lambda _: None, max(room, 20))

    def entries(self) -> Iterator[_Entries]:
        """The changes that every move makes, period by period."""
        method, crews, (periods, each) = self._method, self._crews, self._steps.shape
        differences = _Differences(method)
        for row in range(periods + max(periods, _MOST_PERIODS) * method.opening.cyclic):
            index, following = row % periods, method.next_crew(row, crews)
            if len(differences.moves):
                carried = method.carry(row, differences.queues, crews[index])
                excess = None if self._excess is None else self._excess[index]
                change = differences.coefficients @ self._tallies(row, carried, excess)
                yield _Entries(differences.moves, np.full(len(change), row), change)
                if following is not None:
                    differences.queues = method.recrewed(carried.queues, crews[index], following)
            elif row >= periods:
                return
            if row < periods and len(tried := np.flatnonzero(self._steps[row])):
                ends: list[Floats] = []
                yield from self._tried(row, tried + row * each, self._steps[row, tried].tolist(), ends)
                if following is not None:
                    own = method.recrewed(self._periods[row].queues, crews[row], following)
                    differences.add(tried + row * each, ends, own)
            if following is not None and len(differences.moves):
                differences.reduce()

    def _tallies(self, row: int, carried: Carried, excess: Floats | None) -> Floats:
        """The whole tallies of each group, given the excess at the period's start and end."""
        method, crews = self._method, self._crews
        tallies = method.tallies(carried, method.ahead(row, crews))
        tallies[:, OVERTIME] = method.overtime(row, carried, method.next_crew(row, crews))
        if excess is not None:
            tallies[:, WAIT] += method.waits.added(carried.backlog, *excess)[:, 0] * method.opening.period
        return tallies

    def _tried(self, row: int, moves: Indices, steps: list[int], ends: list[Floats]) -> Iterator[_Entries]:
        """The changes to this row and to earlier ones. The queues that each move hands on go into `ends`."""
        method, crews, periods = self._method, self._crews, self._periods
        following, has_earlier = method.next_crew(row, crews), row > 0 or method.opening.cyclic
        before = periods[row - 1].queues if has_earlier else method.every_factor(self.start)
        reach = max(method.reach, 1) if method.opening.cyclic else min(max(method.reach, 1), row)
        changes, earlier_excess = np.zeros((reach + 1, len(moves), TALLIES)), []
        own = self._tallies(row, periods[row], None if self._excess is None else self._excess[row])[ALL_DAYS]
        for k, step in enumerate(steps):
            crew = crews[row] + step
            carried = method.carry(row, method.recrewed(before, crews[row - 1], crew), crew)
            excess = self._moved_excess(row, carried.rates)
            changes[0, k] = self._tallies(row, carried, excess)[ALL_DAYS] - own
            if following is not None:
                ends.append(method.recrewed(carried.queues, crew, following))
            for back in range(1, min(method.reach, reach) + 1):
                ahead = method.ahead(row - back, crews)
                ahead[back - 1] = carried.rates
                late = method.late(periods[row - back], ahead)
                changes[back, k, LATE] = (late - self.tallies[row - back, LATE])[ALL_DAYS]
            if has_earlier:
                overtime = method.overtime(row - 1, periods[row - 1], crew)
                changes[1, k, OVERTIME] = (overtime - self.tallies[row - 1, OVERTIME])[ALL_DAYS]
                if excess is not None:
                    earlier_excess.append(
                        method.waits.at_end(periods[row - 1].rates, carried.rates, excess[0])
                    )
        for back, change in enumerate(changes):
            yield _Entries(moves, np.full(len(moves), row - back), change)
        if earlier_excess and self._excess is not None:
            yield from self._earlier_waits(row, moves, np.vstack(earlier_excess) - self._excess[row - 1, 1])

    def _earlier_waits(self, row: int, moves: Indices, excess: Floats) -> Iterator[_Entries]:
        """The changes to earlier mean waits, from each move's change of the excess just before this row."""
        method, periods = self._method, self._periods
        rows = count(row - 1, -1) if method.opening.cyclic else range(row - 1, -1, -1)
        backlogs = (periods[each % len(periods)].backlog for each in rows)
        for back, (added, _) in enumerate(method.waits.corrections(backlogs, excess), 1):
            change = np.zeros((len(moves), TALLIES))
            change[:, WAIT] = added[ALL_DAYS] * method.opening.period
            yield _Entries(moves, np.full(len(moves), row - back), change)

    def _moved_excess(self, row: int, rates: Rates) -> Floats | None:
        """The excess at the start and at the end of a period whose crew has moved."""
        if self._excess is None:
            return None
        waits, at_end = self._method.waits, np.zeros_like(self._excess[row, 1])
        if self._method.next_crew(row, self._crews) is not None:
            later = (row + 1) % len(self._crews)
            at_end = waits.at_end(rates, self._periods[later].rates, self._excess[later, 0])
        return np.array([waits.at_start(rates, at_end), at_end])


class _Differences:
    """What each move that has not yet faded changes in the queue: `coefficients` times a few `queues`."""

    def __init__(self, method: Approximation) -> None:
        self._weights = method.weights
        self.moves: Indices = np.zeros(0, np.int64)
        self.coefficients, self.queues = np.zeros((0, 0)), np.zeros((0, 1))

    def _by_factor(self) -> Floats:
        return self.queues.reshape(len(self._weights), self.coefficients.shape[1], self.queues.shape[1])

    def add(self, moves: Indices, ends: list[Floats], own: Floats) -> None:
        """Take in the differences between the queues that some moves hand on and the opening's `own`."""
        old, own, *ends = side_by_side(self._by_factor(), own, *ends)
        queues = np.concatenate([old, np.stack(ends, axis=1) - own[:, None]], axis=1)
        known, basis = self.coefficients.shape
        coefficients = np.zeros((known + len(moves), basis + len(moves)))
        coefficients[:known, :basis], coefficients[known:, basis:] = self.coefficients, np.eye(len(moves))
        self.moves, self.coefficients = np.append(self.moves, moves), coefficients
        self.queues = queues.reshape(-1, queues.shape[2])

    def reduce(self) -> None:
        """Keep the principal components that matter, and the moves that still have a part in them.

        Sizes are those of the cumulative differences, which bound the change of any monotone figure.
        """
        queues = self._by_factor()
        cumulative = queues.cumsum(axis=2)
        products = np.tensordot(self._weights, cumulative @ cumulative.transpose(0, 2, 1), 1)
        squares, vectors = np.linalg.eigh(products)
        vectors, squares = vectors[:, squares > _FADED**2], squares[squares > _FADED**2]
        coefficients = self.coefficients @ vectors
        alive = coefficients**2 @ squares > _FADED**2
        if not alive.any():
            vectors, coefficients = vectors[:, :0], coefficients[:, :0]
        self.moves, self.coefficients = self.moves[alive], coefficients[alive]
        self.queues = (vectors.T @ queues).reshape(-1, queues.shape[2])
