"""A reviewed policy as a table that a person can use at a review."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.frozen import Floats
from ..._report.document import Verbatim
from . import grids
from .facts import Facts
from .policy import Description

_WIDTH = 76
_MOST_RANGES, _SAMPLED_RANGES = 60, 24  # of queue lengths: all are shown, or else a sample
_MOST_EXCEPTIONS = 4
_IN_USE = 1e-4  # a state is in use if it has this share of the time of the commonest
_LEFT_OUT = "(some states are left out; JSON and CSV have all)"


def describe(facts: Facts) -> Description:
    """The least and the most crew at each queue length or, where those do not say it all, each decision."""
    if facts.solution.crew is not None:
        return [], []
    policy = facts.solution.policy
    time = None if facts.long_run is None else facts.long_run.steady_state.probabilities
    time = time if time is not None and time.max() > 0 else np.ones(policy.shape)
    limits = policy[:, [0, -1]]
    exceptions = np.argwhere(policy != np.clip(np.arange(policy.shape[1]), limits[:, :1], limits[:, 1:]))
    if len(exceptions) > _MOST_EXCEPTIONS or (limits[:, 0] > limits[:, 1]).any():
        return [], _crews_wanted(policy, time, facts.outline.infinite_capacity)
    lines = _least_and_most(limits, time, facts.outline.infinite_capacity)
    return [], lines + [
        f"But with {x:,} in the system, a crew of {s} becomes {policy[x, s]}." for x, s in exceptions
    ]


def _least_and_most(limits: NDArray[Any], time: Floats, infinite: bool) -> list[str]:
    """A column for each range of queue lengths, in as many blocks as it takes."""
    ranges, complete = _ranges(limits, time, infinite)
    headings = "in the system", "keep at least", "keep at most "
    lines = list(headings)
    for label, x in ranges.items():
        cells = [label, *map(str, limits[x])]
        width = 1 + max(2, *map(len, cells))
        if len(lines[-1]) + width > _WIDTH:
            lines += headings
        lines[-3:] = [line + cell.rjust(width) for line, cell in zip(lines[-3:], cells, strict=True)]
    lines = list(map(Verbatim, lines))
    lines.append("(at each review, bring the crew within these limits, and otherwise keep it)")
    return lines + [_LEFT_OUT] * (not complete)


def _crews_wanted(policy: NDArray[Any], time: Floats, infinite: bool) -> list[str]:
    """A line for each range of queue lengths, and a column for each number of servers ready."""
    ranges, complete = _ranges(policy, time, infinite)
    heading, width = "servers ready", 1 + max(2, len(str(policy.shape[1] - 1)))
    margin = max(len(heading), *map(len, ranges))
    ready = _shown(time.sum(0), (_WIDTH - margin - 2) // width)

    def line(label: str, cells: list[Any]) -> str:
        return Verbatim(f"{label:>{margin}} |" + "".join(f"{cell:>{width}}" for cell in cells))

    return [
        line(heading, ready),
        *(
            line(label, ["." if policy[x, s] == s else policy[x, s] for s in ready])
            for label, x in ranges.items()
        ),
        "(the crew to want at a review; down: customers in the system; a dot keeps it)",
        *[_LEFT_OUT] * (not complete or len(ready) < policy.shape[1]),
    ]


def _ranges(table: NDArray[Any], time: Floats, infinite: bool) -> tuple[dict[str, int], bool]:
    """The ranges of queue lengths over which a table's row stays the same, and whether those are all.

    Each is given by its label, such as `6-7` or `26+`, and its first queue length.
    """
    firsts = np.append(0, np.flatnonzero((table[1:] != table[:-1]).any(1)) + 1)
    lasts = np.append(firsts[1:], len(table)) - 1

    def label(first: int, last: int) -> str:
        if last == len(table) - 1 and (infinite or first < last):
            return f"{first}+"
        return str(first) if first == last else f"{first}-{last}"

    most = _MOST_RANGES if len(firsts) <= _MOST_RANGES else _SAMPLED_RANGES
    shown = _shown(np.add.reduceat(time.sum(1), firsts), most)
    return {label(firsts[k], lasts[k]): firsts[k] for k in shown}, len(shown) == len(firsts)


def _shown(time: Floats, most: int) -> list[int]:
    """All the places in `time` if they fit. Otherwise the two ends, and an even sample of those in use."""
    if len(time) <= most:
        return list(range(len(time)))
    used = np.flatnonzero(time >= _IN_USE * time.max())
    first = min(int(used[0]), len(time) - most + 1)
    count = max(int(used[-1]) + 1 - first, most - 2)
    return sorted({0, *(first + k for k in grids.spread(count, most - 2)), len(time) - 1})
