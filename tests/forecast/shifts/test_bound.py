"""The lower bound and the search, against trying every set of crews and every schedule."""

import dataclasses
import itertools

import numpy as np
import pytest
from forecast.shifts.every_schedule import least_cost, meets, small_day

import pyqueue as pq
from pyqueue._forecast.model.demand import Demand
from pyqueue._forecast.shifts.bounds import necessary_conditions
from pyqueue._forecast.staffing.limits import Limits
from pyqueue._forecast.transient import evaluate

LEVEL = {"service_level": 0.8, "within": 0.1}
# Days on which more servers can make later service worse, or on which a later crew does the serving.
AWKWARD = {
    "a drop clears long services": {"arrivals": [6, 0.5, 2], "service_time": 5},
    "long services are handed over": {"arrivals": [4, 1, 1], "service_time": 3, "shift_end": "hand-over"},
    "the impatient leave sooner than the served": {
        "arrivals": [9, 3, 3],
        "service_time": 2,
        "patience": 0.05,
    },
    "the same, handed over": {
        "arrivals": [9, 2, 1],
        "service_time": 2,
        "patience": 0.05,
        "shift_end": "hand-over",
    },
    "a later crew serves": {"arrivals": [5, 4, 1], "service_time": 1, "targets": {"mean_wait": 0.15}},
    "only the workload counts": {"arrivals": [5, 2, 3], "service_time": 1, "targets": {"utilisation": 0.5}},
    "a cycle": {
        "arrivals": [8, 2, 4],
        "service_time": 0.5,
        "patience": 1,
        "cyclic": True,
        "shift_end": "hand-over",
    },
}


@pytest.mark.parametrize("name", AWKWARD)
def test_no_crews_that_meet_the_targets_break_the_conditions(name):
    """A period that breaks its conditions must itself miss; a miss in another would hide a wrong cut."""
    forecast = pq.Forecast(period=1, **{"targets": LEVEL} | AWKWARD[name])
    demand = Demand.of(forecast)
    conditions = necessary_conditions(demand, pq.plan(forecast).servers.astype(np.int64), Limits.of(forecast))
    assert conditions.floors.max() > 1
    sizes, tried = [1, 2, 3, 4, 5, 6, 8, 12, 40], 0
    for crews in map(np.array, itertools.product(sizes, sizes, [1, 2, 3, 4, 6, 40])):
        broken = crews < conditions.floors
        for cut in conditions.cuts:
            is_below = cut.earlier * crews[cut.period - 1] + cut.own * crews[cut.period] < cut.total
            broken[cut.period] |= is_below and crews[cut.period - 1] >= conditions.floors[cut.period - 1]
        if broken.any():
            tried += 1
            assert not (evaluate(demand, crews).meets_targets & broken).any(), crews
    assert tried > 100


def test_the_cuts_are_the_hull_of_what_three_earlier_crews_prove():
    """The best case is here the truth: the day starts empty, and who waits does not depend on later crews."""
    day = pq.Forecast(arrivals=[40, 4], period=1, service_time=2, targets={"wait_probability": 0.3})
    demand, need = Demand.of(day), pq.plan(day).servers.astype(np.int64)
    conditions = necessary_conditions(demand, need, Limits.of(day))
    levels = [round(factor * need[0]) for factor in (1, 1.1, 1.4)]
    least = [next(b for b in range(1, 99) if evaluate(demand, [a, b]).meets_targets[1]) for a in levels]
    corners = np.column_stack([[need[0], *np.add(levels, 1)], [*least, conditions.floors[1]]])
    assert all(map(conditions.allow, corners))
    assert conditions.cuts
    for cut in conditions.cuts:
        assert np.count_nonzero(corners @ [cut.earlier, cut.own] == cut.total) >= 2


def test_under_finish_an_extra_server_can_make_service_worse():
    """This is why the bound cannot assume that the best case is the largest crew in every period."""
    day = pq.Forecast(arrivals=[6, 0.1, 3], period=1, service_time=10, servers=[8, 1, 8], targets=LEVEL)
    steady = dataclasses.replace(day, servers=[8, 8, 8])
    assert pq.plan(day).service_level[2] > pq.plan(steady).service_level[2] + 0.2


def check_against_every_schedule(forecast):
    plan = pq.plan(forecast)
    assert meets(forecast, plan.scheduled)
    best = least_cost(forecast, plan.cost)
    assert plan.lower_bound - 1e-9 <= best <= plan.cost + 1e-9
    return plan.lower_bound / best, plan.cost / best


def test_small_days():
    bounds, costs = np.array([check_against_every_schedule(small_day(seed)) for seed in range(8)]).T
    assert np.median(bounds) > 0.8
    assert costs == pytest.approx(1)


@pytest.mark.large
def test_many_small_days():
    bounds, costs = np.array([check_against_every_schedule(small_day(seed)) for seed in range(100)]).T
    assert np.median(bounds) > 0.85
    assert costs.max() < 1 + 1e-9


@pytest.mark.parametrize("shift_end", ["finish", "hand-over"])
def test_with_short_services_and_breaks_the_gap_closes(shift_end):
    shifts = [
        {"length": 4, "breaks": [{"length": 1, "after": [1, 2]}]},
        {"length": 2, "cost": 2.4, "max_people": 2},
    ]
    day = pq.Forecast(
        arrivals=[9, 22, 14, 25],
        period=1,
        service_time="4 min",
        shift_end=shift_end,
        shifts=shifts,
        targets=LEVEL | {"within": "20 s"},
    )
    assert check_against_every_schedule(day) == pytest.approx((1, 1))


def test_with_a_forecast_error():
    shifts = [{"length": 2}, {"length": 1, "cost": 1.3}]
    day = pq.Forecast(
        arrivals=[12, 33], period=1, service_time=0.1, forecast_error=0.3, targets=LEVEL, shifts=shifts
    )
    assert check_against_every_schedule(day) == pytest.approx((1, 1))
    assert pq.plan(day).lower_bound > pq.plan(dataclasses.replace(day, forecast_error=0)).cost
