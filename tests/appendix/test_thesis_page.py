"""docs/thesis.md: its calls run and are true, its tests exist, and its examples solve."""

import re
import tomllib

import exact
import numpy as np
import pytest
from samples import ROOT

import pyqueue as pq

PAGE = (ROOT / "docs/thesis.md").read_text("utf-8")


@pytest.mark.filterwarnings("ignore::pyqueue.QueueWarning")
def test_each_call_runs_and_each_claim_is_true(cli, monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)
    exec(re.search(r"(?s)```python\n(.*?)```", PAGE)[1], names := {})
    monkeypatch.chdir(tmp_path)
    tables = PAGE.partition("\n## Both algorithms")[0]
    calls = re.findall(r"(?m)^\|[^|]+\|[^|]+\| `([^`]+)`", tables)
    assert len(calls) > 25
    for call in calls:
        if call.startswith("pyqueue "):
            assert cli(*call.split()[1:]).code == 0, call
        elif isinstance(value := eval(call, names), bool | np.bool_):
            assert value, call


def test_each_test_that_it_names_exists_and_each_theorems_test_is_named():
    named = set(re.findall(r"`(test_\w+)`", PAGE))
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    assert named <= set(re.findall(r"def (test_\w+)", sources))
    assert set(re.findall(r"def (test_(?:theorem|lemma|equation|section)s?_I\w+)", sources)) <= named


def test_the_examples_of_section_IV_1(cli, saved):
    """The bank in rationals, the terminal by its flow, and the messengers by Erlang's formula."""
    texts = [cli("example", name).out for name in ("drive-in-bank", "air-terminal", "hospital-messengers")]
    assert all("These are ours, and are made up" in text for text in texts)
    bank, terminal, messengers = (pq.load(saved(text, "model.toml")) for text in texts)

    table = exact.choices(bank)
    least = exact.optimum(table, dict.fromkeys(table, 0), exact.VANISHING)[0] * exact.VANISHING
    assert pq.solve(bank).average_cost == pytest.approx(float(least), rel=1e-12)

    assert pq.solve(terminal).steady_state.mean_servers == pytest.approx(120 / 30 + 120 / 60, rel=1e-4)

    load, loss, costs = 18 / 4, 1, {}
    for staff in range(1, 13):
        loss = load * loss / (staff + load * loss)
        if staff > load:
            queue = loss / (1 - load / staff * (1 - loss)) * load / (staff - load)
            costs[staff] = staff + tomllib.loads(texts[2])["waiting_cost"] * queue
    assert pq.fixed_crew(messengers).crew == min(costs, key=costs.get) == 7
