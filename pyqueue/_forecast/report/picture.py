"""The picture of a plan: demand, crew and service against the clock."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..._base.frozen import Floats, Integers
from ..._models.figures import FIGURES
from ..._report import canvas, words
from ..._report.document import Picture
from ..model import placing
from ..model.demand import Demand
from ..model.goals import goals
from ..transient.figures import Figures
from . import classes, measures
from .facts import PlanFacts
from .time_axis import TimeAxis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RED, _PALE = "#c0262d", "#c9ced4"
_SHIFT_COLOURS = ("#6fa3d8", "#7fbf8e", "#b39ad6", "#e3c567", "#6cc5c9", "#d99aa8", "#b5a58a")


def picture(facts: PlanFacts) -> Picture:
    """A panel for the arrivals, one for the crew, and one for each target. A given need has only the crew."""
    forecast = facts.forecast
    heights = [*[1.4] * measures.has_queue(forecast), 3, *[2] * len(classes.judged(facts))]
    return Picture(
        "The demand, the crew and the service", (10, sum(heights) + 1), partial(_draw, facts, heights)
    )


def _draw(facts: PlanFacts, heights: list[float], figure: "Figure") -> None:
    forecast = facts.forecast
    time = TimeAxis(forecast, measures.closed(facts))
    panels = list(figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0])
    if measures.has_queue(forecast):
        demand = panels.pop(0)
        time.draw(demand, time.totals(forecast._expected), fill=True, color=_PALE)
        span = "day" if time.by_day else f"period of {words.duration(forecast.period, forecast.time_unit, 3)}"
        canvas.label(demand, f"Arrivals in each {span}", "")
        demand.set_ylim(bottom=0)
    _crew(panels[0], time, facts)
    for axes, each in zip(panels[1:], classes.judged(facts), strict=True):
        _service(axes, time, each.plan, each.name, each.title)
    for axes in panels:
        legend = axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
        for text in legend.get_texts():
            text.set_parse_math(False)  # a shift's name may hold dollar signs
    time.mark(panels[-1])
    for axes in figure.axes:
        axes.tick_params("x", which="minor", length=0)  # they only place the names of days


def _crew(axes: "Axes", time: TimeAxis, facts: PlanFacts) -> None:
    forecast = facts.forecast
    scale = measures.hours(forecast, forecast.period) if time.by_day else 1

    def amounts(people: ArrayLike) -> Floats:
        return scale * time.totals(people)

    has_shifts = bool(facts.shifts) or forecast.schedule is not None
    if has_shifts:
        below = np.zeros(len(forecast.arrivals))
        for number, (name, layer) in enumerate(_layers(facts).items()):
            colour = _SHIFT_COLOURS[number % len(_SHIFT_COLOURS)]
            label = f" {name}"  # the space keeps matplotlib from hiding "_night"
            time.draw(axes, amounts(below + layer), amounts(below), fill=True, color=colour, label=label)
            below = below + layer
        if facts.need is not None:
            need = forecast._supply.people_for(facts.need)
            if forecast.schedule is not None and (need > below).any():
                top = amounts(np.maximum(need, below))
                time.draw(axes, top, amounts(below), fill=True, color=_RED, alpha=0.6, label=" short")
            time.draw(axes, amounts(need), color="black", linewidth=1.2, label=" need")
    else:
        load = forecast._expected * forecast._service_times / forecast.period
        time.draw(axes, amounts(load), fill=True, color=_PALE, label="load")
        if facts.erlang is not None:
            time.draw(axes, amounts(facts.erlang.servers), color=canvas.ORANGE, label="Erlang's plan")
        time.draw(axes, amounts(facts.own.servers), color=canvas.BLUE, linewidth=2, label="this plan")
    if facts.unranked and (other := facts.unranked.plan):
        crew = other.scheduled if has_shifts else other.servers
        time.draw(axes, amounts(crew), color=canvas.ORANGE, zorder=1.9, label="without priorities")
    canvas.label(axes, ("People on duty" if has_shifts else "Servers") + ", in hours a day" * time.by_day, "")
    axes.set_ylim(bottom=0)
    canvas.whole_ticks(axes.yaxis)


def _layers(facts: PlanFacts) -> dict[str, Integers]:
    """The people on duty in each kind of shift that is worked, or in all if the shifts are not known."""
    forecast, layers = facts.forecast, {}
    for name in (shift["name"] for shift in forecast.shifts if facts.shifts):
        rows = [row for row in forecast.schedule or facts.shifts if row.get("shift", row.get("name")) == name]
        if rows:
            layers[name] = placing.place(forecast._site, rows).scheduled
    return layers or {"on duty": facts.own.scheduled}


def _service(axes: "Axes", time: TimeAxis, facts: PlanFacts, name: str, title: str) -> None:
    forecast, own = facts.forecast, facts.own
    scale, unit = 100.0, "%"
    if FIGURES[name].unit == "time":
        waits = getattr(own.figures, name)
        scale, unit = words.time_scale(waits[np.isfinite(waits)].max(initial=0), forecast.time_unit)

    def series(figures: Figures, servers: Integers = own.servers) -> Floats:
        values = scale * measures.means(forecast, servers, figures, name, time.firsts)
        return np.where(np.isfinite(values), values, np.nan)

    if facts.quiet and facts.busy:
        style = {"color": canvas.BLUE, "alpha": 0.15, "label": "quiet to busy day"}
        time.draw(axes, series(facts.quiet), below=series(facts.busy), fill=True, **style)
    if facts.erlang is not None:
        erlang = series(facts.erlang.figures, facts.erlang.servers)
        time.draw(axes, erlang, color=canvas.ORANGE, label="Erlang's plan")
    time.draw(axes, series(own.figures), color=canvas.BLUE, linewidth=1.6, label="this plan")
    values = getattr(own.figures, name)
    for goal in (each for each in goals(Demand.of(forecast)) if (each.group, each.name) == (None, name)):
        is_floor = goal.spans is None and name in forecast.targets.spanning
        colour, label = (_RED, "floor") if is_floor else ("black", "target")
        axes.axhline(scale * goal.limit, color=colour, linestyle=":", linewidth=1, label=label)
        if goal.spans is not None:
            means, over = scale * goal.achieved(values)[goal.spans][time.firsts], forecast.targets.over
            label = "in all" if over == "all" else f"over the {over}"
            time.draw(
                axes, np.where(np.isfinite(means), means, np.nan), color="black", linewidth=1, label=label
            )
        elif (missed := time.totals(goal.missed(values)) > 0).any():
            time.cross(axes, series(own.figures), missed, color=_RED, label="missed")
    canvas.label(axes, title.replace("$", r"\$"), "", unit)
