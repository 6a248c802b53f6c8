"""A gamma factor on each day's arrivals, against other quadratures of exact figures."""

import numpy as np
import pytest
from forecast.days import FIGURES, SHARES, assert_figures, evaluated
from forecast.dense import Dense, stationary
from scipy import special, stats

OF_TIME = "mean_in_system", "utilisation"


def gamma(deviation):
    return stats.gamma(deviation**-2, scale=deviation**2)


def laguerre(deviation, count):
    nodes, weights = special.roots_genlaguerre(count, deviation**-2 - 1)
    return nodes * deviation**2, weights / weights.sum()


def mixed(figures, factors, weights):
    """Busy days have more of the arrivals, but no more of the time."""
    return {
        name: np.average([each[name] for each in figures], 0, weights * (1 if name in OF_TIME else factors))
        for name in FIGURES
    }


@pytest.mark.parametrize(
    ("load", "servers", "deviation", "patience"),
    [
        (3, [4, 5], 0.5, None),
        (40, [45, 44], 0.15, None),
        (40, [45, 44], 0.2, 100),
        (100, [101, 99], 0.06, 0.2),
        (3, [4, 5], 1e-7, 1),
    ],
)
def test_one_day_is_a_mixture_of_certain_ones(load, servers, deviation, patience):
    keys = {"servers": servers, "service_time": 0.1, "within": 0.01, "patience": patience}
    plan = evaluated([10 * load] * 2, **keys, forecast_error=deviation)
    nodes, weights = np.polynomial.legendre.leggauss(90)
    low, high = gamma(deviation).ppf([1e-8, 1 - 1e-8])
    factors = low + (high - low) * (nodes + 1) / 2
    weights *= np.exp((np.log(factors) - factors + 1) / deviation**2) / factors
    days = [vars(evaluated([10 * load * factor] * 2, **keys)) for factor in factors]
    expected = mixed(days, factors, weights)
    assert plan.error_bound <= 1e-4
    assert_figures(plan, {name: expected[name] for name in SHARES}, plan.error_bound)
    assert_figures(plan, expected, 1e-3)


@pytest.mark.parametrize("cyclic", [False, True])
def test_each_day_draws_its_own_factor(cyclic):
    """A day is two periods here, and its queue is handed on to the next."""
    arrivals, servers, (factors, weights) = [3, 5], [2, 3], laguerre(0.3, 7)
    dense = Dense(arrivals, servers, 0.8, 0.3, patience=3, cyclic=True, size=85)
    lap = sum(weight * dense.lap(factor) for factor, weight in zip(factors, weights, strict=True))
    start = stationary(lap) if cyclic else lap[0]
    expected = mixed([dense.figures(start, factor, nodes=6)[0] for factor in factors], factors, weights)
    expected["mean_wait"] *= 0.5

    days = 1 if cyclic else 5
    keys = {"time_unit": "day", "period": 0.5, "patience": 1.5, "cyclic": cyclic, "forecast_error": 0.3}
    plan = evaluated(arrivals * days, servers * days, 0.4, 0.15, **keys)
    assert_figures(plan, expected, 1e-4, rows=[0, 1] if cyclic else [2, 3])


def test_a_cycle_that_soon_forgets_is_a_middle_day():
    """Its busiest period is the last, so the first depends on the queue that is handed round."""
    arrivals, servers = [60, 120, 240], [6, 8, 11]
    keys = {"period": "8 h", "patience": 1, "forecast_error": 0.1}
    days = evaluated(arrivals * 3, servers * 3, **keys)
    assert days.wait_probability[3] > days.wait_probability[0] + 0.05
    assert_figures(days, evaluated(arrivals, servers, cyclic=True, **keys), 1e-4, rows=[3, 4, 5])


def test_a_night_is_one_day():
    keys = {"arrivals": [4, 9, 6, 2], "servers": [3, 6, 3, 2], "forecast_error": 0.2}
    assert_figures(evaluated(**keys, start="22:00"), evaluated(**keys), 1e-12)


@pytest.mark.parametrize("deviation", [0.05, 0.5])
def test_the_quiet_and_the_busy_day(deviation):
    arrivals, servers = np.array([4, 9, 6, 2]), [3, 6, 3, 2]
    facts = evaluated(arrivals, servers, forecast_error=deviation)._facts()
    for day, share in (facts.quiet, 0.1), (facts.busy, 0.9):
        assert_figures(day, evaluated(arrivals * gamma(deviation).ppf(share), servers), 1e-5)
