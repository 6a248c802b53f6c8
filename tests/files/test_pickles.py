"""Models and results that earlier releases pickled must load and work. Never edit the fixtures."""

import pickle

import numpy as np
import pytest
from samples import FIXTURES

import pyqueue as pq

NAMES = ["machine-repair", "server-control", "rate-control", "tandem", "no-waiting-tandem"]


def kept(name):
    return pickle.loads((FIXTURES / f"format-1/pickles/{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", NAMES)
def test_a_model_is_whole_and_solves_as_it_did(name):
    old = kept(name)
    assert old["model"] == pq.load(FIXTURES / f"format-1/{name}.toml")
    for before, now in ((old["solved"], pq.solve(old["model"])), (old["fixed"], pq.fixed_crew(old["model"]))):
        assert np.array_equal(before.policy, now.policy)
        assert before.crew == now.crew
        assert before.value == pytest.approx(now.value, rel=1e-10)
        assert before.average_cost == pytest.approx(now.average_cost, rel=1e-10)


@pytest.mark.parametrize("which", ["solved", "reported", "given"])
@pytest.mark.parametrize("name", NAMES)
def test_a_result_gives_its_figures_and_its_report(name, which):
    old = kept(name)
    result = old[which]
    for figure, before in vars(old["steady_state"]).items():
        assert getattr(result.steady_state, figure) == pytest.approx(before, rel=1e-9)
    assert "best fixed" in str(result)
    assert pickle.loads(pickle.dumps(result)) == result
    assert not result.value.flags.writeable


def test_an_unstable_result_still_says_so():
    old = kept("unstable")
    assert old["solved"].value == pytest.approx(pq.solve(old["model"]).value, rel=1e-10)
    assert "no steady state" in str(old["solved"])


@pytest.mark.parametrize("name", ["call-centre", "impatient", "slow-repairs"])
def test_a_result_with_crews_and_targets_is_whole(name):
    old, now = kept(name), pq.solve(pq.load(FIXTURES / f"format-1/{name}.toml"))
    assert (old.model, old.crew) == (now.model, now.crew)
    assert np.array_equal(old.admit, now.admit)
    assert old.lower_bound == pytest.approx(now.lower_bound, rel=1e-6)
    assert old.service_level(0.01) == pytest.approx(now.service_level(0.01), rel=1e-9)
    assert "In the long run" in str(old)
