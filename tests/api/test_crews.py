"""`pyqueue crews`, `solve --crew`, and what reports say of the model, the targets and the crew's changes."""

import csv
import io
import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from samples import FIXTURES, counter, line, shop

import pyqueue as pq
from pyqueue._report import words

POOL = FIXTURES / "format-1/server-pool.toml"
SHOP, TANDEM, RATES = (
    FIXTURES / f"format-1/{name}.toml" for name in ("machine-repair", "tandem", "rate-control")
)


@pytest.fixture
def example(cli, saved):
    return lambda name: saved(cli("example", name).out, f"{name}.toml")


def data(cli, *arguments):
    code, out, err = cli(*arguments, "--format", "json")
    assert (code, err) == (0, "")
    return json.loads(out, parse_constant=pytest.fail)


def flowing(text):
    return " ".join(str(text).split())


def test_the_call_centre_needs_14(cli, example):
    calls = example("call-centre")
    report = cli("solve", calls).out
    assert "14 servers, the smallest that meets the targets" in report
    assert "service_level: 88.8%, for at least 80% within 20 s" in report
    assert "(MISSED)" in cli("solve", calls, "--crew", 13).out
    table = {line.split()[0]: line for line in cli("crews", calls).out.splitlines()[5:]}
    assert len(table) == 15
    assert table["10"].endswith("unstable")
    assert table["14"].endswith("smallest that meets the targets")
    assert [row["fixed_crew"] for row in data(cli, "sweep", calls, "arrival_rate", 20, 200)] == [3, 14]


def test_each_row_is_that_fixed_crew(cli, example):
    settings = ["patience=5 min", "server_cost=20", "waiting_cost=90", "discount_rate=0.1", "max_servers=30"]
    for more in ([], ["start_cost=4"], ["startup_time=2 min"], ["waiting_room=3"]):
        arguments = example("call-centre"), *(f"--set={setting}" for setting in settings + more)
        for row in data(cli, "crews", arguments[0], 11, 14, *arguments[1:]):
            alone = data(cli, "solve", *arguments, "--crew", row["crew"])
            assert row["cost"] == pytest.approx(np.ravel(alone["value"])[0], rel=1e-11)
            assert row["service_level"] == pytest.approx(alone["service_level"], abs=1e-10)
            assert row["meets_targets"] == alone["targets"][0]["met"]
            for name in alone["steady_state"].keys() - {"probabilities"}:
                assert row[name] == pytest.approx(alone["steady_state"][name], abs=1e-10)


def test_the_marks(cli, example):
    arguments = "--set=server_cost=20", "--set=waiting_cost=10", "--set=discount_rate=0"
    rows = data(cli, "crews", example("call-centre"), *arguments)
    stable = [row for row in rows if row["cost"] is not None]
    assert {row["crew"]: row["note"] for row in stable if row["note"]} == {
        min(stable, key=lambda row: row["cost"])["crew"]: "cheapest",
        14: "smallest that meets the targets",
    }
    assert [(row["crew"], row["meets_targets"], row["mean_wait"]) for row in rows if row["cost"] is None][
        -1
    ] == (10, False, None)


