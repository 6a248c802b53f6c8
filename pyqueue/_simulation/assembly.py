"""Builds a `Simulation` from what its scenarios gave."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import warn
from .._base.frozen import Floats
from .._forecast.model.goals import goals
from .._forecast.report.measures import hours
from .._models.figures import FIGURES
from .._report import words
from .._tables.timeline import Counts
from . import figures, verdicts
from .estimates import RISK, Estimate, Number
from .facts import Context, Replayed
from .plans import PlanScenario
from .result import Simulation
from .runs import MAX_CUSTOMERS, Outcome
from .scenario import Cohort, Layout, Scenario
from .simulator import Tally
from .verdicts import Check

_SAVINGS = {"fixed_crew": "saving", "current": "current_saving"}


class Setting(NamedTuple):
    """What the scenarios of one simulation share."""

    rows: list[tuple[str, str]]  # the laws and the run, in words
    notes: list[str]
    layout: Layout | None  # of a replay


def assemble(runs: dict[str, tuple[Scenario, Outcome]], setting: Setting) -> Simulation:
    """The run under "own", compared with any under "fixed_crew" and "current"."""
    scenario, outcome = runs["own"]
    own = _one(scenario, outcome, setting)
    for caution in own._context["cautions"] * (not own.settled):
        warn(caution[0].lower() + caution[1:-1])
    for role, key in _SAVINGS.items():
        if role not in runs:
            continue
        rival, other = runs[role][0], _one(*runs[role], setting)
        saving, holds = (
            figures.saving((scenario, rival), outcome.totals, runs[role][1].totals),
            dict(own.holds),
        )
        is_same = role == "fixed_crew" and own.crew == other.crew
        if not isinstance(scenario, PlanScenario) and not scenario.costless and not is_same:
            doubt = 0 if setting.layout else saving.half_width
            holds[key] = verdicts.of_saving(saving.mean, doubt) if own.settled and other.settled else None
        own = own._with(**{role: other, key: saving}, holds=holds)
    return own


def _one(scenario: Scenario, outcome: Outcome, setting: Setting) -> Simulation:
    totals, everyone, layout = outcome.totals, scenario.everyone, setting.layout
    overall = figures.overall(scenario, everyone, totals)
    omitted = {
        name
        for name in ("abandon_probability", "loss_probability")
        if not (overall[name].mean or overall[name].exact > 0)
    }
    omitted.update(["cost"] * scenario.costless, figures.undefined(everyone))
    omitted.update(["availability"] * math.isnan(overall["availability"].mean))
    periods, classes, labels = {}, {}, []
    if not isinstance(scenario, PlanScenario):
        omitted.add("overtime")
    if isinstance(scenario, PlanScenario) and totals is not None:
        periods, labels = (
            figures.by_period(scenario, everyone, totals),
            scenario.plan.forecast._timeline.labels(),
        )
        checks = list(_checks_of_a_plan(scenario, outcome, layout))
        classes = {each.name: _class(scenario, each, outcome, checks, layout) for each in scenario.classes}
    else:
        checks = [
            Check.whole(name, _plain(each), figures.overall(scenario, each, totals)[name])._replace(
                owner=each.name
            )
            for each in (everyone, *scenario.classes)
            for name in each.targets.demands
        ]
    holds = verdicts.of_targets(check.facts() if layout else check for check in checks)
    if not outcome.settled:  # only a miss that really happened is beyond doubt
        holds = {key: False if layout and verdict is False else None for key, verdict in holds.items()}
    days, replayed = _replayed(scenario, outcome, layout, overall) if layout else ((), None)
    context = Context(
        subject=scenario.subject,
        unit=scenario.unit,
        targets=_plain(everyone),
        omitted=tuple(sorted(omitted)),
        setting=setting.rows,
        notes=setting.notes,
        cautions=_cautions(outcome),
        labels=labels,
        checks=checks,
        class_targets={each.name: _plain(each) for each in scenario.classes},
        replayed=replayed,
    )
    return Simulation()._with(
        **_bounded(overall, layout),
        wait_percentiles=figures.percentiles(scenario, totals, 0),
        time_in_system_percentiles=figures.percentiles(scenario, totals, 1),
        periods=_bounded(periods, layout),
        days=days,
        classes=classes,
        **dict.fromkeys([*_SAVINGS, *_SAVINGS.values()]),
        holds=holds,
        crew=scenario.crew,
        customers=outcome.customers,
        settled=outcome.settled and totals is not None,
        _context=context.plain(),
    )


def _plain(cohort: Cohort) -> dict[str, float]:
    """A cohort's limits and its `within`."""
    return {key: limit for key, limit in cohort.targets.items() if key in FIGURES or key == "within"}


