"""Policies under targets: that they do not cheat, and that the search follows the load at real sizes."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from samples import FIXTURES

import pyqueue as pq
from pyqueue._base import progress
from pyqueue._solver.lagrangian import region, search, shapes
from pyqueue._solver.solution import Settings

pytestmark = pytest.mark.filterwarnings("ignore:.*starting state:pyqueue.QueueWarning")


def case(name, **changes):
    model = pq.load(FIXTURES / "cases" / f"{name}.toml")
    return replace(model, **changes) if changes else model


def interruptions(result):
    return result._solver.interruptions(result._solution)


def assert_honest(result):
    """It changes, meets its service level, never falls as the queue grows, and seldom interrupts."""
    targets = result.model.targets
    assert result.crew is None
    assert result.service_level(targets["within"]) >= targets["service_level"]
    assert (np.diff(result.policy, axis=0) >= 0).all()
    assert interruptions(result) < 0.01
    assert result.lower_bound <= result.cost < pq.fixed_crew(result.model).cost


@pytest.mark.parametrize("changes", [{}, {"start_cost": 0.1}])
def test_the_station_is_not_shut_down_when_the_queue_is_long(changes):
    result = pq.solve(case("starve", **changes))
    assert_honest(result)
    assert result.wait_quantile(0.99) < 135 / 3600


@pytest.mark.parametrize("changes", [{}, {"start_cost": 0}])
def test_customers_are_not_started_only_to_be_sent_back(changes):
    result = pq.solve(case("preempt-no-note", **changes))
    assert_honest(result)
    assert result.cost < 4.5  # the best fixed crew costs 5, and a policy that interrupts 0.6 times each 4.34


def test_a_crew_that_falls_is_refused_even_where_it_is_cheapest_and_meets_the_targets():
    free = case("starve", lost_customer_cost=0.5, waiting_cost=5, targets={})
    assert (np.diff(pq.solve(free).policy) < 0).any()
    assert (np.diff(pq.solve(replace(free, targets={"mean_wait": 100})).policy) >= 0).all()


def test_busy_signals_are_given_in_place_of_waits():
    """Erlang B with 9 lines, whose agents are paid only while they talk."""
    blocked = 1.0
    for lines in range(1, 10):
        blocked = 10 * blocked / (lines + 10 * blocked)
    result = pq.solve(case("busy-signal"))
    assert_honest(result)
    assert result.cost <= 30 * 10 * (1 - blocked) + 0.5 * 200 * blocked + 1e-9 < 245.37


@pytest.mark.parametrize("seed", range(20))
def test_a_gradual_policy_never_interrupts_at_the_end_of_a_service(seed):
    rng = np.random.default_rng(seed)
    keywords = {"arrival_rate": 3, "service_rate": 1, "capacity": 14, "max_servers": 6}
    wanted = rng.integers(0, 7, 15) * (rng.random(15) < 0.3)
    wanted = np.minimum(np.append(wanted[:-1], 6), np.arange(15))
    if seed % 2:  # keep up to one idle server
        keywords["start_cost"], wanted = 0, np.clip(np.arange(7), wanted[:, None], wanted[:, None] + 1)
    policy = shapes.gradual(wanted)
    assert (np.diff(policy, axis=0) >= 0).all()
    assert (policy <= shapes.monotone(wanted)).all()
    assert interruptions(pq.evaluate(pq.ServerControl(**keywords), policy)) == 0


@pytest.mark.parametrize(
    ("name", "cost"), [("slow26", 14.95), ("roomy-max-servers", 350.34), ("cc200", 4997.5)]
)
def test_the_work_follows_the_load(name, cost):
    model, steps = case(name), []
    tracemalloc.start()
    with progress.listening(steps.append):
        result = pq.solve(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_honest(result)
    assert result.cost < cost
    assert peak < 100e6
    assert 0 < sum(step.startswith("meeting the targets") for step in steps) < 60


def test_sixteen_agents_at_most():
    assert pq.solve(case("roomy-max-servers", max_servers=16)).cost < 350.34


@pytest.mark.large
@pytest.mark.parametrize(
    ("name", "cost"),
    [("cc1000", 24_470), ("cc1000-nopatience", 25_590), ("false-unstable", 30_090), ("pool500", 415.6)],
)
def test_real_sizes_get_a_changing_policy(name, cost):
    result = pq.solve(case(name))
    assert_honest(result)
    assert result.cost < cost


@pytest.mark.parametrize(
    "changes", [{}, {"startup_time": "1 min"}, {"admission_control": True, "lost_customer_cost": 2}]
)
def test_a_region_has_the_figures_of_the_whole_model(changes):
    model = case("cc200", waiting_cost=40, **changes)
    fixed = pq.fixed_crew(model).steady_state
    near = next(region.regions(model, fixed))
    assert near.base > 0
    solver = near.solvers()(model)
    found = solver.optimise(Settings())
    found = solver.evaluate(found.policy, found.admit)
    policy, admit = near.widened(found)
    whole, steady = pq.evaluate(model, policy, admit=admit), solver.long_run(found).steady_state
    assert near.holds(steady)
    assert found.cost == pytest.approx(whole.cost, rel=1e-9)
    assert found.cost == pytest.approx(pq.solve(replace(model, targets={})).cost, rel=1e-9)
    for name in "mean_in_system", "mean_wait", "utilisation", "throughput", "wait_probability":
        assert getattr(steady, name) == pytest.approx(getattr(whole.steady_state, name), rel=1e-7), name


def test_a_region_that_is_too_narrow_is_widened(monkeypatch):
    usual = pq.solve(case("cc200")).cost
    monkeypatch.setattr(region, "_WIDTHS", (1, 2, 6))
    assert pq.solve(case("cc200")).cost == pytest.approx(usual, rel=2e-4)


def test_a_queue_far_longer_than_the_fixed_crews_is_tried():
    """One server, off until N customers wait, costs 0.5 + 250 / N, and the mean wait is N."""
    model = pq.ServerControl(
        arrival_rate=0.5, service_rate=1, server_cost=1, start_cost=1000, max_servers=1, discount_rate=0,
        targets={"mean_wait": 1000.5},
    )  # fmt: skip
    assert pq.solve(model).cost == pytest.approx(0.5 + 250 / 1000, rel=2e-4)


@pytest.mark.parametrize("discount_rate", [0, 0.01])
def test_targets_that_do_not_limit_a_free_queue_still_get_a_stable_policy(discount_rate):
    """Ever later service is ever cheaper, so there is no best policy, and the regions must end."""
    model = pq.ServerControl(
        arrival_rate=12, service_rate=1, max_servers=13, server_cost=1, start_cost=30,
        discount_rate=discount_rate, targets={"utilisation": 1},
    )  # fmt: skip
    result = pq.solve(model)
    assert result.steady_state.throughput == pytest.approx(12)
    assert result.cost <= pq.fixed_crew(model).cost


def test_wages_that_reward_batches_keep_every_crew():
    """A whole team of 100 costs a third as much a head, far above the crews that the load needs."""
    model = case(
        "roomy-max-servers",
        max_servers=100,
        start_cost=0.05,
        server_cost=[30 * n for n in range(100)] + [1000],
        targets={"mean_wait": "20 min"},
    )
    result = pq.solve(model)
    assert result.steady_state.probabilities[:, 100].sum() > 0.01
    assert result.cost < 250  # serving by the head costs 300


def test_a_roomy_model_has_a_true_bound_without_a_solve_of_the_whole():
    small, roomy = (
        pq.solve(case("roomy-max-servers", max_servers=most, waiting_cost=5, targets={"mean_wait": "10 s"}))
        for most in (60, 1000)
    )
    assert "least possible" in str(small)
    assert roomy.cost == pytest.approx(small.cost)
    assert 299 < roomy.lower_bound < small.lower_bound
    assert "least possible" not in str(roomy)


POOL = {"arrival_rate": 8, "service_rate": 1, "server_cost": 1, "max_servers": 16, "discount_rate": 0}


@pytest.mark.parametrize("targets", [{"mean_wait": 0.1}, {"wait_probability": 0.3, "loss_probability": 0.01}])
@pytest.mark.parametrize(
    "changes",
    [{}, {"start_cost": 1}, {"start_cost": 1, "capacity": 150}, {"start_cost": 0.1, "patience": 4},
     {"review_time": 0.5}, {"review_time": 0.25, "startup_time": 0.25},
     {"start_cost": 1, "discount_rate": 0.01}],
)  # fmt: skip
def test_a_surge_gets_every_server_and_keeps_them_while_they_are_busy(changes, targets, monkeypatch):
    model = pq.ServerControl(**POOL | changes, targets=targets)
    result = pq.solve(model)
    assert result.crew is None
    assert (result.policy[min(140, len(result.policy) - 1)] == 16).all()
    assert (np.diff(result.policy, axis=0) >= 0).all()
    assert all(getattr(result.steady_state, name) <= limit for name, limit in targets.items())
    if result.policy.ndim == 2:
        assert result.policy[30, 16] == 16
    monkeypatch.setattr(search, "_surges", lambda *_: [])
    assert result.cost == pytest.approx(pq.solve(model).cost, rel=1e-4)


def test_a_surge_does_not_buy_servers_at_any_price():
    wages = [*range(13), *[1e12] * 4]
    usual = pq.solve(pq.ServerControl(**POOL | {"max_servers": 12}, targets={"wait_probability": 0.3}))
    dear = pq.solve(pq.ServerControl(**POOL | {"server_cost": wages}, targets={"wait_probability": 0.3}))
    assert dear.cost == pytest.approx(usual.cost, rel=2e-4)


def test_a_roomy_pool_calls_far_more_than_its_load_in_a_surge():
    assert (pq.solve(case("roomy-max-servers")).policy[-1] >= 100).all()


@pytest.mark.parametrize("changes", [{}, pytest.param({"startup_time": 0.4}, marks=pytest.mark.large)])
def test_a_reviewed_region_has_the_figures_of_the_whole_model(changes):
    keywords = POOL | {"arrival_rate": 100, "max_servers": 125, "waiting_cost": 2, "start_cost": 0.1}
    model = pq.ServerControl(**keywords, capacity=200, review_time=0.25, **changes)
    near = next(region.regions(model, pq.fixed_crew(model).steady_state))
    assert near.base > 0
    solver = near.solvers()(model)
    found = solver.evaluate(solver.optimise(Settings()).policy, None)
    whole, steady = pq.evaluate(model, near.widened(found)[0]), solver.long_run(found).steady_state
    assert found.cost == pytest.approx(whole.cost, rel=1e-9)
    for name in "mean_in_system", "mean_wait", "utilisation", "throughput", "wait_probability":
        assert getattr(steady, name) == pytest.approx(getattr(whole.steady_state, name), rel=1e-7), name


@pytest.mark.large
def test_the_reviewed_pool_answers_a_surge():
    result = pq.solve(case("slow-pool"))
    assert result.steady_state.mean_wait <= 0.2
    assert result.lower_bound <= result.cost < 1.001 * result.lower_bound
    assert (result.policy[min(400, len(result.policy) - 1)] == 90).all()


@pytest.mark.parametrize("changes", [{}, {"start_cost": 0.2}, {"review_time": 0.5}])
def test_availability_has_a_tight_bound(changes):
    shop = pq.machine_repair(
        machines=12, spares=2, failure_rate=0.25, repair_rate=1, server_cost=[n * n for n in range(8)],
        discount_rate=0, targets={"availability": 0.88}, **changes,
    )  # fmt: skip
    result = pq.solve(shop)
    assert result.steady_state.availability >= 0.88
    assert 0.9 * result.cost < result.lower_bound <= result.cost
