"""Times `fit` on logs of a million rows, beside Python's own CSV reader, and the reading of a year's table.

The logs are seeded, and differ in how their times are written. The target is a million rows in seconds.
"""

import csv
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import pyqueue as pq

ROWS = 1_000_000
YEAR = 365 * 86_400


def cpu_seconds(work: Callable[[], object]) -> float:
    """The processor time of one call."""
    start = time.process_time()
    work()
    return time.process_time() - start


def write_log(path: Path, style: str) -> None:
    """A year of calls in random order, with their waits, durations and outcomes."""
    rng = np.random.default_rng(0)
    times = np.datetime64("2026-01-01", "ms") + rng.integers(0, 1000 * YEAR, ROWS).astype("timedelta64[ms]")
    talks = rng.exponential(240, ROWS)
    if style == "ISO, with milliseconds":
        starts = [f"{text}Z" for text in times.astype(str).tolist()]
        durations = [f"{talk:.3f}" for talk in talks.tolist()]
    else:
        starts = [f"{t[5:7]}/{t[8:10]}/{t[:4]} {t[11:19]}" for t in times.astype(str).tolist()]
        durations = [f"{t // 3600:02}:{t // 60 % 60:02}:{t % 60:02}" for t in talks.astype(int).tolist()]
    outcomes = np.where(rng.random(ROWS) < 0.05, "abandoned", "answered").tolist()
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["arrived", "wait_seconds", "talk_seconds", "outcome"])
        writer.writerows(zip(starts, rng.poisson(10, ROWS).tolist(), durations, outcomes, strict=True))


def write_year(path: Path) -> None:
    """A year of quarter-hours."""
    starts = np.arange("2026-01-01", "2027-01-01", 15, dtype="datetime64[m]").astype(str)
    rows = (f"{start},{40 + i % 96},{200 + i % 50}\n" for i, start in enumerate(starts))
    path.write_text("start,calls,aht\n" + "".join(rows))


def split_cells(path: Path) -> object:
    """What any reader must do first."""
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def main() -> None:
    """Print a row for each file."""
    print(f"{'work':<48}{'seconds':>8}{'times csv.reader':>18}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        fit = partial(pq.fit, path, period="15 min", cycle="week", abandoned={"outcome": "abandoned"})
        cases: list[tuple[str, Callable[[], None], Callable[[], object]]] = [
            (f"fit, {ROWS:,} rows; {style}", partial(write_log, path, style), fit)
            for style in ("month first", "ISO, with milliseconds")
        ]
        dated = partial(pq.fit, path, period="15 min", start="2026-12-21")
        cases.append(("a dated forecast from the same rows", lambda: None, dated))
        cases.append(
            ("read a year of quarter-hours", partial(write_year, path), partial(pq.Forecast, table=path))
        )
        for name, write, work in cases:
            write()
            seconds = cpu_seconds(work)
            print(f"{name:<48}{seconds:>8.2f}{seconds / cpu_seconds(partial(split_cells, path)):>18.1f}")
    print("target: a million rows in seconds")


if __name__ == "__main__":
    main()
