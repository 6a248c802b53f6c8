"""The one-station models: control of the crew (chapters II and III) or of the service rate (IV.2.2)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.errors import InputError, warn
from .._base.frozen import Floats, Integers
from . import rules, schedules, staffing, units
from . import targets as demands
from .keywords import checks_keywords, missing, written
from .one_station import MAX_CAPACITY as MAX_CAPACITY
from .one_station import OneStation, is_zero
from .outline import Outline
from .schedules import Formula, Schedule
from .targets import Targets
from .units import Duration

_CREW_KEYS = "start_cost, stop_cost, startup_time or review_time"


@dataclass(frozen=True, eq=False, init=False)
class ServerControl(OneStation):
    """An M/M/S queue whose number of servers is chosen in each state.

    The state is the number of customers x. Giving `start_cost`, `stop_cost`,
    `startup_time` or `review_time`, even as 0, adds the servers ready to it.

    A *schedule* is a number, a list from 0, ``{"polynomial": [a0, a1, ...]}`` or
    a function of an array. With `time_unit`, a *duration* may be text such as
    "3 min" or a timedelta, and a rate or a cost per unit time text such as
    "200/hour". The model is immutable, and keeps each keyword as an attribute of
    the same name, in numbers; `service_time` becomes `service_rate`.

    Parameters
    ----------
    arrival_rate : schedule
        Customers who arrive per unit time, by the number present. At full
        capacity they are turned away.
    service_rate : float, optional
        Services that one busy server completes per unit time.
    service_time : duration, optional
        The mean length of a service (handle time), in place of `service_rate`.
    capacity : int, default: infinite
        The most customers present, counting those in service.
    waiting_room : int, optional
        The most customers waiting, in place of `capacity`.
    holding_cost : schedule, default: 0
        Cost per unit time by the number present; a number is for each of them.
    waiting_cost : float, default: 0
        Further cost per unit time of each customer who is not in service.
    server_cost : schedule, default: 0
        Cost per unit time by the size of the crew; a number is for each server.
    min_servers : int, default: 0
        The smallest crew, which is paid even when idle.
    max_servers : int, optional
        The largest crew. A changing crew needs it, unless `server_cost` is a list.
    lost_customer_cost : float, default: 0
        The cost of each arrival who is turned away.
    admission_control : bool, default: False
        Whether a policy may turn arrivals away while there is room.
    patience : duration, optional
        The mean time after which a waiting customer gives up.
    abandonment_cost : float, default: 0
        The cost of each customer who gives up.
    start_cost : float, optional
        The cost of each server that comes ready.
    stop_cost : float, optional
        The cost of each server that is stood down.
    startup_time : duration, optional
        The paid delay before a server that is called in is ready. It is
        exponential with this mean or, with `review_time`, exactly this long.
    review_time : duration, optional
        The time between the reviews at which the crew may change. By default it
        may change at any instant.
    targets : dict, optional
        Long-run demands: the least `service_level`, with its duration `within`,
        and the most `mean_wait`, `wait_probability`, `abandon_probability`,
        `loss_probability` and `utilisation`. A share is 0.8 or "80%".
    rule : int, list, dict or function, optional
        The rule in use, which `solve` compares with the best: a crew, a crew for each
        number in the system, ``{"base": 2, "add_at": [7], "release_at": [2]}``,
        ``{"per_server": 0.7, "hold": "5 min"}``, or a function of (x) or of (x, s).
    time_unit : {"second", "minute", "hour", "day", "week", "year"}, optional
        The unit of every bare rate and duration, and of the results.
    discount_rate : float, optional
        The continuous discount rate; 0 asks for the least long-run average cost.
        It is needed if there is any cost.

    Examples
    --------
    The smallest crew that answers 80% of calls within 20 seconds:

    >>> import pyqueue as pq
    >>> calls = pq.ServerControl(
    ...     time_unit="hour", arrival_rate=200, service_time="3 min",
    ...     targets={"service_level": "80%", "within": "20 s"},
    ... )
    >>> pq.solve(calls).crew
    14

    The cheapest number of servers at each queue length:

    >>> desk = pq.ServerControl(
    ...     arrival_rate=2, service_rate=1, capacity=8, holding_cost=2,
    ...     server_cost=[0, 1, 3, 6, 10], lost_customer_cost=10, discount_rate=0.05,
    ... )
    >>> pq.solve(desk).policy.tolist()
    [0, 1, 2, 3, 4, 4, 4, 4, 4]
    """

    service_rate: float
    server_cost: Floats | Formula
    max_servers: int | None
    min_servers: int = 0
    waiting_room: int | None = None
    waiting_cost: float = 0.0
    patience: float | None = None
    abandonment_cost: float = 0.0
    admission_control: bool = False
    start_cost: float | None = None
    stop_cost: float | None = None
    startup_time: float | None = None
    review_time: float | None = None
    targets: Targets = demands.NONE
    rule: rules.Rule | None = None
    _machines: int | None = field(default=None, repr=False, compare=False)  # of `machine_repair`

    @checks_keywords
    def __init__(
        self,
        *,
        arrival_rate: Schedule,
        service_rate: float | str | None = None,
        service_time: Duration | None = None,
        capacity: float = math.inf,
        waiting_room: int | None = None,
        holding_cost: Schedule = 0,
        waiting_cost: float | str = 0,
        server_cost: Schedule = 0,
        min_servers: int = 0,
        max_servers: int | None = None,
        lost_customer_cost: float = 0,
        admission_control: bool = False,
        patience: Duration | None = None,
        abandonment_cost: float = 0,
        start_cost: float | None = None,
        stop_cost: float | None = None,
        startup_time: Duration | None = None,
        review_time: Duration | None = None,
        targets: Mapping[str, Duration] | None = None,
        rule: rules.Stated | None = None,
        time_unit: str | None = None,
        discount_rate: float | str | None = None,
        _machines: int | None = None,
    ) -> None:
        unit = units.time_unit(time_unit)
        rates = {"arrival_rate": arrival_rate, "service_rate": service_rate, "server_cost": server_cost}
        rates |= {"holding_cost": holding_cost, "waiting_cost": waiting_cost, "discount_rate": discount_rate}
        arrival_rate = units.per_time("arrival_rate", arrival_rate, unit)
        holding_cost = units.per_time("holding_cost", holding_cost, unit)
        server_cost = units.per_time("server_cost", server_cost, unit)
        self._set(
            time_unit=unit,
            **staffing.crew(server_cost, min_servers, max_servers),
            service_rate=units.rate_or_time("service", service_rate, service_time, unit),
            **staffing.changes(start_cost, stop_cost, startup_time, review_time, unit),
            **staffing.customers(waiting_cost, patience, abandonment_cost, admission_control, unit),
            targets=demands.checked(targets, unit, has_machines=_machines is not None),
            _machines=_machines,
        )
        self._check_combination()
        capacity = self._set_room(capacity, waiting_room)
        refuses = self.admission_control or self.waiting_room is not None
        self._set_queue(arrival_rate, capacity, holding_cost, lost_customer_cost, refuses=refuses)
        if discount_rate is None and not self._costless:
            raise missing("discount_rate")
        given = written(self, arrival_rate=arrival_rate, holding_cost=holding_cost, server_cost=server_cost)
        self._set_rule(rule)
        given += rules.written(rule, self.rule, self._limits)
        self._set(
            discount_rate=units.rate(
                "discount_rate", 0 if discount_rate is None else discount_rate, unit, may_be_zero=True
            ),
            _written=given if self.waiting_room is None else (*given, ("capacity", self.capacity, math.inf)),
        )
        durations = {"service_time": service_time, "patience": patience, "startup_time": startup_time}
        durations |= {
            "review_time": review_time,
            "rule.hold": rule.get("hold") if isinstance(rule, Mapping) else None,
        }
        load = float(self._by_state(0)[0][0]) / self.service_rate if unit else 0
        self._review_units(unit, durations | demands.durations(targets), rates, load)

    def _check_combination(self) -> None:
        """Refuse keywords that do not go together, and warn of a target without effect."""
        if self._crew_in_state and self.max_servers is None:
            raise InputError(f"max_servers: is missing; {_CREW_KEYS} needs it")
        if self.review_time is not None and self.admission_control:
            raise InputError(
                "admission_control: cannot go with review_time; give capacity to limit the queue"
            )
        if self.review_time is not None and "service_level" in self.targets:
            raise InputError(
                "targets.service_level: cannot go with review_time; set a target on mean_wait or "
                "wait_probability, keep targets.within, and read the service level from `pyqueue simulate`"
            )
        if "abandon_probability" in self.targets and self.patience is None:
            warn("targets.abandon_probability: has no effect, because without patience no one gives up")

    def _set_room(self, capacity: Any, room: Any) -> Any:
        """Check and store `waiting_room`, and return the capacity that follows from it."""
        if room is None or checks.to_float("waiting_room", room) == math.inf:
            self._set(waiting_room=None)
            return capacity
        if checks.to_float("capacity", capacity) != math.inf:
            raise InputError("waiting_room: is given beside capacity; keep one")
        if self._crew_in_state:
            raise InputError(f"waiting_room: cannot go with {_CREW_KEYS}; give capacity instead")
        room = checks.whole("waiting_room", room, most=MAX_CAPACITY - (self.max_servers or 0))
        if room == self.max_servers == 0:
            raise InputError("waiting_room: is 0 and so is max_servers, which leaves room for no one")
        self._set(waiting_room=room)
        return math.inf if self.max_servers is None else self.max_servers + room

    def _set_rule(self, rule: rules.Stated | None) -> None:
        self._set(rule=None if rule is None else rules.checked(rule, self._limits, self.time_unit))
        if self.rule is not None and self._rule_table().size > 1:
            self._check_changing_rule()

    def _check_changing_rule(self) -> None:
        if self.waiting_room is not None:
            raise InputError(
                "waiting_room: cannot go with a rule that changes the crew; give capacity instead"
            )

    @property
    def _limits(self) -> rules.Limits:
        return rules.Limits(self.min_servers, self.max_servers, self.capacity)

    def _rule_table(self) -> Integers:
        """The crew that the rule in use wants, as `rules.table` lays it out."""
        assert self.rule is not None
        return rules.table(self.rule, self._limits)

    @property
    def _hold(self) -> float:
        """The `hold` of the rule in use, or 0."""
        return 0.0 if self.rule is None else rules.hold(self.rule)

    def _availability(self, probabilities: Floats) -> float | None:
        """A shop's mean share of machines running, from the probability of each number broken."""
        if self._machines is None:
            return None
        return 1 - float(probabilities @ self._short[: len(probabilities)]) / self._machines

    @property
    def _short(self) -> Floats:
        """The machines that a shop is short of, for each number broken."""
        assert self._machines is not None
        return np.maximum(np.arange(self.capacity + 1.0) - (self.capacity - self._machines), 0)

    @property
    def _crew_in_state(self) -> bool:
        """Whether the state is (customers, servers ready), and not the customers alone."""
        given = self.start_cost, self.stop_cost, self.startup_time, self.review_time
        return given != (None, None, None, None)

    @property
    def _costless(self) -> bool:
        return (
            is_zero(self.server_cost)
            and is_zero(self.holding_cost)
            and not (self.lost_customer_cost or self.waiting_cost or self.abandonment_cost)
            and not (self.start_cost or self.stop_cost)
        )

    @property
    def _abandon_rate(self) -> float:
        """The rate at which each customer who is not in service gives up."""
        return 1 / self.patience if self.patience else 0.0

    @property
    def _cost_of_waiting(self) -> float:
        """The cost rate of each customer not in service, with that of giving up."""
        return self.waiting_cost + self._abandon_rate * self.abandonment_cost

    def _wages(self, most: int) -> Floats:
        """`server_cost` from 0 to `most` servers, whether or not there is a largest crew."""
        if callable(self.server_cost):
            return schedules.tabulate("server_cost", self.server_cost, most)
        return self.server_cost if most == self.max_servers else self.server_cost[: most + 1]

    def _outline(self) -> Outline:
        idle_cost = float(self._wages(0)[0])
        return self._queue_outline(self.max_servers, self.service_rate, idle_cost, self._costless)._replace(
            crew_in_state=self._crew_in_state,
            min_servers=self.min_servers,
            waiting_room=self.waiting_room,
            patience=self.patience,
            abandonment_cost=self.abandonment_cost,
            admission_control=self.admission_control,
            start_cost=self.start_cost or 0,
            stop_cost=self.stop_cost or 0,
            startup_time=self.startup_time or 0,
            review_time=self.review_time,
            targets=self.targets,
            machines=self._machines,
        )


