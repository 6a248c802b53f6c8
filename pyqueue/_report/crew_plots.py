"""The picture of a table of fixed crews."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.text import PathLike
from .._models.outline import Outline
from . import canvas, words
from .crews import UNSTABLE, CrewRow

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_table(outline: Outline, rows: list[CrewRow], path: PathLike) -> "Figure":
    figure = canvas.new_figure(path, 8.6 if outline.costless else 12, 3.9)
    *cost, shares, waits = figure.subplots(1, 2 if outline.costless else 3, sharex=True)
    crews, targets, unit = [row.crew for row in rows], outline.targets, outline.time_unit
    across, dots = "service rate" if outline.by_rate else "servers", "o-" if len(rows) <= 60 else "-"

    def series(name: str) -> np.ndarray:
        return np.array([row.figure(name) for row in rows])

    for axes in cost:
        axes.plot(crews, series("cost"), dots, color=canvas.BLUE, markersize=4)
        canvas.label(axes, "Discounted cost" if outline.discount_rate else f"Cost {words.per(unit)}", across)
        axes.yaxis.set_major_formatter(lambda number, _: f"{number:,.10g}")
    names = {"wait_probability": "wait", "abandon_probability": "give up", "loss_probability": "turned away"}
    if "within" in targets:
        names = {"service_level": f"start within {words.duration(targets['within'], unit, 3)}"} | names
    for name, label in (names | {"utilisation": "servers busy"}).items():
        if (series(name) > 0).any():
            (curve,) = shares.plot(crews, 100 * series(name), dots, markersize=4, label=label)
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
    return canvas.finish(figure, path)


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
