"""The `shifts` keyword: its spellings, and its errors."""

import dataclasses
import datetime as dt
import re

import pytest

import pyqueue as pq


def day(shifts, **keywords):
    return pq.Forecast(
        arrivals=[9] * 16, period="30 min", start="08:00", service_time="5 min", shifts=shifts, **keywords
    )


def test_spellings_of_one_shift_are_equal_and_survive_a_copy():
    plain = day(
        [
            {
                "name": "shift 1",
                "length": 4,
                "starts": ["08:00", "13:30"],
                "breaks": [{"length": 0.5, "after": [2]}],
            }
        ]
    )
    typed = day(
        [
            {
                "length": "240 min",
                "starts": [dt.time(8), "1:30 pm", "8am"],
                "breaks": [{"length": dt.timedelta(minutes=30), "after": "2 h"}],
            }
        ]
    )
    assert typed == plain == dataclasses.replace(typed)
    assert typed.shifts[0]["starts"] == ("08:00", "13:30")
    assert typed != day([{"length": 4}])


@pytest.mark.parametrize(
    ("shifts", "message"),
    [
        ({"length": 4}, "shifts: must be a list of tables, each under [[shifts]]"),
        (["4 h"], "shifts[0]: must be a table"),
        ([{"name": "a"}], "shifts[0].length: is missing"),
        ([{"length": 4, "start": "08:00"}], "shifts[0].start: is an unknown key; did you mean starts?"),
        (
            [{"length": 4}, {"length": "7 h 45 min"}],
            "shifts[1].length: '7 h 45 min' is 15.5 periods of 30 min",
        ),
        ([{"length": "8:30"}], "is 0.283333 periods of 30 min"),
        ([{"length": 0}], "shifts[0].length: must be above 0"),
        ([{"length": 4, "starts": ["08:00", "08:15"]}], "starts[1]: no period starts at 08:15"),
        ([{"length": 4, "starts": [8]}], "starts[0]: must be a clock time"),
        ([{"length": 4, "starts": []}], "starts: the list is empty"),
        ([{"length": 4, "breaks": {"length": 1, "after": 2}}], "breaks: must be a list of tables"),
        ([{"length": 4, "breaks": [{"length": 1}]}], "breaks[0].after: is missing"),
        ([{"length": 4, "breaks": [{"length": "15 min", "after": 2}]}], "breaks[0].length: '15 min' is 0.5"),
        ([{"length": 4, "breaks": [{"length": 1, "after": [2, 2.25]}]}], "after[1]: 2.25 is 4.5 periods"),
        ([{"length": 4, "breaks": [{"length": 1, "after": [3.5]}]}], "after 3.5 ends later than the shift"),
        ([{"length": 4, "cost": -1}], "shifts[0].cost: cannot be negative"),
        ([{"length": 4, "max_people": 2.5}], "max_people: must be a whole number"),
        ([{"length": 4, "name": "a\nb"}], "name: must be one line of text"),
        (
            [{"length": 4, "name": "a"}, {"length": 2, "name": "a"}],
            "shifts[1].name: 'a' is the name of shifts[0]",
        ),
    ],
)
def test_a_bad_shift_is_named(shifts, message):
    with pytest.raises(pq.InputError, match=re.escape(message)):
        day(shifts)
