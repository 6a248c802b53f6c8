"""Infinite capacity, against long finite queues and closed forms."""

import dataclasses
import math
from decimal import Decimal

import numpy as np
import pytest
from solver.crew.cases import grid, pool

import pyqueue as pq


def endless(servers, **changes):
    return pool(math.inf, servers, **changes)


@pytest.mark.parametrize("discount", [0, 0.02])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"arrival_rate": 5.7, "startup_time": 5},
        {"holding_cost": {"polynomial": [0, 0, 0.1]}, "server_cost": lambda s: 5 * np.sqrt(s)},
        {"arrival_rate": 30, "patience": 10, "abandonment_cost": 2, "startup_time": 1},
        {"arrival_rate": 9, "patience": 0.25, "abandonment_cost": 4, "min_servers": 1},
        {"arrival_rate": 9, "admission_control": True, "lost_customer_cost": 40},
        {"arrival_rate": lambda x: 40 / (1 + x / 10), "waiting_cost": 2},
        {"holding_cost": lambda x: x + 20 * np.cos(x / 3)},
    ],
)
def test_a_long_finite_queue_agrees(changes, discount):
    result = pq.solve(endless(6, **changes, discount_rate=discount))
    finite = pq.solve(pool(4000, 6, **changes, discount_rate=discount))
    rows = len(result.policy)
    assert (result.policy == finite.policy[:rows]).all()
    assert (result.admit == finite.admit[:rows]).all()
    if discount:
        assert abs(result.value - finite.value[:rows]).max() <= result.error_bound + finite.error_bound
    else:
        assert abs(result.average_cost - finite.average_cost) <= result.error_bound + finite.error_bound
    assert result.error_bound < 1e-8 * abs(result.cost)
    for name in "mean_in_system", "starts", "loss_probability", "wait_probability":
        assert getattr(result.steady_state, name) == pytest.approx(
            getattr(finite.steady_state, name), abs=1e-10
        )
    again = pq.evaluate(result.model, result.policy, admit=result.admit)
    assert again.cost == pytest.approx(result.cost, rel=1e-12)


def test_heavy_traffic():
    result = pq.fixed_crew(endless(1, arrival_rate=0.999, startup_time=1, discount_rate=0), 1)
    assert abs(result.average_cost - (3 + 0.999 / (1 - 0.999))) <= result.error_bound < 1e-6


def test_service_that_starts_far_out_is_found():
    keywords = {"arrival_rate": 2, "holding_cost": {"polynomial": [0, 0, 1e-5]}, "server_cost": 5}
    result = pq.solve(endless(4, **keywords, start_cost=0.01, stop_cost=0, discount_rate=0.1))
    assert 24_900 < result.policy[:, 0].astype(bool).argmax() < 25_100
    assert 24_900 < result.steady_state.mean_in_system < 25_100


def test_a_tiny_holding_cost_does_not_make_giving_up_look_cheap():
    keywords = {"arrival_rate": 2, "holding_cost": 1e-6, "server_cost": {"polynomial": [0, 1, 1]}}
    result = pq.solve(endless(6, **keywords, start_cost=0, stop_cost=0, discount_rate=0))
    assert result.average_cost == pytest.approx(6.002837, abs=1e-6)


def test_a_late_step_of_a_cost_function_is_seen():
    cliff = {"holding_cost": lambda x: 1000.0 * np.maximum(x - 5000, 0), "discount_rate": 0.1}
    result = pq.solve(endless(4, **cliff))
    assert 4900 < result.steady_state.mean_in_system < 5000


def test_a_search_that_ends_says_how_far_it_looked():
    result = pq.solve(endless(40, holding_cost={"polynomial": [0, 0, 1e-9]}, discount_rate=1))
    with pytest.raises(pq.InputError, match=r"as far as state [\d,]+; a later step"):
        _ = result.steady_state


