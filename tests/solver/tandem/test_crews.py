"""The best fixed crew of a tandem, against trying every crew."""

from itertools import product

import numpy as np
import pytest
from samples import line, random_no_waiting, random_tandem
from solver.tandem.lines import cost, example, family, structured

import pyqueue as pq
from pyqueue._solver.tandem import crews
from pyqueue._solver.tandem.bounds import Bottleneck, windows
from pyqueue._solver.tandem.line import line_of

pytestmark = pytest.mark.filterwarnings("ignore:the average cost depends on the starting state")


def every_crew(model):
    sizes = (
        [model.service_rates] * 2
        if isinstance(model, pq.NoWaitingTandem)
        else map(range, line_of(model).actions)
    )
    return {crew: pq.fixed_crew(model, crew) for crew in product(*sizes)}


def test_crews_hired_in_threes():
    best = pq.fixed_crew(example("hired-in-threes"))
    assert best.crew == (3, 0)
    assert best.value[0, 0] == pytest.approx(383.6507, abs=5e-5)
    assert "(19.7%)" in str(pq.solve(example("hired-in-threes")))


@pytest.mark.parametrize("case", family([(40, 40), (4, 300)], 10, 5) + family([(9, 9, 9)], 2, 5), ids=str)
def test_structured_lines(case, monkeypatch):
    model = structured(*case)
    results = every_crew(model)
    least = min(map(cost, results.values()))
    assert cost(pq.fixed_crew(model)) == pytest.approx(least, rel=1e-9, abs=1e-9)
    monkeypatch.setattr(crews, "_OPTIMISATION_PASSES", 0)  # so that a box is bounded at once
    assert cost(pq.fixed_crew(model)) == pytest.approx(least, rel=1e-9, abs=1e-9)

    kernel, discount = line_of(model), model.discount_rate
    for crew, exact in results.items():
        pay = sum(station.server_cost[n] for station, n in zip(model.stations, crew, strict=True))
        bounds = [window.least_cost(discount, crew)[0] for window in windows(kernel)]
        bounds += [Bottleneck(kernel, i).least_cost(discount, size) for i, size in enumerate(crew)]
        assert max(bounds) + pay / (discount or 1) <= cost(exact) * (1 + 1e-13) + exact.error_bound


@pytest.mark.filterwarnings("ignore::pyqueue.QueueWarning")
@pytest.mark.parametrize("seed", range(50))
def test_random_lines_with_awkward_costs(seed, monkeypatch):
    monkeypatch.setattr("pyqueue._solver.tandem.bounds._SMALLEST", 2)
    monkeypatch.setattr(crews, "_OPTIMISATION_PASSES", seed % 2 * 10)
    rng = np.random.default_rng(seed)
    model = random_no_waiting(rng) if seed % 5 == 0 else random_tandem(rng, 6)
    costs = list(map(cost, every_crew(model).values()))
    assert cost(pq.fixed_crew(model)) == pytest.approx(min(costs), abs=1e-9 * np.abs(costs).max())


def test_a_window_that_is_rarely_left_gives_the_cost():
    model = line(200, 200, discount_rate=0)
    bound, _ = windows(line_of(model))[-1].least_cost(0, (5, 5))
    assert bound + 2 * 17.5 == pytest.approx(pq.fixed_crew(model, 5).average_cost, rel=1e-9)


def test_a_crew_larger_than_the_capacity_may_be_the_cheapest():
    station = pq.Station(service_rate=1, capacity=2, holding_cost=9, server_cost=[0, 5, 6, 7, 1, 8])
    assert pq.fixed_crew(pq.Tandem(arrival_rate=1, stations=[station] * 2, discount_rate=0.1)).crew == (4, 4)


def test_a_crew_priced_out_of_reach_is_passed_over():
    dear = {"server_cost": [0, 15, 15, 15, 1e308], "max_servers": 4, "capacity": 10}
    plain = {"server_cost": [0, 15, 15, 15], "max_servers": 3, "capacity": 10}
    found, expected = (pq.fixed_crew(example("hired-in-threes", own, own)).crew for own in (dear, plain))
    assert found == expected


def test_a_search_that_stops_early_says_so(monkeypatch):
    model = line(15, 15)
    best = pq.fixed_crew(model).crew
    assert "search" not in str(pq.solve(model))
    monkeypatch.setattr(crews, "MAX_EFFORT", 0)
    monkeypatch.setattr(crews, "MAX_PASSES", 0)
    with pytest.warns(pq.QueueWarning, match="search"):
        assert pq.fixed_crew(model).crew == best
    assert "search" in str(pq.solve(model))
