"""The figures that a plan reports: their wording, their worst period, and their means by day."""

import numpy as np
from numpy.typing import ArrayLike

from ..._base.frozen import Flags, Floats, Integers
from ..._models.figures import FIGURES
from ..._models.units import SECONDS
from ..._report.figures import Wording
from ..._tables.timeline import WEEKDAYS, Counts
from ..model.demand import Demand
from ..model.forecast import Forecast
from ..transient.figures import Figures
from .facts import PlanFacts

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def has_queue(forecast: Forecast) -> bool:
    """Whether there are figures of service to show. A need that is given without arrivals has none."""
    return forecast.service_time is not None


def judged(forecast: Forecast) -> list[str]:
    """The figures by which a plan is judged: those with a target, or else the most telling one."""
    fallback = "service_level" if "within" in forecast.targets else "wait_probability"
    return (list(forecast.targets.floor) or [fallback]) * has_queue(forecast)


def shown(forecast: Forecast) -> list[str]:
    """The figures that a plan's tables have columns for."""
    names = ["service_level"] * ("within" in forecast.targets) + ["wait_probability", "mean_wait"]
    gives_up = forecast.patience is not None or "abandon_probability" in forecast.targets.floor
    return [*names, *["abandon_probability"] * gives_up, "utilisation"] * has_queue(forecast)


def closed(facts: PlanFacts) -> Flags:
    """The periods with neither arrivals nor people, nor a need for any."""
    is_staffed: Flags = facts.own.scheduled > 0
    return ~(facts.forecast._open | is_staffed)


def day_name(forecast: Forecast, day: int, in_full: bool = False) -> str:
    """A day's name with its weekday, if that is known: "Mon 2026-03-09" in full, or else "Mon 9 Mar"."""
    timeline = forecast._timeline
    label = timeline.day_label(day)
    if timeline.first_weekday is None or label.isalpha():
        return label
    if timeline.first_date is not None and not in_full:
        label = f"{int(label[-2:])} {_MONTHS[int(label[-5:-3]) - 1]}"
    return f"{WEEKDAYS[(timeline.first_weekday + day) % 7][:3]} {label}"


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
