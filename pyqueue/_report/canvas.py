"""Draws and saves pictures. matplotlib is optional, so it is imported only here, on use."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Any

from .._base import destination
from .._base.extras import require
from .._base.text import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .document import Picture

BLUE, ORANGE, PURPLE, GREY = "#1f5fa8", "#d9731a", "#9b2fae", "#666666"


def check(path: PathLike | None) -> None:
    """Refuse, before any long work, a picture that could not be saved."""
    if path is not None:
        destination.check(path, "picture", (".png", ".svg", ".pdf"))
    require("matplotlib", "plot", "pictures need")


def render(picture: Picture, path: PathLike | None) -> Figure:
    """Draw a picture and save it or, without a path, hand it to pyplot to show."""
    check(path)
    if path is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=picture.inches, layout="constrained")
        picture.draw(figure)
        return figure
    figure = _off_screen(picture)
    with destination.writing(path):
        figure.savefig(path, dpi=130)
    return figure


def as_png(picture: Picture) -> bytes:
    """The picture, fine enough to print."""
    check(None)
    out = io.BytesIO()
    _off_screen(picture).savefig(out, format="png", dpi=160, metadata={"Software": None})
    return out.getvalue()


def _off_screen(picture: Picture) -> Figure:
    """A figure that stays out of pyplot, and so needs no screen."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=picture.inches, layout="constrained")
    picture.draw(figure)
    return figure


def label(axes: Axes, title: str, across: str, up: str = "") -> None:
    axes.set_title(title, loc="left", fontsize=11)
    axes.set(xlabel=across, ylabel=up)
    axes.spines[["top", "right"]].set_visible(False)


def whole_ticks(*axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    for each in axis:
        wide = each.get_data_interval()[1] >= 10_000
        each.set_major_locator(MaxNLocator(4 if wide else 7, integer=True, steps=[1, 2, 5, 10]))
        each.set_major_formatter("{x:,.0f}")
