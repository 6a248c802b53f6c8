"""The one-station models: control of the crew (chapters II and III) or of the service rate (IV.2.2).

`discount_rate` is continuous; 0 asks for the least long-run average cost. `capacity` counts those in
service too. `arrival_rate`, `holding_cost` and `server_cost` each take a list from 0, a number,
`{"polynomial": [a0, a1, ...]}` or a function of an array.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._errors import InputError, warn
from .._frozen import Floats, Frozen
from . import schedules
from .keywords import checks_keywords
from .outline import Outline
from .schedules import Formula, Schedule

MAX_CAPACITY = 100_000_000


@dataclass(frozen=True, eq=False, init=False)
class OneStation(Frozen):
    """What both models share. Schedules are arrays, or stay formulas if the capacity is infinite."""

    arrival_rate: Floats | Formula
    capacity: int | float
    holding_cost: Floats | Formula
    lost_customer_cost: float
    discount_rate: float

    def _set_queue(
        self, arrival_rate: Any, capacity: Any, holding_cost: Any, lost: Any, discount: Any
    ) -> None:
        lost = _checks.number("lost_customer_cost", lost)
        discount = _checks.rate("discount_rate", discount, may_be_zero=True)
        if _checks.to_float("capacity", capacity) == math.inf:
            capacity, turned_away = math.inf, False
            arrival_rate = schedules.formula("arrival_rate", arrival_rate, is_rate=True)
            holding_cost = schedules.formula("holding_cost", holding_cost)
            schedules.tabulate("arrival_rate", arrival_rate, 100, is_rate=True)
            schedules.tabulate("holding_cost", holding_cost, 100)
        else:
            capacity = _checks.whole("capacity", capacity, least=1, most=MAX_CAPACITY)
            arrival_rate = schedules.by_state("arrival_rate", arrival_rate, capacity, is_rate=True)
            holding_cost = schedules.by_state("holding_cost", holding_cost, capacity)
            turned_away = arrival_rate[-1] > 0
        if lost and not turned_away:
            cause = "the capacity is infinite" if capacity == math.inf else "no one arrives at full capacity"
            warn(f"lost_customer_cost: has no effect, because {cause}")
        self._set(
            arrival_rate=arrival_rate,
            capacity=capacity,
            holding_cost=holding_cost,
            lost_customer_cost=lost,
            discount_rate=discount,
        )


@dataclass(frozen=True, eq=False, init=False)
class ServerControl(OneStation):
    """An M/M/S queue whose number of servers, at most min(x, max_servers), is chosen in each state x.

    `arrival_rate` at full capacity is the rate of customers turned away, each costing
    `lost_customer_cost`. `max_servers` is needed only where `server_cost` is not a list.
    """

    service_rate: float
    server_cost: Floats
    max_servers: int

    @checks_keywords
    def __init__(
        self,
        *,
        arrival_rate: Schedule,
        service_rate: float,
        capacity: float,
        holding_cost: Schedule,
        server_cost: Schedule,
        max_servers: int | None = None,
        lost_customer_cost: float = 0,
        discount_rate: float,
    ) -> None:
        costs = schedules.by_crew(server_cost, max_servers)
        self._set(
            service_rate=_checks.rate("service_rate", service_rate),
            server_cost=costs,
            max_servers=len(costs) - 1,
        )
        self._set_queue(arrival_rate, capacity, holding_cost, lost_customer_cost, discount_rate)

    def _outline(self) -> Outline:
        return Outline("queue", self.discount_rate, endless=self.capacity == math.inf)


@dataclass(frozen=True, eq=False, init=False)
class RateControl(OneStation):
    """One server whose rate is chosen in each state from `service_rates`, at the matching `rate_cost`.

    The empty system pays `idle_cost`, by default that of the cheapest rate.
    """

    service_rates: Floats
    rate_cost: Floats
    idle_cost: float | None

    @checks_keywords
    def __init__(
        self,
        *,
        arrival_rate: Schedule,
        service_rates: ArrayLike,
        rate_cost: ArrayLike,
        capacity: float,
        holding_cost: Schedule,
        idle_cost: float | None = None,
        lost_customer_cost: float = 0,
        discount_rate: float,
    ) -> None:
        rates = schedules.service_rates(service_rates)
        self._set(
            service_rates=rates,
            rate_cost=_checks.table("rate_cost", rate_cost, len(rates), "one for each of service_rates"),
            idle_cost=None if idle_cost is None else _checks.number("idle_cost", idle_cost),
        )
        self._set_queue(arrival_rate, capacity, holding_cost, lost_customer_cost, discount_rate)

    def _outline(self) -> Outline:
        return Outline("queue", self.discount_rate, by_rate=True, endless=self.capacity == math.inf)


@checks_keywords
def machine_repair(
    *,
    machines: int,
    spares: int = 0,
    failure_rate: float,
    repair_rate: float,
    downtime_cost: float,
    server_cost: Schedule,
    max_servers: int | None = None,
    discount_rate: float,
) -> ServerControl:
    """The repair shop of section IV.3. The state is the number of broken machines.

    `machines` are to be kept running, and only they fail; `spares` stand by. `downtime_cost` is paid
    per unit time for each machine short of that number.
    """
    machines = _checks.whole("machines", machines, least=1, most=MAX_CAPACITY)
    spares = _checks.whole("spares", spares, most=MAX_CAPACITY)
    capacity = machines + spares
    if capacity > MAX_CAPACITY:
        raise InputError(
            f"machines and spares: are {capacity:,} together, past the limit of {MAX_CAPACITY:,}"
        )
    failure_rate = _checks.rate("failure_rate", failure_rate, may_be_zero=True)
    repair_rate = _checks.rate("repair_rate", repair_rate)
    downtime_cost = _checks.number("downtime_cost", downtime_cost)
    _checks.rate("failure_rate times machines", failure_rate * machines, may_be_zero=True)
    _checks.number("downtime_cost times machines", downtime_cost * machines)
    return ServerControl(
        arrival_rate=lambda x: failure_rate * np.minimum(machines, capacity - x),
        service_rate=repair_rate,
        capacity=capacity,
        holding_cost=lambda x: downtime_cost * np.maximum(x - spares, 0),
        server_cost=server_cost,
        max_servers=max_servers,
        discount_rate=discount_rate,
    )
