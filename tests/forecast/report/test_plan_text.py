"""A plan's report as text and as HTML."""

import dataclasses
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import pyqueue as pq

TARGETS = {"service_level": 0.8, "within": 0.2}
GIVEN = pq.Forecast(arrivals=[4, 9, 6, 2], servers=[3, 6, 3, 2], period=1, service_time=0.5, targets=TARGETS)


def section(plan, title):
    (block,) = [block for block in str(plan).split("\n\n") if block.startswith(title)]
    return block.splitlines()[1:]


def test_the_table_of_periods():
    """The figures are those of the first case in fixtures/days.json."""
    plan = pq.plan(GIVEN)
    assert [line[:55] for line in section(plan, "By period")] == [
        "  start  arrivals  servers  in 12 min   wait  mean wait",
        "  00:00         4        3      96.2%  13.1%    1.2 min",
        "  01:00         9        6      94.6%  14.7%    2.1 min",
        "  02:00         6        3      63.7%  54.1%     18 min",
        "  03:00         2        2      54.7%  57.6%     27 min",
    ]
    assert [line.endswith("MISSED") for line in section(plan, "By period")[1:]] == [False, False, True, True]
    assert section(plan, "Targets") == [
        "  service_level: 54.7% at worst (03:00), for at least 80% within 12 min",
        "  The targets are MISSED in 2 of 4 periods.",
    ]
    assert "  cost: 14" in section(plan, "In all")


def test_it_opens_with_what_was_read(saved):
    table = saved("Time;Calls\n09:00;10,5\n09:30;20\n", "calls.csv")
    plan = pq.plan(
        pq.Forecast(table=table, service_time="3 min", patience="5 min", max_servers=9, targets=TARGETS)
    )
    text = " ".join(" ".join(section(plan, "Forecast")).split())
    assert str(plan).startswith("Forecast\n  Read 2 rows of")
    assert "2 periods of 30 min from 09:00; 30.5 arrivals; peak load 2 (in servers)" in text
    assert "service time 3 min; patience 5 min; at most 9 servers" in text


def test_hours_are_hours_in_any_unit_of_time():
    minutes = pq.Forecast(
        arrivals=[4, 9, 6, 2],
        servers=[3, 6, 3, 2],
        period=60,
        service_time=30,
        time_unit="minute",
        server_cost=1 / 60,
        targets=TARGETS | {"within": 12},
    )
    assert section(pq.plan(minutes), "In all")[:5] == section(pq.plan(GIVEN), "In all")[:5]


def test_a_long_forecast_has_a_row_for_each_day_with_the_figures_of_its_arrivals():
    day = np.array([0] * 8 + [5, 40] * 5 + [0] * 6)
    long = dataclasses.replace(
        GIVEN, arrivals=np.tile(day, 5), servers=np.tile((day > 0) * 3, 5), service_time=0.1
    )
    alone = pq.plan(dataclasses.replace(long, arrivals=day, servers=(day > 0) * 3))
    heading, *days = (re.split(r" {2,}", line.strip()) for line in section(pq.plan(long), "By day"))
    assert [row[0] for row in days] == [f"day {n}" for n in range(1, 6)]
    last = dict(zip([*heading, "note"], days[-1], strict=True))
    assert (last["arrivals"], last["peak crew"], last["hours"]) == ("225", "3", "30")
    assert last["note"] == f"{(~alone.meets_targets).sum()} periods MISSED"
    for title, name in ("in 12 min", "service_level"), ("wait", "wait_probability"), ("busy", "utilisation"):
        assert float(last[title][:-1]) == pytest.approx(100 * alone.overall[name], abs=0.05)


def test_a_run_of_closed_periods_is_one_line():
    plan = pq.plan(dataclasses.replace(GIVEN, arrivals=[0] * 9 + [4, 0, 6] + [0] * 12, servers=None))
    rows = [line.split() for line in section(plan, "By period")[1:]]
    assert [row[0] for row in rows] == ["00:00", "09:00", "10:00", "11:00", "12:00"]
    assert [" ".join(row[1:]) for row in rows[::4]] == ["closed for 9 periods", "closed for 12 periods"]


