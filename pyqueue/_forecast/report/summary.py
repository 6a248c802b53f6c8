"""A plan's document: what was read, the crews and shifts, the targets, the totals, and Erlang's plan."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._report import words
from ..._report.document import Answer, Cell, Document, Section, Table
from ..._report.figures import Wording
from ..model.forecast import Forecast
from ..transient.figures import Figures
from . import export, measures, picture, tables
from .facts import PlanFacts, Staffing


def document(facts: PlanFacts) -> Document:
    return Document(
        f"Staffing plan from {facts.forecast.start}",
        _answer(facts),
        _parts(facts),
        [picture.picture(facts)],
        sheets=partial(tables.sheets, facts),
        json=partial(export.plan_data, facts),
        csv=partial(export.periods, facts),
    )


def _answer(facts: PlanFacts) -> Answer:
    forecast, own = facts.forecast, facts.own
    hours = measures.hours(forecast, int(own.scheduled.sum()) * forecast.period)
    sentence = f"The plan has {words.figure(hours)} hours on duty, and costs {words.amount(own.cost)}."
    if forecast.targets.demands:
        sentence += f" {_verdict(own.figures)}"
    figures = [("cost", Cell(own.cost, "amount")), ("on duty", Cell(hours, "number", "h"))]
    figures.append(("arrivals", Cell(float(forecast._expected.sum()), "number")))
    figures += [
        facts.wording.key_figure(name, own.figures.overall[name]) for name in measures.shown(forecast)
    ]
    return Answer(sentence, figures)


def _parts(facts: PlanFacts) -> list[Section | Table]:
    parts: list[Section | Table] = [_reading(facts.forecast), tables.crews(facts)]
    if facts.shifts:
        parts.append(tables.shifts(facts))
    if facts.forecast.targets.demands:
        parts.append(_targets(facts))
    parts.append(_totals(facts))
    if facts.erlang is not None:
        parts.append(_erlang(facts, facts.erlang))
    return parts


def _reading(forecast: Forecast) -> Section:
    """The forecast as it was understood, so that a slip in the input shows."""

    def duration(time: float) -> str:
        return words.duration(time, forecast.time_unit, 3)

    times = forecast._service_times
    peak_load = (forecast._expected * times).max() / forecast.period
    size = [
        f"{words.count(len(times), 'period')} of {duration(forecast.period)} from {forecast.start}",
        f"{words.figure(forecast._expected.sum())} arrivals",
        f"peak load {words.figure(peak_load)} (in servers)",
    ]
    given = ["service time " + _range(times, duration)]
    if forecast.patience is not None:
        given.append(f"patience {duration(forecast.patience)}")
    if forecast.forecast_error:
        given.append(f"forecast error {words.percent(forecast.forecast_error)}")
    if np.any(forecast.shrinkage):
        given.append(f"shrinkage {_range(forecast.shrinkage, words.percent)}")
    if forecast.concurrency != 1:
        given.append(f"each person serves {forecast.concurrency:g} at once")
    if forecast.servers is not None or forecast.schedule is not None:
        given.append("the crews are given" if forecast.schedule is None else "the schedule is given")
    else:
        for word, limit in ("at least", forecast.min_servers), ("at most", forecast.max_servers):
            if np.any(limit):
                given.append(f"{word} {_range(limit, '{:,}'.format)} server" + "s" * bool(np.any(limit != 1)))
    leavers = "finish" if forecast.shift_end == "finish" else "hand over"
    rules = [
        "the periods repeat for ever" if forecast.cyclic else "the queue starts empty",
        f"those who go off duty {leavers} their customers",
    ]
    return Section("Forecast", [], [*forecast._reading, *("; ".join(line) for line in (size, given, rules))])


def _range(values: Any, worded: Callable[[Any], str]) -> str:
    """One value, or the least and the greatest of several: "10% to 25%"."""
    return " to ".join(dict.fromkeys(map(worded, (np.min(values), np.max(values)))))


def _targets(facts: PlanFacts) -> Section:
    rows = [
        (name, f"{_at_worst(facts.forecast, facts.own.figures, name)}, for {facts.wording.wanted(name)}")
        for name in facts.forecast.targets.demands
    ]
    return Section("Targets", rows, [_verdict(facts.own.figures)])


def _at_worst(forecast: Forecast, figures: Figures, name: str) -> str:
    """A figure in its worst period: "80.4% at worst (10:30)"."""
    period = measures.worst_period(figures, name)
    if period is None:
        return "no figure"
    value = measures.worded(forecast, name, getattr(figures, name)[period])
    return f"{value} at worst ({forecast._timeline.labels()[period]})"


def _verdict(figures: Figures) -> str:
    missed = np.count_nonzero(~figures.meets_targets)
    if not missed:
        return "The targets are met in every period."
    return f"The targets are MISSED in {missed:,} of {words.count(len(figures.meets_targets), 'period')}."


def _totals(facts: PlanFacts) -> Section:
    forecast, own = facts.forecast, facts.own
    overall = own.figures.overall
    rows, notes = [("cost", words.amount(own.cost))], []
    if facts.lower_bound is not None:
        rows.append(("least possible with these shifts", _least_possible(own.cost, facts.lower_bound)))
    scheduled = int(own.scheduled.sum())
    on_duty = _hours(forecast, scheduled * forecast.period)
    if facts.need is not None and (needed := int(forecast._supply.people_for(facts.need).sum())):
        surplus = _hours(forecast, abs(scheduled - needed) * forecast.period)
        side = "over" if scheduled >= needed else "under"
        on_duty += f", which is {surplus} ({words.percent(abs(scheduled / needed - 1))}) {side} the need"
    rows += [("on duty", on_duty), ("overtime", f"{_hours(forecast, overall['overtime'])}, not in the cost")]
    if scheduled:
        rows.append(("servers busy", f"{words.percent(overall['utilisation'])} of their time"))
    if forecast._expected.any():
        rows.append(("waits", _waits(forecast, own.figures)))
        if facts.quiet and facts.busy:
            rows.append(("quiet day", _waits(forecast, facts.quiet)))
            rows.append(("busy day", _waits(forecast, facts.busy)))
            notes.append("(those two days lie at the 10th and 90th percentiles of the forecast's error)")
    certainty = "an estimated" if forecast.forecast_error else "at most"
    rows.append(("error in each share", f"{certainty} {words.bound(own.figures.error_bound)}"))
    return Section("In all", rows, [*notes, *facts.notes])


def _least_possible(cost: float, bound: float) -> str:
    if bound >= cost:
        return "no schedule costs less"
    return f"{words.rounded_down(bound)} or more, so at most {words.percent(1 - bound / cost)} less"


def _hours(forecast: Forecast, time: float) -> str:
    return f"{words.figure(measures.hours(forecast, time))} h"


def _waits(forecast: Forecast, figures: Figures) -> str:
    """What all arrivals meet with: "82% start within 20 s; 25% wait; mean 12 s; 3% give up"."""

    def shown(name: str) -> str:
        return measures.worded(forecast, name, figures.overall[name])

    parts = [f"{shown('wait_probability')} wait", f"mean {shown('mean_wait')}"]
    if "within" in forecast.targets:
        parts.append(
            f"{shown('service_level')} {Wording(forecast.targets, forecast.time_unit).label('service_level')}"
        )
    if forecast.patience is not None:
        parts.append(f"{shown('abandon_probability')} give up")
    return "; ".join(parts)


def _erlang(facts: PlanFacts, erlang: Staffing) -> Section:
    """What the usual method would cost, and what it would really deliver."""
    forecast, cost = facts.forecast, words.amount(erlang.cost)
    if facts.own.cost:
        excess = round(erlang.cost / facts.own.cost - 1, 12)  # equal costs may be summed in different orders
        cost += (
            f", {words.percent(abs(excess))} {'more' if excess > 0 else 'less'}" if excess else ", the same"
        )
    rows = [("cost", cost), ("overtime", _hours(forecast, erlang.figures.overall["overtime"]))]
    for name in forecast.targets.demands:
        overall = measures.worded(forecast, name, erlang.figures.overall[name])
        rows.append((name, f"{overall} in all; {_at_worst(forecast, erlang.figures, name)}"))
    formula = "Erlang C" if forecast.patience is None else "Erlang A"
    title = f"With {formula} for each period alone" + ", covered by the same shifts" * bool(facts.shifts)
    return Section(title, rows, [_verdict(erlang.figures)])
