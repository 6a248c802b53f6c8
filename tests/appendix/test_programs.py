"""The two 1982 programs: their rules, their answers, and the agreement of their two paths."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from samples import DECK_2, DECK_3, THESIS_POLICY, counter, line, shop

import pyqueue as pq
from pyqueue._appendix import compiled
from pyqueue._appendix.deck import Deck

quiet = pytest.mark.filterwarnings("ignore::pyqueue.QueueWarning")
both_paths = pytest.mark.parametrize("backend", ["fortran", "python"])
both_arithmetics = pytest.mark.parametrize("arithmetic", ["double", "univac"])


@quiet
@both_arithmetics
@pytest.mark.parametrize("seed", range(40))
def test_the_two_paths_give_the_same_bits(deck, arithmetic):
    for program, most in ((pq.policy_improvement, 12), (pq.successive_approximation, 40)):
        fortran, python = (
            program(deck, arithmetic=arithmetic, backend=backend, max_iterations=most)
            for backend in ("fortran", "python")
        )
        assert fortran == python
    assert fortran.sweep_bound == python.sweep_bound


@quiet
@pytest.mark.parametrize("seed", range(40))
def test_both_programs_against_the_exact_optimum(deck, exact_cost):
    best = exact_cost(deck)
    assert pq.policy_improvement(deck).value == pytest.approx(best.astype(float), abs=1e-9)
    for arithmetic, sweeps in (("double", 3), ("double", 5000), ("univac", 500)):
        result = pq.successive_approximation(deck, epsilon=0, max_iterations=sweeps, arithmetic=arithmetic)
        assert max(abs(Fraction(result.value[x]) - v) for x, v in enumerate(best)) <= result.error_bound


def test_the_thesis_optimum_in_double():
    result = pq.policy_improvement(pq.read_deck(DECK_2))
    assert result.value[[0, 60]] == pytest.approx([1153220.828264, 1198515.178726], abs=1e-6)
    assert (result.policy.tolist(), result.iterations, result.converged) == (THESIS_POLICY, 3, True)
    assert len(result.history) == 5
    assert not result.history[0].policy.any()
    assert result == pq.policy_improvement(shop())


def test_sweep_1000_is_five_million_off_and_says_so():
    with pytest.warns(pq.QueueWarning, match="cap of 1000 sweeps"):
        result = pq.successive_approximation(pq.read_deck(DECK_3))
    error = (result.value - pq.solve(shop()).value).max()
    assert 5e6 < error <= result.error_bound
    assert not result.converged
    assert pq.evaluate(shop(), result.policy).value[0] - 1153220.828 == pytest.approx(89233, abs=1)


def test_the_1982_rule_stops_far_from_the_optimum_and_warns():
    with pytest.warns(pq.QueueWarning, match="met the 1982 stopping rule"):
        result = pq.successive_approximation(shop(), epsilon=100, max_iterations=20_000)
    assert (result.iterations, result.converged) == (15_326, True)
    assert (result.value - pq.solve(shop()).value).max() == pytest.approx(716_764, abs=1)


@both_paths
@both_arithmetics
def test_ties_go_to_more_servers_in_one_program_and_fewer_in_the_other(backend, arithmetic):
    free = counter(capacity=4, holding_cost=0, server_cost=0, max_servers=3)
    options = {"backend": backend, "arithmetic": arithmetic}
    assert pq.policy_improvement(free, **options).policy.tolist() == [0, 1, 2, 3, 3]
    assert pq.successive_approximation(free, **options).policy.tolist() == [0] * 5


@quiet
@both_paths
def test_only_the_start_of_successive_approximation_uses_the_last_arrival_rate(backend):
    deck = Deck(
        discount_rate=0.5, lost_customer_cost=10, service_rate=1, turned_away_rate=2, epsilon=0,
        server_cost=np.zeros(1), holding_cost=np.array([0.0, 1]), arrival_rate=np.array([1.0, 7]),
    )  # fmt: skip
    assert pq.policy_improvement(deck, backend=backend).history[0].value[1] == (1 + 2 * 10) / 0.5
    sweep = pq.successive_approximation(deck, backend=backend, max_iterations=1)
    assert (sweep.previous_value[1], sweep.value[1]) == ((1 + 7 * 10) / 0.5, (1 + 2 * 10) / 0.5)


@quiet
def test_a_run_continues_from_initial_value():
    first = pq.successive_approximation(shop(), max_iterations=7)
    second = pq.successive_approximation(shop(), max_iterations=6, initial_value=first.value)
    assert np.array_equal(second.value, pq.successive_approximation(shop(), max_iterations=13).value)


@quiet
@both_arithmetics
@pytest.mark.parametrize(
    ("operations", "policies"), [(1, 8), (11_000, 8), (61**3, 8), (10**9, 1), (10**9, 2)]
)
def test_pauses_change_nothing(monkeypatch, arithmetic, operations, policies):
    def runs():
        approximated = pq.successive_approximation(shop(), arithmetic=arithmetic, max_iterations=44)
        return [approximated, approximated.sweep_bound] + [
            pq.policy_improvement(shop(), arithmetic=arithmetic, **options)
            for options in ({}, {"max_iterations": 2}, {"initial_policy": [0] + [1] * 60})
        ]

    whole = runs()
    monkeypatch.setattr(compiled, "_OPERATIONS_PER_CALL", operations)
    monkeypatch.setattr(compiled, "_POLICIES_PER_CALL", policies)
    assert runs() == whole


@both_paths
def test_a_cap_past_any_integer_is_no_cap(backend):
    small = counter(capacity=3, discount_rate=1)
    for program in (pq.policy_improvement, partial(pq.successive_approximation, epsilon=1e3)):
        assert program(small, backend=backend, max_iterations=10**30) == program(small)


@quiet
@both_arithmetics
@pytest.mark.parametrize("seed", range(20))
def test_policy_improvement_from_any_policy(seed, deck, exact_cost, arithmetic):
    start = np.random.default_rng(seed).integers(
        np.minimum(np.arange(deck.capacity + 1), deck.max_servers) + 1
    )
    run = partial(pq.policy_improvement, deck, initial_policy=start, arithmetic=arithmetic, max_iterations=12)
    result = run()
    assert result == run(backend="python")
    assert result.history[0].policy.tolist() == start.tolist()
    assert result.iterations == len(result.history) - 2
    if arithmetic == "double":
        assert result.history[0].value == pytest.approx(exact_cost(deck, start).astype(float), abs=1e-9)
        assert result.value == pytest.approx(exact_cost(deck).astype(float), abs=1e-9)


@both_paths
def test_a_start_from_a_policy_of_the_history_runs_as_the_rest_of_it(backend):
    whole = pq.policy_improvement(shop())
    for skipped in range(4):
        start = whole.history[skipped].policy
        rest = pq.policy_improvement(shop(), initial_policy=start, backend=backend)
        assert rest.iterations == 3 - skipped
        assert np.array_equal(
            [step.value for step in rest.history], [s.value for s in whole.history[skipped:]]
        )


def test_policy_improvement_warns_at_its_cap():
    with pytest.warns(pq.QueueWarning, match="cap of 2 policies"):
        assert not pq.policy_improvement(shop(), max_iterations=2).converged


@both_paths
@pytest.mark.parametrize("program", [pq.policy_improvement, pq.successive_approximation])
@pytest.mark.parametrize(("arithmetic", "cost"), [("univac", 1e36), ("univac", 1e60), ("double", 1e306)])
def test_overflow_is_an_error(backend, program, arithmetic, cost):
    with pytest.raises(pq.SolverError, match="overflow"):
        program(shop(downtime_cost=cost), arithmetic=arithmetic, backend=backend)


@both_paths
def test_a_discount_rate_below_the_range_of_univac_is_an_overflow(backend):
    with pytest.raises(pq.SolverError, match="overflow"):
        pq.policy_improvement(shop(discount_rate=1e-40), arithmetic="univac", backend=backend)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (counter(capacity=2001), {}, "limit for the dense solve is 2,000"),
        (counter(capacity=np.inf), {}, "capacity: must be finite"),
        (replace(shop(), discount_rate=0), {}, "discount_rate: must be above 0"),
        (line(2, 2), {}, "not a Tandem"),
        (shop(), {"arithmetic": "single"}, "arithmetic: must be 'double' or 'univac'"),
        (shop(), {"backend": "c"}, "backend: must be"),
        (shop(), {"max_iterations": 0}, "max_iterations: must be at least 1"),
        (counter(capacity=2), {"initial_policy": [0, 1]}, "initial_policy: has 2 values, but needs 3"),
        (counter(capacity=2), {"initial_policy": 1}, "initial_policy: must be a list"),
        (counter(capacity=2), {"initial_policy": [0, 2, 2]}, r"policy\[1\]: is 2, but at most 1"),
        (counter(capacity=2, max_servers=1), {"initial_policy": [0, 1, 2]}, r"\[2\]: is 2, but at most 1"),
        (counter(capacity=2), {"initial_policy": [0, 0.5, 1]}, r"policy\[1\]: must be a whole number"),
        (counter(capacity=2), {"initial_policy": [0, -1, 1]}, r"policy\[1\]: cannot be negative"),
    ],
)
def test_refusals(source, options, message):
    with pytest.raises(pq.InputError, match=message):
        pq.policy_improvement(source, **options)
