"""`pyqueue plan`."""

import os
import sys
from argparse import Namespace

from .._base.errors import InputError, naming
from .._forecast import api
from .._forecast.model.forecast import Forecast
from .._forecast.report import export
from .._report.export import write_json, write_records
from .arguments import described
from .terminal import progress


def plan(arguments: Namespace) -> int:
    with progress("reading") as state:
        description = described(arguments)
        forecast = description.forecast()
        if arguments.schedule is not None:
            _check_schedule(arguments.schedule, forecast)
        state.start("planning")
        with naming(description.name):
            answer = api.plan(forecast)
            state.start("comparing with Erlang's formula")
            facts = answer._facts(whole=arguments.format != "csv")
        if arguments.schedule is not None:
            export.save_schedule(facts, arguments.schedule)
        if arguments.plot is not None:
            state.start("drawing")
            answer.plot(arguments.plot)
    if arguments.format == "json":
        write_json(export.plan_data(facts), sys.stdout)
    elif arguments.format == "csv":
        write_records(export.periods(facts), sys.stdout)
    else:
        print(answer)
    return 0


def _check_schedule(path: str, forecast: Forecast) -> None:
    """Refuse, before any long work, a schedule that could not be made or saved."""
    if not forecast.shifts:
        raise InputError("--schedule: the forecast has no shifts; --format csv gives the crew of each period")
    if forecast.servers is not None:
        raise InputError("--schedule: no shifts are chosen when servers is given")
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise InputError(f"{path}: cannot be written: there is no such folder")
