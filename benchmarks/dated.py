"""Measures the dated forecast by rolling origin, beside the mean of the weekday.

Each of the later days is forecast from the days before it alone. The argument is a history whose days all
have the same periods, such as a bank's five-minute counts. Without one, a seeded history stands in.
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import pyqueue as pq

FIRST = 0.4  # the share of the days that only serve as history
NOON = pd.Timedelta(hours=12)


def made_up() -> Any:
    """Twelve weeks of workdays, with a level that lasts from day to day and drifts within each."""
    rng, days = np.random.default_rng(0), pd.bdate_range("2026-01-05", periods=60)
    level, drift = rng.normal(0, 0.04, len(days)), rng.normal(0, 0.025, (len(days), 20))
    for i in range(1, len(days)):
        level[i] += 0.7 * level[i - 1]
    for i in range(1, 20):
        drift[:, i] += 0.8 * drift[:, i - 1]
    shape = 600 + 500 * np.sin(np.linspace(0, np.pi, 20))
    means = np.where(days.day_of_week == 0, 1.15, 1)[:, None] * shape * np.exp(level[:, None] + drift)
    starts = np.add.outer(days.values, pd.timedelta_range("8h", periods=20, freq="30min").values)
    return pd.DataFrame({"start": starts.ravel(), "calls": rng.poisson(means).ravel()})


def rms(errors: list[NDArray[np.float64]]) -> float:
    """The root of the mean square."""
    return float(np.sqrt(np.mean(np.square(errors))))


def main() -> None:
    """Print the errors in each period a day and a week ahead, and in each half-hour after noon."""
    table = sys.argv[1] if len(sys.argv) > 1 else made_up()
    rows = pq.Forecast(table=table, service_time="1 s")
    step, starts = pd.Timedelta(seconds=round(3600 * rows.period)), pd.to_datetime(rows._timeline.labels())
    days = starts.normalize().unique()
    counts = rows.arrivals.reshape(len(days), -1)
    times = starts[: counts.shape[1]] - days[0]
    slots, week = np.asarray(times // step), len(days.day_of_week.unique())
    blocks = np.asarray(times // max(step, pd.Timedelta("30min")))
    is_late = (times >= NOON) & (np.bincount(blocks)[blocks] == np.bincount(blocks).max())
    late = np.equal.outer(np.unique(blocks[is_late]), blocks)
    errors: dict[str, tuple[list[Any], list[Any]]] = {}

    def record(case: str, own: Any, plain: Any) -> None:
        for found, error in zip(errors.setdefault(case, ([], [])), (own, plain), strict=True):
            found.append(error)

    for today in range(round(FIRST * len(days)), len(days)):
        morning, noon = (
            pq.fit(table, period=step, start=days[today] + time, days=14).arrivals.reshape(14, -1)[:, slots]
            for time in (0 * NOON, NOON)
        )
        for case, day in ("a day ahead", today), ("a week ahead", today + week - 1):
            if day < len(days):
                mean = counts[:today][days.day_of_week[:today] == days.day_of_week[day]].mean(axis=0)
                record(case, morning[(days[day] - days[today]).days] - counts[day], mean - counts[day])
        record("after noon", late @ (noon[0] - counts[today]), late @ (morning[0] - counts[today]))
    print(f"{'RMSE':<14}{'fit':>8}{'rival':>8}{'ratio':>8}")
    for case, (own, plain) in errors.items():
        print(f"{case:<14}{rms(own):>8.2f}{rms(plain):>8.2f}{rms(own) / rms(plain):>8.2f}")
    print("the rival is the mean of the weekday; after noon, it is the forecast made at midnight")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pq.QueueWarning)
    main()
