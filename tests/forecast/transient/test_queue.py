"""The kernels and the rule over arrival times, each against its own oracle."""

import numpy as np
import pytest
from forecast.days import assert_figures, evaluated
from scipy import stats

from pyqueue._forecast.transient import kernels, pure, queue
from pyqueue._forecast.transient.quadrature import arrival_times
from pyqueue._forecast.transient.queue import EMPTY, QueueDistribution, Rates, carried, distance


@pytest.mark.parametrize("mean", [1e-15, 0.3, 40, 10_000])
def test_arrivals_alone_give_a_poisson_number(mean, either_kernels):
    after, average = carried(EMPTY, Rates(mean, 1, 0, 0), 1.0, 1e-12)
    exact = stats.poisson.pmf(np.arange(after.last + 1000), mean)
    assert distance(after, QueueDistribution(0, exact)) <= after.error + 1e-15 * mean * 5 < 1e-9
    assert average.mean() == pytest.approx(mean / 2, rel=1e-9)


def test_a_window_that_is_too_narrow_is_widened(monkeypatch):
    rates, predict = Rates(50, 1, 0.5, 40), queue._window
    expected = carried(EMPTY, rates, 3.0, 1e-12)[0]
    monkeypatch.setattr(
        queue, "_window", lambda start, rates, time, chance: predict(start, rates, time, chance**0.1)
    )
    assert distance(carried(EMPTY, rates, 3.0, 1e-12)[0], expected) < 1e-11


@pytest.mark.parametrize(
    ("present", "servers", "leavers"), [(0, 5, 2), (3, 5, 5), (700, 1000, 400), (90, 50, 20)]
)
def test_the_busy_leavers_are_hypergeometric(present, servers, leavers, either_kernels):
    after = QueueDistribution(present, np.ones(1)).released(servers, leavers, 1e-14)
    exact = stats.hypergeom.pmf(present - np.arange(present + 1), servers, min(present, servers), leavers)
    assert distance(after, QueueDistribution(0, exact)) < 1e-12


@pytest.mark.parametrize("steps", [0.01, 3, 100, 4000])
def test_the_gauss_rules_bound_holds_on_the_sharpest_integrands(steps):
    nodes, _, weights, bound = arrival_times(steps, 1e-9)
    assert bound <= 1e-9
    for count in {0, 1, int(steps / 2), int(steps)}:
        exact = stats.poisson.sf(count, steps) / steps
        assert abs(weights @ stats.poisson.pmf(count, steps * nodes) - exact) <= bound + 1e-13


@pytest.mark.parametrize("patience", [None, 0.5])
@pytest.mark.parametrize("shift_end", ["finish", "hand-over"])
def test_numpy_agrees_with_fortran(monkeypatch, patience, shift_end):
    keys = {"patience": patience, "shift_end": shift_end}
    day = [30, 90, 1e-9, 20, 0, 50], [3, 6, 0, 7, 1, 5], 0.1, 1.25
    compiled = evaluated(*day, **keys)
    monkeypatch.setattr(kernels, "active", pure)
    assert_figures(evaluated(*day, **keys), compiled, 1e-9)
