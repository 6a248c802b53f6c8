"""`pyqueue plan`: the examples in every format, and the files that it writes."""

import csv
import io
import json

import numpy as np
import pytest

import pyqueue as pq

FIGURES = [
    "service_level",
    "wait_probability",
    "abandon_probability",
    "mean_wait",
    "mean_in_system",
    "utilisation",
]
SMALL = """model = "forecast"
start = "09:00"
period = "1 h"
arrivals = [20, 45, 0, 30]
service_time = ["5 min", "4 min", "4 min", "6 min"]
targets = {service_level = "80%", within = "20 s"}
"""


def rows(text):
    return list(csv.DictReader(io.StringIO(text), strict=True))


@pytest.mark.parametrize("name", ["call-centre-day", "ward"])
def test_the_examples_in_every_format(cli, saved, name):
    path = saved(cli("example", name).out, "example.toml")
    plan = pq.plan(pq.load(path))
    assert cli("plan", path) == (0, f"{plan}\n", "")
    data, table = (
        json.loads(cli("plan", path, "--format", "json").out),
        rows(cli("plan", path, "--format", "csv").out),
    )
    for key in "servers", "scheduled", *FIGURES:
        expected = getattr(plan, key).tolist()
        assert [row[key] for row in data["periods"]] == [float(row[key]) for row in table] == expected
    assert [row["start"] for row in table][:1] == [plan.forecast.start]
    assert [row["meets_targets"] for row in table] == ["true"] * 24
    assert (data["cost"], data["lower_bound"], data["overall"]) == (plan.cost, plan.lower_bound, plan.overall)
    assert data["shifts"] == [row | {"breaks": list(row["breaks"])} for row in plan.shifts]
    assert data["erlang"]["cost"] > plan.cost


def test_what_does_not_exist_is_null_or_empty(cli, saved):
    path = saved(SMALL, "small.toml")
    data = json.loads(cli("plan", path, "--format", "json").out, parse_constant=pytest.fail)
    assert (data["periods"][2]["service_level"], data["lower_bound"], data["shifts"]) == (None, None, [])
    assert rows(cli("plan", path, "--format", "csv").out)[2]["service_level"] == ""


def test_the_csv_can_be_edited_and_fed_back(cli, saved):
    path = saved(SMALL, "small.toml")
    table = rows(cli("plan", path, "--format", "csv").out)
    table[1]["servers"] = str(int(table[1]["servers"]) - 2)
    edited = saved(
        "\r\n".join(",".join(row) for row in [table[0], *(row.values() for row in table)]), "plan.csv"
    )
    crews = [int(row["servers"]) for row in table]
    expected = json.loads(cli("plan", path, "--set", f"servers={crews}", "--format", "json").out)["periods"]
    assert [row["meets_targets"] for row in expected] == [True, False, True, True]
    as_table = [
        "--set",
        "columns.servers=servers",
        "--set",
        "targets.service_level=80%",
        "--set",
        "targets.within=20s",
    ]
    for arguments in [path, "--set", f"servers={edited}"], [edited, *as_table]:
        found = json.loads(cli("plan", *arguments, "--format", "json").out)["periods"]
        assert found == [pytest.approx(row) for row in expected]


@pytest.mark.parametrize("name", ["=1+1", "+44", "-early", "@desk", " =A1", 'früh, "spät"', "9-5"])
def test_the_schedule_keeps_names_as_text(cli, saved, tmp_path, name):
    shifts = f"[[shifts]]\nname = {json.dumps(name)}\nlength = 4\nbreaks = [{{length = 1, after = [1, 2]}}]"
    path = saved(f"{SMALL}min_servers = 1\n{shifts}\n[[shifts]]\nlength = 1\ncost = 1.4", "small.toml")
    assert cli("plan", path, "--schedule", tmp_path / "shifts.csv").code == 0
    data = (tmp_path / "shifts.csv").read_bytes()
    assert data.startswith(b"\xef\xbb\xbf") != name.isascii()
    cell = name if name in ('früh, "spät"', "9-5") else f"'{name}"
    assert rows(data.decode("utf-8-sig")) == [
        {
            "name": cell if row["name"] == name else row["name"],
            "start": row["start"],
            "people": str(row["people"]),
            "break_1": "".join(row["breaks"]),
        }
        for row in pq.plan(pq.load(path)).shifts
    ]
    assert cell.replace('"', '""') in data.decode("utf-8-sig")


@pytest.mark.parametrize("name", ["a;=1+1", 'a; "@b";-c', "=a;b", " x;y "])
def test_a_name_is_no_formula_between_semicolons_either_and_is_read_back(cli, saved, tmp_path, name):
    path = saved(f"{SMALL}min_servers = 1\n[[shifts]]\nname = {json.dumps(name)}\nlength = 4", "small.toml")
    out = tmp_path / "shifts.csv"
    assert cli("plan", path, "--schedule", out).code == 0
    assert not [cell for cell in out.read_text("utf-8").split(";") if cell.lstrip(' "')[0] in "=+-@"]
    again = json.loads(cli("plan", path, "--set", f"schedule={out}", "--format", "json").out)
    assert [row["name"] for row in again["shifts"]] == [name]


@pytest.mark.parametrize(
    ("more", "arguments", "message"),
    [
        ("", ["--schedule", "s.csv"], "--schedule: the forecast has no shifts"),
        ("shifts = [{length = 1}]\nservers = 9", ["--schedule", "s.csv"], "when servers is given"),
        ("shifts = [{length = 1}]", ["--schedule", "nowhere/s.csv"], "there is no such folder"),
        ("shifts = [{length = 1}]", ["--schedule", "."], ".: cannot be written"),
        ("shifts = [{length = 3}]", [], "small.toml: shifts: no schedule was found"),
        ("", ["--plot", "day.jpg"], "must end in .png"),
    ],
)
def test_errors_are_one_line(cli, saved, monkeypatch, tmp_path, more, arguments, message):
    monkeypatch.chdir(tmp_path)
    code, out, err = cli("plan", saved(SMALL + more, "small.toml"), *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_the_quiet_and_busy_days_are_in_the_json(cli, saved):
    data = json.loads(
        cli("plan", saved(SMALL + "forecast_error = 0.1", "small.toml"), "--format", "json").out
    )
    levels = [data[day]["service_level"] for day in ("busy_day", "overall", "quiet_day")]
    assert (np.diff(levels) > 0.01).all()
