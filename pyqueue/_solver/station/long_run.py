"""Where one station ends up under a policy on its queue length."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.frozen import Flags, Floats, Integers
from ..solution import LongRun, Means, steady_state
from ..traffic import Traffic
from . import finite
from .queue import Queue, average_cost, departures, probabilities

if TYPE_CHECKING:
    from ..._gateways.station import Kernels


class ControlledQueue(NamedTuple):
    """A station with all its decisions made, over the reported states."""

    queue: Queue  # with the arrivals that are let in, and the cost of losing the others
    offered: Floats  # the rate of all arrivals
    admit: Flags
    action: Integers
    level: NDArray[Any]  # the crew paid, or the rate

    def busy(self, first: int, end: int) -> NDArray[Any]:
        """The number in service, in the states from `first` up to but not including `end`."""
        action = self.action[first:end]
        if self.queue.per_state:
            return action
        return ((np.arange(first, end) > 0) & (self.queue.rate[action] > 0)).astype(np.int32)

    def steps(self, first: int, end: int) -> Floats:
        """The servers who start as the queue grows from each state to the next; negative if they stop.

        Where the policy sets a rate, any speed-up counts as one start.
        """
        rise = np.diff(self.level[first:end]).astype(np.float64)
        return rise if self.queue.per_state else np.sign(rise)


def long_run(kernels: "Kernels", controlled: ControlledQueue) -> LongRun:
    """The average cost and the steady state of an empty start.

    In the long run the queue falls to each state as often as it rises from it. So the flow up from each state
    counts the changes of crew in both directions.
    """
    queue = controlled.queue
    whole = probabilities(kernels, queue, controlled.action)
    first, end = int((whole > 0).argmax()), len(whole) - int((whole[::-1] > 0).argmax())
    p, x, busy = whole[first:end], np.arange(first, end), controlled.busy(first, end)
    arriving, admit = p * controlled.offered[first:end], controlled.admit[first:end]
    up, steps = (arriving * admit)[:-1], controlled.steps(first, end)
    admitted, in_queue = float(arriving[admit].sum()), float((p * (x - busy)).sum())
    means = Means(
        in_system=float((p * x).sum()),
        in_queue=in_queue,
        busy=float((p * busy).sum()),
        paid=float((p * controlled.level[first:end]).sum()) if queue.per_state else 1.0,
        admitted=admitted,
        lost=float(arriving[~admit].sum()),
        delayed=float(up[busy[1:] < x[1:]].sum()),
        abandoned=queue.abandon_rate * in_queue,
        served=float((p * queue.rate[busy]).sum()) if queue.abandon_rate else admitted,
        crew_changes=2 * float(up[steps != 0].sum()),
        starts=float((up * np.abs(steps)).sum()),
    )
    wages = float(p @ np.where(x > 0, queue.cost[controlled.action[first:end]], queue.idle))
    return LongRun(average_cost(queue, controlled.action, whole), steady_state(whole, means), wages=wages)


def discounted_starts(kernels: "Kernels", controlled: ControlledQueue, discount: float) -> float:
    """The discounted number of starts from an empty queue with no crew.

    It is the value of the same queue with its rate of starts as the only cost, plus the first crew.
    """
    queue, steps = controlled.queue, controlled.steps(0, len(controlled.action))
    rate = np.append(queue.arrival[:-1] * np.maximum(steps, 0), 0)
    rate[1:] += departures(queue, controlled.action)[1:] * np.maximum(-steps, 0)
    counting = queue._replace(
        holding=rate, cost=np.zeros(len(queue.cost)), idle=0, shortage=0, rules=queue.rules * [1, 0, 1, 1]
    )
    first = finite.evaluate(kernels, counting, discount, controlled.action).difference[0]
    return float((rate[0] + queue.arrival[0] * first) / discount + queue.per_state * controlled.level[0])


def traffic(kernels: "Kernels", controlled: ControlledQueue) -> Traffic:
    """The steady state and the decisions, as the waiting times need them."""
    queue, busy = controlled.queue, controlled.busy(0, len(controlled.action))
    return Traffic(
        probability=probabilities(kernels, queue, controlled.action)[:, None],
        arrival=controlled.offered,
        admit=controlled.admit[:, None],
        column=np.zeros((len(busy), 1), np.int32),
        busy=busy[:, None],
        service=(queue.rate[controlled.action] * (busy > 0))[:, None],
        startup=np.zeros((len(busy), 1)),
        abandon_rate=queue.abandon_rate,
    )
