"""The keywords of a constructor: the same messages in Python as in a model file, and true copies."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

from .._checks import is_list, nearest
from .._errors import InputError
from . import schedules, targets

P = ParamSpec("P")
T = TypeVar("T")

# Each entry is a key, the value that the model worked out for it, and the value as written.
Written: TypeAlias = tuple[tuple[str, Any, Any], ...]


class KeywordError(InputError, TypeError):
    """Also the TypeError that Python itself would raise."""


def missing(key: str) -> KeywordError:
    return KeywordError(f"{key}: is missing" + "; 0 means long-run average cost" * (key == "discount_rate"))


def written(model: object, **given: Any) -> Written:
    """The schedules given as a number or a polynomial, which the model has made tables of."""
    return tuple(
        (key, getattr(model, key), schedules.formula(key, value, is_rate=key == "arrival_rate"))
        for key, value in given.items()
        if isinstance(value, schedules.Polynomial) or not (value is None or is_list(value) or callable(value))
    )


def _restore(keywords: dict[str, Any]) -> None:
    """`dataclasses.replace` passes on what a model worked out. Go back to what was written."""
    for key, derived, original in keywords.pop("_written"):
        if key == "capacity" and keywords.get("waiting_room") is None:
            continue
        if keywords.get(key) is derived or (isinstance(derived, int) and keywords.get(key) == derived):
            keywords[key] = original
    if "service_time" in keywords:
        keywords.pop("service_rate", None)


def checks_keywords(function: Callable[P, T]) -> Callable[P, T]:
    parameters = [p for p in inspect.signature(function).parameters.values() if p.kind is p.KEYWORD_ONLY]
    known = [p.name for p in parameters]
    required = [p.name for p in parameters if p.default is p.empty]

    @wraps(function)
    def checked(*args: P.args, **keywords: P.kwargs) -> T:
        if "_written" in keywords:
            _restore(keywords)
        for key in keywords:
            if key not in known and key in targets.KEYS and "targets" in known:
                raise KeywordError(
                    f"{key}: is a target; put it in the table targets, under [targets] in a file"
                )
            if key not in known:
                raise KeywordError(f"{key}: is an unknown key; {nearest(key, known)}")
        for key in required:
            if key not in keywords:
                raise missing(key)
        return function(*args, **keywords)

    return checked
