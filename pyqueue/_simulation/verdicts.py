"""Whether each target, and the saving, holds: True, False, or None where the run cannot tell."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.frozen import Flags
from .._models.figures import FIGURES
from .estimates import Estimate

_ROUNDING = 1e-9  # of a limit: a figure that is exactly at its limit meets it


def compare(name: str, limit: float, found: Estimate[Any]) -> tuple[Flags, Flags]:
    """Where the whole interval meets a target, and where all of it misses."""
    with np.errstate(invalid="ignore"):
        margin = FIGURES[name].slack(limit, found.mean) + _ROUNDING * limit
        return np.asarray(margin >= found.half_width), np.asarray(margin < -found.half_width)


def of_targets(demands: Mapping[str, float], figures: Mapping[str, Estimate[Any]]) -> dict[str, bool | None]:
    """The verdict on each target. With arrays, it must hold in every period that has the figure."""
    verdicts: dict[str, bool | None] = {}
    for name, limit in demands.items():
        (met, missed), known = compare(name, limit, figures[name]), ~np.isnan(figures[name].mean)
        verdicts[name] = False if missed.any() else True if known.any() and met[known].all() else None
    return verdicts


def of_saving(saving: Estimate[float]) -> bool | None:
    """Whether the answer costs less than the fixed crew."""
    if saving.mean > saving.half_width:
        return True
    return False if saving.mean <= -saving.half_width else None
