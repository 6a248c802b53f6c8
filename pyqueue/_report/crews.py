"""The table of `pyqueue crews`."""

import math
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NamedTuple

from .._models.outline import Outline
from .._solver.solution import SteadyState
from . import reading, words
from .summary import sections_as_text

_FIGURES = [field.name for field in fields(SteadyState) if field.name != "probabilities"]


class Row(NamedTuple):
    crew: float
    cost: float | None = None
    steady: SteadyState | None = None
    service_level: float | None = None
    meets_targets: bool = False
    too_long: bool = False  # whether the queue, though it may be stable, is too long to be worked out
    marks: tuple[str, ...] = ()

    @property
    def note(self) -> str:
        trouble = "too near unstable for figures" if self.too_long else "unstable"
        return "; ".join([*self.marks, *([] if self.steady else [trouble])])

    def figure(self, name: str) -> float:
        """NaN if there is none."""
        found = getattr(self, name) if name in self._fields else getattr(self.steady, name, None)
        return math.nan if found is None else float(found)

    def record(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("crew", "cost", "meets_targets", "service_level")}
        return own | {name: self.figure(name) for name in _FIGURES} | {"note": self.note}


def as_text(outline: Outline, rows: list[Row]) -> str:
    unit, within = outline.time_unit, outline.targets.get("within")
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "rate" if outline.by_rate else "crew": ("crew", lambda crew: f"{crew:,.7g}")
    }
    if not outline.costless:
        columns["cost"] = "cost", words.amount
    if within is not None:
        columns[f"in {words.duration(within, unit, 3)}"] = "service_level", words.share
    columns["wait"] = "wait_probability", words.share
    columns["mean wait"] = "mean_wait", lambda time: words.duration(time, unit)
    for title, name in (("give up", "abandon_probability"), ("lost", "loss_probability")):
        if any(row.figure(name) > 0 for row in rows):
            columns[title] = name, words.share
    columns["busy"] = "utilisation", words.share
    table = [[*columns, ""]]
    for row in rows:
        cells = [
            "-" if math.isnan(row.figure(name)) else word(row.figure(name)) for name, word in columns.values()
        ]
        missed = "misses the targets" if row.steady and not row.meets_targets else ""
        table.append([*cells, "; ".join(filter(None, [row.note, missed]))])
    text = f"{sections_as_text([reading.section(outline)])}\n\n{words.aligned(table)}"
    if outline.costless:
        return text
    cost = "discounted, from an empty start" if outline.discount_rate else words.per(unit)
    return f"{text}(cost is {cost})\n"
