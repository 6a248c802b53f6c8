"""What a schedule promises: its rows, its cost, where shifts may lie, its limits and its errors."""

import dataclasses
import json
import pickle
import re
import signal
import sys
import threading

import numpy as np
import pytest
from forecast.shifts.every_schedule import columns, meets, schedules, small_day
from samples import FIXTURES

import pyqueue as pq
from pyqueue._forecast.shifts import candidates, days, highs, program

TARGETS = {"service_level": 0.8, "within": "20 s"}
DAY = [20, 35, 60, 70, 55, 60, 40, 25]
LUNCH = {"name": "full", "length": 5, "breaks": [{"length": 1, "after": [2, 3]}]}
SHORT = {"name": "short", "length": 2, "cost": 2.5}


def day(shifts=(LUNCH, SHORT), arrivals=DAY, **keywords):
    return pq.Forecast(
        arrivals=arrivals, period=1, service_time="5 min", shifts=shifts, **{"targets": TARGETS} | keywords
    )


def hours_worked(plan, row):
    """From the row's own words, for periods and breaks of an hour from midnight of day 1."""

    def hour(label):
        found = re.fullmatch(r"(?:day (\d+) )?(\d\d):00", label)
        return 24 * (int(found[1] or 1) - 1) + int(found[2])

    length = next(shift["length"] for shift in plan.forecast.shifts if shift["name"] == row["name"])
    span = [(hour(row["start"]) + i) % len(plan.scheduled) for i in range(round(length))]
    assert set(map(hour, row["breaks"])) <= set(span)
    return [each for each in span if each not in map(hour, row["breaks"])]


def check_rows(plan):
    on_duty, cost = np.zeros(len(plan.scheduled), int), 0
    costs = {shift["name"]: shift["cost"] for shift in plan.forecast.shifts}
    for row in plan.shifts:
        worked = hours_worked(plan, row)
        on_duty[worked] += row["people"]
        cost += row["people"] * (costs[row["name"]] or len(worked) * plan.forecast.server_cost)
        assert row["people"] > 0
    assert on_duty.tolist() == plan.scheduled.tolist()
    assert plan.lower_bound <= plan.cost == pytest.approx(cost)
    assert plan.meets_targets.all()
    assert meets(plan.forecast, on_duty)


def test_the_reference_day():
    (case,) = json.loads((FIXTURES / "days.json").read_text())["shifts"]
    plan = pq.plan(pq.Forecast(**case["model"]))
    assert plan.service_level.min() >= 0.8
    assert 0.975 * plan.cost < plan.lower_bound < plan.cost <= case["a_schedule_that_meets_the_target"]
    assert plan._facts().erlang.cost == pytest.approx(case["erlang_c_then_cover"])


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"shrinkage": "30%", "server_cost": 1.1},
        {"forecast_error": 0.15, "patience": "3 min"},
        {"min_servers": 6},
        {"max_servers": 9, "shrinkage": 0.1},
        {"cyclic": True, "shift_end": "hand-over"},
    ],
    ids=str,
)
def test_the_rows_give_the_crews_and_the_cost(keywords):
    check_rows(pq.plan(day(**keywords)))


def test_a_schedule_costs_no_more_than_a_valid_cover_of_the_plan_without_shifts():
    compared = 0
    for forecast in map(small_day, range(100, 112)):
        plan, need = pq.plan(forecast), pq.plan(dataclasses.replace(forecast, shifts=None)).scheduled
        covers = schedules(forecast, 1.5 * plan.cost)
        cost, people = min(
            ((cost, each) for each, cost in covers.items() if (each >= need).all()), default=(0, None)
        )
        if people is not None and meets(forecast, people):
            compared += 1
            assert plan.cost <= cost + 1e-9
    assert compared >= 10


def test_no_one_can_be_spared_when_customers_may_wait_for_a_later_crew():
    forecast = small_day(2)
    plan = pq.plan(forecast)
    for row in plan.shifts:
        fewer = plan.scheduled.copy()
        fewer[hours_worked(plan, row)] -= 1
        assert not meets(forecast, fewer)


def test_every_start_and_set_of_breaks_is_a_candidate_once():
    breaks = [
        {"length": 1, "after": [1, 2, 3]},
        {"length": 2, "after": [2, 3, 4]},
        {"length": 1, "after": [1, 5]},
    ]
    forecast = day([{"length": 7, "breaks": breaks}, SHORT], cyclic=True)
    (openings,) = days.independent_parts(forecast)
    found = candidates.candidates(forecast, openings)
    expected = {(cost, *np.flatnonzero(worked).tolist()) for _, cost, worked in columns(forecast)}
    assert {(each.cost, *sorted(each.working.tolist())) for each in found} == expected
    assert len({(each.shift, *each.working.tolist()) for each in found}) == len(found)


