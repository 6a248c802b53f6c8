"""Checks the keywords that say how a crew may change and what its customers do."""

import math
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, warn
from . import schedules, units


def crew(server_cost: Any, min_servers: Any, max_servers: Any) -> dict[str, Any]:
    """Check the crew's range and its cost. With no largest crew, `server_cost` stays a formula."""
    least = checks.whole("min_servers", min_servers, most=schedules.MAX_SERVERS)
    if max_servers is None and not checks.is_list(server_cost):
        formula = schedules.formula("server_cost", server_cost)
        if not isinstance(formula, schedules.Polynomial):
            schedules.tabulate("server_cost", formula, 1)
        return {"server_cost": formula, "min_servers": least, "max_servers": None}
    costs = schedules.by_crew(server_cost, max_servers)
    if least >= len(costs):
        raise InputError(f"min_servers: is {least:,}, but max_servers is {len(costs) - 1:,}")
    return {"server_cost": costs, "min_servers": least, "max_servers": len(costs) - 1}


def changes(
    start_cost: Any, stop_cost: Any, startup_time: Any, review_time: Any, unit: str | None
) -> dict[str, Any]:
    """Check what it takes to change the crew. A keyword left out stays None, which differs from 0."""
    start = None if start_cost is None else checks.number("start_cost", start_cost)
    stop = None if stop_cost is None else checks.number("stop_cost", stop_cost)
    if (start or 0) + (stop or 0) < 0:
        raise InputError("start_cost and stop_cost: add up to less than 0, so changing the crew would pay")
    if startup_time is not None:
        startup_time = units.mean_time("startup_time", startup_time, unit, may_be_zero=True)
    if review_time is not None:
        review_time = units.mean_time("review_time", review_time, unit)
    return {"start_cost": start, "stop_cost": stop, "startup_time": startup_time, "review_time": review_time}


def customers(
    waiting_cost: Any, patience: Any, abandonment_cost: Any, admission_control: Any, unit: str | None
) -> dict[str, Any]:
    """Check what waiting costs, and whether customers give up or can be turned away."""
    if patience is not None:
        infinite = units.duration("patience", patience, unit, may_be_infinite=True) == math.inf
        patience = None if infinite else units.mean_time("patience", patience, unit)
    abandonment_cost = checks.number("abandonment_cost", abandonment_cost)
    if abandonment_cost and patience is None:
        warn("abandonment_cost: has no effect, because without patience no one gives up")
    if not isinstance(admission_control, bool | np.bool_):
        raise InputError(f"admission_control: must be true or false, not {checks.show(admission_control)}")
    return {
        "waiting_cost": checks.number("waiting_cost", units.per_time("waiting_cost", waiting_cost, unit)),
        "patience": patience,
        "abandonment_cost": abandonment_cost,
        "admission_control": bool(admission_control),
    }
