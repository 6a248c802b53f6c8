"""The usual headers of call systems and planners' sheets, and the unit that a header names."""

import re
import unicodedata

UNITS = {
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
}

_THING = (
    "(call|contact|interaction|arrival|customer|patient|visit|ticket|chat|email|job|request|order|case"
    "|admission|attendance)"
)
_THINGS = f"{_THING}s?"
_MEAN = "(avg|average|mean|forecast(ed)?|expected|predicted)"
_OF = f"({_MEAN}|total|sum|sumof)*"
_OFFERED = "(offered|incoming|inbound|received|presented|volume|count|forecast|expected)"

# Each pattern matches a whole header, in small letters, with no blanks, punctuation or closing unit.
_PATTERNS = {
    "start": rf"(interval|period|slot|call|local|q|queue|{_THINGS})?"
    r"(start(ed)?|begin|from|arriv(al|ed)|created|received|initiation|interval|period|slot|time|date|hour)"
    r"(of|at|time|stamp|date|day|start|interval|slot|period|utc|local)*|halfhour|quarterhour|ds|ts",
    "end": r"(interval|period|slot|hour|halfhour|time)?(end(ing)?|stop|to|until)(time|stamp|date|utc|local)*",
    "length": r"(interval|period|slot)(length|duration|size)?",
    "arrivals": rf"({_OF}|actual|numberof|noof|num|n)({_THINGS}|{_OFFERED}|demand)+",
    "offered": f"offered({_THINGS})?",
    "answered": rf"(total)?({_THINGS})?(answered|handled|acd|served)({_THINGS})?",
    "abandoned": rf"(total)?({_THINGS})?(aban|abn|abandon|abandons|abandoned)({_THINGS})?",
    "handle time": rf"{_OF}(call|contact)?(aht|tmo|handl(e|ing)(time|duration)?)",
    "service time": rf"{_OF}((ser|service|processing|repair|treatment)(time|duration)|(lengthof)?stay|los"
    rf"|{_THINGS}(duration|length))|{_MEAN}duration",
    "duration": "duration|service",
    "talk time": rf"{_OF}(talk(ing)?(time|duration)?|acdtime)",
    "after talk": rf"{_OF}(hold|wrap|wrapup|acw|after(call|contact)work)(time|duration)?",
    "wait": r"(wait(ed|ing)?(time|duration)?|(q|queue)(time|duration|wait)|timeinqueue)",
    "service start": r"(time)?(seen|answer(ed)?|connected|(service|treatment|talk)start(ed)?)(at|time)?",
    "departure": r"(time|call|service)?(end(ed)?|left|depart(ed|ure)?|finish(ed)?|discharged?)(at|time)?",
    "identity": rf"\w*id|{_THING}(no|number)|index",
    "one customer": _THING,  # heads either a log's serial numbers or a count
    "queue": r"(queue|skill|split|splitskill|workgroup|channel|media)(name|id|type)?",
}
_COMPILED = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
_NOT_A_START = re.compile(
    r"\b(end(ed|ing)?|stop|exit|finish(ed)?|answer(ed)?|ans|depart\w*|discharged?|closed|duration|length"
    r"|avg|average|mean|total|asa|ser|service)\b"
)
_NOT_THE_FIGURE = re.compile(
    r"\b(target|goal|plan\w*|budget|max\w*|min\w*|longest|shortest|var\w*|diff\w*|std|sd|non?|not|pct|percent"
    r"|prev\w*|last|cum\w*|outbound)\b|%"
)
_RATE = re.compile(r"(.+?)[\s_(]*(?:/|(?<![a-z])per|(?-i:Per))[\s_]*(\d*|half)[\s_-]*([a-z]+)[\s.)]*", re.I)
_WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[^\W\d_][^\W\dA-Z_]*|\d+|%")
_CLOCK_FORM = re.compile(r"\W*\b(hh?:mm?(:ss)?|mm?:ss)\W*$", re.I)


def key(header: str) -> str:
    """A header without the case, blanks and punctuation that a model file's keys lose."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", header).casefold()) or header


def words(header: str) -> list[str]:
    """The words of "AverageHandleTime" or "aht_seconds", in small letters."""
    return [word.lower() for word in _WORD.findall(_CLOCK_FORM.sub("", header))]


def unit(header: str) -> float | None:
    """The seconds in the unit that ends a header, as in "AHT (min)", or None if it names none."""
    *others, last = ["", *words(header)]
    return None if others and (others[-1].isdigit() or others[-1] == "per") else UNITS.get(last)


def rate_unit(header: str) -> float | None:
    """The seconds in the time over which a header counts, as in "Calls/hr" or "calls per 15 min", or None."""
    if not (parts := _RATE.fullmatch(header)) or parts[3].lower() not in UNITS:
        return None
    return UNITS[parts[3].lower()] * (0.5 if parts[2].lower() == "half" else int(parts[2] or 1)) or None


def names_hours_and_minutes(header: str) -> bool:
    """Whether "4:10" under this header means hours and minutes."""
    return unit(header) == 3600 or re.search(r"\bhh?:mm?\b(?!:)", header, re.I) is not None


def fits(header: str, *roles: str) -> bool:
    """Whether this is a usual header for one of these roles."""
    return any(_COMPILED[role].fullmatch("".join(_bare_words(header))) for role in roles)


def ends_in(header: str, role: str) -> bool:
    """Whether the last words of a header are usual for a role, and the others do not change their meaning."""
    parts = _bare_words(header)
    is_usual = any(_COMPILED[role].fullmatch("".join(parts[i:])) for i in range(len(parts)))
    return is_usual and not _NOT_THE_FIGURE.search(" ".join(parts))


def _bare_words(header: str) -> list[str]:
    """A header's words, without the unit or the rate that closes it."""
    if rate_unit(header):
        return words(_RATE.sub(r"\1", header))
    parts = words(header)
    if len(parts) > 1 and unit(header) and parts[-2] != "of":
        return parts[: -2 if parts[-2] == "in" else -1]
    return parts


def is_usual(header: str) -> bool:
    """Whether a cell is a usual header for any role."""
    return len(header) < 80 and fits(
        header, *_PATTERNS.keys() - {"identity", "one customer", "service start", "departure"}
    )


def may_be_start(header: str) -> bool:
    """Whether times under this header may be starts, and are not ends or durations."""
    others = "end", "handle time", "service time", "talk time", "after talk", "wait"
    return not (_NOT_A_START.search(" ".join(words(header))) or fits(header, *others))


def is_total(header: str) -> bool:
    """Whether a header names the sum of a period's durations, and not their mean."""
    return bool({"total", "sum"} & {*words(header)}) and not re.search(f"{_MEAN}|aht", key(header))


def is_in_seconds(header: str) -> bool:
    """Whether this is a call system's term, under which a bare duration is in seconds by custom."""
    terms = {"aht", "handle", "handling", "talk", "talking", "hold", "wrap", "wrapup", "acw", "acd"}
    return (
        bool(terms & {*words(header)})
        or fits(header, "handle time", "talk time", "after talk")
        or key(header) in ("sertime", "qtime")
    )
