"""The wording of the figures in `_models/figures.py`, for one model's targets and unit of time."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .._models.figures import FIGURES
from . import words
from .document import Cell, Column, Kind

_KINDS: dict[str, Kind] = {"share": "share", "time": "duration", "number": "number"}


class Wording(NamedTuple):
    """Each method takes the name of a figure."""

    targets: Mapping[str, float]
    time_unit: str | None

    @property
    def within(self) -> str:
        """The time in which the service level counts a customer as served."""
        return words.duration(self.targets.get("within", 0), self.time_unit, 3)

    def has(self, name: str) -> bool:
        """Whether the targets give the figure a meaning."""
        return "within" in self.targets or not FIGURES[name].needs_within

    def heading(self, name: str) -> str:
        """For a narrow column: "in 20 s"."""
        return FIGURES[name].heading.format(within=self.within)

    def label(self, name: str) -> str:
        """For a row or a legend: "start within 20 s"."""
        return FIGURES[name].label.format(within=self.within)

    def title(self, name: str) -> str:
        """To stand alone, over a picture or in a workbook: "share who start within 20 s"."""
        return FIGURES[name].title.format(within=self.within)

    def value(self, name: str, value: float, digits: int = 2) -> str:
        """A value in a sentence: "82%" or "12 s". `digits` is for a time."""
        if FIGURES[name].unit == "time":
            return words.duration(value, self.time_unit, digits)
        if FIGURES[name].counts_nines:
            return words.nines(value)
        return words.percent(value) if FIGURES[name].unit == "share" else words.figure(value)

    def wanted(self, name: str) -> str:
        """A target: "at least 80% within 20 s"."""
        figure = FIGURES[name]
        within = f" within {self.within}" * figure.needs_within
        return f"{figure.side} {self.value(name, self.targets[name], 3)}{within}"

    def cell(self, name: str, value: float | None) -> Cell:
        kind: Kind = "nines" if FIGURES[name].counts_nines else _KINDS[FIGURES[name].unit]
        return Cell(value, kind, self.time_unit if kind == "duration" else None)

    def key_figure(self, name: str, value: float | None) -> tuple[str, Cell]:
        """A figure for a document's answer."""
        return self.title(name), self.cell(name, value)

    def column(self, name: str, values: Any) -> Column:
        _, kind, unit, _ = self.cell(name, None)
        return Column(self.heading(name), values, kind, unit, self.title(name))
