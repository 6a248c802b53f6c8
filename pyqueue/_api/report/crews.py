"""The document of `pyqueue crews`: a row for each fixed crew, and their picture."""

import math
from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._models.figures import FIGURES
from ..._models.outline import Outline
from ..._report import canvas, words
from ..._report.document import Answer, Cell, Chart, Column, Document, Picture, Table
from ..._report.figures import Wording
from ..._solver.solution import SteadyState
from . import reading

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = [
    field.name for field in fields(SteadyState) if field.name not in ("probabilities", "availability")
]
UNSTABLE, TOO_LONG, OVERFLOWS = "unstable", "past a size limit", "its cost overflows"


class CrewRow(NamedTuple):
    """One fixed crew, or one fixed rate. `marks` name the ways in which it is the best."""

    crew: float
    cost: float | None = None
    steady: SteadyState | None = None
    service_level: float | None = None
    meets_targets: bool = False
    trouble: str = UNSTABLE  # why there is no steady state, if there is none
    marks: tuple[str, ...] = ()

    @property
    def note(self) -> str:
        return "; ".join([*self.marks, *([] if self.steady else [self.trouble])])

    def figure(self, name: str) -> float:
        """A field of the row or of its steady state, and NaN if there is none."""
        found = getattr(self, name) if name in self._fields else getattr(self.steady, name, None)
        return math.nan if found is None else float(found)

    def record(self) -> dict[str, Any]:
        """The row as JSON and CSV give it."""
        own = {name: getattr(self, name) for name in ("crew", "cost", "meets_targets", "service_level")}
        return (
            own
            | {name: self.figure(name) for name in _FIGURES}
            | {"note": self.note, "availability": self.figure("availability")}
        )


def document(outline: Outline, rows: list[CrewRow]) -> Document:
    """The model as it was read, then the table, with only the columns that this model gives a meaning."""
    columns, noun = _columns(outline, rows), "rate" if outline.by_rate else "crew"
    cost = "discounted, from an empty start" if outline.discount_rate else words.per(outline.time_unit)
    shares = [column.heading for column in columns if column.kind in ("share", "nines")]
    charts = [Chart(f"Cost, by {noun}", noun, ["cost"])] * (not outline.costless)
    charts.append(Chart(f"Service, by {noun}", noun, shares))

    def records() -> list[dict[str, Any]]:
        return [row.record() for row in rows]

    inches = 8.6 if outline.costless else 12, 3.9
    return Document(
        f"Fixed {noun}s",
        _answer(outline, rows),
        [reading.section(outline), Table("", columns, [f"(cost is {cost})"] * (not outline.costless))],
        [Picture(f"What each {noun} gives", inches, partial(_draw, outline, rows))],
        sheets=lambda: [Table(f"{noun.capitalize()}s", columns, charts=charts)],
        json=records,
        csv=records,
    )


def _columns(outline: Outline, rows: list[CrewRow]) -> list[Column]:
    wording = Wording(outline.targets, outline.time_unit)
    crews = [Cell(row.crew, "number", text=f"{row.crew:,.7g}") for row in rows]
    columns = [Column("rate" if outline.by_rate else "crew", crews, "number")]
    if not outline.costless:
        columns.append(Column("cost", [row.cost for row in rows], "amount", reading.cost_unit(outline)))
    for name in _shown(wording, rows):
        columns.append(wording.column(name, [row.figure(name) for row in rows]))
    missed = ["misses the targets" if row.steady and not row.meets_targets else "" for row in rows]
    notes = ["; ".join(filter(None, [row.note, miss])) for row, miss in zip(rows, missed, strict=True)]
    return [*columns, Column("", notes, title="note")]


def _shown(wording: Wording, rows: list[CrewRow]) -> list[str]:
    """The names of the figures that say something of this model."""
    names = ["availability"] * any(row.figure("availability") >= 0 for row in rows)
    names += ["service_level"] * wording.has("service_level") + ["wait_probability", "mean_wait"]
    losses = "abandon_probability", "loss_probability"
    return [*names, *(name for name in losses if any(row.figure(name) > 0 for row in rows)), "utilisation"]


