"""Durations, rates and keys as people type them."""

import datetime
import json
import pickle
import re
import tomllib
from dataclasses import replace
from fractions import Fraction
from math import perm

import numpy as np
import pandas as pd
import pytest
import tomli
from samples import FIXTURES

import pyqueue as pq
from pyqueue._files import toml, toml_lists

CASES = FIXTURES / "cases"
CALLS = 'model = "server-control"\ntime_unit = "second"\narrival_rate = 0.01\n'


def calls(**changes):
    return pq.ServerControl(**{"time_unit": "hour", "arrival_rate": 200, "service_time": "3 min"} | changes)


def robots(**changes):
    keys = {"time_unit": "hour", "machines": 10, "failure_time": "200 h", "repair_time": "10 h"}
    return pq.machine_repair(**keys | changes)


SPELLINGS = {
    0.2: ["200 ms", "200ms", "200 msec", "200 milliseconds", "PT0.2S", "0:00.2", np.timedelta64(200, "ms")],
    45: [":45", "0:45", "00:00:45", "45 sec.", "45 S", "PT45S", "0.75m"],
    250: [
        "4m10s", "4m 10s", "4 min 10 s", "4 minutes and 10 seconds", "4 min, 10 sec", "4:10", "04:10",
        " 0:04:10 ", "00:04:10", "PT4M10S", "pt4m10s", datetime.time(0, 4, 10),
        datetime.timedelta(seconds=250), np.timedelta64(250, "s"), pd.Timedelta("250s"),
    ],
    5400: ["1 h 30 min", "1h30m", "1hr 30mins", "90:00", "1:30:00", "PT1H30M", "PT1.5H", "90 m", "9e1 min"],
    93_600: ["1 day 2 h", "1d2h", "P1DT2H", "26:00:00", datetime.timedelta(days=1, hours=2)],
    7 * 86_400: ["1 wk", "1 wks", "1 w", "1 week", "P1W", "P7D"],
    365 * 86_400: ["1 yr", "1 yrs", "1 y", "1 year"],
}  # fmt: skip


@pytest.mark.parametrize(
    ("seconds", "typed"), [(seconds, typed) for seconds, each in SPELLINGS.items() for typed in each], ids=str
)
def test_a_duration(seconds, typed):
    model = calls(time_unit="minute", service_time=typed, patience=typed, targets={"within": typed})
    expected = [seconds / 60] * 3
    assert [1 / model.service_rate, model.patience, model.targets["within"]] == pytest.approx(expected)


@pytest.mark.parametrize(("unit", "days"), [("wk", 7), ("yr", 365), ("weeks", 7), ("d", 1)])
def test_a_time_unit(unit, days):
    assert calls(time_unit=unit, service_time="1 day").service_rate == pytest.approx(days)


@pytest.mark.parametrize(
    "typed",
    ["200/hour", "200 / h", "200/hr", "200 per hour", "200 an hour", "200 calls/hour", "200 calls per hour",
     "100 per 30 min", "100/30min", "100 every 30 minutes", "4800 a day", "2e2/h", "300 per 1 h 30 min"],
)  # fmt: skip
def test_a_rate(typed):
    costs = {"server_cost": typed, "holding_cost": typed, "waiting_cost": typed, "discount_rate": typed}
    model = calls(
        time_unit="minute", arrival_rate=typed, service_time=None, service_rate=typed, capacity=1,
        max_servers=1, **costs,
    )  # fmt: skip
    found = [*model.arrival_rate, model.service_rate, model.server_cost[1], model.holding_cost[1]]
    assert [*found, model.waiting_cost, model.discount_rate] == pytest.approx([200 / 60] * 7)


def test_every_model_takes_rates_with_units():
    shared = {"time_unit": "minute", "discount_rate": 0}
    speeds = {"rate_cost": [1, 2], **shared}
    typed, bare = (
        {"arrival_rate": "60/h", "service_rates": ["2/s", 3]},
        {"arrival_rate": 1, "service_rates": [120, 3]},
    )
    assert pq.NoWaitingTandem(**typed, **speeds) == pq.NoWaitingTandem(**bare, **speeds)
    queue = {"capacity": 3, "holding_cost": 1}
    assert pq.RateControl(**typed, **speeds, **queue) == pq.RateControl(**bare, **speeds, **queue)

    def line(arrivals, speed, **keys):
        station = pq.Station(service_rate=speed, server_cost=[0, 1], **queue)
        return pq.Tandem(arrival_rate=arrivals, stations=[station], **shared | keys)

    assert line("60/h", "2/s") == line(1, 120)
    with pytest.raises(pq.InputError, match=r"stations\.0\.service_rate: '2/s' has a unit, but"):
        line(1, "2/s", time_unit=None)
    assert robots(failure_time=None, failure_rate="1 per 200 h") == robots()
    assert replace(calls(arrival_rate="1/min", capacity=3), capacity=5) == calls(arrival_rate=60, capacity=5)


