"""The document of `pyqueue sweep --log`: what happened on one log for each value of a key."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._models.figures import FIGURES
from .._report import canvas, words
from .._report.document import Answer, Cell, Chart, Column, Document, Picture, Table
from .facts import SimulationFacts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PERCENT = 95
_SUBJECTS = {
    "rule": "the best rule",
    "crew": "the best crew",
    "plan": "the plan",
    "rule in use": "the rule in use",
}


class Row(NamedTuple):
    """One value of the key, with its replay or else the reason that it has none."""

    setting: Any
    run: SimulationFacts | None
    trouble: str = ""

    @property
    def meets_targets(self) -> bool:
        return self.run is not None and self.run.settled and False not in self.run.holds.values()

    def record(self) -> dict[str, Any]:
        """The figures that mean something in this model, and for a plan the days that met the targets."""
        if (run := self.run) is None:
            return {}
        figures = {name: found.mean for name, found in run.figures.items() if name not in run.context.omitted}
        figures[f"wait_{_PERCENT}"] = run.wait_percentiles[_PERCENT].mean
        figures[f"time_in_system_{_PERCENT}"] = run.time_in_system_percentiles[_PERCENT].mean
        days = {"days": len(run.days), "days_met": sum(day["meets_targets"] for day in run.days)}
        return figures | (days if run.days else {}) | {"meets_targets": self.meets_targets}

    def note(self) -> str:
        if self.run is None or self.meets_targets:
            return self.trouble
        return "misses the targets" if self.run.settled else "overloaded"


def document(key: str, rows: Sequence[Row]) -> Document:
    records = [row.record() for row in rows]
    names = dict.fromkeys(name for record in records for name in record)
    columns, answer, notes = _columns(key, rows, records), _answer(key, rows), []
    if runs := [row.run for row in rows if row.run is not None]:
        subjects = " or ".join(dict.fromkeys(_SUBJECTS[run.context.subject] for run in runs))
        notes.append(f"Each row is what happened to the log's customers under {subjects}.")
    drawn = [column for column in columns if column.kind in ("amount", "duration")]
    charts = [
        Chart(f"{(each.title or each.heading).capitalize()}, by {key}", key, [each.heading]) for each in drawn
    ]
    plain = [
        {key: row.setting} | {name: each.get(name) for name in names}
        for row, each in zip(rows, records, strict=True)
    ]
    return Document(
        f"Sweep of {key} on a log",
        answer,
        [Table("", columns, [*notes, answer.sentence])],
        [Picture(f"What happened for each value of {key}", (12, 3.7), partial(_draw, key, rows, drawn))],
        sheets=lambda: [Table("Sweep", columns, notes, charts)],
        json=lambda: plain,
        csv=lambda: plain,
    )


def _columns(key: str, rows: Sequence[Row], records: list[dict[str, Any]]) -> list[Column]:
    def values(name: str) -> list[Any]:
        return [record.get(name) for record in records]

    columns = [Column(key, [Cell(row.setting, "name") for row in rows], "name")]
    if context := next((row.run.context for row in rows if row.run is not None), None):
        if any(values("cost")):
            columns.append(Column("cost", values("cost"), "amount", title=context.title("cost")))
        columns += [
            context.wording.column(name, values(name))
            for name, figure in FIGURES.items()
            if name in context.targets or (figure.needs_within and context.wording.has(name))
        ]
        for name, heading, title in (
            ("wait", "wait", "wait"),
            ("time_in_system", "in system", "time in the system"),
        ):
            column = Column(f"{heading}, {_PERCENT}%", values(f"{name}_{_PERCENT}"), "duration", context.unit)
            columns.append(column._replace(title=f"{_PERCENT}th percentile of the {title}"))
        if any(values("days")) and context.checks:
            columns.append(Column("days met", values("days_met"), "count"))
    return [*columns, Column("", [row.note() for row in rows], title="note")]


def _answer(key: str, rows: Sequence[Row]) -> Answer:
    """The cheapest value that met the targets."""
    sound = [(row.setting, row.run) for row in rows if row.run is not None and row.meets_targets]
    if not sound:
        return Answer(f"No value of {key} met the targets on this log.")
    if all("cost" in run.context.omitted for _, run in sound):
        return Answer(
            f"The targets, if any, were met with {key} = {', '.join(str(value) for value, _ in sound)}."
        )
    setting, run = min(sound, key=lambda pair: pair[1].figures["cost"].mean)
    among = "cheapest" if len(sound) == len(rows) else "cheapest that met the targets"
    figures = [
        (run.context.title("cost"), run.context.cell("cost", run.figures["cost"].mean)),
        (
            f"{_PERCENT}th percentile of the wait",
            run.context.cell("mean_wait", run.wait_percentiles[_PERCENT].mean),
        ),
    ]
    return Answer(f"The {among} on this log was {key} = {setting}.", figures)


def _draw(key: str, rows: Sequence[Row], columns: list[Column], figure: "Figure") -> None:
    panels = figure.subplots(1, max(len(columns), 1), squeeze=False)[0]
    for axes, column in zip(panels, columns, strict=False):
        values, scale, unit = np.array(column.values, float), 1.0, ""
        if column.kind == "duration":
            scale, unit = words.time_scale(values[np.isfinite(values)].max(initial=0), column.unit)
        axes.plot([str(row.setting) for row in rows], values * scale, "o-", color=canvas.BLUE)
        canvas.label(axes, column.title.capitalize(), key, unit)
