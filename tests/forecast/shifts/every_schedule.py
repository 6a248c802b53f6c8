"""Small days with shifts, and the best schedule of each by trying them all. Periods last an hour."""

import dataclasses
import itertools
import math

import numpy as np

import pyqueue as pq
from pyqueue._base.errors import silenced

TARGETS = [
    {"service_level": 0.8, "within": 0.05},
    {"service_level": 0.7, "within": 1.3},
    {"mean_wait": 0.08},
    {"wait_probability": 0.3},
    {"utilisation": 0.6, "wait_probability": 0.6},
]


def small_day(seed, periods=4):
    """Services range from short to longer than a period, and patience lies on either side of them."""
    rng = np.random.default_rng(seed)
    service_time = rng.choice([0.1, 0.4, 1.5]) * rng.uniform(0.7, 1.3, periods)
    return pq.Forecast(
        arrivals=rng.uniform(0.3, 2.2, periods) / np.minimum(service_time, 0.8),
        period=1,
        service_time=service_time,
        patience=[None, 0.15, 2][rng.integers(3)],
        targets=TARGETS[rng.integers(len(TARGETS))],
        shift_end=["finish", "hand-over"][seed % 2],
        cyclic=bool(rng.random() < 0.25),
        shrinkage=[0, 0, 0.2][rng.integers(3)],
        shifts=[
            {"name": "long", "length": 3, "starts": ["00:00", "01:00"]},
            {"name": "short", "length": 2, "cost": rng.choice([1.7, 2.3]), "starts": ["00:00", "02:00"]},
        ],
    )


def columns(forecast):
    """The name, cost and 0-1 coverage of each way to work a shift, on a day that is open from midnight."""
    count = len(forecast.arrivals)
    for shift in forecast.shifts:
        length, breaks = round(shift["length"]), shift["breaks"]
        starts = [int(start[:2]) for start in shift["starts"]] if shift["starts"] else range(count)
        for start, *afters in itertools.product(starts, *(each["after"] for each in breaks)):
            away = [
                round(after) + i
                for after, each in zip(afters, breaks, strict=True)
                for i in range(round(each["length"]))
            ]
            if (forecast.cyclic or start + length <= count) and len(set(away)) == len(away):
                worked = [(start + i) % count for i in range(length) if i not in away]
                yield shift["name"], shift["cost"] or len(worked), np.bincount(worked, minlength=count)


def meets(forecast, people):
    servers = np.floor(np.asarray(people) * (1 - forecast.shrinkage) + 1e-9).astype(int)
    if servers.max() > (forecast.max_servers or math.inf) or servers.min() < forecast.min_servers:
        return False
    given = dataclasses.replace(forecast, servers=servers, shifts=None, min_servers=0, max_servers=None)
    with silenced():
        if (
            forecast.cyclic
        ):  # a nearly overloaded cycle is slow to settle, and already misses in its second lap
            laps = {
                key: np.resize(getattr(given, key), 3 * len(servers))
                for key in ("arrivals", "servers", "service_time")
            }
            from_empty = pq.plan(dataclasses.replace(given, cyclic=False, **laps))
            if not from_empty.meets_targets[: 2 * len(servers)].all():
                return False
        return pq.plan(given).meets_targets.all()


def schedules(forecast, budget):
    """The least cost, up to `budget`, of each coverage that the shifts can give within `max_people`."""
    limits = {shift["name"]: shift["max_people"] for shift in forecast.shifts}
    names = [name for name, limit in limits.items() if limit is not None]
    reached = {((0,) * len(forecast.arrivals), (0,) * len(names)): 0.0}
    for name, cost, worked in columns(forecast):
        for (people, used), spent in list(reached.items()):
            for number in range(1, int((budget - spent) / cost + 1e-9) + 1):
                now_used = tuple(n + number * (each == name) for n, each in zip(used, names, strict=True))
                if all(n <= limits[each] for n, each in zip(now_used, names, strict=True)):
                    key = tuple((people + number * worked).tolist()), now_used
                    reached[key] = min(reached.get(key, math.inf), spent + number * cost)
    return {people: cost for (people, _), cost in sorted(reached.items(), key=lambda item: -item[1])}


def least_cost(forecast, budget):
    """The cost of the cheapest schedule that meets the targets, or infinity if none is within the budget."""
    ordered = sorted(schedules(forecast, budget).items(), key=lambda item: item[1])
    return next((cost for people, cost in ordered if meets(forecast, people)), math.inf)
