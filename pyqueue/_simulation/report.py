"""The document of a simulation: what was run, each figure beside the exact one, and what was found."""

from functools import partial

from .._models.figures import FIGURES
from .._report import words
from .._report.document import Answer, Column, Document, Section, Table
from .._report.figures import Wording
from . import export, findings, intervals, picture
from .estimates import LEAST_GROUPS, Estimate
from .facts import SimulationFacts
from .figures import BY_CLASS, NAMES, PERCENTS


def document(run: SimulationFacts) -> Document:
    subject = {"crew": "a fixed crew", "rule in use": "the rule in use"}.get(run.context.subject)
    return Document(
        f"{'Replay' if run.context.replayed else 'Simulation'} of {subject or f'a {run.context.subject}'}",
        _answer(run),
        _parts(run),
        picture.pictures(run),
        sheets=partial(export.sheets, run),
        json=partial(export.data, run),
        csv=partial(export.records, run),
    )


def _answer(run: SimulationFacts) -> Answer:
    context, figures = run.context, []
    for name in dict.fromkeys(["cost", *(name for name in run.holds if name in FIGURES), "mean_wait"]):
        if name not in context.omitted:
            found = run.figures[name]
            shown = _shown(run, name, found)
            figures.append((context.title(name), context.cell(name, found.mean)._replace(text=shown)))
    return Answer(findings.conclusion(run), figures)


def _shown(run: SimulationFacts, name: str, found: Estimate[float]) -> str:
    """An estimate with its interval or, in a replay, the fact alone."""
    unit = run.context.unit
    return (
        intervals.plain(name, found.mean, unit)
        if run.context.replayed
        else intervals.simulated(name, found, unit)
    )


def _parts(run: SimulationFacts) -> list[Section | Table]:
    """The parts of the report, in order."""
    parts: list[Section | Table] = [Section("Simulation", run.context.setting, run.context.notes)]
    for name, each in run.compared().items():
        title = name.capitalize()
        if each.crew is not None and each is run.fixed_crew:
            title = f"Best fixed crew, of {words.crew(each.crew, False)}"
        elif each.crew is not None and each.context.subject == "crew":
            title = f"Fixed crew of {words.crew(each.crew, False)}"
        parts.append(Section(title, [], [_means(each), _percentiles(each), *each.context.cautions]))
        if each is run and run.classes:
            parts.append(Section("By class", [], [_classes(run)]))
    if len(run.days) > 1:
        parts.append(export.days_table(run, "Day by day", run.days, brief=True))
    return [*parts, *findings.sections(run)]


def _means(run: SimulationFacts) -> Table:
    context, unit, replayed = run.context, run.context.unit, run.context.replayed
    shown = {name: run.figures[name] for name in NAMES if name not in context.omitted}
    heading = "on these records" if replayed else "simulated (95%)"
    columns = [
        Column("", [context.label(name) for name in shown]),
        Column(heading, [_shown(run, *each) for each in shown.items()], "name"),
    ]
    if replayed and replayed.parts >= LEAST_GROUPS:
        ranges = [
            intervals.as_range(name, found._with(half_width=replayed.leeway[name]), unit)
            for name, found in shown.items()
        ]
        columns.append(Column(f"on other {'days' if replayed.in_days else 'logs'} (95%)", ranges, "name"))
    exact = [intervals.plain(name, found.exact, unit) for name, found in shown.items()]
    if set(exact) != {"-"}:
        columns.append(Column("the model" if replayed else "exact", exact, "name"))
    return Table("", columns)


def _percentiles(run: SimulationFacts) -> Table:
    columns = [Column("percentile", [f"{percent}%" for percent in PERCENTS])]
    for heading, found in (
        ("wait", run.wait_percentiles),
        ("time in the system", run.time_in_system_percentiles),
    ):
        columns.append(
            Column(heading, [_shown(run, "duration", found[percent]) for percent in PERCENTS], "name")
        )
    return Table("", columns)


def _classes(run: SimulationFacts) -> Table:
    """A row for each figure of each class, over all periods."""
    context, rows = run.context, []
    for owner, figures in run.classes.items():
        wording = Wording(context.class_targets[owner], context.unit)
        names = [
            name
            for name in BY_CLASS
            if wording.has(name) and (FIGURES[name].needs_within or name not in context.omitted)
        ]
        for name in names:
            found = figures["overall"][name]
            exact = intervals.plain(name, found.exact, context.unit)
            rows.append((owner * (name == names[0]), wording.label(name), _shown(run, name, found), exact))
    owners, labels, simulated, model = zip(*rows, strict=True)
    headings = ("on these records", "the model") if context.replayed else ("simulated (95%)", "exact")
    columns = [Column("class", owners), Column("", labels)]
    return Table("", [*columns, Column(headings[0], simulated, "name"), Column(headings[1], model, "name")])
