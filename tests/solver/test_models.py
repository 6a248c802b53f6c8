"""What the constructors and the solver's functions accept, refuse and promise."""

import math
import pickle
import re
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import FrozenInstanceError, replace
from multiprocessing import get_context

import numpy as np
import pytest
from samples import counter, line, shop

import pyqueue as pq

RATES = {"arrival_rate": 1, "service_rates": [1, 2], "rate_cost": [1, 3], "discount_rate": 0.1}
STATION = {"service_rate": 1, "capacity": 2, "holding_cost": 1, "server_cost": [0, 1]}
BARE = pq.Station(service_rate=1, capacity=2)


def speeds(**changes):
    return pq.RateControl(**RATES | {"capacity": 3, "holding_cost": 1} | changes)


MODELS = [shop(), counter(capacity=math.inf), speeds(), line(4, 3), pq.NoWaitingTandem(**RATES)]


@pytest.mark.parametrize(
    "form",
    [
        [2 * x for x in range(21)],
        range(0, 42, 2),
        np.arange(21, dtype=np.uint8) * 2,
        "2",
        {"polynomial": [0, 2]},
        lambda x: 2 * x,
        lambda x: max(2 * x, 0),
        lambda x: list(range(0, 42, 2))[x],
    ],
)
def test_every_form_of_a_schedule(form):
    assert counter(holding_cost=form).holding_cost.tolist() == list(range(0, 42, 2))


def test_a_function_of_large_states_does_not_wrap_around():
    assert counter(capacity=100_000, holding_cost=lambda x: x**4).holding_cost[-1] == 1e20


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: counter(capacty=3), "capacty: is an unknown key; did you mean capacity?"),
        (lambda: pq.Station(capacity=3), "service_rate: is missing"),
        (lambda: counter(holding_cost=[1, 2]), "holding_cost: has 2 values, but needs 21"),
        (lambda: counter(server_cost=[1, 2]), "server_cost: has 2 values, but needs 7"),
        (lambda: pq.solve(counter(max_servers=None)), "max_servers: is missing"),
        (lambda: counter(service_rate=math.nan), "service_rate: must be a finite number, not NaN"),
        (lambda: counter(service_rate=0), "service_rate: must be above 0"),
        (lambda: counter(service_rate=1e308), "service_rate: is 1e+308, past the limits"),
        (lambda: counter(arrival_rate=-1), "arrival_rate: cannot be negative"),
        (lambda: counter(arrival_rate=lambda x: 5 - x), "arrival_rate[6]: cannot be negative"),
        (lambda: counter(holding_cost=lambda x: 1 / x), "holding_cost[0]: must be a finite number"),
        (lambda: counter(holding_cost=lambda: 1), "holding_cost: the function failed"),
        (lambda: counter(holding_cost={"poly": [1]}), "holding_cost: a table must be {polynomial"),
        (lambda: counter(discount_rate="0,25"), "discount_rate: '0,25' has a comma"),
        (lambda: counter(discount_rate=True), "discount_rate: must be a number"),
        (lambda: counter(capacity=2.5), "capacity: must be a whole number"),
        (lambda: counter(capacity=10**12), "past the limit of 100,000,000"),
        (lambda: counter(max_servers=10**9), "past the limit of 1,000,000"),
        (
            lambda: counter(capacity=math.inf, holding_cost=[1, 2]),
            "cannot be a list when capacity is infinite",
        ),
        (lambda: shop(failure_rate=-1), "failure_rate: cannot be negative"),
        (lambda: shop(machines=10**8), "machines and spares: are 100,000,010 together"),
        (lambda: speeds(service_rates=[2, 2]), "service_rates: 2 is listed twice"),
        (lambda: speeds(rate_cost=[1]), "rate_cost: has 1 values, but needs 2"),
        (lambda: pq.NoWaitingTandem(**RATES | {"rate_cost": [[1, 2]]}), "or a matrix of 2 by 2"),
        (lambda: pq.Station(**STATION | {"capacity": math.inf}), "capacity: must be finite in a tandem"),
        (lambda: line(9999, 9999), "100,000,000 states, past the limit of 20,000,000"),
        (lambda: line(), "a tandem takes 1 to 12"),
        (lambda: line(2, 2, holding_cost=np.ones((3, 3))), "given both jointly and for stations.0"),
        (lambda: replace(line(2, 2), stations=[BARE]), "stations.0.holding_cost: is missing"),
        (lambda: replace(line(2, 2), stations=[BARE] * 2, holding_cost=np.ones((3, 4))), "but needs 3 by 3"),
        (lambda: pq.solve("shop.toml"), "pq.load reads a file"),
        (lambda: pq.solve(shop(), method="newton"), "method: must be 'policy-iteration' or"),
        (lambda: pq.solve(shop(), tolerance=0), "tolerance: must be above 0"),
        (lambda: pq.evaluate(shop(), [0] * 62), "policy: has 62 values, but needs 61"),
        (
            lambda: pq.evaluate(shop(), [0, 16] + [1] * 59),
            "policy[1]: is 16, but must be a whole number from 0 to 1",
        ),
        (lambda: pq.evaluate(speeds(), [1, 1, 3, 1]), "policy[2]: is 3, which is not one of service_rates"),
        (lambda: pq.evaluate(line(1, 1), np.ones((2, 2, 2))), "policy[0, 0, 0]: is 1"),
        (lambda: pq.fixed_crew(shop(), 16), "crew: is 16, but max_servers is 15"),
        (lambda: pq.fixed_crew(speeds(), 3), "crew: is 3, which is not one of service_rates"),
        (lambda: pq.fixed_crew(line(2, 2), (1, 9)), "crew[1]: is 9"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(pq.InputError, match=re.escape(message)):
        call()


@pytest.mark.parametrize("changes", [{"arrival_rate": lambda x: 20 - x}, {"capacity": math.inf}])
def test_a_lost_customer_cost_without_effect_warns_at_the_callers_line(changes):
    with pytest.warns(pq.QueueWarning, match="lost_customer_cost: has no effect") as caught:
        counter(lost_customer_cost=5, **changes)
    assert caught[0].filename.endswith("samples.py")


def test_a_model_keeps_its_own_copy():
    holding = np.arange(21.0)
    model = counter(holding_cost=holding)
    holding[3] = 99
    assert model.holding_cost[3] == 3


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_models_and_results_are_immutable_and_pickle(model):
    result = pq.solve(model)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy, copy.model, hash(copy.model), str(copy)) == (result, model, hash(model), str(result))
    assert replace(model) == model != replace(model, discount_rate=3)
    for each in (result, copy):
        for array in (each.value, each.policy, each.steady_state.probabilities):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 1
        with pytest.raises(FrozenInstanceError):
            each.model.discount_rate = 1
        with pytest.raises(FrozenInstanceError):
            each.average_cost = 1


def test_an_infinite_queue_pickles_with_its_lambda():
    model = counter(capacity=math.inf, holding_cost=lambda x: x**1.5)
    assert np.array_equal(pq.solve(pickle.loads(pickle.dumps(model))).value, pq.solve(model).value)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, get_context("spawn"))])
def test_a_study_in_parallel(pool):
    models = [shop(machines=5000, spares=spares) for spares in range(200)] + [
        line(40, k) for k in range(35, 45)
    ]
    with pool(2) as executor:
        assert list(executor.map(pq.solve, models, chunksize=20)) == [pq.solve(model) for model in models]
