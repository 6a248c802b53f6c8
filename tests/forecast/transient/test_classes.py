"""The figures of priority classes, against formulas, dense exponentials, Ciw and two identities."""

import math

import ciw
import numpy as np
import pytest
from forecast.days import FIGURES, assert_figures, evaluated
from forecast.dense_classes import DenseClass
from scipy.special import roots_genlaguerre

import pyqueue as pq
from pyqueue._forecast.model.demand import Demand
from pyqueue._forecast.model.goals import goals
from pyqueue._forecast.transient import Stepper, effects, evaluate

OF_ARRIVALS = "service_level", "wait_probability", "abandon_probability", "mean_wait"


def classes(shares, withins):
    return [
        {"name": name, "share": share, "targets": {"within": within}}
        for name, share, within in zip("abcdefgh", shares, withins, strict=False)
    ]


def dense(arrivals, shares, k, servers, service_time, size, patience=None, shift_end="finish", cyclic=False):
    each = np.array([share * np.array(arrivals) for share in shares])
    rates = each[:k].sum(axis=0), each[k], each[k + 1 :].sum(axis=0)
    return DenseClass(*rates, servers, service_time, patience, shift_end, cyclic, size)


@pytest.mark.parametrize(("load", "servers"), [(0.8, 1), (4.2, 5), (95, 100)])
def test_a_steady_state_has_cobhams_mean_waits(load, servers):
    shares = [0.1, 0.2, 0.3, 0.4]
    plan = evaluated([2 * load], servers, cyclic=True, classes=classes(shares, [0.1] * 4))
    blocked = 1
    for n in range(1, servers + 1):
        blocked = load * blocked / (n + load * blocked)
    waits = blocked / (1 - load / servers * (1 - blocked))  # Erlang C
    free = 1 - np.cumsum([0, *shares]) * load / servers
    found = [each["mean_wait"][0] for each in plan.classes.values()]
    np.testing.assert_allclose(found, waits / (2 * servers) / (free[:-1] * free[1:]), rtol=1e-6)
    # The most urgent class's wait is exponential, given that there is one.
    level = 1 - waits * math.exp(-2 * servers * free[1] * 0.1)
    assert abs(plan.classes["a"]["service_level"][0] - level) <= plan.error_bound < 1e-6


@pytest.mark.parametrize(
    ("servers", "withins", "keys"),
    [
        ([3, 1, 4], [0.1, 0.35, 1.4], {}),
        ([4, 1, 3], [0.2, 1, 2.3], {"shift_end": "hand-over"}),
        ([2, 0, 3], [0, 0.6, 0.3], {"patience": 0.7}),
        ([4, 2, 1], [0.3, 0.3, 1.1], {"patience": 0.9, "shift_end": "hand-over", "cyclic": True}),
        ([3, 5, 4], [0.05, 0.5, 0.25], {"cyclic": True}),
    ],
)
def test_each_class_agrees_with_the_joint_chain(servers, withins, keys):
    arrivals, times = [2.5, 1.5, 2], [0.5, 0.7, 0.4]
    shares = np.array([[0.2, 0.5, 0.1], [0.3, 0.1, 0.6], [0.5, 0.4, 0.3]])
    plan = evaluated(arrivals, servers, times, 0.15, classes=classes(shares.tolist(), withins), **keys)
    assert plan.error_bound < 1e-6
    oracles = [dense(arrivals, shares, k, servers, times, 19, **keys) for k in range(3)]
    for found, oracle, within in zip(plan.classes.values(), oracles, withins, strict=True):
        for name, expected in oracle.figures(within).items():
            np.testing.assert_allclose(found[name], expected, atol=2e-7, err_msg=name)
    if not keys:  # the forecast's own service level is of all arrivals, within its own time
        levels = [oracle.figures(0.15)["service_level"] for oracle in oracles]
        np.testing.assert_allclose(plan.service_level, (shares * levels).sum(axis=0), atol=2e-7)


