"""The rule: each period gets the smallest crew with which it and all before it would meet the targets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.frozen import Integers
from ..._solver.sizing import gallop
from ..model.demand import Demand
from ..transient.evaluation import Reporter
from ..transient.figures import meets
from ..transient.passage import staying_on
from ..transient.quadrature import ALL_DAYS, Scenarios
from ..transient.queue import EMPTY, Rates, carried
from ..transient.setting import Setting
from ..transient.tallies import reached
from ..transient.walk import Trial, Walk

_SCREENING_STEPS = 20_000  # in the first look at a crew for a period of very many events


class Opening(NamedTuple):
    """The periods between two closures, and the limits on their crews."""

    demand: Demand
    least: NDArray[np.int64]
    most: int
    erlang: Integers
    reporter: Reporter


class Planner:
    """Chooses crews while a walk goes on, for this many laps of an opening."""

    def __init__(self, opening: Opening, scenarios: Scenarios, laps: int = 1) -> None:
        demand = opening.demand
        self._opening, self._demands = opening, demand.targets.demands
        self.walk = Walk(demand, Setting.for_targets(demand), scenarios, laps * len(demand.arrivals))
        self._fastest = 1 / float(demand.service_time.min())
        self._crews: list[int] = []
        self._hopeless: set[int] = set()  # rows that miss with the most servers; they bind no later crew

    def lap(self, guesses: NDArray[np.integer], on_duty: Sequence[int] = ()) -> list[int]:
        """The smallest crew of each period. The walk goes on with at least the crews on duty."""
        smallest, offset = [], 0
        for index, guess in enumerate(guesses.tolist()):
            row = len(self._crews)
            self._opening.reporter.at("planning", row)
            least = int(self._opening.least[index])
            trial = self._smallest(row, least, guess + offset) if least else None
            smallest.append(trial.servers if trial else 0)
            offset = smallest[-1] - guess
            if trial is None or (on_duty and on_duty[index] > trial.servers):
                trial = self.walk.trial(row, on_duty[index])
            # Later crews are not yet known. Too low a guess costs accuracy only here, not in the evaluation.
            self.walk.accept(trial, Rates(0.0, self._fastest, 0.0, 2 * trial.servers + 5))
            self._crews.append(trial.servers)
        return smallest

    def _smallest(self, row: int, least: int, guess: int) -> Trial:
        sufficient: list[Trial] = []

        def suffices(servers: int) -> bool:
            if self._surely_misses(row, servers):
                return False
            trial = self.walk.trial(row, servers)
            if self._missing(trial):
                return False
            sufficient[:] = [trial]  # the search tries no larger crew after one that suffices
            return True

        gallop.first(suffices, least, self._opening.most, guess)
        if sufficient:
            return sufficient[0]
        trial = self.walk.trial(row, max(self._opening.most, least))
        self._hopeless.update(self._missing(trial))
        return trial

    def _missing(self, trial: Trial) -> list[int]:
        """The rows that miss a target if the trial's crew stays on."""
        missing = []
        for row, addition in trial.additions.items():
            tallies = (self.walk.tallies[row, :, ALL_DAYS] + addition[:, ALL_DAYS]).tolist()
            rates = self.walk.rates(row, trial.servers if row == trial.row else self._crews[row])
            if row not in self._hopeless and not self._meets(tallies, rates):
                missing.append(row)
        return missing

    def _surely_misses(self, row: int, servers: int) -> bool:
        """Whether a first part of a period of very many events already shows that the crew is too small.

        This spares following a backlog that grows throughout. A queue that starts empty only grows, in
        distribution, so its figures over a first part are better than the period's from any start.
        """
        walk = self.walk
        rates, setting = walk.rates(row, servers), walk.setting
        if rates.abandon or rates.arrival < 0.99 * rates.capacity or walk.demand.forecast_error:
            return False
        duration = _SCREENING_STEPS / (rates.arrival + rates.capacity)
        while duration < setting.length / 4:
            average = carried(EMPTY, rates, duration, setting.tolerance)[1]
            if not self._meets(staying_on(average, rates, setting.within), rates):
                return True
            duration *= 4
        return False

    def _meets(self, tallies: Sequence[float], rates: Rates) -> bool:
        figures = reached(tallies, rates)
        return all(
            meets(name, limit, figures[name]) for name, limit in self._demands.items() if name in figures
        )
