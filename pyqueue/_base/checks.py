"""Turns arguments into numbers and arrays, or says which one is wrong and why.

Model files and Python calls share these checks, and so their messages.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from .errors import InputError, warn
from .frozen import Floats
from .splits import as_one_number

COMMA_ADVICE = "write a decimal comma as a point, and leave out thousands separators"
SMALLEST_RATE, LARGEST_RATE = 1e-100, 1e100

_ONLY_CAST_TO_FLOAT = bool | np.bool_ | complex | np.complexfloating | np.timedelta64 | np.datetime64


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
    if isinstance(value, str) and (mark := re.search(r"\d(,\d|[\s'\u2019]\d{3})", value)):
        cause = "has a comma" if "," in mark[0] else "is not one number"
        meant = " or ".join(as_one_number(value.strip()))
        raise InputError(f"{key}: {show(value)} {cause}: {COMMA_ADVICE}{f', as in {meant}' if meant else ''}")
    try:
        if isinstance(value, _ONLY_CAST_TO_FLOAT) or getattr(value, "ndim", 0) > 0 or _is_masked(value):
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
    """A numpy polynomial can be iterated over, but is a function."""
    if callable(value) or getattr(value, "ndim", 1) == 0:
        return False
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | set | frozenset)


def array(key: str, value: Any, *, least: float | None = None) -> Floats:
    """A new array of finite numbers, of any shape, from a list, an array or a pandas table."""
    if not is_list(value):
        raise InputError(f"{key}: must be a list of numbers, not {show(value)}")
    if _is_masked(value):
        place = "".join(f"[{i}]" for i in np.argwhere(np.ma.getmaskarray(value))[0])
        raise InputError(f"{key}{place}: is masked; every value is needed")
    if hasattr(value, "__array__"):  # iterating over a DataFrame would give its column labels
        _warn_of_labels(key, value)
        value = np.asarray(value)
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


def _is_masked(value: object) -> bool:
    """Plain arrays are passed over first, so that they do not wait for numpy.ma to be imported."""
    return isinstance(value, np.ndarray) and type(value) is not np.ndarray and np.ma.is_masked(value)


def _warn_of_labels(key: str, value: object) -> None:
    """A pandas table is read by position, which is not what its labels say unless they count from 0."""
    for name, axis in zip(("index is", "columns are"), getattr(value, "axes", ()), strict=False):
        labels = np.asarray(axis)
        are_headings = name == "columns are" and (len(labels) == 1 or labels.dtype.kind not in "fiu")
        if not are_headings and labels.tolist() != list(range(len(labels))):
            listed = ", ".join(map(show, labels[:3])) + ", ..." * (len(labels) > 3)
            warn(
                f"{key}: is read by position, from 0, but its {name} {listed}; "
                "reindex it from 0, or give .to_numpy() if the positions are meant"
            )
            return


def table(
    key: str, value: Any, length: int | None = None, why: str = "", *, least: float | None = None
) -> Floats:
    """A flat list of finite numbers: of this length, or else not empty."""
    result = array(key, value, least=least)
    if hasattr(value, "columns") and result.shape[1:] == (1,):
        result = result.ravel()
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
    """The end of a message about an unknown name: the one that it misspells, or else all of them."""
    options = list(options)
    close = sorted((_likeness(word, option), option) for option in options if _misspells(word, option))
    if close and (len(close) == 1 or close[-1][0] > close[-2][0]):
        return f"did you mean {close[-1][1]}?"
    return f"the choices are {', '.join(options)}"


def _misspells(name: str, option: str) -> bool:
    """A slip in the whole name, or small ones in its words. Another word, as min for max, is no slip."""
    typed, meant = (re.split(r"[-_\s]+", each.lower()) for each in (name, option))
    if _likeness("".join(typed), "".join(meant)) >= 0.9:
        return True
    return len(typed) == len(meant) and all(
        _likeness(a, b) >= 0.75 or sorted(a) == sorted(b) for a, b in zip(typed, meant, strict=True)
    )


def _likeness(a: str, b: str) -> float:
    from difflib import SequenceMatcher

    return SequenceMatcher(None, a, b).ratio()
