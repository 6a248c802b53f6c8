"""min_servers, waiting_cost, patience, admission_control and waiting_room, in exact rationals."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import exact
import numpy as np
import pytest
from samples import DISCOUNTS, costs, counter, shop

import pyqueue as pq

pytestmark = pytest.mark.filterwarnings("ignore::pyqueue.QueueWarning")
both_paths = pytest.mark.parametrize("backend", ["fortran", "python"])


def random_model(rng, size=7):
    def maybe(*values):
        return values[rng.integers(len(values))]

    most, room = int(rng.integers(1, 6)), maybe(None, None, 0, 1, 3)
    capacity = int(rng.integers(1, size + 1)) if room is None else most + room
    arrivals = rng.exponential(size=capacity + 1) * (rng.random(capacity + 1) > maybe(0, 0, 0.3))
    service = rng.uniform(0.2, 3)
    return pq.ServerControl(
        arrival_rate=maybe(arrivals, rng.uniform(0.2, 8)),
        service_rate=service,
        **{"capacity": capacity} if room is None else {"waiting_room": room},
        holding_cost=maybe(costs(rng, capacity + 1), 0, 1),
        server_cost=costs(rng, most + 1) + 0.01,
        min_servers=maybe(0, int(rng.integers(most + 1))),
        waiting_cost=maybe(0, 0.7, 40, -0.3),
        patience=maybe(None, 0.05, 1 / service, 9),
        abandonment_cost=maybe(0, 3),
        admission_control=maybe(False, True),
        lost_customer_cost=maybe(0, 0.9, 7.3, 60),
        discount_rate=rng.choice(DISCOUNTS),
    )


def choices(model, crew=None):
    """Each state's {(crew paid, whether to admit): (cost rate, moves)}, from the definitions."""
    room, least = model.waiting_room, model.min_servers
    capacity = model.capacity if crew is None or room is None else crew + room
    gives_up = 1 / Fraction(model.patience) if model.patience else 0
    table = {}
    for x in range(capacity + 1):
        fewest = least if room is None else max(least, x - room)
        crews = range(fewest, min(max(x, least), model.max_servers) + 1) if crew is None else [crew]
        admits = [False] if x == capacity else [True, False] if model.admission_control else [True]
        table[x], arrival = {}, Fraction(model.arrival_rate[x])
        for paid, admit in product(crews, admits):
            waiting = max(x - paid, 0)
            cost = Fraction(model.holding_cost[x]) + Fraction(model.server_cost[paid])
            cost += waiting * (Fraction(model.waiting_cost) + gives_up * Fraction(model.abandonment_cost))
            cost += 0 if admit else arrival * Fraction(model.lost_customer_cost)
            moves = {x - 1: (x - waiting) * Fraction(model.service_rate) + waiting * gives_up} if x else {}
            table[x][paid, admit] = cost, moves | ({x + 1: arrival} if admit else {})
    return table


def actions_of(result):
    paid = result.policy.tolist() if result.crew is None else [result.crew] * len(result.policy)
    return dict(enumerate(zip(paid, result.admit.tolist(), strict=True)))


