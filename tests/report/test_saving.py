"""`--output` and `save`: each format holds the answer's own figures."""

import base64
import dataclasses
import datetime as dt
import json
import math
import re
import shutil
import sys
import zipfile
from xml.etree import ElementTree

import openpyxl
import pytest
from samples import FIXTURES

import pyqueue as pq
from pyqueue._report import formats, workbook
from pyqueue._report.document import Answer, Cell, Column, Document, Section, Table

# matplotlib's own dependencies warn of each other's deprecations.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
KEPT = FIXTURES / "format-1"
COMMANDS = {
    "solve": ["solve", KEPT / "rules/shop.toml"],
    "crews": ["crews", KEPT / "call-centre.toml"],
    "sweep": ["sweep", KEPT / "rules/shop.toml", "rule.add_at", 4, 7],
    "plan": ["plan", KEPT / "reports/morning.toml"],
    "simulate": ["simulate", KEPT / "reports/morning.toml"],
}
NASTY = ['=HYPERLINK("x")', "+1", "007", "#N/A", "08:30", "<script>alert(1)</script>", "Zoë & 夜"]


def rows(sheet):
    head, *body = sheet.values
    return [dict(zip(head, row, strict=True)) for row in body]


def document(*columns):
    table = Table("Data", columns)
    parts = [Section(NASTY[0], [(each, each) for each in NASTY], NASTY), table]
    answer = Answer(NASTY[5], [(each, Cell(each)) for each in NASTY])
    return Document(NASTY[5], answer, parts, [], lambda: [table], dict, lambda: [{"name": NASTY[-1]}])


@pytest.mark.parametrize("command", ["solve", "crews", "sweep", "plan"])
def test_data_and_text_are_saved_as_they_are_printed(cli, tmp_path, command):
    report = cli(*COMMANDS[command]).out
    for form, name in ("text", "a.txt"), ("json", "a.JSON"), ("csv", "a.csv"):
        assert cli(*COMMANDS[command], "--output", tmp_path / name) == (0, report, "")
        assert (tmp_path / name).read_text("utf-8") == cli(*COMMANDS[command], "--format", form).out


@pytest.mark.parametrize("command", COMMANDS)
def test_a_page_stands_alone_and_opens_with_the_answer(cli, tmp_path, command):
    code, out, _ = cli(*COMMANDS[command], "--output", tmp_path / "a.html")
    page = ElementTree.fromstring((tmp_path / "a.html").read_text("utf-8"))
    assert (code, [part.tag for part in page.find("body")][:3]) == (0, ["h1", "p", "dl"])
    assert not [part for part in page.iter() if part.tag in ("script", "link") or "href" in part.attrib]
    assert "url(" not in page.find("head/style").text
    pictures = [image.get("src").removeprefix("data:image/png;base64,") for image in page.iter("img")]
    assert all(base64.b64decode(picture).startswith(b"\x89PNG") for picture in pictures)
    assert pictures or command == "simulate"
    assert set(re.findall(r"\d[\d,.]*\d", out)) <= set(re.findall(r"\d[\d,.]*\d", " ".join(page.itertext())))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_workbook_has_a_summary_and_sheets_of_numbers(cli, tmp_path, command):
    assert cli(*COMMANDS[command], "--format", "csv", "--output", tmp_path / "a.xlsx").code == 0
    summary, *sheets = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert (summary.title, bool(sheets)) == ("Summary", True)
    for sheet in summary, *sheets:
        assert any(isinstance(value, int | float) for row in sheet.values for value in row)
    for sheet in sheets:
        assert sheet.freeze_panes == "A2"
        assert all(isinstance(header, str) and header for header in next(sheet.values))


