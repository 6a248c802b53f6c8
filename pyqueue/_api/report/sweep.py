"""The document of `pyqueue sweep` on steady demand: a row for each value of the key, and their picture."""

import re
from collections.abc import Mapping
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._report import canvas, words
from ..._report.document import Answer, Cell, Chart, Column, Document, Picture, Table
from ..._solver.solution import Crew
from . import in_use, long_run, policy, reading
from .facts import Facts
from .views import view_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RUNS_SHOWN = 6


class Current(NamedTuple):
    """The rule in use, for one value of the key. If it cannot be evaluated, only `note` is set."""

    note: str
    cost: float | None = None
    saving: float | None = None  # by the best policy
    meets_targets: bool | None = None
    figures: Mapping[str, Column] = MappingProxyType({})  # each holds this row's value alone

    def record(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("cost", "saving", "meets_targets")}
        return own | {name: column.values[0] for name, column in self.figures.items()}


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
    current: Current | None = None

    def record(self, key: str) -> dict[str, Any]:
        names = [name for name in self._fields[1:-1] if not name.endswith("_text")]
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
        _current(facts),
    )


def _current(facts: Facts) -> Current | None:
    if facts.in_use is None:
        return None
    if (yours := facts.in_use.facts) is None:
        return Current("a hold needs --log" if facts.in_use.has_hold else facts.in_use.trouble.lower())
    met = all(target.met for target in yours.targets)
    return Current(
        "unstable" if yours.long_run is None else "" if met else "misses the targets",
        yours.solution.cost,
        in_use.saving(facts, yours),
        met,
        {name: facts.wording.column(name, [yours.figure(name)]) for name in long_run.key_figures(yours)},
    )


def _each(crew: Any) -> tuple[float, ...]:
    return crew if isinstance(crew, tuple) else (crew,)


def _records(key: str, rows: list[Row]) -> list[dict[str, Any]]:
    """With a rule in use, each record also has its figures, under names that begin with "current_"."""
    rules = [row.current.record() if row.current else {} for row in rows]
    names = dict.fromkeys(name for rule in rules for name in rule)
    return [
        row.record(key) | {f"current_{name}": rule.get(name) for name in names}
        for row, rule in zip(rows, rules, strict=True)
    ]


def document(key: str, rows: list[Row]) -> Document:
    has_rule = any(row.current for row in rows)
    columns = _rule_columns(key, rows) if has_rule else _columns(key, rows)
    costs = [column.heading for column in columns if column.heading in ("cost", "your rule", "the best")]
    queue = next((column for column in columns if column.heading in ("mean queue", "mean wait")), None)
    charts = [Chart(f"Cost, by {key}", key, costs)] * bool(costs)
    charts += [Chart(f"{queue.heading.capitalize()}, by {key}", key, [queue.heading])] if queue else []
    notes = ["(the figures of service are those of your rule)"] * has_rule
    return Document(
        f"Sweep of {key}",
        _rule_answer(key, rows) if has_rule and is_rule(key) else _answer(key, rows),
        [Table("", columns, notes)],
        [Picture(f"The answer for each value of {key}", (12, 3.7), partial(_draw, key, rows))],
        sheets=lambda: [Table("Sweep", columns, notes, charts)],
        json=partial(_records, key, rows),
        csv=partial(_records, key, rows),
    )


def is_rule(key: str) -> bool:
    """Whether a key changes only the rule in use, and so leaves the best policy as it is."""
    return re.match(r"rule($|[.[])", key, re.IGNORECASE) is not None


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


def _rule_columns(key: str, rows: list[Row]) -> list[Column]:
    """The rule in use: its cost beside the best, and its service."""
    unit = " or ".join(dict.fromkeys(r.unit_text for r in rows if r.unit_text))
    rules = [row.current or Current(row.steps_text) for row in rows]
    columns = [Column(key, [Cell(r.setting, "name") for r in rows], "name")]
    if _has_costs(rows):
        columns.append(Column("your rule", [rule.cost for rule in rules], "amount", unit))
        columns.append(Column("the best", [row.cost for row in rows], "amount", unit))
        columns.append(Column("saving", [rule.saving for rule in rules], "amount", unit))
    for name, column in {name: each for rule in rules for name, each in rule.figures.items()}.items():
        columns.append(column._replace(values=[rule.record().get(name) for rule in rules]))
    notes = [
        (rule.note + _caution(row._replace(exhaustive=None))).strip()
        for row, rule in zip(rows, rules, strict=True)
    ]
    return [*columns, Column("", notes, title="note")]


def _rule_answer(key: str, rows: list[Row]) -> Answer:
    """The cheapest of the rules that are stable and meet the targets."""
    sound = [(row, row.current) for row in rows if row.current and not row.current.note]
    if not sound:
        return Answer(f"No value of {key} gives a rule that has a steady state and meets the targets.")
    if not _has_costs(rows):
        return Answer(
            f"The targets, if any, are met with {key} = {', '.join(str(row.setting) for row, _ in sound)}."
        )
    row, rule = min(sound, key=lambda pair: pair[1].cost or 0)
    among = (
        "cheapest" if len(sound) == len(rows) else "cheapest that has a steady state and meets the targets"
    )
    figures = {"your rule": rule.cost, "the best": row.cost, "saving": rule.saving}
    return Answer(
        f"Of these rules, the {among} has {key} = {row.setting}.",
        [(label, Cell(value, "amount", row.unit_text)) for label, value in figures.items()],
    )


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
    panels = _rule_panels(rows) if any(row.current for row in rows) else _panels(rows)
    for axes, (title, curves) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        for name, values in curves.items():
            colour = canvas.PURPLE if name == "your rule" else canvas.BLUE
            axes.plot(x, np.array(values, float), "o-", color=colour, label=name)
        if "your rule" in curves:
            axes.legend(frameon=False)
        canvas.label(axes, title, key)
        axes.yaxis.set_major_formatter(lambda number, _: f"{number:,.10g}")
        if numeric and rows[0].setting > 0 and rows[-1].setting >= 100 * rows[0].setting:
            axes.set_xscale("log")


def _panels(rows: list[Row]) -> dict[str, dict[str, list[Any]]]:
    """The curves of each panel, by its title and their names."""
    titles = {"cost": "Cost of the optimal policy", "saving": "Saving over the best fixed crew"}
    if not any(row.cost for row in rows) and not any(isinstance(row.fixed_crew, tuple) for row in rows):
        titles = {"fixed_crew": "Crew"}
    titles["mean_in_queue"] = "Mean number waiting"
    return {title: {name: [getattr(row, name) for row in rows]} for name, title in titles.items()}


def _rule_panels(rows: list[Row]) -> dict[str, dict[str, list[Any]]]:
    rules = [row.current.record() if row.current else {} for row in rows]
    panels = {
        title: {
            "your rule": [rule.get(name) for rule in rules],
            "the best": [getattr(row, name) for row in rows],
        }
        for name, title in (("cost", "Cost"), ("mean_in_system", "Mean number in the system"))
    }
    return {title: curves for title, curves in panels.items() if title != "Cost" or _has_costs(rows)}
