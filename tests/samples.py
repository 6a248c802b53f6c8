"""Models and files for the tests: the thesis's shop, and seeded random ones with awkward numbers."""

from pathlib import Path

import numpy as np

import pyqueue as pq

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "fixtures"
DECK_2, DECK_3 = FIXTURES / "thesis/appendix2.deck", FIXTURES / "thesis/appendix3.deck"

THESIS_COSTS = [
    1000 * c for c in (0, 25, 75, 150, 200, 275, 350, 450, 550, 650, 750, 850, 950, 1050, 1150, 1250)
]
THESIS_POLICY = [0, 1, 2, 2, 4, 4, 6, 6, 6, 6, 6, 11, 12, 13, 14] + [15] * 46
DISCOUNTS = [0, 0, 1e-13, 1e-6, 0.01, 0.3, 5]


def shop(**changes):
    keywords = {"machines": 50, "spares": 10, "failure_rate": 18, "repair_rate": 180, "downtime_cost": 36500}
    return pq.machine_repair(**keywords | {"server_cost": THESIS_COSTS, "discount_rate": 0.25} | changes)


def counter(**changes):
    keywords = {"arrival_rate": 4, "service_rate": 1.5, "capacity": 20, "holding_cost": 2, "max_servers": 6}
    keywords |= {"server_cost": {"polynomial": [0, 3, 1]}, "discount_rate": 0.05}
    return pq.ServerControl(**keywords | changes)


def line(*capacities, servers=5, **changes):
    stations = [
        pq.Station(
            service_rate=1 + 0.1 * i,
            capacity=capacity,
            holding_cost=1 + i,
            server_cost={"polynomial": [0, 3, 0.1]},
            max_servers=servers,
        )
        for i, capacity in enumerate(capacities)
    ]
    keywords = {"arrival_rate": 0.7 * servers, "lost_customer_cost": 50, "discount_rate": 0.01}
    return pq.Tandem(stations=stations, **keywords | changes)


def costs(rng, *shape):
    """Rising, arbitrary, or small whole numbers that make ties."""
    kind = rng.integers(4)
    if kind == 0:
        return rng.normal(size=shape) * 10 ** rng.uniform(-1, 2)
    if kind == 1:
        return rng.integers(0, 3, shape) * 0.1
    return rng.exponential(size=shape).cumsum(0) * 10 ** rng.uniform(-1, 2)


def _queue(rng, most):
    capacity = int(rng.integers(1, most + 1))
    arrivals = rng.exponential(size=capacity + 1) * 10 ** rng.uniform(-1, 1)
    arrivals *= rng.random(capacity + 1) > rng.choice([0, 0, 0.3])
    return {
        "capacity": capacity,
        "arrival_rate": arrivals,
        "holding_cost": costs(rng, capacity + 1),
        "lost_customer_cost": rng.choice([0, 7.3]) if arrivals[-1] else 0,
        "discount_rate": rng.choice(DISCOUNTS),
    }


def _rates(rng):
    return rng.permutation([0, 0.3, 1, 1.7, 4])[: rng.integers(2, 4)]


def random_servers(rng, most=10):
    server_cost = costs(rng, rng.integers(1, most + 2))
    return pq.ServerControl(service_rate=rng.uniform(0.2, 3), server_cost=server_cost, **_queue(rng, most))


def random_rates(rng, most=10):
    rates, idle = _rates(rng), rng.choice([None, 0.0, 2.5])
    return pq.RateControl(
        service_rates=rates, rate_cost=costs(rng, len(rates)), idle_cost=idle, **_queue(rng, most)
    )


def _arrivals(rng):
    rate = rng.choice([0, 0.2, 1, 1, 2.5, 6])
    return {
        "arrival_rate": rate,
        "lost_customer_cost": rate and rng.choice([0, 7.3]),
        "discount_rate": rng.choice(DISCOUNTS),
    }


def random_tandem(rng, most=3, count=None):
    count = count or rng.choice([1, 2, 2, 2, 3])
    sizes, crews = rng.integers(2, most + 2 - (count > 2), count), rng.integers(2, 4, count)
    joint = {}
    own = [{"service_rate": rng.uniform(0.3, 3), "capacity": size - 1} for size in sizes]
    for key, shape in (("holding_cost", sizes), ("server_cost", crews)):
        if rng.random() < 0.3:
            joint[key] = costs(rng, *shape)
        else:
            own = [keywords | {key: costs(rng, n)} for keywords, n in zip(own, shape, strict=True)]
    return pq.Tandem(stations=[pq.Station(**keywords) for keywords in own], **joint, **_arrivals(rng))


def random_no_waiting(rng):
    rates = _rates(rng)
    shape = [len(rates)] * rng.integers(1, 3)
    return pq.NoWaitingTandem(service_rates=rates, rate_cost=costs(rng, *shape), **_arrivals(rng))


def random_policy(rng, table, like):
    policy = np.zeros_like(like)
    for x, actions in table.items():
        policy[x] = list(actions)[rng.integers(len(actions))]
    return policy
