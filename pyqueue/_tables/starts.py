"""Reads when each row starts, from one column or from several that are joined."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._base.frozen import Floats
from . import dates, headers, numbers
from .clock import seconds_past_midnight, utc_offsets
from .table import Table
from .timeline import DAY, clock_label

_TIME = r"\d\d?(?:[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?\s?m\b\.?)?|(?:\.\d\d)?\s*[ap]\.?m\b\.?)"
_DOTTED_OR_BASIC = r"(?<![.:/-])\d\d?\.\d\d(?:\.\d\d)?(?![\d.])|(?<=\dT)\d{4}(?:\d\d)?(?!\d)"
_ISO = r"(19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?"
_ONE_LAYOUT = re.compile(
    r"(?P<date>\d{2,4}[-/.]\d\d[-/.]\d{2,4})[T ](?P<hour>\d\d):(?P<minute>\d\d)"
    r"(:(?P<second>\d\d)(\.(?P<fraction>\d{1,9}))?)?(?P<zone>Z)?",
    re.A,
)
_PARTS = re.compile(rf"(?<!\d)({_TIME})", re.I | re.A)
_RARE_PARTS = re.compile(rf"(?<!\d)({_DOTTED_OR_BASIC})", re.A)
_RANGE = re.compile(r"(?:[-\u2013\u2014]|to|until)\s*(?:\S+[ T])??(\d\d?(?:[:.h]\d\d|(?=\s*[ap])).*)", re.I)
MIDNIGHT = re.compile(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$")
_DAY_ZERO = re.compile(r"^(1899-12-3[01]|1900-01-01|1970-01-01|0 days)[ T]")
PAST_MIDNIGHT = re.compile(r"^1900-01-\d\d(T|$)")  # as a workbook holds a time that has run on past 24:00
_USUAL_TIME_FORMAT = re.compile(r"([^HIMSpfz]*?)[ T,]*(?:%[HI]:%M(?::%S(?:\.%f)?)?(?: ?%p)? ?(?:%z|%Z|Z)?)?")
_EXCEL_EPOCH, _UNIX_EPOCH = dt.datetime(1899, 12, 30), dt.datetime(1970, 1, 1)


class Starts(NamedTuple):
    """The local clock at each row's start, in seconds since day 0 of `dates.Days` of this `kind` began.

    `offsets` are the seconds ahead of UTC. `ends` are the times of day that close ranges such as
    "09:00-09:15". Either is None if the table has none.
    """

    clock: Floats
    kind: str
    offsets: Floats | None = None
    ends: Floats | None = None
    has_am_pm: bool = False

    @property
    def may_lack_am_pm(self) -> bool:
        """Whether every hour is from 1 to 12, with nothing to say which half of the day it is in."""
        hours = self.clock % DAY // 3600
        return not self.has_am_pm and bool(((hours >= 1) & (hours <= 12)).all())

    def calendar(self, day: int) -> tuple[str | None, int | None]:
        """A day's date in ISO form and its weekday from Monday. Either is None if it is not known."""
        if self.kind == "date":
            date = dt.date.fromordinal(day)
            return date.isoformat(), date.weekday()
        return None, day % 7 if self.kind == "weekday" else None


def kind_of(text: str) -> str | None:
    """Whether a cell is a "time", a "date and time", a "date" or a "weekday". A number is none of these."""
    if not text or len(text) > 80 or re.fullmatch(r"[\d,]*\.?\d*", text):
        return None
    day, time, _ = split(_DAY_ZERO.sub("", text))
    kind = dates.kind_of(day)
    if kind is None:
        return None
    if time:
        return "time" if kind == "none" else "date and time"
    return "date" if kind == "date" else "weekday"


