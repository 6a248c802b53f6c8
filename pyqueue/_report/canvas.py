"""Opens and saves matplotlib figures. matplotlib is optional, so it is imported only here, on use."""

import os
from typing import TYPE_CHECKING, Any

from .._base.errors import InputError
from .._base.extras import require
from .._base.text import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#1f5fa8", "#d9731a", "#666666"


def check(path: PathLike | None) -> None:
    """Refuse, before any long work, a picture that could not be saved."""
    if path is not None:
        name = os.fspath(path)
        if not name.lower().endswith((".png", ".svg", ".pdf")):
            raise InputError(f"{name}: a picture's name must end in .png, .svg or .pdf")
        if not os.path.isdir(os.path.dirname(name) or "."):
            raise InputError(f"{name}: cannot be written: there is no such folder")
    require("matplotlib", "plot", "pictures need")


def new_figure(path: PathLike | None, width: float, height: float) -> "Figure":
    """A figure to save stays out of pyplot, so it needs no screen; one to show belongs to it."""
    check(path)
    if path is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=(width, height), layout="constrained")
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def label(axes: "Axes", title: str, across: str, up: str = "") -> None:
    axes.set_title(title, loc="left", fontsize=11)
    axes.set(xlabel=across, ylabel=up)
    axes.spines[["top", "right"]].set_visible(False)


def finish(figure: "Figure", path: PathLike | None) -> "Figure":
    if path is not None:
        try:
            figure.savefig(path, dpi=130)
        except OSError as error:
            raise InputError(f"{os.fspath(path)}: cannot be written: {error.strerror}") from None
    return figure


def whole_ticks(*axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    for each in axis:
        wide = each.get_data_interval()[1] >= 10_000
        each.set_major_locator(MaxNLocator(4 if wide else 7, integer=True, steps=[1, 2, 5, 10]))
        each.set_major_formatter("{x:,.0f}")
