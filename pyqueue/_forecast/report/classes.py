"""Priority classes in a plan's report: each one as a plan of its own, their totals, and what they save."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..._report import words
from ..._report.document import Cell, Column, Section, Table
from ..._tables.timeline import Counts
from ..model.targets import ForecastTargets
from ..transient.figures import OF_ARRIVALS, Figures
from . import measures, verdicts
from .facts import PlanFacts, Unranked


class Judged(NamedTuple):
    """A figure by which a plan is judged, for one class or for all arrivals."""

    group: str  # the class's name, or nothing
    plan: PlanFacts  # as that group meets it
    name: str  # of the figure

    @property
    def heading(self) -> str:
        """For a narrow column: "urgent in 10 min"."""
        return f"{self.group} {self.plan.wording.heading(self.name)}".lstrip()

    @property
    def lines(self) -> list[str]:
        """The headings of a chart's columns: the figure's and, for a class that has one, its target's."""
        has_target = bool(self.group) and self.name in self.plan.forecast.targets
        return [self.heading, *[f"{self.heading}, target"] * has_target]

    @property
    def title(self) -> str:
        """To stand alone: "urgent: share who start within 10 min"."""
        title = self.plan.wording.title(self.name)
        return f"{self.group}: {title}" if self.group else title.capitalize()


def each_class(facts: PlanFacts) -> dict[str, PlanFacts]:
    """For each class's name, the plan as that class meets it: its arrivals, its targets and its figures.

    The rest of the report can then word and draw a class as it does a whole forecast.
    """
    forecast, found = facts.forecast, {}
    for each in forecast._classes:

        def own(figures: Figures, name: str = each.name) -> Figures:
            return figures._replace(
                **{key: figures.classes[name][key] for key in (*OF_ARRIVALS, "meets_targets", "overall")}
            )

        shared = {key: forecast.targets[key] for key in forecast.targets.keys() & {"within"}}
        targets = ForecastTargets(shared | each.targets.plain())
        found[each.name] = PlanFacts(
            forecast._with(arrivals=forecast.arrivals * each.share, targets=targets, classes=()),
            facts.own._replace(figures=own(facts.own.figures)),
            quiet=facts.quiet and own(facts.quiet),
            busy=facts.busy and own(facts.busy),
        )
    return found


def judged(facts: PlanFacts) -> list[Judged]:
    """The figures by which a plan is judged: those of all arrivals, and then those of each class."""
    forecast = facts.forecast
    own = measures.judged(forecast) if forecast.targets.floor or not forecast.classes else []
    return [Judged("", facts, name) for name in own] + [
        Judged(group, plan, name)
        for group, plan in each_class(facts).items()
        for name in (measures.judged(plan.forecast) if plan.forecast.targets else ["mean_wait"])
    ]


def key_figures(facts: PlanFacts) -> list[tuple[str, Cell]]:
    """With classes, the figures by which the plan is judged, over the whole forecast."""
    return [
        (each.title, each.plan.wording.cell(each.name, each.plan.own.figures.overall[each.name]))
        for each in judged(facts)
        if facts.forecast.classes
    ]


def columns(facts: PlanFacts, firsts: Counts) -> list[Column]:
    """The classes' figures, with a row for each run of periods that begins at one of `firsts`."""
    found = []
    for each in judged(facts):
        if each.group:
            forecast, own = each.plan.forecast, each.plan.own
            means = measures.means(forecast, own.servers, own.figures, each.name, firsts)
            column = each.plan.wording.column(each.name, means)
            found.append(column._replace(heading=each.heading, title=each.title))
    return found


def target_columns(facts: PlanFacts, rows: int) -> list[Column]:
    """Each class's targets as columns, so that a workbook's charts can draw them."""
    return [
        each.plan.wording.column(each.name, [each.plan.forecast.targets[each.name]] * rows)._replace(
            heading=heading, title=f"{each.group}: target for {each.name}"
        )
        for each in judged(facts)
        for heading in each.lines[1:]
    ]


