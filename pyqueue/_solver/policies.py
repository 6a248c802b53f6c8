"""What the kinds of model share in checking and laying out a policy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._base.frozen import Flags, Floats, Integers


def extended(table: NDArray[Any], last: int) -> NDArray[Any]:
    """A copy for queue lengths 0 to `last`, in Fortran's order; the last row holds from there on."""
    result = np.empty((last + 1, *table.shape[1:]), table.dtype, order="F")
    result[: len(table)] = table[: last + 1]
    result[len(table) :] = table[-1]
    return result


def rate_numbers(key: str, given: Floats, rates: Floats) -> Integers:
    """The place of each given rate in `rates`."""
    order = rates.argsort()
    found = order[np.searchsorted((rates[order][1:] + rates[order][:-1]) / 2, given)]
    wrong = np.abs(rates[found] - given) > 1e-12 * rates[found]
    if wrong.any():
        where = np.unravel_index(wrong.argmax(), given.shape)
        raise InputError(f"{_place(key, where)}: is {given[where]:.12g}, which is not one of service_rates")
    return np.asarray(found, np.int32)


def crews(
    given: Floats,
    most: NDArray[Any] | int,
    least: NDArray[Any] | int = 0,
    why: str = "no more than the customers present, or than max_servers",
) -> Integers:
    """A caller's crews as integers. Any that is not from `least` to `most` is refused, with `why`."""
    wrong = (given < least) | (given > most) | (given != np.floor(given))
    if wrong.any():
        where = np.unravel_index(wrong.argmax(), given.shape)
        low, high = (np.broadcast_to(end, given.shape)[where] for end in (least, most))
        raise InputError(
            f"{_place('policy', where)}: is {given[where]:.12g}, but must be a whole number from {low} to "
            f"{high}: {why}"
        )
    return given.astype(np.int32)


def flags(admit: Any) -> Flags:
    """A caller's admission rule: true and false, or 1 and 0."""
    try:
        given = np.asarray(admit)
    except ValueError:
        raise InputError("admit: its rows must all have the same length") from None
    if given.dtype.kind not in "biuf" or not given.size or np.ma.is_masked(admit):
        raise InputError("admit: must be laid out like the policy, with true or false in each state")
    if (wrong := (given != 0) & (given != 1)).any():
        where = np.unravel_index(wrong.argmax(), given.shape)
        raise InputError(f"{_place('admit', where)}: is {given[where]:g}, but must be true or false")
    return given.astype(bool)


def _place(key: str, where: tuple[Any, ...]) -> str:
    return f"{key}[{', '.join(map(str, where))}]" if where else key
