"""A rule as data: JSON, a row for each state as CSV, and the same rows as a workbook's sheet."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._report import words
from ..._report.data import attributes
from ..._report.document import Chart, Column, Table
from . import in_use, long_run
from .facts import Comparison, Facts


def result_data(facts: Facts) -> dict[str, Any]:
    solution, steady = facts.solution, facts.long_run
    return {
        "policy": solution.policy,
        "value": solution.value,
        "iterations": solution.iterations,
        "converged": not solution.failure,
        "error_bound": solution.error_bound,
        "average_cost": steady.average_cost if steady else None,
        "steady_state": attributes(steady.steady_state) if steady else None,
        "fixed_crew": _comparison(facts.comparison) if facts.comparison else None,
        "crew": solution.crew,
        "admit": solution.admit,
        "lower_bound": facts.lower_bound,
        "service_level": facts.reached.get("service_level"),
        "targets": [target._asdict() for target in facts.targets],
        "interruptions": facts.disruption.interruptions if facts.disruption else None,
        "cost_parts": dict(facts.cost_parts) or None,
        "current": result_data(current) if (current := facts.in_use and facts.in_use.facts) else None,
        "saving": in_use.saving(facts, current) if current else None,
    }


def _comparison(fixed: Comparison) -> dict[str, Any]:
    own = {name: getattr(fixed, name) for name in ("crew", "cost", "saving", "exhaustive", "converged")}
    return own | {"break_even_start_cost": fixed.break_even, **fixed.reached}


def result_columns(facts: Facts) -> dict[str, NDArray[Any]]:
    policy, value, admit = facts.solution.policy, facts.solution.value, facts.solution.admit
    states = np.indices(value.shape)
    if policy.shape == value.shape:
        columns = dict(zip(("state", "servers"), states, strict=False)) | {"policy": policy}
    else:
        columns = {f"x{i + 1}": x for i, x in enumerate(states)}
        columns |= {f"policy{i + 1}": policy[..., i] for i in range(value.ndim)}
    probability = facts.long_run.steady_state.probabilities if facts.long_run else np.full(value.shape, None)
    columns |= {"value": value, "probability": probability} | ({} if admit is None else {"admit": admit * 1})
    return {name: column.ravel() for name, column in columns.items()}


def sheets(facts: Facts) -> list[Table]:
    """The comparison with the rule in use, or else the parts of the cost; then each policy by state."""
    if facts.in_use and (yours := facts.in_use.facts):
        comparison = Table("Comparison", in_use.side_by_side(facts, yours))
        return [comparison, _states("Policy", facts), _states("Your rule", yours)._replace(charts=())]
    if facts.outline.costless or not facts.cost_parts:
        return [_states("Policy", facts)]
    labels, unit = long_run.part_labels(facts.outline), words.per(facts.outline.time_unit)
    costs = [
        Column("cause", list(labels.values())),
        Column("cost", [facts.cost_parts[p] for p in labels], "amount", unit),
    ]
    return [Table("Costs", costs), _states("Policy", facts)]


def _states(name: str, facts: Facts) -> Table:
    """The columns of the CSV, under headers in words."""
    outline, data = facts.outline, result_columns(facts)
    action = "service rate" if outline.by_rate else "crew wanted" if outline.crew_in_state else "servers"
    titles = {"state": "customers in the system", "servers": "servers ready", "policy": action}
    for i in range(1, len(outline.capacities) + 1):
        titles |= {f"x{i}": f"customers at station {i}", f"policy{i}": f"{action} at station {i}"}
    cost = "expected discounted cost" if outline.discount_rate else "cost relative to an empty start"
    columns = [Column(key, data[key], "number", title=titles[key]) for key in data if key in titles]
    if "admit" in data:
        columns.append(Column("arrivals", np.where(data["admit"], "let in", "turned away")))
    if not outline.costless:
        columns.append(Column(cost, data["value"], "amount"))
    columns.append(Column("share of the time", data["probability"], "share"))
    charts = [Chart(f"{action.capitalize()}, by customers in the system", "state", bars=["policy"])]
    return Table(name, columns, charts=charts * (facts.solution.policy.ndim == 1))
