"""Splits a deck into cards of numbers, without its comments, titles and sequence numbers."""

import re
from itertools import pairwise, takewhile
from typing import NamedTuple

from .._base.text import plain_blanks

TOKEN = re.compile(r"[,;/]|[#!].*|[^\s,;/#!]+")
NOT_FINITE = re.compile(r"[+-]?(nan(\(.*\))?|inf|infinity)", re.I)
REAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[edq]([+-]?\d+)|([+-]\d+))?", re.I | re.A)
DATA_COLUMNS, COLUMNS = 72, 80

_STARTS_LIKE_NUMBER = re.compile(r"[+\-\u2013]?[.\u066b]?\d")
_COMMENT = re.compile(r"\s*([#!*@%]|//|/\*)|[Cc](\s|$)")
_COUNT_AND_WORD = re.compile(r"\s*\d+[\s:.]\s*[^\W\d_]{2}|\s*\d{4}-\d\d-\d\d")
_DATE = re.compile(r"\s*(\d\d?[-/. ] ?){0,2}(19|20)\d\d(?![\d*])|\s*\d\d?([-/.])\d\d?\3\d\d\b|\s*20\d{6}\b")
_SEQUENCE = re.compile(r" *[A-Za-z]* *(\d+)", re.A)
_SURE_SEQUENCE = re.compile(r" (0\d{7}|[A-Za-z][A-Za-z0-9 ]{4}[ \d]{2}\d)", re.A)


class Card(NamedTuple):
    line: int
    text: str  # with each blank as it was typed
    numbered: bool = False  # it had a sequence number

    def sequence_number(self) -> int | None:
        """What columns 73 to 80 would mean as one."""
        found = len(self.text) <= COLUMNS and _SEQUENCE.fullmatch(plain_blanks(self.text[DATA_COLUMNS:]))
        return int(found[1]) if found else None

    def is_empty(self) -> bool:
        return re.fullmatch(r"[\s,;/]*", self.text) is not None


def split_cards(text: str) -> tuple[list[Card], list[Card]]:
    """The cards of numbers, and the lines that were taken for titles."""
    cards: list[Card] = []
    titles: list[Card] = []
    for line, content in enumerate(text.split("\n"), 1):
        if content.strip() and not _COMMENT.match(content):
            is_data = _is_data(content) and (bool(cards) or not _is_opening_title(content))
            (cards if is_data else titles).append(Card(line, content.rstrip()))
    return _without_sequence_numbers(cards), titles


def looks_numeric(token: str) -> bool:
    return bool(_STARTS_LIKE_NUMBER.match(token) or NOT_FINITE.fullmatch(token))


def _is_data(text: str) -> bool:
    """Whether a line is a card of numbers, perhaps with its first one mistyped, rather than a title."""
    tokens = TOKEN.findall(text)
    if tokens[0] in ",;/" or looks_numeric(tokens[0]):
        return True
    rest = [token for token in tokens[1:] if token not in ",;/"]
    return bool(rest) and any(map(str.isdigit, tokens[0])) and all(map(looks_numeric, rest))


def _is_opening_title(text: str) -> bool:
    """Whether a line before the first card is a title, though it starts as a card might.

    It starts with a date, or comes to a word before a first card's three sizes are out. With five numbers
    among its first six items it is a first card, however it was mistyped.
    """
    if _COUNT_AND_WORD.match(text):
        return True
    items = [token for token in TOKEN.findall(text[:1000]) if token[0] not in ",;/#!"][:6]
    numbers = [REAL.fullmatch(item.rpartition("*")[2]) is not None for item in items]
    leading = len(list(takewhile(bool, numbers)))
    if not items or sum(numbers) >= 5:
        return False
    if _DATE.match(text):  # or else numbers, as in 0.2000 and in 1 2 2000
        is_lone_year = len(items) == 1 and "." not in items[0]
        return leading < len(items) or is_lone_year or re.search(r"\d/\d", text) is not None
    if numbers[0] and not items[0].isdigit():
        return False
    return leading < 3 and any(map(str.isalpha, "".join(items[leading:])))


def _without_sequence_numbers(cards: list[Card]) -> list[Card]:
    """Drop columns 73-80 if they count up through the deck, or from a card where they cannot be data."""
    numbers = [number for card in cards if (number := card.sequence_number()) is not None]
    throughout = (
        len(numbers) == len(cards)
        and all(a < b for a, b in pairwise(numbers))
        and any(card.text[DATA_COLUMNS - 2 : DATA_COLUMNS].isspace() for card in cards)
    )
    return [
        Card(card.line, card.text[:DATA_COLUMNS].rstrip(), numbered=True)
        if throughout or _SURE_SEQUENCE.fullmatch(plain_blanks(card.text[DATA_COLUMNS - 1 : COLUMNS + 1]))
        else card
        for card in cards
    ]
