"""Asks a solver for what a report shows beside the policy itself."""

import math

from .._backend import COMPILED
from .._errors import InputError, silenced, warn
from .._models.outline import Outline
from .._report.facts import Comparison, Facts, Origin, Target
from .._solver import service
from .._solver.kind import Kind
from .._solver.service import Reached
from .._solver.solution import LongRun, Solution


class Gathered:
    def __init__(
        self, outline: Outline, solver: Kind, origin: Origin, solution: Solution, lower_bound: float | None
    ) -> None:
        self.outline, self.solver, self.solution = outline, solver, solution
        self._bare = Facts(outline, origin, solution, lower_bound, None, {})
        self._whole: Facts | None = None

    def facts(self, long_run: LongRun | None, whole: bool) -> Facts:
        if not whole:
            return self._bare._replace(long_run=long_run)
        if self._whole is None:
            reached = self._reached(self.solution, long_run)
            targets = tuple(
                Target(name, limit, reached.get(name, math.nan), service.meets(name, limit, reached))
                for name, limit in self.outline.targets.demands.items()
            )
            self._whole = self._bare._replace(
                long_run=long_run, reached=reached, targets=targets, comparison=self._comparison()
            )
        return self._whole

    def _reached(self, solution: Solution, long_run: LongRun | None) -> Reached:
        if long_run is None:
            return {}
        level = math.nan
        if (within := self.outline.targets.get("within")) is not None:
            try:
                level = service.level(self.solver, solution, within, COMPILED)
            except InputError as refusal:
                warn(f"the service level is left out: {refusal}")
        return service.reached(long_run.steady_state, level)

    def _comparison(self) -> Comparison | None:
        own = self.solution
        if own.crew is not None:  # it is the best only if `solve` chose it
            chosen = self._bare.lower_bound is not None
            return Comparison(own.crew, own.cost, 0.0, True, not own.failure, {}) if chosen else None
        if self.outline.costless:
            return None
        with silenced():
            fixed, exhaustive, _ = self.solver.search()
        if fixed is None:
            return None
        saving = fixed.cost - own.cost
        if not (own.failure or fixed.failure) and abs(saving) <= fixed.error_bound + own.error_bound:
            saving = 0.0
        reached = {}
        if self.outline.layout in ("queue", "crew") and not fixed.no_steady_state:
            reached = self._reached(fixed, self.solver.long_run(fixed))
        break_even = self._break_even(saving, fixed)
        return Comparison(fixed.crew, fixed.cost, saving, exhaustive, not fixed.failure, reached, break_even)

    def _break_even(self, saving: float, fixed: Solution) -> float:
        """The cost of a start at which the policy, unchanged, would cost as much as this crew."""
        outline = self.outline
        if saving <= 0 or not outline.free_changes:
            return math.nan
        once = 0.0
        if outline.discount_rate and not outline.by_rate and fixed.crew is not None:
            crew = sum(fixed.crew) if isinstance(fixed.crew, tuple) else fixed.crew
            once = crew / (1 + outline.discount_rate * outline.startup_time)
        with silenced():
            more = self.solver.starts(self.solution) - once
        return saving / more if more > 0 else math.nan
