"""The choice of crews, against reference plans and the rule's own definition."""

import dataclasses

import numpy as np
import pytest
from forecast.days import DAYS, assert_figures, evaluated, planned

import pyqueue as pq

TARGETS = [
    {"service_level": 0.8, "within": 0.2},
    {"service_level": 0.9, "within": 1.6},
    {"mean_wait": 0.15},
    {"wait_probability": 0.3, "utilisation": 0.6},
    {"abandon_probability": 0.04},
]


def by_definition(arrivals, service_time, targets, least=0, **keys):
    """Try each crew in turn, on a forecast that ends with its period, so that the crew stays on."""
    crews = []
    for end, expected in enumerate(arrivals, 1):
        crews.append(max(least, 1) if expected else least)
        while not evaluated(
            arrivals[:end], crews, service_time[:end], targets=targets, **keys
        ).meets_targets.all():
            crews[-1] += 1
    return crews


@pytest.mark.parametrize("case", DAYS["plan"])
def test_the_reference_plans(case):
    plan = pq.plan(pq.Forecast(**case["model"]))
    assert plan.servers.tolist() == case["servers"]
    assert plan.meets_targets.all()
    erlang = plan._facts().erlang
    assert erlang.cost == erlang.servers.sum() == case["erlang_servers_total"]
    assert erlang.figures.service_level.min() == pytest.approx(case["erlang_worst_period"], abs=6e-4)


def test_numpy_gives_the_same_plan(either_kernels):
    assert pq.plan(pq.Forecast(**DAYS["plan"][3]["model"])).servers.tolist() == DAYS["plan"][3]["servers"]


@pytest.mark.parametrize("seed", range(15))
def test_each_crew_is_the_smallest_that_would_do(seed):
    random = np.random.default_rng(seed)
    arrivals, times = random.choice([0, 1, 4, 9], 5).tolist(), random.choice([0.2, 0.5, 2], 5).tolist()
    targets, least = TARGETS[seed % 5], 2 * (seed % 3 == 0)
    keys = {
        "shift_end": ["finish", "hand-over"][seed % 2],
        "patience": 2 if seed % 5 == 4 or seed > 9 else None,
    }
    plan = planned(arrivals, times, targets=targets, min_servers=least, **keys)
    assert plan.servers.tolist() == by_definition(arrivals, times, targets, least, **keys)


def test_the_rule_holds_with_a_forecast_error():
    arrivals, times, keys = [3, 9, 2], [0.5] * 3, {"forecast_error": 0.4}
    crews = planned(arrivals, **keys).servers.tolist()
    assert crews == by_definition(arrivals, times, TARGETS[0], **keys) != planned(arrivals).servers.tolist()


@pytest.mark.parametrize("keys", [{}, {"cyclic": True}, {"forecast_error": 0.1}])
def test_a_plan_fed_back_has_the_same_figures(keys):
    plan = planned([4, 9, 6, 2], **keys)
    assert_figures(plan, pq.plan(dataclasses.replace(plan.forecast, servers=plan.servers)), 0)


def test_a_period_without_arrivals_closes_unless_kept_open():
    assert planned([4, 0, 4]).servers.tolist() == [3, 0, 3]
    assert planned([0, 4], min_servers=1).servers.tolist() == [1, 3]


def test_too_few_servers_are_marked_and_do_not_bind_later_periods():
    with pytest.warns(pq.QueueWarning, match=r"max_servers, 4, is too few.* 1 period \(01:00\)"):
        plan = planned([2, 36, 2, 2], 0.1, max_servers=4, targets={"service_level": 0.8, "within": 0.05})
    assert plan.meets_targets.tolist() == [True, False, True, True]
    assert plan.servers[[0, 1, 3]].tolist() == [1, 4, 1]
    assert plan.servers[2] < 4
    assert not plan.overall["meets_targets"]


def test_too_few_servers_for_a_cycle_to_be_stable():
    with pytest.warns(pq.QueueWarning) as caught:
        plan = planned([9, 8], max_servers=4, cyclic=True)
    assert ["too few" in str(caught[0].message), "no steady state" in str(caught[1].message)] == [True, True]
    assert (plan.servers.tolist(), plan.service_level.tolist()) == ([4, 4], [0, 0])


@pytest.mark.parametrize("shift_end", ["finish", "hand-over"])
def test_a_cyclic_plan_is_that_of_a_late_lap(shift_end):
    arrivals = [5, 3, 2, 4, 8, 10, 9, 7]
    cycle = planned(arrivals, 3, cyclic=True, shift_end=shift_end)
    assert cycle.meets_targets.all()
    assert cycle.servers.tolist() == planned(arrivals * 8, 3, shift_end=shift_end).servers[-8:].tolist()


def test_a_cycle_of_stays_longer_than_a_lap_holds_without_waste():
    keys = {"cyclic": True, "shift_end": "hand-over"}
    plan = planned([1, 3], 12, **keys)
    assert plan.meets_targets.all()
    assert not evaluated([1, 3], plan.servers - 1, 12, targets=TARGETS[0], **keys).meets_targets.all()


def test_a_cycle_that_may_keep_long_queues_gets_a_steady_state():
    plan = planned([60, 20], 0.1, cyclic=True, targets={"utilisation": 1})
    assert plan.meets_targets.all()
    assert plan.servers.sum() in (8, 9)  # 8 server-hours of work come in each lap


@pytest.mark.parametrize("patience", [None, 0.1])
def test_one_cyclic_period_gets_erlangs_crew(patience):
    keys = {"service_time": 0.05, "patience": patience, "targets": {"service_level": 0.8, "within": 0.005}}
    steady = pq.solve(pq.ServerControl(arrival_rate=900, **keys))
    assert planned([900], cyclic=True, **keys).servers.tolist() == [steady.crew]


def test_a_crew_that_cannot_keep_up_with_a_million_arrivals_is_soon_ruled_out():
    targets = {"service_level": 0.8, "within": "0.5 s"}
    assert planned([9.09e6], "4 ms", targets=targets).servers.tolist() == [11]


def test_a_utilisation_exactly_at_its_target_meets_it():
    assert evaluated([17], [20], 1, cyclic=True, targets={"utilisation": 0.85}).meets_targets.all()
    assert not evaluated([17, 1], [20, 0], 1, patience=1, targets={"utilisation": 0.99}).meets_targets[1]