@pytest.mark.parametrize(
    "typed",
    ["soon", "3 months", "10 s 4 min", "3 min 3 min", "4:75", "1:2:3", "1:60:00", "P1M", "PT", "1 h 30",
     "min", "half an hour", "3 min/call", "9" * 200 + " h x"],
)  # fmt: skip
def test_a_refused_duration_shows_an_accepted_form(typed):
    with pytest.raises(pq.InputError, match=r'^service_time: .* is not a duration; write it like "3 min"'):
        calls(service_time=typed)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arrival_rate": "200 calls"}, 'write it like "200/hour"'),
        ({"arrival_rate": "200/month"}, 'write it like "200/hour"'),
        ({"arrival_rate": "200 per 0 min"}, 'write it like "200/hour"'),
        ({"arrival_rate": "3 min"}, 'write it like "200/hour"'),
        ({"arrival_rate": "1,200/hour"}, "has a comma"),
        ({"arrival_rate": "-2/hour"}, "cannot be negative"),
        ({"arrival_rate": "200/h", "time_unit": None, "service_time": 1}, "the model has no time_unit"),
        ({"service_time": "-3 min"}, "cannot be negative"),
        ({"service_time": datetime.timedelta(seconds=-5)}, "cannot be negative"),
        ({"service_time": np.timedelta64(1, "M")}, "has no fixed length"),
        ({"service_time": "6 m", "time_unit": "year"}, "could be minutes or months"),
        ({"time_unit": "m"}, "time_unit: must be one of"),
        ({"targets": {"utilisation": "80 percent"}}, 'such as 0.8 or "80%"'),
        ({"aht": 3}, "service_time"),
        ({"asa": 3}, "targets.mean_wait"),
        ({"sla": 3}, "targets.service_level"),
        ({"calls": 3}, "arrival_rate"),
        ({"agents": 3}, "--crew"),
        ({"occupancy": 3}, "targets.utilisation"),
        ({"utilization": 3}, "targets.utilisation"),
        ({"mtbf": 3}, 'failure_time, in model = "machine-repair"'),
        ({"targets": {"asa": 3}}, "targets.mean_wait"),
        ({"targets": {"occupancy": 3}}, "targets.utilisation"),
    ],
)
def test_other_refusals(changes, message):
    with pytest.raises(pq.InputError, match=re.escape(message)) as refusal:
        calls(**changes)
    assert "the choices are" not in str(refusal.value)


def test_failure_time(cli):
    weights = [perm(10, n) * Fraction(10, 200) ** n for n in range(11)]
    cost = sum(w * (30 * n + 10 * (n > 0)) for n, w in enumerate(weights)) / sum(weights)
    assert pq.solve(pq.load(CASES / "robots.toml")).cost == pytest.approx(float(cost), rel=1e-12)
    assert round(float(cost), 3) == 27.398
    changed = cli("solve", CASES / "robots.toml", "--set", "failure_rate=0.005", "--format", "json")
    assert json.loads(changed.out)["average_cost"] == pytest.approx(float(cost))
    with pytest.raises(pq.InputError, match="failure_time: is given beside failure_rate"):
        robots(failure_rate=1)
    with pytest.raises(pq.InputError, match=r"mtbf: is an unknown key; .* failure_time"):
        robots(mtbf=1)


def test_a_forgotten_unit_gets_a_warning(cli):
    outcome = cli("solve", CASES / "within-bare.toml")
    assert "targets.within: 20 has no unit, so it is read as 20 hours" in outcome.err
    assert "11 servers" in outcome.out
    outcome = cli("solve", CASES / "within-bare.toml", "--set", "targets.within=20s")
    assert (outcome.err, "14 servers" in outcome.out) == ("", True)
    with pytest.warns(pq.QueueWarning, match="patience: 2.51 has no unit"):
        calls(patience=2.51)


def test_a_bare_service_time_that_needs_an_army_gets_a_warning(cli):
    outcome = cli("solve", CASES / "bare-seconds.toml")
    assert "service_time: 180 has no unit, so it is read as 180 hours, which keeps 36,000" in outcome.err
    outcome = cli("solve", CASES / "bare-seconds.toml", "--set=service_time=180s", "--set=targets.within=20s")
    assert (outcome.err, "14 servers" in outcome.out) == ("", True)
    pq.ServerControl(time_unit="hour", arrival_rate=2, service_time=120)  # a ward; a warning would raise
    pq.ServerControl(time_unit="second", arrival_rate=200, service_time=180)


