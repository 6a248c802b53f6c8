"""Infinite capacity, against closed forms and much longer finite queues."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from samples import counter

import pyqueue as pq
from pyqueue._solver.station import infinite


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"discount_rate": 0},
        {"discount_rate": 1e-12},
        {"arrival_rate": 12},
        {"arrival_rate": 8.9, "discount_rate": 0},
        {"arrival_rate": lambda x: 50 / (1 + x), "discount_rate": 0},
        {"holding_cost": {"polynomial": [0, 0, 1e-4]}},
        {"holding_cost": lambda x: np.maximum(x - 5000, 0), "discount_rate": 0},
        {"holding_cost": 0.001, "discount_rate": 0},
    ],
)
def test_the_reported_states_are_those_of_a_far_longer_queue(changes):
    result, long = pq.solve(counter(capacity=inf, **changes)), pq.solve(counter(capacity=200_000, **changes))
    states = len(result.policy)
    assert result.converged
    assert np.array_equal(result.policy, long.policy[:states])
    assert result.value == pytest.approx(long.value[:states], rel=1e-10)
    assert result.policy[-1] == 6
    assert f"states 0 to {states - 1:,} are reported" in str(result)


def test_the_end_of_a_truncation_is_not_reported_as_policy():
    assert pq.solve(counter(capacity=100, holding_cost=0.5)).policy[-1] == 0
    assert (np.diff(pq.solve(counter(capacity=inf, holding_cost=0.5)).policy) >= 0).all()


def test_never_serving_has_a_closed_form():
    result = pq.solve(counter(capacity=inf, holding_cost=0.01))
    expected = 0.01 * (np.arange(len(result.value)) / 0.05 + 4 / 0.05**2)
    assert np.abs(result.value - expected).max() <= result.error_bound < 1e-9
    with pytest.raises(pq.InputError, match="no steady state"):
        _ = result.steady_state


@pytest.mark.parametrize("load", [0.5, 0.999])
def test_mm1(load):
    model = counter(capacity=inf, arrival_rate=load, service_rate=1, max_servers=1, discount_rate=0)
    result = pq.evaluate(model, [0, 1])
    assert result.steady_state.mean_in_system == pytest.approx(load / (1 - load), rel=1e-11)
    assert result.steady_state.loss_probability == 0
    assert abs(result.average_cost - (2 * load / (1 - load) + 4 * load)) <= result.error_bound < 1e-5


@pytest.mark.parametrize("options", [{"method": "value-iteration"}, {"backend": "python"}])
def test_other_routes_agree(options):
    model = counter(capacity=inf)
    best, other = pq.solve(model), pq.solve(model, **options)
    assert np.abs(best.value - other.value).max() <= best.error_bound + other.error_bound < 1e-3
    assert pq.evaluate(model, best.policy).value == pytest.approx(best.value, rel=1e-12)


@pytest.mark.parametrize("arrival_rate", [9, 20, {"polynomial": [1, 0.001]}, {"polynomial": [1, 1e-5]}])
def test_an_unstable_queue_has_no_average_cost(arrival_rate):
    with pytest.raises(pq.InputError, match=r"unstable.*served at rate 9 at most"):
        pq.solve(counter(capacity=inf, arrival_rate=arrival_rate, discount_rate=0))


def test_overload_that_ends_far_out_is_stable():
    changes = {"arrival_rate": lambda x: np.where(x < 40_000, 20, 4), "discount_rate": 0}
    result, long = pq.solve(counter(capacity=inf, **changes)), pq.solve(counter(capacity=200_000, **changes))
    assert result.average_cost == pytest.approx(long.average_cost, rel=1e-12)


def test_a_crew_too_small_is_unstable():
    with pytest.raises(pq.InputError, match="unstable"):
        pq.fixed_crew(counter(capacity=inf, discount_rate=0), 2)


def test_a_truncation_that_reaches_its_limit_says_so(monkeypatch):
    monkeypatch.setattr(infinite, "MAX_TRUNCATION", 2**15)
    with pytest.warns(pq.QueueWarning, match="truncation reached its limit"):
        result = pq.solve(counter(capacity=inf, arrival_rate=12, discount_rate=1e-6))
    assert (result.converged, result.error_bound) == (False, inf)
    with pytest.raises(pq.InputError, match="unstable under the cheapest policy"):
        pq.solve(counter(capacity=inf, holding_cost=0, discount_rate=0))


@pytest.mark.parametrize("holding_cost", [{"polynomial": [0, 0, 1e-5]}, lambda x: 1e-5 * x**2])
def test_a_policy_that_first_serves_far_out_is_found_stable(holding_cost):
    keywords = {
        "arrival_rate": 2,
        "service_rate": 1,
        "server_cost": 5,
        "max_servers": 4,
        "discount_rate": 0.1,
    }
    result = pq.solve(counter(capacity=inf, holding_cost=holding_cost, **keywords))
    long = pq.solve(counter(capacity=200_000, holding_cost=holding_cost, **keywords))
    assert np.array_equal(result.policy, long.policy[: len(result.policy)])
    assert 24_900 < result.policy.argmax() < 25_100
    assert result.average_cost == pytest.approx(long.average_cost, rel=1e-10)


def test_giving_up_does_not_look_cheap_where_holding_is():
    keywords = {"arrival_rate": 2, "service_rate": 1, "server_cost": {"polynomial": [0, 1, 1]}}
    model = counter(capacity=inf, holding_cost=1e-6, discount_rate=0, **keywords)
    assert pq.solve(model).average_cost == pytest.approx(6.002837, abs=1e-6)
    with pytest.warns(pq.QueueWarning, match="seen as far as state 4,194,304"):
        assert pq.solve(replace(model, holding_cost=lambda x: 1e-6 * x)).average_cost == pytest.approx(
            6.002837
        )


def test_a_queue_left_to_grow_says_how_far_was_looked_if_a_later_step_could_pay(monkeypatch):
    with pytest.raises(pq.InputError, match=r"served at rate 0 at most$"):
        _ = pq.solve(counter(capacity=inf, holding_cost=0.01)).steady_state
    monkeypatch.setattr(infinite.InfiniteStation, "search_rows", 2**15)
    with pytest.raises(pq.InputError, match=r"as far as state [\d,]+; a later step"):
        _ = pq.solve(counter(capacity=inf, holding_cost={"polynomial": [0, 0, 1e-7]})).steady_state


def test_too_many_servers_blames_max_servers():
    with pytest.raises(pq.InputError, match="max_servers: is 600,000, past the limit of 524,288"):
        pq.solve(counter(capacity=inf, max_servers=600_000))


def test_a_caveat_gives_no_figures_that_belong_to_a_truncation():
    model = counter(capacity=inf, admission_control=True, discount_rate=0)
    with pytest.warns(pq.QueueWarning, match="depends on the starting state; average_cost holds"):
        assert pq.fixed_crew(model, 0).average_cost == 0
