"""All that a report is made from. Nothing here solves anything."""

from typing import Literal, NamedTuple

from .._models.outline import Outline
from .._solver.solution import Crew, LongRun, Solution

Origin = Literal["optimal", "given", "fixed crew"]


class Comparison(NamedTuple):
    """A policy beside the best fixed crew."""

    crew: Crew | None
    cost: float
    saving: float  # 0 if the error bounds cannot tell the two apart
    exhaustive: bool
    converged: bool


class Facts(NamedTuple):
    outline: Outline
    origin: Origin
    solution: Solution
    long_run: LongRun | None  # None if there is no steady state
    comparison: Comparison | None  # None if every fixed crew is unstable, or it was not asked for
