"""Logs as systems write them: time stamps, classes, bad rows and packed files."""

import gzip
import re
import tomllib

import numpy as np
import pytest
from made_records import hours, log_of, poisson_times, said

import pyqueue as pq
from pyqueue._records.log import read_log

STAMPS = {"service_start": "in", "end": "out"}


@pytest.mark.parametrize(
    ("row", "columns", "wait", "duration"),
    [
        ("2026-03-02 23:50,23:55,00:25", STAMPS, 300, 1800),
        ("2026-03-02 23:50,00:05,00:25", STAMPS, 900, 1200),
        ("2026-03-02 08:00,8:10 AM,11:10 PM", STAMPS, 600, 15 * 3600),
        ("2026-03-02 09:00,2026-03-02 09:10,2026-03-04 09:10", STAMPS, 600, 48 * 3600),
        ("2026-10-25T02:50+02:00,2026-10-25T02:05+01:00,2026-10-25T01:15Z", STAMPS, 900, 600),
        ("2026-03-02 09:00,,09:30", {"end": "out"}, None, 1800),
        ("2026-03-02 09:00,2026-03-03,09:30", {"end": ["in", "out"]}, None, 24.5 * 3600),
    ],
)
def test_time_stamps(saved, row, columns, wait, duration):
    log = read_log(saved(f"arrived,in,out\n{row}\n", "log.csv"), columns=columns)
    assert (log.waits and log.waits[0], log.durations[0]) == (wait, duration)


def test_times_out_of_order_are_bad_rows(saved):
    rows = ["09:10,09:20"] * 3 + ["08:50,09:20", "09:10,2026-03-01 09:20", ","]
    path = saved("arrived,in,out\n" + "".join(f"2026-03-02 09:00:07,{row}\n" for row in rows), "log.csv")
    with pytest.raises(pq.InputError, match=r"row 5, column 'in': '08:50' is earlier.*2 of its 6 rows"):
        read_log(path, columns=STAMPS)
    durations = read_log(path, columns=STAMPS, skip_bad_rows=True).durations
    assert np.array_equal(durations, [600, 600, 600, np.nan], equal_nan=True)


def test_unnamed_stamps_that_cannot_be_read_are_passed_over(saved):
    forecast = pq.fit(saved("arrived,seen,left\n09:00:07,09:10,09:05\n", "log.csv"), period=1)
    assert (forecast.service_time, "times of service are not used" in said(forecast)) == (None, True)


def test_clock_times_are_told_from_durations_by_moving_with_the_starts():
    rng = np.random.default_rng(0)
    times = poisson_times(rng, hours(10, 17, 23, 2)).round()
    stays = rng.uniform(600, 5000, len(times)).round()

    def text(seconds):
        return [f"{s // 3600 % 24:02.0f}:{s // 60 % 60:02.0f}:{s % 60:02.0f}" for s in seconds]

    log = log_of(times, first_column=text(stays), second_column=text(times + stays))
    found = pq.fit(log, period=1, columns={"service_time": "first_column"}).service_time
    assert 3600 * found == pytest.approx(stays.mean())
    for column in "second_column", "arrived":
        with pytest.raises(pq.InputError, match="holds clock times"):
            pq.fit(log, period=1, columns={"service_time": column})


GOOD = "".join(f"2026-03-02 09:{minute:02}:07,240\n" for minute in range(10))
BAD = ["2026-03-02 09:61:00,240", "2026-02-30 09:00:00,240", ",240", "soon,240", "09:00,240"]
BAD += ["2026-03-02 09:30:00,-4", "2026-03-02 09:30:00,#REF!", "2026-03-02 09:30:00,2,40"]


