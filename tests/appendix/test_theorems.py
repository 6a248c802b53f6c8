"""What the thesis proves, on seeded random decks and against exact rationals. docs/thesis.md is the index."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product

import exact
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


def any_policy(seed, deck):
    return np.random.default_rng(seed).integers(np.minimum(range(deck.capacity + 1), deck.max_servers) + 1)


def cost_rate(deck, policy):
    """g of equations II.3.2 and II.3.3."""
    rate = deck.holding_cost + deck.server_cost[policy]
    rate[-1] += deck.turned_away_rate * deck.lost_customer_cost
    return rate


def least_outlook(deck, value):
    """The least of g + A V in each state, which is the right-hand side of equation III.1.4."""
    crews = (np.minimum(range(deck.capacity + 1), crew) for crew in range(deck.max_servers + 1))
    return np.min([cost_rate(deck, s) + pq.evaluate(deck, s).generator() @ value for s in crews], axis=0)


def close(value, deck):
    """Equal but for the rounding of sums whose terms are a rate times a value."""
    rate = deck.discount_rate + deck.arrival_rate.max() + deck.max_servers * deck.service_rate
    return pytest.approx(value, abs=10 * rounding(value) * rate / deck.discount_rate)


@seeded
def test_equation_II_2_18_the_generator(seed, deck):
    policy = any_policy(seed, deck)
    result, expected = pq.evaluate(deck, policy), np.zeros((deck.capacity + 1, deck.capacity + 1))
    for x, actions in exact.choices(result.model).items():
        for y, rate in actions[policy[x]][1].items():
            expected[x, y] += float(rate)
            expected[x, x] -= float(rate)
    assert result.generator() == pytest.approx(expected, rel=1e-15, abs=0)


@seeded
def test_theorem_II_3_1_the_discounted_integral_solves_the_linear_system(seed, deck):
    """The integral is summed over the jumps of a Poisson process that is faster than any state's."""
    generator = pq.evaluate(deck, any_policy(seed, deck)).generator()
    alpha, identity = deck.discount_rate, np.eye(len(generator))
    reward, rate = np.random.default_rng(seed).normal(size=len(generator)), 1 - generator.min()
    integral, jumps = reward / (alpha + rate), (rate * identity + generator) / (alpha + rate)
    for _ in range(30):  # each pass doubles the number of jumps
        integral, jumps = integral + jumps @ integral, jumps @ jumps
    assert (alpha * identity - generator) @ integral == pytest.approx(reward, abs=1e-10)


@seeded
def test_theorem_II_3_4_a_policys_cost_solves_the_linear_system(seed, deck, exact_cost):
    policy = any_policy(seed, deck)
    result, cost = pq.evaluate(deck, policy), exact_cost(deck, policy).astype(float)
    matrix = deck.discount_rate * np.eye(deck.capacity + 1) - result.generator()
    assert np.linalg.solve(matrix, cost_rate(deck, policy)) == close(cost, deck)
    assert pq.policy_improvement(deck, initial_policy=policy).history[0].value == close(cost, deck)
    assert result.value == close(cost, deck)


@seeded
def test_theorem_III_1_3_the_least_cost_solves_the_optimality_equation(deck, exact_cost):
    best = exact_cost(deck).astype(float)
    assert least_outlook(deck, best) == close(deck.discount_rate * best, deck)
    assert after(1, deck, initial_value=best).value == close(best, deck)


@seeded
def test_theorem_III_1_9_the_policies_that_meet_the_condition_are_the_best(deck):
    small = replace(deck, holding_cost=deck.holding_cost[:4], arrival_rate=deck.arrival_rate[:4])
    table, alpha = exact.choices(pq.solve(small).model), Fraction(deck.discount_rate)
    best = exact.by_enumeration(table, alpha)
    for crews in product(*table.values()):
        policy = dict(zip(table, crews, strict=True))
        value = exact.values(table, policy, alpha)
        assert (exact.improved(table, policy, value) == policy) == (value == best)
    value = pq.policy_improvement(small).value
    assert least_outlook(small, value) == close(deck.discount_rate * value, small)


def test_theorem_III_1_9_needs_the_discount_rate(saved):
    deck = pq.read_deck(saved("2 0 1 0 1 0\n0\n1 1\n1 0\n"))
    value = pq.policy_improvement(deck).value
    assert (value.tolist(), least_outlook(deck, value).tolist()) == ([0.5, 0.5], [1, 1])


@seeded
def test_lemmas_III_1_15_and_III_1_16_the_least_cost_is_bounded(lawful, exact_cost):
    shortage = Fraction(lawful.turned_away_rate) * Fraction(lawful.lost_customer_cost)
    worst = Fraction(lawful.holding_cost.max()) + Fraction(lawful.server_cost[0]) + shortage
    limit = worst / Fraction(lawful.discount_rate)
    assert all(0 <= value <= limit for value in exact_cost(lawful))
    value = pq.policy_improvement(lawful).value
    assert -rounding(value) <= value.min() <= value.max() <= limit + rounding(value)


@seeded
def test_lemma_III_2_4_the_values_converge_from_any_start(seed, deck, exact_cost):
    start, best = np.random.default_rng(seed).normal(size=deck.capacity + 1) * 1e3, exact_cost(deck)
    assert after(10**5, deck, initial_value=start).value == pytest.approx(best.astype(float), abs=1e-8)


