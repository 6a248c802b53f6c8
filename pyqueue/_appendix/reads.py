"""Reads a deck's cards as Fortran's list-directed READ(*,*) does.

Where Fortran would drop or keep a value in silence (surplus numbers, an omitted value, an early
slash), this reader refuses.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from .._base.errors import InputError
from .cards import NOT_FINITE, REAL, TOKEN, Card, looks_numeric

_REPEAT = re.compile(r"(\d+)\*(.*)", re.A)


@dataclass
class Read:
    """The values of one READ, and the card that each came from."""

    values: list[float] = field(default_factory=list)
    cards: list[Card] = field(default_factory=list)


class CardReader:
    """Successive list-directed reads from one deck."""

    def __init__(self, cards: list[Card], titles: list[Card], name: str) -> None:
        self.name, self._cards, self._titles = name, cards, titles
        self._next = 0
        self.reads: list[list[Card]] = []  # the cards of each read so far, finished or not
        self.labels: list[Callable[[int], str]] = []

    def error(self, card: Card, label: str, cause: str) -> InputError:
        return InputError(f"{self.name}, line {card.line}, {label}: {cause}")

    def read(self, count: int, label: Callable[[int], str], what: str, optional: int = 0) -> Read:
        """Read `count` values from a new card on, and `optional` more if the last card has them."""
        read = Read()
        separated = True
        self.reads.append([])
        self.labels.append(lambda position: label(min(position, count + optional - 1)))
        while len(read.values) < count:
            if self._next == len(self._cards):
                last = self._cards[-1] if self._cards else Card(1, "")
                cause = f"too few values: the deck ends after {len(read.values)} of the {count} {what}"
                raise self.error(last, label(len(read.values)), cause + self.title_hint())
            card = self._cards[self._next]
            self._next += 1
            if optional and read.values:
                self._refuse_skipped_value(read.cards[-1], card, label(len(read.values)))
            if read.values or not card.is_empty():
                self.reads[-1].append(card)
                separated = self._read_card(card, read, count, count + optional, label, what, separated)
        return read

    def finish(self, label: str) -> None:
        """Refuse numbers after the last read."""
        for card in self._cards[self._next :]:
            if not card.is_empty():
                cause = "surplus numbers after the last arrival rate; check MBAR, K and the first card"
                raise self.error(card, f"after {label}", cause + self.title_hint())

    def _read_card(
        self, card: Card, read: Read, count: int, most: int, label: Callable[[int], str], what: str,
        separated: bool,
    ) -> bool:  # fmt: skip
        """Add one card's values to `read`; return whether a comma was the last thing seen."""

        def refuse(cause: str) -> InputError:
            return self.error(card, label(min(len(read.values), most - 1)), cause)

        omitted = False
        for match in TOKEN.finditer(card.text.lstrip()):
            token, complete = match.group(), len(read.values) >= count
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
            if complete and not looks_numeric(token):
                break
            try:
                repeat, value = _parse(token)
            except ValueError as error:
                raise refuse(str(error)) from None
            if len(read.values) + repeat > most:
                cause = f"surplus numbers: '{_short(token)}' goes past the {most} {what}"
                if read.cards and read.cards[0] is not card:
                    cause += f" that began on line {read.cards[0].line}; has that list too few values?"
                raise refuse(cause + self.title_hint())
            if omitted:
                raise refuse("the value is omitted: nothing stands between two commas")
            read.values += [value] * repeat
            read.cards += [card] * repeat
            separated = False
        return separated

    def _refuse_skipped_value(self, before: Card, after: Card, label: str) -> None:
        """A line like `$25` passes for a title. Where a value is optional, the count would not show that."""
        for card in self._titles:
            if before.line < card.line < after.line and re.fullmatch(r"\s*\D?\d[\W\d]*", card.text):
                raise self.error(card, label, f"'{_short(card.text.strip())}' is not a number")

    def title_hint(self) -> str:
        """A skipped line that may explain a wrong count."""
        for card in self._titles:
            if sum(map(looks_numeric, TOKEN.findall(card.text))) > 1:
                return f" (line {card.line} was taken for a title, and skipped)"
        return ""


def _parse(token: str) -> tuple[int, float]:
    """The repeat count and the value of `3*1.5D2` or `150`."""
    repeat, text = 1, token
    if match := _REPEAT.fullmatch(token):
        repeat, text = int(match[1].lstrip("0")[:18] or 0), match[2]
        if repeat == 0:
            raise ValueError(f"'{_short(token)}' has a repeat count of zero")
        if not text:
            raise ValueError(f"the value is omitted: '{_short(token)}' repeats nothing")
    if NOT_FINITE.fullmatch(text):
        raise ValueError(f"must be a finite number, not '{_short(token)}'")
    if not (match := REAL.fullmatch(text)):
        raise ValueError(f"'{_short(token)}' is not a number")
    value = float(f"{match[1]}e{match[2] or match[3] or 0}")
    if math.isinf(value):
        raise ValueError(f"'{_short(token)}' is too large for double precision")
    return repeat, value + 0.0


def _short(token: str) -> str:
    return token if len(token) <= 30 else token[:27] + "..."
