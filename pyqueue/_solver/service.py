"""What a policy reaches, beside the targets that it must meet."""

import math
from collections.abc import Mapping
from typing import Protocol, TypeAlias

from .._base.errors import warn
from .._models.figures import FIGURES, TARGETS
from .._models.station import ServerControl
from .solution import LongRun, Solution, SteadyState
from .traffic import Traffic
from .waits import Bounded, Waits

Reached: TypeAlias = dict[str, float]

_ROUNDING = 1e-13  # the relative accuracy of a steady state
_LEFT_OUT = 1e-9  # the share of customers that a report need not follow under a changing crew


class Measured(Protocol):
    """The part of a solver that gives a policy's figures."""

    def long_run(self, solution: Solution) -> LongRun: ...
    def traffic(self, solution: Solution) -> Traffic: ...


def reached(steady: SteadyState, service_level: float = math.nan) -> Reached:
    """The figure of each kind of target, by its name.

    A crew that serves no one gets NaN, and so meets no target, though it may lose no one or make no one wait.
    """
    figures = {name: getattr(steady, name) for name in TARGETS if not FIGURES[name].needs_within}
    figures = {name: figure for name, figure in figures.items() if figure is not None}
    if not steady.throughput and (steady.loss_probability or steady.mean_in_system):
        figures = dict.fromkeys(figures, math.nan)
    return figures | {"service_level": service_level}


def measure(solver: Measured, solution: Solution, targets: Mapping[str, float], fortran: bool) -> Reached:
    """The figures of a solution, with its service level if that is a target. Empty with no steady state."""
    if solution.no_steady_state:
        return {}
    steady = solver.long_run(solution).steady_state
    if "service_level" not in targets:
        return reached(steady)
    return reached(steady, level(solver, solution, targets["within"], fortran))


def level(solver: Measured, solution: Solution, within: float, fortran: bool) -> float:
    """The share of arrivals whose service starts within this time."""
    waits = Waits(solver.traffic(solution), fortran, tolerance=_LEFT_OUT)
    return checked_value("service_level", waits.service_level(within), 1)


def checked_value(name: str, found: Bounded, scale: float) -> float:
    """The value of a figure, with a warning if its error bound is over a millionth of `scale`."""
    if found.error > 1e-6 * scale:
        warn(f"{name} has few sure digits: its error is at most {found.error:.3g}")
    return found.value


def vacuous(model: ServerControl, *, loses: bool) -> set[str]:
    """The figures that are 0 under any policy, because no one gives up or, unless it `loses`, is lost."""
    happens = {"abandon_probability": bool(model.patience), "loss_probability": loses}
    return {name for name in happens if not happens[name]}


def slack(name: str, limit: float, figures: Reached) -> float:
    """By how much the figures beat a target. It is negative if they miss it, and NaN with no figure."""
    return float(FIGURES[name].slack(limit, figures.get(name, math.nan)))


def meets(name: str, limit: float, figures: Reached) -> bool:
    """Whether the figures meet a target, to within rounding."""
    return bool(FIGURES[name].meets(limit, figures.get(name, math.nan), _ROUNDING))


def unmet(demands: Mapping[str, float], figures: Reached) -> list[str]:
    """The names of the targets that the figures miss."""
    return [name for name, limit in demands.items() if not meets(name, limit, figures)]
