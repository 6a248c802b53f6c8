"""Steady states that a small imbalance of flows cannot certify."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from samples import line
from solver.tandem.lines import example, family, structured

import pyqueue as pq
from pyqueue._solver.tandem import elimination, stationary
from pyqueue._solver.tandem.kind import TandemKind
from pyqueue._solver.tandem.line import line_of


def two_wells(depth, tilt, discount_rate=0):
    """The first queue drifts down to 0 from below `depth`, and up from there to its capacity.

    The second has ample servers and, in effect, room. So the first is a birth-and-death chain of its own.
    """
    capacity = 2 * depth + tilt
    stations = [
        pq.Station(service_rate=1, capacity=capacity, holding_cost=1, server_cost=[0] * 5),
        pq.Station(service_rate=1e4, capacity=5, holding_cost=0, server_cost=[0] * 6),
    ]
    x1, x2 = np.indices((capacity + 1, 6))
    policy = np.stack([np.where(x1 <= depth, np.minimum(x1, 4), 1), x2], -1)
    weights = [Fraction(1)]
    for servers in policy[1:, 0, 0].tolist():
        weights.append(weights[-1] * 2 / servers)
    mean = sum(x * weight for x, weight in enumerate(weights)) / sum(weights)
    return pq.Tandem(arrival_rate=2, stations=stations, discount_rate=discount_rate), policy, float(mean)


def test_two_regions():
    result = pq.solve(example("two-regions"))
    assert result.steady_state.mean_in_system == pytest.approx(6.608, abs=5e-4)
    assert result.steady_state.loss_probability == pytest.approx(0.00262, abs=5e-6)
    assert result.average_cost == pytest.approx(43.52, abs=5e-3)


@pytest.mark.parametrize("tilt", [-4, 0])
@pytest.mark.parametrize("depth", [30, 300, 1500])  # the last needs extended precision
def test_two_wells_against_rationals(depth, tilt):
    model, policy, mean = two_wells(depth, tilt, 0.1)
    assert pq.evaluate(model, policy).average_cost == pytest.approx(mean, rel=1e-11)


@pytest.mark.parametrize("depth", [20, 300])
@pytest.mark.filterwarnings("ignore:the policy takes so long to settle")
def test_the_average_cost_of_two_wells_is_within_its_bound(depth):
    model, policy, mean = two_wells(depth, 0)
    result = pq.evaluate(model, policy)
    assert abs(result.average_cost - mean) <= result.error_bound < 1e-8 * mean


def test_wells_too_deep_for_any_arithmetic_are_flagged(monkeypatch):
    monkeypatch.setattr(elimination.EliminationPlan, "fits", lambda self, wide=False: not wide)
    model, policy, _ = two_wells(1500, 0, 0.1)
    result = pq.evaluate(model, policy)
    with pytest.warns(pq.QueueWarning, match="too rarely"):
        assert math.isnan(result.steady_state.mean_in_system)
    model, policy, mean = two_wells(1500, 0)
    with pytest.warns(pq.QueueWarning, match="did not converge.*too rarely"):
        result = pq.evaluate(model, policy)
    assert abs(result.average_cost - mean) <= result.error_bound


def test_a_queue_that_is_almost_never_empty():
    """The empty state is 1e-3000 times as likely as the full one."""
    stations = [pq.Station(service_rate=1, capacity=1000, holding_cost=1, server_cost=[0, 0])]
    result = pq.fixed_crew(pq.Tandem(arrival_rate=1000, stations=stations, discount_rate=0), 1)
    assert result.steady_state.mean_in_system == pytest.approx(1000 - 1 / 999, rel=1e-14)


def test_what_multigrid_cannot_prove_is_not_printed(monkeypatch):
    result = pq.solve(example("two-regions"))
    monkeypatch.setattr(elimination, "MAX_WORK", 0)
    monkeypatch.setattr(stationary, "_LAST_ROUNDS", 6)
    with pytest.warns(pq.QueueWarning, match="too large for elimination"):
        steady = result.steady_state
    assert np.isnan(
        [result.average_cost, steady.mean_in_system, steady.loss_probability, steady.starts]
    ).all()
    assert np.isnan(steady.probabilities).all()
    assert "not certified" in str(result)


@pytest.mark.parametrize("rounds", [2, 3, 5, 20])
@pytest.mark.parametrize("case", family([(30, 30), (9, 9, 9)], 3, 4), ids=str)
def test_the_proof_of_multigrid_holds_wherever_it_stops(case, rounds, monkeypatch):
    model = line_of(structured(*case))
    chain = model.chain(model.crew_policy((3,) * len(model.extent)))
    sure = stationary.distribution(chain)
    monkeypatch.setattr(elimination, "MAX_WORK", 0)
    monkeypatch.setattr(stationary, "_LAST_ROUNDS", rounds)
    found = stationary.distribution(chain)
    assert np.abs(found.probabilities - sure.probabilities).sum() / 2 <= found.error
    assert found.error < 1e-9 or rounds < 20


@pytest.mark.parametrize("discount_rate", [0, 0.05])
@pytest.mark.parametrize("max_work", [0, elimination.MAX_WORK])
def test_starts_against_dense_matrices(discount_rate, max_work, monkeypatch):
    monkeypatch.setattr(elimination, "MAX_WORK", max_work)
    model = line(9, 8, discount_rate=discount_rate)
    kind = TandemKind(model)
    solution = kind.evaluate(pq.solve(model).policy, None)
    generator, starts, changes = np.zeros((10, 9, 10, 9)), np.zeros((10, 9)), np.zeros((10, 9))
    for x1, x2 in np.ndindex(10, 9):
        crew = solution.policy[x1, x2]
        for (y1, y2), rate in {
            (x1 + 1, x2): 3.5,
            (x1 - 1, x2 + 1): crew[0],
            (x1, x2 - 1): 1.1 * crew[1],
        }.items():
            if rate and y1 < 10 and y2 < 9:
                generator[x1, x2, y1, y2] += rate
                generator[x1, x2, x1, x2] -= rate
                starts[x1, x2] += rate * np.maximum(solution.policy[y1, y2] - crew, 0).sum()
                changes[x1, x2] += rate * (solution.policy[y1, y2] != crew).any()
    generator = generator.reshape(90, 90)
    p = np.linalg.solve(np.vstack([np.ones(90), generator.T[1:]]), np.eye(90)[0])
    weights = np.linalg.inv(discount_rate * np.eye(90) - generator)[0] if discount_rate else p
    assert kind.starts(solution) == pytest.approx(weights @ starts.ravel(), rel=1e-9)
    steady = kind.long_run(solution).steady_state
    assert [steady.starts, steady.crew_changes] == pytest.approx(
        [p @ starts.ravel(), p @ changes.ravel()], rel=1e-9
    )


def test_a_roomy_line_waits_as_erlang_says():
    steady = pickle.loads(pickle.dumps(pq.fixed_crew(line(150, 150), (5, 4)))).steady_state
    queued = 3.5**5 / 120 / 0.3
    assert steady.wait_probability == pytest.approx(
        queued / (queued + sum(3.5**n / math.factorial(n) for n in range(5)))
    )
    assert [steady.mean_crew, steady.crew_changes, steady.utilisation] == pytest.approx(
        [9, 0, (3.5 + 3.5 / 1.1) / 9]
    )
