"""Arrivals who still wait when their period ends, and the difference that later crews make to them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats
from .queue import Rates
from .setting import Setting
from .tallies import ERROR, LATE, WAIT, Correction
from .waiting import Waiting


class Cohort(NamedTuple):
    """Arrivals of an earlier period who are still waiting, as shares of all its arrivals."""

    row: int  # of that period
    waiting: Waiting
    time_left: Floats | None  # until each column is late; None if the cohort is followed for its mean wait
    counted: float = 0.0  # its part in that period's tally

    def under(self, rates: Rates) -> "Cohort":
        """The cohort with the part that it has in the tally if this crew stays."""
        row, waiting, time_left, _ = self
        counted = waiting.wait(rates) if time_left is None else waiting.late(rates, time_left)
        return Cohort(row, waiting, time_left, counted)


def entering(
    cohorts: Iterable[Cohort], servers: int, rates: Rates, setting: Setting
) -> tuple[list[Cohort], list[Correction]]:
    """The cohorts once the crew has changed from `servers`, and the corrections to their periods' tallies.

    New servers take customers from the head of the queue. Those who leave put theirs back there if they
    hand over, and otherwise change no one's place.
    """
    places = rates.servers - servers if setting.hand_over else max(rates.servers - servers, 0)
    moved, corrections = [], []
    for row, waiting, time_left, counted in cohorts:
        moved.append(Cohort(row, waiting.moved(places), time_left).under(rates))
        corrections.append((row, WAIT if time_left is None else LATE, moved[-1].counted - counted))
    return moved, corrections


def leaving(
    cohorts: Iterable[Cohort], rates: Rates, setting: Setting
) -> tuple[list[Cohort], list[Correction]]:
    """The cohorts that outlast a period, and the corrections for that time.

    The tallies already count this crew, so only errors are added, and the time spent in a queue that
    does not move at all.
    """
    staying, corrections, length = [], [], setting.length
    for row, waiting, time_left, _ in cohorts:
        if time_left is None and not (rates.capacity or rates.abandon):
            corrections.append((row, WAIT, waiting.total() * length))
        if time_left is not None and time_left.min() < length:
            continue
        after = waiting.followed(rates, np.full(waiting.shares.shape[1], length), setting.tolerance)
        corrections.append((row, ERROR, after.error - waiting.error))
        if len(after.shares):
            staying.append(Cohort(row, after, None if time_left is None else time_left - length).under(rates))
    return staying, corrections
