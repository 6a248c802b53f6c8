"""Structured cases that random ones miss: several closed classes, long queues, ties, targets and refusals."""

import dataclasses
import math

import numpy as np
import pytest
from solver.review.cases import pool, shop
from solver.review.dense import Dense

import pyqueue as pq
from pyqueue._solver.choose import kind_of
from pyqueue._solver.review import limits

DEPENDS = "the average cost depends on the starting state"


def test_an_empty_start_that_can_end_with_either_of_two_crews():
    model = pool(capacity=12, min_servers=0, max_servers=9, startup_time=0.4)
    policy = np.tile(np.arange(10), (13, 1))
    policy[:, 0] = 1
    policy[:, 1] = np.where(np.arange(13) < 5, 7, 9)
    with pytest.warns(pq.QueueWarning, match=DEPENDS):
        result = pq.evaluate(model, policy)
    shares = result.steady_state.probabilities.sum(0)
    assert min(shares[7], shares[9]) > 0.3
    assert result.error_bound < 1e-8
    assert result.cost == pytest.approx(Dense(model).average_cost(policy), rel=1e-11)
    np.testing.assert_allclose(
        result.steady_state.probabilities, Dense(model).time_shares(policy), atol=1e-12
    )


@pytest.mark.filterwarnings("ignore:.*(settle|depends)")
def test_a_class_that_is_reached_only_by_a_most_improbable_way():
    model = pool(capacity=200)
    policy = np.full((201, 15), 13)
    policy[:, 14] = policy[200] = 14  # a full queue has a chance of about 1e-67
    result = pq.evaluate(model, policy)
    assert result.cost == pytest.approx(pq.fixed_crew(model, 14).cost, rel=1e-10)
    assert result.steady_state.mean_crew == pytest.approx(14, rel=1e-12)


def test_a_steady_state_that_hangs_on_improbable_moves_is_not_given():
    model = pool(capacity=200, discount_rate=0.1)
    policy = np.tile(np.maximum(np.arange(15), 13), (201, 1))
    policy[200, 13:] = 14, 13
    with pytest.warns(pq.QueueWarning, match="could not be certified"):
        assert math.isnan(pq.evaluate(model, policy).steady_state.mean_crew)


def test_a_cheaper_state_beyond_the_reach_of_an_empty_start_does_not_hide_the_optimum():
    keywords = {"service_rate": 1, "server_cost": [0, 1, 2.5], "start_cost": 0.5, "review_time": 0.5}
    arrival, holding = [2, 2, 2, 0, 2, 0], [0, 3, 6, 9, 0, -50]
    near = pq.ServerControl(
        capacity=3, arrival_rate=arrival[:4], holding_cost=holding[:4], **keywords, discount_rate=0
    )
    whole = pq.ServerControl(
        capacity=5, arrival_rate=arrival, holding_cost=holding, **keywords, discount_rate=0
    )
    with pytest.warns(pq.QueueWarning, match=DEPENDS):
        best = pq.solve(whole)
    assert best.error_bound < 1e-9
    assert best.cost == pytest.approx(pq.solve(near).cost, rel=1e-12)


def test_a_server_who_is_let_go_on_coming_ready_never_shortens_the_queue():
    """So the short queues at which a crew of 1 would rise to 2 for ever are never seen."""
    model = pool(capacity=5, min_servers=0, max_servers=2)
    policy = np.array([[0, 2, 2]] * 3 + [[1, 0, 2]] * 3)
    with pytest.warns(pq.QueueWarning, match=DEPENDS):
        result = pq.evaluate(model, policy)
    assert result.cost == pytest.approx(Dense(model).average_cost(policy), rel=1e-11)
    assert result.steady_state.mean_in_system == pytest.approx(5)


@pytest.mark.parametrize("discount_rate", [0, 0.1])
def test_the_bound_of_a_run_that_is_cut_short_reaches_the_optimum(discount_rate):
    model = pool(capacity=30, discount_rate=discount_rate)
    with pytest.warns(pq.QueueWarning, match="reached its cap of 1 "):
        first = pq.solve(model, max_iterations=1)
    assert 1e-4 < first.cost - pq.solve(model).cost <= first.error_bound


