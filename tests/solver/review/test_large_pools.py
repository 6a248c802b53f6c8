"""The short cuts that large pools take, forced on models small enough for dense matrices."""

import numpy as np
import pytest
from solver.review.cases import pool
from solver.review.dense import Dense
from solver.review.test_against_dense import random_model, random_policy

import pyqueue as pq
from pyqueue._solver.review import chain, iteration, lookahead
from pyqueue._solver.review.chain import KrylovSolver

pytestmark = pytest.mark.filterwarnings("ignore:the average cost depends on the starting state")


def take_short_cuts(monkeypatch):
    """With NEAR at 0, the quick step misses better crews."""
    monkeypatch.setattr(chain, "_MANY_LANDINGS", 0)
    monkeypatch.setattr(iteration, "NEAR", 0)
    monkeypatch.setattr(lookahead, "NEAR", 0)


@pytest.mark.parametrize("seed", range(40))
def test_discounted_optimum(seed, monkeypatch):
    take_short_cuts(monkeypatch)
    rng = np.random.default_rng(seed)
    model = random_model(rng, rng.choice([0.01, 0.5]))
    model = model._with(startup_time=model.review_time * rng.choice([0.4, 1, 2.5]))
    best, (_, value) = pq.solve(model), Dense(model).optimum()
    size = np.abs(value).max()
    assert best.error_bound < 1e-9 * size
    assert np.abs(best.value - value).max() <= best.error_bound + 1e-11 * size


@pytest.mark.parametrize("seed", range(40))
def test_average_cost_of_a_rule_that_may_have_several_closed_classes(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    model = random_model(rng, 0)
    model = model._with(startup_time=model.review_time * rng.choice([0.4, 1, 2.5]))
    policy = random_policy(rng, model)
    direct = pq.evaluate(model, policy)
    take_short_cuts(monkeypatch)
    iterated = pq.evaluate(model, policy)
    assert abs(iterated.average_cost - direct.average_cost) <= iterated.error_bound + direct.error_bound
    assert iterated.error_bound < direct.error_bound + 1e-8


def test_a_large_pool_needs_no_censored_matrix_and_agrees_with_it(monkeypatch):
    model = pool(capacity=200, arrival_rate=140, max_servers=100, start_cost=2)
    with monkeypatch.context() as patch:
        patch.delattr(chain.ReviewChain, "_censored")
        patch.setattr(chain, "_MANY_LANDINGS", 50)
        quick = pq.solve(model)
    monkeypatch.setattr(chain, "_MANY_LANDINGS", 10**9)
    monkeypatch.setattr(iteration, "NEAR", 100)
    direct = pq.solve(model)
    np.testing.assert_array_equal(quick.policy, direct.policy)
    np.testing.assert_allclose(quick.value, direct.value, rtol=0, atol=1e-11 * np.ptp(direct.value))
    assert quick.average_cost == pytest.approx(direct.average_cost, rel=1e-12)
    assert quick.error_bound < 1.01 * direct.error_bound


def test_gmres_gives_up_on_two_sets_of_states_that_never_meet():
    moves = np.kron(np.eye(2), np.full((5, 5), 0.2))
    solver = KrylovSolver(np.full(10, 1e-18))
    assert solver.solved(np.arange(1.0, 11), moves.dot) is None


def test_gmres_gives_up_early_on_a_slow_random_walk():
    moves, products = (np.roll(np.eye(300), 1, 0) + np.roll(np.eye(300), -1, 0)) / 2, []
    solver = KrylovSolver(np.full(300, 1e-18))
    assert solver.solved(np.arange(1.0, 301), lambda v: products.append(v) or moves @ v) is None
    assert len(products) < 12
