"""The sums that the kernel keeps, from which every figure is a ratio."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .._base.frozen import Floats

# The fields of `tally` in fortran/simulation/state.f90: first integrals over time, then sums over customers.
Tally = IntEnum(
    "Tally",
    "TIME COST IN_SYSTEM BUSY PAID OVERTIME "
    "ARRIVALS LOST DELAYED IN_TIME ABANDONED ABANDONED_UNSERVED STRANDED WAIT FIRST_WAIT",
    start=0,
)
OVER_TIME = slice(Tally.ARRIVALS)


class Totals(NamedTuple):
    """The sums of a stretch of a run. `stacked` adds a first axis, for independent groups of stretches."""

    sums: Floats  # [period, Tally]; the last period is the time after closing
    histograms: Floats  # [first wait or time in the system, bin]

    def overall(self, field: Tally) -> Floats:
        """The sum of one field over the open periods."""
        total: Floats = self.sums[..., :-1, field].sum(axis=-1)
        return total


def added(parts: Iterable[Totals]) -> Totals:
    """The totals of several stretches together."""
    parts = iter(parts)
    sums, histograms = next(parts)
    for part in parts:
        sums, histograms = sums + part.sums, histograms + part.histograms
    return Totals(sums, histograms)


def stacked(groups: Iterable[Totals]) -> Totals:
    """The totals of each group, along a new first axis."""
    return Totals(*map(np.array, zip(*groups, strict=True)))
