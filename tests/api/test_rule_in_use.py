"""The rule in use, against a chain that is built from the words of each rule."""

import dataclasses
import json
import math
import pickle
import re
import tomllib
from fractions import Fraction

import numpy as np
import pytest
from samples import FIXTURES

import pyqueue as pq

RULES = FIXTURES / "format-1/rules"
SHOP = RULES / "shop.toml"
DESK = {
    "arrival_rate": 2.5, "service_rate": 1, "capacity": 12, "holding_cost": 2, "waiting_cost": 0.5,
    "server_cost": [0, 3, 5, 9, 12, 20], "min_servers": 1, "lost_customer_cost": 7, "patience": 4,
    "abandonment_cost": 6, "discount_rate": 0,
}  # fmt: skip
OPEN = {"arrival_rate": 2.5, "service_rate": 1, "holding_cost": 2, "server_cost": 3, "discount_rate": 0}


def desk(**changes):
    return pq.ServerControl(**DESK | changes)


def by_hand(model, wanted):
    """The cost parts of `wanted(x, crew)`, from the balance equations over the states after each decision."""
    found, moves = [(0, wanted(0, 0))], {}
    for x, s in found:
        leaving = min(x, s) * model.service_rate + max(x - s, 0) / model.patience
        for y, rate in (x + 1, model.arrival_rate[x] * (x < model.capacity)), (x - 1, leaving):
            if rate:
                moves[(x, s), (y, wanted(y, s))] = rate
                found += [(y, wanted(y, s))] * ((y, wanted(y, s)) not in found)
    q = np.zeros((len(found),) * 2)
    for (a, b), rate in moves.items():
        q[found.index(a), found.index(b)] = rate
    balance = np.vstack([(q - np.diag(q.sum(1))).T, np.ones(len(q))])
    p = dict(zip(found, np.linalg.lstsq(balance, np.append(np.zeros(len(q)), 1), rcond=None)[0], strict=True))
    queue = sum(chance * max(x - s, 0) for (x, s), chance in p.items())
    price = {True: model.start_cost or 0, False: model.stop_cost or 0}
    full = sum(chance for (x, _), chance in p.items() if x == model.capacity)
    return {
        "wages": sum(chance * model.server_cost[s] for (_, s), chance in p.items()),
        "changes": sum(p[a] * rate * abs(b[1] - a[1]) * price[b[1] > a[1]] for (a, b), rate in moves.items()),
        "holding": sum(chance * 2 * x for (x, _), chance in p.items()) + 0.5 * queue,
        "lost": 7 * 2.5 * full + 6 * queue / 4,
    }


def foreman(x, crew):
    """Two at first; a third at 5 until 1 is left; a fourth and a fifth at 8, until 3 and 6 are."""
    crew = max(crew, 2)
    for server, at in (3, 5), (4, 8), (5, 8):
        crew = server if x >= at and crew == server - 1 else crew
    for server, at in (5, 6), (4, 3), (3, 1):
        crew = server - 1 if x <= at and crew == server else crew
    return crew


