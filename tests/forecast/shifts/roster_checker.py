"""Checks a roster against its teams' rules, from the words of its rows alone.

It is for forecasts in hours that start on "Mon", and whose periods have no gaps.
"""

from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def hours(label):
    """Since the midnight before Monday."""
    day, clock = label.split()
    return 24 * DAYS.index(day) + int(clock[:2]) + int(clock[3:5]) / 60


def check_roster(plan):
    """Assert every rule, and that the roster gives the plan's people and cost. Returns the head counts."""
    forecast = plan.forecast
    shifts, weeks = {shift["name"]: shift for shift in forecast.shifts}, defaultdict(list)
    on_duty, cost = np.zeros(len(plan.scheduled), int), 0
    for row in plan.roster:
        shift, start = shifts[row["shift"]], hours(row["start"])
        assert (hours(row["end"]) - start) % 168 == shift["length"]
        assert shift["starts"] is None or row["start"][-5:] in shift["starts"]
        worked = set(np.arange(0, shift["length"], forecast.period))
        for label, rule in zip(row["breaks"], shift["breaks"], strict=True):
            after = (hours(label) - start) % 168
            assert after in rule["after"]
            worked -= set(np.arange(after, after + rule["length"], forecast.period))
        times = (start + np.array(sorted(worked)) - hours(forecast.start)) % 168
        on_duty[np.round(times / forecast.period).astype(int)] += 1
        cost += len(worked) * forecast.period if shift["cost"] is None else shift["cost"]
        weeks[row["team"], row["person"]].append((start, start + shift["length"], row["shift"]))

    teams = {team["name"]: team for team in forecast.teams}
    if {name for team in teams.values() for name in team["shifts"] or shifts} == set(shifts):
        assert on_duty.tolist() == plan.scheduled.tolist()
        assert abs(cost - plan.cost) < 1e-6
    assert (on_duty <= plan.scheduled).all()
    for (name, _), week in weeks.items():
        _check_person(teams[name], sorted(week), forecast.cyclic)
    for name, team in teams.items():
        people = {person for each, person in weeks if each == name}
        if isinstance(team["people"], tuple):
            assert people == set(team["people"])
        else:
            assert people == set(range(1, 1 + (len(people) if team["people"] is None else team["people"])))
        assert team["max_people"] is None or len(people) <= team["max_people"]
    return Counter(name for name, _ in weeks)


def _check_person(team, week, cyclic):
    days = {int(start // 24) for start, _, _ in week}
    assert len(days) == len(week) == (team["days"] or 5)
    assert not team["shifts"] or {shift for _, _, shift in week} <= set(team["shifts"])
    for (_, end, _), (start, _, _) in pairwise(week):
        assert start - end >= team["rest"]
    assert not cyclic or week[0][0] + 168 - week[-1][1] >= team["rest"]
    if team["days_off_together"]:
        assert sum((day + 1) % 7 not in days for day in days) <= 1
