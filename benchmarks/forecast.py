"""Times the evaluation and the planning of a forecast, beside SciPy's LSODA, in one run.

The day has 48 half-hours, 3-minute calls, 5-minute patience, and a peak of about P agents. LSODA has a banded
Jacobian and gives only the state probabilities at the periods' ends, where `plan` gives every figure.
"""

import sys
import time
import tracemalloc
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from peer import best_times
from pyworkforce import queuing
from scipy.integrate import solve_ivp

import pyqueue as pq

Array = NDArray[Any]
CALL, PATIENCE, HALF_HOUR = 3, 5, 30  # minutes
ROW = "{:<58}{:>10}{:>10}{:>8}   {}".format


def calls(peak: int, periods: int = 48) -> Array:
    return peak * 48 / periods * (5.5 - 4.5 * np.cos(2 * np.pi * (np.arange(periods) + 0.5) / periods))


def forecast(arrivals: Array, period: float = HALF_HOUR, **keys: Any) -> pq.Forecast:
    targets: dict[str, float | str] = {"service_level": 0.8, "within": "20 s"}
    return pq.Forecast(
        time_unit="minute", arrivals=arrivals, period=period, service_time=CALL, patience=PATIENCE,
        targets=targets, **keys,
    )  # fmt: skip


def lsoda(arrivals: Array, servers: Array) -> float:
    """The mean number present at the end. Crews hand over, which spares it any work between periods."""
    peak = arrivals.max() * CALL / HALF_HOUR
    present = np.arange(int(peak + 10 * peak**0.5))
    p = np.zeros(len(present))
    p[0] = 1

    def change(_: float, p: Array, bands: Array) -> Array:
        rate: Array = bands[1] * p
        rate[:-1] += bands[0, 1:] * p[1:]
        rate[1:] += bands[2, :-1] * p[:-1]
        return rate

    for expected, crew in zip(arrivals, servers, strict=True):
        up = np.where(present < present[-1], expected / HALF_HOUR, 0)
        down = np.minimum(present, crew) / CALL + np.maximum(present - crew, 0) / PATIENCE
        p = solve_ivp(
            change, (0, HALF_HOUR), p, "LSODA", t_eval=[HALF_HOUR], args=(np.array([down, -up - down, up]),),
            jac=lambda _, __, bands: bands, lband=1, uband=1, rtol=1e-8, atol=1e-12,
        ).y[:, 0]  # fmt: skip
    return float(p @ present)


def ours_at_the_end(arrivals: Array, servers: Array) -> float:
    """The same mean, from one more period in which nothing happens."""
    still = replace(
        forecast(np.append(arrivals, 0), servers=np.append(servers, 10_000), shift_end="hand-over"),
        service_time=np.append(np.full(len(arrivals), CALL), 1e12),
    )
    return float(pq.plan(still).mean_in_system[-1])


def erlang_a(arrivals: Array) -> list[int]:
    """pyworkforce's crew for each period alone."""
    queues = (queuing.ErlangA(float(each), CALL, 20 / 60, HALF_HOUR, PATIENCE) for each in arrivals)
    return [queue.required_positions(service_level=0.8)["positions"] for queue in queues]


def show(work: str, ours: float, other: float, ratio: float, target: str) -> None:
    print(ROW(work, f"{1e3 * ours:,.1f}", f"{1e3 * other:,.1f}", f"{ratio:.1f}", target), flush=True)


def main() -> int:
    agreed = True
    print(ROW("work", "ms", "beside ms", "ratio", "target"))
    for peak, target in (100, 10), (1000, 5):
        arrivals = calls(peak)
        servers = pq.plan(forecast(arrivals)).servers
        given = forecast(arrivals, servers=servers)
        ours, theirs = best_times([partial(pq.plan, given), partial(lsoda, arrivals, servers)], turns=3)
        show(f"evaluating P = {peak:,}, beside LSODA", ours, theirs, theirs / ours, f"at least {target}")
        agreed &= abs(lsoda(arrivals, servers) / ours_at_the_end(arrivals, servers) - 1) < 1e-6

    day = forecast(calls(100))
    runs = day, replace(day, servers=pq.plan(day).servers), replace(day, forecast_error=0.06)
    planning, evaluating, uncertain = best_times([partial(pq.plan, run) for run in runs], turns=3)
    show("planning P = 100, beside evaluating", planning, evaluating, planning / evaluating, "at most 10")
    work = "planning with an error of 6%, beside none"
    show(work, uncertain, planning, uncertain / planning, "at most 20")
    if hasattr(queuing, "ErlangA"):
        ours, theirs = best_times([partial(pq.plan, day), partial(erlang_a, calls(100))], turns=3)
        show("planning P = 100, beside pyworkforce's Erlang A", ours, theirs, theirs / ours, "at least 20")
    else:
        print("The installed pyworkforce has no Erlang A; a later Python installs a version that has.")

    print(f"\n{'planning quarter-hours at P = 100':<36}{'s':>8}{'ms a row':>10}{'error bound':>13}")
    for days in 7, 91, 365:
        quarters = forecast(
            np.tile(calls(100, 96), days) * np.random.default_rng(0).normal(1, 0.03, 96 * days), 15
        )
        start = time.perf_counter()
        bound = pq.plan(quarters).error_bound
        seconds = time.perf_counter() - start
        print(
            f"{f'{days} days':<36}{seconds:>8.1f}{1e3 * seconds / 96 / days:>10.2f}{bound:>13.1e}", flush=True
        )
    for days in 7, 28:
        quarters = forecast(np.tile(calls(100, 96), days), 15)
        tracemalloc.start()
        pq.plan(quarters)
        print(
            f"peak memory for {days} days: {tracemalloc.get_traced_memory()[1] / 96 / days:,.0f} bytes a row"
        )
        tracemalloc.stop()
    if not agreed:
        print("The answers differ from LSODA's.")
    return int(not agreed)


if __name__ == "__main__":
    sys.exit(main())
