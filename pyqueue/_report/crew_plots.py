"""Pictures of crews: a rule of thresholds over where the time is spent, and a table of fixed crews."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._models.outline import Outline
from .._text import PathLike
from . import canvas, words
from .card import NEVER, card_of
from .crews import Row
from .facts import Facts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GREEN, _RED = "#2a8a4a", "#b3261e"


def draw_rule(figure: "Figure", axes: "Axes", facts: Facts, title: str) -> None:
    from matplotlib.colors import LinearSegmentedColormap, PowerNorm

    policy = facts.solution.policy
    time = None if facts.long_run is None else facts.long_run.steady_state.probabilities
    most = policy.shape[1] - 1
    if time is not None and time.max() > 0:
        spent = time > 1e-4 * time.max()
        last, top = (int(np.flatnonzero(spent.any(axis))[-1]) for axis in (1, 0))
    else:
        last, top = int(np.flatnonzero((policy[1:] != policy[:-1]).any(1)).max(initial=0)), most
    last, top = min(last + last // 8 + 4, len(policy) - 1), min(top + top // 4 + 3, most)
    shown, ready, edges = policy[: last + 1], np.arange(most + 1), np.arange(last + 2) - 0.5
    if time is not None:
        greys = LinearSegmentedColormap.from_list("time", ["white", "#303030"])
        image = axes.imshow(
            100 * time[: last + 1, : top + 1].T, greys, PowerNorm(0.5, 0), origin="lower", aspect="auto",
            interpolation="nearest",
        )  # fmt: skip
        figure.colorbar(image, ax=axes, label="% of the time", pad=0.02)

    # The staircases run along the edges of the crews that are kept.
    low, high = (shown > ready).argmin(1) - 0.5, most - (shown < ready)[:, ::-1].argmin(1) + 0.5
    axes.stairs(high, edges, baseline=low, fill=True, color=_GREEN, alpha=0.13, label="keep the crew")
    axes.stairs(low, edges, baseline=None, color=canvas.BLUE, linewidth=2, label="below this, add")
    axes.stairs(high, edges, baseline=None, color=canvas.ORANGE, linewidth=2, label="above this, release")
    x, s = np.nonzero((shown != ready) & (low[:, None] < ready) & (ready < high[:, None]))
    if len(x):
        axes.plot(x, s, "x", color=_RED, markersize=4, label="changed, though between them")
    limits = card_of(facts).turn_away
    if (limits != NEVER).any():
        limits = np.where(limits == NEVER, np.nan, limits - 0.5)
        style: dict[str, Any] = {
            "color": _RED,
            "linestyle": ":",
            "linewidth": 2,
            "label": "from here, turn away",
        }
        axes.stairs(limits, np.arange(most + 2) - 0.5, orientation="horizontal", baseline=None, **style)
    if facts.solution.crew is None and facts.comparison:
        name = f"best fixed: {words.crew(facts.comparison.crew, False)}"
        axes.axhline(np.ravel(facts.comparison.crew or 0)[0], color=canvas.GREY, linestyle="--", label=name)
    axes.set(xlim=(-0.5, last + 0.5), ylim=(-0.6, top + 0.6))
    canvas.label(axes, title, "customers in the system", "servers ready")
    axes.legend(loc="lower right", fontsize=9, framealpha=0.85, edgecolor="none")
    canvas.whole_ticks(axes.xaxis, axes.yaxis)


def plot_table(outline: Outline, rows: list[Row], path: PathLike) -> "Figure":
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


def _mark(figure: "Figure", rows: list[Row]) -> None:
    """The crews of interest as lines, and the unstable ones as a shade, in every panel."""
    unstable = [row.crew for row in rows if row.steady is None and not row.too_long]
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
