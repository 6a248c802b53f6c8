"""A caller's function: how it is called, and how a model of infinite capacity keeps it.

Such a model calls its functions when it is solved. By then the variables that they read may have
changed, as in `[model(lambda x: h * x) for h in costs]`. So the model keeps an `Expression` if it can,
and else a snapshot, with samples of its values that reveal any change which the snapshot missed.
"""

import pickle
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.frozen import Floats
from .expressions import Expression, traced
from .snapshots import snapshot

MAX_TRUNCATION = 2**22

_SAME = 1e-12  # another machine's libm may round differently
_DIFFERENCES = 3  # the order of the differences that `_pack` stores


def apply(function: Callable[..., Any], *grids: Floats) -> Any:
    """The function's values, from one call with the arrays or else from one call for each entry."""
    with suppress(TypeError, ValueError, LookupError, AttributeError):
        values = function(*(grid.copy() for grid in grids))
        if np.ndim(values):
            return np.asanyarray(values) if hasattr(values, "__array__") else values
    values = list(map(function, *(grid.astype(np.int64).ravel().tolist() for grid in grids)))
    for size in grids[0].shape[:0:-1]:
        values = [values[start : start + size] for start in range(0, len(values), size)]
    return values


@contextmanager
def failing_as(message: str) -> Iterator[None]:
    """Turn a function's own error into one that names its key. Values that are not finite are met later."""
    try:
        with np.errstate(all="ignore"):
            yield
    except _ChangedError:
        raise
    except (TypeError, ValueError, LookupError, ArithmeticError) as error:
        raise InputError(f"{message}: {error}") from error


def captured(key: str, function: Callable[[Any], Any]) -> "Expression | Function":
    """Fix a function as it behaves at this moment: as a recorded expression, or else as a snapshot."""
    samples = _samples(function)
    with np.errstate(all="ignore"):
        expression = traced(function)
    if expression and any(samples) and _samples(expression) == samples:
        return expression
    kept = snapshot(function)
    return Function(function, key, samples, kept if _samples(kept) == samples else None)


class _ChangedError(InputError):
    """A function gives other values than when its model was built."""


@dataclass(frozen=True)
class Function:
    """A caller's function that could not be recorded, with samples of its values that reveal a later change.

    If the function itself cannot be pickled, its table of values is pickled in its place.
    """

    function: Callable[[Any], Any]
    key: str = field(default="", repr=False, compare=False)
    samples: tuple[bytes, ...] = field(default=(), repr=False)  # none in the pickles of version 0.1
    kept: Callable[[Any], Any] | None = field(default=None, repr=False, compare=False)

    def __call__(self, x: Floats) -> Any:
        function = self.function if self.kept is None else self.kept
        if not self._matches(function):
            raise _ChangedError(
                f"{self.key}: the function no longer gives the values that it gave when the model was built; "
                "keep what it reads unchanged, or bind that to it, as in lambda x, h=h: h * x"
            )
        return apply(function, x)

    def __reduce__(self) -> tuple[Any, ...]:
        with suppress(pickle.PicklingError, AttributeError, TypeError):
            pickle.dumps(self.function)
            if self._matches(self.function):
                return Function, (self.function, self.key, self.samples)
        return _unpacked, (self._packed,)

    def _matches(self, function: Callable[[Any], Any]) -> bool:
        return not self.samples or all(map(_agree, self.samples, _samples(function)))

    @cached_property
    def _packed(self) -> bytes:
        with failing_as(f"{self.key}: to be pickled, the function must take states up to {MAX_TRUNCATION:,}"):
            return _pack(_floats(self(np.arange(MAX_TRUNCATION + 1.0))))


@dataclass(frozen=True, repr=False)
class _Tabulated:
    """A function's values up to the longest truncation."""

    values: bytes

    def __call__(self, x: Floats) -> Floats:
        return np.frombuffer(self.values)[x.astype(np.intp)]

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (_pack(np.frombuffer(self.values)),)


def _pack(values: Floats) -> bytes:
    """Compress a smooth table of doubles without loss.

    Third differences of the bit patterns are small. Zigzag coding makes them unsigned, and grouping their
    bytes by significance gives zlib long runs of zeros.
    """
    steps: Any = np.diff(values.view(np.int64), _DIFFERENCES, prepend=[0] * _DIFFERENCES)
    folded = ((steps << 1) ^ (steps >> 63)).astype("<i8")
    return zlib.compress(folded.view(np.uint8).reshape(-1, 8).T.tobytes(), 4)


def _unpacked(packed: bytes) -> _Tabulated:
    """Undo `_pack`. Pickles name this function."""
    planes = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(8, -1)
    folded = np.frombuffer(planes.T.tobytes(), "<u8")
    bits = (folded >> 1) ^ -(folded & 1)
    for _ in range(_DIFFERENCES):
        bits = bits.cumsum()
    return _Tabulated(bits.tobytes())


@cache
def _sampled_states() -> tuple[Floats, Floats]:
    """The near and the far states at which a function is sampled. Pickles rely on these very states.

    The far ones are few, because a function of one state may take long there.
    """
    far = [step << doubling for doubling in range(4, 10) for step in range(16, 32)]
    return np.arange(256.0), np.array(far + [1 << doubling for doubling in range(14, 21)], np.float64)


def _samples(function: Callable[[Any], Any]) -> tuple[bytes, ...]:
    """The function's values at the near and at the far states, as bytes.

    A group on which it fails is left empty, since a solve may never reach those states.
    """

    def values(states: Floats) -> bytes:
        with suppress(Exception), np.errstate(all="ignore"):
            return _floats(apply(function, states)).astype("<f8").tobytes()
        return b""

    return tuple(map(values, _sampled_states()))


def _floats(values: Any) -> Floats:
    """The values as an array of doubles. A masked one becomes NaN, which is refused where it is used."""
    if hasattr(values, "mask"):
        values = values.astype(np.float64).filled(np.nan)
    return np.ascontiguousarray(values, np.float64)


def _agree(then: bytes, now: bytes) -> bool:
    """Whether two samples are equal, to rounding."""
    if then == now or len(then) != len(now):
        return then == now
    return np.allclose(np.frombuffer(then, "<f8"), np.frombuffer(now, "<f8"), _SAME, 0, equal_nan=True)
