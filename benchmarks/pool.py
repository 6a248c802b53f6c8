"""A server pool with start and stop costs: `pq.solve` beside QuantEcon, then growth, memory and the report.

The peer gets the uniformised chain in sparse state-action form, with states (x, s) and the crew wanted as
the action, and only its warm policy iteration is timed. Ours is the whole of `pq.solve(model)`.

`--against PYTHON` instead times `pq.solve` beside that of another interpreter, such as one that has an
earlier release installed.
"""

import math
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

import pyqueue as pq

AGREEMENT = 1e-9  # relative; the peer's own rounding error is the larger

Case = tuple[float, int, dict[str, float]]
DELAYED, AVERAGE = {"startup_time": 2.0}, {"discount_rate": 0.0}

BESIDE_PEER: list[tuple[Case, int]] = [
    ((200, 20, {}), 60),
    ((500, 50, {}), 100),
    ((1_000, 100, {}), 100),
    ((500, 50, DELAYED), 20),
]
GROWTH: list[Case] = [
    (1_000, 100, {}),
    (3_162, 316, {}),
    (10_000, 1_000, {}),
    (10_000, 100, {}),
    (100_000, 100, {}),
    (1_000, 100, DELAYED),
    (3_162, 316, DELAYED),
    (10_000, 1_000, DELAYED),
    (1_000, 100, AVERAGE),
    (3_162, 316, AVERAGE),
    (10_000, 1_000, AVERAGE),
    (math.inf, 10, AVERAGE),
    (math.inf, 100, AVERAGE),
]
AGAINST: list[Case] = [
    (200, 20, {}),
    (200, 20, AVERAGE),
    (3_162, 316, {}),
    (3_162, 316, AVERAGE),
    (3_162, 316, DELAYED),
    (10_000, 100, {}),
    (100_000, 100, {}),
    (10_000, 1_000, {}),
    (10_000, 1_000, AVERAGE),
    (10_000, 1_000, DELAYED),
]


def pool(capacity: float, servers: int, changes: dict[str, float]) -> pq.ServerControl:
    keywords: dict[str, Any] = {"holding_cost": 1, "server_cost": 3, "start_cost": 10, "stop_cost": 2}
    keywords |= {"arrival_rate": 0.7 * servers, "service_rate": 1, "discount_rate": 0.01}
    keywords.update(changes)
    return pq.ServerControl(capacity=capacity, max_servers=servers, **keywords)


def name(capacity: float, servers: int, changes: dict[str, float]) -> str:
    return f"pool({capacity:,}, {servers:,})" + "".join(
        f", {key}={value:g}" for key, value in changes.items()
    )


def pool_peer(model: pq.ServerControl) -> Any:
    from quantecon.markov import DiscreteDP  # here, so that the memory measured below is ours alone
    from scipy import sparse

    arrival, holding, wage = map(np.asarray, (model.arrival_rate, model.holding_cost, model.server_cost))
    start, stop, crews = model.start_cost or 0, model.stop_cost or 0, len(wage)
    x, s, wanted = np.indices((len(arrival), crews, crews), np.int32).reshape(3, -1)
    ready = np.minimum(s, wanted) if model.startup_time else wanted
    up, down = arrival[x] * (x < model.capacity), model.service_rate * np.minimum(x, ready)
    starting = (wanted - ready) / (model.startup_time or 1)
    clock = (up + down + starting).max()
    rates = np.stack([down, clock - (up + down + starting), starting, up], 1)
    columns = (x * crews + ready)[:, None] + np.array([-crews, 0, 1, crews], np.int32)
    possible = rates > 0
    ends = np.append(0, possible.sum(1).cumsum())
    matrix = sparse.csr_matrix(
        (rates[possible] / clock, columns[possible], ends), (len(x), len(arrival) * crews)
    )
    cost = (holding[x] + wage[wanted] + start * starting) / (clock + model.discount_rate)
    cost += start * np.maximum(ready - s, 0) + stop * np.maximum(s - ready, 0)
    return DiscreteDP(-cost, matrix, clock / (clock + model.discount_rate), x * crews + s, wanted)


def beside_peer() -> bool:
    from peer import best_times

    row = "{:<34}{:>16}{:>12}{:>14}{:>8}{:>8}{:>12}".format
    print(row("case", "V(0, 0)", "pyqueue ms", "QuantEcon ms", "ratio", "target", "difference"))
    agreed = True
    for case, target in BESIDE_PEER:
        model = pool(*case)
        solve_peer = partial(pool_peer(model).solve, method="policy_iteration")
        value = pq.solve(model).value.ravel()
        difference = np.abs(solve_peer().v / value + 1).max()
        ours, theirs = best_times([partial(pq.solve, model), solve_peer], turns=3)
        times = f"{ours * 1e3:.2f}", f"{theirs * 1e3:.1f}", f"{theirs / ours:.0f}x", f"{target}x"
        print(row(name(*case), f"{value[0]:.12g}", *times, f"{difference:.0e}"), flush=True)
        agreed &= bool(difference <= AGREEMENT)
    print("The answers agree in every state." if agreed else "THE ANSWERS DIFFER.")
    return agreed


def measure(case: Case) -> tuple[str, ...]:
    def peak() -> str:
        unit = 1 if sys.platform == "darwin" else 1024
        return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6:,.0f}"

    str(pq.solve(pool(5, 2, {})))  # so that no import is timed
    model = pool(*case)
    start = time.perf_counter()
    result = pq.solve(model)
    solved, solving_peak = time.perf_counter() - start, peak()
    str(result)
    reported = time.perf_counter() - start
    cost = result.value[0, 0] if model.discount_rate else result.average_cost
    counts = f"{result.value.size:,}", str(result.iterations)
    return (
        *counts,
        f"{solved:.3f}",
        solving_peak,
        f"{reported:.3f}",
        peak(),
        f"{result.error_bound / cost:.0e}",
    )


def growth() -> None:
    """Each case runs once, in a process of its own."""
    row = "{:<38}{:>12}{:>12}{:>9}{:>9}{:>15}{:>9}{:>14}".format
    print(
        row("case", "states", "iterations", "solve s", "peak MB", "with report s", "peak MB", "bound / cost")
    )
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as processes:
        for case in GROWTH:
            print(row(name(*case), *processes.submit(measure, case).result()), flush=True)


def least_cpu_time(case: Case) -> float:
    """The best of as many solves as fit in half a second, and at least one."""
    pq.solve(pool(5, 2, {}))  # so that no import is timed
    model, times = pool(*case), [math.inf]
    end = time.process_time() + 0.5
    while (start := time.process_time()) < end:
        pq.solve(model)
        times.append(time.process_time() - start)
    return min(times)


def against(other: str) -> None:
    """The two interpreters take turns, each in a process of its own."""
    row = "{:<38}{:>12}{:>12}{:>8}".format
    print(row("case", "ms", "other's ms", "ratio"))
    for number, case in enumerate(AGAINST):
        commands = [[python, __file__, "--time", str(number)] for python in (sys.executable, other)]
        turns = [[float(subprocess.check_output(command)) for command in commands] for _ in range(3)]
        ours, theirs = np.min(turns, 0)
        print(
            row(name(*case), f"{ours * 1e3:.2f}", f"{theirs * 1e3:.2f}", f"{ours / theirs:.2f}"), flush=True
        )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--against", python]:
            against(python)
        case ["--time", number]:
            print(least_cpu_time(AGAINST[int(number)]))
        case _:
            growth()  # first, since a child inherits its parent's peak memory
            print()
            sys.exit(0 if beside_peer() else 1)
