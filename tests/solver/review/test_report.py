"""The printed table, read back as a person would read it, is the policy."""

import json
import re

import numpy as np
import pytest
from samples import FIXTURES
from solver.review.cases import pool, shop

import pyqueue as pq


def lengths(label, rows):
    """The queue lengths that a label such as 4, 6-7 or 26+ stands for."""
    first, *last = map(int, re.findall(r"\d+", label))
    return range(first, rows if label.endswith("+") else (last or [first])[0] + 1)


def read_limits(text, shape):
    def cells(heading):
        return " ".join(re.findall(rf"^  {heading} +([-+\d ]+)$", text, re.MULTILINE)).split()

    policy = np.full(shape, -1)
    for label, least, most in zip(
        *map(cells, ("in the system", "keep at least", "keep at most")), strict=True
    ):
        policy[lengths(label, shape[0])] = np.clip(np.arange(shape[1]), int(least), int(most))
    for x, s, wanted in re.findall(r"with (\d+) in the system, a crew of (\d+) becomes (\d+)", text):
        policy[int(x), int(s)] = int(wanted)
    return policy


def read_table(text, shape):
    (_, ready), *lines = re.findall(r"^ +(.+) \|(.+)$", text, re.MULTILINE)
    policy = np.full(shape, -1)
    for label, cells in lines:
        for s, cell in zip(ready.split(), cells.split(), strict=True):
            policy[lengths(label, shape[0]), int(s)] = int(s if cell == "." else cell)
    return policy


@pytest.mark.parametrize("model", [shop(), shop(review_time="7 days"), pool(startup_time=0)])
def test_the_least_and_the_most_crew_to_keep(model):
    best = pq.solve(model)
    assert (read_limits(str(best), best.policy.shape) == best.policy).all()


def test_a_few_exceptions_are_listed():
    policy = pq.solve(shop()).policy.copy()
    policy[14, 8], policy[3, 9] = 9, 9
    assert (read_limits(str(pq.evaluate(shop(), policy)), policy.shape) == policy).all()


@pytest.mark.parametrize("model", [pool(), shop(startup_time="1 day")])
def test_with_a_startup_time_the_table_is_by_queue_length_and_servers_ready(model):
    best = pq.solve(model)
    assert (read_table(str(best), best.policy.shape) == best.policy).all()
    assert "left out;" not in str(best).partition("cost")[0]


@pytest.mark.parametrize(("servers", "startup_time", "read"), [(90, 0, read_limits), (45, 0.25, read_table)])
def test_a_large_rule_is_sampled_where_it_is_used(servers, startup_time, read):
    best = pq.solve(pool(arrival_rate=1.5 * servers, max_servers=servers, startup_time=startup_time))
    text = str(best)
    shown = read(text, best.policy.shape)
    assert "some states are left out" in text
    assert ((shown == best.policy) | (shown < 0)).all()
    assert best.steady_state.probabilities[shown >= 0].sum() > 0.2


def test_a_sweep_shows_what_looking_more_often_is_worth(cli):
    file = FIXTURES / "format-1/reviews/daily-review.toml"
    rows = json.loads(cli("sweep", file, "review_time", "1 day", "7 days", "--format", "json").out)
    assert [row["cost"] for row in rows] == pytest.approx([1_257_277.94, 1_354_375.30], abs=0.01)
    assert [round(row["saving"] / (row["cost"] + row["saving"]), 3) for row in rows] == [0.162, 0.098]
