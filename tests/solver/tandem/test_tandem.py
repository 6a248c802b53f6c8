"""Tandems too large for rationals, against a plain dense formulation in floats."""

from dataclasses import replace

import exact
import numpy as np
import pytest
from samples import counter, line

import pyqueue as pq
from pyqueue._solver.tandem import elimination


def dense(model, policy):
    table = exact.choices(model, float)
    number, actions = {x: i for i, x in enumerate(table)}, exact.as_actions(table, policy)
    generator, costs = np.zeros((len(table), len(table))), np.zeros(len(table))
    for x, i in number.items():
        costs[i], moves = table[x][actions[x]]
        for y, rate in moves.items():
            generator[i, number[y]] += rate
            generator[i, i] -= rate
    return table, generator, costs


@pytest.fixture(params=["as chosen", "multigrid alone"])
def linear_solver(request, monkeypatch):
    if request.param == "multigrid alone":
        monkeypatch.setattr(elimination, "MAX_WORK", 0)  # which leaves it only states on no cycle


@pytest.mark.usefixtures("linear_solver")
@pytest.mark.parametrize("discount_rate", [0, 0.01])
@pytest.mark.parametrize("capacities", [(34, 33), (3, 90), (90, 3), (7, 6, 8), (3, 3, 4, 3)])
def test_against_dense_matrices(capacities, discount_rate):
    model = line(*capacities, servers=2, discount_rate=discount_rate)
    result = pq.solve(model)
    table, generator, costs = dense(model, result.policy)
    matrix = discount_rate * np.eye(len(costs)) - generator
    if not discount_rate:
        matrix[:, 0] = 1  # the average cost takes the place of the empty state's relative cost
    solution = np.linalg.solve(matrix, costs)
    p = np.linalg.solve(np.vstack([np.ones(len(costs)), generator.T[1:]]), np.eye(len(costs))[0])
    value = solution if discount_rate else np.append(0, solution[1:])

    assert result.value.ravel() == pytest.approx(value, rel=1e-9, abs=1e-8)
    assert pq.evaluate(model, result.policy).value.ravel() == pytest.approx(value, rel=1e-9, abs=1e-8)
    assert result.steady_state.probabilities.ravel() == pytest.approx(p, abs=1e-11)
    assert result.average_cost == pytest.approx(p @ costs, rel=1e-10)
    grid = value.reshape(result.value.shape)
    for x, actions in table.items():
        least = min(
            c + sum(r * (grid[y] - grid[x]) for y, r in moves.items()) for c, moves in actions.values()
        )
        assert least == pytest.approx(discount_rate * grid[x] if discount_rate else solution[0], abs=1e-7)


@pytest.mark.parametrize("changes", [{}, {"arrival_rate": 5, "discount_rate": 0, "lost_customer_cost": 1e4}])
def test_flows_balance_on_a_large_grid(changes):
    result = pq.solve(line(400, 400, **changes))
    steady, serving = result.steady_state, result.policy * [1, 1.1]
    assert (steady.probabilities * serving[..., 0])[:, :-1].sum() == pytest.approx(
        steady.throughput, rel=1e-10
    )
    assert (steady.probabilities * serving[..., 1]).sum() == pytest.approx(steady.throughput, rel=1e-10)


def test_the_benchmark_tandem():
    result = pq.solve(line(300, 300))
    assert result.value[[0, 300], [0, 300]] == pytest.approx([3374.023152157, 46996.66751953], rel=1e-12)
    assert result.policy.shape == (301, 301, 2)


def test_a_tiny_discount_rate_meets_the_average_cost():
    average, tiny = (pq.solve(line(60, 60, discount_rate=rate)) for rate in (0, 1e-13))
    assert 1e-13 * tiny.value[0, 0] == pytest.approx(average.average_cost, rel=1e-11)
    assert tiny.error_bound < 1e-10 * tiny.value[0, 0]


def test_light_load_with_free_waiting_converges():
    stations = [
        pq.Station(service_rate=rate, capacity=capacity, holding_cost=holding, server_cost=3, max_servers=1)
        for rate, capacity, holding in ((1, 150, 0), (1.1, 80, 0.01))
    ]
    result = pq.solve(
        pq.Tandem(arrival_rate=0.05, stations=stations, lost_customer_cost=1e4, discount_rate=0)
    )
    assert result.converged
    assert result.error_bound < 1e-8


@pytest.mark.usefixtures("linear_solver")
def test_rough_steps_do_not_run_away():
    stations = [
        pq.Station(service_rate=1, capacity=60, holding_cost=holding, server_cost=3, max_servers=1)
        for holding in (2, 0)
    ]
    result = pq.solve(
        pq.Tandem(arrival_rate=0.05, stations=stations, lost_customer_cost=1e4, discount_rate=1e-5)
    )
    assert result.error_bound < 1e-9 * result.value.max()


def test_one_station_is_server_control():
    one = pq.solve(line(30))
    same = counter(
        arrival_rate=3.5,
        service_rate=1,
        capacity=30,
        holding_cost=1,
        server_cost={"polynomial": [0, 3, 0.1]},
        max_servers=5,
        lost_customer_cost=50,
        discount_rate=0.01,
    )
    assert one.value == pytest.approx(pq.solve(same).value, rel=1e-12)


def test_joint_costs_that_add_up_change_nothing():
    additive = line(12, 9)
    joint = replace(
        additive,
        stations=[replace(station, holding_cost=None, server_cost=None) for station in additive.stations],
        holding_cost=lambda x1, x2: x1 + 2 * x2,
        server_cost=lambda s1, s2: 3 * (s1 + s2) + 0.1 * (s1**2 + s2**2),
    )
    assert pq.solve(joint).value == pytest.approx(pq.solve(additive).value, rel=1e-12)
    assert pq.fixed_crew(joint, (4, 3)).value == pytest.approx(
        pq.fixed_crew(additive, (4, 3)).value, rel=1e-12
    )


@pytest.mark.usefixtures("linear_solver")
def test_never_serving_depends_on_the_start():
    with pytest.warns(pq.QueueWarning, match="holds for an empty start"):
        result = pq.evaluate(line(40, 40, discount_rate=0), np.zeros((41, 41, 2)))
    assert result.average_cost == 40 + 3.5 * 50
    assert result.steady_state.probabilities[40, 0] == 1


@pytest.mark.parametrize("method", ["policy-iteration", "value-iteration"])
def test_a_cap_is_not_silent(method):
    with pytest.warns(pq.QueueWarning, match="reached its cap of 2"):
        assert not pq.solve(line(9, 9), method=method, max_iterations=2).converged


def test_no_waiting_with_a_single_rate():
    model = pq.NoWaitingTandem(
        arrival_rate=1, service_rates=[1], rate_cost=[3], lost_customer_cost=10, discount_rate=0
    )
    result = pq.solve(model)  # the balance equations give 1/5, 1/5, 2/5, 1/5
    assert result.steady_state.probabilities == pytest.approx(np.array([[0.2, 0.2], [0.4, 0.2]]))
    assert result.steady_state.loss_probability == pytest.approx(0.6)
    assert result.average_cost == pytest.approx(6 + 10 * 0.2)
    assert pq.fixed_crew(model, 1).average_cost == pytest.approx(8)


def test_the_python_path_says_what_a_tandem_needs():
    with pytest.raises(pq.InputError, match="a tandem needs 'fortran'"):
        pq.solve(line(2, 2), backend="python")


def test_overflow_is_an_error():
    with pytest.raises(pq.SolverError, match="overflow"):
        pq.solve(line(3, 3, lost_customer_cost=1e308))
