"""Ties under review, built on purpose: the crew is kept."""

import math
from dataclasses import replace

import numpy as np
import pytest
from solver.review.dense import Dense

import pyqueue as pq


def regrets(model, policy):
    """What each crew costs beyond the policy's own decision, as a table [x, s, crew]."""
    dense = Dense(model)
    value, found = dense.values(policy), np.empty((*policy.shape, policy.shape[1]))
    for s, crew in np.ndindex(found.shape[1:]):
        cost, _, moves = dense.stage(s, crew)
        found[:, s, crew] = cost + moves @ value[:, crew] - value[:, s]
    return found


@pytest.mark.parametrize("changes", [{}, {"startup_time": 0.75}, {"patience": 2, "stop_cost": 0.25}])
def test_a_start_cost_that_just_makes_a_change_not_worth_it_keeps_the_crew(changes):
    """A policy's regrets are linear in the start cost, so the first tie is found by interpolation."""
    kept = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        model = pq.ServerControl(
            arrival_rate=rng.uniform(1, 3), service_rate=1, capacity=6, max_servers=3, server_cost=2,
            holding_cost=rng.uniform(2, 6), start_cost=0.1, review_time=0.5, discount_rate=0.25, **changes,
        )  # fmt: skip
        before = pq.solve(model).policy
        here, there = regrets(model, before), regrets(replace(model, start_cost=1.1), before)
        rise = np.divide(here, here - there, out=np.full(here.shape, np.inf), where=here - there > 1e-9)
        x, s, crew = np.unravel_index(rise.argmin(), rise.shape)
        if abs(crew - s) < abs(before[x, s] - s) and (crew == s or not changes):
            kept += 1
            assert pq.solve(replace(model, start_cost=0.1 + rise.min())).policy[x, s] == crew, seed
            assert pq.solve(replace(model, start_cost=0.1 + rise.min() - 1e-7)).policy[x, s] == before[x, s]
    assert kept >= 3


@pytest.mark.parametrize("discount", [0, 0.1])
@pytest.mark.parametrize("capacity", [120, math.inf])
def test_servers_who_only_pay_their_way_are_kept(capacity, discount):
    """In a long queue a server is always busy, and saves exactly its wage."""
    model = pq.ServerControl(
        arrival_rate=40, service_rate=1, patience=1, capacity=capacity, waiting_cost=2, server_cost=2,
        max_servers=3, review_time=0.5, discount_rate=discount,
    )  # fmt: skip
    result = pq.solve(model)
    assert result.converged
    assert (result.policy[40:] == np.arange(4)).all()
