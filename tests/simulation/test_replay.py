"""Logs with known durations leave nothing to chance, so each wait can be worked out by hand."""

import heapq

import numpy as np
import pandas as pd
import pytest
from logs import DAY, HOUR, log_of

import pyqueue as pq


def model(**keywords):
    return pq.ServerControl(**{"time_unit": "second", "arrival_rate": 0.01, "service_time": 10} | keywords)


def first_come_first_served(times, durations, servers):
    free, waits = [0] * servers, []
    for time, duration in zip(times, durations, strict=True):
        waits.append(max(free[0] - time, 0))
        heapq.heapreplace(free, time + waits[-1] + duration)
    return np.array(waits)


@pytest.mark.parametrize("servers", [1, 3, 400])
@pytest.mark.parametrize("unit", ["second", "hour"])
def test_a_fixed_crew_in_whole_seconds_where_many_events_coincide(servers, unit):
    rng = np.random.default_rng(servers)
    times, durations = rng.integers(1, 6, 10_000).cumsum(), rng.integers(1, 5.9 * servers, 10_000)
    waits = first_come_first_served(times, durations, servers)
    crew = pq.fixed_crew(model(time_unit=unit, service_time="1 s", targets={"within": "2 s"}), servers)
    run = pq.simulate(crew, log=log_of(times, durations).sample(frac=1, random_state=0))
    seconds = HOUR if unit == "hour" else 1
    assert run.customers == 10_000
    assert run.mean_wait.mean * seconds == pytest.approx(waits.mean(), rel=1e-9)
    assert run.wait_probability.mean == pytest.approx((waits > 0).mean(), rel=1e-12)
    assert run.service_level.mean == pytest.approx((waits <= 2).mean(), rel=1e-12)
    assert run.time_in_system_percentiles[90].mean * seconds == pytest.approx(
        np.percentile(waits + durations, 90, method="inverted_cdf"), rel=0.005
    )


def test_an_interrupted_service_resumes_and_the_latest_arrival_is_the_one_sent_back():
    rule = pq.evaluate(model(capacity=3, max_servers=2, patience=10), [0, 1, 1, 2])
    run = pq.simulate(rule, log=log_of([0, 10, 20], [100, 50, 5]), patience=[10.5])
    # B waits from 10 to 20, is sent back when C gives up at 30.5, and has patience left for 0.5 s.
    assert run.abandon_probability.mean == pytest.approx(2 / 3)
    assert run.mean_wait.mean == pytest.approx((10.5 + 10.5) / 3)
    rule = pq.evaluate(model(capacity=3, max_servers=2), [0, 1, 2, 1])
    run = pq.simulate(rule, log=log_of([0, 10, 20, 200], [50, 70, 500, 1]))
    # B is sent back at 20 and resumes at 50 with 60 s left, so its stay is 100 s. C waits until 50.
    assert run.mean_wait.mean == pytest.approx((30 + 30) / 4)
    assert run.time_in_system_percentiles[50].mean == pytest.approx(50, rel=0.005)
    assert run.mean_in_system.mean * (200 * 4 / 3) == pytest.approx(50 + 100 + (200 * 4 / 3 - 20) + 1)


def test_the_latest_start_up_is_called_off_first():
    """Calls at 15 and 20 would be ready at 25 and 30. The second is called off at 22."""
    pool = model(capacity=3, max_servers=3, startup_time=10)
    rule = pq.evaluate(pool, np.repeat([[1], [1], [2], [3]], 4, axis=1))
    run = pq.simulate(rule, startup="constant", log=log_of([0, 15, 20], [12, 100, 100]))
    assert run.mean_wait.mean == pytest.approx((10 + 7 + 5) / 3)


def test_reviews_during_a_start_up_are_skipped():
    """The review at 0 calls one, ready at 25. That at 30 is the next, and calls a second for 55."""
    costs = {"server_cost": 1, "start_cost": 100, "discount_rate": 0}
    pool = model(capacity=3, max_servers=2, startup_time=25, review_time=10, **costs)
    rule = pq.evaluate(pool, np.repeat([[1], [1], [2], [2]], 3, axis=1))
    run = pq.simulate(rule, log=log_of([0, 5, 100], [200, 200, 1]))
    assert run.mean_wait.mean == pytest.approx((25 + 50 + 125) / 3)
    assert run.cost.mean == pytest.approx((30 + 2 * 120 + 2 * 100) / 150)


def test_customers_whom_a_rule_never_serves_are_reported():
    rule = pq.evaluate(model(capacity=3, max_servers=1), [0, 0, 1, 1])
    assert "No server ever came for 1 customer" in str(pq.simulate(rule, log=log_of([0, 10], [5, 5])))