def test_giving_up_under_discounting_is_exact_with_a_linear_cost():
    result = pq.solve(endless(4, arrival_rate=2, holding_cost=0.001))
    assert not result.policy.any()
    assert abs(result.value[0, 0] - 0.001 * 2 / 0.01**2) <= result.error_bound < 1e-9
    with pytest.raises(pq.InputError, match=r"no steady state.*served at rate 0 at most$"):
        _ = result.steady_state


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arrival_rate": 4}, "arrive at rate 4 and are served at rate 4 at most; give more service"),
        ({"arrival_rate": {"polynomial": [1, 1e-5]}}, "give more service"),
        ({"holding_cost": 0}, "unstable under the cheapest policy"),
        ({"holding_cost": -1}, "unstable under the cheapest policy"),
    ],
)
def test_no_average_cost_for_an_unstable_queue(changes, message):
    with pytest.raises(pq.InputError, match=message):
        pq.solve(endless(4, **changes, discount_rate=0))


def test_an_overloaded_queue_has_a_discounted_cost():
    model = endless(4, arrival_rate=6)
    result = pq.solve(model)
    finite = pq.solve(dataclasses.replace(model, capacity=20_000))
    assert result.value[:100] == pytest.approx(finite.value[:100], rel=1e-11)
    with pytest.raises(pq.InputError, match="no steady state"):
        _ = result.steady_state


@pytest.mark.parametrize(
    ("last_row", "delay", "critical"),
    [
        # Crews of 1 and 3 take turns, for times 1 / (a + 1) and 1 / (a + 3): stable if a * a < 3.
        ([1, 3, 1, 1], 0, math.sqrt(3)),
        # One is ready for 1 / (a + 1) and then 1 / 2, and two for 1: stable if 3 a * a < 7.
        ([1, 3, 3, 1], 1, math.sqrt(7 / 3)),
    ],
)
@pytest.mark.filterwarnings("ignore:the average cost depends")  # on whether x + s starts even
def test_stability_where_a_long_queue_keeps_changing_the_crew(last_row, delay, critical):
    model = endless(3, startup_time=delay, discount_rate=0)
    stable = pq.evaluate(dataclasses.replace(model, arrival_rate=0.97 * critical), [last_row])
    assert stable.steady_state.mean_servers == pytest.approx(0.97 * critical, rel=1e-12)
    with pytest.raises(pq.InputError, match="give more service"):
        pq.evaluate(dataclasses.replace(model, arrival_rate=1.001 * critical), [last_row])


def test_a_rule_that_fails_only_in_an_improbable_long_queue_is_unstable():
    x, _ = grid(61, 8)
    with pytest.raises(pq.InputError, match="arrive at rate 2 and are served at rate 1 at most"):
        pq.evaluate(endless(8, arrival_rate=2, discount_rate=0), np.where(x < 60, 8, 1))


def test_unstable_crews_that_an_empty_start_never_has_do_not_count():
    model = endless(4, discount_rate=0)
    with pytest.warns(pq.QueueWarning, match="depends on the starting state; average_cost holds"):
        result = pq.evaluate(model, [[4, 1, 2, 3, 4]])
    assert result.average_cost == pytest.approx(pq.fixed_crew(model, 4).average_cost, rel=1e-13)


def test_admit_makes_any_load_stable_and_may_be_longer_than_the_policy():
    x, _ = grid(151, 2)
    result = pq.evaluate(endless(2, arrival_rate=5, discount_rate=0), [[2, 2, 2]], admit=x < 150)
    finite = pq.fixed_crew(pool(150, 2, arrival_rate=5, discount_rate=0), 2)
    assert result.average_cost == pytest.approx(finite.average_cost, rel=1e-13)
    assert result.steady_state.loss_probability == pytest.approx(0.6, rel=1e-13)


