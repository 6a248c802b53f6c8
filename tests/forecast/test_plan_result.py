"""`plan` and `Plan` as a user meets them."""

import dataclasses
import pickle
import pickletools
import subprocess
import sys

import numpy as np
import pytest
from forecast.days import assert_figures, evaluated, planned
from samples import FIXTURES

import pyqueue as pq
from pyqueue._base import progress


@pytest.mark.parametrize(
    ("shrinkage", "scheduled"), [(0, [7, 1, 0]), ("30%", [10, 2, 0]), (0.9, [70, 10, 0]), (1 / 3, [11, 2, 0])]
)
def test_shrinkage_and_pay(shrinkage, scheduled):
    plan = evaluated([4, 1, 0], [7, 1, 0], shrinkage=shrinkage, server_cost=20, period="30 min")
    assert (plan.scheduled.tolist(), plan.cost) == (scheduled, 10 * sum(scheduled))
    assert (plan.shifts, plan.lower_bound) == ((), None)


def test_without_within_there_is_no_service_level():
    plan = evaluated([4], [3], targets=None)
    assert np.isnan(plan.service_level).all()
    assert plan.wait_probability[0] == pytest.approx(0.1310824627)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"targets": None}, "targets: is missing"),
        ({"targets": {"within": 1}}, "targets: is missing"),
        ({"targets": {"service_level": 1, "within": 1}}, "targets.service_level: no crew is sure"),
        ({"targets": {"wait_probability": 0}}, "targets.wait_probability: no crew is sure"),
        ({"shrinkage": 1 - 1e-12, "min_servers": 3}, "shrinkage: "),
    ],
)
def test_what_cannot_be_planned_is_refused(keys, message):
    with pytest.raises(pq.InputError, match=message):
        planned([4], **keys)


def test_only_a_forecast_is_planned():
    with pytest.raises(pq.InputError, match=r"must be a pq\.Forecast"):
        pq.plan([4, 9])


def test_servers_win_over_shifts():
    with pytest.warns(pq.QueueWarning, match="shifts has no effect"):
        assert evaluated([4], [3], shifts=[{"name": "day", "length": "1 h"}]).servers.tolist() == [3]


def test_a_plan_cannot_be_changed():
    plan = planned([4, 9])
    plan.overall["overtime"] = None
    assert plan.overall["overtime"] > 0
    with pytest.raises(ValueError, match="read-only"):
        plan.service_level[0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.cost = 0


def test_progress_names_the_period():
    steps = []
    with progress.listening(steps.append):
        planned([4, 0, 9])
    assert steps[-2:] == ["planning period 3 of 3", "evaluating period 3 of 3"]


def test_a_pickle_is_whole_and_names_no_private_class():
    plan = planned([4, 0, 9], forecast_error=0.1)
    report, kept = str(plan), pickle.dumps(plan)
    copy = pickle.loads(kept)
    assert (copy, hash(copy), str(copy)) == (plan, hash(plan), report)
    assert copy != planned([4, 0, 9], forecast_error=0.1, min_servers=1)
    assert not copy.servers.flags.writeable
    modules = {arg for _, arg, _ in pickletools.genops(kept) if str(arg).startswith("pyqueue")}
    assert modules <= {"pyqueue", "pyqueue._models.targets"}


@pytest.mark.parametrize("name", ["uncertain", "shifts"])
def test_a_plan_of_the_first_format_opens_whole(name):
    old = pickle.loads((FIXTURES / f"format-1/plans/{name}.pickle").read_bytes())
    now = pq.plan(old.forecast)
    assert (old.cost, bool(old.shifts)) == (now.cost, name == "shifts")
    assert_figures(old, pq.plan(dataclasses.replace(old.forecast, servers=old.servers, shifts=None)), 1e-4)
    assert "Erlang" in str(old)


def test_without_the_core_numpy_does_the_work():
    code = """
import sys
sys.modules["pyqueue._core"] = sys.modules["pyqueue._core_avx2"] = None
import pyqueue as pq
day = pq.Forecast(arrivals=[4, 9, 6], period=1, service_time=0.5, patience=2, targets={"mean_wait": 0.1})
print(pq.plan(day).servers.tolist())
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout == f"{planned([4, 9, 6], patience=2, targets={'mean_wait': 0.1}).servers.tolist()}\n"
    assert "pure-Python path" in run.stderr


def test_a_comparison_that_is_out_of_reach_does_not_hide_the_plan():
    """Erlang's crews for these targets can only just keep up."""
    plan = evaluated([9.98, 9.99], [12, 12], 1, cyclic=True, targets={"utilisation": 1})
    with pytest.warns(pq.QueueWarning, match="Erlang's plan is left out"):
        assert "By period" in str(plan)
