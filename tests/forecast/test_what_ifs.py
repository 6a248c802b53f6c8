"""A fixed schedule against other forecasts: from a plan, a CSV or a workbook, as saved or edited."""

import csv
import datetime as dt
import io
import json
import random
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from forecast.days import assert_figures

import pyqueue as pq
from pyqueue._forecast.report.export import save_schedule

TARGETS = {"service_level": "80%", "within": "20 s"}
SHIFTS = [
    {"name": "full", "length": "4 h", "breaks": [{"length": "1 h", "after": ["1 h", "2 h"]}]},
    {"name": "part", "length": "2 h", "cost": 2.5},
]
OPEN = [0] * 9 + [20, 40, 50, 40, 30, 20] + [0] * 9
DAYS = "2026-03-09", "2026-03-10"
PEOPLE = [("Ana", 9, 10), ("=Ben", 9, 11), ("Zoë", 11, 12), (4, 11, 13)]  # with the hours of start and break
ROWS = [
    {"team": "desk", "person": who, "shift": "full", "start": f"{day} {start:02}:00", "breaks": [f"{at}:00"]}
    for day in DAYS
    for who, start, at in PEOPLE
]
ROWS += [{"name": "part", "start": f"{day} {hour}:00", "people": 3} for day in DAYS for hour in (9, 11, 13)]
ON_DUTY = [5, 4, 6, 6, 4, 5]  # from 09:00 on both days


def two_days(**keys):
    given = {"arrivals": OPEN * 2, "start": "2026-03-09 00:00", "period": "1 h", "service_time": "4 min"}
    return pq.Forecast(**given | {"targets": TARGETS, "shifts": SHIFTS, "schedule": ROWS} | keys)


def open_hours(plan):
    return plan.scheduled[plan.forecast.arrivals > 0].tolist()


@pytest.fixture(scope="module")
def rostered():
    return pq.plan(two_days())


@pytest.fixture
def workbook(rostered, tmp_path):
    """The plan of the saved workbook, after a function has edited that."""

    def edited(edit=lambda book: None, **keys):
        rostered.save(path := tmp_path / "week.xlsx")
        book = openpyxl.load_workbook(path)
        edit(book)
        book.save(path)
        return pq.plan(two_days(schedule=path, **keys))

    return edited


def put(sheet, row, header, value):
    sheet.cell(row, [cell.value for cell in sheet[1]].index(header) + 1).value = value


