"""Units, alternatives and defaults of the one-station keywords, and copies of a model."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from samples import counter, line, shop

import pyqueue as pq


def calls(**changes):
    return pq.ServerControl(**{"time_unit": "hour", "arrival_rate": 200, "service_time": "3 min"} | changes)


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("20 s", 1 / 180), ("20s", 1 / 180), ("90 Seconds", 1 / 40), ("3 min", 0.05), ("3 mins", 0.05),
        ("1.5 h", 1.5), ("2 hrs", 2), ("2 days", 48), ("1 week", 168), ("1 year", 8760), ("1e1 min", 1 / 6),
        ("0.25", 0.25), (0.25, 0.25), (".5 min", 1 / 120),
    ],
)  # fmt: skip
def test_durations(text, hours):
    model = calls(service_time=text, patience=text, targets={"mean_wait": text, "within": text})
    assert [1 / model.service_rate, model.patience, *model.targets.values()] == pytest.approx([hours] * 4)
    assert shop(time_unit="hours", startup_time=text).startup_time == pytest.approx(hours)


@pytest.mark.parametrize("share", [0.8, "80%", "80 %", "0.8"])
def test_shares(share):
    assert calls(targets={"utilisation": share}).targets == {"utilisation": 0.8}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: calls(targets={"utilisation": 80}), 'is 80, but a share is at most 1, or 100%; write "80%"'),
        (lambda: calls(targets={"utilisation": "120%"}), "is 120%, but a share is at most 1"),
        (lambda: calls(targets={"service_level": 0.8}), "targets.within: is missing"),
        (lambda: calls(targets={"utilization": 0.8}), "did you mean utilisation?"),
        (lambda: calls(mean_wait=1), "mean_wait: is a target"),
        (lambda: calls(targets=0.8), "targets: must be a table"),
        (lambda: calls(time_unit=None), "service_time: '3 min' has a unit, but the model has no time_unit"),
        (lambda: calls(time_unit="month"), "time_unit: must be one of second,"),
        (lambda: calls(service_time="2,5 min"), "comma"),
        (lambda: calls(service_time="0 s"), "service_time: must be above 0"),
        (lambda: calls(service_time=None), "service_rate: is missing; give it or service_time"),
        (lambda: calls(service_rate=2), "service_time: is given beside service_rate"),
        (lambda: shop(repair_time=2), "repair_time: is given beside repair_rate"),
        (lambda: calls(waiting_cost=1), "discount_rate: is missing"),
        (lambda: calls(capacity=9, waiting_room=2), "waiting_room: is given beside capacity"),
        (
            lambda: calls(max_servers=9, waiting_room=2, stop_cost=0),
            "waiting_room: cannot go with start_cost",
        ),
        (lambda: calls(startup_time=1), "max_servers: is missing"),
        (lambda: counter(min_servers=7), "min_servers: is 7, but max_servers is 6"),
        (lambda: counter(start_cost=1, stop_cost=-2), "add up to less than 0"),
        (lambda: counter(admission_control="no"), "admission_control: must be true or false"),
        (lambda: pq.fixed_crew(counter(min_servers=2), 1), "crew: is 1, but min_servers is 2"),
        (
            lambda: pq.evaluate(counter(min_servers=2), [0] * 21),
            "policy[0]: is 0, but must be a whole number from 2",
        ),
        (lambda: pq.evaluate(counter(), [0] * 21, admit=[1, 0]), "admit: has 2 values, but needs 21"),
        (lambda: pq.evaluate(counter(), [0] * 21, admit=[0.5] * 21), "admit[0]: is 0.5, but must be true or"),
        (lambda: pq.policy_improvement(counter(patience=1)), "patience: is not part of the 1982 programs"),
        (lambda: pq.solve(counter()).wait_quantile(90), 'write "90%"'),
        (lambda: pq.solve(counter()).service_level("20 s"), "no time_unit"),
        (lambda: pq.solve(line(2, 2)).service_level(1), "one station"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(pq.InputError, match=re.escape(message)):
        call()


@pytest.mark.parametrize(
    "changes",
    [{"capacity": 35}, {"capacity": np.inf}, {"max_servers": 9}, {"capacity": 3, "holding_cost": 5}],
)
def test_a_copy_with_a_new_size_keeps_costs_given_as_numbers(changes):
    assert replace(counter(), **changes) == counter(**changes)
    assert replace(pickle.loads(pickle.dumps(counter())), **changes) == counter(**changes)
    assert replace(replace(counter(), capacity=7), **{"capacity": 20} | changes) == counter(**changes)


def test_other_copies():
    assert replace(line(4).stations[0], capacity=9, max_servers=2) == line(9, servers=2).stations[0]
    assert replace(calls(max_servers=5, waiting_room=2), max_servers=8).capacity == 10
    assert replace(calls(max_servers=5, waiting_room=2), waiting_room=None, capacity=7).capacity == 7
    assert replace(pq.solve(shop()), iterations=9).average_cost == pq.solve(shop()).average_cost
    assert replace(calls(), service_time="6 min").service_rate == 10
    assert replace(shop(server_cost=9, max_servers=3), max_servers=5) == shop(server_cost=9, max_servers=5)
    with pytest.raises(pq.InputError, match="holding_cost: has 21 values, but needs 31"):
        replace(counter(holding_cost=range(21)), capacity=30)
