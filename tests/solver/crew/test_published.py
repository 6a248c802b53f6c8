"""Figures from elsewhere: fixtures/crews.json, closed forms, and the solver without the crew in the state."""

import dataclasses
import json

import numpy as np
import pytest
from samples import FIXTURES, shop
from solver.crew.cases import grid, pool

import pyqueue as pq

TIJMS_7, TIJMS_8, SETUP, NAOR = json.loads((FIXTURES / "crews.json").read_text())[:4]


@pytest.mark.parametrize("method", ["policy-iteration", "value-iteration"])
@pytest.mark.parametrize("case", [TIJMS_7, TIJMS_8], ids=["7", "8"])
def test_tijms(case, method):
    result = pq.solve(pq.ServerControl(**case["model"]), method=method)
    assert result.policy[:15, 0].tolist() == case["published"]["policy[0:15, 0]"]
    assert result.policy[:15, 10].tolist() == case["published"]["policy[0:15, 10]"]
    assert result.average_cost == pytest.approx(case["computed"]["average_cost"], abs=1e-8)
    assert result.error_bound < 1e-5


def test_staggered_setup_adds_its_delay_to_the_time_in_the_system():
    x, s = grid(6, 5)
    result = pq.evaluate(pq.ServerControl(**SETUP["model"]), np.minimum(np.minimum(x, s + 1), 5))
    published = SETUP["computed"]["mean_time_in_system"]
    assert result.steady_state.mean_time_in_system == pytest.approx(published, abs=1e-9)


@pytest.mark.parametrize("change", [{"start_cost": 5}, {"startup_time": 3}])
def test_naor(change):
    result = pq.solve(pq.ServerControl(**NAOR["model"], **change))
    assert result.admit[:, 1].argmin() == NAOR["computed"]["first_state_that_turns_away"]
    assert result.average_cost == pytest.approx(NAOR["computed"]["average_cost"], abs=1e-9)


@pytest.mark.parametrize(("start", "threshold"), [(2, 1), (100, 7), (10_000, 71)])
def test_one_server_follows_the_n_policy(start, threshold):
    """Heyman (1968): starting at N customers costs h (N - 1) / 2 + K lambda (1 - rho) / N more."""
    keywords = {"arrival_rate": 0.5, "server_cost": 1000, "start_cost": start, "stop_cost": 0}
    result = pq.solve(pool(np.inf, 1, **keywords, discount_rate=0))
    assert result.policy[:, 0].argmax() == threshold
    assert result.average_cost == pytest.approx(
        500 + 1 + (threshold - 1) / 2 + start / 4 / threshold, rel=1e-13
    )


@pytest.mark.parametrize(
    ("model", "cost"),
    [
        (shop(start_cost=100), 1233960.42505),
        (shop(startup_time=1 / 365), 1281955.97164),
        (shop(start_cost=100, startup_time=1 / 365), 1307133.05676),
        (pool(200, 20), 6505.18722682),
        (pool(500, 50), 15494.7985229),
        (pool(1000, 100), 30227.4867710),
        (pool(500, 50, startup_time=2), 15793.3868983),
    ],
)
def test_costs_found_by_a_general_solver(model, cost):
    """benchmarks/pool.py has QuantEcon find the last four."""
    result = pq.solve(model)
    assert result.value[0, 0] == pytest.approx(cost, rel=5e-12)
    assert result.error_bound < 1e-10 * cost
    assert result.iterations < 30


@pytest.mark.parametrize("discount", [0, 0.05])
@pytest.mark.parametrize("capacity", [60, np.inf])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"min_servers": 2, "waiting_cost": 3},
        {"arrival_rate": 20, "patience": 0.2, "abandonment_cost": 6},
        {"arrival_rate": 20, "admission_control": True, "lost_customer_cost": 15},
    ],
)
def test_free_changes_cost_what_they_do_without_the_crew_in_the_state(changes, capacity, discount):
    keywords = {"server_cost": {"polynomial": [0, 2, 0.25]}, "start_cost": 0, "stop_cost": None} | changes
    model = pool(capacity, 8, **keywords, discount_rate=discount)
    result, plain = pq.solve(model), pq.solve(dataclasses.replace(model, start_cost=None))
    assert result.value[:60] == pytest.approx(np.tile(plain.value[:60, None], 9), rel=1e-10, abs=1e-9)
    assert result.average_cost == pytest.approx(plain.average_cost, rel=1e-12)
    for name in (
        "mean_in_queue",
        "mean_crew",
        "crew_changes",
        "starts",
        "wait_probability",
        "loss_probability",
    ):
        assert getattr(result.steady_state, name) == pytest.approx(
            getattr(plain.steady_state, name), abs=1e-12
        )
