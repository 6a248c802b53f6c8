"""When each period starts: dates, clock times, gaps, time zones and changes of the clocks."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import pyqueue as pq


def table(header, *starts):
    return f"{header},calls\n" + "".join(f"{start},{i + 1}\n" for i, start in enumerate(starts))


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("start", "2026-03-16 13:00", "2026-03-16 13:30"),
        ("start", "2026-03-16T13:00:00.0000000", "2026-03-16T13:29:59.9990000"),
        ("start", "20260316T1300", "20260316T1330"),
        ("start", "16/03/2026 13:00", "16/03/2026 13:30"),
        ("start", "3/16/26 1:00 PM", "3/16/26 1:30 pm"),
        ("start", "16.03.2026 13.00", "16.03.2026 13.30"),
        ("start", '"Monday, March 16th, 2026 1 pm"', '"Monday, March 16th, 2026 1:30 pm"'),
        ("start", "16-Mar-26 13:00 CST", "16-Mar-26 13:30 CST"),
        ("start", "46097.5416666667", "46097.5625"),
        ("date,time", "2026/3/16,13h00", "2026/3/16,13h30"),
        ("time,date", "13:00,20260316", "13:30,20260316"),
        ("date,time", "2026-03-16 00:00:00,1899-12-30 13:00:00", "2026-03-16 00:00:00,1899-12-30 13:30:00"),
        ("date,time", "46097,0.541666667", "46097,0.5625"),
        ("date,time", "2026-03-16,1300", "2026-03-16,1330"),
        ("date,time", "2026-03-16,13:00", ",13:30"),
        ("date,hour", "2026-03-16,13.0", "2026-03-16,13.5"),
        ("date,hour,minute", "2026-03-16,13,0", "2026-03-16,13,30"),
        ("date,interval", "2026-03-16,13:00-13:30", "2026-03-16,13:30-14:00"),
        ("date,interval", "2026-03-16,13:00 - 13:29", "2026-03-16,13:30 - 13:59"),
        ("date,interval", "2026-03-16,1:00-1:30PM", "2026-03-16,1:30-2:00PM"),
        ("date,start,stop", "2026-03-16,1:00,1:30PM", "2026-03-16,1:30,2:00PM"),
        ("start,end", "2026-03-16 13:00,2026-03-16 13:30", "2026-03-16 13:30,2026-03-16 14:00"),
    ],
)
def test_ways_to_write_a_start(read, header, first, second):
    assert read(table(header, first, second))._timeline.labels() == ["2026-03-16 13:00", "2026-03-16 13:30"]


@pytest.mark.parametrize(
    ("header", "starts", "labels"),
    [
        ("time", ["23:00", "23:30", "00:00"], ["23:00", "23:30", "00:00"]),
        ("hour", [0, 1, 2], ["00:00", "01:00", "02:00"]),
        ("hour", [23, 24, 25], ["23:00", "00:00", "01:00"]),
        ("from,to", ["11:30,12:00PM", "12:00,12:30PM", "12:30,1:00PM"], ["11:30", "12:00", "12:30"]),
        ("from,to", ["12:00,12:30AM", "12:30,1:00AM", "1:00,1:30AM"], ["00:00", "00:30", "01:00"]),
        ("time", ["03:00-04:00", "04:00-05:00"], ["03:00", "04:00"]),
        ("time", ["2026-03-02 03:00-05:00", "2026-03-02 04:00-05:00"], None),
        (
            "day,time",
            ["Sunday,23:00", "Monday,00:00", "Monday,01:00"],
            ["Sun 23:00", "Mon 00:00", "Mon 01:00"],
        ),
        ("time", ["day 1 09:00", "day 1 10:00", "day 2 09:00"], None),
        ("timestamp", [1773666000, 1773669600], ["2026-03-16 13:00+00:00", "2026-03-16 14:00+00:00"]),
        ("date", ["2026-03-02", "2026-03-03"], ["2026-03-02 00:00", "2026-03-03 00:00"]),
    ],
)
def test_rows_in_order(read, header, starts, labels):
    forecast = read(table(header, *starts))
    assert forecast._timeline.labels() == (labels or starts)
    assert forecast.arrivals.tolist() == list(range(1, len(starts) + 1))


def test_an_afternoon_above_a_morning_is_unsorted(read):
    assert read(table("time", "11:00", "12:00", "09:00", "10:00")).arrivals.tolist() == [3, 4, 1, 2]


def test_one_date_settles_the_others(read):
    forecast = read(table("date", "11/03/2026", "12/03/2026", "13/03/2026"))
    assert forecast.start == "2026-03-11 00:00"


@pytest.mark.parametrize(
    ("header", "start", "date_format"),
    [
        ("start", "02/03/26 09:00:00", "%d/%m/%y %H:%M"),
        ("date,time", "260302,9:00", "%y%m%d %H:%M"),
        ("start", "202603020900", "%Y%m%d%H%M"),
        ("y,m,d,h", "2026.0,3.0,2.0,9.0", "%Y %m %d %H"),
    ],
)
def test_date_format(read, header, start, date_format):
    columns = {"start": header.split(",")}
    assert (
        read(table(header, start), columns=columns, date_format=date_format, period=1).start
        == "2026-03-02 09:00"
    )


def test_gaps(read):
    starts = (
        "2026-03-02 09:00",
        "2026-03-02 10:00",
        "2026-03-02 12:00",
        "2026-03-03 08:30",
        "2026-03-03 09:30",
    )
    forecast = read(table("start", *starts))
    assert forecast._timeline.gap_after.tolist() == [False, True, True, False, False]
    assert forecast._timeline.days.tolist() == [0, 0, 0, 1, 1]
    assert "closed in 2 gaps" in forecast._reading[1]


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M%z", "%Y-%m-%d %H:%M %Z", "%Y-%m-%d %H:%M"])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    ("place", "eve"),
    [
        ("America/Chicago", "2026-03-07"),
        ("America/Chicago", "2026-10-31"),
        ("Europe/Paris", "2026-03-28"),
        ("Europe/London", "2026-10-24"),
    ],
)
def test_a_night_when_the_clocks_change(read, place, eve, minutes, form):
    first = dt.datetime.fromisoformat(f"{eve}T20:00Z")
    moments = [(first + dt.timedelta(minutes=m)).astimezone(ZoneInfo(place)) for m in range(0, 900, minutes)]
    assert moments[0].utcoffset() != moments[-1].utcoffset()
    ends = [
        (moment.astimezone(dt.UTC) + dt.timedelta(minutes=minutes)).astimezone(ZoneInfo(place))
        for moment in moments
    ]
    rows = [f"{moment:{form}},{end:{form}}" for moment, end in zip(moments, ends, strict=True)]
    forecast = read(table("start,end", *rows))
    assert forecast.arrivals.tolist() == list(range(1, len(moments) + 1))
    assert np.array_equal(forecast._timeline.slots, np.arange(len(moments)))
    assert forecast._timeline.time_of_day.tolist() == [3600 * m.hour + 60 * m.minute for m in moments]
    assert "The clocks change" in forecast._reading[1]


def test_a_missing_hour_on_another_night_is_a_gap(read):
    starts = (f"2026-03-15 0{hour}:00" for hour in (0, 1, 3, 4))
    assert read(table("start", *starts))._timeline.slots.tolist() == [0, 1, 3, 4]


@pytest.mark.parametrize(
    ("header", "starts", "keywords", "message"),
    [
        ("start", ["3/2/26 9:00", "3/2/26 9:30"], {}, 'date_format = "%m/%d/%y %H:%M" or "%d/%m/%y %H:%M"'),
        ("date", ["26-03-02", "26-03-03"], {}, "date_format"),
        (
            "date",
            ["13/03/2026", "03/14/2026"],
            {},
            "row 3, column 'date': '03/14/2026' cannot have the day first",
        ),
        ("date", ["2026-02-28", "2026-02-30"], {}, "row 3, column 'date': '2026-02-30' is not a valid date"),
        ("date", ["2 Mar", "3 Mar"], {}, "with its year"),
        ("date", ["13/03/2026", "2026-03-02"], {"date_format": "%d/%m/%Y"}, "does not fit"),
        ("date", ["2/3", "3/3"], {"date_format": "%d/%m"}, "needs the year"),
        ("date", ["2/3/26"], {"date_format": "%d/%d/%y"}, "must be a strptime format"),
        ("time", ["9:00", "9:30", "25:00"], {}, "row 4, column 'time': '25:00' has no valid clock time"),
        ("time", ["9:00", "9:30", "9:30"], {}, "row 4, column 'time': repeats row 3"),
        ("time", ["9:00", "9:30", "10:00", "10:30", "10:45"], {}, "overlaps row 5"),
        ("time", ["9:00", "9:30", "10:00", "10:45"], {}, "is not a whole number of periods after row 4"),
        ("time", ["9:00-10:00", "9:30-10:30"], {}, "overlaps row 2"),
        ("time", ["9:00-9:15", "9:15-9:30", "9:30-10:00"], {}, "row 4: lasts 30 min"),
        ("time", ["9:00-9:15", "9:15-9:30"], {"period": "30 min"}, "period: is 30 min, but"),
        ("time", ["11:00", "12:00", "1:00", "2:00"], {}, "add AM and PM"),
        ("time", ["9:00"], {}, "period: is missing"),
        ("time,interval length", ["9:00,15", "9:15,15"], {}, "15 has no unit"),
        ("time", ["2026-03-02 09:00Z", "2026-03-02 09:30"], {}, "no time zone that is known"),
        ("time", ["2026-03-02 09:00", "09:30"], {}, "does not name its day as the first row does"),
        ("time", [f"2026-11-08 0{hour}:00" for hour in (0, 1, 1, 2)], {}, "repeats row 3"),
        (
            "date,time",
            ["2026-03-02,9:00", "2026-03-03,9:00"],
            {"columns": {"start": "time"}},
            '["date", "time"]',
        ),
    ],
)
def test_refusals(read, header, starts, keywords, message):
    with pytest.raises(pq.InputError, match=re.escape(message)):
        read(table(header, *starts), **keywords)


@pytest.mark.parametrize("header", ["Interval End", "Hour Ending", "to"])
def test_the_ends_of_periods_are_not_taken_for_their_starts(saved, header):
    path = saved(table(header, "9:30", "10:00"), "ends.csv")
    for keys in {}, {"period": "30 min"}, {"columns": {"start": header}}:
        with pytest.raises(pq.InputError, match="holds the ends of the periods"):
            pq.Forecast(table=path, service_time="4 min", **keys)
    mended = pq.Forecast(
        table=path, service_time="4 min", columns={"start": []}, period="30 min", start="9:00"
    )
    assert (mended.start, mended.arrivals.tolist()) == ("09:00", [1, 2])
