"""Lower bounds on the cost of any policy, from the servers at one station alone.

Count the customers up to that station. They arrive whenever they are fewer than the first station's capacity,
and leave no faster than its servers work. So they outnumber those of a single queue with that capacity and
those servers. Besides, whoever that station cannot pass on must be turned away.
"""

import numpy as np

from .elimination import Factors, plan
from .line import Line


class Bottleneck:
    def __init__(self, line: Line, station: int) -> None:
        self.floor, capacity = float(line.holding.min()), int(line.extent[0]) - 1
        holding = line.holding.reshape(*line.extent[: station + 1], -1).min(-1) - self.floor
        count = np.broadcast_to(
            np.minimum(sum(np.indices(holding.shape, sparse=True)), capacity), holding.shape
        )
        least = np.full(capacity + 1, np.inf)
        np.minimum.at(least, count.ravel(), holding.ravel())
        self.queue = line._replace(
            extent=line.extent[:1],
            rate=line.rate[:, station : station + 1],
            holding=np.minimum.accumulate(least[::-1])[::-1].copy(),
        )
        self.when_full = float(holding[-1].min() - least[-1])  # what a full first station adds to that
        self.room = int((line.extent[: station + 1] - 1).sum())

    def least_cost(self, discount: float, servers: int) -> float:
        """From an empty start, without pay, if the station has no more than these servers."""
        queue = self.queue
        chain = queue.chain(queue.held((servers,)))
        if (order := plan(chain)) is None:
            return -np.inf
        # The queue only fills from its empty start, so a tiny discount gives its average cost, or less.
        leak = discount or 1e-100 * chain.fastest
        rate = leak * float(Factors(order, np.full(len(queue.holding), leak)).solve(queue.holding)[0])
        passed = float(queue.rate[servers, 0]) + discount * self.room
        if passed < queue.arrival:
            rate += self.when_full * (1 - passed / queue.arrival)
        return (self.floor + rate) / (discount or 1) if np.isfinite(rate) else -np.inf
