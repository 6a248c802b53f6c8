"""Finds the places where a deck departs from its own habits, and so may mean something else.

Each comes with the card as it would then read. `deck.py` refuses a deck that is valid both ways.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .._base import splits
from .cards import COLUMNS, DATA_COLUMNS, TOKEN, Card, looks_numeric

_PADDED = re.compile(r"0\d")
_WHOLE = re.compile(r"(\d+\*)?[+-]?\d+")
_LEADING_COMMA = re.compile(r"\s+,")
_PADDED_SEQUENCE = re.compile(r"0000(?!0000)\d{4}")
_COUNTED_WORD = re.compile(r"[1-9]\d* [a-z]")
_TAB = 8


class Ambiguity(NamedTuple):
    card: Card
    read: int
    position: int  # of the value in its read
    refusal: str
    hint: str  # follows "line 3"
    others: list[str]  # the card's text in each other reading
    keeps_count: bool = False  # so the length of the list cannot settle it
    certain: bool = False  # no deck is meant as it was typed


class _Value(NamedTuple):
    text: str
    card: Card
    start: int
    position: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


class _Row(NamedTuple):
    """The values of one read as typed, and the text between each and the next."""

    read: int
    values: list[_Value]
    gaps: list[str]

    def ambiguity(self, i: int, text: str, readings: str, advice: str, other: str) -> Ambiguity:
        value = self.values[i]
        refusal = f"'{text}' is ambiguous: it may be {readings}; {advice}"
        hint = f"has '{text}', which may be {readings}; {advice}"
        return Ambiguity(value.card, self.read, value.position, refusal, hint, [other])


def ambiguities(reads: list[list[Card]]) -> list[Ambiguity]:
    """In the order of the deck. `reads` holds the cards of each read so far."""
    rows = [_row(number, cards) for number, cards in enumerate(reads)]
    gaps = [gap for row in rows for gap in row.gaps]
    by_blanks = 2 * sum(map(str.isspace, gaps)) > len(gaps)
    ragged = any(" " in row.gaps for row in rows[1:])
    numbered = any(card.numbered for cards in reads for card in cards)
    found: list[Ambiguity] = []
    for row in rows:
        found += _sequence_numbers(row, numbered)
        found += _split_numbers(row, ragged)
        if by_blanks:
            found += _leading_commas(row)
    found += _numeric_remark(rows[0])
    return sorted(found, key=lambda each: each.card.line)


def counted_remark(head: list[Card]) -> str:
    """The end of a first card like `... 1.5 2 servers`, where no habit tells a value from a remark."""
    last = _row(0, head).values[-1]
    return last.card.text[last.start :] if _COUNTED_WORD.match(last.card.text, last.start) else ""


def _row(read: int, cards: list[Card]) -> _Row:
    row, position, gap = _Row(read, [], []), 0, ""
    for card in cards:
        end = 0
        for match in TOKEN.finditer(card.text):
            token = match.group()
            if token in ",;":
                continue
            if not looks_numeric(token):
                break
            if row.values:
                row.gaps.append(gap + card.text[end : match.start()])
            row.values.append(_Value(token, card, match.start(), position))
            repeat = token.partition("*")[0] if "*" in token else ""
            position += int(repeat[:18]) if repeat.isdecimal() else 1
            end, gap = match.end(), ""
        gap += "," * ("," in card.text[end:]) + "\n"
    return row


def _split_numbers(row: _Row, ragged: bool) -> Iterator[Ambiguity]:
    """Where lone blanks part values elsewhere in the deck, it is `ragged`, and wider ones are no habit."""
    texts = [value.text for value in row.values]
    gaps = [" " if ragged and not gap.strip(" ") else gap for gap in row.gaps]
    has_semicolons = any(";" in gap for gap in gaps)
    found = {
        split: has_semicolons and "," in split.text
        for split in splits.suspects(texts, gaps)
        if gaps[split.first : split.last] == row.gaps[split.first : split.last]
    }
    ending_at = {i: split for split in found for i in range(split.first + 1, split.last + 1)}
    for i, text in enumerate(texts):  # no habit explains the zeros of 25,000 or 1,05
        is_padded = i and _PADDED.match(text) and _WHOLE.fullmatch(texts[i - 1])
        if is_padded and (pair := splits.joined(texts, row.gaps, i - 1, i)):
            found[ending_at.get(i, pair)] = True
    for split, certain in found.items():
        first, last = row.values[split.first], row.values[split.last]
        card = first.card
        others = [card.text[: first.start] + number + card.text[last.end :] for number in split.numbers]
        yield Ambiguity(card, row.read, first.position, split.refusal(), split.hint(), others, False, certain)


def _leading_commas(row: _Row) -> Iterator[Ambiguity]:
    for i, gap in enumerate(row.gaps, 1):
        value = row.values[i]
        if _LEADING_COMMA.fullmatch(gap) and value.start and (one := splits.as_one_number("," + value.text)):
            other = value.card.text[: value.start - 1] + one[0] + value.card.text[value.end :]
            found = row.ambiguity(i, "," + value.text, f"{value.text} or {one[0]}", splits.ADVICE, other)
            yield found._replace(keeps_count=True)


def _sequence_numbers(row: _Row, others_are_numbered: bool) -> Iterator[Ambiguity]:
    """Cards whose columns 73-80 stand apart from the values, or fill the card as a sequence number would."""
    for i, value in enumerate(row.values):
        card = value.card
        if value.end <= DATA_COLUMNS or value.end < len(card.text) or card.sequence_number() is None:
            continue
        tail = card.text[DATA_COLUMNS:].strip()
        if value.start >= DATA_COLUMNS:
            before = range(i - 2, max(i - DATA_COLUMNS, -1), -1)
            usual = [row.gaps[j] for j in before if "\n" not in row.gaps[j]]
            is_odd = i > 0 and _stands_apart(row.gaps[i - 1], usual)
        else:
            is_padded = _PADDED_SEQUENCE.fullmatch(tail) and "." not in value.text
            is_odd = value.end == COLUMNS and (others_are_numbered or bool(is_padded))
        if is_odd:
            kept = value.text[: -len(tail)]
            readings = f"a value, or {f'{kept} and ' if kept else ''}the sequence number {tail}"
            advice = "number every card in columns 73-80, or keep the values out of them"
            found = row.ambiguity(i, value.text, readings, advice, card.text[:DATA_COLUMNS])
            yield found._replace(keeps_count=bool(kept))


def _numeric_remark(head: _Row) -> Iterator[Ambiguity]:
    """The first read takes six values or seven, so its count cannot show that a remark begins with one."""
    i = next((i for i, value in enumerate(head.values) if value.position == 6), 0)
    if not i:
        return
    value, gap = head.values[i], head.gaps[i - 1]
    usual = [other for other in head.gaps[: i - 1] if "\n" not in other]
    is_odd = _stands_apart(gap, usual)
    if remark := re.match(r"([\s,;]+)[^\s,;/#!]", value.card.text[value.end :]):
        is_wider = _width(gap) > max(map(_width, usual), default=1)
        is_new = is_wider or gap.strip() not in {other.strip() for other in usual or [" "]}
        is_odd = is_odd or (is_new and _width(remark[1]) <= _width(gap))
    if is_odd and not _in_columns(head, i):
        readings = "a seventh value, which selects successive approximation, or the start of a remark"
        advice = "put a / before a remark, and part all values in the same way"
        yield head.ambiguity(i, value.text, readings, advice, value.card.text[: value.start])


def _in_columns(row: _Row, i: int) -> bool:
    """Whether value i keeps to fields of one width, in which a short number has a wide gap beside it."""
    if all(len(gap) == 1 for gap in row.gaps[: i - 1]):
        return False
    for side in (0, 1):  # set to the left of the field, or to the right
        *earlier, last = (len(row.gaps[j]) + len(row.values[j + side].text) for j in range(i))
        if 2 * earlier.count(last) > len(earlier):
            return True
    return False


def _stands_apart(gap: str, usual: list[str]) -> bool:
    return _width(gap) > 2 * max(map(_width, usual), default=1)


def _width(gap: str) -> int:
    return len(gap) + (_TAB - 1) * gap.count("\t")
