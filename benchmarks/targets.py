"""Times `pyqueue solve` on models with targets, against the call-centre example in the same run.

Each figure is of a whole command, report included, and is the least of a few runs. Both clocks are given:
numpy's threads add a fixed CPU time to every start, which flatters the ratios of CPU time.
"""

import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
RUNS = 2
LIMITS = {  # the most times the call centre's time, and the most megabytes
    **dict.fromkeys(("slow26", "roomy-max-servers", "cc200"), (5, 200)),
    **dict.fromkeys(("cc1000", "cc1000-nopatience", "false-unstable", "pool500"), (40, 1000)),
}


class Run(NamedTuple):
    elapsed: float
    cpu: float
    megabytes: float
    report: str


def solve(path: Path, *settings: str) -> Run:
    """Run and measure one command."""
    command, start = [sys.executable, "-P", "-m", "pyqueue", "solve", str(path)], time.perf_counter()
    command += [f"--set={setting}" for setting in settings]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        report = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{path.name}: the command failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Run(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes, report)


def main() -> None:
    unit = min(solve(ROOT / "pyqueue" / "examples" / "call-centre.toml") for _ in range(5))
    print(f"The call centre takes {unit.elapsed:.2f} s, and {unit.cpu:.2f} s of CPU.\n")
    print("| case | seconds | ratio, elapsed | ratio, CPU | at most | MB | at most | saving |")
    print("|---|---|---|---|---|---|---|---|")
    for name, (most_times, most_memory) in LIMITS.items():
        run = min(solve(ROOT / "fixtures" / "cases" / f"{name}.toml") for _ in range(RUNS))
        saving = re.search(r"this policy saves: .*\((.*%)\)", run.report)
        ratios = f"{run.elapsed / unit.elapsed:.1f}", f"{run.cpu / unit.cpu:.1f}"
        cells = f"{run.elapsed:.2f}", *ratios, most_times, f"{run.megabytes:.0f}", most_memory
        print(f"| {name}", *cells, f"{saving[1] if saving else 'none'} |", sep=" | ", flush=True)
    reviewed_pool()


def reviewed_pool() -> None:
    """Without its target the pool needs a cost of waiting. It gets about the one that the target implies."""
    path = ROOT / "fixtures" / "cases" / "slow-pool.toml"
    met, free = solve(path), solve(path, "targets={}", "waiting_cost=3")
    print(
        f"\nslow-pool takes {met.cpu:.1f} s of CPU and {met.megabytes:.0f} MB. "
        f"That is {met.cpu / free.cpu:.1f} solves without its target, for at most 5."
    )


if __name__ == "__main__":
    main()
