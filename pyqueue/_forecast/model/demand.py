"""A forecast as plain numbers, and the runs of periods between its closures."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.frozen import Flags, Floats
from .class_keyword import CustomerClass
from .forecast import Forecast
from .targets import ForecastTargets

_DAY = 86_400
_MOST_SPREAD = 400  # periods with arrivals


class Demand(NamedTuple):
    """What the queue depends on, apart from the crews. The arrays have an entry for each period."""

    arrivals: Floats
    service_time: Floats
    gap: NDArray[np.int64]  # the number of periods that the table leaves out after this one
    day: NDArray[np.int64]  # the forecast's error is drawn afresh wherever this number changes
    period: float
    abandon_rate: float
    hand_over: bool
    cyclic: bool
    forecast_error: float
    targets: ForecastTargets
    classes: tuple[CustomerClass, ...]
    calendar: NDArray[np.int64]  # a row for each period: its day and week, counted in the whole forecast

    @classmethod
    def of(cls, forecast: Forecast) -> "Demand":
        """Read the numbers off a forecast."""
        slots, days = forecast._timeline.slots, _days(forecast)
        is_one_week = forecast._timeline.clock[-1] - forecast._timeline.clock[0] < 7 * _DAY
        return cls(
            forecast._expected,
            forecast._service_times,
            np.append(np.diff(slots) - 1, 0),
            days,
            forecast.period,
            0.0 if forecast.patience is None else 1 / forecast.patience,
            forecast.shift_end == "hand-over",
            forecast.cyclic,
            forecast.forecast_error,
            forecast.targets,
            forecast._classes,
            np.column_stack([days, days // 7 * (not is_one_week)]),
        )

    def arrivals_of(self, group: int | None) -> Floats:
        """The arrivals of a class, or all of them (None)."""
        return self.arrivals if group is None else self.arrivals * self.classes[group].share

    def within(self, group: int | None) -> float | None:
        """The time in the service level of a class, which by default is that of all arrivals (None)."""
        own = {} if group is None else self.classes[group].targets
        return own.get("within", self.targets.get("within"))

    def spans(self, over: str) -> NDArray[np.int64]:
        """Number each period's span from 0, for a value of `targets.over`."""
        count = len(self.arrivals)
        keys = {"period": np.arange(count), "day": self.calendar[:, 0], "week": self.calendar[:, 1]}
        return np.asarray(np.unique(keys.get(over, np.zeros(count)), return_inverse=True)[1], np.int64)

    def part(self, rows: slice | NDArray[np.integer]) -> "Demand":
        """These periods alone, starting empty and not repeated."""
        day = self.day[rows]
        if not isinstance(rows, slice):  # each lap of a cycle begins a new day
            day = np.append(0, (np.diff(day) != 0) | (np.diff(rows) < 0)).cumsum()
        return self._replace(
            arrivals=self.arrivals[rows],
            service_time=self.service_time[rows],
            gap=self.gap[rows],
            day=day,
            cyclic=False,
            classes=tuple(each._replace(share=each.share[rows]) for each in self.classes),
            calendar=self.calendar[rows],
        )


def for_need(demand: Demand) -> Demand:
    """The demand whose plan is the need that a given schedule is compared with.

    Spreading a day's service over very many periods takes far longer than evaluating the schedule. For such
    a forecast, each target is asked of every period instead.
    """
    if np.count_nonzero(demand.arrivals) <= _MOST_SPREAD:
        return demand

    def by_period(targets: ForecastTargets) -> ForecastTargets:
        return ForecastTargets({**targets.by_period, **targets.spanning})

    classes = tuple(each._replace(targets=by_period(each.targets)) for each in demand.classes)
    return demand._replace(targets=by_period(demand.targets), classes=classes)


def _days(forecast: Forecast) -> NDArray[np.int64]:
    """Number the calendar days. A stretch between gaps of at most 24 hours, such as a night, is one day."""
    timeline = forecast._timeline
    days = timeline.days.astype(np.int64)
    firsts = np.flatnonzero(np.append(True, timeline.gap_after[:-1]))
    for first, end in zip(firsts, [*firsts[1:], len(days)], strict=True):
        if round((end - first) * timeline.length, 3) <= _DAY:
            days[first:end] = days[first]
    return days


def openings(demand: Demand, servers: ArrayLike) -> list[NDArray[np.int64]]:
    """The runs of rows between closures. Each starts empty, unless it is a cycle that never closes.

    A backlog that no crew is there to clear waits through closed time, which is then part of the run.
    """
    closed, closes = _closures(demand, servers)
    rows = np.arange(len(closed))
    if demand.cyclic:
        if not closes.any():
            return [] if closed.all() else [rows]
        rows = np.roll(rows, -1 - int(np.flatnonzero(closes)[-1]))
    runs = np.split(rows, np.flatnonzero(closes[rows]) + 1)
    return [run[closed[run].argmin() :] for run in runs if not closed[run].all()]


def never_closes(demand: Demand, servers: ArrayLike) -> bool:
    """Whether the forecast is a cycle whose queue is handed on from lap to lap."""
    return demand.cyclic and not _closures(demand, servers)[1].any()


def _closures(demand: Demand, servers: ArrayLike) -> tuple[Flags, Flags]:
    """Which periods are closed, and after which the crew stays until the queue is empty."""
    staffed = np.asarray(servers) > 0
    closed = ~staffed & (demand.arrivals == 0)
    return closed, staffed & ((demand.gap > 0) | np.append(closed[1:], closed[0] or not demand.cyclic))
