"""The time axis of a plan's picture: a step for each period, or for each day of a long forecast."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.frozen import Floats
from ..._tables.timeline import DAY, clock_label
from ..model.forecast import Forecast
from . import measures

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DAYS = 15  # a longer forecast is drawn by day
_MOST_TICKS = 12
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)


class TimeAxis:
    """Places steps on an axis of seconds since the midnight that began the first day."""

    def __init__(self, forecast: Forecast) -> None:
        self._timeline = timeline = forecast._timeline
        self.by_day = bool(timeline.days[-1] - timeline.days[0] >= _MOST_DAYS and timeline.length < DAY)
        if self.by_day:
            self.firsts = measures.first_of_each_day(forecast)
            starts, length = timeline.days[self.firsts] * float(DAY), float(DAY)
        else:
            self.firsts = np.arange(len(timeline))
            starts, length = timeline.clock, timeline.length
        self.middles = starts + length / 2
        self._edges = np.column_stack([starts, starts + length]).ravel()
        self._gaps = 2 * (np.flatnonzero(np.diff(starts) > 1.5 * length) + 1)

    def totals(self, values: ArrayLike) -> Floats:
        """The sum over the periods of each step."""
        return np.add.reduceat(np.asarray(values, np.float64), self.firsts)

    def draw(
        self, axes: "Axes", values: Floats, below: Floats | None = None, fill: bool = False, **style: Any
    ) -> None:
        """Draw a value for each step, as a line or filled down to `below`. Gaps are left blank."""

        def broken(points: Floats) -> Floats:
            return np.insert(points, self._gaps, np.nan)

        across, up = broken(self._edges), broken(values.repeat(2))
        if fill:
            axes.fill_between(across, 0 if below is None else broken(below.repeat(2)), up, **style)
        else:
            axes.plot(across, up, **style)

    def mark(self, axes: "Axes") -> None:
        """Put ticks at round clock times, or at midnights if there are many days."""
        first, last = self._edges[0], self._edges[-1]
        least = (last - first) / _MOST_TICKS
        step = next((60 * minutes for minutes in _TICK_MINUTES if 60 * minutes >= least), None)
        step = step or DAY * int(np.ceil(1.6 * least / DAY - 0.5) or 1)  # a date is wider than a time
        ticks = step * np.arange(np.ceil(first / step), np.floor(last / step) + 1)
        labels = []
        for tick in ticks.tolist():
            day = self._timeline.day_label(int(tick // DAY))
            if step >= DAY:
                labels.append(day)
            else:
                names_day = last - first > DAY and tick < last and (tick % DAY == 0 or tick == ticks[0])
                labels.append(clock_label(tick) + f"\n{day}" * bool(names_day))
        axes.set_xticks(ticks, labels)
        axes.set_xlim(first, last)
