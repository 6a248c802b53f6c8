"""Pictures of a result: the policy, its cost and the steady state."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..._report import canvas, words
from . import in_use, policy, threshold_plots
from .facts import Facts, InUse

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POINTS = 2000
_CUSTOMERS = "customers in the system"


def _titles(facts: Facts) -> tuple[str, str, str]:
    """The titles of the policy's panel and of the cost's, and the unit of the policy."""
    kind = policy.title(facts)
    cost = "Expected discounted cost" if facts.outline.discount_rate else "Cost relative to an empty start"
    return kind, cost, "service rate" if facts.outline.by_rate else "servers"


def _staircase(axes: "Axes", levels: NDArray[Any], **style: Any) -> None:
    starts = np.append(0, policy.steps(levels))
    axes.stairs(levels[starts], np.append(starts, len(levels)) - 0.5, baseline=None, linewidth=2, **style)


def _curve(axes: "Axes", values: NDArray[Any], **style: Any) -> None:
    x = np.unique(np.linspace(0, len(values) - 1, _POINTS).round().astype(int))
    axes.plot(x, values[x], linewidth=2, **style)
    if np.abs(values[x]).max() < 1e13:
        axes.yaxis.set_major_formatter(lambda number, _: f"{number:,.12g}")


def _rule_in_use(axes: "Axes", rule: InUse, last: int) -> None:
    """Its crew or, if that depends on the servers ready, the least and the most that it may be."""
    least, most = in_use.limits_of(rule.crews, last)
    _staircase(axes, least, color=canvas.PURPLE, linestyle="--", label="your rule")
    if (most != least).any():
        _staircase(axes, most, color=canvas.PURPLE, linestyle=":", label="your rule, until released")


def one_station(figure: "Figure", facts: Facts) -> None:
    kind, cost, unit = _titles(facts)
    left, *middle, right = figure.subplots(1, 2 if facts.outline.costless else 3)
    _staircase(left, facts.solution.policy.ravel(), color=canvas.BLUE, label=kind.lower())
    canvas.label(left, kind, _CUSTOMERS, unit)
    for axes in middle:
        _curve(axes, facts.solution.value, color=canvas.BLUE)
        canvas.label(axes, cost, _CUSTOMERS + " at the start")
    if facts.origin != "fixed crew" and (fixed := facts.comparison):
        name = f"best fixed: {words.crew(fixed.crew, facts.outline.by_rate)}"
        left.axhline(np.ravel(fixed.crew or 0)[0], color=canvas.ORANGE, linestyle="--", label=name, zorder=0)
    admit = facts.solution.admit
    if admit is not None and not admit[:-1].all():
        left.axvline(
            int(admit.argmin()) - 0.5, color=canvas.GREY, linestyle=":", label="from here, turn away"
        )
    if facts.in_use is not None:
        _rule_in_use(left, facts.in_use, len(facts.solution.policy) - 1)
    if left.lines or facts.in_use:
        left.legend(frameon=False, loc="best")
    left.set_ylim(min(0, left.get_ylim()[0]), max(left.get_ylim()[1], 0 if facts.outline.by_rate else 1))

    _distribution(right, facts, 0, _CUSTOMERS, whole_up_to=100)
    canvas.whole_ticks(
        *(axes.xaxis for axes in (left, *middle)), *([] if facts.outline.by_rate else [left.yaxis])
    )


def _distribution(axes: "Axes", facts: Facts, axis: int, across: str, whole_up_to: int = 0) -> None:
    """Draw the steady state along one axis; past `whole_up_to` states, only its probable part."""
    canvas.label(axes, "Steady state", across, "probability")
    if facts.long_run is None:
        axes.text(0.5, 0.5, "none: the queue is unstable", ha="center", transform=axes.transAxes)
        return
    p = facts.long_run.steady_state.probabilities
    p = p.sum(1 - axis) if p.ndim == 2 else p
    if np.isnan(p).any():
        axes.text(0.5, 0.5, words.UNKNOWN, ha="center", transform=axes.transAxes)
        return
    seen = np.flatnonzero(p > 1e-4 * p.max()) if len(p) > whole_up_to else np.arange(len(p))
    first, last = max(seen[0] - 2, 0), min(seen[-1] + 2, len(p) - 1)
    x = np.unique(np.linspace(first, last, _POINTS).round().astype(int))
    axes.stairs(p[x], np.append(x, last + 1) - 0.5, fill=True, color=canvas.BLUE, alpha=0.75)
    if facts.in_use and (yours := facts.in_use.facts) and yours.long_run:
        p = yours.long_run.steady_state.probabilities
        p = p.sum(1 - axis) if p.ndim == 2 else p
        x = np.flatnonzero(p > 1e-3 * p.max())
        if len(x):
            x = np.unique(np.linspace(x[0], x[-1], _POINTS).round().astype(int))
            axes.patches[0].set_label(in_use.name_of(facts))
            axes.stairs(
                p[x], np.append(x, x[-1] + 1) - 0.5, color=canvas.PURPLE, linewidth=1.5, label="your rule"
            )
            axes.legend(frameon=False, fontsize=9)
    canvas.whole_ticks(axes.xaxis)


def crew_in_state(figure: "Figure", facts: Facts) -> None:
    panels = figure.subplot_mosaic("RQ;RC", width_ratios=[2.2, 1])
    threshold_plots.draw_rule(figure, panels["R"], facts, policy.title(facts))
    _distribution(panels["Q"], facts, 0, _CUSTOMERS)
    _distribution(panels["C"], facts, 1, "servers ready")


def two_stations(figure: "Figure", facts: Facts) -> None:
    from matplotlib import colormaps

    kind, cost, unit = _titles(facts)
    panels = [(f"{kind} at station {i + 1}", facts.solution.policy[..., i], unit) for i in range(2)]
    assert facts.long_run is not None  # a tandem is finite
    panels += [
        (cost, facts.solution.value, ""),
        ("Steady state", facts.long_run.steady_state.probabilities, "probability"),
    ]
    levels = np.unique(facts.solution.policy)
    for i, (axes, (title, grid, key)) in enumerate(zip(figure.subplots(2, 2).flat, panels, strict=True)):
        style: dict[str, Any] = {"cmap": "Blues"}
        if i < 2:  # one colour for each level
            grid = np.searchsorted(levels, grid)
            style = {
                "cmap": colormaps["viridis"].resampled(len(levels)),
                "vmin": -0.5,
                "vmax": len(levels) - 0.5,
            }
        elif i == 3 and np.isnan(grid).any():
            title += f": {words.UNKNOWN}"
        elif i == 3 and max(grid.shape) > 50:
            x1, x2 = np.nonzero(grid > 1e-4 * grid.max())
            grid = grid[: x1.max() + 3, : x2.max() + 3]
        image = axes.imshow(grid.T, origin="lower", aspect="auto", interpolation="nearest", **style)
        bar = figure.colorbar(image, ax=axes, label=key)
        if i < 2:
            shown = list(range(0, len(levels), len(levels) // 12 + 1))
            bar.set_ticks(shown, labels=[f"{level:g}" for level in levels[shown]])
        canvas.label(axes, title, "customers at station 1", "customers at station 2")
        canvas.whole_ticks(axes.xaxis, axes.yaxis)


def many_stations(figure: "Figure", facts: Facts) -> None:
    kind, cost, unit = _titles(facts)
    left, middle, right = figure.subplots(1, 3)
    assert facts.long_run is not None  # a tandem is finite
    stations = range(facts.solution.value.ndim)
    for i, curve in enumerate(policy.own_queues(facts)):
        style = {"color": f"C{i}", "linestyle": ["-", "--", ":", "-."][i % 4]}
        _staircase(left, curve, label=f"station {i + 1}", **style)
        _curve(middle, policy.along(facts.solution.value, i), **style)
        _curve(
            right,
            facts.long_run.steady_state.probabilities.sum(tuple(j for j in stations if j != i)),
            **style,
        )
    canvas.label(left, kind, "customers at the station, the others empty", unit)
    canvas.label(middle, cost, "customers at the station, the others empty")
    canvas.label(right, "Steady state", "customers at the station", "probability")
    left.legend(frameon=False)
    canvas.whole_ticks(left.xaxis, left.yaxis, middle.xaxis, right.xaxis)
