"""The look-back of the rule, and the search under targets over a span, against trying every set of crews."""

import dataclasses
import itertools

import numpy as np
import pytest
from forecast.days import evaluated, planned

import pyqueue as pq
from pyqueue._base.data import examples

DAY = {"service_level": 0.8, "within": "20 s", "over": "day"}


def example(**changes):
    return dataclasses.replace(pq.load(str(examples()["call-centre-day"])), **{"targets": DAY} | changes)


def test_an_earlier_crew_rescues_a_capped_period():
    plan = planned([64, 73], "4 min", period="30 min", max_servers=11, targets={"mean_wait": "1 min"})
    assert plan.servers.tolist() == [11, 11]
    assert plan.meets_targets.all()


@pytest.mark.parametrize("seed", range(12))
def test_a_cap_that_would_do_in_every_period_is_never_too_few(seed):
    arrivals = np.random.default_rng(seed).uniform(2, 12, 6)
    keys = {"shift_end": ["finish", "hand-over"][seed % 2], "cyclic": seed % 3 == 0}
    keys["targets"] = [{"service_level": 0.8, "within": 0.2}, {"mean_wait": 0.15}][seed % 4 // 2]
    cap = next(
        n
        for n in range(int(2 * arrivals.mean()) + 3, 99)
        if evaluated(arrivals, [n] * 6, 2, **keys).meets_targets.all()
    )
    plan = planned(arrivals, 2, max_servers=cap, **keys)
    assert plan.meets_targets.all()
    assert plan.servers.max() <= cap


def test_a_period_that_only_just_passes_does_not_hold_the_next_crew_high():
    arrivals = [
        445.5,
        497.75,
        753.25,
        980.625,
        1383.75,
        1537.25,
        1591.75,
        1560,
        1574.88,
        1558.38,
        1511.5,
        1447.5,
    ]
    arrivals += [1445.88, 1404.5, 1361, 1382, 1323.38, 1302.25, 1237.38, 1106.12, 946, 815, 719.25, 662.125]
    plan = planned(arrivals, "240 s", period="30 min", targets={"service_level": 0.8, "within": "20 s"})
    assert plan.meets_targets.all()
    assert plan.servers[-3] == 117
    assert plan.cost <= 1997.5


@pytest.mark.parametrize(("keys", "known"), [({}, 353.2), ({"shifts": None}, 341.5)])
def test_the_example_over_the_day_is_as_cheap_as_known(keys, known):
    plan = pq.plan(example(**keys))
    assert plan.overall["service_level"] >= 0.8
    assert plan.service_level.min() >= 0.6
    assert plan.cost <= 1.002 * known
    assert plan.lower_bound is None
    assert plan.overall["overtime"] < 5  # crews that swing would pass more work into it


@pytest.mark.parametrize("shift_end", ["finish", "hand-over"])
def test_a_target_over_the_day_against_every_set_of_crews(shift_end):
    arrivals, keys = [6, 30, 14], {"targets": DAY, "shift_end": shift_end}
    plan = planned(arrivals, 0.15, **keys)
    others = [
        evaluated(arrivals, crews, 0.15, **keys)
        for crews in itertools.product((1, 2, 3, 4), range(5, 10), range(3, 7))
    ]
    costs = [each.cost + each.overall["overtime"] for each in others if each.overall["meets_targets"]]
    assert plan.overall["meets_targets"]
    assert plan.cost + plan.overall["overtime"] == pytest.approx(min(costs))


def test_each_day_meets_its_own_target_and_a_week_may_lean_on_its_busy_days():
    arrivals = np.outer([6, 1], [0] * 8 + [10, 20, 30, 20, 10] + [0] * 11).ravel()
    days, week = (planned(arrivals, 0.1, targets=DAY | {"over": over}) for over in ("day", "week"))
    assert all(day["service_level"] >= 0.8 for day in days.days)
    assert week.overall["service_level"] >= 0.8
    assert week.cost <= days.cost


def test_a_cap_too_low_for_the_day_is_named():
    with pytest.warns(pq.QueueWarning, match="max_servers, 4, is too few"):
        plan = planned([30, 30], 0.1, max_servers=4, targets=DAY)
    assert plan.servers.tolist() == [4, 4]


def test_too_many_periods_at_once_are_refused():
    with pytest.raises(pq.InputError, match="3,001 periods would have to be chosen together"):
        planned([5] * 3001, "5 min", targets=DAY)