def test_a_model_that_pays_only_for_starts_costs_nothing_from_any_state():
    assert pq.solve(pool(capacity=30, server_cost=0, waiting_cost=0)).cost == pytest.approx(0, abs=1e-12)


def test_a_tie_between_serving_and_losing_ends_at_once():
    ties = {"patience": 1, "abandonment_cost": 0.5, "waiting_cost": 0, "start_cost": 0, "startup_time": 0}
    best = pq.solve(pool(min_servers=0, **ties))
    assert best.iterations < 20
    assert best.cost == pytest.approx(12 * 0.5, rel=1e-10)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"discount_rate": 0.05, "review_time": 0.4},
        {"patience": 2, "abandonment_cost": 3, "startup_time": 0},
        {"arrival_rate": lambda x: 20 / (1 + 0.05 * x), "holding_cost": {"polynomial": [0, 0, 0.1]}},
    ],
)
def test_infinite_capacity_is_the_limit_of_finite_ones(changes):
    endless, finite = (
        pq.solve(pool(**changes)),
        pq.solve(pool(capacity=700, lost_customer_cost=99, **changes)),
    )
    rows = len(endless.policy)
    assert endless.error_bound < 1e-8 * endless.cost
    assert (endless.policy == finite.policy[:rows]).all()
    np.testing.assert_allclose(endless.value, finite.value[:rows], rtol=1e-9, atol=1e-9)
    assert finite.steady_state.probabilities[rows:].sum() < 1e-17
    assert endless.average_cost == pytest.approx(finite.average_cost, rel=1e-11)
    assert pq.evaluate(endless.model, endless.policy).cost == pytest.approx(endless.cost, rel=1e-11)


@pytest.mark.parametrize("discount_rate", [0, 0.1])
def test_a_fixed_crew_at_infinite_capacity_is_the_policy_that_always_wants_it(discount_rate):
    model = pool(discount_rate=discount_rate, startup_time=4)
    fixed, given = pq.fixed_crew(model, 9), pq.evaluate(model, [[9] * 15])
    rows = min(len(fixed.value), len(given.value))
    np.testing.assert_allclose(fixed.value[:rows], given.value[:rows], rtol=1e-10, atol=1e-9)
    assert fixed.steady_state.mean_wait == pytest.approx(given.steady_state.mean_wait, rel=1e-10)
    assert fixed.service_level("5 s") == pq.fixed_crew(pool(review_time=None), 9).service_level("5 s")


@pytest.mark.parametrize(("low", "stable"), [(5, False), (6, True)])
def test_stability_is_that_of_the_cycle_of_crews_in_a_long_queue(low, stable):
    """Nine are ready for 0.125 in each 1.25, so the mean crew is 5.4 or 6.3, for a load of 6."""
    policy = [[9 if s <= low else low for s in range(15)]]
    model = pool(startup_time=0.5, review_time=0.625)
    if stable:
        assert pq.evaluate(model, policy).steady_state.throughput == pytest.approx(12, rel=1e-12)
    else:
        with pytest.raises(pq.InputError, match=r"arrive at rate 12 and are served at rate 10\.8 at most"):
            pq.evaluate(model, policy)


def test_a_large_model_agrees_with_its_own_long_run():
    """The values and the steady state come from different passes, here over many shared blocks."""
    model = pool(arrival_rate=70, max_servers=45, review_time=0.6, startup_time=1)
    best = pq.solve(model)
    steady = best.steady_state
    assert best.error_bound < 1e-8 * best.cost
    assert best.cost == pytest.approx(
        steady.mean_crew + steady.mean_in_queue + 0.5 * steady.starts, rel=1e-11
    )
    assert 2 * steady.mean_servers == pytest.approx(70, rel=1e-11)


