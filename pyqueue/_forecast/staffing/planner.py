"""The rule: each period gets the smallest crew with which it and all before it would meet the targets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.frozen import Integers
from ..._solver.sizing import gallop
from ..model.demand import Demand
from ..transient import Reporter, Stepper, Trial, meets


class Opening(NamedTuple):
    """The periods between two closures, and the limits on their crews."""

    demand: Demand
    least: NDArray[np.int64]
    most: int
    erlang: Integers
    reporter: Reporter


class Planner:
    """Chooses crews one period after another."""

    def __init__(self, opening: Opening) -> None:
        demand = opening.demand
        self._opening, self._demands = opening, demand.targets.demands
        self.stepper = Stepper(demand)
        self._hopeless: set[int] = set()  # rows that miss with the most servers; they bind no later crew

    def lap(self, guesses: NDArray[np.integer], on_duty: Sequence[int] = ()) -> list[int]:
        """The smallest crew of each period. Later periods follow at least the crews on duty."""
        smallest, offset = [], 0
        for index, guess in enumerate(guesses.tolist()):
            self._opening.reporter.at("planning", index)
            least = int(self._opening.least[index])
            trial = self._smallest(least, guess + offset) if least else None
            smallest.append(trial.servers if trial else 0)
            offset = smallest[-1] - guess
            if trial is None or (on_duty and on_duty[index] > trial.servers):
                trial = self.stepper.trial(on_duty[index])
            self.stepper.accept(trial)
        return smallest

    def _smallest(self, least: int, guess: int) -> Trial:
        sufficient: list[Trial] = []

        def suffices(servers: int) -> bool:
            trial = self.stepper.trial(servers)
            if self._missing(trial):
                return False
            sufficient[:] = [trial]  # the search tries no larger crew after one that suffices
            return True

        gallop.first(suffices, least, self._opening.most, guess)
        if sufficient:
            return sufficient[0]
        trial = self.stepper.trial(max(self._opening.most, least))
        self._hopeless.update(self._missing(trial))
        return trial

    def _missing(self, trial: Trial) -> list[int]:
        """The rows that miss a target if the trial's crew stays on."""
        return [
            row
            for row, figures in trial.figures.items()
            if row not in self._hopeless
            and not all(
                meets(name, limit, figures[name]) for name, limit in self._demands.items() if name in figures
            )
        ]
