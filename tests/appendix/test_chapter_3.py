"""What section III.2 of the thesis proves of successive approximation, against exact costs and optima."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from samples import DECK_3

import pyqueue as pq

pytestmark = pytest.mark.filterwarnings("ignore::pyqueue.QueueWarning")
seeded = pytest.mark.parametrize("seed", range(25))


@pytest.fixture
def lawful(deck):
    """The thesis's hypotheses: no negative cost, and a start at the cost of never serving."""
    return replace(
        deck,
        server_cost=np.abs(deck.server_cost),
        holding_cost=np.abs(deck.holding_cost),
        arrival_rate=np.append(deck.arrival_rate[:-1], deck.turned_away_rate),
    )


def after(sweeps, deck, **options):
    return pq.successive_approximation(deck, epsilon=0, max_iterations=sweeps, **options)


def rounding(value):
    return 1e-13 * float(np.abs(value).max())


@seeded
def test_theorem_2_3_no_value_rises(lawful):
    for sweeps in range(1, 40):
        run = after(sweeps, lawful)
        assert (run.value <= run.previous_value + rounding(run.value)).all()


@seeded
def test_lemmas_2_6_and_2_10_a_sweeps_policy_costs_between_the_optimum_and_its_values(lawful, exact_cost):
    best = exact_cost(lawful)
    for sweeps in (1, 2, 5, 30):
        run = after(sweeps, lawful)
        cost = exact_cost(lawful, run.policy)
        assert (cost.astype(float) <= run.value + rounding(run.value)).all()
        assert (best <= cost).all()


@seeded
@pytest.mark.parametrize("epsilon", [1, 1e-4])
def test_lemma_2_11_its_count_gives_values_and_a_policy_within_epsilon(lawful, exact_cost, epsilon):
    told = pq.successive_approximation(lawful, epsilon=epsilon, max_iterations=1)
    rate = Fraction(lawful.arrival_rate[:-1].max()) + lawful.max_servers * Fraction(lawful.service_rate)
    k = rate / (Fraction(lawful.discount_rate) + rate)
    worst = (
        lawful.holding_cost.max()
        + lawful.server_cost[0]
        + lawful.turned_away_rate * lawful.lost_customer_cost
    )

    def guarantee(n):
        return float(k) ** n / (1 - k) * worst / lawful.discount_rate

    count = told.sweep_bound
    assert told.contraction_modulus == pytest.approx(k, rel=1e-15)
    assert guarantee(count) <= epsilon
    assert count == 0 or guarantee(count - 1) > epsilon
    run, best = after(max(count, 1), lawful), exact_cost(lawful)
    assert np.abs(run.value - best).max() <= epsilon
    assert (exact_cost(lawful, run.policy) - best).max() <= epsilon


@seeded
@pytest.mark.parametrize("start", [None, -1e9])
def test_the_count_holds_for_negative_costs_and_other_starts(deck, exact_cost, start):
    deck = replace(deck, holding_cost=deck.holding_cost - deck.holding_cost.max())
    options = {} if start is None else {"initial_value": np.full(deck.capacity + 1, start)}
    count = pq.successive_approximation(deck, epsilon=1e-3, max_iterations=1, **options).sweep_bound
    assert np.abs(after(max(count, 1), deck, **options).value - exact_cost(deck)).max() <= 1e-3


@seeded
def test_a_sweep_contracts_by_the_modulus(seed, deck):
    first, second = np.random.default_rng(seed).normal(size=(2, deck.capacity + 1)) * 100
    for other in (second, first + 100):
        a, b = (after(1, deck, initial_value=start) for start in (first, other))
        limit = a.contraction_modulus * np.abs(first - other).max()
        assert np.abs(a.value - b.value).max() <= limit + 1e-10


def test_the_example_needs_299146_sweeps_and_the_warning_says_so():
    message = r"modulus of 0\.999930560378, Lemma III\.2\.11 asks for 299,146 sweeps to come within EPS = 100"
    with pytest.warns(pq.QueueWarning, match=message):
        result = pq.successive_approximation(pq.read_deck(DECK_3))
    assert (result.contraction_modulus, result.sweep_bound) == (3600 / 3600.25, 299_146)


def test_no_count_reaches_an_epsilon_of_0():
    with pytest.warns(pq.QueueWarning, match="gives no number of sweeps"):
        assert after(1, pq.read_deck(DECK_3)).sweep_bound == math.inf


def test_the_count_keeps_its_digits_when_the_modulus_rounds_to_1():
    result = pq.successive_approximation(replace(pq.read_deck(DECK_3), discount_rate=1e-15), max_iterations=1)
    assert result.contraction_modulus == 1
    assert result.sweep_bound == pytest.approx(3.6e18 * math.log(1825e18 * 3.6e18 / 100), rel=1e-12)


@pytest.mark.parametrize("backend", ["fortran", "python"])
def test_the_listings_start_can_rise_against_theorem_2_3(saved, exact_cost, backend):
    deck = pq.read_deck(saved("1 1 1 10 1 0.001 1\n0 1\n0 1\n1 0\n"))
    run = after(1, deck, backend=backend)
    assert (run.previous_value[1], run.value[1], exact_cost(deck)[1]) == (1, 6.25, 8)
