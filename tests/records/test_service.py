"""Service times by period: found where they differ, and only there."""

import numpy as np
import pytest
from made_records import DAY, history_of, hours, log_of, poisson_times, said

import pyqueue as pq

BY_HOUR = 385 + 175 * np.cos(2 * np.pi * np.arange(24) / 24)
RATES = hours(0.3, 0, 24, 14) + hours(30, 8, 18, 14)


def fitted(rng, mean, **keywords):
    times = poisson_times(rng, RATES)
    log = log_of(times, talk_seconds=mean(times) * rng.lognormal(-0.5, 1, len(times)))
    return pq.fit(log, period="1 h", **keywords), log


def test_a_real_difference_is_found_and_thin_hours_are_smoothed():
    rng, own, plain = np.random.default_rng(0), [], []
    for _ in range(8):
        forecast, log = fitted(rng, lambda times: BY_HOUR[(times // 3600 % 24).astype(int)])
        found, raw = 3600 * forecast.service_time, log.groupby(log.arrived.dt.hour).talk_seconds.mean()
        own += [*(found - BY_HOUR)[raw.index]]
        plain += [*(raw - BY_HOUR[raw.index])]
        assert found[8:18] == pytest.approx(BY_HOUR[8:18], rel=0.25)
        assert np.average(found, weights=forecast.arrivals) == pytest.approx(log.talk_seconds.mean())
    assert np.linalg.norm(own) < 0.8 * np.linalg.norm(plain)
    assert "It differs by time of day" in said(forecast)


@pytest.mark.parametrize("seed", range(6))
def test_chance_and_long_tails_are_no_difference(seed):
    forecast, log = fitted(np.random.default_rng(seed), lambda times: 300, cycle="week")
    assert 3600 * forecast.service_time == pytest.approx(log.talk_seconds.mean())
    assert isinstance(forecast.service_time, float)


def test_weekends_may_differ():
    forecast, _ = fitted(
        np.random.default_rng(1), lambda t: np.where(t // DAY % 7 < 5, 200, 400), cycle="week"
    )
    assert 3600 * forecast.service_time[12::24] == pytest.approx([200] * 5 + [400] * 2, rel=0.15)


def test_the_file_holds_each_periods_time(cli, saved):
    history = history_of(np.full(48, 40), aht=np.tile(BY_HOUR, 2))
    _, out, _ = cli("fit", saved(history.to_csv(index=False), "calls.csv"), "--period", "1h")
    assert 3600 * pq.load(saved(out, "day.toml")).service_time == pytest.approx(BY_HOUR, rel=1e-5)


def test_long_stays_go_by_the_time_of_leaving():
    rng = np.random.default_rng(2)
    times = poisson_times(rng, hours(40, 0, 24, 40))
    means = np.where(times % DAY < DAY / 2, 2, 4)
    stays = rng.exponential(means)
    leaving = ((times / 3600 + stays) % 24).astype(int)
    found = pq.fit(log_of(times, stay_hours=stays), period="1 h").service_time
    assert found == pytest.approx(np.bincount(leaving, means) / np.bincount(leaving), rel=0.06)
