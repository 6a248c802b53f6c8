"""Checks a caller's rule."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.errors import InputError
from ..policies import crews, extended, flags
from .station import Rule, Terms


def checked(policy: Any, admit: Any, capacity: float, terms: Terms) -> Rule:
    """The rule that a caller's tables describe. At infinite capacity they may differ in length."""
    given = checks.array("policy", policy)
    _check_shape("policy", given, capacity, terms.top)
    wanted = crews(given, terms.top, terms.least, "from min_servers to max_servers")
    lets_in = np.ones((1, terms.top + 1), bool)
    if admit is not None:
        lets_in = flags(admit)
        _check_shape("admit", lets_in, capacity, terms.top)
    last = max(len(wanted), len(lets_in)) - 1
    return Rule(extended(wanted, last), extended(lets_in.astype(np.int32), last))


def _check_shape(key: str, table: NDArray[Any], capacity: float, most: int) -> None:
    infinite = capacity == math.inf
    if (
        table.ndim == 2
        and table.shape[1] == most + 1
        and (len(table) if infinite else len(table) == capacity + 1)
    ):
        return
    rows = "any number of rows" if infinite else f"{int(capacity) + 1} rows"
    raise InputError(
        f"{key}: has {checks.shape(table.shape) or 1} values, but needs {rows} of {most + 1}: one row for "
        "each queue length from 0, and one column for each number of servers ready, from 0 to max_servers"
    )
