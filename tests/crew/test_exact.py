"""Seeded mixes of all keywords, against the plain formulation in exact rationals."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
from crew.dense import TINY, Dense, random_keywords, random_rule

import pyqueue as pq

DISCOUNTS = [0, 2**-30, 1 / 8, 4]


def drawn(seed, discount):
    rng = np.random.default_rng(seed)
    keywords = random_keywords(rng, 5, 3)
    keywords["holding_cost"][-1] += 1 / 16  # so that something costs something
    return rng, pq.ServerControl(**keywords, discount_rate=discount)


def quietly(function, *arguments, **keywords):
    """Random rules often have several closed classes, which is worth a warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the average cost depends|rounding leaves few")
        return function(*arguments, **keywords)


def error(result, exact):
    if result.model.discount_rate:
        return max(abs(a - Fraction(b)) for a, b in zip(exact.flat, result.value.flat, strict=True))
    return abs(exact[0, 0] * TINY - Fraction(result.average_cost)) - Fraction(1, 10**40)


def size(result):
    return np.abs(result.value).max() if result.model.discount_rate else 100


@pytest.mark.parametrize("discount", DISCOUNTS)
def test_the_optimum_is_within_its_bound_and_the_bound_is_small(discount):
    for seed in range(40):
        _, model = drawn(seed, discount)
        result, dense = quietly(pq.solve, model), Dense(model, Fraction)
        own = dense.value(result.policy, result.admit, discount or TINY)
        best = dense.optimum(discount or TINY, result.policy, result.admit)
        assert max(error(result, own), error(result, best)) <= result.error_bound <= 1e-9 * size(result), seed
        assert result.converged
        assert not result.admit[-1].any()


@pytest.mark.parametrize("discount", DISCOUNTS)
def test_any_rule_is_evaluated_within_its_bound(discount):
    for seed in range(100, 160):
        rng, model = drawn(seed, discount)
        policy, admit = random_rule(rng, model)
        result = quietly(pq.evaluate, model, policy, admit=admit)
        exact = Dense(model, Fraction).value(policy, admit, discount or TINY)
        assert error(result, exact) <= min(result.error_bound, 1e-13 * size(result)), seed
        assert result.error_bound <= (1e-4 if discount == 2**-30 else 1e-9) * size(result), seed
