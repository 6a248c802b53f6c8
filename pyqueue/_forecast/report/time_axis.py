"""The time axis of a plan's picture: a step for each open period, or for each day of a long forecast."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.frozen import Flags, Floats
from ..._tables.timeline import DAY, clock_label
from ..model.forecast import Forecast
from . import measures

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DAYS = 15  # a longer forecast is drawn by day
_MOST_TIMES, _MOST_DATES = 17, 8  # the labels that fit along the axis
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720)
_WIDEST_CLOSURE = 0.015  # as a share of the open time


class TimeAxis:
    """Places steps on an axis of seconds, on which each closure takes only a sliver."""

    def __init__(self, forecast: Forecast, closed: Flags) -> None:
        self._forecast, timeline = forecast, forecast._timeline
        self.by_day = bool(timeline.days[-1] - timeline.days[0] >= _MOST_DAYS and timeline.length < DAY)
        self.firsts = measures.first_of_each_day(forecast) if self.by_day else np.arange(len(timeline))
        clock = timeline.days[self.firsts] * float(DAY) if self.by_day else timeline.clock
        self._length = float(DAY) if self.by_day else timeline.length
        self._shown = ~np.logical_and.reduceat(closed, self.firsts) | closed.all()
        self._clock = clock[self._shown]
        closures = np.diff(self._clock) - self._length
        widths = np.clip(closures, 0, _WIDEST_CLOSURE * self._length * len(self._clock))
        self._starts = self._clock[0] + np.append(0, np.cumsum(self._length + widths))
        self._gaps = 2 * (np.flatnonzero(closures > self._length / 2) + 1)

    def totals(self, values: ArrayLike) -> Floats:
        """The sum over the periods of each step."""
        return np.add.reduceat(np.asarray(values, np.float64), self.firsts)

    def draw(
        self, axes: "Axes", values: Floats, below: Floats | None = None, fill: bool = False, **style: Any
    ) -> None:
        """Draw a value for each step, as a line or filled down to `below`. Closures are left blank."""

        def doubled(points: Floats) -> Floats:
            return np.insert(points[self._shown].repeat(2), self._gaps, np.nan)

        edges = np.column_stack([self._starts, self._starts + self._length]).ravel()
        across = np.insert(edges, self._gaps, np.nan)
        if fill:
            floor = 0 if below is None else doubled(below)
            axes.fill_between(across, floor, doubled(values), linewidth=0, **style)
        else:
            axes.plot(across, doubled(values), **style)

    def cross(self, axes: "Axes", values: Floats, chosen: Flags, **style: Any) -> None:
        """Put a cross at the value of each chosen step."""
        rows = chosen[self._shown]
        axes.plot(self._starts[rows] + self._length / 2, values[self._shown][rows], "x", **style)

    def mark(self, axes: "Axes") -> None:
        """Put ticks at round clock times, with each day's name below; or, for long steps, at some days."""
        axes.set_xlim(self._starts[0], self._starts[-1] + self._length)
        days = (self._clock // DAY).astype(int)
        if self._length >= DAY:
            rows = np.arange(len(days))[:: -(-len(days) // _MOST_DATES)]
            names = [measures.day_name(self._forecast, day, True).replace(" ", "\n", 1) for day in days[rows]]
            axes.set_xticks(self._starts[rows] + self._length / 2, names)
            return
        least = (self._starts[-1] + self._length - self._starts[0]) / _MOST_TIMES
        step = next((60 * minutes for minutes in _TICK_MINUTES if 60 * minutes >= least), DAY)
        ticks = [
            (start + tick - clock, clock_label(tick))
            for start, clock in zip(self._starts.tolist(), self._clock.tolist(), strict=True)
            for tick in step * np.arange(np.ceil(clock / step), np.ceil((clock + self._length) / step))
        ]
        apart = [tick for i, tick in enumerate(ticks) if not i or tick[0] - ticks[i - 1][0] > 0.75 * least]
        axes.set_xticks([place for place, _ in apart], [label for _, label in apart], fontsize=9)
        if self._forecast._timeline.first_weekday is not None or self._clock[-1] - self._clock[0] >= DAY:
            numbers = np.unique(days)
            middles = [self._starts[days == day].mean() + self._length / 2 for day in numbers]
            names = [measures.day_name(self._forecast, day) for day in numbers]
            axes.xaxis.remove_overlapping_locs = False
            axes.set_xticks(middles, names, minor=True, fontsize=10 if len(names) < 9 else 7)
            axes.tick_params("x", which="minor", pad=22)
