"""Makes a forecast from a log or a history: of given dates, or of the average day or week."""

from __future__ import annotations

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._base.frozen import Floats
from .._base.text import PathLike
from .._forecast.model.forecast import Forecast
from .._models import units
from .._models.units import Duration
from .._tables.clock import HOUR
from .._tables.timeline import DAY, clock_label, length_label
from . import dated, estimates, profile
from .classes import fitted_classes
from .opening import checked_holidays, moment
from .profile import Days
from .records import read_records
from .service import service_times

# Lets the other keywords be checked where the records give no service time.
STAND_IN: dict[str, Any] = {"service_time": "1 s"}

MAX_DAYS = 366

_LONG_SERVICE = 1800  # seconds; from here the target to edit is in minutes
_CAVEAT = (
    "This is an average of the past, not a forecasting method: it knows no trend, season or holiday. "
    "Give start for a forecast of given dates."
)


class Fitted(NamedTuple):
    """The keywords of a `Forecast`, and sentences on where they came from."""

    keywords: dict[str, Any]
    notes: list[str]


def fit(
    table: PathLike | Any,
    *,
    period: Duration,
    cycle: str = "day",
    columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
    where: Mapping[str, Any] | None = None,
    abandoned: Mapping[str, Any] | None = None,
    date_format: str | None = None,
    skip_bad_rows: bool = False,
    open: str | Sequence[str] | None = None,
    holidays: Collection[dt.date | str] | None = None,
    start: str | dt.date | None = None,
    days: int | None = None,
) -> Forecast:
    """Make a forecast from a log or a history.

    With `start` it is a forecast of those dates, and without it the average day or week. The report of the
    forecast's plan opens with what was used and what was left out.

    Parameters
    ----------
    table : path or DataFrame
        A CSV, TSV or Excel file with a row for each customer, or for each period.
    period : duration
        The length of the forecast's periods, which must divide a day. A bare number is in hours.
    cycle : {"day", "week"}, default: "day"
        What repeats in an average. A week begins on Monday.
    columns : dict, optional
        The columns for ``start``, ``arrivals`` and ``service_time``, as in `Forecast`. A log may also have
        ``wait``, ``class``, and the times ``service_start`` and ``end``.
    where : dict, optional
        Keeps the rows in which each named column has this value, or one of a list.
    abandoned : dict, optional
        Marks the customers who gave up, in the same way. With their waits, it gives the patience.
    date_format : str, optional
        A `strptime` format for the starts, where they could be read in two ways.
    skip_bad_rows : bool, default: False
        Whether rows that cannot be read are left out and counted. Otherwise they are an error.
    open : str or list of str, optional
        When arrivals could come, as in "always" or "Mon-Fri 08:00-18:00". By default the rows show it.
    holidays : collection of dates, optional
        The dates, past or coming, on which the place is closed.
    start : str or date, optional
        The first date to forecast. Records from then on are not used. If it has a clock time, that day's
        earlier periods hold their actual counts, which correct the rest.
    days : int, default: 7
        The number of days to forecast from `start`.

    Returns
    -------
    Forecast
        The expected arrivals by period from midnight, in hours, with a service level to edit as its target.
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
    reading: dict[str, Any] = {
        "columns": columns,
        "where": where,
        "abandoned": abandoned,
        "date_format": date_format,
    }
    reading |= {"skip_bad_rows": skip_bad_rows, "open": open}
    keywords, notes = fitted(table, period, cycle, start, days, holidays, **reading)
    forecast = Forecast(**STAND_IN | keywords)
    supplied = {key: getattr(forecast, key) for key in ("arrivals", "service_time") if key in keywords}
    forecast = forecast._with(_origin={"supplied": supplied, "notes": tuple(notes)})
    return forecast if "service_time" in keywords else forecast._with(service_time=None)


def fitted(
    table: Any,
    period: Any,
    cycle: Any,
    start: Any = None,
    days: Any = None,
    holidays: Any = None,
    **reading: Any,
) -> Fitted:
    """What `fit` finds, before it is made a `Forecast`. `reading` holds its other keywords."""
    length, cycle = _checked_period(period), checks.choice("cycle", cycle, ("day", "week"))
    if start is None and days is not None:
        raise InputError('days: needs start, the first date to forecast, such as "2026-03-09"')
    until = None if start is None else _checked_start(start, length)
    number = 7 if days is None else checks.whole("days", days, least=1, most=MAX_DAYS)
    closed, by_week = checked_holidays(holidays), until is not None or cycle == "week"
    records = read_records(
        table, holidays=closed, until=until, period=length, pools_weekdays=not by_week, **reading
    )
    calendar, tabulated = records.coverage, profile.tabulate(records, length)
    if until is None:
        if by_week and calendar.first_weekday is None:
            raise InputError(
                f"cycle: a week needs dates or weekdays, and the starts in {records.name} have none"
            )
        arrivals, error, notes = _average(tabulated, cycle)
        first_day, first_weekday = "Mon " * by_week, 0
    else:
        cut = (until - dt.datetime.fromisoformat(str(calendar.first_date))).total_seconds()
        arrivals, error, notes = dated.forecast(tabulated, cut, number, closed)
        first_day, first_weekday = f"{until.date()} ", until.weekday()
    keywords: dict[str, Any] = {
        "time_unit": "hour",
        "start": first_day + clock_label(tabulated.phase),
        "period": length_label(length),
        "arrivals": arrivals,
    }
    clock = tabulated.phase + length * np.arange(len(arrivals))
    service = service_times(records, length, tabulated.phase, by_week)
    seconds = service.at(clock, (calendar.day_of(clock) + first_weekday) % 7)
    patience, (classes, on_classes) = estimates.patience(records.entries), fitted_classes(records)
    for key, value in ("service_time", seconds), ("patience", patience.value):
        keywords |= {} if value is None else {key: _durations(value)}
    keywords |= {} if error is None else {"forecast_error": error}
    notes = [*records.notes, *notes[:-1], *service.notes, *patience.notes, *on_classes, notes[-1]]
    if until is None and arrivals[0] and arrivals[-1]:
        keywords["cyclic"] = True
        notes.insert(-1, f"Customers arrive on both sides of midnight, so the {cycle} is cyclic.")
    within, unit = (10, "min") if (service.mean or 0) >= _LONG_SERVICE else (20, "s")
    examples = [
        {"service_level": "80%", "within": f"{within * rank} {unit}"}
        for rank in range(1, 1 + max(len(classes), 1))
    ]
    if not classes:
        return Fitted(keywords | {"targets": examples[0]}, notes)
    classes = [each | {"targets": example} for each, example in zip(classes, examples, strict=True)]
    return Fitted(keywords | {"classes": classes}, notes)


def _average(days: Days, cycle: str) -> tuple[Floats, float | None, list[str]]:
    """The mean arrivals, the forecast error, and sentences on both, of which the last is a caveat."""
    means = profile.average(days, cycle)
    error, notes = estimates.forecast_error(means.totals, means.weekdays), means.notes
    if cycle == "day" and days.coverage.first_weekday is not None:
        notes += estimates.on_weekly_cycle(means.totals, means.weekdays, error.value or 0)
    return means.means, error.value, [*notes, *error.notes, _CAVEAT]


def _durations(seconds: float | Floats) -> dt.timedelta | list[dt.timedelta]:
    if isinstance(seconds, np.ndarray):
        return [dt.timedelta(seconds=each) for each in seconds.tolist()]
    return dt.timedelta(seconds=seconds)


def _checked_start(start: Any, length: float) -> dt.datetime:
    """The keyword `start`, put back to the start of its period."""
    given = moment("start", start)
    if not 1900 <= given.year < 2200:
        raise InputError(f"start: must be in the years 1900 to 2199, not {given.year}")
    midnight = dt.datetime.combine(given.date(), dt.time())
    return given - (given - midnight) % dt.timedelta(seconds=length)


def _checked_period(period: Any) -> float:
    """The periods' length in seconds."""
    seconds = round(units.mean_time("period", period, "hour") * HOUR, 6)
    if seconds < 1 or seconds % 1 or DAY % seconds:
        raise InputError(
            f'period: must divide a day into whole seconds, as "30 min" does, but is {length_label(seconds)}'
        )
    return seconds
