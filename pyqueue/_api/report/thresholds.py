"""A policy with the crew in its state, as thresholds: when to add, to release and to turn away."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.frozen import Flags
from ..._report import words
from ..._report.document import Verbatim
from . import grids
from .facts import Facts

_WIDTH = 76
_MOST_CREWS = 32
_RARE = 1e-3  # thresholds are still shown if the policy departs from them for less of the time than this
NEVER, _ALWAYS = -1, -2


class Thresholds(NamedTuple):
    """Queue lengths for each number of servers ready, or NEVER."""

    add: NDArray[np.intp]  # from here up
    release: NDArray[np.intp]  # from here down
    turn_away: NDArray[np.intp]  # from here up
    call: NDArray[np.intp] | None  # the crew wanted at `add`, if adding goes past the next thresholds
    rows: int  # the thresholds hold for so many queue lengths, from 0
    whole: bool  # whether they give the whole policy, the size of each change too


def thresholds_of(facts: Facts) -> Thresholds:
    """Read the thresholds off a policy. Crews below `min_servers` are transient, and are left out."""
    policy, admit, infinite = facts.solution.policy, facts.solution.admit, facts.outline.infinite_capacity
    ready = np.arange(policy.shape[1])
    adds, releases = (policy > ready) & (ready >= facts.outline.min_servers), policy < ready
    refuses = np.zeros(policy.shape, bool) if admit is None else ~admit
    broken = (adds[:-1] & ~adds[1:]) | (releases[1:] & ~releases[:-1])
    if not infinite:
        refuses[-1] = refuses[-2]  # a full queue is no decision
    broken |= refuses[:-1] & ~refuses[1:]
    rows = int(np.nonzero(broken)[0][0]) + 1 if broken.any() else len(policy)

    def start(where: Flags) -> NDArray[np.intp]:
        return np.where(where[rows - 1], where[:rows].argmax(0), NEVER)

    # Under thresholds, a change goes on to the nearest crew that would not itself go further.
    up = (policy[:, :-1] == np.maximum(policy[:, 1:], ready[1:]))[adds[:, :-1]].all()
    down = (policy[:, 1:] == np.minimum(policy[:, :-1], ready[:-1]))[releases[:, 1:]].all()
    add, release = start(adds), np.where(releases.all(0), _ALWAYS, releases[:rows].sum(0) - 1)
    call = None if up else np.where(add == NEVER, NEVER, policy[add, ready])
    whole = bool((up or (policy == call)[adds].all()) and down and rows == len(policy))
    return Thresholds(add, release, start(refuses), call, rows, whole)


def describe(facts: Facts) -> list[str]:
    """The table of thresholds where they describe the policy, and a map of the crews wanted where not."""
    policy = facts.solution.policy
    levels = thresholds_of(facts)
    time = None if facts.long_run is None else facts.long_run.steady_state.probabilities
    beyond = float(levels.rows < len(policy)) if time is None else float(time[levels.rows :].sum())
    lines = (
        _table(levels, facts.outline.min_servers, None if time is None else time.sum(0))
        if beyond < _RARE
        else []
    )
    if levels.whole and levels.call is not None:
        return [*lines, "(customers in the system; when it is not time to add, call off any start)"]
    if levels.whole:
        return [*lines, "(customers in the system; go on adding or releasing until neither applies)"]
    if not lines:
        lines.append("The policy is not a set of thresholds. The crew wanted:")
    elif levels.rows < len(policy):
        lines.append(
            f"(customers in the system) From {levels.rows:,} on, {words.percent(beyond)} of the time, the "
            "policy is not a set of thresholds. The crew wanted:"
        )
    else:
        lines.append(
            "(customers in the system) Thresholds do not give the size of each change. The crew wanted:"
        )
    return lines + _map(facts, levels)


def _table(levels: Thresholds, least: int, time: NDArray[np.float64] | None) -> list[str]:
    crews = np.arange(least, len(levels.add))
    if len(crews) > _MOST_CREWS:  # the ends, and those that are in use
        used = crews if time is None or not time.max() > 0 else np.flatnonzero(time > 1e-4 * time.max())
        crews = np.unique(
            [least, *np.linspace(used[0], used[-1], _MOST_CREWS - 10).round().astype(int), crews[-1]]
        )
    table = {"servers ready": crews, "add from": levels.add[crews]}
    if levels.call is not None:
        table["  to a crew of"] = levels.call[crews]
    table["release up to"] = levels.release[crews]
    if (levels.turn_away != NEVER).any():
        table["turn away from"] = levels.turn_away[crews]
    margin, width = (
        max(map(len, table)),
        1 + max(2 + (levels.release == _ALWAYS).any(), *(len(str(row.max())) for row in table.values())),
    )
    word = {NEVER: "-", _ALWAYS: "any"}
    blocks = -(-len(crews) // ((_WIDTH - margin) // width))
    lines = [
        f"{label:<{margin}}" + "".join(f"{word.get(entry, entry):>{width}}" for entry in row[block])
        for block in np.array_split(np.arange(len(crews)), blocks)
        for label, row in table.items()
    ]
    return list[str](map(Verbatim, lines)) + ["(some crews are left out; JSON and CSV have all)"] * (
        least + len(crews) < len(levels.add)
    )


def _map(facts: Facts, levels: Thresholds) -> list[str]:
    policy, admit = facts.solution.policy, facts.solution.admit
    changing = np.flatnonzero((policy[1:] != policy[:-1]).any(1))
    last = max(
        int(changing.max(initial=0)) + 1, min(levels.rows, len(policy) - 1) * (levels.rows < len(policy))
    )
    ready = grids.spread(policy.shape[1], 8)
    starred = admit is not None and not admit[: -1 if not facts.outline.infinite_capacity else None].all()

    def cell(s: int, x: int) -> str:
        return f"{policy[x, s]}{'*' if starred and admit is not None and not admit[x, s] else ''}"

    lines, shown = grids.table(ready, last + 1, cell, _WIDTH)
    legend = "down: servers ready; across: customers" + "; * turns arrivals away" * starred
    return [*lines, f"({legend}" + "; some states left out" * (shown * len(ready) < policy.size) + ")"]


def over_calling(facts: Facts) -> list[str]:
    """A note, if the policy calls in servers that it calls off as soon as the first of them is ready."""
    outline, policy = facts.outline, facts.solution.policy
    if not outline.startup_time or outline.review_time or facts.long_run is None:
        return []
    races = policy[:, :-1] > np.maximum(policy[:, 1:], np.arange(1, policy.shape[1]))
    if not facts.long_run.steady_state.probabilities[:, :-1][races].sum() > 0:
        return []
    return [
        "Note: this policy calls in more servers than it means to keep. That pays only if start-up times "
        "vary as much as exponential ones do; if a start takes a fixed time, set review_time."
    ]
