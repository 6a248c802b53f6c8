"""What the one-station models share: the arrivals, the room, and the cost of those present."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import warn
from .._base.frozen import Floats
from . import schedules
from .base import ModelBase
from .keywords import Written
from .outline import Outline
from .schedules import Formula, Polynomial

MAX_CAPACITY = 100_000_000


def is_zero(schedule: Floats | Formula) -> bool:
    """Whether a cost is known to be 0 in every state."""
    if isinstance(schedule, np.ndarray):
        return not (schedule[-1] or schedule.any())
    return isinstance(schedule, Polynomial) and not any(schedule.coefficients)


@dataclass(frozen=True, eq=False, init=False)
class OneStation(ModelBase):
    """The base of `ServerControl` and `RateControl`.

    Schedules are arrays, or stay formulas if the capacity is infinite.

    A field added to a model needs a default, which older pickles then get.
    """

    arrival_rate: Floats | Formula
    capacity: int | float
    holding_cost: Floats | Formula
    lost_customer_cost: float
    discount_rate: float
    time_unit: str | None = field(default=None, kw_only=True)
    _written: Written = field(default=(), repr=False, compare=False, kw_only=True)

    def _set_queue(
        self, arrival_rate: Any, capacity: Any, holding_cost: Any, lost: Any, *, refuses: bool = False
    ) -> None:
        """Check and store these four keywords. `refuses` says that a policy may turn arrivals away."""
        lost = checks.number("lost_customer_cost", lost)
        if checks.to_float("capacity", capacity) == math.inf:
            capacity = math.inf
            arrival_rate = schedules.formula("arrival_rate", arrival_rate, is_rate=True)
            holding_cost = schedules.formula("holding_cost", holding_cost)
            schedules.tabulate("arrival_rate", arrival_rate, 100, is_rate=True)
            schedules.tabulate("holding_cost", holding_cost, 100)
        else:
            capacity = checks.whole("capacity", capacity, least=1, most=MAX_CAPACITY)
            arrival_rate = schedules.by_state("arrival_rate", arrival_rate, capacity, is_rate=True)
            holding_cost = schedules.by_state("holding_cost", holding_cost, capacity)
            refuses = refuses or arrival_rate[-1] > 0
        if lost and not refuses:
            cause = "the capacity is infinite" if capacity == math.inf else "no one arrives at full capacity"
            warn(f"lost_customer_cost: has no effect, because {cause}")
        self._set(
            arrival_rate=arrival_rate, capacity=capacity, holding_cost=holding_cost, lost_customer_cost=lost
        )

    def _by_state(self, last: int) -> tuple[Floats, Floats]:
        """The arrival rates and the holding costs in states 0 to `last`."""
        arrival, holding = self.arrival_rate, self.holding_cost
        if callable(arrival) or callable(holding):
            arrival = schedules.tabulate("arrival_rate", arrival, last, is_rate=True)
            holding = schedules.tabulate("holding_cost", holding, last)
        return (arrival, holding) if last == len(arrival) - 1 else (arrival[: last + 1], holding[: last + 1])

    def _queue_outline(self, most: float | None, rate: float, idle_cost: float, costless: bool) -> Outline:
        """The outline's shared fields. `most` is the largest action, and the load is measured at `rate`."""
        arrival = self.arrival_rate
        if callable(arrival):
            arrival = schedules.tabulate("arrival_rate", arrival, 100, is_rate=True)
        return Outline(
            discount_rate=self.discount_rate,
            time_unit=self.time_unit,
            capacities=(self.capacity,),
            most=(most,),
            loads=(float(arrival[0]) / rate,),
            load_varies=bool((arrival[:-1] != arrival[0]).any()),
            load_peaks=bool(arrival.max() > max(arrival[0], arrival[-2])),
            mixes_hours_and_days=self._mixes_hours_and_days,
            idle_cost=idle_cost,
            lost_customer_cost=self.lost_customer_cost,
            costless=costless,
        )