@pytest.mark.parametrize(
    "change",
    ["service_time=+20s", "service_time=-20s", "service_time=+0:20", "service_time=+20", "max_servers=+2",
     "arrival_rate=+20/hour", "targets.service_level=+5%"],
)  # fmt: skip
def test_a_value_that_looks_like_a_change_is_refused(cli, change):
    key, text = change.split("=")
    for arguments in ("solve", "--set", change), ("sweep", key, "--", text):
        outcome = cli(arguments[0], CASES / "within-bare.toml", *arguments[1:])
        assert not outcome.out
        assert f"{key}: " in outcome.err
        assert "looks like a change, but it would replace the value" in outcome.err


@pytest.mark.parametrize(
    "change", [{"service_time": "+20 s"}, {"arrival_rate": "+20/hour"}, {"targets": {"utilisation": "+5%"}}]
)
def test_a_change_is_refused_in_python_and_files_too(change):
    with pytest.raises(pq.InputError, match="looks like a change"):
        calls(**change)


def test_plausible_mixtures_stay_quiet(recwarn):
    calls(patience=2.5)
    calls(patience=np.inf)
    calls(service_time=0.05, patience=100)
    calls(service_time=0.25, targets={"within": "20 s"})
    robots(startup_time="1 min", targets={"mean_wait": 8}, max_servers=2)
    assert not recwarn.list


def test_the_report_says_how_long_a_day_is():
    def report(**changes):
        model = pickle.loads(pickle.dumps(robots(time_unit="day", failure_time="20 days", **changes)))
        return str(pq.fixed_crew(model, 2))

    assert "a day has 24 hours" in report(repair_time="8 h")
    assert "a day has 24 hours" in report(repair_time=None, repair_rate="1/h")
    assert "a day has 24 hours" not in report(repair_time="2 days")
    assert "a day has 24 hours" not in str(pq.fixed_crew(robots(), 2))


def test_a_list_of_hours_is_pointed_to_forecasts(cli):
    for settings in [], ["--set", "capacity=50"], ["--set", "capacity=23"]:
        outcome = cli("solve", CASES / "day24.toml", *settings)
        said = " ".join((outcome.out + outcome.err).split())
        assert "by queue length, not by time of day" in said
        assert "pyqueue plan" in said


@pytest.fixture(params=[tomllib, tomli], ids=["this Python's TOML", "TOML 1.1"])
def parser(request, monkeypatch):
    for module in toml, toml_lists:
        monkeypatch.setattr(module, "tomllib", request.param)
    return request.param


@pytest.mark.parametrize("typed", ["00:04:10", "04:10", "4:10", '"4:10"', "04:10  # 05:20"])
def test_a_clock_time_means_the_same_in_every_toml(parser, typed, saved, cli):
    path = saved(f"{CALLS}service_time = {typed}\n", "calls.toml")
    assert pq.load(path).service_rate == 1 / 250
    swept = cli("sweep", path, "service_time", typed, "--set", "max_servers=3", "--format", "json")
    assert json.loads(swept.out)[0]["mean_in_system"] == pytest.approx(6.011236)  # M/M/3 at load 2.5


def test_a_table_over_lines_is_refused_only_where_toml_refuses_it(parser, saved):
    text = CALLS + "service_time = 9\ntargets = {\n  mean_wait = 2,\n}\n"
    try:
        parser.loads(text)
    except parser.TOMLDecodeError:
        with pytest.raises(pq.InputError, match=r"in TOML 1\.0 a table in \{ \} must end on the line"):
            pq.load(saved(text, "calls.toml"))
    else:
        assert pq.load(saved(text, "calls.toml")).targets == {"mean_wait": 2}
        with pytest.raises(pq.InputError, match=r"not valid TOML: (?!.*1\.0)"):
            pq.load(saved(CALLS + "targets = {mean_wait = 2 2,}", "calls.toml"))


@pytest.mark.skipif(toml._reads_toml_1_1(), reason="these are valid in TOML 1.1")
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "holding_cost = {\n  polynomial = [0, 2]\n}",
            "holding_cost: not valid TOML: in TOML 1.0 a table in { }",
        ),
        (
            "targets = {mean_wait = 2,  # hours\n  utilisation = 0.8}",
            "targets: not valid TOML: in TOML 1.0 a table",
        ),
        ("targets = {mean_wait = 2,}", "targets: not valid TOML: TOML 1.0 allows no comma"),
    ],
)
def test_what_toml_1_0_refuses(text, message, saved):
    with pytest.raises(pq.InputError, match=re.escape(f"line 4, {message}")):
        pq.load(saved(CALLS + text, "calls.toml"))
