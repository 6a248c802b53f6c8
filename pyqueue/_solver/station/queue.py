"""A one-station model as the kernels see it: a birth-and-death process with a menu of death rates."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._base.frozen import Floats, Integers

if TYPE_CHECKING:
    from ..._gateways.station import Kernels

NO_RULES = np.array([0, 0, 0, np.inf])
NO_RULES.setflags(write=False)


class Queue(NamedTuple):
    """The first eight arguments of each kernel. Pickles name this class, and may hold only seven."""

    arrival: Floats  # the rate in each state
    holding: Floats  # the cost rate of each state
    rate: Floats  # of each action, increasing
    cost: Floats  # of each action
    idle: float  # paid when empty, in place of an action's cost
    shortage: float  # paid when full
    # The customers in each state. State x allows the actions up to x * per_state, and 0 allows them all.
    per_state: int
    # Four numbers for a queue whose action is the number in service: the rate at which a waiting customer
    # gives up, the cost rate of one, the fewest to serve if they are present, and the most who may wait.
    rules: Floats = NO_RULES

    @property
    def abandon_rate(self) -> float:
        return float(self.rules[0])

    @property
    def waiting_cost(self) -> float:
        return float(self.rules[1])


def departures(queue: Queue, action: Integers) -> Floats:
    """The rate at which customers leave each state, served or giving up."""
    rates = queue.rate[action]
    if queue.abandon_rate:
        rates += queue.abandon_rate * (np.arange(len(action)) - action)
    return rates


def slowest(queue: Queue) -> Integers:
    """The slowest action that each state allows."""
    if queue.rules is NO_RULES:
        return np.zeros(len(queue.arrival), np.int32)
    present = np.arange(len(queue.arrival)) * queue.per_state
    least = np.maximum(queue.rules[2], present - queue.rules[3])
    first: Integers = np.minimum(least, np.minimum(present, len(queue.rate) - 1)).astype(np.int32)
    return first


def closed_classes(queue: Queue, action: Integers) -> tuple[int, int, int]:
    """The first and last state of the class where an empty start ends up, and the number of closed classes.

    A class runs from a state with no way down to the next with no way up.
    """
    floors = np.append(0, np.flatnonzero(departures(queue, action)[1:] == 0) + 1)
    ceilings = np.append(np.flatnonzero(queue.arrival[:-1] == 0), len(action) - 1)
    below = np.searchsorted(floors, ceilings, side="right") - 1
    return int(floors[below[0]]), int(ceilings[0]), 1 + int(np.count_nonzero(np.diff(below)))


def probabilities(kernels: "Kernels", queue: Queue, action: Integers) -> Floats:
    """The steady state of an empty start under these actions."""
    first, last, _ = closed_classes(queue, action)
    result = np.zeros(len(action))
    result[first] = 1
    if first < last:
        weights = kernels.steady_weights(
            queue.arrival[first:last], departures(queue, action)[first + 1 : last + 1]
        )
        result[first : last + 1] = weights / weights.sum()
    return result


def cost_scale(queue: Queue, action: Integers) -> float:
    """The size of the cost rates that this policy pays."""
    paid = float(np.abs(queue.holding).max()) + float(np.abs(queue.cost[action[1:]]).max())
    return paid + abs(queue.waiting_cost) * len(action) + abs(float(queue.idle)) + abs(queue.shortage)


def average_cost(queue: Queue, action: Integers, probability: Floats) -> float:
    """The mean cost rate of these actions, given the probability of each state."""
    cost = queue.cost[action]
    cost[0] = queue.idle
    cost += queue.holding
    cost[-1] += queue.shortage
    if queue.waiting_cost:
        cost += queue.waiting_cost * (np.arange(len(action)) - action)
    cost *= probability
    return float(cost.sum())
