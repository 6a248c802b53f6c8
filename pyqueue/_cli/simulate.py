"""`pyqueue simulate`."""

import dataclasses
from argparse import Namespace
from typing import Any

from .._api import functions
from .._api.result import Result
from .._base.checks import nearest, whole
from .._base.errors import InputError, naming
from .._files.description import Description
from .._forecast.api import plan
from .._forecast.result import Plan
from .._simulation import api
from .arguments import assignments, described, save, show
from .terminal import progress

_LOG_KEYS = ("columns", "where", "abandoned", "date_format")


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
        try:
            run = api.simulate(answer, **options, **reading)
        except InputError as error:
            if arguments.log is not None and any(key in str(error) for key in _LOG_KEYS):
                raise InputError(
                    f"{error} (a key for reading the log is given as --set log.KEY=VALUE)"
                ) from None
            raise
        document = run._document()
        save(document, arguments, state)
    return show(document, arguments)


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
                is_open = (forecast.arrivals > 0) | (forecast.min_servers > 0)
                forecast = dataclasses.replace(forecast, servers=whole("crew", crew, most=10**9) * is_open)
            return plan(forecast)
    model = description.model()
    with naming(description.name):
        api.check_model(model)
        size: Any = crew
        return functions.solve(model) if crew is None else functions.fixed_crew(model, size)
