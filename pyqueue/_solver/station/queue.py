"""A one-station model as the kernels see it: a birth-and-death process with a menu of death rates."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._frozen import Floats, Integers
from ..._models import schedules
from ..._models.station import RateControl, ServerControl
from ..solution import LongRun, Means, steady_state

if TYPE_CHECKING:
    from ..._gateways.station import Station as Kernels


class Queue(NamedTuple):
    """The first seven arguments of each kernel."""

    arrival: Floats
    holding: Floats
    rate: Floats  # of each action, increasing
    cost: Floats  # of each action
    idle: float  # paid when empty, in place of an action's cost
    shortage: float  # paid when full
    per_state: int  # state x allows actions up to x * per_state; 0 allows all


def queue_of(model: ServerControl | RateControl, truncation: int = 0) -> Queue:
    """`truncation` is the last state to keep of an infinite queue."""
    arrival, holding, shortage = model.arrival_rate, model.holding_cost, 0.0
    if callable(arrival) or callable(holding):
        arrival = schedules.tabulate("arrival_rate", arrival, truncation, is_rate=True)
        holding = schedules.tabulate("holding_cost", holding, truncation)
    elif model.lost_customer_cost:
        shortage = model.lost_customer_cost * float(arrival[-1])
    if isinstance(model, ServerControl):
        rate = np.arange(model.max_servers + 1.0)
        rate *= model.service_rate
        return Queue(arrival, holding, rate, model.server_cost, model.server_cost[0], shortage, 1)
    order = model.service_rates.argsort()
    idle = model.rate_cost.min() if model.idle_cost is None else model.idle_cost
    return Queue(arrival, holding, model.service_rates[order], model.rate_cost[order], idle, shortage, 0)


def closed_classes(queue: Queue, action: Integers) -> tuple[int, int, int]:
    """The first and last state of the class where an empty start ends up, and the number of closed classes.

    A class runs from a state with no way down to the next with no way up.
    """
    floors = np.append(0, np.flatnonzero(queue.rate[action[1:]] == 0) + 1)
    ceilings = np.append(np.flatnonzero(queue.arrival[:-1] == 0), len(action) - 1)
    below = np.searchsorted(floors, ceilings, side="right") - 1
    return int(floors[below[0]]), int(ceilings[0]), 1 + int(np.count_nonzero(np.diff(below)))


def probabilities(kernels: "Kernels", queue: Queue, action: Integers) -> Floats:
    first, last, _ = closed_classes(queue, action)
    result = np.zeros(len(action))
    result[first] = 1
    if first < last:
        weights = kernels.steady_weights(queue.arrival[first:last], queue.rate[action[first + 1 : last + 1]])
        result[first : last + 1] = weights / weights.sum()
    return result


def cost_scale(queue: Queue, action: Integers) -> float:
    """The size of the cost rates that this policy pays."""
    paid = float(np.abs(queue.holding).max()) + float(np.abs(queue.cost[action[1:]]).max())
    return paid + abs(float(queue.idle)) + abs(queue.shortage)


def average_cost(queue: Queue, action: Integers, probability: Floats) -> float:
    cost = queue.cost[action]
    cost[0] = queue.idle
    cost += queue.holding
    cost[-1] += queue.shortage
    cost *= probability
    return float(cost.sum())


def long_run(kernels: "Kernels", queue: Queue, action: Integers) -> LongRun:
    p = probabilities(kernels, queue, action)
    x = np.arange(len(p))
    busy = action if queue.per_state else (x > 0) & (queue.rate[action] > 0)
    in_system, in_queue, servers = (float((p * count).sum()) for count in (x, x - busy, busy))
    admitted, lost = float((p[:-1] * queue.arrival[:-1]).sum()), float(p[-1] * queue.arrival[-1])
    up, rise = p[:-1] * queue.arrival[:-1], np.diff(action)
    delayed, changes = float(up[busy[1:] < x[1:]].sum()), 2 * float(up[rise != 0].sum())
    starts = float((up * np.abs(rise)).sum())
    means = Means(
        in_system, in_queue, servers, servers, admitted, lost, delayed, 0, admitted, changes, starts
    )
    return LongRun(average_cost(queue, action, p), steady_state(p, means))
