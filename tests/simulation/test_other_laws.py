"""Distributions that the exact solvers do not cover, against formulas and against Ciw."""

import math

import ciw
import numpy as np
import pytest
from samples import FIXTURES
from scipy import stats

import pyqueue as pq
from pyqueue._simulation.estimates import controlled, ratio, student


def agrees(found, expected):
    return abs(found.mean - expected) < 2 * found.half_width < 0.12 * expected


@pytest.mark.parametrize(
    ("service", "mean", "second_moment"),
    [
        ("constant", 1, 1),
        ("exponential", 1, 2),
        (0.5, 1, 1.25),
        ("1.5", 1, 3.25),
        ([0, 0.5, 0.5, 4], 1.25, 4.125),
    ],
)
def test_pollaczek_khinchine(service, mean, second_moment):
    desk = pq.fixed_crew(pq.ServerControl(arrival_rate=0.5, service_rate=1), 1)
    run = pq.simulate(desk, service=service)
    assert agrees(run.mean_wait, 0.5 * second_moment / (2 * (1 - 0.5 * mean)))
    assert agrees(run.wait_probability, 0.5 * mean)
    assert run.mean_wait.exact == pytest.approx(1)


@pytest.mark.parametrize("service", ["constant", 2, [0.1, 0.1, 2.8]])
def test_erlang_b_holds_for_any_service(service):
    terms = [5**k / math.factorial(k) for k in range(7)]
    lines = pq.fixed_crew(pq.ServerControl(arrival_rate=5, service_rate=1, waiting_room=0), 6)
    run = pq.simulate(lines, service=service)
    assert agrees(run.loss_probability, terms[-1] / sum(terms))
    assert run.mean_wait.mean == 0


def test_constant_patience():
    """At load r with patience t, M/M/1 loses (1 - r) r e / (1 - r^2 e), where e = exp(-(1 - r) t)."""
    desk = pq.fixed_crew(pq.ServerControl(arrival_rate=0.8, service_rate=1, patience=2), 1)
    run, e = pq.simulate(desk, patience="constant"), math.exp(-0.2 * 2)
    assert agrees(run.abandon_probability, 0.2 * 0.8 * e / (1 - 0.64 * e))
    assert run.wait_percentiles[99].mean == pytest.approx(2, abs=0.02)


def test_the_time_in_the_system_of_one_server_is_exponential():
    run = pq.simulate(pq.fixed_crew(pq.ServerControl(arrival_rate=0.5, service_rate=1), 1))
    for percent, found in run.time_in_system_percentiles.items():
        assert agrees(found, -2 * math.log(1 - percent / 100))


def test_ciw_agrees_on_lognormal_service_and_patience():
    def lognormal(mean, variation):
        variance = math.log1p(variation**2)
        return ciw.dists.Lognormal(math.log(mean) - variance / 2, math.sqrt(variance))

    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(4)],
        service_distributions=[lognormal(1, 0.5)],
        reneging_time_distributions=[lognormal(0.8, 0.3)],
        number_of_servers=[4],
    )
    ciw.seed(1)
    peer = ciw.Simulation(network)
    peer.simulate_until_max_time(6000)
    records = sorted(peer.get_all_records(), key=lambda record: record.arrival_date)[-22000:]
    waits = np.array([record.waiting_time for record in records]).reshape(20, -1)
    left = np.array([record.record_type == "renege" for record in records]).reshape(20, -1)
    model = pq.ServerControl(arrival_rate=4, service_rate=1, patience=0.8, targets={"within": 0.2})
    run = pq.simulate(pq.fixed_crew(model, 4), service=0.5, patience=0.3)
    theirs = {"mean_wait": waits, "abandon_probability": left, "service_level": (waits <= 0.2) & ~left}
    for name, values in theirs.items():
        found, error = getattr(run, name), stats.sem(values.mean(axis=1))
        assert abs(found.mean - values.mean()) < 3.5 * error < abs(found.exact - values.mean()), name


def test_constant_start_ups_undo_the_saving_of_a_rule_that_counts_on_early_ones():
    rule = pq.solve(pq.load(FIXTURES / "format-1/server-pool.toml"))
    assumed, constant = pq.simulate(rule), pq.simulate(rule, startup="constant")
    assert abs(constant.cost.mean - 9.99) < 0.01 + constant.cost.half_width
    assert (assumed.holds, constant.holds) == ({"saving": True}, {"saving": False})
    assert "the saving is gone" in str(constant)
    assert "the saving is gone" not in str(assumed)


def test_the_rule_and_the_fixed_crew_get_the_same_customers():
    model = pq.ServerControl(
        arrival_rate=4, service_rate=1, holding_cost=9, server_cost=1, max_servers=6, discount_rate=0
    )
    run = pq.simulate(pq.solve(model), service=2)  # the rule only sends idle servers home
    assert run.fixed_crew.crew == 6
    assert run.mean_wait.mean == run.fixed_crew.mean_wait.mean > 0
    assert run.saving.half_width < run.cost.half_width / 5


@pytest.mark.parametrize("freedom", [1, 2, 5, 31])
@pytest.mark.parametrize("risk", [0.05, 0.001, 1e-6])
def test_students_t(freedom, risk):
    assert student(freedom, risk) == pytest.approx(
        stats.t.isf(risk / 2, freedom), rel=1e-2 if risk < 1e-3 else 1e-3
    )


def test_a_control_variate_narrows_an_interval_that_still_covers():
    rng = np.random.default_rng(0)
    controls, noise = rng.standard_normal((2, 4000, 32))
    groups = np.array([controlled(5 + 3 * c + e, c) for c, e in zip(controls, noise, strict=True)]).T
    mean, half_width = ratio(groups, np.ones_like(groups))
    assert np.median(half_width) == pytest.approx(2.04 / 32**0.5, rel=0.05)  # that of the noise alone
    assert 0.93 < np.mean(abs(mean - 5) <= half_width) < 0.96


def test_a_control_variate_never_makes_a_count_negative():
    rng = np.random.default_rng(1)
    assert min(controlled(np.eye(32), c).sum(axis=0).min() for c in rng.standard_normal((500, 32))) > 0
