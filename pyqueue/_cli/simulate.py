"""`pyqueue simulate` and `pyqueue sweep --log`."""

import dataclasses
import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._api import functions
from .._api.result import Result
from .._base.backend import require_core
from .._base.checks import nearest, whole
from .._base.errors import InputError, naming, warn
from .._files.description import Description
from .._forecast.api import plan
from .._forecast.result import Plan
from .._models.station import ServerControl
from .._simulation import api
from .._simulation import sweep as table
from .._solver.solution import OutOfReach, TooLong, Unstable
from .arguments import assignments, described, refuse_change, save, show
from .models import _NO_ANSWER, _setting
from .terminal import progress

_LOG_KEYS = ("columns", "where", "abandoned", "date_format", "skip_bad_rows", "open", "holidays")
_NAMES_A_KEY = re.compile(r"columns|abandoned|date_format|skip_bad_rows|\b(where|open|holidays)(:|\.\w| =)")


def simulate(arguments: Namespace) -> int:
    """Solve or plan FILE, and print how the answer does in simulation."""
    with progress("reading") as state:
        reading = _take_log_keys(arguments)
        description = described(arguments)
        state.start("solving")
        answer = _answer(description, arguments.crew)
        state.start("simulating")
        options = {
            name: getattr(arguments, name) for name in ("service", "startup", "patience", "log", "seed")
        }
        with _saying_how_to_set(arguments):
            document = api.simulate(answer, **options, **reading)._document()
        save(document, arguments, state)
    return show(document, arguments)


def sweep(arguments: Namespace) -> int:
    """Replay the log for each value: under the rule in use, or else under the best rule or the plan."""
    require_core("simulation")
    with progress("reading") as state:
        reading, key, rows = _take_log_keys(arguments), arguments.key, []
        base = described(arguments)
        for text in arguments.values:
            refuse_change(key, text)
        cases = [base.changed(key, text) for text in arguments.values]
        # A bad last value should not cost the time of all the others.
        models = [case.forecast() if case.is_forecast else case.model() for case in cases]
        with _saying_how_to_set(arguments):
            log = api.read(arguments.log, 0, reading)
        for number, (case, model, text) in enumerate(zip(cases, models, arguments.values, strict=True), 1):
            state.start(f"{number} of {len(cases)}: {key} = {text}")
            try:
                has_rule = isinstance(model, ServerControl) and model.rule is not None
                run = api.run(model if has_rule else _answer(case, None), log, 0, alone=True)
                rows.append(table.Row(_setting(text), run._facts()))
            except (Unstable, OutOfReach, TooLong) as error:
                warn(str(error))
                rows.append(table.Row(_setting(text), None, _NO_ANSWER[type(error)]))
        document = table.document(key, rows)
        save(document, arguments, state)
    return show(document, arguments)


@contextmanager
def _saying_how_to_set(arguments: Namespace) -> Iterator[None]:
    """Add to an error that names a key for reading the log how the command takes that key."""
    try:
        yield
    except InputError as error:
        if arguments.log is None or not _NAMES_A_KEY.search(str(error)):
            raise
        raise InputError(f"{error} (a key for reading the log is given as --set log.KEY=VALUE)") from None


def _take_log_keys(arguments: Namespace) -> dict[str, Any]:
    """Remove each `--set log.KEY=VALUE` from the arguments, and give them as keywords for reading the log."""
    reading, others = Description("--log", {}), []
    for key, text in assignments(arguments):
        if key.startswith("log."):
            reading = reading.changed(key.removeprefix("log."), text)
        else:
            others.append(f"{key}={text}")
    for key in reading.table.keys() - _LOG_KEYS:
        raise InputError(f"--set log.{key}: is an unknown key; {nearest(key, _LOG_KEYS)}")
    arguments.set = others
    return reading.table


def _answer(description: Description, crew: str | None) -> Plan | Result:
    if description.is_forecast:
        forecast = description.forecast()
        with naming(description.name):
            if crew is not None:
                is_open = (forecast.arrivals > 0) | (forecast._least > 0)
                servers = whole("crew", crew, most=10**9) * is_open
                forecast = dataclasses.replace(forecast, servers=servers, schedule=None)
            return plan(forecast)
    model = description.model()
    with naming(description.name):
        api.check_model(model)
        size: Any = crew
        return functions.solve(model) if crew is None else functions.fixed_crew(model, size)
