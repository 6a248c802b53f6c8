"""The one-screen report: the policy, its cost, what it saves, and how the queue then behaves."""

import html
import math
import textwrap
from typing import NamedTuple

from . import policy, words
from .facts import Facts

_WIDTH = 79


class Section(NamedTuple):
    title: str
    rows: policy.Rows
    notes: list[str]


def as_text(facts: Facts) -> str:
    blocks = []
    for title, rows, notes in _sections(facts):
        body = [f"{label}: {text}" for label, text in rows] + notes
        lines = [textwrap.fill(line, _WIDTH, initial_indent="  ", subsequent_indent="    ") for line in body]
        blocks.append("\n".join([title, *lines]))
    return "\n\n".join(blocks)


def as_html(facts: Facts) -> str:
    left, lines = 'style="text-align:left"', []
    for title, rows, notes in _sections(facts):
        lines.append(f'<tr><th colspan="2" {left}>{html.escape(title)}</th></tr>')
        lines += [
            f"<tr><td {left}>{html.escape(a)}</td><td {left}>{html.escape(b)}</td></tr>" for a, b in rows
        ]
        if notes:
            text = html.escape("\n".join(notes))
            lines.append(f'<tr><td colspan="2" {left}><pre>{text}</pre></td></tr>')
    return "\n".join(["<table>", *lines, "</table>"])


def _sections(facts: Facts) -> list[Section]:
    return [_policy(facts), _cost(facts), _long_run(facts)]


def _policy(facts: Facts) -> Section:
    rows, notes = policy.describe(facts)
    if facts.origin == "fixed crew":
        title = (
            f"Fixed crew of {words.crew(facts.solution.crew, facts.outline.by_rate)}, always paid; at work"
        )
    elif facts.origin == "given":
        title = "Given policy"
    else:
        title = "Optimal policy" if not facts.solution.failure else "Last policy found"
    if facts.outline.endless:
        notes.append(
            f"(the capacity is infinite; states 0 to {len(facts.solution.policy) - 1:,} are reported)"
        )
    return Section(title + ("" if not facts.solution.failure else " (NOT CONVERGED)"), rows, notes)


def _cost(facts: Facts) -> Section:
    discount = facts.outline.discount_rate
    title = (
        f"Cost from an empty start, discounted at rate {discount:g}"
        if discount
        else "Average cost per unit time"
    )
    rows = [
        (
            "this policy",
            f"{words.amount(facts.solution.cost)} (error at most {words.bound(facts.solution.error_bound)})",
        )
    ]
    if facts.origin == "fixed crew":
        return Section(title, rows, [])
    rates, fixed = facts.outline.by_rate, facts.comparison
    thing = "rate" if rates else "crew"
    if fixed is None:
        return Section(title, rows, [f"With any fixed {thing} the queue is unstable."])
    label = f"best fixed {thing}" + ("" if fixed.exhaustive else " found by local search")
    label += "" if fixed.converged else " (NOT CONVERGED)"
    rows.append((label, f"{words.crew(fixed.crew, rates)}, costing {words.amount(fixed.cost)}"))
    share = f" ({words.percent(abs(fixed.saving) / fixed.cost)})" if fixed.cost > 0 else ""
    verb = "this policy saves" if fixed.saving >= 0 else f"the fixed {thing} saves"
    rows.append((verb, words.amount(abs(fixed.saving)) + share))
    notes = [f"The model charges nothing for changing the {thing}."]
    if fixed.saving < 0 and facts.origin == "optimal" and not facts.solution.failure:
        notes.append("A fixed crew may pay for idle servers, which the cost table makes cheaper.")
    return Section(title, rows, notes)


def _long_run(facts: Facts) -> Section:
    title = "In the long run"
    if facts.long_run is None:
        return Section(title, [], [f"The queue has no steady state: {facts.solution.no_steady_state}."])
    s, figure = facts.long_run.steady_state, words.figure
    time = f"{figure(s.mean_time_in_system)} on average, {figure(s.mean_wait)} of it waiting"
    served = f"{figure(s.throughput)} per unit time"
    if not (facts.outline.layout == "queue" and not s.loss_probability):
        served += f"; {words.percent(s.loss_probability)} of arrivals are turned away"
    rows = [
        (
            "in the system",
            f"{figure(s.mean_in_system)} on average, {figure(s.mean_in_queue)} of them waiting",
        ),
        ("time in the system", time if math.isfinite(s.mean_time_in_system) else "endless, as no one leaves"),
        ("servers at work", f"{figure(s.mean_servers)} on average"),
        ("served", served),
    ]
    if facts.outline.discount_rate:
        rows.append(("cost per unit time", words.amount(facts.long_run.average_cost)))
    return Section(title, rows, [])
