"""The summary: true to the policy, and a screen at most."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from samples import FIXTURES, counter, line, shop

import pyqueue as pq
from pyqueue._report import words

RAGGED = np.minimum(np.random.default_rng(0).integers(0, 7, 5001), np.arange(5001))
RESULTS = {
    "thesis": lambda: pq.solve(shop()),
    "many servers": lambda: pq.solve(
        counter(capacity=100_000, max_servers=900, arrival_rate=700, holding_cost=90)
    ),
    "ragged": lambda: pq.evaluate(counter(capacity=5000), RAGGED),
    "fixed": lambda: pq.fixed_crew(counter(capacity=500, max_servers=50), 40),
    "unstable": lambda: pq.solve(counter(capacity=np.inf, arrival_rate=30)),
    "one station": lambda: pq.solve(line(30)),
    "two stations": lambda: pq.solve(line(12, 1200, servers=12)),
    "four stations": lambda: pq.solve(line(3, 3, 3, 3, servers=2)),
}


def test_the_answer_comes_first():
    text = str(pq.solve(shop()))
    order = [
        "6 to 10 in the system: 6 servers",
        "1,153,220.83 (error at most",
        f"best fixed crew: 6 servers, costing {pq.fixed_crew(shop(), 6).value[0]:,.2f}",
        "this policy saves",
        "charges nothing for changing the crew",
        "In the long run",
    ]
    assert sorted(order, key=text.index) == order


@pytest.mark.parametrize("name", RESULTS)
def test_it_fits_a_screen_and_a_notebook(name):
    result = RESULTS[name]()
    lines = str(result).splitlines()
    assert len(lines) <= 36
    assert max(map(len, lines)) < 80
    table = ElementTree.fromstring(result._repr_html_())
    assert [heading.text for heading in table.iter("th")] == [line for line in lines if line[:1].strip()]


@pytest.mark.parametrize("name", ["thesis", "many servers", "ragged", "fixed", "one station"])
def test_the_ranges_cover_every_state_truly(name):
    result, following = RESULTS[name](), 0
    for states, action in re.findall(r"^  (\d.*) in the system: (.*)", str(result).replace(",", ""), re.M):
        x, levels = ([int(n) for n in re.findall(r"\d+", text)] for text in (states, action))
        shown = result.policy.ravel()[x[0] : x[-1] + 1]
        assert x[0] == following
        if levels:
            assert (shown.min(), shown.max()) == (min(levels), max(levels))
        else:
            assert shown.tolist() == list(range(x[0], x[-1] + 1))
        following = x[-1] + 1
    assert following == len(result.policy)


def test_the_map_shows_the_policy():
    result = RESULTS["two stations"]()
    header, *rows = [row.split("|") for row in str(result).splitlines() if "|" in row]
    across = [int(x2) for x2 in header[2].split()]
    assert (across[0], across[-1], len(rows)) == (0, 1200, 9)
    for x1, first, second in rows:
        shown = [[int(s) for s in first.split()[:-1]], [int(s) for s in second.split()]]
        assert shown == result.policy[int(x1), across].T.tolist()


def test_a_fixed_crew_that_wins_is_explained():
    text = str(pq.solve(counter(server_cost=[9, 9, 9, 9, 9, 9, 0])))
    assert "the fixed crew saves" in text
    assert "idle servers" in text


def test_a_bound_is_rounded_up():
    assert [words.bound(x) for x in (1.01e-8, 0, 25, np.inf)] == ["1.1e-08", "0", "25", "inf"]


def row(result, label):
    return re.search(rf"{label}: (.*)", str(result).replace("\n    ", " "))[1]


def test_the_longest_waits_stand_beside_the_fixed_crews():
    model = shop(time_unit="year", start_cost=100)
    best, fixed = pq.solve(model), pq.fixed_crew(model)
    days = [f"{365 * result.wait_quantile(0.99):.2g} days" for result in (best, fixed)]
    assert row(best, "99th percentile of the wait") == f"{days[0]}; with the best fixed crew, {days[1]}"
    assert "99th" not in str(fixed)


def test_interruptions_are_counted():
    """Both serve at 2 present, and neither at 1: each departure sends the other customer back."""
    model = pq.ServerControl(arrival_rate=1, service_rate=1, capacity=2, max_servers=2)
    assert row(pq.evaluate(model, [0, 0, 2]), "interruptions of service") == "1 for each customer"
    assert row(pq.evaluate(model, [0, 1, 2]), "interruptions of service") == "none"


def test_a_race_between_start_ups_is_pointed_out():
    pool = pq.load(FIXTURES / "format-1/server-pool.toml")
    assert "set review_time" in " ".join(str(pq.solve(pool)).split())
    one_for_each = np.clip(np.arange(101), 2, 14)[:, None].repeat(15, 1)
    assert "review_time" not in str(pq.evaluate(pool, one_for_each))


def test_only_a_tight_lower_bound_is_shown():
    keys = {"arrival_rate": 10, "service_rate": 1, "patience": 2, "server_cost": 1, "start_cost": 0.5}
    keys |= {"max_servers": 16, "discount_rate": 0}
    assert "least possible" in str(pq.solve(pq.ServerControl(**keys, targets={"mean_wait": 0.05})))
    level = {"service_level": 0.8, "within": 0.1}
    assert "least possible" not in str(pq.solve(pq.ServerControl(**keys, targets=level)))
