"""Structured tandems converge, and their answers pass checks made from the model alone."""

import subprocess
import sys

import numpy as np
import pytest
from solver.tandem.lines import cost, example, family, residuals, structured

import pyqueue as pq
from pyqueue._solver.tandem import linear


def large(cases):
    return [pytest.param(case, marks=pytest.mark.large) for case in cases]


def check(model):
    result = pq.solve(model)
    assert result.converged
    rates = [station.service_rate for station in model.stations]
    rounding = 1e-14 * (model.arrival_rate + 3 * sum(rates)) * np.abs(result.value).max()
    gain = 0 if model.discount_rate else result.average_cost
    assert np.abs(residuals(model, result.value) - gain).max() <= 30 * rounding + 1e-12

    # The steady state prices the policy as its values do, and each station passes on what it takes in.
    steady, x = result.steady_state, np.indices(result.value.shape)
    paid = model.arrival_rate * model.lost_customer_cost * steady.loss_probability
    for i, station in enumerate(model.stations):
        busy = result.policy[..., i]
        paid += (steady.probabilities * (station.holding_cost[x[i]] + station.server_cost[busy])).sum()
        free = x[i + 1] < model.stations[i + 1].capacity if i + 1 < len(rates) else True
        served = (steady.probabilities * busy * free).sum() * rates[i]
        assert served == pytest.approx(steady.throughput, rel=1e-8, abs=1e-10)
    assert paid == pytest.approx(
        result.average_cost, rel=1e-8, abs=0 if model.discount_rate else result.error_bound
    )
    return result


@pytest.mark.parametrize(
    "case",
    family([(60, 60), (5, 400), (400, 5)], 20)
    + family([(12, 12, 12)], 6)
    + large(family([(350, 350), (8, 20_000), (20_000, 8), (1500, 100)], 20, 1))
    + large(family([(600, 600), (40, 40, 40)], 6, 2)),
    ids=str,
)
def test_a_family(case):
    check(structured(*case))


@pytest.mark.parametrize("case", family([(50, 50), (17, 17, 17)], 5, 3), ids=str)
def test_a_family_by_multigrid_first(case, monkeypatch):
    monkeypatch.setattr(linear, "quick_work", lambda states: 0)
    monkeypatch.setattr(linear, "_WORK_OF_A_DIGIT", 1)
    check(structured(*case))


@pytest.mark.parametrize("claims_success", [False, True])
def test_elimination_takes_over_from_a_useless_multigrid(claims_success, monkeypatch):
    model = structured((40, 40), 3, (2, 1), 0.67, "even", 0, 100)
    expected = pq.solve(model)
    monkeypatch.setattr(linear, "quick_work", lambda states: 0)
    monkeypatch.setattr(
        linear, "multigrid", lambda chain, killing_rate, *_: (0 * killing_rate, claims_success)
    )
    result = pq.solve(model)
    assert result.converged
    assert result.average_cost == pytest.approx(expected.average_cost, rel=1e-11)


@pytest.mark.usefixtures("multigrid_alone")
def test_a_stall_with_no_way_out_is_not_silent(monkeypatch):
    monkeypatch.setattr(linear, "multigrid", lambda chain, killing_rate, *_: (0 * killing_rate, False))
    with pytest.warns(pq.QueueWarning, match="too large for elimination"):
        result = pq.solve(structured((9, 9), 3, (2, 1), 0.67, "even", 0, 100))
    assert not result.converged


@pytest.mark.parametrize("harmful", [False, True])
@pytest.mark.parametrize("case", family([(70, 70)], 8, 6), ids=str)
@pytest.mark.filterwarnings("ignore:did not converge")
def test_the_bound_holds_after_one_step(case, harmful, monkeypatch):
    model = structured(*case)
    best = pq.solve(model)
    if harmful:  # on the full grid alone, so that the step from the coarse start is refused
        monkeypatch.setattr(linear, "quick_work", lambda states: 0 if states == 71**2 else np.inf)
        monkeypatch.setattr(
            linear,
            "multigrid",
            lambda chain, killing_rate, *_: (1e9 * np.sin(killing_rate.cumsum() / killing_rate), True),
        )
    result = pq.solve(model, max_iterations=1)
    assert abs(cost(result) - cost(best)) <= result.error_bound + best.error_bound < np.inf


def test_free_waiting_at_a_long_station_settles():
    assert check(structured((3, 3000), 0.01, (1, 0), 0.95, "stepped", 0, 100)).iterations < 150


def test_an_edge_of_the_policy_does_not_creep():
    """Plain policy iteration moves a wall of idle states across this grid one state at a time."""
    assert check(structured((2000, 8), 100, (0.01, 1), 1, "free", 0, 0)).iterations < 100


def test_ties_do_not_keep_the_policy_changing():
    assert check(structured((80, 80), 100, (1, 1), 0.67, "even", 0, 100)).iterations < 30


@pytest.mark.parametrize("capacity", [120, *large([340, 1000])])
@pytest.mark.parametrize(("rate", "average", "present"), [(3, 6.907472, 3.564847), (10, 5.489056, 3.088972)])
def test_a_fast_first_station(capacity, rate, average, present):
    result = check(
        example("fast-first", {"capacity": capacity, "service_rate": rate}, {"capacity": capacity})
    )
    assert result.average_cost == pytest.approx(average, abs=1e-6)
    assert result.steady_state.mean_in_system == pytest.approx(present, abs=1e-6)


def test_a_fast_first_station_discounted():
    result = pq.solve(example("fast-first", {"service_rate": 10}, {}, discount_rate=0.01))
    assert result.value[0, 0] == pytest.approx(538.01280084, abs=1e-8)  # from QuantEcon's DiscreteDP


@pytest.mark.parametrize("capacity", [100, *large([400])])
@pytest.mark.parametrize("discount_rate", [0, 0.01])
@pytest.mark.parametrize(("ratio", "holding"), [(0.01, (2, 1)), (1, (1, 2)), (100, (2, 1))])
def test_a_large_grid_agrees_with_a_small_one(capacity, discount_rate, ratio, holding):
    small, big = (
        pq.solve(structured((k, k), ratio, holding, 0.3, "even", discount_rate, 1e4)) for k in (40, capacity)
    )
    assert abs(cost(big) - cost(small)) <= big.error_bound + small.error_bound
    assert big.steady_state.mean_in_system == pytest.approx(small.steady_state.mean_in_system, rel=1e-10)


@pytest.mark.large
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory in Linux's unit")
def test_a_million_states_by_elimination_alone_in_4_gb():
    program = """if True:
        import resource, pyqueue as pq
        from pyqueue._solver.tandem import linear
        linear.QUICK_PER_STATE = 1e9
        stations = [
            pq.Station(service_rate=rate, capacity=1000, holding_cost=cost, server_cost=1, max_servers=3)
            for rate, cost in ((10, 2), (1, 1))
        ]
        model = pq.Tandem(arrival_rate=2, stations=stations, lost_customer_cost=100, discount_rate=0)
        result = pq.solve(model)
        str(result)
        print(result.average_cost, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    """
    run = subprocess.run(
        [sys.executable, "-IWerror", "-c", program], capture_output=True, text=True, check=True
    )
    average, kilobytes = map(float, run.stdout.split())
    assert average == pytest.approx(5.489056, abs=1e-6)
    assert kilobytes < 3.9e6