@pytest.mark.parametrize(("count", "cyclic"), [(1, True), (2, True), (2, False)])
def test_a_night_shift_crosses_midnight(count, cyclic):
    shifts = [{"name": "eight", "length": 8, "starts": ["06:00", "14:00", "22:00"]}]
    shifts.append({"name": "dear", "length": 2, "cost": 50})
    plan = pq.plan(day(shifts, [12] * 24 * count, cyclic=cyclic))
    check_rows(plan)
    assert any(row["name"] == "eight" and row["start"].endswith("22:00") for row in plan.shifts)
    assert any(row["name"] == "dear" for row in plan.shifts) != cyclic


def test_an_opening_may_pass_the_end_of_a_cycle():
    plan = pq.plan(day([{"length": 8}], [30] * 4 + [0] * 16 + [30] * 4, cyclic=True))
    check_rows(plan)
    assert [row["start"] for row in plan.shifts] == ["20:00"]


def test_no_shift_crosses_a_closed_period_unless_min_servers_keeps_it_open():
    shifts, arrivals = [{"name": "long", "length": 5, "cost": 1}, SHORT], [30, 30, 0, 30, 30]
    closed, kept_open = (pq.plan(day(shifts, arrivals, min_servers=least)) for least in (0, 1))
    assert closed.scheduled[2] == 0
    assert {row["name"] for row in closed.shifts} == {"short"}
    assert "Note: 'long' does not fit in the open hours." in str(closed)
    assert {row["name"] for row in kept_open.shifts} == {"long"}


def test_a_start_that_never_fits_is_noted():
    plan = pq.plan(day([LUNCH | {"starts": ["00:00", "03:00", "04:00"]}, SHORT]))
    assert "'full' does not fit in the open hours if it starts at 04:00." in str(plan)


def test_days_with_a_gap_between_are_solved_apart_and_each_has_its_max_people(saved):
    shifts = [LUNCH | {"max_people": 4}, SHORT]
    rows = [f"2026-03-0{2 + d} 0{h}:00,{(1 + d) * calls}" for d in range(2) for h, calls in enumerate(DAY)]
    table = saved("\n".join(["start,calls", *rows]), "days.csv")
    both = pq.plan(pq.Forecast(table=table, service_time="5 min", targets=TARGETS, shifts=shifts))
    alone = [pq.plan(day(shifts, np.multiply(DAY, factor))) for factor in (1, 2)]
    assert both.scheduled.tolist() == [people for plan in alone for people in plan.scheduled]
    assert both.lower_bound == pytest.approx(sum(plan.lower_bound for plan in alone))
    for date in "2026-03-02", "2026-03-03":
        assert (
            sum(row["people"] for row in both.shifts if row["name"] == "full" and date in row["start"]) == 4
        )


def test_max_people_holds_across_a_closure_within_a_day_and_across_one_night():
    shifts = [{"name": "cheap", "length": 2, "cost": 1, "max_people": 3}, SHORT]
    for forecast in day(shifts, [30, 30, 0, 30, 30]), day(shifts, [30] * 4, start="22:00"):
        assert sum(row["people"] for row in pq.plan(forecast).shifts if row["name"] == "cheap") == 3


def test_servers_ahead_of_a_peak_make_up_for_max_servers():
    forecast = pq.Forecast(
        arrivals=[6, 7.6],
        period=1,
        service_time=1,
        max_servers=7,
        shift_end="hand-over",
        targets={"wait_probability": 0.286},
        shifts=[{"length": 1}],
    )
    assert pq.plan(dataclasses.replace(forecast, shifts=None)).meets_targets.all()
    check_rows(pq.plan(forecast))


@pytest.mark.parametrize(
    ("forecast", "message"),
    [
        (
            day([{"length": 3, "starts": ["00:00", "04:00"]}]),
            "no shift covers the periods starting 03:00, 07:00",
        ),
        (day([{"length": 9}]), "no shift covers the periods starting 00:00 to 07:00"),
        (
            day([{"length": 3}], [9, 9, 0, 9, 9, 9]),
            "00:00 to 01:00; no shift crosses a period without arrivals",
        ),
        (day([{"length": 1}], max_servers=8), "max_servers, 8, is too few for the period starting 03:00"),
        (
            day([{"name": "all", "length": 8, "max_people": 8}]),
            "max_people of 'all' is too few for the period starting 03:00",
        ),
        (
            day([{"length": 2}], [60, 5, 60], max_servers=9),
            "max_servers, 9, leaves no room for the shifts that cover",
        ),
        (
            day([LUNCH | {"breaks": [{"length": 2, "after": 1}, {"length": 1, "after": 2}]}]),
            "breaks: they overlap",
        ),
    ],
)
def test_what_cannot_be_met_is_named_with_its_cause(forecast, message):
    with pytest.raises(pq.InputError, match=re.escape(message)):
        pq.plan(forecast)


