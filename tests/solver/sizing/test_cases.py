"""Models that defeat a search which assumes too much, and its limits of size."""

import json
import math
import tracemalloc
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from samples import FIXTURES

import pyqueue as pq
from pyqueue._base import progress
from pyqueue._solver.solution import TooLong, Unstable

NEAR_CRITICAL = {"arrival_rate": 9.99999, "service_rate": 1, "server_cost": 30, "discount_rate": 0}


def case(name, **changes):
    return replace(pq.load(FIXTURES / f"cases/{name}.toml"), **changes)


def erlang_b(load, crew):
    terms = [Fraction(load) ** n / math.factorial(n) for n in range(crew + 1)]
    return float(terms[-1] / sum(terms))


def test_a_busy_signal_lets_a_crew_below_the_load_win():
    best = pq.fixed_crew(case("busy-signal"))
    assert (best.crew, best.admit.argmin()) == (9, 9)
    assert best.cost == pytest.approx(9 * 30 + 0.5 * 200 * erlang_b(10, 9), rel=1e-12)


def test_without_targets_a_crew_whose_cheapest_rule_is_unstable_gets_a_limit():
    best = pq.fixed_crew(case("busy-signal", targets=None, min_servers=4))
    assert (best.crew, best.cost) == (4, pytest.approx(4 * 30 + 0.5 * (200 - 4 * 20), rel=1e-11))


def test_every_crew_may_be_overloaded():
    model = case("crash-overload")
    nine, ten = (pq.fixed_crew(model, crew) for crew in (9, 10))
    assert min(nine.service_level("20 s"), ten.service_level("20 s")) >= 0.7
    assert nine.cost == pytest.approx(9 * 30 + 2 * 200 * erlang_b(10, 9), rel=1e-12)
    assert pq.fixed_crew(model) == ten
    assert ten.cost < nine.cost


def test_a_larger_crew_may_lose_more():
    model = case("impatient-lines")
    steady = {crew: pq.fixed_crew(model, crew).steady_state for crew in range(25)}
    meet = [n for n, s in steady.items() if s.loss_probability <= 0.005 and s.abandon_probability <= 0.25]
    assert meet == [17, 18, 19]
    assert pq.solve(model).crew == 17


def test_with_no_repairer_everyone_waits(cli):
    rows = json.loads(cli("crews", FIXTURES / "cases/crew-zero.toml", "--format", "json").out)
    assert (rows[0]["note"], rows[0]["cost"], rows[0]["wait_probability"]) == ("cheapest", 54, 1)


def test_a_large_crew_near_its_load_is_stable_with_start_costs():
    model = case("false-unstable")
    best = pq.fixed_crew(model)
    assert (best.crew, best.cost) == (1011, pytest.approx(1011 * 30, rel=1e-13))
    delay = 1011 * erlang_b(1000, 1011) / (11 + 1000 * erlang_b(1000, 1011))
    assert best.service_level("20 s") == pytest.approx(1 - delay * math.exp(-11 / 9), rel=1e-10)


def test_in_heavy_traffic_only_letting_everyone_in_loses_few_enough():
    keywords = {"arrival_rate": 0.9999, "service_rate": 1, "holding_cost": 1, "max_servers": 1}
    keywords |= {"admission_control": True, "targets": {"loss_probability": 1e-9}}
    best = pq.fixed_crew(pq.ServerControl(**keywords, discount_rate=0))
    assert best.cost == pytest.approx(9999, rel=1e-9)