def read_starts(table: Table, columns: Sequence[int], date_format: str | None) -> Starts:
    """The start of each row, from the text of these columns joined by blanks."""
    usual = _USUAL_TIME_FORMAT.fullmatch(date_format or "")
    texts = _joined(table, columns, date_format, as_written=not usual)
    if date_format and not usual:
        return _by_format(table, columns, texts, date_format)
    if in_one_layout := _in_one_layout(texts, usual[1] if usual else None):
        return in_one_layout
    if not date_format and (in_iso := _in_iso_form(texts)):
        return in_iso

    def refuse(part: Sequence[str], bad: Collection[str], cause: str) -> InputError:
        are_bad = [text in bad for text in part]
        return table.bad_rows(are_bad, columns, f"{checks.show(texts[are_bad.index(True)])} {cause}")

    if "" in texts:
        raise table.bad_rows((not text for text in texts), columns, "is blank")
    day_texts, time_texts, tails = _all_split(texts)
    try:
        days = dates.read_days(Counter(day_texts), usual[1] if usual else None)
    except dates.NoDates as error:
        raise refuse(day_texts, error.texts, str(error)) from None
    except dates.BadDate as error:
        time = " %H:%M" + ":%S" * (time_texts[0].count(":") > 1) if time_texts[0] else ""
        choices = " or ".join(f'"{each}{time}"' for each in error.formats)
        advice = f"; say which with date_format = {choices}" if choices else ""
        row = day_texts.index(error.text)
        raise table.error(row, columns, f"{checks.show(texts[row])} {error}{advice}") from None

    def each(part: Sequence[str], convert: Callable[[str], float | None], cause: str) -> Floats:
        values = {text: convert(text) for text in set(part)}
        if bad := {text for text, value in values.items() if value is None}:
            raise refuse(part, bad, cause)
        return np.fromiter(map(values.__getitem__, part), float, len(part))

    times = each(time_texts, lambda text: seconds_past_midnight(text or "0:00"), "has no valid clock time")
    clock = DAY * each(day_texts, days.numbers.get, "") + times
    starts = Starts(clock, days.kind, has_am_pm=time_texts[0].lower().rstrip(".").endswith("m"))
    if _are_ranges(texts[0], time_texts, tails):
        return starts._replace(ends=each(tails, _end_of_range, "is not a range, as the first row is"))
    offsets = utc_offsets(set(tails))
    if offsets is None:
        return starts
    return starts._replace(offsets=each(tails, offsets.get, "has no time zone that is known, such as +01:00"))


def _in_one_layout(texts: list[str], date_format: str | None) -> Starts | None:
    """Starts that all have their digits in the same places, as a large export has, read at once; or None.

    Whatever is wrong with them is left for the general reader to name.
    """
    first = _ONE_LAYOUT.fullmatch(texts[0])
    if not first or len(set(map(len, texts))) > 1:
        return None
    letters = np.frombuffer("".join(texts).encode("ascii", "replace"), np.uint8).reshape(len(texts), -1)
    digits = np.ascontiguousarray(letters.T) - np.uint8(ord("0"))  # [place, row]
    is_digit = digits[:, 0] < 10
    if digits[is_digit].max() > 9 or np.ptp(digits[~is_digit], axis=1).any():
        return None

    def number(part: str) -> Floats:
        values = np.zeros(len(texts))
        for place in filter(is_digit.__getitem__, range(*first.span(part))):
            values *= 10
            values += digits[place]
        return values

    hour, minute, second = number("hour"), number("minute"), number("second")
    figures = number("date")
    distinct = np.unique(figures)
    day_of, rows = distinct.searchsorted(figures), np.zeros(len(distinct), int)
    rows[day_of] = np.arange(len(texts))
    day_texts = [texts[row][: first.end("date")] for row in rows]
    if hour.max() > 23 or max(minute.max(), second.max()) > 59:
        return None
    try:
        days = dates.read_days(dict.fromkeys(day_texts, 1), date_format)
    except (dates.BadDate, dates.NoDates):
        return None
    times = 3600 * hour + 60 * minute + second + number("fraction") / 10 ** len(first["fraction"] or "")
    clock = DAY * np.array([days.numbers[text] for text in day_texts], float)[day_of] + times
    return Starts(clock, "date", np.zeros(len(clock)) if first["zone"] else None)


def _in_iso_form(texts: list[str]) -> Starts | None:
    """Starts that are all ISO dates and times, local or in UTC, which numpy reads far faster; or None."""
    zone = "Z" * texts[0].endswith("Z")
    if not all(map(re.compile(_ISO + zone, re.A).fullmatch, texts)):
        return None
    try:
        moments = np.array([text.removesuffix("Z") for text in texts], "datetime64[us]")
    except ValueError:  # the general reader names the row
        return None
    clock = (moments - np.datetime64("0000-12-31")) / np.timedelta64(1, "s")
    return Starts(clock, "date", np.zeros(len(clock)) if zone else None)


