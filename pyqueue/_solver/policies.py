"""Between a policy as users see it, in servers or rates, and the action numbers of the kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._errors import InputError
from .._frozen import Floats, Integers
from .._models import Model
from .._models.station import RateControl, ServerControl
from .._models.tandem import NoWaitingTandem, Tandem


def policy_of(model: Model, action: Integers) -> NDArray[Any]:
    if isinstance(model, ServerControl):
        return action
    if isinstance(model, Tandem):
        return action.reshape(policy_shape(model))
    if isinstance(model, NoWaitingTandem):
        return model.service_rates[action].reshape(2, 2, 2)
    order = model.service_rates.argsort()
    policy = model.service_rates[order][action]
    policy[0] = model.service_rates[order][model.rate_cost[order].argmin()]
    return policy


def policy_shape(model: Tandem | NoWaitingTandem) -> tuple[int, ...]:
    if isinstance(model, NoWaitingTandem):
        return 2, 2, 2
    return *(station.capacity + 1 for station in model.stations), len(model.stations)


def most_servers(model: Tandem) -> list[int]:
    if model.server_cost is not None:
        return [size - 1 for size in model.server_cost.shape]
    return [station.max_servers or 0 for station in model.stations]


def action_of(model: Model, policy: Any) -> Integers:
    """Check a caller's policy. Tandem actions come back as action[state, station]."""
    if isinstance(model, ServerControl | RateControl):
        length = None if model.capacity == np.inf else int(model.capacity) + 1
        given = _checks.table(
            "policy", policy, length, f"one for each state from 0 to capacity = {model.capacity}"
        )
        if isinstance(model, RateControl):
            return rate_numbers("policy", given, np.sort(model.service_rates))
        return _crews(given, np.minimum(np.arange(len(given)), model.max_servers))
    given, shape = _checks.array("policy", policy), policy_shape(model)
    if given.shape != shape:
        raise InputError(
            f"policy: has {_checks.shape(given.shape)} values, but needs {_checks.shape(shape)}: "
            "an axis for each station's queue, and a last one for the station"
        )
    if isinstance(model, NoWaitingTandem):
        return rate_numbers("policy", given, model.service_rates).reshape(4, 2)
    present = np.moveaxis(np.indices(shape[:-1]), 0, -1)
    return _crews(given, np.minimum(present, most_servers(model))).reshape(-1, shape[-1])


def rate_numbers(key: str, given: Floats, rates: Floats) -> Integers:
    """The place of each given rate in `rates`."""
    order = rates.argsort()
    found = order[np.searchsorted((rates[order][1:] + rates[order][:-1]) / 2, given)]
    wrong = np.abs(rates[found] - given) > 1e-12 * rates[found]
    if wrong.any():
        where = np.unravel_index(wrong.argmax(), given.shape)
        raise InputError(f"{_place(key, where)}: is {given[where]:.12g}, which is not one of service_rates")
    return np.asarray(found, np.int32)


def _crews(given: Floats, most: NDArray[Any]) -> Integers:
    wrong = (given < 0) | (given > most) | (given != np.floor(given))
    if wrong.any():
        where = np.unravel_index(wrong.argmax(), given.shape)
        raise InputError(
            f"{_place('policy', where)}: is {given[where]:.12g}, but must be a whole number from 0 to "
            f"{most[where]}: no more than the customers present, or than max_servers"
        )
    return given.astype(np.int32)


def _place(key: str, where: tuple[Any, ...]) -> str:
    return f"{key}[{', '.join(map(str, where))}]" if where else key