def test_memory_does_not_grow_with_the_crews_tried():
    model = case("waiting-room-10000", arrival_rate=800, waiting_room=1000, max_servers=1000)
    steps = []
    tracemalloc.start()
    with progress.listening(steps.append):
        best = pq.fixed_crew(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (best.crew, best.cost) == (0, 1000)
    assert len(set(steps)) > 400
    assert peak < 100 * 8 * 2000  # a hundred arrays over the states


@pytest.mark.large
def test_a_waiting_room_of_10000():
    best = pq.fixed_crew(case("waiting-room-10000"))
    assert (best.crew, best.cost) == (0, 10_000)


def test_the_crews_tried_follow_the_load():
    steps = []
    with progress.listening(steps.append):
        pq.fixed_crew(
            pq.ServerControl(**NEAR_CRITICAL | {"arrival_rate": 9.5}, holding_cost=9, max_servers=10**5)
        )
    assert 0 < max(int(step.split()[-1].replace(",", "")) for step in steps) < 100


@pytest.mark.parametrize("changes", [{}, {"start_cost": 1}, {"arrival_rate": 20, "patience": 1e7}])
def test_a_size_limit_is_not_called_instability(changes):
    model = pq.ServerControl(**NEAR_CRITICAL | changes, max_servers=10)
    for solve in (lambda: pq.fixed_crew(model, 10), lambda: pq.fixed_crew(replace(model, min_servers=9))):
        with pytest.raises(TooLong, match="size limit") as raised:
            solve()
        assert not isinstance(raised.value, Unstable)
        assert "unstable" not in str(raised.value)


def test_a_crew_past_a_size_limit_is_ruled_out_only_by_a_bound():
    with pytest.warns(pq.QueueWarning, match="a cheaper one may exist"):
        assert pq.fixed_crew(pq.ServerControl(**NEAR_CRITICAL)).crew == 11
    assert pq.fixed_crew(pq.ServerControl(**NEAR_CRITICAL, holding_cost=1)).crew == 11


def test_the_table_says_why_a_crew_has_no_figures(cli, saved):
    text = 'model = "server-control"\n' + "".join(
        f"{key} = {value}\n" for key, value in NEAR_CRITICAL.items()
    )

    def notes(*settings):
        out = cli("crews", saved(text, "model.toml"), 9, 11, "--format=json", *settings).out
        return [row["note"] for row in json.loads(out)]

    assert notes("--set=holding_cost=1") == ["unstable", "past a size limit", "cheapest"]
    assert set(notes("--set=holding_cost=1e306", "--set=capacity=20", "--set=discount_rate=1e-9")) == {
        "its cost overflows"
    }


def test_a_rate_past_a_size_limit_is_not_ruled_out():
    keywords = {"service_rates": [10, 20], "rate_cost": [1, 2], "capacity": np.inf, "holding_cost": 0}
    with pytest.warns(pq.QueueWarning, match="a cheaper one may exist"):
        assert pq.fixed_crew(pq.RateControl(arrival_rate=9.99999, **keywords, discount_rate=0)).crew == 20


def test_utilisation_may_need_more_servers_than_waits_do():
    keywords = {"arrival_rate": np.linspace(1, 2, 6), "service_rate": 1, "capacity": 5}
    busy = pq.fixed_crew(pq.ServerControl(**keywords), 5).steady_state.mean_servers
    assert pq.solve(pq.ServerControl(**keywords, targets={"utilisation": 0.02})).crew == math.ceil(
        busy / 0.02
    )


def test_crews_that_rising_arrivals_overload_are_not_tried_one_by_one(monkeypatch):
    tried = []

    def count(crew):
        tried.append(crew)
        assert len(tried) < 5

    monkeypatch.setattr(progress, "report", count)
    queue = {"service_rate": 1, "holding_cost": 1, "discount_rate": 1, "targets": {"mean_wait": 5}}
    with pytest.raises(pq.InputError, match="the queue is unstable"):
        pq.fixed_crew(pq.ServerControl(arrival_rate=lambda x: 1 + x / 2, **queue))
    tried.clear()
    levels_off = pq.ServerControl(
        arrival_rate=lambda x: np.minimum(1 + x / 2, 40.5), server_cost=1, max_servers=42, **queue
    )
    assert pq.fixed_crew(levels_off).crew == 41  # the least that keeps up with 40.5