@dataclass(frozen=True, eq=False, init=False)
class RateControl(OneStation):
    """One server whose speed is chosen at each queue length (section IV.2.2).

    Schedules, rates and attributes are as in `ServerControl`.

    Parameters
    ----------
    arrival_rate : schedule
        Customers who arrive per unit time, by the number present.
    service_rates : list of float
        The distinct speeds to choose among, in services per unit time.
    rate_cost : list of float
        The cost per unit time of running at each of `service_rates`.
    capacity : int
        The most customers present; it may be ``math.inf``.
    holding_cost : schedule
        Cost per unit time by the number present; a number is for each of them.
    idle_cost : float, optional
        Cost per unit time of the empty system; by default, the least `rate_cost`.
    lost_customer_cost : float, default: 0
        The cost of each arrival who is turned away.
    time_unit : str, optional
        The unit of every bare rate, and of the results.
    discount_rate : float
        The continuous discount rate; 0 asks for the least long-run average cost.

    Examples
    --------
    >>> import pyqueue as pq
    >>> link = pq.RateControl(
    ...     arrival_rate=3, service_rates=[2, 4, 8], rate_cost=[5, 14, 50],
    ...     capacity=6, holding_cost=8, lost_customer_cost=20, discount_rate=0,
    ... )
    >>> pq.solve(link).policy.tolist()
    [2.0, 4.0, 8.0, 8.0, 8.0, 8.0, 8.0]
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
        time_unit: str | None = None,
        discount_rate: float | str,
    ) -> None:
        unit = units.time_unit(time_unit)
        given = {"arrival_rate": arrival_rate, "holding_cost": holding_cost, "discount_rate": discount_rate}
        arrival_rate = units.per_time("arrival_rate", arrival_rate, unit)
        holding_cost = units.per_time("holding_cost", holding_cost, unit)
        rates = schedules.service_rates(units.per_time("service_rates", service_rates, unit))
        self._set(
            service_rates=rates,
            rate_cost=checks.table("rate_cost", rate_cost, len(rates), "one for each of service_rates"),
            idle_cost=None if idle_cost is None else checks.number("idle_cost", idle_cost),
            time_unit=unit,
            discount_rate=units.rate("discount_rate", discount_rate, unit, may_be_zero=True),
        )
        self._set_queue(arrival_rate, capacity, holding_cost, lost_customer_cost)
        self._set(_written=written(self, arrival_rate=arrival_rate, holding_cost=holding_cost))
        self._review_units(unit, {}, given | {"service_rates": service_rates})

    @property
    def _costless(self) -> bool:
        others = self.idle_cost or self.lost_customer_cost
        return is_zero(self.rate_cost) and is_zero(self.holding_cost) and not others

    def _outline(self) -> Outline:
        fastest = float(self.service_rates.max())
        return self._queue_outline(fastest, fastest, 0, self._costless)._replace(by_rate=True)
