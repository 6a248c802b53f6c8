"""Refusals come before the work, and an interrupted run leaves nothing behind that spoils the next."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from solver.waits.oracles import by_length, hysteresis, with_crew

from pyqueue import InputError
from pyqueue._base.backend import core
from pyqueue._solver.waits import Waits, stiff, uniformised


def ever_faster(rows):
    """An overloaded queue whose rate of service rises all the way, so that every customer behind counts."""
    return by_length(np.ones(rows, int), 1.0, 0.997 + 0.003 * np.arange(rows) / rows)


def test_too_many_states_are_refused():
    waits = Waits(ever_faster(10_000), True)
    with pytest.raises(InputError, match=r"49,\d{3},\d{3} probable states.*the limit is 40,000,000"):
        waits.service_level(1)
    assert waits.service_level(0).value < 1e-8  # this needs no chain


def test_a_share_of_the_effort_lowers_the_limits():
    with pytest.raises(InputError, match=r"the limit is 40,000$"):
        Waits(ever_faster(1000), True, effort=0.001).service_level(1)


def test_too_much_work_is_refused_before_it_is_done(monkeypatch):
    monkeypatch.setattr(uniformised, "core", None)
    monkeypatch.setattr(stiff, "core", None)
    traffic = by_length(np.ones(1000, int), 1.0, np.where(np.arange(1000) % 2, 1e6, 1e-6))
    with pytest.raises(InputError, match=r"limit of 20,000,000,000 state updates$"):
        Waits(traffic, True).quantile(0.9)


def test_without_the_core_a_stiff_chain_is_refused_with_advice():
    waits = Waits(by_length([0, 0, 0, 2, 2, 2], 1e-8), False)
    with pytest.raises(InputError, match="the compiled Fortran core goes further"):
        waits.quantile(0.9)


@pytest.mark.parametrize(
    ("module", "kernel", "delay"), [(uniformised, "uniformised_steps", 1), (stiff, "resolve", 1e-7)]
)
def test_an_interrupted_run_can_be_taken_up_again(monkeypatch, module, kernel, delay):
    traffic, calls = with_crew(hysteresis(30, 4), 3.9, startup_time=delay, abandon_rate=0.01), []

    def interrupted(*arguments):
        calls.append(getattr(core.waits, kernel)(*arguments))
        if len(calls) in (2, 100):
            raise KeyboardInterrupt
        return calls[-1]

    expected, waits = Waits(traffic, True).service_level(30), Waits(traffic, True)
    monkeypatch.setattr(uniformised, "_WORK_PER_CALL", 1)
    kernels = SimpleNamespace(factorise=core.waits.factorise, **{kernel: interrupted})
    monkeypatch.setattr(module, "core", SimpleNamespace(waits=kernels))
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            waits.service_level(30)
    assert waits.service_level(30) == expected


@pytest.mark.parametrize("delay", [1, 1e-3])
def test_answers_depend_neither_on_earlier_questions_nor_on_other_threads(delay):
    traffic, times = with_crew(hysteresis(30, 6), 5, 1, delay, 0.1), [9, 0.01, np.inf, 2, 0.3, 30]
    with ThreadPoolExecutor(3) as pool:
        shared = list(pool.map(Waits(traffic, True).service_level, times))
    assert shared == [Waits(traffic, True).service_level(time) for time in times]
