"""Which rows and columns are read, and what their numbers mean."""

import re
import tomllib

import pytest
from samples import ROOT

import pyqueue as pq

TABLES = ROOT / "fixtures/tables"
AVAYA = {"arrivals": ["ACD Calls", "Aban Calls"], "service_time": ["Avg ACD Time", "Avg ACW Time"]}


def seconds(forecast):
    return (3600 * forecast._service_times).round(9).tolist()


@pytest.mark.parametrize(
    ("name", "keywords", "start", "minutes", "arrivals", "service"),
    [
        ("connect.csv", {}, "08:45+00:00", 15, [0, 40, 55], [300, 300, 280.5]),
        ("genesys.csv", {"period": "15 min"}, "09:00+00:00", 15, [40], [300]),
        ("intervals.csv", {}, "09:00", 15, [40, 0], [300, 300]),
        ("sheet.csv", {"date_format": "%m/%d/%y"}, "09:00", 15, [40], [300]),
        ("avaya.csv", {"columns": AVAYA, "date_format": "%m/%d/%Y %H:%M"}, "09:00", 30, [80], [300]),
        (
            "calabrio.csv",
            {"columns": {"start": 2, "arrivals": 4, "service_time": [5, 6]}},
            "09:00",
            15,
            [40, 55],
            [300, 280.5],
        ),
    ],
)
def test_the_call_systems_exports(name, keywords, start, minutes, arrivals, service):
    forecast = pq.Forecast(table=TABLES / name, **keywords)
    assert (forecast.start, forecast.period) == (f"2026-03-02 {start}", minutes / 60)
    assert (forecast.arrivals.tolist(), seconds(forecast)) == (arrivals, service)
    assert name in forecast._reading[0]


@pytest.mark.parametrize(
    ("name", "keywords", "arrivals"),
    [("avaya.csv", {"date_format": "%m/%d/%Y"}, [80]), ("calabrio.csv", {}, [40, 55])],
)
def test_the_suggested_line_reads_the_table(name, keywords, arrivals):
    with pytest.raises(pq.InputError, match="cannot tell which columns") as error:
        pq.Forecast(table=TABLES / name, **keywords)
    line = tomllib.loads(re.search(r"columns = .*", str(error.value))[0])
    forecast = pq.Forecast(table=TABLES / name, **keywords, **line)
    assert (forecast.arrivals.tolist(), seconds(forecast)[0]) == (arrivals, 300)


@pytest.mark.parametrize(
    "text",
    [
        "time,calls\n09:00,40\n09:30,1250.5\n",
        "time,calls\n09:30,1250.5\n09:00,40\n",
        "\ufefftime,calls\r\n09:00,40\r\n09:30,1250.5\r\n\r\n,\r\n",
        "time\tcalls\r\n09:00\t40\r\n09:30\t1250.5\r\n".encode("utf-16"),
        "Prévision\ntime;calls\n09:00;40\n09:30;1250,5\n".encode("cp1252"),
        "sep=;\ntime;calls\n09:00;40\n09:30;1.250,50\n",
        "time;calls\n09:00;40\n09:30;1\u202f250,5\n",
        'time,calls\n09:00,40\n09:30,"1,250.5"\n',
        "time | calls\n09:00 | 40\n09:30 | 1'250.5\n",
        "Monday's calls,\nDate:,2026-03-02\n,\ntime,calls\n09:00,40\n09:30,1250.5\n",
        "Weekly report, Help desk, March\n\ntime,calls\n09:00,40\n09:30,1250.5\n",
        "time,calls\n09:00,40\n09:30,1250.5\nTotal,1290.5\n",
        "time,calls\nTotals,1290.5\n09:00,40\n09:30,1250.5\n",
        "time,calls\n09:00,40\n09:30,1250.5\n,1290.5\n",
        "time,calls\n09:00,40\n09:30,1250.5\n\nGenerated on Monday, by the help desk, in haste\n",
        "time,calls\n09:00,40\ntime,calls\n09:30,1250.5\n",
        "queue,time,calls\nTotal Care,09:00,40\nTotal Care,09:30,1250.5\nTotal,,1290.5\n",
        ",time,calls,\n,09:00,40,\n,09:30,1250.5,\n",
        "Period,Start,Calls Offered,Calls Answered,ASA\n1,09:00,40,39,0:18\n2,09:30,1250.5,900,0:45\n",
        "Uhrzeit,Volume\n09:00,40\n09:30,1250.5\n",
    ],
)
def test_ordinary_layouts(read, text):
    forecast = read(text)
    assert (forecast.arrivals.tolist(), forecast.start, forecast.period) == ([40, 1250.5], "09:00", 0.5)


