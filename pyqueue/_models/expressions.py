"""Records the numpy operations that a function applies to the state, with the constants it used.

The record no longer depends on the function's variables, and pickles in a few hundred bytes.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._base.frozen import Floats

_ELEMENTWISE = (np.where, np.clip, np.interp, np.round, np.polyval, np.full_like, np.ones_like, np.zeros_like)
_MAX_OPERATIONS = 100


@dataclass(frozen=True)
class Expression:
    """A numpy operation, by name, on constants and other expressions. With no name, it is the state."""

    operation: str = ""
    operands: tuple[Any, ...] = ()

    def __call__(self, x: Floats) -> Any:
        if not self.operation:
            return x
        function = operator.pow if self.operation == "**" else getattr(np, self.operation)
        return function(*(item(x) if isinstance(item, Expression) else item for item in self.operands))


def traced(function: Callable[[Any], Any]) -> Expression | None:
    """Record a function's numpy operations. Returns None if it does anything else, such as branch on x."""
    try:
        result = function(_Tracer(Expression(), 0))
    except Exception:  # whatever it is, a call with real states will meet it again, or succeed
        return None
    return result.expression if isinstance(result, _Tracer) else None


class _Tracer(NDArrayOperatorsMixin):
    """Stands in for the array of states, and records each operation that is applied to it."""

    def __init__(self, expression: Expression, operations: int) -> None:
        self.expression, self.operations = expression, operations

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        is_numpys = getattr(np, ufunc.__name__, None) is ufunc
        if options or method != "__call__" or not is_numpys or ufunc.signature or ufunc.nout != 1:
            return NotImplemented
        return _applied(ufunc.__name__, operands)

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Any) -> Any:
        if options or function not in _ELEMENTWISE:
            return NotImplemented
        return _applied(function.__name__, operands)

    def __pow__(self, exponent: Any) -> Any:
        """Record `**` as itself, since an array's operator may round otherwise than `np.power`."""
        return _applied("**", (self, exponent))

    def __bool__(self) -> bool:
        raise TypeError("a branch cannot be recorded")

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise TypeError("a conversion cannot be recorded")


def _applied(operation: str, operands: tuple[Any, ...]) -> _Tracer:
    operations = 1 + sum(item.operations for item in operands if isinstance(item, _Tracer))
    if operations > _MAX_OPERATIONS:
        raise TypeError("too long to record")
    return _Tracer(Expression(operation, tuple(map(_operand, operands))), operations)


def _operand(item: Any) -> Any:
    if isinstance(item, _Tracer):
        return item.expression
    if item is None or type(item) in (bool, int, float):
        return item
    values = np.asarray(item)
    if values.dtype.kind not in "biuf" or values.ndim > 1:
        raise TypeError("not a constant")
    return tuple(values.tolist()) if values.ndim else values[()]