def test_a_rule_that_adds_or_releases_one_server_at_a_time():
    model = pool(capacity=30, startup_time=0, discount_rate=0.1)
    x, s = np.indices((31, 15))
    policy = np.clip(s + (x > s + 1) - (x < s - 2), 2, 14)
    result, dense = pq.evaluate(model, policy), Dense(model)
    np.testing.assert_allclose(result.value, dense.values(policy), rtol=1e-11)
    np.testing.assert_allclose(result.steady_state.probabilities, dense.time_shares(policy), atol=1e-12)


def test_a_start_too_short_to_matter():
    short, none = (pool(startup_time=time, discount_rate=0.1) for time in (1e-30, 0))
    assert pq.solve(short).cost == pytest.approx(pq.solve(none).cost, rel=1e-10)
    assert pq.fixed_crew(short).cost == pytest.approx(pq.fixed_crew(none).cost, rel=1e-10)


@pytest.mark.parametrize("model", [shop(), pool(capacity=60)])
def test_value_iteration_agrees(model):
    by_values, best = pq.solve(model, method="value-iteration"), pq.solve(model)
    assert by_values.converged
    assert abs(by_values.cost - best.cost) <= by_values.error_bound < 1e-7 * best.cost


def test_discounted_starts_are_the_cost_of_a_model_that_pays_for_nothing_else():
    model = pool(capacity=20, discount_rate=0.3)
    best = pq.solve(model)
    counting = Dense(dataclasses.replace(model, server_cost=0, waiting_cost=0, start_cost=1))
    assert kind_of(model, None).starts(best._solution) == pytest.approx(counting.values(best.policy)[0, 0])


@pytest.mark.parametrize(
    ("name", "limit"), [("mean_wait", 0.05), ("utilisation", 0.7), ("loss_probability", 1e-4)]
)
def test_targets_that_are_long_run_means(name, limit):
    model = pool(capacity=25, max_servers=12, targets={name: limit})
    best = pq.solve(model)
    assert getattr(pq.solve(pool(capacity=25, max_servers=12)).steady_state, name) > limit
    assert getattr(best.steady_state, name) <= limit
    assert best.lower_bound <= best.cost < min(1.01 * best.lower_bound, pq.fixed_crew(model).cost)
    assert (np.diff(best.policy, axis=0) >= 0).all()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: pool(admission_control=True), "admission_control"),
        (lambda: pool(waiting_room=3), "waiting_room"),
        (lambda: pool(targets={"service_level": 0.8, "within": 1}), "service_level"),
        (lambda: pq.solve(pool()).service_level(1), "review_time: .* pq.simulate"),
        (lambda: pq.solve(pool()).wait_quantile(0.9), "review_time: .* pq.simulate"),
        (lambda: pq.evaluate(pool(), [[8] * 15], admit=[[True] * 15]), "admit: cannot go with review_time"),
        (lambda: pq.evaluate(pool(), [[1] * 15]), r"policy\[0, 0\]: is 1"),
        (lambda: pq.fixed_crew(pool(), 15), "crew: is 15, but max_servers is 14"),
        (lambda: pq.solve(pool(), backend="python"), "review_time needs 'fortran'"),
        (lambda: pq.solve(pool(arrival_rate=28)), "unstable"),
        (lambda: pq.solve(pool(review_time=1e-12)), "review_time: .* below the limit of 1e-10"),
        (lambda: pq.solve(shop(review_time=1e4)), "review_time: .* past the limit of 10,000,000"),
        (lambda: pq.solve(pool(startup_time=1e30)), "startup_time: .* past the limit of 10,000,000"),
        (lambda: pq.fixed_crew(pool(startup_time=1e30), 8), "startup_time: .* past the limit"),
        (lambda: pq.solve(pool(max_servers=500, review_time=500)), "501 crew sizes is past the limit"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(pq.InputError, match=message):
        attempt()


@pytest.mark.parametrize(
    ("limit", "message"),
    [("MOST_ENTRIES", "need more than the limit"), ("MOST_MULTIPLICATIONS", "equations")],
)
def test_matrices_past_their_limits_are_refused(limit, message, monkeypatch):
    monkeypatch.setattr(limits, limit, 100_000)
    with pytest.raises(pq.InputError, match=f"review_time: .* {message}"):
        pq.solve(pool())
