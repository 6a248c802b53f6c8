"""Replays of many days: their facts, their intervals, histories, and targets over spans."""

import json
import pickle
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from logs import DAY, HOUR, MONDAY, flat, log_of, poisson_times
from samples import FIXTURES

import pyqueue as pq

TARGETS = {"service_level": 0.8, "within": 20}


def plan_of(**keywords):
    day = {"arrivals": [5, 5], "servers": [1, 1], "start": "08:00", "period": "1 h", "service_time": 100}
    return pq.plan(pq.Forecast(**day | {"time_unit": "second", "targets": TARGETS} | keywords))


def days_with(late):
    """Ten customers in each day's first hour, of whom `late[day]` wait for 99 s, and ten in its second."""
    times = []
    for day, count in enumerate(late):
        starts = np.arange(10 - count) * 300
        times += [
            day * DAY + 8 * HOUR + np.concatenate([starts, starts[:count] + 1, HOUR + np.arange(10) * 300])
        ]
    times = np.concatenate(times)
    return log_of(times, [100] * len(times))


def test_each_day_has_its_row_and_the_days_and_weeks_are_counted():
    late = [0, 5, 5, 5, 5, 5, 5, 0, 0, 5, 4, 0]
    run = pq.simulate(plan_of(), log=days_with(late))
    assert [row["start"] for row in run.days] == [f"2026-03-{day:02}" for day in range(2, 14)]
    assert [row["service_level"] for row in run.days] == pytest.approx([1 - count / 20 for count in late])
    assert [row["mean_wait"] for row in run.days] == pytest.approx([99 * count / 20 for count in late])
    assert [row["meets_targets"] for row in run.days] == [count <= 4 for count in late]
    assert {(row["arrivals"], row["paid_hours"]) for row in run.days} == {(20, 2)}
    assert list(run.days[0]) == list(plan_of().days[0])
    assert "days: 5 of 12 days met" in flat(run)
    assert "weeks: 1 of 2 weeks met" in flat(run)


def test_a_dated_plan_counts_weeks_from_its_first_day_and_shows_the_days_from_then_on():
    run = pq.simulate(plan_of(start="2026-03-05 08:00"), log=days_with([5] * 3 + [0] * 7 + [5] * 2))
    assert "weeks: 1 of 3 weeks met" in flat(run)
    assert "first date on: 7 of 9 days and 1 of 2 weeks met them; start within 20 s: 94.44%" in flat(run)


def test_the_other_dates_of_a_long_plan_are_not_called_closed():
    plan = plan_of(arrivals=[20] * 8, servers=[1] * 8, period="24 h", start="2026-03-04 00:00")
    run = pq.simulate(plan, log=days_with([0] * 12))
    assert len(run.days) == 8
    assert "Not replayed: 80 customers on other dates" in flat(run)


@pytest.mark.parametrize(
    ("more", "late", "holds"),
    [
        ({}, [3] * 7, False),  # 70% in the first hour
        ({"over": "day"}, [3] * 7, True),
        ({"over": "day", "floor": {"service_level": 0.75}}, [3] * 7, False),
        ({"over": "day"}, [5] + [0] * 6, False),
        ({"over": "week"}, [5] + [0] * 6, True),
        ({"over": "week"}, [5] * 7 + [0] * 7, False),
        ({"over": "all"}, [5] * 7 + [0] * 7, True),
        ({"over": "all", "service_level": 0.74, "floor": {"service_level": 0.5}}, [5] * 7, True),
    ],
)
def test_a_replay_judges_each_span_of_the_records_and_the_floor(more, late, holds):
    assert pq.simulate(plan_of(targets=TARGETS | more), log=days_with(late)).holds == {"service_level": holds}


@pytest.mark.parametrize(
    ("more", "holds", "words"),
    [
        ({}, False, "service_level: is missed, for at least 80% within 20 s in every period"),
        (
            {"over": "day", "floor": {"service_level": 0.5}},
            True,
            "service_level floor: holds, for at least 50%",
        ),
        ({"over": "all", "floor": {"service_level": 0.75}}, False, "service_level floor: is missed"),
        ({"over": "day", "service_level": 0.95, "floor": {"service_level": 0.5}}, False, "s over each day"),
    ],
)
def test_a_random_run_respects_the_span_and_the_floor(more, holds, words):
    plan = plan_of(arrivals=[12, 100], servers=[1, 6], targets=TARGETS | more)  # 71% and 95%
    run = pq.simulate(plan)
    assert run.holds == {"service_level": holds} == {"service_level": plan.overall["meets_targets"]}
    assert words in flat(run)


