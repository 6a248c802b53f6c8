"""Structured tandems, of the kinds that random ones miss."""

from dataclasses import replace
from itertools import product

import numpy as np
from samples import FIXTURES

import pyqueue as pq

SERVER_COSTS = {
    "free": [0, 0, 0, 0],
    "even": [0, 1, 2, 3],
    "stepped": [0, 0, 20, 20],
    "dear": [0, 15, 40, 80],
}
CHOICES = {
    "ratio": [0.01, 0.1, 1, 3, 10, 100],
    "holding": [(2, 1), (1, 2), (1, 0.01), (0.01, 1), (0, 1), (1, 0), (1, 1)],
    "load": [0.3, 0.67, 0.95, 1, 1.5],
    "servers": list(SERVER_COSTS),
    "discount_rate": [0, 0, 1e-5, 0.01],
    "lost": [0, 100, 1e4],
}


def structured(capacities, ratio, holding, load, servers, discount_rate, lost):
    """The first station is `ratio` times as fast as the second, and `load` is that of the slower."""
    rates, holding = [max(ratio, 1), max(1 / ratio, 1), 1.2], [*holding, 1.5]
    stations = [
        pq.Station(service_rate=rate, capacity=capacity, holding_cost=cost, server_cost=SERVER_COSTS[servers])
        for capacity, rate, cost in zip(capacities, rates, holding, strict=False)
    ]
    return pq.Tandem(
        arrival_rate=3 * load, stations=stations, lost_customer_cost=lost, discount_rate=discount_rate
    )


def family(shapes, count, seed=0):
    """Arguments for `structured`: a sample of all their combinations, for each shape."""
    every, rng = list(product(*CHOICES.values())), np.random.default_rng(seed)
    return [(shape, *every[i]) for shape in shapes for i in rng.choice(len(every), count, replace=False)]


def example(name, *stations, **changes):
    """A model of fixtures/tandems, with changes to each station and to the line."""
    model = pq.load(FIXTURES / f"tandems/{name}.toml")
    if stations:
        changes["stations"] = [replace(old, **new) for old, new in zip(model.stations, stations, strict=True)]
    return replace(model, **changes)


def cost(result):
    return result.value.flat[0] if result.model.discount_rate else result.average_cost


def residuals(model, value):
    """The best residual of the optimality equation in each state, straight from the model."""
    x, stations = np.indices(value.shape), model.stations

    def change(step):
        return np.roll(value, [-s for s in step], range(value.ndim)) - value

    unit = np.eye(value.ndim + 1, value.ndim, dtype=int)
    total = model.arrival_rate * np.where(
        x[0] < stations[0].capacity, change(unit[0]), model.lost_customer_cost
    )
    for i, station in enumerate(stations):
        free = x[i + 1] < stations[i + 1].capacity if i + 1 < len(stations) else True
        each = station.service_rate * change(unit[i + 1] - unit[i]) * free
        options = [np.where(s <= x[i], pay + s * each, np.inf) for s, pay in enumerate(station.server_cost)]
        total += station.holding_cost[x[i]] + np.min(options, 0)
    return total - model.discount_rate * value
