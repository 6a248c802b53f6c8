"""Plans for priority classes: the crews, the limits, and what the report, workbook and picture show."""

import dataclasses
import itertools
import json
import pickle

import numpy as np
import openpyxl
import pytest
from forecast.days import evaluated, planned
from samples import FIXTURES, ROOT

import pyqueue as pq
from pyqueue._forecast.staffing import crews

EXAMPLE = ROOT / "pyqueue/examples/triage.toml"
TWO = [
    {"name": "urgent", "share": 0.3, "targets": {"service_level": 0.8, "within": 0.15}},
    {"name": "other", "share": 0.7, "targets": {"service_level": 0.7, "within": 0.7}},
]
QUICK = [each | {"targets": each["targets"] | {"within": each["targets"]["within"] / 15}} for each in TWO]


@pytest.fixture(scope="module")
def triage():
    return pq.plan(pq.load(EXAMPLE))


def assert_met(plan):
    """Judge by the figures of a fresh evaluation, not by the plan's own verdict."""
    given = dataclasses.replace(plan.forecast, servers=plan.servers, shifts=None, teams=None)
    for each, figures in zip(given.classes, pq.plan(given).classes.values(), strict=True):
        limit, levels = each["targets"]["service_level"], figures["service_level"]
        is_by_period = "over" not in given.targets
        assert figures["overall"]["service_level"] >= limit
        assert np.nanmin(levels) >= (limit if is_by_period else 2 * limit - 1)


def test_triage_takes_110_hours_and_132_without_priorities(triage):
    assert triage.cost <= 110
    assert_met(triage)
    assert "costs 132, with 132 paid hours" in str(triage)
    assert "With priorities the cost is 22 (16.7%) less than without." in str(triage)


def test_no_cheaper_crews_meet_the_targets():
    keys = {"classes": TWO, "shift_end": "hand-over"}
    plan = planned([4, 9, 5], targets=None, **keys)
    assert_met(plan)
    cheaper = [each for each in itertools.product(range(1, 8), repeat=3) if sum(each) == plan.cost - 1]
    assert len(cheaper) > 20
    assert not any(evaluated([4, 9, 5], each, targets=None, **keys).meets_targets.all() for each in cheaper)


@pytest.mark.parametrize("keys", [{}, {"cyclic": True, "patience": 2}, {"shift_end": "hand-over"}])
def test_the_rule_alone_comes_within_one_per_cent_of_the_search(keys, monkeypatch):
    keys = {"service_time": 0.1, "targets": None, "classes": QUICK} | keys
    by_the_rule = planned([120, 200, 260, 220, 240, 150], **keys)
    assert_met(by_the_rule)
    monkeypatch.setattr(crews, "_FEW_ARRIVALS", 1000)
    searched = planned([120, 200, 260, 220, 240, 150], **keys)
    assert searched.cost <= by_the_rule.cost <= 1.01 * searched.cost


@pytest.mark.parametrize(
    "keys",
    [
        {"shifts": [{"length": "3 h"}], "forecast_error": 0.1},
        {"targets": {"over": "day"}, "shift_end": "hand-over"},
        {"shifts": [{"length": "3 h"}], "teams": [{"name": "all", "days": 1}], "targets": {"over": "day"}},
    ],
)
def test_classes_go_with_shifts_teams_spans_and_a_forecast_error(keys):
    keys = {"targets": None} | keys
    plan = planned([4, 9, 12, 10, 6, 3], classes=TWO, **keys)
    assert plan.overall["meets_targets"]
    assert_met(plan)
    urgent = TWO[0]["targets"] | (keys["targets"] or {})
    assert plan.cost < planned([4, 9, 12, 10, 6, 3], **keys | {"targets": urgent}).cost


def test_the_forecasts_own_targets_hold_beside_the_classes():
    plan = planned([4, 9, 5], classes=TWO, targets={"mean_wait": 0.05, "utilisation": 0.6})
    assert plan.mean_wait.max() <= 0.05
    assert plan.utilisation.max() <= 0.6
    assert plan.cost > planned([4, 9, 5], classes=TWO, targets=None).cost


def test_a_steady_state_gets_the_smallest_crew():
    plan = planned([120], classes=TWO, targets=None, cyclic=True, patience=2)
    assert_met(plan)
    assert not evaluated([120], plan.servers - 1, classes=TWO, cyclic=True, patience=2).meets_targets[0]


@pytest.mark.parametrize(
    ("arrivals", "keys", "message"),
    [
        ([2100], {"service_time": 0.5}, "the load reaches 1,050, past the limit of 1,000"),
        ([9], {"min_servers": 2001}, "the crew reaches 2,001, past the limit of 2,000"),
        ([21_000], {"service_time": 0.01}, "arrivals in a period reach 21,000"),
        ([3000], {"service_time": 0.01}, "arrivals in the longest within reach 2,100"),
    ],
)
def test_sizes_past_the_limits_are_refused(arrivals, keys, message):
    with pytest.raises(pq.InputError, match=message):
        planned(arrivals, classes=TWO, targets=None, **keys)


