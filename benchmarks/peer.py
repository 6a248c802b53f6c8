"""Times `pq.solve` against QuantEcon's DiscreteDP in one run, and checks that the answers agree.

The peer gets the uniformised chain in sparse state-action form, and only its warm policy iteration is
timed. Ours is the whole of `pq.solve(model)`, or that and the whole report. They take turns, and each reports
its best time. Words on the command line choose the cases whose names hold one of them.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from cases import fast_first, repair, tandem, thesis
from numpy.typing import NDArray
from quantecon.markov import DiscreteDP
from scipy import sparse

import pyqueue as pq

Array = NDArray[Any]
AGREEMENT = 1e-9  # relative; the peer's own rounding error is the larger

CASES: list[tuple[str, Callable[[], pq.ServerControl | pq.Tandem], int]] = [
    ("thesis example", thesis, 30),
    ("repair(10,000, 100)", partial(repair, 10_000, 100), 100),
    ("repair(100,000, 100)", partial(repair, 100_000, 100), 100),
    ("tandem(100, 5)", partial(tandem, 100, 5), 20),
    ("tandem(300, 5)", partial(tandem, 300, 5), 20),
    ("fast_first(340)", partial(fast_first, 340), 10),
]
REPORTED, REPORT_TARGET = "tandem(300, 5)", 2  # also timed with its report, under both criteria


def uniformised(
    state: Array, action: Array, cost: Array, moves: list[tuple[int, Array]], discount: float
) -> Any:
    """One row for each pair of a state and an action; each move is an offset and its rate in that row."""
    leaving = sum(rate for _, rate in moves)
    clock = np.max(leaving)
    rows, columns, chances = [], [], []
    for offset, rate in [*moves, (0, clock - leaving)]:
        possible = np.flatnonzero(rate)
        rows.append(possible)
        columns.append(state[possible] + offset)
        chances.append(rate[possible] / clock)
    matrix = sparse.csr_matrix(
        (np.concatenate(chances), (np.concatenate(rows), np.concatenate(columns))),
        (len(state), state[-1] + 1),
    )
    return DiscreteDP(-cost / (clock + discount), matrix, clock / (clock + discount), state, action)


def station_peer(model: pq.ServerControl) -> Any:
    arrival, holding = np.asarray(model.arrival_rate), np.asarray(model.holding_cost)
    pay = np.asarray(model.server_cost)
    x, s = np.nonzero(np.arange(len(arrival))[:, None] >= np.arange(len(pay)))
    full = x == model.capacity
    cost = holding[x] + pay[s] + full * arrival[-1] * model.lost_customer_cost
    moves = [(1, arrival[x] * ~full), (-1, s * model.service_rate)]
    return uniformised(x, s, cost, moves, model.discount_rate)


def tandem_peer(model: pq.Tandem) -> Any:
    first, second = model.stations
    h1, h2, c1, c2 = map(
        np.asarray, (first.holding_cost, second.holding_cost, first.server_cost, second.server_cost)
    )
    states = np.array(list(product(range(len(h1)), range(len(h2)))))
    crews = np.array(list(product(range(len(c1)), range(len(c2)))))
    state, action = np.nonzero((states[:, None] >= crews).all(2))
    (x1, x2), (s1, s2) = states[state].T, crews[action].T
    full = x1 == first.capacity
    cost = h1[x1] + h2[x2] + c1[s1] + c2[s2] + full * model.arrival_rate * model.lost_customer_cost
    moves = [
        (len(h2), model.arrival_rate * ~full),
        (1 - len(h2), s1 * first.service_rate * (x2 < second.capacity)),
        (-1, s2 * second.service_rate),
    ]
    return uniformised(state, action, cost, moves, model.discount_rate)


def best_times(runs: list[Callable[[], object]], turns: int = 5, seconds: float = 0.3) -> list[float]:
    best = [np.inf] * len(runs)
    for _, (i, run) in product(range(turns), enumerate(runs)):
        end = time.perf_counter() + seconds
        while (start := time.perf_counter()) < end:
            run()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def report(model: pq.ServerControl | pq.Tandem) -> str:
    return str(pq.solve(model))


def main() -> int:
    row = "{:<24}{:>22}{:>12}{:>13}{:>8}{:>8}{:>12}".format
    print(row("case", "V(0)", "pyqueue ms", "QuantEcon ms", "ratio", "target", "difference"))
    agreed = True
    for name, build, target in CASES:
        if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
            continue
        model = build()
        peer = station_peer(model) if isinstance(model, pq.ServerControl) else tandem_peer(model)
        solve_peer = partial(peer.solve, method="policy_iteration")
        value = pq.solve(model).value.ravel()
        difference = np.abs(solve_peer().v / value + 1).max()
        runs: dict[str, Callable[[], object]] = {name: partial(pq.solve, model)}
        if name == REPORTED:
            runs["  with its report"] = partial(report, model)
            runs["  the same, average cost"] = partial(report, replace(model, discount_rate=0))
        *our_times, theirs = best_times([*runs.values(), solve_peer])
        for label, ours in zip(runs, our_times, strict=True):
            times = f"{ours * 1e3:.3f}", f"{theirs * 1e3:.2f}", f"{theirs / ours:.1f}x"
            if label == name:
                print(row(label, f"{value[0]:.13g}", *times, f"{target}x", f"{difference:.0e}"), flush=True)
            else:
                print(row(label, "", *times, f"{REPORT_TARGET}x", ""), flush=True)
        agreed &= bool(difference <= AGREEMENT)
    print("The answers agree in every state." if agreed else "THE ANSWERS DIFFER.")
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
