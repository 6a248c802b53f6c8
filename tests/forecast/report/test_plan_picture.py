"""What a plan's picture draws."""

import dataclasses

import numpy as np
import pytest

import pyqueue as pq

TARGETS = {"service_level": 0.8, "within": "20 s"}


def curves(axes):
    return {line.get_label().strip(): line for line in axes.lines}


def test_crew_service_and_misses_are_drawn_against_the_clock_with_closed_time_cut_out(saved, tmp_path):
    rows = ["start,calls", "2026-03-02 09:00,30", "2026-03-02 10:00,60", "2026-03-03 09:00,40"]
    table = saved("\n".join(rows), "calls.csv")
    plan = pq.plan(pq.Forecast(table=table, service_time="5 min", servers=[6, 5, 7], targets=TARGETS))
    _, crew, service = plan.plot(tmp_path / "plan.png").axes
    seconds, servers = curves(crew)["this plan"].get_data()
    np.testing.assert_allclose(seconds / 3600, [9, 10, 10, 11, np.nan, 11, 12], atol=0.1)
    np.testing.assert_array_equal(servers, [6, 6, 5, 5, np.nan, 7, 7])
    assert curves(service)["this plan"].get_ydata()[[0, 2, 5]] == pytest.approx(100 * plan.service_level)
    assert curves(service)["missed"].get_xdata().tolist() == [10.5 * 3600]
    assert [label.get_text() for label in service.get_xticklabels(minor=True)] == ["Mon 2 Mar", "Tue 3 Mar"]
    times = {
        round(label.get_position()[0] / 3600, 1): label.get_text() for label in service.get_xticklabels()
    }
    assert (times[9.5], times[11.5]) == ("09:30", "09:30")


def test_the_stacked_shifts_add_up_to_the_people_on_duty(tmp_path):
    shifts = [
        {"name": "_$full^$", "length": 5, "breaks": [{"length": 1, "after": [2, 3]}]},
        {"length": 2, "cost": 2.5},
    ]
    forecast = pq.Forecast(
        arrivals=[60, 35, 20, 10, 15, 60, 70, 65],
        period=1,
        service_time="5 min",
        cyclic=True,
        shrinkage=0.2,
        targets=TARGETS,
        shifts=shifts,
    )
    plan = pq.plan(forecast)
    crew = plan.plot(tmp_path / "plan.png").axes[1]
    points = [(3600 * (hour + 0.5), height + 0.5) for hour in range(8) for height in range(30)]
    inside = sum(layer.get_paths()[0].contains_points(points) for layer in crew.collections)
    assert inside.reshape(8, 30).sum(axis=1).tolist() == plan.scheduled.tolist()
    need = pq.plan(dataclasses.replace(forecast, shifts=None)).scheduled
    assert curves(crew)["need"].get_ydata()[::2].tolist() == need.tolist()
    assert crew.get_legend().get_texts()[0].get_text() == " _$full^$"


def test_many_days_are_drawn_by_day(tmp_path):
    forecast = pq.Forecast(arrivals=[3, 9] * 40, period=6, service_time=1, servers=[2, 4] * 40)
    _, crew, _ = pq.plan(forecast).plot(tmp_path / "plan.png").axes
    assert curves(crew)["this plan"].get_ydata().tolist() == [72] * 40
    assert crew.get_title("left") == "Servers, in hours a day"
