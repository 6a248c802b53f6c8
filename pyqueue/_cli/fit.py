"""The command `fit`, which prints or saves a forecast's model file."""

import re
import sys
from argparse import Namespace

from .._base import destination
from .._base.errors import InputError, warn
from .._base.text import name_of
from .._files import toml
from .._files.description import Description
from .._records import model_file
from .._records.fit import STAND_IN, fitted
from .arguments import assignments
from .terminal import progress

_FITTING_KEYS = (
    *("columns", "where", "abandoned", "date_format", "skip_bad_rows"),
    *("open", "holidays", "start", "days"),
)
_FITTED_KEYS = ("table", "arrivals", "period", "cycle", "time_unit", "model")


def fit(arguments: Namespace) -> int:
    """A `--set` is either a keyword of `pq.fit`, or goes into the file in place of what was fitted."""
    name, changes = name_of(arguments.table), assignments(arguments)
    for key in {_first_part(key) for key, _ in changes} & set(_FITTED_KEYS):
        raise InputError(f"--set {key}: follows from TABLE, --period and --cycle, and cannot be set")
    if arguments.output is not None:
        if not arguments.output.lower().endswith(".toml"):
            raise InputError(f"{arguments.output}: a model file's name must end in .toml")
        destination.check(arguments.output)
    fitting = [change for change in changes if _first_part(change[0]) in _FITTING_KEYS]
    changes = [change for change in changes if change not in fitting]
    with progress("fitting"):
        given = _changed(Description(name, {}), fitting).table
        keywords, notes = fitted(arguments.table, arguments.period, arguments.cycle, **given)
    changed = _changed(Description(name, model_file.plain(keywords)), changes)
    table = changed.table
    forecast = Description(name, STAND_IN | table, changed.suspects).forecast()
    if own := dict.fromkeys(_first_part(key) for key, _ in changes):
        notes.append(f"Given with --set, and not fitted: {', '.join(own)}.")
    if "service_time" not in table:
        warn(f"{name} gives no service times; add service_time to the file, or --set service_time=4min")
    text = model_file.text(table, notes, forecast._timeline)
    if arguments.output is None:
        sys.stdout.write(text)
        return 0
    destination.write_text(arguments.output, text)
    print(*model_file.wrapped(notes, ""), f"Saved as {arguments.output}.", sep="\n")
    return 0


def _first_part(key: str) -> str:
    return toml.spelling(re.split(r"[.\[]", key)[0])


def _changed(description: Description, changes: list[tuple[str, str]]) -> Description:
    for key, text in changes:
        description = description.changed(key, text)
    return description
