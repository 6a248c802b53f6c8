"""The report of a simulation: what was run, each figure beside the exact one, and what still holds."""

import math
from typing import NamedTuple

import numpy as np

from .._base.frozen import Floats
from .._report import words
from .._report.facts import Section
from . import intervals, verdicts
from .estimates import Estimate
from .figures import NAMES, PERCENTS

_OUTCOMES = {True: "holds", False: "is missed", None: "the run cannot tell"}


class Context(NamedTuple):
    """What the report needs beside the figures. A `Simulation` keeps it as a dict."""

    subject: str  # "rule", "plan" or "crew"
    unit: str | None
    targets: dict[str, float]
    omitted: tuple[str, ...]  # the figures that say nothing in this model
    setting: list[tuple[str, str]]  # the laws and the run
    notes: list[str]
    cautions: list[str]
    labels: list[str]  # of a plan's periods
    jointly: dict[str, Estimate[Floats]]  # their figures, with intervals that all hold together


class SimulationFacts(NamedTuple):
    """All that a report is made from. `Simulation` describes the fields."""

    context: Context
    figures: dict[str, Estimate[float]]
    wait_percentiles: dict[int, Estimate[float]]
    time_in_system_percentiles: dict[int, Estimate[float]]
    holds: dict[str, bool | None]
    saving: Estimate[float] | None
    crew: int | None
    settled: bool
    fixed_crew: "SimulationFacts | None"


def sections(run: SimulationFacts) -> list[Section]:
    """The parts of the report, in order."""
    context, fixed = run.context, run.fixed_crew
    title = f"This {context.subject}"
    if context.subject == "crew" and run.crew is not None:
        title = f"Fixed crew of {words.crew(run.crew, False)}"
    shown = {title: run}
    if fixed is not None and fixed.crew is not None and fixed.crew != run.crew:
        shown[f"Best fixed crew, of {words.crew(fixed.crew, False)}"] = fixed
    parts = [Section("Simulation", context.setting, context.notes)]
    parts += [Section(heading, [], _figures(each)) for heading, each in shown.items()]
    rows = [(name, _verdict(run, context, name)) for name in run.holds]
    return [
        *parts,
        Section("What still holds", rows, [] if rows else ["There is no target or saving to check."]),
    ]


def _figures(run: SimulationFacts) -> list[str]:
    context = run.context
    unit = context.unit
    labels = {
        "cost": "cost" if context.subject == "plan" else f"cost {words.per(unit)}",
        "service_level": f"start within {words.duration(context.targets.get('within', 0), unit, 3)}",
        "wait_probability": "wait",
        "abandon_probability": "give up",
        "loss_probability": "turned away",
        "mean_wait": "mean wait",
        "mean_in_system": "in the system",
        "utilisation": "servers at work",
        "overtime": f"overtime, {unit}s",
    }
    table = [["", "simulated (95%)", "exact"]]
    for name in NAMES:
        if name not in context.omitted:
            found = run.figures[name]
            table.append(
                [labels[name], intervals.simulated(name, found, unit), intervals.exact(name, found, unit)]
            )
    return [*_lines(table), *_percentiles(run, unit), *context.cautions]


def _percentiles(run: SimulationFacts, unit: str | None) -> list[str]:
    table = [["percentile", "wait", "time in the system"]]
    for percent in PERCENTS:
        found = run.wait_percentiles[percent], run.time_in_system_percentiles[percent]
        table.append([f"{percent}%", *(intervals.simulated("duration", each, unit) for each in found)])
    return ["", *_lines(table)]


def _lines(table: list[list[str]]) -> list[str]:
    """A table whose first column is flush left, and the others flush right."""
    width = max(len(row[0]) for row in table)
    return words.aligned([[row[0].ljust(width), *row[1:], ""] for row in table]).splitlines()


def _verdict(run: SimulationFacts, context: Context, name: str) -> str:
    if name == "saving":
        return _saving(run, context)
    limit, unit = context.targets[name], context.unit
    wanted = f"at most {words.duration(limit, unit, 3) if name == 'mean_wait' else words.percent(limit)}"
    if name == "service_level":
        wanted = (
            f"at least {words.percent(limit)} within {words.duration(context.targets['within'], unit, 3)}"
        )
    outcome, found = _OUTCOMES[run.holds[name]], run.figures[name]
    shown = intervals.simulated(name, found, unit)
    if name not in context.jointly:
        return f"{outcome}: {shown}, for {wanted}"
    return (
        f"{outcome}, for {wanted} in every period. {_by_period(context, name)} "
        f"Over all periods it is {shown}, where the model gives {intervals.exact(name, found, unit)}."
    )


def _by_period(context: Context, name: str) -> str:
    """How many periods meet and miss a target, and the one that does worst beyond doubt."""
    found = context.jointly[name]
    met, missed = verdicts.compare(name, context.targets[name], found)
    known = np.flatnonzero(~np.isnan(found.mean))
    if not len(known):
        return "No period has this figure."
    counts = {
        "met": met.sum(),
        "missed": missed.sum(),
        "too close to tell": len(known) - (met | missed).sum(),
    }
    tally = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    among = np.flatnonzero(missed) if missed.any() else known
    worst = among[(np.argmin if name == "service_level" else np.argmax)(found.mean[among])]
    there = Estimate(float(found.mean[worst]), float(found.half_width[worst]), math.nan)
    return (
        f"Periods: {tally}. The worst is {context.labels[worst]}, with "
        f"{intervals.simulated(name, there, context.unit)}."
    )


def _saving(run: SimulationFacts, context: Context) -> str:
    assert run.saving is not None
    assert run.fixed_crew is not None
    saving, holds = run.saving, run.holds["saving"]
    if math.isnan(saving.mean):
        return "there is none to measure, as a queue is unstable"
    if not (run.settled and run.fixed_crew.settled):
        return f"{_OUTCOMES[None]}, as a queue does not settle"
    size = intervals.simulated("saving", Estimate(abs(saving.mean), saving.half_width, math.nan), None)
    if run.fixed_crew.figures["cost"].mean > 0:
        size += f" ({words.percent(abs(saving.mean) / run.fixed_crew.figures['cost'].mean)})"
    side = "less" if saving.mean > 0 else "more"
    found = f"this {context.subject} costs {size} {side} than the best fixed crew"
    if not saving.exact > 0:
        outcome = {True: "there is one", False: "there is none", None: _OUTCOMES[None]}[holds]
        return f"{outcome}: {found}; the model gives no saving"
    outcome = "the saving is gone" if holds is False else _OUTCOMES[holds]
    return f"{outcome}: {found}; the model saves {words.figure(saving.exact)}"
