"""Chooses the length of a run, and spreads its replications over threads.

Each round simulates GROUPS independent replications afresh, and adds them to those of the rounds before.
Rounds follow until the figures are precise, or until the cap. If the replications drift, their warm-up was
too short: they are dropped, and longer ones are run. A replication's seed depends only on its round and its
number, so the threads do not affect the result.
"""

import itertools
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple, TypeVar

import numpy as np

from .._base import progress
from .._base.frozen import Floats
from .customers import Streams
from .estimates import controlled, ratio
from .figures import SHARES, overall
from .scenario import GROUPS, Replication, Scenario
from .simulator import MAX_PRESENT, QueueTooLong, Tally, Totals, stacked

FIRST_CUSTOMERS = 2**19  # in the first round, over all replications
MAX_CUSTOMERS = 10**8  # from whom the figures come
COST_PRECISION = 0.01  # the half-width, as a share of the cost
SHARE_PRECISION = 0.005  # the half-width of each share

_DRIFT_RISK = 0.001  # that a settled run seems to drift
_QUICK = 2**22  # customers; below this, a further round does more than the least that is needed
_LONG = 2**24  # customers; a run that needs more is shortened by a control variate
_WAKE = 0.1  # seconds; on Windows, Ctrl-C is not noticed during a wait

Item = TypeVar("Item")


class Outcome(NamedTuple):
    """What a scenario gave."""

    totals: Totals | None  # stacked by group; None if the queue is unstable
    customers: int = 0  # from whom the figures come
    instability: str = ""  # why it is, or why a log overloads it
    settled: bool = True
    precise: bool = True
    days: Floats | None = None  # of a replay: the sums[day, class, Tally]


def measure(scenarios: Sequence[Scenario], seed: int) -> list[Outcome]:
    """Simulate the scenarios on the same random customers, for as long as any of them needs."""
    outcomes = [Outcome(None, 0, scenario.instability()) for scenario in scenarios]
    needed = max(min(scenario.least_size, MAX_CUSTOMERS / GROUPS) for scenario in scenarios)
    size = shortest = max(FIRST_CUSTOMERS / GROUPS, needed)  # the customers of each replication in a round
    pooled: dict[int, list[Replication]] = {}  # by scenario
    so_far = 0.0
    for stage in itertools.count():
        so_far += size
        for i, scenario in enumerate(scenarios):
            if outcomes[i].instability:
                continue
            try:
                fresh = _round(scenario, size, seed, stage)
                pooled[i] = list(map(Replication.joined, pooled[i], fresh)) if i in pooled else fresh
            except QueueTooLong:
                if not scenario.may_diverge:
                    raise
                outcomes[i] = Outcome(None, 0, f"it passed {MAX_PRESENT:,} customers")
                pooled.pop(i, None)
        for is_long in False, True:
            wanted, customers = 1.0, so_far * GROUPS
            for i, runs in pooled.items():
                outcomes[i], growth = _judged(scenarios[i], runs, is_long)
                wanted, customers = max(wanted, growth), max(customers, outcomes[i].customers)
            if wanted * customers < _LONG:
                break
        growth = max(1.05 * wanted, min(_QUICK / customers, 2.5))
        growth = min(growth, 16, MAX_CUSTOMERS / customers)
        if wanted <= 1 or MAX_CUSTOMERS / customers < 1.5:
            break
        if all(outcome.settled for outcome in outcomes):
            size = max(so_far * (growth - 1), shortest)
        else:
            size = shortest = so_far * growth
            pooled, so_far = {}, 0
    return outcomes


def _round(scenario: Scenario, size: float, seed: int, stage: int) -> list[Replication]:
    def replicate(number: int, cancel: threading.Event) -> Replication:
        return scenario.replicate(size, Streams.of((seed, stage, number)), cancel)

    return list(in_threads(replicate, GROUPS, f"{size * GROUPS:,.0f} customers, replication"))


def _judged(scenario: Scenario, runs: list[Replication], is_long: bool) -> tuple[Outcome, float]:
    """What these replications give, and the factor by which they should have been longer.

    A run that `is_long` uses a control variate. In a short one its bias would be too large beside its error.
    """
    totals = stacked(run.totals for run in runs)
    drift, noise = ratio(np.array([run.drift for run in runs]), np.ones((GROUPS, 2)), _DRIFT_RISK)
    rounding = 1e-9 * np.abs([totals.overall(field).mean() for field in (Tally.COST, Tally.IN_SYSTEM)])
    settled = bool((np.abs(drift) <= noise + rounding).all())
    customers = round(totals.sums[..., Tally.ARRIVALS].sum())
    if is_long and scenario.has_control:
        surplus = totals.overall(Tally.SURPLUS)
        totals = Totals(*(controlled(part, surplus) for part in totals))
    growth = _imprecision(scenario, totals) ** 2
    return Outcome(totals, customers, "", settled, growth <= 1), growth if settled else max(growth, 4)


def _imprecision(scenario: Scenario, totals: Totals) -> float:
    """The largest half-width, as a multiple of the one that is aimed at."""
    found = overall(scenario, scenario.everyone, totals)
    widths = [found[name].half_width / SHARE_PRECISION for name in SHARES if not math.isnan(found[name].mean)]
    if (cost := found["cost"]).half_width:
        widths.append(cost.half_width / COST_PRECISION / abs(cost.mean) if cost.mean else math.inf)
    return min(max(widths, default=0), 1e9)


def thread_count() -> int:
    """The processors that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[[int, threading.Event], Item], count: int, what: str) -> Iterator[Item]:
    """The results of `work` from 0 to `count` - 1, in order. An error, or Ctrl-C, stops the other threads."""
    cancel = threading.Event()
    with ThreadPoolExecutor(min(thread_count(), 8)) as pool:
        try:
            pending = deque(pool.submit(work, number, cancel) for number in range(count))
            for number in range(count):
                progress.report(f"{what} {number + 1} of {count}")
                while not pending[0].done():
                    wait([pending[0]], _WAKE)
                yield pending.popleft().result()
        finally:
            cancel.set()
            pool.shutdown(cancel_futures=True)
