"""The rule in use beside the best one, an autoscaler's hold, and `sweep --log`."""

import dataclasses
import json
import math

import numpy as np
import pytest
from logs import DAY, HOUR, flat, log_of, poisson_times
from samples import FIXTURES

import pyqueue as pq
from pyqueue._simulation import api

POOL = """model = "server-control"
time_unit = "second"
arrival_rate = 0.5
service_time = 8
review_time = 15
startup_time = 60
server_cost = 1
waiting_cost = 3
min_servers = 1
max_servers = 16
discount_rate = 0
targets = {within = 1}
"""
AUTOSCALER = 'rule = {per_server = 0.8, hold = "2 min"}\n'


def shop(**keywords):
    costs = {"downtime_cost": 900, "server_cost": 400, "start_cost": 250, "discount_rate": 0}
    crews = {"min_servers": 2, "max_servers": 5, "rule": {"base": 2, "add_at": [7], "release_at": [2]}}
    return pq.machine_repair(
        **{"machines": 40, "spares": 4, "failure_time": 30, "repair_time": 1.5} | costs | crews | keywords
    )


def trace(swing, rate=0.5):
    rng, minutes = np.random.default_rng(1), np.arange(0, DAY, 60)
    times = poisson_times(rng, minutes, 60, 60 * rate * (1 - swing * np.cos(2 * np.pi * minutes / DAY)))
    return log_of(times, rng.exponential(8, len(times)).round(3) + 0.001)


def test_the_saving_over_the_rule_in_use_covers_the_exact_one():
    run = pq.simulate(pq.solve(shop()))
    assert run.current.cost.exact == pytest.approx(1671.135, abs=1e-3)
    assert run.current_saving.exact == pytest.approx(1671.135 - 1196.196, abs=2e-3)
    for found in run.current.cost, run.current_saving, run.availability, run.current.availability:
        assert abs(found.mean - found.exact) < 2 * found.half_width < 0.05 * found.exact
    assert run.holds["current_saving"] is True
    assert "less than the rule in use; the model saves 474.9" in flat(run)


def test_both_rules_get_the_same_customers():
    model = pq.ServerControl(
        arrival_rate=3, service_rate=1, holding_cost=1, server_cost=2, max_servers=6, discount_rate=0
    )
    best = pq.solve(model)
    run = pq.simulate(pq.solve(dataclasses.replace(model, rule=best.policy.tolist())), service=1.5)
    assert (run.current.cost.mean, run.current.customers) == (run.cost.mean, run.customers)
    assert (run.current_saving.mean, run.current_saving.half_width) == (0, 0)


def test_a_rule_is_not_compared_with_itself():
    assert pq.simulate(pq.evaluate(shop())).current is None
    assert pq.simulate(pq.solve(shop(rule=None))).current_saving is None


def test_availability_is_judged():
    run = pq.simulate(pq.solve(pq.load(FIXTURES / "format-1/rules/uptime.toml")), service=[4.0])
    assert run.availability.mean < 0.95 < run.availability.exact + 1e-9
    assert run.holds["availability"] is run.current.holds["availability"] is False


def test_an_unstable_rule_in_use_is_named():
    model = pq.ServerControl(
        arrival_rate=3, service_rate=1, holding_cost=1, server_cost=2, max_servers=6, discount_rate=0, rule=2
    )
    run = pq.simulate(pq.solve(model))
    assert (run.settled, run.current.settled, run.holds["current_saving"]) == (True, False, None)
    assert "The queue is unstable: its load is 3 (in servers), and a long queue has 2" in flat(run)