def test_a_schedule_is_evaluated_as_its_people_less_shrinkage(rostered):
    assert (open_hours(rostered), rostered.cost, rostered.lower_bound) == (ON_DUTY * 2, 2 * (12 + 22.5), None)
    assert rostered.roster[0] == ROWS[0] | {"end": "2026-03-09 13:00", "breaks": ("2026-03-09 10:00",)}
    lean = pq.plan(two_days(shrinkage="25%", concurrency=2, volume=1.5))
    assert lean.servers.tolist() == (rostered.scheduled * 3 // 2).tolist()
    assert_figures(lean, pq.plan(two_days(schedule=None, shifts=None, servers=lean.servers, volume=1.5)), 0)


@pytest.mark.parametrize(
    "keys",
    [
        {"start": "22:00"},
        {"start": "Sun 22:00", "cyclic": True},
        {"start": "05:00", "cyclic": True, "arrivals": [40, 10, 10, 10, 10, 40, 40]},
        {"start": "2026-03-08 20:00+01:00"},
        {"arrivals": [30, 9] * 15, "cyclic": True},
    ],
    ids=str,
)
def test_every_saved_form_gives_the_same_plan(keys, tmp_path):
    forecast = two_days(**{"arrivals": [20, 40, 50, 40, 30, 20], "start": None, "schedule": None} | keys)
    plan = pq.plan(replace(forecast, shrinkage=0.2))
    plan.save(tmp_path / "plan.xlsx")
    plan.save(tmp_path / "periods.csv")
    save_schedule(plan._facts(False), tmp_path / "shifts.csv")
    for source in plan, tmp_path / "plan.xlsx", tmp_path / "shifts.csv", tmp_path / "periods.csv":
        again = pq.plan(replace(plan.forecast, schedule=source))
        assert again.scheduled.tolist() == plan.scheduled.tolist()
        assert_figures(again, plan, 1e-9)
        if source != tmp_path / "periods.csv":
            assert (again.cost, sorted(map(str, again.shifts))) == (plan.cost, sorted(map(str, plan.shifts)))


@pytest.mark.parametrize("shifts", [SHIFTS, None], ids=["shifts", "periods"])
def test_rows_are_matched_by_date_and_clock(rostered, read, shifts):
    """Five-minute counts of the second day alone, from 10:30, with a gap and a call after closing."""
    times = [
        dt.datetime(2026, 3, 10, 10, 30) + dt.timedelta(minutes=5 * i) for i in range(55) if i not in (8, 9)
    ]
    text = "\n".join(["start,calls", *(f"{time},2" for time in times)])
    plan = pq.plan(read(text, schedule=rostered, shifts=shifts, patience="5 min"))
    assert plan.scheduled.tolist() == [[*ON_DUTY, 0][time.hour - 9] for time in times]


def test_weekdays_hold_in_any_week_and_clock_times_on_any_day():
    night = {"length": "8 h", "name": "night"}
    keys = {
        "arrivals": [1] * 42,
        "period": "8 h",
        "start": "2026-03-09 02:00",
        "shifts": [night],
        "targets": None,
    }
    rows = [{"name": "night", "start": f"{day} 18:00", "people": n} for n, day in ((1, "Mon"), (2, "Sun"))]
    rows += [
        {"name": "night", "start": f"{day} 10:00", "people": 3} for day in ("Tue", "Wed", "Thu", "Fri", "Sat")
    ]
    week = [0, 0, 1, *[0, 3, 0] * 5, 0, 0, 2]
    assert two_days(**keys, schedule=rows)._placed.scheduled.tolist() == week * 2
    daily = two_days(**keys, schedule=[{"name": "night", "start": "18:00", "people": 2}])
    assert daily._placed.scheduled.tolist() == [0, 0, 2] * 14


@pytest.mark.parametrize("days", [("2026-03-09", "2026-03-10"), ("Mon", "Tue")], ids=str)
def test_one_cyclic_day_of_a_longer_schedule_counts_one_night(days):
    rows = [{"name": "part", "start": f"{day} 23:00", "people": n} for n, day in enumerate(days, 1)]
    tuesday = two_days(start="2026-03-10 00:00", arrivals=[0] * 24, cyclic=True, schedule=rows)
    assert tuesday._placed.scheduled.tolist() == [1, *[0] * 22, 2]


def test_a_shift_lasts_its_length_when_the_clocks_go_forward(read):
    starts = ["00:00+01:00", "01:00+01:00", "03:00+02:00", "04:00+02:00", "05:00+02:00"]
    rows = [{"name": "full", "start": "2026-03-28 23:00+00:00", "people": 2, "breaks": ["01:00+00:00"]}]
    text = "\n".join(["start,calls", *(f"2026-03-29 {start},9" for start in starts)])
    placed = read(text, shifts=SHIFTS, schedule=rows)._placed
    assert placed.scheduled.tolist() == [2, 2, 0, 2, 0]
    assert placed.shifts[0]["breaks"] == ("2026-03-29 03:00+02:00",)


def test_random_rows_against_a_count_by_the_hour():
    chance = random.Random(3)
    for cyclic in [False, True] * 15:
        count, first = chance.randint(4, 60), chance.randrange(24)
        blank = two_days(arrivals=[0] * count, start=f"{first}:00", cyclic=cyclic, schedule=None)
        labels, expected, rows = blank._timeline.labels(), np.zeros(count, int), []
        for _ in range(6):
            start, after, people = (
                chance.randrange(count - 3 * (not cyclic)),
                chance.choice([1, 2]),
                chance.randint(1, 4),
            )
            rows.append(
                {
                    "name": "full",
                    "start": labels[start],
                    "people": people,
                    "breaks": [labels[(start + after) % count]],
                }
            )
            expected[[(start + hour) % count for hour in range(4) if hour != after]] += people
        assert replace(blank, schedule=rows)._placed.scheduled.tolist() == expected.tolist()


def test_a_workbook_comes_back_with_its_roster(workbook, rostered):
    again = workbook()
    assert (again.roster, again.shifts, again.cost) == (rostered.roster, rostered.shifts, rostered.cost)
    assert open_hours(workbook(shifts=None)) == ON_DUTY * 2


def test_whichever_sheet_is_edited_counts(workbook):
    sick = workbook(lambda book: book["Roster"].delete_rows(2))
    assert (open_hours(sick), len(sick.roster)) == ([4, 4, 5, 5, 4, 5, *ON_DUTY], 7)
    assert "sheet 'Roster', as edited" in " ".join(str(sick).split())
    nobody = workbook(lambda book: book["Roster"].delete_rows(2, 8))
    assert open_hours(nobody) == [3] * 12
    fewer = workbook(lambda book: put(book["Shifts"], 2, "people", 0))
    assert (open_hours(fewer), fewer.roster) == ([4, 4, 5, 5, 4, 5, *ON_DUTY], ())
    free = workbook(lambda book: put(book["Shifts"], 4, "people", 1))
    assert (open_hours(free), len(free.roster)) == ([3, 2, 6, 6, 4, 5, *ON_DUTY], 8)
    assert open_hours(workbook(lambda book: put(book["Periods"], 12, "scheduled", 9))) == [
        5,
        9,
        6,
        6,
        4,
        5,
        *ON_DUTY,
    ]


def test_without_its_summary_a_workbook_must_have_one_schedule(workbook):
    with pytest.raises(pq.InputError, match="have no checksums"):
        workbook(lambda book: book.remove(book["Summary"]))
    alone = workbook(
        lambda book: [book.remove(sheet) for sheet in book.worksheets if sheet.title != "Shifts"]
    )
    assert open_hours(alone) == ON_DUTY * 2


def test_sorting_a_sheet_is_no_edit(workbook):
    def reverse_shifts_and_edit_roster(book):
        rows = list(book["Shifts"].iter_rows(min_row=2, values_only=True))
        book["Shifts"].delete_rows(2, len(rows))
        for row in reversed(rows):
            book["Shifts"].append(row)
        book["Roster"].delete_rows(2)

    assert len(workbook(reverse_shifts_and_edit_roster).roster) == 7


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ([("Periods", 12, "servers", 1)], "follow from the people; edit scheduled"),
        ([("People", 2, "Mon 9 Mar", "off")], "edit Roster"),
        (
            [("Periods", 12, "scheduled", 1), ("Shifts", 2, "people", 5)],
            "Periods and Shifts .* are each edited",
        ),
        (
            [("Roster", 2, "break 1", "11:00"), ("Shifts", 2, "people", 5)],
            "Shifts and Roster .* are each edited",
        ),
        ([("Roster", 2, "end", "11:00")], "'Roster', row 2: ends at 11:00, but the shift 'full' lasts 4 h"),
        ([("Shifts", 2, "start", dt.datetime(2026, 3, 9, 11))], "row 2: the break at 10:00 does not lie in"),
        ([("Shifts", 3, "shift", "fulll")], "row 3: there is no shift 'fulll'; did you mean full"),
        ([("Shifts", 3, "people", 1.5)], "row 3, column 'people': 1.5 is not a whole number"),
        ([("Shifts", 3, "people", -1)], "row 3, column 'people'"),
        ([("Shifts", 2, "break 1", None)], "gives the time of 0 of the breaks"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_an_edit_that_cannot_be_used_is_refused(workbook, edits, message):
    with pytest.raises(pq.InputError, match=message):
        workbook(lambda book: [put(book[sheet], *edit) for sheet, *edit in edits])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start": "2026-03-16 00:00"}, "has no one on 2026-03-16, 2026-03-17, when most"),
        ({"start": "00:00"}, "the forecast does not name them"),
        ({"servers": 3}, "is given beside servers"),
        ({"schedule": [3, 4]}, "a crew for each period is servers"),
        ({"shifts": None}, r"add its \[\[shifts\]\]"),
        (
            {"schedule": [{"start": "09:00", "scheduled": 2}, {"start": "09:30", "scheduled": 3}]},
            "within the period",
        ),
        (
            {"schedule": [{"start": "09:00", "scheduled": 2}, {"start": "9:00", "scheduled": 3}]},
            "an earlier row",
        ),
        ({"schedule": [{"start": "09:00", "servers": 2}]}, "needs the column start, with scheduled"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_a_schedule_that_does_not_fit_is_refused(keys, message):
    with pytest.raises(pq.InputError, match=message):
        two_days(**keys)


def test_a_csv_as_a_spreadsheet_saves_it(saved):
    lines = [
        "Shifts for week 11;;;",
        "Name;Start;People;Break 1",
        "fu\u0308ll;09.03.2026 9:00;2;0.4166666667",
        ";;;",
        "part ;10.03.2026 13:00;3;",
        "Total;;5;",
    ]
    shifts = [SHIFTS[0] | {"name": "f\u00fcll"}, SHIFTS[1]]
    path = saved("\r\n".join(lines), "shifts.csv")
    plan = pq.plan(two_days(schedule=path, shifts=shifts, patience=0.1, date_format="%d.%m.%Y %H:%M"))
    assert open_hours(plan) == [2, 0, 2, 2, 0, 0, 0, 0, 0, 0, 3, 3]


def test_a_day_without_anyone_is_warned_of():
    with pytest.warns(pq.QueueWarning, match="has no one on 2026-03-11, though"):
        two_days(arrivals=OPEN * 3)


def test_short_and_spare_are_counted_in_people():
    busy = pq.plan(two_days(volume=0.9, shrinkage="10%"))
    spare = busy.scheduled - pq.plan(replace(busy.forecast, schedule=None, shifts=None)).scheduled
    assert spare.min() < 0 < spare.max()
    assert [row["spare"] for row in busy._document().csv()] == spare.tolist()
    assert f"short: {-spare[spare < 0].sum()} h in {(spare < 0).sum()} periods" in str(busy)
    assert f"spare: {spare[spare > 0].sum()} h in" in str(busy)


def test_the_need_of_very_many_periods_holds_the_targets_in_each():
    keys = {
        "arrivals": [1, 2] * 201,
        "period": "5 min",
        "service_time": "1 min",
        "start": None,
        "shifts": None,
    }
    rows = [{"start": "00:00", "scheduled": 2}, {"start": "12:00", "scheduled": 1}]
    plan = pq.plan(two_days(**keys, schedule=rows, targets=TARGETS | {"over": "day"}))
    assert plan._need.tolist() == pq.plan(two_days(**keys, schedule=None)).servers.tolist()
    assert "the need, which is the crew that meets the targets in every period" in str(plan)


def test_the_roster_as_people_by_days(rostered, tmp_path):
    """From Tuesday 00:00, the night that Cy began on Monday is still under way."""
    night = {"team": "desk", "person": "Cy", "shift": "part", "start": "2026-03-09 23:00", "breaks": ()}
    pq.plan(two_days(start="2026-03-10 00:00", arrivals=OPEN, schedule=[*ROWS, night])).save(
        tmp_path / "day.xlsx"
    )
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    assert book.sheetnames == ["Summary", "Days", "Periods", "Shifts", "Roster", "People"]
    header, *rows = book["People"].values
    assert header == ("team", "person", "Mon 9 Mar", "Tue 10 Mar", "paid hours")
    assert {("desk", "Cy", "23:00-01:00 part", "off", 2), ("desk", "=Ben", None, "09:00-13:00 full", 3)} < {
        *rows
    }
    assert "head count: 4 in the roster; 9 on other shifts on the busiest day, and 18" in str(rostered)


MODEL = """model = "forecast"
start = "09:00"
period = "1 h"
arrivals = [200, 450, 400, 300]
service_time = "4 min"
shrinkage = "30%"
targets = {service_level = "80%", within = "20 s"}
"""


@pytest.fixture
def fed_back(cli, saved):
    """The servers and the warnings of a plan whose own CSV comes back with changes to its second row."""

    def run(changes, *arguments):
        model = saved(MODEL, "day.toml")
        rows = list(csv.DictReader(io.StringIO(cli("plan", model, "--format", "csv").out)))
        before = {key: int(rows[1][key]) for key in ("servers", "scheduled")}
        rows[1] |= {key: str(before[key] + change) for key, change in changes.items()}
        path = saved(
            "\n".join(",".join(row) for row in [rows[0], *(row.values() for row in rows)]), "plan.csv"
        )
        code, out, err = cli("plan", model, "--format", "json", *(each.format(path) for each in arguments))
        return before, None if code else json.loads(out)["periods"][1]["servers"], err

    return run


@pytest.mark.parametrize("key", ["servers", "schedule"])
@pytest.mark.parametrize("change", [-6, 5])
def test_a_csv_with_scheduled_edited_uses_the_edit(fed_back, key, change):
    before, servers, err = fed_back({"scheduled": change}, f"--set={key}={{}}")
    assert (servers, err) == ((before["scheduled"] + change) * 7 // 10, "")


@pytest.mark.parametrize("change", [-3, 3])
def test_a_csv_with_servers_edited_uses_that_edit(fed_back, change):
    before, servers, err = fed_back({"servers": change}, "--set=servers={}")
    assert (servers, err) == (before["servers"] + change, "")


def test_an_edit_that_cannot_be_placed_is_warned_of(fed_back):
    before, servers, err = fed_back({"scheduled": -6}, "--set=servers={}", "--set=volume=1.1")
    assert servers == before["servers"]
    assert "disagrees with the column scheduled" in err


def test_a_schedule_with_only_its_servers_edited_is_refused(fed_back):
    _, servers, err = fed_back({"servers": -3}, "--set=schedule={}")
    assert servers is None
    assert "servers is edited in" in err


@pytest.mark.parametrize("key", ["servers", "schedule"])
def test_another_shrinkage_is_no_edit(fed_back, key):
    before, servers, err = fed_back({}, f"--set={key}={{}}", "--set=shrinkage=0")
    assert (servers, err) == (before["servers" if key == "servers" else "scheduled"], "")


def test_a_sweep_has_the_totals_of_each_plan(cli, saved, tmp_path):
    model = saved(MODEL + "[[shifts]]\nlength = 2", "day.toml")
    book = tmp_path / "day.xlsx"
    assert cli("plan", model, "--output", book).code == 0
    arguments = ["sweep", model, "volume", "100%", "120%", "--set", f"schedule={book}"]
    same, busy = json.loads(cli(*arguments, "--format", "json").out)
    plan = pq.plan(pq.load(model))
    expected = pq.plan(replace(plan.forecast, schedule=plan, volume=1.2))
    assert (same["volume"], same["cost"], same["meets_targets"]) == ("100%", plan.cost, True)
    assert (busy["cost"], busy["service_level"]) == (plan.cost, expected.overall["service_level"])
    assert busy["short_hours"] > same["short_hours"]
    assert busy["head_count"] == sum(row["people"] for row in plan.shifts)
    text = cli(*arguments, "--output", tmp_path / "sweep.xlsx", "--plot", tmp_path / "sweep.png").out
    assert text.splitlines()[2].endswith(f"MISSED in {(~expected.meets_targets).sum()} periods")


def test_a_sweep_goes_on_past_a_value_that_is_out_of_reach(cli, saved, tmp_path):
    model = saved(MODEL + "[[shifts]]\nlength = 2", "day.toml")
    code, out, err = cli("sweep", model, "shifts.0.max_people", 3, 200, "--output", tmp_path / "sweep.html")
    assert (code, [line.rsplit("  ", 1)[1] for line in out.splitlines()[1:]]) == (0, ["out of reach", "met"])
    assert "max_people=3" in err


def test_a_sweeps_warning_names_its_value(cli, saved):
    err = cli("sweep", saved(MODEL, "day.toml"), "max_servers", 100, 30).err
    assert err.startswith("pyqueue: warning: with max_servers=30: max_servers, 30, is too few")
