"""A table over two counts as text, with states left out until it fits."""

from collections.abc import Callable

import numpy as np

from ..._report.document import Verbatim


def samples(size: int, most: int) -> list[int]:
    """All states if they fit; else closer together near empty, where policies change most."""
    if size <= most:
        return list(range(size))
    chosen = [0]
    while len(chosen) < most:
        last = max(chosen[-1], 1)
        ratio = ((size - 1) / last) ** (1 / (most - len(chosen)))
        chosen.append(max(chosen[-1] + 1, round(chosen[-1] * ratio)))
    return chosen


def spread(size: int, most: int) -> list[int]:
    """All states if they fit, and else evenly spaced ones."""
    return [int(state) for state in np.linspace(0, size - 1, min(size, most)).round()]


def table(down: list[int], size: int, cell: Callable[[int, int], str], width: int) -> tuple[list[str], int]:
    """The lines, with a heading, and how many of the `size` columns they show."""
    margin = len(str(down[-1]))
    for most in range(width // 2, 2, -1):
        columns = [[str(x), *(cell(y, x) for y in down)] for x in samples(size, most)]
        widths = [1 + max(map(len, column)) for column in columns]
        if margin + 2 + sum(widths) <= width:
            break
    lines = [
        f"{label:>{margin}} |"
        + "".join(column[i].rjust(w) for column, w in zip(columns, widths, strict=True))
        for i, label in enumerate(["", *down])
    ]
    return list(map(Verbatim, lines)), len(columns)
