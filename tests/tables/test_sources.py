"""Workbooks and DataFrames, whose cells have types."""

import datetime as dt
import re
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest

import pyqueue as pq

DAY, AHT = dt.date(2026, 3, 2), dt.time(0, 4, 10)
HEADER = ["Date", "Time", "Calls", "AHT"]
ROWS = [[DAY, dt.time(9), 1.234, AHT], [DAY, dt.time(9, 30), "40,5", dt.timedelta(seconds=250)]]


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "week.xlsx")
        return tmp_path / "week.xlsx"

    return save


def test_a_workbook_with_its_own_times(workbook):
    path = workbook(
        notes=[["Made on", DAY]], calls=[["Monday"], [], HEADER, *ROWS, ["Total", None, "=SUM(C4:C5)"]]
    )
    forecast = pq.Forecast(table=path, time_unit="second")
    assert forecast._timeline.labels() == ["2026-03-02 09:00", "2026-03-02 09:30"]
    assert (forecast.arrivals.tolist(), forecast.service_time.tolist()) == ([1.234, 40.5], [250, 250])
    assert "sheet 'calls'" in forecast._reading[0]


@pytest.mark.parametrize(
    ("cell", "is_refused"),
    [("<f>C2</f><v/>", True), ("<f>C2</f><v>0</v>", True), ("<f>C2</f><v>7</v>", False)],
    ids=["no value", "a stand-in of 0", "a saved value"],
)
def test_formulas(workbook, tmp_path, cell, is_refused):
    source = workbook(calls=[[*HEADER, "Remark"], [*ROWS[0], None], [*ROWS[1][:2], "=C2", AHT]])
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(path := tmp_path / "saved.xlsx", "w") as new:
        for part in old.namelist():
            new.writestr(part, re.sub(rb"<f>C2</f><v ?/?>(</v>)?", cell.encode(), old.read(part)))
    if is_refused:
        with pytest.raises(pq.InputError, match="row 3, column 'Calls': the formulas have no saved values"):
            pq.Forecast(table=path)
    else:
        assert pq.Forecast(table=path).arrivals[1] == 7


def test_the_commands_take_a_workbook(cli, workbook):
    path = workbook(calls=[HEADER, *ROWS])
    assert cli("plan", path, "--set", "servers=9", "--format", "csv").out.count("2026-03-02 09:") == 2
    assert "pyqueue plan" in cli("solve", path).err


def test_midnight_in_a_column_of_dates_and_times(workbook):
    rows = [[dt.datetime(2026, 3, 2, 23) + dt.timedelta(hours=i), i] for i in range(3)]
    forecast = pq.Forecast(table=workbook(calls=[["Start", "Calls"], *rows]), service_time=0.1)
    assert forecast._timeline.labels() == ["2026-03-02 23:00", "2026-03-03 00:00", "2026-03-03 01:00"]


def test_date_format_does_not_spoil_real_dates(workbook):
    forecast = pq.Forecast(table=workbook(calls=[HEADER, *ROWS]), date_format="%d/%m/%Y %H:%M")
    assert forecast.start == "2026-03-02 09:00"


def test_several_sheets(workbook):
    path = workbook(Mon=[HEADER, *ROWS], Tue=[HEADER, ROWS[0], [DAY, dt.time(10), 7, AHT]])
    with pytest.warns(pq.QueueWarning, match="only its sheet 'Mon'"):
        assert pq.Forecast(table=path).arrivals[1] == 40.5
    assert pq.Forecast(table=path, where={"sheet": "tue"}).arrivals[1] == 7
    with pytest.raises(pq.InputError, match="has no sheet 'Wed'"):
        pq.Forecast(table=path, where={"sheet": "Wed"})


@pytest.mark.parametrize(("name", "message"), [("a.xlsx", "not a workbook"), ("a.xls", "save it as .xlsx")])
def test_a_workbook_that_cannot_be_read(read, name, message):
    with pytest.raises(pq.InputError, match=message):
        read("time,calls\n", name)


def test_only_workbooks_and_month_names_need_the_extra(workbook, read, monkeypatch):
    path = workbook(calls=[HEADER, *ROWS])
    for module in "openpyxl", "dateutil.parser":
        monkeypatch.setitem(sys.modules, module, None)
    assert read("start,calls\n16/03/2026 9:00,4\n16/03/2026 9:30,5\n").period == 0.5
    with pytest.raises(pq.InputError, match=r"\.\[plan\]"):
        pq.Forecast(table=path)


def test_a_dataframe_indexed_by_time():
    index = pd.date_range("2026-10-25 01:00", periods=4, freq="h", tz="Europe/Berlin")
    frame = pd.DataFrame({"calls": [1.234, 2, 0, 4], "aht": pd.to_timedelta([60, 90, None, 120], "s")}, index)
    forecast = pq.Forecast(table=frame.iloc[::-1], time_unit="second")
    assert (forecast.arrivals.tolist(), forecast.service_time.tolist()) == (
        [1.234, 2, 0, 4],
        [60, 90, 90, 120],
    )
    assert forecast._timeline.labels()[1:3] == ["2026-10-25 02:00+02:00", "2026-10-25 02:00+01:00"]


def test_a_dataframe_without_a_header():
    frame = pd.DataFrame([["9:00", 4], ["9:30", 5]])
    assert pq.Forecast(table=frame, columns={"arrivals": 2}, service_time=0.1).arrivals.tolist() == [4, 5]


def test_a_dataframes_bad_cell():
    frame = pd.DataFrame({"time": ["9:00", "9:30"], "calls": [4, None]})
    with pytest.raises(pq.InputError, match="the DataFrame, row 2, column 'calls': is blank"):
        pq.Forecast(table=frame, service_time=0.1)
