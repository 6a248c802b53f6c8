"""The key `include`, by which one model file starts from another."""

import pytest

import pyqueue as pq

FITTED = """model = "forecast"
table = "calls.csv"
service_time = "3 min"
patience = "5 min"
targets = {service_level = "80%", within = "20 s"}
"""


def test_a_file_replaces_whole_keys_of_the_one_that_it_includes(saved, tmp_path):
    (tmp_path / "fitted").mkdir()
    table = saved("start,calls\n09:00,10\n10:00,20", "fitted/calls.csv")
    saved(FITTED, "fitted/forecast.toml")
    own = 'include = "fitted/forecast.toml"\nservice_time = "4 min"\n[targets]\nmean_wait = "1 min"'
    expected = pq.Forecast(
        table=table, service_time="4 min", patience="5 min", targets={"mean_wait": "1 min"}
    )
    assert pq.load(saved(own, "week.toml")) == expected


@pytest.mark.parametrize(("table", "minutes"), [("start,calls\n09:00,1\n09:05,2", 5), ("calls\n1\n2", 30)])
def test_a_table_in_place_of_arrivals_keeps_their_period_only_if_it_shows_none(cli, saved, table, minutes):
    path = saved(table, "actual.csv")
    old = 'model = "forecast"\nstart = "07:00"\nperiod = "30 min"\narrivals = [9]\nservice_time = 0.1'
    old += "\nservers = 2"
    assert f"2 periods of {minutes} min" in cli("plan", saved(old, "old.toml"), "--set", f"table={path}").out
    forecast = pq.load(saved('include = "old.toml"\ntable = "actual.csv"', "new.toml"))
    assert (forecast.arrivals.tolist(), forecast.period) == ([1, 2], minutes / 60)


@pytest.mark.parametrize(
    ("value", "other", "message"),
    [
        ('"nowhere.toml"', "", "week.toml: include: .*nowhere.toml: cannot be read"),
        ('"week.toml"', "", "includes a file too"),
        ('["other"]', "", "must be the name of a model file"),
        ('"fits\\next.toml"', "", "single quotes"),
        ('"other"', "start,calls\n09:00,10", "is named by the key table"),
        ('"other"', 'model = "forecast"\nperiod = 1 h', "other, line 2, period: not valid TOML"),
        (
            '"other"',
            'model = "forecast"\nperiod = 1\nservice_time = 1\narrivals = [1, 2,5, 4]',
            "is ambiguous",
        ),
    ],
)
def test_refusals(saved, value, other, message):
    saved(other, "other")
    with pytest.raises(pq.InputError, match=message):
        pq.load(saved(f"include = {value}", "week.toml"))
