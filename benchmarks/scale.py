"""How time and memory grow with the size of a model. Each case runs in a process of its own."""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

from cases import fast_first, repair, tandem

import pyqueue as pq

Build = Callable[..., pq.ServerControl | pq.Tandem]

CASES: list[tuple[Build, tuple[int, ...]]] = [
    (repair, (100_000, 1_000)),
    (repair, (1_000_000, 1_000)),
    (repair, (10_000_000, 10)),
    (repair, (10_000_000, 1_000)),
    (repair, (10_000_000, 100_000)),
    (repair, (100_000_000, 1_000)),
    (tandem, (316, 5)),
    (tandem, (1_000, 5)),
    (tandem, (3_162, 5)),
    (fast_first, (316,)),
    (fast_first, (1_000,)),
    (tandem, (40, 5, 3)),
    (tandem, (87, 5, 3)),
]


def measure(build: Build, sizes: tuple[int, ...]) -> tuple[str, ...]:
    model = build(*sizes)
    start = time.perf_counter()
    result = pq.solve(model)
    seconds, states = time.perf_counter() - start, result.value.size
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    start = time.perf_counter()
    str(result)
    report = time.perf_counter() - start
    each = seconds / result.iterations / states
    share = result.error_bound / result.value.flat[0]
    return (
        f"{states:,}",
        str(result.iterations),
        f"{seconds:.3f}",
        f"{each * 1e9:.0f}",
        f"{peak / 1e6:,.0f}",
        f"{share:.0e}",
        f"{report:.3f}",
    )


def main() -> None:
    row = "{:<28}{:>12}{:>12}{:>10}{:>20}{:>9}{:>14}{:>16}".format
    print(
        row(
            "case",
            "states",
            "iterations",
            "seconds",
            "ns/state/iteration",
            "peak MB",
            "bound / V(0)",
            "report seconds",
        )
    )
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for build, sizes in CASES:
            print(row(f"{build.__name__}{sizes}", *pool.submit(measure, build, sizes).result()), flush=True)


if __name__ == "__main__":
    main()
