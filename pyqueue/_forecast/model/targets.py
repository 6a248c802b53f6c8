"""The `targets` of a forecast or of one of its classes: limits, the span over which they hold, and floors."""

from collections.abc import Mapping
from typing import Any

from ..._base import checks
from ..._base.errors import InputError, warn
from ..._models import targets as steady
from ..._models.figures import FIGURES
from ..._models.targets import Targets

SPANS = ("period", "day", "week", "all")


class ForecastTargets(Targets):
    """Targets that may also hold the keys `over` and `floor`, if they were given.

    Defaults are filled in by the properties and never stored, so that a copy with another limit gets the
    floor that goes with that limit.
    """

    def __init__(self, table: Mapping[str, Any]) -> None:
        floor: dict[str, Any] = {"floor": Targets(table["floor"])} if "floor" in table else {}
        super().__init__({**table, **floor})

    @property
    def demands(self) -> dict[str, float]:
        """The limits to be met, over whatever span."""
        return {key: limit for key, limit in self.items() if key in FIGURES}

    @property
    def over(self) -> str:
        """The span over whose arrivals the limits hold: one of `SPANS`."""
        return str(self.get("over", "period"))

    @property
    def spanning(self) -> dict[str, float]:
        """The limits that hold over a span of several periods. A figure of time always holds by period."""
        if self.over == "period":
            return {}
        return {name: limit for name, limit in self.demands.items() if FIGURES[name].of_arrivals}

    @property
    def floor(self) -> dict[str, float]:
        """The limits that hold in every period. By default a spanning one may be missed twice as much."""
        limits = self.demands | {name: _twice_missed(name, limit) for name, limit in self.spanning.items()}
        for name, limit in self.plain().get("floor", {}).items():
            if name in self.spanning or name not in limits or FIGURES[name].slack(limits[name], limit) > 0:
                limits[name] = limit
        return limits

    @property
    def by_period(self) -> "ForecastTargets":
        """The floor as targets of its own, for code that judges one period at a time."""
        return ForecastTargets(self.floor | {key: self[key] for key in self.keys() & {"within"}})

    def plain(self) -> dict[str, Any]:
        """The table in builtins, for a pickle."""
        return {key: dict(item) if isinstance(item, Mapping) else item for key, item in self.items()}


def _twice_missed(name: str, limit: float) -> float:
    figure = FIGURES[name]
    allowed = 2 * figure.shortfall(limit)
    return float(round(figure.shortfall(min(allowed, 1)), 12) if figure.unit == "share" else allowed)


def checked(value: Any, unit: str, has_patience: bool) -> ForecastTargets:
    """Turn a caller's table of targets, or None, into numbers."""
    given, extras = value, {}
    if isinstance(value, Mapping):
        given = dict(value)
        extras = {key: given.pop(key) for key in ("over", "floor") if key in given}
    table: dict[str, Any] = dict(steady.checked(given, unit))
    if extras.get("over") is not None:
        table["over"] = checks.choice("targets.over", extras["over"], SPANS)
    if extras.get("floor") is not None:
        table["floor"] = _floor(extras["floor"], table, unit)
    targets = ForecastTargets(table)
    if "loss_probability" in targets.floor:
        raise InputError("targets.loss_probability: is no target for a forecast, which turns no one away")
    if "abandon_probability" in targets.floor and not has_patience:
        warn("targets.abandon_probability: has no effect, because without patience no one gives up")
    return targets


def _floor(value: Any, targets: Mapping[str, Any], unit: str) -> dict[str, float]:
    """The floors that were given. They share the targets' `within`, as a plan has one service level."""
    if not isinstance(value, Mapping):
        raise InputError(
            f'targets.floor: must be a table, such as {{service_level = "60%"}}, not {checks.show(value)}'
        )
    if "service_level" in value and "within" not in targets:
        raise InputError(
            "targets.within: is missing; the floor's service_level is the share served within it"
        )
    shared = {"within": targets["within"]} if "within" in targets else {}
    try:
        floor = dict(steady.checked(shared | dict(value), unit))
    except InputError as error:
        raise InputError(str(error).replace("targets.", "targets.floor.", 1)) from None
    if floor.pop("within", None) != targets.get("within"):
        raise InputError("targets.floor.within: must be the same as targets.within; leave it out")
    return floor


def warn_of_idle_floor(key: str, targets: ForecastTargets) -> None:
    """Warn of a floor that the targets themselves imply, which is the sign of a forgotten `over`."""
    if targets.get("floor") and "over" not in targets and targets.floor == targets.demands:
        warn(f'{key}.floor: has no effect, because the targets hold in every period; add over = "day"')
