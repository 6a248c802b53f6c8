"""Estimates as the report words them: "80.1% ± 0.3" and "12.4 ± 0.6 s"."""

import math

from .._models.figures import FIGURES
from .._report import words
from .estimates import Estimate


def simulated(name: str, found: Estimate[float], unit: str | None) -> str:
    """The mean and the half-width, to the second digit of the half-width if there is one."""
    if not math.isfinite(found.mean):
        return "-" if math.isnan(found.mean) else "endless"
    scale, sign, suffix = _scale(name, found, unit)
    mean, half_width = found.mean * scale, found.half_width * scale
    if half_width <= 1e-9 * abs(mean) or half_width == math.inf:
        return f"{words.amount(mean) if name == 'cost' else words.figure(mean)}{sign}{suffix}"
    places = _places(half_width)
    return f"{mean:,.{places}f}{sign} ± {half_width:,.{places}f}{suffix}"


def plain(name: str, value: float, unit: str | None) -> str:
    """A figure that has no interval: the model's, or what happened in a replay."""
    return simulated(name, Estimate(value, 0.0, value), unit)


def as_range(name: str, found: Estimate[float], unit: str | None) -> str:
    """An interval by its ends, "75.1 to 83.3%", which stay within what the figure can be."""
    if not (math.isfinite(found.mean) and 1e-9 * abs(found.mean) < found.half_width < math.inf):
        return "-"
    scale, sign, suffix = _scale(name, found, unit)
    least, most = -math.inf if name == "cost" else 0, 100 if sign else math.inf
    low, high = (
        max((found.mean - found.half_width) * scale, least),
        min((found.mean + found.half_width) * scale, most),
    )
    places = _places(found.half_width * scale)
    return f"{low:,.{places}f} to {high:,.{places}f}{sign}{suffix}"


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