@pytest.mark.parametrize(
    ("text", "second"),
    [
        ('time,calls\n9:00,40\n9:30,"1,250"\n', 1250),
        ("time,calls\n9:00,40\n9:30,1.250\n", 1.25),
        ("time;calls\n9:00;40\n9:30;1,250\n", 1.25),
        ("time;calls\n9:00;40,5\n9:30;1.250\n", 1250),
        ("time;calls;share\n9:00;40;2,5%\n9:30;1.250;3%\n", 1250),
        ("time;calls\n9:00;40.5\n9:30;1.250\n", 1.25),
        ('time,calls\n9:00,"40,5"\n9:30,"1,250"\n', 1.25),
    ],
)
def test_other_cells_settle_a_separator(read, text, second):
    assert read(text).arrivals[1] == second


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("AHT", "250", 250),
        ("AHT (min)", "4.5", 270),
        ("avgHandleTimeMs", "250000", 250),
        ("Handle time in hours", "0.5", 1800),
        ("AHT", "4:10", 250),
        ("AHT (mm:ss)", "4:10", 250),
        ("AHT (hh:mm:ss)", "00:04:10", 250),
        ("AHT", "4m 10s", 250),
        ("AHT", "0 days 00:04:10", 250),
        ("Stay (h:mm)", "4:10", 15000),
        ("Length of stay (hours)", "3", 10800),
        ("service_time", "240 s", 240),
    ],
)
def test_service_times(read, header, cell, expected):
    forecast = read(f"time,calls,{header}\n9:00,4,{cell}\n9:30,5,{cell}\n", service_time=None)
    assert seconds(forecast) == [expected] * 2


def test_a_unit_can_be_given_with_the_column(read):
    text, columns = "time,calls,stay\n9:00,4,3\n9:30,5,2\n", {"service_time": "stay in hours"}
    assert read(text, service_time=None, columns=columns).service_time.tolist() == [3, 2]


def test_a_period_with_no_one_served_keeps_the_service_time_before_it(read):
    text = "time,offered,handled,aht\n9:00,0,0,\n9:30,5,5,200\n10:00,2,0,0\n10:30,0,0,-\n11:00,4,4,100\n"
    assert seconds(read(text, service_time=None)) == [200, 200, 200, 200, 100]


@pytest.mark.parametrize("cell", ["4.2", "04:10:00"])
def test_an_unlikely_handle_time_is_flagged(read, cell):
    with pytest.warns(pq.QueueWarning, match="'AHT' is read as about"):
        read(f"time,calls,AHT\n9:00,4,{cell}\n9:30,5,{cell}\n", service_time=None)


def test_the_keyword_replaces_a_column_and_the_reading_says_so(read):
    forecast = read("time,calls,aht\n9:00,4,junk\n9:30,5,200\n")
    assert seconds(forecast) == [180, 180]
    assert "column 'aht' is not read" in forecast._reading[-1]


def test_servers_are_read_only_if_named(read):
    text = "time,calls,servers\n9:30,5,3\n9:00,4,2\n"
    assert read(text).servers is None
    assert read(text, columns={"servers": "Servers"}).servers.tolist() == [2, 3]


def test_a_table_without_starts(read):
    forecast = read("calls\n4\n5\nTotal 9\n", period="1 h", start="08:00")
    assert (forecast.arrivals.tolist(), forecast._timeline.labels()) == ([4, 5], ["08:00", "09:00"])


QUEUES = "Media Type,time,calls,site\nVoice,9:00,4,1\nChat,9:00,7,1\nVoice,9:30,5,1\nChat,9:30,8,1\n"


def test_pooled_queues_may_lack_rows_and_cross_a_change_of_the_clocks(read):
    rows = [("A", 0, 1), ("A", 1, 2), ("A", 1, 3), ("A", 2, 4), ("B", 1, 10), ("B", 1, 20), ("C", 2, 99)]
    text = "queue,start,calls\n" + "".join(f"{name},2026-11-01 0{hour}:00,{n}\n" for name, hour, n in rows)
    assert read(text, where={"queue": ["A", "B"]}).arrivals.tolist() == [1, 12, 23, 4]
    with pytest.raises(pq.InputError, match="repeats row"):
        read(text + "A,2026-11-01 00:00,1\n", where={"queue": ["A", "B"]})