@pytest.mark.parametrize("changes", [{}, {"startup_time": 20}, {"startup_time": 1, "discount_rate": 0}])
def test_the_best_fixed_crew(changes):
    model = endless(9, arrival_rate=4.5, **changes)
    costs = {crew: pq.fixed_crew(model, crew).cost for crew in range(0 if model.discount_rate else 5, 10)}
    assert pq.fixed_crew(model).crew == min(costs, key=costs.get)


def test_the_crew_kept_for_good_may_depend_on_a_queue_longer_than_any_later_one():
    """The queue grows while the first server starts, who then races a second to bring it down to 3."""
    found = []
    for capacity, rows in (math.inf, 5), (6000, 6001):
        x, s = grid(rows, 2)
        model = pool(capacity, 2, arrival_rate=0.5, startup_time=100)
        policy, admit = np.where((s == 0) | ((s == 1) & (x <= 3)), 1, 2), (s != 1) | (x != 3)
        found.append(pq.evaluate(model, policy, admit=admit).steady_state.mean_crew)
    assert 1.1 < found[0] < 1.9
    assert found[0] == pytest.approx(found[1], rel=1e-12)


@pytest.mark.parametrize("changes", [{}, {"start_cost": 0}])
def test_the_bound_covers_the_error_of_truncating(changes):
    """With both rates 1 and the holding cost x^2, an M/M/1 queue has V(x) = x^2 / a + 2 / a^2 - c z^x.

    Here a is the discount rate, z the smaller root of z^2 - (2 + a) z + 1, and c = z / (a (1 - z)). Somewhere
    in this range of discount rates, the truncation that is reported errs by more than it rounds.
    """
    keywords = {"arrival_rate": 1, "service_rate": 1, "holding_cost": {"polynomial": [0, 0, 1]}}
    keywords |= {"max_servers": 1} | changes
    for discount in np.linspace(0.01, 0.07, 31).tolist():
        result = pq.evaluate(
            pq.ServerControl(**keywords, discount_rate=discount), [[1, 1]] if changes else [0, 1]
        )
        value, a = result.value.reshape(len(result.value), -1)[:, -1], Decimal(discount)
        z = (2 + a - ((2 + a) ** 2 - 4).sqrt()) / 2
        exact = (x * x / a + 2 / a**2 - z ** (x + 1) / (a * (1 - z)) for x in range(len(value)))
        errors = (abs(Decimal(found) - right) for found, right in zip(value.tolist(), exact, strict=True))
        assert max(errors) <= result.error_bound < 1e-10 * value[-1]


@pytest.mark.parametrize("capacity", [math.inf, 40])
@pytest.mark.parametrize("discount", [0, 0.05])
@pytest.mark.parametrize("changes", [{}, {"startup_time": 2}, {"patience": 3, "waiting_cost": 1}])
@pytest.mark.parametrize("refuses", [{}, {"admission_control": True, "lost_customer_cost": 9}])
def test_a_fixed_crew_is_the_rule_that_always_wants_it(capacity, discount, changes, refuses):
    model = pool(capacity, 6, arrival_rate=3, discount_rate=discount, **changes, **refuses)
    fixed = pq.fixed_crew(model, 4)
    rule = pq.evaluate(model, np.full(fixed.policy.shape, 4), admit=fixed.admit)
    assert (fixed.policy == 4).all()
    assert fixed.value[:40] == pytest.approx(rule.value[:40], rel=1e-9, abs=1e-10)
    assert abs(fixed.cost - rule.cost) <= fixed.error_bound + rule.error_bound
    assert fixed.steady_state.probabilities[:40] == pytest.approx(
        rule.steady_state.probabilities[:40], abs=1e-13
    )
    for name in "mean_wait", "mean_crew", "starts", "crew_changes", "loss_probability", "utilisation":
        assert getattr(fixed.steady_state, name) == pytest.approx(getattr(rule.steady_state, name), abs=1e-12)
    assert fixed.service_level(0.3) == pytest.approx(rule.service_level(0.3), abs=1e-12)