def test_a_miss_on_one_day_is_a_fact_that_says_nothing_of_other_days():
    run = pq.simulate(plan_of(), log=days_with([5]))
    assert (run.service_level.mean, run.service_level.half_width) == (0.75, np.inf)
    assert run.holds == {"service_level": False}
    assert "service_level: was missed" in flat(run)
    assert "Nothing: 1 day is too little to go on" in flat(run)
    assert not re.search("±|cannot tell", str(run))


def two_weeks(rng, spread=0.15):
    hours = np.add.outer(np.arange(14) * DAY, HOUR * np.arange(8, 12)).ravel()
    times = poisson_times(rng, hours, HOUR, np.repeat(100 * rng.normal(1, spread, 14), 4))
    return log_of(times, rng.exponential(100, len(times)).round(3) + 0.001)


def week_plan(**keywords):
    hours = np.tile(np.isin(np.arange(24), range(8, 12)), 7)
    return plan_of(arrivals=100 * hours, servers=5 * hours, start="Mon 00:00", **keywords)


def test_two_weeks_give_an_interval_from_their_days_and_none_for_a_period():
    run = pq.simulate(week_plan(), log=two_weeks(np.random.default_rng(0)))
    shares, weights = (np.array([row[key] for row in run.days]) for key in ("service_level", "arrivals"))
    error = np.std(weights * (shares - run.service_level.mean), ddof=1) / weights.mean() / 14**0.5
    assert run.service_level.half_width == pytest.approx(2.1604 * error, rel=1e-3)  # Student's t for 13
    assert np.isinf(run.periods["service_level"].half_width).all()
    assert "28 with too little to go on" in flat(run)


def test_the_intervals_cover_the_mean_of_all_days(monkeypatch):
    monkeypatch.setattr("pyqueue._simulation.runs.FIRST_CUSTOMERS", 1)
    plan, rng = week_plan(forecast_error=0.15, targets={"within": 20}), np.random.default_rng(1)
    found = [pq.simulate(plan, log=two_weeks(rng)).service_level for _ in range(40)]
    assert sum(abs(each.mean - each.exact) <= each.half_width < 0.1 for each in found) >= 34


def test_a_share_has_no_interval_past_0_or_1():
    run = pq.simulate(plan_of(), log=days_with([0] * 7 + [5]))
    assert (run.service_level.mean, run.service_level.half_width) == (1 - 5 / 160, np.inf)
    assert "to 100.0%" in flat(run)
    assert np.isfinite(run.mean_wait.half_width)


@pytest.mark.parametrize("least", [0, 1])
def test_weeknights_are_whole_days_and_nights_off_do_not_dilute_them(least):
    nights = [day * DAY + 22 * HOUR for day in range(14) if day % 7 < 5]
    times = np.add.outer(nights, np.arange(0, 8 * HOUR, 120)).ravel()
    hours = np.isin(np.arange(24), [22, 23, 0, 1, 2, 3, 4, 5])
    plan = plan_of(arrivals=30 * hours, servers=np.maximum(hours, least), start="00:00", cyclic=True)
    run = pq.simulate(plan, log=log_of(times, [60] * len(times)))
    assert run.periods["utilisation"].mean[hours] == pytest.approx(0.5)
    assert [row["arrivals"] for row in run.days] == [240] * 10
    assert [row["start"] for row in run.days[:6]] == [f"2026-03-0{day}" for day in (2, 3, 4, 5, 6, 9)]


def test_a_customer_counts_on_the_day_of_arrival():
    plan = plan_of(start="00:00", period="12 h", cyclic=True)
    run = pq.simulate(plan, log=log_of([DAY - 20, DAY - 10, DAY + HOUR], [100] * 3))
    assert [(row["arrivals"], row["mean_wait"]) for row in run.days] == [(2, pytest.approx(45)), (1, 0)]


def history(counts, **more):
    starts = np.add.outer(np.arange(len(counts)) * DAY, [8 * HOUR, 9 * HOUR]).ravel()
    return pd.DataFrame({"start": MONDAY + pd.to_timedelta(starts, "s"), "calls": np.ravel(counts), **more})


def test_a_history_of_poisson_counts_gives_the_models_figures():
    counts = np.random.default_rng(0).poisson([100, 160], (300, 2))
    run = pq.simulate(plan_of(arrivals=[100, 160], servers=[4, 6]), log=history(counts))
    assert [row["arrivals"] for row in run.days] == counts.sum(axis=1).tolist()
    for found in run.periods["service_level"], run.periods["utilisation"]:
        assert (abs(found.mean - found.exact) < 1.5 * found.half_width).all()
        assert (found.half_width < 0.025).all()


