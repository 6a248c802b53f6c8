"""Times the Fortran and pure-Python paths side by side, through the public API."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._base.backend import require_core
from .._base.errors import silenced
from .audit import thesis_deck
from .deck import Deck
from .programs import Arithmetic, policy_improvement, successive_approximation

_PROGRAMS: dict[str, Callable[..., object]] = {
    "policy improvement": policy_improvement,
    "successive approximation": successive_approximation,
}


@dataclass(frozen=True)
class Timing:
    capacity: int
    program: str
    arithmetic: Arithmetic
    iterations: int
    fortran: float
    python: float
    identical: bool


def enlarged(deck: Deck, factor: int) -> Deck:
    """The thesis's shop with `factor` times the machines, and servers that much faster and dearer."""
    capacity, spares = deck.capacity * factor, 10 * factor
    x = np.arange(capacity + 1.0)
    return replace(
        deck,
        service_rate=deck.service_rate * factor,
        server_cost=deck.server_cost * factor,
        holding_cost=36500 * np.maximum(x - spares, 0),
        arrival_rate=18 * np.minimum(capacity - spares, capacity - x),
    )


def cases(quick: bool) -> list[tuple[Deck, str, Arithmetic]]:
    """The large deck gets the one run that Python ends in seconds; its dense solves take minutes."""
    deck = thesis_deck("appendix3")
    runs: list[tuple[Deck, str, Arithmetic]] = [(deck, program, "double") for program in _PROGRAMS]
    if not quick:
        runs += [(deck, program, "univac") for program in _PROGRAMS]
        runs.append((enlarged(deck, 10), "successive approximation", "double"))
    return runs


def measure(deck: Deck, program: str, arithmetic: Arithmetic, seconds: float = 1.0) -> Timing:
    """The best time of each path. They take turns, so that both meet the same load on the machine."""
    require_core("pyqueue bench")
    run = partial(_PROGRAMS[program], deck, arithmetic=arithmetic)
    best, results = {"fortran": np.inf, "python": np.inf}, {}
    with silenced():
        for _ in _for(seconds):
            for backend in best:
                for _ in _for(seconds / 20):
                    start = time.perf_counter()
                    results[backend] = run(backend=backend)
                    best[backend] = min(best[backend], time.perf_counter() - start)
    iterations = vars(results["fortran"])["iterations"]
    identical = results["fortran"] == results["python"]
    return Timing(deck.capacity, program, arithmetic, iterations, best["fortran"], best["python"], identical)


def _for(seconds: float) -> Iterator[None]:
    """Repeat for this long, and at least once."""
    end = time.perf_counter() + seconds
    yield
    while time.perf_counter() < end:
        yield


def report(timings: list[Timing]) -> str:
    row = "{:>4}  {:<25}{:<11}{:>10}{:>12}{:>12}{:>8}  {}".format
    lines = [row("K", "program", "arithmetic", "iterations", "Fortran ms", "Python ms", "ratio", "results")]
    for t in timings:
        times = f"{t.fortran * 1e3:.3f}", f"{t.python * 1e3:.1f}", f"{t.python / t.fortran:.0f}x"
        verdict = "identical" if t.identical else "DIFFERENT"
        lines.append(row(t.capacity, t.program, t.arithmetic, t.iterations, *times, verdict))
    improvement, approximation = timings[:2]
    lines += [
        "",
        "In 1982 policy improvement reached the optimum in 3 iterations and 60 s of CPU;",
        "successive approximation had not reached it after 120 s, 2.0 times as long.",
        f"Here, in Fortran and double: {improvement.iterations} iterations "
        f"in {improvement.fortran * 1e3:.3f} ms,",
        f"and {approximation.iterations} sweeps in {approximation.fortran * 1e3:.3f} ms, "
        f"{approximation.fortran / improvement.fortran:.1f} times as long.",
    ]
    return "\n".join(lines) + "\n"