def test_missing_durations_are_drawn_from_the_others_unless_a_law_is_given():
    log = log_of([0, 1, 2, 3], [30, 0, None, 7], outcome=["served", "served", "served", "left"])
    crew, reading = pq.fixed_crew(model(), 1), {"log": log, "abandoned": {"outcome": "left"}}
    run = pq.simulate(crew, **reading)
    assert run.mean_wait.mean == pytest.approx((29 + 58 + 87) / 4)
    assert "For 3 customers with no service time" in str(run)
    assert pq.simulate(crew, **reading, service="constant").mean_wait.mean == pytest.approx((9 + 18 + 27) / 4)


def morning(**keywords):
    day = {"arrivals": [5, 5], "servers": [1, 2], "start": "08:00", "period": "1 h", "service_time": "5 min"}
    return pq.plan(pq.Forecast(**day | {"time_unit": "second"} | keywords))


def test_each_day_meets_the_plan_by_the_clock():
    first = np.array(
        [7 * HOUR, 8 * HOUR, 9 * HOUR - 60, 9 * HOUR, 10 * HOUR]
    )  # the ends are outside its hours
    times = np.concatenate([first, first[1:4] + 3 * DAY])
    with pytest.warns(pq.QueueWarning, match="2 of its 8 customers come while the plan is closed"):
        run = pq.simulate(morning(), log=log_of(times, [1, 2.5 * HOUR, 100, 1, 1, 10, 10, 10]))
    assert run.customers == 6
    assert run.periods["mean_wait"].mean == pytest.approx([60 / 4, 100 / 2])
    assert run.overtime.mean == pytest.approx(HOUR / 2 / 2)
    assert run.periods["utilisation"].mean[0] == pytest.approx((HOUR + 20) / (2 * HOUR))
    assert "Left out: 2 customers" in " ".join(str(run).split())


def test_a_night_shift_spans_midnight_and_a_cyclic_day_carries_its_queue_over():
    night = morning(start="23:00", servers=[1, 1])
    log = log_of([DAY - 60, DAY + 60], [300, 5])
    assert pq.simulate(night, log=log).periods["mean_wait"].mean == pytest.approx([0, 180])
    for cyclic, wait in (True, 180), (False, 0):
        day = morning(start="00:00", period="12 h", servers=[1, 1], cyclic=cyclic)
        assert pq.simulate(day, log=log).periods["mean_wait"].mean == pytest.approx([wait, 0])


def test_a_week_meets_the_plan_by_the_weekday_and_a_longer_table_by_the_date():
    log = log_of([2 * DAY, 2 * DAY + 1, 9 * DAY, 9 * DAY + 3], [11] * 4)  # two Wednesdays
    for days, waits in (7, {3: (10 + 8) / 4}), (14, {3: 10 / 2, 10: 8 / 2}):
        table = pd.DataFrame(
            {"start": pd.date_range("2026-03-01", periods=days), "arrivals": 3}
        )  # from a Sunday
        plan = pq.plan(pq.Forecast(table=table, servers=[1] * days, service_time="1 min", time_unit="second"))
        found = pq.simulate(plan, log=log).periods["mean_wait"].mean
        assert {day: found[day] for day in np.flatnonzero(~np.isnan(found))} == pytest.approx(waits)


@pytest.mark.parametrize(
    ("answer", "times", "message"),
    [
        (lambda: pq.fixed_crew(model(time_unit=None), 1), [0, 5], "the model has no time_unit"),
        (lambda: pq.fixed_crew(model(), 1), [5, 5], "come at one instant"),
        (morning, [1, 5], "none of its customers comes in a period in which the plan is open"),
        (lambda: morning(period="5 h", cyclic=True), [1, 5], "a cycle of 10 h"),
        (lambda: morning(period="20 h"), [1, 5], "both must have dates"),
    ],
)
def test_refusals(answer, times, message):
    with pytest.raises(pq.InputError, match=message):
        pq.simulate(answer(), log=log_of(times, [3, 4]))


def test_a_log_that_overloads_the_crew_is_flagged_and_its_miss_is_a_fact():
    crew = pq.fixed_crew(model(targets={"mean_wait": 5}), 1)
    with pytest.warns(pq.QueueWarning, match=r"the log overloads the crew: its load is 2 \(in servers\)"):
        run = pq.simulate(crew, log=log_of(5 * np.arange(200), [10] * 200))
    assert (run.settled, run.holds) == (False, {"mean_wait": False})
    assert "0.2 per second, where the model has 0.01" in " ".join(str(run).split())


def test_a_service_that_ends_as_someone_arrives_makes_room_despite_rounding():
    line = pq.fixed_crew(model(time_unit="hour", service_time="7 s", waiting_room=0), 1)
    assert pq.simulate(line, log=log_of(7 * np.arange(500), [7] * 500)).loss_probability.mean == 0
