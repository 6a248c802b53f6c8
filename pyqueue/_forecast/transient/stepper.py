"""For a search that chooses crews in order: what one more period would deliver under each crew tried."""

from collections import deque
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats
from ..model.demand import Demand
from ..model.goals import goals
from .approximate import END, Approximation, Carried
from .class_trials import ClassTrial, ClassTrials
from .classes import RANKED, ranked
from .figures import LATE, WAIT, reached
from .period import staying_on
from .quadrature import ALL_DAYS
from .queue import EMPTY, QueueDistribution, Rates, steady_state

_REMEMBERED = 200  # periods, beyond those in which a deadline can fall
_FINENESS, _FINENESS_WITH_ERROR = 4.0, 1.5


class Trial(NamedTuple):
    """A crew for the next period, and the figures that would follow if it stayed on.

    `figures` has that period's row, and every earlier row whose arrivals may still be waiting. It has the
    figures that have a limit by period, by their goal's group and name. The other fields are the
    stepper's own.
    """

    servers: int
    figures: dict[int, dict[tuple[int | None, str], float]]
    tallies: dict[int, Floats]  # of the same rows
    replaced: dict[int, Floats]  # the earlier rows' tallies before this trial
    carried: Carried
    by_class: ClassTrial | None


class Stepper:
    """Goes through an opening from empty, and round it again if asked. Rows count on from lap to lap."""

    def __init__(self, opening: Demand) -> None:
        self._opening = opening
        self._goals = [goal for goal in goals(opening) if goal.spans is None]
        self._classes = None
        if opening.classes and ranked(self._goals):
            self._classes = ClassTrials(opening)
            self._goals = [goal for goal in self._goals if goal.name not in RANKED]
        fineness = _FINENESS_WITH_ERROR if opening.forecast_error else _FINENESS
        self._method = Approximation(opening, fineness, {goal.name for goal in self._goals})
        self._accepted = deque[Trial](maxlen=_REMEMBERED + self._method.reach + 1)
        self._tallies: list[Floats] = []
        self.crews: list[int] = []  # that have been accepted

    def trial(self, servers: int) -> Trial:
        """Try a crew in the next period, without going on."""
        method, row = self._method, len(self.crews)
        if row:
            queues = method.recrewed(self._accepted[-1].carried.queues, self.crews[-1], servers)
        else:
            queues = method.every_factor(np.ones(1))
        carried = method.carry(row, queues, servers)
        tallies = self._earlier_tallies(carried.rates)
        replaced = {earlier: self._tallies[earlier] for earlier in tallies}
        tallies[row] = method.tallies(carried, [])[ALL_DAYS]
        figures = {}
        for each, sums in tallies.items():
            if crew := servers if each == row else self.crews[each]:
                rates = method.rates(each, crew)._replace(abandon=self._opening.abandon_rate)
                found = reached(sums.tolist(), rates)
                figures[each] = {
                    (goal.group, goal.name): found[goal.name]
                    for goal in self._goals
                    if goal.name in found and (goal.group is None or goal.weights[each % method.count])
                }
        by_class = None
        if self._classes is not None:
            by_class = self._classes.after(self._accepted[-1].by_class if row else None, row, servers)
            figures = by_class.figures | {row: by_class.figures[row] | figures.get(row, {})}
        return Trial(servers, figures, tallies, replaced, carried, by_class)

    def _earlier_tallies(self, rates: Rates) -> dict[int, Floats]:
        """The tallies of the earlier rows that these rates bear on, if they stay."""
        method, row, ahead, tallies = self._method, len(self.crews), [rates], {}
        for back, trial in enumerate(islice(reversed(self._accepted), method.reach), 1):
            tallies[row - back] = self._tallies[row - back].copy()
            tallies[row - back][LATE] = method.late(trial.carried, ahead)[ALL_DAYS]
            ahead.insert(0, trial.carried.rates)
        if method.has_waits and row:
            waits, last = method.waits, self._accepted[-1].carried.backlog
            none = waits.no_excess([last], max(last.rates.servers - rates.servers, 0))
            backlogs = (trial.carried.backlog for trial in reversed(self._accepted))
            corrections = waits.corrections(backlogs, waits.at_end(last.rates, rates, none))
            for back, (added, _) in enumerate(corrections, 1):
                earlier = tallies.setdefault(row - back, self._tallies[row - back].copy())
                earlier[WAIT] += added[ALL_DAYS, 0] * self._opening.period
        return tallies

    def accept(self, trial: Trial) -> None:
        """Go on to the end of the trial's period."""
        self._tallies.append(trial.tallies[len(self.crews)])
        for row in trial.replaced:
            self._tallies[row] = trial.tallies[row]
        self._accepted.append(trial)
        self.crews.append(trial.servers)

    def rewind(self, row: int) -> None:
        """Go back to the start of a row, which may be up to 200 rows before the furthest yet reached."""
        undone = len(self.crews) - row
        if len(self._accepted) - undone < min(row, self._method.reach + 1):
            raise ValueError(f"row {row} is too far back")
        for _ in range(undone):
            for earlier, tallies in self._accepted.pop().replaced.items():
                self._tallies[earlier] = tallies
        del self.crews[row:], self._tallies[row:]

    def queue(self) -> QueueDistribution:
        """The queue as it stands, over all days."""
        if not self.crews:
            return EMPTY
        return self._method.grid.distribution(self._accepted[-1].carried.mixed[ALL_DAYS, END], self.crews[-1])


def steady_figures(demand: Demand, arrival: float, service: float, servers: int) -> dict[str, float]:
    """The figures in the steady state of these rates, with the forecast's patience. Empty if it has none."""
    rates = Rates(arrival, service, demand.abandon_rate, servers)
    queue = steady_state(rates, 1e-13)
    return reached(staying_on(queue, rates, demand.targets.get("within")), rates) if queue else {}
