"""The 1982 machine's arithmetic for the pure-Python path.

A number is a 27-bit fraction in [1/2, 1) times 2**e, with e from -128 to 127. Multiply and divide
cut the exact result toward zero. Add and subtract first cut both operands to the last place of the
larger (there is no guard digit), then cut the sum. Underflow gives zero; overflow is an error.
"""

from __future__ import annotations

from math import frexp, ldexp

BITS = 27
_SCALE = float(1 << BITS)


class Univac(float):
    """A float that holds a 27-bit number exactly, and whose four operations follow the rules above."""

    __slots__ = ()

    def __add__(self, other: float) -> Univac:
        if not self or not other:
            return Univac(float(self) + float(other))
        last_place = max(frexp(self)[1], frexp(other)[1]) - BITS
        return _number(int(ldexp(self, -last_place)) + int(ldexp(other, -last_place)), last_place)

    def __sub__(self, other: float) -> Univac:
        return self + -other

    def __mul__(self, other: float) -> Univac:
        (a, a_exponent), (b, b_exponent) = frexp(self), frexp(other)
        return _number(int(a * _SCALE) * int(b * _SCALE), a_exponent + b_exponent - 2 * BITS)

    def __truediv__(self, other: float) -> Univac:
        (a, a_exponent), (b, b_exponent) = frexp(self), frexp(other)
        quotient = (int(abs(a) * _SCALE) << BITS) // int(abs(b) * _SCALE)
        return _number(quotient if (a < 0) == (b < 0) else -quotient, a_exponent - b_exponent - BITS)

    def __neg__(self) -> Univac:
        return Univac(-float(self))


def cut(number: float) -> Univac:
    """A double, cut toward zero to 27 bits."""
    fraction, exponent = frexp(number)
    return _number(int(fraction * _SCALE), exponent - BITS)


def _number(whole: int, exponent: int) -> Univac:
    """whole * 2**exponent, cut toward zero and brought into range."""
    length = whole.bit_length()
    if not whole or length + exponent < -128:
        return Univac(0.0)
    if length + exponent > 127:
        raise OverflowError
    if length > BITS:
        lost = length - BITS
        whole = whole >> lost if whole > 0 else -(-whole >> lost)
        exponent += lost
    return Univac(ldexp(whole, exponent))
