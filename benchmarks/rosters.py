"""Times plans with spans and teams, and compares rosters for a given need with pyworkforce's.

Times are of the processor, for the whole command, in units of `solve` on the `call-centre` example.
pyworkforce's `MinHoursRoster` must be told the head count, and gets the one that pyqueue chose. Neither
has a rule of rest, since a pair of its `non_sequential_shifts` bars every shift on the next day. It runs in a
process of its own, because OR-Tools brings another build of HiGHS. Arguments pick cases by name.
"""

import json
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from forecast_error import EXAMPLE, run

import pyqueue as pq
from pyqueue._base.data import examples

DAY = examples()["call-centre-day"].read_text("utf-8")
TEAMS = """
[[teams]]
shifts = ["full"]
people = 70
[[teams]]
shifts = ["part"]
people = 30
"""
STARTS = {"night": "00:00", "early": "08:00", "late": "16:00"}


def model(arrivals: list[float], over: str, keys: str = "", teams: str = "") -> str:
    """A model file with the example's target and shifts."""
    tables = DAY[DAY.index("[targets]") :].replace("[targets]", f'[targets]\nover = "{over}"')
    head = (
        f'model = "forecast"\nperiod = "30 min"\nservice_time = "6 min"\narrivals = {json.dumps(arrivals)}\n'
    )
    return head + keys + tables + teams


def timed_cases() -> dict[str, tuple[str, int]]:
    """Each case's model file, and its target in units."""
    example = pq.load(str(examples()["call-centre-day"]))
    assert isinstance(example, pq.Forecast)
    week = np.outer([1.15, 1.05, 1, 1, 0.95, 0.7, 0.55], np.pad(1.55 * example.arrivals, (16, 8))).ravel()
    keys = 'start = "Mon 00:00"\nforecast_error = 0.06\npatience = "5 min"\n'
    return {
        "a day of 200 agents, 80% over the day": (model((example.arrivals * 180 / 35).tolist(), "day"), 15),
        "a week of 100 people in two teams, 6% error": (model(week.tolist(), "week", keys, TEAMS), 100),
    }


def peer(need: list[list[int]], people: int) -> tuple[float, float]:
    """pyworkforce's paid hours for a need by shift and day, and the processor time that it took."""
    from pyworkforce.rostering import MinHoursRoster

    start = time.process_time()
    solution: dict[str, Any] = MinHoursRoster(
        num_days=7,
        resources=[str(person) for person in range(people)],
        shifts=list(STARTS),
        shifts_hours=[8] * 3,
        min_working_hours=40,
        banned_shifts=[],
        max_resting=2,
        required_resources=dict(zip(STARTS, need, strict=True)),
        max_search_time=20,
        num_search_workers=1,
    ).solve()
    return solution["shifted_hours"], time.process_time() - start


def compare_rosters() -> None:
    row = "{:>8}{:>18}{:>8}{:>22}{:>8}".format
    print(row("people", "pyqueue's hours", "s", "pyworkforce's hours", "s"))
    shifts = [{"name": name, "length": 8, "starts": [start]} for name, start in STARTS.items()]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for size in (4, 40):
            need = np.outer([1, 2, 1.6], size * np.array([1.2, 1.1, 1, 1, 1.1, 0.8, 0.7])).round().astype(int)
            teams, start = [{"days_off_together": False, "rest": 0}], time.process_time()
            forecast = pq.Forecast(period="8 h", min_servers=need.T.ravel(), shifts=shifts, teams=teams)
            plan = pq.plan(forecast)
            seconds, people = time.process_time() - start, len({each["person"] for each in plan.roster})
            hours, peer_seconds = pool.submit(peer, need.tolist(), people).result()
            found = f"{hours:,.0f}" if hours > 0 else "none found"
            print(row(people, f"{plan.cost:,.0f}", f"{seconds:.2f}", found, f"{peer_seconds:.2f}"))


def main() -> int:
    unit, row = float(np.median([run("solve", EXAMPLE)[0] for _ in range(5)])), "{:<46}{:>9}{:>7}{:>8}".format
    print(f"The unit is {unit:.2f} s.\n" + row("forecast", "seconds", "units", "target"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "forecast.toml")
        for name, (text, target) in timed_cases().items():
            if any(word in name for word in sys.argv[1:] or [""]):
                path.write_text(text, "utf-8")
                seconds = run("plan", path)[0]
                print(row(name, f"{seconds:.1f}", f"{seconds / unit:.0f}", target), flush=True)
    if not sys.argv[1:] or "pyworkforce" in sys.argv:
        compare_rosters()
    return 0


if __name__ == "__main__":
    sys.exit(main())