def test_rates_csv_and_tandems(cli):
    rows = list(csv.DictReader(io.StringIO(cli("crews", RATES, "--format", "csv").out)))
    assert [(float(row["crew"]), row["note"]) for row in rows] == [(2, "unstable"), (4, "cheapest"), (8, "")]
    assert cli("solve", TANDEM, "--crew", "3,4").out == f"{pq.fixed_crew(pq.load(TANDEM), (3, 4))}\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["crews", TANDEM], "is for one station"),
        (["crews", SHOP, 9, 3], "LAST: is 3, below FIRST"),
        (["crews", SHOP, 9, 16], "LAST: is 16, but the crew must be from 0 to 15"),
        (["solve", SHOP, "--crew", "3,4"], "comma"),
        (["solve", SHOP, "--crew", "2.5"], "whole number"),
        (["solve", TANDEM, "--crew", "1,2,3"], "one for each station"),
        (
            ["solve", SHOP, "--set", "targets={mean_wait=1e-12}"],
            "out of reach: with max_servers = 15, mean_wait is",
        ),
    ],
)
def test_bad_usage_exits_2(cli, arguments, message):
    code, out, err = cli(*arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_a_sweep_goes_on_past_a_target_out_of_reach(cli, example):
    code, out, err = cli("sweep", example("call-centre"), "max_servers", 12, 20)
    assert (code, out.count("out of reach"), err.count("out of reach")) == (0, 1, 1)


def test_the_report_opens_with_what_was_read():
    opening = str(pq.solve(counter(discount_rate=0.99, server_cost=[7, 8, 9], max_servers=2))).split("\n\n")[
        0
    ]
    assert "capacity 20; at most 2 servers; load 2.667" in opening
    assert f"discount rate 0.99, a factor of {math.exp(-0.99):.3f}" in opening
    assert "with no servers, server_cost is 7" in opening
    assert "no servers" not in str(pq.solve(counter()))


@pytest.mark.parametrize(
    ("model", "key"),
    [
        (lambda: replace(pq.load(TANDEM), lost_customer_cost=0), "Set lost_customer_cost"),
        (lambda: counter(holding_cost=0.01), "Set lost_customer_cost"),
        (lambda: counter(patience=0.2), "Set abandonment_cost"),
        (lambda: counter(admission_control=True), "Set lost_customer_cost"),
        (lambda: counter(capacity=np.inf, holding_cost=0.01), "Raise holding_cost"),
        (lambda: shop(downtime_cost=1), "downtime_cost"),
    ],
)
def test_giving_up_is_explained(model, key):
    assert key in flowing(pq.solve(model()))


def test_overload_is_not_called_giving_up():
    assert "gives up" not in str(pq.solve(counter(arrival_rate=5000, lost_customer_cost=100)))


def test_units_in_the_report():
    text = str(pq.solve(shop(time_unit="year")))
    assert "2.5 days on average" in text
    assert "crew changes: 722 per year" in text
    hours = [12 / 3600, 0.5, 1, 23, 24, 9000, 0, math.inf]
    assert [words.duration(t, "hour") for t in hours] == [
        "12 s", "30 min", "1 h", "23 h", "1 day", "1 year", "0", "endless",
    ]  # fmt: skip


@pytest.mark.parametrize("discount_rate", [0.25, 0])
def test_at_the_break_even_start_cost_the_saving_is_gone(cli, discount_rate):
    found = data(cli, "solve", SHOP, f"--set=discount_rate={discount_rate}")
    price, crew = found["fixed_crew"]["break_even_start_cost"], found["fixed_crew"]["crew"]
    charged = shop(discount_rate=discount_rate, start_cost=price)
    following = pq.evaluate(charged, np.tile(np.array(found["policy"])[:, None], 16))
    assert following.cost == pytest.approx(pq.fixed_crew(charged, crew).cost, rel=1e-10)
    assert 100 < price < 105


def test_a_tandems_report_tells_of_its_changes():
    assert re.search(r"At [\d.]+ for each start.* crew changes: [\d.]+ per", flowing(pq.solve(line(8, 8))))


def card_in(text):
    rows = {}
    for label, cells in re.findall(
        r"^  (servers ready|add from|  to a crew of|release up to|turn away from)(.*)", text, re.M
    ):
        rows.setdefault(label, []).extend(
            None if cell == "-" else float(cell.replace("any", "inf")) for cell in cells.split()
        )
    return {label: dict(zip(rows["servers ready"], cells, strict=True)) for label, cells in rows.items()}


@pytest.mark.parametrize(
    "model",
    [
        lambda: shop(start_cost=100),
        lambda: counter(capacity=np.inf, start_cost=3, stop_cost=1, discount_rate=0),
        lambda: counter(start_cost=3, admission_control=True, lost_customer_cost=9, min_servers=1),
    ],
)
def test_following_the_card_is_following_the_policy(model):
    result = pq.solve(model())
    text = str(result)
    card = card_in(text)
    assert "not a set of thresholds" not in flowing(text)
    assert max(map(len, text.splitlines())) < 80
    add, release = card["add from"], card["release up to"]
    for (x, ready), wanted in np.ndenumerate(result.policy):
        if ready < result.model.min_servers:
            continue
        crew = ready
        while add[crew] is not None and x >= add[crew]:
            crew += 1
        while release[crew] is not None and x <= release[crew]:
            crew -= 1
        assert crew == wanted
        if "turn away from" in card and x < len(result.policy) - 1:
            assert result.admit[x, ready] == (x < (card["turn away from"][ready] or np.inf))


def test_a_policy_of_another_form_gets_a_map():
    policy = np.random.default_rng(0).integers(0, 7, (21, 7))
    text = str(pq.evaluate(counter(start_cost=1), policy))
    assert "not a set of thresholds" in flowing(text)
    header, *rows = [row.split("|") for row in text.splitlines() if "|" in row]
    across = [int(x) for x in header[1].split()]
    assert [[int(n) for n in cells.split()] for _, cells in rows] == policy[across].T.tolist()


def test_csv_and_json_carry_every_state_of_a_crew(cli):
    arguments = "solve", POOL, "--set=admission_control=true", "--set=lost_customer_cost=2"
    whole, rows = (
        data(cli, *arguments),
        list(csv.DictReader(io.StringIO(cli(*arguments, "--format", "csv").out))),
    )
    assert len(rows) == np.size(whole["policy"])
    for row in rows:
        x, s = int(row["state"]), int(row["servers"])
        assert (int(row["policy"]), int(row["admit"])) == (whole["policy"][x][s], whole["admit"][x][s])
        assert float(row["probability"]) == whole["steady_state"]["probabilities"][x][s]


def test_with_cold_starts_the_card_says_how_many_to_call_in():
    result = pq.solve(pq.load(POOL))
    card = card_in(str(result))
    for (x, ready), wanted in np.ndenumerate(result.policy):
        if ready < result.model.min_servers:
            continue
        add = card["add from"][ready]
        assert (wanted > ready) == (add is not None and x >= add)
        assert wanted <= ready or wanted == card["  to a crew of"][ready]
