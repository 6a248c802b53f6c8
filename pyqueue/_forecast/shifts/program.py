"""The integer programs that choose how many people work each candidate shift.

With x[j] people on candidate j, and A[i, j] = 1 if it works in period i, A x people are on duty. Every
program minimises their pay within the limits of the shifts, the teams and `max_servers`. A cover asks that
A x be at least a given need. A round of the search asks that the crews meet a local model's constraints.
Either may fall short at a high price, so that what cannot be met gives the nearest schedule.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats
from ..._tables.timeline import Counts
from ..model.periods import MAX_SERVERS
from ..staffing.problem import STEEPER, LocalModel
from ..staffing.search import Choice
from .highs import Effort, IntegerSolver, NoSolution, Program
from .part import Part

# Prices are in units of about the dearest shift.
_SHORT = 4096  # of the first person by whom a cover is short in a period
_SPARE = 1e-3  # the worth of the first person too many in a period, where people are paid in any case
_TIERS = 5  # in which those prices double and halve, so that a lack or a surplus is spread evenly
_LACKING, _FLOOR_MISS, _SPAN_MISS = 2e5, 1e4, 2e3  # of a server below `min_servers`, and of an excess of 1
# Whole people leave slack. A little worth in it spreads it over the spans, so that each can then be rounded.
_SLACK, _SLACK_WORTH = 0.04, np.array([0.4, 0.2, 0.1])
_MOVE = 1e-4  # of moving a crew by one, which keeps the search from wandering among equals
_IGNORED = 1  # of leaving a server out of the model, which keeps a dive from dead ends
_PAY_WHEN_HIRING = 0.01  # the weight of pay, where each person beyond the limits costs 1
# Sizes in nonzero weights, past which a round and a cover only dive.
_ROOT_SIZE, LARGE = 5000, 100_000


class Cut(NamedTuple):
    """The constraint earlier * people[period - 1] + own * people[period] >= total."""

    period: int
    earlier: int
    own: int
    total: int


class Schedule(NamedTuple):
    """A solution of one of the programs."""

    people: Counts  # on each candidate
    on_duty: Counts  # in each period
    pay: float
    rostered: Counts  # the values of the teams' columns
    extra: dict[tuple[str, int], int]  # the people beyond the limit of a "shift" or "team", by its number


class Scheduler:
    """Builds and solves the programs of one part.

    By default they minimise pay. Pay may not pass the `budget`, and when `spending` it costs nothing up to
    that. When `hiring`, the limits on people may be passed, and the programs minimise by how many.
    """

    def __init__(
        self,
        part: Part,
        solver: IntegerSolver,
        *,
        budget: float | None = None,
        spending: bool = False,
        hiring: bool = False,
    ) -> None:
        self._part, self._solver, self._budget, self._hiring = part, solver, budget, hiring
        self.scale = 2.0 ** math.frexp(part.costs.max(initial=0))[1]  # HiGHS's tolerances suit costs near 1
        self._pay_weight = 0 if spending else _PAY_WHEN_HIRING if hiring else 1
        self._near_misses: list[float] = []  # the costs of the rosters that missed their model
        self._too_little = 0.0  # a cost at which no roster was found to meet the model

    def cover(self, need: Counts, cuts: Sequence[Cut] = ()) -> tuple[Choice[Schedule], float]:
        """The cheapest schedule found with this many people in each period, and a lower bound."""
        program, columns = self._cover(need, cuts)
        effort = Effort.BRANCH if self._part.size <= LARGE and not self._part.teams else Effort.DIVE
        values, bound = self._solver.minimum(program, effort)
        return self._choice(values.round().astype(np.int64), columns), self.scale * bound

    def check_limits(self) -> None:
        """Raise `NoSolution` if no schedule at all keeps within the limits."""
        program = self._within_limits()[0]
        program.costs[:] = 0
        self._solver.minimum(program, Effort.DIVE)

    def relaxed_cost(self, need: Counts, cuts: Sequence[Cut]) -> float:
        """The least cost of a cover with fractions of people, which no real cover goes below."""
        return self.scale * self._solver.relaxed_minimum(self._cover(need, cuts)[0])

    def choose(self, model: LocalModel, to_beat: float) -> Choice[Schedule] | None:
        """The cheapest schedule found that meets the model, or None if it does not beat that cost."""
        program, columns = self._within_limits()
        priced = np.flatnonzero((program.costs > 0) & (program.costs < _LACKING))
        if self._too_little:
            program.add_row((priced, program.costs[priced]), lower=self._too_little + 0.01)
        moves = self._add_moves(program, model)
        prices = np.where(model.is_floor, _FLOOR_MISS, _SPAN_MISS)
        order = model.constraint.argsort(kind="stable")
        entries = np.split(order, np.searchsorted(model.constraint[order], np.arange(1, len(prices))))
        for each, price, excess, is_floor in zip(entries, prices, model.excess, model.is_floor, strict=True):
            move, change = model.move[each], model.change[each]
            worst = np.zeros(len(moves))
            np.maximum.at(worst, move // moves.shape[1], change)
            if len(each) and excess + worst.sum() > 0:
                miss = program.add_columns([price, STEEPER * price], upper=[1, math.inf])
                is_spread = self._part.teams is not None and not is_floor
                slack = program.add_columns(-_SLACK_WORTH if is_spread else [], upper=_SLACK)
                program.add_row((moves.flat[move], change), (miss, -1), (slack, 1), upper=-excess)
                if is_floor:
                    _add_whole_move(program, moves, move, change, excess, miss)
        if self._part.teams:
            days = np.array([each.day for each in self._part.candidates])
            program.blocks = [np.flatnonzero(days == day) for day in np.unique(days)]
        is_quick = program.size > _ROOT_SIZE or model.is_coarse or len(program.blocks) > 1
        to_beat = to_beat / self.scale - 0.5 * self._hiring  # only fewer people count when hiring
        try:
            values = self._solver.minimum(program, Effort.DIVE if is_quick else Effort.ROOT, to_beat)[0]
        except NoSolution:
            return None
        choice = self._choice(values.round().astype(np.int64), columns)
        cost = choice.cost + float((model.cost * values[moves]).sum())
        missed = (program.costs @ values - cost / self.scale) / _FLOOR_MISS
        if missed > 1e-3 and program.blocks and to_beat < math.inf:
            self._near_misses.append(choice.cost)
            if missed > 0.1 or self._near_misses.count(choice.cost) > 1:  # the next round gets more people
                self._too_little = choice.cost / self.scale
        return choice if cost / self.scale < to_beat else None

    def _add_moves(self, program: Program, model: LocalModel) -> Counts:
        """Tie the people on duty to a mixture of each period's moves, and return the moves' columns.

        A surplus beyond the largest move does nothing for the service.
        """
        supply, steps = self._part.problem.limits.supply, model.crews - model.servers[:, None]
        own_people = supply.people_for(model.servers)
        more_people = supply.people_for(model.crews.T).T - own_people[:, None]
        moves = program.add_columns(model.cost / self.scale + _MOVE * np.abs(steps), upper=model.allowed)
        slopes = np.where(model.allowed & (steps > 0), model.cost / np.maximum(steps, 1), 0)
        surplus = program.add_columns(slopes.max(axis=1, initial=0) / self.scale + 2 * _MOVE)
        crews, ignored = program.add_columns(np.outer([0, _IGNORED], np.ones(len(steps))))
        program.whole.append(crews)
        for i, (working, own) in enumerate(zip(self._part.working, model.servers, strict=True)):
            given, per = supply.numerator[i], supply.denominator[i]
            program.add_row(
                (working, given / per), (crews[i], -1), (ignored[i], -1), lower=0, upper=1 - 1 / per
            )
            program.add_row((crews[i], 1), (moves[i], -steps[i]), (surplus[i], -1), lower=own, upper=own)
            program.add_row((moves[i], 1), upper=1)
            if per > 1:  # a cut: each move takes whole people
                program.add_row((working, 1), (moves[i], -more_people[i]), lower=own_people[i])
        return moves

    def choice_of(self, people: Counts) -> Choice[Schedule]:
        """A schedule without teams, from its people on each candidate."""
        return self._choice(people, (np.arange(0), {}))

    def _cover(self, need: Counts, cuts: Sequence[Cut]) -> tuple[Program, "_Columns"]:
        program, columns = self._within_limits()
        part, tiers = self._part, 2.0 ** np.arange(_TIERS)
        widths = np.outer(np.ceil(np.sqrt(need) / 3), np.ones(_TIERS))  # service changes with the crew's root
        unlimited = np.where(tiers < tiers[-1], widths, math.inf)
        short = program.add_columns(np.outer(np.full(len(need), _SHORT), tiers), upper=unlimited)
        worth = np.full(len(need), -_SPARE * part.has_fixed_team)
        spare = program.add_columns(np.outer(worth, 1 / tiers), upper=widths * part.has_fixed_team)
        for i, working in enumerate(part.working):
            program.add_row((working, 1), (short[i], 1), (spare[i], -1), lower=need[i])
        for cut in cuts:
            weights = np.zeros(len(part.costs))
            weights[part.working[cut.period - 1]] += cut.earlier
            weights[part.working[cut.period]] += cut.own
            terms = (np.flatnonzero(weights), weights[weights > 0]), (short[cut.period], cut.own)
            program.add_row(*terms, lower=cut.total)
        return program, columns

    def _within_limits(self) -> tuple[Program, "_Columns"]:
        """A program whose first columns are the candidates, with the rows that every schedule must obey."""
        part, program = self._part, Program()
        people = program.add_columns(self._pay_weight * part.costs / self.scale)
        extra: dict[tuple[str, int], int] = {}

        def beyond(kind: str, number: int) -> tuple[int, float]:
            """The term that lets a limit be passed when hiring."""
            if (kind, number) not in extra:
                extra[kind, number] = int(program.add_columns(1.0, upper=math.inf if self._hiring else 0))
            return extra[kind, number], -1

        rostered = np.arange(0) if part.teams is None else part.teams.add_to(program, beyond)
        program.whole.append(people)
        for (number, _), columns in part.by_shift_and_day.items():
            shift = part.forecast.shifts[number]
            if shift["max_people"] is not None:
                program.add_row((columns, 1), beyond("shift", number), upper=shift["max_people"])
            if shift.get("min_people"):
                program.add_row((columns, 1), lower=shift["min_people"])
        limits, is_capped = part.problem.limits, part.forecast._most[part.periods] < MAX_SERVERS
        least, most = limits.supply.people_for(limits.least), limits.supply.people_for(limits.most + 1) - 1
        lacking = program.add_columns(np.full(len(least), _LACKING))
        for i, working in enumerate(part.working):
            if least[i]:
                program.add_row((working, 1), (lacking[i], 1), lower=least[i])
            if is_capped[i]:
                program.add_row((working, 1), upper=most[i])
        if self._budget is not None:
            program.add_row((people, part.costs / self.scale), upper=self._budget / self.scale + 1e-6)
        return program, (rostered, extra)

    def _choice(self, values: Counts, columns: "_Columns") -> Choice[Schedule]:
        part, (rostered, extra) = self._part, columns
        people = values[: len(part.costs)]
        on_duty = np.array([people[working].sum() for working in part.working], np.int64)
        hired = {key: int(values[column]) for key, column in extra.items() if values[column]}
        schedule = Schedule(people, on_duty, math.fsum(part.costs * people), values[rostered], hired)
        cost = self._pay_weight * schedule.pay + self.scale * sum(hired.values())
        return Choice(part.problem.limits.supply.serving(on_duty).astype(np.int64), cost, schedule)


def _add_whole_move(
    program: Program, moves: Counts, move: Counts, change: Floats, excess: float, miss: Counts
) -> None:
    """Add a cut that keeps a fraction of a move from using up a constraint's slack.

    Whichever move the period that bears most on the constraint makes, it makes it whole. The other periods'
    moves must then make up for all the excess that it leaves.
    """
    period, own_move = np.divmod(move, moves.shape[1])
    is_own = period == (own := period[np.abs(change).argmax()])
    left = np.maximum(excess + np.bincount(own_move[is_own], change[is_own], moves.shape[1]), 0)
    helps, unmoved = ~is_own & (change < 0), max(excess, 0)
    if left.any() or unmoved:
        others = moves.flat[move[helps]], change[helps]
        program.add_row((moves[own], left - unmoved), others, (miss, -1), upper=-unmoved)


_Columns = tuple[Counts, dict[tuple[str, int], int]]  # of the teams, and of the people beyond each limit
