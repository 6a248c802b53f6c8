"""A schedule as the rows that `Plan.shifts` holds."""

from collections.abc import Iterable
from typing import Any

from ..model.forecast import Forecast
from .candidates import Candidate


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
