"""The figures that a plan reports: their wording, their worst period, and their means by day."""

import numpy as np
from numpy.typing import ArrayLike

from ..._base.frozen import Floats, Integers
from ..._models.figures import FIGURES
from ..._models.units import SECONDS
from ..._report.figures import Wording
from ..._tables.timeline import Counts
from ..model.demand import Demand
from ..model.forecast import Forecast
from ..transient.figures import Figures


def judged(forecast: Forecast) -> list[str]:
    """The figures by which a plan is judged: those with a target, or else the most telling one."""
    fallback = "service_level" if "within" in forecast.targets else "wait_probability"
    return list(forecast.targets.demands) or [fallback]


def shown(forecast: Forecast) -> list[str]:
    """The figures that a plan's tables have columns for."""
    names = ["service_level"] * ("within" in forecast.targets) + ["wait_probability", "mean_wait"]
    return names + ["abandon_probability"] * (forecast.patience is not None) + ["utilisation"]


def worded(forecast: Forecast, name: str, value: float) -> str:
    """A figure's value in a sentence. There is none, for instance, where no one arrives."""
    return "-" if np.isnan(value) else Wording(forecast.targets, forecast.time_unit).value(name, value)


def worst_period(figures: Figures, name: str) -> int | None:
    """The period in which a figure is at its worst."""
    values = getattr(figures, name)
    if np.isnan(values).all():
        return None
    return int(np.nanargmin(FIGURES[name].direction * values))


def hours(forecast: Forecast, time: float) -> float:
    """A time in the forecast's unit, in hours."""
    return time * SECONDS[forecast.time_unit] / 3600


def paid_hours(forecast: Forecast, people: ArrayLike, firsts: Counts) -> Floats:
    """The hours that these people are on duty in each run of periods that begins at one of `firsts`."""
    return np.asarray(np.add.reduceat(people, firsts, dtype=np.int64) * hours(forecast, forecast.period))


def first_of_each_day(forecast: Forecast) -> Counts:
    """The first period of each day. A night between two gaps counts with the day on which it began."""
    return np.flatnonzero(np.diff(Demand.of(forecast).day, prepend=-1))


def means(forecast: Forecast, servers: Integers, figures: Figures, name: str, firsts: Counts) -> Floats:
    """A figure's mean over each run of periods that begins at one of `firsts`.

    Periods are weighted by their arrivals, the utilisation by their servers, and the number present alike.
    """
    of_time = servers if name == "utilisation" else np.ones(len(servers))
    weights = forecast.arrivals if FIGURES[name].of_arrivals else of_time
    totals = np.add.reduceat(np.where(weights > 0, getattr(figures, name), 0) * weights, firsts)
    with np.errstate(invalid="ignore"):
        return np.asarray(totals / np.add.reduceat(weights, firsts))