def second_by_second(times, durations, per_server, hold, review, startup):
    """The mean wait and the mean crew of an autoscaler that looks back over a list of its requests."""
    line, requests, ready, wanted, comes_ready, waited, paid = [], [], 0, 0, None, 0, []
    for now in range(2 * times[-1]):
        line = [left for left in line if left] + durations[times == now].tolist()
        ready = wanted if now == comes_ready else ready
        if now % (review or 1) == 0:
            starting = wanted > ready  # the last request then stands
            requests.append(
                (now, requests[-1][1] if starting else min(max(math.ceil(len(line) / per_server), 1), 9))
            )
            if not starting:
                wanted = max(
                    crew for at, crew in requests[-200:] if at > now - hold - (not review) or at == now
                )
                ready, comes_ready = min(ready, wanted) if startup else wanted, now + startup
        line = [left - (place < ready) for place, left in enumerate(line)]
        waited += max(len(line) - ready, 0)
        paid.append(wanted)
    return waited / len(times), np.mean(paid[: times[-1] * len(times) // (len(times) - 1)])


@pytest.mark.parametrize(
    ("hold", "review", "startup"), [(25, 0, 0), (7, 5, 0), (30, 5, 0), (5, 5, 0), (60, 5, 20), (45, 10, 25)]
)
def test_a_hold_keeps_the_most_that_was_wanted(hold, review, startup):
    rng = np.random.default_rng(hold)
    times = np.sort(np.concatenate([[0, 1995], rng.integers(1995, size=398)]))  # so the log lasts 2,000 s
    durations = rng.integers(1, 40, len(times))
    delays = {"review_time": review or None, "startup_time": startup or None}
    model = pq.ServerControl(
        **{
            "arrival_rate": 0.2,
            "service_time": 20,
            "time_unit": "second",
            "min_servers": 1,
            "max_servers": 9,
        },
        **{"server_cost": 1, "discount_rate": 0, "rule": {"per_server": 1.5, "hold": hold}} | delays,
    )
    run = pq.simulate(model, log=log_of(times, durations))
    expected = second_by_second(times, durations, 1.5, hold, review, startup)
    assert (run.mean_wait.mean, run.cost.mean) == pytest.approx(expected, rel=1e-9)


def test_a_vanishing_hold_gives_the_exact_figures_of_none():
    model = pq.ServerControl(
        **{"arrival_rate": 3, "service_rate": 1, "startup_time": 0.5, "holding_cost": 1, "server_cost": 2},
        **{"start_cost": 1, "max_servers": 7, "discount_rate": 0, "rule": {"per_server": 0.9}},
    )
    cost = pq.simulate(dataclasses.replace(model, rule={"per_server": 0.9, "hold": 1e-6})).cost
    assert abs(cost.mean - pq.evaluate(model).average_cost) < 2 * cost.half_width


def test_a_daily_cycle_is_named_with_the_rule_that_won(saved):
    best = pq.solve(pq.load(saved(POOL + AUTOSCALER, "pool.toml")))
    run = pq.simulate(best, log=trace(0.6))
    assert run.current.cost.mean < run.cost.mean
    assert run.holds["current_saving"] is False
    for words in "varies more than the model allows", "the rule in use won", "with fit and plan":
        assert words in flat(run)
    assert "does not fit this log" not in flat(pq.simulate(best, log=trace(0)))
    assert "set arrival_rate to 0.6" in flat(pq.simulate(best, log=trace(0, rate=0.605)))


@pytest.mark.parametrize(("count", "length"), [(30, HOUR), (300, 90 * DAY), (3000, DAY)])
def test_steady_logs_are_not_called_unsteady(count, length):
    model = pq.ServerControl(arrival_rate=count / length, service_time=1, time_unit="second", rule=2)
    scenario = api._scenario(model, api._laws(model, None, None, None)[0])
    rng = np.random.default_rng(count)
    logs = [np.sort(rng.uniform(0, length, rng.poisson(count))) for _ in range(200)]
    assert sum(bool(scenario._unsteadiness(times, length)) for times in logs) <= 1


def test_a_sweep_replays_the_rule_in_use_and_solves_nothing(cli, saved, monkeypatch):
    log, file = (
        saved(trace(0.6)[:5000].to_csv(index=False), "trace.csv"),
        saved(POOL + AUTOSCALER, "pool.toml"),
    )
    monkeypatch.setattr("pyqueue._api.functions.solve", None)
    rows = json.loads(cli("sweep", file, "rule.hold", "0", "5min", "--log", log, "--format", "json").out)
    run = pq.simulate(dataclasses.replace(pq.load(file), rule={"per_server": 0.8, "hold": 300}), log=log)
    assert [row["rule.hold"] for row in rows] == [0, "5min"]
    assert [rows[1][name] for name in ("cost", "wait_95", "time_in_system_95")] == [
        found.mean for found in (run.cost, run.wait_percentiles[95], run.time_in_system_percentiles[95])
    ]
    assert rows[0]["wait_95"] > rows[1]["wait_95"]
    text = cli("sweep", file, "rule.per_server", 0.8, 5, "--log", log, "--set", "targets.mean_wait=5").out
    assert "misses the targets" in text.splitlines()[2]
    assert "The cheapest that met the targets on this log was rule.per_server = 0.8." in flat(text)


def test_a_sweep_without_a_rule_replays_the_best_rule_or_the_plan(cli, saved):
    log = saved(trace(0)[:3000].to_csv(index=False), "trace.csv")
    file = saved(POOL, "pool.toml")
    done = cli("sweep", file, "max_servers", 3, 8, "--log", log, "--format", "json")
    run = pq.simulate(pq.solve(dataclasses.replace(pq.load(file), max_servers=8)), log=log)
    assert [row["cost"] for row in json.loads(done.out)] == [None, run.cost.mean]
    day = (
        'model = "forecast"\narrivals = [1800, 1800]\nperiod = "1 h"\nstart = "00:00"\nservice_time = "8 s"\n'
    )
    file = saved(day + 'targets = {service_level = 0.8, within = "1 s"}', "day.toml")
    rows = json.loads(cli("sweep", file, "volume", "70%", "130%", "--log", log, "--format", "json").out)
    assert [(row["days_met"], row["meets_targets"]) for row in rows] == [(0, False), (1, True)]
    assert rows[0]["cost"] < rows[1]["cost"]
