"""What a simulation found, in words: its verdicts and, for a replay, the facts apart from the inference."""

import math
from typing import Any

import numpy as np

from .._models.figures import FIGURES
from .._report import words
from .._report.document import Section
from .._report.figures import Wording
from . import intervals, verdicts
from .estimates import LEAST_GROUPS, Estimate
from .facts import Replayed, SimulationFacts
from .verdicts import Check

_OUTCOMES = {True: "holds", False: "is missed", None: "the run cannot tell"}
_HAPPENED = {True: "was met", False: "was missed", None: "had no customers"}
_EXPECTED = {True: "would hold on average", False: "would be missed on average", None: "could go either way"}
_SPANS = {
    "period": "in every period",
    "day": "over each day",
    "week": "over each week",
    "all": "over all arrivals",
}
_RIVALS = {"saving": "the best fixed crew", "current_saving": "the rule in use"}
_ADVICE = (
    "A rule that is solved for one steady rate can do badly at others, so go by this replay and not by the "
    "model's figures. To follow a daily cycle, make a schedule from this log with fit and plan."
)


def sections(run: SimulationFacts) -> list[Section]:
    """The last parts of the report."""
    if (replayed := run.context.replayed) is not None:
        return [_facts(run, replayed), _inference(run, replayed), *_warning(run, replayed)]
    rows = [
        (
            label,
            _judged(check, _OUTCOMES[each.holds[check.key] if not each.settled else check.verdict()], run),
        )
        for label, each, check in _checks(run)
    ]
    rows += [(key, _saving(run, key)) for key in _RIVALS if key in run.holds]
    return [Section("What still holds", rows, [] if rows else ["There is no target or saving to check."])]


def conclusion(run: SimulationFacts) -> str:
    """The verdicts in a few sentences."""
    replayed = run.context.replayed
    sentences: list[str] = []
    for check in {check.key: check for check in reversed(run.context.checks)}.values():
        wording, holds = Wording(check.targets, run.context.unit), run.holds[check.key]
        target = f"{wording.title(check.name)}, {wording.wanted(check.name)}"
        outcome = (
            _OUTCOMES[holds] if replayed is None or holds is None else f"{_HAPPENED[holds]} on these records"
        )
        sentences.insert(
            0, f"The target{f' of {check.owner}' * bool(check.owner)} for the {target}: {outcome}."
        )
    if replayed is not None and run.days and run.context.checks:
        sentences.append(f"Over each day's arrivals, {_met(run.days, 'day')} met the targets.")
    for key, rival in _RIVALS.items():
        if key in run.holds and replayed is None:
            sentences.append(f"The saving over {rival}: {_OUTCOMES[run.holds[key]]}.")
    if replayed is not None:
        sentences += filter(None, [_winner(run), replayed.unsteady])
    return " ".join([*sentences, f"The figures come from {run.customers:,} customers."])


def _checks(run: SimulationFacts) -> list[tuple[str, SimulationFacts, Check]]:
    """The checks of the answer and then of the rule in use, each with its label and its run."""
    return [
        (f"{prefix}{check.key}{' floor' * check.is_floor}", each, check)
        for prefix, each in (("", run), ("rule in use, ", run.current))
        if each is not None
        for check in each.context.checks
    ]


def _judged(check: Check, outcome: str, run: SimulationFacts) -> str:
    """A verdict, with the figures behind it."""
    name, unit = check.name, run.context.unit
    wanted = f"{Wording(check.targets, unit).wanted(name)} {_SPANS.get(check.span, '')}".rstrip()
    shown, exact = (
        intervals.simulated(name, check.overall, unit),
        intervals.plain(name, check.overall.exact, unit),
    )
    if not check.span:
        return f"{outcome}: {shown}, for {wanted}"
    model = f", where the model gives {exact}" * (not math.isnan(check.overall.exact))
    if len(check.labels) == 1 and check.span != "period":
        return f"{outcome}: {shown}{model}, for {wanted}"
    overall = f" Over all periods it is {shown}{model}." * (not check.is_floor)
    return f"{outcome}, for {wanted}. {_tally(check)} {_worst(check, unit)}".rstrip() + overall


