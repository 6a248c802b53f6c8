"""Weeks with teams, and their saved schedules, must open in every later release. Never edit the fixtures."""

import csv
import pickle
from dataclasses import replace

import pytest
from samples import FIXTURES

import pyqueue as pq

FOLDER = FIXTURES / "format-1/weeks"
WEEK = pq.Forecast(
    start="2026-03-09 06:00",
    period=6,
    arrivals=[60, 90, 30, 0, 50, 80, 30, 0, 40, 70, 20],
    volume=1.1,
    service_time=1 / 3,
    concurrency=2,
    shrinkage=([0.1, 0.2, 0.1, 0] * 3)[:-1],
    min_servers=([2, 2, 2, 0] * 3)[:-1],
    max_servers=([20, 20, 20, 0] * 3)[:-1],
    targets={"service_level": 0.8, "within": 1 / 12, "over": "day", "floor": {"service_level": 0.5}},
    shifts=[
        {"name": "long", "length": 12},
        {"name": "split", "length": 18, "breaks": [{"length": 6, "after": 6}], "min_people": 1},
        {"name": "short", "length": 6, "cost": 7},
    ],
    teams=[
        {"name": "staff", "shifts": "long", "people": ["Ana", "Zoë", "=Ben", "Dev"], "days": 2}
        | {"days_off_together": False, "rest": 12},
        {"name": "bank", "shifts": "short", "max_people": 6, "days": 1},
    ],
)


@pytest.fixture(scope="module")
def plans():
    return pickle.loads((FOLDER / "plans.pickle").read_bytes())


def test_the_model_files_open_whole():
    assert pq.load(FOLDER / "week.toml") == WEEK
    classes = [
        {"name": "urgent", "share": 0.25, "targets": {"mean_wait": 1 / 30}},
        {"name": "routine", "share": 0.75},
    ]
    what_if = replace(WEEK, volume=1.25, classes=classes, schedule=FOLDER / "week.xlsx")
    assert pq.load(FOLDER / "what-if.toml") == what_if
    need = {"start": "06:00", "period": 4, "cyclic": True, "min_servers": [6, 9, 8, 7, 4, 2]}
    assert pq.load(FOLDER / "need.toml") == pq.Forecast(**need, shifts=[{"length": 8}])


@pytest.mark.parametrize("name", ["week.xlsx", "shifts.csv", "periods.csv"])
def test_a_saved_schedule_is_read_back(plans, name):
    with open(FOLDER / "periods.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    plan = pq.plan(replace(WEEK, schedule=FOLDER / name))
    assert plan.scheduled.tolist() == [int(row["scheduled"]) for row in rows]
    assert plan.mean_in_system == pytest.approx([float(row["mean_in_system"]) for row in rows])
    assert plan.shifts == (() if name == "periods.csv" else plans["week"].shifts)
    assert plan.roster == (plans["week"].roster if name == "week.xlsx" else ())
    assert "as edited" not in " ".join(plan.forecast._reading)  # the checksums still mean what they did


@pytest.mark.parametrize("name", ["week", "what-if", "need"])
def test_a_pickled_plan_opens_whole(plans, name):
    old = plans[name]
    assert old.forecast == pq.load(FOLDER / f"{name}.toml")
    now = pq.plan(replace(old.forecast, schedule=old))
    assert (now.cost, now.roster, now.classes.keys()) == (old.cost, old.roster, old.classes.keys())
    for before, after in zip(old.days, now.days, strict=True):
        assert after.pop("start") == before.pop("start")
        assert after == pytest.approx(before, rel=1e-5, nan_ok=True)
    assert "head count" in str(old)
