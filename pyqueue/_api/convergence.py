"""The picture of both 1982 programs converging to the modern solver's optimum."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._appendix.audit import thesis_deck
from .._appendix.conversion import model_from_deck
from .._appendix.programs import policy_improvement, successive_approximation
from .._base.backend import Backend
from .._base.errors import silenced
from .._base.text import PathLike
from .._report import canvas
from .._report.document import Picture
from .._solver.choose import kind_of
from .._solver.solution import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLE = "The two 1982 algorithms on the thesis's repair shop"


def plot_convergence(path: PathLike, backend: Backend | None = None) -> "Figure":
    """The largest error of each algorithm on the thesis's example, in double precision."""
    deck = thesis_deck("appendix3")
    solver = kind_of(model_from_deck(deck), backend)
    optimum = solver.optimise(Settings()).value
    history = policy_improvement(deck, backend=backend).history
    sweeps = np.union1d(np.geomspace(1, 100_000, 120).round().astype(int), [1000])
    value, errors, regrets = history[0].value, [], []
    with silenced():
        for count in np.diff(sweeps, prepend=0):
            run = successive_approximation(
                deck, epsilon=0, max_iterations=count, initial_value=value, backend=backend
            )
            value = run.value
            errors.append(np.abs(value - optimum).max())
            regrets.append(np.abs(solver.evaluate(run.policy, None).value - optimum).max())

    improved = [np.abs(step.value - optimum).max() for step in history[1:]]
    return canvas.render(Picture(_TITLE, (8, 4.6), partial(_draw, improved, sweeps, errors, regrets)), path)


def _draw(
    improved: list[float], sweeps: NDArray[Any], errors: list[float], regrets: list[float], figure: "Figure"
) -> None:
    """Draw the error after each improvement, and the errors of V_n and U_n after each number of sweeps."""
    axes = figure.subplots()
    axes.loglog(
        range(1, len(improved) + 1),
        improved,
        "o-",
        color=canvas.BLUE,
        label="policy improvement (Appendix II)",
    )
    label = "successive approximation (Appendix III): its values, $V_n$"
    axes.loglog(sweeps, errors, color=canvas.ORANGE, linewidth=2, label=label)
    axes.loglog(sweeps, regrets, "--", color=canvas.ORANGE, label="the true cost of its policy, $U_n$")
    at_cap = errors[int(np.searchsorted(sweeps, 1000))]
    axes.plot(1000, at_cap, "o", color=canvas.ORANGE)
    axes.annotate(
        f"the 1982 run stopped here, {at_cap:,.0f} from the optimum",
        (1000, at_cap),
        (0, 8),
        textcoords="offset points",
        ha="center",
        color=canvas.GREY,
    )
    canvas.label(axes, _TITLE, "iteration", "largest error in cost")
    axes.legend(frameon=False, loc="lower center")
    axes.set_ylim(top=200 * errors[0])  # room for the note
