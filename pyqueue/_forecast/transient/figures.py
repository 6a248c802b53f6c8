"""What given crews deliver, as plain data."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._base.frozen import Flags, Floats

OF_ARRIVALS = ("service_level", "wait_probability", "abandon_probability", "mean_wait")
OF_TIME = ("mean_in_system", "utilisation")

_ROUNDING = 1e-10  # so that 17 busy of 20 meets a utilisation of 85%


class Figures(NamedTuple):
    """The arrays have an entry for each period, and are described in `Plan`."""

    service_level: Floats
    wait_probability: Floats
    abandon_probability: Floats
    mean_wait: Floats
    mean_in_system: Floats
    utilisation: Floats
    meets_targets: Flags
    overall: dict[str, Any]  # the same names, and "overtime"
    error_bound: float


def meets(name: str, limit: float, figure: Any) -> Any:
    """Whether a figure, or each of an array of them, meets the target of this name."""
    return figure >= limit * (1 - _ROUNDING) if name == "service_level" else figure <= limit * (1 + _ROUNDING)


def missed(targets: Mapping[str, float], figures: Figures) -> dict[str, Flags]:
    """For each target, the periods that miss it.

    A period without arrivals misses no target for arrivals. One with arrivals and no servers has no
    utilisation, and misses that target.
    """
    has_arrivals = ~np.isnan(figures.wait_probability)
    return {
        name: ~meets(name, limit, getattr(figures, name)) & (has_arrivals | ~np.isnan(getattr(figures, name)))
        for name, limit in targets.items()
        if name != "within"
    }


def unreachable(targets: Mapping[str, float], service_time: float) -> str | None:
    """The name of a target that asks for perfect service, or for less error than the figures have."""
    for name, limit in targets.items():
        allowed = (
            1 - limit if name == "service_level" else limit / service_time if name == "mean_wait" else limit
        )
        if name != "within" and allowed < 1e-8:
            return name
    return None
