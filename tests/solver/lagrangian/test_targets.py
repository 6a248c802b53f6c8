"""Crews and policies that meet targets, against published figures, enumeration and a linear programme."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from samples import FIXTURES, counter, line, shop
from scipy.optimize import linprog

import pyqueue as pq
from pyqueue._solver.lagrangian import bounds

CREWS = json.loads((FIXTURES / "crews.json").read_text())
CALLS = {"time_unit": "hour", "arrival_rate": 200, "service_time": "3 min"}
pytestmark = pytest.mark.filterwarnings("ignore:.*(no effect|starting state):pyqueue.QueueWarning")


def figure(result, name):
    if name == "service_level":
        return result.service_level(result.model.targets["within"])
    return getattr(result.steady_state, name)


def meets(result):
    if not result.steady_state.throughput:
        return False
    return all(
        figure(result, name) >= limit - 1e-12
        if name == "service_level"
        else figure(result, name) <= limit + 1e-12
        for name, limit in result.model.targets.items()
        if name != "within"
    )


@pytest.mark.parametrize("backend", ["fortran", "python"])
@pytest.mark.parametrize("case", CREWS[4:6], ids=lambda case: case["source"])
def test_published_call_centres(case, backend):
    figures = dict(case["published"])
    result = pq.solve(pq.ServerControl(**case["model"]), backend=backend)
    assert result.crew == figures.pop("crew")
    for name, printed in figures.items():
        assert figure(result, name) == pytest.approx(
            float(printed), abs=5e-4 if isinstance(printed, str) else 1e-12
        )


def test_published_crews_for_a_chance_of_waiting():
    model, published = CREWS[6]["model"], CREWS[6]["published"]
    crews = [
        pq.solve(pq.ServerControl(arrival_rate=rate, **model)).crew for rate in published["arrival_rate"]
    ]
    assert crews == published["crew"]


@pytest.mark.parametrize("load", [0.01, 17, 1000, 100_000])
@pytest.mark.parametrize(
    "targets", [{"service_level": 0.8, "within": 1 / 9}, {"mean_wait": 1e-3}, {"utilisation": 0.85}]
)
def test_the_shortcut_for_erlang_c_agrees_with_the_steady_state(load, targets):
    model = pq.ServerControl(arrival_rate=load, service_rate=1, targets=targets)
    result = pq.solve(model)
    assert meets(result)
    assert result.crew - 1 <= load or not meets(pq.fixed_crew(model, result.crew - 1))


def test_textbook_crews():
    machines = pq.machine_repair(
        machines=3, failure_rate=0.1, repair_rate=0.125, downtime_cost=18, server_cost=30, discount_rate=0
    )
    assert [pq.fixed_crew(machines, n).average_cost for n in (1, 2)] == pytest.approx([63.681924, 85.261498])
    crib = pq.fixed_crew(
        pq.ServerControl(
            arrival_rate=96, service_rate=120, waiting_cost=100, server_cost=115, discount_rate=0
        )
    )
    assert (crib.crew, crib.average_cost) == (2, pytest.approx(245.2381))
    lines = {"arrival_rate": 100 / 3, "service_rate": 1, "waiting_room": 0}
    best = pq.fixed_crew(pq.ServerControl(**lines, server_cost=1, lost_customer_cost=5, discount_rate=0))
    assert (best.crew, best.average_cost) == (42, pytest.approx(45.852418))
    assert pq.solve(pq.ServerControl(**lines, targets={"loss_probability": "1%"})).crew == 45


def test_without_costs_or_targets_the_crew_is_the_largest():
    assert pq.solve(pq.ServerControl(**CALLS, max_servers=12)).crew == 12
    assert pq.solve(counter(holding_cost=0, server_cost=0, capacity=np.inf, discount_rate=0)).crew == 6
    assert pq.solve(shop(downtime_cost=0, server_cost=[0] * 4)).crew == 3
    free = [replace(station, holding_cost=0, server_cost=0) for station in line(3, 3).stations]
    assert pq.solve(replace(line(3, 3), stations=free, lost_customer_cost=0)).crew == (5, 5)
    with pytest.raises(pq.InputError, match="`pyqueue crews`"):
        pq.solve(pq.ServerControl(**CALLS))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"max_servers": 13}, r"max_servers = 13, service_level is 0\.7955.*at least 0\.8"),
        ({"max_servers": 13, "server_cost": 1, "discount_rate": 0}, "max_servers = 13, service_level is"),
        ({"max_servers": 10}, "max_servers = 10 the queue is unstable"),
        ({"targets": {"service_level": "100%", "within": 1}}, "some must still wait"),
        ({"server_cost": 1, "discount_rate": 0}, "max_servers: is missing; a changing policy needs it"),
    ],
)
def test_what_cannot_be_had_is_refused(changes, message):
    with pytest.raises(pq.InputError, match=message):
        pq.solve(pq.ServerControl(**CALLS | {"targets": {"service_level": 0.8, "within": "20 s"}} | changes))


def test_a_shop_that_is_never_repaired_meets_no_target():
    model = shop(downtime_cost=0, targets={"service_level": 0.5, "within": 0.002})
    assert pq.fixed_crew(model, 0).service_level(1) == 0
    assert pq.fixed_crew(model).crew == 6
    assert pq.solve(model).steady_state.throughput > 0


def test_no_crew_is_cheapest_if_servers_are_free_and_unlimited():
    with pytest.raises(pq.InputError, match="max_servers: is missing"):
        pq.fixed_crew(pq.ServerControl(**CALLS, waiting_cost=1, discount_rate=0))


def random_model(rng, names, most=5, **changes):
    def maybe(*values):
        return values[rng.integers(len(values))]

    every = {
        "service_level": rng.uniform(0.4, 0.9),
        "mean_wait": rng.uniform(0.05, 0.6),
        "wait_probability": rng.uniform(0.1, 0.6),
        "abandon_probability": rng.uniform(0.02, 0.3),
        "loss_probability": rng.uniform(0.02, 0.3),
        "utilisation": rng.uniform(0.4, 0.9),
    }
    targets = {name: every[name] for name in rng.choice(names, rng.integers(1, 3), replace=False).tolist()}
    capacity = most + int(rng.integers(0, 3))
    keywords = {
        "arrival_rate": maybe(
            rng.uniform(0.5, 2.5), 0.3 * np.arange(capacity, -1, -1), rng.uniform(0, 3, capacity + 1)
        ),
        "service_rate": 1,
        "capacity": capacity,
        "server_cost": maybe(3, {"polynomial": [0, 1, 1]}, rng.uniform(1, 9, most + 1)),
        "max_servers": most,
        "holding_cost": maybe(0, 0.5),
        "patience": maybe(None, 0.5, 4),
        "admission_control": maybe(False, False, True),
        "lost_customer_cost": maybe(0, 2),
        "targets": targets | {"within": 0.3},
        "discount_rate": 0,
    }
    return pq.ServerControl(**keywords | changes)


LINEAR = ["mean_wait", "abandon_probability", "loss_probability"]
ALL = [*LINEAR, "service_level", "wait_probability", "utilisation"]


@pytest.mark.parametrize("changes", [{}, {"discount_rate": 0.1}, {"start_cost": 1.5}, {"startup_time": 0.4}])
def test_a_policy_meets_the_targets_and_lies_between_the_bound_and_the_fixed_crew(changes):
    cheaper = 0
    for seed in range(25):
        model = random_model(np.random.default_rng(seed), ALL, **changes)
        try:
            fixed = pq.fixed_crew(model)
        except pq.InputError:
            continue
        result = pq.solve(model)
        assert meets(result), model
        assert result.lower_bound <= result.cost <= fixed.cost, model
        assert (np.diff(result.policy, axis=0) >= 0).all(), model
        if result.crew is None:
            assert pq.evaluate(model, result.policy, admit=result.admit).cost == pytest.approx(result.cost)
        cheaper += result.cost < fixed.cost
    assert cheaper > 10


def test_no_policy_that_meets_the_targets_beats_the_bound():
    for seed in range(25):
        model = random_model(np.random.default_rng(seed), ALL, 3, admission_control=False)
        every = (
            pq.evaluate(model, p) for p in product(*(range(min(x, 3) + 1) for x in range(model.capacity + 1)))
        )
        try:
            result = pq.solve(model)
        except pq.InputError:
            continue
        assert not any(meets(r) for r in every if r.average_cost < result.lower_bound), model


def best_randomised(model):
    """The least average cost over long-run shares of time in each state and action."""
    theta, rows = 1 / (model.patience or np.inf), []
    for x, admit in product(range(model.capacity + 1), [1, 0]):
        if admit != (x < model.capacity) and (admit or not model.admission_control):
            continue
        for s in range(min(x, model.max_servers) + 1):
            arrive, flow = model.arrival_rate[x], np.zeros(model.capacity + 2)
            up, down = arrive * admit, s * model.service_rate + (x - s) * theta
            flow[[x - 1, x, x + 1]] = down, -up - down, up
            used = {"mean_wait": (x - s, up), "abandon_probability": (theta * (x - s), arrive)}
            used["loss_probability"] = arrive - up, arrive
            cost = model.holding_cost[x] + model.server_cost[s] + (arrive - up) * model.lost_customer_cost
            excess = [used[k][0] - model.targets[k] * used[k][1] for k in model.targets if k != "within"]
            rows.append((cost, excess, [*flow[:-1], 1]))
    cost, excess, balance = (np.array(part).T for part in zip(*rows, strict=True))
    return linprog(cost, excess, np.zeros(len(excess)), balance, np.eye(len(balance))[-1]).fun


def test_the_bound_is_the_best_randomised_policy_for_linear_targets():
    tight = 0
    for seed in range(40):
        model = random_model(
            np.random.default_rng(seed), LINEAR, arrival_rate=2, server_cost={"polynomial": [0, 1, 1]}
        )
        try:
            result = pq.solve(model)
        except pq.InputError:
            continue
        best = best_randomised(model)
        assert result.lower_bound <= best + 1e-7 <= result.average_cost + 2e-7, model
        tight += len(model.targets) > 2
        assert result.lower_bound == pytest.approx(best, rel=1e-5, abs=1e-5), model
    assert tight > 10


@pytest.mark.parametrize("name", LINEAR[:2])
@pytest.mark.parametrize("changes", [{}, {"start_cost": 0}])
def test_the_bound_is_the_same_where_arrivals_are_a_formula(name, changes):
    """Arrivals that fall to nothing at 30 make the infinite queue the finite one of the linear programme."""
    keywords = {
        "arrival_rate": lambda x: 0.2 * np.maximum(30 - x, 0),
        "service_rate": 1,
        "server_cost": {"polynomial": [0, 1, 1]},
        "max_servers": 9,
        "patience": 4,
        "targets": {name: 0.1},
        "discount_rate": 0,
    }
    best = best_randomised(pq.ServerControl(**keywords, capacity=30))
    assert pq.solve(pq.ServerControl(**keywords, **changes)).lower_bound == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("changes", [{}, {"start_cost": 1}])
def test_under_discounting_the_bound_is_the_optimum_without_targets(changes):
    keywords = {"arrival_rate": 3, "service_rate": 1, "capacity": 12, "holding_cost": 0.2, "server_cost": 2}
    keywords |= {"max_servers": 7, "discount_rate": 0.5} | changes
    result = pq.solve(pq.ServerControl(**keywords, targets={"mean_wait": 0.2}))
    assert result.lower_bound == pytest.approx(pq.solve(pq.ServerControl(**keywords)).cost, rel=1e-9)
    assert result.cost > 1.5 * result.lower_bound
    assert "least possible" not in str(result)


@pytest.mark.parametrize("changes", [{}, {"start_cost": 1}])
def test_a_bound_above_the_cost_is_an_error(monkeypatch, changes):
    monkeypatch.setattr(bounds, "_wages_of_the_load", lambda model: 400.0)
    model = pq.ServerControl(
        **CALLS, server_cost=30, max_servers=16, discount_rate=0, targets={"mean_wait": "10 s"}, **changes
    )
    with pytest.raises(pq.SolverError, match="the lower bound, 400, is above the cost"):
        pq.solve(model)


def test_the_bound_allows_for_a_fixed_crew_that_no_changing_policy_can_match():
    """Only a crew that is paid while idle is busy less than 60% of the time."""
    model = pq.ServerControl(
        **CALLS, waiting_cost=5, server_cost=30, min_servers=2, max_servers=20, discount_rate=0,
        targets={"utilisation": 0.6},
    )  # fmt: skip
    result = pq.solve(model)
    assert result.crew == 17
    assert result.lower_bound == pytest.approx(result.cost)


def test_a_policy_does_not_meet_a_service_level_by_dropping_everyone():
    targets = {"service_level": 0.8, "within": "20 s"}
    model = pq.ServerControl(
        **CALLS, patience="5 min", server_cost=30, max_servers=16, discount_rate=0, targets=targets
    )
    result = pq.solve(model)
    assert set(np.diff(result.policy)) == {0, 1}
    assert result.policy[result.steady_state.probabilities > 1e-5].max() == pq.fixed_crew(model).crew
    assert result.policy[-1] == 16


@pytest.mark.parametrize(
    "targets", [{"abandon_probability": 0.05}, {"mean_wait": 0.01}, {"wait_probability": 0.2}]
)
def test_turning_most_away_is_pointed_out(targets):
    result = pq.solve(pq.ServerControl(**CALLS, patience="5 min", admission_control=True, targets=targets))
    assert result.crew == 1
    assert "a target on loss_probability" in " ".join(str(result).split())


def test_out_of_reach_gives_the_best_admission_rule():
    model = pq.ServerControl(
        **CALLS, admission_control=True, max_servers=9, targets={"service_level": 0.8, "within": "20 s"}
    )
    best = max(
        pq.evaluate(model, range(10), admit=np.arange(40) < limit).service_level("20 s")
        for limit in range(1, 30)
    )
    with pytest.raises(pq.InputError, match=f"service_level is {best:.6g}"):
        pq.solve(model)


def test_at_a_tie_arrivals_are_let_in():
    model = pq.ServerControl(
        **CALLS, admission_control=True, waiting_cost=10, server_cost=30, discount_rate=0
    )
    assert [pq.fixed_crew(model, crew).admit.argmin() for crew in (1, 5, 14)] == [1, 5, 14]


def test_wages_alone_and_an_endless_queue():
    model = pq.ServerControl(
        **CALLS, server_cost={"polynomial": [0, 20, 1]}, max_servers=20, discount_rate=0,
        targets={"service_level": 0.8, "within": "20 s"},
    )  # fmt: skip
    result = pq.solve(model)
    assert meets(result)
    assert result.lower_bound == pytest.approx(20 * 10 + 10**2)
    assert result.average_cost < 1.05 * result.lower_bound < pq.fixed_crew(model).average_cost


def test_a_service_level_with_start_costs():
    model = pq.ServerControl(
        arrival_rate=10, service_rate=1, capacity=40, server_cost=30, start_cost=15, patience=2,
        max_servers=18, discount_rate=0, targets={"service_level": 0.8, "within": 0.1},
    )  # fmt: skip
    fixed, result = pq.fixed_crew(model), pq.solve(model)
    assert (fixed.crew, fixed.average_cost) == (13, pytest.approx(390))
    assert meets(result)
    assert result.lower_bound < result.average_cost <= 344.22


def test_a_mean_wait_in_tijms_case():
    result = pq.solve(pq.ServerControl(**CREWS[0]["model"], targets={"mean_wait": 0.6 / 7}))
    assert meets(result)
    assert 0.999 * 333.724 <= result.lower_bound <= 333.7245
    assert result.average_cost <= 1.01 * 333.724


def test_the_median_wait_at_the_chance_of_no_wait_is_0_without_a_warning():
    assert pq.fixed_crew(pq.ServerControl(arrival_rate=0.5, service_rate=1), 1).wait_quantile(0.5) == 0


@pytest.mark.parametrize("more", [{}, {"service_level": 0.8, "within": "20 s"}])
def test_a_cap_on_utilisation_is_met_near_its_least_cost(more):
    targets = {"utilisation": 0.85} | more
    model = pq.ServerControl(
        **CALLS, server_cost=30, start_cost=0, max_servers=16, discount_rate=0, targets=targets
    )
    result = pq.solve(model)
    assert meets(result)
    assert result.lower_bound == pytest.approx(30 * 10 / 0.85)
    assert result.average_cost < 1.01 * result.lower_bound
