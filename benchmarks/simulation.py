"""Customers per second of processor time, beside Ciw's, and the memory of a run as it grows.

Both simulate a fixed crew at a load of 100%, with lognormal service and patience. pyqueue's time is that of a
whole `simulate`, with its exact figures, intervals and percentiles, in one round of some 8 million customers.
Ciw's is that of the simulation alone, once its queue has filled. Each counts all whom it simulates.

Whole commands are timed too, in units of `solve` on the call-centre example: `simulate` on 1,000 agents, and
a sweep of an autoscaler on a day's trace beside one replay of it.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path
from unittest.mock import patch

import ciw

import pyqueue as pq
from pyqueue._simulation import runs

SERVICE_VARIATION, PATIENCE, PATIENCE_VARIATION = 1.2, 2.0, 0.8
TARGET = 200
ROOT = Path(__file__).parent.parent
POOL = """model = "server-control"
time_unit = "second"
arrival_rate = 1
service_time = 9
review_time = 15
startup_time = 60
max_servers = 40
server_cost = 1
discount_rate = 0
rule = {per_server = 0.7, hold = "5 min"}
"""


def lognormal(mean: float, variation: float) -> object:
    variance = math.log1p(variation**2)
    return ciw.dists.Lognormal(math.log(mean) - variance / 2, math.sqrt(variance))


def theirs(servers: int, customers: int) -> float:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(servers)],
        service_distributions=[lognormal(1, SERVICE_VARIATION)],
        reneging_time_distributions=[lognormal(PATIENCE, PATIENCE_VARIATION)],
        number_of_servers=[servers],
    )
    ciw.seed(0)
    peer = ciw.Simulation(network)
    peer.simulate_until_max_time(4)
    before, start = peer.nodes[0].number_of_individuals, time.process_time()
    peer.simulate_until_max_time(4 + customers / servers)
    return float(peer.nodes[0].number_of_individuals - before) / (time.process_time() - start)


def run(servers: int) -> pq.Simulation:
    crew = pq.fixed_crew(pq.ServerControl(arrival_rate=servers, service_rate=1, patience=PATIENCE), servers)
    return pq.simulate(crew, service=SERVICE_VARIATION, patience=PATIENCE_VARIATION)


def ours(servers: int) -> float:
    start = time.process_time()
    with patch.multiple(runs, thread_count=lambda: 1, FIRST_CUSTOMERS=2**23, MAX_CUSTOMERS=2**23):
        measured = run(servers).customers
    return measured * 5 / 4 / (time.process_time() - start)  # the first fifth was the warm-up


def command(*arguments: object) -> tuple[float, float]:
    """The elapsed and the processor time of a whole command."""
    before = os.times()
    subprocess.run(
        [sys.executable, "-P", "-m", "pyqueue", *map(str, arguments)], check=True, capture_output=True
    )
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return after.elapsed - before.elapsed, cpu


def commands() -> None:
    unit = min(command("solve", ROOT / "pyqueue/examples/call-centre.toml") for _ in range(5))
    with tempfile.TemporaryDirectory() as folder:
        pool, log = Path(folder, "pool.toml"), Path(folder, "requests.csv")
        pool.write_text(POOL, "utf-8")
        log.write_bytes(subprocess.check_output([sys.executable, ROOT / "pyqueue/examples/request-log.py"]))
        sweep = "sweep", pool, "rule.per_server"
        times = {
            "simulate cc1000.toml (at most 100)": command("simulate", ROOT / "fixtures/cases/cc1000.toml"),
            "sweep --log, 1 row": command(*sweep, 1, "--log", log),
            "sweep --log, 10 rows": command(*sweep, *(k / 10 for k in range(6, 16)), "--log", log),
        }
    print(f"{'command':<36}{'CPU s':>8}{'units, CPU':>12}{'elapsed':>9}")
    for name, (elapsed, cpu) in times.items():
        print(f"{name:<36}{cpu:>8.1f}{cpu / unit[1]:>12.1f}{elapsed / unit[0]:>9.1f}", flush=True)
    print()


def main() -> None:
    commands()
    run(2)  # the imports
    row = "{:>8}{:>16}{:>12}{:>8}{:>8}".format
    print(row("servers", "pyqueue per s", "Ciw per s", "ratio", "target"))
    for servers, customers in (10, 20_000), (1000, 4000):
        own, peer = max(ours(servers) for _ in range(3)), max(theirs(servers, customers) for _ in range(2))
        print(row(f"{servers:,}", f"{own:,.0f}", f"{peer:,.0f}", f"{own / peer:,.0f}", TARGET))
    print(f"\n{'customers':>12}{'peak MB':>10}")
    for customers in 2**21, 2**25:
        tracemalloc.start()
        with patch.object(runs, "FIRST_CUSTOMERS", customers):
            print(f"{run(10).customers:>12,}{tracemalloc.get_traced_memory()[1] / 1e6:>10.1f}")
        tracemalloc.stop()


if __name__ == "__main__":
    main()