def _bounded(found: dict[str, Estimate[Number]], layout: Layout | None) -> dict[str, Estimate[Number]]:
    """In a replay, a share has no half-width if `mean` plus or minus it would pass 0 or 1."""
    bounded = dict(found)
    for name, each in found.items():
        if layout and name in FIGURES and FIGURES[name].unit == "share":
            fits = each.half_width <= np.minimum(each.mean, 1 - each.mean) + 1e-12
            half_width = np.where(fits, each.half_width, math.inf)
            bounded[name] = each._with(half_width=half_width if half_width.ndim else float(half_width))
    return bounded


def _checks_of_a_plan(scenario: PlanScenario, outcome: Outcome, layout: Layout | None) -> Iterator[Check]:
    """A check for each goal of the forecast. Its k spans each get a risk of 5% / k (Bonferroni's bound)."""
    assert outcome.totals is not None
    labels = layout.days.periods if layout and layout.days else scenario.plan.forecast._timeline.labels()
    wanted = sorted(goals(scenario.demand), key=lambda goal: goal.spans is None)  # targets before floors
    for goal in sorted(wanted, key=lambda goal: -1 if goal.group is None else goal.group):
        cohort = scenario.everyone if goal.group is None else scenario.classes[goal.group]
        targets: Any = cohort.targets
        spans, span = (np.arange(len(labels)), "period") if goal.spans is None else (goal.spans, targets.over)
        sums = figures.pooled(cohort.own(outcome.totals.sums)[:, :-1], spans)
        risk = RISK / len(np.unique(spans[scenario.is_open]))
        mean, half_width = figures.ratios(scenario, cohort, sums, risk)[goal.name]
        records = None
        if layout and layout.days and span in ("day", "week"):
            of_day = np.arange(len(layout.days.labels)) if span == "day" else layout.days.weeks
            happened = _by_days(scenario, cohort, outcome, of_day)[goal.name]
            records = _first_labels(layout.days.labels, of_day), happened
        yield Check(
            goal.name,
            _plain(cohort) | {goal.name: goal.limit},
            figures.overall(scenario, cohort, outcome.totals)[goal.name],
            Estimate(mean, half_width, np.full(len(mean), math.nan)),
            _first_labels(labels, spans),
            span,
            is_floor=span == "period" and goal.limit != targets.demands.get(goal.name),
            owner=cohort.name,
            records=records,
        )


def _first_labels(labels: list[str], spans: Counts) -> tuple[str, ...]:
    return tuple(labels[first] for first in np.flatnonzero(np.diff(spans, prepend=-1)))


def _class(
    scenario: PlanScenario, cohort: Cohort, outcome: Outcome, checks: list[Check], layout: Layout | None
) -> dict[str, Any]:
    """A class's figures, shaped like a plan's. A period meets its targets unless it is known to miss one."""
    assert outcome.totals is not None
    own = [check.facts() if layout else check for check in checks if check.owner == cohort.name]
    meets = np.ones(len(scenario.is_open), bool)
    for check in own:
        if check.span == "period":
            meets &= ~check.compared()[1]
    verdict = set(verdicts.of_targets(own).values())
    overall: dict[str, Any] = _bounded(figures.overall(scenario, cohort, outcome.totals), layout)
    overall["meets_targets"] = False if False in verdict else None if None in verdict else True
    by_period = _bounded(figures.by_period(scenario, cohort, outcome.totals), layout)
    came, time = (
        each.own(outcome.totals.sums)[:, :-1, field].sum(axis=0)
        for each, field in ((cohort, Tally.ARRIVALS), (scenario.everyone, Tally.TIME))
    )
    arrivals = np.divide(came * scenario.demand.period, time, out=np.zeros(len(time)), where=time > 0)
    overall["arrivals"] = float(arrivals.sum())
    return {"arrivals": arrivals, **by_period, "meets_targets": meets, "overall": overall}