@seeded
def test_theorem_III_2_3_holds_from_the_cost_of_any_policy(seed, deck, exact_cost):
    start = exact_cost(deck, any_policy(seed, deck)).astype(float)
    for sweeps in (1, 2, 9):
        run = after(sweeps, deck, initial_value=start)
        assert (run.value <= run.previous_value + rounding(start)).all()


@seeded
def test_theorem_III_2_3_no_value_rises(lawful):
    for sweeps in range(1, 40):
        run = after(sweeps, lawful)
        assert (run.value <= run.previous_value + rounding(run.value)).all()


@seeded
def test_lemmas_III_2_6_and_III_2_10_a_policy_costs_between_the_optimum_and_its_values(lawful, exact_cost):
    best = exact_cost(lawful)
    for sweeps in (1, 2, 5, 30):
        run = after(sweeps, lawful)
        cost = exact_cost(lawful, run.policy)
        assert (cost.astype(float) <= run.value + rounding(run.value)).all()
        assert (best <= cost).all()


@seeded
@pytest.mark.parametrize("epsilon", [1, 1e-4])
def test_lemma_III_2_11_its_count_gives_values_and_a_policy_within_epsilon(lawful, exact_cost, epsilon):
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
def test_equation_III_1_8_a_sweep_contracts_by_the_modulus(seed, deck):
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
def test_theorem_III_2_3_fails_from_the_listings_start(saved, exact_cost, backend):
    deck = pq.read_deck(saved("1 1 1 10 1 0.001 1\n0 1\n0 1\n1 0\n"))
    run = after(1, deck, backend=backend)
    assert (run.previous_value[1], run.value[1], exact_cost(deck)[1]) == (1, 6.25, 8)
    assert exact_cost(deck, run.policy)[1] == 8  # above the sweep's value, against Lemma III.2.6


def test_lemma_III_2_11_needs_the_start_that_never_serves(saved, exact_cost):
    deck = pq.read_deck(saved("1 1 1 0 1 2.5 0\n0 100\n0 1\n1 0\n"))
    assert pq.successive_approximation(deck).sweep_bound == 1
    start = exact_cost(deck, [0, 1]).astype(float)
    assert after(1, deck, initial_value=start).value[0] == pytest.approx(101 / 3)
    assert exact_cost(deck)[0] == 0.5
    assert pq.successive_approximation(deck, initial_value=start).sweep_bound > 1


@seeded
def test_section_III_3_each_policy_improves_on_the_last(seed, deck, exact_cost):
    run = pq.policy_improvement(deck, initial_policy=any_policy(seed, deck))
    costs, best = [exact_cost(deck, step.policy).astype(float) for step in run.history], exact_cost(deck)
    assert all((later <= earlier + rounding(earlier)).all() for earlier, later in pairwise(costs))
    assert costs[-1] == close(best.astype(float), deck)


def test_section_III_3_the_improvement_is_not_strict_in_every_state(saved):
    first, second, *_ = pq.policy_improvement(pq.read_deck(saved("1 1 1 0 1 0\n0 0\n0 2\n0 0\n"))).history
    assert (first.value.tolist(), second.value.tolist()) == ([0, 2], [0, 1])


def test_section_IV_2_1_departures_from_a_finite_queue_are_not_its_arrivals():
    """Half of the arrivals find the one place taken."""
    desk = pq.ServerControl(arrival_rate=1, service_rate=1, capacity=1)
    assert pq.fixed_crew(desk, 1).steady_state.throughput == pytest.approx(0.5)


def test_section_IV_2_1_a_stations_crew_depends_on_both_queues():
    """With one place at each station, no rule that looks only at a station's own queue is optimal."""
    keywords = {"service_rate": 1, "capacity": 1, "server_cost": 1, "max_servers": 1}
    stations = [pq.Station(holding_cost=10, **keywords)] * 2
    line = pq.Tandem(arrival_rate=1, stations=stations, lost_customer_cost=20, discount_rate=1)
    table, best = exact.choices(line), pq.solve(line)
    assert (best.policy[1, 0, 0], best.policy[1, 1, 0]) == (1, 0)
    for first, second in product((0, 1), repeat=2):
        value = exact.values(table, {(x, y): (first * x, second * y) for x, y in table}, 1)
        assert value[0, 0] > best.value[0, 0] + 1e-6


@seeded
@pytest.mark.parametrize("stages", [1, 2, 3])
def test_section_IV_3_sweeps_from_zero_give_the_least_cost_of_a_few_stages(deck, stages):
    """A stage ends at an arrival or a departure. Every sequence of crews is tried, in rationals."""
    table, alpha = exact.choices(pq.solve(deck).model), Fraction(deck.discount_rate)

    def least(x, left):
        return left and min(
            (cost + sum(rate * least(y, left - 1) for y, rate in moves.items()))
            / (alpha + sum(moves.values()))
            for cost, moves in table[x].values()
        )

    value = after(stages, deck, initial_value=np.zeros(deck.capacity + 1)).value
    assert value[:3] == close(np.array([float(least(x, stages)) for x in list(table)[:3]]), deck)
