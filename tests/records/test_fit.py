"""`fit` recovers the parameters of simulated records, and says what it left out."""

import dataclasses
import heapq
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from samples import ROOT

import pyqueue as pq
from pyqueue._records.log import read_log

MONDAY = np.datetime64("2026-03-02T00:00:00", "ms")
HOURLY = np.array([0] * 8 + [20, 40, 60, 50, 30, 20] + [0] * 10)
SERVICE, PATIENCE = 240, 150  # seconds


def arrival_times(rng, days, error=0.0, by_weekday=(1,) * 7, hourly=HOURLY):
    """Seconds from Monday's midnight of Poisson arrivals, with a gamma factor for each day."""
    factors = rng.gamma(error**-2, error**2, days) if error else np.ones(days)
    counts = rng.poisson(np.outer(factors * np.resize(by_weekday, days), hourly)).ravel()
    return np.sort(3600 * (np.repeat(np.arange(len(counts)), counts) + rng.random(counts.sum())))


def log_of(times, **columns):
    return pd.DataFrame({"arrived": MONDAY + (1000 * times).astype("timedelta64[ms]"), **columns})


def served(rng, times, servers):
    """The log of a first-come, first-served queue whose customers give up."""
    free, rows = [0.0] * servers, []
    for time in times:
        wait, patience, talk = max(free[0] - time, 0), rng.exponential(PATIENCE), rng.exponential(SERVICE)
        if wait > patience:
            rows.append((patience, 0, "abandoned"))
        else:
            heapq.heapreplace(free, time + wait + talk)
            rows.append((wait, talk, "answered"))
    return log_of(
        times, **dict(zip(("wait_seconds", "talk_seconds", "outcome"), zip(*rows, strict=True), strict=True))
    )


def said(forecast):
    return " ".join(forecast._reading)


def test_it_recovers_a_simulated_queue():
    rng, days = np.random.default_rng(1), 140
    log = served(rng, arrival_times(rng, days, error=0.15), servers=3)
    forecast = pq.fit(log.sample(frac=1, random_state=0), period="1 h", abandoned={"outcome": "abandoned"})
    gave_up = (log.outcome == "abandoned").sum()
    assert forecast.arrivals.sum() == pytest.approx(len(log) / days)
    assert (np.abs(forecast.arrivals - HOURLY) <= 3 * np.sqrt((HOURLY + (0.15 * HOURLY) ** 2) / days)).all()
    assert 3600 * forecast.service_time == pytest.approx(SERVICE, rel=3 / np.sqrt(len(log) - gave_up))
    assert 3600 * forecast.patience == pytest.approx(PATIENCE, rel=3 / np.sqrt(gave_up))
    assert log.wait_seconds[log.outcome == "abandoned"].mean() < PATIENCE / 2  # what censoring would give
    assert forecast.forecast_error == pytest.approx(0.15, abs=0.03)
    assert (forecast.cyclic, forecast.time_unit) == (False, "hour")
    assert float(re.search(r"deviation is ([\d.]+) times", said(forecast))[1]) == pytest.approx(1, abs=0.03)
    assert not re.search("weekly|part day|zero", said(forecast))


@pytest.mark.parametrize("error", [0, 0.1])
def test_poisson_noise_and_the_weekdays_are_no_forecast_error(error):
    rng = np.random.default_rng(2)
    days = pd.date_range("2020-01-06", periods=2100)
    means = 100 * np.resize([2, 1, 1, 1, 1, 0.5, 0.5], len(days))
    totals = rng.poisson(means * (rng.gamma(100, 0.01, len(days)) if error else 1))
    forecast = pq.fit(pd.DataFrame({"date": days, "calls": totals}), period="1 day")
    assert forecast.forecast_error**2 == pytest.approx(error**2, abs=0.002)
    assert re.search(r"hides a weekly cycle: Mondays average (19|20)\d", said(forecast))


