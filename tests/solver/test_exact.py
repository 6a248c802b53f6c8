"""Seeded random models of every kind, against exact rationals and against every policy."""

import exact
import numpy as np
import pytest
from samples import random_no_waiting, random_policy, random_rates, random_servers, random_tandem

import pyqueue as pq

pytestmark = pytest.mark.filterwarnings("ignore::pyqueue.QueueWarning")
every_model = pytest.mark.parametrize(
    "make", [random_servers, random_rates, random_tandem, random_no_waiting]
)


def cases(make, count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        model = make(rng)
        table = exact.choices(model)
        largest = float(max(abs(cost) for actions in table.values() for cost, _ in actions.values()))
        yield rng, model, table, largest / (model.discount_rate or 1)


def regret(model, table, result, best):
    own = exact.values(table, exact.as_actions(table, result.policy), exact.rate_of(model))
    return max(own[x] - best[x] for x in table) * (1 if model.discount_rate else exact.VANISHING)


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: random_servers(rng, 4),
        lambda rng: random_rates(rng, 3),
        lambda rng: random_tandem(rng, 1, count=2),
    ],
)
def test_no_policy_does_better(make):
    for _, model, table, scale in cases(make, 40):
        best = exact.by_enumeration(table, exact.rate_of(model))
        assert regret(model, table, pq.solve(model), best) <= 1e-12 * scale, model


@every_model
def test_policy_iteration_is_optimal_and_within_its_bound(make):
    for _, model, table, scale in cases(make, 120):
        result = pq.solve(model)
        best = exact.optimum(table, exact.as_actions(table, result.policy), exact.rate_of(model))
        assert result.converged, model
        assert exact.error(result, best) <= result.error_bound, model
        assert regret(model, table, result, best) <= 1e-12 * scale, model
        if not 0 < model.discount_rate < 0.01:  # else several closed classes may widen it
            assert result.error_bound <= 1e-10 * scale, model


@every_model
@pytest.mark.parametrize(
    ("method", "cap"), [("value-iteration", 3), ("value-iteration", 2000), ("policy-iteration", 1)]
)
def test_the_bound_holds_wherever_a_run_stops(make, method, cap):
    for _, model, table, _ in cases(make, 30):
        result = pq.solve(model, method=method, max_iterations=cap, tolerance=1e-4)
        best = exact.optimum(table, exact.as_actions(table, result.policy), exact.rate_of(model))
        assert exact.error(result, best) <= result.error_bound, model
        assert result.error_bound <= 1e-4 or not result.converged, model


@every_model
def test_any_policy_is_evaluated_within_its_bound(make):
    for rng, model, table, scale in cases(make, 100):
        policy = random_policy(rng, table, pq.solve(model).policy)
        result, actions = pq.evaluate(model, policy), exact.as_actions(table, policy)
        assert (
            exact.error(result, exact.values(table, actions, exact.rate_of(model))) <= result.error_bound
        ), model
        average = exact.VANISHING * next(iter(exact.values(table, actions, exact.VANISHING).values()))
        assert result.average_cost == pytest.approx(
            float(average), abs=1e-11 * scale * (model.discount_rate or 1)
        )


@every_model
def test_relative_costs_satisfy_their_equation(make):
    for rng, model, table, scale in cases(make, 100):
        if model.discount_rate:
            continue
        policy = random_policy(rng, table, pq.solve(model).policy)
        value, actions = pq.evaluate(model, policy).value, exact.as_actions(table, policy)
        assert value.flat[0] == 0
        for x, gain in exact.values(table, actions, exact.VANISHING).items():
            cost, moves = table[x][actions[x]]
            drift = sum(float(rate) * (value[y] - value[x]) for y, rate in moves.items())
            allowed = 1e-11 * (scale + np.abs(value).max())
            assert float(cost) + drift == pytest.approx(float(exact.VANISHING * gain), abs=allowed), model


@pytest.mark.parametrize("make", [random_servers, random_rates])
@pytest.mark.parametrize("method", ["policy-iteration", "value-iteration"])
def test_the_python_path_gives_the_same_answers(make, method):
    for _, model, table, _ in cases(make, 60):
        fortran, python = (
            pq.solve(model, method=method, max_iterations=50, backend=b) for b in ("fortran", "python")
        )
        assert np.array_equal(fortran.policy, python.policy), model
        assert np.array_equal(fortran.value, python.value), model
        assert fortran.steady_state == python.steady_state, model
        best = exact.optimum(table, exact.as_actions(table, python.policy), exact.rate_of(model))
        assert exact.error(python, best) <= python.error_bound, model