def test_a_plans_workbook_has_its_figures_with_their_units(tmp_path):
    plan = pq.plan(pq.load(KEPT / "reports/morning.toml"))
    plan.save(tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["Summary", "Days", "Periods", "Shifts"]
    periods = rows(book["Periods"])
    assert [row["start"] for row in periods] == [dt.datetime(2026, 3, 2, hour) for hour in range(8, 12)]
    assert [row["mean wait (s)"] for row in periods] == pytest.approx(3600 * plan.mean_wait, rel=1e-14)
    assert [row["share who start within 20 s"] for row in periods] == pytest.approx(
        plan.service_level, rel=1e-14
    )
    assert book["Periods"].cell(2, list(periods[0]).index("share who wait") + 1).number_format == "0.0%"
    assert {row[0]: row[1] for row in reversed(list(book["Summary"].values))}["cost"] == plan.cost
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        assert "'Periods'!" in archive.read("xl/charts/chart1.xml").decode()


def test_a_kept_workbook_has_the_crews_of_its_forecast():
    kept, forecast = (
        rows(openpyxl.load_workbook(KEPT / "reports/morning.xlsx")["Periods"]),
        KEPT / "reports/morning.toml",
    )
    given = dataclasses.replace(pq.load(forecast), shifts=None, servers=[row["servers"] for row in kept])
    assert [row["mean wait (s)"] for row in kept] == pytest.approx(3600 * pq.plan(given).mean_wait, rel=1e-6)


def test_a_rules_workbook_compares_the_two(tmp_path):
    best = pq.solve(pq.load(KEPT / "rules/shop.toml"))
    best.save(tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    found = {row["figure"].strip(): (row["your rule"], row["the best"]) for row in rows(book["Comparison"])}
    assert found["cost per day"] == pytest.approx((best.current.cost, best.cost))
    waits = [24 * each.steady_state.mean_wait for each in (best.current, best)]
    assert found["mean wait (h)"] == pytest.approx(waits)
    assert [row["crew wanted"] for row in rows(book["Policy"])] == best.policy.ravel().tolist()


def test_text_stays_text(tmp_path):
    report = document(Column("=1+1", [*NASTY, "bell\a"]), Column("name", [*NASTY, ""], "name"))
    for name in "a.xlsx", "a.html", "a.csv":
        formats.save(report, tmp_path / name)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert [cell.value for cell in book["Data"]["A"]] == ["=1+1", *NASTY, "bell"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row if cell.value} == {"s"}
    assert "<script" not in (tmp_path / "a.html").read_text("utf-8")
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_times_dates_and_missing_numbers(tmp_path):
    moments = ["08:30", "2026-03-02", "2026-03-02 08:30:15", "Mon 08:30", "2026-03-02 08:30+01:00"]
    waits = [0.5, math.nan, None, math.inf, 0.25]
    formats.save(
        document(Column("at", moments, "moment"), Column("wait", waits, "duration", "hour")),
        tmp_path / "a.xlsx",
    )
    assert list(openpyxl.load_workbook(tmp_path / "a.xlsx")["Data"].values) == [
        ("at", "wait (min)"),
        (dt.time(8, 30), 30),
        (dt.datetime(2026, 3, 2), None),
        (dt.datetime(2026, 3, 2, 8, 30, 15), None),
        ("Mon 08:30", "endless"),
        ("2026-03-02 08:30+01:00", 15),
    ]


def test_a_sheet_that_is_cut_short_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    formats.save(document(Column("n", range(5), "count")), tmp_path / "a.xlsx")
    summary, data = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert data.max_row == 4
    assert "only the first 3 of 5 rows" in str(list(summary.values))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.xls", "must end in .xlsx, .html, .csv, .json or .txt"),
        ("no/a.txt", "no such folder"),
        ("folder.csv", "cannot be written"),
    ],
)
def test_a_bad_name_is_refused_before_the_model_is_read(cli, tmp_path, name, message):
    (tmp_path / "folder.csv").mkdir()
    code, out, err = cli("solve", tmp_path / "missing.toml", "--output", tmp_path / name)
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("file", ["table.toml", "table.csv"])
def test_an_input_is_never_saved_over(cli, tmp_path, file):
    for name in "table.toml", "table.csv":
        shutil.copy(KEPT / "forecasts" / name, tmp_path)
    code, _, err = cli("plan", tmp_path / file, "--output", tmp_path / "table.csv")
    assert (code, "is an input of this command" in err) == (2, True)
    assert (tmp_path / "table.csv").read_bytes() == (KEPT / "forecasts/table.csv").read_bytes()


def test_missing_extras_are_named(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    code, _, err = cli(*COMMANDS["crews"], "--output", tmp_path / "a.html")
    assert (code, "pip install matplotlib" in err) == (0, True)
    assert "smallest that meets the targets" in (tmp_path / "a.html").read_text("utf-8")
    code, _, err = cli(*COMMANDS["crews"], "--output", tmp_path / "a.xlsx")
    assert (code, "pip install openpyxl" in err) == (2, True)


def test_a_simulation_saves_its_estimates(tmp_path):
    run = pq.simulate(pq.plan(pq.load(KEPT / "reports/morning.toml")))
    run.save(tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text("utf-8"))["mean_wait"]["mean"] == run.mean_wait.mean
