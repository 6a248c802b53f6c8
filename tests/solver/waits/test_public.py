"""Waiting times from a model to a result, against published figures and this folder's own records."""

import json

import numpy as np
import pytest
from samples import FIXTURES
from scipy.integrate import quad
from solver.waits.oracles import Tagged, by_length, with_crew

import pyqueue as pq

CASES = json.loads((FIXTURES / "crews.json").read_text())


def case(source):
    return next((entry["model"], entry["published"]) for entry in CASES if source in entry["source"])


def assert_agrees(result, traffic):
    exact = Tagged(traffic)
    assert result.service_level(0.2) - result.service_level(0) > 0.01
    for within in (0, 0.2, 3, np.inf):
        assert result.service_level(within) == pytest.approx(exact.service_level(within), abs=1e-11)
    assert exact.done(result.wait_quantile(0.99)) == pytest.approx(0.99, abs=1e-11)


def test_the_published_erlang_c():
    model, published = case("Erlang C")
    result = pq.fixed_crew(pq.ServerControl(**model), published["crew"])
    assert result.service_level("20 s") == pytest.approx(published["service_level"], abs=1e-14)
    assert 1 - result.service_level(0) == pytest.approx(published["wait_probability"], abs=1e-14)
    assert result.wait_quantile(published["service_level"]) == pytest.approx(20 / 3600, rel=1e-12)


def test_the_published_erlang_a():
    model, published = case("Erlang A")
    result = pq.fixed_crew(pq.ServerControl(**model), published["crew"])
    assert f"{result.service_level('20 s'):.3f}" == published["service_level"]
    assert f"{1 - result.service_level(0):.3f}" == published["wait_probability"]
    assert f"{1 - result.service_level(np.inf):.3f}" == published["abandon_probability"]


def test_failures_see_the_shop_at_its_better_times():
    shop = pq.machine_repair(machines=10, failure_rate=60 / 86, repair_rate=60 / 14, max_servers=2)
    assert 1 - pq.fixed_crew(shop, 2).service_level(0) == pytest.approx(0.437381, abs=5e-7)


def test_an_optimal_policy_on_the_queue_length():
    wages = np.arange(7.0) ** 2
    model = pq.ServerControl(
        arrival_rate=3,
        service_rate=1,
        holding_cost=3,
        server_cost=wages,
        capacity=20,
        patience=4,
        abandonment_cost=8,
        lost_customer_cost=30,
        discount_rate=0,
    )
    result = pq.solve(model)
    assert len(set(result.policy[result.policy < np.arange(21)])) > 1
    assert_agrees(result, by_length(result.policy, 3, 1, 1 / 4))


def test_rate_control():
    model = pq.RateControl(
        arrival_rate=2,
        service_rates=[1, 2, 4],
        rate_cost=[0, 5, 18],
        holding_cost=1,
        capacity=20,
        discount_rate=0,
    )
    result = pq.solve(model)
    assert len(set(result.policy[1:])) > 1
    assert_agrees(result, by_length(np.ones(21, int), 2, result.policy))


@pytest.mark.parametrize("delay", [{}, {"startup_time": 0.5}])
def test_an_optimal_policy_with_the_crew_in_the_state(delay):
    costs = {
        "holding_cost": 10,
        "server_cost": 8,
        "start_cost": 5,
        "abandonment_cost": 20,
        "lost_customer_cost": 40,
    }
    model = pq.ServerControl(
        arrival_rate=3,
        service_rate=1,
        capacity=12,
        max_servers=6,
        patience=2,
        discount_rate=0,
        **costs,
        **delay,
    )
    result = pq.solve(model)
    assert result.steady_state.crew_changes > 0
    assert_agrees(result, with_crew(result.policy, 3, 1, delay.get("startup_time", 0), 1 / 2))


def test_start_ups_one_at_a_time_add_their_delay_to_the_mean_wait():
    """No one in service is sent back to wait, so the whole of the mean wait comes before the first start."""
    entry = next(entry for entry in CASES if "Gandhi" in entry["source"])
    x, s = np.indices((1500, 6))
    result = pq.evaluate(
        pq.ServerControl(**entry["model"], capacity=1499), np.minimum(np.minimum(x, s + 1), 5)
    )
    mean = quad(lambda time: 1 - result.service_level(time), 0, 300, epsabs=1e-9, epsrel=0)[0]
    assert mean + 1 == pytest.approx(entry["computed"]["mean_time_in_system"], abs=2e-9)