def test_a_week_begins_on_monday_whenever_the_log_does():
    times = arrival_times(np.random.default_rng(3), 31, by_weekday=(2, 1, 1, 1, 1, 0.5, 0))
    times = times[times > 3 * 86_400]
    forecast = pq.fit(log_of(times), period="12 h", cycle="week")
    assert forecast.start == "Mon 00:00"
    assert (
        forecast.arrivals.tolist()
        == (np.bincount((times // 43_200 % 14).astype(int), minlength=14) / 4).tolist()
    )
    assert "4 days with no rows, from 2026-03-08" in said(forecast)
    assert "No row falls on a Sunday" in said(forecast)


def test_part_days_count_for_their_part():
    times = arrival_times(np.random.default_rng(4), 5)
    times = times[(times > 11 * 3600) & (times < 4 * 86_400 + 10 * 3600)]
    forecast = pq.fit(log_of(times), period="1 h")
    counts = np.bincount((times // 3600 % 24).astype(int))[8:]
    assert forecast.arrivals[8:14].tolist() == (counts / [4, 4, 3, 4, 4, 4]).tolist()
    assert "counted for that part: 2026-03-02, 2026-03-06." in said(forecast)


@pytest.mark.parametrize(("first", "last", "hours"), [(12.5, 36.5, range(24)), (18.25, 19.5, [18, 19])])
def test_part_days_are_scaled_if_there_is_no_whole_one(first, last, hours):
    times = arrival_times(np.random.default_rng(5), 2, hourly=np.full(24, 1000))
    forecast = pq.fit(log_of(times[(times > 3600 * first) & (times < 3600 * last)]), period="1 h")
    assert np.flatnonzero(forecast.arrivals).tolist() == list(hours)
    assert forecast.arrivals[hours] == pytest.approx(1000, rel=0.13)
    assert forecast.cyclic == (len(hours) == 24)


def test_zero_and_blank_durations_count_only_as_arrivals(saved):
    text = "time,duration\n9:01:07,2:00\n9:12:30,0:00\n9:20:02,\n9:41:13,4:00\n"
    forecast = pq.fit(saved(text, "log.csv"), period="1 h")
    assert (forecast.arrivals[9], forecast.service_time) == (4, 0.05)
    assert "1 zero duration, 25% of the rows" in said(forecast)
    assert "1 blank duration" in said(forecast)


HISTORY = """date,time,offered,handled,aht
2026-03-02,09:00,10,10,100
2026-03-02,09:30,20,10,200
2026-03-02,10:00,6,0,
2026-03-03,09:00,30,30,300
2026-03-03,09:30,0,0,0
2026-03-03,10:00,2,0,0
2026-03-04,09:00,99,50,240
"""


def test_a_history(saved):
    forecast = pq.fit(saved(HISTORY, "history.csv"), period="1 h")
    assert forecast.arrivals.tolist() == [0] * 9 + [159 / 2.5, 8] + [0] * 13
    assert 3600 * forecast.service_time == pytest.approx(240)
    assert "that part: 2026-03-04" in said(forecast)


def test_the_call_log():
    path, marks = ROOT / "fixtures/tables/calllog.tsv", {"outcome": "HANG"}
    forecast = pq.fit(path, period="30 min", abandoned=marks, date_format="%y%m%d %H:%M:%S")
    assert (3600 * forecast.service_time, 3600 * forecast.patience) == pytest.approx((200, 55))
    assert forecast.arrivals.tolist() == [0] * 18 + [2] + [0] * 29


def test_a_log_keeps_real_time_and_the_local_clock(saved):
    text = "start\n2026-03-29T03:00:07+02:00\n2026-03-29T01:59:57+01:00\n"
    log = read_log(saved(text, "log.csv"))
    assert (log.times.tolist(), log.clock.tolist(), log.first_weekday) == ([0, 10], [7197, 10807], 6)


def test_records_without_durations_leave_the_service_time_to_the_user(cli, saved):
    path = saved("time\n9:01:07\n9:12:30\n", "log.csv")
    forecast = pq.fit(path, period="1 h")
    with pytest.raises(pq.InputError, match="service_time: is missing"):
        pq.plan(forecast)
    assert pq.plan(dataclasses.replace(forecast, service_time="3 min")).servers[9] == 1
    _, out, err = cli("fit", path, "--period", "1h")
    assert "--set service_time=" in err
    assert "service_time: is missing" in cli("plan", saved(out, "day.toml")).err


def test_the_command_prints_the_same_forecast_as_a_file_that_plan_runs(cli, saved, tmp_path):
    rng = np.random.default_rng(6)
    served(rng, arrival_times(rng, 14, error=0.2), servers=3).to_csv(
        path := tmp_path / "log.csv", index=False
    )
    shifts = 'shifts=[{name = "all day", length = "6 h", starts = [08:00:00]}]'
    settings = "--set", "abandoned.outcome=abandoned", "--set", "targets.within=30s", "--set", shifts
    code, out, err = cli("fit", path, "--period", "30min", *settings)
    assert (code, err) == (0, "")
    assert "not a forecasting method" in out
    assert tomllib.loads(out)["targets"] == {"service_level": "80%", "within": "30s"}
    loaded = pq.load(model := saved(out, "day.toml"))
    direct = pq.fit(path, period="30 min", abandoned={"outcome": "abandoned"})
    for key in "arrivals", "period", "service_time", "patience", "forecast_error":
        assert getattr(loaded, key) == pytest.approx(getattr(direct, key), rel=1e-5)
    assert cli("plan", model).code == 0


LOG = "queue,time,wait\nA,9:01:07,5\nB,9:12:30,7\n"


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        (HISTORY, {"period": "7 min"}, "period: must divide a day"),
        (HISTORY, {"period": 30}, "period: must divide a day"),
        (HISTORY, {"period": "15 min"}, "the table's periods, which last 30 min"),
        (HISTORY, {"cycle": "month"}, "cycle: must be"),
        (HISTORY, {"abandoned": {"handled": 0}}, "needs a row for each customer"),
        (LOG, {}, "several queues"),
        (LOG, {"where": {"queue": ["A", "B"]}, "cycle": "week"}, "a week needs dates"),
        (LOG, {"where": {"queue": "A"}, "abandoned": {"wait": 5}}, "column 'wait': 5 has no unit"),
        ("time,Anrufe\n9:00,40\n9:30,55\n", {}, 'columns = {arrivals = "Anrufe"}'),
        ("date\n2026-03-02\n2026-03-03\n", {}, "the starts have no time of day"),
        ("name,size\nAda,1\n", {}, "cannot tell which columns hold start"),
    ],
)
def test_refusals(saved, text, keywords, message):
    with pytest.raises(pq.InputError, match=re.escape(message)):
        pq.fit(saved(text, "records.csv"), **{"period": "1 h"} | keywords)


def test_a_mark_that_no_row_has_is_flagged(saved):
    with pytest.warns(pq.QueueWarning, match="column 'outcome' has 'HANG'"):
        pq.fit(saved("time,outcome\n9:01:07,HANG\n", "log.csv"), period=1, abandoned={"outcome": "hung"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Tag,time\n2. März,16:01:07\n3. März,9:02:11\n", "read as one day"),
        ("date,time,half\n2026-03-02,12:01:07,PM\n2026-03-02,1:02:11,PM\n", "AM and PM"),
    ],
)
def test_a_start_that_may_lack_a_part_is_flagged(saved, text, message):
    with pytest.warns(pq.QueueWarning, match=message):
        pq.fit(saved(text, "log.csv"), period=1)


@pytest.mark.parametrize(("numbers", "total"), [((7, 8, 9), 3), ((7, 12, 9), 28)])
def test_a_singular_header_may_number_the_customers_or_count_them(saved, numbers, total):
    rows = "".join(f"{number},{9 + i}:00\n" for i, number in enumerate(numbers))
    assert pq.fit(saved(f"patient,time\n{rows}", "ward.csv"), period=1).arrivals.sum() == total


@pytest.mark.parametrize("cycle", ["day", "week"])
@pytest.mark.parametrize("stray", [-20_514 * 86_400, 21 * 86_400], ids=["a null date", "a later test call"])
def test_a_stray_row_is_not_a_whole_day(cycle, stray):
    times = arrival_times(np.random.default_rng(5), 14)
    clean, found = (
        pq.fit(log_of(each, aht=240), period="1 h", cycle=cycle) for each in (times, np.append(times, stray))
    )
    assert (found.arrivals.tolist(), found.forecast_error) == (clean.arrivals.tolist(), clean.forecast_error)
    assert "Left out as stray: 1 row on 1 day" in str(pq.plan(found))
