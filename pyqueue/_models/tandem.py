"""Stations in series: with waiting rooms (IV.2.1 and Remark 2.16), and without (IV.2.3)."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._errors import InputError, warn
from .._frozen import Floats, Frozen
from . import schedules, units
from .functions import apply, failing_as
from .keywords import Written, checks_keywords, written
from .outline import Outline
from .schedules import Schedule

MAX_STATES = 20_000_000
MAX_STATIONS = 12
MAX_SIZE = 3 * MAX_STATES  # states times (stations + 1), which is what memory grows with


@dataclass(frozen=True, eq=False, init=False)
class Station(Frozen):
    """One station of a `Tandem`. Leave a cost out only if the tandem gives it jointly."""

    service_rate: float
    capacity: int
    holding_cost: Floats | None
    server_cost: Floats | None
    max_servers: int | None
    _written: Written = field(default=(), repr=False, compare=False)

    @checks_keywords
    def __init__(
        self,
        *,
        service_rate: float,
        capacity: int,
        holding_cost: Schedule | None = None,
        server_cost: Schedule | None = None,
        max_servers: int | None = None,
    ) -> None:
        if _checks.to_float("capacity", capacity) == math.inf:
            raise InputError("capacity: must be finite in a tandem")
        capacity = _checks.whole("capacity", capacity, least=1, most=MAX_STATES - 1)
        given = {"holding_cost": holding_cost, "server_cost": server_cost}
        if server_cost is not None:
            server_cost = schedules.by_crew(server_cost, max_servers, least=1)
            max_servers = len(server_cost) - 1
        elif max_servers is not None:
            max_servers = _checks.whole("max_servers", max_servers, least=1, most=schedules.MAX_SERVERS)
        self._set(
            service_rate=_checks.rate("service_rate", service_rate),
            capacity=capacity,
            holding_cost=None
            if holding_cost is None
            else schedules.by_state("holding_cost", holding_cost, capacity),
            server_cost=server_cost,
            max_servers=max_servers,
        )
        self._set(_written=written(self, **given))


@dataclass(frozen=True, eq=False, init=False)
class Tandem(Frozen):
    """Stations in series, each with its own crew. A station completes no service while the next is full.

    Arrivals that find the first station full are turned away, each costing `lost_customer_cost`.
    The stations' costs add up, unless `holding_cost` h[x1, x2, ...] or `server_cost` c[s1, s2, ...]
    is given here instead, as an array or as a function with one argument for each station.
    """

    arrival_rate: float
    stations: tuple[Station, ...]
    holding_cost: Floats | None
    server_cost: Floats | None
    lost_customer_cost: float
    discount_rate: float
    time_unit: str | None = None

    @checks_keywords
    def __init__(
        self,
        *,
        arrival_rate: float,
        stations: Iterable[Station],
        holding_cost: ArrayLike | Callable[..., ArrayLike] | None = None,
        server_cost: ArrayLike | Callable[..., ArrayLike] | None = None,
        lost_customer_cost: float = 0,
        time_unit: str | None = None,
        discount_rate: float,
    ) -> None:
        stations = _stations(stations)
        self._set(
            **_arrivals(arrival_rate, lost_customer_cost, discount_rate, time_unit),
            stations=stations,
            holding_cost=_joint("holding_cost", holding_cost, stations, "capacity"),
            server_cost=_joint("server_cost", server_cost, stations, "max_servers"),
        )

    def _tables(self, key: str) -> list[Floats]:
        """A cost's joint table, or each station's own."""
        return [table for part in (self, *self.stations) if (table := getattr(part, key)) is not None]

    @property
    def _costless(self) -> bool:
        tables = self._tables("server_cost") + self._tables("holding_cost")
        return not (self.lost_customer_cost or any(table.any() for table in tables))

    def _outline(self) -> Outline:
        pay = self._tables("server_cost")
        return Outline(
            layout="line",
            discount_rate=self.discount_rate,
            time_unit=self.time_unit,
            capacities=tuple(station.capacity for station in self.stations),
            most=tuple(size - 1 for table in pay for size in table.shape),
            loads=tuple(self.arrival_rate / station.service_rate for station in self.stations),
            idle_cost=sum(float(table.flat[0]) for table in pay),
            lost_customer_cost=self.lost_customer_cost,
            costless=self._costless,
        )


@dataclass(frozen=True, eq=False, init=False)
class NoWaitingTandem(Frozen):
    """Two single servers in series with no waiting room, each running at one of `service_rates`.

    `rate_cost` is a list, paid by each station, or a matrix c[rate 1, rate 2]. As in the thesis,
    `lost_customer_cost` is charged only while both stations are occupied.
    """

    arrival_rate: float
    service_rates: Floats
    rate_cost: Floats
    lost_customer_cost: float
    discount_rate: float
    time_unit: str | None = None

    @checks_keywords
    def __init__(
        self,
        *,
        arrival_rate: float,
        service_rates: ArrayLike,
        rate_cost: ArrayLike,
        lost_customer_cost: float = 0,
        time_unit: str | None = None,
        discount_rate: float,
    ) -> None:
        rates, costs = schedules.service_rates(service_rates), _checks.array("rate_cost", rate_cost)
        n = len(rates)
        if costs.shape not in ((n,), (n, n)):
            raise InputError(
                f"rate_cost: has {_checks.shape(costs.shape)} values, but needs {n}, one for each of "
                f"service_rates, or a matrix of {n} by {n}"
            )
        self._set(
            **_arrivals(arrival_rate, lost_customer_cost, discount_rate, time_unit),
            service_rates=rates,
            rate_cost=costs,
        )

    @property
    def _costless(self) -> bool:
        return not (self.lost_customer_cost or self.rate_cost.any())

    def _outline(self) -> Outline:
        fastest = float(self.service_rates.max())
        return Outline(
            layout="no waiting",
            discount_rate=self.discount_rate,
            time_unit=self.time_unit,
            capacities=(1, 1),
            most=(fastest, fastest),
            loads=(self.arrival_rate / fastest,) * 2,
            idle_cost=0,
            lost_customer_cost=self.lost_customer_cost,
            costless=self._costless,
            by_rate=True,
        )


def _arrivals(
    arrival_rate: Any, lost_customer_cost: Any, discount_rate: Any, time_unit: Any
) -> dict[str, Any]:
    checked = {
        "time_unit": units.time_unit(time_unit),
        "arrival_rate": _checks.rate("arrival_rate", arrival_rate, may_be_zero=True),
        "lost_customer_cost": _checks.number("lost_customer_cost", lost_customer_cost),
        "discount_rate": _checks.rate("discount_rate", discount_rate, may_be_zero=True),
    }
    if checked["lost_customer_cost"] and not checked["arrival_rate"]:
        warn("lost_customer_cost: has no effect, because no one arrives")
    return checked


def _stations(value: Any) -> tuple[Station, ...]:
    if not _checks.is_list(value):
        raise InputError(f"stations: must be a list of stations, not {_checks.show(value)}")
    stations = tuple(value)
    for i, station in enumerate(stations):
        if not isinstance(station, Station):
            raise InputError(f"stations.{i}: must be a Station, not {_checks.show(station)}")
    if not 1 <= len(stations) <= MAX_STATIONS:
        raise InputError(f"stations: there are {len(stations)}, but a tandem takes 1 to {MAX_STATIONS}")
    states = math.prod(station.capacity + 1 for station in stations)
    limit = min(MAX_STATES, MAX_SIZE // (len(stations) + 1))
    if states > limit:
        raise InputError(
            f"stations: each capacity + 1, multiplied, gives {states:,} states, "
            f"past the limit of {limit:,} for {len(stations)} stations"
        )
    return stations


def _joint(key: str, value: Any, stations: tuple[Station, ...], size_key: str) -> Floats | None:
    """A cost given for the whole line, which the stations must then leave out."""
    for i, station in enumerate(stations):
        if value is None and getattr(station, key) is None:
            raise InputError(f"stations.{i}.{key}: is missing")
        if value is not None and getattr(station, key) is not None:
            raise InputError(f"{key}: is given both jointly and for stations.{i}; keep one")
    if value is None:
        return None
    sizes = [getattr(station, size_key) for station in stations]
    if callable(value):
        if None in sizes:
            raise InputError(f"stations.{sizes.index(None)}.{size_key}: is missing; {key} is not an array")
        shape = [size + 1 for size in sizes]
        _checks.whole(f"{key}: the number of entries", math.prod(shape), most=MAX_STATES)
        with failing_as(f"{key}: the function failed on its {len(shape)} arguments, one for each station"):
            value = apply(value, *np.indices(shape, dtype=np.float64))
    costs = _checks.array(key, value)
    if costs.ndim != len(stations):
        raise InputError(f"{key}: needs {len(stations)} axes, one for each station, but has {costs.ndim}")
    needed = tuple(
        max(n, 2) if size is None else size + 1 for n, size in zip(costs.shape, sizes, strict=True)
    )
    if costs.shape != needed:
        raise InputError(
            f"{key}: has {_checks.shape(costs.shape)} values, but needs {_checks.shape(needed)}: "
            f"from 0 to each station's {size_key}"
        )
    return costs
