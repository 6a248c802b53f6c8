"""Times the plan for three priority classes against that for one class, in one run.

The day has 48 half-hours, 3-minute calls, and a peak load of P. Shares of 15, 40 and 45% are owed 80% in
20 s, 75% in a minute and 70% in two. The one class is owed 80% in 20 s. Times are of the processor.
"""

import time
from dataclasses import replace
from importlib.resources import files

import numpy as np

import pyqueue as pq

CLASSES = [
    {"share": share, "targets": {"service_level": level, "within": within}}
    for share, level, within in ((0.15, 0.8, "20 s"), (0.4, 0.75, "1 min"), (0.45, 0.7, "2 min"))
]
ROW = "{:<34}{:>14}{:>18}{:>8}{:>8}{:>9}".format


def day(peak: int, patience: str | None) -> pq.Forecast:
    arrivals = peak * (5.5 - 4.5 * np.cos(2 * np.pi * (np.arange(48) + 0.5) / 48))
    return pq.Forecast(
        arrivals=arrivals, period="30 min", service_time="3 min", patience=patience, classes=CLASSES
    )


def compare(name: str, forecast: pq.Forecast, limit: int | None = None) -> None:
    """Print the best of three times for the classes, and for all held to the first class's targets."""
    forecasts = replace(forecast, classes=(), targets=forecast.classes[0]["targets"]), forecast
    seconds, costs = [np.inf, np.inf], [0.0, 0.0]
    for _ in range(3):
        for i, each in enumerate(forecasts):
            start = time.process_time()
            plan = pq.plan(each)
            seconds[i], costs[i] = min(seconds[i], time.process_time() - start), plan.cost
            assert plan.overall["meets_targets"]
    times = (f"{1000 * each:.0f}" for each in seconds)
    print(ROW(name, *times, f"{seconds[1] / seconds[0]:.1f}", limit or "", f"{1 - costs[1] / costs[0]:.1%}"))


def main() -> None:
    print(ROW("day", "one class, ms", "three classes, ms", "ratio", "aim", "saving"))
    for peak, limit in (30, 10), (200, 30):
        compare(f"P = {peak}, 5-minute patience", day(peak, "5 min"), limit)
        compare(f"P = {peak}, no patience", day(peak, None), limit)
    triage = pq.load(str(files("pyqueue") / "examples" / "triage.toml"))
    compare("the triage example", triage)
    compare("the same, at three times the load", replace(triage, volume=3))


if __name__ == "__main__":
    main()
