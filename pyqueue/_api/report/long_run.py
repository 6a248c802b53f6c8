"""The summary's sections on how the queue behaves, and on the targets."""

import math
from collections.abc import Mapping

from ..._models.outline import Outline
from ..._report import words
from ..._report.document import Section
from .facts import Disruption, Facts, Target

_TITLE = "In the long run"
_MANY = 0.05


def section(facts: Facts) -> Section:
    outline, figure = facts.outline, words.figure
    if facts.long_run is None:
        return Section(
            _TITLE, [], [f"Under this policy there is no steady state: {facts.solution.no_steady_state}."]
        )
    s, per = facts.long_run.steady_state, words.per(outline.time_unit)
    stay, wait = (words.duration(time, outline.time_unit) for time in (s.mean_time_in_system, s.mean_wait))
    rows = [
        ("in the system", _split(figure(s.mean_in_system), figure(s.mean_in_queue), "them")),
        (
            "time in the system",
            "endless, as no one leaves" if s.mean_wait == math.inf else _split(stay, wait, "it"),
        ),
    ]
    if s.availability is not None:
        rows.insert(0, ("availability", facts.wording.value("availability", s.availability)))
    if facts.reached and s.throughput:
        rows.append(("waits", _waits(facts, facts.reached) or words.UNKNOWN))
        if facts.solution.crew is None and facts.comparison and facts.comparison.reached:
            label = f"with the best fixed {'rate' if outline.by_rate else 'crew'}"
            rows.append((label, _waits(facts, facts.comparison.reached) or "no one is served"))
    if facts.disruption is not None:
        rows += _disruption(facts.long_wait, facts.disruption, outline.time_unit)
    at_work = f"{figure(s.mean_servers)} on average"
    if not outline.by_rate and s.utilisation < 1 - 1e-9 and s.mean_crew:
        at_work += f", {words.percent(s.utilisation)} of the {figure(s.mean_crew)} paid"
    rows.append(("servers at work", at_work))
    thing, start = ("rate", "speed-ups") if outline.by_rate else ("crew", "starts")
    changes = f"{figure(s.crew_changes)} {per}, with {figure(s.starts)} {start}"
    rows.append((f"{thing} changes", changes if s.crew_changes else "none"))
    served = f"{figure(s.throughput)} {per}"
    if s.loss_probability:
        served += f"; {words.percent(s.loss_probability)} of arrivals are turned away"
    if s.abandon_probability:
        served += f"; {words.percent(s.abandon_probability)} give up"
    rows.append(("served", served))
    parts = [
        f"{label} {figure(facts.cost_parts[part])}"
        for part, label in part_labels(outline).items()
        if facts.cost_parts[part]
    ]
    if len(parts) > 1 or (outline.discount_rate and not outline.costless):
        causes = f" ({'; '.join(parts)})" * (len(parts) > 1)
        rows.append((f"cost {per}", words.amount(facts.long_run.average_cost) + causes))
    rows = [(label, words.UNKNOWN if text.startswith(words.UNKNOWN) else text) for label, text in rows]
    return Section(_TITLE, rows, [f"Note: {facts.long_run.caveat}."] if facts.long_run.caveat else [])


def part_labels(outline: Outline) -> dict[str, str]:
    """What this model's users call each of the `cost_parts`."""
    return {
        "wages": "speed" if outline.by_rate else "wages",
        "changes": "changes",
        "holding": "downtime" if outline.machines else "holding",
        "lost": "lost customers",
    }


def key_figures(facts: Facts) -> list[str]:
    """The figures that sum up the service: those with a target, the wait, and any loss of customers."""
    names = ["availability"] * bool(facts.outline.machines) + list(facts.outline.targets.demands)
    names += ["service_level"] * (not math.isnan(facts.figure("service_level"))) + [
        "mean_wait",
        "mean_in_system",
    ]
    names += [name for name in ("abandon_probability", "loss_probability") if facts.figure(name) > 1e-4]
    return list(dict.fromkeys(names))


def _disruption(long_wait: float, found: Disruption, unit: str | None) -> list[tuple[str, str]]:
    wait = "left out; `pyqueue simulate` estimates it"
    if not math.isnan(long_wait):
        wait = words.duration(long_wait, unit)
        if not math.isnan(found.fixed_long_wait):
            wait += f"; with the best fixed crew, {words.duration(found.fixed_long_wait, unit)}"
    sent_back = f"{words.figure(found.interruptions)} for each customer" if found.interruptions else "none"
    return [("99th percentile of the wait", wait), ("interruptions of service", sent_back)]


def _split(whole: str, waiting: str, pronoun: str) -> str:
    return f"{whole} on average, {waiting} of {pronoun} waiting"


def _waits(facts: Facts, reached: Mapping[str, float]) -> str:
    if math.isnan(reached["wait_probability"]):
        return ""
    wording = facts.wording
    mean = wording.value("mean_wait", reached["mean_wait"])
    text = f"{words.percent(reached['wait_probability'])} wait; mean {mean}"
    if wording.has("service_level") and not math.isnan(reached["service_level"]):
        text += f"; {words.percent(reached['service_level'])} {wording.label('service_level')}"
    return text


def targets(facts: Facts) -> list[Section]:
    if not facts.targets:
        return []
    return [
        Section(
            "Targets", [(target.name, _verdict(facts, target)) for target in facts.targets], _loopholes(facts)
        )
    ]


def _loopholes(facts: Facts) -> list[str]:
    """What the targets let a chosen crew get away with, and the key that would stop it."""
    if facts.long_run is None or facts.lower_bound is None:
        return []
    steady, named, notes = facts.long_run.steady_state, facts.outline.targets, []
    for key, fate in (("loss_probability", "are turned away"), ("abandon_probability", "give up")):
        if key not in named and (share := getattr(steady, key)) > _MANY:
            notes.append(
                f"Note: {words.percent(share)} of arrivals {fate}; a target on {key} would limit that."
            )
    return notes


def _verdict(facts: Facts, target: Target) -> str:
    wording = facts.wording
    reached = "no figure" if math.isnan(target.reached) else wording.value(target.name, target.reached, 3)
    return f"{reached}, for {wording.wanted(target.name)}" + ("" if target.met else " (MISSED)")
