"""Closed time, backlogs, and cycles without a steady state."""

import math

import numpy as np
import pytest
from forecast.days import assert_figures, evaluated

import pyqueue as pq


def from_table(saved, rows, **keys):
    table = saved("start,arrivals,servers\n" + "\n".join(rows), "day.csv")
    keys = {"service_time": "30 min", "targets": {"within": "12 min"}, "period": "1 h"} | keys
    return pq.plan(pq.Forecast(table=table, columns={"servers": "servers"}, **keys))


@pytest.mark.parametrize("shift_end", ["finish", "hand-over"])
def test_a_closure_separates_two_days(shift_end):
    whole = evaluated([0, 4, 9, 0, 0, 6], [0, 3, 2, 0, 0, 4], [9, 0.5, 0.4, 9, 9, 0.3], shift_end=shift_end)
    first, second = evaluated([4, 9], [3, 2], [0.5, 0.4], shift_end=shift_end), evaluated([6], [4], 0.3)
    assert_figures(whole, first, 1e-9, rows=[1, 2])
    assert_figures(whole, second, 1e-9, rows=[5])
    assert whole.overall["overtime"] == pytest.approx(first.overall["overtime"] + second.overall["overtime"])
    closed = [0, 3, 4]
    assert np.isnan([whole.service_level[closed], whole.mean_wait[closed], whole.utilisation[closed]]).all()
    assert not whole.mean_in_system[closed].any()
    assert whole.meets_targets.all()


def test_a_gap_in_a_table_is_closed(saved):
    table = from_table(saved, ["08:00,4,3", "09:00,9,2", "12:00,6,4"])
    assert_figures(evaluated([4, 9, 0, 0, 6], [3, 2, 0, 0, 4]), table, 1e-9, rows=[0, 1, 4])


@pytest.mark.parametrize("patience", [None, 3])
def test_a_backlog_waits_through_closed_time_for_the_next_crew(saved, patience):
    keys = {"patience": patience, "targets": {"within": "3.5 h"}}
    table = from_table(saved, ["05:00,4,0", "08:00,6,4", "09:00,1,2"], **keys)
    for meanwhile in 0, 1e-14:  # with any arrivals at all, the periods are not closed
        listed = evaluated([4, meanwhile, meanwhile, 6, 1], [0, 0, 0, 4, 2], **keys)
        assert_figures(listed, table, 1e-8, rows=[0, 3, 4])


def test_a_backlog_that_no_one_comes_for():
    with pytest.warns(pq.QueueWarning, match=r"in 2 periods \(00:00, 01:00\) wait for ever"):
        plan = evaluated([4, 5], [3, 0])
    assert plan.mean_wait.tolist() == [math.inf, math.inf]
    assert (plan.service_level[1], plan.abandon_probability[1]) == pytest.approx((0, 0))
    impatient = evaluated([4, 5], [3, 0], patience=2)
    assert (impatient.abandon_probability[1], impatient.mean_wait[1]) == pytest.approx((1, 2))


def test_a_cycle_with_a_closure_starts_empty_after_it():
    cycle = evaluated([6, 2, 0, 4, 9], [3, 2, 0, 3, 6], cyclic=True)
    assert_figures(cycle, evaluated([4, 9, 6, 2], [3, 6, 3, 2]), 1e-9, rows=[3, 4, 0, 1])


@pytest.mark.parametrize("keys", [{}, {"cyclic": True}, {"forecast_error": 0.1}])
def test_a_forecast_without_arrivals(keys):
    plan = evaluated([0, 0], [0, 0], **keys)
    assert (plan.cost, plan.overall["overtime"], plan.overall["meets_targets"]) == (0, 0, True)
    assert math.isnan(plan.overall["service_level"])
    assert evaluated([0, 0], [2, 1], **keys).utilisation.tolist() == [0, 0]


def test_an_overloaded_cycle_gives_its_limits():
    with pytest.warns(pq.QueueWarning, match="no steady state"):
        plan = evaluated([9, 3], [4, 2], cyclic=True, shift_end="hand-over", targets={"mean_wait": 5})
    assert plan.mean_wait.tolist() == plan.mean_in_system.tolist() == [math.inf] * 2
    assert plan.wait_probability.tolist() == plan.utilisation.tolist() == [1, 1]
    assert not plan.meets_targets.any()


def test_overtime_can_keep_a_cycle_stable():
    """The two who leave take a customer each, so 14 are served in a lap, not 12."""
    plan = evaluated([9, 3], [4, 2], cyclic=True)
    assert plan.overall["utilisation"] * 6 + plan.overall["overtime"] == pytest.approx(12 * 0.5)


def test_what_would_take_hours_is_refused():
    with pytest.raises(pq.SolverError, match="laps or more to settle"):
        evaluated([9.99, 10], [10, 10], 1, cyclic=True)
    with pytest.raises(pq.SolverError, match="laps or more to settle"):
        evaluated([30, 20], [10, 10], 1, cyclic=True, patience="1000000 h")
    with pytest.raises(pq.SolverError, match="backlog grows too long"):
        evaluated([1, 9e6], [30, 30], "50 ms", "1 s")
    with pytest.raises(pq.SolverError, match="backlog never clears"):
        evaluated([10] * 20_000, [4] * 20_000)
