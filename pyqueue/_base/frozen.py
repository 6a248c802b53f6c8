"""The base of models and results: dataclasses whose arrays are read-only too."""

from dataclasses import fields
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int32]
Flags: TypeAlias = NDArray[np.bool_]


class Frozen:
    """Subclass with @dataclass(frozen=True, eq=False). Equality is by value, arrays included."""

    def __post_init__(self) -> None:
        for item in self.__dict__.values():
            if type(item) is np.ndarray:
                item.setflags(write=False)

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)
        self.__post_init__()

    def _with(self, **attributes: Any) -> Self:
        """A copy with these attributes, unchecked, that shares the arrays."""
        copy = object.__new__(type(self))
        copy._set(**self.__dict__ | attributes)
        return copy

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def _items(self: Any) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self) if field.compare]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Frozen) or type(other) is not type(self):
            return NotImplemented
        return all(
            np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b
            for a, b in zip(self._items(), other._items(), strict=True)
        )

    def __hash__(self) -> int:
        items = (frozenset(a.items()) if isinstance(a, dict) else a for a in self._items())
        return hash(tuple(a.shape if isinstance(a, np.ndarray) else a for a in items))