def by_case(cases: Sequence[PlanFacts | None]) -> list[Column]:
    """For a sweep: the classes' figures over the whole forecast, with a row for each case that has them."""
    columns: dict[str, Column] = {}
    for row, facts in enumerate(cases):
        for each in judged(facts) if facts else ():
            if each.group:
                empty = each.plan.wording.column(each.name, [None] * len(cases))
                known = columns.setdefault(each.title, empty._replace(heading=each.heading, title=each.title))
                values = list(known.values)
                values[row] = each.plan.own.figures.overall[each.name]
                columns[each.title] = known._replace(values=values)
    return list(columns.values())


def target_rows(facts: PlanFacts) -> list[tuple[str, str]]:
    """A row for each target and floor of each class."""
    return [
        (f"{name}: {label}", text)
        for name, own in each_class(facts).items()
        for label, text in verdicts.section(own).rows
    ]


def totals(facts: PlanFacts) -> Section:
    """A row for each class, over the whole forecast."""
    plans, unit = each_class(facts), facts.forecast.time_unit
    overall = [own.own.figures.overall for own in plans.values()]
    withins = [own.forecast.targets.get("within") for own in plans.values()]

    def column(name: str) -> Column:
        return facts.wording.column(name, [each[name] for each in overall])

    columns = [
        Column("class", list(plans)),
        Column("arrivals", [each["arrivals"] for each in overall], "number"),
    ]
    if any(within is not None for within in withins):
        columns.append(Column("within", withins, "duration", unit))
        columns.append(column("service_level")._replace(heading="in time", title="share who start in time"))
    columns += [column("mean_wait"), *[column("abandon_probability")] * (facts.forecast.patience is not None)]
    unknown = [bool(each["arrivals"]) and math.isnan(each["mean_wait"]) for each in overall]
    notes = [
        "not known" if is_unknown else "" if each["meets_targets"] else "MISSED"
        for each, is_unknown in zip(overall, unknown, strict=True)
    ]
    advice = (
        "The cycle has no steady state. To see the more urgent classes, give a patience or cyclic = false."
    )
    table = Table("", [*columns, Column("", notes, title="note")])
    return Section("By class, the most urgent first", notes=[table, *[advice] * any(unknown)])


def saving(facts: PlanFacts) -> str:
    """What the priorities save, in a sentence; or nothing, unless both plans meet their targets."""
    other = facts.unranked and facts.unranked.plan
    if not other or not all(plan.figures.overall["meets_targets"] for plan in (other, facts.own)):
        return ""
    difference = words.difference(round(other.cost - facts.own.cost, 9), other.cost)
    return f"With priorities the cost is {difference} without."


def unranked_data(unranked: Unranked) -> dict[str, Any]:
    """The comparison, for JSON."""
    plan = unranked.plan
    return {
        "class": unranked.name,
        "same_crews": dict(unranked.same_crews.overall),
        "plan": plan and {"servers": plan.servers, "cost": plan.cost, "overall": dict(plan.figures.overall)},
    }


def without_priorities(facts: PlanFacts, unranked: Unranked) -> Section:
    """What the strictest class would get without priorities, and what its targets would then cost."""
    forecast, name = unranked.forecast, unranked.name
    rows = [
        (f"these crews, {figure}", verdicts.at_worst(forecast, unranked.same_crews, figure))
        for figure in forecast.targets.floor
        if figure in OF_ARRIVALS
    ]
    notes = []
    if (other := unranked.plan) is not None:
        hours = measures.hours(forecast, int(other.scheduled.sum()) * forecast.period)
        rows.append(
            (
                "a plan for those targets",
                f"costs {words.amount(other.cost)}, with {words.figure(hours)} paid hours",
            )
        )
        notes.append(saving(facts) or verdicts.verdict(forecast, other.figures))
    return Section(
        f"Without priorities, if all were held to the targets of {name}", rows, [*notes, *unranked.notes]
    )
