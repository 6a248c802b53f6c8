"""Rates and costs that vary with the state or the crew: a list, a number, a polynomial or a function."""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._errors import InputError
from .._frozen import Floats

Schedule: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | Callable[[Any], Any]
Formula: TypeAlias = Callable[[Any], Any]

MAX_SERVERS = 1_000_000
MAX_TRUNCATION = 2**22


@dataclass(frozen=True)
class Polynomial:
    coefficients: tuple[float, ...]

    def __call__(self, x: Floats) -> Floats:
        total = np.full(x.shape, self.coefficients[-1])
        for coefficient in self.coefficients[-2::-1]:
            total *= x
            total += coefficient
        return total


@dataclass(frozen=True)
class Function:
    """A caller's function. One that does not pickle, such as a lambda, travels as its values."""

    function: Formula

    def __call__(self, x: Floats) -> Any:
        try:
            values = self.function(x.copy())
            if np.ndim(values):
                return values
        except (TypeError, ValueError, IndexError):
            pass  # it may have been written for one state at a time
        return [self.function(int(state)) for state in x]

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            pickle.dumps(self.function)
        except (pickle.PicklingError, AttributeError, TypeError):
            with np.errstate(all="ignore"):
                return _Tabulated, (np.asarray(self(np.arange(MAX_TRUNCATION + 1.0)), np.float64).tobytes(),)
        return Function, (self.function,)


@dataclass(frozen=True, repr=False)
class _Tabulated:
    values: bytes

    def __call__(self, x: Floats) -> Floats:
        return np.frombuffer(self.values)[x.astype(np.intp)]


def formula(key: str, value: Any, *, is_rate: bool = False) -> Formula:
    """Anything but a list. A number is a constant if it is a rate, and else a cost for each unit."""
    if isinstance(value, Polynomial | Function | _Tabulated):
        return value
    if callable(value):
        return Function(value)
    if isinstance(value, Mapping):
        if list(value) != ["polynomial"]:
            found = ", ".join(map(str, value)) or "nothing"
            raise InputError(f"{key}: a table must be {{polynomial = [a0, a1, ...]}}, but this has {found}")
        return Polynomial(tuple(_checks.table(f"{key}.polynomial", value["polynomial"]).tolist()))
    if _checks.is_list(value):
        raise InputError(f"{key}: cannot be a list when capacity is infinite; give a number or a polynomial")
    if is_rate:
        return Polynomial((_checks.number(key, value, least=0),))
    return Polynomial((0.0, _checks.number(key, value)))


def tabulate(key: str, value: Any, last: int, why: str = "", *, is_rate: bool = False) -> Floats:
    """The values at 0 to `last`. `why` explains that length to someone who gave another."""
    if not _checks.is_list(value):
        function = formula(key, value, is_rate=is_rate)
        try:
            with np.errstate(all="ignore"):
                value = function(np.arange(last + 1.0))
        except (TypeError, ValueError, LookupError, ArithmeticError) as error:
            raise InputError(f"{key}: the function failed on the array 0 to {last}: {error}") from error
    values = _checks.table(key, value, last + 1, why, least=0 if is_rate else None)
    if is_rate:
        _checks.rate(key, values.max(), may_be_zero=True)
    return values


def by_state(key: str, value: Any, capacity: int, *, is_rate: bool = False) -> Floats:
    return tabulate(
        key, value, capacity, f"one for each state from 0 to capacity = {capacity}", is_rate=is_rate
    )


def by_crew(server_cost: Any, max_servers: Any, least: int = 0) -> Floats:
    """The cost of each crew from 0 servers up."""
    if max_servers is not None:
        most = _checks.whole("max_servers", max_servers, least=least, most=MAX_SERVERS)
        return tabulate("server_cost", server_cost, most, f"one for each crew from 0 to max_servers = {most}")
    if not _checks.is_list(server_cost):
        formula("server_cost", server_cost)
        raise InputError("max_servers: is missing; it is needed unless server_cost is a list")
    costs = _checks.table("server_cost", server_cost)
    if not least < len(costs) <= MAX_SERVERS + 1:
        raise InputError(
            f"server_cost: has {len(costs):,} values, but needs from {least + 1} to the limit of "
            f"{MAX_SERVERS + 1:,}: one for each crew from 0 servers"
        )
    return costs


def service_rates(value: Any) -> Floats:
    """The rates to choose among, in the caller's order."""
    rates = _checks.table("service_rates", value, least=0) + 0.0
    distinct, counts = np.unique(rates, return_counts=True)
    if counts.max() > 1:
        raise InputError(
            f"service_rates: {distinct[counts.argmax()]:g} is listed twice; keep the cheaper one"
        )
    if distinct[-1] == 0:
        raise InputError("service_rates: at least one rate must be above 0")
    for extreme in distinct[distinct > 0][[0, -1]]:
        _checks.rate("service_rates", extreme)
    return rates