def split(text: str) -> tuple[str, str, str]:
    """The text before the first clock time, that time, and the text after it."""
    parts = _PARTS.split(text, 1)
    if len(parts) == 1:
        parts = _RARE_PARTS.split(text, 1)
        if len(parts) == 1:
            return text, "", ""
        if parts[1].isdigit():  # as in 20260302T0900
            parts[1] = ":".join(re.findall("..", parts[1]))
    day = parts[0].rstrip(" ,_@-").removesuffix(" at")
    return day[:-1] if day[-1:] == "T" and day[-2:-1].isdigit() else day, parts[1], parts[2].strip()


def _all_split(texts: list[str]) -> tuple[Sequence[str], Sequence[str], Sequence[str]]:
    """The three parts of each text, as `split` gives them.

    Where each is a date in figures, a blank and a time, only the distinct times need to be searched.
    """
    days = [text.partition(" ")[0] for text in texts]
    if all(re.fullmatch(r"\d+([-/.])\d+\1\d+", day) for day in set(days)):
        rests = [text.partition(" ")[2] for text in texts]
        parts = {rest: split(rest) for rest in set(rests)}
        if not any(before for before, _, _ in parts.values()):
            times, tails = ({rest: part[i] for rest, part in parts.items()} for i in (1, 2))
            return days, list(map(times.__getitem__, rests)), list(map(tails.__getitem__, rests))
    day_texts, time_texts, tail_texts = zip(*map(split, texts), strict=True)
    return day_texts, time_texts, tail_texts


def _end_of_range(tail: str) -> float | None:
    found = _RANGE.fullmatch(tail)
    return seconds_past_midnight(found[1]) if found else None


def _are_ranges(first: str, times: Sequence[str], tails: Sequence[str]) -> bool:
    """Whether "04:00-05:00" is a range, and not five hours behind UTC: a range's end follows its start."""
    end = _end_of_range(tails[0])
    if end is None or not re.search(r"\d-\d\d:\d\d$", first):
        return end is not None
    if times[0].count(":") > 1 or re.search(r"\dT\d", first):
        return False
    length = (end - (seconds_past_midnight(times[0]) or 0)) % DAY
    return len(set(tails)) > 2 or (len(set(tails)) == len(set(times)) and 0 < length <= DAY / 2)


def _joined(table: Table, columns: Sequence[int], date_format: str | None, as_written: bool) -> list[str]:
    """Each row's start as one text.

    Unless `as_written`, times in bare numbers are spelled out, and the column of times goes last. A date
    then loses the midnight that a spreadsheet gave it, and a time its day zero.
    """
    if as_written:
        parts = [[cell.removesuffix(".0") for cell in table.cells(column)] for column in columns]
    else:
        parts = list(map(_within_the_day, _spelled_out(table, columns, date_format)))
    if len(parts) == 1:
        return [_DAY_ZERO.sub("", text) for text in parts[0]] if _is_day_zero(parts[0]) else parts[0]
    if not as_written:
        is_time = [kind_of(next(filter(None, part), "")) == "time" or _is_day_zero(part) for part in parts]
        parts = [part for _, part in sorted(zip(is_time, parts, strict=True), key=lambda pair: pair[0])]
        parts = [*(_mapped(part, MIDNIGHT) for part in parts[:-1]), _mapped(parts[-1], _DAY_ZERO)]
    parts[:-1] = map(_filled_down, parts[:-1])
    for part in parts:
        if "" in part:
            raise table.bad_rows((not cell for cell in part), columns, "is blank, or partly so")
    return list(map(" ".join, zip(*parts, strict=True)))


def _within_the_day(cells: list[str]) -> list[str]:
    """Clock times as a spreadsheet shows them, where its column of times runs on past midnight."""
    if kind_of(cells[0]) != "time" or not any(map(PAST_MIDNIGHT.match, cells)):
        return cells
    return [PAST_MIDNIGHT.sub("", cell) or "00:00" if cell else "" for cell in cells]


def _is_day_zero(cells: list[str]) -> bool:
    """Whether these are times to which a spreadsheet or a database has added a date of its own."""
    return all(map(_DAY_ZERO.match, cells))


def _mapped(cells: list[str], unwanted: re.Pattern[str]) -> list[str]:
    cleaned = {cell: unwanted.sub("", cell) for cell in set(cells)}
    return [cleaned[cell] for cell in cells]


def _filled_down(cells: list[str]) -> list[str]:
    """Repeat each date in the blanks below it, if none is written twice. Merged cells are saved so."""
    written = list(filter(None, cells))
    if len(written) == len(cells) or len(set(written)) < len(written):
        return cells
    last = ""
    return [last := cell or last for cell in cells]


