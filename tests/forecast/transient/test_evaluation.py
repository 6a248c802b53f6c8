"""The figures of given crews, against reference values, dense matrices and closed forms."""

import math

import numpy as np
import pytest
from forecast.days import DAYS, SHARES, assert_figures, evaluated
from forecast.dense import Dense
from scipy import integrate, stats

import pyqueue as pq


def assert_as_dense(size=60, **keys):
    plan = evaluated(**keys)
    figures, overtime = Dense(**keys, size=size).figures(nodes=16)
    assert plan.error_bound < 1e-8
    assert_figures(plan, {name: figures[name] for name in SHARES}, plan.error_bound)
    assert_figures(plan, figures, 2e-8)
    assert plan.overall["overtime"] == pytest.approx(overtime, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("case", DAYS["evaluate"])
def test_the_reference_days(case, either_kernels):
    plan = pq.plan(pq.Forecast(**case["model"]))
    expected = {name: case[name] for name in case if name not in ("model", "tolerance")}
    assert_figures(plan, expected, case["tolerance"])
    assert 0 < plan.error_bound <= case["tolerance"]


@pytest.mark.parametrize("seed", range(16))
def test_random_days_agree_with_dense_matrices(seed):
    random = np.random.default_rng(seed)
    count = random.integers(2, 5)
    arrivals, servers = random.choice([0, 0.01, 0.5, 2, 5], count), random.integers(0, 6, count)
    servers[(arrivals == 0) & (servers == 0)] = 1
    servers[-1] += 2
    patience = [None, 0.3, 4][seed % 3]
    assert_as_dense(
        arrivals=arrivals.tolist(),
        servers=servers.tolist(),
        service_time=random.choice([0.2, 0.5, 1], count).tolist(),
        within=float(random.choice([0, 0.1, 0.7, 1, 1.3, 3.6])),
        patience=patience,
        shift_end=["finish", "hand-over"][seed % 2],
        cyclic=patience is not None and seed % 4 < 2,
    )


@pytest.mark.parametrize("shift_end", ["finish", "hand-over"])
@pytest.mark.parametrize("patience", [None, 3])
@pytest.mark.parametrize(
    "keys",
    [
        pytest.param({"arrivals": [9, 2, 2, 1], "servers": [1, 7, 1, 2], "within": 2.4}, id="rise then fall"),
        pytest.param({"arrivals": [4, 5, 1, 3], "servers": [3, 0, 0, 5], "within": 1.5}, id="backlog"),
        pytest.param(
            {"arrivals": [12, 1e-11, 3], "servers": [1, 1, 4], "within": 2}, id="almost no arrivals"
        ),
        pytest.param(
            {"arrivals": [3, 1], "servers": [0, 9], "within": 2.5, "cyclic": True}, id="round a cycle"
        ),
    ],
)
def test_waits_across_several_changes_of_crew(keys, patience, shift_end):
    assert_as_dense(**keys, service_time=0.8, patience=patience, shift_end=shift_end)


def test_a_much_faster_service_in_the_next_period():
    """The rule over arrival times must be fine enough for the later period's rates."""
    keys = {"arrivals": [6, 1], "servers": [1, 1], "service_time": [5, 0.005], "within": 0.9}
    assert_figures(evaluated(**keys), Dense(**keys, size=40).figures(nodes=120)[0], 1e-8)


def test_one_server_from_empty():
    plan = evaluated(
        [9, 0], [1, 1], service_time=[1, 1e15], period=10
    )  # the second period holds the queue still
    assert plan.mean_in_system[1] == pytest.approx(DAYS["closed_forms"][0]["value"], abs=1e-9)


def test_patience_equal_to_the_service_time_gives_a_poisson_number():
    times = np.linspace(0, 10, 501)
    arrivals = np.diff(100 * times - 20 * np.cos(times))
    servers = np.random.default_rng(0).integers(60, 140, 500)
    plan = evaluated(arrivals, servers, 1, 0.05, period=0.02, patience=1, shift_end="hand-over")
    mean, decay = 0.0, math.exp(-0.02)
    for row, rate in enumerate(arrivals / 0.02):
        assert plan.mean_in_system[row] == pytest.approx(rate + (mean - rate) * (1 - decay) / 0.02, abs=1e-7)
        mean = rate + (mean - rate) * decay
    assert mean == pytest.approx(DAYS["closed_forms"][1]["value"], abs=1e-3)  # the sine is taken in steps


def test_a_load_of_thousands_from_empty():
    plan = evaluated([30_000], [2950], 0.1, patience=0.1)
    means = lambda time: 3000 * -math.expm1(-10 * time)  # noqa: E731
    waits, _ = integrate.quad(lambda time: stats.poisson.sf(2949, means(time)), 0, 1, epsabs=1e-12, limit=200)
    assert abs(plan.wait_probability[0] - waits) < plan.error_bound < 1e-8


def steady_figures(arrival, service_time, crew, within, patience):
    model = pq.ServerControl(
        arrival_rate=arrival, service_time=service_time, patience=patience, server_cost=1,
        max_servers=crew, discount_rate=0,
    )  # fmt: skip
    result = pq.fixed_crew(model, crew)
    names = "wait_probability", "abandon_probability", "mean_wait", "mean_in_system", "utilisation"
    return {name: getattr(result.steady_state, name) for name in names} | {
        "service_level": result.service_level(within)
    }


@pytest.mark.parametrize(
    ("arrival", "crew", "within", "patience"),
    [(9, 10, 0.1, None), (0.995, 1, 30, None), (12, 10, 2.5, 3), (2000, 1990, 0.02, 2)],
)
def test_one_cyclic_period_is_erlangs_queue(arrival, crew, within, patience):
    plan = evaluated([arrival], [crew], 1, within, cyclic=True, patience=patience)
    assert_figures(plan, steady_figures(arrival, 1, crew, within, patience), 1e-8)


def test_a_cycle_that_settles_slowly_is_still_exact():
    """The tiny change keeps the closed form from being used."""
    plan = evaluated([9, 9 + 1e-11], [10, 10], 1, 0.5, cyclic=True)
    assert plan.error_bound < 1e-8
    expected = steady_figures(9, 1, 10, 0.5, None)
    assert_figures(plan, {name: expected[name] for name in SHARES}, plan.error_bound)


@pytest.mark.parametrize("patience", [None, 2e-5])
def test_very_short_services_reach_the_steady_state(patience, either_kernels):
    """Each period has millions of events. The second starts where the first ended, in the steady state."""
    plan = evaluated([4e6, 4e6], [6, 6], 1e-6, 1e-6, period="1 h", patience=patience)
    expected = steady_figures(4e6, 1e-6, 6, 1e-6, patience)
    assert_figures(plan, expected, 1e-8, rows=1)
    assert 0 < plan.service_level[0] - expected["service_level"] < 1e-5


def test_a_long_backlog_is_a_poisson_race(either_kernels):
    """Arrivals at time t find Poisson(3000 t) ahead. From time 1 on, 3000 an hour are served."""
    plan = evaluated([3000, 0], [0, 10], 1 / 300, 1.02)
    served = lambda time: stats.skellam.cdf(9, 3000 * time, 3000 * (time + 0.02))  # noqa: E731
    assert plan.service_level[0] == pytest.approx(
        integrate.quad(served, 0, 1, epsabs=1e-11, limit=200)[0], abs=1e-8
    )


def test_overall_figures_weigh_arrivals_and_time():
    plan = evaluated([4, 0, 9, 0], [3, 0, 6, 1], patience=2)
    for name in ("service_level", "wait_probability", "abandon_probability", "mean_wait"):
        assert plan.overall[name] == pytest.approx(getattr(plan, name)[[0, 2]] @ [4 / 13, 9 / 13])
    assert plan.overall["mean_in_system"] == pytest.approx(plan.mean_in_system.sum() / 4)
    assert plan.overall["utilisation"] == pytest.approx(plan.utilisation[[0, 2, 3]] @ [0.3, 0.6, 0.1])
    # All work is done either on duty or in overtime.
    served = 13 * (1 - plan.overall["abandon_probability"])
    assert plan.overall["utilisation"] * 10 + plan.overall["overtime"] == pytest.approx(served * 0.5)


def test_the_error_bound_does_not_grow_with_the_days_if_customers_give_up():
    short, long = (
        evaluated([600, 400] * days, [31, 22] * days, 0.05, 0.01, patience=0.1) for days in (50, 400)
    )
    assert long.error_bound < 1.5 * short.error_bound
    cycle = evaluated([600, 400], [31, 22], 0.05, 0.01, patience=0.1, cyclic=True)
    assert_figures(
        long,
        {name: getattr(cycle, name) for name in SHARES},
        long.error_bound + cycle.error_bound,
        rows=[-4, -3],
    )
