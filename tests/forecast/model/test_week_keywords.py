"""The keywords of a planner's week: spans and floors, lists by period, volume, teams and classes."""

import dataclasses
import pickle
from fractions import Fraction

import numpy as np
import pytest
from forecast.days import assert_figures, evaluated

import pyqueue as pq

DAY = {"arrivals": [4, 9, 6], "period": "1 h", "service_time": "30 min"}
LEVEL = {"service_level": "80%", "within": "20 s"}
SHIFTS = [{"name": "full", "length": 2}]
EVERYTHING = DAY | {
    "volume": "110%",
    "concurrency": 2,
    "shrinkage": ["10%", 0.2, 0],
    "min_servers": [1, 2, 0],
    "max_servers": [9, 9, 8],
    "targets": LEVEL | {"over": "day", "floor": {"service_level": "50%"}},
    "shifts": [{"name": "full", "length": 3, "min_people": 1}],
    "teams": [{"people": ["Ana", "Ben"], "rest": "12 h"}],
    "classes": [{"share": [0.2, 0.3, 0.4], "targets": {"mean_wait": "1 min"}}, {"share": [0.8, 0.7, 0.6]}],
    "schedule": [{"name": "full", "start": "00:00", "people": 3, "breaks": ()}],
}


@pytest.mark.parametrize(
    ("targets", "floor"),
    [
        (LEVEL | {"over": "day"}, {"service_level": 0.6}),
        ({"mean_wait": "20 s", "over": "week"}, {"mean_wait": 40 / 3600}),
        (
            {"wait_probability": 0.7, "utilisation": 0.4, "over": "all"},
            {"wait_probability": 1, "utilisation": 0.4},
        ),
        (LEVEL | {"over": "day", "floor": {"service_level": 0}}, {"service_level": 0}),
        (LEVEL | {"over": "day", "floor": {"mean_wait": 1}}, {"service_level": 0.6, "mean_wait": 1}),
        (LEVEL | {"over": "period", "floor": {"service_level": 0.5}}, {"service_level": 0.8}),
    ],
)
def test_by_default_a_floor_is_missed_twice_as_much(targets, floor):
    assert pq.Forecast(**DAY, targets=targets).targets.floor == pytest.approx(floor)


def test_a_changed_target_keeps_its_span_and_moves_its_floor():
    first = pq.Forecast(**DAY, targets=LEVEL | {"over": "day"})
    second = dataclasses.replace(first, targets={**first.targets, "service_level": 0.9})
    assert (second.targets["over"], second.targets.floor) == ("day", {"service_level": 0.8})


def test_copies_and_pickles_are_whole():
    forecast = pq.Forecast(**EVERYTHING)
    for copy in dataclasses.replace(forecast), pickle.loads(pickle.dumps(forecast)):
        assert (copy, hash(copy), copy._placed.cost) == (forecast, hash(forecast), 9)
    assert b"_forecast" not in pickle.dumps(forecast)
    for key, value in {
        "volume": 1,
        "concurrency": 1,
        "teams": None,
        "classes": None,
        "schedule": None,
    }.items():
        assert dataclasses.replace(forecast, **{key: value}) != forecast


def test_volume_multiplies_the_arrivals_once():
    busy = evaluated([4, 9, 6], [3, 6, 4], volume="150%")
    assert_figures(busy, evaluated([6, 13.5, 9], [3, 6, 4]), 1e-12)
    assert_figures(busy, pq.plan(dataclasses.replace(busy.forecast, server_cost=2)), 0)
    assert busy.days[0]["arrivals"] == 28.5


def test_people_give_servers_by_exact_fractions():
    shares, people = range(0, 100, 5), np.arange(201)[:, None]
    for at_once in "1", "2.5", "3":
        lost = [f"{share}%" for share in shares]
        supply = pq.Forecast(**DAY | {"arrivals": [1] * 20}, shrinkage=lost, concurrency=at_once)._supply
        exact = [[int(n * Fraction(100 - s, 100) * Fraction(at_once)) for s in shares] for n in range(201)]
        assert supply.serving(people).tolist() == exact
        assert (supply.serving(supply.people_for(people)) >= people).all()
        assert (supply.serving(supply.people_for(people) - 1) < people).all()


@pytest.mark.parametrize(
    ("over", "limit", "days", "is_met"),
    [
        ("day", "worst day", [True] * 9, True),
        ("day", "second week", [True] * 8 + [False], False),
        ("week", "second week", [True] * 9, True),
        ("week", "all", [True] * 9, False),
        ("all", "all", [True] * 9, True),
    ],
)
def test_a_target_holds_over_the_arrivals_of_its_span(over, limit, days, is_met):
    """Nine days, of which the last is the busiest. Each limit is just under a mean worked out here."""
    arrivals, keys = np.array([10.0, 30] * 8 + [10, 60]), {"period": "12 h", "service_time": 0.5}
    levels = evaluated(arrivals, 3, **keys).service_level
    rows = {"worst day": slice(16, 18), "second week": slice(14, 18), "all": slice(18)}[limit]
    level = np.average(levels[rows], weights=arrivals[rows]) - 1e-6
    targets = {"service_level": level, "within": 0.2, "over": over, "floor": {"service_level": 0}}
    plan = evaluated(arrivals, 3, **keys, targets=targets)
    assert ([day["meets_targets"] for day in plan.days], plan.overall["meets_targets"]) == (days, is_met)
    assert plan.meets_targets.all()
    assert plan.days[8]["service_level"] == pytest.approx(np.average(levels[16:], weights=arrivals[16:]))


