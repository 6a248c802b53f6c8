"""One station: the thesis's example, and the cases that general solvers get wrong."""

from dataclasses import replace
from fractions import Fraction

import exact
import numpy as np
import pytest
from samples import DECK_2, THESIS_POLICY, counter, shop

import pyqueue as pq

both_paths = pytest.mark.parametrize("backend", ["fortran", "python"])
both_methods = pytest.mark.parametrize("method", ["policy-iteration", "value-iteration"])


@both_paths
@both_methods
def test_the_thesis_example(method, backend):
    result = pq.solve(shop(), method=method, backend=backend, tolerance=1e-6)
    assert result.policy.tolist() == THESIS_POLICY
    assert result.value[[0, 60]] == pytest.approx([1153220.828264, 1198515.178726], abs=2e-6)
    assert result.converged


def test_the_deck_is_the_same_model():
    assert pq.load(DECK_2) == shop()
    assert pq.solve(pq.read_deck(DECK_2)) == pq.solve(shop())


@pytest.mark.parametrize("power", range(6, 14))
def test_tiny_discount_rates_keep_the_policy_and_twelve_digits(power):
    model = shop(discount_rate=10.0**-power)
    result, table = pq.solve(model), exact.choices(model)
    actions = exact.as_actions(table, result.policy)
    value = exact.values(table, actions, Fraction(model.discount_rate))
    assert exact.improved(table, actions, value) == actions
    assert exact.error(result, value) <= result.error_bound <= 1e-12 * value[0]


@both_paths
def test_exact_ties_stop_at_once(backend):
    model = pq.ServerControl(
        arrival_rate=0,
        capacity=60,
        max_servers=15,
        service_rate=3,
        discount_rate=0.1,
        holding_cost=1,
        server_cost=30,
    )
    result = pq.solve(model, backend=backend)
    assert (result.iterations, result.converged) == (1, True)
    assert result.value == pytest.approx(10 * np.arange(61), abs=1e-12)


@both_methods
@pytest.mark.parametrize("discount_rate", [0, 0.1])
def test_all_costs_zero(method, discount_rate):
    result = pq.solve(counter(holding_cost=0, server_cost=0, discount_rate=discount_rate), method=method)
    assert (result.converged, result.error_bound, result.average_cost) == (True, 0, 0)
    assert not result.value.any()


@both_methods
def test_a_prohibitive_crew_costs_no_accuracy(method):
    pay = [0, 4, 10, 18, 28, 40]
    plain = pq.solve(counter(server_cost=pay, max_servers=5, discount_rate=0))
    result = pq.solve(counter(server_cost=[*pay, 1e30], discount_rate=0), method=method)
    assert abs(result.average_cost - plain.average_cost) <= result.error_bound < 1e-7


def test_negative_costs_shift_the_value_alone():
    plain, shifted = pq.solve(counter()), pq.solve(counter(holding_cost={"polynomial": [-1000, 2]}))
    assert np.array_equal(plain.policy, shifted.policy)
    assert shifted.value == pytest.approx(plain.value - 1000 / 0.05, rel=1e-14)


def test_a_policy_that_never_serves_ends_full():
    result = pq.evaluate(counter(discount_rate=0, lost_customer_cost=5), [0] * 21)
    assert result.average_cost == 2 * 20 + 4 * 5
    steady = result.steady_state
    assert (steady.probabilities[20], steady.throughput, steady.loss_probability) == (1, 0, 1)
    assert steady.mean_wait == np.inf


@both_methods
def test_an_average_cost_that_depends_on_the_start_warns(method):
    model = counter(capacity=4, arrival_rate=[1, 0, 1, 1, 0], holding_cost=[5, 5, 5, 5, 1], discount_rate=0)
    with pytest.warns(pq.QueueWarning, match="from 1 to 5; average_cost holds for an empty start"):
        assert pq.solve(model, method=method).average_cost == 5