FORMS = {
    "a crew": (3, lambda x, s: 3),
    "a list": ([1, 1, 2, 2, 4], lambda x, s: [1, 1, 2, 2, 4][min(x, 4)]),
    "a list with idle servers": ([2, 2, 3, 5], lambda x, s: [2, 2, 3, 5][min(x, 3)]),
    "thresholds": ({"base": 2, "add_at": [5, 8, 8], "release_at": [1, 3, 6]}, foreman),
    "one threshold": ({"add_at": 4}, lambda x, s: 1 + (x >= 4)),
    "an autoscaler": ({"per_server": 0.7}, lambda x, s: min(max(math.ceil(x / Fraction("0.7")), 1), 5)),
    "a function of x": (lambda x, n=2: x // n, lambda x, s: min(max(x // 2, 1), 5)),
    "a function of x and s": (foreman, foreman),
}


@pytest.mark.parametrize("changes", [{}, {"start_cost": 4, "stop_cost": 1}, {"admission_control": True}])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_costs_what_its_words_say(form, changes):
    rule, wanted = FORMS[form]
    model = desk(rule=rule, **changes)
    parts = by_hand(model, wanted)
    for result in pq.evaluate(model), pq.solve(model).current, pq.evaluate(desk(**changes), rule):
        assert result.cost_parts == pytest.approx(parts, rel=1e-9, abs=1e-12)
        assert result.cost == pytest.approx(sum(parts.values()), rel=1e-9)
    assert pickle.loads(pickle.dumps(model)) == model == dataclasses.replace(model)
    assert len({model, desk(rule=rule, **changes), desk(**changes)}) == 2
    assert str(pq.solve(model)).startswith("Your rule and the best\n")


@pytest.mark.parametrize("changes", [{}, {"discount_rate": 0.1}, {"review_time": 0.5, "startup_time": 0.2}])
@pytest.mark.parametrize(
    "form", ["a list with idle servers", "thresholds", "an autoscaler", "a function of x and s"]
)
def test_infinite_capacity_is_the_limit_of_a_large_one(form, changes):
    keywords = OPEN | {"max_servers": 5, "min_servers": 1, "rule": FORMS[form][0]} | changes
    endless, large = (pq.evaluate(pq.ServerControl(**keywords, capacity=size)) for size in (math.inf, 150))
    assert endless.cost == pytest.approx(large.cost, rel=1e-9)


def test_a_rule_needs_no_largest_crew_if_it_has_its_own():
    rule = FORMS["thresholds"][0]
    limited = pq.evaluate(pq.ServerControl(**OPEN, max_servers=9, rule=rule))
    assert pq.evaluate(pq.ServerControl(**OPEN, rule=rule)).cost == pytest.approx(limited.cost, rel=1e-10)


def test_an_autoscaler_does_not_round_a_whole_number_up():
    policy = pq.evaluate(pq.ServerControl(**OPEN, max_servers=40, rule={"per_server": "70%"})).policy
    assert policy[:29, 0].tolist() == [math.ceil(x / Fraction("0.7")) for x in range(29)]


def test_the_shop(cli):
    found = json.loads(cli("solve", SHOP, "--format", "json").out)
    costs = found["current"]["average_cost"], found["fixed_crew"]["cost"], found["average_cost"]
    assert costs == pytest.approx((1671.135, 1606.827, 1196.196), abs=5e-4)
    assert found["saving"] == pytest.approx(costs[0] - costs[2])
    text = " ".join(cli("solve", SHOP).out.split())
    assert "Your rule costs 1,671.135 per day, and the best 1,196.196: a saving of 474.9397 (28.4%)" in text
    assert "3 call at 7, release at 2 call at 4, release at 2 4 never called call at 5, release at 3" in text


@pytest.mark.parametrize("seed", range(12))
def test_the_rule_that_the_report_suggests_is_the_best(seed):
    random = np.random.default_rng(seed)
    changes = {"start_cost": float(random.uniform(0, 6))} if seed % 3 else {}
    model = desk(rule=1, server_cost=float(random.uniform(1, 5)), max_servers=4, **changes)
    best = pq.solve(model)
    line = re.search(r"rule = .*", str(best))[0]
    follower = dataclasses.replace(model, **tomllib.loads(line))
    assert pq.evaluate(follower).cost == pytest.approx(best.cost, rel=1e-10)
    assert "the same as the best. Keep it." in " ".join(str(pq.solve(follower)).split())


def test_no_rule_is_suggested_if_thresholds_cannot_state_the_best():
    assert "rule = " not in str(pq.solve(desk(rule=1, admission_control=True, lost_customer_cost=4)))
    assert "rule = " not in str(
        pq.solve(dataclasses.replace(pq.load(FIXTURES / "format-1/call-ins.toml"), rule=6))
    )


def test_an_unstable_rule_is_named_and_does_not_hide_the_best():
    model = pq.ServerControl(**OPEN, max_servers=5, rule=[1, 2])
    with pytest.raises(pq.InputError, match="rule: is unstable"):
        pq.evaluate(model)
    best = pq.solve(model)
    with pytest.warns(pq.QueueWarning, match="rule: is unstable"):
        assert best.current is None
    assert "Your rule is UNSTABLE" in str(best)
    assert "Your rule is UNSTABLE" in " ".join(
        str(pq.solve(dataclasses.replace(model, discount_rate=0.1))).split()
    )


def test_a_missed_target_is_named():
    calls = dataclasses.replace(pq.load(FIXTURES / "format-1/call-centre.toml"), rule=13)
    assert "Your rule MISSES the target for the share who start within 20 s" in str(pq.solve(calls))
    assert "Your rule meets the targets" in str(pq.solve(dataclasses.replace(calls, rule=14)))
    text = " ".join(
        str(pq.solve(desk(rule=2, server_cost=30, max_servers=5, targets={"mean_wait": 0.05}))).split()
    )
    assert re.search(r"which is [\d.]+ \([\d.]+%\) less than the best found. Your rule MISSES", text)


def test_a_sound_rule_is_not_advised_against_without_a_saving():
    calls = pq.load(FIXTURES / "format-1/call-centre.toml")
    rule = {"base": 11, "add_at": [13, 15, 17], "release_at": [8, 10, 12]}  # pays fewer than the fixed 14
    text = str(pq.solve(dataclasses.replace(calls, rule=rule)))
    assert "Your rule meets the targets" in text
    assert "rule = " not in text


def test_a_hold_can_only_be_simulated():
    pool = pq.load(RULES / "pool.toml")
    assert pool.rule == {"per_server": 0.7, "hold": 5}
    with pytest.raises(pq.InputError, match="can only be simulated"):
        pq.evaluate(pool)
    assert pq.solve(pool).current is None
    assert "`pyqueue simulate` compares" in " ".join(str(pq.solve(pool)).split())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rule": {"add_at": [4], "release_at": [4]}}, "contradicts itself: server 2 is called at 4"),
        ({"rule": {"add_at": [6, 4], "release_at": [1, 2]}}, "rule.add_at: contradicts itself"),
        ({"rule": {"add_at": [4, 6], "release_at": [2, 1]}}, "rule.release_at: contradicts itself"),
        ({"rule": {"add_at": [4, 6], "release_at": [2]}}, "has 1 values, but add_at has 2"),
        ({"rule": {"add_at": 4, "per_server": 1}}, "contradicts itself"),
        ({"rule": {"release_at": 4}}, "rule.add_at: is missing"),
        ({"rule": {"hold": 4}}, "rule.per_server: is missing"),
        ({"rule": {"ad_at": 4}}, "did you mean add_at"),
        ({"rule": {"per_server": 0}}, "rule.per_server: must be above 0"),
        ({"rule": 2.5}, "rule: must be a whole number"),
        ({"rule": [1, 2.5]}, r"rule\[1\]: must be a whole number"),
        ({"rule": []}, "rule: "),
        ({"rule": [[1, 2]]}, "rows with a crew for each number of servers ready"),
        ({"rule": lambda x: x / 2}, r"rule\[3\]: must be a whole number"),
        ({"rule": lambda x, s, t: 1}, r"must take \(x\) or \(x, s\)"),
        ({"rule": [1, 2], "capacity": math.inf, "waiting_room": 3}, "waiting_room: cannot go with a rule"),
        ({"rule": {"per_server": 1}, "server_cost": 1}, "max_servers: is missing"),
        ({"rule": lambda x: 1 + x % 3, "capacity": math.inf, "lost_customer_cost": 0}, "must settle"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(pq.InputError, match=message):
        desk(**changes)


def test_crews_stay_within_their_limits_with_a_warning():
    with pytest.warns(pq.QueueWarning, match="raised to min_servers|cut to max_servers"):
        model = desk(rule=[0, 1, 9])
    assert pq.evaluate(model).cost == pq.evaluate(desk(), [1, 1, 5]).cost


def test_a_function_is_not_used_beyond_the_limits_that_it_was_tabulated_for():
    model = pq.ServerControl(**OPEN, max_servers=5, rule=lambda x: x)
    with pytest.raises(pq.InputError, match="must be given again"):
        dataclasses.replace(dataclasses.replace(model, holding_cost=3), max_servers=9)


def test_a_sweep_of_the_rule_solves_once_and_evaluates_each(cli, monkeypatch):
    from pyqueue._api import functions

    solved, solve = [], functions.solve
    monkeypatch.setattr(functions, "solve", lambda model: solved.append(model) or solve(model))
    rows = json.loads(cli("sweep", SHOP, "rule.add_at", 3, 4, 7, "--format", "json").out)
    assert len(solved) == 1
    for row in rows:
        alone = pq.evaluate(pq.load(SHOP), {"base": 2, "add_at": row["rule.add_at"], "release_at": 2})
        assert row["current_cost"] == pytest.approx(alone.cost)
        assert row["current_availability"] == pytest.approx(alone.steady_state.availability)
        assert row["current_saving"] == pytest.approx(alone.cost - row["cost"])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_picture_shows_both(tmp_path):
    rule = pq.solve(pq.load(SHOP)).plot(tmp_path / "a.png").axes[0]
    drawn = {patch.get_label(): patch.get_data().values.round() for patch in rule.patches}
    assert drawn["your rule: add"][:9].tolist() == [2] * 7 + [3] * 2
    assert drawn["your rule: release"][:5].tolist() == [2, 2, 2, 3, 3]
    left = pq.solve(desk(rule=[1, 1, 3])).plot(tmp_path / "b.png").axes[0]
    assert [
        patch.get_data().values.tolist() for patch in left.patches if patch.get_label() == "your rule"
    ] == [[1, 3]]


@pytest.mark.parametrize("name", ["shop", "uptime"])
def test_kept_results_open_whole(name):
    old, now = (
        pickle.loads((RULES / f"{name}.pickle").read_bytes()),
        pq.solve(pq.load(RULES / f"{name}.toml")),
    )
    assert old["solved"].model == now.model
    for result in old["solved"].current, old["current"]:
        assert result.cost == pytest.approx(now.current.cost, rel=1e-10)
        assert result.steady_state.availability == pytest.approx(now.current.steady_state.availability)
