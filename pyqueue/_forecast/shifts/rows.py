"""A schedule as the rows that `Plan.shifts` holds, and the way back from them to periods."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..._tables.timeline import Counts
from ..model.forecast import Forecast
from .candidates import Candidate, in_periods


def rows_of(forecast: Forecast, chosen: Iterable[tuple[Candidate, int]]) -> tuple[dict[str, Any], ...]:
    """A row for each candidate and its people, in order of start. Times are the labels of periods."""
    labels = forecast._timeline.labels()
    return tuple(
        {
            "name": forecast.shifts[each.shift]["name"],
            "start": labels[each.start],
            "breaks": tuple(labels[period] for period in each.breaks),
            "people": people,
        }
        for each, people in sorted(chosen, key=lambda pair: pair[0].start)
    )


def periods_worked(forecast: Forecast, rows: Iterable[dict[str, Any]]) -> Iterator[Counts]:
    """The periods in which each row's people are on duty, in order of time."""
    period_of = {label: period for period, label in enumerate(forecast._timeline.labels())}
    shifts, count = {shift["name"]: shift for shift in forecast.shifts}, len(period_of)
    for row in rows:
        shift, start = shifts[row["name"]], period_of[row["start"]]
        working = np.ones(in_periods(forecast, shift["length"]), bool)
        for label, each in zip(row["breaks"], shift["breaks"], strict=True):
            begin = (period_of[label] - start) % count
            working[begin : begin + in_periods(forecast, each["length"])] = False
        yield (start + np.flatnonzero(working)) % count