def cases(count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        model = random_model(rng)
        table = choices(model)
        largest = float(max(abs(cost) for actions in table.values() for cost, _ in actions.values()))
        yield rng, model, table, largest / (model.discount_rate or 1)


@both_paths
def test_the_policy_is_optimal_and_within_its_bound(backend):
    for _, model, table, scale in cases(250):
        result, alpha = pq.solve(model, backend=backend), exact.rate_of(model)
        best = exact.optimum(table, actions_of(result), alpha)
        own = exact.values(table, actions_of(result), alpha)
        assert result.converged, model
        assert exact.error(result, best) <= result.error_bound, model
        assert (own[0] - best[0]) * (1 if model.discount_rate else alpha) <= 1e-12 * scale, model
        if not 0 < model.discount_rate < 0.01:
            assert result.error_bound <= 1e-9 * scale, model


@both_paths
@pytest.mark.parametrize(
    ("method", "cap"),
    [("value-iteration", 3), ("value-iteration", 300), ("policy-iteration", 1), ("policy-iteration", 3)],
)
def test_the_bound_holds_wherever_a_run_stops(method, cap, backend):
    for _, model, table, _ in cases(60):
        result = pq.solve(model, method=method, max_iterations=cap, tolerance=1e-4, backend=backend)
        best = exact.optimum(table, actions_of(result), exact.rate_of(model))
        assert exact.error(result, best) <= result.error_bound, model


def long_run_mean(table, actions, rate):
    """The long-run mean of rate(x, action, moves), from an empty start."""
    counting = {x: {a: (Fraction(rate(x, a, table[x][a][1])), table[x][a][1])} for x, a in actions.items()}
    return float(exact.VANISHING * exact.values(counting, actions, exact.VANISHING)[0])


def check_figures(model, table, actions, steady):
    def mean(rate):
        return long_run_mean(table, actions, rate)

    def change(kind):
        return mean(lambda x, a, moves: sum(r * kind(actions[y][0] - a[0]) for y, r in moves.items()))

    offered = mean(lambda x, a, moves: model.arrival_rate[x])
    waiting = mean(lambda x, a, moves: max(x - a[0], 0))
    expected = {
        "mean_in_queue": waiting,
        "mean_crew": mean(lambda x, a, moves: a[0]),
        "throughput": model.service_rate * mean(lambda x, a, moves: min(x, a[0])),
        "crew_changes": change(bool),
        "starts": change(lambda rise: max(rise, 0)),
    }
    if offered > 1e-50:
        expected |= {
            "loss_probability": mean(lambda x, a, moves: 0 if a[1] else model.arrival_rate[x]) / offered,
            "wait_probability": mean(lambda x, a, moves: a[1] and moves[x + 1] * (actions[x + 1][0] <= x))
            / offered,
            "abandon_probability": waiting / (model.patience or np.inf) / offered,
        }
    assert {name: getattr(steady, name) for name in expected} == pytest.approx(expected, abs=1e-11), model


def test_any_rule_and_its_figures():
    for rng, model, table, _ in cases(80):
        actions = {x: list(options)[rng.integers(len(options))] for x, options in table.items()}
        policy, admit = zip(*actions.values(), strict=True)
        result = pq.evaluate(model, policy, admit=admit)
        assert actions_of(result) == actions
        assert exact.error(result, exact.values(table, actions, exact.rate_of(model))) <= result.error_bound
        average = long_run_mean(table, actions, lambda x, a, moves, table=table: table[x][a][0])
        assert result.average_cost == pytest.approx(average, rel=1e-11, abs=1e-11)
        check_figures(model, table, actions, result.steady_state)


@both_paths
def test_fixed_crews_and_the_best_of_them(backend):
    for _, model, _, scale in cases(120):
        least = np.inf
        for crew in range(model.min_servers, model.max_servers + 1):
            result, table = pq.fixed_crew(model, crew, backend=backend), choices(model, crew)
            best = exact.optimum(table, actions_of(result), exact.rate_of(model))
            assert exact.error(result, best) <= result.error_bound + 1e-13 * scale, model
            least = min(least, result.cost)
        check_figures(model, table, actions_of(result), result.steady_state)
        assert pq.fixed_crew(model, backend=backend).cost == pytest.approx(least, abs=1e-12 * scale), model


@pytest.mark.parametrize(
    "changes",
    [
        {"patience": 0.1, "abandonment_cost": 9},
        {"patience": 50, "arrival_rate": 30},
        {"admission_control": True, "lost_customer_cost": 40, "arrival_rate": 30},
        {"admission_control": True, "lost_customer_cost": 400, "min_servers": 4, "waiting_cost": 3},
        {"min_servers": 6},
    ],
)
@pytest.mark.parametrize("discount_rate", [0, 0.002])
def test_infinite_capacity_is_a_very_long_queue(changes, discount_rate):
    endless = counter(capacity=np.inf, discount_rate=discount_rate, **changes)
    for run in (pq.solve, lambda model: pq.fixed_crew(model, 6)):
        result, long = run(endless), run(replace(endless, capacity=60_000))
        states = len(result.policy)
        assert np.array_equal(result.policy, long.policy[:states])
        assert np.array_equal(result.admit, long.admit[:states])
        assert result.value == pytest.approx(long.value[:states], rel=1e-9)
        assert result.average_cost == pytest.approx(long.average_cost, rel=1e-10)
        assert result.steady_state.loss_probability == pytest.approx(
            long.steady_state.loss_probability, abs=1e-15
        )


@pytest.mark.parametrize("changes", [{"patience": 1e7}, {"waiting_cost": 1e-4}, {"min_servers": 1}])
def test_the_edge_of_a_region_without_service_does_not_creep(changes):
    model = counter(
        capacity=1000, arrival_rate=20, holding_cost=lambda x: 2 * np.sqrt(x), service_rate=1, max_servers=20,
        server_cost=lambda s: 5 * s**0.5, discount_rate=1e-10, **changes,
    )  # fmt: skip
    fortran, python = pq.solve(model), pq.solve(model, backend="python")
    assert fortran.iterations == python.iterations < 30
    assert np.array_equal(fortran.policy, python.policy)


def test_a_long_waiting_room_keeps_its_rule_from_a_coarse_start():
    model = counter(capacity=np.inf, waiting_room=700, max_servers=900, arrival_rate=600, holding_cost=1e-3)
    result = pq.solve(model)
    assert (result.policy >= np.arange(1601) - 700).all()
    assert result.error_bound < 1e-9 * result.value[0]


@both_paths
def test_naors_limit(backend):
    model = pq.ServerControl(
        arrival_rate=0.8, service_rate=1, holding_cost=1, min_servers=1, max_servers=1,
        admission_control=True, lost_customer_cost=10, discount_rate=0,
    )  # fmt: skip
    limit = max(n for n in range(99) if (n * 0.2 - 0.8 * (1 - 0.8**n)) / 0.2**2 <= 10)
    result = pq.solve(model, backend=backend)
    assert result.admit.argmin() == limit == 4
    assert result.average_cost == pytest.approx(2.537839124, abs=1e-9)
    assert pq.evaluate(model, [1], admit=[1, 1, 1, 1, 0]).average_cost == pytest.approx(result.average_cost)


def test_the_thesis_shop_changes_its_crew_722_times_a_year():
    assert round(pq.solve(shop()).steady_state.crew_changes) == 722


def test_downtime_by_machines_short():
    table = [0] + [5 * short**2 for short in range(1, 51)]
    expected = [0] * 10 + table
    for form in (table, {"polynomial": [0, 0, 5]}, lambda short: 5 * short**2):
        assert shop(downtime_cost=form).holding_cost.tolist() == expected


@pytest.mark.parametrize("size", [{"waiting_room": 0}, {"waiting_room": 3}, {"capacity": 9}, {}])
def test_the_best_crew_where_more_servers_lengthen_the_queue(size):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        holding, waiting, lost, wage = (10 ** rng.uniform(-1, 1, 4)).tolist()
        model = counter(
            **{"capacity": np.inf} | size, holding_cost=holding, waiting_cost=waiting,
            lost_customer_cost=lost, server_cost=wage * rng.random(7),
            patience=[0.1, 0.5, None][seed % 3 if size else 0],
            admission_control=seed % 4 == 0, discount_rate=[0, 0.5][seed % 2],
        )  # fmt: skip
        least = min(pq.fixed_crew(model, crew).cost for crew in range(7))
        assert pq.fixed_crew(model).cost == pytest.approx(least, rel=1e-12), model


@pytest.mark.parametrize("capacity", [9000, np.inf])
def test_the_admission_rule_of_a_large_overloaded_crew_converges(capacity):
    keywords = {"arrival_rate": 1000, "service_rate": 1, "holding_cost": 0.1, "lost_customer_cost": 3}
    model = pq.ServerControl(**keywords, capacity=capacity, admission_control=True, discount_rate=0)
    result = pq.fixed_crew(model, 950)
    x = np.arange(1200)
    weight = np.exp(np.append(0, np.log(1000 / np.minimum(x[1:], 950)).cumsum()) - 1000)[200:]
    costs = (0.1 * (x[200:] * weight).cumsum() + 3000 * weight) / weight.cumsum()
    assert result.iterations < 100
    assert (result.admit.argmin(), result.cost) == (
        200 + costs.argmin(),
        pytest.approx(costs.min(), rel=1e-10),
    )
