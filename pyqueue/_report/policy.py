"""A policy in a few lines, whatever the size of the model."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import words
from .facts import Facts

Rows = list[tuple[str, str]]

_MOST_RANGES = 12
_MAP_ROWS = 9
_MAP_WIDTH = 36


def steps(policy: NDArray[Any]) -> NDArray[np.intp]:
    """The states where the policy differs from the state below."""
    return np.flatnonzero(policy[1:] != policy[:-1]) + 1


def along(grid: NDArray[Any], station: int) -> NDArray[Any]:
    """An array over a tandem's states, along one station's queue while the others are empty."""
    return grid[tuple(slice(None) if axis == station else 0 for axis in range(grid.ndim))]


def own_queue(facts: Facts, station: int) -> NDArray[Any]:
    return along(facts.solution.policy[..., station], station)


def steps_in_words(policy: NDArray[Any], most: int) -> str:
    """`1 at 1, 2 at 4, 3 at 9`: each new level and the state where it starts."""
    where = steps(policy)
    if not len(where):
        return f"always {policy[0]:g}"
    shown = where if len(where) <= most else np.append(where[: most - 2], where[-1])
    parts = [f"{policy[x]:g} at {x}" for x in shown]
    return ", ".join(parts if len(where) <= most else [*parts[:-1], "...", parts[-1]])


def describe(facts: Facts) -> tuple[Rows, list[str]]:
    """Labelled rows, and the lines of a map to follow them."""
    stations = facts.solution.value.ndim
    if facts.outline.layout == "no waiting":
        states = {"both free": (0, 0), "only the first busy": (1, 0), "only the second busy": (0, 1)}
        states["both occupied"] = 1, 1
        return [(name, words.crew(tuple(facts.solution.policy[x]), True)) for name, x in states.items()], []
    if stations == 1:
        return _ranges(facts), []
    if stations == 2:
        return [], _maps(facts.solution.policy)
    rows = [(f"station {i + 1}", steps_in_words(own_queue(facts, i), 6)) for i in range(stations)]
    return rows, ["(servers at the station's own queue length, while the others are empty)"]


def _ranges(facts: Facts) -> Rows:
    policy, rates = facts.solution.policy.ravel(), facts.outline.by_rate
    starts = np.append(0, steps(policy))
    one_each = 0
    if len(starts) > _MOST_RANGES and not rates:
        one_each = int(np.append(policy[starts] == starts, False).argmin()) - 1
        one_each = one_each if one_each > 2 and starts[one_each] == one_each else 0
    rows = [(f"0 to {one_each - 1:,} in the system", "one server for each")] if one_each else []
    starts, room = starts[one_each:], _MOST_RANGES - len(rows)
    if len(starts) > room:  # join neighbouring ranges, but keep the last whole
        starts = starts[np.linspace(0, len(starts) - 1, room).round().astype(int)]
    for first, end in zip(starts, [*starts[1:], len(policy)], strict=True):
        least, most = policy[first:end].min(), policy[first:end].max()
        if least == most:
            action = words.crew(least, rates)
        else:
            falling = policy[first] > policy[end - 1]
            a, b = (most, least) if falling else (least, most)
            action = f"rates {a:g} to {b:g}" if rates else f"{a:,} to {b:,} servers"
        states = f"{first:,}" if end == first + 1 else f"{first:,} to {end - 1:,}"
        rows.append((f"{states} in the system", action))
    return rows


def _samples(size: int, most: int) -> list[int]:
    """All states if they fit; else closer together near empty, where policies change most."""
    if size <= most:
        return list(range(size))
    chosen = [0]
    while len(chosen) < most:
        last = max(chosen[-1], 1)
        ratio = ((size - 1) / last) ** (1 / (most - len(chosen)))
        chosen.append(max(chosen[-1] + 1, round(chosen[-1] * ratio)))
    return chosen


def _maps(policy: NDArray[Any]) -> list[str]:
    down = _samples(policy.shape[0], _MAP_ROWS)
    margin, digits = len(str(down[-1])), len(str(policy.max()))
    for most in range(18, 2, -1):
        across = _samples(policy.shape[1], most)
        widths = [1 + max(digits, len(str(x2))) for x2 in across]
        if margin + 2 + sum(widths) <= _MAP_WIDTH:
            break

    def line(label: object, entries: Any) -> str:
        return f"{label:>{margin}} |" + "".join(
            f"{entry:>{w}}" for entry, w in zip(entries, widths, strict=True)
        )

    maps = [
        [f"servers at station {i + 1}", line("", across), *(line(x1, policy[x1, across, i]) for x1 in down)]
        for i in range(2)
    ]
    width = max(map(len, maps[0])) + 4
    lines = [left.ljust(width) + right for left, right in zip(*maps, strict=True)]
    sampled = "; some states left out" if len(down) * len(across) < policy.size // 2 else ""
    return [*lines, f"(down: customers at station 1; across: at station 2{sampled})"]
