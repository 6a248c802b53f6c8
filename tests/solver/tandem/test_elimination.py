"""Nested dissection, against dense matrices and against closed forms."""

import numpy as np
import pytest

from pyqueue._solver.tandem import elimination
from pyqueue._solver.tandem.chain import TandemChain
from pyqueue._solver.tandem.elimination import FrontalFactors, plan_elimination


def chain_of(shape, rates):
    """`rates[move]` holds wherever that move is possible."""
    x = np.indices(shape).reshape(len(shape), -1)
    leaves, enters = [True, *(x > 0)], [*(x < np.array(shape)[:, None] - 1), True]
    rate = np.array([r * a * b for r, a, b in zip(rates, leaves, enters, strict=True)], float)
    return TandemChain(np.array(shape, np.int32), rate.T)


def matrix(chain, killing_rate):
    result = np.diag(killing_rate + chain.rate.sum(1))
    for rate, offset in zip(chain.rate.T, chain.offsets(), strict=True):
        rows = np.flatnonzero(rate)
        result[rows, rows + offset] -= rate[rows]
    return result


@pytest.mark.parametrize("missing", [0, 0.1, 0.4])
@pytest.mark.parametrize(
    "shape", [(2,), (150,), (2, 2), (2, 70), (70, 3), (23, 26), (7, 8, 9), (4, 3, 5, 4), (2,) * 8]
)
def test_against_a_dense_solver(shape, missing):
    rng, size = np.random.default_rng(1), (len(shape) + 1, np.prod(shape))
    chain = chain_of(shape, rng.exponential(size=size) * (rng.random(size) >= missing))
    killing_rate, right = rng.exponential(0.01, size[1]), rng.normal(size=size[1])
    dense = matrix(chain, killing_rate)
    for wide in (False, True):
        factors = FrontalFactors(plan_elimination(chain), killing_rate, wide)
        for transposed, system in enumerate([dense, dense.T]):
            expected = np.linalg.solve(system, right)
            assert np.abs(factors.solve(right, transposed) - expected).max() < 1e-10 * np.abs(expected).max()


@pytest.mark.parametrize("shape", [(135, 140), (14, 15, 16)])
def test_a_plane_of_several_fronts_in_many_calls(shape, monkeypatch):
    monkeypatch.setattr(elimination, "_WORK_PER_CALL", 10**5)
    rng, states = np.random.default_rng(2), np.prod(shape)
    chain = chain_of(shape, rng.exponential(size=(len(shape) + 1, states)))
    killing_rate, x = np.full(states, 0.01), rng.normal(size=states)
    factors = FrontalFactors(plan_elimination(chain), killing_rate)
    for transposed in (False, True):
        right = killing_rate * x - chain.times(x, transposed)[0]
        assert np.abs(factors.solve(right, transposed) - x).max() < 1e-10


def test_the_smallest_probabilities_keep_their_digits():
    """Far from the full edges, two single servers have geometric queues."""
    chain, at_empty = chain_of((100, 100), [1, 8, 4]), np.eye(1, 10_000)[0]
    visits = (
        FrontalFactors(plan_elimination(chain), at_empty).solve(at_empty, transposed=True).reshape(100, 100)
    )
    expected = np.outer(8.0 ** -np.arange(30), 4.0 ** -np.arange(30))
    assert np.abs(visits[:30, :30] / expected - 1).max() < 1e-13


def test_work_grows_as_the_states_to_the_power_one_and_a_half():
    small, large = (plan_elimination(chain_of((n, n), [1, 1, 1])) for n in (100, 400))
    assert large.work < 1.2 * 4**3 * small.work


def test_states_on_no_cycle_take_no_work():
    assert plan_elimination(chain_of((50, 50), [1, 0, 1])).work == 0


def test_a_plan_past_the_limits_is_refused(monkeypatch):
    chain = chain_of((60, 60), [1, 1, 1])
    assert plan_elimination(chain, plan_elimination(chain).work / 2) is None
    monkeypatch.setattr(elimination, "MAX_BYTES", 1e5)
    assert plan_elimination(chain) is None
