"""A simulation as data, for JSON, CSV and a workbook's sheets."""

import math
from collections.abc import Sequence
from typing import Any

from .._base.frozen import Floats
from .._report import words
from .._report.document import Cell, Chart, Column, Table
from .._report.figures import Wording
from .estimates import Estimate
from .facts import SimulationFacts
from .figures import BY_CLASS, BY_PERIOD, NAMES


def data(run: SimulationFacts) -> dict[str, Any]:
    """All the attributes. `periods` is a row for each, as in a plan's JSON."""
    percentiles = {
        name: {str(percent): _parts(found) for percent, found in getattr(run, name).items()}
        for name in ("wait_percentiles", "time_in_system_percentiles")
    }
    return {
        **{name: _parts(run.figures[name]) for name in NAMES},
        **percentiles,
        "periods": [
            {"start": label} | {name: _parts(found) for name, found in row.items()}
            for label, row in _periods(run)
        ],
        "days": list(run.days),
        "classes": {name: _plain(figures) for name, figures in run.classes.items()},
        "current": None if run.current is None else data(run.current),
        "current_saving": None if run.current_saving is None else _parts(run.current_saving),
        "fixed_crew": None if run.fixed_crew is None else data(run.fixed_crew),
        "saving": None if run.saving is None else _parts(run.saving),
        **{name: getattr(run, name) for name in ("holds", "crew", "customers", "settled")},
    }


def records(run: SimulationFacts) -> list[dict[str, Any]]:
    """For a plan, a row for each period. Otherwise one for each figure, with its rivals' beside it."""
    if run.periods:
        return [
            {"start": label}
            | {key: value for name, found in row.items() for key, value in _columns(name, found).items()}
            for label, row in _periods(run, _by_class(run))
        ]
    rivals = {name: _figures(each) for name in ("fixed_crew", "current") if (each := getattr(run, name))}
    return [
        {"figure": name}
        | _parts(found)
        | {key: value for rival, its in rivals.items() for key, value in _columns(rival, its[name]).items()}
        for name, found in _figures(run).items()
        if name != "availability" or name not in run.context.omitted
    ]


def sheets(run: SimulationFacts) -> list[Table]:
    """The sheet "Figures"; for a plan "Periods"; and for a replayed one "Days" and "Weeks"."""
    tables = [_figures_sheet(run), *([_periods_sheet(run)] if run.periods else [])]
    if run.days and run.context.replayed:
        tables[1:1] = days_table(run, "Days", run.days), days_table(run, "Weeks", run.context.replayed.weeks)
    return tables


def days_table(
    run: SimulationFacts, title: str, rows: Sequence[dict[str, Any]], brief: bool = False
) -> Table:
    """What happened on each day or week of a replay. A `brief` table fits the printed report."""
    context = run.context
    names = [name for name in BY_PERIOD if name not in context.omitted]
    if brief:
        names = [
            name
            for name in names
            if name in context.targets or name not in ("wait_probability", "mean_in_system")
        ]
    columns = [
        Column("start", [row["start"] for row in rows], "moment"),
        Column("arrivals", [round(row["arrivals"]) for row in rows], "count"),
        *[Column("paid hours", [row["paid_hours"] for row in rows], "number")] * (not brief),
        *(context.wording.column(name, [row[name] for row in rows]) for name in names),
    ]
    if context.checks:
        columns.append(Column("targets", ["met" if row["meets_targets"] else "missed" for row in rows]))
    charts = [
        Chart(f"{context.title(name).capitalize()}, by day", "start", [context.wording.heading(name)])
        for name in names
        if name in context.targets and title == "Days"
    ]
    notes = ["The targets include those of each class."] * any(check.owner for check in context.checks)
    return Table(title, columns, notes, charts)


