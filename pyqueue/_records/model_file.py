"""Writes a fitted forecast as a model file."""

import datetime as dt
import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from itertools import starmap
from typing import Any

import numpy as np

from .._models.units import SECONDS
from .._tables.timeline import Timeline

_WIDTH = 100
_PER_LINE = 8  # arrivals
_EXAMPLE = "  # an example: edit it"


def plain(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Fitted keywords as a file would hold them: in builtins, and rounded to six digits."""

    def rounded(value: Any) -> Any:
        if isinstance(value, np.ndarray | list):
            return [*map(rounded, value if isinstance(value, list) else value.tolist())]
        if isinstance(value, dict) and "share" in value:  # with enough digits for the shares to add up to 1
            return value | {"share": round(value["share"], 8)}
        if isinstance(value, dt.timedelta):
            seconds = value.total_seconds()
            return f"{seconds:.6g} s" if seconds < SECONDS["hour"] else f"{seconds / SECONDS['hour']:.6g} h"
        return float(f"{value:.6g}") if isinstance(value, float) else value

    return {"model": "forecast"} | {key: rounded(value) for key, value in keywords.items()}


def wrapped(notes: Sequence[str], mark: str) -> list[str]:
    """The lines of the notes, each after this mark, and without control characters."""
    printable = (re.sub(r"[\x00-\x1f\x7f]", " ", note) for note in notes)
    wrapper = textwrap.TextWrapper(_WIDTH, mark, f"{mark}  ", break_on_hyphens=False)
    return [line for note in printable for line in wrapper.wrap(note)]


def text(keywords: Mapping[str, Any], notes: Sequence[str], timeline: Timeline) -> str:
    """The file: the notes as comments, the keys, the lists beside their clock times, and the tables."""
    lines = wrapped(notes, "# ")
    lists = [key for key in ("arrivals", "service_time") if isinstance(keywords.get(key), list)]
    apart = (*lists, "targets", "classes")
    lines += ["", *(_assignment(*item) for item in keywords.items() if item[0] not in apart)]
    if "service_time" not in keywords:
        lines.append('# service_time = "4 min"  # give your own')
    for key in lists:
        lines += ["", f"{key} = [", *_by_period(keywords[key], timeline), "]"]
    if "targets" in keywords:
        lines += ["", f"[targets]{_EXAMPLE}", *starmap(_assignment, keywords["targets"].items())]
    for each in keywords.get("classes", ()):
        lines += [
            "",
            "[[classes]]",
            *(_assignment(key, each[key]) + _EXAMPLE * (key == "targets") for key in each),
        ]
    return "\n".join(lines) + "\n"


def _by_period(values: Sequence[Any], timeline: Timeline) -> list[str]:
    """The lines of a list with a value for each period, each with the name of its first."""
    cells = [f"{value:g}," if isinstance(value, float) else f"{_value(value)}," for value in values]
    width, labels = max(map(len, cells)), timeline.labels()
    per_day, most = round(SECONDS["day"] / timeline.length), _PER_LINE if width < 10 else 6
    step = next((n for n in range(most, 3, -1) if per_day % n == 0), most)
    return [
        f"    {' '.join(cell.rjust(width) for cell in cells[i : i + step])}  # from {labels[i]}"
        for i in range(0, len(cells), step)
    ]


def _assignment(key: str, value: Any) -> str:
    return f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    """A value in TOML."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(_assignment(*item) for item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")  # JSON escapes the others
    return str(value)
