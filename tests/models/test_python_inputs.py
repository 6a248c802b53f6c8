"""Tables and functions from Python: pandas, masked arrays, numpy polynomials, and variables that change."""

import math
import pickle
import re
from fractions import Fraction
from functools import partial
from types import ModuleType, SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from samples import counter

import pyqueue as pq
from pyqueue._base.checks import nearest
from pyqueue._models import functions, schedules

MATRIX = [[1, 3, 8], [2, 5, 11], [7, 9, 20]]
EVENS = list(range(0, 42, 2))
STATES = np.arange(20_001.0)


def no_waiting(rate_cost):
    return pq.NoWaitingTandem(arrival_rate=2, service_rates=[1, 2, 4], rate_cost=rate_cost, discount_rate=0.1)


def endless(holding_cost):
    return counter(capacity=math.inf, holding_cost=holding_cost)


def holding(model):
    return schedules.tabulate("holding_cost", model.holding_cost, len(STATES) - 1).tolist()


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(MATRIX),
        pd.DataFrame(MATRIX, columns=["slow", "fair", "fast"]),
        pd.DataFrame(MATRIX).astype({0: "Int64", 1: float, 2: object}),
        [pd.Series(row) for row in MATRIX],
    ],
)
def test_a_data_frame_is_read_as_its_values(frame):
    assert no_waiting(frame).rate_cost.tolist() == MATRIX


@pytest.mark.parametrize(
    "form",
    [
        pd.Series(EVENS),
        pd.Series(EVENS, dtype="Int64"),
        pd.Series(EVENS, index=np.arange(21.0)),
        pd.Index(EVENS),
        pd.DataFrame({"cost": EVENS}),
        np.ma.array(EVENS, mask=False),
        [Fraction(x) for x in EVENS],
        np.polynomial.Polynomial([0, 2]),
        np.polynomial.Chebyshev([0, 2]),
        np.poly1d([2, 0]),
        lambda x: pd.Series(EVENS, index=range(1, 22)).loc[x + 1],
        lambda x: dict(enumerate(EVENS))[x],
    ],
)
def test_other_forms_of_a_schedule(form):
    assert counter(holding_cost=form).holding_cost.tolist() == EVENS


def test_a_numpy_polynomial_is_a_function_even_where_its_coefficients_would_fit():
    pay = np.polynomial.Polynomial([0, 3, 1])
    assert counter(server_cost=pay, max_servers=2).server_cost.tolist() == [0, 4, 10]
    assert holding(endless(pay)) == (3 * STATES + STATES**2).tolist()


def test_labels_that_do_not_count_from_zero_warn():
    queue = {"arrival_rate": 8, "service_rate": 10, "holding_cost": 100, "capacity": math.inf}
    pay = pd.Series({1: 10, 2: 20, 3: 30})
    with pytest.warns(pq.QueueWarning, match="server_cost: is read by position.* index is 1, 2, 3;") as seen:
        model = pq.ServerControl(**queue, server_cost=pay, discount_rate=0)
    assert (model.server_cost.tolist(), seen[0].filename) == ([10, 20, 30], __file__)
    meant = pq.ServerControl(**queue, server_cost=pay.reindex(range(4), fill_value=0), discount_rate=0)
    best = pq.fixed_crew(meant)
    assert (best.crew, best.average_cost) == (3, pytest.approx(111.892, abs=5e-4))
    with pytest.warns(pq.QueueWarning, match="rate_cost: .* columns are 4, 2, 1;"):
        assert no_waiting(pd.DataFrame(MATRIX, columns=[4, 2, 1])).rate_cost.tolist() == MATRIX


