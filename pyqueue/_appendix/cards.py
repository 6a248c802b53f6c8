"""Splits a deck into cards and reads them as Fortran's list-directed READ(*,*) does.

Where Fortran would drop or keep a value in silence (surplus numbers, an omitted value, an early
slash), this reader refuses.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from .._errors import InputError

_TOKEN = re.compile(r"[,;/]|[#!].*|[^\s,;/#!]+")
_REAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[edq]([+-]?\d+)|([+-]\d+))?", re.I | re.A)
_REPEAT = re.compile(r"(\d+)\*(.*)", re.A)
_NOT_FINITE = re.compile(r"[+-]?(nan(\(.*\))?|inf|infinity)", re.I)
_STARTS_LIKE_NUMBER = re.compile(r"[+\-\u2013]?\.?\d")
_COMMENT = re.compile(r"\s*([#!*@%]|//|/\*)|[Cc](\s|$)")
_YEAR_TITLE = re.compile(r"\s*\d+[\s:.]\s*[^\W\d_]{2}|\s*\d{4}-\d\d-\d\d")
_SEQUENCE = re.compile(r" *[A-Za-z]* *(\d+)", re.A)
_SURE_SEQUENCE = re.compile(r" (0\d{7}|[A-Za-z][A-Za-z0-9 ]{4}[ \d]{2}\d)", re.A)
_THOUSANDS = re.compile(r"(?<![\d.])[1-9]\d{0,2}[, ]0\d\d(?!\d)|(?<![\d.])\d+,0\d+")
_TIGHT_COMMA = re.compile(r"(?<![^\s;])[+-]?\d[\d.]*(,\d+)+\.?(?![^\s;])")
_COMMA_ADVICE = "a comma separates values, so write decimals with a point and no thousands separator"


@dataclass
class Card:
    line: int
    text: str


@dataclass
class Read:
    """The values of one READ, and the card that each came from."""

    values: list[float] = field(default_factory=list)
    cards: list[Card] = field(default_factory=list)


class CardReader:
    """Successive list-directed reads from one deck."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self._cards: list[Card] = []
        self._skipped: list[Card] = []
        self._next = 0
        for line, content in enumerate(text.split("\n"), 1):
            card = Card(line, content.rstrip())
            if _COMMENT.match(content) or not content.strip():
                continue
            is_title = not self._cards and _YEAR_TITLE.match(content)
            (self._cards if _is_data(card.text) and not is_title else self._skipped).append(card)
        _remove_sequence_numbers(self._cards)

    def error(self, card: Card, label: str, cause: str) -> InputError:
        return InputError(f"{self.name}, line {card.line}, {label}: {cause}")

    def read(self, count: int, label: Callable[[int], str], what: str, optional: int = 0) -> Read:
        """Read `count` values from a new card on, and `optional` more if the last card has them."""
        read = Read()
        separated = True
        while len(read.values) < count:
            if self._next == len(self._cards):
                last = self._cards[-1] if self._cards else Card(1, "")
                cause = f"too few values: the deck ends after {len(read.values)} of the {count} {what}"
                raise self.error(last, label(len(read.values)), cause + self._hints())
            card = self._cards[self._next]
            self._next += 1
            if read.values or card.text.strip(" \t,;/"):
                separated = self._read_card(card, read, count, count + optional, label, what, separated)
        return read

    def finish(self, label: str) -> None:
        """Refuse numbers after the last read."""
        for card in self._cards[self._next :]:
            if card.text.strip(" \t,;/"):
                cause = "surplus numbers after the last arrival rate; check MBAR, K and the first card"
                raise self.error(card, f"after {label}", cause + self._hints())

    def _read_card(
        self, card: Card, read: Read, count: int, most: int, label: Callable[[int], str], what: str,
        separated: bool,
    ) -> bool:  # fmt: skip
        """Add one card's values to `read`; return whether a comma was the last thing seen."""

        def refuse(cause: str) -> InputError:
            return self.error(card, label(min(len(read.values), most - 1)), cause)

        data = re.split(r"[#!/]|\s[^\s\d.,;+-]", card.text.lstrip(), maxsplit=1)[0]
        decimal_comma = re.search(r"\d,\d+", data) if ";" in data else None
        suspect = decimal_comma or _THOUSANDS.search(data)
        omitted = False
        for match in _TOKEN.finditer(card.text.lstrip()):
            token, complete = match.group(), len(read.values) >= count
            if suspect and match.end() > suspect.start():
                raise refuse(f"'{suspect.group()}' is ambiguous: {_COMMA_ADVICE}")
            if token[0] in "#!":
                break
            if token == "/":
                if re.match(r"\d/\d", match.string[max(match.start() - 1, 0) :]):
                    raise refuse("a slash ends the read, so write a fraction as a decimal")
                if not complete:
                    raise refuse(
                        f"too few values: '/' ends the read after {len(read.values)} of {count} {what}"
                    )
                break
            if token in ",;":
                omitted, separated = omitted or separated, True
                if omitted and not complete:
                    raise refuse("the value is omitted: nothing stands before this comma")
                continue
            if complete and not _looks_numeric(token):
                break
            try:
                repeat, value = _parse(token)
            except ValueError as error:
                raise refuse(str(error)) from None
            if len(read.values) + repeat > most:
                cause = f"surplus numbers: '{_short(token)}' goes past the {most} {what}"
                if read.cards and read.cards[0] is not card:
                    cause += f" that began on line {read.cards[0].line}; has that list too few values?"
                raise refuse(cause + self._hints())
            if omitted:
                raise refuse("the value is omitted: nothing stands between two commas")
            read.values += [value] * repeat
            read.cards += [card] * repeat
            separated = False
        return separated

    def _hints(self) -> str:
        """Earlier cards that may explain a wrong count."""
        hints = ""
        for card in self._cards[: self._next]:
            if len(card.text.split()) > 1 and (found := _TIGHT_COMMA.search(card.text)):
                hints += f" (line {card.line} has '{_short(found.group())}': {_COMMA_ADVICE})"
                break
        for card in self._skipped:
            if sum(map(_looks_numeric, _TOKEN.findall(card.text))) > 1:
                hints += f" (line {card.line} starts with text, so it was read as a comment)"
                break
        return hints


