"""Under the model's own assumptions, the intervals cover the exact figures about 95% of the time.

The simulator shares no arithmetic with the exact solvers, so these tests check both.
"""

import math

import numpy as np
import pytest

import pyqueue as pq
from pyqueue._simulation import runs
from pyqueue._simulation.figures import NAMES

POOL = {
    "arrival_rate": 4,
    "service_rate": 1,
    "holding_cost": 1,
    "server_cost": 2,
    "max_servers": 7,
    "discount_rate": 0,
    "targets": {"within": 0.3},
}
IMPATIENT = {"patience": 2, "abandonment_cost": 3, "waiting_cost": 1}
CHANGES = {"start_cost": 1, "stop_cost": 0.5}
RULES = {
    "free changes": {"server_cost": {"polynomial": [0, 1, 0.4]}},
    "discounted": {"discount_rate": 0.1, "min_servers": 2, "holding_cost": {"polynomial": [0, 0.2, 0.1]}},
    "capacity": {"capacity": 6, "lost_customer_cost": 4, **IMPATIENT},
    "waiting room": {"waiting_room": 1, "lost_customer_cost": 9},
    "admission": {"admission_control": True, "lost_customer_cost": 4, "max_servers": 4},
    "discouraged": {"arrival_rate": lambda x: 8 / (1 + x / 3)},
    "targets": {"holding_cost": 0, "patience": 3, "targets": {"service_level": 0.7, "within": 0.3}},
    "changes": {**CHANGES, **IMPATIENT},
    "start-ups": {**CHANGES, "startup_time": 0.7, "min_servers": 1},
    "all at once": {**CHANGES, **IMPATIENT, "startup_time": 0.4, "admission_control": True}
    | {"capacity": 12, "lost_customer_cost": 4},
    "reviews": {**CHANGES, **IMPATIENT, "review_time": 0.5, "capacity": 9, "lost_customer_cost": 5},
    "reviews with start-ups": {**CHANGES, "review_time": 0.1, "startup_time": 0.3, "waiting_cost": 2},
    "start-ups between reviews": {**IMPATIENT, "review_time": 0.4, "startup_time": 0.5, "min_servers": 1},
}
DAY = {"arrivals": [8, 18, 12, 4], "servers": [5, 10, 5, 3], "period": 1, "service_time": 0.5}
BROKEN = {"arrivals": [0, 8, 9, 0, 0, 6, 5, 0], "servers": [0, 3, 2, 0, 0, 0, 4, 0]}
PLANS = {
    "finish": {},
    "hand-over": {"shift_end": "hand-over", "patience": 2},
    "cyclic": {"cyclic": True, "patience": 1, "service_time": [0.5, 0.3, 0.7, 0.5]},
    "closures": {**BROKEN, "service_time": [0.5, 0.5, 0.7, 0.1, 0.1, 0.5, 0.4, 0.2]},
    "cyclic closures": {**BROKEN, "cyclic": True, "shift_end": "hand-over"},
    "uncertain days": {"arrivals": [9, 20, 8, 0, 14, 6], "servers": [4, 5, 0, 0, 7, 2], "period": 8}
    | {"service_time": 2, "cyclic": True, "patience": 6, "forecast_error": 0.2},
}


def answer_of(name):
    if name in PLANS:
        return pq.plan(pq.Forecast(**DAY | PLANS[name], targets={"within": 0.4}))
    if name == "machine repair":
        costs = {"downtime_cost": 9, "server_cost": 2, "start_cost": 1, "discount_rate": 0}
        shop = pq.machine_repair(
            machines=8, spares=2, failure_rate=0.4, repair_rate=1, max_servers=5, **costs
        )
        return pq.solve(shop)
    if name == "given":  # its crew steps up and down by several at once, and sends customers back to waiting
        model = pq.ServerControl(**POOL | CHANGES | IMPATIENT, capacity=10, startup_time=0.3)
        return pq.evaluate(model, np.random.default_rng(1).integers(2, 8, (11, 8)))
    return pq.solve(pq.ServerControl(**POOL | RULES[name]))


