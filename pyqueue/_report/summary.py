"""The one-screen report: the policy, its cost, what it saves, and how the queue then behaves."""

import html
import math
import textwrap
from typing import NamedTuple

from .._models.station import RateControl, ServerControl
from .._solver.result import Result
from . import policy, words
from .comparison import compare

_WIDTH = 79


class Section(NamedTuple):
    title: str
    rows: policy.Rows
    notes: list[str]


def as_text(result: Result) -> str:
    blocks = []
    for title, rows, notes in _sections(result):
        body = [f"{label}: {text}" for label, text in rows] + notes
        lines = [textwrap.fill(line, _WIDTH, initial_indent="  ", subsequent_indent="    ") for line in body]
        blocks.append("\n".join([title, *lines]))
    return "\n\n".join(blocks)


def as_html(result: Result) -> str:
    left, lines = 'style="text-align:left"', []
    for title, rows, notes in _sections(result):
        lines.append(f'<tr><th colspan="2" {left}>{html.escape(title)}</th></tr>')
        lines += [
            f"<tr><td {left}>{html.escape(a)}</td><td {left}>{html.escape(b)}</td></tr>" for a, b in rows
        ]
        if notes:
            text = html.escape("\n".join(notes))
            lines.append(f'<tr><td colspan="2" {left}><pre>{text}</pre></td></tr>')
    return "\n".join(["<table>", *lines, "</table>"])


def _sections(result: Result) -> list[Section]:
    return [_policy(result), _cost(result), _long_run(result)]


def _policy(result: Result) -> Section:
    rows, notes = policy.describe(result)
    if result._kind == "fixed crew":
        title = f"Fixed crew of {words.crew(result.crew, policy.by_rate(result))}, always paid; at work"
    elif result._kind == "given":
        title = "Given policy"
    else:
        title = "Optimal policy" if result.converged else "Last policy found"
    if policy.is_endless(result):
        notes.append(f"(the capacity is infinite; states 0 to {len(result.policy) - 1:,} are reported)")
    return Section(title + ("" if result.converged else " (NOT CONVERGED)"), rows, notes)


def _cost(result: Result) -> Section:
    discount = result.model.discount_rate
    title = (
        f"Cost from an empty start, discounted at rate {discount:g}"
        if discount
        else "Average cost per unit time"
    )
    rows = [
        ("this policy", f"{words.amount(result._cost)} (error at most {words.bound(result.error_bound)})")
    ]
    if result._kind == "fixed crew":
        return Section(title, rows, [])
    rates, fixed = policy.by_rate(result), compare(result)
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
    if fixed.saving < 0 and result._kind == "optimal" and result.converged:
        notes.append("A fixed crew may pay for idle servers, which the cost table makes cheaper.")
    return Section(title, rows, notes)


def _long_run(result: Result) -> Section:
    title = "In the long run"
    if result._no_steady_state:
        return Section(title, [], [f"The queue has no steady state: {result._no_steady_state}."])
    s, figure = result.steady_state, words.figure
    time = f"{figure(s.mean_time_in_system)} on average, {figure(s.mean_wait)} of it waiting"
    served = f"{figure(s.throughput)} per unit time"
    if not (isinstance(result.model, ServerControl | RateControl) and not s.loss_probability):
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
    if result.model.discount_rate:
        rows.append(("cost per unit time", words.amount(result.average_cost)))
    return Section(title, rows, [])
