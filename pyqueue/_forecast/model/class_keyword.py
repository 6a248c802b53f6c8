"""Checks the `classes` keyword of a forecast.

The result is a tuple of plain dicts with every key present, and is itself valid input. A `share` is a
number, or a tuple with one for each period.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._base import checks
from ..._base.errors import InputError
from ..._base.frozen import Floats
from ..._models import units
from ..._models.figures import FIGURES
from ..._tables.timeline import Timeline
from . import entries, periods, targets
from .targets import ForecastTargets

MAX_CLASSES = 8
MAX_SERVERS = 2000  # with classes

_KEYS = ("name", "share", "targets")
_TOLERANCE = 1e-6  # of the sum of the shares


class CustomerClass(NamedTuple):
    """A class as the evaluation and the search need it."""

    name: str
    share: Floats  # in each period
    targets: ForecastTargets

    @classmethod
    def of(cls, table: dict[str, Any], count: int, overall: ForecastTargets) -> "CustomerClass":
        """From a table that `checked` has returned. Its targets hold over the forecast's span by default."""
        inherited = {key: overall[key] for key in overall.keys() & {"over"}}
        share = np.full(count, table["share"], np.float64)
        return cls(table["name"], share, ForecastTargets(inherited | table["targets"]))


def checked(
    value: Any, unit: str, has_patience: bool, arrivals: Floats, timeline: Timeline
) -> tuple[dict[str, Any], ...]:
    """The classes in standard form. Their shares add up to 1 in every period that has arrivals."""
    count = len(arrivals)
    classes = entries.named_tables(
        "classes", value, lambda i, item: _class(i, item, unit, has_patience, count)
    )
    if len(classes) > MAX_CLASSES:
        raise InputError(f"classes: there are {len(classes):,}, past the limit of {MAX_CLASSES}")
    totals = sum((np.full(count, each["share"]) for each in classes), np.zeros(count))
    varies = any(isinstance(each["share"], tuple) for each in classes)
    wrong = np.flatnonzero((np.abs(totals - 1) > _TOLERANCE) & ((arrivals > 0) | (not varies)))
    if classes and len(wrong):
        where = f" at {timeline.labels()[wrong[0]]}" * varies
        raise InputError(f"classes: their shares add up to {100 * totals[wrong[0]]:.8g}%{where}, not to 100%")
    return classes


def _class(number: int, value: Any, unit: str, has_patience: bool, count: int) -> dict[str, Any]:
    key = f"classes[{number}]"
    given = entries.table(key, value, _KEYS, required=("share",))
    share = periods.one_or_each(f"{key}.share", given["share"], count, units.share)
    try:
        own = targets.checked(given.get("targets"), unit, has_patience)
    except InputError as error:
        raise InputError(f"{key}.{error}") from None
    for name in own.floor:
        if not FIGURES[name].of_arrivals:
            raise InputError(
                f"{key}.targets.{name}: is of the servers, so it belongs in the forecast's targets"
            )
    return {
        "name": entries.name(f"{key}.name", given.get("name", f"class {number + 1}")),
        "share": tuple(share.tolist()) if checks.is_list(share) else share,
        "targets": own.plain(),
    }
