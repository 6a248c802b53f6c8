"""Pictures of many runs: a sweep, and the convergence of the two 1982 algorithms."""

from typing import TYPE_CHECKING

import numpy as np

from .._appendix.audit import thesis_deck
from .._appendix.conversion import model_from_deck
from .._appendix.programs import policy_improvement, successive_approximation
from .._base.backend import Backend
from .._base.errors import silenced
from .._base.text import PathLike
from .._solver.choose import kind_of
from .._solver.solution import Settings
from . import canvas
from .sweep import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_sweep(key: str, rows: list[Row], path: PathLike) -> "Figure":
    figure = canvas.new_figure(path, 12, 3.7)
    numeric = all(isinstance(row.setting, int | float) and np.isfinite(float(row.setting)) for row in rows)
    rows = sorted(rows, key=lambda row: row.setting) if numeric else rows
    x = [row.setting if numeric else str(row.setting) for row in rows]
    panels = {"cost": "Cost of the optimal policy", "saving": "Saving over the best fixed crew"}
    panels["mean_in_queue"] = "Mean number waiting"
    if not any(row.cost for row in rows) and not any(isinstance(row.fixed_crew, tuple) for row in rows):
        panels = {"fixed_crew": "Crew", "mean_in_queue": panels["mean_in_queue"]}
    for axes, (name, title) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        axes.plot(x, np.array([getattr(row, name) for row in rows], float), "o-", color=canvas.BLUE)
        canvas.label(axes, title, key)
        axes.yaxis.set_major_formatter(lambda number, _: f"{number:,.10g}")
        if numeric and rows[0].setting > 0 and rows[-1].setting >= 100 * rows[0].setting:
            axes.set_xscale("log")
    return canvas.finish(figure, path)


def plot_convergence(path: PathLike, backend: Backend | None = None) -> "Figure":
    """The largest error of each algorithm on the thesis's example, in double precision."""
    figure = canvas.new_figure(path, 8, 4.6)
    deck = thesis_deck("appendix3")
    optimum = kind_of(model_from_deck(deck), backend).optimise(Settings()).value
    history = policy_improvement(deck, backend=backend).history
    sweeps = np.union1d(np.geomspace(1, 100_000, 120).round().astype(int), [1000])
    value, errors = history[0].value, []
    with silenced():
        for count in np.diff(sweeps, prepend=0):
            run = successive_approximation(
                deck, epsilon=0, max_iterations=count, initial_value=value, backend=backend
            )
            value = run.value
            errors.append(np.abs(value - optimum).max())

    axes = figure.subplots()
    improved = [np.abs(step.value - optimum).max() for step in history[1:]]
    axes.loglog(
        range(1, len(history)), improved, "o-", color=canvas.BLUE, label="policy improvement (Appendix II)"
    )
    axes.loglog(
        sweeps, errors, color=canvas.ORANGE, linewidth=2, label="successive approximation (Appendix III)"
    )
    at_cap = errors[int(np.searchsorted(sweeps, 1000))]
    axes.plot(1000, at_cap, "o", color=canvas.ORANGE)
    axes.annotate(
        f"the 1982 run stopped here,\n{at_cap:,.0f} from the optimum",
        (1000, at_cap),
        (0, -34),
        textcoords="offset points",
        ha="center",
        color=canvas.GREY,
    )
    canvas.label(
        axes, "The two 1982 algorithms on the thesis's repair shop", "iteration", "largest error in cost"
    )
    axes.legend(frameon=False, loc="lower right")
    return canvas.finish(figure, path)
