"""The document of `pyqueue sweep` on a forecast: a row for each value of the key, and their picture."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._report import canvas, words
from ..._report.document import Answer, Cell, Chart, Column, Document, Picture, Table
from ..transient.figures import OF_ARRIVALS, OF_TIME
from . import classes, days, measures, people
from .facts import PlanFacts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEYS = (
    *("arrivals", "cost", "paid_hours", "head_count", *OF_ARRIVALS, *OF_TIME, "overtime", "meets_targets"),
    *("missed_days", "missed_periods", "short_hours", "spare_hours", "lower_bound", "error_bound"),
)


class Case(NamedTuple):
    """One value of the key, and its plan. There is none if its targets are out of reach."""

    setting: Any
    facts: PlanFacts | None

    def record(self) -> dict[str, Any]:
        """The totals of the plan. Those that it does not have are None."""
        if (facts := self.facts) is None:
            return dict.fromkeys(_KEYS) | {"meets_targets": False}
        own, by_day = facts.own, days.rows(facts)
        found = dict.fromkeys(_KEYS) | own.figures.overall
        found |= {key: sum(day[key] for day in by_day) for key in ("arrivals", "paid_hours")}
        if facts.forecast.schedule is not None and (spare := people.spare(facts)) is not None:
            found["short_hours"], found["spare_hours"] = people.hours_short_and_spare(facts, spare)
        return found | {
            "cost": own.cost,
            "head_count": people.head_count(facts),
            "missed_days": sum(not day["meets_targets"] for day in by_day),
            "missed_periods": int(np.count_nonzero(~own.figures.meets_targets)),
            "lower_bound": facts.lower_bound,
            "error_bound": own.figures.error_bound,
        }


def document(key: str, cases: Sequence[Case]) -> Document:
    """The document of a sweep in which each case is a plan."""
    records = [case.record() for case in cases]
    columns = _columns(key, cases, records)
    plans = [case.facts for case in cases if case.facts]
    judged = {each.wording.heading(name) for each in plans[:1] for name in measures.judged(each.forecast)[:2]}
    drawn = [column for column in columns[1:] if column.heading in {"cost", "h short", *judged}]
    drawn = [column for column in drawn if len(set(column.values)) > 1] or drawn[:1] or columns[1:2]
    charts = [Chart(f"{_title(each)}, by {key}", key, [each.heading]) for each in drawn]

    def data() -> list[dict[str, Any]]:
        return [{key: None} | row | {key: case.setting} for case, row in zip(cases, records, strict=True)]

    return Document(
        f"Sweep of {key}",
        _answer(key, cases, records),
        [Table("", columns)],
        [Picture(f"The plan for each value of {key}", (12, 3.7), partial(_draw, columns[0], drawn))],
        sheets=lambda: [Table("Sweep", columns, charts=charts)],
        json=data,
        csv=data,
    )


def _columns(key: str, cases: Sequence[Case], records: Sequence[dict[str, Any]]) -> list[Column]:
    """A column that no case has a figure for is left out, and so are the arrivals if they never change."""

    def values(name: str) -> list[Any]:
        return [row[name] for row in records]

    plans = [case.facts for case in cases if case.facts]
    columns = [Column("arrivals", values("arrivals"), "number")] * (len(set(values("arrivals")) - {None}) > 1)
    columns += [
        Column("people", values("head_count"), "count", title="head count"),
        Column("hours", values("paid_hours"), "number", title="paid hours"),
    ]
    for name in dict.fromkeys(name for each in plans for name in measures.shown(each.forecast)):
        column = plans[0].wording.column(name, values(name))
        if len({each.wording.heading(name) for each in plans}) > 1:  # the key is targets.within
            column = column._replace(heading="in time", title="share who start in time")
        columns.append(column)
    columns += classes.by_case([case.facts for case in cases])
    columns.append(Column("h short", values("short_hours"), "number", title="hours short of the need"))
    columns.append(Column("h spare", values("spare_hours"), "number", title="hours beyond the need"))
    notes = [_note(case, row) for case, row in zip(cases, records, strict=True)]
    return [
        Column(key, [Cell(case.setting, "name") for case in cases], "name"),
        Column("cost", values("cost"), "amount"),
        *(column for column in columns if any(value is not None for value in column.values)),
        *[Column("targets", notes)] * any(notes),
    ]


def _note(case: Case, record: dict[str, Any]) -> str:
    if case.facts is None:
        return "out of reach"
    if record["meets_targets"]:
        return "met" if case.facts.forecast._has_targets else ""
    if len(measures.first_of_each_day(case.facts.forecast)) > 1 and record["missed_days"]:
        return f"MISSED on {words.count(record['missed_days'], 'day')}"
    return "MISSED" + f" in {words.count(record['missed_periods'], 'period')}" * bool(
        record["missed_periods"]
    )


def _answer(key: str, cases: Sequence[Case], records: Sequence[dict[str, Any]]) -> Answer:
    """For which values the targets hold, and the range of the cost."""
    costs = [row["cost"] for row in records if row["cost"] is not None]
    if not costs:
        return Answer(f"The targets are out of reach for every value of {key}.")
    least, most = Cell(min(costs), "amount"), Cell(max(costs), "amount")
    sentence = f"The cost is {least}." if least == most else f"The cost runs from {least} to {most}."
    missed = [str(case.setting) for case, row in zip(cases, records, strict=True) if not row["meets_targets"]]
    if missed:
        sentence += f" The targets are MISSED with {key} = {', '.join(missed)}."
    elif any(case.facts and case.facts.forecast._has_targets for case in cases):
        sentence += f" The targets are met for every value of {key}."
    return Answer(sentence, [("lowest cost", least), ("highest cost", most)])


def _title(column: Column) -> str:
    return (column.title or column.heading).capitalize()


def _draw(settings: Column, drawn: Sequence[Column], figure: "Figure") -> None:
    names = [str(cell).replace("$", r"\$") for cell in settings.cells()]
    for axes, column in zip(figure.subplots(1, len(drawn), squeeze=False)[0], drawn, strict=True):
        values = np.array(column.values, float)
        values[np.isinf(values)] = np.nan
        scale, unit = (100.0, "%") if column.kind == "share" else (1.0, "")
        if column.kind == "duration":
            scale, unit = words.time_scale(np.nanmax(values, initial=0), column.unit)
        axes.plot(scale * values, "o-", color=canvas.BLUE)
        axes.set_xticks(range(len(names)), names)
        canvas.label(axes, _title(column), settings.heading, unit)
