"""The figures that a plan reports: their wording, their worst period, and their means by day."""

import numpy as np

from ..._base.frozen import Floats, Integers
from ..._models.units import SECONDS
from ..._report import words
from ..._tables.timeline import Counts
from ..model.forecast import Forecast
from ..transient.figures import Figures


def judged(forecast: Forecast) -> list[str]:
    """The figures by which a plan is judged: those with a target, or else the most telling one."""
    fallback = "service_level" if "within" in forecast.targets else "wait_probability"
    return list(forecast.targets.demands) or [fallback]


def heading(forecast: Forecast, name: str) -> str:
    """A figure's name for a narrow column, as `pyqueue crews` has it."""
    if name == "service_level":
        return f"in {within(forecast)}"
    return {
        "wait_probability": "wait",
        "mean_wait": "mean wait",
        "abandon_probability": "give up",
        "utilisation": "busy",
    }[name]


def within(forecast: Forecast) -> str:
    """The time in which the service level counts a customer as served."""
    return words.duration(forecast.targets["within"], forecast.time_unit, 3)


def worded(forecast: Forecast, name: str, value: float) -> str:
    """A figure's value in a sentence. There is none, for instance, where no one arrives."""
    if np.isnan(value):
        return "-"
    return words.duration(value, forecast.time_unit) if name == "mean_wait" else words.percent(value)


def worst_period(figures: Figures, name: str) -> int | None:
    """The period with the lowest service level, or the highest of any other figure."""
    values = getattr(figures, name)
    if np.isnan(values).all():
        return None
    return int(np.nanargmin(values) if name == "service_level" else np.nanargmax(values))


def hours(forecast: Forecast, time: float) -> float:
    """A time in the forecast's unit, in hours."""
    return time * SECONDS[forecast.time_unit] / 3600


def first_of_each_day(forecast: Forecast) -> Counts:
    """The first period of each calendar day."""
    return np.unique(forecast._timeline.days, return_index=True)[1]


def means(forecast: Forecast, servers: Integers, figures: Figures, name: str, firsts: Counts) -> Floats:
    """A figure's mean over each run of periods that begins at one of `firsts`.

    Periods are weighted by their arrivals, or for the utilisation by their servers.
    """
    weights = servers if name == "utilisation" else forecast.arrivals
    totals = np.add.reduceat(np.where(weights > 0, getattr(figures, name), 0) * weights, firsts)
    with np.errstate(invalid="ignore"):
        return np.asarray(totals / np.add.reduceat(weights, firsts))
