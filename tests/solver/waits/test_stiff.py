"""Rates many orders apart, against a matrix exponential in 50 digits."""

import numpy as np
import pytest
from solver.waits.oracles import Tagged, by_length, hysteresis, random_traffic, with_crew

from pyqueue._solver.waits import Waits, changing, stiff

STIFF = {
    "instant start-up": (with_crew(hysteresis(4, 2, slack=0, lag=0), 1.5, 1, 1e-9, 0.3), (1e-9, 0.5)),
    "endless start-up": (with_crew(hysteresis(4, 2, slack=0), 0.1, 1, 1e7), (1, 1e7)),
    "endless start-up, long patience": (with_crew(hysteresis(4, 1, slack=0), 0.1, 1, 1e8, 1e-7), (3e7,)),
    "no patience to speak of": (with_crew(hysteresis(4, 2, slack=0, lag=0), 1.5, 1, 1, 1e9), (1e-9, 1)),
    "rare arrivals": (by_length([0, 0, 0, 2, 2, 2], 1e-8), (1, 2e8)),
    "a slow rate and a fast one": (by_length([1] * 6, 1e-4, [1, 1e-4, 1e-4, 1e5, 1e5, 1e5]), (1e-5, 1e4)),
}


@pytest.mark.parametrize("name", STIFF)
def test_against_high_precision(name):
    traffic, times = STIFF[name]
    waits, exact = Waits(traffic, True), Tagged(traffic)
    for time in times:
        value, error = waits.service_level(time)
        assert abs(value - exact.precisely(time)[0]) <= error < 1e-10
    time, error = waits.quantile(0.99)
    assert exact.precisely(time - error)[1] <= 0.99 <= exact.precisely(time + error)[1]
    assert error < 1e-8 * time
    value, error = waits.service_level(np.inf)
    assert abs(value - exact.precisely(1e12)[0]) <= error < 1e-10


def chain_of(traffic):
    parts = Waits(traffic, True)._delayed.parts
    return next((part._chain for part in parts if isinstance(part, changing.ChangingCrew)), None)


@pytest.mark.parametrize("remainder", [stiff._REMAINDER, 1e-5])
def test_the_bound_holds_wherever_the_series_is_cut(monkeypatch, remainder):
    monkeypatch.setattr(stiff, "_REMAINDER", remainder)
    cases = [random_traffic(seed) for seed in range(20)]
    cases.append(by_length(np.arange(90) // 30 + 1, 3.5))  # a front that travels up the queue
    cases.append(with_crew(hysteresis(25, 9), 6, startup_time=2, abandon_rate=0.1))
    chains, worst = [chain for chain in map(chain_of, cases) if chain], 0
    assert len(chains) > 15
    for chain in chains:
        long_steps, plain = stiff.Stiff(chain), changing.Uniformised(chain, True, 1e-12)
        for time in (0.02, 0.9, 31, np.inf):
            step, ticks = long_steps.reach(time, 1e9), plain.reach(time, 1e9)
            for found, exact in (
                (step.served(time), ticks.served(time)),
                (step.waiting(time), ticks.waiting(time)),
            ):
                assert abs(found.value - exact.value) <= found.error + exact.error
                worst = max(worst, abs(found.value - exact.value))
    assert worst < 1e-12 if remainder < 1e-12 else worst > 1e-7


def test_a_vanishing_start_up_time_is_none():
    def level(delay):
        return Waits(with_crew(hysteresis(41, 18), 10, 1, delay, 0.5), True).service_level(0.1).value

    assert level(1e-13) == pytest.approx(level(0), abs=1e-11)
