"""The picture of a threshold policy, over the states in which the time is spent."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._report import canvas, words
from . import in_use
from .facts import Facts
from .thresholds import NEVER, thresholds_of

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
    if facts.in_use and (yours := facts.in_use.facts) and yours.long_run:  # show where its time is spent too
        theirs = yours.long_run.steady_state.probabilities
        x, s = np.nonzero(theirs > 1e-3 * theirs.max())
        last, top = int(x.max(initial=last)), int(s.max(initial=top))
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
    if facts.in_use is not None:
        fewest, kept = in_use.limits_of(facts.in_use.crews, last)
        for levels, dashes, name in (fewest - 0.45, "--", "add"), (kept + 0.45, ":", "release"):
            axes.stairs(
                levels, edges, baseline=None, color=canvas.PURPLE, linestyle=dashes, linewidth=2,
                label=f"your rule: {name}",
            )  # fmt: skip
    limits = thresholds_of(facts).turn_away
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
