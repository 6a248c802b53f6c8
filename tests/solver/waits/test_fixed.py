"""Fixed crews against Erlang's B, C and A in 40 digits, by formulas that the package does not use."""

import mpmath as mp
import numpy as np
import pytest
from solver.waits.oracles import Tagged, by_length, with_crew

from pyqueue._solver.waits import Waits, distribution
from pyqueue._solver.waits.counts import counts

RECORD = 2e-15  # the rounding of the record's own probabilities


@pytest.fixture(autouse=True)
def _precise_and_without_a_chain(monkeypatch):
    monkeypatch.setattr(distribution, "tagged_chain", None)
    with mp.workdps(40):
        yield


def erlang_b(crew, load):
    loss = mp.mpf(1)
    for servers in range(1, crew + 1):
        loss = load * loss / (servers + load * loss)
    return loss


def fixed(crew, load, room, abandon_rate=0.0):
    return Waits(by_length(np.full(crew + room + 1, crew), load, 1.0, abandon_rate), False)


@pytest.mark.parametrize(("crew", "load"), [(1, 0.5), (42, 100 / 3), (1000, 1100), (20_000, 19_900)])
def test_erlang_b(crew, load):
    waits = fixed(crew, load, 0)
    for within in (0, 1, np.inf):
        value, error = waits.service_level(within)
        assert abs(value - (1 - erlang_b(crew, load))) <= error + RECORD < 1e-13
    assert waits.quantile(0.99) == waits.quantile(1) == (0, 0)


@pytest.mark.parametrize(
    ("crew", "load"),
    [(1, 0.5), (1, 1 - 2.0**-13), (14, 10), (1034, 1000), (20_000, 19_900), (20_000, 19_998)],
)
def test_erlang_c(crew, load):
    spare, loss = mp.mpf(crew) - load, erlang_b(crew, load)
    delayed = crew * loss / (spare + load * loss)
    waits = fixed(crew, load, int(60 * crew / spare) + 50)
    for within in (0, 1e-300, 1e-9, 0.1 / float(spare), 1 / 9, 8 / float(spare), 1e300, np.inf):
        value, error = waits.service_level(within)
        assert abs(value - (1 - delayed * mp.exp(-spare * within))) <= error + RECORD < 1e-10
    for share in (0, 0.1, 0.9, 0.999, 1 - 1e-10):
        time, error = waits.quantile(share)
        assert abs(time - max(mp.log(delayed / (1 - mp.mpf(share))) / spare, 0)) <= error <= 1e-9 * time
    assert waits.quantile(1) == (np.inf, 0)


@pytest.mark.parametrize(
    ("crew", "load", "theta"),
    [(1, 3, 40), (2, 300, 1.5), (13, 10, 0.6), (50, 48, 1e-4), (900, 1000, 0.5), (20_000, 20_100, 0.25)],
)
def test_erlang_a(crew, load, theta):
    """Without giving up, a wait's density goes as exp(load (1 - e^(-theta t)) / theta - crew t)."""
    waits = fixed(crew, load, 6000, theta)
    load, theta = mp.mpf(load), mp.mpf(theta)

    def beyond(time, rate):
        """The integral of that density from `time` on, with `rate` in place of the crew."""
        a, z = rate / theta, load / theta * mp.exp(-theta * time)
        return mp.exp(load / theta - z - rate * time) * mp.hyp1f1(1, a + 1, z, maxterms=10**6) / rate

    free = (1 / erlang_b(crew - 1, load)) / load
    total = free + beyond(0, crew)
    for within in (0, 1e-3, 1 / 9, 1, 4, 1e4, mp.inf):
        value, error = waits.service_level(float(within))
        exact = (free + beyond(0, crew + theta) - beyond(within, crew + theta)) / total
        assert abs(value - exact) <= error + RECORD < 1e-11
    for share in (0.9, 0.9999):
        time, error = waits.quantile(share)
        early, late = (mp.exp(-theta * t) * beyond(t, crew) / total for t in (time - error, time + error))
        assert early > 1 - share > late
        assert error < 1e-10 * time


def test_arrivals_see_their_own_weights():
    """Of ten machines with two repairers, 0.511568 of the time both are busy."""
    shop = by_length(np.full(11, 2), (10 - np.arange(11)) * 60 / 86, 60 / 14)
    assert 1 - Waits(shop, False).service_level(0).value == pytest.approx(0.437381, abs=5e-7)


@pytest.mark.parametrize("theta", [0, 0.4])
@pytest.mark.parametrize("delay", [0, 2])
def test_one_crew_among_many_columns_with_an_admission_rule(theta, delay):
    x = np.arange(14)
    traffic = with_crew(np.full((14, 6), 3), 2 + np.cos(x), 0.7, delay, theta, x[:, None] < 10)
    waits, exact = Waits(traffic, False), Tagged(traffic)
    for within in (0, 0.3, 5, np.inf):
        assert waits.service_level(within).value == pytest.approx(exact.service_level(within), abs=1e-14)
    assert exact.done(waits.quantile(0.95).value) == pytest.approx(0.95, abs=1e-14)


def test_a_crew_that_changes_only_where_no_one_goes_is_fixed():
    value, error = Waits(by_length(np.where(np.arange(300) < 200, 14, 20), 10), False).service_level(1 / 9)
    assert abs(value - 0.8883500191794669) <= error < 2e-12


def test_with_no_crew_the_wait_is_the_patience():
    waits = fixed(0, 3, 60, 0.5)
    assert waits.service_level(np.inf).value == waits.service_level(1).value == 0
    assert waits.quantile(0.75).value == pytest.approx(2 * np.log(4), rel=1e-13)


def test_with_no_arrivals_no_one_waits():
    waits = Waits(by_length([0, 1], [1.0, 0])._replace(arrival=np.zeros(2), probability=np.eye(2, 1)), False)
    assert waits.service_level(0) == (1, 0)
    assert waits.quantile(1) == (0, 0)


@pytest.mark.parametrize("growth", [0, 1e-320, 1e-9, 0.02, 3, 14, 1e5])
@pytest.mark.parametrize("rate", [1e-4, 2, 900, 40_000])
def test_each_chance_of_a_count_is_within_its_bound(rate, growth):
    limit = 50_000
    found = counts(rate, growth, 1.0, limit)

    def exact(count):
        if growth < 1e-100:
            return mp.exp(-rate) * mp.mpf(rate) ** count / mp.factorial(count)
        return (
            mp.exp(-rate)
            * mp.binomial(rate / mp.mpf(growth) + count - 1, count)
            * (-mp.expm1(-growth)) ** count
        )

    for count in {
        0,
        max(found.first - 1, 0),
        *np.linspace(found.first, found.end, 9, dtype=int).tolist(),
        limit - 1,
    }:
        if found.first <= count < found.end:
            assert (
                abs(found.chance[count - found.first] - exact(count))
                <= found.rounding * exact(count) + 1e-300
            )
        elif count < limit:
            assert exact(count) <= found.omitted < 1e-18
