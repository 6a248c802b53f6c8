"""Changing crews against the exponential of the tagged customer's whole generator."""

import numpy as np
import pytest
from solver.waits.oracles import Tagged, by_length, hysteresis, random_traffic, with_crew

from pyqueue._solver.waits import Waits, distribution

ORACLE = 2e-14  # the rounding of expm


@pytest.mark.parametrize("fortran", [True, False])
@pytest.mark.parametrize("seed", range(45))
def test_random_policies(seed, fortran):
    traffic = random_traffic(seed)
    waits, exact = Waits(traffic, fortran), Tagged(traffic)
    for within in (0.7, 0, 0.01, 6, np.inf):
        value, error = waits.service_level(within)
        assert abs(value - exact.service_level(within)) <= error + ORACLE
        assert error < 1e-11
    for share in (0.3, 0.9, 0.999):
        time, error = waits.quantile(share)
        assert exact.done(time + error) >= share - ORACLE
        assert time == 0 or exact.done(time - error) <= share + ORACLE
        assert error <= 1e-8 * time


def test_a_wait_that_only_later_arrivals_end():
    """One server comes when three are present, and leaves when none is. Service takes no time."""
    x, s = np.indices((8, 2))
    waits = Waits(with_crew(np.where(x >= 3, 1, s * (x > 0)), 1.0, service_rate=1e13), True)
    for time in (0.01, 1, 4):
        # A third each wait for no, one and two more arrivals.
        expected = 1 - (np.exp(-time) + (1 + time) * np.exp(-time)) / 3
        assert waits.service_level(time).value == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("fortran", [True, False])
def test_improbable_states_are_left_out_within_the_error(fortran):
    traffic = with_crew(hysteresis(50, 5, slack=1), 1.5, startup_time=0.3, abandon_rate=0.2)
    waits, exact = Waits(traffic, fortran), Tagged(traffic)
    value, error = waits.service_level(0.4)
    assert abs(value - exact.sparsely(0.4)[0]) <= error + ORACLE < 1e-11
    assert len(waits._delayed.parts[0]._chain.initial) < exact.size / 3


LONG_QUEUES = {
    "more servers": lambda x: by_length(np.minimum(x // 2 + 1, 3), 2.95),
    "fewer servers": lambda x: by_length(np.where(x < 5, 4, 2), 1.98),
    "rates": lambda x: by_length(np.ones_like(x), 1.0, np.where(x < 6, 0.5, 1.01)),
    "impatience": lambda x: by_length(np.minimum(x // 2 + 1, 3), 3.0, 1, 1e-4),
    "falling arrivals": lambda x: by_length(np.minimum(x // 2 + 1, 3), 3.2 - x / 400),
    "crew in the state": lambda x: with_crew(hysteresis(len(x), 2, slack=0, lag=3), 1.97),
    "slow start-ups": lambda x: with_crew(hysteresis(70, 3, slack=0), 1.5, 1, 20),
    "slow start-ups, impatience": lambda x: with_crew(hysteresis(70, 3, slack=0), 1.5, 1, 20, 1e-4),
}


@pytest.mark.parametrize("name", LONG_QUEUES)
def test_those_far_behind_in_a_long_queue_are_not_counted(name):
    traffic = LONG_QUEUES[name](np.arange(150))
    waits, exact = Waits(traffic, True), Tagged(traffic)
    for time in (2, 14):
        value, error = waits.service_level(time)
        level, done = exact.sparsely(time)
        assert abs(value - level) <= error + 10 * ORACLE < 1e-11
        assert waits.quantile(done).value == pytest.approx(time, rel=1e-9)
    assert len(waits._delayed.parts[0]._chain.initial) < exact.size / 3


def test_counting_few_behind_changes_nothing_for_any_policy(monkeypatch):
    """Past a few rows these policies repeat one random row, which may change the crew at every event."""
    rng, shortened = np.random.default_rng(11), 0
    for _ in range(100):
        policy = rng.integers(0, 4, (rng.integers(2, 6), 4))
        policy = np.vstack([policy, np.tile(policy[-1], (60, 1))])
        arrival, admit = rng.uniform(0.8, 2, len(policy)), rng.random(policy.shape) < rng.choice([0.98, 1])
        traffic = with_crew(policy, arrival, 1, rng.choice([0, 4]), rng.choice([0, 1e-3]), admit)
        if traffic is None:
            continue
        waits = Waits(traffic, True)
        found = [waits.service_level(time) for time in (3, 40)]
        with monkeypatch.context() as patch:
            patch.setattr(distribution, "long_queue", lambda *_: None)
            whole = Waits(traffic, True)
            exact = [whole.service_level(time) for time in (3, 40)]
        assert all(
            abs(a.value - b.value) <= a.error + b.error < 1e-10 for a, b in zip(found, exact, strict=True)
        )
        shortened += found != exact
    assert shortened > 10


def test_a_million_queue_lengths_near_full_load():
    """Far out, the wait is exponential at the spare rate; the short queues only scale it."""
    waits = Waits(by_length(np.minimum(np.arange(10**6) // 3 + 1, 10), 10 - 2.0**-10), True)
    early, late = waits.quantile(0.9), waits.quantile(0.99)
    assert abs(late.value - early.value - 2**10 * np.log(10)) <= early.error + late.error < 1e-6


def test_a_queue_that_is_never_served_holds_its_customers_for_ever():
    full = Waits(by_length([0, 1, 1, 0], 1.0), True)
    assert full.service_level(np.inf) == full.service_level(1) == (0, 0)
    assert full.quantile(0.5) == (np.inf, 0)
    every_machine_down = Waits(by_length([0, 0, 0], [2.0, 1, 0]), True)
    assert every_machine_down.service_level(1) == (0, 0)
    assert every_machine_down.quantile(0.5) == (np.inf, 0)


@pytest.mark.parametrize("unit", [1e-120, 1e120])
def test_the_unit_of_time_does_not_matter(unit):
    def waits(unit):
        return Waits(with_crew(hysteresis(9, 3), 2 / unit, 1 / unit, 1e-5 * unit, 0.3 / unit), True)

    assert waits(unit).service_level(unit).value == pytest.approx(waits(1).service_level(1).value, abs=1e-11)
    assert waits(unit).quantile(0.9).value / unit == pytest.approx(waits(1).quantile(0.9).value, rel=1e-9)


def test_a_quantile_beyond_the_precision_of_the_shares_says_so():
    assert Waits(with_crew(hysteresis(9, 3), 2, startup_time=1), True).quantile(1 - 1e-15).error == np.inf