def test_one_who_waits_past_midnight_meets_the_next_days_own_error():
    shares, servers, error = [0.6, 0.4], [1, 1], 0.4
    given = {"period": "13 h", "start": "11:00", "patience": 13 * 0.8, "forecast_error": error}
    plan = evaluated([1.5, 1.5], servers, 13 * 0.6, classes=classes(shares, [3, 13 * 0.7]), **given)
    factors, weights = roots_genlaguerre(4, 1 / error**2 - 1)
    factors, weights = factors * error**2, weights / weights.sum()
    expected = dict.fromkeys(OF_ARRIVALS, 0)
    for i, j in np.ndindex(4, 4):
        oracle = dense(1.5 * factors[[i, j]], shares, 1, servers, 0.6, 17, 0.8)
        for name, figure in oracle.figures(0.7, nodes=4).items():
            expected[name] += weights[i] * weights[j] * factors[[i, j]] * figure
    expected["mean_wait"] *= 13
    for name in OF_ARRIVALS:
        np.testing.assert_allclose(plan.classes["b"][name], expected[name], rtol=2e-4, err_msg=name)


def test_a_cycle_agrees_with_ciws_priorities():
    """Ciw replaces the whole crew at each change, so only handing over compares."""
    arrivals, servers, ends, laps = np.array([4, 9, 6, 2]), [3, 5, 2, 4], [1, 2, 3, 4], 2000
    shares, withins = {"a": 0.2, "b": 0.4, "c": 0.4}, [0.1, 0.4, 1.2]
    ciw.seed(0)
    network = ciw.create_network(
        arrival_distributions={
            name: [ciw.dists.PoissonIntervals((share * arrivals).tolist(), ends, 4 * laps)]
            for name, share in shares.items()
        },
        service_distributions={name: [ciw.dists.Exponential(2)] for name in shares},
        priority_classes={"a": 0, "b": 1, "c": 2},
        number_of_servers=[ciw.Schedule(servers, ends, preemption="resample")],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(4 * (laps + 5))
    first_starts = {}
    for record in simulation.get_all_records():
        first_starts.setdefault(record.id_number, record)

    given = classes(shares.values(), withins)
    plan = evaluated(arrivals, servers, cyclic=True, shift_end="hand-over", classes=given)
    for (name, exact), within in zip(plan.classes.items(), withins, strict=True):
        own = [(r.arrival_date, r.waiting_time) for r in first_starts.values() if r.customer_class == name]
        arrived, waited = np.transpose(own)
        for row in range(4):
            mine = arrived.astype(int) % 4 == row
            batches = (arrived[mine] // 400).astype(int)
            for figure, observed in ("service_level", waited <= within), ("mean_wait", waited):
                means = np.bincount(batches, observed[mine]) / np.bincount(batches)
                assert abs(means.mean() - exact[figure][row]) < 4 * means.std(ddof=1) / np.sqrt(len(means))


DAY = {"arrivals": [30, 90, 140, 0, 60, 110, 20], "servers": [8, 19, 26, 0, 9, 24, 6], "service_time": 0.2}
SETTINGS = [
    {},
    {"shift_end": "hand-over", "patience": 0.3},
    {"cyclic": True, "servers": [8, 19, 26, 3, 12, 24, 6]},
    {"forecast_error": 0.1, "patience": 0.5, "period": "6 h", "service_time": 1.2},
    {"servers": [8, 19, 0, 0, 40, 24, 6]},
]


@pytest.mark.parametrize("keys", SETTINGS)
def test_one_class_gives_the_figures_without_classes(keys):
    plain, one = evaluated(**DAY | keys), evaluated(**DAY | keys, classes=[{"name": "all", "share": 1}])
    tolerance = 1e-4 if "forecast_error" in keys else 1e-6
    assert_figures(one, plain, tolerance)
    assert_figures(plain, {name: one.classes["all"][name] for name in OF_ARRIVALS}, tolerance)
    assert set(FIGURES) - set(one.classes["all"]) == {"utilisation", "mean_in_system"}


@pytest.mark.parametrize("keys", [SETTINGS[0], {"patience": 0.3}, *SETTINGS[2:]])
def test_the_mean_waits_average_to_that_of_first_come_first_served(keys):
    plain = evaluated(**DAY | keys)
    plan = evaluated(**DAY | keys, classes=classes([0.15, 0.4, 0.45], [0.02, 0.2, 0.5]))
    overall = [each["overall"] for each in plan.classes.values()]
    waits = [each["mean_wait"] for each in overall]
    mean = np.average(waits, weights=[each["arrivals"] for each in overall])
    assert waits[0] < waits[1] < waits[2]
    assert mean == pytest.approx(plain.overall["mean_wait"], rel=1e-4 if "forecast_error" in keys else 1e-6)
    assert plan.overall["mean_wait"] == pytest.approx(mean)


def test_a_class_has_no_figures_where_it_has_no_arrivals():
    wanted = {"service_level": 0.999, "within": 0.1}
    given = [{"name": "a", "share": [0, 0.01], "targets": wanted}, {"name": "b", "share": [1, 0.99]}]
    plan = evaluated([9, 1], [1, 20], classes=given)
    urgent = plan.classes["a"]
    assert np.isnan([urgent[name][0] for name in OF_ARRIVALS]).all()
    assert urgent["meets_targets"].all()
    assert urgent["overall"]["service_level"] == urgent["service_level"][1]


def test_a_missed_class_target_is_a_missed_plan():
    given = [{"name": "a", "share": 0.5}, {"name": "b", "share": 0.5, "targets": {"mean_wait": 0.1}}]
    plan = evaluated([2, 9], [5, 4], classes=given)
    assert plan.meets_targets.tolist() == plan.classes["b"]["meets_targets"].tolist() == [True, False]
    assert plan.classes["a"]["overall"]["meets_targets"]
    assert not plan.overall["meets_targets"]


def test_those_left_without_servers_wait_for_ever():
    with pytest.warns(pq.QueueWarning, match="wait for ever"):
        plan = evaluated([1, 2], [30, 0], classes=classes([0.5, 0.5], [0.1, 3]))
    for each in plan.classes.values():
        assert each["mean_wait"].tolist() == [pytest.approx(0, abs=1e-9), math.inf]
        assert each["service_level"] == pytest.approx([1, 0], abs=1e-7)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"shift_end": "hand-over", "cyclic": True},
        {"patience": 1, "forecast_error": 0.1, "cyclic": True},
        {"arrivals": [225, 250, 250, 245, 225, 125], "service_time": 0.2},  # a lasting backlog
    ],
)
def test_the_effects_of_moves_agree_with_evaluating_them(keys):
    """They only guide the search, so each need be right only to 15% of its largest change."""
    keys = {"arrivals": [4, 9, 12, 10, 6, 3], "service_time": 0.5, "period": "1 h"} | keys
    scale, given = (
        keys["service_time"],
        classes([0.15, 0.4, 0.45], np.array([0.3, 1, 2.4]) * keys["service_time"]),
    )
    for each in given:
        each["targets"] |= {"service_level": 0.8, "mean_wait": 1}
    own = {"service_level": 0.5, "within": scale / 2, "wait_probability": 0.9, "utilisation": 0.9}
    demand = Demand.of(pq.Forecast(**keys, classes=given, targets=own))
    wanted, moves = goals(demand), (-1, 1, 2)
    servers = np.array([3, 6, 7, 6, 4, 3] if scale == 0.5 else [47, 51, 50, 51, 47, 28])
    found, before = effects(demand, servers, moves, wanted), evaluate(demand, servers).values(wanted)
    predicted = np.zeros((6, 3, 6, len(wanted)))
    predicted[found.moved, found.move, found.period] = found.change
    scales = np.array([scale if goal.name == "mean_wait" else 1 for goal in wanted])
    for period, move in np.ndindex(6, 3):
        after = evaluate(demand, servers + moves[move] * (np.arange(6) == period), rough=True).values(wanted)
        change = (after - before).T / scales
        error = np.abs(predicted[period, move] / scales - change)
        assert (error < 0.15 * np.abs(change).max(axis=0) + 2e-3).all(), (period, move)


@pytest.mark.parametrize("shift_end", ["finish", "hand-over"])
def test_the_steppers_last_trial_has_the_figures_of_the_evaluation(shift_end):
    given = classes([0.3, 0.7], [0.3, 1.4])
    for each in given:
        each["targets"] |= {"service_level": 0.8, "mean_wait": 1}
    forecast = pq.Forecast(
        arrivals=[6, 12, 9], period=1, service_time=0.5, classes=given, shift_end=shift_end
    )
    demand = Demand.of(forecast)
    stepper, exact = Stepper(demand), evaluate(demand, [4, 2, 5])
    for crew in 4, 2, 5:
        stepper.accept(trial := stepper.trial(crew))
    assert sorted(trial.figures) == [0, 1, 2]
    for row, figures in trial.figures.items():
        for goal in goals(demand):
            assert figures[goal.group, goal.name] == pytest.approx(exact.of(goal)[row], abs=3e-4)
