"""Numbers as the reports word them."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from .._models.units import SECONDS

UNKNOWN = "not certified"  # what NaN stands for
_SCALES = (
    ("s", 1, 60),
    ("min", 60, 60),
    ("h", 3600, 24),
    ("days", 86_400, 365),
    ("years", 31_536_000, math.inf),
)


def amount(number: float) -> str:
    """A cost, to seven digits or to the cent."""
    if math.isnan(number):
        return UNKNOWN
    return f"{number:,.2f}" if 1e4 <= abs(number) < 1e13 else f"{number + 0.0:,.7g}"


def figure(number: float) -> str:
    if math.isnan(number):
        return UNKNOWN
    return f"{number:,.0f}" if 1e4 <= abs(number) < 1e13 else f"{number:.4g}"


def percent(part: float) -> str:
    """Never 0% or 100% for what is merely close."""
    if math.isnan(part):
        return UNKNOWN
    if 0 < part < 1e-5:
        return "under 0.001%"
    if 0.9995 <= part < 1 - 1e-12:
        return "over 99.9%"
    return f"{float(f'{100 * part:.3g}'):g}%"


def nines(part: float) -> str:
    """A percentage with two decimals, or with two digits of what it lacks of 100%, such as "99.973%"."""
    if not 0.9 < part < 1:
        return percent(part)
    if part > 1 - 1e-9:
        return "over 99.9999999%"
    return (
        f"{100 * part:.{max(2, -1 - math.floor(math.log10(1 - part) + 1e-9))}f}".rstrip("0").rstrip(".") + "%"
    )


def share(part: float) -> str:
    """A percentage for a narrow column."""
    return percent(part).replace("under ", "<").replace("over ", ">")


def difference(saving: float, other: float) -> str:
    """How a cost compares with another: "12 (3%) less than", "12 (3%) more than" or "the same as"."""
    if not saving:
        return "the same as"
    part = f" ({percent(abs(saving) / other)})" if 0 < other < math.inf else ""
    return f"{amount(abs(saving))}{part} {'less' if saving > 0 else 'more'} than"


def per(unit: str | None) -> str:
    return f"per {unit or 'unit time'}"


def time_scale(time: float, unit: str | None) -> tuple[float, str]:
    """The factor from the model's unit to the one that suits this time, and that one's name."""
    if unit is None:
        return 1, "units of time"
    name, seconds = next((name, size) for name, size, most in _SCALES if time * SECONDS[unit] < size * most)
    return SECONDS[unit] / seconds, name


def duration(time: float, unit: str | None, digits: int = 2) -> str:
    """`12 s` or `2.5 days`; a bare figure if the model has no unit."""
    if unit is None or not 0 < time < 1e100:
        return "endless" if time == math.inf else figure(time)
    scale, name = time_scale(time, unit)
    size = time * scale
    if size < 1e-6:
        return "under 1e-06 s"
    text = f"{size:,.0f}" if size >= 10 ** (digits - 1) else f"{size:.{digits}g}"
    return f"{text} {name.removesuffix('s') if text == '1' and len(name) > 1 else name}"


def bound(number: float) -> str:
    """Two digits, rounded up so that it is still a bound."""
    return f"{float(Context(2, ROUND_CEILING).create_decimal(number)):.2g}"


def rounded_down(number: float) -> str:
    """Six digits, so that it is still a lower bound."""
    return amount(float(Context(6, ROUND_FLOOR).create_decimal(number)))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def crew(size: Any, by_rate: bool) -> str:
    """`6 servers`, `rate 0.4`, or for a tandem `4 + 3 servers` and `rates 2 and 4`."""
    if not isinstance(size, tuple):
        return f"rate {size:g}" if by_rate else count(int(size), "server")
    if by_rate:
        return "rates " + " and ".join(f"{rate:g}" for rate in size)
    return " + ".join(map(str, size)) + " servers"
