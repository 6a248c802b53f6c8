"""Logs that the tests of replays share."""

import numpy as np
import pandas as pd

MONDAY = pd.Timestamp("2026-03-02")
HOUR, DAY = 3600, 86_400


def log_of(times, durations=None, **more):
    table = pd.DataFrame({"start": MONDAY + pd.to_timedelta(times, "s"), **more})
    return table if durations is None else table.assign(duration_seconds=durations)


def poisson_times(rng, starts, length, mean):
    """Whole seconds of arrival: `mean` on average in the `length` after each of `starts`."""
    every = np.repeat(starts, rng.poisson(mean, len(starts)))
    return np.sort(every + rng.integers(length, size=len(every)))


def flat(report):
    return " ".join(str(report).split())