def _answer(outline: Outline, rows: list[CrewRow]) -> Answer:
    """The marked crews, with the figures of the one that `fixed_crew` would choose."""
    marked, wording = [row for row in rows if row.marks], Wording(outline.targets, outline.time_unit)
    if not marked:
        first, last = (words.crew(row.crew, outline.by_rate) for row in (rows[0], rows[-1]))
        return Answer(f"What each fixed choice gives, from {first} to {last}.")
    sentences = [
        f"The {' and the '.join(row.marks)}: {words.crew(row.crew, outline.by_rate)}." for row in marked
    ]
    best = min(marked, key=lambda row: (not row.meets_targets, row.cost or 0))
    figures = [("rate" if outline.by_rate else "crew", Cell(best.crew, "number"))]
    figures += [("cost", Cell(best.cost, "amount", reading.cost_unit(outline)))] * (not outline.costless)
    figures += [wording.key_figure(name, best.figure(name)) for name in _shown(wording, [best])]
    return Answer(" ".join(sentences), figures)


def _draw(outline: Outline, rows: list[CrewRow], figure: "Figure") -> None:
    *cost, shares, waits = figure.subplots(1, 2 if outline.costless else 3, sharex=True)
    crews, targets, unit = [row.crew for row in rows], outline.targets, outline.time_unit
    across, dots = "service rate" if outline.by_rate else "servers", "o-" if len(rows) <= 60 else "-"

    def series(name: str) -> np.ndarray:
        return np.array([row.figure(name) for row in rows])

    for axes in cost:
        axes.plot(crews, series("cost"), dots, color=canvas.BLUE, markersize=4)
        canvas.label(axes, "Discounted cost" if outline.discount_rate else f"Cost {words.per(unit)}", across)
        axes.yaxis.set_major_formatter(lambda number, _: f"{number:,.10g}")
    wording = Wording(targets, unit)
    for name in _shown(wording, rows):
        if FIGURES[name].unit == "share" and (series(name) > 0).any():
            (curve,) = shares.plot(crews, 100 * series(name), dots, markersize=4, label=wording.label(name))
            if name in targets:
                shares.axhline(100 * targets[name], color=curve.get_color(), linestyle=":", linewidth=1)
    canvas.label(shares, "Service" + ", with dotted targets" * bool(targets.demands), across, "%")
    if shares.lines:
        shares.legend(fontsize=9, framealpha=0.9, edgecolor="none")
    times = series("mean_wait")
    scale, name = words.time_scale(float(times[np.isfinite(times)].max(initial=0)), unit)
    waits.plot(crews, scale * times, dots, color=canvas.BLUE, markersize=4)
    if "mean_wait" in targets:
        waits.axhline(scale * targets["mean_wait"], color=canvas.BLUE, linestyle=":", linewidth=1)
    canvas.label(waits, "Mean wait", across, name)
    _mark(figure, rows)
    if not outline.by_rate:
        waits.xaxis.get_major_locator().set_params(nbins=9, integer=True)


def _mark(figure: "Figure", rows: list[CrewRow]) -> None:
    """The crews of interest as lines, and the unstable ones as a shade, in every panel."""
    unstable = [row.crew for row in rows if row.steady is None and row.trouble == UNSTABLE]
    keys: list[Any] = []
    for axes in figure.axes:
        keys = [
            axes.axvline(
                row.crew, color=canvas.GREY, linestyle=style, linewidth=1, label=f"{row.crew:g}: {row.note}"
            )
            for row, style in zip((row for row in rows if row.marks), ["--", "-.", "-"], strict=False)
        ]
        if unstable:
            keys.append(
                axes.axvspan(min(unstable) - 0.5, max(unstable) + 0.5, color="#eeeeee", label="unstable")
            )
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=9)
