"""Ties: the crew is kept and the arrival admitted, and round numbers that make many ties still converge."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from samples import FIXTURES
from solver.crew.dense import TINY, Dense

import pyqueue as pq

# A call takes 3 minutes at 30 an hour, which is 1.5. Each entry also gives the cost of one call.
TIES = {
    "giving up": ({"patience": "5 min", "abandonment_cost": 1.5}, 1.5),
    "waiting": ({"patience": "5 min", "waiting_cost": 18}, 1.5),
    "holding": ({"patience": "6 min", "holding_cost": 30}, 3),
    "patience equal to service": ({"patience": "3 min", "waiting_cost": 30}, 1.5),
    "start-ups": ({"patience": "10 min", "abandonment_cost": 1.5, "startup_time": "1 min"}, 1.5),
    "turning away": ({"admission_control": True, "lost_customer_cost": 1.5, "waiting_cost": 10}, 1.5),
}


def test_the_call_centre_that_ties():
    result = pq.solve(pq.load(FIXTURES / "cases" / "tie.toml"))
    assert result.converged
    assert abs(result.cost - 510) <= result.error_bound < 1e-7


@pytest.mark.parametrize("start_cost", [0, 0.1, 1])
@pytest.mark.parametrize(("calls", "agents"), [(200, 16), (340, 20), (1000, 60), (3400, 200)])
@pytest.mark.parametrize("name", TIES)
def test_a_tie_converges_in_few_iterations_to_a_short_policy(name, calls, agents, start_cost):
    keywords, each = TIES[name]
    model = pq.ServerControl(
        time_unit="hour", arrival_rate=calls, service_time="3 min", server_cost=30, max_servers=agents,
        start_cost=start_cost, discount_rate=0, **keywords,
    )  # fmt: skip
    result = pq.solve(model, max_iterations=60)
    assert result.converged
    assert result.cost == pytest.approx(each * calls, rel=1e-12)
    assert result.error_bound < 1e-6
    assert len(result.policy) < 200 + calls / 3  # rounding has put no steps far out
    last = min(len(result.policy) - 1, agents)
    assert (result.policy[last, : last + 1] >= np.arange(last + 1)).all()  # no busy server is released


@pytest.mark.parametrize("discount", [1e-7, 1e-3, 0.1, 1])
@pytest.mark.parametrize("name", ["giving up", "start-ups"])
def test_a_discounted_tie_converges_too(name, discount):
    keywords = TIES[name][0] | {"abandonment_cost": 0, "capacity": 400}
    # A wait ends at the rate 1 / patience, so this makes a waiting call cost what one in service does.
    keywords["waiting_cost"] = 30 * (60 / int(keywords["patience"].split()[0]) + discount) / (20 + discount)
    model = pq.ServerControl(
        time_unit="hour", arrival_rate=1000, service_time="3 min", server_cost=30, max_servers=60,
        start_cost=1, discount_rate=discount, **keywords,
    )  # fmt: skip
    result = pq.solve(model, max_iterations=60)
    assert result.converged
    assert result.cost == pytest.approx(1000 * 30 / (20 + discount) / discount, rel=1e-9)
    assert (result.policy[100] == np.arange(61)).all()


def test_the_shop_that_ties_keeps_its_third_repairer():
    result = pq.solve(pq.load(FIXTURES / "cases" / "tied-shop.toml"))
    releasing = result.policy.copy()
    releasing[2, 3] = 2
    other = pq.evaluate(result.model, releasing)
    assert result.policy[2, 3] == 3
    assert other.value == pytest.approx(result.value, rel=1e-13)
    assert result.steady_state.crew_changes < other.steady_state.crew_changes


def regrets(model, result):
    """What each action of each state costs beyond the result's own, in exact arithmetic."""
    dense, discount = Dense(model, Fraction), Fraction(model.discount_rate) or TINY
    value, found = dense.value(result.policy, result.admit, discount), {}
    for state in dense.states:
        for action in dense.actions(state[0]):
            lump, rate, _, moves = dense.action(*state, *action)
            onward = sum(q * value[following] for following, q in moves.items())
            found[state, *action] = lump + (rate + onward) / (discount + sum(moves.values())) - value[state]
    return found


