"""Estimates as the report words them: "80.1% ± 0.3" and "12.4 ± 0.6 s"."""

import math

from .._models.figures import FIGURES
from .._report import words
from .estimates import Estimate


def simulated(name: str, found: Estimate[float], unit: str | None) -> str:
    """The mean and the half-width, to the second digit of the half-width."""
    if not math.isfinite(found.mean):
        return "-" if math.isnan(found.mean) else "endless"
    scale, sign, suffix = _scale(name, found, unit)
    mean, half_width = found.mean * scale, found.half_width * scale
    if half_width <= 1e-9 * abs(mean):
        return f"{words.amount(mean) if name == 'cost' else words.figure(mean)}{sign}{suffix}"
    if half_width == math.inf:
        return f"{words.figure(mean)}{sign} ± ?{suffix}"
    places = _places(half_width)
    return f"{mean:,.{places}f}{sign} ± {half_width:,.{places}f}{suffix}"


def exact(name: str, found: Estimate[float], unit: str | None) -> str:
    """The exact figure, with digits and a unit of its own."""
    return simulated(name, Estimate(found.exact, 0.0, found.exact), unit)


def _scale(name: str, found: Estimate[float], unit: str | None) -> tuple[float, str, str]:
    """The factor to the printed unit, the sign after the mean, and the unit's name after the interval."""
    kind = FIGURES[name].unit if name in FIGURES else "time" if name == "duration" else "number"
    if kind == "share":
        return 100, "%", ""
    if kind == "time" and unit is not None:
        scale, printed = words.time_scale(found.mean if math.isfinite(found.mean) else 0, unit)
        return scale, "", f" {printed}"
    return 1, "", ""


def _places(half_width: float) -> int:
    return max(0, 1 - math.floor(math.log10(half_width)))
