"""Models and rules built to defeat the method, and its limits."""

import dataclasses
import pickle
import signal
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve
from solver.crew.cases import grid, one_at_a_time, pool
from solver.crew.dense import Dense, random_keywords, random_rule

import pyqueue as pq
from pyqueue._base.backend import Status, core
from pyqueue._solver.crew.station import constant_rule, station_of, terms_of


def sparse_value(model, policy):
    dense = Dense(model)
    matrix, cost = sparse.dok_array((policy.size, policy.size)), np.zeros(policy.size)
    for row, state in enumerate(dense.states):
        lump, rate, _, moves = dense.action(*state, int(policy[state]), True)
        matrix[row, row] = leaving = model.discount_rate + sum(moves.values())
        cost[row] = rate + lump * leaving
        for (x, s), q in moves.items():
            matrix[row, x * policy.shape[1] + s] = -q
    return spsolve(matrix.tocsc(), cost).reshape(policy.shape)


def test_larger_mixes_against_the_dense_formulation():
    for seed in range(6):
        model = pq.ServerControl(**random_keywords(np.random.default_rng(seed), 30, 9), discount_rate=0.03)
        assert pq.solve(model).value == pytest.approx(Dense(model).optimum(0.03), rel=1e-9, abs=1e-7), seed


@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.parametrize("rule", ["one at a time", "scattered", "cycling", "scattered above calls"])
def test_rules_that_change_the_crew_almost_everywhere(rule, delay):
    model, (x, s) = pool(120, 24, startup_time=delay), grid(121, 24)
    rng = np.random.default_rng(1)
    policy = {
        "one at a time": one_at_a_time(121, 24),
        "scattered": random_rule(rng, model)[0],
        "cycling": (s + 7) % 25,
        "scattered above calls": np.where((s > 12) & (rng.random(x.shape) < 0.5), 0, np.minimum(s + 1, 24)),
    }[rule]
    result = pq.evaluate(model, policy)
    assert result.value == pytest.approx(sparse_value(model, policy), rel=1e-11)
    assert result.error_bound < 1e-9 * result.value[0, 0]


def test_a_large_pool_that_adds_one_server_at_a_time():
    """Nearly every state jumps, but few can be met twice."""
    result = pq.evaluate(pool(2000, 300), one_at_a_time(2001, 300))
    assert result.error_bound < 1e-9 * result.value[0, 0]
    assert result.steady_state.throughput == pytest.approx(result.steady_state.mean_servers, rel=1e-12)


def test_a_rule_past_the_limits_of_the_joint_solve_is_refused():
    model = pool(1200, 500)
    with pytest.raises(pq.InputError, match="so many scattered states"):
        pq.evaluate(model, np.random.default_rng(0).integers(0, 501, (1201, 501)))