@pytest.mark.parametrize(
    ("level", "floor", "verdict"),
    [
        (0.75, 0.5, "The targets are met on every day, and the floors in every period."),
        (0.75, 0.6, "The targets are met on every day, but the floors are MISSED in 1 of 4 periods."),
        (0.85, 0.5, "The targets are MISSED over the day, and the floors are met in every period."),
    ],
)
def test_a_target_over_the_day_and_its_floor(level, floor, verdict):
    """The day's 82.3% is the mean of the four levels in the table of periods, weighted by arrivals."""
    targets = TARGETS | {"service_level": level, "over": "day", "floor": {"service_level": floor}}
    assert " ".join(
        " ".join(section(pq.plan(dataclasses.replace(GIVEN, targets=targets)), "Targets")).split()
    ) == (
        f"service_level: 82.3% over the day, for at least {level:.0%} within 12 min "
        f"service_level, floor: 54.7% at worst (03:00), for at least {floor:.0%} within 12 min {verdict}"
    )


def test_erlangs_plan_is_judged_by_what_it_really_delivers():
    ward = pq.load(pq.__path__[0] + "/examples/ward.toml")
    erlang = [
        pq.solve(
            pq.ServerControl(arrival_rate=rate, service_time=3, time_unit="hour", targets=ward.targets)
        ).crew
        for rate in ward.arrivals
    ]
    delivered = pq.plan(dataclasses.replace(ward, servers=erlang))
    lines = section(pq.plan(ward), "With Erlang C")
    assert lines[0].startswith(f"  cost: {sum(erlang)}, ")
    assert lines[2].endswith(f"{100 * delivered.service_level.min():.2f}% at worst (04:00)")
    assert f"MISSED in {(~delivered.meets_targets).sum()} of 24" in lines[3]


def test_a_forecast_error_adds_a_quiet_and_a_busy_day():
    plan = pq.plan(dataclasses.replace(GIVEN, forecast_error=0.15))
    assert "in 12 min  quiet day  busy day" in section(plan, "By period")[0]
    level, quiet, busy = map(float, re.findall(r"([\d.]+)%", section(plan, "By period")[3])[:3])
    assert busy < level == 61.7 < quiet
    assert any(line.startswith("  error in each share: an estimated") for line in section(plan, "In all"))


def test_the_shifts_and_their_surplus():
    forecast = dataclasses.replace(GIVEN, servers=None, shifts=[{"name": "all day", "length": 4}])
    plan, need = pq.plan(forecast), pq.plan(dataclasses.replace(forecast, shifts=None)).servers.sum()
    people = plan.shifts[0]["people"]
    assert section(plan, "Shifts") == ["    shift  start  people", f"  all day  00:00       {people}"]
    assert f"on duty: {4 * people} h, which is {4 * people - need} h" in str(plan)


def test_a_long_schedule_is_summed_by_shift():
    forecast = pq.Forecast(
        arrivals=[1] * 210, period=1, service_time=0.01, targets=TARGETS, shifts=[{"length": 1}]
    )
    assert section(pq.plan(forecast), "Shifts worked")[1].split() == ["shift", "1", "210"]


def test_html_has_the_same_tables_and_escapes_names():
    plan = pq.plan(dataclasses.replace(GIVEN, servers=None, shifts=[{"name": "<b>A&E", "length": 4}]))
    page = ElementTree.fromstring(f"<div>{plan._repr_html_()}</div>")
    tables = {"".join(table[0].itertext()): table for table in page}
    assert [cell.text for cell in tables["Shifts"][2]][:2] == ["<b>A&E", "00:00"]
    for line, row in zip(section(plan, "By period"), tables["By period"][1:], strict=True):
        assert re.split(r" {2,}", line.strip()) == [cell.text for cell in row if cell.text]


@pytest.mark.filterwarnings("ignore::pyqueue.QueueWarning")
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"targets": None}, "the crews are given"),
        ({"servers": [3, 0, 0, 0]}, "mean endless"),
        ({"servers": [0, 0, 0, 0], "patience": 1}, "100% give up"),
        ({"servers": [1, 1, 1, 1], "cyclic": True}, "0% at worst"),
        ({"arrivals": [0, 0, 0, 0]}, "service_level: no figure"),
        ({"server_cost": 0, "servers": None, "shifts": [{"length": 2}]}, "no schedule costs less"),
        ({"targets": {"mean_wait": 0.1, "utilisation": 0.5}, "forecast_error": 0.1}, "for at most 6 min"),
    ],
    ids=str,
)
def test_odd_plans_are_worded_and_drawn(tmp_path, changes, words):
    plan = pq.plan(dataclasses.replace(GIVEN, **changes))
    assert words in str(plan)
    assert not re.search(r"\b(nan|inf|None|not certified)\b", str(plan))
    assert plan.plot(tmp_path / "plan.svg").axes
