"""The picture of a simulation: a plan's targets by period and by day, or the cost and the waits of rules."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._models.figures import FIGURES
from .._report import canvas, words
from .._report.document import Picture
from .._report.figures import Wording
from .facts import SimulationFacts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TICKS = 7


def pictures(run: SimulationFacts) -> list[Picture]:
    """There is none for a queue that grows without bound."""
    if run.periods:
        panels = len(_judged(run)) + (len(run.days) > 1)
        return [Picture("The service that the plan gave", (10, 0.4 + 2.6 * panels), partial(_plan, run))]
    if not run.customers:
        return []
    return [Picture("The waits, and the cost", (10, 3.4), partial(_rules, run))]


def _judged(run: SimulationFacts) -> list[tuple[str, str]]:
    """The class, or "", and the name of each figure with a target; or else the most telling figure."""
    fallback = "service_level" if "within" in run.context.targets else "wait_probability"
    return list(dict.fromkeys((check.owner, check.name) for check in run.context.checks)) or [("", fallback)]


def _plan(run: SimulationFacts, figure: "Figure") -> None:
    context, judged = run.context, _judged(run)
    panels = list(figure.subplots(len(judged) + (len(run.days) > 1), squeeze=False)[:, 0])
    if len(run.days) > 1:
        axes, name = panels.pop(0), next((name for owner, name in judged if not owner), "mean_wait")
        values, missed = (np.array([row[key] for row in run.days]) for key in (name, "meets_targets"))
        missed = ~missed
        scale = _frame(axes, context.wording, name, values, [row["start"] for row in run.days], "", "by day")
        axes.plot(
            values * scale, "o-", color=canvas.BLUE, markersize=3, linewidth=0.8, label="on these records"
        )
        if missed.any():
            axes.plot(
                np.flatnonzero(missed), values[missed] * scale, "o", color=canvas.ORANGE, label="missed"
            )
        _legend(axes)
    periods = next((check.labels for check in context.checks if check.span == "period"), context.labels)
    for axes, (owner, name) in zip(panels, judged, strict=True):
        found = run.classes[owner][name] if owner else run.periods[name]
        wording = Wording(context.class_targets[owner], context.unit) if owner else context.wording
        shown = np.flatnonzero(~np.isnan(found.mean) | ~np.isnan(found.exact))  # closed time is left out
        mean, half_width, exact = (part[shown] for part in found._items())
        scale = _frame(axes, wording, name, mean, [periods[i] for i in shown], owner, "by period")
        if not context.replayed:
            spread = np.where(np.isfinite(half_width), half_width, math.nan)
            band = np.maximum(mean - spread, 0) * scale, (mean + spread) * scale
            axes.fill_between(np.arange(len(mean)), *band, color=canvas.BLUE, alpha=0.15, linewidth=0)
        label = "on these records" if context.replayed else "simulated"
        axes.plot(mean * scale, "o-", color=canvas.BLUE, markersize=2 if len(mean) < 100 else 0, label=label)
        axes.plot(exact * scale, color=canvas.GREY, linewidth=1, label="the model")
        _legend(axes)


def _frame(
    axes: "Axes", wording: Wording, name: str, values: Any, labels: Sequence[str], owner: str, by: str
) -> float:
    """Title a panel, name its places and draw its target. Give the factor to the unit that is drawn."""
    scale, unit = 100.0, "%"
    if FIGURES[name].unit == "time":
        scale, unit = words.time_scale(values[np.isfinite(values)].max(initial=0), wording.time_unit)
    title = f"{owner}: {wording.title(name)}" if owner else wording.title(name).capitalize()
    canvas.label(axes, f"{title}, {by}".replace("$", r"\$"), "", unit)
    ticks = range(0, len(labels), max(math.ceil(len(labels) / _TICKS), 1))
    axes.set_xticks(ticks, [labels[i] for i in ticks], fontsize=8)
    if name in wording.targets:
        axes.axhline(
            wording.targets[name] * scale, color=canvas.ORANGE, linestyle="--", linewidth=1, label="target"
        )
    return scale


def _legend(axes: "Axes") -> None:
    axes.legend(frameon=False, fontsize=8, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def _rules(run: SimulationFacts, figure: "Figure") -> None:
    context = run.context
    runs = {name: each for name, each in run.compared().items() if each.customers}
    colours = {"the rule in use": canvas.PURPLE, "the best fixed crew": canvas.GREY}
    waits, *costs = figure.subplots(1, 1 + ("cost" not in context.omitted), squeeze=False)[0]
    scale, unit = words.time_scale(run.wait_percentiles[99].mean, context.unit)
    for name, each in runs.items():
        colour, percentiles = colours.get(name, canvas.BLUE), each.wait_percentiles
        heights = [found.mean * scale for found in percentiles.values()]
        waits.plot([f"{percent}%" for percent in percentiles], heights, "o-", color=colour, label=name)
        for axes in costs:
            cost = each.figures["cost"].mean
            axes.bar_label(axes.bar(name, cost, color=colour), [words.figure(cost)])
            canvas.label(axes, context.label("cost").capitalize(), "")
    longest = [each.wait_percentiles[99].mean * scale for each in runs.values()]
    if 0 < 10 * longest[0] < max(longest) < math.inf:  # or one overloaded crew would flatten the others
        waits.set_yscale("symlog", linthresh=10 ** math.floor(math.log10(longest[0])))
        waits.yaxis.set_major_formatter("{x:,g}")
    canvas.label(waits, "Percentiles of the wait", "", unit)
    waits.legend(frameon=False)
