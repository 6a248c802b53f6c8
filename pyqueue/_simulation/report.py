"""The document of a simulation: what was run, each figure beside the exact one, and what still holds."""

import math
from functools import partial

import numpy as np

from .._models.figures import FIGURES
from .._report import words
from .._report.document import Answer, Column, Document, Section, Table
from . import export, intervals, verdicts
from .estimates import Estimate
from .facts import Context, SimulationFacts
from .figures import NAMES, PERCENTS

_OUTCOMES = {True: "holds", False: "is missed", None: "the run cannot tell"}


def document(run: SimulationFacts) -> Document:
    return Document(
        f"Simulation of a {'fixed crew' if run.context.subject == 'crew' else run.context.subject}",
        _answer(run),
        _sections(run),
        [],
        sheets=partial(export.sheets, run),
        json=partial(export.data, run),
        csv=partial(export.records, run),
    )


def _answer(run: SimulationFacts) -> Answer:
    context, sentences = run.context, []
    for name, holds in run.holds.items():
        if name == "saving":
            sentences.append(f"The saving over a fixed crew: {_OUTCOMES[holds]}.")
        else:
            target = f"{context.wording.title(name)}, {context.wording.wanted(name)}"
            sentences.append(f"The target for the {target}: {_OUTCOMES[holds]}.")
    figures = []
    for name in dict.fromkeys(["cost", *(name for name in run.holds if name in FIGURES), "mean_wait"]):
        if name not in context.omitted:
            found = run.figures[name]
            shown = intervals.simulated(name, found, context.unit)
            figures.append((context.title(name), context.cell(name, found.mean)._replace(text=shown)))
    return Answer(" ".join([*sentences, f"The figures come from {run.customers:,} customers."]), figures)


def _sections(run: SimulationFacts) -> list[Section]:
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


def _figures(run: SimulationFacts) -> list[str | Table]:
    context, unit = run.context, run.context.unit
    shown = {name: run.figures[name] for name in NAMES if name not in context.omitted}
    means = [
        Column("", [context.label(name) for name in shown]),
        Column("simulated (95%)", [intervals.simulated(*each, unit) for each in shown.items()], "name"),
        Column("exact", [intervals.exact(*each, unit) for each in shown.items()], "name"),
    ]
    percentiles = [Column("percentile", [f"{percent}%" for percent in PERCENTS])]
    for heading, found in (
        ("wait", run.wait_percentiles),
        ("time in the system", run.time_in_system_percentiles),
    ):
        texts = [intervals.simulated("duration", found[percent], unit) for percent in PERCENTS]
        percentiles.append(Column(heading, texts, "name"))
    return [Table("", means), Table("", percentiles), *context.cautions]


def _verdict(run: SimulationFacts, context: Context, name: str) -> str:
    if name == "saving":
        return _saving(run, context)
    wanted, unit = context.wording.wanted(name), context.unit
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
    worst = among[np.argmin(FIGURES[name].direction * found.mean[among])]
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
