"""Forecasts of given dates, on made records whose true means are known."""

import datetime as dt
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from made_records import DAY, MONDAY, history_of, hours, log_of, poisson_times, said

import pyqueue as pq
from pyqueue._records import today

SHAPE = np.array([0] * 8 + [4, 9, 13, 14, 12, 12, 13, 11, 8, 4] + [0] * 6) / 100
WEEK = np.array([1.3, 1.1, 1, 1, 0.9, 0, 0])


def date(day):
    return (MONDAY + np.timedelta64(day, "D")).astype("datetime64[D]").item()


def means(levels):
    return np.outer(levels * np.resize(WEEK, len(levels)), SHAPE)


def ahead(counts, day, days=1, **keywords):
    forecast = pq.fit(history_of(counts), period="1 h", start=date(day), days=days, **keywords)
    return forecast.arrivals.reshape(days, 24), forecast


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def ar1(rng, shape, coefficient, spread):
    values = rng.normal(0, spread, shape)
    for i in range(1, len(values)):
        values[i] = coefficient * values[i - 1] + np.sqrt(1 - coefficient**2) * values[i]
    return values


def test_regular_days_go_on_as_they_were():
    counts = means(np.full(14, 1000))
    counts[[0, 7], 8] *= 2
    found, forecast = ahead(counts, 16, 7)
    assert found == pytest.approx(counts[2:9], rel=1e-3)
    assert (forecast.start, forecast.forecast_error, forecast.cyclic) == ("2026-06-17 00:00", 0, False)


def test_later_records_are_not_used():
    counts = np.random.default_rng(0).poisson(means(np.full(28, 500)))
    changed = np.vstack([counts[:16], 9 * counts[16:]])
    assert ahead(changed, 16, 3)[0].tolist() == ahead(counts[:16], 16, 3)[0].tolist()


@pytest.mark.filterwarnings("ignore:.*past the limit")
@pytest.mark.parametrize("level", [3, 300, 30_000])
def test_two_weeks_do_no_worse_than_their_mean(level):
    rng, truth, own, plain = np.random.default_rng(1), means(np.full(7, level)), [], []
    for _ in range(25):
        counts = rng.poisson(means(level * rng.gamma(200, 1 / 200, 14)))
        own.append(ahead(counts, 14, 7, open="Mon-Fri 08:00-18:00")[0] - truth)
        plain.append((counts[:7] + counts[7:]) / 2 - truth)
    assert rms(own) < rms(plain)
    assert np.sum(own) == pytest.approx(np.sum(plain), abs=0.01 * 25 * truth.sum())


def test_a_persistent_level_is_followed_and_the_error_is_its_own():
    rng, levels = np.random.default_rng(2), np.zeros(140)
    levels[np.resize(WEEK, 140) > 0] = 20_000 * np.exp(ar1(rng, 100, 0.8, 0.15))
    counts = rng.poisson(means(levels))
    found, forecast = ahead(counts, 137)
    assert forecast.forecast_error == pytest.approx(0.15 * np.sqrt(1 - 0.8**2), rel=0.25)
    best = 20_000 * (levels[136] / 20_000) ** 0.8 * WEEK[137 % 7]
    assert found.sum() == pytest.approx(best, rel=0.05)
    plain = float(re.search(r"plain mean of the weekday was out by ([\d.]+)%", said(forecast))[1]) / 100
    assert plain > 1.25 * forecast.forecast_error
    assert ahead(counts, 147)[1].forecast_error > 1.25 * forecast.forecast_error


def test_growth_is_followed():
    counts = np.random.default_rng(3).poisson(means(5000 * 1.005 ** np.arange(84)))
    assert ahead(counts, 84, 5)[0].sum() == pytest.approx(5000 * 1.005**86 * WEEK.sum(), rel=0.04)


def test_the_day_of_the_month_and_the_day_after_a_holiday():
    rng, closed = np.random.default_rng(4), [14, 37, 63, 92, 128]
    month = np.array([np.cos(2 * np.pi * (date(day).day - 1) / 30.5) for day in range(150)])
    truth = means(20_000 * np.exp(0.08 * month) * np.where(np.isin(np.arange(150) - 1, closed), 1.2, 1))
    truth[closed] = 0
    counts = rng.poisson(truth * rng.gamma(2500, 1 / 2500, (150, 1)))
    found, forecast = ahead(counts, 126, 21, holidays={date(128)})
    assert found.sum(axis=1) == pytest.approx(truth[126:147].sum(axis=1), rel=0.04)
    assert re.search("day of the month.*follows a holiday.*Closed as holidays: 2026-10-07", said(forecast))


def test_a_calendar_that_lists_no_dates_is_asked():
    class Calendar(dict):
        def __contains__(self, day):
            return day.day == 16

    found, _ = ahead(means(np.full(14, 1000)), 14, 3, holidays=Calendar())
    assert (found.sum(axis=1) > 0).tolist() == [True, False, True]


def test_a_burst_and_an_odd_day_are_named_and_damped():
    counts = np.random.default_rng(5).poisson(truth := means(np.full(21, 500)))
    counts[8, 11] = 406
    counts[10] *= 3
    found, forecast = ahead(counts, 21, 7)
    assert np.abs(found - truth[:7]).max() < 10
    assert re.search("2026-06-09 11:00 had 406.*2026-06-11 had 1,[45]", said(forecast))


