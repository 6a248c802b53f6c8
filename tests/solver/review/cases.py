"""The reviewed models that several tests use."""

import samples

import pyqueue as pq


def shop(**changes):
    """The thesis's repair shop, at 100 for each call-in, with its crew set each day."""
    return samples.shop(**{"time_unit": "year", "start_cost": 100, "review_time": 1 / 365} | changes)


def pool(**changes):
    """A pool of servers with cold starts of 45 s, reviewed every 15 s."""
    keywords = {"time_unit": "minute", "arrival_rate": 12, "service_rate": 2, "discount_rate": 0}
    keywords |= {"server_cost": 1, "start_cost": 0.5, "waiting_cost": 1, "min_servers": 2, "max_servers": 14}
    return pq.ServerControl(**keywords | {"startup_time": 0.75, "review_time": 0.25} | changes)