def test_a_floor_and_the_utilisation_hold_by_period():
    free = evaluated([4, 9, 6, 2], [3, 6, 3, 2])
    targets = {"service_level": 0.78, "within": 0.2, "over": "day"}
    assert free.overall["service_level"] > 0.78 > 0.56 > free.service_level[3]
    plan = evaluated([4, 9, 6, 2], [3, 6, 3, 2], targets=targets)
    assert (plan.meets_targets.tolist(), plan.overall["meets_targets"]) == ([True, True, True, False], False)
    limit = free.overall["utilisation"] + 0.01
    plan = evaluated([4, 9, 6, 2], [3, 6, 3, 2], targets={"utilisation": limit, "over": "day"})
    assert plan.meets_targets.tolist() == (free.utilisation <= limit).tolist() != [True] * 4


def test_a_night_between_gaps_is_one_day(read):
    rows = [f"2026-03-0{day + (hour < 2)} {hour:02}:00,9" for day in (2, 3) for hour in (22, 23, 0, 1)]
    days = pq.plan(read("\n".join(["start,calls", *rows]), servers=2)).days
    assert [(day["start"], day["paid_hours"]) for day in days] == [
        ("2026-03-02 22:00", 8),
        ("2026-03-03 22:00", 8),
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"targets": LEVEL | {"over": "month"}}, "targets.over: must be 'period' or 'day'"),
        ({"targets": LEVEL | {"floor": "60%"}}, "targets.floor: must be a table"),
        ({"targets": LEVEL | {"floor": {"service_level": 60}}}, "targets.floor.service_level: is 60"),
        ({"targets": LEVEL | {"floor": {"within": "1 min"}}}, "targets.floor.within: must be the same"),
        ({"targets": {"floor": {"service_level": 0.5}}}, "targets.within: is missing"),
        ({"over": "day"}, "over: is an unknown key; it belongs in the table targets"),
        ({"volume": "+10%"}, "has a sign"),
        ({"volume": 0}, "volume: must be above 0"),
        ({"volume": "1e9%"}, "past the limit"),
        ({"concurrency": 0.5}, "concurrency: must be at least 1"),
        ({"shrinkage": [0.1, 0.2]}, "shrinkage: has 2 values, but needs 3"),
        ({"shrinkage": [0.1, "100%", 0]}, r"shrinkage\[1\]: must be below 100%"),
        ({"min_servers": [1, 5, 1], "max_servers": 4}, "min_servers: is 5 at 01:00, but max_servers is 4"),
        ({"max_servers": [1, 2.5, 1]}, r"max_servers\[1\]: must be a whole number"),
        ({"arrivals": None, "min_servers": [1, 2]}, "arrivals: is missing; only a need to cover"),
        ({"service_time": None, "min_servers": [1, 2, 1], "shifts": SHIFTS}, "service_time: is missing"),
        (
            {"shifts": [{"length": 1, "min_people": 3, "max_people": 2}]},
            "min_people: is 3, but max_people is 2",
        ),
        ({"teams": [{"people": 3}]}, "teams: need shifts"),
        ({"shifts": SHIFTS, "teams": [{"shifts": ["ful"]}]}, "there is no shift 'ful'; did you mean full"),
        ({"shifts": SHIFTS, "teams": [{"people": 3, "max_people": 4}]}, "is given beside people"),
        ({"shifts": SHIFTS, "teams": [{"people": "Ana, Ben"}]}, "a list of names"),
        ({"shifts": SHIFTS, "teams": [{"people": ["Ana", "Ana"]}]}, "'Ana' is listed twice"),
        ({"shifts": SHIFTS, "teams": [{"people": ["Ana"]}, {"people": ["Ana"]}]}, r"in teams\[0\] too"),
        ({"shifts": SHIFTS, "teams": [{"days": 8}]}, "days: is 8, past the limit of 7"),
        ({"shifts": SHIFTS, "teams": [{"days_off_together": "no"}]}, "must be true or false"),
        ({"shifts": SHIFTS, "teams": [{"leave": []}]}, "is out of scope"),
        ({"shifts": SHIFTS, "teams": [{}], "arrivals": [1] * 169}, "at most 7 days"),
        ({"classes": [{"share": 0.3}, {"share": "60%"}]}, "add up to 90%, not to 100%"),
        ({"classes": [{"share": [1, 0.5, 1]}, {"share": 0}]}, "add up to 50% at 01:00"),
        ({"classes": [{"share": 1, "targets": {"utilisation": 0.8}}]}, "belongs in the forecast's targets"),
        ({"classes": [{"share": 1, "targets": {"service_level": 0.8}}]}, r"classes\[0\].targets.within"),
        ({"classes": [{"share": 0.1}] * 10}, "past the limit of 8"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_refusals(keys, message):
    with pytest.raises(pq.InputError, match=message):
        pq.Forecast(**DAY | keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"targets": LEVEL | {"floor": {"service_level": 0.6}}}, 'add over = "day"'),
        ({"period": 1, "service_time": 180}, "180 has no unit"),
        ({"volume": 110}, 'a percentage is "110%"'),
        ({"shifts": SHIFTS, "teams": [{"rest": 660}]}, "rest: 660 has no unit"),
    ],
)
def test_likely_slips_are_warned_of(keys, message):
    with pytest.warns(pq.QueueWarning, match=message):
        pq.Forecast(**DAY | keys)
