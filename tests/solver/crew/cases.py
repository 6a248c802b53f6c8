"""Models and rules that several of these tests use."""

import numpy as np

import pyqueue as pq


def pool(capacity, servers, **changes):
    keywords = {"arrival_rate": 0.7 * servers, "service_rate": 1, "holding_cost": 1, "server_cost": 3}
    keywords |= {"start_cost": 10, "stop_cost": 2, "discount_rate": 0.01}
    return pq.ServerControl(capacity=capacity, max_servers=servers, **keywords | changes)


def grid(rows, servers):
    """The queue length and the servers ready in each state."""
    return np.indices((rows, servers + 1))


def one_at_a_time(rows, servers):
    """An autoscaler: one more server if customers wait, and one fewer if three are idle."""
    x, s = grid(rows, servers)
    return np.clip(s + (x > s) - (x < s - 2), 0, servers)
