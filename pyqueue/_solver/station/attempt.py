"""Lets a search go on past a crew that has no cost, and know why it has none."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..._base.errors import Overflow
from ..solution import Solution, TooLong, Unstable

NoCost: TypeAlias = Unstable | TooLong | Overflow


def attempt(solve: Callable[[], Solution]) -> Solution | NoCost:
    """The solution, or the error that leaves this one crew without a cost."""
    try:
        with np.errstate(all="ignore"):
            return solve()
    except (Unstable, TooLong, Overflow) as error:
        return error
