"""Whether each target, and each saving, holds: True, False, or None where the run cannot tell.

A run of random customers is judged by its intervals. A replay has facts, and is judged by what happened; its
intervals speak only of other days.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._base.frozen import Flags, Floats
from .._models.figures import FIGURES
from .estimates import Estimate

_ROUNDING = 1e-9  # of a limit: a figure that is exactly at its limit meets it


class Check(NamedTuple):
    """A limit on one figure, and what the run found in each span over which it must hold."""

    name: str
    targets: dict[str, float]  # the limit under that name, and any `within`
    overall: Estimate[float]
    found: Estimate[Floats]  # in each span, with intervals that all hold together
    labels: tuple[str, ...] = ()  # of the spans
    span: str = ""  # a value of `targets.over`, or empty for the long run
    is_floor: bool = False
    owner: str = ""  # the class whose target it is
    records: tuple[tuple[str, ...], Floats] | None = None  # each day or week of a log: labels and figures

    @classmethod
    def whole(cls, name: str, targets: dict[str, float], found: Estimate[float]) -> "Check":
        """A limit on the figure of the whole run."""
        return cls(name, targets, found, Estimate(*np.array(found._items())[:, None]))

    @property
    def key(self) -> str:
        """Its name in `Simulation.holds`."""
        return f"{self.owner}.{self.name}" if self.owner else self.name

    def facts(self) -> "Check":
        """What happened in a replay, as a check whose figures are beyond doubt."""
        labels, values = self.records or (self.labels, self.found.mean)
        return self._replace(labels=labels, found=Estimate(values, np.zeros(len(values)), values))

    def compared(self) -> tuple[Flags, Flags]:
        """The spans whose whole interval meets the limit, and those whose whole interval misses it."""
        return compare(self.name, self.targets[self.name], self.found.mean, self.found.half_width)

    def verdict(self) -> bool | None:
        """Whether the limit holds in every span that has the figure."""
        (met, missed), known = self.compared(), ~np.isnan(self.found.mean)
        return False if missed.any() else True if known.any() and met[known].all() else None


def compare(name: str, limit: float, mean: Any, half_width: Any = 0) -> tuple[Flags, Flags]:
    """Where the whole interval meets a target, and where all of it misses."""
    with np.errstate(invalid="ignore"):
        margin = FIGURES[name].slack(limit, mean) + _ROUNDING * limit
        return np.asarray(margin >= half_width), np.asarray(margin < -half_width)


def of_targets(checks: Iterable[Check]) -> dict[str, bool | None]:
    """The verdict on each target. Where it has a floor, that must hold too."""
    verdicts: dict[str, set[bool | None]] = {}
    for check in checks:
        verdicts.setdefault(check.key, set()).add(check.verdict())
    return {key: False if False in each else None if None in each else True for key, each in verdicts.items()}


def of_saving(mean: float, half_width: float = 0) -> bool | None:
    """Whether the answer costs less than what it is compared with."""
    if mean > half_width:
        return True
    return False if mean <= -half_width else None
