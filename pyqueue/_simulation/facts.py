"""All that a simulation's document is made from. Nothing here runs anything."""

from typing import NamedTuple

from .._base.frozen import Floats
from .._models.figures import FIGURES
from .._report import words
from .._report.document import Cell
from .._report.figures import Wording
from .estimates import Estimate


class Context(NamedTuple):
    """What the report needs beside the figures. A `Simulation` keeps it as a dict."""

    subject: str  # "rule", "plan" or "crew"
    unit: str | None
    targets: dict[str, float]
    omitted: tuple[str, ...]  # the figures that say nothing in this model
    setting: list[tuple[str, str]]  # the laws and the run
    notes: list[str]
    cautions: list[str]
    labels: list[str]  # of a plan's periods
    jointly: dict[str, Estimate[Floats]]  # their figures, with intervals that all hold together

    @property
    def wording(self) -> Wording:
        return Wording(self.targets, self.unit)

    def label(self, name: str) -> str:
        """The label of a row of text, for one of `figures.NAMES`."""
        if name == "cost":
            return "cost" if self.subject == "plan" else f"cost {words.per(self.unit)}"
        return f"overtime, {self.unit}s" if name == "overtime" else self.wording.label(name)

    def title(self, name: str) -> str:
        """The same, to stand alone."""
        return self.wording.title(name) if name in FIGURES else self.label(name)

    def cell(self, name: str, value: float) -> Cell:
        if name in FIGURES:
            return self.wording.cell(name, value)
        return Cell(value, "amount" if name == "cost" else "number")


class SimulationFacts(NamedTuple):
    """All that a report is made from. `Simulation` describes the fields."""

    context: Context
    figures: dict[str, Estimate[float]]
    wait_percentiles: dict[int, Estimate[float]]
    time_in_system_percentiles: dict[int, Estimate[float]]
    holds: dict[str, bool | None]
    saving: Estimate[float] | None
    crew: int | None
    customers: int
    settled: bool
    periods: dict[str, Estimate[Floats]]
    fixed_crew: "SimulationFacts | None"
