"""A policy with the crew in its state, as thresholds: when to add, to release and to turn away."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._frozen import Flags
from . import grids, words
from .facts import Facts

_WIDTH = 76
_MOST_CREWS = 32
_RARE = 1e-3  # a card is still worth showing if the policy leaves it for less of the time than this
NEVER, _ALWAYS = -1, -2


class Card(NamedTuple):
    """Queue lengths for each number of servers ready, or NEVER."""

    add: NDArray[np.intp]  # from here up
    release: NDArray[np.intp]  # from here down
    turn_away: NDArray[np.intp]  # from here up
    call: NDArray[np.intp] | None  # the crew wanted at `add`, if adding goes past the next thresholds
    rows: int  # the thresholds hold for so many queue lengths, from 0
    whole: bool  # whether they give the whole policy, the size of each change too


def card_of(facts: Facts) -> Card:
    """Crews below `min_servers` are left at the first decision, or soon after, and are no part of a card."""
    policy, admit, endless = facts.solution.policy, facts.solution.admit, facts.outline.endless
    ready = np.arange(policy.shape[1])
    adds, releases = (policy > ready) & (ready >= facts.outline.min_servers), policy < ready
    refuses = np.zeros(policy.shape, bool) if admit is None else ~admit
    broken = (adds[:-1] & ~adds[1:]) | (releases[1:] & ~releases[:-1])
    if not endless:
        refuses[-1] = refuses[-2]  # a full queue is no decision
    broken |= refuses[:-1] & ~refuses[1:]
    rows = int(np.nonzero(broken)[0][0]) + 1 if broken.any() else len(policy)

    def start(where: Flags) -> NDArray[np.intp]:
        return np.where(where[rows - 1], where[:rows].argmax(0), NEVER)

    # On a card, a change goes on to the nearest crew that would not itself go further.
    up = (policy[:, :-1] == np.maximum(policy[:, 1:], ready[1:]))[adds[:, :-1]].all()
    down = (policy[:, 1:] == np.minimum(policy[:, :-1], ready[:-1]))[releases[:, 1:]].all()
    add, release = start(adds), np.where(releases.all(0), _ALWAYS, releases[:rows].sum(0) - 1)
    call = None if up else np.where(add == NEVER, NEVER, policy[add, ready])
    whole = bool((up or (policy == call)[adds].all()) and down and rows == len(policy))
    return Card(add, release, start(refuses), call, rows, whole)


def describe(facts: Facts) -> list[str]:
    policy = facts.solution.policy
    card = card_of(facts)
    time = None if facts.long_run is None else facts.long_run.steady_state.probabilities
    beyond = float(card.rows < len(policy)) if time is None else float(time[card.rows :].sum())
    lines = (
        _card(card, facts.outline.min_servers, None if time is None else time.sum(0))
        if beyond < _RARE
        else []
    )
    if card.whole and card.call is not None:
        return [*lines, "(customers in the system; when it is not time to add, call off any start)"]
    if card.whole:
        return [*lines, "(customers in the system; go on adding or releasing until neither applies)"]
    if not lines:
        lines.append("The policy is not a set of thresholds. The crew wanted:")
    elif card.rows < len(policy):
        lines.append(
            f"(customers in the system) From {card.rows:,} on, {words.percent(beyond)} of the time, the "
            "policy is not a set of thresholds. The crew wanted:"
        )
    else:
        lines.append(
            "(customers in the system) Thresholds do not give the size of each change. The crew wanted:"
        )
    return lines + _map(facts, card)


def _card(card: Card, least: int, time: NDArray[np.float64] | None) -> list[str]:
    crews = np.arange(least, len(card.add))
    if len(crews) > _MOST_CREWS:  # the ends, and those that are in use
        used = crews if time is None or not time.max() > 0 else np.flatnonzero(time > 1e-4 * time.max())
        crews = np.unique(
            [least, *np.linspace(used[0], used[-1], _MOST_CREWS - 10).round().astype(int), crews[-1]]
        )
    table = {"servers ready": crews, "add from": card.add[crews]}
    if card.call is not None:
        table["  to a crew of"] = card.call[crews]
    table["release up to"] = card.release[crews]
    if (card.turn_away != NEVER).any():
        table["turn away from"] = card.turn_away[crews]
    margin, width = (
        max(map(len, table)),
        1 + max(2 + (card.release == _ALWAYS).any(), *(len(str(row.max())) for row in table.values())),
    )
    word = {NEVER: "-", _ALWAYS: "any"}
    blocks = -(-len(crews) // ((_WIDTH - margin) // width))
    lines = [
        f"{label:<{margin}}" + "".join(f"{word.get(entry, entry):>{width}}" for entry in row[block])
        for block in np.array_split(np.arange(len(crews)), blocks)
        for label, row in table.items()
    ]
    return lines + ["(some crews are left out; JSON and CSV have all)"] * (least + len(crews) < len(card.add))


def _map(facts: Facts, card: Card) -> list[str]:
    policy, admit = facts.solution.policy, facts.solution.admit
    changing = np.flatnonzero((policy[1:] != policy[:-1]).any(1))
    last = max(int(changing.max(initial=0)) + 1, min(card.rows, len(policy) - 1) * (card.rows < len(policy)))
    ready = grids.spread(policy.shape[1], 8)
    starred = admit is not None and not admit[: -1 if not facts.outline.endless else None].all()

    def cell(s: int, x: int) -> str:
        return f"{policy[x, s]}{'*' if starred and admit is not None and not admit[x, s] else ''}"

    lines, shown = grids.table(ready, last + 1, cell, _WIDTH)
    legend = "down: servers ready; across: customers" + "; * turns arrivals away" * starred
    return [*lines, f"({legend}" + "; some states left out" * (shown * len(ready) < policy.size) + ")"]
