"""A simulation as data, for JSON, CSV and a workbook's sheets."""

import math
from typing import Any

from .._report import words
from .._report.document import Cell, Chart, Column, Table
from .estimates import Estimate
from .facts import SimulationFacts
from .figures import NAMES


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
        "fixed_crew": None if run.fixed_crew is None else data(run.fixed_crew),
        "saving": None if run.saving is None else _parts(run.saving),
        **{name: getattr(run, name) for name in ("holds", "crew", "customers", "settled")},
    }


def records(run: SimulationFacts) -> list[dict[str, Any]]:
    """For a plan, a row for each period. Otherwise a row for each figure, with the fixed crew's beside it."""
    if run.periods:
        return [
            {"start": label}
            | {key: value for name, found in row.items() for key, value in _columns(name, found).items()}
            for label, row in _periods(run)
        ]
    fixed = _figures(run.fixed_crew) if run.fixed_crew else {}
    return [
        {"figure": name} | _parts(found) | (_columns("fixed_crew", fixed[name]) if fixed else {})
        for name, found in _figures(run).items()
    ]


def sheets(run: SimulationFacts) -> list[Table]:
    """The sheet "Figures" and, for a plan, "Periods"."""
    return [_figures_sheet(run), *([_periods_sheet(run)] if run.periods else [])]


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
        cells = [Cell(x * scale, "number") if n in times else context.cell(n, x) for n, x in values.items()]
        return Column(heading, cells, "name")

    columns = [Column("figure", [title + f" ({unit})" * (name in times) for name, title in titles.items()])]
    columns += [
        column("simulated", own, "mean"),
        column("± (95%)", own, "half_width"),
        column("exact", own, "exact"),
    ]
    if run.fixed_crew and run.fixed_crew.crew != run.crew:
        fixed = _figures(run.fixed_crew)
        columns += [column("best fixed crew", fixed, "mean"), column("its ± (95%)", fixed, "half_width")]
    return Table("Figures", columns)


def _periods_sheet(run: SimulationFacts) -> Table:
    context, wording = run.context, run.context.wording
    columns, charts = [Column("start", context.labels, "moment")], []
    for name, found in run.periods.items():
        if name not in context.omitted:
            for part, values in {
                "simulated": found.mean,
                "± (95%)": found.half_width,
                "exact": found.exact,
            }.items():
                heading = f"{wording.title(name)}, {part}"
                columns.append(wording.column(name, values)._replace(heading=heading, title=""))
            if name in context.targets:
                charts.append(
                    Chart(wording.title(name).capitalize(), "start", [c.heading for c in columns[-3::2]])
                )
    return Table("Periods", columns, charts=charts)


def _figures(run: SimulationFacts) -> dict[str, Estimate[float]]:
    return (
        run.figures
        | {f"wait_{percent}": found for percent, found in run.wait_percentiles.items()}
        | {f"time_in_system_{percent}": found for percent, found in run.time_in_system_percentiles.items()}
    )


def _periods(run: SimulationFacts) -> list[tuple[str, dict[str, Estimate[float]]]]:
    return [
        (
            label,
            {
                name: Estimate(*(float(part[i]) for part in found._items()))
                for name, found in run.periods.items()
            },
        )
        for i, label in enumerate(run.context.labels)
    ]


def _parts(found: Estimate[float]) -> dict[str, float]:
    return {"mean": found.mean, "half_width": found.half_width, "exact": found.exact}


def _columns(name: str, found: Estimate[float]) -> dict[str, float]:
    return {name: found.mean, f"{name}_half_width": found.half_width, f"{name}_exact": found.exact}
