"""Teams and their rosters, shifts for a given need, and limits by period."""

import dataclasses
import itertools
import re

import numpy as np
import pytest
from forecast.shifts.roster_checker import check_roster

import pyqueue as pq
from pyqueue._base.data import examples

THREE = [
    {"name": name, "length": 8, "starts": [start]}
    for name, start in [("night", "00:00"), ("early", "08:00"), ("late", "16:00")]
]
DAY_TARGETS = {"service_level": 0.8, "within": "20 s", "over": "day"}


def week(need, team, shifts=THREE, **keys):
    """A given need for each eight hours of a week."""
    keys = {"period": 8, "start": "Mon 00:00", "cyclic": True} | keys
    return pq.Forecast(min_servers=list(need), shifts=shifts, teams=[{"name": "all"} | team], **keys)


def shop(teams, **keys):
    """A week that is open from 08:00 to 20:00, in periods of two hours."""
    day = np.array([0, 0, 0, 0, 20, 50, 60, 45, 30, 15, 0, 0])
    shifts = [{"name": "full", "length": 8, "breaks": [{"length": 2, "after": [2, 4]}]}]
    shifts.append({"name": "part", "length": 4, "cost": 4.4})
    keys = {"targets": DAY_TARGETS, "patience": "5 min", "shifts": shifts} | keys
    arrivals = np.outer([1.3, 1, 1, 1, 1, 0.7, 0.4], day).ravel()
    return pq.Forecast(
        arrivals=arrivals, period=2, start="Mon 00:00", service_time="6 min", teams=teams, **keys
    )


