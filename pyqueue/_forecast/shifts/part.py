"""A part of a forecast that can be scheduled by itself, which is usually one working day.

The search for shifts counts people, but the queue sees servers, who are fewer if there is shrinkage. `Part`
converts between the two, and so answers the search's questions about a trial schedule: which periods miss a
target, how many people each period needs, and where more people could be put.
"""

import numpy as np

from ..._base import progress
from ..._base.frozen import Flags
from ..._tables.timeline import Counts
from ..model.demand import Demand, people_for, serving
from ..model.forecast import Forecast
from ..staffing.crews import is_nearly_overloaded, smallest_crews
from ..transient import evaluate
from .candidates import candidates
from .covering import Covering
from .days import OpenHours


class Part:
    """The open periods of one part, with their demand, their candidate shifts and their covering problem.

    `periods` holds the periods' numbers in the forecast. Every array that a method takes or returns has one
    entry for each of them. `on_duty` is always the number of people whom a trial schedule has at work.
    """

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
        """Show the step that the search has reached, with the name of the part, such as "day 2 of 5"."""
        progress.report(self._name + step)

    def people_for(self, servers: Counts) -> Counts:
        """The fewest people who give these servers."""
        return people_for(servers, self.forecast.shrinkage)

    def missed(self, on_duty: Counts) -> Flags:
        """Evaluate a schedule exactly, and flag each period that misses a target or `min_servers`.

        A cycle that is nearly overloaded would take too long to reach its steady state. It is not evaluated,
        and all of its periods are flagged.
        """
        servers = serving(on_duty, self.forecast.shrinkage)
        if self.demand.cyclic and is_nearly_overloaded(self.demand, servers):
            return np.ones(len(servers), bool)
        is_short: Flags = servers < self.forecast._least[self.periods]
        return ~evaluate(self.demand, servers).meets_targets | is_short

    def needed_after(self, on_duty: Counts) -> Counts:
        """The fewest people with whom each period meets the targets, given the queue that it inherits.

        The periods are taken in order. Each hands on the queue that the schedule would leave, so a surplus
        lowers the next period's need. A period that the schedule leaves short is first raised to its own
        need, so that its backlog does not inflate the needs of later periods.
        """
        forecast = self.forecast
        servers = serving(on_duty, forecast.shrinkage)
        crews = smallest_crews(self.demand, forecast.min_servers, forecast.max_servers, servers)
        return people_for(crews, forecast.shrinkage)

    def has_room(self, on_duty: Counts) -> Flags:
        """Flag each period that could take another person: a shift covers it, and it is not at its cap."""
        is_covered = np.array([len(columns) > 0 for columns in self.covering.columns])
        most = self.forecast.max_servers
        return is_covered if most is None else is_covered & (serving(on_duty, self.forecast.shrinkage) < most)
