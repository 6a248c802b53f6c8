"""Finds numbers that a separator may have split, as `1,250.50` or `2,5`, in any list of values.

A run of values is suspect if it spells one number in some local style, and what parts them breaks the
list's own habit. Decks and model files refuse a suspect only if it leaves them two valid readings.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

ADVICE = "write decimals with a point, since a decimal comma or a thousands separator splits a number"

_BLANK = r"[^\S\t\n]"
_INNER = re.compile(rf",|{_BLANK}")
_LONGEST = 12  # values in one number
_AFFIXES = re.compile(r"((?:\d+\*)?[+-]?)(.*?)((?:[edq][+-]?\d+)?)", re.I)
_STYLES = {  # by decimal mark
    mark: re.compile(
        rf"""(?: \d*
               | [1-9]\d{{0,2}} (?: {group}\d{{3}} )+ | [1-9]\d{{0,2}} (?: {_BLANK}\d{{3}} )+
               | [1-9]\d? (?: ,\d\d )+ ,\d{{3}} (?!,)  # lakhs and crores
             )
             (?: [{mark}] (?: \d* | (?: \d{{3}}{_BLANK} )+ \d{{1,3}} ) )?""",
        re.X,
    )
    for mark, group in ((".", ","), (",", r"\."))
}


class Split(NamedTuple):
    """Values `first` to `last` of a list, which may be one number."""

    first: int
    last: int
    text: str
    parts: tuple[str, ...]

    @property
    def numbers(self) -> list[str]:
        return as_one_number(self.text)

    def readings(self) -> str:
        *others, last = self.parts
        return (
            f"{len(self.parts)} values, {', '.join(others)} and {last}, or one, {' or '.join(self.numbers)}"
        )

    def refusal(self) -> str:
        return (
            f"'{self.text}' is ambiguous: it may be {self.readings()}; {ADVICE}, "
            "and part all values in the same way"
        )

    def hint(self) -> str:
        return f"has '{self.text}', which may be {self.readings()}; {ADVICE}"


def as_one_number(text: str) -> list[str]:
    """Each number that this text spells in a local style, written plainly. `1,250` spells two."""
    affixes = _AFFIXES.fullmatch(text) if len(text) <= 60 else None
    if not affixes:
        return []
    before, body, after = affixes.groups()
    return [
        before + re.sub(rf"[^\d{mark}]", "", body).replace(",", ".") + after
        for mark, style in _STYLES.items()
        if style.fullmatch(body) and (mark == "." or body.count(",") == 1)
    ]


def joined(values: Sequence[str], gaps: Sequence[str], first: int, last: int) -> Split | None:
    """These values as one number, if they spell one. `gaps[i]` is the text between values i and i + 1."""
    if last - first >= _LONGEST or not all(map(_INNER.fullmatch, gaps[first:last])):
        return None
    text = "".join(values[i] + gaps[i] for i in range(first, last)) + values[last]
    return Split(first, last, text, tuple(values[first : last + 1])) if as_one_number(text) else None


def suspects(values: Sequence[str], gaps: Sequence[str]) -> list[Split]:
    """The runs that spell one number against the list's habit. Two that touch may also be one together.

    A run breaks the habit if its line goes on with another separator. One that has a line to itself does,
    unless its separator is the usual one where no number can be meant.
    """
    runs = [(gap, joined(values, gaps, first, last), last - first) for gap, first, last in _runs(gaps)]
    sure = Counter[str]()
    for gap, split, length in runs:
        sure[gap] += 0 if split else length
    found: list[Split] = []
    within_lines = Counter(gap for gap in gaps if "\n" not in gap)
    total = within_lines.total()
    for gap, split, length in runs:
        if split is None or length == len(gaps):
            continue
        beside = (gaps[i] for i in (split.first - 1, split.last) if 0 <= i < len(gaps))
        if any("\n" not in other for other in beside) or sure[gap] <= total - within_lines[gap]:
            touches = found and found[-1].last == split.first  # as in 1 250,50
            if touches and (whole := joined(values, gaps, found[-1].first, split.last)):
                found.insert(-1, whole)
            found.append(split)
    return found


def _runs(gaps: Sequence[str]) -> Iterator[tuple[str, int, int]]:
    """The longest stretches of values with one separator that could also stand inside a number."""
    first = 0
    for gap, same in groupby(gaps):
        last = first + len(list(same))
        if _INNER.fullmatch(gap):
            yield gap, first, last
        first = last
