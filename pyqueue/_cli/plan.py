"""`pyqueue plan`, and `pyqueue sweep` on a forecast."""

import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .._base import destination
from .._base.errors import InputError, naming, warn
from .._files.description import Description
from .._forecast import api
from .._forecast.model.forecast import Forecast
from .._forecast.report import export
from .._forecast.report.sweep import Case
from .._forecast.report.sweep import document as sweep_document
from .._solver.solution import OutOfReach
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


def sweep(arguments: Namespace, cases: Sequence[Description], settings: Sequence[object]) -> int:
    """Plan each case, or evaluate its given crews or schedule."""
    key, planned = arguments.key, []
    with progress("checking") as state:
        forecasts = [case.forecast() for case in cases]  # a bad last value should not cost the others' time
        for number, (case, forecast, setting) in enumerate(zip(cases, forecasts, settings, strict=True), 1):
            state.start(f"{number} of {len(cases)}: {key} = {setting}")
            try:
                with naming(case.name), _warnings_naming(f"with {key}={setting}"):
                    planned.append(Case(setting, api.plan(forecast)._facts(whole=False)))
            except OutOfReach as error:
                warn(str(error))
                planned.append(Case(setting, None))
        document = sweep_document(key, planned)
        save(document, arguments, state)
    return show(document, arguments)


@contextmanager
def _warnings_naming(case: str) -> Iterator[None]:
    """Say which of a sweep's values each warning is about."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for each in caught:
        warnings.warn(f"{case}: {each.message}", each.category, stacklevel=1)


def _check_schedule(path: str, forecast: Forecast) -> None:
    """Refuse, before any long work, a schedule that could not be made or saved."""
    if not forecast.shifts:
        raise InputError("--schedule: the forecast has no shifts; --format csv gives the crew of each period")
    if forecast.servers is not None:
        raise InputError("--schedule: no shifts are chosen when servers is given")
    if forecast._placed is not None and not forecast._placed.shifts:
        raise InputError("--schedule: the given schedule has the people in each period, but no shifts")
    destination.check(path)
