"""Times the sizing of a crew beside pyworkforce's Erlang C, and the whole commands that people wait for.

Each side builds its model and finds the smallest crew that serves 80% within 20 s, at 3 minutes a call.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from peer import best_times
from pyworkforce.queuing import ErlangC

import pyqueue as pq

CALLS = """model = "server-control"
time_unit = "hour"
service_time = "3 min"
targets = {service_level = 0.8, within = "20 s"}
"""
SERVICE_LEVEL = """model = "server-control"
arrival_rate = 10
service_rate = 1
capacity = 40
server_cost = 30
start_cost = 15
patience = 2
max_servers = 18
discount_rate = 0
targets = {service_level = 0.8, within = 0.1}
"""
MEAN_WAIT = f"""model = "server-control"
arrival_rate = 7
service_rate = 1
holding_cost = 10
server_cost = 30
max_servers = 10
start_cost = 10
stop_cost = 10
discount_rate = 0
targets = {{mean_wait = {0.6 / 7}}}
"""
COMMANDS = {
    "solve: the call centre": (CALLS + "arrival_rate = 200", "solve"),
    "crews: 50 rows at load 10": (CALLS + "arrival_rate = 200", "crews 11 60"),
    "crews: 50 rows at load 1,000, with patience": (
        CALLS + "arrival_rate = 2e4\npatience = 0.1",
        "crews 981 1030",
    ),
    "solve: a service level, with start costs": (SERVICE_LEVEL, "solve"),
    "solve: a mean wait, at infinite capacity": (MEAN_WAIT, "solve"),
}


def ours(load: int) -> object:
    targets: dict[str, float | str] = {"service_level": 0.8, "within": "20 s"}
    model = pq.ServerControl(time_unit="hour", arrival_rate=20 * load, service_time="3 min", targets=targets)
    return pq.solve(model).crew


def theirs(load: int) -> object:
    queue = ErlangC(transactions=20 * load, aht=3, asa=1 / 3, interval=60, shrinkage=0)
    return queue.required_positions(service_level=0.8)["raw_positions"]


def main() -> int:
    row, agreed = "{:>8}{:>9}{:>13}{:>16}{:>8}".format, True
    print(row("load", "crew", "pyqueue ms", "pyworkforce ms", "ratio"))
    for load in (10, 1000, 100_000):
        mine, peer = best_times([partial(ours, load), partial(theirs, load)])
        print(
            row(
                f"{load:,}",
                f"{ours(load):,}",
                f"{mine * 1e3:.3f}",
                f"{peer * 1e3:.3f}",
                f"{peer / mine:.2f}x",
            )
        )
        agreed &= ours(load) == theirs(load)
    print("The crews agree." if agreed else "THE CREWS DIFFER.")
    print(f"\n{'whole command':<46}{'seconds':>8}")
    with tempfile.TemporaryDirectory() as folder:
        for name, (text, words) in COMMANDS.items():
            Path(folder, "model.toml").write_text(text)
            verb, *rest = words.split()
            command = [sys.executable, "-m", "pyqueue", verb, "model.toml", *rest]
            run = partial(subprocess.run, command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
            print(f"{name:<46}{best_times([run])[0]:>8.2f}", flush=True)
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
