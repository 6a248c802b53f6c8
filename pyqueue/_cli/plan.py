"""`pyqueue plan`."""

from argparse import Namespace

from .._base import destination
from .._base.errors import InputError, naming
from .._forecast import api
from .._forecast.model.forecast import Forecast
from .._forecast.report import export
from .arguments import described, needs_comparisons, save, show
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
            document = answer._document(needs_comparisons(arguments))
        if arguments.schedule is not None:
            export.save_schedule(answer._facts(whole=False), arguments.schedule)
        save(document, arguments, state)
    return show(document, arguments)


def _check_schedule(path: str, forecast: Forecast) -> None:
    """Refuse, before any long work, a schedule that could not be made or saved."""
    if not forecast.shifts:
        raise InputError("--schedule: the forecast has no shifts; --format csv gives the crew of each period")
    if forecast.servers is not None:
        raise InputError("--schedule: no shifts are chosen when servers is given")
    destination.check(path)
