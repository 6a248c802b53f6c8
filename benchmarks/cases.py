"""The models that the benchmarks solve."""

import numpy as np

import pyqueue as pq

THESIS_COSTS = [0, 25, 75, 150, 200, 275, 350, 450, 550, 650, 750, 850, 950, 1050, 1150, 1250]


def thesis() -> pq.ServerControl:
    return pq.machine_repair(
        machines=50,
        spares=10,
        failure_rate=18,
        repair_rate=180,
        downtime_cost=36500,
        server_cost=1000 * np.array(THESIS_COSTS),
        discount_rate=0.25,
    )


def repair(capacity: int, servers: int) -> pq.ServerControl:
    """The thesis's shop, scaled to `capacity` machines in all at the same load."""
    return pq.machine_repair(
        machines=capacity - capacity // 6,
        spares=capacity // 6,
        failure_rate=18,
        repair_rate=180 * (capacity / 60) * (15 / servers),
        downtime_cost=36500,
        server_cost=lambda s: (capacity / 60) * 1.25e6 * (s / servers) ** 1.3,
        max_servers=servers,
        discount_rate=0.25,
    )


def tandem(capacity: int, servers: int, stations: int = 2, discount_rate: float = 0.01) -> pq.Tandem:
    """Each station is 0.1 faster than the one before, and its customers cost 1 more to hold."""
    return pq.Tandem(
        arrival_rate=0.7 * servers,
        stations=[
            pq.Station(
                service_rate=1 + 0.1 * i,
                capacity=capacity,
                holding_cost=1 + i,
                server_cost={"polynomial": [0, 3, 0.1]},
                max_servers=servers,
            )
            for i in range(stations)
        ],
        lost_customer_cost=50,
        discount_rate=discount_rate,
    )


def fast_first(capacity: int, discount_rate: float = 0.01) -> pq.Tandem:
    """The first station is ten times as fast as the second, and dearer to wait at, so it never rests."""
    return pq.Tandem(
        arrival_rate=2,
        stations=[
            pq.Station(service_rate=rate, capacity=capacity, holding_cost=cost, server_cost=1, max_servers=3)
            for rate, cost in ((10, 2), (1, 1))
        ],
        lost_customer_cost=100,
        discount_rate=discount_rate,
    )
