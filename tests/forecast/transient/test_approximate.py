"""The Pade steps and the graded grid, against the exact evaluation, which shares neither."""

import math

import numpy as np
import pytest
from forecast.days import SHARES, assert_figures, evaluated
from scipy import stats

import pyqueue as pq
from pyqueue._forecast.transient import evaluation, kernels, pure

HARD = {
    "a backlog of thousands that clears": ([6000, 6000, 1000, 500], [100, 120, 150, 60], 0.03, 0.01),
    "a drop by hundreds": ([1500, 1500, 300], [520, 300, 310], 1 / 3, 0.2),
    "one server between two crews": ([900, 900, 900], [39, 1, 30], [0.03, 0.03, 0.01], 2.5),
    "no server between two crews": ([40, 50, 30], [12, 0, 30], 0.25, 1.3),
    "few arrivals behind a backlog": ([900, 1e-8, 0.2, 50], [20, 5, 9, 25], 0.03, 0.5),
    "service that speeds up and slows": ([80, 80, 80, 80], [9, 9, 14, 6], [0.05, 0.15, 0.15, 0.04], 0.02),
    "a million events": ([1e6, 1e6], [6, 5], 4e-6, 4e-6),
}


def assert_close(approximate, exact):
    assert approximate.error_bound <= 1e-4
    assert_figures(approximate, {name: getattr(exact, name) for name in SHARES}, approximate.error_bound)
    np.testing.assert_allclose(approximate.mean_wait, exact.mean_wait, 2e-4, 1e-7)
    np.testing.assert_allclose(approximate.mean_in_system, exact.mean_in_system, 2e-4)
    assert approximate.overall["overtime"] == pytest.approx(exact.overall["overtime"], rel=2e-4, abs=1e-4)


@pytest.mark.parametrize("shift_end", ["finish", "hand-over"])
@pytest.mark.parametrize("patience", [None, 2])
@pytest.mark.parametrize("case", HARD)
def test_a_tiny_error_gives_the_exact_figures(case, patience, shift_end):
    keys = {"patience": patience, "shift_end": shift_end}
    assert_close(evaluated(*HARD[case], **keys, forecast_error=1e-6), evaluated(*HARD[case], **keys))


@pytest.mark.parametrize("shift_end", ["finish", "hand-over"])
def test_a_cycle_that_settles_slowly_and_whose_waits_outlast_it(shift_end):
    day, keys = ([9, 10], [11, 10], 1, 2.5), {"cyclic": True, "shift_end": shift_end}
    assert_close(evaluated(*day, **keys, forecast_error=1e-6), evaluated(*day, **keys))


def test_few_arrivals_behind_impatient_customers_who_were_put_back():
    """Any error in how fast those give up would count thirty times in the arrivals' own wait."""
    day = [3, 3, 0.03, 3], [1, 2, 0, 2], 0.1, 0
    keys = {"patience": 0.01, "shift_end": "hand-over"}
    assert_close(evaluated(*day, **keys, forecast_error=1e-6), evaluated(*day, **keys))


def test_the_means_are_refined_even_where_the_shares_agree():
    """A backlog of 3,000 has almost drained at closing, so the overtime is a far tail."""
    day = [3000, 3000, 0], [2, 112, 112], 1 / 30, 2.5
    overtimes = (evaluated(*day, forecast_error=error).overall["overtime"] for error in (1e-6, 0))
    assert next(overtimes) == pytest.approx(next(overtimes), abs=1e-4)


def test_a_backlog_that_no_one_comes_for():
    with pytest.warns(pq.QueueWarning, match="wait for ever"):
        plan = evaluated([1, 0, 4, 5], [30, 30, 3, 0], 0.05, forecast_error=0.1)
    assert plan.mean_wait[0] < 1e-9
    assert plan.mean_wait[2:].tolist() == [math.inf, math.inf]


def test_a_vast_backlog_from_day_to_day_is_a_random_walk():
    """A day's excess of arrivals is gamma, but for a Poisson part that is added to its variance.

    The first day leaves that excess, if positive. The second has no arrivals, and serves 100,000.
    """
    keys = {"period": "1 day", "time_unit": "day", "shift_end": "hand-over", "forecast_error": 0.3}
    plan = evaluated([4e5, 0], [10, 10], [10 / 3e5, 10 / 1e5], 0, **keys)
    days = stats.gamma(0.3**-2, scale=4e5 * 0.3**2)
    busy = days.expect(lambda arrivals: min((arrivals - 3e5) / 1e5, 1), lb=3e5, ub=2e6)
    assert plan.utilisation[1] == pytest.approx(busy, abs=1.5e-4)


def test_an_approximation_that_stays_too_coarse_is_flagged(monkeypatch):
    monkeypatch.setattr(evaluation, "_FINENESSES", (0.2, 0.3))
    with pytest.warns(pq.QueueWarning, match="few sure digits"):
        evaluated([2000, 2000], [110, 108], 0.05, 0.005, forecast_error=0.1)


@pytest.mark.parametrize(("patience", "shift_end"), [(None, "hand-over"), (0.5, "finish")])
def test_numpy_agrees_with_fortran(monkeypatch, patience, shift_end):
    keys = {"patience": patience, "shift_end": shift_end, "forecast_error": 0.2}
    day = [90, 1e-9, 20], [6, 3, 7], 0.1, 0.1
    compiled = evaluated(*day, **keys)
    monkeypatch.setattr(kernels, "active", pure)
    assert_figures(evaluated(*day, **keys), compiled, 2e-5)