def test_a_history_brings_its_handle_times_and_is_spread_afresh_in_each_pass():
    table = history([[40, 40]] * 5, aht_seconds=[2, 6] * 5)
    run = pq.simulate(plan_of(servers=[9, 9], service_time=[100, 50]), log=table, service="constant")
    assert run.periods["utilisation"].mean * 9 * HOUR == pytest.approx([80, 240], rel=0.01)
    pair = pq.simulate(plan_of(), log=history([[2, 0]] * 5, aht_seconds=[900] * 10), service="constant")
    # Two uniform times in an hour lie within 15 minutes with probability 7/16, and then one of the two waits.
    assert [row["wait_probability"] for row in pair.days] == pytest.approx([7 / 32] * 5, abs=0.15)


def test_a_history_goes_through_a_rule_too():
    table = pd.DataFrame({"start": pd.date_range(MONDAY, periods=144, freq="h"), "calls": 30})
    crew = pq.fixed_crew(pq.ServerControl(arrival_rate=30, service_time="1 min", time_unit="hour"), 2)
    run = pq.simulate(crew, log=table, service="constant")
    assert (run.customers, run.utilisation.mean) == (144 * 30, pytest.approx(0.25, rel=1e-3))
    assert "between the log's 6 days" in flat(run)


def test_time_stamps_and_bad_rows(cli, saved):
    rows = ["08:00:00,08:00:00,08:05:00", "08:01:00,08:09:00,08:10:00", "oops,08:09:00,08:10:00"]
    log = saved("came,seen,left\n" + "\n".join(rows), "visits.csv")
    file = saved(
        'model = "forecast"\narrivals = [5]\nservers = [1]\nstart = "08:00"\nperiod = 1\nservice_time = 0.1',
        "day.toml",
    )
    flags = ["--log", log, "--format", "json"]
    for role, column in ("start", "came"), ("service_start", "seen"), ("end", "left"):
        flags += ["--set", f"log.columns.{role}={column}"]
    assert re.search("skip_bad_rows.*--set log.KEY", cli("simulate", file, *flags).err, re.DOTALL)
    done = cli("simulate", file, *flags, "--set", "log.skip_bad_rows=true")
    assert json.loads(done.out)["days"][0]["mean_wait"] == pytest.approx(2 / 60)


def test_the_days_are_saved(tmp_path):
    run = pq.simulate(plan_of(), log=days_with([0, 5] * 4))
    for suffix in "json", "xlsx", "html":
        run.save(tmp_path / f"run.{suffix}")
    book = openpyxl.load_workbook(tmp_path / "run.xlsx")
    assert book.sheetnames == ["Summary", "Figures", "Days", "Weeks", "Periods"]
    assert [row[-1] for row in book["Days"].values] == ["targets", *["met", "missed"] * 4]
    assert json.loads((tmp_path / "run.json").read_text("utf-8"))["days"] == list(run.days)
    assert "<img" in (tmp_path / "run.html").read_text("utf-8")


def test_kept_pickles_are_whole():
    """Never edit the fixtures."""
    old, kept = (
        pickle.loads((FIXTURES / f"format-1/pickles/{name}.pickle").read_bytes())
        for name in ("simulation", "replays")
    )
    assert (old["plan"].days, old["plan"].classes, old["rule"].current) == ((), {}, None)
    assert (len(kept["plan"].days), list(kept["plan"].classes)) == (8, ["urgent", "other"])
    assert "weeks: " in flat(kept["plan"])
    assert kept["rule"].current_saving.mean == pytest.approx(
        kept["rule"].current.cost.mean - kept["rule"].cost.mean
    )
    assert "On this log" in flat(kept["rule"])


@pytest.mark.parametrize(
    "keywords",
    [
        {"concurrency": 2.5, "shrinkage": [0.1, 0.3] * 2, "volume": "120%", "min_servers": [2, 0, 9, 0]},
        {"shifts": [{"name": "half", "length": "2 h"}], "teams": [{"name": "all", "days": 1}]},
    ],
)
def test_plans_with_people_and_their_saved_schedules(keywords, tmp_path):
    day = {"arrivals": [100, 160, 120, 60], "servers": None, "start": "Mon 08:00"} | keywords
    plans = [plan_of(**day)]
    if "shifts" in keywords:
        plans[0].save(tmp_path / "plan.xlsx")
        plans.append(plan_of(**day | {"teams": None, "schedule": tmp_path / "plan.xlsx", "volume": 2}))
    for plan in plans:
        run = pq.simulate(plan)
        assert abs(run.service_level.mean - plan.overall["service_level"]) < 2 * run.service_level.half_width
        assert run.cost.mean == plan.cost
        assert (run.fixed_crew is None) == ("shifts" in keywords)
    assert run.holds["service_level"] is ("shifts" not in keywords)
