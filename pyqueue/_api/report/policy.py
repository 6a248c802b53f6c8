"""A policy in a few lines, whatever the size of the model."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._report import words
from ..._report.document import Verbatim
from . import grids, thresholds
from .facts import Facts

Rows = list[tuple[str, str]]
Description = tuple[Rows, list[str]]  # labelled rows, and the lines of a table to follow them

_MOST_RANGES = 12
_MAP_ROWS = 9
_MAP_WIDTH = 36
_TITLES = {
    "optimal": "Optimal policy",
    "targeted": "Policy that meets the targets",
    "given": "Given policy",
    "fixed crew": "Fixed crew",
    "rule": "Your rule",
}


def steps(policy: NDArray[Any]) -> NDArray[np.intp]:
    """The states where the policy differs from the state below."""
    return np.flatnonzero(policy[1:] != policy[:-1]) + 1


def along(grid: NDArray[Any], station: int) -> NDArray[Any]:
    """An array over a tandem's states, along one station's queue while the others are empty."""
    return grid[tuple(slice(None) if axis == station else 0 for axis in range(grid.ndim))]


def own_queues(facts: Facts) -> list[NDArray[Any]]:
    """Each station's action by its own queue length, while any other stations are empty."""
    shape = facts.solution.value.shape
    actions = facts.solution.policy.reshape(*shape, len(shape))
    return [along(actions[..., station], station) for station in range(len(shape))]


def extreme_crews(facts: Facts) -> list[NDArray[Any]]:
    """By queue length, what the smallest crew rises to, and what the largest falls to."""
    return [facts.solution.policy[:, facts.outline.min_servers], facts.solution.policy[:, -1]]


def steps_in_words(policy: NDArray[Any], most: int) -> str:
    """List each new level and the state where it starts, as `1 at 1, 2 at 4, 3 at 9`."""
    where = steps(policy)
    if not len(where):
        return f"always {policy[0]:g}"
    shown = where if len(where) <= most else np.append(where[: most - 2], where[-1])
    parts = [f"{policy[x]:g} at {x}" for x in shown]
    return ", ".join(parts if len(where) <= most else [*parts[:-1], "...", parts[-1]])


def title(facts: Facts) -> str:
    if facts.origin == "optimal" and facts.solution.failure:
        return "Last policy found"
    return _TITLES[facts.origin if facts.solution.crew is None else "fixed crew"]


def by_queue_length(facts: Facts) -> Description:
    return _ranges(facts) + _admissions(facts), []


def by_thresholds(facts: Facts) -> Description:
    return ([], thresholds.describe(facts)) if facts.solution.crew is None else (_admissions(facts), [])


def by_named_states(facts: Facts) -> Description:
    states = {"both free": (0, 0), "only the first busy": (1, 0), "only the second busy": (0, 1)}
    states["both occupied"] = 1, 1
    return [(name, words.crew(tuple(facts.solution.policy[x]), True)) for name, x in states.items()], []


def by_station(facts: Facts) -> Description:
    rows = [(f"station {i}", steps_in_words(curve, 6)) for i, curve in enumerate(own_queues(facts), 1)]
    return rows, ["(servers at the station's own queue length, while the others are empty)"]


def _ranges(facts: Facts) -> Rows:
    """A row for each range of queue lengths with one action, joining neighbours past twelve ranges."""
    policy, rates = facts.solution.policy.ravel(), facts.outline.by_rate
    if facts.solution.crew is not None and not rates:
        policy = np.minimum(policy, np.arange(len(policy)))
    starts = np.append(0, steps(policy))
    one_each = 0
    if (len(starts) > _MOST_RANGES or facts.solution.crew is not None) and not rates:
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
        if end == len(policy) and facts.outline.infinite_capacity and facts.solution.crew is not None:
            states = f"{first:,} or more"
        rows.append((f"{states} in the system", action))
    return rows


def _admissions(facts: Facts) -> Rows:
    admit = facts.solution.admit
    if admit is None:
        return []
    if admit.ndim > 1:  # a fixed crew, in its own column
        admit = admit[:, int(np.ravel(facts.solution.crew or 0)[0])]
    refused = ~admit if facts.outline.infinite_capacity else ~admit[:-1]
    if not refused.any():
        return [("arrivals", "all who fit are let in")]
    first = int(refused.argmax())
    where = f"from {first:,}" if refused[first:].all() else f"at {places(refused, 6)}"
    return [("arrivals", f"turned away {where} in the system")]


def places(where: NDArray[np.bool_], most: int) -> str:
    """List the states where this holds, as `1-2, 4, 6, 11-15`, in at most so many parts."""
    states = np.flatnonzero(where)
    runs = np.split(states, np.flatnonzero(np.diff(states) > 1) + 1) if len(states) else []
    parts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    if len(parts) > most:
        parts[max(most - 1, 1) : -1] = ["..."]
    return ", ".join(parts) or "none"


def by_maps(facts: Facts) -> Description:
    """The crews of two stations side by side, each as a table over the two queue lengths."""
    policy = facts.solution.policy
    down, digits = grids.samples(policy.shape[0], _MAP_ROWS), len(str(policy.max()))

    def of_station(i: int) -> tuple[list[str], int]:
        lines, shown = grids.table(
            down, policy.shape[1], lambda x1, x2: f"{policy[x1, x2, i]:{digits}}", _MAP_WIDTH
        )
        return [f"servers at station {i + 1}", *lines], shown

    (left, shown), (right, _) = of_station(0), of_station(1)
    width = max(map(len, left)) + 4
    lines = [Verbatim(first.ljust(width) + second) for first, second in zip(left, right, strict=True)]
    sampled = "; some states left out" if len(down) * shown < policy.size // 2 else ""
    return [], [*lines, f"(down: customers at station 1; across: at station 2{sampled})"]
