"""The records in fixtures/records, each of which stands for a kind of table that is easily misread."""

import re
import tomllib

import numpy as np
import pytest
from samples import ROOT

import pyqueue as pq

CASES = ROOT / "fixtures/records"
STAMPS = {"service_start": "Seen", "end": "Left"}


def fit(name, period="1 h", **keywords):
    return pq.fit(CASES / name, period=period, **keywords)


def table(name, **keywords):
    return pq.Forecast(table=CASES / name, time_unit="second", **keywords)


def said(forecast):
    return " ".join(forecast._reading)


@pytest.mark.parametrize("name", ["overnight-weeknights.csv", "overnight-one-night-off.csv"])
def test_nights(name):
    forecast = fit(name)
    assert forecast.arrivals.tolist() == [30] * 2 + [0] * 20 + [30] * 2
    assert (forecast.forecast_error, forecast.cyclic) == (0, True)


def test_the_week_of_weeknights_has_five_whole_nights():
    hours = np.flatnonzero(fit("overnight-weeknights.csv", cycle="week").arrivals == 30)
    assert hours.tolist() == [24 * night + 22 + hour for night in range(5) for hour in range(4)]


@pytest.mark.parametrize("cycle", ["day", "week"])
@pytest.mark.parametrize("name", ["dst-spring.csv", "dst-autumn.csv", "history-gap.csv"])
def test_changes_of_the_clocks_and_missing_rows(name, cycle):
    forecast = fit(name, cycle=cycle)
    assert (set(forecast.arrivals), forecast.forecast_error) == ({200}, 0)


def test_a_last_period_of_five_minutes():
    forecast = fit("closes-at-five-past.csv", "30 min")
    assert forecast.arrivals[40:44] == pytest.approx([0, 480, 480, 0])
    assert "part of a period: 21:00 for 5 min" in said(forecast)
    assert fit("closes-at-five-past.csv", "1 day").arrivals == pytest.approx([560])


def test_the_other_rows_show_the_open_days():
    assert fit("where-drops-open-days.csv", where={"kind": "urgent"}).arrivals.sum() == 0.25


def test_sparse_tickets():
    assert fit("sparse-tickets.csv").arrivals.sum() == 0.25


def test_a_stray_day_is_named_once():
    forecast = fit("stray-twice.csv")
    assert said(forecast).count("2026-03-07") == 1


def test_service_time_by_hour():
    forecast = fit("aht-by-hour.csv")
    assert 3600 * forecast.service_time[8:10] == pytest.approx([180, 540])
    assert pq.plan(forecast).servers[8:10].tolist() == [4, 9]


def test_clock_times_are_no_durations():
    with pytest.raises(pq.InputError, match=r"columns\.service_start and columns\.end"):
        fit("clock-times.csv", columns={"service_time": ["Seen", "Left"]})
    assert 60 * fit("clock-times.csv", columns=STAMPS).service_time == pytest.approx(5)


@pytest.mark.parametrize("columns", [STAMPS, None])
def test_time_stamps(columns):
    forecast = fit("timestamps.csv", columns=columns, abandoned={"outcome": "walked out"})
    assert (forecast.service_time, forecast.patience) == (1.5, 2)


@pytest.mark.parametrize(
    ("name", "arrivals", "seconds"),
    [("zero-aht.csv", 5, 210), ("joined-header.csv", 100, 276), ("talking.csv", 2, 180)],
)
def test_handle_times(name, arrivals, seconds):
    forecast = fit(name)
    assert (forecast.arrivals.sum(), 3600 * forecast.service_time) == pytest.approx((arrivals, seconds))


def test_a_null_date():
    with pytest.raises(pq.InputError, match=r"row 6.* 1 of its 5 rows is bad; skip_bad_rows"):
        fit("null-date.csv")
    forecast = fit("null-date.csv", skip_bad_rows=True)
    assert forecast.arrivals.sum() == 2
    assert "Skipped 1 bad row" in said(forecast)


def test_a_header_with_a_point(cli):
    _, out, err = cli(
        "fit", CASES / "dotted-header.csv", "--period=1h", "--set", "abandoned.Final Status.=gone"
    )
    assert (tomllib.loads(out)["service_time"], tomllib.loads(out)["patience"], err) == ("150 s", "60 s", "")


@pytest.mark.parametrize(
    ("name", "keywords", "arrivals", "seconds"),
    [
        ("rate-header.csv", {}, [30, 40], [180, 180]),
        ("number-in-header.csv", {"columns": {"arrivals": "VOL"}}, [40, 55, 80], [240, 250, 245]),
        ("pool-queues.csv", {"where": {"queue": ["A", "B"]}}, [40, 40], [350, 300]),
        ("semicolon-in-cells.csv", {}, [40, 60], [240, 240]),
        ("zero-aht.csv", {}, [2, 1, 2], [180, 180, 240]),
        ("past-midnight.xlsx", {}, [40] * 4, [240] * 4),
        ("long-stay.xlsx", {}, [2] * 4, [30 * 3600] * 4),
    ],
)
def test_tables_of_periods(name, keywords, arrivals, seconds):
    forecast = table(name, **keywords)
    assert (forecast.arrivals.tolist(), forecast.service_time.tolist()) == (arrivals, seconds)


def test_a_workbooks_times_past_midnight():
    assert table("past-midnight.xlsx")._timeline.labels() == ["23:00", "23:30", "00:00", "00:30"]


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("cp1251.csv", {"where": {"queue": "Продажи"}}, "the file's encoding, so save it as UTF-8"),
        ("uncomputed-formulas.xlsx", {}, "row 4, column 'start': the formulas have no saved values"),
    ],
)
def test_refusals(name, keywords, message):
    with pytest.raises(pq.InputError, match=re.escape(message)):
        table(name, **keywords)
