"""The summary: true to the policy, and a screen at most."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from samples import counter, line, shop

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
