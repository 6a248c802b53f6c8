"""Estimates the shares of a log's priority classes, and guesses their order."""

import re
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._forecast.model.class_keyword import MAX_CLASSES
from .._report.words import duration, percent
from .._tables.timeline import Counts
from .profile import ratio
from .records import Entries, Records
from .service import factors, were_served

# The usual names of priorities, the most urgent first.
_RANKS = (
    "resuscitation|immediate|blocker|red",
    "critical|emergent|emergency|highest|very urgent|very high|orange",
    "urgent|vip|yellow",
    "high|major|priority|semi.?urgent",
    "medium|normal|standard|moderate|less urgent|green",
    "low|minor|routine|non.?urgent|blue",
    "lowest|trivial",
)


def fitted_classes(records: Records) -> tuple[list[dict[str, Any]], list[str]]:
    """The keyword `classes`, with each class's share of the arrivals, and sentences on it."""
    rows = records.entries
    if rows.classes is None:
        return [], []
    sizes = np.bincount(rows.classes)
    present = np.flatnonzero(sizes)
    if len(present) > MAX_CLASSES:
        raise InputError(
            f"columns.class: has {len(present):,} values, past the limit of {MAX_CLASSES} classes"
        )
    order, basis = _by_urgency(rows, present, sizes)
    classes = [{"name": rows.class_names[i], "share": float(sizes[i] / sizes.sum())} for i in order]
    listed = ", ".join(f"{each['name']} {percent(each['share'])}" for each in classes)
    notes = [
        f"The classes' shares of the arrivals are {listed}. They are served in this order, which is that of "
        f"{basis}; check it, and edit each class's targets."
    ]
    return classes, notes + _on_durations(rows.taken(were_served(rows)), order)


def _by_urgency(rows: Entries, present: Counts, sizes: Counts) -> tuple[Counts, str]:
    """The classes in their likely order, and what that goes by."""
    names = [rows.class_names[i] for i in present]
    figures = [re.search(r"\d+", name) for name in names]
    ranks = [[i for i, rank in enumerate(_RANKS) if re.fullmatch(rank, name, re.I)] for name in names]
    keys: list[Any]
    if all(figures):
        keys, basis = [int(found[0]) for found in figures if found], "their numbers"
    elif all(ranks):
        keys, basis = [rank[0] for rank in ranks], "their names"
    elif all(len(name) == 1 for name in names):
        keys, basis = [name.casefold() for name in names], "their letters"
    else:
        keys, basis = list(sizes[present]), "their size, the rarest first"
    return present[np.argsort(keys, kind="stable")], basis


def _on_durations(served: Entries, order: Counts) -> list[str]:
    """A remark if the classes' mean durations differ by much, and by more than chance."""
    if served.durations is None or served.classes is None or not len(served.classes):
        return []
    size = len(served.class_names)
    if factors(served.durations, served, served.classes, [np.eye(size)]) is None:
        return []
    sums, sizes = (np.bincount(served.classes, each, size) for each in (served.durations, served.served))
    means = ratio(sums.astype(float), sizes.astype(float))
    listed = ", ".join(
        f"{served.class_names[i]} {duration(means[i], 'second', 3)}" for i in order if means[i]
    )
    return [
        f"The classes' durations differ: {listed}. The plan gives all classes one service time, so check it "
        "by replay, with pyqueue simulate --log and the same columns."
    ]
