"""Estimates the patience and the forecast error. Each comes with sentences on its basis."""

import math
from typing import NamedTuple

import numpy as np

from .._base.errors import warn
from .._base.frozen import Floats
from .._forecast.model.forecast import MAX_FORECAST_ERROR
from .._report.words import count, percent
from .._tables.timeline import WEEKDAYS, Counts
from .records import Entries

_CHI_SQUARED_99 = (6.63, 9.21, 11.34, 13.28, 15.09, 16.81)  # for 1 to 6 degrees of freedom
_LARGE_ERROR = 0.2
_WEEKLY_SWING = 1.1  # the ratio of the busiest weekday to the quietest that is worth a remark


class FittedValue(NamedTuple):
    """A value, in seconds if it is a time, or None if the records do not give one."""

    value: float | None
    notes: list[str]


TOO_FEW = FittedValue(None, ["No forecast error is fitted: the days have too few arrivals to show one."])


def patience(log: Entries) -> FittedValue:
    """All time waited over the number who gave up.

    That is the maximum-likelihood mean of an exponential patience, which service censors.
    """
    if log.extent:
        return FittedValue(None, ["No patience is fitted: that needs a row for each customer."])
    if log.waits is None or log.gave_up is None:
        lacking = (
            "abandoned, to mark those who gave up"
            if log.gave_up is None
            else "a column of waits, or service_start and end"
        )
        return FittedValue(None, [f"No patience is fitted: that needs {lacking}."])
    is_known = ~np.isnan(log.waits)
    waited, gave_up = float(log.waits[is_known].sum()), int(log.gave_up[is_known].sum())
    if not (waited and gave_up):
        return FittedValue(None, ["No patience is fitted: no one is known to have waited and given up."])
    notes = [
        f"The patience is all time waited over the {gave_up:,} who gave up, since those served would have "
        f"waited longer. Its standard error is {percent(gave_up**-0.5)}."
    ]
    if blank := int((~is_known).sum()):
        notes.append(f"Left out of it: {count(blank, 'blank wait')}.")
    return FittedValue(waited / gave_up, notes)


def forecast_error(totals: Floats, weekdays: Counts) -> FittedValue:
    """The standard deviation e of a day's factor, from the totals of whole days.

    A total of mean m has variance m + (e m)^2, the first term being Poisson's. With m and the variance v
    taken for each weekday from its n days, e^2 = sum (n - 1)(v - m) / sum (n - 1) m^2.
    """
    sizes, means = _by_weekday(totals, weekdays)
    freedom = np.maximum(sizes - 1, 0)
    if not (scale := freedom @ means**2):
        return FittedValue(None, ["No forecast error is fitted: that needs two whole days of one weekday."])
    excess = ((totals - means[weekdays]) ** 2).sum() - freedom @ means
    basis = f"The totals of {count(len(totals), 'whole day')} vary about their weekday's mean"
    if excess <= 0:
        return FittedValue(0.0, [f"{basis} no more than Poisson arrivals would, so the forecast error is 0."])
    error = math.sqrt(excess / scale)
    if is_noise(error, means[weekdays]):
        return TOO_FEW
    found = f"{basis}. Less what Poisson arrivals explain, that is a forecast error of {percent(error)}"
    return within_limit(error, found)


def is_noise(error: float, means: Floats) -> bool:
    """Whether Poisson totals of these means could give this error, and a large one, by chance alone.

    The squared departure of such a total has the variance 2 m^2 + m.
    """
    spread = math.sqrt((2 * means**2 + means).sum()) / max((means**2).sum(), 1e-9)
    return bool(spread > _LARGE_ERROR**2 and error**2 < 3 * spread)


def within_limit(error: float, sentence: str) -> FittedValue:
    """A forecast error with the sentence on it. One that a plan cannot take is left out, with a warning."""
    if error <= MAX_FORECAST_ERROR:
        return FittedValue(error, [f"{sentence}."])
    sentence += ", which is past the limit and left out; look for a trend, holidays or gaps in the records"
    warn(sentence)
    return FittedValue(None, [f"{sentence}."])


def on_weekly_cycle(totals: Floats, weekdays: Counts, error: float) -> list[str]:
    """A remark if the weekdays' mean totals differ by much, and by more than chance at the 1% level."""
    sizes, means = _by_weekday(totals, weekdays)
    seen = np.flatnonzero(sizes)
    if len(seen) < 2:
        return []
    overall, least, most = totals.mean(), seen[means[seen].argmin()], seen[means[seen].argmax()]
    chance = _CHI_SQUARED_99[len(seen) - 2] * (overall + (error * overall) ** 2)
    if sizes @ (means - overall) ** 2 <= chance or means[most] < _WEEKLY_SWING * means[least]:
        return []
    return [
        f"This day hides a weekly cycle: {WEEKDAYS[most]}s average {means[most]:,.0f} arrivals, and "
        f"{WEEKDAYS[least]}s {means[least]:,.0f}. Fit with --cycle week to keep them apart."
    ]


def _by_weekday(totals: Floats, weekdays: Counts) -> tuple[Counts, Floats]:
    """The number of days of each weekday, and their mean total."""
    sizes = np.bincount(weekdays, minlength=7)
    return sizes, np.bincount(weekdays, totals, 7) / np.maximum(sizes, 1)
