"""Compares schedules with pyworkforce's: Erlang C for each period, then `MinRequiredResources` to cover it.

Both get the same day, candidates and target, 80% within 20 s, and both schedules are evaluated exactly.
pyworkforce runs in a process of its own, because OR-Tools brings another build of HiGHS. It gets one core, as
pyqueue does, and 30 s. Arguments pick the cases whose names contain them.
"""

import dataclasses
import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import pyqueue as pq
from pyqueue._base.data import examples
from pyqueue._forecast.shifts.candidates import candidates
from pyqueue._forecast.shifts.days import independent_parts

PEER_SECONDS = 30.0
QUARTER_HOUR_SHIFTS: list[dict[str, Any]] = [
    {
        "name": "full",
        "length": 8.5,
        "starts": [f"{hour}:{minute}" for hour in range(24) for minute in ("00", "30")],
        "breaks": [
            {"length": 0.25, "after": [1.75, 2, 2.25]},
            {"length": 0.5, "after": [3.75, 4, 4.25]},
            {"length": 0.25, "after": [6.25, 6.5]},
        ],
    },
    {"name": "part", "length": 4, "cost": 4.2, "breaks": [{"length": 0.25, "after": [1.75, 2]}]},
]


def half_hours(agents: int, **changes: Any) -> pq.Forecast:
    """The example's day, scaled to a peak load of 90% of `agents`."""
    day = pq.load(str(examples()["call-centre-day"]))
    assert isinstance(day, pq.Forecast)
    return dataclasses.replace(day, arrivals=day.arrivals * 0.9 * agents / 35, **changes)


def quarter_hours(agents: int) -> pq.Forecast:
    """A day that repeats, with 4-minute calls and a peak load of 95% of `agents`."""
    load = 0.095 * agents * (5.5 - 4.5 * np.cos(2 * np.pi * (np.arange(96) + 0.5) / 96))
    return pq.Forecast(
        arrivals=load * 15 / 4,
        period="15 min",
        service_time="4 min",
        cyclic=True,
        targets={"service_level": 0.8, "within": "20 s"},
        shifts=QUARTER_HOUR_SHIFTS,
    )


CASES: dict[str, Callable[[], pq.Forecast]] = {
    "half-hours, 20 agents": lambda: half_hours(20),
    "half-hours, 200 agents": lambda: half_hours(200),
    "half-hours, 1,000 agents": lambda: half_hours(1000),
    "hand-over, 200 agents": lambda: half_hours(200, shift_end="hand-over"),
    "6% error, 200 agents": lambda: half_hours(200, forecast_error=0.06, patience="5 min"),
    "quarter-hours, 200 agents": lambda: quarter_hours(200),
}


def peer(forecast: pq.Forecast, coverage: list[list[int]], costs: list[float]) -> tuple[list[int], float]:
    """pyworkforce's people on each candidate, and the processor time that it took."""
    from pyworkforce.queuing import ErlangC
    from pyworkforce.scheduling import MinRequiredResources

    start, minutes = time.process_time(), 60 * forecast.period
    need = [
        ErlangC(
            transactions=calls, aht=60 * forecast._service_times[0], asa=1 / 3, interval=minutes
        ).required_positions(service_level=0.8)["positions"]
        for calls in forecast.arrivals.tolist()
    ]
    solution = MinRequiredResources(
        num_days=1,
        periods=len(need),
        shifts_coverage={str(j): periods for j, periods in enumerate(coverage)},
        required_resources=[need],
        max_period_concurrency=10 * max(need),
        max_shift_concurrency=max(need),
        cost_dict={str(j): round(100 * cost) for j, cost in enumerate(costs)},
        max_search_time=PEER_SECONDS,
        num_search_workers=1,
    ).solve()
    return [row["resources"] for row in solution["resources_shifts"]], time.process_time() - start


def main() -> int:
    row = "{:<27}{:>11}  {:<12}{:>10}{:>13}{:>14}{:>8}".format
    print(row("case", "candidates", "method", "cost", "lower bound", "worst period", "s"))
    valid = True
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for name, build in CASES.items():
            if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
                continue
            forecast = build()
            start = time.process_time()
            plan = pq.plan(forecast)
            seconds = time.process_time() - start
            valid &= bool(plan.meets_targets.all())
            columns = candidates(forecast, independent_parts(forecast)[0])
            figures = f"{plan.cost:,.1f}", f"{plan.lower_bound:,.1f}", f"{plan.service_level.min():.1%}"
            print(row(name, f"{len(columns):,}", "pyqueue", *figures, f"{seconds:.1f}"), flush=True)

            coverage = np.array([np.bincount(each.working, minlength=len(plan.servers)) for each in columns])
            costs = [each.cost for each in columns]
            people, seconds = pool.submit(peer, forecast, coverage.tolist(), costs).result()
            figures = "none found", "", ""
            if len(people) == len(columns):
                checked = pq.plan(dataclasses.replace(forecast, servers=people @ coverage, shifts=()))
                figures = f"{np.dot(people, costs):,.1f}", "", f"{checked.service_level.min():.1%}"
            print(row("", "", "pyworkforce", *figures, f"{seconds:.1f}"), flush=True)
    print("Targets: every period at 80% or more; the day of quarter-hours in seconds.")
    return 0 if valid else 1


if __name__ == "__main__":
    sys.exit(main())