def _by_format(table: Table, columns: Sequence[int], texts: list[str], date_format: str) -> Starts:
    """Starts in a format whose time of day is unusual, which only `strptime` reads."""
    moments = {}
    for text in set(texts):
        with suppress(ValueError):
            moments[text] = dt.datetime.strptime(text, date_format)
    if unfit := [text for text in texts if text not in moments]:
        cause = f"{checks.show(unfit[0])} does not fit date_format, {date_format!r}"
        raise table.bad_rows((text not in moments for text in texts), columns, cause)
    has_date = re.search("%[djcx]", date_format) is not None
    origin = dt.datetime(1, 1, 1) if has_date else dt.datetime(1900, 1, 1)
    clock = [(moments[text].replace(tzinfo=None) - origin).total_seconds() + DAY * has_date for text in texts]
    offsets = [(moments[text].utcoffset() or dt.timedelta()).total_seconds() for text in texts]
    kind = "date" if has_date else "none"
    return Starts(np.array(clock), kind, np.array(offsets) if "%z" in date_format else None, has_am_pm=True)


def _spelled_out(table: Table, columns: Sequence[int], date_format: str | None) -> list[list[str]]:
    """The cells of these columns as text, where they hold bare numbers: 930, Excel's day counts, Unix times.

    Columns of hours, minutes and seconds add up to a last one.
    """
    parts, elapsed = [], []
    for column in columns:
        cells, header = table.cells(column), table.headers[column]
        unit = 3600 if headers.key(header) == "hourofday" else headers.unit(header)
        is_date_in_figures = all(re.fullmatch(r"\d{6}|\d{8}", cell) for cell in table.sample(column))
        is_dotted_time = all(re.fullmatch(r"\d\d?\.[0-5]\d", cell) for cell in table.sample(column))
        if not numbers.is_numeric(table, column) or ((is_date_in_figures or is_dotted_time) and not unit):
            parts.append(cells)
            continue
        values = numbers.numbers(table, column)
        if unit and unit < DAY and values.max() < 1e9:
            elapsed.append(np.round(values * unit, 6))
        elif date_format and len(columns) > 2:
            parts.append([cell.removesuffix(".0") for cell in cells])
        else:
            parts.append(list(map(_speller(table, column, values), values.tolist())))
    if elapsed:
        seconds = np.sum(elapsed, axis=0)
        if not parts and seconds.max() >= DAY:
            parts.append([f"day {day + 1:.0f}" for day in (seconds // DAY).tolist()])
            seconds %= DAY
        parts.append(
            [clock_label(time) if time < DAY else f"{time / 3600:g}:00" for time in seconds.tolist()]
        )
    return parts


def _speller(table: Table, column: int, values: Floats) -> Callable[[float], str]:
    """The function that writes out a number of this column, whose range shows what it counts."""
    least, most, are_whole = values.min(), values.max(), not (values % 1).any()
    if headers.key(table.headers[column]) == "day" and are_whole and most < 10_000:
        return lambda value: f"day {value + (least == 0):.0f}"
    for low, high in (20_000, 80_000), (1e9, 4e9), (1e12, 4e12):
        if low < np.median(values) < high and (are_odd := (values <= low) | (values >= high)).any():
            raise table.bad_rows(
                are_odd, [column], f"{values[are_odd][0]:g} is not a date, as the others are"
            )
    if least > 20_000 and most < 80_000:
        table.notes.append(f"The numbers in {table.title(column)} are read as Excel's dates.")
        return lambda value: (_EXCEL_EPOCH + dt.timedelta(seconds=round(value * DAY))).isoformat()
    for per_second in 1, 1000:
        if least > 1e9 * per_second and most < 4e9 * per_second:
            table.notes.append(f"The numbers in {table.title(column)} are read as Unix times.")
            return lambda value: f"{_UNIX_EPOCH + dt.timedelta(seconds=value / per_second)}Z"
    if 0 < most < 1:
        table.notes.append(f"The numbers in {table.title(column)} are read as fractions of a day.")
        return lambda value: clock_label(round(value * DAY))
    if are_whole and 100 <= most <= 2400 and (values % 100 < 60).all() and not (values % 5).any():
        table.notes.append(f"A number such as {most:.0f} in {table.title(column)} is read as a clock time.")
        return lambda value: f"{value // 100:.0f}:{value % 100:02.0f}"
    raise table.error(
        0,
        [column],
        f"{values[0]:g} is not a date or a clock time; if it counts hours or minutes, say so in "
        "the header, or else give date_format",
    )
