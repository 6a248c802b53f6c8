"""Gives an unknown or missing keyword the same message in Python as in a model file."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from .._checks import nearest
from .._errors import InputError

P = ParamSpec("P")
T = TypeVar("T")


class KeywordError(InputError, TypeError):
    """Also the TypeError that Python itself would raise."""


def checks_keywords(function: Callable[P, T]) -> Callable[P, T]:
    parameters = [p for p in inspect.signature(function).parameters.values() if p.kind is p.KEYWORD_ONLY]
    known = [p.name for p in parameters]
    required = [p.name for p in parameters if p.default is p.empty]

    @wraps(function)
    def checked(*args: P.args, **keywords: P.kwargs) -> T:
        for key in keywords:
            if key not in known:
                raise KeywordError(f"{key}: is an unknown key; {nearest(key, known)}")
        for key in required:
            if key not in keywords:
                advice = "; 0 means long-run average cost" if key == "discount_rate" else ""
                raise KeywordError(f"{key}: is missing{advice}")
        return function(*args, **keywords)

    return checked
