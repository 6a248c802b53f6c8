"""The crews that a search may choose in each period, and the people that they take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.errors import InputError
from ..._tables.timeline import Counts
from ..model import class_keyword
from ..model.forecast import Forecast
from ..model.supply import Supply


class Limits(NamedTuple):
    """`min_servers`, `max_servers` and the servers for each person, by period.

    With `concurrency`, whole people give only some numbers of servers. `most` is always one of those.
    """

    least: Counts
    most: Counts
    supply: Supply

    @classmethod
    def of(cls, forecast: Forecast) -> "Limits":
        """Read the limits off a forecast."""
        supply = forecast._supply
        cap = forecast._most
        if forecast.classes:  # a larger `min_servers` is refused by the evaluation, with its reason
            cap = np.minimum(cap, np.maximum(class_keyword.MAX_SERVERS, 2 * forecast._least))
        most = supply.serving(supply.people_for(cap + 1) - 1).astype(np.int64)
        fewest = np.maximum(forecast._least, forecast.arrivals > 0)
        for period in np.flatnonzero((most < fewest) & (fewest <= forecast._most)):
            raise InputError(
                f"max_servers: at this concurrency no number of people gives from {fewest[period]:,} to "
                f"{forecast._most[period]:,} servers, at {forecast._timeline.labels()[period]}"
            )
        return cls(forecast._least, most, supply)

    def part(self, rows: slice | NDArray[np.integer]) -> "Limits":
        """These periods alone."""
        return Limits(self.least[rows], self.most[rows], self.supply.part(rows))

    def rounded_up(self, servers: ArrayLike) -> Counts:
        """The crews of the fewest people who give these servers, but no more than the `most`."""
        return np.minimum(self.supply.serving(self.supply.people_for(servers)), self.most)

    def moved(self, servers: Counts, steps: Counts) -> Counts:
        """The crews this many steps from `servers`. A step is one server or one person, whichever is more."""
        by_people = self.supply.serving(np.maximum(self.supply.people_for(servers) + steps, 0))
        is_several = self.supply.numerator > self.supply.denominator
        return np.clip(np.where(is_several, by_people, servers + steps), 0, self.most)
