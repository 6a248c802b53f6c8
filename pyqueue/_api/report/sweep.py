"""The document of `pyqueue sweep` on steady demand: a row for each value of the key, and their picture."""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._report import canvas, words
from ..._report.document import Answer, Cell, Chart, Column, Document, Picture, Table
from ..._solver.solution import Crew
from . import policy, reading
from .facts import Facts
from .views import view_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RUNS_SHOWN = 6


class Row(NamedTuple):
    """One value of the key. An unstable queue, or a target out of reach, has only that."""

    setting: Any
    cost: float | None = None
    error_bound: float | None = None
    converged: bool = False
    fixed_crew: Crew | None = None
    saving: float | None = None
    mean_in_system: float | None = None
    mean_in_queue: float | None = None
    steps: list[Any] | None = None  # [state, new level] pairs; for a tandem, a list for each station
    exhaustive: bool | None = None  # whether the fixed crew is surely the best
    crew_changes: float | None = None
    lower_bound: float | None = None
    steps_text: str = ""  # or why there is no answer
    crew_text: str = "-"
    unit_text: str = ""  # of the cost

    def record(self, key: str) -> dict[str, Any]:
        names = [name for name in self._fields[1:] if not name.endswith("_text")]
        setting = str(self.setting) if self.setting == float("inf") else self.setting
        return {key: setting} | {name: getattr(self, name) for name in names}


def row(setting: Any, facts: Facts) -> Row:
    fixed, steady = facts.comparison, None if facts.long_run is None else facts.long_run.steady_state
    several, curves = facts.solution.policy.ndim > 1, view_of(facts).curves(facts)
    steps = [[[int(x), curve[x].item()] for x in policy.steps(curve)] for curve in curves]
    return Row(
        setting,
        facts.solution.cost,
        facts.solution.error_bound,
        not facts.solution.failure,
        fixed.crew if fixed else None,
        fixed.saving if fixed else None,
        steady.mean_in_system if steady else None,
        steady.mean_in_queue if steady else None,
        steps if several else steps[0],
        fixed.exhaustive if fixed else None,
        steady.crew_changes if steady else None,
        facts.lower_bound,
        "; ".join(policy.places(np.diff(c, prepend=c[0]) != 0, _RUNS_SHOWN // len(curves)) for c in curves),
        "+".join(f"{size:g}" for size in _each(fixed.crew)) if fixed else "-",
        reading.cost_unit(facts.outline),
    )


def _each(crew: Any) -> tuple[float, ...]:
    return crew if isinstance(crew, tuple) else (crew,)


def document(key: str, rows: list[Row]) -> Document:
    columns = _columns(key, rows)
    drawn = [column.heading for column in columns if column.heading in ("cost", "mean queue")]
    charts = [Chart(f"{name.capitalize()}, by {key}", key, [name]) for name in drawn]

    def records() -> list[dict[str, Any]]:
        return [row.record(key) for row in rows]

    return Document(
        f"Sweep of {key}",
        _answer(key, rows),
        [Table("", columns)],
        [Picture(f"The answer for each value of {key}", (12, 3.7), partial(_draw, key, rows))],
        sheets=lambda: [Table("Sweep", columns, charts=charts)],
        json=records,
        csv=records,
    )


def _has_costs(rows: list[Row]) -> bool:
    return any(r.cost or r.saving for r in rows) or all(r.cost is None for r in rows)


def _columns(key: str, rows: list[Row]) -> list[Column]:
    unit = " or ".join(dict.fromkeys(r.unit_text for r in rows if r.unit_text))
    crews = [Cell(r.fixed_crew, "number", text=r.crew_text) for r in rows]
    columns = [
        Column(key, [Cell(r.setting, "name") for r in rows], "name"),
        Column("cost", [r.cost for r in rows], "amount", unit),
        Column("fixed crew", crews, "number", title="best fixed crew"),
        Column("saving", [r.saving for r in rows], "amount", unit),
        Column("mean queue", [r.mean_in_queue for r in rows], "number"),
        Column("the policy steps at", [r.steps_text + _caution(r) for r in rows]),
    ]
    return [column for column in columns if column.kind != "amount" or _has_costs(rows)]


def _caution(row: Row) -> str:
    mark = "" if row.converged or row.cost is None else "  (NOT CONVERGED)"
    return mark + "  (a cheaper fixed crew may exist)" * (row.exhaustive is False)


def _answer(key: str, rows: list[Row]) -> Answer:
    """The range of the cost or, if there is none, of the crew."""
    solved = [r for r in rows if r.cost is not None]
    if not solved:
        return Answer(f"No value of {key} has an answer.")
    if _has_costs(rows):
        least, most = (pick(solved, key=lambda r: r.cost or 0) for pick in (min, max))
        cells = [Cell(r.cost, "amount", r.unit_text) for r in (least, most)]
    else:
        least, most = (pick(solved, key=lambda r: r.fixed_crew or 0) for pick in (min, max))
        cells = [Cell(r.fixed_crew, "number", text=r.crew_text) for r in (least, most)]
    noun = "cost" if _has_costs(rows) else "crew"
    sentence = (
        f"The {noun} runs from {cells[0]}, with {key} = {least.setting}, to {cells[1]}, with {most.setting}."
    )
    if len(solved) < len(rows):
        sentence += f" There is no answer for {words.count(len(rows) - len(solved), 'value')}."
    return Answer(sentence, [(f"lowest {noun}", cells[0]), (f"highest {noun}", cells[1])])


def _draw(key: str, rows: list[Row], figure: "Figure") -> None:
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