def _looks_numeric(token: str) -> bool:
    return bool(_STARTS_LIKE_NUMBER.match(token) or _NOT_FINITE.fullmatch(token))


def _is_data(text: str) -> bool:
    """Whether a line is a card of numbers, perhaps with its first one mistyped, rather than a title."""
    tokens = _TOKEN.findall(text)
    if tokens[0] in ",;/" or _looks_numeric(tokens[0]):
        return True
    rest = [token for token in tokens[1:] if token not in ",;/"]
    return bool(rest) and any(map(str.isdigit, tokens[0])) and all(map(_looks_numeric, rest))


def _remove_sequence_numbers(cards: list[Card]) -> None:
    """Drop columns 73-80 if they count up through the deck, or from a card where they cannot be data."""
    found = [_SEQUENCE.fullmatch(card.text[72:]) if len(card.text) <= 80 else None for card in cards]
    numbers = [int(match[1]) for match in found if match]
    throughout = (
        len(numbers) == len(cards)
        and all(a < b for a, b in pairwise(numbers))
        and any(card.text[70:72] == "  " for card in cards)
    )
    for card in cards:
        if throughout or _SURE_SEQUENCE.fullmatch(card.text[71:]):
            card.text = card.text[:72].rstrip()


def _parse(token: str) -> tuple[int, float]:
    """The repeat count and the value of `3*1.5D2` or `150`."""
    repeat, text = 1, token
    if match := _REPEAT.fullmatch(token):
        repeat, text = int(match[1].lstrip("0")[:18] or 0), match[2]
        if repeat == 0:
            raise ValueError(f"'{_short(token)}' has a repeat count of zero")
        if not text:
            raise ValueError(f"the value is omitted: '{_short(token)}' repeats nothing")
    if _NOT_FINITE.fullmatch(text):
        raise ValueError(f"must be a finite number, not '{_short(token)}'")
    if not (match := _REAL.fullmatch(text)):
        raise ValueError(f"'{_short(token)}' is not a number")
    value = float(f"{match[1]}e{match[2] or match[3] or 0}")
    if math.isinf(value):
        raise ValueError(f"'{_short(token)}' is too large for double precision")
    return repeat, value + 0.0


def _short(token: str) -> str:
    return token if len(token) <= 30 else token[:27] + "..."
