"""Checks a constructor's keywords, and lets `dataclasses.replace` start again from what was written."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

from .._base.checks import is_list
from .._base.errors import InputError
from . import schedules, targets, vocabulary

P = ParamSpec("P")
T = TypeVar("T")

# Each entry is a key, the value that the model worked out for it, and the value as written.
Written: TypeAlias = tuple[tuple[str, Any, Any], ...]


class KeywordError(InputError, TypeError):
    """An unknown or missing keyword. It is also the TypeError that Python itself would raise."""


def missing(key: str) -> KeywordError:
    """The error for a required keyword that was left out."""
    return KeywordError(f"{key}: is missing" + "; 0 means long-run average cost" * (key == "discount_rate"))


def written(model: object, **given: Any) -> Written:
    """Record the schedules that were given as a number or a polynomial, which can follow a change of size."""
    return tuple(
        (key, getattr(model, key), schedules.formula(key, value, is_rate=key == "arrival_rate"))
        for key, value in given.items()
        if isinstance(value, schedules.Polynomial) or not (value is None or is_list(value) or callable(value))
    )


def _restore(keywords: dict[str, Any]) -> None:
    """Put back what was written, where `dataclasses.replace` passes on a table that the model made of it."""
    for key, derived, original in keywords.pop("_written"):
        if key == "capacity" and keywords.get("waiting_room") is None:
            continue
        if keywords.get(key) is derived or (isinstance(derived, int) and keywords.get(key) == derived):
            keywords[key] = original
    if "service_time" in keywords:
        keywords.pop("service_rate", None)


def checks_keywords(function: Callable[P, T]) -> Callable[P, T]:
    """Wrap a constructor so that an unknown or missing keyword gets a message that a user can act on."""
    signature = inspect.signature(function)
    parameters = [p for p in signature.parameters.values() if p.kind is p.KEYWORD_ONLY]
    known = [p.name for p in parameters if p.name[0] != "_"]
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
            if key not in known and not (key[:1] == "_" and key in signature.parameters):
                raise KeywordError(f"{key}: is an unknown key; {vocabulary.advice(key, known)}")
        for key in required:
            if key not in keywords:
                raise missing(key)
        return function(*args, **keywords)

    # `help` would spell out each type, which the docstring says in words. Editors read the source's types.
    checked.__signature__ = signature.replace(  # type: ignore[attr-defined]
        parameters=[p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name[0] != "_"],
        return_annotation=signature.empty,
    )
    return checked
