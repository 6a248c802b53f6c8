"""The base of the models that `solve` takes."""

from collections.abc import Mapping
from typing import Any

from .._base.frozen import Frozen
from . import units


class ModelBase(Frozen):
    """An immutable model that remembers whether its input counted hours against days."""

    _mixes_hours_and_days = False

    def _review_units(
        self, unit: str | None, durations: Mapping[str, Any], rates: Mapping[str, Any], load: float = 0
    ) -> None:
        """Look for slips of units among the durations and rates as given, once each has been accepted."""
        if unit is not None:
            units.warn_of_forgotten_units(durations, unit, load)
            self._set(_mixes_hours_and_days=units.mixes_hours_and_days(unit, durations, rates))
