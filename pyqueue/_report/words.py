"""Numbers as the reports word them."""

from decimal import ROUND_CEILING, Context
from typing import Any


def amount(number: float) -> str:
    """A cost, to seven digits or to the cent."""
    return f"{number:,.2f}" if 1e4 <= abs(number) < 1e13 else f"{number + 0.0:,.7g}"


def figure(number: float) -> str:
    return f"{number:,.0f}" if 1e4 <= abs(number) < 1e13 else f"{number:.4g}"


def percent(share: float) -> str:
    return "under 0.001%" if 0 < share < 1e-5 else f"{float(f'{100 * share:.3g}'):g}%"


def bound(number: float) -> str:
    """Two digits, rounded up so that it is still a bound."""
    return f"{float(Context(2, ROUND_CEILING).create_decimal(number)):.2g}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def crew(size: Any, by_rate: bool) -> str:
    """`6 servers`, `rate 0.4`, or for a tandem `4 + 3 servers` and `rates 2 and 4`."""
    if not isinstance(size, tuple):
        return f"rate {size:g}" if by_rate else count(int(size), "server")
    if by_rate:
        return "rates " + " and ".join(f"{rate:g}" for rate in size)
    return " + ".join(map(str, size)) + " servers"
