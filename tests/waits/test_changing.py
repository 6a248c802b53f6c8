"""Changing crews against the exponential of the tagged customer's whole generator."""

import numpy as np
import pytest
from waits.oracles import Tagged, by_length, with_crew

from pyqueue._solver.waits import Waits

ORACLE = 2e-14  # the rounding of expm


def random_traffic(seed):
    """Any table is a policy: crews that drop as the queue grows, or wait for more to come."""
    rng = np.random.default_rng(seed)
    while True:
        rows, most = rng.integers(3, 10), rng.integers(1, 4)
        arrival, theta = rng.uniform(0.2, 3, rows), rng.choice([0, rng.uniform(0.1, 2)])
        if seed % 3 == 0:
            traffic = by_length(rng.integers(0, most + 1, rows), arrival, rng.uniform(0.5, 2, rows), theta)
        else:
            policy = rng.integers(0, most + 1, (rows, most + 1))
            delay = rng.uniform(0.1, 3) * (seed % 3 - 1)
            traffic = with_crew(policy, arrival, 1.0, delay, theta, rng.random(policy.shape) < 0.9)
        if traffic and (traffic.probability * traffic.admit).any():
            return traffic


@pytest.mark.parametrize("fortran", [True, False])
@pytest.mark.parametrize("seed", range(45))
def test_random_policies(seed, fortran):
    traffic = random_traffic(seed)
    waits, exact = Waits(traffic, fortran), Tagged(traffic)
    for within in (0.7, 0, 0.01, 6, np.inf):
        value, error = waits.service_level(within)
        assert abs(value - exact.service_level(within)) <= error + ORACLE
        assert error < 1e-11
    for share in (0.3, 0.9, 0.999):
        time, error = waits.quantile(share)
        assert exact.done(time + error) >= share - ORACLE
        assert time == 0 or exact.done(time - error) <= share + ORACLE
        assert error <= 1e-8 * time