def _figures_sheet(run: SimulationFacts) -> Table:
    """A row for each figure. All its times are in one unit, which suits a long wait."""
    context, own = run.context, _figures(run)
    scale, unit = words.time_scale(
        wait if math.isfinite(wait := run.wait_percentiles[95].mean) else 0, context.unit
    )
    titles = {name: context.title(name) for name in NAMES if name not in context.omitted}
    titles |= {f"wait_{p}": f"{p}th percentile of the wait" for p in run.wait_percentiles}
    titles |= {
        f"time_in_system_{p}": f"{p}th percentile of the time in the system" for p in run.wait_percentiles
    }
    times = {name for name in titles if name not in NAMES or context.cell(name, 0).kind == "duration"}

    def column(heading: str, figures: dict[str, Estimate[float]], part: str) -> Column:
        values = {name: getattr(figures[name], part) for name in titles}
        values = {
            name: math.nan if x == math.inf and part == "half_width" else x for name, x in values.items()
        }
        cells = [Cell(x * scale, "number") if n in times else context.cell(n, x) for n, x in values.items()]
        return Column(heading, cells, "name")

    columns = [Column("figure", [title + f" ({unit})" * (name in times) for name, title in titles.items()])]
    columns += [
        column("simulated", own, "mean"),
        column("± (95%)", own, "half_width"),
        column("exact", own, "exact"),
    ]
    for name, rival in list(run.compared().items())[1:]:
        heading, its = name.removeprefix("the "), _figures(rival)
        columns += [column(heading, its, "mean"), column(f"{heading}, ± (95%)", its, "half_width")]
    return Table("Figures", columns)


def _periods_sheet(run: SimulationFacts) -> Table:
    context, by_class = run.context, _by_class(run)
    columns, charts = [Column("start", context.labels, "moment")], []
    for key, found in (run.periods | by_class).items():
        name, _, owner = key.removesuffix("]").partition("[")
        wording = Wording(context.class_targets[owner], context.unit) if owner else context.wording
        if not wording.has(name) or (name in context.omitted and context.wording.has(name)):
            continue
        title = f"{owner}: " * bool(owner) + wording.title(name)
        for part, values in {
            "simulated": found.mean,
            "± (95%)": found.half_width,
            "exact": found.exact,
        }.items():
            cells = [None if value == math.inf and part[0] == "±" else value for value in values.tolist()]
            columns.append(wording.column(name, cells)._replace(heading=f"{title}, {part}", title=""))
        if name in wording.targets:
            charts.append(Chart(title[0].upper() + title[1:], "start", [c.heading for c in columns[-3::2]]))
    return Table("Periods", columns, charts=charts)


def _by_class(run: SimulationFacts) -> dict[str, Estimate[Floats]]:
    """Each class's figures by period, under "figure[class]", as in a plan's CSV."""
    return {f"{name}[{owner}]": figures[name] for owner, figures in run.classes.items() for name in BY_CLASS}


def _figures(run: SimulationFacts) -> dict[str, Estimate[float]]:
    return (
        run.figures
        | {f"wait_{percent}": found for percent, found in run.wait_percentiles.items()}
        | {f"time_in_system_{percent}": found for percent, found in run.time_in_system_percentiles.items()}
    )


def _periods(
    run: SimulationFacts, more: dict[str, Estimate[Floats]] | None = None
) -> list[tuple[str, dict[str, Estimate[float]]]]:
    figures = run.periods | (more or {})
    return [
        (label, {name: found._at(i) for name, found in figures.items()})
        for i, label in enumerate(run.context.labels)
    ]


def _plain(figures: dict[str, Any]) -> dict[str, Any]:
    """A class's figures, with each estimate as its parts."""
    return {
        name: _parts(each) if isinstance(each, Estimate) else _plain(each) if isinstance(each, dict) else each
        for name, each in figures.items()
    }


def _parts(found: Estimate[Any]) -> dict[str, Any]:
    return {"mean": found.mean, "half_width": found.half_width, "exact": found.exact}


def _columns(name: str, found: Estimate[float]) -> dict[str, float]:
    return {name: found.mean, f"{name}_half_width": found.half_width, f"{name}_exact": found.exact}