def test_bad_rows_of_every_kind_are_counted_together(saved):
    path = saved("arrived,talk_seconds\n" + "\n".join(BAD) + f"\n{GOOD}", "log.csv")
    with pytest.raises(pq.InputError, match="8 of its 18 rows are bad; skip_bad_rows"):
        pq.fit(path, period=1)
    forecast = pq.fit(path, period=1, skip_bad_rows=True)
    assert (forecast.arrivals.sum(), 3600 * forecast.service_time) == (10, 240)
    assert "Skipped 8 bad rows" in said(forecast)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("arrived,talk_seconds\n" + GOOD.replace("240", "4 mn", 9), "9 of its 10 rows are bad$"),
        ("arrived,stay\n" + GOOD, "has no unit"),
        ("arrived\n3/2/26 9:00:07\n3/2/26 9:10:07\n", "date_format"),
    ],
)
def test_a_fault_of_the_column_is_not_skipped(saved, text, message):
    with pytest.raises(pq.InputError, match=message):
        pq.fit(saved(text, "log.csv"), period=1, skip_bad_rows=True)


def test_a_historys_bad_row_is_not_a_zero(saved):
    rows = [f"2026-03-0{day} {hour}:00,{2}\n" for day in (2, 3, 4) for hour in (9, 10)]
    path = saved("start,calls\n" + "".join(rows).replace("03 9:00,2", "03 9:00,#REF!"), "calls.csv")
    assert pq.fit(path, period=1, skip_bad_rows=True).arrivals[9:11].tolist() == [2, 2]


def test_gzip(saved, cli):
    packed = gzip.compress(f"arrived,talk_seconds\n{GOOD}".encode())
    assert pq.fit(saved(packed, "log.csv.gz"), period=1).arrivals.sum() == 10
    assert "cannot be read" in cli("fit", saved(packed[:-12], "cut.csv.gz"), "--period=1h").err


def triage(names, minutes=(30, 30, 30)):
    rng = np.random.default_rng(1)
    times = poisson_times(rng, hours(10, 0, 24, 4))
    kinds = rng.choice(3, len(times), p=[0.5, 0.15, 0.35])
    return log_of(times, level=np.array(names)[kinds], stay_minutes=rng.exponential(np.array(minutes)[kinds]))


@pytest.mark.parametrize(
    ("names", "order"),
    [
        (["P10", "P2", "P1"], [2, 1, 0]),
        (["High", "Low", "Critical"], [2, 0, 1]),
        (["ab", "cd", "ef"], [1, 2, 0]),
    ],
)
def test_classes(names, order):
    log = triage(names)
    forecast = pq.fit(log, period=1, columns={"class": "level"})
    assert [(each["name"], each["share"]) for each in forecast.classes] == [
        (names[i], pytest.approx((log.level == names[i]).mean())) for i in order
    ]
    assert "replay" not in said(forecast)


def test_classes_whose_durations_differ_need_a_replay(cli, saved):
    path = saved(triage(["2", "1", "3"], (30, 60, 20)).to_csv(index=False), "visits.csv")
    settings = "--set", "columns.class=level", "--set", "classes.0.targets.mean_wait=5min"
    _, out, _ = cli("fit", path, "--period=1h", *settings)
    assert re.search(r"durations differ: 1 .*replay", out, re.S)
    forecast = pq.load(saved(out, "day.toml"))
    assert ["mean_wait" in each["targets"] for each in forecast.classes] == [True, False, False]
    assert not forecast.targets  # which would hold every class to the strictest


@pytest.mark.parametrize("character", ["\x7f", "\x1b", "\t"])
def test_a_control_character_gives_valid_toml_or_an_error(cli, saved, character):
    escape = f"\\u{ord(character):04x}"
    shifts = f'shifts=[{{name = "a{escape}b", length = "1 h"}}]'
    code, out, err = cli(
        "fit", saved(f"arrived,talk_seconds\n{GOOD}", "log.csv"), "--period=1h", "--set", shifts
    )
    assert "name" in err if code else tomllib.loads(out)["shifts"][0]["name"] == f"a{character}b"
