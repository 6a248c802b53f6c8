"""The picture of a plan: demand, crew and service against the clock."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.frozen import Floats, Integers
from ..._models.figures import FIGURES
from ..._report import canvas, words
from ..._report.document import Picture
from ..shifts.rows import periods_worked
from ..transient.figures import Figures, missed
from . import measures
from .facts import PlanFacts
from .time_axis import TimeAxis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RED = "#c0262d"
_SHIFT_COLOURS = ("#6fa3d8", "#7fbf8e", "#b39ad6", "#e3c567", "#6cc5c9", "#d99aa8", "#b5a58a")


def picture(facts: PlanFacts) -> Picture:
    """A panel for the arrivals, one for the crew, and one for each target."""
    heights = [1.4, 3, *[2] * len(measures.judged(facts.forecast))]
    return Picture(
        "The demand, the crew and the service", (10, sum(heights) + 0.8), partial(_draw, facts, heights)
    )


def _draw(facts: PlanFacts, heights: list[float], figure: "Figure") -> None:
    forecast = facts.forecast
    names, time = measures.judged(forecast), TimeAxis(forecast)
    demand, crew, *service = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    time.draw(demand, time.totals(forecast._expected), fill=True, color="#c9ced4")
    span = "day" if time.by_day else f"period of {words.duration(forecast.period, forecast.time_unit, 3)}"
    canvas.label(demand, f"Arrivals in each {span}", "")
    _crew(crew, time, facts)
    for axes, name in zip(service, names, strict=True):
        _service(axes, time, facts, name)
    for axes in crew, *service:
        legend = axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
        for text in legend.get_texts():
            text.set_parse_math(False)  # a shift's name may hold dollar signs
    time.mark(service[-1])


def _crew(axes: "Axes", time: TimeAxis, facts: PlanFacts) -> None:
    forecast = facts.forecast
    scale = measures.hours(forecast, forecast.period) if time.by_day else 1

    def amounts(people: ArrayLike) -> Floats:
        return scale * time.totals(people)

    if facts.need is not None:
        below = np.zeros(len(forecast._expected))
        for number, shift in enumerate(forecast.shifts):
            style: dict[str, Any] = {"facecolor": _SHIFT_COLOURS[number % len(_SHIFT_COLOURS)]}
            style |= {
                "edgecolor": "white",
                "linewidth": 0.5,
                "label": f" {shift['name']}",
            }  # the space keeps matplotlib from hiding "_night"
            for layer in _layers(facts, shift):
                time.draw(axes, amounts(below + layer), below=amounts(below), fill=True, **style)
                below = below + layer
                style.pop("label", None)
        need = forecast._supply.people_for(facts.need)
        time.draw(axes, amounts(need), color="black", linewidth=1.6, label=" need")
    else:
        load = forecast._expected * forecast._service_times / forecast.period
        time.draw(axes, amounts(load), fill=True, color="#c9ced4", label="load")
        if facts.erlang is not None:
            time.draw(axes, amounts(facts.erlang.servers), color=canvas.ORANGE, label="Erlang's plan")
        time.draw(axes, amounts(facts.own.servers), color=canvas.BLUE, linewidth=2, label="this plan")
    who = "Servers" if facts.need is None else "People on duty"
    canvas.label(axes, who + ", in hours a day" * time.by_day, "")
    axes.set_ylim(bottom=0)
    canvas.whole_ticks(axes.yaxis)


def _layers(facts: PlanFacts, shift: dict[str, Any]) -> list[Floats]:
    """The people on duty in one kind of shift, with a layer for each time of day at which it starts."""
    timeline = facts.forecast._timeline
    layers: dict[float, Floats] = {}
    rows = [row for row in facts.shifts if row["name"] == shift["name"]]
    clock = timeline.time_of_day
    for row, periods in zip(rows, periods_worked(facts.forecast, rows), strict=True):
        layers.setdefault(clock[periods[0]], np.zeros(len(timeline)))[periods] += row["people"]
    return [layers[start] for start in sorted(layers)]


def _service(axes: "Axes", time: TimeAxis, facts: PlanFacts, name: str) -> None:
    forecast, own = facts.forecast, facts.own
    scale, unit = 100.0, "%"
    if FIGURES[name].unit == "time":
        waits = getattr(own.figures, name)
        scale, unit = words.time_scale(waits[np.isfinite(waits)].max(initial=0), forecast.time_unit)

    def series(figures: Figures, servers: Integers = own.servers) -> Floats:
        values = scale * measures.means(forecast, servers, figures, name, time.firsts)
        return np.where(np.isfinite(values), values, np.nan)

    if facts.quiet and facts.busy:
        style = {"color": canvas.BLUE, "alpha": 0.15, "linewidth": 0, "label": "quiet to busy day"}
        time.draw(axes, series(facts.quiet), below=series(facts.busy), fill=True, **style)
    if facts.erlang is not None:
        erlang = series(facts.erlang.figures, facts.erlang.servers)
        time.draw(axes, erlang, color=canvas.ORANGE, label="Erlang's plan")
    time.draw(axes, series(own.figures), color=canvas.BLUE, linewidth=2, label="this plan")
    if name in forecast.targets:
        axes.axhline(
            scale * forecast.targets[name], color="black", linestyle=":", linewidth=1, label="target"
        )
        if (short := time.totals(missed(forecast.targets, own.figures)[name]) > 0).any():
            axes.plot(time.middles[short], series(own.figures)[short], "x", color=_RED, label="missed")
    canvas.label(axes, facts.wording.title(name).capitalize(), "", unit)