@pytest.mark.parametrize("seed", range(8))
def test_every_rule_holds_whatever_the_need(seed):
    random = np.random.default_rng(seed)
    team = {"days": [5, 7, 3, 6][seed % 4], "days_off_together": seed % 3 > 0, "rest": [11, 16][seed // 4]}
    need, shifts = random.integers(0, 5, 42), [{"length": 8}, {"length": 12, "cost": 10}]
    plan = pq.plan(week(need, team, shifts, period=4, cyclic=seed != 2))
    check_roster(plan)
    assert (plan.servers >= need).all()


@pytest.mark.parametrize("days", [2, 7])
def test_one_person_can_work_just_the_weeks_that_the_rest_allows(days):
    """Rotating forward is allowed, but must come round again in time."""
    random = np.random.default_rng(days)
    weeks = (
        list(itertools.product(range(3), repeat=2)) if days == 2 else random.integers(0, 3, (6, 7)).tolist()
    )
    for shifts in weeks + [[0, 0, 1, 1, 1, 2, 2], [1] * 7] * (days == 7):
        starts = [24 * ((day + 6) % 7) + 8 * shift for day, shift in enumerate(shifts)]  # from Sunday
        need = np.bincount(np.array(starts) // 8, minlength=21)
        ring = [*sorted(starts), min(starts) + 168]
        is_allowed = min(np.diff(ring)) >= 8 + 11
        assert (check_roster(pq.plan(week(need, {"days": days})))["all"] == 1) == is_allowed


def test_a_week_that_starts_at_six_has_its_last_night_on_the_first_day():
    plan = pq.plan(week([2] * 42, {}, [{"length": 8}], period=4, start="Mon 06:00"))
    assert check_roster(plan) == {"all": 9}  # 42 shifts, at five each


def test_the_head_count_is_chosen_and_names_are_kept():
    teams = [{"name": "F", "shifts": ["full"], "people": ["Ana", "Ben", "Cy"]}]
    plan = pq.plan(shop([*teams, {"name": "P", "shifts": ["part"], "days": 4}]))
    assert check_roster(plan)["P"] > 0
    assert all(day["service_level"] >= 0.8 for day in plan.days)
    assert np.nanmin(plan.service_level) >= 0.6
    assert plan.lower_bound is None


def test_a_shift_that_no_team_works_is_staffed_freely():
    plan = pq.plan(shop([{"name": "F", "shifts": ["full"], "people": 2}]))
    check_roster(plan)
    assert plan.overall["meets_targets"]
    assert {row["name"] for row in plan.shifts} == {"full", "part"}


def test_a_team_that_is_too_small_is_told_how_many_would_do():
    with pytest.warns(pq.QueueWarning, match=r"(\d+) more people in 'F' would do") as caught:
        plan = pq.plan(shop([{"name": "F", "shifts": ["full", "part"], "people": 6}]))
    check_roster(plan)
    more = int(re.search(r"(\d+) more", str(caught[0].message))[1])
    assert not plan.overall["meets_targets"]
    assert f"{more} more people" in str(plan)
    assert pq.plan(shop([{"name": "F", "people": 6 + more}])).overall["meets_targets"]


def test_a_team_too_small_for_a_given_need_has_missed_it():
    with pytest.warns(pq.QueueWarning, match="1 more person in 'all' would do"):
        plan = pq.plan(week([0, 2, 0] * 7, {"people": 2}))
    assert np.count_nonzero(~plan.meets_targets) == 14 - 10
    assert not plan.overall["meets_targets"]


def test_the_nearest_schedule_puts_the_floors_first():
    teams = [{"shifts": ["full"], "people": 30}, {"shifts": ["part"], "people": 20}]
    day = pq.load(str(examples()["call-centre-day"]))
    with pytest.warns(pq.QueueWarning, match="1 more person"):
        plan = pq.plan(dataclasses.replace(day, patience="5 min", targets=DAY_TARGETS, teams=teams))
    assert plan.service_level.min() >= 0.6
    assert 0.79 < plan.overall["service_level"] < 0.8


def test_a_team_that_is_too_large_gets_the_best_service_for_its_pay():
    shifts = [{"name": "two", "length": 2}]
    day = pq.Forecast(
        arrivals=[30, 10, 50, 90], period=1, service_time=0.1, targets=DAY_TARGETS, shifts=shifts
    )
    plan = pq.plan(dataclasses.replace(day, teams=[{"people": 23}]))
    levels = [
        pq.plan(dataclasses.replace(day, shifts=None, servers=[a, a + b, 23 - a, 23 - a - b])).overall
        for a, b in itertools.product(range(4, 11), range(3))
    ]
    assert plan.cost == 46
    assert plan.overall["service_level"] >= max(each["service_level"] for each in levels) - 1e-3


@pytest.mark.parametrize(
    ("forecast", "reason"),
    [
        (week([1] * 15, {"days": 6}, cyclic=False), "days is 6, and its shifts can start on only 5"),
        (week([1] * 21, {"days": 7, "rest": 17}), "its shifts leave no rest of 17 h"),
        (week([1] * 2, {}, [{"length": 24}], cyclic=False), "none of its shifts fits"),
        (
            week([1] * 21, {"people": 9}, max_servers=2),
            "the teams' people and max_servers cannot all be kept",
        ),
    ],
)
def test_a_team_that_no_roster_fits_is_refused(forecast, reason):
    with pytest.raises(pq.InputError, match=f"no roster fits.*because {reason}"):
        pq.plan(forecast)


def test_a_cycle_of_a_day_and_a_third_is_refused():
    with pytest.raises(pq.InputError, match="must last whole days"):
        pq.plan(week([1] * 4, {}))


def test_too_many_choices_are_refused():
    team = {"days": 4, "days_off_together": False}
    with pytest.raises(pq.InputError, match="choices, past the limit of 20,000"):
        pq.plan(week([1] * 672, team, [{"length": 8}, {"length": 9}], period=0.25))


def test_shifts_cover_a_given_need_at_the_least_cost():
    starts = {"06:00": 172, "08:00": 150, "12:00": 165, "16:00": 181, "22:00": 190}
    shifts = [{"length": 8, "starts": [start], "cost": cost} for start, cost in starts.items()]
    need = [45, 75, 60, 81, 64, 73, 82, 42, 52, 16, 16, 16]
    given = pq.Forecast(start="06:00", period=2, cyclic=True, min_servers=need, shifts=shifts)
    plan = pq.plan(given)
    assert plan.cost == plan.lower_bound == 29_482
    shifts[3]["min_people"] = 60
    assert pq.plan(dataclasses.replace(given, shifts=shifts)).shifts[3]["people"] == 60


def test_max_people_that_is_too_few_gives_the_number_needed():
    def planned(most):
        shifts = [{"name": "all", "length": 3, "max_people": most}]
        targets = {"service_level": 0.8, "within": "20 s"}
        return pq.plan(
            pq.Forecast(arrivals=[30, 90, 40], period=1, service_time=0.1, targets=targets, shifts=shifts)
        )

    needed = planned(None).shifts[0]["people"]
    with pytest.raises(pq.InputError, match=f"; {needed} for 'all' would do"):
        planned(5)


@pytest.mark.parametrize("shifts", [None, [{"length": 2}, {"length": 1, "cost": 1.2}]])
@pytest.mark.parametrize("over", ["period", "day"])
def test_concurrency_and_limits_and_shrinkage_by_period(shifts, over):
    least, most, shrinkage = [12, 0, 0, 0], [40, 40, 27, 40], np.array([0, 0.25, 0, 0.5])
    keys = {"min_servers": least, "max_servers": most, "shrinkage": shrinkage, "concurrency": 3}
    keys |= {"targets": DAY_TARGETS | {"over": over}, "shifts": shifts}
    plan = pq.plan(pq.Forecast(arrivals=[20, 90, 110, 50], period=1, service_time=0.2, **keys))
    assert plan.servers.tolist() == np.floor(plan.scheduled * (1 - shrinkage) * 3).tolist()
    assert ((least <= plan.servers) & (plan.servers <= most)).all()
    assert plan.overall["meets_targets"]


def test_a_looser_limit_on_the_head_count_hires_no_more(cli, saved):
    """Rounding alone takes all 15 part-timers of the example, though 13 meet the targets."""
    text = cli("example", "call-centre-week").out
    loose, tight = (
        pq.plan(pq.load(saved(text.replace("max_people = 15", f"max_people = {most}"), "week.toml")))
        for most in (15, 13)
    )
    assert loose.overall["meets_targets"]
    assert tight.overall["meets_targets"]
    assert loose.cost <= tight.cost