def test_a_vast_backlog_is_refused():
    with pytest.raises(pq.SolverError, match="a backlog grows too long to follow class by class"):
        evaluated([2500] * 400, 10, 0.01, 0.01, classes=TWO)


def test_the_report_names_the_class_that_misses():
    text = " ".join(str(evaluated([4, 9], [4, 3], classes=TWO, targets={"over": "day"})).split())
    assert "urgent in 9 min other in 42 min" in text
    assert "other: service_level, floor: " in text
    assert "The targets are MISSED over the day" in text
    assert "these crews, service_level" in text
    assert "a plan for those targets" not in text


def test_a_cycle_without_a_steady_state_gives_no_verdict_on_the_urgent():
    with pytest.warns(pq.QueueWarning, match="no steady state"):
        plan = evaluated([9, 9], 3, classes=TWO, cyclic=True)
    assert np.isnan(plan.classes["urgent"]["service_level"]).all()
    assert plan.classes["other"]["service_level"].tolist() == [0, 0]
    assert "not known" in str(plan)


def test_a_sweep_has_a_column_for_each_class(cli):
    out = cli("sweep", EXAMPLE, "servers", "6", "8").out
    level = pq.plan(dataclasses.replace(pq.load(EXAMPLE), servers=6)).classes["standard"]["overall"]
    assert "standard in 1 h" in out
    assert f"{level['service_level']:.1%}" in out


def test_a_team_that_is_too_small_only_without_priorities_draws_no_warning():
    keys = {"shifts": [{"length": "3 h"}], "teams": [{"name": "all", "people": 5, "days": 1}]}
    plan = planned([6, 9, 8], classes=TWO, targets=None, shift_end="hand-over", **keys)
    assert plan.overall["meets_targets"]
    own, comparison = " ".join(str(plan).split()).split("Without priorities")
    assert "would do" in comparison
    assert "would do" not in own


def test_the_comparison_is_with_the_strictest_class_and_not_the_first():
    lax_first = [TWO[1] | {"share": 0.3}, TWO[0] | {"share": 0.7}]
    assert "held to the targets of urgent" in str(evaluated([4, 9], [4, 6], classes=lax_first))


def test_every_format_has_each_class(triage, tmp_path):
    for suffix in "xlsx", "json", "csv":
        triage.save(tmp_path / f"plan.{suffix}")
    levels = triage.classes["urgent"]["service_level"]
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    summary, periods = book["Summary"], book["Periods"]
    totals = next(row for row in summary.iter_rows(values_only=True) if row[0] == "urgent")
    assert totals[3] == pytest.approx(triage.classes["urgent"]["overall"]["service_level"])
    columns = {column[0]: column[1:25] for column in periods.iter_cols(values_only=True)}
    np.testing.assert_allclose(columns["urgent: share who start within 30 min"], levels)
    assert set(columns["urgent: target for service_level"]) == {0.75}
    assert [len(chart.series) for chart in summary._charts[1:]] == [2, 2, 2]
    data = json.loads((tmp_path / "plan.json").read_text("utf-8"))
    np.testing.assert_allclose(data["classes"]["urgent"]["service_level"], levels)
    np.testing.assert_allclose([row["service_level[urgent]"] for row in data["periods"]], levels)
    assert data["without_priorities"]["plan"]["cost"] == 132
    for suffix in "xlsx", "csv":
        again = pq.plan(dataclasses.replace(triage.forecast, schedule=tmp_path / f"plan.{suffix}"))
        assert again.servers.tolist() == triage.servers.tolist()


def test_the_picture_has_each_class_against_its_target(triage):
    panels = triage.plot().axes[2:]
    assert [panel.get_title("left").partition(":")[0] for panel in panels] == list(triage.classes)
    for panel, figures, target in zip(panels, triage.classes.values(), (80, 75, 70), strict=True):
        lines = {line.get_label(): line.get_ydata() for line in panel.lines}
        np.testing.assert_allclose(lines["this plan"][::2], 100 * figures["service_level"])
        assert lines["target"][0] == target


def test_a_file_and_a_plan_of_the_first_format_open_whole():
    forecast = pq.load(FIXTURES / "format-1/classes/desk.toml")
    old = pickle.loads((FIXTURES / "format-1/classes/desk.pickle").read_bytes())
    assert old.forecast == forecast
    now = pq.plan(dataclasses.replace(forecast, servers=old.servers))
    for name, figures in now.classes.items():
        np.testing.assert_allclose(old.classes[name]["mean_wait"], figures["mean_wait"], atol=1e-4)
    assert "By class" in str(old)
