"""Random small models against dense matrix exponentials."""

import warnings

import numpy as np
import pytest
from solver.review.dense import Dense

import pyqueue as pq
from pyqueue._solver.choose import kind_of


def random_model(rng, discount_rate):
    """Costs come in any order, and the arrival rate may be 0 part of the way up."""
    rows, most = int(rng.choice([2, 3, 5, 9, 40], p=[0.1, 0.2, 0.3, 0.3, 0.1])), int(rng.integers(0, 5))
    review = float(rng.choice([0.02, 0.3, 1, 25]))
    return pq.ServerControl(
        capacity=rows - 1,
        arrival_rate=rng.uniform(0.5, 3, rows) * np.append(rng.random(rows - 1) > 0.3 / rows, 1),
        service_rate=rng.uniform(0.8, 2),
        holding_cost=np.arange(rows) * rng.uniform(0.5, 3) + rng.normal(0, 1, rows),
        server_cost=np.arange(most + 1) * rng.uniform(0.5, 2) + rng.normal(0, 0.5, most + 1),
        min_servers=int(rng.integers(0, most + 1) * (rng.random() < 0.3)),
        waiting_cost=rng.choice([0, 1.5]),
        lost_customer_cost=rng.choice([0, 8]),
        **rng.choice([{}, {"patience": 2, "abandonment_cost": 3}]),
        start_cost=rng.choice([0, 0.3, 4]) + 0.1,
        stop_cost=rng.choice([-0.1, 0, 0.5]),
        startup_time=review * rng.choice([0, 0, 0.4, 1, 2.5, 3]),
        review_time=review,
        discount_rate=discount_rate,
    )


def random_policy(rng, model):
    """Some crews are kept for ever, so that there are often several closed classes."""
    shape = model.capacity + 1, model.max_servers + 1
    keeps = rng.random(shape) < rng.choice([0, 0.5, 1], shape[1])
    wanted = np.where(keeps, np.arange(shape[1]), rng.integers(0, shape[1], shape))
    return np.maximum(wanted, model.min_servers)


@pytest.fixture(autouse=True)
def allow_costs_that_depend_on_the_start():
    warnings.filterwarnings("ignore", "the average cost depends on the starting state")


@pytest.mark.parametrize("seed", range(60))
def test_discounted_optimum(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, rng.choice([0.01, 0.5]))
    best, dense = pq.solve(model), Dense(model)
    _, value = dense.optimum()
    size = np.abs(value).max()
    assert best.converged
    assert best.error_bound < 1e-9 * size
    assert np.abs(best.value - value).max() <= best.error_bound + 1e-11 * size
    np.testing.assert_allclose(dense.values(best.policy), value, rtol=0, atol=1e-10 * size)


@pytest.mark.parametrize("seed", range(60))
def test_least_average_cost(seed):
    model = random_model(np.random.default_rng(seed), 0)
    best, dense = pq.solve(model), Dense(model)
    assert best.converged
    assert best.error_bound < 1e-7
    assert best.cost == pytest.approx(dense.average_cost(best.policy), rel=1e-9)
    assert best.cost == pytest.approx(dense.floor(best.value), rel=1e-8)


@pytest.mark.parametrize("seed", range(80))
def test_any_policy_and_its_long_run(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, [0, 0.1][seed % 2])
    while model.capacity > 8:  # the oracle's subtractions cannot follow rarer moves
        model = random_model(rng, model.discount_rate)
    policy, dense = random_policy(rng, model), Dense(model)
    result, rates, time = pq.evaluate(model, policy), dense.review_rates(policy), dense.time_shares(policy)
    if model.discount_rate:
        np.testing.assert_allclose(result.value, dense.values(policy), rtol=1e-10, atol=1e-10)
    assert result.average_cost == pytest.approx(dense.average_cost(policy), rel=1e-8)
    steady, s = result.steady_state, np.arange(policy.shape[1])
    np.testing.assert_allclose(steady.probabilities, time, rtol=0, atol=1e-8)
    assert steady.starts == pytest.approx((rates * np.maximum(policy - s, 0)).sum(), abs=1e-8)
    assert steady.crew_changes == pytest.approx(rates[policy != s].sum(), abs=1e-8)
    long_run = kind_of(model, None).long_run(result._solution)
    assert long_run.average_cost == pytest.approx(result.average_cost, rel=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_fixed_crews(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, 0.3)
    dense, shape = Dense(model), (model.capacity + 1, model.max_servers + 1)
    values = {n: dense.values(np.full(shape, n)) for n in range(model.min_servers, shape[1])}
    for crew, value in values.items():
        np.testing.assert_allclose(pq.fixed_crew(model, crew).value, value, rtol=1e-10, atol=1e-10)
    assert pq.fixed_crew(model).crew == min(values, key=lambda n: values[n][0, 0])


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.filterwarnings("ignore:did not converge")
def test_the_bound_holds_wherever_a_run_stops(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, [0, 0.2][seed % 2])
    dense = Dense(model)
    for method, most in (("policy-iteration", 1), ("value-iteration", 3), ("value-iteration", 300)):
        found = pq.solve(model, method=method, max_iterations=most)
        if model.discount_rate:
            assert np.abs(found.value - dense.optimum()[1]).max() <= found.error_bound + 1e-9
        else:
            for truth in (dense.floor(pq.solve(model).value), dense.average_cost(found.policy)):
                assert abs(found.cost - truth) <= found.error_bound + 1e-9