CASES = [*RULES, "machine repair", "given", *PLANS]


def errors(run):
    """Each figure's error in half-widths, for the answer and its fixed crew. Exact figures must be right."""
    found = {name: getattr(run, name) for name in NAMES} | {"saving": run.saving}
    if run.fixed_crew is not None:
        found |= {f"fixed {name}": getattr(run.fixed_crew, name) for name in NAMES}
    for name, by_period in run.periods.items():
        found |= {
            f"{name} {i}": pq.Estimate(*parts)
            for i, parts in enumerate(zip(*vars(by_period).values(), strict=True))
        }
    sizes = {}
    for name, each in found.items():
        if each is None or math.isnan(each.exact) or (math.isnan(each.mean) and not each.exact):
            continue
        if each.half_width < 1e-9:
            assert each.mean == pytest.approx(each.exact, abs=1e-7), name
        elif each.mean not in (0, 1):
            sizes[name] = abs(each.mean - each.exact) / each.half_width
    return sizes


@pytest.mark.parametrize("name", CASES)
def test_every_figure_is_within_two_half_widths(name):
    run = pq.simulate(answer_of(name))
    sizes = errors(run)
    assert len(sizes) >= 5
    assert {name: size for name, size in sizes.items() if not size < 2} == {}
    assert run.settled
    assert run.cost.half_width <= 0.01 * run.cost.mean
    assert run.wait_probability.half_width <= 0.005


def coverage(names, seeds):
    """The share of intervals that cover. Each run has a seed of its own, to be independent."""
    answers = [answer_of(name) for name in names]
    sizes = [errors(pq.simulate(answers[seed % len(names)], seed=seed)) for seed in range(seeds)]
    return np.mean([np.mean(np.array(list(each.values())) <= 1) for each in sizes])


def test_short_runs_cover_95_percent_of_the_time(monkeypatch):
    monkeypatch.setattr(runs, "FIRST_CUSTOMERS", 2**15)
    monkeypatch.setattr(runs, "COST_PRECISION", 0.04)
    monkeypatch.setattr(runs, "SHARE_PRECISION", 0.02)
    assert 0.925 < coverage(CASES, 6 * len(CASES)) < 0.975


@pytest.mark.large
def test_full_runs_cover_95_percent_of_the_time():
    assert 0.935 < coverage(CASES, 25 * len(CASES)) < 0.965


@pytest.mark.parametrize("name", ["free changes", "all at once", "given"])
def test_the_percentiles_of_the_wait(name):
    rule = answer_of(name)
    for percent, found in pq.simulate(rule).wait_percentiles.items():
        assert (
            abs(found.mean - rule.wait_quantile(percent / 100)) <= 1.5 * found.half_width <= 0.1 * found.mean
        )


def long_runs(monkeypatch, seeds):
    """The errors of runs near full load that use the control variate, and the customers that they need."""
    monkeypatch.setattr(runs, "_LONG", 0)
    model = pq.ServerControl(arrival_rate=52, service_rate=1, patience=2, targets={"within": 0.1})
    found = [pq.simulate(pq.fixed_crew(model, 50), seed=seed) for seed in range(seeds)]
    return np.array([list(errors(run).values()) for run in found]), found[0].customers


def test_the_control_variate_shortens_a_long_run(monkeypatch):
    sizes, customers = long_runs(monkeypatch, 1)
    assert sizes.max() < 2
    monkeypatch.setattr("pyqueue._simulation.rules._MOST_CONTROLLED", 0)
    assert long_runs(monkeypatch, 1)[1] > 1.5 * customers


@pytest.mark.large
def test_controlled_runs_cover_95_percent_of_the_time(monkeypatch):
    assert 0.92 < np.mean(long_runs(monkeypatch, 200)[0] <= 1) < 0.98
