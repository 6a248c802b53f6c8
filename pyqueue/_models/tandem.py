"""Stations in series: with waiting rooms (IV.2.1 and Remark 2.16), and without (IV.2.3)."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.errors import InputError, warn
from .._base.frozen import Floats, Frozen
from . import schedules, units
from .base import ModelBase
from .functions import apply, failing_as
from .keywords import Written, checks_keywords, written
from .outline import Outline
from .schedules import Schedule

MAX_STATES = 20_000_000
MAX_STATIONS = 12
MAX_SIZE = 3 * MAX_STATES  # states times (stations + 1), which is what memory grows with


@dataclass(frozen=True, eq=False, init=False)
class Station(Frozen):
    """One station of a `Tandem`.

    Schedules and attributes are as in `ServerControl`. Leave a cost out only if
    the tandem gives it jointly.

    Parameters
    ----------
    service_rate : float
        Services that one busy server completes per unit time.
    capacity : int
        The most customers present, counting those in service.
    holding_cost : schedule, optional
        Cost per unit time by the number present; a number is for each of them.
    server_cost : schedule, optional
        Cost per unit time by the size of the crew; a number is for each server.
    max_servers : int, optional
        The largest crew. It is needed unless `server_cost` is a list.

    Examples
    --------
    >>> import pyqueue as pq
    >>> lathe = pq.Station(service_rate=1, capacity=4, holding_cost=2, server_cost=[0, 1, 3])
    >>> lathe.max_servers, lathe.holding_cost.tolist()
    (2, [0.0, 2.0, 4.0, 6.0, 8.0])
    """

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
        service_rate: float | str,
        capacity: int,
        holding_cost: Schedule | None = None,
        server_cost: Schedule | None = None,
        max_servers: int | None = None,
    ) -> None:
        if checks.to_float("capacity", capacity) == math.inf:
            raise InputError("capacity: must be finite in a tandem")
        capacity = checks.whole("capacity", capacity, least=1, most=MAX_STATES - 1)
        given = {"holding_cost": holding_cost, "server_cost": server_cost}
        if server_cost is not None:
            server_cost = schedules.by_crew(server_cost, max_servers, least=1)
            max_servers = len(server_cost) - 1
        elif max_servers is not None:
            max_servers = checks.whole("max_servers", max_servers, least=1, most=schedules.MAX_SERVERS)
        rate = units.rate("service_rate", service_rate, "second")
        has_unit = rate != units.rate("service_rate", service_rate, "hour")
        self._set(
            service_rate=service_rate
            if has_unit
            else rate,  # the tandem, which has the time_unit, converts it
            capacity=capacity,
            holding_cost=None
            if holding_cost is None
            else schedules.by_state("holding_cost", holding_cost, capacity),
            server_cost=server_cost,
            max_servers=max_servers,
        )
        self._set(_written=written(self, **given))


@dataclass(frozen=True, eq=False, init=False)
class Tandem(ModelBase):
    """Stations in series, each with its own crew (section IV.2.1).

    A station completes no service while the next is full. Each keyword is kept as
    an attribute of the same name.

    Parameters
    ----------
    arrival_rate : float
        Customers who arrive at the first station per unit time.
    stations : list of Station
        The stations, in the order in which customers pass them.
    holding_cost : array or function, optional
        A joint cost h[x1, x2, ...] per unit time, in place of the stations' own.
    server_cost : array or function, optional
        A joint cost c[s1, s2, ...] per unit time, in place of the stations' own.
    lost_customer_cost : float, default: 0
        The cost of each arrival who finds the first station full.
    time_unit : str, optional
        The unit of every bare rate, and of the results.
    discount_rate : float
        The continuous discount rate; 0 asks for the least long-run average cost.

    Examples
    --------
    The two crews when 3 customers are at the first station and 1 at the second:

    >>> import pyqueue as pq
    >>> lathe = pq.Station(service_rate=1, capacity=4, holding_cost=2, server_cost=[0, 1, 3])
    >>> line = pq.Tandem(
    ...     arrival_rate=1, stations=[lathe, lathe], lost_customer_cost=30, discount_rate=0
    ... )
    >>> pq.solve(line).policy[3, 1].tolist()
    [2, 1]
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
        arrival_rate: float | str,
        stations: Iterable[Station],
        holding_cost: ArrayLike | Callable[..., ArrayLike] | None = None,
        server_cost: ArrayLike | Callable[..., ArrayLike] | None = None,
        lost_customer_cost: float = 0,
        time_unit: str | None = None,
        discount_rate: float | str,
    ) -> None:
        stations, unit = _stations(stations), units.time_unit(time_unit)
        speeds = {f"stations.{i}.service_rate": station.service_rate for i, station in enumerate(stations)}
        stations = tuple(
            station._with(service_rate=units.rate(key, station.service_rate, unit))
            for key, station in zip(speeds, stations, strict=True)
        )
        self._set(
            **_arrivals(arrival_rate, lost_customer_cost, discount_rate, unit),
            stations=stations,
            holding_cost=_joint("holding_cost", holding_cost, stations, "capacity"),
            server_cost=_joint("server_cost", server_cost, stations, "max_servers"),
        )
        self._review_units(unit, {}, {"arrival_rate": arrival_rate, "discount_rate": discount_rate, **speeds})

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
            in_series=True,
            mixes_hours_and_days=self._mixes_hours_and_days,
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
class NoWaitingTandem(ModelBase):
    """Two single servers in series with no waiting room, whose speeds are chosen (IV.2.3).

    Each keyword is kept as an attribute of the same name.

    Parameters
    ----------
    arrival_rate : float
        Customers who arrive at the first station per unit time.
    service_rates : list of float
        The distinct speeds that either server may run at.
    rate_cost : list or matrix of float
        Cost per unit time of each speed, which each station pays, or a joint
        cost c[first speed, second speed].
    lost_customer_cost : float, default: 0
        The cost of each arrival while both stations are occupied. As in the
        thesis, one who finds only the first occupied is turned away free.
    time_unit : str, optional
        The unit of every bare rate, and of the results.
    discount_rate : float
        The continuous discount rate; 0 asks for the least long-run average cost.

    Examples
    --------
    The two speeds while both stations are occupied:

    >>> import pyqueue as pq
    >>> pair = pq.NoWaitingTandem(
    ...     arrival_rate=2, service_rates=[1, 2, 4], rate_cost=[1, 3, 8],
    ...     lost_customer_cost=20, discount_rate=0.1,
    ... )
    >>> pq.solve(pair).policy[1, 1].tolist()
    [1.0, 4.0]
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
        arrival_rate: float | str,
        service_rates: ArrayLike,
        rate_cost: ArrayLike,
        lost_customer_cost: float = 0,
        time_unit: str | None = None,
        discount_rate: float | str,
    ) -> None:
        unit = units.time_unit(time_unit)
        rates = schedules.service_rates(units.per_time("service_rates", service_rates, unit))
        costs = checks.array("rate_cost", rate_cost)
        n = len(rates)
        if costs.shape not in ((n,), (n, n)):
            raise InputError(
                f"rate_cost: has {checks.shape(costs.shape)} values, but needs {n}, one for each of "
                f"service_rates, or a matrix of {n} by {n}"
            )
        self._set(
            **_arrivals(arrival_rate, lost_customer_cost, discount_rate, unit),
            service_rates=rates,
            rate_cost=costs,
        )
        given = {"arrival_rate": arrival_rate, "service_rates": service_rates, "discount_rate": discount_rate}
        self._review_units(unit, {}, given)

    @property
    def _costless(self) -> bool:
        return not (self.lost_customer_cost or self.rate_cost.any())

    def _outline(self) -> Outline:
        fastest = float(self.service_rates.max())
        return Outline(
            in_series=True,
            mixes_hours_and_days=self._mixes_hours_and_days,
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
    arrival_rate: Any, lost_customer_cost: Any, discount_rate: Any, unit: str | None
) -> dict[str, Any]:
    """Check the keywords that both tandems share."""
    checked = {
        "time_unit": unit,
        "arrival_rate": units.rate("arrival_rate", arrival_rate, unit, may_be_zero=True),
        "lost_customer_cost": checks.number("lost_customer_cost", lost_customer_cost),
        "discount_rate": units.rate("discount_rate", discount_rate, unit, may_be_zero=True),
    }
    if checked["lost_customer_cost"] and not checked["arrival_rate"]:
        warn("lost_customer_cost: has no effect, because no one arrives")
    return checked


def _stations(value: Any) -> tuple[Station, ...]:
    """Check the list of stations, and the number of states that they make."""
    if not checks.is_list(value):
        raise InputError(f"stations: must be a list of stations, not {checks.show(value)}")
    stations = tuple(value)
    for i, station in enumerate(stations):
        if not isinstance(station, Station):
            raise InputError(f"stations.{i}: must be a Station, not {checks.show(station)}")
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
    """Tabulate a cost that is given for the whole tandem, or return None if each station has its own."""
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
        checks.whole(f"{key}: the number of entries", math.prod(shape), most=MAX_STATES)
        with failing_as(f"{key}: the function failed on its {len(shape)} arguments, one for each station"):
            value = apply(value, *np.indices(shape, dtype=np.float64))
    costs = checks.array(key, value)
    if costs.ndim != len(stations):
        raise InputError(f"{key}: needs {len(stations)} axes, one for each station, but has {costs.ndim}")
    needed = tuple(
        max(n, 2) if size is None else size + 1 for n, size in zip(costs.shape, sizes, strict=True)
    )
    if costs.shape != needed:
        raise InputError(
            f"{key}: has {checks.shape(costs.shape)} values, but needs {checks.shape(needed)}: "
            f"from 0 to each station's {size_key}"
        )
    return costs
