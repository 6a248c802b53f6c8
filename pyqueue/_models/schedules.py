"""Rates and costs that vary with the state or the crew: a list, a number, a polynomial or a function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.errors import InputError
from .._base.frozen import Floats
from .expressions import Expression
from .functions import MAX_TRUNCATION as MAX_TRUNCATION
from .functions import Function as Function  # pickles name this and _Tabulated here
from .functions import _Tabulated, apply, captured, failing_as

Schedule: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | Callable[[Any], Any]
Formula: TypeAlias = Callable[[Any], Any]

MAX_SERVERS = 1_000_000
BY_QUEUE_LENGTH = (
    "A list of arrival rates is by queue length, not by time of day; "
    'for demand by the hour, use a forecast: model = "forecast" and `pyqueue plan`'
)


@dataclass(frozen=True)
class Polynomial:
    """a0 + a1 x + ..., evaluated by Horner's rule."""

    coefficients: tuple[float, ...]

    def __call__(self, x: Floats) -> Floats:
        total = np.full(x.shape, self.coefficients[-1])
        for coefficient in self.coefficients[-2::-1]:
            total *= x
            total += coefficient
        return total


_OWN_FORMULAS = Polynomial | Expression | Function | _Tabulated


def formula(key: str, value: Any, *, is_rate: bool = False) -> Formula:
    """Turn a number, a polynomial or a function into a function that no later assignment can alter.

    A number is a constant if it is a rate, and else a cost for each unit.
    """
    if isinstance(value, _OWN_FORMULAS):
        return value
    if callable(value):
        return captured(key, value)
    if isinstance(value, Mapping):
        if list(value) != ["polynomial"]:
            found = ", ".join(map(str, value)) or "nothing"
            raise InputError(f"{key}: a table must be {{polynomial = [a0, a1, ...]}}, but this has {found}")
        return Polynomial(tuple(checks.table(f"{key}.polynomial", value["polynomial"]).tolist()))
    if checks.is_list(value):
        raise InputError(
            f"{key}: cannot be a list when capacity is infinite; give a number or a polynomial"
            + f". {BY_QUEUE_LENGTH}" * is_rate
        )
    if is_rate:
        return Polynomial((checks.number(key, value, least=0),))
    return Polynomial((0.0, checks.number(key, value)))


def tabulate(key: str, value: Any, last: int, why: str = "", *, is_rate: bool = False) -> Floats:
    """The values at 0 to `last`. `why` explains that length to someone who gave another."""
    if not checks.is_list(value):
        function = value if callable(value) else formula(key, value, is_rate=is_rate)
        states = np.arange(last + 1.0)
        with failing_as(f"{key}: the function failed on the array 0 to {last}"):
            value = function(states) if isinstance(function, _OWN_FORMULAS) else apply(function, states)
    values = checks.table(key, value, last + 1, why, least=0 if is_rate else None)
    if is_rate:
        checks.rate(key, values.max(), may_be_zero=True)
    return values


def by_state(key: str, value: Any, capacity: int, *, is_rate: bool = False) -> Floats:
    """The values at each queue length from 0 to `capacity`."""
    why = f"one for each state from 0 to capacity = {capacity}" + f". {BY_QUEUE_LENGTH}" * is_rate
    return tabulate(key, value, capacity, why, is_rate=is_rate)


def by_crew(server_cost: Any, max_servers: Any, least: int = 0) -> Floats:
    """The cost of each crew from 0 servers up."""
    if max_servers is not None:
        most = checks.whole("max_servers", max_servers, least=least, most=MAX_SERVERS)
        return tabulate("server_cost", server_cost, most, f"one for each crew from 0 to max_servers = {most}")
    if not checks.is_list(server_cost):
        if not callable(server_cost):
            formula("server_cost", server_cost)
        raise InputError("max_servers: is missing; it is needed unless server_cost is a list")
    costs = checks.table("server_cost", server_cost)
    if not least < len(costs) <= MAX_SERVERS + 1:
        raise InputError(
            f"server_cost: has {len(costs):,} values, but needs from {least + 1} to the limit of "
            f"{MAX_SERVERS + 1:,}: one for each crew from 0 servers"
        )
    return costs


def service_rates(value: Any) -> Floats:
    """The rates to choose among, in the caller's order."""
    rates = checks.table("service_rates", value, least=0) + 0.0
    distinct, counts = np.unique(rates, return_counts=True)
    if counts.max() > 1:
        raise InputError(
            f"service_rates: {distinct[counts.argmax()]:g} is listed twice; keep the cheaper one"
        )
    if distinct[-1] == 0:
        raise InputError("service_rates: at least one rate must be above 0")
    for extreme in distinct[distinct > 0][[0, -1]]:
        checks.rate("service_rates", extreme)
    return rates