def test_too_many_candidates_are_refused_before_they_are_built():
    breaks = [{"length": 1, "after": range(1 + 10 * i, 11 + 10 * i)} for i in range(12)]
    with pytest.raises(pq.InputError, match="there are 3,000,000,000,000 candidates, past the limit"):
        pq.plan(day([{"length": 122, "breaks": breaks}], [9] * 124))
    with pytest.raises(pq.InputError, match="the candidates span 1,001,000 periods in all"):
        pq.plan(day([{"length": 1000}], [9] * 2000))


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_the_currency_does_not_matter(scale):
    plan = pq.plan(day([LUNCH, SHORT | {"cost": 2.5 * scale}], server_cost=scale))
    assert plan.cost == pytest.approx(scale * pq.plan(day()).cost, rel=1e-9, abs=0)


def test_a_day_without_arrivals_has_no_shifts():
    plan = pq.plan(day(arrivals=[0] * 8))
    assert (plan.shifts, plan.cost, plan.lower_bound) == ((), 0, 0)
    assert "closed" in str(plan)


def test_the_same_input_gives_the_same_schedule():
    forecast = day(arrivals=DAY * 3, cyclic=True)
    assert pq.plan(forecast).shifts == pq.plan(forecast).shifts


@pytest.mark.parametrize(("module", "limit", "value"), [(highs, "TIME_LIMIT", 1e-9), (program, "LARGE", 0)])
def test_a_search_that_stops_early_gives_a_valid_schedule_and_says_so(monkeypatch, module, limit, value):
    forecast = day(arrivals=DAY * 3, cyclic=True)
    best = pq.plan(forecast).cost
    monkeypatch.setattr(module, limit, value)
    with pytest.warns(pq.QueueWarning, match="stopped early"):
        plan = pq.plan(forecast)
    check_rows(plan)
    assert plan.lower_bound <= best
    assert "stopped early" in str(plan)


def test_ctrl_c_stops_branch_and_bound(monkeypatch):
    """The signal is sent from inside HiGHS, on a problem that it could not finish."""
    endings, run, once = [], highs.IntegerSolver._run, threading.Lock()

    def interrupt(_):
        if once.acquire(blocking=False):
            signal.raise_signal(signal.SIGINT)

    def watched(solver, model, *others):
        model.cbMipInterrupt.subscribe(interrupt)
        try:
            return run(solver, model, *others)
        finally:
            endings.append(model.getModelStatus().name)

    monkeypatch.setattr(highs.IntegerSolver, "_run", watched)
    monkeypatch.setattr(highs, "_NODE_WORK", 1e12)
    breaks = [
        {"length": 1, "after": [7, 8, 9]},
        {"length": 2, "after": [15, 16]},
        {"length": 1, "after": [25, 26]},
    ]
    arrivals = 120 - 90 * np.cos(np.arange(96) * np.pi / 48) + 20 * np.sin(np.arange(96) ** 2)
    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        pq.plan(day([{"length": 34, "breaks": breaks}], arrivals, cyclic=True))
    assert endings[-1] == "kInterrupt"
    assert threading.active_count() == threads


def test_without_highspy_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(pq.InputError, match=r'shifts need highspy: run pip install "\.\[plan\]"'):
        pq.plan(day())


def test_a_model_file_and_a_pickled_plan_of_format_1_open_whole():
    folder = FIXTURES / "format-1/shifts"
    forecast, old = pq.load(folder / "day.toml"), pickle.loads((folder / "day.pickle").read_bytes())
    lunch = {"length": 1, "after": (2, 3)}
    assert forecast.shifts == (
        {
            "name": "full",
            "length": 5,
            "starts": ("00:00", "01:00", "03:00"),
            "breaks": (lunch,),
            "cost": None,
            "max_people": 6,
        },
        {"name": "short", "length": 2, "starts": None, "breaks": (), "cost": 2.5, "max_people": None},
    )
    assert old.forecast == forecast
    check_rows(old)
    assert old.cost >= pq.plan(forecast).cost
    assert re.search(r"start +arrivals +people +servers +need.*Shifts.*least possible", str(old), re.S)