@pytest.mark.parametrize(
    ("header", "first"),
    [("Calls/hr", 30), ("calls per hour", 30), ("CallsPerMin", 1800), ("Volume (per 15 min)", 120)],
)
def test_a_rate_is_converted(read, header, first):
    assert read(f"time,{header}\n9:00,60\n9:30,8\n").arrivals[0] == first


def test_a_rate_per_day_may_be_a_mean_over_days(read):
    with pytest.warns(pq.QueueWarning, match="not as a rate"):
        assert read("time,calls per day\n9:00,60\n9:30,8\n").arrivals[0] == 60


def test_words_inside_joined_headers(read):
    text = "time,ACDCallsOffered,TargetAHT,InboundAHT\n9:00,4,300,200\n9:30,5,300,210\n"
    assert seconds(read(text, service_time=None)) == [200, 210]


@pytest.mark.parametrize("where", [{"media_type": "chat"}, {"Media Type": "Chat", "site": 1.0}, {1: "Chat"}])
def test_where(read, where):
    assert read(QUEUES, where=where).arrivals.tolist() == [7, 8]


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        (QUEUES, {}, 'several queues; choose one with where = {"Media Type" = "Voice"}'),
        (QUEUES, {"where": {"site": 2}}, "no row of"),
        (QUEUES, {"where": {"desk": 2}}, "has no column 'desk'; its columns are 1 'Media Type', 2 'time'"),
        ("queue,time,calls\nA,9:00,4\nB,9:30,5\n", {}, "several queues"),
        ("desk,time,calls\nA,9:00,4\nB,9:00,5\n", {}, 'where = {"desk" = "A"}'),
        ("time,calls\n9:00,4\n9:30,x\n", {}, "row 3, column 'calls': 'x' is not a number"),
        ("Title\n\ntime,calls\n9:00,4\n9:30,\n", {}, "row 5, column 'calls': is blank"),
        ("time,calls\n9:00,4\n9:30\n", {}, "row 3, column 'calls': is blank"),
        ("time,calls\n9:00,4\n9:30,-5\n", {}, "row 3, column 'calls': '-5' is negative"),
        ("time,calls\n9:00,4\n9:30,1e999\n", {}, "too large"),
        ("time,calls\n9:00,4\n9:30,5\n,7\n", {}, "row 4, column 'time': is blank"),
        ("time,calls\n9:00,4\n9:30,1,250\n", {}, "row 3: has 3 cells"),
        ("time;calls\n9:00;40\n9:30;1.250\n", {}, "1.250 could be 1.25 or 1250"),
        ("time\tcalls\n9:00\t40\n9:30\t1,250\n", {}, "1,250 could be 1250 or 1.25"),
        ('time,calls,note\n9:00,4,"a\n9:30,5,b\n', {}, "quotation mark"),
        ("time,calls,volume\n9:00,4,4\n9:30,5,5\n", {}, "cannot tell which columns hold arrivals"),
        ("time,calls answered\n9:00,4\n9:30,5\n", {}, 'columns = {arrivals = "calls answered"}'),
        ("time,calls,calls\n9:00,4,4\n9:30,5,5\n", {"columns": {"arrivals": "calls"}}, "give its number"),
        ("calls\n4\n\n5\n", {"period": 1}, "row 3: has no arrivals"),
        ("calls\n4\n5\n", {}, "period: is missing"),
        ("time,calls\n", {}, "no rows of data"),
        ("time,calls\n9:00,4\n9:30,5\n", {"columns": {"arivals": 2}}, "did you mean arrivals?"),
        ("time,calls\n9:00,4\n9:30,5\n", {"start": "10:00"}, "start: is given beside"),
        ("time,calls\n9:00,4\n9:30,5\n", {"arrivals": [1, 2]}, "arrivals: is given beside table"),
        ("time,calls\n9:00,4\n9:30,5\n", {"service_time": None}, "service_time: is missing"),
        ("time,calls,stay\n9:00,4,3\n9:30,5,3\n", {"service_time": None}, "column 'stay': 3 has no unit"),
        ("time,calls,aht\n9:00,4,200\n9:30,5,\n", {"service_time": None}, "row 3, column 'aht': is blank"),
        ("time,calls,total handle time\n9:00,4,800\n9:30,5,900\n", {"service_time": None}, "is a total"),
        ("time,calls,n\n9:00,4,2\n9:30,5,2.5\n", {"columns": {"servers": "n"}}, "row 3, column 'n': 2.5"),
        ("time,duration\n9:00:07,4:00\n9:03:51,2:00\n", {}, "pyqueue fit"),
    ],
)
def test_refusals(read, text, keywords, message):
    with pytest.raises(pq.InputError, match=re.escape(message)):
        read(text, **keywords)
