"""Reads the dates of a column together, since one date alone may not say which is the month."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from .._base import checks
from .._base.errors import InputError
from .._base.extras import require
from .timeline import WEEKDAYS

_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)(?:day|s|sday|nesday|r|rs|rsday|urday)?\b[.,]?", re.I)
_NUMBERED_DAY = re.compile(r"day\s*(\d{1,5})", re.I)
_MONTH = re.compile(r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*", re.I)
_IN_FIGURES = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?|\d{8}|\d{6}", re.A)


class BadDate(ValueError):
    """A date that cannot be read in one way only, or not in the same way as the others."""

    def __init__(self, text: str, cause: str, formats: Sequence[str] = ()) -> None:
        super().__init__(cause)
        self.text, self.formats = text, formats


class NoDates(ValueError):
    """Texts that are no dates, though the others may be. `cause` is that of the first."""

    def __init__(self, texts: Sequence[str], cause: str) -> None:
        super().__init__(cause)
        self.texts = set(texts)


class Days(NamedTuple):
    """The number of each text's day. It counts as `date.toordinal` does, from Monday, or from "day 1"."""

    numbers: dict[str, int]
    kind: str  # "date", "weekday", "numbered" or "none"


def checked_format(value: Any) -> str | None:
    """The keyword `date_format`. It must read back what it writes, and a date in it must have its year."""
    if value is None:
        return None
    if isinstance(value, str) and "%d" in value and "%y" not in value.lower():
        raise InputError(f"date_format: {value!r} needs the year too; add it to the table's dates")
    with suppress(TypeError, ValueError, re.error):
        if "%" in value:
            dt.datetime.strptime(dt.datetime(2026, 3, 2, tzinfo=dt.UTC).strftime(value), value)
            return str(value)
    raise InputError(
        f'date_format: must be a strptime format, such as "%d/%m/%Y %H:%M", not {checks.show(value)}'
    )


def kind_of(text: str) -> str | None:
    """Which kind of `Days` this text could be, if any."""
    rest = _without_weekday(text)
    if not rest:
        return "weekday" if text else "none"
    if _NUMBERED_DAY.fullmatch(rest):
        return "numbered"
    has_month = _MONTH.search(rest) and re.fullmatch(r"[\d\W]*\d(st|nd|rd|th)?[\d\W]*", _MONTH.sub("", rest))
    return "date" if has_month or _IN_FIGURES.fullmatch(rest) else None


def read_days(rows: Mapping[str, int], date_format: str | None) -> Days:
    """Number the days that some texts name. `rows` has each text's count of rows. All must be of one kind."""
    texts = list(rows)
    are_iso = all(re.fullmatch(r"\d{4}-\d\d-\d\d", text) for text in texts)  # as a workbook's dates are
    if date_format and re.search("%[djx]", date_format) and (not are_iso or date_format == "%Y-%d-%m"):
        days = {text: _formatted(text, date_format) for text in texts}
        if unfit := [text for text in texts if not days[text]]:
            raise NoDates(unfit, f"does not fit the date in date_format, {date_format!r}")
        return Days(days, "date")
    kinds = [kind_of(text) for text in texts]
    if None in kinds:
        unknown = [text for text, kind in zip(texts, kinds, strict=True) if kind is None]
        raise NoDates(unknown, "is not a date or a clock time; if it is, give its date_format")
    sizes: Counter[str | None] = Counter()
    for text, kind in zip(texts, kinds, strict=True):
        sizes[kind] += rows[text]
    usual = kinds.index(sizes.most_common(1)[0][0])
    if odd := [text for text, kind in zip(texts, kinds, strict=True) if kind != kinds[usual]]:
        model = "most rows do" if usual else "the first row does"
        raise NoDates(odd, f"does not name its day as {model}: {checks.show(texts[usual])}")
    if kinds[0] == "date":
        return Days(_ordinals(texts), "date")
    if kinds[0] == "weekday":
        short = [name[:3] for name in WEEKDAYS]
        return Days({text: short.index(text[:3].title()) for text in texts}, "weekday")
    if kinds[0] == "numbered":
        return Days({text: int(re.sub(r"\D", "", text)) - 1 for text in texts}, "numbered")
    return Days({"": 0}, "none")


def _without_weekday(text: str) -> str:
    return _WEEKDAY.sub("", text).strip(" ,()")


def _formatted(text: str, date_format: str) -> int:
    """The ordinal of a date, or 0 if it does not fit."""
    for form in text, _without_weekday(text):
        with suppress(ValueError):
            return dt.datetime.strptime(form, date_format).toordinal()
    return 0


def _ordinals(texts: Sequence[str]) -> dict[str, int]:
    """The one reading that suits every date. A year of two digits comes first only if that spans less."""
    options = {text: _readings(text) for text in texts}
    orders = ["month", "day", "year"]
    if invalid := [text for text, found in options.items() if not found]:
        raise NoDates(invalid, "is not a valid date, with its year; if it is, give its date_format")
    for text, found in options.items():
        if not any(order in found for order in orders):
            raise BadDate(text, f"cannot have the {' or '.join(orders)} first, as the rows above it have")
        orders = [order for order in orders if order in found]
    days = {order: [found[order][0] for found in options.values()] for order in orders}
    spans = {order: max(numbers) - min(numbers) for order, numbers in days.items()}
    if len(orders) > 1 and "year" in orders and not texts[0].isdigit():
        others = min(spans[order] for order in orders[:-1])
        orders = orders if spans["year"] < others else orders[:-1]
    for text, found in options.items():
        if len({found[order][0] for order in orders}) > 1:
            dates = " or ".join(
                f"{dt.date.fromordinal(found[order][0]):%d %B %Y}".lstrip("0") for order in orders
            )
            raise BadDate(text, f"could be {dates}", [found[order][1] for order in orders])
    return dict(zip(options, days[orders[0]], strict=True))


def _readings(text: str) -> dict[str, tuple[int, str]]:
    """The ordinal and the format of a date, for each of month, day and year that may come first in it.

    A date with a month's name, or that begins with a year in full, is the same in all three. Where points
    part the figures, the month is never first.
    """
    text = _without_weekday(text)
    figures = _IN_FIGURES.fullmatch(text)
    if not figures:
        return dict.fromkeys(("month", "day", "year"), (day, "")) if (day := _with_month_name(text)) else {}
    mark, found = figures[2] or "", {}
    has_century = 4 in (len(figures[1]), len(figures[4])) if mark else len(text) == 8
    year = "%Y" if has_century else "%y"
    formats = {"month": ("%m", "%d", year), "day": ("%d", "%m", year), "year": (year, "%m", "%d")}
    for order, parts in formats.items():
        with suppress(ValueError):
            date = dt.datetime.strptime(text.replace(" ", "").rstrip("."), mark.join(parts))
            if 1900 <= date.year < 2200 and (mark, order) != (".", "month"):
                found[order] = date.toordinal(), mark.join(parts)
    return dict.fromkeys(formats, found["year"]) if year == "%Y" and "year" in found else found


def _with_month_name(text: str) -> int | None:
    """The ordinal of "2 Mar 2026", or None. Parsing twice shows whether a part was left to the default."""
    parser = require("dateutil.parser", "plan", "dates with a month's name need")
    with suppress(ValueError, OverflowError):
        days = {parser.parse(text, default=dt.datetime(2000 + n, n, n)).toordinal() for n in (4, 8)}
        return days.pop() if len(days) == 1 else None
    return None
