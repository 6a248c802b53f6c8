"""Where the money goes, and a shop's availability."""

import dataclasses
import itertools
import math
from fractions import Fraction

import pytest
from samples import FIXTURES

import pyqueue as pq

FILES = [*sorted((FIXTURES / "format-1").glob("*.toml")), FIXTURES / "format-1/reviews/daily-review.toml"]
SMALL = {"machines": 3, "spares": 1, "failure_rate": 0.25, "repair_rate": 1, "max_servers": 3}


@pytest.mark.parametrize("how", [pq.solve, pq.fixed_crew])
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_the_parts_add_up(path, how):
    result = how(pq.load(path))
    assert list(result.cost_parts) == ["wages", "changes", "holding", "lost"]
    assert sum(result.cost_parts.values()) == pytest.approx(result.average_cost, rel=1e-9)


def test_a_tandems_parts():
    model = pq.load(FIXTURES / "format-1/tandem.toml")
    result = pq.fixed_crew(model, [4, 5])
    assert result.cost_parts["wages"] == pytest.approx(20 + 27.5)
    assert result.cost_parts["lost"] == pytest.approx(3.5 * 50 * result.steady_state.probabilities[-1].sum())


def exact_availability(crews):
    """Of the small shop, with `crews[x]` at work when x are broken."""
    running, weights = [3, 3, 2, 1, 0], [Fraction(1)]
    for x in range(1, 5):
        weights.append(weights[-1] * Fraction(running[x - 1], 4) / min(x, crews[x]))
    return sum(w * n for w, n in zip(weights, running, strict=True)) / sum(weights) / 3


@pytest.mark.parametrize("changes", [{}, {"start_cost": 0}, {"review_time": 1}])
def test_availability_is_the_share_of_machines_running(changes):
    shop = pq.machine_repair(**SMALL, **changes)
    for model in shop, dataclasses.replace(shop, time_unit="day"):
        assert pq.fixed_crew(model, 2).steady_state.availability == pytest.approx(exact_availability([2] * 5))
    if "review_time" not in changes:
        found = pq.evaluate(shop, [1, 1, 1, 3]).steady_state.availability
        assert found == pytest.approx(exact_availability([1, 1, 1, 3, 3]))


@pytest.mark.parametrize("target", [0.8, 0.88, 0.93])
def test_as_a_target_it_is_met_and_the_lower_bound_holds(target):
    shop = pq.machine_repair(
        **SMALL, server_cost=[0, 1, 4, 9], discount_rate=0, targets={"availability": target}
    )
    policies = itertools.product([0], [1], [1, 2], [1, 2, 3], [1, 2, 3])
    least = min(pq.evaluate(shop, each).cost for each in policies if exact_availability(each) >= target)
    best = pq.solve(shop)
    assert best.steady_state.availability >= target
    assert best.lower_bound <= least * (1 + 1e-12)
    assert best.cost <= pq.fixed_crew(shop).cost
    assert pq.fixed_crew(shop).crew == next(n for n in (1, 2, 3) if exact_availability([n] * 5) >= target)


def test_the_report_counts_its_nines():
    shop = pq.machine_repair(**SMALL | {"spares": 5}, targets={"availability": "99.95%"})
    assert "for at least 99.95%" in str(pq.solve(shop))


def test_only_a_shop_has_it():
    queue = {"arrival_rate": 1, "service_rate": 2, "capacity": math.inf}
    assert pq.fixed_crew(pq.ServerControl(**queue), 1).steady_state.availability is None
    with pytest.raises(pq.InputError, match=r"targets\.availability: .* needs model = .machine-repair"):
        pq.ServerControl(**queue, targets={"availability": 0.9})
    with pytest.raises(pq.InputError, match=r"targets\.availability"):
        pq.Forecast(arrivals=[1], period=1, service_time=0.1, targets={"availability": 0.9})
