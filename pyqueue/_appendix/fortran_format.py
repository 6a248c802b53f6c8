"""Enough of Fortran's FORMAT for the two listings, as a line printer showed it.

One departure: where Fortran would print asterisks, a number takes the room it needs.
"""

import re
from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Context, Decimal

_DESCRIPTOR = re.compile(r"(\d*)\('(.)'\)|'([^']*)'|1H(.)|(\d+)X|([IF])(\d+)(?:\.(\d+))?|/")
_EVERY_DIGIT = Context(prec=800, rounding=ROUND_HALF_UP)


class InFull(float):
    """A number to print with all its decimals, even if its field has fewer."""


def write(specification: str, values: Iterable[float] = ()) -> str:
    """WRITE with a FORMAT, which starts again while values remain. Column 1 is carriage control."""
    pending = list(values)[::-1]
    records: list[str] = []
    while pending or not records:
        records.append("")
        for match in _DESCRIPTOR.finditer(specification):
            count, repeated, text, hollerith, blanks, letter, width, decimals = match.groups()
            if match.group() == "/":
                records.append("")
            elif letter:
                field = _fixed(pending.pop(), int(decimals)) if letter == "F" else str(pending.pop())
                records[-1] = _place(records[-1], field, int(width))
            elif blanks:
                records[-1] += " " * int(blanks)
            else:
                records[-1] += repeated * int(count) if repeated else text or hollerith
    return "".join(("\f" if record[:1] == "1" else "") + record[1:].rstrip() + "\n" for record in records)


def _fixed(number: float, decimals: int) -> str:
    if isinstance(number, InFull):
        exact = Decimal(repr(float(number))).normalize(_EVERY_DIGIT)
        decimals = max(decimals, -int(exact.as_tuple().exponent))
    else:
        exact = Decimal(number)
    text = f"{exact.quantize(Decimal(1).scaleb(-decimals), context=_EVERY_DIGIT):f}"
    return text if decimals else text + "."


def _place(record: str, field: str, width: int) -> str:
    """Right-align a field. One too wide drops a leading zero if that is enough, else spreads leftward."""
    if len(field) == width + 1 and re.fullmatch(r"0\.\d+", field):
        field = field[1:]
    if len(field) <= width:
        return record + field.rjust(width)
    kept = record.rstrip() + " "
    return kept + field.rjust(len(record) + width - len(kept))
