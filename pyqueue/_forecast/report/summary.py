"""A plan's document: what was read, the crews and people, the targets, the totals, and Erlang's plan."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._report import words
from ..._report.document import Answer, Cell, Document, Section, Table
from ..._report.figures import Wording
from ..model.forecast import Forecast
from ..transient.figures import Figures
from . import classes, export, measures, people, picture, tables, verdicts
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
    subject = "plan" if forecast.schedule is None else "given schedule"
    sentence = f"The {subject} has {words.figure(hours)} paid hours, and costs {words.amount(own.cost)}."
    if forecast._has_targets:
        sentence += f" {verdicts.verdict(forecast, own.figures)}"
    if not own.figures.overall["meets_targets"]:
        sentence = " ".join([sentence, *facts.notes])
    if saving := classes.saving(facts):
        sentence += f" {saving}"
    figures = [("cost", Cell(own.cost, "amount")), ("paid hours", Cell(hours, "number"))]
    if (heads := people.head_count(facts)) is not None:
        is_whole = {row["name"] for row in facts.shifts} <= {row["shift"] for row in facts.roster}
        is_whole |= len(people.starting_by_day(facts.shifts)) == 1
        figures.append(("head count" + ", at least" * (not is_whole), Cell(heads, "count")))
    if measures.has_queue(forecast):
        figures.append(("arrivals", Cell(float(forecast._expected.sum()), "number")))
    figures += classes.key_figures(facts) or [
        facts.wording.key_figure(name, own.figures.overall[name]) for name in measures.shown(forecast)
    ]
    return Answer(sentence, figures)


def _parts(facts: PlanFacts) -> list[Section | Table]:
    forecast = facts.forecast
    parts: list[Section | Table] = [_reading(forecast), *tables.crews(facts), *people.parts(facts)]
    if forecast.schedule is not None and (spare := people.spare(facts)) is not None:
        parts.append(people.short_and_spare(facts, spare))
    if forecast.classes:
        parts.append(classes.totals(facts))
    if forecast._has_targets:
        targets = verdicts.section(facts)
        parts.append(targets._replace(rows=[*targets.rows, *classes.target_rows(facts)]))
    parts.append(_totals(facts))
    if facts.erlang is not None:
        parts.append(_erlang(facts, facts.erlang))
    if facts.unranked is not None:
        parts.append(classes.without_priorities(facts, facts.unranked))
    return parts


def _reading(forecast: Forecast) -> Section:
    """The forecast as it was understood, so that a slip in the input shows."""

    def duration(time: float) -> str:
        return words.duration(time, forecast.time_unit, 3)

    times = forecast._service_times
    peak_load = (forecast._expected * times).max() / forecast.period
    size = [
        f"{words.count(len(times), 'period')} of {duration(forecast.period)} from {forecast.start}",
        f"{words.figure(forecast._expected.sum())} arrivals"
        + f", at a volume of {100 * forecast.volume:.6g}%" * (forecast.volume != 1),
        f"peak load {words.figure(peak_load)} (in servers)",
    ]
    given = ["service time " + _range(times, duration)]
    if not measures.has_queue(forecast):
        size, given = size[:1], []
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
        for word, key in ("at least", "min_servers"), ("at most", "max_servers"):
            if np.ndim(limit := getattr(forecast, key)):
                given.append(f"{key} {_range(limit, '{:,}'.format)}, by period")
            elif limit:
                given.append(f"{word} {words.count(limit, 'server')}")
    leavers = "finish" if forecast.shift_end == "finish" else "hand over"
    rules = [
        "the periods repeat for ever" if forecast.cyclic else "the queue starts empty",
        f"those who go off duty {leavers} their customers",
    ]
    if not measures.has_queue(forecast):
        rules = rules[:1] * forecast.cyclic
    lines = ("; ".join(line) for line in (size, given, rules) if line)
    return Section("Forecast", [], [*forecast._reading, *lines])


def _range(values: Any, worded: Callable[[Any], str]) -> str:
    """One value, or the least and the greatest of several: "10% to 25%"."""
    return " to ".join(dict.fromkeys(map(worded, (np.min(values), np.max(values)))))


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
    rows.append(("paid hours on duty", on_duty))
    if facts.shifts:
        rows.append(("head count", people.head_count_in_words(facts)))
    if not measures.has_queue(forecast):
        return Section("In all", rows, facts.notes)
    if (own.scheduled != own.servers).any():
        served = _hours(forecast, int(own.servers.sum()) * forecast.period)
        rows.append(("hours of servers that they give", served))
    rows.append(("overtime", f"{_hours(forecast, overall['overtime'])}, not in the cost"))
    if own.servers.any():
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
        rows.append((name, f"{overall} in all; {verdicts.at_worst(forecast, erlang.figures, name)}"))
    formula = "Erlang C" if forecast.patience is None else "Erlang A"
    title = f"With {formula} for each period alone" + ", covered by the same shifts" * bool(facts.shifts)
    return Section(title, rows, [verdicts.verdict(forecast, erlang.figures)])
