"""Turns arguments into numbers and arrays, or says which one is wrong and why.

Model files and Python calls share these checks, and so their messages.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ._errors import InputError
from ._frozen import Floats

COMMA_ADVICE = "write a decimal comma as a point, and leave out thousands separators"
SMALLEST_RATE, LARGEST_RATE = 1e-100, 1e100


def show(value: object) -> str:
    """A value as a message quotes it."""
    if isinstance(value, int) and value.bit_length() > 100:
        return "a number of over 30 digits"
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 40 else text[:37] + "..."


def shape(sizes: Iterable[int]) -> str:
    return " by ".join(map(str, sizes))


def to_float(key: str, value: Any) -> float:
    """A number, or a number in quotes; perhaps infinite."""
    if isinstance(value, str) and re.search(r"\d,\d", value):
        raise InputError(f"{key}: {show(value)} has a comma: {COMMA_ADVICE}")
    try:
        if isinstance(value, bool | np.bool_ | complex) or (isinstance(value, np.ndarray) and value.ndim):
            raise TypeError
        return float(value)
    except OverflowError:
        raise InputError(f"{key}: is too large for double precision") from None
    except (TypeError, ValueError):
        raise InputError(f"{key}: must be a number, not {show(value)}") from None


def number(key: str, value: Any, *, least: float | None = None, above: float | None = None) -> float:
    result = to_float(key, value)
    if not math.isfinite(result):
        raise InputError(f"{key}: must be a finite number, not {'NaN' if math.isnan(result) else result}")
    if (least == 0 or above == 0) and result < 0:
        raise InputError(f"{key}: cannot be negative, but is {result:.12g}")
    if least is not None and result < least:
        raise InputError(f"{key}: must be at least {least:g}, but is {result:.12g}")
    if above is not None and result <= above:
        raise InputError(f"{key}: must be above {above:g}, but is {result:.12g}")
    return result + 0.0


def rate(key: str, value: Any, *, may_be_zero: bool = False) -> float:
    result = number(key, value, least=0) if may_be_zero else number(key, value, above=0)
    if result and not SMALLEST_RATE <= result <= LARGEST_RATE:
        raise InputError(f"{key}: is {result:g}, past the limits of {SMALLEST_RATE:g} and {LARGEST_RATE:g}")
    return result


def whole(key: str, value: Any, *, least: int = 0, most: int | None = None) -> int:
    result = number(key, value, least=least)
    if not result.is_integer():
        raise InputError(f"{key}: must be a whole number, but is {result:.12g}")
    if most is not None and result > most:
        raise InputError(f"{key}: is {result:,.15g}, past the limit of {most:,}")
    return int(value) if isinstance(value, Integral) else int(result)


def is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | set | frozenset)


def array(key: str, value: Any, *, least: float | None = None) -> Floats:
    """A new array of finite numbers, of any shape, from a list or an array."""
    if not is_list(value):
        raise InputError(f"{key}: must be a list of numbers, not {show(value)}")
    if not (isinstance(value, np.ndarray) and value.dtype.kind in "fiu"):
        value = list(value)
        if not all(type(item) is float for item in value):
            value = [
                (array if is_list(item) else to_float)(f"{key}[{i}]", item) for i, item in enumerate(value)
            ]
    try:
        result = np.array(value, dtype=np.float64, order="C")
    except ValueError:
        raise InputError(f"{key}: its rows must all have the same length") from None
    good = np.isfinite(result) if least is None else np.isfinite(result) & (result >= least)
    if not good.all():
        where = np.unravel_index(good.argmin(), result.shape)
        number(key + "".join(f"[{i}]" for i in where), result[where], least=least)
    return result


def table(
    key: str, value: Any, length: int | None = None, why: str = "", *, least: float | None = None
) -> Floats:
    """A flat list of finite numbers: of this length, or else not empty."""
    result = array(key, value, least=least)
    if result.ndim != 1:
        raise InputError(f"{key}: must be a flat list of numbers, not a list of lists")
    if length is not None and len(result) != length:
        raise InputError(f"{key}: has {len(result)} values, but needs {length}: {why}")
    if not len(result):
        raise InputError(f"{key}: the list is empty")
    return result


def choice(key: str, value: object, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{key}: must be {' or '.join(map(repr, options))}, not {show(value)}")
    return value


def nearest(word: str, options: Iterable[str]) -> str:
    """The end of a message about an unknown name: the likeliest right one, or all of them."""
    from difflib import get_close_matches

    options = list(options)
    close = get_close_matches(word, options, n=1, cutoff=0.55)
    return f"did you mean {close[0]}?" if close else f"the choices are {', '.join(options)}"
