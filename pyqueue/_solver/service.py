"""What a policy reaches, beside the targets that it must meet."""

import math
from collections.abc import Mapping
from typing import Protocol, TypeAlias

from .._models.targets import CEILINGS
from .solution import LongRun, Solution, SteadyState
from .traffic import Traffic

Reached: TypeAlias = dict[str, float]

_ROUNDING = 1e-13  # so that 17 busy of 20 meets a utilisation of 85%


class Measured(Protocol):
    def long_run(self, solution: Solution) -> LongRun: ...
    def traffic(self, solution: Solution) -> Traffic: ...


def reached(steady: SteadyState, service_level: float = math.nan) -> Reached:
    """A crew that serves none of its arrivals has no utilisation, and earns nothing by making no one wait."""
    figures = {name: getattr(steady, name) for name in CEILINGS} | {"service_level": service_level}
    if not steady.throughput and (steady.loss_probability or steady.abandon_probability):
        figures |= {"utilisation": math.nan, "wait_probability": math.nan}
    return figures


def measure(solver: Measured, solution: Solution, targets: Mapping[str, float], fortran: bool) -> Reached:
    """Empty if there is no steady state."""
    if solution.no_steady_state:
        return {}
    steady = solver.long_run(solution).steady_state
    if "service_level" not in targets:
        return reached(steady)
    from .waits import Waits  # type: ignore[import-not-found, unused-ignore]

    level = Waits(solver.traffic(solution), fortran).service_level(targets["within"])
    return reached(steady, level.value)


def meets(name: str, limit: float, figures: Reached) -> bool:
    figure = figures.get(name, math.nan)
    return figure >= limit * (1 - _ROUNDING) if name == "service_level" else figure <= limit * (1 + _ROUNDING)


def unmet(demands: Mapping[str, float], figures: Reached) -> list[str]:
    return [name for name, limit in demands.items() if not meets(name, limit, figures)]