def _tally(check: Check, met_word: str = "met", missed_word: str = "missed") -> str:
    """How many spans meet and miss a target."""
    (met, missed), known = check.compared(), ~np.isnan(check.found.mean)
    if not known.any():
        return f"No {check.span} has this figure."
    thin = known & np.isinf(check.found.half_width)
    counts = {
        met_word: met.sum(),
        missed_word: missed.sum(),
        "too close to tell": (known & ~(met | missed | thin)).sum(),
        "with too little to go on": thin.sum(),
    }
    return f"{check.span.capitalize()}s: {', '.join(f'{n:,} {word}' for word, n in counts.items() if n)}."


def _worst(check: Check, unit: str | None) -> str:
    """The span that does worst, among those that miss beyond doubt if there are any."""
    missed, found = check.compared()[1], check.found
    among = np.flatnonzero(missed if missed.any() else ~np.isnan(found.mean))
    if not len(among):
        return ""
    worst = among[np.argmin(FIGURES[check.name].direction * found.mean[among])]
    return (
        f"The worst is {check.labels[worst]}, with {intervals.simulated(check.name, found._at(worst), unit)}."
    )


def _rival(run: SimulationFacts, key: str) -> tuple[SimulationFacts, Estimate[float]]:
    """The run that a saving is measured against, and that saving."""
    rival, saving = (run.fixed_crew, run.saving) if key == "saving" else (run.current, run.current_saving)
    assert rival is not None
    assert saving is not None
    return rival, saving


def _saving(run: SimulationFacts, key: str) -> str:
    (rival, saving), holds = _rival(run, key), run.holds[key]
    if math.isnan(saving.mean):
        return "there is none to measure, as a queue is unstable"
    if not (run.settled and rival.settled):
        return f"{_OUTCOMES[None]}, as a queue does not settle"
    found = f"this {run.context.subject} costs {_difference(saving, rival)} than {_RIVALS[key]}"
    if not saving.exact > 0:
        outcome = {True: "there is one", False: "there is none", None: _OUTCOMES[None]}[holds]
        return f"{outcome}: {found}" + "; the model gives no saving" * (not math.isnan(saving.exact))
    outcome = "the saving is gone" if holds is False else _OUTCOMES[holds]
    return f"{outcome}: {found}; the model saves {words.figure(saving.exact)}"


def _difference(saving: Estimate[float], rival: SimulationFacts) -> str:
    """Such as "45.4 ± 2.2 (0.185%) less"."""
    size = intervals.simulated("saving", Estimate(abs(saving.mean), saving.half_width, math.nan), None)
    if (cost := rival.figures["cost"].mean) > 0:
        size += f" ({words.percent(abs(saving.mean) / cost)})"
    return f"{size} {'less' if saving.mean > 0 else 'more'}"


def _facts(run: SimulationFacts, replayed: Replayed) -> Section:
    """What happened. Nothing here has an interval."""
    rows = []
    for label, _, check in _checks(run):
        fact = check.facts()._replace(overall=check.overall._with(half_width=0.0))
        rows.append((label, _judged(fact, _HAPPENED[fact.verdict()], run)))
    if run.days and run.context.checks:
        rows += _back_test(run, replayed)
    for key, name in _RIVALS.items():
        if key in run.holds:
            rival, saving = _rival(run, key)
            difference = _difference(saving._with(half_width=0.0), rival)
            rows.append((key, f"this {run.context.subject} cost {difference} than {name}"))
    notes = [] if rows else ["There is no target or saving to check."]
    return Section("What happened on these records", rows, notes + [_winner(run)] * bool(_winner(run)))


