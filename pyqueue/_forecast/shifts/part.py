"""One independent part of a forecast: its covering problem, and the exact check of a schedule for it."""

import numpy as np

from ..._base import progress
from ..._base.frozen import Flags
from ..._tables.timeline import Counts
from ..model.demand import Demand, people_for, serving
from ..model.forecast import Forecast
from ..staffing.crews import is_nearly_overloaded, smallest_crews
from ..transient.evaluation import evaluate
from .candidates import candidates
from .covering import Covering
from .days import OpenHours


class Part:
    """Openings whose schedule is chosen together. Arrays have an entry for each of `periods`, in people."""

    def __init__(self, forecast: Forecast, whole: Demand, openings: list[OpenHours], name: str = "") -> None:
        self.forecast, self._name = forecast, name
        self.periods = np.concatenate([each.periods for each in openings])
        self.candidates = candidates(forecast, openings)
        self.covering = Covering(forecast, self.periods, self.candidates)
        closes_after = np.zeros(len(self.periods), np.int64)
        if not openings[0].never_closes:
            closes_after[np.cumsum([len(each.periods) for each in openings]) - 1] = 1
        self.demand = whole.part(self.periods)._replace(gap=closes_after, cyclic=openings[0].never_closes)

    def report(self, step: str) -> None:
        """Show progress, after the part's name."""
        progress.report(self._name + step)

    def people_for(self, servers: Counts) -> Counts:
        """The fewest people who give these servers."""
        return people_for(servers, self.forecast.shrinkage)

    def missed(self, on_duty: Counts) -> Flags:
        """The periods that miss a target, or have fewer than `min_servers`.

        As in a plan without shifts, a cycle that is too near overload to settle counts as missing throughout.
        """
        servers = serving(on_duty, self.forecast.shrinkage)
        if self.demand.cyclic and is_nearly_overloaded(self.demand, servers):
            return np.ones(len(servers), bool)
        return ~evaluate(self.demand, servers).meets_targets | (servers < self.forecast.min_servers)

    def needed_after(self, on_duty: Counts) -> Counts:
        """The people that each period needs if the earlier ones have `on_duty`, or their need if more."""
        forecast = self.forecast
        servers = serving(on_duty, forecast.shrinkage)
        crews = smallest_crews(self.demand, forecast.min_servers, forecast.max_servers, servers)
        return people_for(crews, forecast.shrinkage)

    def has_room(self, on_duty: Counts) -> Flags:
        """The periods that some shift covers, and that are below `max_servers`."""
        is_covered = np.array([len(columns) > 0 for columns in self.covering.columns])
        most = self.forecast.max_servers
        return is_covered if most is None else is_covered & (serving(on_duty, self.forecast.shrinkage) < most)
