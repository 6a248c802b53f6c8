"""The model as it was understood, so that a slip in the input shows; and why an optimum gives up."""

import math
import re

from ..._models.outline import Outline
from ..._report import words
from ..._report.document import Section
from .facts import Facts

DAY_OF_24_HOURS = "a day has 24 hours and a week 7 days: working hours are not assumed"


def section(outline: Outline) -> Section:
    lines = [_size(outline), _rules(outline), _discount(outline)]
    if outline.idle_cost:
        paid = f"{words.amount(outline.idle_cost)} {words.per(outline.time_unit)}"
        lines.append(f"with no servers, server_cost is {paid}")
    if outline.load_peaks:
        lines.append(
            "arrival_rate is by queue length, not by time of day; for a forecast, see `pyqueue plan`"
        )
    if outline.mixes_hours_and_days:
        lines.append(DAY_OF_24_HOURS)
    return Section("Model", [], [line for line in lines if line])


def cost_unit(outline: Outline) -> str:
    """What to write beside the cost that is minimised."""
    return "discounted" if outline.discount_rate else words.per(outline.time_unit)


def cost(facts: Facts) -> str:
    """The cost that is minimised, in a sentence: "12.5 per day" or "4,100 (discounted)"."""
    unit = cost_unit(facts.outline)
    return f"{words.amount(facts.solution.cost)} {f'({unit})' if facts.outline.discount_rate else unit}"


def _size(outline: Outline) -> str:
    room = "capacity " + " + ".join(f"{size:,}".replace("inf", "unlimited") for size in outline.capacities)
    if outline.waiting_room is not None:
        room = f"room for {outline.waiting_room:,} to wait"
    most = outline.most if len(outline.most) > 1 else outline.most[0]
    crew = "any number of servers" if most is None else f"at most {words.crew(most, outline.by_rate)}"
    if outline.min_servers:
        crew += f", at least {outline.min_servers:,}"
    load = "load " + " + ".join(map(words.figure, outline.loads))
    load += " at that speed" if outline.by_rate else " (in servers)"
    return f"{room}; {crew}; {load}" + " when empty" * outline.load_varies


def _rules(outline: Outline) -> str:
    parts = []
    if outline.start_cost or outline.stop_cost or outline.startup_time:
        parts.append(f"a start costs {words.amount(outline.start_cost)}")
        if outline.startup_time:
            parts[-1] += f" and takes {words.duration(outline.startup_time, outline.time_unit, 3)}"
        if outline.stop_cost:
            parts.append(f"a stop costs {words.amount(outline.stop_cost)}")
    if outline.review_time:
        interval = words.duration(outline.review_time, outline.time_unit, 3)
        parts.append(f"the crew is reviewed every {re.sub(r'^1 (?=day|year)', '', interval)}")
    if outline.patience:
        parts.append(f"patience {words.duration(outline.patience, outline.time_unit, 3)}")
    if outline.admission_control:
        parts.append(f"turning one away costs {words.amount(outline.lost_customer_cost)}")
    return "; ".join(parts)


def _discount(outline: Outline) -> str:
    rate, unit = outline.discount_rate, outline.time_unit or "unit of time"
    if outline.costless:
        return "no costs"
    if not rate:
        return "no discounting: the cost is a long-run average"
    factor = f"{math.exp(-rate):.{min(max(3, 2 - math.floor(math.log10(rate))), 15)}g}"
    return f"discount rate {rate:g}, a factor of {factor} for each {unit}"


def giving_up(facts: Facts) -> list[str]:
    """Why the cheapest policy serves next to no one, if so, and what to set."""
    outline = facts.outline
    if facts.origin != "optimal" or facts.solution.failure or not all(outline.loads):
        return []
    reach = min(
        (1 if outline.by_rate else most or 0) / load
        for most, load in zip(outline.most, outline.loads, strict=True)
    )
    holding = "holding_cost" + " (downtime_cost, in a repair shop)" * outline.load_varies
    cheaper = ", or lower start_cost" * bool(outline.start_cost)
    if facts.long_run is None:
        if reach <= 1 or outline.load_varies:
            return []
        return [
            "The cheapest policy lets the queue grow: once discounted, a wait costs less than a service. "
            f"Raise {holding}{cheaper}, or lower discount_rate."
        ]
    steady = facts.long_run.steady_state
    served = 1 - steady.loss_probability - steady.abandon_probability if steady.throughput else 0
    if not reach or not served <= 0.01 * min(reach, 1):
        return []
    if not (steady.abandon_probability or steady.loss_probability):
        why, advice = "a full queue costs less than serving it", f"Raise {holding}"
    else:
        who, key = "one turned away", "lost_customer_cost"
        if steady.abandon_probability > steady.loss_probability:
            who, key = "one who gives up", "abandonment_cost"
        why = f"{who} costs {words.amount(getattr(outline, key))}, less than serving them"
        advice = f"Set {key} to what a customer is worth"
    return [f"The cheapest policy gives up: {why}. {advice}{cheaper}."]
