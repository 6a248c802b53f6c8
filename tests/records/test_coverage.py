"""When a place was open and on record, and the rates that follow."""

import datetime as dt
import re
from zoneinfo import ZoneInfoNotFoundError

import numpy as np
import pandas as pd
import pytest
from made_records import DAY, history_of, hours, log_of, moments, poisson_times, said

import pyqueue as pq
from pyqueue._records.log import read_log
from pyqueue._tables import clock

WORKDAYS = range(5)


def rng():
    return np.random.default_rng(7)


def by_hour(times):
    return np.bincount((times // 3600 % 24).astype(int), minlength=24)


@pytest.mark.parametrize("rate", [1, 300])
@pytest.mark.parametrize("opens", [9, 16, 22])
def test_a_day_may_cross_midnight(opens, rate):
    weeks = 12 if rate == 1 else 2
    times = poisson_times(rng(), hours(rate, opens, opens + 9, 7 * weeks, WORKDAYS))
    forecast = pq.fit(log_of(times), period="1 h")
    assert forecast.arrivals == pytest.approx(by_hour(times) / (5 * weeks))
    assert forecast.forecast_error < (0.2 if rate == 1 else 0.02)


@pytest.mark.parametrize("rate", [0.15, 0.34, 2])
def test_empty_days_at_a_low_rate_are_open(rate):
    times = poisson_times(rng(), np.full(200, rate), DAY)
    span = times[-1] // DAY - times[0] // DAY + 1
    assert pq.fit(log_of(times), period="1 h").arrivals.sum() == pytest.approx(len(times) / span)
    assert pq.fit(log_of(times), period="1 day", cycle="week").arrivals.sum() == pytest.approx(
        7 * len(times) / span, rel=0.02
    )


@pytest.mark.parametrize("start", [None, "2026-09-01"])
def test_a_ticket_a_week_shows_no_forecast_error(start):
    times = poisson_times(np.random.default_rng(3), np.full(90, 1.1 / 7), DAY)
    assert pq.fit(log_of(times), period="1 day", start=start).forecast_error == 0


def test_a_null_date_in_a_thin_log():
    times = poisson_times(rng(), hours(1, 8, 18, 28, WORKDAYS))
    assert pq.fit(log_of([*times, -20_605 * DAY]), period="1 h").arrivals.sum() == pytest.approx(
        len(times) / 20
    )


def test_a_batch_is_one_piece_of_evidence():
    times = np.add.outer(np.arange(0, 29, 4) * DAY + 36_007, np.arange(40)).ravel()
    with pytest.warns(pq.QueueWarning, match="forecast error"):
        assert pq.fit(log_of(times), period="1 h").arrivals.sum() == pytest.approx(320 / 29)


def test_a_short_saturday_an_outage_and_a_holiday():
    rates = hours(60, 8, 18, 28, WORKDAYS) + hours(60, 8, 13, 28, [5])
    rates[9, 10:14] = rates[16] = 0
    times = poisson_times(rng(), rates)
    forecast = pq.fit(log_of(times), period="1 h")
    assert forecast.arrivals[8:18] == pytest.approx((by_hour(times) / (rates > 0).sum(axis=0).clip(1))[8:18])
    assert "counted for that part: 2026-06-10." in said(forecast)


def test_a_quiet_weekday_is_judged_at_its_own_rate():
    times = poisson_times(rng(), hours(100, 0, 24, 28, range(6)) + hours(0.7, 0, 24, 28, [6]))
    sundays = (times // DAY % 7 == 6).sum()
    week = pq.fit(log_of(times), period="1 day", cycle="week")
    assert week.arrivals[6] == pytest.approx(sundays / 4)


def test_a_log_that_opens_on_the_half_hour():
    rates = np.zeros((10, 48))
    rates[:, 17:34] = 50
    log = log_of(times := poisson_times(rng(), rates, 1800))
    assert pq.fit(log, period="1 h").arrivals[8:10] == pytest.approx(by_hour(times)[8:10] * [0.2, 0.1])
    assert pq.fit(log, period="1 day").arrivals == pytest.approx([len(times) / 10])


def test_times_that_bunch_in_each_hour_are_no_closing_time():
    times = (
        np.arange(5)[:, None, None] * DAY + 3600 * np.arange(9, 17)[:, None] + np.arange(1, 600, 31)
    ).ravel()
    assert set(pq.fit(log_of(times), period="1 h").arrivals) == {0, 20}


def test_a_history_that_leaves_out_its_zeros():
    counts = rng().poisson(hours(0.3, 0, 24, 28) + hours(40, 8, 18, 28))[:28].astype(float)
    found = pq.fit(history_of(np.where(counts, counts, np.nan)), period="1 h").arrivals
    assert found == pytest.approx(counts.mean(axis=0))


def test_a_history_that_writes_its_zeros():
    counts = hours(20, 8, 18, 14, WORKDAYS)[:14]
    counts[1, 9], counts[2, 10] = 0, np.nan
    assert pq.fit(history_of(counts), period="1 h").arrivals[8:11].tolist() == [20, 18, 20]


@pytest.mark.parametrize("has_zone", [False, True])
@pytest.mark.parametrize("first", ["2026-03-23", "2026-10-19"])
def test_a_log_over_a_change_of_the_clocks(first, has_zone):
    times = pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=7), freq="2min", tz="Europe/Paris")[
        :-1
    ]
    log = pd.DataFrame({"arrived": times if has_zone else times.tz_localize(None)})
    assert set(pq.fit(log, period="1 h", cycle="week").arrivals) == {30}


def test_without_a_time_zone_database(monkeypatch):
    def lacking(name):
        raise ZoneInfoNotFoundError(name)

    monkeypatch.setattr(clock, "ZoneInfo", lacking)
    times = pd.date_range("2026-10-19", "2026-10-26", freq="2min", tz="Europe/Paris")[:-1].tz_localize(None)
    with pytest.warns(pq.QueueWarning, match="pip install tzdata"):
        pq.fit(pd.DataFrame({"arrived": times}), period="1 h")
    spring = history_of([5, 5, np.nan, 5, 5], first="2026-03-29")
    with pytest.raises(pq.InputError, match=r"2026-03-29 02:00.*pip install tzdata"):
        pq.Forecast(table=spring, service_time="4 min")
    lunch = history_of([5, 5, np.nan, 5, 5], first="2026-03-29T10:00")
    assert len(pq.Forecast(table=lunch, service_time="4 min").arrivals) == 4


@pytest.fixture(scope="module")
def two_queues():
    """Help is open all week, and Sales on workdays. Outages come in bursts on six days."""
    bursts = np.zeros((29, 24))
    bursts[[1, 5, 11, 16, 21, 27], 9] = 40
    rates = {"Help": hours(5, 8, 18, 28), "Sales": hours(5, 8, 18, 28, WORKDAYS), "Outage": bursts}
    log = pd.concat([log_of(poisson_times(rng(), each), queue=name) for name, each in rates.items()])
    return log.assign(weekday=log.arrived.dt.day_name()).reset_index(drop=True)


@pytest.mark.parametrize(
    ("where", "days"), [({"queue": "Sales"}, 20), ({"queue": "Help", "weekday": "Monday"}, 4)]
)
def test_where_may_choose_days_or_a_queue_with_its_own_week(two_queues, where, days):
    rows = (two_queues[list(where)] == pd.Series(where)).all(axis=1).sum()
    assert pq.fit(two_queues, period="1 h", where=where).arrivals.sum() == pytest.approx(rows / days)


def test_other_rows_keep_a_day_open_but_a_doubt_is_flagged(two_queues):
    with pytest.warns(pq.QueueWarning) as caught:
        forecast = pq.fit(two_queues, period="1 h", where={"queue": "Outage"})
    assert "absent on" in str(caught[0].message)
    assert forecast.arrivals.sum() == pytest.approx((two_queues.queue == "Outage").sum() / 28)


@pytest.mark.parametrize(
    ("keywords", "days"),
    [
        ({}, 9),
        ({"open": "always"}, 12),
        ({"open": "Mon-Fri 08:00-18:00"}, 10),
        ({"open": ["mon, tue 8am-6pm", "Wednesday to Friday"]}, 10),
        ({"open": "08:00-18:00", "holidays": ["2026-06-03", dt.date(2026, 6, 6)]}, 10),
        ({"open": "Mon-Fri", "holidays": pd.to_datetime(["2026-06-03"])}, 9),
    ],
)
def test_open_and_holidays_state_the_days(keywords, days):
    times = np.arange(0, 12 * DAY, 600) + 7
    times = times[(hours(1, 8, 18, 12, WORKDAYS).ravel()[times // 3600] > 0) & (times // DAY != 2)]
    assert pq.fit(log_of(times), period="1 h", **keywords).arrivals[8:18] == pytest.approx(6 * 9 / days)


def test_open_may_cross_midnight_and_end_within_a_period():
    times = np.add.outer(
        np.array([4, 11, 18, 25, 39]) * DAY + 22 * 3600 + 7, np.arange(0, 12_600, 1800)
    ).ravel()
    forecast = pq.fit(log_of([*times, 9 * DAY + 7]), period="1 h", cycle="week", open="Fri 22:00-01:30")
    assert forecast.arrivals[forecast.arrivals > 0].tolist() == pytest.approx([5 / 3] * 4)
    assert np.flatnonzero(forecast.arrivals)[0] == 4 * 24 + 22
    assert "Left out as closed by open or holidays: 1 arrival" in said(forecast)


def test_many_arrivals_while_closed_are_flagged():
    with pytest.warns(pq.QueueWarning, match="50% of all, come while it is said to be closed"):
        pq.fit(log_of([30_007, 70_007]), period="1 h", open="08:00-18:00")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        *(({"open": each}, "open: must be") for each in ("9-5", "Mon-Fri 08:00", "weekly", "", [], 8)),
        ({"open": "Sun"}, "no arrivals at a time when the place is open"),
        ({"holidays": ["3/6/26"]}, "holidays: must be a date with its year first"),
        ({"skip_bad_rows": "yes"}, "skip_bad_rows: must be true or false"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(pq.InputError, match=re.escape(message)):
        pq.fit(log_of([30_007, 40_007]), period="1 h", **keywords)


def test_what_a_replay_is_told():
    times = poisson_times(rng(), hours(30, 22, 26, 14, WORKDAYS))
    coverage = read_log(log_of(times)).coverage
    assert coverage.days.tolist() == [0, 1, 2, 3, 4, 7, 8, 9, 10, 11]
    starts = 3600 * np.array([1, 23, 5 * 24 + 1, 5 * 24 + 23, 2 * 24 + 15])
    assert coverage.share(starts, starts + 3600).tolist() == [0, 1, 1, 0, 1]


def test_a_history_is_spread_within_its_rows():
    log = read_log(history_of([3, 0, 500], aht=[100, 0, 200]), rng=rng())
    assert by_hour(log.clock)[:3].tolist() == [3, 0, 500]
    assert log.mean_durations.tolist() == [100] * 3 + [200] * 500
    assert (np.diff(log.times) >= 0).all()
    assert log.into_row == pytest.approx(log.clock % 3600)
    assert moments(0) == np.datetime64(log.first_date)