def _back_test(run: SimulationFacts, replayed: Replayed) -> list[tuple[str, str]]:
    """How many days and weeks met the targets over their own arrivals."""
    rows = [("days", f"{_met(run.days, 'day')} met the targets over the day")]
    if len(replayed.weeks) < len(run.days):
        rows.append(("weeks", f"{_met(replayed.weeks, 'week')} met the targets over the week"))
    if (ahead := replayed.ahead) is not None:
        days, weeks = (
            [row for row in each if row["start"] >= ahead["start"]] for each in (run.days, replayed.weeks)
        )
        wording, unit = run.context.wording, run.context.unit
        figures = [
            f"{wording.label(name)}: {intervals.plain(name, ahead[name], unit)}"
            for name in run.context.targets
            if name in ahead
        ]
        met = _met(days, "day") + f" and {_met(weeks, 'week')}" * bool(weeks)
        rows.append(("from the plan's first date on", "; ".join([f"{met} met them", *figures])))
    return rows


def _met(rows: Any, noun: str) -> str:
    return f"{sum(row['meets_targets'] for row in rows):,} of {words.count(len(rows), noun)}"


def _winner(run: SimulationFacts) -> str:
    """Which rule did best on a log: the cheapest of those that met the targets, or else of all."""
    runs, context = run.compared(), run.context
    if len(runs) < 2 or context.subject == "plan" or "cost" in context.omitted:
        return ""
    missed = {
        name for name, each in runs.items() if any(each.holds[c.key] is False for c in each.context.checks)
    }
    best, *others = sorted(runs, key=lambda name: (name in missed, runs[name].figures["cost"].mean))
    costs = {name: words.figure(each.figures["cost"].mean) for name, each in runs.items()}
    rest = " and ".join(
        f"{costs[name]} for {name}" + " (which missed a target)" * (name in missed) for name in others
    )
    caveat = ", though it missed a target too" * (best in missed)
    return f"On this log {best} won{caveat}: it cost {costs[best]} {words.per(context.unit)}, against {rest}."


def _inference(run: SimulationFacts, replayed: Replayed) -> Section:
    """What the differences between the log's days, or parts, say of others like them."""
    title, unit = (
        f"What can be said of other {'days' if replayed.in_days else 'logs'} like these",
        run.context.unit,
    )
    if replayed.parts < LEAST_GROUPS:
        size = (
            words.count(replayed.parts, "day") if replayed.in_days else words.count(run.customers, "customer")
        )
        return Section(
            title, [], [f"Nothing: {size} {'is' if size[:2] == '1 ' else 'are'} too little to go on."]
        )
    rows = []
    for label, each, check in _checks(run):
        if each.settled:
            is_thin = np.isinf(check.found.half_width).all()
            text = "cannot be told" if is_thin else _EXPECTED[check.verdict()]
            if len(check.labels) > 1:
                text += f". The plan's {_tally(check, 'would meet it', 'would miss it').lower()}"
            if not check.is_floor:
                spread = intervals.as_range(check.name, check.overall, unit)
                text += (f" Over all periods: {spread}." if len(check.labels) > 1 else f": {spread}") * (
                    spread != "-"
                )
            rows.append((label, text))
    for key, name in _RIVALS.items():
        if key in run.holds and run.holds[key] is not None:
            rival, saving = _rival(run, key)
            outcome = {True: "there would be one", False: "there would be none", None: _EXPECTED[None]}[
                verdicts.of_saving(saving.mean, saving.half_width)
            ]
            rows.append((key, f"{outcome}: {_difference(saving, rival)} than {name}"))
    source = (
        f"The 95% intervals come from the differences between the log's {replayed.parts:,} {replayed.noun}s."
    )
    if not replayed.in_days:
        source += f" It has under {LEAST_GROUPS} days, so they do not show how days differ."
    return Section(title, rows, [source])


def _warning(run: SimulationFacts, replayed: Replayed) -> list[Section]:
    """The advice not to trust a steady model, where the log is not steady."""
    if not replayed.unsteady:
        return []
    return [
        Section("The model's steady demand does not fit this log", [], [f"{replayed.unsteady} {_ADVICE}"])
    ]