def test_arrivals_that_stop_part_way_do_not_warn_if_the_start_does_not_matter():
    arrivals = [4] * 10 + [0] + [4] * 10
    result = pq.solve(counter(arrival_rate=arrivals, holding_cost=20, discount_rate=0))
    short = pq.solve(counter(arrival_rate=arrivals[:11], capacity=10, holding_cost=20, discount_rate=0))
    assert result.average_cost == pytest.approx(short.average_cost, rel=1e-14)


def test_overload_at_capacity_100000():
    model = counter(
        arrival_rate=2, service_rate=1, capacity=100_000, max_servers=1, holding_cost=1, server_cost=3,
        lost_customer_cost=50, discount_rate=0,
    )  # fmt: skip
    result = pq.solve(model)  # free places are geometric with mean 1, and half the arrivals are lost
    assert result.average_cost == pytest.approx(100_000 - 1 + 3 + 50, rel=1e-14)
    assert result.error_bound < 1e-8
    assert result.steady_state.loss_probability == pytest.approx(0.5)


@pytest.mark.parametrize(
    "changes",
    [
        {"capacity": 2261, "arrival_rate": 2, "holding_cost": lambda x: 0.003 * np.maximum(x - 1130, 0)},
        {"capacity": 1000, "arrival_rate": 20, "holding_cost": lambda x: 2 * np.sqrt(x)},
    ],
)
def test_the_edge_of_a_region_without_service_does_not_creep(changes):
    model = counter(
        service_rate=1, max_servers=20, server_cost=lambda s: 5 * s**0.5, discount_rate=1e-10, **changes
    )
    fortran, python = pq.solve(model), pq.solve(model, backend="python")
    assert fortran.iterations == python.iterations < 30
    assert np.array_equal(fortran.policy, python.policy)
    assert fortran.error_bound < 1e-9 * fortran.value.max()


@pytest.mark.parametrize(("capacity", "expected"), [(10_000, 199171011.6459), (100_000, 1991017867.113)])
def test_large_repair_shops(capacity, expected):
    model = shop(
        machines=capacity - capacity // 6,
        spares=capacity // 6,
        repair_rate=180 * (capacity / 60) * (15 / 100),
        server_cost=lambda s: (capacity / 60) * 1.25e6 * (s / 100) ** 1.3,
        max_servers=100,
    )
    assert pq.solve(model).value[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_against_the_1982_program(seed):
    rng = np.random.default_rng(seed)
    holding, pay, arrivals = (10 * rng.random(size) for size in (21, 7, 21))
    model = counter(holding_cost=holding, server_cost=pay, arrival_rate=arrivals, lost_customer_cost=3)
    assert pq.solve(model).value == pytest.approx(pq.policy_improvement(model).value, rel=1e-11)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_iterations": 1}, "cap of 1 iterations"),
        ({"method": "value-iteration", "max_iterations": 10}, "cap of 10 sweeps"),
        ({"tolerance": 1e-20}, "rounding does not allow"),
        ({"method": "value-iteration", "tolerance": 1e-20, "max_iterations": 10_000}, "did not converge"),
    ],
)
def test_no_run_falls_short_in_silence(options, message):
    with pytest.warns(pq.QueueWarning, match=message):
        result = pq.solve(shop(), **options)
    assert not result.converged
    assert "NOT CONVERGED" in str(result)


def test_a_bound_too_wide_to_be_useful_warns():
    two_traps = counter(capacity=400, arrival_rate=[1] * 200 + [3] * 201, max_servers=1, discount_rate=0)
    with pytest.warns(pq.QueueWarning, match="few sure digits"):
        pq.fixed_crew(two_traps, 1)


@both_paths
@pytest.mark.parametrize(
    "changes", [{"holding_cost": 1e306}, {"server_cost": -1e307}, {"lost_customer_cost": 1e308}]
)
def test_overflow_is_an_error(backend, changes):
    with pytest.raises(pq.SolverError, match="overflow"):
        pq.solve(replace(counter(**changes), discount_rate=1e-3), backend=backend)
