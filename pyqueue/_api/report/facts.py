"""All that a report is made from. Nothing here solves anything."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from ..._base.frozen import Integers
from ..._models.outline import Outline
from ..._models.rules import Limits
from ..._report.figures import Wording
from ..._solver.solution import Crew, LongRun, Solution

Origin = Literal["optimal", "targeted", "given", "fixed crew", "rule"]


class Comparison(NamedTuple):
    """A policy beside the best fixed crew."""

    crew: Crew | None
    cost: float
    saving: float  # 0 if the error bounds cannot tell the two apart
    exhaustive: bool
    converged: bool
    reached: Mapping[str, float]  # by that crew, at one station
    break_even: float = math.nan  # the start cost that cancels the saving, where changes are free


class Disruption(NamedTuple):
    """What a changing crew does to the worst served. A percentile that would take too long is NaN."""

    interruptions: float  # for each customer let in
    fixed_long_wait: float  # the 99th percentile of the wait under the best fixed crew


class Target(NamedTuple):
    name: str
    limit: float
    reached: float
    met: bool


class InUse(NamedTuple):
    """The model's `rule`, which a policy is compared with."""

    wording: str
    crews: Integers  # as `rules.table` lays them out
    limits: Limits
    facts: "Facts | None" = None
    trouble: str = ""  # what it is, if it has no facts: "UNSTABLE" or "not evaluated"
    cause: str = ""
    has_hold: bool = False  # whether `crews` leaves out a hold


class Facts(NamedTuple):
    outline: Outline
    origin: Origin
    solution: Solution
    lower_bound: float | None
    long_run: LongRun | None  # None if there is no steady state
    reached: Mapping[str, float]  # the figures that a target may name
    cost_parts: Mapping[str, float]  # empty if there is no steady state
    targets: tuple[Target, ...] = ()
    comparison: Comparison | None = None  # None if no fixed crew will do, or it was not asked for
    disruption: Disruption | None = None  # only for one station whose crew changes
    tight_bound: bool = False  # whether `lower_bound` is of the kind that comes close to the optimum
    long_wait: float = math.nan  # the 99th percentile; NaN if it was not asked for, or would take too long
    in_use: InUse | None = None

    @property
    def wording(self) -> Wording:
        return Wording(self.outline.targets, self.outline.time_unit)

    def figure(self, name: str) -> float:
        """A figure of service or of the steady state, and NaN if there is none."""
        found = getattr(self.long_run and self.long_run.steady_state, name, self.reached.get(name))
        return math.nan if found is None else float(found)
