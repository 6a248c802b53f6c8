"""All that a plan's report is made from. Nothing here solves anything."""

from typing import Any, NamedTuple

from ..._base.frozen import Integers
from ..._report.figures import Wording
from ..model.forecast import Forecast
from ..transient.figures import Figures


class Staffing(NamedTuple):
    """Crews by period, their pay, and what they deliver."""

    servers: Integers
    scheduled: Integers
    cost: float
    figures: Figures


class Unranked(NamedTuple):
    """A forecast with classes, served in order of arrival and held to the targets of its strictest class."""

    name: str  # of that class
    forecast: Forecast
    same_crews: Figures
    plan: Staffing | None = None  # if the crews were chosen
    notes: tuple[str, ...] = ()  # why that plan misses its targets, if it does


class PlanFacts(NamedTuple):
    """A plan, and what it is compared with."""

    forecast: Forecast
    own: Staffing
    erlang: Staffing | None = None  # from Erlang's formula in each period; None if it was not asked for
    quiet: Figures | None = None  # with `forecast_error`, on the day at the 10th percentile
    busy: Figures | None = None  # and at the 90th
    shifts: tuple[dict[str, Any], ...] = ()
    lower_bound: float | None = None
    need: Integers | None = None  # with shifts or a schedule, the servers of the plan without them
    notes: tuple[str, ...] = ()  # what the search for a schedule has to say
    roster: tuple[dict[str, Any], ...] = ()
    unranked: Unranked | None = None  # with classes, in the place of `erlang`

    @property
    def wording(self) -> Wording:
        return Wording(self.forecast.targets, self.forecast.time_unit)
