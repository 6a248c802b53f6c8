"""A policy beside the best fixed crew."""

from typing import NamedTuple

from .._solver.result import Crew, Result


class Comparison(NamedTuple):
    crew: Crew | None
    cost: float
    saving: float  # 0 if the error bounds cannot tell the two apart
    exhaustive: bool
    converged: bool


def compare(result: Result) -> Comparison | None:
    """None if every fixed crew is unstable."""
    fixed, exhaustive = result._best_crew
    if fixed is None:
        return None
    saving = fixed._cost - result._cost
    if result.converged and fixed.converged and abs(saving) <= fixed.error_bound + result.error_bound:
        saving = 0.0
    return Comparison(fixed.crew, fixed._cost, saving, exhaustive, fixed.converged)