def _by_days(scenario: Scenario, cohort: Cohort, outcome: Outcome, spans: Counts) -> dict[str, Floats]:
    """What happened in each run of a replay's days."""
    assert outcome.days is not None
    sums = figures.pooled(cohort.own(outcome.days)[None], spans)
    found = {name: mean for name, (mean, _) in figures.ratios(scenario, cohort, sums).items()}
    return found | {"arrivals": sums[0, :, Tally.ARRIVALS], "present": sums[0, :, Tally.IN_SYSTEM]}


def _replayed(
    scenario: Scenario, outcome: Outcome, layout: Layout, overall: dict[str, Estimate[float]]
) -> tuple[tuple[dict[str, Any], ...], Replayed]:
    """The rows of `Simulation.days`, and what else a replay's report needs."""
    leeway = {name: found.half_width for name, found in overall.items()}
    replayed = Replayed(int(layout.day.max()) + 1, layout.in_days, leeway, layout.unsteady)
    if not isinstance(scenario, PlanScenario) or layout.days is None:
        return (), replayed
    days, weeks, ahead = (
        _rows(scenario, outcome, layout, spans)
        for spans in (np.arange(replayed.parts), layout.days.weeks, layout.days.ahead.astype(np.int64))
    )
    return days, replayed._replace(weeks=weeks, ahead=ahead[1] if len(ahead) == 2 else None)


def _rows(
    scenario: PlanScenario, outcome: Outcome, layout: Layout, spans: Counts
) -> tuple[dict[str, Any], ...]:
    """A row like those of `Plan.days` for each run of days, which meets the targets if its arrivals do."""
    assert layout.days is not None
    plan, found = scenario.plan, _by_days(scenario, scenario.everyone, outcome, spans)
    span = np.unique(spans, return_inverse=True)[1][layout.day].ravel()
    time, paid = (
        np.bincount(span, (layout.seen * people * plan.forecast.period).ravel())
        for people in (1, plan.scheduled)
    )
    meets = np.ones(len(time), bool)
    for cohort in scenario.everyone, *scenario.classes:
        achieved = _by_days(scenario, cohort, outcome, spans)
        for name, limit in cohort.targets.demands.items():
            meets &= ~verdicts.compare(name, limit, achieved[name])[1]
    columns = {
        "start": np.array(_first_labels(layout.days.labels, spans)),
        "arrivals": found["arrivals"].round(6),
        "paid_hours": paid * hours(plan.forecast, 1),
        **{name: found[name] for name in figures.BY_PERIOD},
        "mean_in_system": found["present"] / time,  # closed periods count as empty, as in a plan
        "meets_targets": meets,
    }
    cells = zip(*(column.tolist() for column in columns.values()), strict=True)
    return tuple(dict(zip(columns, row, strict=True)) for row in cells)


def _cautions(outcome: Outcome) -> list[str]:
    """What a reader must know before trusting the figures."""
    cap = f"the cap of {MAX_CUSTOMERS:,} customers"
    if outcome.totals is None:
        return [f"The queue is unstable: {outcome.instability}."]
    if outcome.instability:
        return [f"The log overloads the crew: {outcome.instability}."]
    if not outcome.settled:
        return [
            f"The queue was still drifting at {cap}: it may be unstable, and these are not long-run figures."
        ]
    cautions = (
        [] if outcome.precise else [f"The run stopped at {cap}, so the intervals are wider than usual."]
    )
    if stranded := round(outcome.totals.sums[..., Tally.STRANDED].sum()):
        cautions.append(f"No server ever came for {words.count(stranded, 'customer')} at the end.")
    return cautions
