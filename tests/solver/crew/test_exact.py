"""Seeded mixes of all keywords, against the plain formulation in exact rationals."""

import dataclasses
import warnings
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from solver.crew.dense import TINY, Dense, random_keywords, random_rule

import pyqueue as pq
from pyqueue._solver.crew.kind import CrewKind

DISCOUNTS = [0, 2**-30, 1 / 8, 4]


def drawn(seed, discount):
    rng = np.random.default_rng(seed)
    keywords = random_keywords(rng, 5, 3)
    keywords["holding_cost"][-1] += 1 / 16  # so that something costs something
    return rng, pq.ServerControl(**keywords, discount_rate=discount)


def quietly(function, *arguments, **keywords):
    """Random rules often have several closed classes, which is worth a warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the average cost depends|rounding leaves few")
        return function(*arguments, **keywords)


def error(result, exact):
    if result.model.discount_rate:
        return max(abs(a - Fraction(b)) for a, b in zip(exact.flat, result.value.flat, strict=True))
    return abs(exact[0, 0] * TINY - Fraction(result.average_cost)) - Fraction(1, 10**40)


def size(result):
    return np.abs(result.value).max() if result.model.discount_rate else 100


@pytest.mark.parametrize("discount", DISCOUNTS)
def test_the_optimum_is_within_its_bound_and_the_bound_is_small(discount):
    for seed in range(40):
        _, model = drawn(seed, discount)
        result, dense = quietly(pq.solve, model), Dense(model, Fraction)
        own = dense.value(result.policy, result.admit, discount or TINY)
        best = dense.optimum(discount or TINY, result.policy, result.admit)
        assert max(error(result, own), error(result, best)) <= result.error_bound <= 1e-9 * size(result), seed
        assert result.converged
        assert not result.admit[-1].any()


@pytest.mark.parametrize("discount", DISCOUNTS)
def test_any_rule_is_evaluated_within_its_bound(discount):
    for seed in range(100, 160):
        rng, model = drawn(seed, discount)
        policy, admit = random_rule(rng, model)
        result = quietly(pq.evaluate, model, policy, admit=admit)
        exact = Dense(model, Fraction).value(policy, admit, discount or TINY)
        assert error(result, exact) <= min(result.error_bound, 1e-13 * size(result)), seed
        assert result.error_bound <= (1e-4 if discount == 2**-30 else 1e-9) * size(result), seed


@pytest.mark.parametrize("discount", [0, 1 / 8])
@pytest.mark.parametrize(("method", "cap"), [("policy-iteration", 1), ("value-iteration", 7)])
def test_the_bound_holds_for_a_run_cut_short(method, cap, discount):
    cut_short = 0
    for seed in range(200, 225):
        _, model = drawn(seed, discount)
        with warnings.catch_warnings(action="ignore"):
            result, dense = pq.solve(model, method=method, max_iterations=cap), Dense(model, Fraction)
        own = dense.value(result.policy, result.admit, discount or TINY)
        best = dense.optimum(discount or TINY, result.policy, result.admit)
        assert max(error(result, own), error(result, best)) <= result.error_bound, seed
        cut_short += not result.converged
    assert cut_short >= 10


@pytest.mark.parametrize("discount", [0, 1 / 8])
def test_value_iteration_meets_its_tolerance(discount):
    for seed in range(300, 325):
        _, model = drawn(seed, discount)
        result = pq.solve(model, method="value-iteration", tolerance=1e-7)
        best = Dense(model, Fraction).optimum(discount or TINY, result.policy, result.admit)
        assert error(result, best) <= result.error_bound <= 1e-7, seed


def exact_figures(model, policy, admit):
    """From the share of time in each state, as the discount rate vanishes."""
    dense, figures = Dense(model, Fraction), Counter()
    shares, after = dense.time_shares(policy, admit, TINY), np.zeros(policy.shape)
    for x, s in dense.states:
        p, wanted = float(shares[x, s]), int(policy[x, s])
        _, _, ready, moves = dense.action(x, s, wanted, admit[x, s])
        after[x, ready] += p
        figures["mean_in_system"] += p * x
        figures["mean_in_queue"] += p * max(x - ready, 0)
        figures["mean_servers"] += p * min(x, ready)
        figures["mean_crew"] += p * wanted
        figures["throughput"] += p * min(x, ready) * model.service_rate
        figures["arrivals"] += p * model.arrival_rate[x]
        figures["lost"] += p * model.arrival_rate[x] * ((x + 1, ready) not in moves)
        figures["abandoned"] += p * max(x - ready, 0) / (model.patience or np.inf)
        for (y, j), rate in moves.items():
            then_ready = dense.action(y, j, int(policy[y, j]), True)[2]
            figures["crew_changes"] += p * rate * (policy[y, j] != wanted)
            figures["starts"] += p * rate * (max(then_ready - j, 0) + j - ready)
            figures["delayed"] += p * rate * (y > x and then_ready < y)
    arrivals = figures.pop("arrivals")
    for count, share in ("lost", "loss"), ("abandoned", "abandon"), ("delayed", "wait"):
        rate = figures.pop(count, 0)
        figures[f"{share}_probability"] = rate / arrivals if arrivals > 1e-40 else 0
    if arrivals <= 1e-40 < figures["mean_in_queue"]:  # arrivals have ceased, and those present wait for ever
        figures["wait_probability"] = 1
    return after, figures


def test_the_steady_state_of_any_rule():
    for seed in range(400, 480):
        rng, model = drawn(seed, 1 / 8)
        policy, admit = random_rule(rng, model)
        result = pq.evaluate(model, policy, admit=admit)
        after, figures = exact_figures(model, policy, admit)
        assert result.steady_state.probabilities == pytest.approx(after, rel=1e-12, abs=1e-40), seed
        found = {name: getattr(result.steady_state, name) for name in figures}
        assert found == pytest.approx(dict(figures), rel=1e-12, abs=1e-40), seed
        cost = Dense(model, Fraction).value(policy, admit, TINY)[0, 0] * TINY
        assert result.average_cost == pytest.approx(float(cost), rel=1e-12, abs=1e-12), seed


def test_a_fixed_crew_gets_its_best_admission_rule():
    for seed in range(500, 530):
        rng, model = drawn(seed, 1 / 8)
        crew = int(rng.integers(model.min_servers, model.max_servers + 1))
        result = pq.fixed_crew(model, crew)
        assert (result.policy == crew).all()
        best = Dense(model, Fraction, crews=[crew]).optimum(1 / 8, result.policy)
        assert error(result, best) <= result.error_bound <= 1e-9 * size(result), seed


def test_starts_are_counted_as_a_start_cost_of_one_would_be():
    for seed in range(600, 630):
        rng, model = drawn(seed, 1 / 8)
        policy, admit = random_rule(rng, model)
        dearer = dataclasses.replace(model, start_cost=model.start_cost + 1)
        costs = [Dense(each, Fraction).value(policy, admit, 1 / 8)[0, 0] for each in (model, dearer)]
        solver = CrewKind(model)
        assert solver.starts(solver.evaluate(policy, admit)) == pytest.approx(costs[1] - costs[0], rel=1e-13)
