"""The command `fit`, which prints a forecast's model file."""

import sys
from argparse import Namespace

from .._base.errors import InputError, warn
from .._base.text import name_of
from .._files.description import Description
from .._records import model_file
from .._records.fit import STAND_IN, fitted
from .arguments import assignments
from .terminal import progress

_READING_KEYS = ("columns", "where", "abandoned", "date_format")
_FITTED_KEYS = ("table", "arrivals", "period", "start", "cycle", "time_unit", "model")


def fit(arguments: Namespace) -> int:
    """A `--set` either says how to read the table, or goes into the file in place of what was fitted."""
    name, changes = name_of(arguments.table), assignments(arguments)
    given = _changed(Description(name, {}), changes).table
    for key in given.keys() & set(_FITTED_KEYS):
        raise InputError(f"--set {key}: follows from TABLE, --period and --cycle, and cannot be set")
    with progress("fitting"):
        reading = {key: given[key] for key in _READING_KEYS if key in given}
        keywords, notes = fitted(arguments.table, arguments.period, arguments.cycle, **reading)
    changed = _changed(Description(name, model_file.plain(keywords)), changes)
    table = {key: value for key, value in changed.table.items() if key not in reading}
    forecast = Description(name, STAND_IN | table, changed.suspects).forecast()
    if own := [key for key in given if key not in reading]:
        notes.append(f"Given with --set, and not fitted: {', '.join(own)}.")
    if "service_time" not in table:
        warn(f"{name} gives no service times; add service_time to the file, or --set service_time=4min")
    sys.stdout.write(model_file.text(table, notes, forecast._timeline))
    return 0


def _changed(description: Description, changes: list[tuple[str, str]]) -> Description:
    for key, text in changes:
        description = description.changed(key, text)
    return description
