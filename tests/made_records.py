"""Seeded logs and histories with known rates, for the tests of `fit`."""

import numpy as np
import pandas as pd

DAY = 86_400
MONDAY = np.datetime64("2026-06-01T00:00:00", "ms")


def poisson_times(rng, rates, step=3600):
    """Seconds from Monday's midnight of Poisson arrivals, with these means in consecutive steps."""
    counts = rng.poisson(np.ravel(rates))
    return np.sort(step * (np.repeat(np.arange(len(counts)), counts) + rng.random(counts.sum())))


def moments(times, first=MONDAY):
    return np.datetime64(first, "ms") + np.round(1000 * np.asarray(times)).astype("timedelta64[ms]")


def log_of(times, first=MONDAY, **columns):
    return pd.DataFrame({"arrived": moments(times, first), **columns})


def history_of(counts, step=3600, first=MONDAY, **columns):
    """A row for each count. One that is NaN has no row."""
    counts = np.ravel(counts)
    rows = pd.DataFrame({"start": moments(step * np.arange(len(counts)), first), "calls": counts, **columns})
    return rows[~np.isnan(counts)]


def hours(rate, first, last, days=7, weekdays=range(7)):
    """Hourly rates, a row for each day, of a place that opens at these hours on these weekdays."""
    rates = np.zeros((days + 1) * 24)
    for day in range(days):
        rates[24 * day + first : 24 * day + last] = rate * (day % 7 in weekdays)
    return rates.reshape(-1, 24)


def said(forecast):
    return " ".join(forecast._reading)
