"""The machine repair problem of section IV.3, as a `ServerControl`."""

from collections.abc import Mapping

import numpy as np

from .._base import checks
from .._base.errors import InputError
from . import rules, schedules, staffing, units
from . import targets as demands
from .keywords import checks_keywords
from .one_station import MAX_CAPACITY
from .schedules import Schedule
from .station import ServerControl
from .units import Duration


@checks_keywords
def machine_repair(
    *,
    machines: int,
    spares: int = 0,
    failure_rate: float | str | None = None,
    failure_time: Duration | None = None,
    repair_rate: float | str | None = None,
    repair_time: Duration | None = None,
    downtime_cost: Schedule = 0,
    server_cost: Schedule = 0,
    min_servers: int = 0,
    max_servers: int | None = None,
    start_cost: float | None = None,
    stop_cost: float | None = None,
    startup_time: Duration | None = None,
    review_time: Duration | None = None,
    targets: Mapping[str, Duration] | None = None,
    rule: rules.Stated | None = None,
    time_unit: str | None = None,
    discount_rate: float | str | None = None,
) -> ServerControl:
    """Build the repair shop of section IV.3, whose customers are the broken machines.

    Schedules, durations and rates are written as in `ServerControl`.

    Parameters
    ----------
    machines : int
        How many machines are to be kept running. Only running machines fail.
    spares : int, default: 0
        Further machines that stand by.
    failure_rate : float, optional
        Failures per unit time of one running machine.
    failure_time : duration, optional
        The mean time between its failures (MTBF), in place of `failure_rate`.
    repair_rate : float, optional
        Repairs that one busy repairer completes per unit time.
    repair_time : duration, optional
        The mean length of a repair (MTTR), in place of `repair_rate`.
    downtime_cost : schedule, default: 0
        Cost per unit time by the number of machines short; a number is for each.
    server_cost : schedule, default: 0
        Cost per unit time by the size of the crew; a number is for each repairer.
    min_servers, max_servers : int, optional
        The smallest and the largest crew.
    start_cost, stop_cost : float, optional
        The cost of calling one repairer in, and of releasing one.
    startup_time : duration, optional
        The paid delay before a repairer who is called in is ready.
    review_time : duration, optional
        The time between the reviews at which the crew may change.
    targets : dict, optional
        Long-run demands, such as ``{"mean_wait": "4 h"}``. A shop may also ask for the
        least `availability`, the mean share of `machines` that are running.
    rule : int, list, dict or function, optional
        The rule in use, as in `ServerControl`. Its numbers count the broken machines,
        with those under repair.
    time_unit : str, optional
        The unit of every bare rate and duration, and of the results.
    discount_rate : float, optional
        The continuous discount rate; 0 asks for the least long-run average cost.
        It is needed if there is any cost.

    Returns
    -------
    ServerControl
        The queue of broken machines, with capacity `machines` + `spares`.

    Examples
    --------
    >>> import pyqueue as pq
    >>> robots = pq.machine_repair(
    ...     time_unit="hour", machines=10, failure_time="200 h", repair_time="10 h",
    ...     downtime_cost=30, server_cost=10, max_servers=1, discount_rate=0,
    ... )
    >>> round(pq.solve(robots).cost, 3)
    27.398
    """
    machines = checks.whole("machines", machines, least=1, most=MAX_CAPACITY)
    spares = checks.whole("spares", spares, most=MAX_CAPACITY)
    capacity = machines + spares
    if capacity > MAX_CAPACITY:
        raise InputError(
            f"machines and spares: are {capacity:,} together, past the limit of {MAX_CAPACITY:,}"
        )
    unit = units.time_unit(time_unit)
    failures = units.rate_or_time("failure", failure_rate, failure_time, unit, may_be_zero=True)
    checks.rate("failure_rate times machines", failures * machines, may_be_zero=True)
    why = f"one for each number of machines short, from 0 to machines = {machines}"
    downtime = units.per_time("downtime_cost", downtime_cost, unit)
    # Durations are passed on as numbers, so that their units are reviewed once, and all together.
    shop = ServerControl(
        arrival_rate=lambda x: failures * np.minimum(machines, capacity - x),
        service_rate=units.rate_or_time("repair", repair_rate, repair_time, unit),
        capacity=capacity,
        # The unpadded table has no name, so that it is freed before the model makes its own.
        holding_cost=np.pad(
            schedules.tabulate("downtime_cost", downtime, machines, why), (spares, 0), "edge"
        ),
        server_cost=server_cost,
        min_servers=min_servers,
        max_servers=max_servers,
        **staffing.changes(start_cost, stop_cost, startup_time, review_time, unit),
        targets=demands.checked(targets, unit, has_machines=True),
        rule=rule,
        time_unit=unit,
        discount_rate=discount_rate,
        _machines=machines,
    )
    durations = {"failure_time": failure_time, "repair_time": repair_time, "startup_time": startup_time}
    rates = {"failure_rate": failure_rate, "repair_rate": repair_rate, "downtime_cost": downtime_cost}
    shop._review_units(
        unit,
        durations | {"review_time": review_time} | demands.durations(targets),
        rates | {"server_cost": server_cost, "discount_rate": discount_rate},
    )
    return shop
