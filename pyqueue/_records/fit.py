"""Makes a forecast of the average day or week in a log or a history."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._base.text import PathLike
from .._forecast.model.forecast import Forecast
from .._forecast.model.tabled import checked_options
from .._models import units
from .._models.units import Duration
from .._tables.periods import read_periods
from .._tables.table import Table, checked_conditions
from .._tables.timeline import DAY, clock_label, length_label
from .._tables.trimming import open_table
from . import estimates, log
from .estimates import FittedValue
from .profile import Arrivals, profile

# Lets the other keywords be checked where the records give no service time.
STAND_IN: dict[str, Any] = {"service_time": "1 s"}

_HOUR = 3600
_LONG_SERVICE = 1800  # seconds; from here the target to edit is in minutes
_CAVEAT = "This is an average of the past, not a forecasting method: it knows no trend, season or holiday."


class Fitted(NamedTuple):
    """The keywords of a `Forecast`, and sentences on where they came from."""

    keywords: dict[str, Any]
    notes: list[str]


class _Records(NamedTuple):
    """What a log and a history both give."""

    arrivals: Arrivals
    service_time: FittedValue
    patience: FittedValue
    notes: Sequence[str]


def fit(
    table: PathLike | Any,
    *,
    period: Duration,
    cycle: str = "day",
    columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
    where: Mapping[str, Any] | None = None,
    abandoned: Mapping[str, Any] | None = None,
    date_format: str | None = None,
) -> Forecast:
    """Make a forecast of the average day or week in a log or a history.

    This is an average of the past, and not a forecasting method. The report of the forecast's plan opens
    with what was used and what was left out.

    Parameters
    ----------
    table : path or DataFrame
        A CSV, TSV or Excel file with a row for each customer, or for each period.
    period : duration
        The length of the forecast's periods, which must divide a day. A bare number is in hours.
    cycle : {"day", "week"}, default: "day"
        What repeats. A week begins on Monday.
    columns : dict, optional
        The columns for ``start``, ``arrivals``, ``service_time`` and ``wait``, as in `Forecast`.
    where : dict, optional
        Keeps the rows in which each named column has this value.
    abandoned : dict, optional
        Marks the customers who gave up, in the same way. With their waits, it gives the patience.
    date_format : str, optional
        A `strptime` format for the starts, where they could be read in two ways.

    Returns
    -------
    Forecast
        The mean arrivals by period from midnight, in hours, with a service level to edit as its target.
        It has a service time, a patience and a forecast error where the records give them. Change or add
        any keyword with `dataclasses.replace`.

    Examples
    --------
    >>> import pathlib
    >>> import pyqueue as pq
    >>> _ = pathlib.Path("calls.csv").write_text('''start,duration
    ... 2026-03-02 09:12:30,4:00
    ... 2026-03-02 14:40:07,2:00
    ... 2026-03-03 10:05:51,3:00
    ... ''')
    >>> day = pq.fit("calls.csv", period="6 h")
    >>> day.arrivals.tolist(), day.service_time
    ([0.0, 1.0, 0.5, 0.0], 0.05)
    """
    keywords, notes = fitted(table, period, cycle, columns, where, abandoned, date_format)
    forecast = Forecast(**STAND_IN | keywords)
    supplied = {key: getattr(forecast, key) for key in ("arrivals", "service_time") if key in keywords}
    forecast = forecast._with(_origin={"supplied": supplied, "notes": tuple(notes)})
    return forecast if "service_time" in keywords else forecast._with(service_time=None)


def fitted(
    table: Any,
    period: Any,
    cycle: Any,
    columns: Any = None,
    where: Any = None,
    abandoned: Any = None,
    date_format: Any = None,
) -> Fitted:
    """What `fit` finds, before it is made a `Forecast`."""
    length, cycle = _checked_period(period), checks.choice("cycle", cycle, ("day", "week"))
    options = checked_options(columns, where, date_format, log.ROLES)
    marks = checked_conditions("abandoned", abandoned)
    opened = open_table(table, options["where"])
    is_history = log.is_history(opened, options["columns"])
    records = _history(opened, options, marks, length) if is_history else _log(opened, options, marks)
    knows_weekdays = records.arrivals.first_weekday is not None
    if cycle == "week" and not knows_weekdays:
        raise InputError(f"cycle: a week needs dates or weekdays, and the starts in {opened.name} have none")

    means = profile(records.arrivals, length, cycle)
    error = estimates.forecast_error(means.totals, means.weekdays)
    notes = [*records.notes, *means.notes]
    if cycle == "day" and knows_weekdays:
        notes += estimates.on_weekly_cycle(means.totals, means.weekdays, error.value or 0)
    keywords: dict[str, Any] = {
        "time_unit": "hour",
        "start": "Mon " * (cycle == "week") + clock_label(means.start),
        "period": length_label(length),
        "arrivals": means.means,
    }
    for key, (seconds, remarks) in ("service_time", records.service_time), ("patience", records.patience):
        keywords |= {} if seconds is None else {key: timedelta(seconds=seconds)}
        notes += remarks
    keywords |= {} if error.value is None else {"forecast_error": error.value}
    notes += error.notes
    if means.means[0] and means.means[-1]:
        keywords["cyclic"] = True
        notes.append(f"Customers arrive on both sides of midnight, so the {cycle} is cyclic.")
    is_long = (records.service_time.value or 0) >= _LONG_SERVICE
    keywords["targets"] = {"service_level": "80%", "within": "10 min" if is_long else "20 s"}
    return Fitted(keywords, [*notes, _CAVEAT])


def _checked_period(period: Any) -> float:
    """The periods' length in seconds."""
    seconds = round(units.mean_time("period", period, "hour") * _HOUR, 6)
    if seconds < 1 or seconds % 1 or DAY % seconds:
        raise InputError(
            f'period: must divide a day into whole seconds, as "30 min" does, but is {length_label(seconds)}'
        )
    return seconds


def _log(table: Table, options: Mapping[str, Any], abandoned: Mapping[str, Any]) -> _Records:
    read = log.customers(table, options, abandoned)
    arrivals = Arrivals(read.clock, np.ones(len(read.clock)), 0, read.first_date, read.first_weekday)
    return _Records(arrivals, estimates.service_of_customers(read), estimates.patience(read), read.reading)


def _history(
    table: Table, options: Mapping[str, Any], abandoned: Mapping[str, Any], length: float
) -> _Records:
    if abandoned or options["columns"].get("wait"):
        key = "abandoned" if abandoned else "columns.wait"
        raise InputError(f"{key}: needs a row for each customer, but {table.name} has one for each period")
    only_length = length if len(table.rows) == 1 else None
    rows = read_periods(table, options["columns"], options["where"], options["date_format"], only_length)
    if (timeline := rows.timeline) is None:
        raise InputError(
            f"columns.start: is needed, as no column is recognised as the start; {table.listing()}"
        )
    arrivals = Arrivals(
        timeline.clock, rows.arrivals, timeline.length, timeline.first_date, timeline.first_weekday
    )
    patience = FittedValue(None, ["No patience is fitted: that needs a row for each customer."])
    return _Records(arrivals, estimates.service_of_periods(rows), patience, rows.notes)
