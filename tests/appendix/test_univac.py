"""The 27-bit arithmetic, in Fortran and in Python, against its rules in exact rationals."""

import math
import operator
import random
from fractions import Fraction

import pytest

import pyqueue as pq
from pyqueue._appendix.univac import cut
from pyqueue._base.backend import core

OPERATIONS = operator.add, operator.sub, operator.mul, operator.truediv


def last_place(x):
    exponent = x.numerator.bit_length() - x.denominator.bit_length()
    return Fraction(2) ** (exponent + (abs(x) >= Fraction(2) ** exponent) - 27)


def chop(x, place):
    return math.trunc(x / place) * place


def by_the_rules(operation, a, b):
    """None is overflow."""
    a, b = Fraction(a), Fraction(b)
    if operation in (operator.add, operator.sub) and (a or b):
        place = last_place(max(abs(a), abs(b)))
        a, b = chop(a, place), chop(b, place)
    result = operation(a, b)
    if abs(result) < Fraction(2) ** -129:
        return 0
    return None if abs(result) >= 2**127 else chop(result, last_place(result))


def operands(rng):
    def number(exponent):
        fraction = rng.choice(
            [rng.randrange(2**26, 2**27), 2**26 + rng.randrange(4), 2**27 - 1 - rng.randrange(4)]
        )
        return rng.choice([-1, 1]) * math.ldexp(fraction, max(-128, min(127, exponent)) - 27)

    exponent = rng.randint(-130, 130)
    other = rng.choice(
        [exponent + rng.randint(-2, 2), exponent + rng.randint(-30, 30), rng.randint(-128, 127)]
    )
    return 0.0 if rng.random() < 0.02 else number(exponent), number(other)


def in_python(operation, a, b):
    try:
        return operation(cut(a), cut(b))
    except OverflowError:
        return None


def check(a, b):
    for operation, fortran in zip(OPERATIONS, core.appendix.univac_operations(a, b), strict=True):
        expected = by_the_rules(operation, a, b)
        assert (Fraction(fortran) if math.isfinite(fortran) else None) == expected, (operation, a, b)
        assert in_python(operation, a, b) == expected, (operation, a, b)


@pytest.mark.parametrize("seed", range(4))
def test_operations_follow_the_rules(seed):
    rng = random.Random(seed)
    for _ in range(1500):
        check(*operands(rng))


def test_products_that_a_double_rounds_up_past_the_cut():
    found = 0
    for a in range(2**27 - 1, 2**27 - 2000, -2):
        b = -pow(a, -1, 2**27) % 2**27  # so that the low 27 bits of a * b are all ones
        if a * b >= 2**53:
            found += float(a * b) > a * b
            check(float(a), float(b))
    assert found > 100


def test_there_is_no_guard_digit():
    assert cut(1.0) - cut(2.0**-27) == 1.0


def test_input_is_cut_toward_zero():
    assert cut(0.1) == -cut(-0.1) == chop(Fraction(1, 10), last_place(Fraction(1, 10)))


def gjr_by_the_rules(rows, ties_to_last):
    rows = [list(map(Fraction, row)) for row in rows]
    for i in range(len(rows)):
        largest = max(abs(row[i]) for row in rows[i:])
        tied = [k for k in range(i, len(rows)) if abs(rows[k][i]) == largest]
        chosen = tied[-1 if ties_to_last else 0]
        rows[i], rows[chosen] = rows[chosen], rows[i]
        rows[i] = [by_the_rules(operator.truediv, entry, rows[i][i]) for entry in rows[i]]
        for k, row in enumerate(rows):
            if k != i:
                products = [by_the_rules(operator.mul, row[i], entry) for entry in rows[i]]
                rows[k] = [by_the_rules(operator.sub, a, b) for a, b in zip(row, products, strict=True)]
    return [row[-1] for row in rows]


@pytest.mark.parametrize("backend", ["fortran", "python"])
def test_a_pivot_tie_goes_to_the_last_row(saved, backend):
    """ALF + ALND(0) = SR, so both rows offer 3 as the first pivot, and the choice shows in the last bits."""
    deck = pq.read_deck(saved("1 1 1 0 3 0\n0 0\n1 10\n2 0\n"))
    equations = [[3, -2, 1], [-3, 4, 10]]
    result = pq.policy_improvement(deck, arithmetic="univac", backend=backend)
    assert result.policy.tolist() == [0, 1]
    assert result.value.tolist() == gjr_by_the_rules(equations, ties_to_last=True)
    assert result.value.tolist() != gjr_by_the_rules(equations, ties_to_last=False)