def test_a_policy_from_pandas():
    model = counter()
    best = pq.solve(model)
    assert pq.evaluate(model, pd.DataFrame({"crew": best.policy})).value == pytest.approx(best.value)
    with pytest.warns(pq.QueueWarning, match="policy: is read by position"):
        pq.evaluate(model, pd.Series(best.policy, index=range(1, 22)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: counter(holding_cost=np.ma.masked_equal(EVENS, 6)), "holding_cost[3]: is masked"),
        (lambda: counter(holding_cost=lambda x: np.ma.log(x)), "holding_cost[0]: is masked"),
        (lambda: endless(lambda x: np.ma.log(x)), "holding_cost[0]: is masked"),
        (lambda: no_waiting(np.ma.masked_equal(MATRIX, 11)), "rate_cost[1][2]: is masked"),
        (lambda: no_waiting([1, np.ma.masked, 3]), "rate_cost[1]: must be a number, not masked"),
        (lambda: counter(service_rate=np.ma.masked), "service_rate: must be a number, not masked"),
        (lambda: no_waiting(pd.Series([1, None, 3], dtype="Int64")), "rate_cost[1]: must be a"),
        (lambda: no_waiting(pd.Series([1, 2, 3], dtype="m8[ns]")), "rate_cost[0]: must be a number"),
        (lambda: no_waiting(np.poly1d([1, 2, 3])), "rate_cost: must be a list of numbers"),
        (lambda: pooled(lambda a, b: a + b), "server_cost: the function failed on its 3 arguments"),
        (lambda: pooled(lambda a, b, c: max(a, b) / c), "server_cost: the function failed"),
        (lambda: counter(service_rate=pd.Series([1])), "service_rate: must be a number"),
        (lambda: counter(holding_cost=pd.DataFrame(MATRIX)), "holding_cost: must be a flat list"),
        (lambda: counter(max_servers=None, server_cost=pd.DataFrame(MATRIX)), "server_cost: must be a flat"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(pq.InputError, match=re.escape(message)):
        call()


def pooled(server_cost):
    stations = [pq.Station(service_rate=1, capacity=3, holding_cost=1, max_servers=n) for n in (1, 2, 3)]
    return pq.Tandem(arrival_rate=1, stations=stations, server_cost=server_cost, discount_rate=0.1)


@pytest.mark.parametrize(
    "cost",
    [
        lambda a, b, c: max(a, b, 2 * c),
        lambda a, b, c: math.hypot(a, b) - c,
        lambda *s: np.max(s),
        lambda *_: 3,
    ],
)
def test_a_joint_cost_may_take_one_state_at_a_time(cost):
    expected = [[[cost(a, b, c) for c in range(4)] for b in range(3)] for a in range(2)]
    assert pooled(cost).server_cost.tolist() == expected


class Tariff:
    free = 0

    def cost(self, x):
        return max(x - self.free, 0)


FREE = 0


def charged(x):
    return max(x - FREE, 0)


def test_functions_keep_the_values_that_their_variables_had(monkeypatch):
    """The thresholds differ only between the states that are sampled."""
    options, cuts, array, tariff, models = SimpleNamespace(), {}, np.zeros(1), Tariff(), []

    def beyond(x):
        return float(x > free)

    for free in (5001, 5002):
        options.free = cuts["free"] = array[0] = tariff.free = free
        monkeypatch.setitem(globals(), "FREE", free)
        forms = [
            lambda x: np.where(x > free, 1, 0),  # noqa: B023
            lambda x: (x > options.free) * 1.0,
            lambda x: np.interp(x, [cuts["free"], cuts["free"] + 1], [0, 1]),
            lambda x: 1 if x > free else 0,  # noqa: B023
            lambda x: 1 if x > options.free else 0,
            lambda x: 1 if x > cuts["free"] else 0,
            lambda x: 1 if x > array[0] else 0,
            lambda x: beyond(x),
            lambda x: min(charged(x), 1),
            lambda x: min(tariff.cost(x), 1),
            partial(lambda x, table: float(x > table["free"]), table=cuts),
        ]
        models += [(free, endless(form)) for form in forms]
    for free, model in models:
        assert holding(model) == (free < STATES).tolist()


def test_models_built_in_a_loop_have_their_own_answers():
    models = [endless(lambda x: h * x**2) for h in (1, 2, 3)]  # noqa: B023
    for h, model in enumerate(models, 1):
        assert pq.solve(model).value == pytest.approx(pq.solve(endless({"polynomial": [0, 0, h]})).value)


def test_a_change_that_no_snapshot_holds_off_is_an_error():
    settings = ModuleType("settings")
    settings.h = 1
    model = endless(lambda x: settings.h * max(x, 1))
    before = pq.solve(model)
    settings.h = 2
    with pytest.raises(pq.InputError, match=r"^holding_cost: the function no longer gives the values"):
        pq.solve(model)
    settings.h = 1
    assert pq.solve(model) == before


def test_a_function_is_recorded_only_if_the_record_gives_its_values():
    model = endless(lambda x: 2 * x if isinstance(x, np.ndarray) else 3 * x)
    assert holding(model) == (2 * STATES).tolist()


def test_a_function_may_fail_in_states_that_are_never_reached():
    table = np.arange(100_000.0)
    assert holding(endless(lambda x: table[x.astype(int)])) == STATES.tolist()


@pytest.mark.parametrize(
    "function",
    [lambda x: 0.1 * x**1.5, lambda x: np.where(x > 9, np.sqrt(x), 2 * np.clip(x, 1, None)), charged],
)
def test_a_function_pickles_small_and_whole(function):
    model = endless(function)
    data = pickle.dumps(model)
    assert len(data) < 20_000
    assert pickle.loads(data) == model
    assert holding(pickle.loads(data)) == holding(model)


def test_a_lambda_that_cannot_be_recorded_pickles_as_every_bit_of_its_values():
    model = endless(lambda x: 0.1 * np.asarray(x) ** 1.5 - 7)
    data, states = pickle.dumps(model), np.arange(schedules.MAX_TRUNCATION + 1.0)
    assert len(data) < 2_000_000
    assert np.array_equal(pickle.loads(data).holding_cost(states), 0.1 * states**1.5 - 7)


def test_packing_loses_nothing():
    bits = np.random.default_rng(7).bytes(8000)
    assert functions._unpacked(functions._pack(np.frombuffer(bits))).values == bits


def test_formulas_as_version_0_1_pickled_them():
    def old(name, argument):
        return pickle.loads(b"cpyqueue._models.schedules\n" + name + b"\n(" + argument + b"tR.")

    states = np.array([0.0, 1.0])
    assert old(b"Function", b"cmath\nsqrt\n")(states) == [0, 1]
    table = old(b"_Tabulated", b"C\x10" + np.array([3.0, 4.5]).tobytes())
    assert table(states).tolist() == pickle.loads(pickle.dumps(table))(states).tolist() == [3, 4.5]


KEYS = ["arrival_rate", "service_rate", "capacity", "holding_cost", "server_cost", "max_servers", "stop_cost"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("capacty", "capacity"),
        ("arival_rtae", "arrival_rate"),
        ("arrivalRate", "arrival_rate"),
        ("service_rates", "service_rate"),
        ("mxa_server", "max_servers"),
        ("mas_servers", "max_servers"),
        ("min_servers", None),
        ("service_time", None),
        ("arrival_time", None),
        ("start_cost", None),
        ("waiting_cost", None),
        ("", None),
    ],
)
def test_a_key_is_suggested_only_for_a_misspelling(typed, meant):
    assert nearest(typed, KEYS) == (
        f"did you mean {meant}?" if meant else f"the choices are {', '.join(KEYS)}"
    )
