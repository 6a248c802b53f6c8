"""The effects of moving one period's crew, against evaluating every moved plan afresh."""

import numpy as np
import pytest

import pyqueue as pq
from pyqueue._forecast.model.demand import Demand
from pyqueue._forecast.model.goals import Goal
from pyqueue._forecast.transient import effects, evaluate

NAMES = "service_level", "wait_probability", "abandon_probability", "mean_wait", "utilisation"
GOALS = [Goal(None, name, 0.5, None, np.zeros(0)) for name in NAMES]
MOVES = -2, -1, 0, 1, 2


def demand_of(arrivals, within=0.2, **keys):
    keys = {"period": "1 h", "service_time": 0.5, "targets": {"within": within}} | keys
    return Demand.of(pq.Forecast(arrivals=arrivals, **keys))


def assert_as_evaluated(demand, servers, tolerance, moves=MOVES):
    servers, found = np.array(servers), effects(demand, servers, moves, GOALS)
    dense = np.zeros((len(servers), len(moves), len(servers), len(GOALS)))
    dense[found.moved, found.move, found.period] = found.change
    assert not dense[~found.allowed].any()
    before = evaluate(demand, servers)
    for period, move in np.argwhere(found.allowed):
        after = evaluate(demand, servers + moves[move] * (np.arange(len(servers)) == period))
        change = np.nan_to_num(after.values(GOALS) - before.values(GOALS)).T
        np.testing.assert_allclose(
            dense[period, move], change, tolerance, tolerance, err_msg=f"{period} {move}"
        )
        overtime = after.overall["overtime"] - before.overall["overtime"]
        assert found.overtime[period, move] == pytest.approx(overtime, rel=tolerance, abs=tolerance)
    return found


@pytest.mark.parametrize("shift_end", ["finish", "hand-over"])
@pytest.mark.parametrize(("patience", "within"), [(None, 0.2), (2, 1.4)])
def test_a_day(shift_end, patience, within):
    keys = {"patience": patience, "shift_end": shift_end, "service_time": [0.5, 0.7, 0.5, 0.3, 0.5]}
    found = assert_as_evaluated(demand_of([4, 9, 1e-9, 12, 2], within, **keys), [3, 5, 2, 4, 3], 5e-5)
    assert np.argwhere(~found.allowed).tolist() == [[2, 0]]


def test_a_large_crew_with_a_backlog():
    demand = demand_of([2000, 2400, 1500, 1000], 0.01, service_time=0.05)
    assert_as_evaluated(demand, [104, 110, 90, 60], 1e-4, moves=(-5, 1))


def test_closures_part_the_effects(either_kernels):
    found = assert_as_evaluated(demand_of([4, 0, 6, 3], cyclic=True), [3, 0, 4, 2], 5e-5, moves=(-1, 1))
    assert not found.allowed[1].any()


def test_a_backlog_through_a_gap(saved):
    table = saved("start,arrivals\n05:00,4\n06:00,2\n09:00,6\n10:00,1", "day.csv")
    forecast = pq.Forecast(table=table, period="1 h", service_time=0.5, targets={"within": 3.5})
    assert_as_evaluated(Demand.of(forecast), [2, 0, 4, 2], 5e-5, moves=(-1, 1))


@pytest.mark.parametrize("shift_end", ["finish", "hand-over"])
def test_a_cycle(shift_end):
    demand = demand_of([4, 9, 6, 2, 3, 5], 0.4, cyclic=True, shift_end=shift_end, service_time=0.3)
    assert_as_evaluated(demand, [3, 5, 3, 3, 3, 4], 2e-4, moves=(-1, 2))


def test_a_cycle_of_one_period():
    found = assert_as_evaluated(demand_of([7], cyclic=True), [5], 1e-9)
    assert found.allowed.tolist() == [[False, True, True, True, True]]


@pytest.mark.parametrize("cyclic", [False, True])
def test_days_with_a_forecast_error(cyclic):
    keys = {"period": "8 h", "service_time": 2, "forecast_error": 0.15, "cyclic": cyclic}
    assert_as_evaluated(
        demand_of([20, 30, 14, 22, 28, 16], 1, **keys), [8, 9, 6, 8, 9, 7], 2e-3, moves=(-1, 1)
    )


def test_an_overloaded_cycle_allows_no_move():
    found = effects(demand_of([9, 9, 9], cyclic=True), [3, 3, 3], (-1, 1), GOALS)
    assert not found.allowed.any()
    assert found.change.shape == (0, len(GOALS))
