"""Seeded random decks, and their exact optimum, for the tests of the 1982 port."""

from fractions import Fraction

import exact
import numpy as np
import pytest
from samples import costs

import pyqueue as pq
from pyqueue._appendix.deck import Deck


@pytest.fixture
def deck(seed):
    """For a test that is parametrised by `seed`."""
    rng = np.random.default_rng(seed)
    capacity, servers = rng.choice([1, 2, 5, 9, 14]), rng.choice([0, 1, 3, 8, 17])
    return Deck(
        discount_rate=rng.choice([0.05, 0.25, 2]),
        lost_customer_cost=rng.choice([0, 12.5]),
        service_rate=rng.choice([1, rng.uniform(0.2, 5)]),
        turned_away_rate=rng.choice([0, 1.7]),
        epsilon=rng.choice([0, 1e-3, 1]),
        server_cost=costs(rng, servers + 1),
        holding_cost=costs(rng, capacity + 1),
        arrival_rate=rng.exponential(size=capacity + 1) * (rng.random(capacity + 1) > 0.15),
    )


@pytest.fixture(scope="session")
def exact_cost():
    """A policy's cost from each state in rationals, or else the optimum."""

    def cost(deck, policy=None):
        table, alpha = exact.choices(pq.solve(deck).model), Fraction(deck.discount_rate)
        if policy is None:
            value = exact.optimum(table, dict.fromkeys(table, 0), alpha)
        else:
            value = exact.values(table, exact.as_actions(table, np.asarray(policy)), alpha)
        return np.array(list(value.values()))

    return cost