def test_a_peak_that_comes_every_week_is_no_outlier():
    truth = means(np.full(21, 500))
    truth[::7, 9] = 400
    found, forecast = ahead(np.random.default_rng(6).poisson(truth), 21)
    assert found[0, 9] == pytest.approx(400, rel=0.12)
    assert "outlier" not in said(forecast)


def test_the_latest_shapes_carry_over_if_they_have_in_the_past():
    rng = np.random.default_rng(7)
    tilt = ar1(rng, 60, 0.85, 0.12)
    tilt[-3:] = 0.2
    counts = rng.poisson(20_000 * SHAPE * (1 + np.outer(tilt, np.sign(np.arange(24) - 12.5))))
    found, _ = ahead(counts, 60)
    assert 1.08 < found[0, 13:].sum() / found.sum() / SHAPE[13:].sum() < 1.21


def test_nights_keep_their_weekdays():
    times = poisson_times(np.random.default_rng(8), hours(100, 22, 30, 21, range(5)))
    forecast = pq.fit(log_of(times), period="1 h", start="2026-06-22", holidays=["2026-06-24"])
    truth = hours(100, 22, 30, 7, [0, 1, 3, 4])[:7].ravel()
    assert forecast.arrivals == pytest.approx(truth, rel=0.1)


def test_the_morning_corrects_the_afternoon_by_less_than_its_excess():
    rng, truth = np.random.default_rng(9), np.tile(20_000 * SHAPE, (61, 1))
    factors = 1 + rng.normal(0, 0.04, (61, 1)) + ar1(rng, (24, 61), 0.6, 0.05).T
    factors[-1] = 1.15
    counts = rng.poisson(truth * factors)
    forecast = pq.fit(history_of(counts), period="1 h", start=f"{date(60)} 12:20", days=1)
    before, morning = ahead(counts, 60)
    assert forecast.arrivals[:12].tolist() == counts[-1, :12].tolist()
    raised = forecast.arrivals[12:18] / before[0, 12:18]
    assert 1.04 < raised[-1] < raised[0] < 1.14
    assert forecast.forecast_error < morning.forecast_error


def test_the_correction_is_the_conditional_mean():
    rng, lags = np.random.default_rng(10), np.abs(np.subtract.outer(*[np.arange(8)] * 2))
    covariance = 0.045**2 + 0.07**2 * np.exp(-lags / 2) + np.eye(8) / 5000
    counts = 5000 * (1 + rng.multivariate_normal(np.zeros(8), covariance, 3000))
    expected = np.full(counts.shape, 5000.0)
    expected[-1, 3:] = 0
    factors, _ = today.corrected(counts, expected, np.zeros(3000, int), expected[0], 3600)
    gain = np.linalg.solve(covariance[:3, :3], covariance[:3, 3:])
    assert factors[3:] == pytest.approx(1 + (counts[-1, :3] / 5000 - 1) @ gain)


@pytest.mark.parametrize("days", [1, 3, 8])
def test_the_rest_of_today_from_few_days(days):
    counts = np.tile(1000 * SHAPE, (days + 1, 1))
    forecast = pq.fit(history_of(counts), period="1 h", start=f"{date(days)} 12:00", days=1)
    assert forecast.arrivals == pytest.approx(1000 * SHAPE, rel=0.01)


def test_a_morning_that_is_not_on_record_is_flagged():
    with pytest.warns(pq.QueueWarning, match="not on record"):
        forecast = pq.fit(history_of(means(np.full(14, 1000))), period="1 h", start="2026-06-15 12:00")
    assert forecast.arrivals[:24] == pytest.approx(1300 * SHAPE, rel=1e-3)


def test_a_sparse_log():
    times = poisson_times(np.random.default_rng(11), np.full(120, 0.3), DAY)
    forecast = pq.fit(log_of(times), period="1 h", start=pd.Timestamp(date(120)))
    assert forecast.arrivals.sum() == pytest.approx(7 * len(times) / 120, rel=0.15)


def test_the_command(cli, tmp_path):
    history_of(means(np.full(14, 1000)), aht=240).to_csv(path := tmp_path / "calls.csv", index=False)
    settings = "start=2026-06-15", "days=2", "holidays=[2026-06-16]", "open=Mon-Fri 08:00-18:00"
    words = [word for setting in settings for word in ("--set", setting)]
    code, out, err = cli("fit", path, "--period", "1h", *words, "--output", model := tmp_path / "week.toml")
    assert (code, err) == (0, "")
    assert re.search("does not know.*Saved as", out, re.S)
    keys = tomllib.loads(model.read_text("utf-8"))
    assert (keys["start"], keys.keys() & {"days", "holidays", "open"}) == ("2026-06-15 00:00", set())
    assert pq.load(model).arrivals == pytest.approx([*1300 * SHAPE, *[0] * 24], rel=1e-3)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"days": 3}, "days: needs start"),
        ({"start": "09:00"}, "start: must be a date"),
        ({"start": dt.date(2026, 6, 1)}, "has no arrivals before that day"),
        ({"start": "2026-06-09", "days": 0}, "days:"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(pq.InputError, match=re.escape(message)):
        pq.fit(history_of(means(np.full(7, 100))), period="1 h", **keywords)
