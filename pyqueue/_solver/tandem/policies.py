"""Checks the shape of a caller's policy or crew for a tandem."""

from typing import Any

import numpy as np

from ..._base import checks
from ..._base.errors import InputError
from ..._base.frozen import Floats


def checked(policy: Any, admit: Any, shape: tuple[int, ...]) -> Floats:
    """The policy as an array, if it has this shape."""
    if admit is not None:
        raise InputError("admit: is for one station; a tandem lets in all who fit")
    given = checks.array("policy", policy)
    if given.shape != shape:
        raise InputError(
            f"policy: has {checks.shape(given.shape)} values, but needs {checks.shape(shape)}: "
            "an axis for each station's queue, and a last one for the station"
        )
    return given


def for_each_station(crew: Any, stations: int) -> Floats:
    """The crew as a number for each station. A single number holds for all."""
    sizes = crew if checks.is_list(crew) else np.full(stations, checks.number("crew", crew))
    return checks.table("crew", sizes, stations, "one for each station")