@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.parametrize("start", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("capacity", [200, np.inf])
def test_with_a_high_start_cost_the_best_fixed_crew_is_optimal_on_average(capacity, start, delay):
    model = pool(capacity, 20, start_cost=start, stop_cost=start, startup_time=delay, discount_rate=0)
    plain = pq.fixed_crew(pool(capacity, 20, start_cost=None, stop_cost=None, discount_rate=0))
    result = pq.solve(model)
    assert result.average_cost <= plain.average_cost * (1 + 1e-14)
    assert result.average_cost == pytest.approx(plain.average_cost, rel=1e-6)
    assert result.steady_state.mean_crew == pytest.approx(plain.crew)
    assert result.error_bound < 1e-6 * result.average_cost


def test_with_a_high_start_cost_and_discounting_no_one_is_called_in():
    result = pq.solve(pool(200, 20, start_cost=1e9, stop_cost=1e9))
    assert (result.policy == np.arange(21)).all()
    assert result.steady_state.probabilities[200, 0] == 1
    assert result.steady_state.crew_changes == 0


def test_a_rule_that_never_changes_has_a_closed_class_for_each_crew():
    model, (_, s) = pool(200, 20, discount_rate=0), grid(201, 20)
    plain = dataclasses.replace(model, start_cost=None, stop_cost=None)
    costs = [pq.fixed_crew(plain, crew).average_cost for crew in range(1, 21)]
    with pytest.warns(pq.QueueWarning, match=f"starting state, from {min(costs):.7g} to {max(costs):.7g};"):
        result = pq.evaluate(model, np.where(s == 0, 18, s))
    fixed = pq.fixed_crew(plain, 18)
    assert abs(result.average_cost - fixed.average_cost) <= result.error_bound + fixed.error_bound < 1e-8


def test_a_change_that_takes_for_ever_still_decides_the_steady_state():
    """The second server comes after some 1e1000 events, and stays."""
    model, (x, s) = pool(1000, 2, arrival_rate=0.1), grid(1001, 2)
    steady = pq.evaluate(model, np.where((x == 1000) | (s == 2), 2, 1)).steady_state
    assert steady.mean_crew == pytest.approx(2, rel=1e-14)


def test_a_steady_state_past_double_precision_is_flagged():
    """Three servers keep the queue near 0 and one keeps it near 2000; each changes at the other end."""
    model, (x, s) = pool(2000, 3, arrival_rate=1.7), grid(2001, 3)
    result = pq.evaluate(model, np.where((x == 2000) | ((s == 1) & (x > 0)), 1, 3))
    with pytest.warns(pq.QueueWarning, match="could not be certified"):
        assert np.isnan(result.steady_state.mean_in_system)
    with pytest.raises(pq.InputError, match="could not be certified"):
        result.service_level(1)


def test_patience_shorter_than_a_service():
    """Serving then keeps customers longer, so the cheapest way to empty the queue is to serve no one."""
    model = pool(25, 5, patience=0.1, server_cost=0, start_cost=0.01, stop_cost=0.01, discount_rate=0)
    result = pq.solve(model)
    assert result.average_cost == pytest.approx(3.5 * 0.1, rel=1e-13)
    assert result.steady_state.abandon_probability == pytest.approx(1)


def test_a_drop_after_which_nothing_happens():
    """No decision follows it, though in that state calling a server in and dropping again would pay."""
    keywords = {"arrival_rate": [0.375, 0], "holding_cost": [7.25, 3.375], "server_cost": [8.75, 6.375]}
    result = pq.solve(pool(1, 1, **keywords, start_cost=8, stop_cost=-8, startup_time=1, discount_rate=0))
    assert abs(result.average_cost - (3.375 + 8.75)) <= result.error_bound < 1e-10


def test_ties_keep_the_crew_and_admit():
    keywords = {"holding_cost": {"polynomial": [5]}, "server_cost": 0, "start_cost": 0, "stop_cost": 0}
    for discount in 0, 0.1:
        result = pq.solve(
            pool(30, 4, **keywords, min_servers=1, admission_control=True, discount_rate=discount)
        )
        assert (result.policy[:, 1:] == np.arange(1, 5)).all()
        assert result.admit[:-1].all()


def test_a_threshold_far_from_the_first_guess_takes_few_iterations():
    """Calling in pays only while the queue is short, so that edge has thousands of states to move."""
    keywords = {"arrival_rate": 40, "holding_cost": 15, "server_cost": 0, "start_cost": 12_000}
    result = pq.solve(pool(20_000, 10, **keywords, startup_time=0.02, discount_rate=0.001))
    assert result.iterations < 40
    assert result.error_bound < 1e-9 * result.value[0, 0]


@pytest.mark.parametrize(
    "changes", [{}, {"startup_time": 2, "admission_control": True, "lost_customer_cost": 9}]
)
def test_plain_steps_reach_the_same_optimum(changes):
    """They are the way out if the faster ones bring a policy back."""
    model = pool(100, 20, **changes)
    station = station_of(model, terms_of(model), 100)
    rule, value = constant_rule(21, 20).closed(100), station.table()
    gain, _, status = core.crew.policy_iteration(*station.packed, 0.01, 200, 0, True, 0, *rule, value)
    assert status == Status.DONE
    assert value + gain / 0.01 == pytest.approx(pq.solve(model).value, rel=1e-12)


@pytest.mark.parametrize("scale", [1e-90, 1e90])
@pytest.mark.parametrize("discount", [0, 0.01])
def test_the_unit_of_time_does_not_matter(scale, discount):
    keywords = {
        "arrival_rate": 7,
        "service_rate": 1,
        "holding_cost": 1,
        "server_cost": 3,
        "discount_rate": discount,
    }
    usual = pq.solve(pool(60, 10, **keywords, startup_time=2))
    scaled = pq.solve(
        pool(60, 10, **{key: rate * scale for key, rate in keywords.items()}, startup_time=2 / scale)
    )
    assert (scaled.policy == usual.policy).all()
    assert scaled.average_cost == pytest.approx(usual.average_cost * scale, rel=1e-12)


@pytest.mark.parametrize("method", ["policy-iteration", "value-iteration"])
@pytest.mark.parametrize("capacity", [50, np.inf])
def test_overflow_is_an_error(capacity, method):
    with pytest.raises(pq.SolverError, match="overflow"):
        pq.solve(pool(capacity, 5, holding_cost=1e305, discount_rate=1e-6), method=method)


@pytest.mark.parametrize(
    ("policy", "admit", "message"),
    [
        (np.ones((6, 2)), None, "policy: has 6 by 2 values, but needs 6 rows of 3"),
        (np.full((6, 3), 3), None, r"policy\[0, 0\]: is 3, but must be a whole number from 1 to 2"),
        (np.zeros((6, 3)), None, r"policy\[0, 0\]: is 0, but must be a whole number from 1 to 2"),
        (np.ones((6, 3)), np.ones(6), "admit: has 6 values, but needs 6 rows of 3"),
        (np.ones((6, 3)), np.full((6, 3), 2), r"admit\[0, 0\]: is 2, but must be true or false"),
    ],
)
def test_a_wrong_rule_is_refused(policy, admit, message):
    with pytest.raises(pq.InputError, match=message):
        pq.evaluate(pool(5, 2, min_servers=1), policy, admit=admit)


@pytest.mark.parametrize(
    ("capacity", "key"), [(100_000, "capacity and max_servers"), (np.inf, "max_servers")]
)
@pytest.mark.parametrize("function", [pq.solve, lambda model: pq.fixed_crew(model, 9000)])
def test_too_many_states_are_refused_before_any_is_allocated(function, capacity, key):
    model = pool(capacity, 10_000)
    tracemalloc.start()
    try:
        with pytest.raises(pq.InputError, match=f"^{key}: .* past the limit of"):
            function(model)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def test_a_pickled_result_still_has_its_steady_state():
    result = pq.solve(pool(np.inf, 5, admission_control=True, lost_customer_cost=20, startup_time=1))
    assert pickle.loads(pickle.dumps(result)).steady_state.starts == result.steady_state.starts


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
def test_ctrl_c_stops_a_long_run():
    script = (
        "import pyqueue as pq; model = pq.ServerControl(arrival_rate=70, service_rate=1, capacity=5000, "
        "holding_cost=1, max_servers=100, server_cost=3, start_cost=1e9, discount_rate=0); "
        "print(flush=True); pq.solve(model, method='value-iteration')"
    )
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-I", "-c", script], **options, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)
    ) as process:
        try:
            process.stdout.readline()
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


@pytest.mark.large
@pytest.mark.parametrize("changes", ["", "startup_time=2"])
def test_ten_million_states_fit_in_two_gigabytes(changes):
    script = (
        "import resource, sys, pyqueue as pq; result = pq.solve(pq.ServerControl(arrival_rate=700, "
        "service_rate=1, capacity=10_000, holding_cost=1, max_servers=1000, server_cost=3, start_cost=10, "
        f"stop_cost=2, discount_rate=0.01, {changes})); result.steady_state; "
        "peak = resource.getrusage(0).ru_maxrss * (1 if sys.platform == 'darwin' else 1024); "
        "print(peak, result.error_bound / result.value[0, 0])"
    )
    peak, share = map(float, subprocess.check_output([sys.executable, "-I", "-c", script]).split())
    assert peak < 2e9
    assert share < 1e-9
