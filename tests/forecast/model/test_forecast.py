"""`Forecast`: its keywords, its copies and pickles, its model files, and the commands that open them."""

import csv
import io
import json
import pickle
import pickletools
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from samples import ROOT

import pyqueue as pq

FORMAT_1 = ROOT / "fixtures/format-1/forecasts"
INLINE = {"arrivals": [40, 80, 60], "period": "30 min", "service_time": "3 min"}
TARGETS = ["--set", "targets.service_level=80%", "--set", "targets.within=20s"]
GAPPED = "queue,time,calls,aht\nA,9:00,4,180\nA,9:30,5,240\nA,11:00,6,120\nB,9:00,7,60\nB,10:00,8,60\n"


def test_keywords_are_in_the_unit_of_time():
    given = {"service_time": ["3 min", 4, "0:30"], "patience": "1 h", "server_cost": "30/hour", "servers": 5}
    forecast = pq.Forecast(**INLINE | given, start="Fri 11:30 pm", shrinkage="30%", time_unit="minute")
    assert (forecast.period, forecast.patience, forecast.server_cost, forecast.shrinkage) == (
        30,
        60,
        0.5,
        0.3,
    )
    assert (forecast.service_time.tolist(), forecast.servers.tolist()) == ([3, 4, 0.5], [5, 5, 5])
    assert forecast._timeline.labels() == ["Fri 23:30", "Sat 00:00", "Sat 00:30"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arrivals": None}, "arrivals: is missing"),
        ({"arrivals": []}, "arrivals: the list is empty"),
        ({"arrivals": [1, -2]}, "arrivals[1]: cannot be negative"),
        ({"arrivals": "day.csv"}, "as table"),
        ({"arrivals": np.ones(200_001)}, "past the limit of 200,000"),
        ({"arrivals": [1, 2e6]}, "200,000 servers busy at 00:30"),
        ({"period": None}, "period: is missing"),
        ({"period": 0}, "period: must be above 0"),
        ({"service_time": None}, "service_time: is missing"),
        ({"service_time": [1, 2]}, "service_time: has 2 values, but needs 3"),
        ({"service_time": [1, 0, 2]}, "service_time[1]: must be above 0"),
        ({"servers": [1, 2.5, 3]}, "servers[1]: must be a whole number"),
        ({"start": 9}, "start: must be a clock time"),
        ({"start": "25:00"}, "start: must be a clock time"),
        ({"cyclic": "yes"}, "cyclic: must be true or false"),
        ({"shift_end": "handover"}, "shift_end: must be"),
        ({"shrinkage": 1}, "shrinkage: must be below 100%"),
        ({"shrinkage": 30}, 'write "30%"'),
        ({"forecast_error": 0.6}, "past the limit of 0.5"),
        ({"min_servers": 5, "max_servers": 4}, "min_servers: is 5"),
        ({"server_cost": [1, 2]}, "server_cost: must be a number"),
        ({"targets": {"loss_probability": 0.1}}, "turns no one away"),
        ({"where": {"queue": "A"}}, "no table is given"),
        ({"arivals": [1]}, "did you mean arrivals?"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(pq.InputError, match=re.escape(message)):
        pq.Forecast(**INLINE | changes)


@pytest.mark.parametrize(
    ("key", "changes"), [("period", {"period": 30}), ("within", {"targets": {"within": 20}})]
)
def test_a_forgotten_unit_is_flagged(key, changes):
    with pytest.warns(pq.QueueWarning, match=f"{key}: .* has no unit"):
        pq.Forecast(**INLINE | changes)


def test_a_copy_of_an_inline_forecast():
    forecast = pq.Forecast(**INLINE, start="2026-03-02 09:00", shifts=[{"length": "1 h"}])
    assert replace(forecast) == forecast
    assert hash(replace(forecast)) == hash(forecast)
    assert replace(forecast, start="10:00") != forecast
    longer = replace(forecast, arrivals=[1, 2], period="1 h")
    assert longer._timeline.labels() == ["2026-03-02 09:00", "2026-03-02 10:00"]


def test_pickles_and_copies_do_not_need_the_table(saved):
    path = saved(GAPPED, "day.csv")
    forecast = pq.Forecast(table=path, where={"queue": "A"}, servers=2)
    path.unlink()
    data = pickle.dumps(forecast)
    assert not any(
        "pyqueue._" in str(item) and "targets" not in item for _, item, _ in pickletools.genops(data)
    )
    copy = replace(pickle.loads(data), patience=1)
    assert (copy._timeline, copy._reading) == (forecast._timeline, forecast._reading)
    assert not copy._timeline.clock.flags.writeable
    busier = replace(copy, arrivals=2 * copy.arrivals)
    assert (busier._timeline, busier._reading) == (forecast._timeline, ())
    with pytest.raises(pq.InputError, match="with gaps"):
        replace(copy, period=1)


def test_a_copy_may_read_another_table_in_the_same_way(read, saved):
    forecast = read(GAPPED, where={"queue": "A"}, service_time=None, shrinkage=0.2)
    other = replace(forecast, table=saved(GAPPED.replace("A", "C").replace("B", "A"), "other.csv"))
    assert (other.arrivals.tolist(), other.period, other.shrinkage) == ([7, 8], 1, 0.2)
    assert other.service_time.tolist() == [1 / 60] * 2


@pytest.mark.parametrize("name", ["inline", "table"])
def test_format_1(name):
    forecast = pq.load(FORMAT_1 / f"{name}.toml")
    kept = pickle.loads((FORMAT_1 / f"{name}.pickle").read_bytes())
    assert kept == forecast == replace(kept)
    assert forecast.arrivals.tolist() == [40, 55, 80, 62.5]
    assert np.array_equal(pq.plan(kept).servers, pq.plan(forecast).servers)


def test_a_table_is_found_from_the_model_file_or_from_set(cli, saved, tmp_path, monkeypatch):
    (tmp_path / "models").mkdir()
    saved("time,calls\n9:00,4\n9:30,5\n", "models/day.csv")
    saved("time,calls\n9:00,6\n9:30,7\n", "other.csv")
    saved('model = "forecast"\ntable = "day.csv"\nservice_time = "3 min"\nservers = 2\n', "models/day.toml")
    monkeypatch.chdir(tmp_path)
    assert pq.load("models/day.toml").arrivals.tolist() == [4, 5]
    out = cli("plan", "models/day.toml", "--set", "table=other.csv", "--format", "json").out
    assert [row["arrivals"] for row in json.loads(out)["periods"]] == [6, 7]


@pytest.mark.parametrize(
    "starts",
    [
        ["23:00", "23:30", "00:00"],
        ["Sun 23:30", "Mon 00:00", "Mon 09:00"],
        ["day 1 09:00", "day 1 09:30", "day 2 09:00"],
        ["2026-03-08 01:00-05:00", "2026-03-08 01:30-05:00", "2026-03-08 03:00-04:00"],
    ],
)
def test_a_plans_csv_can_be_edited_and_fed_back(cli, saved, starts):
    rows = (f"{start},{40 + i},{200 + i}\n" for i, start in enumerate(starts))
    table = saved("start,calls,aht\n" + "".join(rows), "day.csv")
    planned = list(csv.DictReader(io.StringIO(cli("plan", table, *TARGETS, "--format", "csv").out)))
    planned[2]["servers"] = "20"
    lines = [",".join(planned[0]), *(",".join(row.values()) for row in planned)]
    edited = saved("\r\n".join(lines), "plan.csv")
    for source, setting in (edited, "columns.servers=servers"), (table, f"servers={edited}"):
        again = json.loads(cli("plan", source, *TARGETS, "--set", setting, "--format", "json").out)["periods"]
        assert [(row["start"], str(row["servers"])) for row in again] == [
            (r["start"], r["servers"]) for r in planned
        ]
        assert again[0]["service_level"] == pytest.approx(float(planned[0]["service_level"]), abs=1e-8)


def test_servers_from_another_days_plan_are_refused(saved):
    path = saved("start,servers\n10:00,2\n10:30,3\n11:00,4\n", "plan.csv")
    with pytest.raises(pq.InputError, match="has a period at 10:00 where the forecast has 09:00"):
        pq.Forecast(**INLINE, start="09:00", servers=path)


@pytest.mark.parametrize("path", sorted((ROOT / "fixtures/tables").iterdir()), ids=lambda path: path.name)
def test_solve_points_to_the_right_command(cli, path):
    code, _, err = cli("solve", path)
    assert code == 2
    assert "pyqueue plan" in err
    assert ("pyqueue fit" in err) == (path.name == "calllog.tsv")


def test_each_command_refuses_the_others_model(cli):
    assert "pyqueue plan" in cli("solve", FORMAT_1 / "inline.toml").err
    assert "pyqueue solve" in cli("plan", ROOT / "fixtures/format-1/call-centre.toml").err


def test_a_deck_is_a_deck_whatever_its_name(saved):
    deck = "ALF,MBAR,K,L,SR,GR\n0.1,1,2,0,1,0\n0,1\n0,1,2\n1,1,0\n"
    assert pq.load(saved(deck, "shop.csv")).capacity == pq.load(saved(deck, "shop.numbers")).capacity == 2
    with pytest.raises(pq.InputError, match="arrival rate"):
        pq.load(saved(deck.replace("1,1,0", "1,1"), "shop.csv"))


def test_solve_does_not_import_the_reader():
    code = (
        "import sys; from pyqueue._cli.main import main; main(['solve', sys.argv[1]]);"
        "assert not {'pyqueue._forecast.model.forecast', 'pyqueue._tables.sources'} & set(sys.modules)"
    )
    model = ROOT / "fixtures/format-1/server-control.toml"
    subprocess.run([sys.executable, "-c", code, model], check=True, capture_output=True)
