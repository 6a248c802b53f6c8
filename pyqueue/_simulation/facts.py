"""All that a simulation's document is made from. Nothing here runs anything."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from .._base.frozen import Floats
from .._models.figures import FIGURES
from .._report import words
from .._report.document import Cell
from .._report.figures import Wording
from .estimates import Estimate
from .verdicts import Check


class Replayed(NamedTuple):
    """What the report of a replay needs. The rows are like those of `Simulation.days`."""

    parts: int  # the days or the equal parts of the log, from which the intervals come
    in_days: bool
    leeway: dict[str, float]  # the half-width of each figure, even where a share's passes 0 or 1
    unsteady: str  # as in `Layout`
    weeks: tuple[dict[str, Any], ...] = ()
    ahead: dict[str, Any] | None = None  # the days from a dated plan's first on, if others come before them

    @property
    def noun(self) -> str:
        return "day" if self.in_days else "part"


class Context(NamedTuple):
    """What the report needs beside the figures. A `Simulation` keeps it as plain data."""

    subject: str  # as in `Scenario`
    unit: str | None
    targets: dict[str, float]
    omitted: tuple[str, ...]  # the figures that say nothing in this model
    setting: list[tuple[str, str]]  # the laws and the run
    notes: list[str]
    cautions: list[str]
    labels: list[str]  # of a plan's periods
    checks: Sequence[Check]
    class_targets: Mapping[str, dict[str, float]] = MappingProxyType({})
    replayed: Replayed | None = None

    def plain(self) -> dict[str, Any]:
        """The fields in builtins and public classes, for a pickle."""
        checks, replayed = [check._asdict() for check in self.checks], self.replayed
        return self._asdict() | {"checks": checks, "replayed": replayed and replayed._asdict()}

    @classmethod
    def of(cls, kept: Mapping[str, Any], figures: Mapping[str, Estimate[float]]) -> "Context":
        """The reverse of `plain`. Older pickles have no checks, but each target's figures by period."""
        fields = dict(kept)
        if (jointly := fields.pop("jointly", None)) is None:
            fields["checks"] = [Check(**each) for each in kept["checks"]]
            fields["replayed"] = kept["replayed"] and Replayed(**kept["replayed"])
        else:
            targets, labels = kept["targets"], tuple(kept["labels"])
            fields["omitted"] = (*kept["omitted"], "availability")
            fields["checks"] = [
                Check(name, targets, figures[name], jointly[name], labels, "period")
                if name in jointly
                else Check.whole(name, targets, figures[name])
                for name in targets
                if name in FIGURES
            ]
        return cls(**fields)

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
    days: tuple[dict[str, Any], ...]
    classes: dict[str, dict[str, Any]]
    current_saving: Estimate[float] | None
    fixed_crew: "SimulationFacts | None"
    current: "SimulationFacts | None"

    def compared(self) -> dict[str, "SimulationFacts"]:
        """This run and those that it is compared with, by what a sentence calls them."""
        own = self.context.subject
        runs = {"the rule in use" if own == "rule in use" else f"this {own}": self}
        if self.current is not None:
            runs["the rule in use"] = self.current
        if self.fixed_crew is not None and self.fixed_crew.crew != self.crew:
            runs["the best fixed crew"] = self.fixed_crew
        return runs
