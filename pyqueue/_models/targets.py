"""The long-run demands that a crew or a policy must meet."""

from collections.abc import Iterator, Mapping
from typing import Any

from .._base import checks
from .._base.errors import InputError
from . import units, vocabulary
from .figures import FIGURES, TARGETS

KEYS = tuple(key for name in TARGETS for key in (name, *["within"] * FIGURES[name].needs_within))
_DURATIONS = ("within", *(name for name in TARGETS if FIGURES[name].unit == "time"))


class Targets(Mapping[str, float]):
    """A read-only table, with durations in the model's unit of time."""

    def __init__(self, table: Mapping[str, float]) -> None:
        self._table = dict(table)

    def __getitem__(self, key: str) -> float:
        return self._table[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __len__(self) -> int:
        return len(self._table)

    def __hash__(self) -> int:
        return hash(frozenset(self._table.items()))

    def __repr__(self) -> str:
        return repr(self._table)

    @property
    def demands(self) -> dict[str, float]:
        """The limits to be met. `within` is not one: it only says which service level is meant."""
        return {key: limit for key, limit in self._table.items() if key != "within"}


NONE = Targets({})


def durations(value: Any) -> dict[str, Any]:
    """The durations of a table that has passed `checked`, as they were given, by their full keys."""
    return {f"targets.{key}": (value or {}).get(key) for key in _DURATIONS}


def checked(value: Any, unit: str | None, *, has_machines: bool = False) -> Targets:
    """Turn a caller's table of targets, or None, into numbers."""
    if value is None or value is NONE:
        return NONE
    if not isinstance(value, Mapping):
        raise InputError(f"targets: must be a table, such as {{mean_wait = 0.5}}, not {checks.show(value)}")
    for key in value:
        if key not in KEYS:
            raise InputError(f"targets.{key}: is not a target; {_advice(str(key), len(value))}")
    if "availability" in value and not has_machines:
        raise InputError(
            'targets.availability: is the share of machines running; it needs model = "machine-repair"'
        )
    if "service_level" in value and "within" not in value:
        raise InputError("targets.within: is missing; service_level is the share served within that time")
    return Targets(
        {
            key: units.duration(f"targets.{key}", value[key], unit)
            if key in _DURATIONS
            else units.share(f"targets.{key}", value[key])
            for key in KEYS
            if key in value
        }
    )


def _advice(key: str, entries: int) -> str:
    """The target that was meant by a slip or by a word of the trade; or where a misplaced key belongs."""
    guess = checks.nearest(key, KEYS)
    if not guess.startswith("did you mean"):
        guess = (
            vocabulary.translation(key, ["targets", "service_time", "arrival_rate", "max_servers"]) or guess
        )
    return guess + " (in a file, the model's own keys go above [targets])" * (entries > 1)