def first_ties(models, key):
    """Raise each model's cost until another action is as good as the optimal one, if that ever happens.

    A policy's regrets are linear in any cost. Gives the model at the tie, the optimum before it, the state,
    and the new action's crew and admission.
    """
    for model in models:
        result, cost = pq.solve(model), getattr(model, key)
        here, there = (regrets(replace(model, **{key: cost + move}), result) for move in (0, 1))
        if ties := [(here[k] / (here[k] - there[k]), k) for k in here if here[k] - there[k] > 1e-20]:
            rise, which = min(ties)
            yield replace(model, **{key: float(Fraction(cost) + rise)}), result, *which


def small_pool(seed, **changes):
    rng = np.random.default_rng(seed)
    return pq.ServerControl(
        arrival_rate=int(rng.integers(4, 12)) / 4, service_rate=1, capacity=5, max_servers=3, server_cost=2,
        holding_cost=int(rng.integers(4, 12)) / 4, start_cost=int(rng.integers(1, 32)) / 64,
        discount_rate=(0, 0.25)[seed % 2], **{"lost_customer_cost": 6} | changes,
    )  # fmt: skip


@pytest.mark.parametrize("changes", [{}, {"startup_time": 0.5}, {"min_servers": 1, "stop_cost": 0.125}])
def test_a_start_cost_that_just_makes_a_change_not_worth_it_keeps_the_crew(changes):
    kept = 0
    pools = [small_pool(seed, **changes) for seed in range(12)]
    for model, before, state, crew, _ in first_ties(pools, "start_cost"):
        if abs(crew - state[1]) < abs(before.policy[state] - state[1]) and (crew == state[1] or not changes):
            kept += 1
            assert pq.solve(model).policy[state] == crew
            cheaper = replace(model, start_cost=model.start_cost * (1 - 1e-6))
            assert pq.solve(cheaper).policy[state] == before.policy[state]
    assert kept >= 3


@pytest.mark.parametrize("changes", [{}, {"startup_time": 0.5}])
def test_a_loss_that_costs_just_what_admitting_does_admits(changes):
    admitted = 0
    pools = [
        small_pool(seed, admission_control=True, lost_customer_cost=4.5, **changes) for seed in range(12)
    ]
    for model, before, state, crew, admit in first_ties(pools, "lost_customer_cost"):
        if admit and not before.admit[state] and crew == before.policy[state]:
            admitted += 1
            assert pq.solve(model).admit[state]
    assert admitted >= 3


@pytest.mark.parametrize("method", ["policy-iteration", "value-iteration"])
@pytest.mark.parametrize("changes", [{}, {"startup_time": 1}, {"review_time": 1}, {"capacity": np.inf}])
def test_servers_who_cost_nothing_are_never_released(changes, method):
    keywords = {"arrival_rate": 1, "service_rate": 1, "capacity": 6, "holding_cost": 1, "start_cost": 0}
    model = pq.ServerControl(**keywords | changes, server_cost=[0] * 9, discount_rate=0.5)
    assert (pq.solve(model, method=method).policy >= np.arange(9)).all()


@pytest.mark.parametrize("changes", [{}, {"startup_time": 1}, {"review_time": 1}])
def test_a_crew_that_is_kept_for_ever_pays_for_no_stop(changes):
    keywords = {"arrival_rate": 3, "service_rate": 1, "capacity": 5, "max_servers": 5, "discount_rate": 0}
    result = pq.solve(pq.ServerControl(**keywords, start_cost=1, stop_cost=1, **changes))
    assert (result.policy == np.arange(6)).all()
    assert result.value == pytest.approx(0, abs=1e-9)
