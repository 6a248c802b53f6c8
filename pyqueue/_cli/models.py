"""The commands of the modern solver: `solve`, `crews` and `sweep`."""

import datetime
from argparse import Namespace
from typing import Any

from .._api import crew_table, functions
from .._api.report import crews as crew_report
from .._api.report import sweep as table
from .._api.result import Result
from .._base.errors import InputError, naming, warn
from .._files.description import Description
from .._files.toml import parse_value
from .._models import Model
from .._solver.solution import OutOfReach, TooLong, Unstable
from .arguments import described, needs_comparisons, refuse_change, save, show
from .terminal import progress

_NO_ANSWER: dict[type[InputError], str] = {
    Unstable: "the queue is unstable",
    OutOfReach: "the targets are out of reach",
    TooLong: "the queue is past a size limit",
}


def solve(arguments: Namespace) -> int:
    with progress("reading") as state:
        description = described(arguments)
        model = description.model()
        state.start("solving")
        result = _solved(description, model, arguments.crew)
        state.start("finding the best fixed crew and the steady state")
        document = result._document(needs_comparisons(arguments))
        save(document, arguments, state)
    return show(document, arguments)


def crews(arguments: Namespace) -> int:
    with progress("trying each crew") as state:
        description = described(arguments)
        model = description.model()
        with naming(description.name):
            rows = crew_table.rows(model, arguments.first, arguments.last)
        document = crew_report.document(model._outline(), rows)
        save(document, arguments, state)
    return show(document, arguments)


def sweep(arguments: Namespace) -> int:
    base, key, rows = described(arguments), arguments.key, []
    for text in arguments.values:
        refuse_change(key, text)
    cases = [base.changed(key, text) for text in arguments.values]
    if base.is_forecast:
        from . import plan  # here, so that steady models do not wait for the planner

        return plan.sweep(arguments, cases, [*map(_setting, arguments.values)])
    with progress("checking") as state:
        for case in cases:  # a bad last value should not cost the time of all the others
            case.model()
        result: Result | None = None
        for number, (case, text) in enumerate(zip(cases, arguments.values, strict=True), 1):
            state.start(f"{number} of {len(cases)}: {key} = {text}")
            try:
                model = case.model()
                result = result._under_rule(model) if result and table.is_rule(key) else _solved(case, model)
                rows.append(table.row(_setting(text), result._facts()))
            except (Unstable, OutOfReach, TooLong) as error:
                warn(str(error))
                rows.append(table.Row(_setting(text), steps_text=_NO_ANSWER[type(error)]))
        document = table.document(key, rows)
        save(document, arguments, state)
    return show(document, arguments)


def _solved(description: Description, model: Model, crew: str | None = None) -> Result:
    with naming(description.name):
        if crew is None:
            return functions.solve(model)
        sizes: Any = crew.split(",") if len(model._outline().most) > 1 and "," in crew else crew
        return functions.fixed_crew(model, sizes)


def _setting(text: str) -> object:
    """A swept value as the output shows it; `.5` is a number too, though not in TOML."""
    value = parse_value(text)
    if isinstance(value, datetime.time):
        return text
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value
